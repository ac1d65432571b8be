"""Every Python snippet and `fastrv` command in the docs runs, and so do the examples."""

import ast
import re
import shlex
import subprocess
import sys

import pytest
from scipy import stats

from fastrv._cli import main
from fastrv._methods.catalogue import DISTRIBUTIONS
from fastrv._scipy.known import served
from tests.support import ROOT, environment, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_snippets(page):
    """A page's snippets run in order, as one script. They assert what they claim."""
    assert run_python("\n".join([*blocks(page, "python"), "print('done')"])).endswith("done\n")


def test_commands(tmp_path, monkeypatch, capfdbinary):
    monkeypatch.chdir(tmp_path)
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [
        shlex.split(line, comments=True)
        for line in lines
        if line.startswith("fastrv ") and "|" not in line
    ]
    assert commands
    assert [main(command[1:]) for command in commands] == [0] * len(commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_every_method_is_documented():
    rows = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8").splitlines()
    for name, dist in DISTRIBUTIONS.items():
        for method in dist.methods:
            assert any(f"`{name}`" in row and f'"{method}"' in row for row in rows), (name, method)


@pytest.mark.parametrize("name", ["option_price", "erlang_queue", "epidemic"])
@pytest.mark.thorough
def test_examples(name):
    """Each checks itself against its closed form."""
    command = [sys.executable, ROOT / "examples" / f"{name}.py"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True)
    assert re.search(r"exact .*\n +fastrv .* s\n +(NumPy .* s\n|every town)", done.stdout)


@pytest.mark.thorough
def test_the_example_of_two_lines(tmp_path):
    """It checks itself against an FFT."""
    command = [sys.executable, ROOT / "examples" / "two_lines.py", tmp_path / "tail.png"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True)
    rows = [line.split() for line in done.stdout.splitlines()[1:]]
    independent, gaussian, gumbel = (float(row[-2]) for row in rows[:3])
    assert independent == pytest.approx(float(rows[3][-1]), rel=0.005)
    assert independent < gaussian < gumbel
    assert (tmp_path / "tail.png").stat().st_size > 10**4


LAYERS = [
    ["_imports"],
    ["_runtime"],
    ["_compiler"],
    ["_engine"],
    ["_math"],
    ["_methods"],
    ["_drivers"],
    ["_vectors"],
    ["_fastpath"],
    ["_generator"],
    ["_densities", "jit"],
    ["random", "transforms"],
    ["_scipy"],
    ["_samplers"],
    ["_dependent", "_patch", "dask", "mcmc", "processes", "stats"],
    ["_cli"],
]


def test_imports_run_one_way():
    level = {name: k for k, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "fastrv").rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts[1]
        text = path.read_text(encoding="utf-8").replace(
            "if TYPE_CHECKING:\n    from fastrv._compiler", "\0"
        )
        for node in ast.walk(ast.parse(text.partition("\0")[0])):  # Types may come from above.
            if (
                own in level
                and isinstance(node, ast.ImportFrom)
                and node.module.startswith("fastrv.")
            ):
                other = node.module.split(".")[1]
                assert other == own or level[other] < level[own], (path, other)


def test_no_test_imports_another():
    for path in [*(ROOT / "tests").rglob("*.py"), *(ROOT / "bench").rglob("*.py")]:
        assert not re.search(
            r"(from|import) (tests|bench)[\w.]*\.test_", path.read_text("utf-8")
        ), path


def test_what_is_left_to_scipy_is_listed():
    text = (ROOT / "docs" / "scipy.md").read_text(encoding="utf-8")
    listed = [
        {name for name in re.findall(r"`(\w+)`", row) if hasattr(stats, name)}
        for row in re.findall(r"^\| (?:`ppf` and `isf`|Those and `rvs`) \|(.*)", text, re.M)
    ]
    kinds = stats.rv_continuous, stats.rv_discrete
    every = {name for name in stats.__all__ if isinstance(getattr(stats, name), kinds)}
    only_drawn = {name for name, methods in served().items() if not methods.family.quantile}
    assert listed == [only_drawn, every - served().keys() - {"trapz"}]
