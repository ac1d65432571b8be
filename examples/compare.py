"""Runs a model on fastrv and on NumPy, and checks both against a closed form."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import fastrv

Model = Callable[[Any], Sequence[float]]  # From a generator to independent estimates.


def compare(title: str, exact: float, ours: Model, numpys: Model) -> None:
    """Exit with an error if an estimate is more than 5 standard errors off: once in 10**6 runs."""
    print(f"{title}\n  exact   {exact:.4f}")
    ours(fastrv.default_rng(0, threads=1))  # Compiles, so that the timed run does not.
    seconds = []
    for name, model, rng in [
        ("fastrv", ours, fastrv.default_rng(1, threads=1)),
        ("NumPy", numpys, np.random.default_rng(1)),
    ]:
        began = time.perf_counter()
        estimates = model(rng)
        seconds.append(time.perf_counter() - began)
        mean, error = np.mean(estimates), np.std(estimates, ddof=1) / len(estimates) ** 0.5
        print(f"  {name:7} {mean:.4f} +- {error:.4f} in {seconds[-1]:.3f} s")
        if abs(mean - exact) > 5 * error:
            sys.exit(f"{name}'s estimate is too far from the closed form")
    print(f"  fastrv is {seconds[1] / seconds[0]:.1f}x as fast, on one thread")
