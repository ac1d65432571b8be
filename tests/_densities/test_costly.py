"""Costly functions: the quick search, progress on a terminal, and Ctrl-C."""

import io
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from scipy import stats

import fastrv
from fastrv._densities import progress
from tests.densities import ALL, U
from tests.samplers import HALF_LINE, LINE
from tests.support import assert_fits, environment

NEEDS_A_HINT = {"distant mode": 12345.6, "far": 123456.7, "round and far": 1e9}


class Counted:
    def __init__(self, function):
        self.function, self.count = function, 0

    def __call__(self, x):
        values = self.function(x)
        self.count += np.size(x)
        return values


@pytest.mark.parametrize("name", ALL)
def test_a_quick_search_keeps_its_budget_and_finds_the_distribution(name, rng):
    function, domain, cdf = ALL[name]
    named = {"points": NEEDS_A_HINT.get(name), "search": "quick"}
    with warnings.catch_warnings(action="ignore"):
        table = fastrv.Inversion(pdf=(pdf := Counted(function)), domain=domain, **named)
        assert 0 < pdf.count < 30_000
        s = fastrv.Rejection(pdf := Counted(function), domain, **named)
        assert 0 < pdf.count < 30_000
    assert abs(cdf(table.ppf(U)) - U).max() <= table.u_error <= 2e-7
    assert s.expected_trials < 1.05
    assert_fits(cdf(s.sample(200_000, rng=rng)), stats.uniform())


def test_a_rough_density_keeps_the_budget_and_says_what_it_cost():
    knots, heights = np.arange(301.0), 1 + np.arange(301) % 2
    pdf = Counted(lambda x: np.interp(x, knots, heights))
    with pytest.warns(RuntimeWarning, match="too rough"):
        s = fastrv.Inversion(pdf=pdf, domain=(0, 300), search="quick")
    assert pdf.count < 30_000
    assert abs(s.ppf(knots / 300) - knots).max() / 300 <= s.u_error


def test_the_other_quick_searches(rng):
    logpdf, dist = Counted(stats.gamma(3).logpdf), stats.gamma(3)
    s = fastrv.AdaptiveRejection(logpdf, HALF_LINE, search="quick")
    assert logpdf.count < 30_000
    assert_fits(s.sample(100_000, rng=rng), dist)
    table = fastrv.Inversion(dist, search="quick")
    assert "from pdf" in repr(table)
    assert abs(dist.cdf(table.ppf(U)) - U).max() <= 1e-10
    with pytest.raises(ValueError, match="points="):
        fastrv.Inversion(pdf=(pdf := Counted(lambda x: 0 * x)), search="quick")
    assert pdf.count < 30_000


def test_what_a_quick_search_misses():
    def pdf(x):
        return np.exp(-x * x / 2) + np.exp(-((x - 12345.6) ** 2) / 2)

    assert fastrv.Inversion(pdf=pdf, search="quick").ppf(0.75) < 1


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    "make",
    [
        lambda f: fastrv.Inversion(pdf=f, search="quick"),
        lambda f: fastrv.Rejection(f, LINE, search="quick"),
        lambda f: fastrv.AdaptiveRejection(f, (0, 0.5), search="quick"),
        lambda f: fastrv.processes.thinned_arrivals(f, 1, bound=1),
        lambda f: fastrv.Copula([type("Law", (), {"ppf": staticmethod(lambda u: -f(u))})], [[1]]),
    ],
)
def test_progress_is_shown_only_on_a_terminal_and_only_after_a_while(make, monkeypatch):
    def shown(stream, delay):
        naps = [0.15]

        def slow(x):
            time.sleep(naps.pop() if naps and np.size(x) > 2 else 0)
            return np.exp(-x * x / 2)

        monkeypatch.setattr(progress, "_DELAY", delay)
        monkeypatch.setattr(sys, "stderr", stream)
        make(slow)
        return stream.getvalue()

    assert "fastrv: setting up" in shown(Terminal(), 0.01)
    assert shown(Terminal(), 1000) == shown(io.StringIO(), 0.01) == ""


SLOW = """
import ctypes, signal, sys, types, numba, numpy as np, fastrv
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
pause = ctypes.CDLL(None).usleep
pause.argtypes, pause.restype = [ctypes.c_int], ctypes.c_int
slow = numba.njit(lambda x: 1.0 + 0 * pause(1000))
slow_chain = numba.njit(lambda x: -x[0] ** 2 / 2 + 0 * pause(20_000))
force = numba.njit(lambda x: -x + 0 * pause(20_000))
{}
print(flush=True)
try:
    {}
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs usleep and SIGINT")
@pytest.mark.parametrize(
    ("before", "call"),
    [
        ("fastrv.Inversion(ppf=slow)", "fastrv.Inversion(pdf=slow, domain=(0, 1))"),
        ("s = fastrv.Inversion(ppf=slow); s.sample()", "s.sample(10**6)"),
        ("s = fastrv.Inversion(ppf=slow)", "s.ppf(np.full(10**6, 0.5))"),
        ("s = fastrv.Rejection(slow, (0, 1), 1e6, max_trials=2e6, search='quick')", "s.sample(9)"),
        (
            "fastrv.mcmc.hamiltonian(slow_chain, force, [[0]], 1, warmup=0, steps=50)",
            "fastrv.mcmc.hamiltonian(slow_chain, force, [[0]], 99, steps=10**5, step_size=1e-6)",
        ),
    ],
)
@pytest.mark.thorough
def test_ctrl_c_stops_a_loop_around_a_slow_compiled_function(before, call):
    """Unstopped, each call would run for minutes."""
    command = [sys.executable, "-c", SLOW.format(before, call)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as child:
        try:
            child.stdout.readline()
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=10)[0] == "stopped\n"
        finally:
            child.kill()
