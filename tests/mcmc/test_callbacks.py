"""The functions of a chain mean what they mean in Python, and cannot damage it."""

import decimal
import math
import random

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fastrv import mcmc
from fastrv.mcmc import _chains
from tests.samplers import in_python
from tests.support import assert_fits

MU, TWO, START = np.array([5.0, -3.0]), 2, np.zeros((2, 2))


def tidy(x):
    return -0.5 * ((x[0] - MU[0]) ** 2 + (x[1] - MU[1]) ** 2)


def untidy(x):
    x[0] -= MU[0]
    x[1] -= MU[1]
    return -0.5 * (x[0] ** 2 + x[1] ** 2)


def untidy_gradient(x):
    for k in range(2):
        x[k] = MU[k] - x[k]
    return x


def untidy_proposal(x, s):
    x[s.integers(2)] += s.normal(0.1)
    return x


def untidy_proposal_logpdf(y, x):
    y[0] += y[1] - x[0] - x[1] - 0.1
    x[0] = math.nan
    return -0.5 * y[0] ** 2


def untidy_conditional(x, s):
    value = s.normal(x[1] / 2)
    x[1] = 1e9
    return value


def copying(function):
    return lambda x, *rest: function(
        x.copy(), *(a.copy() if isinstance(a, np.ndarray) else a for a in rest)
    )


RUNS = {
    "metropolis": lambda wrap, **named: mcmc.metropolis(wrap(untidy), START, 50, **named),
    "slice": lambda wrap, **named: mcmc.slice_sample(wrap(untidy), START, 50, **named),
    "hamiltonian": lambda wrap, **named: mcmc.hamiltonian(
        wrap(untidy), wrap(untidy_gradient), START, 50, **named
    ),
    "proposal": lambda wrap, **named: mcmc.metropolis(
        wrap(untidy),
        START,
        50,
        proposal=wrap(untidy_proposal),
        proposal_logpdf=wrap(untidy_proposal_logpdf),
        **named,
    ),
    "gibbs": lambda wrap, **named: mcmc.gibbs(
        [wrap(untidy_conditional), lambda x, s: x[1] / 2 + s.normal()], START, 50, **named
    ),
}


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.thorough
def test_a_function_may_edit_its_argument(name):
    expected, compiled, plain = (
        RUNS[name](wrap, warmup=0, rng=1) for wrap in (copying, lambda f: f, in_python)
    )
    assert (compiled.compiled, plain.compiled) == (True, False)
    assert_allclose(compiled.samples, expected.samples, 1e-9)
    assert_array_equal(plain.samples, expected.samples)


@pytest.mark.thorough
def test_the_chain_is_right_after_such_edits(rng):
    def logpdf(x):
        x -= MU
        return -0.5 * (x @ x)

    for run in (mcmc.metropolis, mcmc.slice_sample):
        last = run(logpdf, np.zeros((3000, 2)), 1, warmup=500, rng=rng).samples[:, 0]
        assert_fits(last - MU, stats.norm())


@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x: -0.5 * x[0] ** 2 * TWO**-2,
        lambda x: -0.5 * x[0] ** 2 * pow(TWO, -2),
        lambda x: -0.5 * x[0] ** 2 / 4 if abs(x[0]) < 4 else -0.5 * x[0] ** 2 * TWO**-2,
        lambda x: -decimal.Decimal(x[0] ** 2 / 8),
    ],
)
def test_the_chain_is_pythons(logpdf):
    chains, expected = (
        mcmc.metropolis(f, [[0]], 300, warmup=100, rng=1)
        for f in (logpdf, in_python(lambda x: -(x[0] ** 2) / 8))
    )
    assert not chains.compiled
    assert_array_equal(chains.samples, expected.samples)


@pytest.mark.parametrize(
    ("seed", "conditional"),
    [
        (np.random.seed, lambda x, s: np.random.normal()),
        (np.random.seed, lambda x, s: float(np.random.random() < 0.02)),
        (random.seed, lambda x, s: random.random()),
    ],
)
def test_another_generator_draws_as_in_python(seed, conditional):
    seed(1)
    chains = mcmc.gibbs([conditional], [[0.0]], 200, warmup=0, rng=1)
    seed(1)
    assert chains.samples.ravel().tolist() == [conditional(None, None) for _ in range(200)]


@pytest.mark.parametrize("wrap", [lambda f: f, in_python])
@pytest.mark.thorough
def test_an_array_of_one_number_is_a_number(wrap):
    def run(logpdf, gradient):
        return mcmc.hamiltonian(wrap(logpdf), wrap(gradient), [[0.0]], 20, warmup=0, rng=1)

    expected = run(lambda x: -(x[0] ** 2) / 2, lambda x: -x)
    chains = run(lambda x: -(x**2) / 2, lambda x: -x[0])
    assert chains.compiled == expected.compiled
    assert_allclose(chains.samples, expected.samples, 1e-9)
    with pytest.raises(TypeError, match="must return one number"):
        mcmc.metropolis(wrap(lambda x: -(x**2) / 2), START, 9)


def test_a_gradient_that_shrinks_is_no_read_past_its_end():
    with pytest.raises(ValueError, match="same length as x"):
        mcmc.hamiltonian(tidy, njit(lambda x: (MU - x)[: 1 if x[0] > 1 else 2]), START, 99, rng=1)


@pytest.mark.parametrize("name", ["slice", "hamiltonian"])
def test_a_slow_step_runs_in_python_and_gives_the_same_chain(name, monkeypatch):
    expected = RUNS[name](lambda f: f, warmup=200, rng=1)
    monkeypatch.setattr(_chains, "_DEAF", 0)
    assert_array_equal(RUNS[name](lambda f: f, warmup=200, rng=1).samples, expected.samples)
