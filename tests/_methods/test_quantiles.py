"""Inversion, against mpmath: over each whole range, in both tails and at the ends."""

import math
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import fastrv
from fastrv import transforms
from fastrv._drivers.elementwise import elementwise
from fastrv._math import count_quantile, student_quantile
from fastrv._methods import count_quantiles, poisson, table
from fastrv._methods.catalogue import DISTRIBUTIONS
from fastrv._methods.spec import Cascade
from tests import exact
from tests.cases import INVERSIONS
from tests.domains import DOMAINS, INF, MAX, seeded
from tools import fit_polynomials as fit

N = 150


def quantile(name, u, *parameters):
    return getattr(transforms, name)(u, *parameters, method="inversion")


def shapes(rng):
    """Most are of everyday sizes, and the rest reach the ends of a float's range."""
    low, high = np.array([(-1.3, 2.2)] * 6 + [(-5, 6)] * 2 + [(-30, 45), (-300, 308)]).T
    kind = rng.integers(10, size=N)
    return 10 ** rng.uniform(low[kind], high[kind])


def chances(rng):
    small = 10 ** rng.uniform(rng.choice([-1, -3, -15], N), 0)
    return np.where(rng.random(N) < 0.7, small, 1 - small)


def levels(rng):
    tails = 0.5 * 10 ** rng.uniform(rng.choice([-1, -1, -4, -15, -300], N), 0)
    return np.where((rng.random(N) < 0.5) & (tails > 1e-16), 1 - tails, tails)


def truncations(rng):
    """An edge is at 0, so that the distance from it must be right."""
    edge = rng.normal(size=N) * rng.choice([2, 2, 8, 1e6], N)
    width = np.where(rng.random(N) < 0.8, 10 ** rng.uniform(-4, 2, N) / (1 + abs(edge)), INF)
    flips = rng.random(N) < 0.5
    return -edge, np.ones(N), np.where(flips, -width, 0), np.where(flips, 0, width)


def failures(rng):
    n, p = np.minimum(shapes(rng), 1e17), chances(rng)
    return n, np.where((1 - p) * (n + 10 * n**0.5) < 9e18 * p, p, 0.5)


PARAMETERS = {
    "gamma": lambda rng: (shapes(rng), 10 ** rng.uniform(-3, 3, N)),
    "erlang": lambda rng: (np.ceil(shapes(rng)), np.ones(N)),
    "chisquare": lambda rng: (shapes(rng),),
    "beta": lambda rng: (shapes(rng), shapes(rng)),
    "f": lambda rng: (shapes(rng), shapes(rng)),
    "standard_t": lambda rng: (shapes(rng),),
    "lognormal": lambda rng: (rng.normal(0, 50, N), 10 ** rng.uniform(-3, 1.5, N)),
    "half_normal": lambda rng: (shapes(rng),),
    "truncated_normal": truncations,
    "poisson": lambda rng: (np.minimum(shapes(rng), 9e18),),
    "binomial": lambda rng: ((10 * np.minimum(shapes(rng), 9e17)).astype(int), chances(rng)),
    "negative_binomial": failures,
}
CONTINUOUS = [name for name in PARAMETERS if name not in exact.COUNTS]


def points(name):
    rng = np.random.default_rng(15)
    parameters, u = PARAMETERS[name](rng), levels(rng)
    rows = zip(*(column.tolist() for column in parameters), strict=True)
    return list(zip(rows, u.tolist(), quantile(name, u, *parameters).tolist(), strict=True))


@pytest.mark.parametrize("name", CONTINUOUS)
def test_twelve_digits(name):
    for parameters, u, x in points(name):
        assert exact.is_quantile(name, parameters, x, u), (parameters, u, x)


def test_the_check_sees_an_error_in_the_twelfth_digit():
    x = float(transforms.gamma(0.3, 2.5))
    assert not exact.is_quantile("gamma", (2.5, 1), x * (1 + 3e-12), 0.3)


@pytest.mark.parametrize("name", exact.COUNTS)
@pytest.mark.thorough
def test_counts_are_exact(name):
    for parameters, u, k in points(name):
        slack, after = 1e-12 * min(u, 1 - u), 2**80 if k == MAX else k
        assert exact.is_between(name, parameters, k - 1, after, u, slack=slack), (parameters, u, k)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *(("poisson", (lam,)) for lam in (0.3, 19.9, 20.0, 333.3, 1e6, 1e16)),
        *(("binomial", p) for p in ((39, 0.5), (41, 0.5), (900, 0.97), (2**62 + 1, 0.3))),
        *(("negative_binomial", p) for p in ((2, 0.3), (0.3, 1e-3), (14, 0.01), (1e17, 0.3))),
    ],
)
def test_counts_change_within_a_hair_of_each_step(name, parameters):
    counts = quantile(name, [1e-9, 0.01, 0.3, 0.6, 0.99], *parameters).tolist()
    with mp.workdps(80):
        steps = np.array([float(exact.TAILS[name](k, *parameters)[0]) for k in counts])
    assert quantile(name, steps * (1 - 1e-12), *parameters).tolist() == counts
    assert quantile(name, steps * (1 + 1e-12), *parameters).tolist() == [k + 1 for k in counts]


