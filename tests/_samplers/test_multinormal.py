"""`MultivariateNormal`."""

import copy
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import fastrv
import fastrv.dask
from fastrv import MultivariateNormal
from tests.support import assert_fits

N = 50_000


def covariance(d, rank=None):
    a = np.random.default_rng(d).normal(size=(d, rank or 2 * d))
    return a @ a.T


@pytest.mark.parametrize("d", [1, 4, 9, 64])
def test_the_distribution(d, rng):
    mean, cov = np.arange(d), covariance(d)
    x = MultivariateNormal(mean, cov).sample(N, rng=rng) - mean
    assert_fits((x * np.linalg.solve(cov, x.T).T).sum(1), stats.chi2(d))
    assert_fits(x.sum(1), stats.norm(0, cov.sum() ** 0.5))


@pytest.mark.parametrize("d", [3, 8, 9, 16, 35])
def test_each_sum_runs_in_order_with_one_rounding_a_step(d):
    sampler = MultivariateNormal(np.arange(d) / 7, covariance(d))
    x, z = sampler.sample(7, rng=1), fastrv.default_rng(1).standard_normal((7, d))
    for i, j in np.ndindex(x.shape):
        total = 0.0
        for a, b in zip(sampler.factor[j], z[i], strict=True):
            total = float(Fraction(a) * Fraction(b) + Fraction(total))
        assert x[i, j] == sampler.mean[j] + total


@pytest.mark.parametrize("d", [4, 70])
def test_the_stream_contract(d):
    sampler, rng = MultivariateNormal(np.ones(d), covariance(d)), fastrv.default_rng(1)
    whole = sampler.sample(N, rng=fastrv.default_rng(1, threads=3))
    parts = [sampler.sample(size, rng=rng) for size in (3, None, 0, 13, N - 17)]
    assert_array_equal(np.vstack(parts), whole)
    assert rng.position == N * d
    assert_array_equal(sampler.sample(rng=1, out=np.empty((99, d), order="F")), whole[:99])
    lazy = fastrv.dask.default_rng(1).sample(sampler, (10, 10), chunks=3)
    assert_array_equal(lazy.compute().reshape(-1, d), whole[:100])
    for copied in (pickle.loads(pickle.dumps(sampler)), copy.deepcopy(sampler)):
        assert_array_equal(copied.sample(9, rng=1), whole[:9])


@pytest.mark.parametrize(("d", "rank"), [(3, 1), (40, 7), (200, 199)])
def test_a_singular_matrix_keeps_draws_in_its_range(d, rank):
    cov = covariance(d, rank)
    x = MultivariateNormal(np.zeros(d), cov).sample(100, rng=1)
    assert abs(x @ np.linalg.eigh(cov)[1][:, : d - rank]).max() < 1e-6 * abs(x).max()
    coarse = MultivariateNormal(np.zeros(d), cov.astype("f4"))
    assert_allclose(coarse.factor @ coarse.factor.T, cov, atol=1e-5 * cov.max())


def test_a_smooth_kernel_and_units_that_differ_by_many_orders():
    t, units = np.linspace(0, 1, 300), 10.0 ** np.array([-150, 0, 150, -8])
    for cov in (
        np.exp(-(np.subtract.outer(t, t) ** 2) / 0.1),
        covariance(4) * np.outer(units, units),
    ):
        factor, deviations = MultivariateNormal(cov[0] * 0, cov).factor, cov.diagonal() ** 0.5
        assert (abs(factor @ factor.T - cov) < 1e-10 * np.outer(deviations, deviations)).all()


@pytest.mark.parametrize("observed", [6, 15, 20, 30])
def test_the_posterior_of_a_gaussian_process(observed):
    def kernel(a, b):
        return np.exp(-(np.subtract.outer(a, b) ** 2) / 2)

    seen, t = np.linspace(0, 10, observed), np.linspace(0, 10, 300)
    prior = kernel(seen, seen) + 1e-10 * np.eye(observed)
    half = np.linalg.solve(np.linalg.cholesky(prior), kernel(seen, t))
    cov = kernel(t, t) - half.T @ half
    factor = MultivariateNormal(0 * t, cov).factor
    assert_allclose(factor @ factor.T, cov, rtol=0, atol=min(1e-8, 2e-3 * cov.max()))


