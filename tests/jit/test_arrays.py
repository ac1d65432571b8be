"""Arrays, vectors, choices and shuffles on a stream, compiled and in plain Python."""

import importlib
import inspect
import itertools

import numba
import numpy as np
import pytest
from numba import njit, prange
from numba.extending import register_jitable
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
from fastrv._drivers.records import BAD_SIZE, NOT_FLAT
from fastrv._generator.recorder import UNIVARIATE
from fastrv._methods.cholesky import factorise
from fastrv._methods.integers import are_bounds
from fastrv._runtime.natives import native_with_gil
from fastrv._runtime.records import RealPointer, layout_of
from fastrv.jit import Stream, stream
from fastrv.jit._bulk import descriptors
from tests import reference
from tests.cases import CASES
from tests.pinned import on_streams
from tests.support import assert_counts, assert_fits, assert_independent, mostly_long, run_python

KEY = [11, 22, 33]
X, P, COV = (
    np.arange(24.0).reshape(2, 3, 4),
    np.array([0.2, 0.3, 0.5]),
    np.array([[2, 1.0], [1, 2]]),
)
MANY, WORDS = np.arange(3000) / 4498500, np.array(["a", "bb", "ccc"])
RECORDS = np.array([(k, k / 2) for k in range(5)], [("id", "i2"), ("age", "f8")])


def generator(key=KEY):
    rng = fastrv.default_rng(0)
    rng.state = {**rng.state, "state": {"key": key, "position": 0}}
    return rng


def opened():
    return stream(generator().streams(1), 0)


def keyed():
    """Return the generator that docs/streams.md says an array comes from."""
    first, second = itertools.islice(reference.stream(KEY, 0), 2)
    return generator([first % 2**32, first >> 32, second >> 32])


def assert_same(first, second):
    assert_array_equal(first, second, strict=True)


def test_a_stream_has_the_generators_very_methods():
    theirs = {name for name, _ in inspect.getmembers(fastrv.Generator, inspect.isfunction)}
    absent = {"advance", "keyed", "spawn", "streams", "subsets"}
    for name in {name for name in theirs if name[0] != "_"} - absent:
        own, other = getattr(Stream, name), getattr(fastrv.Generator, name)
        assert own is other or name == "integers"
        assert inspect.signature(own) == inspect.signature(other)


@pytest.mark.parametrize("name", mostly_long(UNIVARIATE))
def test_arrays_are_the_generators_under_a_key_from_the_stream(name):
    cases = [c for c in CASES if c.name == name and c.method is None]
    places = "".join(f"x[{k}], " for k in range(len(cases[0].parameters)))
    draw = njit(eval(f"lambda s, x: s.{name}({places}size=(3, 700))"))  # Numba's *x takes no names.
    for case in cases:
        parameters = case.parameters
        for given in (parameters, tuple(np.full(700, x) for x in parameters)):
            s, copied = opened(), opened()
            expected = getattr(keyed(), name)(*given, size=(3, 700))
            assert_same(draw(s, given), expected)
            assert_same(getattr(copied, name)(*given, size=(3, 700)), expected)
            assert s.random() == copied.random() != opened().random()


@register_jitable
def shuffled(s, x, axis):
    s.shuffle(x, axis)
    return x


