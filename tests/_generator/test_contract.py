"""One test or more for each line of the stream contract."""

import copy
import json
import os
import pickle
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastrv
from tests.cases import CASES, ONE_OF_EACH, OTHERS, WITH_PARAMETERS
from tests.support import assert_independent, run_python

BATCHES = [3, None, 2, 996, None, 30, 1500, 1, 0, 466]
DRAWS = {str(case): case.draw for case in CASES} | OTHERS


def seeded(**options):
    return fastrv.default_rng(11, **options)


@pytest.mark.parametrize("name", DRAWS)
def test_batch_size(name):
    draw, rng = DRAWS[name], seeded()
    whole = draw(seeded(), 3000)
    parts = [
        np.array([draw(rng, None)], whole.dtype) if n is None else draw(rng, n) for n in BATCHES
    ]
    assert_array_equal(np.concatenate(parts), whole)
    assert_array_equal(draw(seeded(), 20_000)[:3000], whole)
    assert_array_equal(draw(seeded(), (30, 100)).reshape(whole.shape), whole)


@pytest.mark.parametrize("name", [*map(str, ONE_OF_EACH), *OTHERS])
def test_thread_count(name):
    assert_array_equal(
        DRAWS[name](seeded(threads=1), 1_000_003), DRAWS[name](seeded(threads=8), 1_000_003)
    )


def test_thread_count_where_blas_multiplies():
    one, many = (
        seeded(threads=n).multivariate_normal(np.zeros(37), np.eye(37) + 1, 50_001) for n in (1, 8)
    )
    assert_array_equal(one, many)


def test_large_draws_do_use_threads():
    code = """import fastrv, threading
fastrv.default_rng(1, threads=3).normal(size=1000); print(threading.active_count())
fastrv.default_rng(1, threads=1).normal(size=10**7); print(threading.active_count())
fastrv.default_rng(1, threads=3).normal(size=10**7); print(threading.active_count() > 1)"""
    assert run_python(code).split() == ["1", "1", "True"]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_one_element_is_one_position(case):
    rng = seeded()
    whole = case.draw(rng, 2500)
    assert rng.position == 2500
    assert_array_equal(case.draw(seeded().advance(1027), 1473), whole[1027:])


def test_vectors_take_positions_by_their_shape(rng):
    for draw, positions in [
        (lambda: rng.dirichlet([1e-3, 1, 50], 10), 30),
        (lambda: rng.multivariate_normal([0, 0], np.eye(2), (2, 5)), 20),
        (lambda: rng.multinomial(10**6, [0.2, 0.3, 0.5], 7), 7),
        (lambda: rng.multivariate_hypergeometric([3, 4], 0, 7), 7),
        (lambda: rng.permutation(12), 12),
        (lambda: rng.choice(100, 5, replace=False), 5),
        (lambda: rng.choice(4, 2, replace=False, p=[0.25] * 4), 4),
        (lambda: rng.bytes(9), 9),
    ]:
        before = rng.position
        draw()
        assert rng.position - before == positions


def test_advance_is_far_reaching():
    far = seeded().advance(10**15)
    assert far.position == 10**15
    assert_array_equal(far.normal(size=5), seeded().advance(10**15 - 3).normal(size=8)[3:])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))])
def test_a_copy_carries_on(clone):
    rng = seeded(threads=3)
    rng.normal(size=3)
    rng.spawn(2)
    copied = clone(rng)
    assert (type(copied), copied.threads) == (fastrv.Generator, 3)
    assert_array_equal(copied.normal(size=5), rng.normal(size=5))
    assert [c.random() for c in copied.spawn(2)] == [c.random() for c in rng.spawn(2)]


def test_state_survives_json_and_holds_no_spare_normal(rng):
    rng.normal(size=3)
    state, expected = json.loads(json.dumps(rng.state)), rng.normal(size=3)
    other = fastrv.default_rng()
    other.normal()
    other.bit_generator.state = state
    assert_array_equal(other.normal(size=3), expected)


def test_children_and_jumps_differ(rng):
    others = [
        *rng.spawn(3),
        *rng.spawn(1)[0].spawn(1),
        fastrv.Generator(rng.bit_generator.jumped()),
    ]
    assert len({g.random() for g in [rng, *others]}) == 6
    assert_independent(others[0].random(10**5), others[1].random(10**5))


