"""Compiles a few draws anew, and compares them with the values that a release must give."""

import zlib

import numpy as np
from numba import njit

from fastrv._drivers.specializations import Specialization, resolve
from fastrv._drivers.task import Task
from fastrv._generator.generator import default_rng
from fastrv._methods.gamma import GAMMA
from fastrv.jit import stream

EXPECTED = 2722508487  # The CRC-32 of the values.


def checksum() -> int:
    """A gamma takes the engine, a SIMD loop and retries; a stream takes the user's own code."""
    values, given = np.empty(2049), (2.5, 1.0)
    method = resolve(GAMMA.default, given)
    own = Specialization(method, GAMMA.kinds, False, values.dtype, cached=False)
    Task(own, given, (2048,)).render((1, 2), [0], values[:-1])
    values[-1] = njit(lambda streams: stream(streams, 0).exponential())(default_rng(1).streams(1))
    return zlib.crc32(values.astype("<f8").tobytes())


def run() -> None:
    if (found := checksum()) != EXPECTED:
        raise ValueError(f"known draws have the checksum {found}, in place of {EXPECTED}")