KEYED = [
    lambda s: s.normal(size=0),
    lambda s: s.normal(X, 2),
    lambda s: s.normal(X.T[::2, :, :1], (1, 2.5), (5, 2, 3, 2)),
    lambda s: s.normal([[1], [2]], [1.0, 2.0, 3.0]),
    lambda s: s.normal(X.astype(np.float32), X.astype(np.int8), method="inversion"),
    lambda s: s.uniform(-X.astype(np.int16), X > 3, dtype=np.float32),
    lambda s: s.random(5, np.float32),
    lambda s: s.gamma(P, out=np.empty((3, 5)).T),
    lambda s: s.poisson(3, 2),
    lambda s: s.poisson(X, dtype="u1"),
    lambda s: s.bernoulli(P, dtype=bool),
    lambda s: s.integers(7, size=9, endpoint=True),
    lambda s: s.integers([1, 2], [[5], [2**40]]),
    lambda s: s.integers(0, 256, 9, np.uint8),
    lambda s: s.integers(2**63, size=9),
    lambda s: s.integers(5, 2**64 - 1, 9, np.uint64, True),
    lambda s: s.choice(5, 9),
    lambda s: s.choice(2**40, (3, 3)),
    lambda s: s.choice(0, 0),
    lambda s: s.choice(100, 9, dtype=np.int8),
    lambda s: s.choice(1000, 1, False),
    lambda s: s.choice(1000, 999, False),
    lambda s: s.choice(10**12, 3000, replace=False),
    lambda s: s.choice(3000, 5000, p=MANY),
    lambda s: s.choice(3000, 2999, False, MANY),
    lambda s: s.choice(WORDS[::-1], 9, p=P.astype(np.float32)),
    lambda s: s.choice(RECORDS, 3),
    lambda s: s.choice([1.5, 2.5], 9, p=(0, 1), dtype=np.float32),
    lambda s: s.choice(X, (2, 5), axis=-2, p=[0.5, 0.25, 0.25]),
    lambda s: s.choice(X.T, 3, False),
    lambda s: s.choice(X, axis=2, out=np.empty((2, 3, 7))),
    lambda s: s.choice(3, (4, 2), p=np.vstack((P, P[::-1]))),
    lambda s: s.permutation(3000),
    lambda s: s.permutation(0),
    lambda s: s.permutation((3, 1, 2)),
    lambda s: s.permutation(X.T, 1),
    lambda s: s.permuted(X),
    lambda s: s.permuted(X, axis=-1, out=np.empty((2, 3, 4))),
    lambda s: shuffled(s, X.copy(), 0),
    lambda s: shuffled(s, X.copy()[:, ::2], -1),
    lambda s: shuffled(s, MANY.copy()[::-3], 0),
    lambda s: shuffled(s, RECORDS.copy(), 0),
    lambda s: shuffled(s, [(1, "a"), (2, "b"), (3, "c"), (4, "d")], 0),
    lambda s: s.dirichlet(P, 500),
    lambda s: s.dirichlet(X, (5, 2, 3), dtype=np.float32),
    lambda s: s.dirichlet(P[:0], 2),
    lambda s: s.multinomial(10, P, 2000),
    lambda s: s.multinomial(1000, MANY, (1,)),
    lambda s: s.multinomial([[5], [50], [500]], np.vstack((P, P[::-1])), dtype=np.int16),
    lambda s: s.multivariate_hypergeometric([5, 6, 7], 8, 2000),
    lambda s: s.multivariate_hypergeometric(np.arange(40), 80, out=np.empty((2, 40), np.int64)),
]
SEQUENTIAL = [
    lambda s: s.normal(np.asarray(1.0), scale=True),
    lambda s: s.random(dtype=np.float32),
    lambda s: s.normal(dtype=np.float32),
    lambda s: s.integers(1, 6, True),
    lambda s: s.integers(2**63),
    lambda s: s.integers(2**63, 2**64 - 1, dtype=np.uint64, endpoint=True),
    lambda s: s.integers(-128, 128, dtype=np.int8),
    lambda s: s.choice(9),
    lambda s: s.choice(3, p=P, replace=False),
    lambda s: s.choice(("a", "bb", "ccc"), p=(0.5, 0, 0.5)),
    lambda s: s.choice([4, 5, 6], p=[0.1, 0.2, 0.7]),
    lambda s: s.choice(X, axis=-2, p=P),
    lambda s: s.choice(X.T),
    lambda s: s.dirichlet((1, 2.5, 0)),
    lambda s: s.multinomial(10, P.astype(np.float32), dtype=np.uint8),
    lambda s: s.multinomial(10, P, out=np.empty(3, np.int64)),
    lambda s: s.multivariate_hypergeometric((5, 6, 7), 8),
    lambda s: s.multivariate_normal([0, 1], COV),
    lambda s: s.multivariate_normal(X[:, :, :2], [[2, 1], [1, 2]], (5, 2, 3), dtype=np.float32),
]


def source(call):
    return inspect.getsource(call).strip(" ,\n").removeprefix("lambda s: ")


@pytest.mark.parametrize("call", KEYED, ids=source)
def test_every_form_of_a_call_is_the_generators(call):
    s, copied = opened(), opened()
    assert_same(njit(call)(s), call(keyed()))
    assert_same(call(copied), call(keyed()))
    assert_same(s.state[:4], copied.state[:4])