def test_what_numpy_draws_from_in_silence_is_accepted(rng):
    """scikit-learn's posteriors are differences of numbers near 5e5."""
    process = pytest.importorskip("sklearn.gaussian_process")
    stream, t, accepted = fastrv.jit.stream(rng.streams(1), 0), np.linspace(0, 1, 50)[:, None], 0
    for x in rng.random((24, 10, 1)):
        model = process.GaussianProcessRegressor(
            process.kernels.RBF(0.5), normalize_y=True, optimizer=None
        )
        mean, cov = model.fit(x, 1000 * np.sin(6 * x[:, 0])).predict(t, return_cov=True)
        with warnings.catch_warnings(record=True, action="always") as caught:
            np.random.default_rng(1).multivariate_normal(mean, cov)
        if not caught:
            accepted, factor = accepted + 1, MultivariateNormal(mean, cov).factor
            assert_allclose(factor @ factor.T, cov, rtol=1e-6, atol=1e-7)
            spread = stream.multivariate_normal(mean, cov, 4000).var(0)
            assert_allclose(spread, cov.diagonal(), rtol=0.15, atol=1e-7)
    assert accepted > 20


def test_a_difference_that_is_nearly_all_noise(rng):
    process = pytest.importorskip("sklearn.gaussian_process")
    x, t = np.linspace(0, 5, 20)[:, None], np.linspace(0, 5, 50)[:, None]
    for kernel in (1e4 * process.kernels.RBF(2.0), process.kernels.DotProduct()):
        model = process.GaussianProcessRegressor(kernel, optimizer=None).fit(x, np.sin(x[:, 0]))
        mean, cov = model.predict(t, return_cov=True)
        factor = MultivariateNormal(mean, cov).factor
        assert_allclose(factor @ factor.T, cov, rtol=0, atol=1e-9)
        drawn = fastrv.jit.stream(rng.streams(1), 0).multivariate_normal(mean, cov)
        assert abs(drawn - mean).max() < 1e-3


@pytest.mark.parametrize("d", [2, 10, 60])
def test_the_edge_of_numpys_tolerance(d, rng):
    stream, even = fastrv.jit.stream(rng.streams(1), 0), np.ones((d, d))
    centring = np.eye(d) - even / d
    np.random.default_rng(1).multivariate_normal(
        even[0], centring - 4.9e-9 * even, check_valid="raise"
    )
    for make in (MultivariateNormal, stream.multivariate_normal):
        make(even[0], centring - 4.9e-9 * even)
        for wrong in (centring - 1e-7 * even, 1e-12 * (centring - 0.1 * even)):
            with pytest.raises(ValueError, match="semidefinite"):
                make(even[0], wrong)


def test_no_variance_gives_the_mean():
    assert (MultivariateNormal(np.arange(20), np.zeros((20, 20))).sample(9) == np.arange(20)).all()
    assert (MultivariateNormal([1, 2], [[0, 0], [0, 4]]).sample(9)[:, 0] == 1).all()


def test_its_arguments_and_attributes_are_copies():
    mean, cov = np.zeros(2), np.eye(2)
    sampler = MultivariateNormal(mean, cov)
    mean[:] = cov[:] = sampler.mean[:] = sampler.factor[:] = sampler.cov[:] = 9
    assert_array_equal(sampler.sample(rng=1), fastrv.default_rng(1).standard_normal(2))
    assert_array_equal(sampler.cov, np.eye(2))


@pytest.mark.parametrize(
    ("mean", "cov", "message"),
    [
        ([0, 0], [[1, 2], [2, 1]], "positive semidefinite, but its least eigenvalue is -1"),
        ([0, 0], [[1e-30, 2e-30], [2e-30, 1e-30]], "positive semidefinite"),
        ([0, 0], [[0, 1], [1, 0]], "positive semidefinite"),
        ([0, 0], [[1, 0], [0, -1]], r"semidefinite, but cov\[1, 1\] is -1"),
        ([0, 0], [[1e12, 0], [0, -0.5]], "positive semidefinite"),
        (
            [0] * 3,
            np.array([[2.5e9, 0, 0], [0, 0.01, 0.02], [0, 0.02, 0.01]], "f4"),
            "semidefinite",
        ),
        ([0] * 3, [[1e12, 0, 0], [0, 1, 0.9], [0, 0, 1]], "symmetric"),
        (pd.Series({"b": 1, "a": 0}), pd.DataFrame(np.eye(2), [*"ab"], [*"ab"]), "index of mean"),
        ([0, 0], [[1, 0.5], [0, 1]], r"symmetric, but cov\[0, 1\] is 0.5"),
        ([0, 0], [[1, 0], [0.5, 1]], "symmetric"),
        ([0, 0], [[1, 0], [0, np.nan]], "cov must be finite"),
        ([0, np.inf], np.eye(2), "mean must be finite"),
        ([0, 0, 0], np.eye(2), r"cov must have shape \(3, 3\)"),
        ([], [], "mean must be 1-D and not empty"),
    ],
)
def test_illegal_arguments(mean, cov, message):
    with pytest.raises(ValueError, match=message):
        MultivariateNormal(mean, cov)


