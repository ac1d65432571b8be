"""Truncated distributions, against mpmath, in each way of drawing them."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import fastrv
import fastrv.dask
from fastrv import Truncated
from fastrv._densities import distributions
from fastrv._drivers.elementwise import elementwise
from fastrv._samplers import truncated
from tests.support import ALPHA, assert_counts, assert_fits, p_value

INF = math.inf
U = np.array([1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 2.0**-30])
newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


class Exponential(stats.rv_continuous):
    def _pdf(self, x, rate):
        return rate * np.exp(-rate * x)


def gamma_mass(a):
    return lambda x, y: (
        mp.gammainc(a, x) - mp.gammainc(a, y)
        if x > a
        else mp.gammainc(a, 0, y) - mp.gammainc(a, 0, x)
    )


def normal_mass(x, y):
    return mp.erfc(x / mp.sqrt(2)) - mp.erfc(y / mp.sqrt(2)) if y > 0 else normal_mass(-y, -x)


def laplace_mass(x, y):
    return mp.sign(x) * mp.expm1(-abs(x)) - mp.sign(y) * mp.expm1(-abs(y))


# A distribution, its bounds, and a multiple of its mass between two points.
CONTINUOUS = {
    "body": (stats.gamma(2.5), 1, 6, gamma_mass(2.5)),
    "loc and scale": (
        stats.gamma(2.5, 3, 2),
        0,
        9,
        lambda x, y: gamma_mass(2.5)(max(x - 3, 0) / 2, (y - 3) / 2),
    ),
    "upper tail": (stats.gamma(2.5), 500, INF, gamma_mass(2.5)),
    "lower tail": (stats.gamma(2.5), 0, 1e-80, gamma_mass(2.5)),
    "beyond floats above": (stats.gamma(2.5), 5000, INF, gamma_mass(2.5)),
    "beyond floats, bounded": (stats.gamma(2.5), 5000, 5001, gamma_mass(2.5)),
    "beyond floats below": (stats.gamma(400), -INF, 1, lambda x, y: gamma_mass(400)(max(x, 0), y)),
    "narrow": (stats.gamma(2.5), 2, 2.0001, gamma_mass(2.5)),
    "normal": (stats.norm(), 38, INF, normal_mass),
    "normal, far from loc": (
        stats.norm(1e9),
        -INF,
        0,
        lambda x, y: normal_mass(x - 10**9, y - 10**9),
    ),
    "lognormal": (
        stats.lognorm(0.1),
        1e3,
        INF,
        lambda x, y: normal_mass(mp.log(x) / 0.1, mp.log(y) / 0.1),
    ),
    "a power": (stats.lomax(1), 1e285, INF, lambda x, y: 1 / x - 1 / y),
    "narrow, with a kink": (stats.laplace(), -1e-5, 2e-5, laplace_mass),
    "SciPy's ppf": (stats.skewnorm(0), 1, 3, normal_mass),
    "beyond SciPy's ppf": (stats.skewnorm(0), 9, INF, normal_mass),
    "only a pdf": (Exponential(a=0)(2), 1, INF, lambda x, y: mp.exp(-2 * x) - mp.exp(-2 * y)),
}


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize("name", CONTINUOUS)
def test_quantiles(name, as_array):
    dist, low, high, mass = CONTINUOUS[name]
    x = Truncated(dist, [low, low] if as_array else low, high).ppf(U[:, None])[:, 0]
    with mp.workdps(60):
        a, b = mp.mpf(low), mp.mpf(high)
        below = np.array([float(mass(a, mp.mpf(each)) / mass(a, b)) for each in x])
        above = float(mass(mp.mpf(x[-1]), b) / mass(a, b))
    assert_allclose(below, U, rtol=0, atol=2e-11)
    assert_allclose([below[0], above], [U[0], 1 - U[-1]], rtol=0.01)


@pytest.mark.parametrize(
    ("dist", "low", "high"),
    [
        (stats.poisson(4), 1, INF),
        (stats.poisson(4), 2.5, 7.5),
        (stats.poisson(4), 60, INF),
        (stats.poisson(4), 900, INF),
        (stats.poisson(1e-9), 1, INF),
        (stats.poisson(3000), -INF, 100),
        (stats.poisson(1e6), 1e6, 1e6 + 1),
        (stats.poisson(4, loc=-3), -2, 0),
        (stats.hypergeom(50, 20, 15), 9, INF),
        (stats.zipf(3), 10**4, 2 * 10**4),
    ],
)
def test_counts(dist, low, high, rng):
    k = np.arange(np.ceil(max(low, dist.support()[0])), min(high, max(low, 0) + 10**4) + 0.1)
    masses, sampler = special.softmax(dist.logpmf(k)), Truncated(dist, [low, low], high)
    u = rng.random(500)
    assert_array_equal(sampler.ppf(u[:, None])[:, 1], k[masses.cumsum().searchsorted(u)])
    x = Truncated(dist, low, high).sample(10**4, rng=rng)
    assert (x.dtype, x.min() >= k[0], x.max() <= high) == (np.int64, True, True)
    assert sampler.ppf(0)[0] == k[0]


def test_fit_and_its_power(rng):
    """Bounds that are off by 1% are rejected."""
    assert_fits(Truncated(stats.expon(), 3, 5).sample(10**6, rng=rng), stats.truncexpon(2, 3))
    wrong = Truncated(stats.expon(), 3, 4.98).sample(10**6, rng=rng)
    assert p_value(wrong, stats.truncexpon(2, 3)) < ALPHA
    x = Truncated(stats.poisson(4), 2, 7).sample(10**6, rng=rng)
    assert_counts(np.bincount(x)[2:], stats.poisson.pmf(np.arange(2, 8), 4))


def test_parameters_for_each_element(rng):
    scale, low = (
        rng.uniform(1, 9, 10**5),
        rng.exponential(1000, 10**5) * (np.arange(10**5) % 99 == 0),
    )
    x = Truncated(stats.expon(scale=scale), low).sample(rng=rng)
    assert_fits((x - low) / scale, stats.expon())


def test_extreme_words_stay_finite_and_inside():
    words = np.array([0, 2**63 - 1, 2**63, 2**64 - 1], np.uint64)
    tails = elementwise(truncated._signed_tail, np.float64)(words)
    for dist, low, high, _ in CONTINUOUS.values():
        x = Truncated(dist, low, high)._values(tails.copy(), (4,), 0)
        assert np.isfinite(x).all()
        assert (np.diff([low, *x, high]) >= -1e-12 * abs(x[1])).all()


def test_a_mode_beyond_the_edge_is_not_missed():
    """The interval holds too little mass for SciPy's ppf, and most of that is far from its edge."""
    dist = stats.rv_histogram(([1, 1e-7, 0, 3e-7], [0, 1, 2, 1000, 1001]), density=False)
    assert_allclose(Truncated(dist, [1, 1], 2000).ppf([0.125, 0.625]), [1.5, 1000.5], rtol=1e-6)