@pytest.mark.parametrize("call", SEQUENTIAL, ids=source)
def test_python_gives_the_same_values(call):
    s, copied, compiled = opened(), opened(), njit(call)
    for _ in range(20):
        assert_same(compiled(s), call(copied))


def test_out_may_be_a_parameter():
    def call(s):
        x, alpha = np.full(3000, 0.5), P.copy()
        s.gamma(x, out=x)
        return x, s.dirichlet(alpha, out=alpha)

    copied = opened()
    for ours, expected in zip(
        njit(call)(opened()), [copied.gamma(np.full(3000, 0.5)), copied.dirichlet(P)], strict=True
    ):
        assert_same(ours, expected)


def repeated(call, n=100_000):
    call = njit(call)

    @njit
    def repeat(s):
        return [call(s) for _ in range(n)]

    return np.array(repeat(opened()))


def test_one_choice_fits():
    drawn = repeated(lambda s: s.choice(5, p=(0, 0.1, 0, 0.9, 0)))
    assert_counts(np.bincount(drawn, minlength=5), np.array([0, 0.1, 0, 0.9, 0]))
    assert_counts(np.bincount(repeated(lambda s: s.choice((0, 1, 2)))), np.ones(3))


@pytest.mark.parametrize(("words", "expected"), [((0, 1, 0, 0), 1), ((0, 1, 0, -1), 3)])
def test_the_ends_of_u_never_choose_a_weight_of_zero(words, expected):
    s = opened()
    s.state[:4] = words  # The next word is all zeros, or all ones.
    assert s.choice(5, p=[0, 0.1, 0, 0.9, 0]) == expected


@pytest.mark.thorough
def test_one_vector_fits():
    x = repeated(lambda s: s.dirichlet((0.3, 2.0, 5.0)))
    assert_fits(x[:, 0], stats.beta(0.3, 7))
    assert_fits(x[:, 1] / (x[:, 1] + x[:, 2]), stats.beta(2, 5))
    assert_independent(x[:, 0], x[:, 1] / (x[:, 1] + x[:, 2]))
    assert_allclose(repeated(lambda s: s.dirichlet((1e-4,) * 4), 99).sum(1), 1)

    cells = np.array([(a, b, 4 - a - b) for a in range(5) for b in range(5 - a)])
    for call, masses in [
        (lambda s: s.multinomial(4, P), stats.multinomial(4, P).pmf(cells)),
        (
            lambda s: s.multivariate_hypergeometric((3, 6, 7), 4),
            stats.multivariate_hypergeom([3, 6, 7], 4).pmf(cells),
        ),
    ]:
        counts = (repeated(call)[:, None] == cells).all(2).sum(0)
        assert counts.sum() == 100_000
        assert_counts(counts, masses)


def test_normal_vectors_fit():
    cov = np.array([[4, 2, 6], [2, 2, 4], [6, 4, 10.0]])  # The third is the sum of the others.
    one_by_one = repeated(lambda s: s.multivariate_normal((1, 2, 3), cov))
    for x in (one_by_one, opened().multivariate_normal((1, 2, 3), cov, 100_000)):
        assert_fits(x[:, 0], stats.norm(1, 2))
        assert_fits(x[:, 1] - x[:, 0] / 2, stats.norm(1.5, 1))
        assert_independent(x[:, 0], x[:, 1] - x[:, 0] / 2)
        assert_allclose(x[:, 0] + x[:, 1], x[:, 2], atol=1e-13)
    batch = opened().multivariate_normal(np.zeros(2), [COV, 100 * COV], (9, 2))
    assert_allclose(batch / [[1], [10]], opened().multivariate_normal(np.zeros(2), COV, (9, 2)))


NAMED = {(c.name, c.method): c for c in CASES[::-1] if c.method and c.dist}


@pytest.mark.parametrize("case", mostly_long(NAMED.values()), ids=str)
def test_named_methods_fit(case):
    if not on_streams(case):
        with pytest.raises(ValueError, match="not on a stream"):
            case.draw(opened())
        return
    listed = "".join(f"{x}, " for x in case.parameters)
    drawn = repeated(eval(f"lambda s: s.{case.name}({listed}method={case.method!r})", vars(np)))
    assert_fits(drawn, case.dist)
    assert case.draw(opened()) == drawn[0]


