"""A year's insured loss: a Poisson number of claims, whose sizes have a density of our own."""

import math
from typing import Any

import numpy as np
from compare import compare

import fastrv

CLAIMS_A_YEAR, LIMIT = 20.0, 50.0  # No claim pays more than the limit.
YEARS, BATCHES = 5_000, 200

# The density need not be normalised.
SEVERITY = fastrv.Inversion(pdf=lambda x: x / (1 + x) ** 4, domain=(0, math.inf))


def numpy_severity(n: int, rng: Any) -> Any:
    """NumPy has no sampler for a density, but this one happens to be a ratio of gammas."""
    return rng.standard_gamma(2, n) / rng.standard_gamma(2, n)


def batch_means(rng: Any, severity: Any) -> list[float]:
    means = []
    for _ in range(BATCHES):
        counts = rng.poisson(CLAIMS_A_YEAR, YEARS)
        paid = np.minimum(severity(counts.sum(), rng=rng), LIMIT).cumsum()
        losses = np.diff(np.append(0, paid)[np.append(0, counts.cumsum())])
        means.append(losses.mean())
    return means


if __name__ == "__main__":
    # A claim exceeds x with probability (1 + 3 x) / (1 + x)**3; this is its integral to the limit.
    mean_claim = 2 - 3 / (1 + LIMIT) + 1 / (1 + LIMIT) ** 2
    compare(
        "Mean loss over a million years",
        CLAIMS_A_YEAR * mean_claim,
        lambda rng: batch_means(rng, SEVERITY.sample),
        lambda rng: batch_means(rng, numpy_severity),
    )