@pytest.mark.parametrize("name", sorted({case.name for case in WITH_PARAMETERS}))
def test_an_element_depends_on_its_own_parameters_only(name):
    cases = [case for case in CASES if case.name == name and case.method is None]
    n, picker = 3000, np.random.default_rng(0)
    pure = np.array([case.draw_arrays(seeded(), n) for case in cases])
    columns = [
        np.array(column) for column in zip(*(case.parameters for case in cases), strict=True)
    ]
    for chances in picker.dirichlet([0.3] * len(cases), 4):
        which = picker.choice(len(cases), n, p=chances)
        mixed = getattr(seeded(), name)(*(column[which] for column in columns))
        assert_array_equal(mixed, pure[which, np.arange(n)])


def test_layout_of_array_parameters_changes_nothing():
    shape = np.random.default_rng(0).uniform(0.2, 5, (300, 400)).astype(np.float32)
    scale = np.arange(1, 401)
    expected = seeded().gamma(shape.astype(float), np.tile(scale.astype(float), (300, 1)))
    for given in (
        shape,
        np.asfortranarray(shape),
        shape.astype(">f8"),
        np.repeat(shape, 2, 1)[:, ::2],
    ):
        assert_array_equal(seeded().gamma(given, scale), expected)
    assert_array_equal(seeded().gamma(shape, scale, out=np.empty((300, 400), order="F")), expected)
    rng = seeded()
    assert_array_equal([rng.gamma(row.astype(float), scale * 1.0) for row in shape], expected)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "part", [(4,), (1, 4), (3, 4), (1, 1, 1), (7, 3, 4), (7, 1, 4), (3, 1), (5001, 1, 1, 1)]
)
def test_parameters_that_repeat(part, threads):
    shape, size = np.random.default_rng(0).uniform(0.2, 5, part), (5001, 7, 3, 4)
    scale = np.arange(1, 5, dtype=np.int16)[::-1]
    whole = (np.broadcast_to(x, size).ravel() for x in (shape, scale))
    rng = seeded().advance(1001)
    pieces = zip(*(np.array_split(x, 100) for x in whole), strict=True)
    expected = np.concatenate([rng.gamma(*piece) for piece in pieces])
    drawn = seeded(threads=threads).advance(1001).gamma(shape, scale, size)
    assert_array_equal(drawn.ravel(), expected)


@pytest.mark.parametrize(
    "alpha",
    [
        [1, 2, 3, 4],
        [1, 2, 3, 0.5],
        [0, 1e-300, 1e308],
        [3],
        [1e-3, 2e-3],
        [0, 0],
        np.linspace(0.1, 3, 9),
        [[1, 2], [3, 0.5]],
        [[1, 2], [1e-3, 1e-4]],
    ],
    ids=str,
)
def test_many_dirichlet_vectors_are_the_few_joined(alpha):
    batch, rng = np.shape(alpha)[:-1], seeded()
    expected = np.concatenate([rng.dirichlet(alpha, (1500, *batch)) for _ in range(100)])
    assert_array_equal(seeded().dirichlet(alpha, (150_000, *batch)), expected)


@pytest.mark.parametrize("dtype", [np.int32, np.uint32])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, **named: rng.integers(5, 5 + 2**26 - 10**6, **named),
        lambda rng, **named: rng.integers(2**31 - 7, **named),
        lambda rng, **named: rng.choice(1000, p=np.arange(1000) / 499_500, **named),
        lambda rng, **named: rng.poisson(100, **named),
        lambda rng, **named: rng.binomial(10, 0.9, **named),
        lambda rng, **named: rng.binomial(2**31 - 1, 1 - 2.0**-30, **named),
    ],
)
def test_32_bits_hold_the_same_values(draw, dtype):
    for size in (1, 5, 3000, 200_000):
        out = np.full(size + 2, 77, dtype)
        drawn = draw(seeded().advance(999), size=size, dtype=dtype, out=out[1:-1])
        assert_array_equal(drawn, draw(seeded().advance(999), size=size))
        assert out[0] == out[-1] == 77


@pytest.mark.parametrize("dtype", ["u1", ">i2", "f4", "M8[s]", "U2", "c16", object])
@pytest.mark.parametrize("named", [{}, {"replace": False}, {"p": np.full(9000, 1 / 9000)}])
def test_a_choice_takes_the_items_at_its_indices(dtype, named):
    for items in (np.arange(9000).astype(dtype), np.arange(18_000).astype(dtype)[::-2]):
        expected = items[seeded().choice(9000, (2, 4000), **named).ravel()]
        assert_array_equal(seeded().choice(items, 8000, **named), expected, strict=True)


def test_a_table_that_outgrows_32_bits_is_checked():
    rng, arguments = seeded(), (2**31 + 2, 1 - 2.0**-30, 5000)
    with pytest.raises(ValueError, match="int32"):
        rng.binomial(*arguments, dtype=np.int32)
    assert_array_equal(rng.binomial(*arguments, dtype=np.uint32), seeded().binomial(*arguments))


