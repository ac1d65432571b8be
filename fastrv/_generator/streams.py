"""The handle that `Generator.streams` returns."""

from typing import NamedTuple


class Streams(NamedTuple):
    """Independent streams to pass to `@njit` code, where `fastrv.jit.stream` opens them."""

    key: int
    salt: int
    start: int
    size: int
