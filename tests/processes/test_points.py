"""Paths and copula vectors from given points."""

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import fastrv
from fastrv import processes as p
from tests.support import ROOT, assert_fits, environment

GRIDS = {
    "even": np.arange(1, 65) / 64,
    "odd": np.linspace(0, 3, 12),
    "uneven": np.array([0, 0, 1e-3, 0.002, 0.5, 0.5, 0.51, 3, 9.9, 10, 10]),
    "geometric": 2.0 ** np.arange(-20, 3),
    "one": np.array([2.0]),
    "still": np.zeros(3),
}
CORRELATION = np.array([[1, -0.6, 0.2], [-0.6, 1, 0.3], [0.2, 0.3, 1]])


def linear_map(process, times, components=1, **parameters):
    """Return the mean path, and what one standard deviation of each coordinate adds to it."""
    width = len(times) * components
    points = np.vstack([np.full(width, 0.5), special.ndtr(np.eye(width))])
    paths = process(times, uniforms=points, **parameters).reshape(width + 1, width)
    return paths[0], paths[1:] - paths[0]


@pytest.mark.parametrize("times", GRIDS.values(), ids=GRIDS)
def test_a_bridge_has_the_distribution_of_the_process(times):
    sigma, drift = np.array([0.2, 1, 3]), np.array([1, 0, -2])
    options = {"volatility": sigma, "drift": drift, "initial": 5, "correlation": CORRELATION}
    mean, effects = linear_map(p.brownian, times, 3, **options)
    wanted = np.kron(np.minimum.outer(times, times), CORRELATION * np.outer(sigma, sigma))
    assert_allclose(mean, 5 + np.outer(times, drift).ravel(), atol=1e-13)
    assert_allclose(effects.T @ effects, wanted, atol=1e-12)


@pytest.mark.parametrize("rate", [1e-9, 0.7, 1e4])
@pytest.mark.parametrize("times", GRIDS.values(), ids=GRIDS)
def test_so_does_that_of_a_reverting_process(times, rate):
    options = {"reversion": rate, "mean": 2, "volatility": 1.5, "initial": -1}
    mean, effects = linear_map(p.ornstein_uhlenbeck, times, **options)
    variance = -np.expm1(-2 * rate * np.minimum.outer(times, times)) * 1.5**2 / (2 * rate)
    assert_allclose(mean, 2 - 3 * np.exp(-rate * times), atol=1e-14)
    wanted = variance * np.exp(-rate * abs(np.subtract.outer(times, times)))
    assert_allclose(effects.T @ effects, wanted, atol=1e-13)


@pytest.mark.parametrize("times", GRIDS.values(), ids=GRIDS)
def test_earlier_coordinates_carry_more_variance(times):
    effects = linear_map(p.brownian, times, 2, volatility=[1, 1])[1].reshape(len(times), 2, -1, 2)
    assert (np.diff(abs(effects).max((1, 2, 3))) < 1e-7).all()
    assert_allclose(effects[0, :, -1], np.eye(2) * times[-1] ** 0.5)
    assert not effects[1:, :, -1].any()


def test_paths_stay_matched_when_the_horizon_moves(rng):
    u, times = rng.random((9, 21)), np.linspace(0, 1, 21)
    assert_allclose(p.brownian(times * 1.3, uniforms=u), p.brownian(times, uniforms=u) * 1.3**0.5)


def test_a_path_depends_on_its_own_point_alone(rng):
    u, times = rng.random((203, 22)), GRIDS["uneven"]
    options = {"drift": 0.1, "volatility": [0.2, 0.3], "initial": [100, 7]}
    paths = p.geometric_brownian(times, uniforms=u, **options)
    logs = p.brownian(times, uniforms=u, drift=[0.08, 0.055], volatility=[0.2, 0.3])
    assert_allclose(paths, [100, 7] * np.exp(logs), rtol=1e-14)
    assert (paths[:, 0] == [100, 7]).all()
    assert_array_equal(paths[:, 4], paths[:, 5])
    assert_array_equal(p.geometric_brownian(times, uniforms=u[77], **options), paths[77])
    cube = np.asfortranarray(u.reshape(7, 29, 22))
    assert_array_equal(
        p.geometric_brownian(times, uniforms=cube, **options), paths.reshape(7, 29, 11, 2)
    )
    assert p.geometric_brownian(times, uniforms=u[:0], **options).shape == (0, 11, 2)
    assert_array_equal(
        p.geometric_brownian(times, uniforms=u, out=u.reshape(paths.shape), **options), paths
    )


def test_memory_is_the_output_and_small_buffers(rng):
    u = rng.random((30_000, 64), "f4")
    p.brownian(GRIDS["even"], uniforms=u[:1])
    tracemalloc.start()
    paths = p.brownian(GRIDS["even"], uniforms=u)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < paths.nbytes + 10**6


