"""The functions of `fastrv.random` in compiled code."""

import threading

import numba
import numpy as np
import pytest
from numba import njit, prange
from numpy.testing import assert_array_equal
from scipy import stats

import fastrv
from fastrv import random
from fastrv.jit import stream
from tests.support import (
    ALPHA,
    assert_counts,
    assert_fits,
    assert_independent,
    mostly_long,
    run_python,
)

X, N = np.arange(10.0), 20_000
NUMBAS = [
    "random()",
    "random(3)",
    "ranf()",
    "sample((2,2))",
    "random_sample(size=2)",
    "rand()",
    "rand(2,3)",
    "randn()",
    "randn(2)",
    "randint(5)",
    "randint(1,5,3)",
    "randint(low=1,high=5,size=(2,1))",
    "uniform()",
    "uniform(3,1)",
    "uniform(3,1,2)",
    "normal(loc=1.,scale=2.)",
    "normal(1.,2.,None)",
    "normal(1.,2.,())",
    "choice(X)",
    "choice(5,2,replace=False)",
    "permutation(4)",
    "permutation(X)",
    "shuffle(X.copy())",
    "dirichlet((1.,2.))",
    "dirichlet([1.,2.],2)",
    "multinomial(5,[.5,.5])",
    "multinomial(5,(.5,.5),(2,))",
    "seed(3)",
    "beta(a=1.,b=2.)",
    "binomial(n=5,p=.5)",
    "chisquare(df=2.)",
    "exponential(scale=2.)",
    "f(dfnum=2.,dfden=3.)",
    "gamma(shape=2.)",
    "geometric(p=.5)",
    "gumbel(0.,1.)",
    "hypergeometric(5.,6.,3.)",
    "hypergeometric(5.,6,3,2)",
    "laplace()",
    "logistic(1.)",
    "lognormal(mean=0.,sigma=1.)",
    "logseries(p=.5)",
    "negative_binomial(n=3,p=.5)",
    "noncentral_chisquare(df=2.,nonc=1.)",
    "pareto(a=2.)",
    "poisson()",
    "power(a=2.)",
    "rayleigh(scale=2.)",
    "standard_cauchy()",
    "standard_exponential(2)",
    "standard_gamma(shape=2.)",
    "standard_normal(size=(1,2))",
    "standard_t(df=3.)",
    "triangular(left=0.,mode=1.,right=2.)",
    "vonmises(mu=0.,kappa=1.)",
    "wald(mean=1.,scale=2.)",
    "weibull(a=2.)",
    "zipf(a=2.)",
]


@pytest.mark.parametrize("call", mostly_long(NUMBAS))
def test_what_numba_compiles_for_numpy_compiles_to_the_same_distribution(call):
    numpys = f"own.{call}".replace("ranf", "rand").replace(".sample", ".random")
    expected = eval(f"[{numpys} for _ in range(N)]", {**globals(), "own": np.random.RandomState(1)})
    if expected[0] is None:  # Other tests see what a seed and a shuffle do.
        assert njit(eval(f"lambda: random.{call}"))() is None
        return
    seed(1)
    ours, expected = (
        np.array(njit(eval(f"lambda: [random.{call} for _ in range(N)]"))()),
        np.array(expected),
    )
    assert (ours.shape, ours.dtype) == (expected.shape, expected.dtype)
    for x, y in zip(ours.reshape(N, -1).T, expected.reshape(N, -1).T, strict=True):
        assert stats.ks_2samp(x, y, method="asymp").pvalue > ALPHA


@njit(nogil=True)
def seed(n):
    random.seed(n)


@njit(nogil=True)
def draws():
    return random.rand(), random.normal(), random.gamma(2.5, 1.0, 99)[8], float(random.randint(99))


def in_a_thread(function):
    results = []
    thread = threading.Thread(target=lambda: results.append(function()))
    thread.start()
    thread.join()
    return results[0]