def test_a_u_on_a_step_takes_the_lower_count():
    assert quantile("binomial", np.array([1, 5, 11, 15]) / 16, 4, 0.5).tolist() == [0, 1, 2, 3]
    assert quantile("binomial", 0.5, [1, 101, 10**15 + 1], 0.5).tolist() == [0, 50, 5 * 10**14]
    assert quantile("negative_binomial", [0.5, 0.75], 1, 0.5).tolist() == [0, 1]


def test_the_bounds_on_the_expansions_hold():
    """At the cdf of k, the real number whose floor is taken should be k + 1."""
    rng, n = np.random.default_rng(1), 100_000
    size, p, z = 10 ** rng.uniform(-1, 5, n), 10 ** rng.uniform(-4, 0, n), rng.normal(0, 3, n)

    def at(mean, variance):
        return np.maximum(np.round(mean + z * np.sqrt(variance)), 0)

    def worst(function, wanted, *operands):
        place, doubt = elementwise(function, np.float64, np.float64)(*operands)
        is_used = (doubt < 0.5) & (doubt > 1e-8 + 1e-14 * k)  # Or this test's own error shows.
        assert is_used.sum() > 5000
        return (abs(place - wanted) / doubt)[is_used].max()

    k = at(size, size)
    tails = special.pdtr(k, size), special.pdtrc(k, size)
    assert worst(count_quantile.poisson_place, k + 1 - size, *tails, size, 0.0) < 0.7
    c, rare = np.ceil(size) + 1, p / 2
    k = np.minimum(at(c * rare, c * rare * (1 - rare)), c - 2)
    tails = special.betaincc(k + 1, c - 1 - k, rare), special.betainc(k + 1, c - 1 - k, rare)
    assert worst(count_quantile.binomial_place, k + 1 - c * rare, *tails, c, rare, 1 - rare) < 0.7
    odds = (1 - p) / p
    k = at(size * odds, size * odds / p)
    tails, centre = (
        (special.betainc(size, k + 1, p), special.betaincc(size, k + 1, p)),
        (size - 1) * odds,
    )
    assert (
        worst(count_quantile.binomial_place, k + 1 - centre, *tails, 1 - size, -odds, 1 + odds)
        < 0.7
    )
    x = np.where(z < 0, special.gammaincinv(size, tails[0]), special.gammainccinv(size, tails[1]))
    x[np.minimum(*tails) < 1e-200] = np.nan
    assert worst(count_quantiles.gamma_place, k + 1, x, size, p) < 0.7


def solved(method, word, *parameters):
    """Run a method on one word, by its last solver."""
    *problem, _ = elementwise(method.pose, *method.problem, np.int64)(np.uint64(word), *parameters)
    answer = elementwise(method.solvers[-1], np.float64, np.bool)(*problem)[0]
    return float(elementwise(method.finish, np.float64)(np.uint64(word), *parameters, answer))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("gamma", (1e-18, 1.0)),
        ("gamma", (2.5, 1.0)),
        ("beta", (1e-19, 3.0)),
        ("standard_t", (0.5,)),
    ],
)
def test_a_word_reaches_further_into_the_upper_tail_than_a_float(name, parameters):
    x = solved(DISTRIBUTIONS[name].methods["inversion"], 2**64 - 1, *parameters)
    assert 0 < x < INF
    assert exact.is_quantile(name, parameters, x, 1.0, 2.0**-64)


@pytest.mark.parametrize("name", ["gamma", "beta", "standard_t", *exact.COUNTS[1:]])
@pytest.mark.thorough
def test_each_solver_agrees_with_the_last_where_it_is_sure(name):
    method, rng = DISTRIBUTIONS[name].methods["inversion"], np.random.default_rng(2)
    assert isinstance(method, Cascade)
    draws = [(levels(rng), *PARAMETERS[name](rng)) for _ in range(400)]
    *problem, first = elementwise(method.pose, *method.problem, np.int64)(
        *map(np.hstack, zip(*draws, strict=True))
    )
    dtype = np.float64 if method.finish else np.int64
    is_solvable = not method.finish or np.minimum(*problem[2:]) < 1e4  # The rest have a series.
    *tries, (wanted, _) = (
        elementwise(solver, dtype, np.bool)(*problem) for solver in method.solvers
    )
    for number, (answer, is_sure) in enumerate(tries):
        is_sure &= (first <= number) & is_solvable
        assert is_sure.sum() > 500
        assert_allclose(answer[is_sure], wanted[is_sure], rtol=1e-12 if method.finish else 1e-15)


