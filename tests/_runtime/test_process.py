"""Draws in odd corners of a process: small stacks, forks, and unusual arithmetic."""

import os
import platform
import sys

import pytest

import fastrv
from tests.support import run_python

ON_A_SMALL_STACK = """
import threading, numpy as np, fastrv
def draws():
    rng = fastrv.default_rng(1, threads=2)
    x = np.linspace(0.5, 30, 5000)
    return [float(np.sum(each)) for each in ({})]
threading.stack_size(128 << 10)
results = []
thread = threading.Thread(target=lambda: results.extend(draws() for _ in range(20)))
thread.start(); thread.join()
print(results == [draws()] * 20)
"""
DEEP = """rng.random(), rng.negative_binomial(x, 0.3), rng.noncentral_f(x, x, x),
rng.poisson(30, 10**6), rng.erlang(20, size=99, method="log_product"),
rng.normal(size=9, dtype="f4"), rng.permutation(x)[:9], rng.choice(10**9, 99, replace=False),
rng.multinomial(99, x / x.sum()) @ x, rng.dirichlet(x) @ x,
rng.multivariate_normal(np.zeros(16), np.eye(16), 999),
fastrv.Histogram([0, 1], [1]).sample(9, rng=rng), fastrv.processes.poisson_arrivals(9, 9, rng=rng)
"""


def test_draws_on_a_stack_of_128_kb():
    assert run_python(ON_A_SMALL_STACK.format(DEEP)) == "True\n"


@pytest.mark.thorough
def test_compiling_from_a_stack_of_128_kb(tmp_path):
    assert (
        run_python(ON_A_SMALL_STACK.format("rng.normal(x),"), NUMBA_CACHE_DIR=tmp_path) == "True\n"
    )


@pytest.mark.skipif(
    platform.machine() != "x86_64" or sys.platform != "linux", reason="reads x86 code"
)
def test_a_large_frame_touches_each_of_its_pages():
    code = r"""import re
from fastrv._runtime.intrinsics import stack
from fastrv._runtime.natives import native
def deep(k: int) -> int:
    cells = stack(3000)
    cells[k] = 1
    return cells[k * k]
function = native(deep, cached=False)
function.load()
print(max(map(int, re.findall(r"subq\s+\$(\d+), %rsp", function._library.get_asm_str()))))"""
    assert int(run_python(code)) <= 4096


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.thorough
def test_a_fork_while_another_thread_compiles(tmp_path):
    code = """import os, signal, threading, time, warnings, fastrv
from numba.core.compiler_lock import global_compiler_lock as lock
warnings.simplefilter("ignore", DeprecationWarning)
draw = lambda: fastrv.Discrete([1, 2]).sample(rng=1) + fastrv.default_rng(1).exponential()
fastrv.Discrete
thread = threading.Thread(target=draw)
thread.start()
while lock._lock.acquire(blocking=False):  # Until the other thread is within the compiler.
    lock._lock.release(); time.sleep(0.001)
if os.fork() == 0:
    signal.alarm(100)
    print(draw(), flush=True)
    os._exit(0)
assert os.wait()[1] == 0
thread.join(); print(draw())"""
    child, parent = run_python(code, NUMBA_CACHE_DIR=tmp_path).split()
    assert child == parent


@pytest.mark.skipif(
    platform.machine() != "x86_64" or sys.platform != "linux", reason="sets MXCSR through glibc"
)
def test_flush_to_zero_changes_no_value_and_stays_set():
    code = """import ctypes, numpy as np, fastrv
def draws():
    for threads in (1, 2):
        rng = fastrv.default_rng(1, threads=threads)
        yield rng.gamma(0.001, size=10**6).tobytes()
        yield rng.dirichlet([0.001] * 4, 10**5, dtype="f4").tobytes()
        yield fastrv.processes.geometric_brownian([1, 2], 10**5, volatility=27, rng=rng).tobytes()
        yield b"".join(rng.gamma(0.001, size=999).tobytes() for _ in range(20))
    yield fastrv.transforms.exponential(np.frombuffer(b"\\1" + bytes(7))).tobytes()
expected = list(draws())
libm, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
libm.fegetenv(environment); environment[7] |= 0x8040; libm.fesetenv(environment)
tiny = float("1e-300")
print(list(draws()) == expected, tiny * 1e-10)"""
    assert run_python(code).split() == ["True", "0.0"]


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.thorough
def test_a_long_compile_is_told_once_on_a_terminal(terminal, tmp_path):
    code = f"""import io, sys, fastrv
from fastrv._runtime import running
running._NOTICE_SECONDS = 0.01
sys.stderr = type("Stream", (io.StringIO,), {{"isatty": lambda self: {terminal}}})()
fastrv.default_rng(1).random()
print(sys.stderr.getvalue().count("fastrv warmup"))"""
    assert [int(run_python(code, NUMBA_CACHE_DIR=tmp_path)) for _ in range(2)] == [terminal, 0]


def test_code_is_for_this_python_and_not_for_the_host_that_emulates_it(tmp_path):
    other = "AMD64" if platform.machine().lower() in ("arm64", "aarch64") else "ARM64"
    code = f"""import platform, numba
platform.machine = lambda: {other!r}
import fastrv
print(fastrv.default_rng(1).random())"""
    assert float(run_python(code, NUMBA_CACHE_DIR=tmp_path)) == fastrv.default_rng(1).random()
