"""A distribution's quantile kernel, and the cdf that it implies.

A probability here is a signed tail: the lower one if that is the smaller, or else minus the upper.
So both ends keep their precision.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from fastrv._densities.distributions import family_of
from fastrv._densities.parameters import Standard
from fastrv._drivers.task import Array
from fastrv._scipy.known import served
from fastrv._scipy.maps import SIGNED
from fastrv._scipy.methods import Methods

# The signed tails are numbered in order, from the bits of their floats: 0 to 2 * _MIDDLE.
_MIDDLE, _CELL_BITS = int(np.float64(0.5).view(np.int64)), 26
_FIRST = int(np.float64(2.0**-1000).view(np.int64))  # Any smaller tail counts as 0.
_LAST = 2 * _MIDDLE - _FIRST


def methods_of(standard: Standard) -> Methods | None:
    """Return those of a distribution that is SciPy's own, if it has a quantile kernel."""
    family: Any = family_of(standard.template)
    methods = served().get(name := type(family).__name__.removesuffix("_gen"))
    if not methods or type(family) is not type(getattr(stats, name)) or methods.is_altered(family):
        return None
    return methods if methods.family.quantile else None


def quantiles(methods: Methods, tails: Array, shapes: Sequence[Array]) -> Array:
    """Overwrite signed tails with their quantiles, or with NaN for shapes outside the ranges."""
    methods.quantile_map.fill(tails, tails, [SIGNED, 0.0, 1.0, *shapes], 1)
    return tails


def _tails(numbers: Array) -> Array:
    size = np.minimum(numbers, 2 * _MIDDLE - numbers).view(np.float64)
    return np.where(numbers > _MIDDLE, -size, size)


def tails_at(methods: Methods, x: Array, guess: Array, shapes: Sequence[Array]) -> Array:
    """Return the signed tails at which the kernel reaches x, from a guess of SciPy's.

    The guess only names a cell, 2**-26 of a tail wide. The kernel confirms that, or else finds it
    by bisection. So neither an error of SciPy's nor its last bits reach a continuous value.
    """
    bits = np.fmax(abs(guess), 2.0**-1000).view(np.int64)
    numbers = np.where(np.signbit(guess), 2 * _MIDDLE - bits, bits).clip(_FIRST, _LAST - 1)

    def ends(numbers: Array, shapes: Sequence[Array]) -> tuple[Array, Array, Array]:
        first = numbers >> _CELL_BITS << _CELL_BITS
        a, b = (quantiles(methods, _tails(first + k), shapes) for k in (0, 1 << _CELL_BITS))
        return first, a, b

    first, a, b = ends(numbers, shapes)
    is_found = ((a < x) | (first == _FIRST)) & ((x <= b) | (first + (1 << _CELL_BITS) == _LAST))
    if (rows := np.flatnonzero(~is_found)).size:
        own, found = [each[rows] if each.ndim else each for each in shapes], np.zeros_like(rows)
        for bit in range(62, -1 if methods.is_discrete else _CELL_BITS - 1, -1):
            tried = _tails((found | 1 << bit).clip(_FIRST, _LAST))
            found |= (quantiles(methods, tried, own) < x[rows]).astype(np.int64) << bit
        numbers[rows] = found.clip(_FIRST, _LAST - 1)
        first[rows], a[rows], b[rows] = ends(numbers[rows], own)
    if not methods.is_discrete:
        with np.errstate(all="ignore"):
            place = np.fmin(np.fmax((x - a) / (b - a), 0), 1)
        numbers = first + (place * (1 << _CELL_BITS)).astype(np.int64)
    return _tails(numbers) * ((a < x) & (x <= b) | (abs(first - _MIDDLE) < _MIDDLE - 2 * _FIRST))