@native_with_gil
def _factorise(cov: RealPointer, d: int, factor: RealPointer, left: RealPointer) -> float:
    return factorise(cov, d, factor, left)


def factor_of(cov):
    cov = np.array(cov, float)
    factor, room = np.empty((2, *cov.shape))
    return factor, _factorise(cov, len(cov), factor, room)


def test_the_factor_of_any_rank_and_any_units():
    rng = np.random.default_rng(1)
    for d, rank in [(1, 0), (1, 1), (5, 5), (5, 2), (40, 40), (40, 7), (200, 150)]:
        units = 10.0 ** rng.uniform(-100, 100, d)
        root = rng.normal(size=(d, rank))
        factor, error = factor_of(root @ root.T * np.outer(units, units))
        assert error < 1e-12
        factor /= units[:, None]
        assert_allclose(factor @ factor.T, root @ root.T, atol=1e-9 * rank)
    assert_same(factor_of(np.diag([1, 9, 0, 4]))[0], np.diag([1.0, 3, 0, 2]))
    assert factor_of([[1, 1e-16], [1e-16, 1e-33]])[1] < 1e-8
    assert factor_of([[1, 0], [0, -1e-17]])[1] < 1e-8
    for bad in ([[1, 2], [2, 1]], [[1, 0.5], [0.4, 1]], [[0, 1], [1, 0]], [[-1]], [[np.nan]]):
        assert factor_of(bad)[1] > 0.01


def test_bounds_of_any_sign_and_size():
    holds = njit(lambda *given: are_bounds(*given))
    edges = [-(2**63), -129, -128, -1, 0, 1, 127, 128, 256, 2**63 - 1, 2**63, 2**64 - 1]
    typed = [
        (x, unsigned)
        for x in edges
        for unsigned in (0, 1)
        if 0 <= x + 2**63 * (1 - unsigned) < 2**64
    ]
    for dtype, closed, (low, a), (high, b) in itertools.product("bBqQ", (0, 1), typed, typed):
        bottom, top = np.iinfo(dtype).min, np.iinfo(dtype).max
        given = [(x + 2**63) % 2**64 - 2**63 for x in (low, high, closed, a + 2 * b, bottom, top)]
        assert holds(*given) == (bottom <= low <= high - 1 + closed <= top)


ILLEGAL = [
    ("size must be >= 0", lambda s: s.normal(size=(2, -1))),
    ("size", lambda s: s.normal(size=(2**40, 2**40))),
    ("scale must be >= 0", lambda s: s.normal(0, -1, 3)),
    ("scale must be >= 0", lambda s: s.normal(0, P - 0.25)),
    ("loc.*scale", lambda s: s.normal(X, P)),
    ("loc", lambda s: s.normal(X, 1, 4)),
    ("out", lambda s: s.normal(0, 1, 4, out=np.empty(3))),
    ("dtype", lambda s: s.poisson(1000, 4, dtype=np.int8)),
    ("dtype", lambda s: s.negative_binomial(999, 0.5, dtype=np.int8)),
    ("high must be", lambda s: s.integers([1, 5], 5)),
    ("high", lambda s: s.integers(257, dtype=np.uint8)),
    ("p must be >= 0", lambda s: s.choice(2, p=[-1.0, 2.0])),
    ("sum", lambda s: s.choice(2, 3, p=[0.5, 0.6])),
    ("p must", lambda s: s.choice(2, 3, p=[np.nan, 1])),
    ("a and p must", lambda s: s.choice(2, p=P)),
    ("a and p must", lambda s: s.choice(X, 3, p=P)),
    ("a must be a positive", lambda s: s.choice(-2, 3)),
    ("empty", lambda s: s.choice(P[:0])),
    ("axis", lambda s: s.choice(X, 3, axis=3)),
    ("size", lambda s: s.choice(3, 4, False)),
    ("size", lambda s: s.choice(3, 3, False, [0.5, 0.5, 0])),
    ("1-dimensional", lambda s: s.choice(3, 2, False, np.vstack((P, P)))),
    ("axis", lambda s: s.permutation(X, -4)),
    ("alpha must be >= 0", lambda s: s.dirichlet((1, -1))),
    ("alpha", lambda s: s.dirichlet(X, 5)),
    ("pvals", lambda s: s.multinomial(3, [0.8, 0.8, 0])),
    ("pvals", lambda s: s.multinomial(3, P[:0], 2)),
    ("n must be >= 0", lambda s: s.multinomial(-3, P)),
    ("nsample must be", lambda s: s.multivariate_hypergeometric([1, 2], 4)),
    ("colors must be", lambda s: s.multivariate_hypergeometric([-1, 2], 1, 3)),
    ("positive-semidefinite", lambda s: s.multivariate_normal((0, 0), COV[::-1], 3)),
    ("mean", lambda s: s.multivariate_normal(P, COV)),
]


