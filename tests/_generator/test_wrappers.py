"""Units, masks, labels and time zones are honoured or refused, at every entry point."""

import collections
import tracemalloc
import types

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
from fastrv import mcmc, processes, transforms
from fastrv._generator import core

u = pytest.importorskip("astropy.units")
Masked = pytest.importorskip("astropy.utils.masked").Masked
ureg = pytest.importorskip("pint").UnitRegistry()
unyt = pytest.importorskip("unyt")
xr = pytest.importorskip("xarray")
da = pytest.importorskip("dask.array")


def last_hidden(x):
    return np.arange(np.size(x)).reshape(np.shape(x)) == np.size(x) - 1


def dates(x):
    if np.ndim(x) != 1:
        pytest.skip("a Series has one axis")
    return pd.Series(pd.to_datetime([0] * (len(x) - 1) + [None], utc=True))


def each(wrap):
    return lambda x: [wrap(item) for item in x] if np.ndim(x) else wrap(x)


# Each wraps the numbers x. These mean just x,
HONOURED = {
    "astropy": lambda x: (np.multiply(x, 0.25) / u.s) * (4 / 60 * u.min),
    "pint": lambda x: ureg.Quantity(np.multiply(x, 0.25), "1/s") * ureg.Quantity(4 / 60, "min"),
    "unyt": lambda x: unyt.unyt_array(np.multiply(x, 0.001), "km/m"),
    "a list of quantities": each(lambda x: np.multiply(x, 100) * u.percent),
    "pint in xarray": lambda x: xr.DataArray(ureg.Quantity(np.multiply(x, 100), "percent")),
    "an empty mask": lambda x: np.ma.array(x, mask=False),
    "a note of a unit": lambda x: xr.DataArray(x, attrs={"units": "km", "mask": "none"}),
}
# and these cannot be read as x.
UNITS = {
    "astropy": lambda x: x * u.km,
    "pint": lambda x: ureg.Quantity(x, "km"),
    "unyt": lambda x: unyt.unyt_array(x, "km"),
    "a list of quantities": each(lambda x: unyt.unyt_array(x, "km")),
    "pint in xarray": lambda x: xr.DataArray(ureg.Quantity(np.asarray(x), "km")),
}
MASKS = {
    "NumPy's": lambda x: np.ma.array(x, mask=last_hidden(x)),
    "astropy's": lambda x: Masked(np.array(x), mask=last_hidden(x)),
    "a masked quantity": lambda x: Masked(x * u.one, mask=last_hidden(x)),
    "in a list": lambda x: (
        list(np.ma.array(x, mask=last_hidden(x))) if np.ndim(x) else np.ma.masked
    ),
}


def stream(rng):
    return fastrv.jit.stream(fastrv.default_rng(1).streams(1), 0)


def legacy(rng):
    return fastrv.random.RandomState(rng.bit_generator)


def lazy(rng):
    return fastrv.dask.default_rng(rng)


