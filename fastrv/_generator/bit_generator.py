"""The bit generator: a key and a position."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import SeedSequence

from fastrv._drivers import counter
from fastrv._drivers.records import KEY, POSITION, SALT
from fastrv._drivers.task import Key, Task, program
from fastrv._generator import arguments
from fastrv._methods.integers import RAW

STATE_VERSION = 1

_NAME = "TiledXoshiro"
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class TiledXoshiro(np.random.BitGenerator):
    """The engine of `fastrv.Generator`: a 96-bit key and a 64-bit position.

    `seed` is None, one or more non-negative integers, or a `SeedSequence`. This is a real
    `numpy.random.BitGenerator`: C and Numba callers take one position for each word, from the
    same counter as the generator.
    """

    __module__ = "fastrv"  # Pickles name the public place.

    def __init__(self, seed: Any = None) -> None:
        try:
            super().__init__(seed)
        except (TypeError, ValueError) as error:
            message = f"seed must be None, non-negative integers or a SeedSequence: {error}"
            raise type(error)(message) from None
        self._state: Any = (ctypes.c_int64 * counter.STATE_SIZE)()
        self._address = ctypes.addressof(self._state)
        self._state[counter.NEXT_WORD] = word = counter.next_word.address
        self._rekey(self.seed_seq.generate_state(3, np.uint32).tolist(), 0)
        bitgen: Any = (ctypes.c_void_p * 5).from_address(
            _capsule_pointer(self.capsule, b"BitGenerator")
        )
        bitgen[:] = (
            self._address,
            word,
            counter.next_half.address,
            counter.next_double.address,
            word,
        )

    def _rekey(self, key: list[int], position: int) -> None:
        self._state[counter.WINDOW_START] = counter.NO_WINDOW
        self._state[KEY : POSITION + 1] = key[0] | key[1] << 32, key[2], position

    def _renew(self) -> None:
        """Take a key from fresh entropy. After a fork the lock may be held for ever, so skip it."""
        self._rekey(SeedSequence().generate_state(3, np.uint32).tolist(), 0)

    @property
    def position(self) -> int:
        """How many positions have been used."""
        return int(self._state[POSITION]) % 2**64

    @property
    def state(self) -> dict[str, Any]:
        """The key and the position, as a dict of plain values that JSON can hold."""
        key, salt, position = (word % 2**64 for word in self._state[KEY : POSITION + 1])
        state = {"key": [key % 2**32, key >> 32, salt], "position": position}
        return {"bit_generator": _NAME, "version": STATE_VERSION, "state": state}

    @state.setter
    def state(self, value: Mapping[str, Any]) -> None:
        if not isinstance(value, Mapping):
            raise TypeError(f"state must be a dict, not {type(value).__name__}")
        if value.get("bit_generator") != _NAME:
            raise ValueError(f"state must be for a {_NAME}, got {value.get('bit_generator')!r}")
        if value.get("version") != STATE_VERSION:
            raise ValueError(
                f"state has format version {value.get('version')!r}, "
                f"and this fastrv reads version {STATE_VERSION}"
            )
        try:
            (a, b, c), position = value["state"]["key"], value["state"]["position"]
        except (KeyError, TypeError, ValueError):
            raise ValueError("state['state'] must hold a key of 3 words and a position") from None
        key = [arguments.whole_number("state's key", word, 0, 2**32 - 1) for word in (a, b, c)]
        position = arguments.whole_number("state's position", position, 0, 2**64 - 1)
        with self.lock:
            self._rekey(key, position)

    def advance(self, delta: int) -> "TiledXoshiro":
        """Skip `delta` positions, in constant time, up to the last one, 2**64 - 1."""
        most = 2**64 - 1 - self.position
        self.reserve(arguments.whole_number("the number of positions to advance", delta, 0, most))
        return self

    def jumped(self, jumps: int = 1) -> "TiledXoshiro":
        """Return a bit generator with an independent stream, set by this one's state."""
        jumps = arguments.whole_number("jumps", jumps, 0)
        key = self.state["state"]["key"]
        other = type(self)(SeedSequence(key, spawn_key=(2**32 - 1, jumps)))
        other._rekey(other.state["state"]["key"] if jumps else key, self.position)
        return other

    def reserve(self, n: int) -> "Reservation":
        """Take the next n positions. As a context, give them back if the body raises."""
        if n > 2**32 and self.position + n >= 2**64:
            raise ValueError(f"size {n} would run past the last position, 2**64 - 1")
        return Reservation(
            self, (self._state[KEY], self._state[SALT]), counter.take.call(self._address, n), n
        )

    def random_raw(self, size: Any = None, output: bool = True) -> Any:
        """Return 64-bit words, one for each position."""
        shape = () if size is None else arguments.shape_of(size)
        task = Task(program(RAW, (), False, np.dtype(np.uint64), True), (), shape)
        words = arguments.allocate(shape, np.uint64) if output else None
        with self.reserve(task.size) as (key, start):
            task.render(key, [start], words)
        return words.item() if size is None and words is not None else words

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.seed_seq,), self.state

    def __getstate__(self) -> Any:
        return self.state

    def __setstate__(self, state: Any) -> None:
        self.state = state


class Reservation:
    """Positions that no other call will get. `start` is the first, as a signed 64-bit integer."""

    def __init__(self, source: TiledXoshiro, key: Key, start: int, n: int) -> None:
        self._source, self._n = source, n
        self.key, self.start = key, start

    def __enter__(self) -> tuple[Key, int]:
        return self.key, self.start

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # After Ctrl-C, part of `out` holds these draws. If another thread has drawn since,
        # the move does nothing: a gap is harmless, and a repeat is not.
        if kind is not None and issubclass(kind, Exception):
            counter.give_back.call(self._source._address, self.start, self.start + self._n)


def adopt(source: np.random.BitGenerator) -> TiledXoshiro:
    """Return `source` if it is ours, or else an engine whose key is drawn from it."""
    if isinstance(source, TiledXoshiro):
        return source
    return TiledXoshiro(SeedSequence(source.random_raw(4).tolist()))
