"""Faults that other samplers have shipped, and a search for their kin over all legal parameters."""

import functools
import inspect
import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastrv
from fastrv._methods.catalogue import DISTRIBUTIONS
from tests.cases import ONE_OF_EACH
from tests.domains import DOMAINS, INF, MAX, N, counts, probability, scale, seeded
from tests.support import ALPHA, assert_counts, assert_fits, assert_mean


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@seeded
@given(st.data())
def test_any_legal_parameters_end_in_the_support(name, data):
    strategy, support = DOMAINS[name]
    parameters, draw = data.draw(strategy), getattr(fastrv.default_rng(5), name)
    low, high = support(*parameters) if callable(support) else support
    for x in (draw(*parameters, size=200), draw(*(np.full(200, p) for p in parameters), size=200)):
        assert ((x >= low) & (x <= high)).all()


@seeded
@given(st.lists(scale, min_size=1, max_size=5).filter(any))
def test_any_dirichlet_lies_on_the_simplex(alpha):
    x = fastrv.default_rng(5).dirichlet(alpha, 50)
    assert (x >= 0).all()
    assert not x[:, np.equal(alpha, 0)].any()
    np.testing.assert_allclose(x.sum(1), 1, rtol=1e-15)


@seeded
@given(counts, st.lists(probability, min_size=1, max_size=5).filter(any))
def test_any_multinomial_shares_out_everything(n, weights):
    p = np.divide(weights, sum(weights))
    x = fastrv.default_rng(5).multinomial(n, p, 20)
    assert (x >= 0).all()
    assert (x.sum(1) == n).all()
    assert not x[:, p == 0].any()


NO_LIMIT = {("vonmises", "mu"), ("beta", "a")}  # As in NumPy, infinity gives NaN.