ONE, TWO, P = 2.5, np.array([1.5, 2.5]), np.array([0.25, 0.75])
COV, CORRELATION, MOVES = np.eye(2) + 1, np.eye(2) * 0.5 + 0.5, np.array([P, P[::-1]])
# A call, and the argument that is wrapped.
CALLS = {
    "one parameter": (lambda rng, x: rng.poisson(x, 9), ONE),
    "an array": (lambda rng, x: rng.normal(5, x), TWO),
    "a matrix": (lambda rng, x: rng.gamma(x), COV),
    "bounds": (lambda rng, x: rng.integers(x, 99), TWO),
    "p": (lambda rng, x: rng.choice(2, 9, p=x), P),
    "alpha": (lambda rng, x: rng.dirichlet(x), TWO),
    "pvals": (lambda rng, x: rng.multinomial(99, x), P),
    "mean": (lambda rng, x: rng.multivariate_normal(x, COV, method="cholesky"), TWO),
    "cov": (lambda rng, x: rng.multivariate_normal(TWO, x, method="cholesky"), COV),
    "subsets": (lambda rng, x: rng.subsets(2, 1, 9, x), P),
    "the module": (lambda rng, x: legacy(rng).exponential(x), TWO),
    "the module's choice": (lambda rng, x: legacy(rng).choice(2, 9, p=x), P),
    "transforms": (lambda rng, x: transforms.exponential(0.5, x), TWO),
    "u": (lambda rng, x: transforms.normal(x), P),
    "keyed": (lambda rng, x: rng.keyed([7, 8]).normal(x), TWO),
    "keyed choice": (lambda rng, x: rng.keyed([7, 8]).choice(2, p=x), P),
    "a stream": (lambda rng, x: stream(rng).gamma(x), ONE),
    "a stream's array": (lambda rng, x: stream(rng).gamma(x), TWO),
    "a stream's vector": (lambda rng, x: stream(rng).multivariate_normal(TWO, x), COV),
    "Dask": (lambda rng, x: lazy(rng).normal(x, size=(3, 2), chunks=1).compute(), TWO),
    "Dask, keyed": (lambda rng, x: lazy(rng).keyed([7, 8]).normal(x).compute(), TWO),
    "Dask's choice": (lambda rng, x: lazy(rng).choice(2, 9, p=x).compute(), P),
    "Histogram": (lambda rng, x: fastrv.Histogram(x, [1]).sample(rng=rng), TWO),
    "domain": (lambda rng, x: fastrv.Inversion(stats.norm(), domain=x).ppf(0.5), TWO),
    "a frozen distribution": (lambda rng, x: fastrv.Mixture([stats.norm(x)]).sample(rng=rng), ONE),
    "ppf": (lambda rng, x: fastrv.Histogram([0, 1], [1]).ppf(x), P),
    "MultivariateNormal": (lambda rng, x: fastrv.MultivariateNormal(x, COV).sample(rng=rng), TWO),
    "Mixture": (lambda rng, x: fastrv.Mixture([1, 2], x).sample(9, rng=rng), TWO),
    "times": (lambda rng, x: processes.brownian(x, rng=rng), TWO),
    "volatility": (lambda rng, x: processes.brownian([1], volatility=x, rng=rng), TWO),
    "rate": (lambda rng, x: processes.poisson_arrivals(x, 3, rng=rng), ONE),
    "transition": (lambda rng, x: processes.markov_chain(x, 9, rng=rng), MOVES),
    "initial": (lambda rng, x: mcmc.metropolis(bell, x, 3, warmup=0, rng=rng).samples, COV),
}
# These leave out what is masked.
SKIPPING = {
    "Empirical": (lambda rng, x: fastrv.Empirical(x).sample(99, rng=rng), TWO),
    "values": (lambda rng, x: fastrv.Discrete(x).sample(99, rng=rng), TWO),
    "weights": (lambda rng, x: fastrv.Discrete(TWO, x).sample(99, rng=rng), TWO),
    "samples": (lambda rng, x: fastrv.importance_resample(x, [0, 0], 99, rng=rng).samples, TWO),
}


def bell(x):
    return -(x * x).sum()


@pytest.fixture(autouse=True, scope="module")
def _fast_path():
    """Each test makes a plain call first, after which the fast path would serve it."""
    core.DRAW.install()
    core.DRAW_VECTORS.install()


def assert_refused(call, error, message):
    rng = fastrv.default_rng(1)
    with pytest.raises(error, match=message):
        call(rng)
    assert rng.position == 0


@pytest.mark.parametrize("wrapper", HONOURED)
@pytest.mark.parametrize("name", CALLS | SKIPPING)
def test_what_means_a_number_is_read_as_that(name, wrapper):
    call, x = (CALLS | SKIPPING)[name]
    if (name, wrapper) == ("values", "a list of quantities"):
        assert {each.unit for each in call(1, HONOURED[wrapper](x))} == {u.percent}
    else:
        expected = call(fastrv.default_rng(1), x)
        assert_allclose(call(fastrv.default_rng(1), HONOURED[wrapper](x)), expected, rtol=1e-12)


@pytest.mark.parametrize("wrapper", UNITS)
@pytest.mark.parametrize("name", CALLS | SKIPPING)
def test_a_unit_is_refused(name, wrapper):
    call, x = (CALLS | SKIPPING)[name]
    call(fastrv.default_rng(1), x)
    if (name, wrapper) == ("values", "a list of quantities"):
        assert {each.units for each in call(1, UNITS[wrapper](x))} == {unyt.km}
    elif name in ("weights", "Mixture") and wrapper in ("astropy", "pint", "unyt"):
        assert_array_equal(call(1, UNITS[wrapper](x)), call(1, x))
    else:
        assert_refused(lambda rng: call(rng, UNITS[wrapper](x)), TypeError, "has the unit k")