@pytest.mark.parametrize("name", PARAMETERS)
@seeded
@given(st.data())
def test_any_legal_parameters_give_rising_values_in_the_support(name, data):
    strategy, support = DOMAINS[name]
    parameters, u = data.draw(strategy), np.r_[0, 5e-324, 1e-99, 1:99:15j, 100 - 2e-14, 100] / 100
    low, high = support(*parameters) if callable(support) else support
    x = quantile(name, u, *parameters)
    assert ((x >= low) & (x <= high)).all()
    with np.errstate(all="ignore"):
        assert ((x[1:] >= x[:-1]) | (x[:-1] - x[1:] <= 2e-12 * abs(x[1:]))).all()


@pytest.mark.parametrize(
    ("name", "parameters", "ends"),
    [
        ("gamma", (2, 3), (0, INF)),
        ("gamma", (1e-300, 1e-300), (0, INF)),
        ("gamma", (0, 3), (0, 0)),
        ("gamma", (2, 0), (0, 0)),
        ("gamma", (INF, 1), (INF, INF)),
        ("erlang", (20,), (0, INF)),
        ("chisquare", (1e9,), (0, INF)),
        ("beta", (1e300, 1e-300), (0, 1)),
        ("f", (INF, INF), (0, INF)),
        ("standard_t", (INF,), (-INF, INF)),
        ("standard_t", (4,), (-INF, INF)),
        ("lognormal", (0, 2), (0, INF)),
        ("lognormal", (0, 0), (1, 1)),
        ("half_normal", (2,), (0, INF)),
        ("truncated_normal", (0, 1, 38, INF), (38, INF)),
        ("truncated_normal", (0.3, 7, -0.1, 0.7), (-0.1, 0.7)),
        ("truncated_normal", (), (-INF, INF)),
        ("poisson", (1e4,), (0, MAX)),
        ("poisson", (0,), (0, 0)),
        ("binomial", (1000, 0.5), (0, 1000)),
        ("binomial", (9, 0), (0, 0)),
        ("binomial", (9, 1), (9, 9)),
        ("binomial", (0, 0.5), (0, 0)),
        ("negative_binomial", (900, 0.5), (0, MAX)),
        ("negative_binomial", (3, 1), (0, 0)),
        ("pert", (-0.7, 0, 0.1), (-0.7, 0.1)),
        ("pert", (2, 2, 2), (2, 2)),
        ("uniform", (-0.7, 0.1), (-0.7, 0.1)),
        ("triangular", (-0.7, 0.1, 0.1), (-0.7, 0.1)),
        *((name, (0,), (0, 0)) for name in ("exponential", "rayleigh", "half_normal")),
        *((name, (3, 0), (3, 3)) for name in ("normal", "gumbel", "laplace", "logistic")),
    ],
)
def test_the_ends_are_those_of_the_support(name, parameters, ends):
    assert quantile(name, [0, 1, -0.0], *parameters).tolist() == [*ends, ends[0]]


def test_a_textbook_default_says_when_it_leaves_inputs_unused():
    with pytest.warns(RuntimeWarning, match='first 10 of the 99 .* pass method="inversion"'):
        transforms.binomial(np.full(99, 0.5), 10, 0.3)


def test_the_ends_of_a_table_are_those_of_its_distribution():
    assert fastrv.Inversion(stats.binom(100, 0.5)).ppf([0, 1]).tolist() == [0, 100]
    assert fastrv.Inversion(stats.poisson(1000), domain=(0.5, INF)).ppf(0) == 1


@pytest.mark.parametrize("name", [n for n in CONTINUOUS if n not in ("erlang", "truncated_normal")])
def test_a_nan_parameter_gives_nan(name):
    count = len(DISTRIBUTIONS[name].parameters)
    parameters = np.where(np.eye(count), np.nan, 2)[:, :, None]
    assert np.isnan(quantile(name, [0, 0.3, 1], *parameters)).all()


