"""Compound sums."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
import fastrv.dask
from fastrv import Compound
from tests.support import (
    ALPHA,
    assert_counts,
    assert_fits,
    assert_independent,
    assert_mean,
    counts_p_value,
)


@pytest.mark.parametrize("count", [1, 4, 5, 31, 32, 33, 1024, 1025])
def test_a_fixed_number_of_exponentials_is_a_gamma(count, rng):
    x = Compound(count, stats.expon(1, 2)).sample(min(10**7 // count, 10**5), rng=rng)
    assert_fits(x, stats.gamma(count, count, 2))
    assert_independent(x[1::2], x[:-1:2])


def test_every_term_counts_once():
    """Constant terms give the counts back, on each side of each change of method."""
    values = [0, 1, 3, 4, 5, 31, 32, 33, 47, 48, 1023, 1024, 1025, 2**16, 2**16 + 1, 200_001]
    x = Compound(fastrv.Discrete(values), 1).sample(400, rng=1)
    assert sorted(set(x)) == values


def test_the_terms_of_a_long_sum_are_independent(rng):
    """Repeated terms would raise the variance."""
    x = Compound(140_000, stats.norm()).sample(400, rng=rng)
    assert_mean(x * x / 140_000, 1)


def panjer(mean, masses, n):
    """Return the distribution of a compound Poisson sum of terms on the integers."""
    found = [math.exp(mean * (masses[0] - 1))]
    for total in range(1, n):
        j = np.arange(1, min(total, len(masses) - 1) + 1)
        found.append(mean / total * (j * masses[j] * np.take(found, total - j)).sum())
    return np.array(found)


@pytest.mark.parametrize("mean", [2, 32])
def test_a_layer_against_panjers_recursion(mean, rng):
    """A mean that is 1% off is rejected."""
    sampler = Compound(stats.poisson(mean), stats.geom(0.3), deductible=2, limit=5)
    masses = np.diff(stats.geom.cdf(np.arange(2, 7), 0.3), prepend=0, append=1)
    x = sampler.sample(10**6, rng=rng).astype(int)
    low, high = (0, 18) if mean == 2 else (10, 110)

    def binned(mean):
        return np.diff(panjer(mean, masses, high).cumsum()[low:], prepend=0, append=1)

    counts = np.bincount(x.clip(low, high) - low)
    assert_counts(counts, binned(mean))
    assert counts_p_value(counts, binned(1.01 * mean)) < ALPHA


def test_negative_terms_stay_so_without_a_deductible(rng):
    assert Compound(3, -2, limit=5).sample(rng=rng) == -6
    assert Compound(3, -2, deductible=0).sample(rng=rng) == 0
    assert Compound(40, 7, deductible=1, limit=0).sample(rng=rng) == 0


def test_an_infinite_term_stays_in_its_own_total(rng):
    x = Compound(fastrv.Discrete([0, 1, 40]), fastrv.Discrete([1, math.inf], [99, 1])).sample(
        9999, rng=rng
    )
    assert set(x) == {0, 1, 40, math.inf}
    assert_mean(x == math.inf, (0.01 + 1 - 0.99**40) / 3)


PARTS = {
    "built in": lambda: (stats.nbinom(1, 0.03), stats.lognorm(1)),
    "samplers": lambda: (
        fastrv.Mixture([0, fastrv.Truncated(stats.poisson(30), 1)]),
        fastrv.Mixture([fastrv.Histogram([0, 1], [1]), fastrv.Truncated(stats.expon(), 1)]),
    ),
    "nested": lambda: (
        Compound(stats.poisson(3), stats.poisson(9)),
        Compound(stats.poisson(2), stats.expon()),
    ),
    "in Python": lambda: (stats.poisson(30), fastrv.Inversion(ppf=stats.expon.ppf)),
}
MEANS = {
    "built in": 0.97 / 0.03 * math.exp(0.5),
    "samplers": 15 * 1.25,
    "nested": 54,
    "in Python": 30,
}


@pytest.mark.parametrize("name", PARTS)
def test_stream_contract(name):
    sampler = Compound(*PARTS[name]())
    whole, rng = (
        sampler.sample(70_000, rng=fastrv.default_rng(1, threads=4)),
        fastrv.default_rng(1, threads=1),
    )
    assert_mean(whole, MEANS[name])
    assert_array_equal(np.hstack([sampler.sample(n, rng=rng) for n in (3, None, 0, 69_996)]), whole)
    assert rng.position == 70_000
    assert_array_equal(pickle.loads(pickle.dumps(sampler)).sample(99, rng=1), whole[:99])
    out = np.empty((9, 11), order="F")
    assert_array_equal(sampler.sample(rng=1, out=out).ravel(), whole[:99])
    lazy = fastrv.dask.default_rng(1).sample(sampler, (9, 11), chunks=5)
    assert_array_equal(lazy.compute(), out)


def test_ids_that_differ_only_in_their_top_bits_differ():
    sampler, ids = Compound(stats.poisson(32), stats.expon()), np.arange(-128, 128) << 56
    x = sampler.sample(rng=fastrv.default_rng(1).keyed(ids))
    assert np.unique(x).size == 256
    assert_array_equal(sampler.sample(rng=fastrv.default_rng(1).keyed(ids[::-3])), x[::-3])


def test_a_total_does_not_depend_on_its_neighbours_counts():
    """The same uniforms give the same counts, but for the largest."""
    few, many = (
        Compound(fastrv.Discrete([2, 50, last]), stats.expon()).sample(999, rng=1)
        for last in (0, 900)
    )
    assert 600 < np.count_nonzero(few) < 730
    assert_array_equal(many[few > 0], few[few > 0])


def test_memory_does_not_grow_with_the_terms():
    sampler = Compound(stats.poisson(10**7), stats.expon())
    sampler.sample(rng=1)
    tracemalloc.start()
    assert_allclose(sampler.sample(3, rng=1), 10**7, rtol=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2**20


@pytest.mark.parametrize(
    ("frequency", "named", "cause"),
    [
        (-1, {}, "negative"),
        (1.5, {}, "fraction"),
        (stats.expon(), {}, "fraction"),
        (stats.poisson(3, loc=-1), {}, "negative"),
        (stats.poisson(3, loc=0.5), {}, "fraction"),
        (stats.skellam(30, 1), {}, "negative"),
        (fastrv.Discrete([1, -1], [1, 1e-12]), {}, "negative"),
        (fastrv.Empirical([1, 2]), {}, "fraction"),
        (fastrv.Mixture([1, 0.5], [1, 1e-12]), {}, "fraction"),
        (stats.poisson([1, 2]), {}, "scalar parameters"),
        (stats.poisson(1e12), {}, r"whole numbers in \[0, 1e\+09\]"),
        (1, {"deductible": -1}, "deductible must be >= 0"),
        (1, {"limit": math.nan}, "limit must be >= 0"),
    ],
)
def test_refusals(frequency, named, cause):
    with pytest.raises(ValueError, match=cause):
        Compound(frequency, 1, **named)


def test_bad_kinds():
    with pytest.raises(TypeError, match="severity must draw single values"):
        Compound(1, stats.multivariate_normal([0, 0]))
    with pytest.raises(TypeError, match="frequency must be a fastrv sampler"):
        Compound("many", 1)


def test_a_count_that_is_too_large_changes_nothing(rng):
    sampler, out = Compound(fastrv.Discrete([1, 10**12], [1, 1e-5]), 1), np.zeros(10**6)
    with pytest.raises(ValueError, match=r"it drew 1e\+12"):
        sampler.sample(rng=rng, out=out)
    assert (rng.position, out.any()) == (0, False)
