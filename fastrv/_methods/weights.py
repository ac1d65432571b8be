"""Sums over the weights that a caller brings."""

import numpy as np

from fastrv._compiler.natives import exposed, quick
from fastrv._compiler.primitives import at_least, at_most
from fastrv._compiler.records import Pointer
from fastrv._methods.table import build_guide


@quick
def total_of(weights: Pointer[float], n: int) -> float:
    """Return their sum or, unless that is NaN, -1 if any of them is negative."""
    total = lowest = 0.0
    for k in range(n):
        total += weights[k]
        lowest = at_most(lowest, weights[k])
    return -1.0 if lowest < 0 and total == total else total


@exposed
def accumulate(
    weights: Pointer[float],
    n: int,
    scale: float,
    cdf: Pointer[float],
    guide: Pointer[np.uint32],
    cell_bits: int,
) -> None:
    """Write the cumulative probabilities, and their guide."""
    total = lost = highest = 0.0
    for k in range(n):  # Knuth's two-sum keeps what each addition rounds away.
        term = weights[k] * scale
        following = total + term
        part = following - total
        lost += (total - (following - part)) + (term - part)
        total = following
        cdf[k] = highest = at_least(total + lost, highest)
    for k in range(n):
        cdf[k] /= highest
    build_guide(cdf, n, guide, cell_bits)
