"""The state that Python and C callers share: a key, and a position that moves atomically."""

from numba import types

from fastrv._compiler.compile import Native, native
from fastrv._compiler.memory import call, compare_and_swap, fetch_add, ints, signed, words
from fastrv._drivers.records import POSITION
from fastrv._drivers.sources import plane_at
from fastrv._engine.bits import TILE, WORDS

# C callers take one word at a time, from a window of the plane that is kept with the state.
WINDOW = 128
WINDOW_START, NEXT_WORD, _WINDOW_WORDS = range(3, 6)
STATE_SIZE = _WINDOW_WORDS + WINDOW
NO_WINDOW = 1  # No window starts at an odd position.


@native
def take(state: int, n: int) -> int:
    """Move the position on, and return where it was."""
    return fetch_add(state + 8 * POSITION, n)


@native
def give_back(state: int, start: int, stop: int) -> int:
    """Move the position back to `start`, if it is still at `stop`."""
    return compare_and_swap(state + 8 * POSITION, stop, start)


@native
def next_word(address: int) -> int:
    state, position = ints(address), fetch_add(address + 8 * POSITION, 1)
    start, window = position & -WINDOW, address + 8 * _WINDOW_WORDS
    if state[WINDOW_START] != start:
        first = start % TILE
        base = window - 8 * first
        plane_at(address, WORDS, start, first, first + WINDOW, base, base)
        state[WINDOW_START] = start
    return signed(words(window)[position - start])


@native
def next_half(state: int) -> int:
    return call(ints(state)[NEXT_WORD], state) >> 32 & 0xFFFFFFFF


def _next_double(state: int) -> float:
    return (call(ints(state)[NEXT_WORD], state) >> 11 & (2**53 - 1)) * 2.0**-53


next_double = Native(_next_double, result=types.float64)
