"""With a warm cache, Numba is not imported. It serves users' code in any order of imports."""

import pytest

from tests.support import run_python

BUILT_IN = """import pickle, sys, numpy as np, fastrv
from fastrv import processes, random, transforms
from fastrv._cli import main
rng = fastrv.default_rng(1, threads=2)
for _ in range(20):  # The later calls take the fast path.
    rng.normal(), rng.poisson([1, 50]), rng.dirichlet([1, 2]), rng.multinomial(3, [0.5, 0.5])
    rng.sphere(3), rng.choice(9, 3, p=np.ones(9) / 9), rng.choice(9, 3, False), rng.permutation(9)
rng.gamma(2.5, size=2**21), rng.multivariate_normal([0], [[1]]), rng.keyed([1, 2]).normal()
rng.subsets(9, 2), transforms.gamma([0.5], 2.5), random.seed(1), random.randn()
processes.brownian([1, 2], rng=rng), processes.poisson_arrivals(2, 1, rng=rng)
processes.markov_chain(np.eye(2), 3, rng=rng)
for table in (fastrv.Discrete([1, 2]), fastrv.Empirical([1, 2]), fastrv.Histogram([0, 1], [1])):
    pickle.loads(pickle.dumps(table)).sample(9, rng=rng), table.ppf(0.5)
fastrv.MultivariateNormal([0], [[1]]).sample(rng=rng), fastrv.Mixture([1, 2]).sample(rng=rng)
with fastrv.patch_numpy():
    np.random.seed(1), np.random.default_rng(1).normal()
main(["sample", "normal", "-o", __import__("os").devnull]), main(["info"])
print(rng.position, "numba" in sys.modules)"""


def test_built_in_draws_need_no_numba_on_a_warm_cache():
    cold, warm = (run_python(BUILT_IN).split()[-2:] for _ in range(2))
    assert warm == [cold[0], "False"]


def test_the_commands_help_needs_no_numpy():
    code = """import atexit, sys; from fastrv._cli import main
atexit.register(lambda: print("numpy" in sys.modules)); main(["--help"])"""
    assert run_python(code).split()[-1] == "False"


MODEL = """
@numba.njit(cache=True)
def model(streams, table, rng):
    fastrv.random.seed(1), np.random.seed(1)
    s = fastrv.jit.stream(streams, 0)
    ours = s.normal(), s.sample(table), s.dirichlet((1, 2), 2)[0, 0], fastrv.random.rand()
    return ours, np.random.rand(), rng.random()
rng = fastrv.default_rng(1)
print(model(rng.streams(1), fastrv.Discrete([1, 2]), rng), len(model.stats.cache_hits))
"""


@pytest.mark.thorough
def test_the_users_code_in_any_order_of_imports(tmp_path):
    """Each order compiles once, and then loads from Numba's cache."""
    heads = [
        "import numba, numpy as np, fastrv",
        "import fastrv, numba, numpy as np",
        "import fastrv, numpy as np; fastrv.patch_numpy(); np.random.rand(); import numba",
    ]
    results = set()
    for k, head in enumerate(heads):
        (tmp_path / f"model{k}.py").write_text(head + MODEL)
        code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import model{k}"
        cold, warm = (run_python(code).rsplit(maxsplit=1) for _ in range(2))
        assert (cold[1], warm[1]) == ("0", "1")
        results |= {cold[0], warm[0]}
    assert len(results) == 1


@pytest.mark.parametrize(
    "use",
    [
        "fastrv.jit",
        "from fastrv.jit import stream",
        "import fastrv.mcmc",
        "fastrv.default_rng(1).random()",
    ],
)
@pytest.mark.thorough
def test_first_use_while_another_thread_imports_numba(use, tmp_path):
    code = f"""import sys, threading, fastrv
from concurrent.futures import ThreadPoolExecutor
midway = threading.Event()
class Watcher:
    def find_spec(name, path=None, target=None):
        if name == "numba.core.types":
            midway.set()
sys.meta_path.insert(0, Watcher)
with ThreadPoolExecutor() as pool:
    importing = pool.submit(__import__, "numba")
    midway.wait()
    {use}
    importing.result()
import numba
print(numba.njit(lambda streams: streams.size)(fastrv.default_rng(1).streams(3)))"""
    settings = {"NUMBA_CACHE_DIR": tmp_path} if "default_rng" in use else {}
    assert run_python(code, **settings) == "3\n"


@pytest.mark.parametrize("imports", ["numpy, fastrv", "fastrv, numpy", "numpy.random, fastrv"])
def test_importing_fastrv_names_its_bit_generator_in_numpy(imports):
    code = f"import {imports}; print(numpy.random.TiledXoshiro is fastrv.TiledXoshiro)"
    assert run_python(code) == "True\n"
