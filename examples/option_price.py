"""Prices a European call by Monte Carlo, and checks it against the Black-Scholes formula."""

import math
from typing import Any

import numpy as np
from compare import compare
from scipy.stats import norm

SPOT, STRIKE, RATE, VOLATILITY, YEARS = 100.0, 105.0, 0.03, 0.2, 1.0
BATCH, BATCHES = 100_000, 200
DRIFT, SPREAD = (RATE - VOLATILITY**2 / 2) * YEARS, VOLATILITY * math.sqrt(YEARS)


def batch_means(rng: Any) -> list[float]:
    """The same code runs on fastrv's generator and on NumPy's."""
    means = []
    for _ in range(BATCHES):
        prices = rng.lognormal(math.log(SPOT) + DRIFT, SPREAD, BATCH)
        payoff = np.maximum(prices, STRIKE, out=prices).mean() - STRIKE
        means.append(math.exp(-RATE * YEARS) * payoff)
    return means


def black_scholes() -> float:
    d = (math.log(SPOT / STRIKE) + DRIFT) / SPREAD
    return SPOT * norm.cdf(d + SPREAD) - STRIKE * math.exp(-RATE * YEARS) * norm.cdf(d)


if __name__ == "__main__":
    compare("Call price from 20 million paths", black_scholes(), batch_means, batch_means)
