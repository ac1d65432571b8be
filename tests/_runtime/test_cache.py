"""The compile cache, on a copy of the package."""

import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastrv
from fastrv._runtime import target
from tests.support import ROOT, run_python

DRAW = """import fastrv, numba.core.event as event
with event.install_recorder("numba:compile") as compiled:
    print(fastrv.default_rng(1).exponential(), bool(compiled.buffer))"""
EXPECTED = str(fastrv.default_rng(1).exponential())


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(
        ROOT / "fastrv", tmp_path / "fastrv", ignore=shutil.ignore_patterns("__pycache__")
    )


def draw(package, code=DRAW, **settings):
    home = package.parent / "home"
    settings = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""} | settings
    return run_python(code, PYTHONPATH=package.parent, **settings).split()


def test_two_first_runs_then_reuse_then_damage_then_an_edited_callee(package):
    with ThreadPoolExecutor(2) as pool:
        assert [value for value, _ in pool.map(draw, [package] * 2)] == [EXPECTED] * 2
    assert draw(package) == [EXPECTED, "False"]
    for entry in package.glob("__pycache__/fastrv-*/*"):
        entry.write_bytes(entry.read_bytes()[:-100])
    assert draw(package) == [EXPECTED, "True"]
    callee = package / "_math" / "explog.py"
    callee.write_text(callee.read_text().replace("-0.5000000000000001", "-0.4"))
    value, compiled = draw(package)
    assert (value != EXPECTED, compiled) == (True, "True")
    assert len(list(package.glob("__pycache__/fastrv-*"))) == 1


@pytest.mark.thorough
def test_an_upgrade_on_disk_after_the_import(package):
    """Old kernels must not be stored as those of the new sources."""
    callee = package / "_math" / "explog.py"
    upgraded = callee.read_text().replace("-0.5000000000000001", "-0.4")
    code = f"import fastrv.random; open({str(callee)!r}, 'w').write({upgraded!r})\n{DRAW}"
    assert draw(package, code)[0] == EXPECTED
    assert draw(package)[0] != EXPECTED


@pytest.mark.thorough
def test_a_zipped_install_has_one_cache(package):
    archive = package.parent / "zipped" / "fastrv.zip"
    archive.parent.mkdir()
    with zipfile.ZipFile(archive, "w") as file:
        for path in package.rglob("*.py"):
            file.write(path, path.relative_to(package.parent))
    code = (
        f"import sys; sys.path.insert(0, {str(archive)!r})\n{DRAW}; assert 'zip' in fastrv.__file__"
    )
    assert [draw(package, code) for _ in range(2)] == [[EXPECTED, "True"], [EXPECTED, "False"]]
    assert len(list(package.parent.rglob("fastrv-*"))) == 1


def test_nothing_writable(package):
    """Files stand where the folders would go, which stops even root."""
    (package / "__pycache__").touch()
    (package.parent / "home").touch()
    assert draw(package) == [EXPECTED, "True"]


@pytest.mark.thorough
def test_a_read_only_install_uses_the_home(package):
    (package / "__pycache__").touch()
    assert [draw(package)[1] for _ in range(2)] == ["True", "False"]


def test_numba_disable_jit_is_for_the_users_code(package):
    assert draw(package, NUMBA_DISABLE_JIT=1)[0] == EXPECTED


OWN_DISTRIBUTION = """import fastrv, sys
from fastrv._runtime.kernels import kernel
from fastrv._methods import rules, spec
def draw(factor, rule, x):
    method = spec.squeezed(kernel(lambda full, u, x: (factor * x, True)), (spec.WORD,))
    d = spec.Distribution("gamma", spec.reals("x"), (rule("x"),), {"m": method})
    rng = fastrv.default_rng()
    for _ in range(20):
        value = rng._draw(d, (0.5,), None, None, None, None)
    try:
        return value, rng._draw(d, (x,), None, None, None, None)
    except ValueError:
        return value, None
print(*draw(%d, rules.positive, 2.0), *draw(10, rules.probability, 2.0))"""


