"""R-hat and the effective sample size against ArviZ's, and the warning."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from fastrv import mcmc


def chains_of(samples):
    return mcmc.Chains(samples, np.ones(len(samples)), np.zeros(len(samples), int))


@pytest.mark.parametrize("draws", [4, 7, 10, 101, 2000])
@pytest.mark.parametrize("memory", [-0.9, 0, 0.9, 0.9999])
def test_against_arviz(memory, draws, rng):
    arviz = pytest.importorskip("arviz_stats.base").array_stats
    x = lfilter([1], [1, -memory], rng.normal(size=(4, draws)))
    columns = x, x.round(), x**5, x * [[1], [1], [1], [3]], x + np.arange(4)[:, None]
    found = chains_of(np.stack(columns, -1))
    for own, theirs in ((found.r_hat, arviz.rhat), (found.effective_sample_size, arviz.ess)):
        assert_allclose(own, [theirs(each, 0, 1) for each in columns], rtol=1e-9)


def bell(x):
    return -0.5 * (x * x).sum()


def narrow(x):
    return -0.5 * ((x[0] * 1e10) ** 2 + x[1] ** 2)


@pytest.mark.parametrize(
    ("logpdf", "initial", "draws", "message"),
    [
        (narrow, np.zeros((4, 2)), 5000, "R-hat is .* in coordinate 1"),
        (narrow, np.zeros((1, 2)), 5000, "effective sample size is . in coordinate 1"),
        (bell, np.eye(4, 30) * 1e6, 5000, "may not have converged"),
        (bell, np.zeros((4, 2)), 3, "fewer than 4 draws"),
        (lambda x: 0.0 if x[0] == 0 else -np.inf, np.zeros((2, 1)), 999, "hardly moved"),
        (lambda x: -(x[0] ** 2) if x[0] != 0.5 else 99.0, np.eye(200, 1) / 2, 5000, "hardly moved"),
    ],
)
@pytest.mark.thorough
def test_stuck_chains_warn(logpdf, initial, draws, message):
    with pytest.warns(mcmc.ConvergenceWarning, match=message) as caught:
        mcmc.metropolis(logpdf, initial, draws, rng=1)
    assert [each.filename for each in caught] == [__file__]


def test_divergences_warn():
    with pytest.warns(mcmc.ConvergenceWarning, match="trajectories diverged"):
        mcmc.hamiltonian(bell, lambda x: -x, np.ones((2, 1)), 50, warmup=0, step_size=1e3, rng=1)


@pytest.mark.parametrize("draws", [3000, 50_000])
def test_chains_that_have_mixed_do_not(draws):
    with warnings.catch_warnings(action="error"):
        chains = mcmc.metropolis(bell, np.zeros((4, 2)), draws, rng=1)
    assert (chains.r_hat < 1.01).all()
    assert (chains.effective_sample_size > draws / 4).all()
    stored = pickle.dumps(chains)
    assert b"_diagnostics" not in stored
    assert (pickle.loads(stored).r_hat == chains.r_hat).all()
