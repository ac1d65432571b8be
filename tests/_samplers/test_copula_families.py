"""The families of copulas, against their cdfs in closed form."""

import itertools
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
import fastrv.dask
from fastrv._drivers.elementwise import elementwise
from fastrv._math import student_cdf
from fastrv._methods import archimedean
from tests.support import ALPHA, assert_counts, assert_fits, counts_p_value

UNIFORM = fastrv.Histogram([0, 1], [1])
FAMILIES = "gaussian", "t", "clayton", "gumbel", "frank"
EDGES = np.array([0, 1e-3, 0.02, 0.5, 0.98, 1 - 1e-3, 1])
# Each generator, and its inverse.
PSI = {
    "clayton": (lambda t, a: (1 + t) ** (-1 / a) if t > -1 else 0, lambda u, a: u**-a - 1),
    "gumbel": (lambda t, a: mp.exp(-(t ** (1 / a))), lambda u, a: (-mp.log(u)) ** a),
    "frank": (
        lambda t, a: -mp.log(mp.exp(-a - t) - mp.expm1(-t)) / a,
        lambda u, a: -mp.log1p((mp.exp(-a * u) - mp.exp(-a)) / mp.expm1(-a)),
    ),
}


def copula(family, tau, d=2, df=3):
    return fastrv.Copula(
        [UNIFORM] * d, tau, "kendall", family=family, df=df if family == "t" else None
    )


def cdf(family, tau, u, df=3):
    if min(u) == 0 or sorted(u)[1] == 1:
        return min(u)
    if family in PSI:
        with mp.workdps(40 if tau > 0 else 400):
            (psi, inverse), theta = PSI[family], mp.mpf(copula(family, tau).theta)
            return float(psi(sum(inverse(mp.mpf(each), theta) for each in u), theta))
    # Given the first, the second is a t with one more degree.
    df, r = 1e12 if family == "gaussian" else df, np.sin(np.pi * tau / 2)
    y = stats.t.ppf(max(u), df)

    def given(p):
        x = stats.t.ppf(p, df)
        return stats.t.cdf((y - r * x) / np.sqrt((df + x * x) * (1 - r * r) / (df + 1)), df + 1)

    nodes, weights = np.polynomial.legendre.leggauss(60)
    steps = np.r_[0, 0.1 ** np.arange(9), -(0.1 ** np.arange(9))]
    places = np.array([0, min(u), stats.t.cdf(y / r, df)])  # Where the integrand changes fast.
    cuts = np.unique(np.add.outer(places, min(u) * steps).clip(0, min(u)))
    return (
        given(cuts[:-1, None] + np.diff(cuts)[:, None] * (nodes + 1) / 2)
        @ weights
        @ np.diff(cuts)
        / 2
    )


def cells(x, family, tau, **named):
    """Return counts and masses of boxes that reach into the corners, with the rare ones pooled."""
    d = x.shape[1]
    masses = np.reshape(
        [cdf(family, tau, u, **named) for u in itertools.product(EDGES, repeat=d)],
        (EDGES.size,) * d,
    )
    for axis in range(d):
        masses = np.diff(masses, axis=axis)
    counts, is_common = np.histogramdd(x, [EDGES] * d)[0], masses * len(x) > 20
    pooled = np.argmin(masses[is_common])
    found = [each[is_common] for each in (counts, masses)]
    for own, each in zip(found, (counts, masses), strict=True):
        own[pooled] += each[~is_common].sum()
    return found


CASES = [(family, tau) for family in FAMILIES for tau in (1e-9, 0.5, 0.999, -0.4, -0.99)]


@pytest.mark.parametrize(("family", "tau"), [x for x in CASES if x[0] != "gumbel" or x[1] > 0])
def test_joint_tails(family, tau, rng):
    own = copula(family, tau)
    x = own.sample(10**6, rng=rng)
    assert_fits(x[:, 1], stats.uniform())
    assert_counts(*cells(x, family, tau))
    assert_counts(*cells(own.ppf(rng.random((10**5, 2))), family, tau))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_tau_that_is_off_by_a_hundredth_is_rejected(family, rng):
    assert counts_p_value(*cells(copula(family, 0.51).sample(10**6, rng=rng), family, 0.5)) < ALPHA


@pytest.mark.parametrize("df", [0.3, 50])
def test_other_degrees_of_freedom(df, rng):
    assert_counts(*cells(copula("t", 0.3, df=df).sample(10**6, rng=rng), "t", 0.3, df=df))


@pytest.mark.parametrize("family", PSI)
def test_three_of_many_dimensions(family, rng):
    own = copula(family, 0.6, 9)
    for x in (own.sample(3 * 10**5, rng=rng), own.ppf(rng.random((5 * 10**4, 9)))):
        assert_counts(*cells(x[:, [0, 7, 8]], family, 0.6))


@pytest.mark.parametrize("family", PSI)
@pytest.mark.parametrize("tau", [0.01, 0.7])
def test_conditional_quantiles(family, tau):
    own, u = copula(family, tau, 4), [0.3, 1e-9, 0.99, 0.4]
    with mp.workdps(120):
        (psi, inverse), theta = PSI[family], mp.mpf(own.theta)
        sums = np.cumsum([inverse(mp.mpf(x), theta) for x in own.ppf(u)])
        found = [
            mp.diff(lambda t: psi(t, theta), sums[k], k)
            / mp.diff(lambda t: psi(t, theta), sums[k - 1], k)
            for k in (1, 2, 3)
        ]
    assert_allclose(np.array(found, float), u[1:], rtol=1e-10)