@pytest.mark.parametrize("wrapper", MASKS)
@pytest.mark.parametrize("name", CALLS | SKIPPING)
def test_a_masked_entry_is_refused_or_left_out(name, wrapper, rng):
    call, x = (CALLS | SKIPPING)[name]
    call(rng, x)
    if name in SKIPPING:
        assert (call(rng, MASKS[wrapper](x)) == x[0]).all()
    else:
        assert_refused(lambda rng: call(rng, MASKS[wrapper](x)), ValueError, "no masked entries")


@pytest.mark.parametrize("name", [*CALLS, "Empirical", "weights"])
def test_dates_with_a_time_zone_are_no_numbers(name):
    call, x = (CALLS | SKIPPING)[name]
    given = dates(x)
    assert_refused(lambda rng: call(rng, given), TypeError, "must be a|must be an")


def test_whole_numbers():
    assert fastrv.default_rng(1).poisson((3 / u.s) * (2 * u.min), 10**4).mean() > 355
    for call in (
        lambda rng, n: rng.random(n),
        lambda rng, n: rng.random((2, n)),
        lambda rng, n: rng.binomial(n, 0.5),
        lambda rng, n: rng.multinomial(n, P),
        lambda rng, n: rng.sphere(n),
        lambda rng, n: rng.choice(n),
        lambda rng, n: rng.advance(n),
        lambda rng, n: rng.keyed(n),
        lambda rng, n: processes.markov_chain(MOVES, 3, initial=n, rng=rng),
    ):
        call(fastrv.default_rng(1), 1)
        assert_refused(lambda rng, f=call: f(rng, np.ma.array(1, mask=True)), ValueError, "masked")
        assert_refused(lambda rng, f=call: f(rng, unyt.unyt_quantity(1, "km")), TypeError, "unit")


def test_a_lazy_array_with_a_mask():
    hidden = da.ma.masked_array(da.from_array(TWO), [False, True])
    assert_refused(lambda rng: rng.normal(hidden), ValueError, "no masked entries")
    with pytest.raises(ValueError, match="no masked entries"):
        fastrv.dask.default_rng(1).normal(hidden).compute()


TAKERS = {
    "choice": lambda rng, x: rng.choice(x, 9, axis=1),
    "distinct": lambda rng, x: rng.choice(x, 2, False, [0.25, 0.25, 0.5]),
    "the module's choice": lambda rng, x: legacy(rng).choice(x[2], 9),
    "permutation": lambda rng, x: rng.permutation(x, 1),
    "the module's permutation": lambda rng, x: legacy(rng).permutation(x[2]),
    "permuted": lambda rng, x: rng.permuted(x, axis=1),
    "a stream": lambda rng, x: stream(rng).permutation(x),
    "shuffle": lambda rng, x: (rng.shuffle(x, 1), x)[1],
}
GRID = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize("name", TAKERS)
def test_items_keep_their_mask_and_never_lose_their_unit(name):
    def taken(x):
        return TAKERS[name](fastrv.default_rng(1), x)

    expected = taken(GRID.copy())
    for wrap in list(UNITS.values())[:3]:
        if name == "shuffle":
            assert (taken(wrap(GRID.copy())) == wrap(expected)).all()
        else:
            assert_refused(lambda rng, w=wrap: TAKERS[name](rng, w(GRID)), TypeError, "unit k")
    for wrap in [*list(MASKS.values())[:2], lambda x: MASKS["NumPy's"](x).harden_mask()]:
        found = taken(wrap(GRID.copy()))
        assert_array_equal(found.mask, expected == 11)
        assert_array_equal(np.asarray(found), expected)


def test_a_mask_that_cannot_move():
    x = np.ma.array(TWO.copy(), mask=np.broadcast_to([True, False], 2))
    assert_refused(lambda rng: rng.shuffle(x), ValueError, "read-only")
    assert_array_equal(x.data, TWO)


class AsPolarsHoldsDates:
    dtype = types.SimpleNamespace(time_zone="Asia/Tokyo")

    def __array__(self, dtype=None, copy=None):
        return np.zeros(3, "M8[s]")


