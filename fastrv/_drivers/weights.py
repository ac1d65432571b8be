"""A table of weights that the caller brings, ready for inversion."""

import math
from typing import Any

import numpy as np

from fastrv._compiler.compile import routine
from fastrv._compiler.memory import signed
from fastrv._compiler.primitives import at_least, at_most
from fastrv._drivers.task import Array, Task, program
from fastrv._methods.table import WEIGHTED, build_guide

MAX_WEIGHTS = 2**30 - 1  # A guide entry holds an outcome, a threshold and a flag in 32 bits.


@routine
def summarise(weights: Array) -> tuple[float, float]:
    """Return the sum and the least."""
    total, least = 0.0, np.inf
    for k in range(weights.size):
        total += weights[k]
        least = at_most(least, weights[k])
    return total, least


@routine
def _accumulate(weights: Array, scale: float, cdf: Array, guide: Array, cell_bits: int) -> Any:
    total = lost = highest = 0.0
    for k in range(weights.size):  # Knuth's two-sum keeps what each addition rounds away.
        term = weights[k] * scale
        following = total + term
        part = following - total
        lost += (total - (following - part)) + (term - part)
        total = following
        cdf[k] = highest = at_least(total + lost, highest)
    for k in range(cdf.size):
        cdf[k] /= highest
    build_guide(cdf.ctypes.data, cdf.size, guide.ctypes.data, cell_bits)
    return signed(cdf.ctypes.data), signed(guide.ctypes.data)


class WeightTable:
    """Cumulative probabilities and their guide, from finite weights >= 0 that are not all 0."""

    def __init__(self, weights: Array, largest: float | None = None, draws: int = 2**62) -> None:
        """`draws` is how many will be taken; it sizes the guide, and changes no value."""
        if weights.size > MAX_WEIGHTS:
            raise ValueError(f"there must be at most {MAX_WEIGHTS} weights, not {weights.size}")
        bits = weights.size.bit_length()
        cell_bits = max(min(max(bits + 3, 12) if bits < 17 else bits, draws.bit_length() + 2), 1)
        self.cdf = np.empty(weights.size)
        self._guide = np.empty(2**cell_bits + 1, np.uint32)
        # A power of two rounds nothing, and keeps the sum from overflowing.
        scale = 2.0 ** -max(math.frexp(weights.max() if largest is None else largest)[1], -1000)
        cdf, guide = _accumulate(plain(weights), scale, self.cdf, self._guide, cell_bits)
        self.fields = cdf, weights.size, guide, cell_bits, bits  # As `search` takes them.
        self.parameters = *self.fields, 0, 1  # Of `WEIGHTED`.

    def task(
        self, shape: tuple[int, ...], labels: Array | None = None, dtype: Any = np.int64
    ) -> Task:
        """Return a draw of indices, or of the labels that they stand for."""
        indices = program(WEIGHTED.default, WEIGHTED.kinds, False, np.dtype(dtype), True)
        return Task(indices, self.parameters, shape, labels, owner=self)


def plain(values: Array) -> Array:
    """Return the one kind of array that routines are compiled for, copying only if need be."""
    if values.dtype == np.float64 and values.flags.carray:
        return values
    return np.array(values, np.float64, order="C")
