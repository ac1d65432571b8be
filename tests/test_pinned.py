"""Released seeds keep their values on every instruction set, and stored states keep opening."""

import json
import pickle
import platform

import llvmlite.binding
import pytest

import fastrv
from tests.pinned import DRAWS, digest
from tests.support import ROOT, run_python

DATA = ROOT / "tests" / "data"
PINNED = json.loads((DATA / "pinned.json").read_text())
HAS_AVX2 = (
    platform.machine() in ("x86_64", "AMD64") and llvmlite.binding.get_host_cpu_features()["avx2"]
)


@pytest.mark.parametrize("name", DRAWS | PINNED)
def test_on_this_cpu(name):
    assert digest(name) == PINNED[name]


AVX2, GENERIC = ("haswell", "+avx2,+fma", 256), ("generic", "", 128)
PARTS = 6  # Each has a process, so that workers can share them.


@pytest.mark.thorough
@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.parametrize(("cpu", "features", "bits"), [AVX2, GENERIC])
def test_on_other_instruction_sets(cpu, features, bits, part):
    names = list(PINNED)[part * len(PINNED) // PARTS : (part + 1) * len(PINNED) // PARTS]
    if bits == 256 and not HAS_AVX2:
        pytest.skip("no AVX2")
    code = f"""import json; from fastrv._compiler.compile import vector_bits
from tests.pinned import digest
assert vector_bits() == {bits}; print(json.dumps({{name: digest(name) for name in {names}}}))"""
    found = json.loads(run_python(code, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES=features))
    assert found == {name: PINNED[name] for name in names}


def test_format_version_1():
    """Stored after default_rng(1, threads=2) had spawned once and drawn 5 normals."""
    expected = fastrv.default_rng(1).advance(5).normal()
    restored = fastrv.default_rng()
    restored.state = json.loads((DATA / "state-v1.json").read_text())
    assert restored.normal() == expected
    stored = pickle.loads((DATA / "pickles-v1.pickle").read_bytes())
    assert (stored["generator"].threads, stored["generator"].normal()) == (2, expected)
    assert stored["generator"].spawn(1)[0].random() == fastrv.default_rng(1).spawn(2)[1].random()
    assert stored["random_state"].randn() == expected
    stored["random_state"].set_state(stored["legacy_state"])
    assert stored["random_state"].randn() == expected
    assert stored["sampler"].ppf(0.73) == pytest.approx(4.92)
