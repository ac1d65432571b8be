"""The global stream among the tools that seed, save and restore NumPy's."""

import importlib.metadata
import os
import subprocess
import sys

import pytest

from tests.support import environment, run_python

HEAD = """import os, numpy as np, fastrv
from fastrv import random
def child(work):
    read, write = os.pipe()
    if os.fork() == 0:
        os.write(write, repr(work()).encode()); os._exit(0)
    assert os.wait()[1] == 0
    return eval(os.read(read, 9999))
def first(seed):
    return fastrv.default_rng(seed).random()
"""
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def passes(code):
    return run_python(f"{HEAD}{code}\nprint('done')") == "done\n"


def test_numpys_seed_reaches_a_stream_that_has_none():
    assert passes("""
def run(seed, draws, n):
    np.random.seed(seed)
    np.random.rand(n)
    return [random.rand() for _ in range(draws)], random.permutation(99).tolist()
for n in (0, 2, 1000):  # The longer runs are compiled calls.
    assert run(1, 30, n) == run(1, 30, n) != run(2, 30, n)
run(1, 5, 0)
assert np.random.rand(999).tolist() == np.random.RandomState(1).rand(999).tolist()
np.random.seed(1); whole = random.rand(6).tolist()
np.random.seed(1); assert [*random.rand(2), *random.rand(4)] == whole
random.seed(3); np.random.seed(4)
assert random.rand() == first(3)
random.seed()
assert random.rand() != first(3) and run(1, 30, 0) == run(1, 30, 0)""")


def test_a_librarys_passing_seed_makes_nothing_repeat():
    assert passes("""
np.random.seed(1)
for work in (np.random.rand, random.rand):
    drawn = set()
    for _ in range(300):
        old = np.random.get_state(); np.random.seed(0); work(); np.random.set_state(old)
        drawn.add(random.rand())
    assert len(drawn) == 300""")


@forks
@pytest.mark.parametrize(
    "start", ["random.seed(0)", "np.random.seed(0)", "np.random.seed(0); random.seed(0)"]
)
def test_workers_that_seed_numpy_differ_and_repeat(start):
    """PyTorch's DataLoader does this."""
    code = f"""{HEAD}{start}
def worker(seed):
    np.random.seed(seed)
    np.random.rand()
    return random.randint(2**60)
drawn = [child(lambda: worker(seed)) for seed in range(4)]
assert child(lambda: (random.seed(7), np.random.seed(8), random.rand())[2]) == first(7)
assert child(lambda: int(np.random.get_state()[1][0])) == 0
print(*drawn)"""
    drawn = run_python(code).split()
    assert len(set(drawn)) == 4
    assert run_python(code).split() == drawn


@forks
def test_children_under_numpys_seed_differ_and_repeat():
    code = HEAD + "np.random.seed(0); print(child(random.rand), child(random.rand), random.rand())"
    drawn = run_python(code).split()
    assert len(set(drawn)) == 3
    assert run_python(code).split() == drawn


@pytest.mark.parametrize("start", ["", "random.seed(5)", "np.random.seed(5); random.rand()"])
@pytest.mark.parametrize("legacy", [True, False])
def test_a_state_rewinds_both_global_streams(start, legacy):
    assert passes(f"""{start}
def drawn():
    return random.rand(), np.random.randn(1001).sum(), random.rand()
np.random.randn()
state, expected = random.get_state({legacy}), drawn()
random.set_state(state)
assert drawn() == expected
values = set()
for _ in range(9):
    old = random.get_state({legacy}); random.seed(0); random.set_state(old)
    values.update(drawn())
assert len(values) == 27""")


def test_a_state_leaves_alone_a_numpy_that_the_program_seeded():
    assert passes("""
random.seed(1); state = random.get_state()
np.random.seed(2); random.set_state(state)
assert (random.rand(), np.random.rand()) == (first(1), np.random.RandomState(2).rand())""")


def test_idioms_under_the_patch():
    assert passes("""
from numpy.random import rand as early
np.random.seed(1)
numpys = np.random.RandomState(3).get_state()
fastrv.patch_numpy()
def seed_of_datasets():
    _, key, pos, *_ = np.random.get_state()
    np.random.random()
    return key[pos]
np.random.seed(5)
seeds = [seed_of_datasets() for _ in range(99)]
assert seeds[0] == 5 and len(set(seeds)) == 99
for name in ("random", "normal", "shuffle", "get_state", "set_state"):
    assert getattr(np.random, name).__self__ is np.random.mtrand._rand
np.random.random.__self__.seed(4)
assert np.random.random.__self__.randint(5) == random.RandomState(4).randint(5)
def resumed():
    np.random.set_state(numpys)
    return np.random.rand(), early()
assert resumed() == resumed()
values = set()
for _ in range(9):
    old = np.random.get_state(); np.random.seed(0); np.random.set_state(old)
    values.add(early())
assert len(values) == 9""")


TESTS = """import subprocess, sys, hypothesis, hypothesis.strategies as st, numpy as np
from fastrv import random
random.seed(int.from_bytes(__import__("os").urandom(4)))
def test_randomly():
    print("drew", random.rand())
def test_a_seed_still_reaches_libraries():
    random.seed(1)
    assert np.random.rand() == np.random.RandomState(1).rand()
def test_numpys_seed_still_reaches_us():
    assert len({np.random.seed(3) or random.rand() for _ in range(2)}) == 1
def test_hypothesis_under_the_patch():
    code = '''import fastrv, hypothesis, hypothesis.strategies as st, numpy as np
fastrv.patch_numpy(); np.random.seed(5)
hypothesis.given(st.integers())(lambda _: np.random.rand() and None)()
assert np.random.rand() == fastrv.default_rng(5).random()'''
    subprocess.run([sys.executable, "-c", code], check=True)
def test_hypothesis():
    seen = set()
    @hypothesis.settings(database=None, deadline=None, max_examples=9)
    @hypothesis.given(st.integers())
    def check(_):
        seen.add(random.rand())
        test_numpys_seed_still_reaches_us()
    random.seed(1)
    check()
    assert len(seen) == 1 and random.rand() == random.RandomState(1).rand()
    test_a_seed_still_reaches_libraries()
"""


@pytest.mark.thorough
def test_hypothesis_and_pytest_randomly_reset_the_stream(tmp_path):
    assert importlib.metadata.entry_points(group="hypothesis", name="fastrv"), "install fastrv"
    (tmp_path / "test_model.py").write_text(TESTS)

    def drew(seed):
        command = [sys.executable, "-m", "pytest", "-qs", "-p", "no:cacheprovider"]
        command.append(f"--randomly-seed={seed}")
        done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True)
        assert done.returncode == 0, done.stdout.decode()
        return done.stdout.partition(b"drew")[2].split()[0]

    assert drew(1) == drew(1) != drew(2)


def test_the_hooks_import_nothing():
    code = """import sys, hypothesis, _fastrv_plugins
_fastrv_plugins.seed(1)
print({"fastrv", "numpy"} & set(sys.modules))"""
    assert run_python(code) == "set()\n"