def test_a_distribution_from_outside_the_package_is_never_taken_for_another():
    assert run_python(OWN_DISTRIBUTION % 2).split() == ["1.0", "4.0", "5.0", "None"]
    assert run_python(OWN_DISTRIBUTION % 3).split() == ["1.5", "6.0", "5.0", "None"]


CALLS = """import numpy as np, fastrv
from fastrv._generator.core import DRAW
rng, x = fastrv.default_rng(1), list(range(9))
rng.shuffle(x)
drawn = [x, [rng.exponential() for _ in range(20)], rng.choice(99, 3, replace=False).tolist()]
drawn += [rng.permuted(np.arange(6).reshape(2, 3), axis=axis).tolist() for axis in (0, 1)]
print(DRAW.is_installed, str(drawn).replace(" ", ""))"""


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (
            "records.py",
            "OBJECT_HEAD = object.__basicsize__",
            "OBJECT_HEAD = object.__basicsize__ + 8",
        ),
        ("python.py", "    base: object\n", ""),
    ],
)
@pytest.mark.thorough
def test_objects_of_an_unknown_layout_are_read_by_python(file, old, new, package):
    path = package / "_runtime" / file
    path.write_text(path.read_text().replace(old, new))
    assert draw(package, CALLS) == ["False", run_python(CALLS).split()[1]]


WARM = """import sys, fastrv
{}
print(fastrv.default_rng(1).exponential(), "numba" in sys.modules)"""
ELSEWHERE = """from fastrv._runtime import target
features = dict(target._host_features()) | {}
target._host_features, target._host = lambda: features, lambda: target.Target("other", "")"""


@pytest.mark.skipif(bool(target.PORTABLE.missing_here()), reason="needs AVX2")
@pytest.mark.thorough
def test_a_portable_cache_serves_any_processor_that_can_run_it(tmp_path):
    def warm_up(*options):
        code = f"from fastrv._cli import main; main(['warmup', 'exponential', *{options}])"
        run_python(code, NUMBA_CACHE_DIR=tmp_path)
        return len(list(tmp_path.glob("*/*")))

    entries = warm_up("--portable")
    for head in ("", ELSEWHERE.format({})):
        assert run_python(WARM.format(head), NUMBA_CACHE_DIR=tmp_path).split() == [
            EXPECTED,
            "False",
        ]
    lacking = ELSEWHERE.format({"avx2": False, "neon": False})
    assert run_python(WARM.format(lacking), NUMBA_CACHE_DIR=tmp_path).split() == [EXPECTED, "True"]
    assert warm_up() >= 2 * entries  # Its own code is made all the same.


@pytest.mark.thorough
def test_a_patch_release_keeps_the_cache_and_a_foreign_entry_is_not_loaded(tmp_path):
    def drawn(head=""):
        return run_python(WARM.format(head), NUMBA_CACHE_DIR=tmp_path).split()

    assert drawn() == [EXPECTED, "True"]
    later = (
        "import numpy; numpy.__version__ += '1'; sys.version = sys.version.replace(' ', '1 ', 1)"
    )
    assert drawn(later) == [EXPECTED, "False"]
    paths = sorted(tmp_path.glob("*/*"))
    contents = [path.read_bytes() for path in paths]
    for path, other in zip(paths, contents[1:] + contents[:1], strict=True):
        path.write_bytes(other)
    assert [drawn(), drawn()] == [[EXPECTED, "True"], [EXPECTED, "False"]]


def test_a_feature_that_the_processor_lacks_is_refused(monkeypatch):
    monkeypatch.setattr(target, "_host_features", lambda: {"avx2": True, "avx512f": False})
    monkeypatch.setattr(target, "setting", {"CPU_FEATURES": "+avx2,+avx512f"}.get)
    with pytest.raises(
        RuntimeError, match="NUMBA_CPU_FEATURES names avx512f, which this CPU lacks"
    ):
        target.current()
