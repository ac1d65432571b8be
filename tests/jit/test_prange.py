"""An error on one of Numba's workers reaches the caller, once, and no one else."""

import numpy as np
import pytest
from numba import njit
from numba.core.errors import TypingError

from fastrv.jit import stream
from tests.support import run_python

MODEL = """import threading, time, fastrv, numba, numpy as np
streams = fastrv.default_rng(1).streams(1000)

@numba.njit
def count(i, lam):
    if lam == 7:
        raise KeyError("agent", i)
    return fastrv.jit.stream(streams, i).poisson(lam)

@numba.njit(parallel=True)
def model(lam):
    total = 0
    for i in numba.prange(lam.size):
        total += count(i, lam[i])
    return total

def rates(*bad, value=-1.0, n=1000):
    lam = np.ones(n)
    lam[list(bad)] = value
    return lam

def outcome(function, lam):
    try:
        function(lam)
    except Exception as error:
        return type(error).__name__ + str(error.args[-1])[:7]
    return "none"
"""


@pytest.mark.parametrize("layer", ["default", "workqueue"])
@pytest.mark.thorough
def test_an_error_reaches_the_caller_once(layer):
    code = f"""{MODEL}
def everywhere():
    for bad in ([0], [999], range(0, 1000, 50), []):
        print(outcome(model, rates(*bad)))
        time.sleep(0.01)

everywhere()
try:
    1 / 0
except ZeroDivisionError:
    everywhere()
thread = threading.Thread(target=everywhere)
thread.start()
while thread.is_alive():
    time.sleep(0.001)
with numba.parallel_chunksize(3):
    everywhere()
print(outcome(model, rates(n=1001)), outcome(model, rates(998, 999, value=7)))
print(outcome(model, rates(*range(1000), value=7))[:8])

@numba.njit
def careful(lam):
    try:
        return model(lam)
    except Exception:
        return -1
print(careful(rates(999)), careful(rates()) == model.py_func(rates()))"""
    printed = run_python(code, NUMBA_NUM_THREADS=8, NUMBA_THREADING_LAYER=layer).splitlines()
    assert printed[:16] == (["ValueErrorpoisson"] * 3 + ["none"]) * 4
    assert printed[16:] == ["IndexErrorthe str KeyError998", "KeyError", "-1 True"]


@pytest.mark.thorough
def test_nested_loops_and_callers_side_by_side():
    code = f"""{MODEL}
@numba.njit(parallel=True)
def outer(lam):
    totals = np.zeros(4)
    for k in numba.prange(4):
        totals[k] = model(lam if k == 3 else lam[:10])
    return totals

model(rates())
if numba.threading_layer() == "workqueue":  # It allows neither.
    raise SystemExit
assert (outcome(outer, rates(999)), outcome(outer, rates())) == ("ValueErrorpoisson", "none")
seen = [set(), set()]
def call(k):
    seen[k].update(outcome(model, rates(*[999] * k)) for _ in range(200))
threads = [threading.Thread(target=call, args=(k,)) for k in range(2)]
[t.start() for t in threads], [t.join() for t in threads]
print(seen)"""
    printed = run_python(code, NUMBA_NUM_THREADS=3)
    if not printed:
        pytest.skip("Numba has no thread-safe threading layer here")
    assert printed.strip() == "[{'none'}, {'ValueErrorpoisson'}]"


def test_a_loop_that_does_not_draw_compiles_as_it_would_without_fastrv():
    code = """import re, numba, numpy as np
@numba.njit(parallel=True)
def invert(x):
    for i in numba.prange(x.size):
        x[i] = 1 / x[i]
invert(np.ones(9))
text = invert.inspect_llvm(invert.signatures[0])
print(re.findall(r"(?m)^  (?:%\\S+ = )?(\\w+)", text))"""
    assert run_python(f"import fastrv\n{code}") == run_python(code)


def test_a_comprehension_that_numba_would_share_among_threads_says_what_to_do(rng):
    @njit(parallel=True)
    def listed(streams, n):
        s = stream(streams, 0)
        return np.array([s.normal() for _ in range(n)])

    with pytest.raises(TypingError, match=r"cannot share one stream. Draw an array with size="):
        listed(rng.streams(1), 5)