def test_tables_and_other_containers(rng):
    table = pytest.importorskip("astropy.table")
    rows = table.Table({"a": table.MaskedColumn([1, -999], mask=[0, 1])})
    assert sorted(rng.permutation(rows)["a"].filled(0)) == [0, 1]
    assert (fastrv.importance_resample(rows, [0, 0], 99).samples["a"] == 1).all()
    for x in (table.QTable({"a": TWO * u.km}), collections.deque([TWO * u.km])):
        assert_refused(lambda rng, x=x: rng.choice(x), TypeError, "unit km")
    assert_refused(lambda rng: rng.choice(AsPolarsHoldsDates()), TypeError, "time zone Asia/Tokyo")
    for x in (ureg.Quantity(90, "degree"), ureg.Quantity(20, "dB"), u.Magnitude(5), 90 * u.deg):
        assert_refused(lambda rng, x=x: rng.normal(x), TypeError, "has the unit")
    assert_refused(lambda rng: rng.normal([np.timedelta64(1, "D"), 1.5]), TypeError, "durations")
    assert_refused(lambda rng: rng.integers(np.timedelta64(9, "ns")), TypeError, "high must be")
    assert fastrv.Discrete({1 * u.km: 1, 2 * u.m: 0}).sample() == 1 * u.km


@pytest.mark.thorough
def test_what_a_function_returns():
    def arrivals(rate):
        return processes.thinned_arrivals(rate, 1, bound=200, rng=1).times

    assert_allclose(arrivals(lambda t: 3 / u.s * u.min), arrivals(lambda t: 180.0))
    chains = mcmc.gibbs([lambda x, s: 2.0 * u.km / u.m], [[0.0]], 4, warmup=0)
    assert (chains.samples == 2000).all()
    with pytest.raises((TypeError, ValueError), match="has the unit km"):
        fastrv.Inversion(ppf=lambda x: x * u.km)


def test_counts_by_value_beside_their_values(rng):
    for x in (pd.Series([0] + [1] * 9), pd.Series([5] + [7] * 9), pd.Series([*"abb"])):
        p = x.value_counts(normalize=True)
        for items in (x.unique(), x.drop_duplicates()):
            assert_refused(lambda rng, a=items, p=p: rng.choice(a, p=p), ValueError, "in the order")
        assert rng.choice(p.index, p=p) in p
    assert rng.choice(np.arange(2), p=pd.Series([1, 0], [1, 0])) == 0  # The number of a row.


def test_items_that_cannot_keep_them_are_refused():
    for call in (
        lambda rng, x: rng.choice(x, out=np.empty(3)),
        lambda rng, x: rng.permuted(x, out=np.empty(2)),
        lambda rng, x: rng.subsets(x, 1),
        lambda rng, x: rng.keyed([1]).choice(x),
        lambda rng, x: lazy(rng).choice(x),
    ):
        assert_refused(lambda rng, f=call: f(rng, TWO * u.km), TypeError, "unit km")
        assert_refused(lambda rng, f=call: f(rng, MASKS["NumPy's"](TWO)), ValueError, "masked")


def series(x, order):
    return pd.Series(x, list(order))


def frame(x, order="ab"):
    return pd.DataFrame(x, [*"ab"], list(order))