def test_out_may_be_a_parameter():
    shape = np.full(5000, 1.5)
    expected = seeded().standard_gamma(shape)
    assert_array_equal(seeded().standard_gamma(shape, out=shape), expected)


PACKINGS = {
    "words": lambda rng, n: rng.random(n),
    "halves": lambda rng, n: rng.random(n, np.float32),
    "pairs": lambda rng, n: rng.standard_normal(n),
    "half pairs": lambda rng, n: rng.standard_normal(n, np.float32),
}


@pytest.mark.parametrize("first", PACKINGS)
@pytest.mark.parametrize("second", PACKINGS)
def test_no_bits_serve_two_positions(first, second):
    x, y = (PACKINGS[name](seeded(), 2**18).reshape(-1, 1024) for name in (first, second))
    for one, other in [
        (x[:, 0::2], y[:, 1::2]),
        (x[:, 1::2], y[:, 0::2]),
        (x[:, 1:512], y[:, 3::2]),
    ]:
        assert_independent(one.ravel(), other.ravel())
        assert_independent(abs(one.ravel()), abs(other.ravel()))


def test_threads_that_share_a_generator_never_share_a_position():
    rng, results = seeded(), []

    def work():
        sizes = [None, 7, 20_000, None] * 20
        results.extend(np.ravel(rng.random(size)) for size in sizes)

    workers = [threading.Thread(target=work) for _ in range(6)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert_array_equal(np.sort(np.concatenate(results)), np.sort(seeded().random(rng.position)))


COLUMN, ROW = np.full((2000, 1), 2, np.float32), np.arange(1, 2001)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=4 * 10**6),
        lambda rng: rng.gamma(COLUMN, ROW, dtype=np.float32),
        lambda rng: rng.integers(0, ROW, (2000, 2000), np.int16),
        lambda rng: rng.choice(np.array(["one", "two"]), 10**6, p=[0.5, 0.5]),
        lambda rng: rng.choice(10**12, 10, replace=False),
        lambda rng: rng.dirichlet([1, 2, 3], 10**6),
        lambda rng: rng.multinomial(9, [0.2, 0.8], 10**6),
        lambda rng: rng.multivariate_normal([0, 0], np.eye(2), 10**6),
        lambda rng: rng.permutation(10**6),
        lambda rng: fastrv.processes.brownian(ROW, 2000, rng=rng),
    ],
)
def test_memory_is_the_output_and_a_megabyte(draw):
    rng = seeded(threads=1)
    draw(rng)
    tracemalloc.start()
    result = draw(rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.nbytes + 2**20


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork():
    code = """import os, warnings, fastrv
from fastrv import random
warnings.simplefilter("ignore", DeprecationWarning)
def child(draw):
    if os.fork() == 0:
        print(draw(), flush=True)
        os._exit(0)
    assert os.wait()[1] == 0
def threaded():
    return fastrv.default_rng(1, threads=4).normal(size=10**7).sum()
print(threaded(), flush=True)
child(threaded); child(random.rand); child(random.rand)
random.seed(1); child(random.rand); child(random.rand)"""
    parent, threaded, fresh, other, first, second = run_python(code).split()
    assert threaded == parent
    assert fresh != other
    assert first == second


@pytest.mark.parametrize(
    ("set_up", "call"),
    [
        ("", "rng.gamma(0.5, dtype='f4', out=out[:n])"),
        ("", "out[-1] = rng.choice(10**12, max(n // 5, 2), replace=False).size * (n > 1)"),
        ("", "rng.poisson(1e5, method='product', dtype='i8', out=out.view('i8')[:n])"),
        (
            "s = fastrv.Rejection(lambda x: 1.0, (0, 1), 1e6, max_trials=1e6)",
            "s.measure(n, rng=rng)",
        ),
        ("f = lambda x: -x[0] ** 2", "fastrv.mcmc.metropolis(f, [[0.0]] * 4, 1, warmup=n * 100)"),
    ],
)
@pytest.mark.thorough
def test_ctrl_c_stops_a_long_call(set_up, call):
    """The first two would take seconds, and the others hours. An alarm stands in for the key."""
    code = f"""import signal, warnings, fastrv, numpy as np
warnings.filterwarnings("ignore", "the chains")
rng, out = fastrv.default_rng(1, threads=2), np.zeros(10**9, "f4")
{set_up}
n = 1; {call}
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.2)
try:
    n = out.size; {call}
except KeyboardInterrupt:
    print("stopped short" if out[-1] == 0 else "ran to the end")"""
    assert run_python(code) == "stopped short\n"