@pytest.mark.parametrize("n", [0, 7, 2**40])
def test_a_compiled_seed_starts_our_stream_in_its_own_thread(n):
    s = stream(fastrv.default_rng(n).streams(1), 0)
    expected = s.random(), s.normal(), s.gamma(2.5, size=99)[8], s.integers(99)
    seed(n)
    random.seed(1)  # As in Numba, Python's seed is another's.
    others = {in_a_thread(draws) for _ in range(3)}
    assert draws() == expected == in_a_thread(lambda: seed(n) or draws())
    assert len(others | {expected}) == 4


def test_compiled_functions_under_prange():
    @njit(parallel=True)
    def model(out):
        for i in prange(len(out)):
            random.seed(i)
            for j in range(out.shape[1]):
                out[i, j] = random.uniform(3, 1)

    model(out := np.empty((1000, 100)))
    assert_fits(out, stats.uniform(1, 2))
    seed(999)
    assert njit(lambda: random.uniform(3, 1))() == out[999, 0]


@pytest.mark.thorough
def test_tiny_compiled_calls_fit():
    @njit
    def drawn(n):
        random.seed(1)
        rows = np.empty((n, 9))
        for row in rows:
            row[:2] = random.randn(2)
            row[2], row[3] = random.choice(X, (1, 2))[0, 1], random.choice(5, 3)[2]
            row[4], row[5] = random.hypergeometric(30, 20, 48), random.hypergeometric(9, 7, 5, 2)[1]
            row[6:] = random.permutation(3)
        return rows

    x = drawn(10**5)
    distributions = [stats.norm()] * 2 + [stats.randint(0, 10), stats.randint(0, 5)]
    distributions += [stats.hypergeom(50, 30, 48), stats.hypergeom(16, 9, 5)]
    for column, dist in zip(x.T, distributions, strict=False):
        assert_fits(column, dist)
    assert_independent(x[:, 0], x[:, 1])
    assert_counts(np.unique(x[:, 6:], axis=0, return_counts=True)[1], np.ones(6))


def test_compiled_functions_raise_as_numpy_does():
    with pytest.raises(ValueError, match="scale must be >= 0"):
        njit(lambda: random.normal(0, -1))()
    for call in (
        lambda: random.rand(2, -1),
        lambda: random.choice(0, 2),
        lambda: random.hypergeometric(1, 1, 3),
    ):
        with pytest.raises(ValueError, match="must be"):
            njit(call)()
    with pytest.raises(numba.TypingError, match="seed must be one int"):
        njit(lambda: random.seed(1.5))()


@pytest.mark.thorough
def test_compiled_functions_in_a_cache_and_after_a_fork(tmp_path):
    (tmp_path / "model.py").write_text(
        "import fastrv, numba\n"
        "@numba.njit(cache=True)\n"
        "def draw(n):\n"
        "    if n: fastrv.random.seed(n)\n"
        "    return fastrv.random.normal() + fastrv.random.rand(3)[2]\n"
    )
    code = f"""import os, sys; sys.path.insert(0, {str(tmp_path)!r})
from model import draw
print(draw(1), len(draw.stats.cache_hits), flush=True)
for _ in range(2):
    if not os.fork():
        print(draw(0), flush=True); os._exit(0)
    os.wait()
print(draw(0))"""
    cold, warm = run_python(code).split(), run_python(code).split()
    assert (cold[0], cold[1], warm[1], cold[4]) == (warm[0], "0", "1", warm[4])
    assert len({*cold[2:], *warm[2:]}) == 5


def test_a_callback_that_calls_the_module_runs_in_python():
    random.seed(1)
    chains = fastrv.mcmc.gibbs([lambda x, s: random.normal()], [[0.0]], 2, warmup=0, rng=1)
    assert not chains.compiled
    assert_array_equal(chains.samples.ravel(), fastrv.default_rng(1).normal(size=2))