PAIRED = {
    "parameters": lambda rng, order: rng.normal(series(TWO, "ab"), series(TWO, order)),
    "a frame": lambda rng, order: rng.normal(frame(COV), series(TWO, order)),
    "bounds": lambda rng, order: rng.integers(series([0, 1], "ab"), series([5, 9], order)),
    "xarray": lambda rng, order: rng.normal(series(TWO, "ab"), series(TWO, order).to_xarray()),
    "p": lambda rng, order: rng.choice(series(TWO, "ab"), p=series(P, order)),
    "p, of its labels": lambda rng, order: legacy(rng).choice(["a", "b"], p=series(P, order)),
    "subsets": lambda rng, order: rng.subsets(["a", "b"], 1, p=series(P, order)),
    "totals": lambda rng, order: rng.multinomial(series([3, 9], order), frame(MOVES)),
    "mean": lambda rng, order: rng.multivariate_normal(series(TWO, order), frame(COV)),
    "cov": lambda rng, order: stream(rng).multivariate_normal(TWO, frame(COV, order)),
    "ids": lambda rng, order: rng.keyed(series([7, 8], "ab")).normal(series(TWO, order)),
    "transforms": lambda rng, order: transforms.exponential(series(P, "ab"), series(TWO, order)),
    "Dask": lambda rng, order: lazy(rng).normal(series(TWO, "ab"), series(TWO, order)).compute(),
    "Discrete": lambda rng, order: fastrv.Discrete(series(TWO, "ab"), series(P, order)),
    "MultivariateNormal": lambda rng, order: fastrv.MultivariateNormal(
        series(TWO, order), frame(COV)
    ),
    "Copula": lambda rng, order: fastrv.Copula([stats.norm()] * 2, frame(CORRELATION, order)),
    "Mixture": lambda rng, order: fastrv.Mixture(series([1, 2], "ab"), series(P, order)),
    "resampling": lambda rng, order: fastrv.importance_resample(frame(COV), series(P, order)),
    "transition": lambda rng, order: processes.markov_chain(frame(MOVES, order), 3, rng=rng),
    "initial": lambda rng, order: processes.markov_chain(frame(MOVES), 3, initial=series(P, order)),
    "volatility": lambda rng, order: processes.brownian(
        [1], volatility=series(TWO, order), correlation=frame(CORRELATION), rng=rng
    ),
    "scale": lambda rng, order: mcmc.metropolis(bell, frame(COV), 3, scale=series(TWO, order)),
}


@pytest.mark.parametrize("name", PAIRED)
def test_labels_in_another_order_are_refused(name, rng):
    for order in ("ab", "xy"):
        PAIRED[name](rng, order)
    assert_refused(lambda rng: PAIRED[name](rng, "ba"), ValueError, "must be in the order of")


def test_labels_that_overlap_and_dimensions_in_another_order(rng):
    assert rng.normal(series(TWO, "ab"), series(TWO, "bc")).shape == (2,)
    assert processes.markov_chain(pd.DataFrame(MOVES, columns=[1, 2]), 3).shape == (4,)
    with pytest.raises(ValueError, match="'b' is not"):
        processes.markov_chain(frame(MOVES, "bc"), 3)
    grid = xr.DataArray(COV, dims=("x", "y"))
    assert_refused(lambda rng: rng.normal(grid, grid.T), ValueError, "the dimension 'x' where")


def test_a_label_is_not_taken_for_a_unit_or_a_mask(rng):
    assert rng.normal(pd.Series([1.0, 2, 3], ["unit", "units", "mask"]), 0).tolist() == [1, 2, 3]
    assert rng.choice(pd.to_datetime([0], utc=True)).tz is not None


@pytest.mark.parametrize("dtype", [object, np.longdouble])
def test_a_mean_and_a_covariance_of_any_real_type(dtype):
    for make in (fastrv.default_rng, stream):
        found = make(1).multivariate_normal(TWO.astype(dtype), COV.astype(dtype))
        assert_array_equal(found, make(1).multivariate_normal(TWO, COV))


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("kind", ["memmap", "Fortran", "masked", "strided"])
def test_a_shuffle_needs_only_the_indices_and_a_small_buffer(kind, axis, tmp_path):
    whole = np.arange(4e6).reshape(200, 100, 200)
    expected = whole.take(fastrv.default_rng(1).permutation(whole.shape[axis]), axis)
    x = {
        "memmap": lambda: np.memmap(tmp_path / "x", float, "w+", shape=whole.shape),
        "Fortran": lambda: np.empty(whole.shape, order="F"),
        "masked": lambda: np.ma.empty(whole.shape),
        "strided": lambda: np.empty((200, 100, 400))[::-1, :, ::2],
    }[kind]()
    x[...] = np.ma.masked_equal(whole, 7) if kind == "masked" else whole
    rng = fastrv.default_rng(1)
    tracemalloc.start()
    try:
        rng.shuffle(x, axis)
        assert tracemalloc.get_traced_memory()[1] < whole.nbytes / 8
    finally:
        tracemalloc.stop()
    assert_array_equal(np.ma.filled(x, 7), expected)
    assert np.ma.count_masked(x) == (kind == "masked")
