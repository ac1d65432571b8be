"""The compiled steps that turn columns of univariate draws into vectors."""

import numpy as np

from fastrv._compiler.compile import routine
from fastrv._compiler.memory import doubles, ints, stack, wrapping_add
from fastrv._compiler.primitives import fma
from fastrv._drivers import records as r
from fastrv._drivers.compound import derive_key, drive
from fastrv._drivers.task import Array
from fastrv._engine.bits import TILE
from fastrv._math.explog import exp
from fastrv._methods.beta import LINEAR_DIRICHLET


@routine
def deal(
    plan: int,
    key: Array,
    start: int,
    first: int,
    totals: Array,
    table: Array,
    rows: Array,
    slot: int,
    out: Array,
) -> None:
    """Deal each total to categories, one conditional draw after another, a tile at a time.

    Category j draws under key j, at the vector's position. What is left to deal is parameter
    `slot` of the plan, and `table[row, j]` holds the bits of the others.
    """
    area, table_of_columns, job = stack(4 * r.COLUMN), stack(3), stack(r.JOB_SIZE)
    left, drawn = ints(area), area + 3 * r.COLUMN_BYTES
    ints(table_of_columns)[slot] = area
    for k in range(table.shape[2]):
        ints(table_of_columns)[k + (k >= slot)] = area + (k + 1) * r.COLUMN_BYTES
    done = 0
    while done < len(out):
        position = wrapping_add(start, first + done)
        n = min(len(out) - done, TILE - position % TILE)
        for i in range(n):
            left[i] = totals[done + i]
        out[done : done + n] = 0
        for j in range(table.shape[1]):
            for k in range(table.shape[2]):
                for i in range(n):
                    ints(area + (k + 1) * r.COLUMN_BYTES)[i] = table[rows[done + i], j, k]
            derive_key(key.ctypes.data, j, job)
            drive(plan, job, position, n, table_of_columns, drawn)
            busy = 0
            for i in range(n):
                out[done + i, j] = ints(drawn)[i]
                left[i] -= ints(drawn)[i]
                busy |= left[i]
            if not busy:
                break
        for i in range(n):
            out[done + i, -1] = left[i]
        done += n


@routine
def normalise_parts(parts: Array, tops: Array) -> None:
    """Turn each row of `DIRICHLET_PART` draws into a point of the simplex, in place."""
    for i in range(len(parts)):
        row, top = parts[i], tops[i, 0]
        if top == 0:  # As in NumPy, all-zero alphas give zeros.
            row[:] = 0.0
            continue
        if top < LINEAR_DIRICHLET:
            largest = row.max()
            for j in range(row.size):
                row[j] = exp((row[j] - largest) / top)
        total = 0.0
        for j in range(row.size):
            total += row[j]
        for j in range(row.size):
            row[j] /= total


@routine
def mix_rows(
    z: Array, means: Array, mean_rows: Array, factors: Array, factor_rows: Array, out: Array
) -> None:
    """Write mean + factor @ z for each row, in a fixed order of operations."""
    for i in range(len(z)):
        mean, factor = np.uint64(mean_rows[i]), np.uint64(factor_rows[i])
        for j in range(z.shape[1]):
            total = 0.0
            for k in range(z.shape[1]):
                total = fma(factors[factor, j, k], z[i, k], total)
            out[i, j] = means[mean, j] + total


@routine
def mix_alike(z: Array, mean: tuple[float, ...], factor: Array, out: Array) -> None:
    """The same with one mean and one factor. The tuple's length lets the inner loops unroll."""
    d, own = len(mean), doubles(stack(len(mean) * len(mean)))  # A copy, which `out` cannot alias.
    for j in range(d):
        for k in range(d):
            own[j * d + k] = factor[j, k]
    source, target = doubles(z.ctypes.data), doubles(out.ctypes.data)
    for i in range(len(z)):
        for j in range(d):
            total = 0.0
            for k in range(d):
                total = fma(own[j * d + k], source[i * d + k], total)
            target[i * d + j] = mean[j] + total


@routine
def conditional_probabilities(p: Array, slack: float, out: Array) -> float:
    """Write each category's probability given that no earlier one was taken, for each row of p.

    Return the largest sum of a row without its last entry, or NaN if an entry is not in [0, 1].
    """
    largest = 0.0
    for i in range(len(p)):
        total, last = 0.0, p[i, -1]
        for j in range(p.shape[1]):
            if not 0 <= p[i, j] <= 1:
                return np.nan
            total += p[i, j] if j < out.shape[1] else 0.0
        largest = max(largest, total)
        # As in NumPy, the last category takes what is left. Where that is its own probability
        # but for rounding, its own is kept, so that a zero is never drawn.
        tail = last if abs(1 - total - last) <= slack else max(1 - total, 0.0)
        for j in range(out.shape[1] - 1, -1, -1):
            tail += p[i, j]
            out[i, j] = p[i, j] / tail if tail else 0.0
    return largest


@routine
def invert_rows(weights: Array, rows: Array, u: Array, out: Array) -> None:
    """Write the first outcome whose cumulative weight in its row reaches 1 - u."""
    for i in range(out.size):
        row, total = weights[rows[i]], 0.0
        for j in range(row.size):
            total += row[j]
        target, total, below = (1 - u[i]) * total, 0.0, 0
        for j in range(row.size):
            total += row[j]
            below += total < target
        out[i] = below