@pytest.mark.parametrize(("words", "call"), ILLEGAL, ids=[source(c)[-50:] for _, c in ILLEGAL])
def test_an_illegal_value_is_named_and_moves_nothing(words, call):
    for form in (call, njit(call)):
        s = opened()
        with pytest.raises(ValueError, match=words):
            form(s)
        assert s.random() == opened().random()


@pytest.mark.thorough
def test_a_refusal_leaves_out_alone_and_a_draw_leaks_nothing():
    code = """import fastrv, numba, numpy as np
from numba.core.runtime import rtsys
s, out = fastrv.jit.stream(fastrv.default_rng(1).streams(1), 0), np.zeros(5000, np.int8)
lam = np.ones(5000); lam[-1] = 1000
narrow = numba.njit(lambda s, lam: s.poisson(lam, dtype=np.int8))
@numba.njit
def model(s, lam):
    total = s.normal([1.0, 2.0], size=(9, 2)).sum() + s.choice([1, 2], 3, p=[0.5, 0.5]).sum()
    try:
        narrow(s, lam)
    except Exception:
        total = np.nan
    return total
fill = numba.njit(lambda s, lam, out: s.poisson(lam, dtype=np.int8, out=out))
try:
    fill(s, lam, out)
except ValueError:
    print(out.any())
def held():
    counts = rtsys.get_allocation_stats()
    return counts.mi_alloc - counts.mi_free
model(s, np.ones(9)); before = held()
print(np.isnan(model(s, np.ones(9))), held() - before, np.isnan(model(s, lam)))"""
    assert run_python(code, NUMBA_NRT_STATS=1).split() == ["False", "False", "0", "True"]


WRONG_TYPES = [
    ("loc must be a real number", lambda s: s.normal("a")),
    ("scale must be a real number", lambda s: s.normal(0, X * 1j)),
    ("n must be an integer", lambda s: s.binomial(2.5, 0.5)),
    ("low must be an integer", lambda s: s.integers(P)),
    ("size must be an integer or a tuple", lambda s: s.normal(size=2.0)),
    ("size must be an integer or a tuple", lambda s: s.normal(size=[2, 3])),
    ("method for normal must be one of", lambda s: s.normal(method="nope")),
    ("method must be a constant", lambda s: s.normal(method=str(len(P)))),
    ("dtype must be float32 or float64", lambda s: s.normal(size=3, dtype=np.int32)),
    ("out must hold", lambda s: s.poisson(out=np.empty(3))),
    ("out must be a writable array", lambda s: s.normal(out=P)),
    ("a must be an integer", lambda s: s.choice(2.5)),
    ("p must be an array", lambda s: s.choice(2, p=0.5)),
    ("x must be a list, or a writable array", lambda s: s.shuffle((1, 2))),
    ("alpha must be an array", lambda s: s.dirichlet(1.0)),
    ("cov must be an array of at least 2", lambda s: s.multivariate_normal(P, P)),
    ("check_valid must be one of", lambda s: s.multivariate_normal(P, COV, None, "no")),
]


@pytest.mark.parametrize(("words", "call"), WRONG_TYPES, ids=[words for words, _ in WRONG_TYPES])
def test_a_wrong_type_is_named_at_once(words, call):
    with pytest.raises(numba.TypingError) as caught:
        njit(call)(opened())
    assert words in str(caught.value).splitlines()[1]


