"""How each kind of random input is made.

`draw(key, slot, position, n, column, soon)` makes the inputs of n positions within one tile from
plane `slot`, and returns the address of the first. `redraw` is a sweep that makes them
straight from Philox, for a column of scattered positions, a tag and the key.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastrv._compiler.compile import Kernel, Native, kernel, name_of, named, native
from fastrv._compiler.memory import halves, ints, signed, singles, stack
from fastrv._compiler.primitives import Word, as_half
from fastrv._compiler.sweep import BLOCK, VECTOR, Operand, native_sweep, sweeper
from fastrv._drivers.records import COLUMN, KEY, SALT
from fastrv._engine.bits import HALF_PAIRS, HALVES, PAIRS, TAILS, TILE, WORDS, philox, plane
from fastrv._math.box_muller import box_muller, box_muller_single
from fastrv._math.explog import log_single
from fastrv._math.uniform import lower
from fastrv._methods.spec import Input

# A half word below this gets 64 more bits, so float32 has tails as long as those of float64.
_DEEP = 2**16
_TWO_DOUBLES = types.UniTuple(types.float64, 2)


@kernel
def plane_at(key: int, tag: int, position: int, first: int, stop: int, out: int, soon: int) -> None:
    tile = signed(np.uint64(position) // np.uint64(TILE))
    plane(tile, tag, ints(key)[KEY], ints(key)[SALT], first, stop, out, soon)


@native
def _draw_words(key: int, slot: int, position: int, n: int, column: int, soon: int) -> int:
    first = position % TILE
    plane_at(key, WORDS + slot, position, first, first + n, column, soon - 8 * first)
    return column + 8 * first


@native
def _draw_halves(key: int, slot: int, position: int, n: int, column: int, soon: int) -> int:
    first = position % TILE
    plane_at(key, HALVES + slot, position, first >> 1, (first + n + 1) >> 1, column, soon)
    return column + 4 * first


def finisher(function: Kernel, operand: Any, result: Any) -> Kernel:
    """Return a kernel that maps `function` over a column; it may run past the end by a vector."""
    sweep = sweeper(function, [Operand(operand)], [result], narrow=result != _TWO_DOUBLES)

    @kernel
    @named(f"finish({name_of(function)})")
    def finish(n: int, source: int, target: int) -> None:
        table = stack(2)
        ints(table)[0], ints(table)[1] = source, target
        sweep(n if n < 3 else (n + VECTOR - 1) & -VECTOR, table, table + 8)

    return finish


@kernel
def _pair(u: tuple[Word, Word]) -> tuple[float, float]:
    return box_muller(u[0], u[1])


@kernel
def _single_pair(word: Word) -> Word:
    z1, z2 = box_muller_single(np.float32(np.uint32(word)) + np.float32(0.5), np.uint32(word >> 32))
    return np.uint64(as_half(z1)) | np.uint64(as_half(z2)) << 32


@kernel
def _single_exponential(half: Word) -> np.float32:
    return np.float32(0) - log_single(np.float32(half) + np.float32(0.5), -32)


normal_pairs = finisher(_pair, types.UniTuple(types.uint64, 2), _TWO_DOUBLES)
_single_pairs = finisher(_single_pair, types.uint64, types.uint64)
_single_exponentials = finisher(_single_exponential, types.uint32, types.float32)


@native
def _draw_normals(key: int, slot: int, position: int, n: int, column: int, soon: int) -> int:
    raw, first = stack(COLUMN), position % TILE
    start, stop = first & -2, (first + n + 1) & -2
    plane_at(key, PAIRS + slot, position, start, stop, raw, soon - 8 * start)
    normal_pairs((stop - start) >> 1, raw + 8 * start, column)
    return column + 8 * (first - start)


@kernel
def _any_deep(address: int, n: int) -> bool:
    least = np.uint32(_DEEP)
    for i in range(n):
        least = np.uint32(min(least, halves(address)[i]))
    return bool(least < _DEEP)


@kernel
def _deepened(key: int, tag: int, position: int, half: Word) -> np.float32:
    return np.float32(half + lower(philox(position, tag, ints(key)[KEY], ints(key)[SALT])[0]))


@native
def _draw_single_normals(key: int, slot: int, position: int, n: int, column: int, soon: int) -> int:
    raw, first = stack(COLUMN), position % TILE
    start, stop = first & -2, (first + n + 1) & -2
    plane_at(key, HALF_PAIRS + slot, position, start >> 1, stop >> 1, raw, soon)
    raw += 4 * start
    _single_pairs((stop - start) >> 1, raw, column)
    if _any_deep(raw, stop - start):
        for i in range(0, stop - start, 2):
            if halves(raw)[i] < _DEEP:
                scaled = _deepened(key, TAILS + 2 * slot, (position & -2) + i, halves(raw)[i])
                pair = box_muller_single(scaled, halves(raw)[i + 1])
                singles(column)[i], singles(column)[i + 1] = pair
    return column + 4 * (first - start)


@native
def _draw_single_exponentials(
    key: int, slot: int, position: int, n: int, column: int, soon: int
) -> int:
    raw, first = stack(COLUMN), position % TILE
    plane_at(key, HALVES + slot, position, first >> 1, (first + n + 1) >> 1, raw, soon)
    raw += 4 * first
    _single_exponentials(n, raw, column)
    if _any_deep(raw, n):
        for i in range(n):
            if halves(raw)[i] < _DEEP:
                scaled = _deepened(key, TAILS + 2 * slot + 1, position + i, halves(raw)[i])
                singles(column)[i] = -log_single(scaled, -32)
    return column


@kernel
def retry_words(position: int, tag: int, key: int, salt: int) -> tuple[Word, Word]:
    return philox(position, tag, key, salt)


@kernel
def _retry_half(position: int, tag: int, key: int, salt: int) -> Word:
    return np.uint32(philox(position, tag, key, salt)[0])


@kernel
def _retry_normal(position: int, tag: int, key: int, salt: int) -> float:
    u1, u2 = philox(position, tag, key, salt)
    return box_muller(u1, u2)[0]


def _redraw(function: Kernel, *results: Any) -> Native:
    operands = [Operand(types.int64), *[Operand(types.int64, varies=False)] * 3]
    return native_sweep(function, operands, results, BLOCK // 2)


class Source(NamedTuple):
    type: Any
    draw: Native
    redraw: Native | None = None


# One Philox call gives two words, so a word's redraw fills the next input's column too.
SOURCE = {
    Input.WORD: Source(types.uint64, _draw_words, _redraw(retry_words, *[types.uint64] * 2)),
    Input.HALF: Source(types.uint32, _draw_halves, _redraw(_retry_half, types.uint32)),
    Input.NORMAL: Source(types.float64, _draw_normals, _redraw(_retry_normal, types.float64)),
    Input.NORMAL_SINGLE: Source(types.float32, _draw_single_normals),
    Input.EXPONENTIAL_SINGLE: Source(types.float32, _draw_single_exponentials),
}