@pytest.mark.parametrize("tau", [1e-9, 0.05, 0.06, 0.5, 0.999])
def test_franks_theta(tau):
    with mp.workdps(40):
        theta = mp.mpf(copula("frank", tau).theta)
        debye = mp.quad(lambda t: t / mp.expm1(t), [0, min(theta, 50), theta]) / theta
        assert float(1 - 4 / theta * (1 - debye)) == pytest.approx(tau, rel=1e-12, abs=0)


@pytest.mark.parametrize("df", [1e-3, 1, 4.5, 1e3, 1e12])
def test_the_cdf_of_t(df):
    z, table = -np.geomspace(1e-3, 30 if df > 9 else 1e60, 200), student_cdf.table(df)
    found = elementwise(student_cdf.student_cdf, np.float64)(
        z, np.log(df), float(df), table.ctypes.data
    )
    assert_allclose(found, stats.t.cdf(z, df), rtol=1e-11)


@pytest.mark.parametrize("family", FAMILIES)
def test_limits(family, rng):
    x = copula(family, 1, 3).sample(10**4, rng=rng)
    assert_allclose(x, x[:, [0, 0, 0]], atol=1e-13)
    assert_fits(x[:, 0], stats.uniform())
    if family != "gumbel":
        assert_allclose(copula(family, -1).sample(999, rng=rng).sum(1), 1, atol=1e-13)
    assert_fits(copula(family, 0, 1).sample(10**4, rng=rng), stats.uniform())
    hard = np.array([*itertools.product([0, 1e-300, 0.5, 1 - 2.0**-53, 1], repeat=3)])
    for tau in (0, 0.5, 1 - 1e-9):
        x = copula(family, tau, 3, df=0.01).ppf(hard)
        assert ((x >= 0) & (x <= 1)).all()
        assert_array_equal(x[:, 0], hard[:, 0])


def test_tiny_degrees_of_freedom(rng):
    own = copula("t", 0.5, 3, df=1e-4)
    for x in (own.sample(10**5, rng=rng), own.ppf(rng.random((10**4, 3)))):
        assert_fits(x[:, 2], stats.uniform())


def test_extreme_inputs_give_levels_inside():
    words = np.array([0, 2**63, 2**64 - 1], np.uint64)[:, None, None]
    first, second = np.array([0, 1e-19, 45.0])[:, None], np.array([0, 1e-19, 45.0])
    for size in (1e-30, 0.5, 1.0):
        alpha, theta = max(1 - size, 1e-30), 4 * size / max(1 - size, 1e-30)
        power = elementwise(archimedean._stable, np.float64)(words, first, alpha, size)
        v = elementwise(archimedean._logseries, np.float64)(words, first, theta)
        for kernel, given in [
            (archimedean._gumbel, (power, alpha)),
            (archimedean._frank, (v, theta)),
        ]:
            levels = elementwise(kernel, np.float64)(second, *given)
            assert ((levels > 0) & (levels < 1)).all()


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_a_matrix_of_taus(family):
    wanted = np.array([[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]])
    own = copula(family, wanted, 3)
    assert_allclose(own.normal_correlation, np.sin(np.pi / 2 * wanted), atol=1e-15)
    assert_counts(*cells(own.sample(10**5, rng=1)[:, ::2], family, -0.3))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("d", [2, 19])
def test_stream_contract(family, d):
    own, rng = copula(family, 0.4, d), fastrv.default_rng(1, threads=1).advance(1)
    whole = own.sample(70_000, rng=fastrv.default_rng(1, threads=4).advance(1))
    assert_array_equal(np.vstack([own.sample(n, rng=rng) for n in (3, None, 69_996)]), whole)
    assert rng.position == 1 + whole.size
    loaded, lazy = pickle.loads(pickle.dumps(own)), fastrv.dask.default_rng(1).advance(1)
    assert_array_equal(lazy.sample(loaded, 99, chunks=40).compute(), whole[:99])
    assert not np.isin(own.sample(99, rng=1), whole).any() or family == "gaussian"


def test_in_a_mixture(rng):
    mixture = fastrv.Mixture([copula("clayton", 0.5), copula("t", 0.5)], [1, 0])
    x = mixture.sample(10**5, rng=1)
    assert_counts(*cells(x, "clayton", 0.5))
    assert_array_equal(mixture.sample(9, rng=fastrv.default_rng(1).advance(200)), x[100:109])


@pytest.mark.parametrize(
    ("given", "named", "cause"),
    [
        ((0.5,), {"family": "clayton"}, "kind must be 'kendall' for the clayton family"),
        ((0.5, "spearman"), {"family": "t", "df": 3}, "kind must be 'kendall'"),
        ((0.5, "tau"), {}, "kind must be one of"),
        ((0.5, "kendall"), {"family": "joe"}, "family must be one of"),
        ((0.5, "kendall"), {"family": "t"}, "df must be given"),
        ((0.5, "kendall"), {"df": 3}, "df must be given"),
        ((0.5, "kendall"), {"family": "t", "df": 0}, "df must be > 0"),
        ((-0.1, "kendall"), {"family": "gumbel"}, r"in \[0, 1\] for the gumbel family"),
        ((-0.1, "kendall"), {"family": "frank"}, "more than two marginals"),
        ((1.1, "kendall"), {"family": "frank"}, r"in \[-1, 1\]"),
        (
            ([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], "kendall"),
            {"family": "clayton"},
            "the same for every pair",
        ),
        ((-0.4, "kendall"), {"family": "t", "df": 3}, "not jointly"),
    ],
)
def test_refusals(given, named, cause):
    with pytest.raises(ValueError, match=cause):
        fastrv.Copula([UNIFORM] * 3, *given, **named)
