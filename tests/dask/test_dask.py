"""Lazy arrays equal the in-memory draw."""

import os
import signal
import time

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import fastrv
import fastrv.dask
from tests.cases import ONE_OF_EACH
from tests.samplers import KINDS, sampler
from tests.support import Z

SHAPE = 7, 30, 11
CHUNKINGS = [-1, (2, -1, -1), (3, 7, -1), (-1, -1, 1), ((1, 6), (29, 1), (4, 0, 7))]


def pair():
    return fastrv.dask.default_rng(3).advance(1001), fastrv.default_rng(3).advance(1001)


@pytest.mark.parametrize("case", ONE_OF_EACH, ids=str)
def test_every_distribution(case):
    lazy, eager = pair()
    for chunks in CHUNKINGS:
        x, expected = case.draw(lazy, SHAPE, chunks=chunks), case.draw(eager, SHAPE)
        assert (x.shape, x.dtype, lazy.position) == (SHAPE, expected.dtype, eager.position)
        assert_array_equal(x.compute(), expected)


@pytest.mark.parametrize("chunks", CHUNKINGS)
@pytest.mark.parametrize("wrap", [np.asarray, list, lambda x: da.from_array(x, 4)])
def test_array_parameters(chunks, wrap):
    lazy, eager = pair()
    n, p = np.arange(1, 31)[:, None] * 3, np.linspace(0.1, 0.9, 11)
    assert_array_equal(lazy.binomial(wrap(n), p, SHAPE, chunks=chunks), eager.binomial(n, p, SHAPE))
    assert_array_equal(lazy.gamma(wrap(p), n, dtype="f4", chunks=4), eager.gamma(p, n, dtype="f4"))
    assert_array_equal(
        lazy.poisson(wrap(p[:1] * 40), SHAPE, chunks=chunks), eager.poisson(p[:1] * 40, SHAPE)
    )
    assert_array_equal(lazy.integers(0, wrap(n), SHAPE, chunks=chunks), eager.integers(0, n, SHAPE))


@pytest.mark.parametrize("kind", KINDS)
def test_samplers(kind):
    lazy, eager = pair()
    assert_array_equal(
        lazy.sample(sampler(kind), SHAPE, chunks=(4, 16, 6)), sampler(kind).sample(SHAPE, rng=eager)
    )


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("choice", {"a": ["x", "y", "z"], "p": [0.2, 0.3, 0.5]}),
        ("dirichlet", {"alpha": [1, 2, 3]}),
        ("multinomial", {"n": 40, "pvals": [0.2, 0.3, 0.5]}),
        ("multivariate_normal", {"mean": [0, 1], "cov": [[2, 1], [1, 2]]}),
        ("multivariate_hypergeometric", {"colors": [4, 5, 6], "nsample": 7}),
        ("normal", {}),
    ],
)
@pytest.mark.parametrize("size", [None, 0, 50, (9, 8)])
def test_other_methods_and_sizes(name, parameters, size):
    lazy, eager = pair()
    assert_array_equal(
        getattr(lazy, name)(**parameters, size=size, chunks=4),
        getattr(eager, name)(**parameters, size=size),
    )
    assert lazy.position == eager.position


def test_successive_draws_are_distinct_in_one_graph():
    lazy, eager = pair()
    assert_array_equal(
        lazy.random(9, chunks=4) - lazy.random(9, chunks=4), eager.random(9) - eager.random(9)
    )


def test_a_refused_call_moves_nothing():
    lazy = fastrv.dask.default_rng(3)
    with pytest.raises(ValueError, match="scale"):
        lazy.normal(0, -1, 10)
    with pytest.raises(ValueError, match="hunks"):
        lazy.normal(0, 1, 10, chunks=((3, 3),))
    assert lazy.position == 0


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "memory_limit": "1GB",
        "dashboard_address": None,
    }
    with (
        LocalCluster(host="127.0.0.1", processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def die_once(block, marker, block_id=None):
    if block_id == (5, 1) and not os.path.exists(marker):
        open(marker, "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(0.01)
    return block


def resident_memory():
    import psutil

    return psutil.Process().memory_info().rss


@pytest.mark.thorough
def test_a_worker_killed_mid_run(client, tmp_path):
    lazy, eager = pair()
    x = lazy.gamma(2.5, size=(1000, 300), chunks=100) + lazy.sample(
        sampler("automatic"), (1000, 300), chunks=100
    )
    result = x.map_blocks(die_once, str(tmp_path / "died"), dtype=float).compute()
    assert (tmp_path / "died").exists()
    assert_array_equal(
        result,
        eager.gamma(2.5, size=(1000, 300)) + sampler("automatic").sample((1000, 300), rng=eager),
    )


@pytest.mark.long
def test_ten_billion_draws_in_a_gigabyte_a_worker(client):
    """A worker that passed its limit would be restarted, under a new process id."""
    client.wait_for_workers(2)
    workers = client.run(os.getpid)
    mean = fastrv.dask.default_rng(1).standard_normal(10**10, chunks=10**7).mean().compute()
    assert abs(mean) < Z * 1e-5
    assert client.run(os.getpid) == workers
    assert max(client.run(resident_memory).values()) < 10**9


@pytest.mark.parametrize("name", ["multinomial", "dirichlet", "normal", "choice"])
@pytest.mark.parametrize("make", [list, np.array])
def test_a_lazy_draw_copies_its_parameters(name, make):
    p, n = make([0.2, 0.8]), np.array(10)
    given = {
        "multinomial": (n, p, 5),
        "dirichlet": (p, 5),
        "normal": (n, p),
        "choice": (p, 5, True, p),
    }
    expected = getattr(fastrv.default_rng(1), name)(*given[name])
    lazy = getattr(fastrv.dask.default_rng(1), name)(*given[name])
    p[:], n[()] = [0.9, 0.1], 99
    assert (lazy.compute() == expected).all()
