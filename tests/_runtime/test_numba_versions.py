"""A Numba that is newer than those tested passes a check, or gets a clear error."""

import pytest

from fastrv._runtime import numba_versions
from fastrv.jit import _self_check
from tests.support import ROOT, run_python

NEWER = "import numba; numba.__version__ = '0.99.0'\n"
TRY = """
for _ in range(2):
    try:
        print({})
    except RuntimeError as error:
        print(error)
"""
DRAW = TRY.format("fastrv.default_rng(1).gamma(2.5).__round__(3)")
REFUSAL = "this fastrv does not work with Numba 0.99.0. It works with 0.61 to 0.68"


def test_the_check_agrees_with_this_numba():
    assert _self_check.checksum() == _self_check.EXPECTED
    oldest = "numba>={}.{}".format(*numba_versions.OLDEST)
    assert oldest in (ROOT / "pyproject.toml").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_a_newer_numba_is_checked_once(tmp_path):
    code = f"{NEWER}import sys, fastrv\n{{}}\nprint('fastrv.jit._self_check' in sys.modules)"
    first = run_python(code.format(DRAW), NUMBA_CACHE_DIR=tmp_path)
    second = run_python(code.format("fastrv.default_rng(1).laplace()"), NUMBA_CACHE_DIR=tmp_path)
    assert first.split() + second.split() == ["2.699", "2.699", "True", "False"]


@pytest.mark.thorough
def test_wrong_values_are_refused_and_not_stored(tmp_path):
    code = f"{NEWER}import fastrv._math.explog as m; m.LN2 *= 1 + 1e-15\nimport fastrv\n{DRAW}"
    code += TRY.format("numba.njit(lambda: fastrv.random.rand())()")
    assert run_python(code, NUMBA_CACHE_DIR=tmp_path).count(REFUSAL) == 4
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_missing_private_part_breaks_no_other_code(tmp_path):
    code = f"""{NEWER}
import numba.core.codegen
assert numba.njit(lambda: 1)() == 1
del numba.core.codegen.JITCPUCodegen
import fastrv
assert numba.njit(lambda: 2)() == 2
{DRAW}{TRY.format("fastrv.jit")}"""
    assert run_python(code, NUMBA_CACHE_DIR=tmp_path).count(REFUSAL) == 4
