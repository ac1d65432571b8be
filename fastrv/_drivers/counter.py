"""The state that Python and C callers share: a key, and a position that moves atomically."""

from collections.abc import Callable
from typing import Annotated

from fastrv._compiler.memory import compare_and_swap, fetch_add
from fastrv._compiler.natives import native, quick
from fastrv._compiler.records import Pointer, Record
from fastrv._engine.bits import TILE, WORDS, plane
from fastrv._engine.seeding import key_of

WINDOW = 128
NO_WINDOW = 1  # No window starts at an odd position.


class Counter(Record):
    key: int
    salt: int
    position: Annotated[Pointer[int], 1]
    # C callers take one word at a time, from a window of the plane.
    window_start: int
    window: Annotated[Pointer[int], WINDOW]
    next_word: "Callable[[Counter], int]"


@quick
def take(counter: Counter, n: int) -> int:
    """Move the position on, and return where it was."""
    return fetch_add(counter.position, n)


@quick
def give_back(counter: Counter, start: int, stop: int) -> int:
    """Move the position back to `start`, if it is still at `stop`."""
    return compare_and_swap(counter.position, stop, start)


@quick
def seed(counter: Counter, words: Pointer[int], n: int) -> None:
    """Start again, with the key of some words of 32 bits."""
    counter.key, counter.salt = key_of(words, n)
    counter.position[0], counter.window_start = 0, NO_WINDOW


@native
def next_word(counter: Counter) -> int:
    position = fetch_add(counter.position, 1)
    start = position & -WINDOW
    if counter.window_start != start:
        words = counter.window - start % TILE
        plane(
            counter.key,
            counter.salt,
            WORDS,
            start,
            start % TILE,
            start % TILE + WINDOW,
            words,
            words,
        )
        counter.window_start = start
    return counter.window[position - start]


@native
def next_half(counter: Counter) -> int:
    return counter.next_word(counter) >> 32 & 0xFFFFFFFF


@native
def next_double(counter: Counter) -> float:
    return (counter.next_word(counter) >> 11 & (2**53 - 1)) * 2.0**-53
