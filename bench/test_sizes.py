"""Cost against size, from one draw to a billion, and the cost of starting up."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import pytest

from bench import peers

NUMPY, CALLS = np.random.default_rng(1), 200


def repeated(call):
    def run():
        for _ in range(CALLS):
            call()

    return run


def record_small(row, make, rng, race, record):
    times = race(CALLS, *(make(g, n) for n in (None, 100, 1000) for g in (rng, NUMPY)))
    cells = {}
    for n, ours, numpys in zip((1, 100, 1000), times[::2], times[1::2], strict=True):
        cells |= {f"ns for {n}": ours, f"ratio, {n}": ours / numpys}
    record("Small calls", row, cells)


@pytest.mark.parametrize("row", peers.ROWS)
def test_small_calls(row, rng, race, record):
    record_small(row, lambda g, n: repeated(peers.call_of(g, row, n)), rng, race, record)


def test_a_parameter_that_changes_at_each_call(rng, race, record):
    means = np.linspace(1, 200, CALLS).tolist()
    record_small(
        "poisson, a new mean each call",
        lambda g, n: lambda: [g.poisson(m, n) for m in means],
        rng,
        race,
        record,
    )


ITEMS, MEANS = np.arange(10), np.linspace(1, 50, 100)
ONE_OFFS = {
    "poisson of 100 means": lambda g: g.poisson(MEANS),
    "shuffle of 10": lambda g: g.shuffle(ITEMS),
    "choice(100, 5, replace=False)": lambda g: g.choice(100, 5, replace=False),
    "one dirichlet": lambda g: g.dirichlet([1, 2, 3]),
    "one multinomial": lambda g: g.multinomial(10, [0.2, 0.3, 0.5]),
    "one multivariate_normal": lambda g: g.multivariate_normal([0, 0], [[2, 1], [1, 2]]),
}


@pytest.mark.parametrize("row", ONE_OFFS)
def test_small_vectors(row, rng, race, record):
    ours, numpys = race(CALLS, *(repeated(lambda g=g: ONE_OFFS[row](g)) for g in (rng, NUMPY)))
    record("Small vectors", row, {"fastrv": ours, "NumPy": numpys, "ratio": ours / numpys})


@pytest.mark.parametrize("power", range(10))
def test_cost_against_size(power, rng, race, record):
    out, rounds = np.empty(10**power), max(10 ** (4 - power), 1)
    calls = {
        "standard_normal": lambda: rng.standard_normal(out=out),
        "random": lambda: rng.random(out=out),
        "gamma(2.5)": lambda: rng.standard_gamma(2.5, out=out),
        "ndarray.fill": lambda: out.fill(1.5),
    }
    if power < 9:
        calls["NumPy's normal"] = lambda: NUMPY.standard_normal(out=out)
    times = race(
        out.size * rounds, *(lambda f=f: [f() for _ in range(rounds)] for f in calls.values())
    )
    record("Cost against size", f"10^{power}", dict(zip(calls, times, strict=True)))


def seconds_to_run(code, cache):
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
    )
    return time.perf_counter() - began


@pytest.mark.parametrize("state", ["warm", "cold"])
def test_start_up(state, benchmark, record):
    ours, trivial = (
        "import fastrv; fastrv.default_rng(1).normal()",
        "import numba; numba.njit(lambda x: x + 1)(1)",
    )

    def turn():
        with tempfile.TemporaryDirectory() as cache:
            if state == "warm":
                seconds_to_run(ours, cache)
            return seconds_to_run(ours, cache), seconds_to_run(trivial, cache)

    first, base = np.min([benchmark.pedantic(turn), turn(), turn()], 0).tolist()
    record(
        "Start-up",
        f"{state} cache",
        {"fastrv, s": first, "Numba alone, s": base, "ratio": first / base},
    )
