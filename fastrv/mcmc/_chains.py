"""Runs a sampler's step over chains: compiling, threads, progress, and the result.

A step is `step(s, x, work, i, warmup)`. It moves the point x in place on the stream s, and returns
one of the outcomes below. `work` is the chain's memory: rows as long as x, and at least 4.
"""

import functools
import inspect
import math
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit, typeof, types
from numba.extending import is_jitted, register_jitable
from tqdm import tqdm

from fastrv._densities.callables import jitted
from fastrv._drivers.sequential import STREAM_SIZE
from fastrv._drivers.task import Array
from fastrv._drivers.threads import run_chunks
from fastrv._engine.memory import borrowed
from fastrv._generator import arguments
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.streams import Streams
from fastrv.jit import Stream, stream

STAYED, MOVED, DIVERGED, BAD_DENSITY, BAD_POINT = range(5)

# Rows of `work`. TRIAL holds the point at fault after a bad outcome.
NUMBERS, TRIAL, SPREAD, MEAN, SQUARES, GRADIENT, MOMENTUM = range(7)
LOG_DENSITY, STEP, COUNT, LOG_STEPS = range(4)  # Columns of NUMBERS.

POINT, STREAM = types.float64[::1], typeof(Stream(np.empty(0, np.int64)))
_SEGMENT_SECONDS = 0.1


@dataclass(frozen=True)
class Chains:
    """Draws after warm-up, in the layout that ArviZ takes, with counts for each chain."""

    samples: Array  # (chains, draws, dim)
    acceptance_rate: Array  # (chains,)
    divergences: Array  # (chains,); only Hamiltonian trajectories can diverge.


class Model:
    """The user's functions, all compiled or all plain, and the points that chains start from."""

    def __init__(self, initial: Any, functions: Sequence[tuple[str, Any, tuple[Any, ...]]]) -> None:
        """Each function comes with its name and its argument types."""
        self.points = np.array(arguments.numbers("initial", initial), np.float64, order="C")
        if self.points.ndim != 2 or self.points.size == 0:
            raise ValueError(f"initial must have shape (chains, dim), got {self.points.shape}")
        if not np.isfinite(self.points).all():
            raise ValueError("initial must be finite, with no NaN")
        for name, function, kinds in functions:
            _check_callable(name, function, len(kinds))
        compiled = [_compiled(function, kinds) for _, function, kinds in functions]
        self.compiled = all(compiled)
        self.functions = compiled if self.compiled else [function for _, function, _ in functions]
        chains, dim = self.points.shape
        self.work = np.zeros((chains, MOMENTUM + 1, max(dim, 4)))
        self.work[:, SPREAD] = self.work[:, NUMBERS, STEP] = 1

    def start(self, logpdf: Any) -> None:
        """Evaluate the density at the starting points, which must have some."""
        for chain, x in enumerate(self.points):
            value = logpdf(x.copy())
            if np.ndim(value) or np.asarray(value).dtype.kind not in "fiu":
                raise TypeError(f"logpdf must return one number, got {value!r}")
            if value == -math.inf:
                raise ValueError(f"initial[{chain}] = {x} has zero density: logpdf is -inf there")
            if not value < math.inf:
                raise ValueError(
                    f"logpdf must not be NaN or +inf, but is {value} at initial[{chain}] = {x}"
                )
            self.work[chain, NUMBERS, LOG_DENSITY] = value

    def set_spread(self, name: str, value: Any) -> None:
        spread, dim = arguments.numbers(name, value), self.points.shape[1]
        if spread.shape not in ((), (dim,)) or not ((spread > 0) & (spread < np.inf)).all():
            raise ValueError(
                f"{name} must be > 0 and finite: one number, or one for each of {dim} dimensions"
            )
        self.work[:, SPREAD, :dim] = spread

    def run(
        self, make_step: Callable[..., Any], draws: int, warmup: int, rng: Seed, *settings: Any
    ) -> Chains:
        """Run the step that `make_step(jit, *functions, *settings)` returns."""
        draws, warmup = (
            arguments.whole_number("draws", draws, 1),
            arguments.whole_number("warmup", warmup, 0),
        )
        segment = _segment(make_step, self.compiled, *self.functions, *settings)
        (chains, dim), generator = self.points.shape, default_rng(rng)
        samples, counts = (
            arguments.allocate((chains, draws, dim), float),
            np.zeros((chains, 3), np.int64),
        )
        states = np.empty((chains, STREAM_SIZE), np.int64)
        bar = tqdm(
            total=chains * (warmup + draws),
            unit=" steps",
            unit_scale=True,
            disable=None,
            delay=1,
            leave=False,
        )
        lock = threading.Lock()

        def advance(span: tuple[int, int, int], first: int, stop: int) -> None:
            chain, outcome = segment(
                first, stop, span, states, self.points, self.work, samples, counts
            )
            if outcome >= BAD_DENSITY:
                fault = (
                    "logpdf must not be NaN or +inf, but it is at"
                    if outcome == BAD_DENSITY
                    else "a move must be finite, but went to"
                )
                raise ValueError(f"{fault} x = {self.work[chain, TRIAL, :dim]}, in chain {chain}")
            with lock:
                bar.update((stop - first) * (span[1] - span[0]))

        with bar, generator._source.reserve(chains) as (key, start):
            for chain in range(chains):
                states[chain] = stream(Streams(*key, start, chains), chain).state
            done, length = 0, 1
            while done < warmup + draws:  # Short segments, so that Ctrl-C is seen.
                span, began = (
                    (done, min(done + length, warmup + draws), warmup),
                    time.perf_counter(),
                )
                run_chunks(
                    functools.partial(advance, span),
                    chains,
                    1,
                    generator.threads if self.compiled else 1,
                )
                done = span[1]
                length *= 4 if time.perf_counter() - began < _SEGMENT_SECONDS / 4 else 1
        return Chains(samples, counts[:, MOVED] / draws, counts[:, DIVERGED].copy())


