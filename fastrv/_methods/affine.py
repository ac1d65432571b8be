"""mean + factor @ z for long vectors, with the very values of `vectors.mix_rows`."""

import functools

import numpy as np
from numpy.typing import NDArray

from fastrv._runtime.intrinsics import (
    MAX_BAND,
    PANEL,
    band_rows,
    doubles,
    fma,
    panel_product,
    stack,
)
from fastrv._runtime.kernels import kernel, named
from fastrv._runtime.natives import Native, native_nogil
from fastrv._runtime.records import Pointer, RealPointer, Record

_band, _row = panel_product(None), panel_product(1)
_ROOM = MAX_BAND * PANEL


class Affine(Record):
    """The factor's rows, in panels. A panel keeps only its columns that are not all zero."""

    d: int
    mean: Pointer[float]  # Padded to whole panels.
    starts: Pointer[int]  # Of each panel, in the next two.
    columns: Pointer[int]
    terms: Pointer[float]  # PANEL for each column.

    def __init__(self, mean: NDArray[np.float64], factor: NDArray[np.float64]) -> None:
        """A factor with fewer columns than rows reads only the first normals."""
        d = self.d = mean.size
        panels = np.pad(factor, ((0, -d % PANEL), (0, 0))).reshape(-1, PANEL, factor.shape[1])
        panels = panels.transpose(0, 2, 1)
        is_used = np.asarray(panels.any(2))
        spare = np.empty((is_used.sum() + 1) * PANEL)
        terms = spare[-spare.ctypes.data % 64 // 8 :][: spare.size - PANEL]  # On cache lines.
        terms[:] = panels[is_used].ravel()
        self.mean, self.terms = np.pad(mean, (0, -d % PANEL)), terms  # type: ignore[assignment]
        self.starts = np.append(0, is_used.sum(1).cumsum())  # type: ignore[assignment]
        self.columns = is_used.nonzero()[1].copy()  # type: ignore[assignment]


@kernel
def multiply_add(
    factor: RealPointer, z: RealPointer, mean: RealPointer, d: int, out: RealPointer
) -> None:
    """Write mean + factor @ z, with each sum in a fixed order."""
    for j in range(d):
        total = 0.0
        for k in range(d):
            total = fma(factor[j * d + k], z[k], total)
        out[j] = mean[j] + total


@native_nogil
def mix_rows(
    z: RealPointer,
    n: int,
    d: int,
    means: RealPointer,
    mean_rows: Pointer[int],
    factors: RealPointer,
    factor_rows: Pointer[int],
    out: RealPointer,
) -> None:
    """Write mean + factor @ z for each row, in a fixed order. Without rows, one serves all."""
    for i in range(n):
        mean = means + (mean_rows[i] * d if mean_rows else 0)
        factor = factors + (factor_rows[i] * d * d if factor_rows else 0)
        multiply_add(factor, z + i * d, mean, d, out + i * d)


@functools.cache
def mixer(d: int) -> Native[[RealPointer, int, RealPointer, RealPointer, RealPointer], None]:
    """Return the same for one mean and one factor, with its inner loops unrolled."""
    cells = d * d + d

    @native_nogil
    @named(f"mix({d})")
    def mix(
        z: RealPointer, n: int, mean: RealPointer, factor: RealPointer, out: RealPointer
    ) -> None:
        own = doubles(stack(cells))  # A copy, which `out` cannot alias.
        for k in range(cells):
            own[k] = factor[k] if k < d * d else mean[k - d * d]
        for i in range(n):  # With indices into one array, LLVM vectorises across the rows.
            for j in range(d):
                total = 0.0
                for k in range(d):
                    total = fma(own[j * d + k], z[i * d + k], total)
                out[i * d + j] = own[d * d + j] + total

    return mix


@kernel
def _apply(own: Affine, panel: int, z: Pointer[float], rows: int, out: Pointer[float]) -> None:
    d, first, start = own.d, panel * PANEL, own.starts[panel]
    scratch, is_cut = doubles(stack(_ROOM)), first + PANEL > d
    given = own.columns + start, own.terms + start * PANEL, own.starts[panel + 1] - start
    target, step = (scratch, PANEL) if is_cut else (out + first, d)
    if rows == band_rows():
        _band(z, d, given[0], given[1], given[2], own.mean + first, target, step)
    else:
        _row(z, d, given[0], given[1], given[2], own.mean + first, target, step)
    for r in range(rows if is_cut else 0):
        for j in range(d - first):
            out[r * d + first + j] = scratch[r * PANEL + j]


@native_nogil
def apply(own: Affine, z: Pointer[float], n: int, out: Pointer[float]) -> None:
    """Write the vectors of n rows of z."""
    for panel in range(-(-own.d // PANEL)):
        i = 0
        while i < n:
            rows = band_rows() if i + band_rows() <= n else 1
            _apply(own, panel, z + i * own.d, rows, out + i * own.d)
            i += rows


@native_nogil
def dot_rows(
    rows: Pointer[float], n: int, k: int, other: Pointer[float], out: Pointer[float]
) -> None:
    """Write the product of `other` with each of n rows of length k, in a fixed order."""
    sums, whole = doubles(stack(PANEL)), k - k % PANEL
    for i in range(n):
        row, total = rows + i * k, 0.0
        for lane in range(PANEL):
            sums[lane] = 0.0
        for j in range(0, whole, PANEL):
            for lane in range(PANEL):
                sums[lane] = fma(row[j + lane], other[j + lane], sums[lane])
        for lane in range(PANEL):
            total += sums[lane]
        for j in range(whole, k):
            total = fma(row[j], other[j], total)
        out[i] = total