def test_tol_admits_a_matrix_that_was_rounded():
    cov = covariance(5, 2).round(4)
    with pytest.raises(ValueError, match="raise tol from 1e-08"):
        MultivariateNormal(np.zeros(5), cov)
    factor = MultivariateNormal(np.zeros(5), cov, tol=1e-2).factor
    assert_allclose(factor @ factor.T, cov, atol=1e-2 * cov.max())


@pytest.mark.parametrize("d", [1, 3, 40])
def test_a_precision_matrix(d, rng):
    """Its variables have units that differ by many orders."""
    root, units = rng.normal(size=(d, 2 * d + 2)), np.geomspace(1e-100, 1e100, d)
    plain = root @ root.T
    sampler = fastrv.MultivariateNormal(
        np.arange(d) * units, precision=plain / units / units[:, None]
    )
    assert_allclose(sampler.cov / units / units[:, None] @ plain, np.eye(d), atol=1e-12)
    whole = sampler.sample(10**5, rng=fastrv.default_rng(1, threads=4))
    x = whole / units - np.arange(d)
    assert_fits(((x @ plain) * x).sum(1), stats.chi2(d))
    own, loaded = fastrv.default_rng(1), pickle.loads(pickle.dumps(sampler))
    assert_array_equal(np.vstack([loaded.sample(n, rng=own) for n in (None, 33, 66)]), whole[:100])


def test_a_sparse_precision_matrix_that_is_nearly_singular():
    """A random walk, whose covariance is min(i, j)."""
    d = 300
    precision = sparse.diags(
        [[-1.0] * (d - 1), [2.0] * (d - 1) + [1], [-1.0] * (d - 1)], [-1, 0, 1]
    )
    cov = fastrv.MultivariateNormal(np.zeros(d), precision=precision).cov
    assert_allclose(cov, np.minimum.outer(*[np.arange(1, d + 1)] * 2), rtol=1e-10)


@pytest.mark.parametrize(("d", "k"), [(3, 1), (3, 3), (40, 2), (40, 40), (3, 7)])
def test_a_factor(d, k, rng):
    factor, mean = rng.normal(size=(d, k)), np.arange(d)
    sampler = pickle.loads(pickle.dumps(fastrv.MultivariateNormal(mean, factor=factor)))
    assert_allclose(sampler.cov, factor @ factor.T, atol=1e-12)
    assert_allclose(sampler.factor @ sampler.factor.T, sampler.cov, atol=1e-12)
    if k <= d:
        z = fastrv.default_rng(1).normal(size=(99, d))[:, :k]
        assert_allclose(sampler.sample(99, rng=1), mean + z @ factor.T, atol=1e-12)


@pytest.mark.parametrize(
    ("named", "kind", "cause"),
    [
        ({}, TypeError, "exactly one"),
        ({"cov": np.eye(2), "factor": np.eye(2)}, TypeError, "exactly one"),
        ({"precision": np.ones((2, 2))}, ValueError, "precision must be positive definite"),
        ({"precision": [[1, 2], [2, 1]]}, ValueError, "least eigenvalue is -1"),
        ({"precision": [[1, 0.5], [0, 1]]}, ValueError, "precision must be symmetric"),
        ({"precision": np.eye(3)}, ValueError, r"precision must have shape \(2, 2\)"),
        ({"factor": np.ones((1, 2))}, ValueError, r"factor must have shape \(2, k\)"),
        ({"factor": [[np.nan], [1]]}, ValueError, "factor must be finite"),
    ],
)
def test_bad_precisions_and_factors(named, kind, cause):
    with pytest.raises(kind, match=cause):
        fastrv.MultivariateNormal([0, 0], **named)


def test_a_wide_factor_keeps_a_small_difference(rng):
    x = MultivariateNormal([0, 0], factor=[[1, 0, 0], [1, 1e-9, 0]]).sample(N, rng=rng)
    assert_fits(x[:, 1] - x[:, 0], stats.norm(0, 1e-9))
