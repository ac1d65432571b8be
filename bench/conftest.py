"""Each benchmark adds one row to a table, in `extra_info`. The tables are printed at the end."""

import functools
import os
import time
import timeit
from collections.abc import Callable
from typing import Any

for _name in ("MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

import pytest  # noqa: E402

import fastrv  # noqa: E402
from bench.tables import tables  # noqa: E402

_rows: list[dict[str, Any]] = []


def best_seconds(call: Callable[[], object], budget: float = 0.1) -> float:
    """Return the least time of at least two calls."""
    times = []
    while len(times) < 2 or sum(times) < budget:
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


@pytest.fixture
def rng() -> fastrv.Generator:
    return fastrv.default_rng(1, threads=1)


@pytest.fixture
def record(benchmark: Any) -> Callable[..., None]:
    def add(table: str, row: str, cells: dict[str, Any]) -> None:
        benchmark.group = table
        benchmark.extra_info.update(table=table, row=row, cells=cells)
        _rows.append(benchmark.extra_info)

    return add


@pytest.fixture
def race(benchmark: Any) -> Callable[..., list[float]]:
    """Return ns for each of n elements, ours first. The calls take turns, to share noise."""

    def run(n: int, *calls: Callable[[], object], rounds: int = 1) -> list[float]:
        if rounds > 1:  # A brief call is timed in a loop.
            return run(
                n * rounds, *(functools.partial(timeit.Timer(f).timeit, rounds) for f in calls)
            )
        for call in calls:
            call()
        benchmark.pedantic(calls[0], rounds=3)
        turns = [[best_seconds(call, 0.05) for call in calls] for _ in range(4)]
        return [min(times) / n * 1e9 for times in zip(*turns, strict=True)]

    return run


def pytest_terminal_summary(terminalreporter: Any) -> None:
    for title, text in tables(_rows).items():
        terminalreporter.write_line(f"\n{title}\n\n{text}")
