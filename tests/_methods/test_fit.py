"""Every exact method follows its distribution. See support.py for the false-alarm rate."""

import itertools

import numpy as np
import pytest
from scipy import stats

from fastrv._methods.catalogue import DISTRIBUTIONS
from tests.cases import CASES, EXACT, ONE_OF_EACH
from tests.support import (
    ALPHA,
    Z,
    assert_counts,
    assert_fits,
    assert_independent,
    assert_mean,
    counts_p_value,
    independence_p_value,
    p_value,
)

N = 10**6


def test_the_table_covers_every_distribution_and_method():
    covered = {(case.name, case.method) for case in CASES}
    for name, dist in DISTRIBUTIONS.items():
        assert {(name, method) for method in [None, *list(dist.methods)[1:]]} <= covered


@pytest.mark.parametrize("case", EXACT, ids=str)
def test_scalars(case, rng):
    assert_fits(case.draw(rng, N), case.dist)


@pytest.mark.parametrize("case", [case for case in EXACT if case.parameters], ids=str)
def test_arrays(case, rng):
    assert_fits(case.draw_arrays(rng.advance(N), N), case.dist)


@pytest.mark.parametrize("case", ONE_OF_EACH, ids=str)
def test_narrow_dtypes(case, rng):
    dtype = np.float32 if isinstance(case.draw(rng), float) else np.int32
    out = np.empty(N, dtype)
    assert case.draw(rng, dtype=dtype, out=out) is out
    assert_fits(out, case.dist)


def test_slightly_wrong_samplers_are_rejected(rng):
    z = rng.normal(size=N)
    assert p_value(z * 1.015, stats.norm()) < ALPHA
    assert p_value(z + 0.02, stats.norm()) < ALPHA
    assert p_value(z[abs(z) < 3.7], stats.norm()) < ALPHA
    assert p_value(rng.normal(size=N, method="approx_clt"), stats.norm()) < ALPHA
    assert p_value(rng.gamma(2.53, size=N), stats.gamma(2.5)) < ALPHA
    assert p_value(rng.poisson(100, N, method="approx_normal"), stats.poisson(100)) < ALPHA
    assert counts_p_value(np.bincount(rng.bernoulli(0.305, N)), [0.7, 0.3]) < ALPHA
    assert independence_p_value(z, rng.normal(size=N) + 0.02 * z) < ALPHA
    with pytest.raises(AssertionError):
        assert_mean(z + 0.01, 0)


@pytest.mark.parametrize(
    ("method", "error"),
    [("approx_power", 1.1e-3), ("approx_rational", 1.7e-4), ("approx_clt", 2.4e-3)],
)
@pytest.mark.thorough
def test_approximations_are_as_close_as_documented(method, error, rng):
    distance = stats.kstest(rng.normal(size=N, method=method), "norm").statistic
    assert distance < error + stats.kstwo.isf(ALPHA, N)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_box_muller_pairs_are_independent(dtype, rng):
    x, y = rng.standard_normal((N, 2), dtype).T
    assert_independent(x, y)
    assert_independent(x * x, y * y)
    assert_independent(x * x + y * y, np.arctan2(y, x))
    assert_fits(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("name", "dist"), [("standard_normal", stats.norm), ("standard_exponential", stats.expon)]
)
def test_far_tails(name, dist, dtype, rng):
    """Of 10**8 draws, those beyond the 1e-5 quantile."""
    out, edge = np.empty(10**7, dtype), dist.isf(1e-5)
    tail = np.concatenate([out[getattr(rng, name)(dtype=dtype, out=out) > edge] for _ in range(10)])
    assert abs(tail.size - 1000) < Z * 1000**0.5
    assert stats.kstest(dist.sf(tail) / 1e-5, "uniform").pvalue > ALPHA


def test_vonmises_wraps(rng):
    x = rng.vonmises(3.0 + 4 * np.pi, 1.0, N)
    assert abs(x).max() <= np.pi
    assert_fits((x - 3 + np.pi) % (2 * np.pi) - np.pi, stats.vonmises(1.0))


def test_integers_have_no_modulo_bias(rng):
    assert_counts(np.bincount(rng.integers(0, 100, N, "u1")), np.ones(100))
    assert_counts(np.bincount(rng.integers(0, 3 * 2**62, N, "u8").view("i8") >> 62 & 3), np.ones(3))
    assert_counts(np.bincount((rng.integers(0, 3 * 2**62, N, "u8") % 3).astype(int)), np.ones(3))
    assert_counts(np.bincount(np.frombuffer(rng.bytes(N), "u1")), np.ones(256))
    assert_counts(np.bincount(rng.integers(0, 1, N, bool, endpoint=True)), np.ones(2))


def order_counts(rows):
    return np.unique(rows, axis=0, return_counts=True)[1]