def test_listed_values_and_fractional_locs():
    listed = stats.rv_discrete(values=([0.5, 1.5, 4], [0.2, 0.3, 0.5]))
    assert Truncated(listed, [1.5, 0], [4, 0.5]).ppf([[0.37], [0.38]]).tolist() == [
        [1.5, 0.5],
        [4, 0.5],
    ]
    assert set(Truncated(stats.poisson(3, loc=0.1), 1.1, 2.1).sample(99, rng=1)) == {1.1, 2.1}
    assert Truncated(stats.poisson(3), 2, 2).sample(rng=1) == 2


@newer
def test_scipys_newer_objects():
    gamma = stats.make_distribution(stats.gamma)
    for dist, classic in [
        (stats.Normal(mu=[0, 1], sigma=2), stats.norm([0, 1], 2)),
        (stats.Binomial(n=[9000, 4000], p=0.5), stats.binom([9000, 4000], 0.5)),
        (gamma(a=[2, 3]) * [1, 2] + 1, stats.gamma([2, 3], 1, [1, 2])),
    ]:
        ours, expected = (Truncated(each, [2, 2000]).ppf(U[:, None]) for each in (dist, classic))
        assert_allclose(ours, expected, rtol=1e-10)


def mixed():
    """Its elements take the kernel, the density and a table."""
    return Truncated(stats.gennorm(1, [[0], [1e-6]]), [1, 900, -1e-5], [2, INF, 2e-5])