def _check_callable(name: str, function: Any, arity: int) -> None:
    try:
        inspect.signature(function).bind(*range(arity))
    except TypeError as error:
        raise TypeError(f"{name} must be a function of {arity} argument(s): {error}") from None
    except ValueError:  # A builtin with no signature to check.
        pass


def _compiled(function: Any, kinds: tuple[Any, ...]) -> Any:
    if not (is_jitted(function) or inspect.isfunction(function)):
        return None
    compiled = jitted(function)
    try:
        with warnings.catch_warnings(action="ignore"):
            compiled.get_call_template(kinds, {})
    except Exception:  # Numba refuses in many ways, and the function may still run in Python.
        return None
    return compiled


@functools.lru_cache(maxsize=32)
def _compiled_segment(make_step: Callable[..., Any], *parts: Any) -> Any:
    jit: Any = njit(error_model="numpy", nogil=True, fastmath=False, forceinline=True)
    return jit(_loop(make_step(jit, *parts)))


def _segment(make_step: Callable[..., Any], compiled: bool, *parts: Any) -> Any:
    return (
        _compiled_segment(make_step, *parts) if compiled else _loop(make_step(lambda f: f, *parts))
    )


def _loop(step: Any) -> Any:
    def segment(
        first: int,
        stop: int,
        span: tuple[int, int, int],
        states: Array,
        points: Array,
        works: Array,
        samples: Array,
        counts: Array,
    ) -> tuple[int, int]:
        begin, end, warmup = span
        for chain in range(first, stop):
            # Private copies, or chains on different threads would fight over cache lines.
            state, point, memory = states[chain].copy(), points[chain].copy(), works[chain].copy()
            s, x, work = Stream(borrowed(state)), borrowed(point), borrowed(memory)
            moved = diverged = outcome = 0
            for i in range(begin, end):
                outcome = step(s, x, work, i, warmup)
                if outcome >= BAD_DENSITY:
                    break
                if i >= warmup:
                    moved += outcome == MOVED
                    diverged += outcome == DIVERGED
                    for k in range(x.size):
                        samples[chain, i - warmup, k] = x[k]
            _copy(state, states[chain])
            _copy(point, points[chain])
            _copy(memory.ravel(), works[chain].ravel())
            counts[chain, MOVED] += moved
            counts[chain, DIVERGED] += diverged
            if outcome >= BAD_DENSITY:
                return chain, outcome
        return 0, STAYED

    return segment


@register_jitable
def _copy(source: Array, target: Array) -> None:
    for k in range(source.size):  # Slice assignment takes Numba seconds to compile.
        target[k] = source[k]
