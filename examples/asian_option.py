"""Prices an Asian call with each kind of variance reduction, and measures the error of each.

`python asian_option.py picture.png` also plots error against work, with matplotlib.
"""

import math
import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm, qmc

import fastrv
from fastrv import processes

Array = NDArray[np.float64]
Points = Callable[[int, int], Array]  # From a number of paths and a seed.

SPOT, STRIKE, RATE, VOLATILITY, STEPS = 100.0, 100.0, 0.05, 0.2, 64
TIMES = np.arange(1, STEPS + 1) / STEPS
SIZES, REPLICATES, BUMP = [64, 256, 1024, 4096], 128, 1.0


def independent(n: int, seed: int) -> Array:
    return fastrv.default_rng(seed).random((n, STEPS))


def antithetic(n: int, seed: int) -> Array:
    u = independent(n // 2, seed)
    return np.vstack([u, 1 - u])


def hypercube(n: int, seed: int) -> Array:
    return qmc.LatinHypercube(STEPS, seed=seed).random(n)


def sobol(n: int, seed: int) -> Array:
    return qmc.Sobol(STEPS, seed=seed).random(n)


def price(points: Array, spot: float = SPOT, *, geometric: bool = False) -> float:
    paths = processes.geometric_brownian(
        TIMES, drift=RATE, volatility=VOLATILITY, initial=spot, uniforms=points
    )
    average = np.exp(np.log(paths).mean(1)) if geometric else paths.mean(1)
    return math.exp(-RATE) * np.maximum(average - STRIKE, 0).mean()


def geometric_price() -> float:
    """A call on the geometric average has a closed form, since that average is lognormal."""
    mean = math.log(SPOT) + (RATE - VOLATILITY**2 / 2) * TIMES.mean()
    spread = VOLATILITY * math.sqrt(np.minimum.outer(TIMES, TIMES).mean())
    d = (mean - math.log(STRIKE)) / spread
    forward = math.exp(mean + spread**2 / 2)
    return math.exp(-RATE) * (forward * norm.cdf(d + spread) - STRIKE * norm.cdf(d))


def pricer(points: Points) -> Callable[[int, int], float]:
    return lambda n, seed: price(points(n, seed))


def delta(points: Points, *, common: bool) -> Callable[[int, int], float]:
    def estimate(n: int, seed: int) -> float:
        up = points(n, seed)
        down = up if common else points(n, REPLICATES + seed)
        return (price(up, SPOT + BUMP) - price(down, SPOT - BUMP)) / (2 * BUMP)

    return estimate


ESTIMATORS = {
    "Price": {
        "Independent paths": pricer(independent),
        "Antithetic pairs": pricer(antithetic),
        "Latin hypercube": pricer(hypercube),
        "Sobol points": pricer(sobol),
    },
    "Delta": {
        "Independent paths": delta(independent, common=False),
        "Common random numbers": delta(independent, common=True),
    },
}


def replicates(estimate: Callable[[int, int], float], n: int) -> Array:
    return np.array([estimate(n, seed) for seed in range(REPLICATES)])


def report() -> None:
    print(f"{SIZES[-1]:,} paths of {STEPS} steps; the error of one run, from {REPLICATES} runs")
    for quantity, estimators in ESTIMATORS.items():
        runs = {name: replicates(estimate, SIZES[-1]) for name, estimate in estimators.items()}
        plain = runs["Independent paths"].std(ddof=1)
        for name, values in runs.items():
            error = values.std(ddof=1)
            print(f"{quantity}  {name:22}{values.mean():8.4f}{error:9.5f}{plain / error:6.1f}x")
    check = replicates(lambda n, seed: price(sobol(n, seed), geometric=True), SIZES[-1])
    error = check.std(ddof=1) / math.sqrt(REPLICATES)
    print(f"Geometric average: exact {geometric_price():.4f}, got {check.mean():.4f} ± {error:.4f}")
    assert abs(check.mean() - geometric_price()) < 5 * error


def plot(path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 3.4), layout="constrained")
    for ax, (quantity, estimators) in zip(figure.subplots(1, 2), ESTIMATORS.items(), strict=True):
        for name, estimate in estimators.items():
            ax.loglog(SIZES, [replicates(estimate, n).std(ddof=1) for n in SIZES], "o-", label=name)
        ax.set(title=quantity, xlabel="Paths", ylabel="Standard error")
        ax.set_xticks(SIZES, [f"{n:,}" for n in SIZES])
        ax.set_xticks([], minor=True)
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    report()
    if sys.argv[1:]:
        plot(sys.argv[1])