@pytest.mark.parametrize(
    "make",
    [
        mixed,
        lambda: Truncated(stats.poisson([3, 3, 9]), [[1], [900]]),
        lambda: Truncated(stats.skewnorm(2), 1),
    ],
)
def test_stream_contract(make):
    sampler, shape = make(), (500, 2, 3)
    whole, rng = sampler.sample(shape, rng=1), fastrv.default_rng(1)
    assert_array_equal(
        np.concatenate([sampler.sample((n, 2, 3), rng=rng) for n in (1, 499)]), whole
    )
    assert rng.position == whole.size
    assert_array_equal(pickle.loads(pickle.dumps(sampler)).sample(shape, rng=1), whole)
    assert_array_equal(sampler.sample(rng=1, out=np.empty(shape, whole.dtype, "F")), whole)
    lazy = fastrv.dask.default_rng(1).sample(sampler, shape, chunks=(300, 1, 2))
    assert_array_equal(lazy.compute(), whole)
    ids = np.arange(6).reshape(2, 3) * 2**60
    lazy = fastrv.dask.default_rng(1).keyed(ids, chunks=2).sample(sampler)
    assert_array_equal(lazy.compute(), sampler.sample(rng=fastrv.default_rng(1).keyed(ids)))


def test_an_element_depends_on_its_own_parameters_and_on_no_thread():
    low = np.linspace(0, 9, 300_000)
    whole = Truncated(stats.gamma(2.5), low).sample(rng=fastrv.default_rng(1, threads=4))
    low[1::2] = 20
    changed = Truncated(stats.gamma(2.5), low).sample(rng=fastrv.default_rng(1, threads=1))
    assert_array_equal(changed[::2], whole[::2])


def test_scipys_cdf_is_only_a_guess(monkeypatch):
    expected = Truncated(stats.gamma(2.5), [1, 40], 41).sample(rng=1)
    for name in ("_cdf", "_sf"):
        right = getattr(type(stats.gamma), name)
        monkeypatch.setattr(type(stats.gamma), name, lambda *args, f=right: f(*args) * 0.999)
    assert_array_equal(Truncated(stats.gamma(2.5), [1, 40], 41).sample(rng=1), expected)


def test_arguments_are_copied_and_may_be_empty():
    shape, low = np.array([2.0, 3.0]), np.array([1.0, 2.0])
    sampler = Truncated(stats.skewnorm(shape), low)
    before = sampler.sample(rng=1)
    shape[:], low[:] = 9, 9
    assert_array_equal(sampler.sample(rng=1), before)
    assert Truncated(stats.gamma(np.ones((0, 2))), 1).sample().shape == (0, 2)


def test_as_a_part_of_other_samplers(rng):
    part, exact = Truncated(stats.expon(), 3), stats.expon(3)
    assert_fits(fastrv.Mixture([part]).sample(10**5, rng=rng), exact)
    assert_fits(fastrv.Copula([part, part], 0.5).sample(10**5, rng=rng)[:, 1], exact)
    for build in (fastrv.Mixture, lambda parts: fastrv.Copula(parts, 0)):
        with pytest.raises(ValueError, match=r"\[0\] must have scalar parameters"):
            build([mixed()])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((stats.norm(), 2, 1), "low must be <= high"),
        ((stats.norm(), 1, 1), "no mass from low=1.0 to high=1.0"),
        ((stats.norm(), INF), "no mass"),
        ((stats.norm(), [0, math.nan]), r"low must not be NaN.*index \(1,\)"),
        ((stats.norm(), 0, math.nan), "high must not be NaN"),
        ((stats.norm(0, 0), 1), "scale must be > 0"),
        ((stats.norm(INF), 1), "loc must be finite"),
        ((stats.gamma([1, -1]), 1), "legal values of a"),
        ((stats.gamma([1, 2, 3]), [1, 2]), "cannot broadcast"),
        ((stats.expon(), -2, [1, -1]), r"no mass from low=-2.0 to high=-1.0, at index \(1,\)"),
        ((stats.poisson(3), 1.2, 1.8), "no mass"),
        ((stats.poisson(0), 1), "no mass"),
        ((stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3])), 1.2, 1.5), "no mass"),
        ((stats.poisson(1e17), 1), r"counts beyond 2\*\*53"),
        ((stats.norm(), np.ma.array([1, 2], mask=[0, 1])), "low must have no masked"),
    ],
)
def test_bad_values(given, cause):
    with pytest.raises(ValueError, match=cause):
        Truncated(*given)


