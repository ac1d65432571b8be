"""`Mixture`."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import fastrv
import fastrv.dask
from fastrv import Mixture, MultivariateNormal
from fastrv._samplers import equivalents
from tests.samplers import KINDS, sampler
from tests.support import ALPHA, assert_counts, assert_fits, assert_independent, p_value

N = 100_000
SHAPES = dict(each for each in distcont + distdiscrete if isinstance(each[0], str))


def mixed(distributions, weights):
    """Its `ppf` only places the edges of bins."""
    grid = np.sort(
        np.hstack([dist.ppf(np.linspace(1e-4, 1 - 1e-4, 999)) for dist in distributions])
    )

    def cdf(x):
        return np.average([dist.cdf(x) for dist in distributions], 0, weights)

    return SimpleNamespace(cdf=cdf, ppf=lambda u: grid[cdf(grid[:-1]).searchsorted(u)])


def assorted():
    distributions = [
        stats.norm(3, 2),
        stats.gamma(0.5),
        stats.gamma(9, -4),
        stats.nbinom(2, 0.3),
        stats.semicircular(),
    ]
    return Mixture([*distributions, sampler("automatic")], range(1, 7)), [
        *distributions,
        stats.norm(),
    ]


def test_the_distribution_and_that_a_wrong_weight_would_show(rng):
    mixture, distributions = assorted()
    x = mixture.sample(20 * N, rng=rng)
    assert_fits(x, mixed(distributions, range(1, 7)))
    assert p_value(x, mixed(distributions, [1.15, 2, 3, 4, 5, 6])) < ALPHA
    assert_independent(x[::2], x[1::2])


@pytest.mark.parametrize("name", equivalents._CLASSIC)
def test_scipys_common_distributions_need_no_table(name, rng):
    family = getattr(stats, name)
    shapes = dict(zip((family.shapes or "").replace(",", "").split(), SHAPES[name], strict=True))
    is_count = isinstance(family, stats.rv_discrete)
    distributions = [
        family(*SHAPES[name], -2),
        family(**shapes, loc=3, **{} if is_count else {"scale": 0.5}),
    ]
    mixture = Mixture(distributions, [1, 2])
    assert all(isinstance(part, equivalents.Placed) for part in mixture._parts)
    x = mixture.sample(N, rng=rng)
    assert x.dtype == (np.int64 if is_count else np.float64)
    assert_fits(x, mixed(distributions, [1, 2]))


@pytest.mark.parametrize("kind", KINDS)
def test_any_sampler_can_be_a_component(kind, rng):
    x = Mixture([sampler(kind), -999], [3, 1]).sample(20_000, rng=rng)
    assert_counts([(x > -999).sum(), (x == -999).sum()], [3, 1])
    assert_fits(x[x > -999], KINDS[kind][1])


def test_inner_mixtures_and_scipys_newer_objects(rng):
    theirs = stats.Mixture(
        [stats.Normal(mu=5, sigma=2), stats.Uniform(a=1, b=2)], weights=[0.25, 0.75]
    )
    x = Mixture([Mixture([stats.Normal(), stats.expon]), theirs], [1, 2]).sample(N, rng=rng)
    distributions = [stats.norm(), stats.expon(), stats.norm(5, 2), stats.uniform(1, 1)]
    assert_fits(x, mixed(distributions, [1, 1, 1, 3]))


def test_the_stream_contract():
    mixture, rng = assorted()[0], fastrv.default_rng(1)
    whole = mixture.sample(3 * N, rng=fastrv.default_rng(1, threads=3))
    parts = [mixture.sample(size, rng=rng) for size in (3, None, 0, 3 * N - 4)]
    assert_array_equal(np.hstack(parts), whole)
    assert rng.position == 3 * N
    out = mixture.sample(rng=1, out=np.empty((9, 11), order="F"))
    assert_array_equal(out.ravel(), whole[:99])
    lazy = fastrv.dask.default_rng(1).sample(mixture, (10, 10), chunks=4)
    assert_array_equal(lazy.compute().ravel(), whole[:100])
    for copied in (pickle.loads(pickle.dumps(mixture)), copy.deepcopy(mixture)):
        assert_array_equal(copied.sample(99, rng=1), whole[:99])
    by_id = [mixture.sample(rng=fastrv.default_rng(1).keyed(ids)) for ids in (range(99), [50, 7])]
    assert_array_equal(by_id[0][[50, 7]], by_id[1])


def test_threads_share_built_in_components():
    mixture = Mixture([stats.norm(k) for k in range(1000)] + [stats.t(3)])
    one, many = (mixture.sample(10 * N, rng=fastrv.default_rng(1, threads=n)) for n in (1, 3))
    assert_array_equal(one, many)


def test_integers_stay_exact(rng):
    x = Mixture(
        [2**62 + 1, stats.hypergeom(20, 7, 12), stats.geom(1e-300, 5), 9], [1, 1, 1, 0]
    ).sample(N, rng=rng)
    assert set(x[x > 7]) == {2**62 + 1, 2**63 - 1}
    assert type(Mixture([0, stats.poisson(3)]).sample()) is int
    assert type(Mixture([0.0, stats.poisson(3)]).sample()) is float


def test_vectors():
    cov, rng = [[1, 0.5], [0.5, 1]], fastrv.default_rng(1)
    copula = fastrv.Copula([stats.uniform(100), stats.uniform()], cov)
    parts = [MultivariateNormal([-50, 0], cov), stats.multivariate_normal([50, 0], cov), copula]
    mixture = Mixture(parts, [1, 2, 3])
    x = mixture.sample(N, rng=fastrv.default_rng(1, threads=3))
    which = np.digitize(x[:, 0], [0, 99])
    assert_counts(np.bincount(which), [1, 2, 3])
    assert_fits(x[which == 1].sum(1), stats.norm(50, 3**0.5))
    assert_array_equal(x[which == 2], copula.sample(N, rng=1)[which == 2])
    assert_array_equal(np.vstack([mixture.sample(n, rng=rng) for n in (None, 0, 99)]), x[:100])
    assert_array_equal(fastrv.dask.default_rng(1).sample(mixture, 99, chunks=20).compute(), x[:99])
    assert_array_equal(pickle.loads(pickle.dumps(mixture)).sample(9, rng=1), x[:9])


def test_a_failing_component_changes_nothing(rng):
    spiky = fastrv.Inversion(ppf=lambda u: np.nan if 0.30001 < u < 0.3001 else u)
    out = np.zeros(10 * N)
    with pytest.raises(ValueError, match="ppf"):
        Mixture([stats.norm(), spiky]).sample(rng=rng, out=out)
    assert (rng.position, out.any()) == (0, False)


def test_weights_and_a_plot():
    mixture = Mixture([1, stats.norm()], np.array([1e308, 1.5e308]))
    assert_allclose(mixture.weights, [0.4, 0.6])
    assert len(mixture.plot(rng=1).patches) == 1
    with pytest.raises(TypeError, match="cannot run in @njit code"):
        njit(lambda _: 0)(mixture)


@pytest.mark.parametrize(
    ("components", "weights", "error", "message"),
    [
        ([1, 2], [1], ValueError, "weights must have length 2, got 1"),
        ([1, 2], [1, -1], ValueError, "weights must be >= 0"),
        ([1, 2], [0, 0], ValueError, "weights must not all be zero"),
        ([1, 2], [1, np.nan], ValueError, "weights must be finite"),
        ([], None, ValueError, "components must not be empty"),
        (stats.norm(), None, TypeError, "components must be a sequence"),
        ([1, "a"], None, TypeError, r"components\[1\] must be a fastrv sampler"),
        ([fastrv.Discrete("ab")], None, TypeError, r"components\[0\] must have numbers"),
        ([stats.gamma], None, TypeError, r"components\[0\]: distribution must have its parameters"),
        ([1, stats.norm(0, -1)], None, ValueError, r"components\[1\]: .* legal, scalar"),
        ([stats.norm([0, 1])], None, ValueError, "legal, scalar parameters"),
        ([1, MultivariateNormal([0], [[1]])], None, ValueError, r"one shape, got \(\) and \(1,\)"),
    ],
)
def test_illegal_arguments(components, weights, error, message):
    with pytest.raises(error, match=message):
        Mixture(components, weights)


LEVELS = np.array([1e-200, 1e-9, 0.1, 0.3, 0.5, 0.7, 0.99, 1 - 2.0**-50])


@pytest.mark.parametrize(
    "components",
    [
        [stats.norm(), stats.norm(3, 2), stats.t(3, 1)],
        [stats.pareto(2, 1, 3), stats.lognorm(1), stats.triang(0.3, 1, 2)],
        [stats.norm(k) for k in range(50)],
    ],
)
def test_ppf_inverts_the_sum_of_the_cdfs_in_both_tails(components):
    weights = np.arange(1, len(components) + 1) / sum(range(len(components) + 1))
    x = fastrv.Mixture(components, weights).ppf(LEVELS)
    below, above = (weights @ [getattr(c, f)(x) for c in components] for f in ("cdf", "sf"))
    assert_allclose(np.minimum(below, above), np.minimum(LEVELS, 1 - LEVELS), rtol=1e-11)


def test_ppf_at_steps_gaps_and_ends():
    assert fastrv.Mixture([3, 1, 2, 9], [1, 1, 2, 0]).ppf([0, 0.25, 0.26, 0.75, 1]).tolist() == [
        1,
        1,
        2,
        2,
        3,
    ]
    assert fastrv.Mixture([*range(10)]).ppf(np.arange(1, 11) / 10).tolist() == [*range(10)]
    gap = fastrv.Mixture([stats.uniform(5), fastrv.Histogram([0, 1], [1])])
    assert_allclose(gap.ppf([0, 0.25, 0.5, 0.500001, 1]), [0, 0.5, 1, 5.000002, 6])
    inflated = fastrv.Mixture([0, stats.expon()], [3, 1])
    assert_allclose(inflated.ppf([0.75, 0.875, 1]), [0, np.log(2), np.inf])
    counts, k = (
        fastrv.Mixture([stats.poisson(3), stats.zipf(2), stats.poisson(1e4)]),
        np.arange(11_000),
    )
    sums = (stats.poisson.cdf(k, 3) + stats.zipf.pmf(k, 2).cumsum() + stats.poisson.cdf(k, 1e4)) / 3
    assert_array_equal(counts.ppf(LEVELS[:-1]), sums.searchsorted(LEVELS[:-1]))


def test_ppf_with_samplers_agrees_with_the_draws(rng):
    parts = fastrv.Empirical([0, 1, 5]), fastrv.Rejection(lambda x: x, (0, 2)), stats.gamma(2), 1.5
    mixture, u = fastrv.Mixture(parts), np.linspace(0.02, 0.98, 25)
    edges = np.unique(mixture.ppf(u))
    cdf = (
        np.interp(edges, [0, 1, 5], [0, 0.5, 1])
        + np.minimum(edges / 2, 1) ** 2
        + parts[2].cdf(edges)
        + (edges >= 1.5)
    ) / 4
    assert_allclose(cdf[edges != 1.5], u[mixture.ppf(u) != 1.5], atol=1e-9)
    x = fastrv.Copula([mixture, stats.norm()], 0.5, "kendall").sample(10**4, rng=rng)[:, 0]
    assert_counts(np.bincount(edges.searchsorted(x)), np.diff(cdf, prepend=0, append=1))


def test_what_has_no_ppf():
    with pytest.raises(TypeError, match="a Compound has no ppf"):
        fastrv.Mixture([0, fastrv.Compound(1, 1)]).ppf(0.5)
    with pytest.raises(TypeError, match=r"marginals\[0\]: a Compound has no ppf"):
        fastrv.Copula([fastrv.Mixture([0, fastrv.Compound(1, 1)])], 0)
    with pytest.raises(TypeError, match="vectors has no ppf"):
        fastrv.Mixture([stats.multivariate_normal([0, 0])]).ppf(0.5)
    with pytest.raises(ValueError, match=r"u must be in \[0, 1\]"):
        fastrv.Mixture([0, 1]).ppf(np.nan)
