"""Runs the benchmarks, and rewrites the tables and charts in the docs: `make report`.

A table replaces whatever stands between `<!-- its title -->` and `<!-- end -->` in a page.
"""

import importlib.metadata
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bench import charts
from bench.tables import tables
from fastrv._compiler.compile import vector_bits

ROOT = Path(__file__).resolve().parent.parent
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}

# The table, the column, and the range that its figures should lie in.
TARGETS = [
    ("Headline", "vs NumPy", 4, math.inf),
    ("Headline", "vs MKL", 1.2, math.inf),
    ("AVX2 only", "vs NumPy", 2, math.inf),
    ("Every law", "vs NumPy", 3, math.inf),
    ("Every law", "vs NumPy, arrays", 3, math.inf),
    ("Other draws", "vs NumPy", 1, math.inf),
    ("float32", "vs float64", 1.5, math.inf),
    ("Two threads", "vs one", 1.7, math.inf),
    ("Grid", "ratio, worst", 0, 1.5),
    ("Grid", "ratio, mean", 0, 1),
    ("Other small calls", "ratio", 0, 1.5),
    ("One draw from a sampler", "ratio", 0, 2),
    ("Programs", "ratio", 0, 1),
    ("First use", "its longest call, ms", 0, 50),
    ("Streams", "vs the better", 1, math.inf),
    ("Scalars in @njit code", "vs NumPy", 1.2, math.inf),
    ("Arrays of 1,000 in @njit code", "vs NumPy", 4, math.inf),
    ("A Generator in @njit code", "vs NumPy", 1 / 1.5, math.inf),
    ("fastrv.random in @njit code", "vs Numba", 1, math.inf),
    ("Unchanged scripts", "ratio", 0, 1),
    ("Dependent draws", "vs NumPy", 3, math.inf),
]
ROW_TARGETS = {
    ("Headline", "random", "vs NumPy"): (5, math.inf),
    ("Headline", "standard_normal", "vs NumPy"): (7, math.inf),
    ("Other draws", "erlang(5), against gamma(5)", "vs NumPy"): (6, math.inf),
    ("Samplers", "Inversion, normal pdf", "vs peer"): (6, math.inf),
    ("Samplers", "Discrete, 1000 values", "vs peer"): (10, math.inf),
    ("Samplers", "Rejection, automatic", "vs peer"): (5, math.inf),
    ("Samplers", "Rejection, Beta(4, 3) rectangle", "vs peer"): (4, math.inf),
    ("Start-up", "warm cache", "ratio"): (0, 1.3),
    ("Start-up", "cold cache", "ratio"): (0, 5),
}


def run(*selection: str, **settings: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.json"
        options = ["-q", "--benchmark-quiet", f"--benchmark-json={results}", *selection]
        command = [sys.executable, "-m", "pytest", "bench", *options]
        subprocess.run(command, cwd=ROOT, env=os.environ | settings, check=True)
        return json.loads(results.read_text())


def rows_of(results: dict[str, Any]) -> list[dict[str, Any]]:
    return [benchmark["extra_info"] for benchmark in results["benchmarks"]]


def missed(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    by_column = {(table, column): limits for table, column, *limits in TARGETS}
    found = []
    for row in rows:
        for column, value in row["cells"].items():
            limits = ROW_TARGETS.get(
                (row["table"], row["row"], column), by_column.get((row["table"], column))
            )
            if limits and value and not limits[0] <= value <= limits[1]:
                target = f"at least {limits[0]:.2g}x" if limits[0] else f"at most {limits[1]}x"
                cells = {"table": row["table"], "column": column, "ratio": value, "target": target}
                found.append({"table": "Missed targets", "row": row["row"], "cells": cells})
    return found


def setting(results: dict[str, Any]) -> str:
    machine, versions = results["machine_info"], []
    for package in ("numpy", "scipy", "numba", "mkl_random"):
        try:
            versions.append(f"{package} {importlib.metadata.version(package)}")
        except importlib.metadata.PackageNotFoundError:
            versions.append(f"{package} could not be installed, so its column is empty")
    cpu = machine["cpu"]
    return (
        f"{cpu.get('brand_raw')} (model {cpu.get('model')}), {cpu.get('count')} cores, "
        f"{vector_bits()}-bit vectors, {machine['system']}.\n"
        f"Python {machine['python_version']}, {', '.join(versions)}."
    )


def summary(rows: list[dict[str, Any]]) -> str:
    cells = [
        row["cells"] for row in rows if row["table"] == "Headline" and "fastrv" in row["cells"]
    ]
    ratios = [c["vs NumPy"] for c in cells]
    against_mkl = [c["vs MKL"] for c in cells if c["vs MKL"]]
    lines = [
        f"On one thread, the {len(ratios)} headline draws are {min(ratios):.1f} to "
        f"{max(ratios):.0f} times as fast as NumPy's, with a geometric mean of "
        f"{geometric_mean(ratios):.1f}."
    ]
    if against_mkl:
        lost = sum(ratio < 1 for ratio in against_mkl) or "none"
        lines.append(
            f"Against Intel's MKL that mean is {geometric_mean(against_mkl):.1f}, and fastrv is "
            f"the slower on {lost} of them."
        )
    return "\n".join(lines)


def main() -> None:
    results = run()
    rows = rows_of(results)
    if vector_bits() == 512:
        rows += [
            {
                **row,
                "table": "AVX2 only",
                "cells": {k: row["cells"][k] for k in ("fastrv", "NumPy", "vs NumPy")},
            }
            for row in rows_of(run("-k", "headline", **AVX2))
        ]
    texts = tables(rows + missed(rows)) | {"Setting": setting(results), "Summary": summary(rows)}
    for page in (ROOT / "README.md", ROOT / "docs" / "benchmarks.md"):
        text = re.sub(
            r"<!-- (?!end)(.+?) -->\n.*?<!-- end -->",
            lambda found: f"<!-- {found[1]} -->\n{texts.get(found[1], 'None.')}\n<!-- end -->",
            page.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
        page.write_text(text, encoding="utf-8")
    charts.draw_all(rows, ROOT / "docs" / "images")


if __name__ == "__main__":
    main()
