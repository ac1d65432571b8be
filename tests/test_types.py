"""What a user's type checker is told, and that it is true."""

import re
import runpy
import subprocess
import sys
import typing

import numpy as np
import pytest

from tests.stubs import stubs
from tests.support import ROOT

PROGRAM = ROOT / "tests" / "typed_program.py"


def test_the_stubs_are_those_of_the_code():
    for path, text in stubs().items():
        assert (ROOT / "fastrv" / path).read_text("utf-8") == text, "run python -m tests.stubs"


@pytest.mark.thorough
def test_mypy_knows_every_result(tmp_path):
    mistakes = [
        "rng.normal().shape",
        "rng.gamma(shap=2.0)",
        "random.randint(3, size=2.5)",
        "fastrv.default_rgn(1)",
        "rng.poisson(size=3).is_integer()",
    ]
    text = PROGRAM.read_text("utf-8")
    (tmp_path / "program.py").write_text(text + "\n".join(mistakes))
    options = ["--strict", "--follow-imports=silent", "--config-file=", f"--cache-dir={tmp_path}"]
    command = [sys.executable, "-m", "mypy", *options, tmp_path / "program.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    lines = set(map(int, re.findall(r":(\d+): error: ", printed)))
    assert lines == {text.count("\n") + 1 + k for k in range(len(mistakes))}, printed


def test_the_results_have_those_types(monkeypatch):
    def check(value, kind):
        if isinstance(value, np.ndarray):
            assert value.dtype.type is typing.get_args(typing.get_args(kind)[1])[0]
        else:
            assert type(value) is kind

    monkeypatch.setattr(typing, "assert_type", check)
    runpy.run_path(str(PROGRAM))
    with pytest.raises(AssertionError):
        check(np.float64(1), float)
