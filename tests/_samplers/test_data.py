"""Data in other containers and other kinds of number give what clean input gives."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
from fastrv import mcmc, processes

ODDS = {"a": 1, "b": 99}


def draws(sampler):
    return sampler.sample(1000, rng=1).tolist()


@pytest.mark.parametrize(
    "arguments",
    [
        (ODDS,),
        (Counter(ODDS),),
        (ODDS.keys(), ODDS.values()),
        (["a", "b"], {"b": 99, "c": 5, "a": 1}),
        (dict.fromkeys("ab", 7), [1, 99]),
        (iter("ab"), map(int, ["1", "99"])),
        (np.ma.array(["a", "?", "b"], mask=[0, 1, 0]), [1, 50, 99]),
        (["a", np.ma.masked, "b"], [1, 50, 99]),
        (["a", "?", "b"], np.ma.masked_invalid([1, np.nan, 99])),
        (["a", "?", "b"], np.ma.masked_less([1, -999, 99], 0)),
        (["a", "b"], [10**400, 99 * 10**400]),
        (["a", "b"], [Decimal("1e-400"), Decimal("99e-400")]),
    ],
)
def test_discrete(arguments):
    assert draws(fastrv.Discrete(*arguments)) == draws(fastrv.Discrete(["a", "b"], [1, 99]))


FORMS = {
    "view": lambda x: dict(enumerate(x)).values(),
    "generator": iter,
    "float32": np.float32,
    "longdouble": np.longdouble,
    "nothing masked": lambda x: np.ma.array(x, mask=False),
    "Decimal": lambda x: [Decimal(each) for each in x],
    "Fraction": lambda x: np.array([Fraction(each) for each in x]),
    "mpmath": lambda x: pd.Series([mpmath.mpf(each) for each in x]),
}
USES = {
    "weights": lambda x: draws(fastrv.Discrete("abc", x)),
    "data": lambda x: draws(fastrv.Empirical(x)),
    "steps": lambda x: draws(fastrv.Empirical(x, interpolate=False)),
    "edges": lambda x: draws(fastrv.Histogram(x, [1, 2])),
    "counts": lambda x: draws(fastrv.Histogram(range(4), x)),
    "u": lambda x: fastrv.Empirical([0, 1]).ppf(x),
    "points": lambda x: draws(fastrv.Inversion(pdf=lambda x: x, domain=(0, 1), points=x)),
    "log weights": lambda x: fastrv.importance_resample([1, 2, 3], x, 99, rng=1).samples,
    "times": lambda x: processes.brownian(x, rng=1),
    "drift": lambda x: processes.brownian([1], drift=x, rng=1),
    "initial": lambda x: processes.markov_chain(np.eye(3), 1, 99, initial=x, rng=1),
    "scale": lambda x: mcmc.metropolis(flat, np.zeros((1, 3)), 9, warmup=0, scale=x, rng=1).samples,
}


def flat(x):
    return 0.0


@pytest.mark.parametrize("use", USES)
@pytest.mark.thorough
def test_numbers_in_any_form(use):
    clean = [0.125, 0.25, 0.625]
    for form in FORMS.values():
        assert_array_equal(USES[use](form(clean)), USES[use](clean))
    if use != "weights":
        with pytest.raises(TypeError, match="is a mapping, which is ambiguous"):
            USES[use](dict(enumerate(clean)))
    if use not in ("weights", "data", "steps", "log weights"):
        with pytest.raises(ValueError, match="must have no masked entries"):
            USES[use](np.ma.array(clean, mask=[0, 1, 0]))


def test_what_is_masked_is_never_drawn():
    data = np.ma.array([1, 2, -999], mask=[0, 0, 1])
    assert draws(fastrv.Discrete(data)) == draws(fastrv.Discrete([1, 2]))
    for interpolate in (True, False):
        assert draws(fastrv.Empirical(data, interpolate)) == draws(
            fastrv.Empirical([1, 2], interpolate)
        )
    assert set(
        fastrv.importance_resample([7, 8, 9], np.ma.log([0.0, 1, 1]), 99, rng=1).samples
    ) == {8, 9}
    rows = np.ma.array([[1, 2], [3, 4], [5, 6]], mask=[[0, 0], [0, 1], [0, 0]])
    assert set(fastrv.importance_resample(rows, np.zeros(3), 99, rng=1).indices) == {0, 2}


@pytest.mark.parametrize(
    "values",
    [
        [2**63 + 1, 5, -1],
        [2**53 + 1, 0.5],
        [np.uint64(2**64 - 1), np.int8(-1)],
        ["a\0", "a"],
        range(2**63 - 1, 2**63 + 2),
        [Decimal("0.1"), Fraction(1, 3)],
    ],
)
def test_values_are_not_rounded(values):
    assert set(map(repr, draws(fastrv.Discrete(values)))) == set(map(repr, values))


def test_data_that_are_drawn_as_they_are_are_not_rounded():
    data = [2**63 + 1, 5, -1]
    assert set(draws(fastrv.Empirical(data, interpolate=False))) == set(data)


def test_a_set_of_strings_is_put_in_order():
    assert fastrv.Discrete(set("qwertyuiop")).values.tolist() == sorted("qwertyuiop")


@pytest.mark.parametrize("samples", [[1, "a"], [[1], [1, 2]], [2**63 + 1, -1]])
def test_resampling_keeps_samples_as_given(samples):
    result = fastrv.importance_resample(samples, [0, 0], 9, rng=1)
    assert result.samples.tolist() == [samples[k] for k in result.indices]


def test_exact_numbers_as_a_marginal():
    def sample(values):
        return fastrv.Copula([fastrv.Discrete(values)], [[1]]).sample(99, rng=1)

    assert_array_equal(sample([Decimal("2.5"), Fraction(1, 2)]), sample([2.5, 0.5]))


@pytest.mark.parametrize("columns", [1000, 3])  # With 3, the matrix is singular.
def test_a_correlation_matrix_from_float32(columns, rng):
    x = rng.normal(size=(5, columns)) + rng.normal(size=columns)
    rough, clean = np.corrcoef(x, dtype="f4"), np.corrcoef(x)
    assert (rough.diagonal() != 1).any()
    for matrix in (rough, rough.tolist()):
        solved = fastrv.Copula([stats.norm()] * 5, matrix).normal_correlation
        assert_allclose(solved, clean, atol=2e-5)
        ends = processes.brownian([1], 10**5, correlation=matrix, rng=1)[:, 0]
        assert_allclose(np.corrcoef(ends.T), clean, atol=6 / 10**2.5)  # 6 standard errors at most.


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fastrv.Discrete("ab", {"a": 1}), "no entry for the value.*'b'"),
        (lambda: fastrv.Discrete({"a": "x"}), "weights must be a real number"),
        (lambda: fastrv.Discrete(np.ma.array([1, 2], mask=[1, 0]), [1, 0]), "masked"),
        (lambda: fastrv.importance_resample([1], np.ma.log([0.0])), "masked"),
        (lambda: fastrv.Discrete("ab", [Decimal("NaN"), 1]), "NaN"),
    ],
)
def test_bad_data(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