def test_symmetric_distributions_are_symmetric_to_the_bit():
    u, df = np.arange(1, 1024)[:, None] / 1024, [0.1, 1, 2, 5, 99, INF]
    assert_array_equal(transforms.standard_t(u, df), -transforms.standard_t(1 - u, df))
    assert_allclose(
        quantile("beta", 0.5, [1e-300, 0.5, 9, 1e99], [1e-300, 0.5, 9, 1e99]), 0.5, 1e-14
    )


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("binomial", (2**60, 0.5)), ("poisson", (1e18,)), ("negative_binomial", (1, 1e-17))],
)
def test_half_of_vast_counts_are_odd(name, parameters, rng):
    """Five standard errors: a false alarm has the chance 6e-7."""
    for x in (
        getattr(rng, name)(*parameters, size=10_000, method="inversion"),
        quantile(name, rng.random(10_000), *parameters),
    ):
        assert abs((x % 2).mean() - 0.5) < 0.025


@pytest.mark.parametrize("case", INVERSIONS, ids=str)
def test_the_generator_draws_the_quantile_of_its_uniform(case):
    drawn, u = case.draw(fastrv.default_rng(1), 3000), fastrv.default_rng(1).random(3000)
    if case.name == "poisson":  # It reads the halves of words.
        u = fastrv.default_rng(1).integers(2**26, size=3000) / 2**26
    assert_allclose(
        drawn,
        quantile(case.name, u, *case.parameters),
        rtol=1e-7 if case.name == "poisson" else 1e-10,
    )


def test_the_poisson_keeps_the_values_of_its_table():
    rng = np.random.default_rng(3)
    lam, half = 10 ** rng.uniform(-2, 5, 20_000), rng.integers(2**32, size=20_000, dtype="u4")
    word = rng.integers(2**64, size=20_000, dtype="u8")
    steps = (special.pdtr(np.floor(lam), lam) * (1 - 2.0**-41) * 2**64).astype("u8")[::2]
    half[::2], word[::2] = steps >> 32, steps << 32  # Between the table's step and the true one.
    method, walk = poisson.POISSON.methods["inversion"].general, table.without_table(poisson._TABLE)
    wanted = elementwise(walk.kernel, np.int64, np.bool)(half, word, lam)
    assert_array_equal(elementwise(method.kernel, np.int64, np.bool)(half, word, lam), wanted)
    quick, is_sure = elementwise(method.squeeze, np.int64, np.bool)(half, lam)
    assert is_sure[1::2].mean() > 0.99
    assert_array_equal(quick[is_sure], wanted[0][is_sure])


def test_broadcast_and_narrow_inputs_are_not_copied():
    u, shape = np.random.default_rng(1).random((2000, 1), "f4"), np.arange(1, 1001)
    for arguments in ((u, shape), (np.tile(u, 1000), 2)):
        transforms.gamma(*arguments)
        tracemalloc.start()
        x = transforms.gamma(*arguments)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < x.nbytes + 10**6
        assert_array_equal(x[:, 1], transforms.gamma(u[:, 0].astype(float), 2.0))


def test_out_may_be_a_parameter_of_a_method_that_reads_it_twice():
    mean = np.linspace(0, 1, 20_000)
    wanted = fastrv.default_rng(1).lognormal(mean, method="inversion")
    for _ in range(20):  # The later calls go by the fast path.
        out = mean.copy()
        fastrv.default_rng(1).lognormal(out, method="inversion", out=out)
        assert_array_equal(out, wanted)


def test_the_script_makes_the_fit_of_the_t():
    with mp.workdps(30):
        for found, stored in zip(fit.student_table(), student_quantile._FIT, strict=True):
            assert found == pytest.approx(stored, rel=0, abs=1e-16)


@pytest.mark.parametrize("u", [-1e-9, 1.0000001, math.nan, [0.5, INF]])
@pytest.mark.parametrize("name", ["gamma", "beta", "binomial"])
def test_a_bad_u_is_refused(name, u):
    with pytest.raises(ValueError, match=r"u must be in \[0, 1\], with no NaN, got"):
        quantile(name, u, 2, 0.5)


@pytest.mark.parametrize("name", ["lognormal", "normal", "geometric", "weibull", "gamma"])
@pytest.mark.parametrize(("place", "bad"), [(0, -1e-9), (0, 1.5), (0, math.nan), (1, -1.0)])
def test_a_long_call_finds_its_one_bad_argument(name, place, bad):
    given = np.full((2, 100_000), 0.5)
    given[place, 77_777] = bad
    with pytest.raises(ValueError, match=r"^u must be" if place == 0 else rf"must be .*={bad}"):
        quantile(name, given[0], *[given[1]] * len(DISTRIBUTIONS[name].parameters))