@pytest.mark.filterwarnings("error::numba.NumbaParallelSafetyWarning")
@pytest.mark.thorough
def test_under_prange():
    def model(streams, out):
        for i in prange(len(out)):
            s, order, room = stream(streams, i), np.arange(8), np.zeros(8)
            s.shuffle(order)
            s.normal(out=room)
            out[i] = s.poisson(3.0, 8) + order + room + s.dirichlet(np.ones(8)) + s.choice(3, p=P)

    streams, (plain, compiled) = generator().streams(2000), np.empty((2, 2000, 8))
    model(streams, plain)
    njit(parallel=True)(model)(streams, compiled)
    assert_same(compiled, plain)


@pytest.mark.filterwarnings("ignore::numba.NumbaPerformanceWarning")
def test_numba_knows_that_the_result_is_out():
    def model(s):
        a, b, c = np.empty(3), np.empty(3), np.empty(3)
        x, y, z = s.normal(out=a), s.random(None, np.float64, b), s.permuted(P, out=c)
        x *= 100
        y[:] = np.floor(9 * y)
        for i in prange(3):
            z[i] = -z[i]
        return a, b, c

    assert_same(njit(parallel=True)(model)(opened()), model(opened()))


def test_a_stream_that_threads_would_share_is_warned_of():
    def model(s, out):
        for i in prange(out.size):
            out[i] = s.normal()

    with pytest.warns(numba.NumbaParallelSafetyWarning, match="open one for each iteration"):
        njit(parallel=True)(model)(opened(), np.empty(1))


def test_an_optional_value_will_do_unless_it_is_none():
    rates = numba.typed.Dict()
    rates[1] = 3.0
    draw = njit(lambda s, rates, k: s.poisson(rates.get(k)) + s.normal(scale=rates.get(k, 1.0)))
    assert draw(opened(), rates, 1) == draw.py_func(opened(), rates, 1)
    with pytest.raises(TypeError, match="got None"):
        draw(opened(), rates, 2)


@pytest.mark.thorough
def test_the_users_cache_holds_no_address(tmp_path):
    (tmp_path / "model.py").write_text(
        "import fastrv, numba\n"
        "@numba.njit(cache=True, parallel=True)\n"
        "def model(streams):\n"
        "    total = 0\n"
        "    for i in numba.prange(streams.size):\n"
        "        s = fastrv.jit.stream(streams, i)\n"
        "        total += s.poisson(50.0, 9)[8] + s.multinomial(9, (0.5, 0.5))[0]\n"
        "    return total\n"
    )
    code = f"""import sys; sys.path.insert(0, {str(tmp_path)!r})
import fastrv; from model import model
print(model(fastrv.default_rng(1).streams(99)), len(model.stats.cache_hits))"""
    runs = (run_python(code, NUMBA_NUM_THREADS=4).split() for _ in range(2))
    (first, cold), (second, warm) = runs
    assert (first, cold, warm) == (second, "0", "1")


def test_what_cached_code_relies_on_changes_only_with_the_version():
    layouts = [
        list(layout_of(record).fields) for record in (descriptors.View, descriptors.CallDescriptor)
    ]
    assert (descriptors.VERSION, descriptors.MAX_OPERANDS, BAD_SIZE, NOT_FLAT, layouts) == (
        1,
        4,
        16,
        23,
        [
            ["data", "kind", "itemsize", "ndim", "shape", "strides"],
            ["state", "operands", "size", "result", "allocate", "memory"],
        ],
    )


def test_the_modules_that_cached_code_names_can_be_imported():
    """Moving one of these needs a stand-in in `fastrv.jit`."""
    names = """_drivers.sources _engine.bits _engine.seeding _generator.choice
    _generator.laws.counts
    _generator.laws.gamma _generator.laws.normal _generator.laws.uniform _generator.multivariate
    _generator.sequences _generator.sphere _generator.streams _math.box_muller _math.explog
    _math.factorials _math.trig _math.uniform _methods.counting _methods.rules _methods.spec
    _methods.table _methods.weights jit._arguments jit._bulk.catalogue jit._bulk.placing
    jit._compiled jit._compiled_sequences jit._few jit._functions jit._handles jit._operations
    jit._scalars jit._sequential jit._stream jit._threads"""
    for name in names.split():
        assert importlib.import_module(f"fastrv.{name}").__name__ == f"fastrv.{name}"