def outcome(draw):
    """Return the values, or the error."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(draw(), float)
    except (ValueError, OverflowError, TypeError) as error:
        return error


@pytest.mark.parametrize("case", [c for c in ONE_OF_EACH if c.parameters], ids=str)
@pytest.mark.parametrize("odd", [math.nan, INF])
def test_nan_gives_nan_and_infinity_the_limit_unless_refused(case, odd, rng):
    names, n = list(inspect.signature(getattr(rng, case.name)).parameters), 4000
    for k, as_array in itertools.product(range(len(case.parameters)), (False, True)):

        def with_value(value, k=k, as_array=as_array):
            value = np.full(n, value) if as_array else value
            return case._replace(
                parameters=(*case.parameters[:k], value, *case.parameters[k + 1 :])
            )

        changed, start = with_value(odd), rng.position
        x = outcome(functools.partial(changed.draw, rng, n))
        numpys = getattr(np.random.default_rng(1), case.name, None)
        # NumPy's can loop for ever on an infinite parameter, so it is asked for no values.
        if numpys and isinstance(
            outcome(functools.partial(numpys, *with_value(odd, as_array=False).parameters, size=0)),
            Exception,
        ):
            assert isinstance(x, Exception), names[k]
        if isinstance(x, Exception):
            assert re.search(rf"\b{names[k]}\b", str(x)), x
            assert rng.position == start
        elif odd != odd or (case.name, names[k]) in NO_LIMIT:
            assert np.isnan(x).all(), names[k]
        else:
            near = outcome(functools.partial(with_value(1e200).draw, rng, n))
            x, near = (each.clip(-400, 400).round(9) for each in (x, near))
            assert stats.ks_2samp(x, near, method="asymp").pvalue > ALPHA, names[k]


@pytest.mark.parametrize(
    ("name", "parameters", "value"),
    [
        ("geometric", (1.0,), 1),
        ("normal", (3, 0), 3),
        ("gamma", (0,), 0),
        ("gamma", (2, 0), 0),
        ("weibull", (0,), 0),
        ("uniform", (2, 2), 2),
        ("poisson", (0,), 0),
        ("binomial", (0, 0.3), 0),
        ("binomial", (MAX, 1), MAX),
        ("binomial", (9, 0), 0),
        ("bernoulli", (1,), 1),
        ("bernoulli", (0,), 0),
        ("negative_binomial", (3, 1), 0),
        ("logseries", (0,), 1),
        ("zipf", (1e4,), 1),
        ("zipf", (INF,), 1),
        ("hypergeometric", (0, 0, 0), 0),
        ("hypergeometric", (4, 3, 7), 4),
        ("geometric", (1e-300,), MAX),
        ("integers", (MAX - 1, MAX), MAX - 1),
        ("gamma", (INF,), INF),
    ],
)
def test_degenerate_distributions(name, parameters, value, rng):
    draw = getattr(rng, name)
    assert draw(*parameters) == value
    assert (draw(*parameters, size=100) == value).all()
    assert (draw(*(np.full(100, p) for p in parameters)) == value).all()
    assert draw(*parameters, size=0).shape == (0,)


@pytest.mark.parametrize("arrays", [False, True])
@pytest.mark.parametrize(
    ("name", "parameters", "mean", "variance"),
    [
        ("poisson", (1e16,), 10**16, 1e16),
        ("poisson", (9e18,), 9 * 10**18, 9e18),
        ("binomial", (2**60, 0.5), 2**59, 2.0**58),
        ("binomial", (MAX, 0.75), 3 * MAX // 4, MAX * 3 / 16),
        ("negative_binomial", (1e17, 0.5), 10**17, 2e17),
    ],
)
def test_huge_counts_are_normal_and_half_odd(name, parameters, mean, variance, arrays, rng):
    x = getattr(rng, name)(*(np.full(N, p) if arrays else p for p in parameters), size=N)
    assert_fits((x - mean) / math.sqrt(variance), stats.norm())
    assert_counts(np.bincount(x % 16), np.ones(16))


@pytest.mark.parametrize(
    ("name", "p"), [("geometric", 1e-17), ("zipf", 1 + 1e-9), ("logseries", 1 - 2.0**-53)]
)
def test_huge_heavy_tailed_counts_keep_their_low_bits(name, p, rng):
    x = getattr(rng, name)(p, N)
    assert_counts(np.bincount(x[x > 2**50] % 16), np.ones(16))


def test_overflow_saturates_or_raises(rng):
    assert_mean(rng.geometric(1e-20, N) == MAX, math.exp(-(2.0**63) * 1e-20))
    with pytest.raises(ValueError, match="n is too large or p too small"):
        rng.negative_binomial(2**62, 0.1)


def test_tiny_shapes(rng):
    x = rng.dirichlet([1e-4] * 4, N)
    assert_counts(np.bincount(x.argmax(1)), np.ones(4))
    assert_counts(np.bincount(rng.dirichlet([1e-320, 3e-320], N).argmax(1)), np.array([1, 3]))
    assert not rng.beta(1e-49, 1e-40, 1000).any()
    assert_mean(rng.beta(1e-310, 3e-310, N), 0.25)
    assert_mean(rng.f(1e-300, 3e-300, N) == INF, 0.25)
    assert_fits(rng.log_gamma(1e-200, N) * -1e-200, stats.expon())
    assert_mean(
        rng.gamma(1e-3, 1e300, N) > 1e-100,
        -math.expm1(1e-3 * -400 * math.log(10) - math.lgamma(1.001)),
    )


@pytest.mark.parametrize(
    ("draw", "dist"),
    [
        (lambda rng: (rng.gamma(1e24, size=N) - 1e24) / 1e12, stats.norm()),
        (lambda rng: (rng.beta(1e20, 1e20, N) - 0.5) * 8e20**0.5, stats.norm()),
        (lambda rng: rng.beta(2, 1e300, N) * 1e300, stats.gamma(2)),
        (lambda rng: rng.f(3, INF, N) * 3, stats.chi2(3)),
        (lambda rng: rng.standard_t(INF, N), stats.norm()),
        (lambda rng: rng.wald(1e8, 1, N), stats.levy()),
        (lambda rng: rng.wald(1e300, 1e-10, N) * 1e10, stats.levy()),
        (lambda rng: (rng.wald(1, 1e20, N) - 1) * 1e10, stats.norm()),
        (lambda rng: rng.vonmises(0, 1e20, N) * 1e10, stats.norm()),
        (lambda rng: rng.vonmises(0, 1e308, N) * 1e154, stats.norm()),
        (lambda rng: rng.vonmises(1, 0, N), stats.uniform(-math.pi, math.tau)),
        (lambda rng: (rng.noncentral_chisquare(0.5, 1e20, N) - 1e20) / 2e10, stats.norm()),
        (lambda rng: rng.truncated_normal(-1e200, 1, 0, INF, N) * 1e200, stats.expon()),
        (lambda rng: rng.truncated_normal(0, 1e300, 1, 2, N), stats.uniform(1, 1)),
        (
            lambda rng: rng.truncated_normal(0, 1e308, -1e308, 1e308, N) / 1e308,
            stats.truncnorm(-1, 1),
        ),
        (lambda rng: rng.pareto(1e300, N) * 1e300, stats.expon()),
        (lambda rng: rng.binomial(MAX, 5 / MAX, N), stats.poisson(5)),
        (lambda rng: rng.binomial(np.full(N, MAX), 50 / MAX), stats.poisson(50)),
        (lambda rng: rng.geometric(1e-17, N) * 1e-17, stats.expon()),
        (lambda rng: rng.hypergeometric(10**9 - 1, 10**9 - 1, 40, N), stats.binom(40, 0.5)),
        (
            lambda rng: fastrv.random.RandomState(1).hypergeometric(2**46, 2**47, 9000, N),
            stats.binom(9000, 1 / 3),
        ),
        (
            lambda rng: rng.erlang(2000, size=20_000, method="log_product", dtype="f4"),
            stats.gamma(2000),
        ),
        (lambda rng: rng.poisson(2000, 20_000, method="product"), stats.poisson(2000)),
        (lambda rng: rng.poisson(1e5, N, method="inversion"), stats.poisson(1e5)),
    ],
)
def test_distributions_at_the_extremes(draw, dist, rng):
    assert_fits(draw(rng), dist)


def test_zipf_near_one_is_cut_to_int64(rng):
    octaves = np.log2(rng.zipf(1 + 1e-12, N)).astype(int)
    assert_counts(np.bincount(octaves)[20:63], np.ones(43))


def test_float32_weights_and_zero_weights(rng):
    p = np.float32([0.99, 0.99, *[1e-9] * 8, 0])
    p /= p.sum()
    assert rng.choice(11, N, p=p).max() < 10
    assert not rng.multinomial(10**15, p, 100)[:, -1].any()
