"""Draws inside the user's own compiled code."""

import collections
import gc
import weakref
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba import njit, prange
from numba.experimental import jitclass
from numba.extending import overload_method
from numpy.testing import assert_array_equal
from scipy import stats

import fastrv
from fastrv._generator.recorder import UNIVARIATE
from fastrv.jit import Stream, stream
from tests.cases import EXACT
from tests.samplers import COMPILED, KINDS, sampler
from tests.support import assert_fits, assert_independent, mostly_long, run_python


@pytest.mark.parametrize("name", mostly_long(UNIVARIATE))
def test_every_distribution(name, rng):
    @njit
    def fill(streams, parameters, out):
        for i in range(len(out)):
            s = stream(streams, i)
            for j in range(out.shape[1]):
                out[i, j] = getattr(s, name)(*parameters)

    for case in (c for c in EXACT if c.name == name and c.method is None):
        out, streams = np.empty((2000, 100)), rng.streams(2000)
        fill(streams, case.parameters, out)
        assert_fits(out, case.dist)
        in_python = stream(streams, 1)
        assert_array_equal([getattr(in_python, name)(*case.parameters) for _ in range(100)], out[1])


@njit
def draw_from(streams, source, out):
    s = stream(streams, 0)
    for i in range(out.size):
        out[i] = s.sample(source)


@pytest.mark.parametrize("kind", COMPILED)
def test_samplers(kind, rng):
    out, streams = np.empty(200_000), rng.streams(1)
    draw_from(streams, sampler(kind), out)
    assert_fits(out, KINDS[kind][1])
    assert stream(streams, 0).sample(sampler(kind)) == out[0]
    assert len(draw_from.signatures) <= 2


def test_a_sampler_can_be_a_global(rng):
    streams, source = rng.streams(1), fastrv.Empirical([1, 5])
    assert njit(lambda streams: stream(streams, 0).sample(source))(streams) == stream(
        streams, 0
    ).sample(source)


def test_other_named_tuples_keep_their_fields_and_methods():
    names = [name for name in dir(Stream) if name[0] != "_"]
    given = collections.namedtuple("Rates", names)(*map(float, range(len(names))))
    assert njit(lambda p: p.beta / p.gamma)(given) == given.beta / given.gamma

    class Point(NamedTuple):
        x: float

    @overload_method(numba.types.NamedUniTuple, "half_normal")
    def _(p):
        return (lambda p: -p.x) if p.instance_class is Point else None

    assert njit(lambda p: p.half_normal())(Point(2.0)) == -2
    assert njit(lambda s: s.half_normal())(stream(fastrv.default_rng(1).streams(1), 0)) > 0


@njit
def first_of(container):
    return container[0]


def in_a_dict(item):
    container = numba.typed.Dict()
    container[0] = item
    return container, lambda: first_of(container)


def in_a_list(item):
    container = numba.typed.List([item])
    return container, lambda: first_of(container)


def in_a_jitclass(item):
    @jitclass([("item", numba.typeof(item))])
    class Holder:
        def __init__(self, item):
            self.item = item

    container = Holder(item)
    return container, lambda: container.item


@pytest.mark.parametrize("store", [in_a_dict, in_a_list, in_a_jitclass])
@pytest.mark.thorough
def test_a_stored_sampler_lives_as_long_as_its_container(store, rng):
    source, streams, out = fastrv.Empirical([1, 5]), rng.streams(1), np.empty(1)
    store(fastrv.Empirical([1, 2]))  # Compiling may leave references in dead frames.
    expected, alive = stream(streams, 0).sample(source), weakref.ref(source)
    container, fetch = store(source)
    del source
    gc.collect()
    assert fetch() is alive() is not None
    draw_from(streams, fetch(), out)
    assert out[0] == expected
    del container, fetch
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("store", [in_a_dict, in_a_list, in_a_jitclass])
@pytest.mark.thorough
def test_a_stored_stream_carries_on(store, rng):
    streams = rng.streams(1)
    copied, (_, fetch) = stream(streams, 0), store(stream(streams, 0))
    gc.collect()
    assert [fetch().normal() for _ in range(20)] == [copied.normal() for _ in range(20)]