def test_all_orders_are_equally_likely(rng):
    for rows in (
        rng.permuted(np.tile(np.arange(4), (50_000, 1)), axis=1),
        rng.permuted(np.tile(np.arange(4), (50_000, 1)).T, axis=0).T,
        [rng.permutation(4) for _ in range(10_000)],
        [rng.choice(4, 3, replace=False) for _ in range(10_000)],
    ):
        assert_counts(order_counts(rows), np.ones(24))


def test_a_sample_without_replacement_is_the_start_of_a_permutation(rng):
    state, expected = rng.state, rng.permutation(5000)
    for k in (1, 600, 700, 5000):  # Sparse, and then dense.
        rng.state = state
        np.testing.assert_array_equal(rng.choice(5000, k, replace=False), expected[:k])


def test_weighted_choice(rng):
    p = rng.dirichlet(np.full(1000, 5.0))
    p[[0, 500, 999]] = 0
    assert_counts(np.bincount(rng.choice(1000, N, p=p / p.sum()), minlength=1000), p)


def test_weighted_choice_without_replacement_follows_successive_draws(rng):
    p = np.array([0.5, 0.3, 0.2, 0])
    rows = [rng.choice(4, 2, replace=False, p=p) for _ in range(20_000)]
    exact = [p[i] * p[j] / (1 - p[i]) for i, j in itertools.permutations(range(3), 2)]
    assert_counts(order_counts(rows), exact)


@pytest.mark.parametrize("k", [1, 700, 3000])
@pytest.mark.parametrize("kind", ["even", "rising", "falling", "sparse"])
def test_a_weighted_sample_of_a_long_population_has_the_largest_keys(kind, k, rng):
    steps = np.linspace(-740, 0, 10**5)
    p = {"even": 1 + 0 * steps, "rising": np.exp(steps), "falling": np.exp(steps[::-1])}.get(kind)
    p = np.isin(np.arange(10**5), np.arange(k) * 33 + 999) * 1.0 if p is None else p
    p, state = p / p.sum(), rng.state
    with np.errstate(divide="ignore"):
        expected = np.argsort(-rng.gumbel(size=p.size) - np.log(p))[:k]
    rng.state = state
    np.testing.assert_array_equal(rng.choice(p.size, k, False, p), expected)
    assert rng.position == p.size


def test_choice_with_a_row_of_weights_for_each_draw(rng):
    p = np.array([[0.2, 0.8, 0], [0, 0.5, 0.5]], np.float32)
    draws = rng.choice(3, (100_000, 2), p=p)
    for column, row in zip(draws.T, p, strict=True):
        assert_counts(np.bincount(column, minlength=3), row.astype(float))
    assert rng.choice(["a", "b"], p=np.eye(2)[[1, 0, 1]]).tolist() == ["b", "a", "b"]


@pytest.mark.parametrize("alpha", [[1, 2, 3], [0.1, 0.26, 0.2], [0.1, 0.24, 0.2]])
def test_dirichlet(alpha, rng):
    x = rng.dirichlet([alpha, [5, 5, 5]], (200_000, 2))
    np.testing.assert_allclose(x.sum(-1), 1, rtol=1e-15)
    for k, a in enumerate(alpha):
        assert_fits(x[:, 0, k], stats.beta(a, sum(alpha) - a))
    assert_fits(x[:, 1, 0], stats.beta(5, 10))


def test_multinomial(rng):
    p = [[0.2, 0.3, 0, 0.5], [0.6, 0.1, 0.3, 0]]
    x = rng.multinomial([4, 1000], p, (200_000, 2))
    assert (x.sum(-1) == [4, 1000]).all()
    outcomes, counts = np.unique(x[:, 0], axis=0, return_counts=True)
    assert_counts(counts, stats.multinomial(4, p[0]).pmf(outcomes))
    assert_fits(x[:, 1, 2], stats.binom(1000, 0.3))
    assert not x[:, 1, 3].any()


def test_multivariate_hypergeometric(rng):
    outcomes, counts = np.unique(
        rng.multivariate_hypergeometric([3, 0, 5, 4], 6, 200_000), axis=0, return_counts=True
    )
    assert_counts(counts, stats.multivariate_hypergeom([3, 0, 5, 4], 6).pmf(outcomes))


@pytest.mark.parametrize("method", ["svd", "eigh", "cholesky"])
@pytest.mark.parametrize("d", [3, 20])
def test_multivariate_normal(method, d, rng):
    roots, means = rng.normal(size=(2, d, d)), rng.normal(size=(2, d))
    covs, w = roots @ roots.mT, rng.normal(size=d)
    batch = rng.multivariate_normal(means, covs, (50_000, 2), method=method)
    shared = rng.multivariate_normal(means, covs[1], (50_000, 2), method=method)
    alone = rng.multivariate_normal(means[1], covs[1], 50_000, method=method, dtype=np.float32)
    for x in (batch[:, 1], shared[:, 1], alone):
        assert_fits(x @ w, stats.norm(means[1] @ w, np.sqrt(w @ covs[1] @ w)))
