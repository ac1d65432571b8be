"""A factor of a covariance matrix, which may be singular: Cholesky's, with complete pivoting.

Every sum runs in a fixed order, so the factor is the same on every machine. Pivots are judged
against each variable's own variance, so that units which differ by many orders lose nothing.
"""

import math

import numpy as np

from fastrv._runtime.intrinsics import as_double, as_word, at_least, at_most, fma, sqrt
from fastrv._runtime.kernels import kernel, outlined
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import RealPointer

SINGLE_TOLERANCE = 1e-5  # For a covariance in float32.
_EPSILON = 2.0**-52
_SHARE_OF_LARGEST = 1e-4  # Of the tolerance, what a variable with no variance may be off by.
_STEPS = 100  # Of their last bit, by which numbers may have been off before they were subtracted.
_LADDER = 5  # Smaller jitters that are tried first, each an eighth of the next.


@kernel
def _pivot(cov: RealPointer, left: RealPointer, d: int, largest: float) -> int:
    """Return the variable with the largest share of its variance unexplained, or -1 for none.

    A variance that may be mere rounding, beside the largest, comes last.
    """
    best, pivot = -1.0, -1
    for j in range(d):
        own, rest = cov[j * d + j], left[j * d + j]
        share = rest / at_least(own, _EPSILON * largest)
        if rest > 8 * d * _EPSILON * abs(own) and share > best:
            best, pivot = share, j
    return pivot


@kernel
def _eliminate(
    cov: RealPointer, d: int, largest: float, factor: RealPointer, left: RealPointer
) -> int:
    """Take one more column of the factor out of `left`. Return its pivot, or -1 for none."""
    pivot = _pivot(cov, left, d, largest)
    if pivot < 0:
        return pivot
    column, root = factor + pivot * d, sqrt(left[pivot * d + pivot])  # A row, for now.
    for j in range(d):  # No entry may explain more variance than is left.
        most = sqrt(at_least(left[j * d + j], 0.0))
        column[j] = at_least(at_most(left[pivot * d + j] / root, most), -most)
    column[pivot] = root
    for i in range(d):
        row, weight = left + i * d, column[i]
        for j in range(d if weight else 0):
            row[j] = fma(-weight, column[j], row[j])
    left[pivot * d + pivot] = 0.0
    return pivot


@native_nogil
def eliminate(
    cov: RealPointer, d: int, largest: float, factor: RealPointer, left: RealPointer
) -> int:
    return _eliminate(cov, d, largest, factor, left)


@kernel
def factorise(cov: RealPointer, d: int, factor: RealPointer, left: RealPointer) -> float:
    """Write A with A @ A.T == cov, whose column j belongs to the pivot j. `left` is d x d of room.

    Return the largest error of an entry, relative to the two standard deviations. That is more
    than rounding only if `cov` is not symmetric and positive semidefinite, and inf if not finite.
    """
    largest = 0.0
    for k in range(d * d):
        if not abs(cov[k]) < math.inf:
            return math.inf
        left[k], factor[k] = cov[k], 0.0
    for j in range(d):
        largest = at_least(largest, cov[j * d + j])
    for _ in range(d):
        if _eliminate(cov, d, largest, factor, left) < 0:
            break
    worst = 0.0
    for i in range(d):
        for j in range(d):
            scale = sqrt(abs(cov[i * d + i])) * sqrt(abs(cov[j * d + j]))
            if left[i * d + j]:
                worst = at_least(
                    abs(left[i * d + j]) / (scale + _SHARE_OF_LARGEST * largest), worst
                )
            if j < i:
                factor[i * d + j], factor[j * d + i] = factor[j * d + i], factor[i * d + j]
    return worst


@kernel
def _with_jitter(
    cov: RealPointer, d: int, share: float, unit: float, factor: RealPointer, left: RealPointer
) -> bool:
    """Factorise the symmetric part, with share * (unit + variance) added to each variance."""
    for i in range(d):
        is_used = False  # A variable that is constant stays so.
        for j in range(d):
            left[i * d + j], factor[i * d + j] = 0.5 * cov[i * d + j] + 0.5 * cov[j * d + i], 0.0
            is_used |= left[i * d + j] != 0
        left[i * d + i] += share * (unit + abs(cov[i * d + i])) if is_used else 0.0
    for k in range(d):
        pivot = left + k * d
        if pivot[k] > 0:
            root = sqrt(pivot[k])
            for j in range(k, d):
                factor[j * d + k] = pivot[j] = pivot[j] / root
            for i in range(k + 1, d):
                row, weight = left + i * d, pivot[i]
                for j in range(i, d):
                    row[j] = fma(-weight, pivot[j], row[j])
        else:
            for j in range(k, d):
                if pivot[j] != 0:
                    return False
    return True


@kernel
def _spacing(cov: RealPointer, d: int) -> float:
    """Return the largest power of two that divides every variance, or 0 if they are all 0.

    The difference of two close numbers is a multiple of their last bit.
    """
    spacing = math.inf
    for j in range(d):
        bits = as_word(abs(cov[j * d + j]))
        if bits:
            rest = as_double(bits & (bits - np.uint64(1))) if bits << 12 else 0.0
            spacing = at_most(spacing, as_double(bits) - rest)
    return spacing if spacing < math.inf else 0.0


@outlined
def factorise_rounded(
    cov: RealPointer, d: int, tol: float, factor: RealPointer, left: RealPointer
) -> bool:
    """Factorise a finite matrix that rounding has left indefinite, with the least jitter.

    NumPy lets each entry of the negative part reach tol (1 + |entry|) / 2, so a share of d tol / 2
    covers all that it accepts. But then any matrix would pass in small enough units. So that 1
    brings only a thousandth of the largest variance, unless the variances show that they are noise.
    """
    most, largest = at_most(0.5 * (d + 1) * tol, at_least(tol, 1e-3)), 0.0
    for j in range(d):
        largest = at_least(largest, cov[j * d + j])
    noise = at_least(at_least(1e-3, 10 * tol) * largest, _STEPS * d * _spacing(cov, d))
    unit = at_most(1.0, noise / most) if most > 0 else 0.0
    for i in range(d):
        for j in range(i):
            scale = sqrt(unit + abs(cov[i * d + i])) * sqrt(unit + abs(cov[j * d + j]))
            if not abs(cov[i * d + j] - cov[j * d + i]) <= 2 * tol * scale:
                return False
    if not _with_jitter(cov, d, most, unit, factor, left):
        return False
    for step in range(_LADDER, -1, -1):
        if _with_jitter(cov, d, most / (1 << 3 * step), unit, factor, left):
            break
    return True


@native_nogil
def mend(cov: RealPointer, d: int, tol: float, factor: RealPointer, left: RealPointer) -> int:
    return factorise_rounded(cov, d, tol, factor, left)
