"""`patch_scipy`."""

import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import fastrv
from fastrv import stats as ours
from tests.support import environment, run_python

U = np.linspace(0, 1, 1001)
needs_newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy is too old")


def test_many_points_run_our_kernels_and_few_stay_scipys():
    frozen, df = stats.gamma(2.5, scale=2), np.arange(1, 2000)

    def few():
        return [*frozen.ppf(U[:511]), *stats.t.isf(0.025, df), *stats.t.interval(0.9, df)[0]]

    classes = stats.rv_continuous, stats.rv_discrete, stats.rv_continuous.__base__
    before, critical, fields = frozen.ppf(U), few(), [dict(vars(kind)) for kind in classes]
    with fastrv.patch_scipy(), fastrv.patch_scipy() as inner:
        inner.restore()
        assert few() == critical
        assert (frozen.ppf(U) == ours.gamma.ppf(U, 2.5, scale=2)).all()
        assert (frozen.ppf(U) != before).any()
        assert stats.poisson.isf([1e-30] * 600, 3)[0] == ours.poisson.isf(1e-30, 3)
        kept, stored = frozen.dist.ppf, cloudpickle.dumps(frozen.dist.ppf)
    assert [dict(vars(kind)) for kind in classes] == fields
    assert b"fastrv" not in stored
    for ppf in (kept, pickle.loads(stored)):
        assert (ppf(U, 2.5, scale=2) == before).all()


@pytest.mark.parametrize("size", [None, 3, 1000])
def test_rvs(size):
    with fastrv.patch_scipy():
        for name, shapes in [("invgamma", [3]), ("binom", [9, 0.5]), ("wrapcauchy", [0.5, 5])]:
            found, expected = (
                getattr(module, name).rvs(*shapes, size=size, random_state=fastrv.default_rng(1))
                for module in (stats, ours)
            )
            np.testing.assert_array_equal(found, expected, strict=True)


def test_its_methods_are_pickled_by_name():
    with fastrv.patch_scipy():
        stats.weibull_min.rvs(2)
        stored = [cloudpickle.dumps(stats.norm.rvs), pickle.dumps(stats.rv_continuous.rvs)]
    assert pickle.loads(stored[0])(random_state=1) == stats.norm.rvs(random_state=1)
    assert pickle.loads(stored[1]) is stats.rv_continuous.rvs


def test_a_subclass_is_left_alone():
    class Shifted(type(stats.expon)):
        def _ppf(self, q):
            return q + 5

    with fastrv.patch_scipy():
        assert (Shifted(name="expon").ppf(U[1:-1]) == U[1:-1] + 5).all()


def newer():
    gamma = stats.make_distribution(stats.gamma)
    yield stats.Normal()
    yield stats.Normal(mu=[[1], [2], [3]], sigma=[[2], [-1], [3]])
    yield stats.truncate(stats.Normal(mu=1, sigma=2), -1, 3)
    yield gamma(a=2.5)
    yield 1 - 2 * stats.make_distribution(ours.weibull_min)(c=2)
    yield stats.exp(stats.truncate(gamma(a=2.5), 1, 4))


@needs_newer
def test_newer_objects():
    def values(x):
        return x.icdf(U), x.iccdf(U), x.sample(999, rng=fastrv.default_rng(1))

    made = [(x, values(x), x.icdf(U[:9]), x.median()) for x in newer()]
    with fastrv.patch_scipy():
        for x, expected, few, median in made:
            for found, own in zip(values(x), expected, strict=True):
                np.testing.assert_allclose(found, own, rtol=1e-11, atol=1e-13, strict=True)
            assert not np.array_equal(x.icdf(U), expected[0], equal_nan=True)
            np.testing.assert_array_equal(x.icdf(U[:9]), few)
            np.testing.assert_array_equal(x.median(), median)
            np.testing.assert_array_equal(x.sample(9, rng=fastrv.default_rng(1)), values(x)[2][:9])
        single = stats.Normal(mu=np.float32(0), sigma=np.float32(1))
        assert single.icdf(U.astype("f4")).dtype == np.float32


@pytest.mark.parametrize(
    "change",
    [
        "scipy.__version__ = '2.0.0'",
        "stats.rv_continuous.ppf = lambda self, q, *a, xp=None, **k: 0.5",
        "del stats.gamma._parse_args",
    ],
)
def test_an_unknown_scipy_gets_one_warning_and_is_left_as_it_is(change):
    code = f"""import warnings, scipy, fastrv
from scipy import stats
{change}
before = dict(vars(stats.rv_continuous))
with warnings.catch_warnings(record=True, action="always") as caught:
    fastrv.patch_scipy().restore()
    fastrv.patch_scipy()
    assert fastrv.stats.norm is stats.norm
assert dict(vars(stats.rv_continuous)) == before
print([each.category.__name__ for each in caught])"""
    assert run_python(code) == "['RuntimeWarning']\n"


@pytest.mark.parametrize("flags", [[], ["--no-scipy"]])
@pytest.mark.parametrize("first", ["import numpy", "import fastrv.stats", "import scipy.stats"])
def test_run_patches_once_the_program_imports_it(flags, first):
    check = "import scipy.stats as s; print(hasattr(s.rv_continuous.ppf, '__wrapped__'))"
    code = f"""import subprocess, sys; {first}
assert ("scipy.stats" in sys.modules) == {"stats" in first}
{check}
{f"subprocess.run([sys.executable, '-c', {check!r}])" * ("numpy" in first)}"""
    command = [sys.executable, "-m", "fastrv", "run", *flags, "-c", code]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert (set(done.stdout.split()), done.stderr) == ({str(not flags)}, "")


PLUGIN = """
import fastrv
from fastrv._densities.scipys_own import FEWEST_POINTS
fastrv.patch_scipy()

def pytest_runtest_setup(item):  # This one wants the same bits from four points as from two.
    FEWEST_POINTS.set(0 if "test_t_inf_df[df_infmask4" in item.name else 3)
"""


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["continuous_basic", "discrete_basic", "discrete_distns", "distributions", "continuous"]
)
def test_scipys_own_tests_pass(name, tmp_path):
    """Even three probabilities run our kernels here, or these would seldom reach them."""
    (tmp_path / "patched.py").write_text(PLUGIN)
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "patched",
        "-m",
        "not slow and not xslow",
    ]
    command += ["-p", "no:cacheprovider", "--pyargs", f"scipy.stats.tests.test_{name}"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:]
