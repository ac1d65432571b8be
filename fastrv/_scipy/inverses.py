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
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._runtime.intrinsics import (
    as_double,
    as_word,
    at_most,
    copysign,
    least,
    pick,
    signed,
    to_int,
)
from fastrv._runtime.kernels import kernel
from fastrv._scipy.known import served
from fastrv._scipy.maps import SIGNED
from fastrv._scipy.methods import Methods

# The signed tails are numbered in order, from the bits of their floats: 0 to 2 * _MIDDLE.
_MIDDLE, _CELL_BITS = int(np.float64(0.5).view(np.int64)), 26
_FIRST = int(np.float64(2.0**-1000).view(np.int64))  # Any smaller tail counts as 0.
_LAST, _CELL = 2 * _MIDDLE - _FIRST, 1 << _CELL_BITS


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


@kernel
def _tail(number: int) -> float:
    size = as_double(np.uint64(least(number, 2 * _MIDDLE - number)))
    return pick(number > _MIDDLE, -size, size)


@kernel
def _number(t: float) -> int:
    bits = signed(as_word(pick(abs(t) > 2.0**-1000, abs(t), 2.0**-1000)))
    return least(pick(copysign(1.0, t) < 0, 2 * _MIDDLE - bits, bits), _LAST - 1)


@kernel
def _cell(number: int) -> tuple[float, float]:
    return _tail(number & -_CELL), _tail((number & -_CELL) + _CELL)


@kernel
def _placed(x: float, number: int, a: float, b: float, is_discrete: int) -> tuple[float, bool]:
    """Return the tail of x, given the quantiles at the ends of a cell, and whether x is in it."""
    first = number & -_CELL
    share = (x - a) / (b - a)
    share = pick(share > 0, at_most(share, 1.0), 0.0)
    t = _tail(pick(is_discrete > 0, number, first + to_int(share * _CELL)))
    is_beyond = ((first == _FIRST) & (x <= a)) | ((first + _CELL == _LAST) & (x > b))
    return pick(is_beyond, 0 * t, t), is_beyond | ((a <= x) & (x <= b))


def tails_at(methods: Methods, x: Array, guess: Array, shapes: Sequence[Array]) -> Array:
    """Return the signed tails at which the kernel reaches x, from a guess of SciPy's.

    The guess only names a cell, 2**-26 of a tail wide. The kernel confirms that, or else finds it
    by bisection. So neither an error of SciPy's nor its last bits reach a continuous value.
    """

    def within(x: Array, numbers: Array, shapes: Sequence[Array]) -> tuple[Array, Array]:
        ends = elementwise(_cell, np.float64, np.float64)(numbers)
        a, b = (quantiles(methods, end, shapes) for end in ends)
        return elementwise(_placed, np.float64, np.bool)(x, numbers, a, b, int(methods.is_discrete))

    tails, is_found = within(x, elementwise(_number, np.int64)(guess), shapes)
    if (rows := np.flatnonzero(~is_found)).size:
        own, found = [each[rows] if each.ndim else each for each in shapes], np.zeros_like(rows)
        for bit in range(62, -1 if methods.is_discrete else _CELL_BITS - 1, -1):
            tried = elementwise(_tail, np.float64)((found | 1 << bit).clip(_FIRST, _LAST))
            found |= (quantiles(methods, tried, own) < x[rows]).astype(np.int64) << bit
        tails[rows] = within(x[rows], found.clip(_FIRST, _LAST - 1), own)[0]
    return tails