def test_ends_give_finite_paths_and_an_unscrambled_start_is_pointed_out():
    assert_allclose(p.brownian([1, 1], uniforms=[[1, 0], [0, 1]])[:, 1], [8.2095, -8.2095], 1e-5)
    with pytest.warns(RuntimeWarning, match="scramble") as caught:
        paths = p.brownian(GRIDS["even"], uniforms=stats.qmc.Sobol(64, scramble=False).random(8))
    assert np.isfinite(paths).all()
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"uniforms": [[0.5, 0.5]]}, r"length 3, one for each of the 3 times, got shape \(1, 2\)"),
        ({"uniforms": [0.5] * 3, "drift": [0, 1]}, "length 6, .* each of the 2 components"),
        ({"uniforms": 0.5}, "length 3"),
        ({"uniforms": [0.5, 0.5, np.nan]}, "uniforms must be in .* got nan"),
        ({"uniforms": [0.5, 0.5, 1.5]}, "uniforms must be in .* got 1.5"),
        ({"uniforms": [0.5] * 3, "size": 1}, "takes the place of size and rng"),
        ({"uniforms": [0.5] * 3, "rng": 1}, "takes the place of size and rng"),
        ({"uniforms": [[0.5] * 3] * 2}, "must match out.shape"),
    ],
)
def test_bad_points(options, cause):
    out = np.zeros(3)
    with pytest.raises(ValueError, match=cause):
        p.brownian([1, 2, 3], out=out, **options)
    assert not out.any()


@pytest.fixture(scope="module")
def copula():
    return fastrv.Copula([stats.gamma(2), stats.norm(), stats.binom(80, 0.5)], CORRELATION)


def test_a_copula_turns_independent_points_into_its_distribution(copula, rng):
    """The correlations are within five standard errors: a false alarm has the chance 2e-6."""
    u = rng.random((200_000, 3))
    x = copula.ppf(u)
    assert_allclose(x[:, 0], stats.gamma(2).ppf(u[:, 0]), rtol=1e-5)
    assert_fits(x[:, 1], stats.norm())
    assert_fits(x[:, 2], stats.binom(80, 0.5))
    assert_allclose(np.corrcoef(x.T), CORRELATION, atol=5 / 200_000**0.5)
    assert_array_equal(copula.ppf(u[5].tolist()), x[5])
    assert_array_equal(
        copula.ppf(np.asfortranarray(u[:6].reshape(2, 3, 3))), x[:6].reshape(2, 3, 3)
    )


def test_the_ends_of_a_copula(copula):
    corners = np.array(np.meshgrid(*[[0, 0.5, 1]] * 3)).reshape(3, -1).T
    assert not np.isnan(copula.ppf(corners)).any()
    assert copula.ppf([[0, 0.5, 0.5], [1, 0.5, 0.5]]).tolist() == [
        [0, np.inf, 0],
        [np.inf, -np.inf, 80],
    ]
    own = fastrv.Inversion(ppf=lambda u: np.where(u > 0, u, np.nan), domain=(0, 1))
    assert fastrv.Copula([own, own], np.eye(2)).ppf([0, 1]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("u", "cause"),
    [([0.5, 0.5], "length 3, one for each marginal"), ([0.5, 0.5, np.nan], "with no NaN")],
)
def test_a_copula_refuses_bad_points(copula, u, cause):
    with pytest.raises(ValueError, match=cause):
        copula.ppf(u)


@pytest.mark.thorough
def test_sobol_points_cut_the_error_of_an_asian_option():
    """The example checks itself against a closed form. Each ratio is known to about 9%."""
    command = [sys.executable, ROOT / "examples" / "asian_option.py"]
    done = subprocess.run(command, env=environment(), capture_output=True, check=True)
    assert float(re.search(rb"Sobol points .* ([\d.]+)x", done.stdout)[1]) > 15


def test_a_negative_zero_is_zero():
    paths = [p.brownian([1, 2], uniforms=[0.5, zero]).tolist() for zero in (0.0, -0.0)]
    assert paths[0] == paths[1]


@pytest.mark.parametrize(
    "times", [np.arange(1, 4), np.arange(1, 65) / 64, [0.25, 0.5, 1, 2, 5, 10]]
)
def test_a_nudge_of_the_times_nudges_the_paths(times, rng):
    u, last = rng.random((9, len(times))), np.eye(len(times))[-1]
    for nudge in (1e-6 * last, -1e-6 * last, -1e-6, 1e-6 * rng.random(len(times))):
        moved = p.brownian(np.add(times, nudge), uniforms=u)
        assert abs(moved - p.brownian(times, uniforms=u)).max() < 1e-4


def test_the_first_number_leads_under_a_singular_correlation_too():
    matrix, u = [[1, -1, 0], [-1, 1, 0], [0, 0, 1]], [0.9, 0.3, 0.6]
    wanted = stats.norm.ppf([0.9, 0.1, 0.6])
    assert p.brownian([1], correlation=matrix, uniforms=u)[0] == pytest.approx(wanted, abs=1e-7)
    assert fastrv.Copula([stats.norm()] * 3, matrix).ppf(u) == pytest.approx(wanted, abs=1e-7)