def test_a_stream_in_a_closure_shares_its_state_with_python(rng):
    streams = rng.streams(1)
    s, copied = stream(streams, 0), stream(streams, 0)
    pair, inner = (s, 1), njit(lambda given: given.random())
    draws = njit(lambda: (s.random(), inner(s), pair[0].random()))
    assert [*draws(), s.random(), *draws()] == [copied.random() for _ in range(7)]
    assert njit(lambda: s)().random() == copied.random() != s.random() == copied.random()


def test_a_global_sampler_can_be_returned_and_a_wrong_one_is_named(rng):
    source = fastrv.Discrete([-3])
    assert njit(lambda: source)() is source
    assert stream(rng.streams(1), 0).sample(source) == -3
    with pytest.raises(numba.TypingError, match="sampler must be"):
        stream(rng.streams(1), 0).sample(stats.norm())


def test_a_sampler_that_needs_python_says_so(rng):
    with pytest.raises(Exception, match="Numba can compile"):
        draw_from(rng.streams(1), sampler("ppf in Python"), np.empty(1))


def walk(streams, source, out):
    for i in prange(out.size):
        s = fastrv.jit.stream(streams, i)
        x = 0.0
        while x < 5:
            x += s.normal(0.5, scale=1.0) + s.poisson(0.1) + s.sample(source)
        out[i] = x


def test_prange_does_not_depend_on_threads_or_scheduling(rng):
    streams, (serial, out) = rng.streams(5000), np.empty((2, 5000))
    assert rng.position == 5000
    njit(walk)(streams, sampler("pdf"), serial)
    parallel = njit(parallel=True)(walk)
    for threads, chunk in [
        (1, 0),
        (numba.config.NUMBA_NUM_THREADS, 0),
        (numba.config.NUMBA_NUM_THREADS, 7),
    ]:
        numba.set_num_threads(threads)
        with numba.parallel_chunksize(chunk):
            parallel(streams, sampler("pdf"), out)
        assert_array_equal(out, serial)


def test_fastmath_in_the_caller_changes_no_draw(rng):
    streams = rng.streams(50)
    fast = njit(fastmath=True)(lambda streams, i: stream(streams, i).beta(0.5, 3.0))
    assert [fast(streams, i) for i in range(50)] == [
        stream(streams, i).beta(0.5, 3) for i in range(50)
    ]


def test_neighbours_and_successive_draws_are_independent(rng):
    streams = rng.streams(20_000)
    x = np.array(
        [[s.normal(), s.random(), s.normal()] for s in (stream(streams, i) for i in range(20_000))]
    )
    for a, b in [(x[::2, 0], x[1::2, 0]), (x[:, 0], x[:, 1]), (abs(x[:, 0]), abs(x[:, 2]))]:
        assert_independent(a, b)
    assert_fits(x[:, 0], stats.norm())


def test_bad_parameters_and_indices(rng):
    streams = rng.streams(2)
    assert np.isnan(njit(lambda streams: stream(streams, 0).gamma(-1.0))(streams))
    with pytest.raises(ValueError, match="lam must be in"):
        njit(lambda streams: stream(streams, 0).poisson(np.nan))(streams)
    with pytest.raises(ValueError, match="high must be > low"):
        stream(streams, 0).integers(3, 3)
    for i in (-1, 2):
        with pytest.raises(IndexError, match="stream index"):
            njit(lambda streams, i: stream(streams, i).random())(streams, i)


@pytest.mark.thorough
def test_the_users_cache_works(tmp_path):
    (tmp_path / "model.py").write_text(
        "import fastrv, numba\n"
        "@numba.njit(cache=True)\n"
        "def model(streams, sampler):\n"
        "    s = fastrv.jit.stream(streams, 0)\n"
        "    return s.gamma(2.5) + s.poisson(50.0) + s.sample(sampler)\n"
    )
    code = f"""import sys; sys.path.insert(0, {str(tmp_path)!r})
import fastrv; from model import model
streams = fastrv.default_rng(1).streams(1)
print(model(streams, fastrv.Empirical([1, 2])), len(model.stats.cache_hits))"""
    (first, cold), (second, warm) = run_python(code).split(), run_python(code).split()
    assert (first, cold, warm) == (second, "0", "1")


def test_a_stream_is_no_rng_for_a_sampler(rng):
    with pytest.raises(TypeError, match=r"stream\.sample\(sampler\)"):
        fastrv.Discrete([1, 2]).sample(rng=fastrv.jit.stream(rng.streams(1), 0))
