"""Finite Markov chains."""

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.task import Array
from fastrv._engine.compile import routine
from fastrv._generator import arguments
from fastrv._generator.arguments import Size
from fastrv._generator.choice import tolerance
from fastrv._generator.generator import Seed
from fastrv._math.primitives import pick
from fastrv._methods.uniform import RANDOM
from fastrv.processes._paths import fill_paths


@routine
def _walk(cdfs: Array, u: Array, states: Array, out: Array) -> None:
    """Invert each state's row by a binary search without branches. Rows are padded with ones."""
    width = cdfs.shape[1]
    for first in range(0, len(u), 8):  # Eight paths at a time, so that their searches overlap.
        for j in range(u.shape[1]):
            for i in range(first, min(first + 8, len(u))):
                row, found, reach = np.uint64(states[i]), 0, width >> 1
                while reach:
                    found += pick(cdfs[row, np.uint64(found + reach - 1)] <= u[i, j, 0], reach, 0)
                    reach >>= 1
                out[i, j, 0] = states[i] = found


def _distributions(name: str, given: Array) -> Array:
    if not (given >= 0).all():
        raise ValueError(f"{name} must hold probabilities >= 0, with no NaN")
    sums = given.sum(-1, np.float64, keepdims=True)
    if (wrong := ~(abs(sums - 1) <= tolerance(given))).any():
        where = f"row {wrong.argmax()} of {name}" if given.ndim == 2 else name
        raise ValueError(f"{where} must sum to 1, got {sums[wrong][0]}")
    cdf = given.cumsum(-1, np.float64)
    return cdf / cdf[..., -1:]


def markov_chain(
    transition: ArrayLike,
    steps: int,
    size: Size = None,
    *,
    initial: ArrayLike = 0,
    rng: Seed = None,
    out: Array | None = None,
) -> Array:
    """Return states as int64, in shape (*size, steps + 1), the initial one first.

    `transition[i, j]` is the probability of going from i to j. `initial` is a state, or a
    distribution over the states.
    """
    matrix = arguments.numbers("transition", transition)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"transition must be a square matrix, got shape {matrix.shape}")
    n, steps = len(matrix), arguments.whole_number("steps", steps, 0)
    if np.ndim(initial) == 0:
        initial = np.arange(n) == arguments.whole_number("initial", initial, 0, n - 1)
    start = arguments.numbers("initial", initial)
    if start.shape != (n,):
        raise ValueError(f"initial must be a state or {n} probabilities, got shape {start.shape}")
    cdfs = np.ones((n + 1, 1 << (n - 1).bit_length()))  # The last row leads to the first state.
    cdfs[:n, :n], cdfs[n, :n] = (
        _distributions("transition", matrix),
        _distributions("initial", start),
    )

    def advance(u: Array, _: int, block: Array, states: Array | None) -> Array:
        states = np.full(len(block), n) if states is None else states
        _walk(cdfs, u, states, block)
        return states

    return fill_paths(RANDOM, advance, (size, (steps + 1,), np.int64), rng, out)
