"""`correlate`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
from fastrv import correlate

WANTED = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])


def test_the_correlation_is_met_and_each_column_keeps_its_values(rng):
    """The bound is over six standard errors, and a third of what uncorrected scores would miss."""
    x = rng.lognormal(size=(200_000, 3))
    before, start, y = x.copy(), rng.position, correlate(x, WANTED, rng=rng)
    assert_allclose(stats.spearmanr(y).statistic, WANTED, atol=0.005)
    assert_array_equal(np.sort(y, 0), np.sort(before, 0))
    assert_array_equal(x, before)
    assert rng.position == start + x.size


def test_ties_count_by_mid_ranks(rng):
    n = 200_000
    x = np.column_stack([rng.poisson(1, n), rng.random(n) * rng.bernoulli(0.5, n), rng.random(n)])
    assert_allclose(stats.spearmanr(correlate(x, WANTED, rng=rng)).statistic, WANTED, atol=0.008)


def test_neither_threads_nor_the_given_order_matter(rng):
    x = rng.random((50_000, 3))
    expected = correlate(x, WANTED, rng=fastrv.default_rng(1, threads=1))
    assert_array_equal(
        correlate(np.sort(x, 0).T.copy().T, WANTED, rng=fastrv.default_rng(1, threads=4)), expected
    )
    assert not np.array_equal(correlate(x, WANTED, rng=2), expected)


def test_perfect_and_singular_matrices(rng):
    x = np.tile(np.arange(999)[:, None], 3) + 2**60
    y = correlate(x, [[1, 1, -1], [1, 1, -1], [-1, -1, 1]], rng=rng) - 2**60
    assert_array_equal(y[:, 1:], np.column_stack([y[:, 0], 998 - y[:, 0]]))
    with pytest.warns(RuntimeWarning, match="off by about 0.018"):
        y = correlate(x - 2**60, -0.5, rng=rng)
    assert_allclose(stats.spearmanr(y).statistic[0, 1], -0.48, atol=0.05)


@pytest.mark.parametrize("n", range(5))
def test_few_rows(n, rng):
    x = rng.random((n, 3))
    assert_array_equal(np.sort(correlate(x, WANTED, rng=rng), 0), np.sort(x, 0))


def test_a_data_frame_keeps_its_labels_and_dtypes(rng):
    columns = {
        "a": pd.array(rng.permutation(999) + 2**60, "Int64"),
        "b": rng.random(999, dtype="f4"),
        "c": pd.date_range("2020", periods=999),
    }
    frame = pd.DataFrame(columns, index=np.arange(999)[::-1])
    wanted = pd.DataFrame(WANTED, [*"abc"], [*"abc"])
    result = correlate(frame, wanted, rng=1)
    assert result.index.equals(frame.index)
    assert result.dtypes.equals(frame.dtypes)
    assert all(sorted(result[name]) == sorted(frame[name]) for name in frame)
    ranks = np.argsort(
        np.argsort(correlate(np.tile(np.arange(999)[:, None], 3), WANTED, rng=1), 0), 0
    )
    assert_array_equal(np.argsort(np.argsort(result["b"].to_numpy())), ranks[:, 1])
    with pytest.raises(ValueError, match="must be in the order of"):
        correlate(frame[[*"bac"]], wanted)


@pytest.mark.parametrize(
    ("samples", "correlation", "cause"),
    [
        ([[1, 2], [3, np.nan], [5, 6]], 0.5, "no NaN.*row 1 of column 1"),
        (np.ma.array([[1, 2], [3, 4]], mask=[[0, 0], [1, 0]]), 0.5, "no masked"),
        ([1, 2, 3], 0.5, r"shape \(n, d\)"),
        (np.eye(2), WANTED, "has 2 columns"),
        (np.eye(3), -0.9, "positive semidefinite"),
        ([[1, 2], [1, 3], [1, 4]], 0.5, "column 0 is constant"),
        (np.column_stack([np.arange(99), np.arange(99) < 2]), 0.9, "attainable range"),
    ],
)
def test_refusals_move_nothing(samples, correlation, cause, rng):
    with pytest.raises(ValueError, match=cause):
        correlate(samples, correlation, rng=rng)
    assert rng.position == 0


def test_a_polars_frame_keeps_its_dtypes():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"a": np.arange(99) + 2**60, "b": np.arange(99.0)})
    result = correlate(frame, -1, rng=1)
    assert (result.schema, (result["a"] - 2**60 + result["b"]).to_list()) == (
        frame.schema,
        [98] * 99,
    )
    assert frame["b"].is_sorted()
    with pytest.raises(ValueError, match="row 1 of column 0"):
        correlate(polars.DataFrame({"a": [1, None], "b": [1, 2]}), 0)


def test_dates_are_ranked_and_text_is_refused():
    dates = {
        "a": pd.date_range("2020", periods=9, tz="UTC"),
        "b": pd.period_range("2020", periods=9, freq="M"),
    }
    result = correlate(pd.DataFrame(dates), 1, rng=1)
    assert result.sort_values("a", ignore_index=True).equals(pd.DataFrame(dates))
    with pytest.raises(TypeError, match="column 1 has '10'"):
        correlate(pd.DataFrame({"a": [1, 2], "b": ["10", "9"]}), 0.5)
