"""Solves a triangular system for many vectors at once, with each sum in a fixed order."""

import numpy as np
from numpy.typing import NDArray

from fastrv._runtime.intrinsics import doubles, fma, least, stack
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import Pointer, Record

BATCH = 32  # Vectors that are solved together.


class Triangle(Record):
    """A matrix that is upper triangular once its rows and columns are taken in some order."""

    d: int
    order: Pointer[int]
    diagonal: Pointer[float]
    starts: Pointer[int]  # Of each row, in the next two, which hold its other entries but zeros.
    columns: Pointer[int]
    terms: Pointer[float]

    def __init__(self, matrix: NDArray[np.float64], order: NDArray[np.int64]) -> None:
        self.d, is_used = len(matrix), (matrix != 0) & ~np.eye(len(matrix), dtype=bool)
        self.order, self.diagonal = order, matrix.diagonal().copy()  # type: ignore[assignment]
        self.starts = np.append(0, is_used.sum(1).cumsum())  # type: ignore[assignment]
        self.columns, self.terms = is_used.nonzero()[1].copy(), matrix[is_used]  # type: ignore[assignment]


@native_nogil
def solve(
    own: Triangle,
    z: Pointer[float],
    n: int,
    mean: Pointer[float],
    room: Pointer[float],
    out: Pointer[float],
) -> None:
    """Write mean + x for each row of z, where matrix @ x = z. `room` holds d * BATCH zeros."""
    d, sums = own.d, doubles(stack(BATCH))
    for first in range(0, n, BATCH):
        count = least(n - first, BATCH)
        for i in range(count):
            for j in range(d):
                room[j * BATCH + i] = z[(first + i) * d + j]
        for step in range(d - 1, -1, -1):
            j = own.order[step]
            row = room + j * BATCH
            for i in range(BATCH):
                sums[i] = row[i]
            for k in range(own.starts[j], own.starts[j + 1]):
                term, solved = -own.terms[k], room + own.columns[k] * BATCH
                for i in range(BATCH):
                    sums[i] = fma(term, solved[i], sums[i])
            pivot = own.diagonal[j]
            for i in range(BATCH):
                row[i] = sums[i] / pivot
        for i in range(count):
            for j in range(d):
                out[(first + i) * d + j] = mean[j] + room[j * BATCH + i]