@pytest.mark.parametrize(
    "dist", [stats.gamma, stats.multivariate_normal([0, 0]), fastrv.Empirical([1])]
)
def test_bad_distributions(dist):
    with pytest.raises(TypeError, match="distribution must"):
        Truncated(dist, 0, 1)


def test_a_bad_size_moves_nothing(rng):
    with pytest.raises(ValueError, match=r"size \(2,\).*\(2, 3\)"):
        mixed().sample(2, rng=rng)
    assert rng.position == 0


SLOW = {"levy_stable", "studentized_range", "kstwo", "ksone", "gausshyper", "norminvgauss"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "shapes"),
    [x for x in distcont + distdiscrete if isinstance(x[0], str) and x[0] not in SLOW],
)
def test_every_distribution_of_scipy(name, shapes):
    dist = getattr(stats, name)(*shapes)
    low, high = dist.ppf([0.3, 0.95])
    is_discrete = hasattr(dist, "pmf")
    before = dist.cdf(low - is_discrete)
    expected = dist.ppf(before + U[1:-1] * 0.999 * (dist.cdf(high) - before))
    for lows in (low, [low, low]):
        found = Truncated(dist, lows, high).ppf(U[1:-1, None] * 0.999)[:, 0]
        assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


def test_few_counts_at_the_top_of_a_wide_range():
    u = np.array([0.2499, 0.2501, 0.7499, 0.7501])
    for n in (10**12, 2**52):
        assert_array_equal(Truncated(stats.randint(0, n), n - 4).ppf(u) - n, [-4, -3, -2, -1])


@pytest.mark.parametrize(
    "dist",
    [stats.uniform(-1e10, 2e10), stats.uniform(-1e10, 1e10 + 1e-3), stats.expon(-1e10, 1e10)],
)
def test_a_narrow_interval_far_from_loc(dist):
    assert_allclose(Truncated(dist, 0, 9e-4).ppf(U), 9e-4 * U, rtol=0, atol=1e-14)


def test_the_ends_of_listed_values():
    listed = stats.rv_discrete(values=([1, 5, 9], [0.2, 0.3, 0.5]))
    assert Truncated(listed, 2, [8, 99]).ppf([[0], [1]]).tolist() == [[5, 5], [5, 9]]


def test_a_change_of_the_users_distribution_is_noticed(rng):
    class Changing(stats.rv_continuous):
        def _pdf(self, x):
            return self.rate * np.exp(-self.rate * x)

    dist = Changing(a=0)
    dist.rate = 1
    sampler = Truncated(dist, [1, 2])
    assert_allclose(sampler.ppf(0.5), np.log(2) + np.array([1, 2]))
    dist.rate = 3
    with pytest.raises(ValueError, match="distribution has changed"):
        sampler.sample(rng=rng)


def test_draws_leave_the_filters_of_warnings_alone(monkeypatch):
    """Threads that changed them at once could leave all warnings off."""
    far = Truncated(stats.skewnorm(2), [1, 20])
    mixture = fastrv.Mixture([stats.norm(), stats.expon()])
    expected = far.sample(rng=1), mixture.ppf(U)
    monkeypatch.setattr(distributions, "quietly", None)
    assert_array_equal(np.hstack([far.sample(rng=1), mixture.ppf(U)]), np.hstack(expected))
