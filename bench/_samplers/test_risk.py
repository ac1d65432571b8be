"""Truncation, compound sums, copulas and reordering, beside what modellers use for them."""

import numpy as np
import pytest
from scipy import stats

import fastrv

N, TABLE = 2**20, "Risk models"
NUMPY = np.random.default_rng(1)
TRUNCATED = {
    "gamma(2.5)": (stats.gamma(2.5), 1, 6),
    "lognorm(0.8)": (stats.lognorm(0.8), 1, 6),
    "poisson(4)": (stats.poisson(4), 1, 8),
}
MARGINALS = [stats.norm(), stats.lognorm(0.5), stats.expon(), stats.weibull_min(2)]


@pytest.fixture
def compare(race, record):
    def run(row, n, ours, peer, name):
        ours, theirs = race(n, ours, peer)
        record(
            TABLE, row, {"fastrv": ours, "peer": theirs, "vs peer": theirs / ours, "the peer": name}
        )

    return run


def scipy_truncated(dist, low, high):
    before = dist.cdf(low - hasattr(dist, "pmf") * 1)
    return dist.ppf(NUMPY.uniform(before, dist.cdf(high), N))


@pytest.mark.parametrize("row", TRUNCATED)
def test_truncated(row, rng, compare):
    """Set-up is included."""
    given = TRUNCATED[row]
    ours, peer = (
        lambda: fastrv.Truncated(*given).sample(N, rng=rng),
        lambda: scipy_truncated(*given),
    )
    compare(f"Truncated {row}", N, ours, peer, "SciPy's ppf")


@pytest.mark.parametrize("row", TRUNCATED)
def test_truncated_with_arrays(row, rng, compare):
    dist, low, high = TRUNCATED[row]
    given = dist, low + NUMPY.integers(0, 3, N), high
    ours, peer = lambda: fastrv.Truncated(*given).sample(rng=rng), lambda: scipy_truncated(*given)
    compare(f"Truncated {row}, a bound for each", N, ours, peer, "SciPy's ppf")


def numpy_compound(mean, n):
    """reduceat is as fast as bincount at a mean of 2, and faster at 200."""
    counts, totals = NUMPY.poisson(mean, n), np.zeros(n)
    ends, has_terms = counts.cumsum(), counts > 0
    terms = NUMPY.lognormal(0, 1, ends[-1])
    totals[has_terms] = np.add.reduceat(terms, (ends - counts)[has_terms])
    return totals


@pytest.mark.parametrize("mean", [2, 200])
def test_compound(mean, rng, compare):
    n, sampler = 2 * N // mean, fastrv.Compound(stats.poisson(mean), stats.lognorm(1))
    ours, peer = lambda: sampler.sample(n, rng=rng), lambda: numpy_compound(mean, n)
    compare(f"Compound, {mean} lognormal terms", n, ours, peer, "NumPy's reduceat")


@pytest.mark.parametrize("d", [2, 4])
@pytest.mark.parametrize("family", ["gaussian", "t", "clayton", "gumbel", "frank"])
def test_copula(family, d, rng, compare):
    api, df = pytest.importorskip("statsmodels.distributions.copula.api"), {"t": 4}.get(family)
    ours = fastrv.Copula(MARGINALS[:d], 0.5, "kendall", family=family, df=df)
    if family in ("gaussian", "t"):
        kind, given = api.StudentTCopula if df else api.GaussianCopula, [df] if df else []
        theirs = kind(ours.normal_correlation, *given, k_dim=d)
    else:
        theirs = getattr(api, f"{family.title()}Copula")(ours.theta, k_dim=d)
    peer = api.CopulaDistribution(theirs, MARGINALS[:d])
    calls = lambda: ours.sample(N // d, rng=rng), lambda: peer.rvs(N // d, rng=NUMPY)
    compare(f"Copula, {family}, {d} marginals", N, *calls, "statsmodels")


@pytest.mark.parametrize("n", [1000, 10**5])
def test_correlate(n, rng, compare):
    peer = pytest.importorskip("probabilit.correlation").ImanConover
    x, wanted = NUMPY.lognormal(size=(n, 5)), 0.5 + np.eye(5) / 2
    calls = lambda: fastrv.correlate(x, wanted, rng=rng), lambda: peer().set_target(wanted)(x)
    compare(f"correlate, {n} x 5", x.size, *calls, "probabilit")
