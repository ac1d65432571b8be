"""The handle that `Generator.streams` returns."""

from typing import NamedTuple


class Streams(NamedTuple):
    """Independent streams to pass to ``@njit`` code, where `fastrv.jit.stream` opens them.

    `Generator.streams` returns one.

    Attributes
    ----------
    key, salt : int
        The generator's key.
    start : int
        The position of the first stream.
    size : int
        The number of streams.
    """

    key: int
    salt: int
    start: int
    size: int
