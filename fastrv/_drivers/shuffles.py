"""Fisher-Yates shuffles. Step i of n takes one position, and swaps item i with one of i to n - 1.

The first k steps alone give a sample without replacement.
"""

import numpy as np

from fastrv._compiler.compile import kernel, routine
from fastrv._compiler.memory import halves, ints, octets, prefetch, signed, stack, wrapping_add
from fastrv._drivers import records as r
from fastrv._drivers.compound import drive
from fastrv._drivers.task import Array, Key, Program, program, resolve
from fastrv._engine.bits import TILE
from fastrv._methods.integers import INTEGERS

_AHEAD = 24  # Swaps between the request for an item's memory and its use.
_CHUNK_BYTES = 2**24  # Swapped between two looks at Ctrl-C.
_SPARSE_STEPS = 2**14  # Likewise; each may touch a new page.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _program() -> Program:
    method = resolve(INTEGERS.default, None)
    return program(method, (int,) * 3, True, np.dtype(np.int64), True)


@kernel
def _partners(plan: int, key: Key, position: int, i: int, n: int, limit: int, area: int) -> int:
    """Write the partners of up to `limit` steps from step i on; return how many were drawn."""
    count = min(limit, TILE - position % TILE)
    job, columns = stack(r.JOB_SIZE), stack(3)
    ints(job)[r.KEY], ints(job)[r.SALT] = key
    for k in range(3):
        ints(columns)[k] = area + (k + 1) * r.COLUMN_BYTES
    low, high, closed = ints(ints(columns)[0]), ints(ints(columns)[1]), ints(ints(columns)[2])
    for step in range(count):
        high[step], closed[step] = n, 0
    for step in range(count):
        low[step] = i
        i = i + 1 if i + 1 < n else 0
    drive(plan, job, position, count, columns, area)
    return count


@kernel
def _swap(a: int, b: int, size: int) -> None:
    if size == 8:
        ints(a)[0], ints(b)[0] = ints(b)[0], ints(a)[0]
    elif size == 4:
        halves(a)[0], halves(b)[0] = halves(b)[0], halves(a)[0]
    else:
        for k in range(size >> 3):
            ints(a)[k], ints(b)[k] = ints(b)[k], ints(a)[k]
        for k in range(size & -8, size):
            octets(a)[k], octets(b)[k] = octets(b)[k], octets(a)[k]


@routine
def _shuffle(
    plan: int, key: Key, start: int, steps: tuple[int, int], layout: tuple[int, int, int, int, int]
) -> None:
    data, n, lane_stride, stride, size = layout
    area = stack(4 * r.COLUMN)
    step, stop = steps
    lane, i = data + step // n * lane_stride, step % n
    while step < stop:
        position = wrapping_add(start, step)
        count = _partners(plan, key, position, i, n, stop - step, area)
        for k in range(count):
            prefetch(lane + ints(area)[min(k + _AHEAD, count - 1)] * stride)
            _swap(lane + i * stride, lane + ints(area)[k] * stride, size)
            i += 1
            if i == n:
                lane, i = lane + lane_stride, 0
        step += count


def shuffle_lanes(key: Key, start: int, lanes: Array, steps: int | None = None) -> None:
    """Shuffle each `lanes[i]` along its first axis, in place. Its items must be contiguous."""
    count, n = lanes.shape[:2]
    size = lanes.nbytes // (count * n or 1)
    layout = lanes.ctypes.data, n, lanes.strides[0], lanes.strides[1], size
    steps, chunk = count * n if steps is None else steps, _CHUNK_BYTES // max(size, 16) + 1
    picks = _program()
    for first in range(0, steps if size else 0, chunk):
        _shuffle(picks.address, key, start, (first, min(first + chunk, steps)), layout)


@kernel
def _slot(moved: Array, index: int) -> int:
    """Return the row of an open-addressed table that holds `index`, adding it if it is absent."""
    slot = signed(np.uint64(index) * _GOLDEN >> 24) & (len(moved) - 1)
    while moved[slot, 0] != index and moved[slot, 0] != 0:
        slot = (slot + 1) & (len(moved) - 1)
    if moved[slot, 0] == 0:
        moved[slot, 0] = moved[slot, 1] = index
    return slot


@routine
def _sparse(plan: int, key: Key, start: int, step: int, n: int, moved: Array, out: Array) -> None:
    """Run steps on arange(n), of which `out` holds the start and `moved` the other changes."""
    area, stop = stack(4 * r.COLUMN), min(step + _SPARSE_STEPS, out.size)
    while step < stop:
        position = wrapping_add(start, step)
        count = _partners(plan, key, position, step, n, stop - step, area)
        for k in range(count):
            i, j = step + k, ints(area)[k]
            if j < out.size:
                out[i], out[j] = out[j], out[i]
            else:
                slot = _slot(moved, j)
                out[i], moved[slot, 1] = moved[slot, 1], out[i]
        step += count


def _arange(n: int) -> Array:
    """Return arange(n), made in pieces so that Ctrl-C is seen."""
    step = _CHUNK_BYTES // 8
    if n <= step:
        return np.arange(n, dtype=np.int64)
    items, offsets = np.empty(n, np.int64), np.arange(2**14)
    for first in range(0, n, offsets.size):
        np.add(offsets[: n - first], first, out=items[first : first + offsets.size])
    return items


def sample_indices(key: Key, start: int, n: int, k: int) -> Array:
    """Return the first k items of a shuffled arange(n), in memory that grows with k alone."""
    if n <= 8 * k:
        items = _arange(n)
        shuffle_lanes(key, start, items[None], k)
        return items if k == n else items[:k].copy()
    out = _arange(k)
    moved = np.zeros((1 << (k + k // 2).bit_length(), 2), np.int64)  # Item 0 is never in it.
    picks = _program()
    for first in range(0, k, _SPARSE_STEPS):
        _sparse(picks.address, key, start, first, n, moved, out)
    return out
