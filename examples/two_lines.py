"""A year's loss in two lines of business, and the capital that their dependence costs.

Amounts are in millions. `python two_lines.py picture.png` also plots the tail of the total, with
matplotlib.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import fastrv

Array = NDArray[np.float64]
YEARS, LEVEL, TAU = 2 * 10**6, 0.995, 0.4

# The number of claims, the size of one, its deductible and its limit.
PROPERTY = stats.poisson(12), stats.lognorm(1.2, scale=0.4), 0.1, 15.0
LIABILITY = stats.nbinom(4, 0.5), stats.pareto(1.8), 0.5, 25.0


def simulate(rng: fastrv.Generator) -> dict[str, Array]:
    """Return the total of each year, under each kind of dependence."""
    lines = [
        fastrv.Compound(count, size, deductible=deductible, limit=limit).sample(YEARS, rng=rng)
        for count, size, deductible, limit in (PROPERTY, LIABILITY)
    ]
    marginals, totals = [fastrv.Empirical(line) for line in lines], {"Independent": sum(lines)}
    for family in ("gaussian", "gumbel"):  # The same tau, but Gumbel's bad years come together.
        copula = fastrv.Copula(marginals, TAU, "kendall", family=family)
        totals[f"{family.title()} copula"] = copula.sample(YEARS, rng=rng).sum(1)
    return totals


def by_fft(step: float = 0.002, points: int = 2**18) -> tuple[Array, Array]:
    """Return amounts, and the chance that the total of independent lines exceeds each."""
    amounts, transform = step * np.arange(points), np.ones(points // 2 + 1, complex)
    for count, size, deductible, limit in (PROPERTY, LIABILITY):
        edges = amounts + step / 2  # Each payment is rounded to the nearest step.
        masses = np.diff(np.where(edges < limit, size.cdf(edges + deductible), 1), prepend=0)
        transform *= np.polyval(count.pmf(np.arange(120, -1, -1)), np.fft.rfft(masses))
    return amounts, 1 - np.fft.irfft(transform).cumsum()


def report(totals: dict[str, Array], amounts: Array, beyond: Array) -> None:
    exact = amounts[np.argmax(beyond <= 1 - LEVEL)]
    print(f"{YEARS:,} years {'mean':>12} {f'{LEVEL:.1%} quantile':>16} {'mean beyond':>13}")
    for name, total in totals.items():
        quantile = np.quantile(total, LEVEL)
        print(f"{name:20}{total.mean():8.2f}{quantile:17.2f}{total[total > quantile].mean():14.2f}")
    print(f"{'Independent, by FFT':28}{exact:17.2f}")
    # The number of years beyond the true quantile is binomial.
    excess = int((totals["Independent"] > exact).sum())
    assert stats.binomtest(excess, YEARS, 1 - LEVEL).pvalue > 1e-6


def plot(totals: dict[str, Array], amounts: Array, beyond: Array, path: str) -> None:
    from matplotlib.figure import Figure

    figure, chances = Figure((7, 3.6), layout="constrained"), np.geomspace(0.5, 1e-5, 200)
    ax = figure.subplots()
    for name, total in totals.items():
        ax.semilogy(np.quantile(total, 1 - chances), chances, label=name, linewidth=2)
    shown = (beyond < 0.5) & (beyond > 1e-5)
    ax.semilogy(amounts[shown], beyond[shown], "k--", label="Independent, by FFT", linewidth=1)
    ax.axhline(1 - LEVEL, color="gray", linewidth=0.8, linestyle=":", label="1 year in 200")
    ax.set(xlabel="A year's total loss, in millions", ylabel="Chance of a larger loss")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    results = simulate(fastrv.default_rng(1)), *by_fft()
    report(*results)
    if sys.argv[1:]:
        plot(*results, sys.argv[1])
