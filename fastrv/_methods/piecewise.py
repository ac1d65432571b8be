"""Kernels over a table of pieces, which the samplers build.

A draw finds its piece through the guide table, and its place t in [0, 1] within the piece. A row
of the table starts with the cumulative probability before the piece and the reciprocal of its own.
"""

import math

import numpy as np

from fastrv._math.explog import exp, log1p
from fastrv._math.uniform import Uniform, lower, top_half
from fastrv._methods.spec import WORD, Direct, Rejecting
from fastrv._methods.table import look_up, search
from fastrv._runtime.intrinsics import (
    ROW,
    at_least,
    at_most,
    ceil,
    cell,
    doubles,
    floor,
    fma,
    pick,
    signed,
    to_int,
)
from fastrv._runtime.kernels import Kernel, kernel, name_of, named

DEGREE = 5


@kernel
def _place(u: Uniform, piece: int, rows: int) -> tuple[int, float]:
    """Return the address of the piece's row, and t."""
    row = rows + signed(np.uint32(piece)) * (8 * ROW)
    t = (lower(u) - cell(row, 0)) * cell(row, 1)
    return row, at_most(at_least(t, 0.0), 1.0)


def _located(shape: Kernel) -> tuple[Kernel, Kernel]:
    """Return kernels of (u, *fields) that apply `shape(t, row)`: by search, and by guide.

    The fields are those of `WeightTable.fields`, then the address of the rows.
    The second kernel also returns whether the guide was enough.
    """

    @kernel
    @named(f"searched({name_of(shape)})")
    def searched(u: Uniform, *fields: int) -> object:
        cdf, count, guide, cell_bits, bits, rows = fields
        row, t = _place(u, search(u, cdf, count, guide, cell_bits, bits), rows)
        return shape(t, row)

    @kernel
    @named(f"guided({name_of(shape)})")
    def guided(u: Uniform, *fields: int) -> tuple[object, bool]:
        _, count, guide, cell_bits, bits, rows = fields
        piece, sure = look_up(top_half(u), guide, cell_bits, bits)
        row, t = _place(u, signed(min(np.int32(piece), np.int32(count - 1))), rows)
        return shape(t, row), sure

    return searched, guided


def _inverting(shape: Kernel) -> tuple[Kernel, Kernel, Rejecting]:
    """Return a quantile kernel, one for floats that may give NaN, and the method that draws."""
    searched, guided = _located(shape)

    @kernel
    @named(f"partial({name_of(shape)})")
    def partial(u: float, *fields: int) -> float:
        value, sure = guided(u, *fields)
        return pick(sure, value, math.nan)

    @kernel
    @named(f"exact({name_of(shape)})")
    def exact(u: Uniform, *fields: int) -> tuple[float, bool]:
        return searched(u, *fields), True

    return searched, partial, Rejecting(exact, (WORD,), squeeze=guided, loops=True)


@kernel
def _between(t: float, left: float, right: float) -> float:
    return pick(t < 1, at_most(fma(t, right - left, left), right), right)


@kernel
def _line(t: float, row: int) -> float:
    return _between(t, cell(row, 2), cell(row, 3))


@kernel
def _quintic(t: float, row: int) -> float:
    """The row holds the left end and five coefficients.

    With t in steps of 2**-44, each step of the polynomial outweighs its rounding errors, so the
    result never decreases.
    """
    t = floor(t * 2.0**44) * 2.0**-44
    total = cell(row, 2 + DEGREE)
    for k in range(DEGREE - 1, -1, -1):
        total = fma(total, t, cell(row, 2 + k))
    return total


@kernel
def _step(t: float, row: int) -> tuple[float, float, float]:
    """Return a point under a flat envelope, its height, and the squeeze's share of that."""
    return _line(t, row), cell(row, 4), cell(row, 5)


@kernel
def _slope(t: float, row: int) -> tuple[float, float, float]:
    """The same under an envelope that falls exponentially from one end of the piece."""
    start, end, height, share = cell(row, 2), cell(row, 3), cell(row, 4), cell(row, 5)
    scale, drop = cell(row, 6), cell(row, 7)  # drop = exp(-(end - start) / scale) - 1
    fall = log1p(at_most(pick(start < end, t, 1 - t), 1 - 2.0**-53) * drop)
    x = at_most(at_least(fma(-scale, fall, start), at_most(start, end)), at_least(start, end))
    return x, height * exp((start - x) / scale), share


LINE_QUANTILE, LINE_PARTIAL, LINES = _inverting(_line)
QUINTIC_QUANTILE, QUINTIC_PARTIAL, QUINTICS = _inverting(_quintic)
STEPS, SLOPES = _located(_step), _located(_slope)


@kernel
def rank(u: Uniform, n: int) -> int:
    """Return ceil(n U) - 1, an index of n equally likely items."""
    return min(max(to_int(ceil(n * lower(u))) - 1, 0), n - 1)


@kernel
def between_ranks(u: Uniform, n: int, data: int) -> float:
    """Interpolate n sorted values, of which the last is stored twice."""
    place = (n - 1) * lower(u)
    pair = doubles(data) + to_int(place)
    return _between(place - floor(place), pair[0], pair[1])


RANKS, BETWEEN_RANKS = Direct(rank, (WORD,)), Direct(between_ranks, (WORD,))
