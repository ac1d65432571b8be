"""Sums a number of terms for each element. The order of a sum depends on that number alone."""

import numpy as np

from fastrv._runtime.intrinsics import (
    as_double,
    as_word,
    at_least,
    at_most,
    doubles,
    fma,
    least,
    pick,
    stack,
)
from fastrv._runtime.kernels import kernel
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import Pointer, Record

FEW_BITS, GROUP, LANES = 5, 4, 16  # A short sum takes GROUP terms at a time, and a long one LANES.
_MASKS = 2 * GROUP


class Payment(Record):
    """A draw x adds min(max(loc + scale x - deductible, floor), limit) to its sum."""

    loc: float
    scale: float
    deductible: float
    floor: float
    limit: float


@kernel
def _paid(x: float, terms: tuple[float, float, float, float, float]) -> float:
    loc, scale, deductible, floor, limit = terms
    return at_most(at_least(fma(x, scale, loc) - deductible, floor), limit)


@native_nogil
def list_terms(ids: Pointer[int], counts: Pointer[int], n: int, out: Pointer[int]) -> int:
    """Write an id for each term of some short sums, with room for GROUP more. Return how many."""
    done = 0
    for i in range(n):
        first, count, j = ids[i] << FEW_BITS, counts[i], 0
        while True:  # Most counts take one pass, so the branch is foreseen.
            for k in range(GROUP):
                out[done + j + k] = first + j + k
            j += GROUP
            if j >= count:
                break
        done += count
    return done


@native_nogil
def pay(own: Payment, x: Pointer[float], n: int) -> None:
    terms = own.loc, own.scale, own.deductible, own.floor, own.limit
    for i in range(n):
        x[i] = _paid(x[i], terms)


@kernel
def _masked(x: Pointer[float], masks: Pointer[int], k: int) -> float:
    return as_double(as_word(x[k]) & np.uint64(masks[k]))


@native_nogil
def add_short(x: Pointer[float], counts: Pointer[int], n: int, out: Pointer[float]) -> None:
    """Sum terms that lie end to end. It reads up to GROUP past the last."""
    masks = stack(_MASKS)
    for k in range(_MASKS):
        masks[k] = -1 if k < GROUP else 0
    for i in range(n):
        count, total, j = counts[i], 0.0, 0
        while True:
            own, kept = x + j, masks + (GROUP - least(count - j, GROUP))
            total += (_masked(own, kept, 0) + _masked(own, kept, 2)) + (
                _masked(own, kept, 1) + _masked(own, kept, 3)
            )
            j += GROUP
            if j >= count:
                break
        out[i], x = total, x + count


@native_nogil
def add_long(
    own: Payment, x: Pointer[float], width: int, counts: Pointer[int], n: int, out: Pointer[float]
) -> None:
    """Add the first terms of each row to its sum. The width is a multiple of LANES."""
    terms, sums = (own.loc, own.scale, own.deductible, own.floor, own.limit), doubles(stack(LANES))
    for i in range(n):
        row, count = x + i * width, least(counts[i], width)
        for k in range(LANES):
            sums[k] = 0.0
        for j in range(0, count, LANES):
            for k in range(LANES):
                sums[k] += pick(j + k < count, _paid(row[j + k], terms), 0.0)
        total = 0.0
        for k in range(LANES // 2):
            total += sums[k] + sums[k + LANES // 2]
        out[i] += total
