"""Runs the benchmarks, and rewrites the tables and charts in the docs: `make report`.

A table replaces whatever stands between `<!-- its title -->` and `<!-- end -->` in a page.
Arguments go to pytest, to select some benchmarks. Tables that were not measured stay as they are.

Some tables have a copy for each instruction set. A processor rewrites its own, and never one that a
processor of another kind has measured.
"""

import importlib.metadata
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from llvmlite import binding

from bench import charts
from bench.tables import INSTRUCTION_SET, cells_of, tables

ROOT = Path(__file__).resolve().parent.parent
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
PAGES = ROOT / "docs" / "benchmarks.md", ROOT / "docs" / "timings.md", ROOT / "README.md"
BLOCK = re.compile(r"<!-- (?!end)(.+?) -->\n(.*?)\n?<!-- end -->", re.DOTALL)
KINDS, BY_INSTRUCTION_SET = ("AVX2", "AVX-512"), "bench/_generator/test_instruction_sets.py"
NARROWED = "running code that is narrowed to AVX2"

NOISE = 1.05
UNLIKE = {"One draw from a sampler", "Start-up"}  # Their other column is a yardstick, not a rival.
# The columns that compare with a peer: the power of each that is fastrv's time over the peer's.
SLOWNESS = {
    **dict.fromkeys(
        ["vs NumPy", "vs NumPy, arrays", "vs MKL", "vs randompack", "vs Numba", "vs peer"], -1
    ),
    "vs the better": -1,
    "ratio": 1,
    "ratio, worst": 1,
}


def run(*selection: str, **settings: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.json"
        options = ["-q", "--benchmark-quiet", f"--benchmark-json={results}", *selection]
        command = [sys.executable, "-m", "pytest", "-o", "testpaths=bench", *options]
        subprocess.run(command, cwd=ROOT, env=os.environ | settings, check=True)
        return json.loads(results.read_text())


def rows_of(results: dict[str, Any]) -> list[dict[str, Any]]:
    return [benchmark["extra_info"] for benchmark in results["benchmarks"]]


def slower(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return a row for each table in which a peer is ever the faster, with the worst case."""
    times: dict[str, list[tuple[float, str]]] = {}
    for row in rows:
        own = [x ** SLOWNESS[column] for column, x in row["cells"].items() if column in SLOWNESS]
        if own and row["table"] not in UNLIKE:
            times.setdefault(row["table"], []).append((max(own), row["row"]))
    found = []
    for table, entries in times.items():
        if lost := sum(time > NOISE for time, _ in entries):
            time, worst = max(entries)
            cells = {"rows lost": f"{lost} of {len(entries)}", "the worst": worst, "ratio": time}
            found.append({"table": "Slower", "row": table, "cells": cells})
    return found


def setting(results: dict[str, Any], *, narrowed: bool = False) -> str:
    machine, versions = results["machine_info"], []
    for package in ("numpy", "scipy", "numba", "mkl_random", "randompack"):
        try:
            versions.append(f"{package} {importlib.metadata.version(package)}")
        except importlib.metadata.PackageNotFoundError:
            versions.append(f"{package} could not be installed, so it has no table")
    cpu = machine["cpu"]
    narrowed |= INSTRUCTION_SET == "AVX2" and "avx512f" in cpu.get("flags", ())
    return (
        f"{cpu.get('brand_raw')} ({binding.get_host_cpu_name()}), {cpu.get('count')} cores, "
        f"{machine['system']}{f', {NARROWED}' * narrowed}.\n"
        f"Python {machine['python_version']}, {', '.join(versions)}."
    )


def summary(rows: list[dict[str, Any]]) -> str:
    lines = []
    for table, peer in (
        ("Headline, AVX-512", "NumPy"),
        ("MKL", "MKL"),
        ("randompack", "randompack"),
    ):
        cells = [row["cells"] for row in rows if row["table"] == table]
        if ratios := [c[f"vs {peer}"] for c in cells if f"vs {peer}" in c]:
            figures = {"draws": str(len(ratios)), "vs, least": min(ratios)}
            figures |= {"vs, median": median(ratios), "vs, geometric mean": geometric_mean(ratios)}
            lines.append({"table": "", "row": peer, "cells": figures | {"vs, most": max(ratios)}})
    return tables(lines)[""].replace("vs, ", "    ")


def side_by_side(texts: dict[str, str]) -> str:
    """Return the README's table, from the headline tables as they stand."""
    columns = {
        "AVX2": ("AVX2", "vs NumPy"),
        "AVX2, with ziggurats": ("AVX2", "vs, with ziggurats"),
        "AVX-512": ("AVX-512", "vs NumPy"),
    }
    rows: dict[str, dict[str, str]] = {}
    middle = {}
    for column, (kind, own) in columns.items():
        found = {row: x[own] for row, x in cells_of(texts[f"Headline, {kind}"]).items() if x[own]}
        for row, ratio in found.items():
            rows.setdefault(row, {})[column] = ratio
        middle[column] = f"{median(float(ratio[:-1]) for ratio in found.values()):.1f}x"
    listed = [
        {"table": "", "row": row, "cells": x} for row, x in (rows | {"median": middle}).items()
    ]
    machines = (f"- {kind}: {texts[f'Setting, {kind}'].splitlines()[0]}" for kind in KINDS)
    return "\n".join([tables(listed)[""], "", *machines])


def measure(standing: dict[str, str], selection: list[str]) -> dict[str, str]:
    """Return the new texts. Tables that have one copy are rewritten only with AVX-512."""
    is_main = INSTRUCTION_SET == "AVX-512"
    results = run(*(selection or ([] if is_main else [BY_INSTRUCTION_SET])))
    texts = tables(rows := rows_of(results))
    if not is_main:
        texts = {title: text for title, text in texts.items() if title.endswith(INSTRUCTION_SET)}
    if selection:
        return texts
    texts[f"Setting, {INSTRUCTION_SET}"] = setting(results)
    if is_main:
        texts |= tables(slower(rows)) | {"Summary": summary(rows)}
        charts.draw_all(rows, ROOT / "docs" / "images")
        if NARROWED in standing["Setting, AVX2"]:  # Figures from a real AVX2 processor stay.
            texts |= tables(rows_of(run(BY_INSTRUCTION_SET, **AVX2)))
            texts["Setting, AVX2"] = setting(results, narrowed=True)
    return texts


def main() -> None:
    texts = dict(BLOCK.findall("".join(page.read_text(encoding="utf-8") for page in PAGES)))
    texts |= measure(texts, sys.argv[1:])
    texts["Side by side"] = side_by_side(texts)
    for page in PAGES:
        text = BLOCK.sub(
            lambda found: f"<!-- {found[1]} -->\n{texts[found[1]]}\n<!-- end -->",
            page.read_text(encoding="utf-8"),
        )
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
