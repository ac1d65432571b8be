"""A table of weights that the caller brings, ready for inversion."""

import numpy as np

from fastrv._drivers.task import Array, Task, program
from fastrv._engine.compile import routine
from fastrv._methods.table import FROM_TABLE, TABLE_FIELDS, build_guide

MAX_WEIGHTS = 2**30 - 1  # A guide entry holds an outcome, a threshold and a flag in 32 bits.


@routine
def _accumulate(weights: Array, largest: float, cdf: Array, guide: Array, cell_bits: int) -> None:
    total = lost = 0.0
    for k in range(weights.size):  # Neumaier's sum, of terms scaled so that it cannot overflow.
        term = weights[k] / largest
        lost += (
            (total - (total + term)) + term if total >= term else (term - (total + term)) + total
        )
        total += term
        cdf[k] = max(total + lost, cdf[k - 1]) if k else total
    total = cdf[-1]
    for k in range(cdf.size):
        cdf[k] /= total
    build_guide(cdf.ctypes.data, cdf.size, guide.ctypes.data, cell_bits)


class WeightTable:
    """Cumulative probabilities and their guide, from finite weights >= 0 that are not all 0."""

    def __init__(self, weights: Array, draws: int = 2**62) -> None:
        """`draws` is how many will be taken; it sizes the guide, and changes no value."""
        if weights.size > MAX_WEIGHTS:
            raise ValueError(f"there must be at most {MAX_WEIGHTS} weights, not {weights.size}")
        weights = np.require(weights, np.float64, "CAW")
        bits = weights.size.bit_length()
        cell_bits = max(min(max(bits + 3, 11) if bits < 17 else bits, draws.bit_length()), 1)
        self.cdf = np.empty(weights.size)
        self._guide = np.empty(2**cell_bits + 1, np.uint32)
        _accumulate(weights, float(weights.max()), self.cdf, self._guide, cell_bits)
        cdf, guide = self.cdf.ctypes.data, self._guide.ctypes.data
        self.fields = cdf, weights.size, guide, cell_bits, bits  # As `search` takes them.

    def task(self, shape: tuple[int, ...], labels: Array | None = None) -> Task:
        """Return a draw of indices, or of the labels that they stand for."""
        indices = program(FROM_TABLE, (int,) * TABLE_FIELDS, False, np.dtype(np.int64), True)
        return Task(indices, (*self.fields, 0, 1), shape, labels, owner=self)
