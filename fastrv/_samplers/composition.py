"""The composition method: choose a component for each element, then draw from each in bulk.

Both steps are keyed draws whose ids are the positions, so an element needs no bits but its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from fastrv._drivers.keyed import derive
from fastrv._drivers.records import Job
from fastrv._drivers.specializations import Specialization, resolve, specialize
from fastrv._drivers.task import Array, Key, Task
from fastrv._drivers.weights import WeightTable
from fastrv._engine.bits import MIXTURE_PARTS
from fastrv._generator.arguments import Shape
from fastrv._generator.univariate_request import standard
from fastrv._methods import grouping
from fastrv._methods.catalogue import DISTRIBUTIONS
from fastrv._methods.normal import GAUSSIAN
from fastrv._runtime.records import NULL, pointer_at
from fastrv._samplers.base import FLOAT, Sampler
from fastrv._samplers.batches import indices_of
from fastrv._samplers.equivalents import Placed
from fastrv._samplers.vectors import VectorSampler

# From the component of each element, and the places of some, to the task that draws those.
Group: TypeAlias = Callable[[Array, Array | None, Shape], Task]

_CHOICES, _VALUES = range(2)
_BLOCK = 2**16  # Elements.


def _keyed(task: Task, key: Key, ids: Array, out: Array) -> Array:
    task.ids = ids
    task.render(key, [0], out)
    return out


def _choose(table: WeightTable, key: Key, ids: Array) -> Array:
    own = derive(key, MIXTURE_PARTS, _CHOICES)
    return _keyed(table.task(ids.shape), own, ids, np.empty(ids.shape, np.int64))


def _sorted(
    chosen: Array, group_of: Array, groups: int
) -> tuple[Array, Iterator[tuple[int, slice]]]:
    """Return the elements in the order of their groups, and each group's part of that order."""
    order, ends = np.empty(chosen.size + 1, np.int64), np.zeros(groups + 1, np.int64)
    grouping.sort_by_group(chosen, chosen.size, group_of, groups, ends[1:], order)
    spans = enumerate(itertools.pairwise(ends.tolist()))
    return order[:-1], ((group, slice(a, b)) for group, (a, b) in spans if a < b)


def _family(members: dict[int, Placed], count: int) -> Group:
    """Components of one built-in distribution are drawn together, with arrays of parameters."""
    dist, columns = DISTRIBUTIONS[next(iter(members.values())).name], []
    for kind, *given in zip(dist.kinds, *(m.parameters for m in members.values()), strict=True):
        column: Array = np.full(count if len(set(given)) > 1 else (), given[0], kind)
        if column.ndim:
            column[list(members)] = given
        columns.append(column)
    own = specialize(
        resolve(dist.default, None), dist.kinds, bool(columns), np.dtype(dist.dtype), dist.fits
    )

    def task(chosen: Array, places: Array | None, shape: Shape) -> Task:
        if places is not None and any(x.ndim for x in columns):
            chosen = chosen.take(places, mode="clip")
        return Task(own, [x.take(chosen, mode="clip") if x.ndim else x for x in columns], shape)

    return task


def _alone(sampler: Sampler) -> Group:
    return lambda _, __, shape: sampler._task(shape)


class Composition:
    """Draws single values."""

    def __init__(self, parts: Sequence[Placed | Sampler], table: WeightTable) -> None:
        members: dict[object, list[int]] = {}
        for k, part in enumerate(parts):
            members.setdefault(part.name if isinstance(part, Placed) else id(part), []).append(k)
        self._table, self._groups, self._group_of = table, [], np.empty(len(parts), np.int64)
        for group, indices in enumerate(members.values()):
            self._group_of[indices], first = group, parts[indices[0]]
            placed = {k: part for k in indices if isinstance(part := parts[k], Placed)}
            self._groups.append(
                _family(placed, len(parts)) if isinstance(first, Placed) else _alone(first)
            )
        locs, scales = np.array(
            [x[2:] if isinstance(x, Placed) else (0, 1) for x in parts], float
        ).T
        dtypes = (DISTRIBUTIONS[x.name].dtype if isinstance(x, Placed) else x._dtype for x in parts)
        is_whole = all(np.can_cast(dtype, np.int64) for dtype in dtypes)
        is_whole &= bool(((locs == locs.round()) & (abs(locs) < 2**62)).all())
        dtype = np.dtype(np.int64) if is_whole else FLOAT
        self._locs, self._scales = locs.astype(dtype), NULL if is_whole else scales.copy()
        samplers = [part for part in parts if isinstance(part, Sampler)]
        self.compiled = Specialization(None, (), False, dtype)
        self.compiled.fallible = any(each._compiled.fallible for each in samplers)
        self.compiled.first_chunk = min([_BLOCK, *(each._first_chunk for each in samplers)])

    def draw(self, key: Key, ids: Array, out: int) -> None:
        """Write a value for each id to an address, or nowhere if that is 0."""
        chosen, values = _choose(self._table, key, ids), np.empty(ids.shape, self.compiled.dtype)
        own = derive(key, MIXTURE_PARTS, _VALUES)
        order, parts = NULL, iter([(0, slice(None))])
        if len(self._groups) > 1:
            order, parts = _sorted(chosen, self._group_of, len(self._groups))
        for group, part in parts:
            places = None if order is NULL else order[part]
            some = ids if places is None else ids.take(places, mode="clip")
            task = self._groups[group](chosen, places, some.shape)
            if task.dtype == values.dtype:
                _keyed(task, own, some, values[part])
            else:
                values[part] = _keyed(task, own, some, np.empty(task.shape, task.dtype))
        if out:
            grouping.put_back(
                values, ids.size, order, chosen, self._locs, self._scales, pointer_at(out)
            )


class _ById(Protocol):
    def _draw_by_id(self, key: Key, ids: Array, out: int) -> None: ...


class ByIdTask(Task):
    """Gives its owner the ids of the elements, or else their positions."""

    owner: _ById

    def _fill(self, job: Job, index: int, n: int, out: int) -> None:
        for done in range(0, n, _BLOCK):
            ids = indices_of(job, index + done, min(_BLOCK, n - done))
            self.owner._draw_by_id((job.key, job.salt), ids, out and out + 8 * done)


class VectorComposition(VectorSampler):
    """A vector has the normals of its own positions, and chooses by the first of those."""

    def __init__(self, parts: Sequence[VectorSampler], table: WeightTable) -> None:
        self._parts, self._table, self._width = parts, table, parts[0]._width
        self._is_foreign = any(part._is_foreign for part in parts)

    def _make(self, key: Key, start: int, out: Array) -> None:
        z = standard(GAUSSIAN, key, start, np.empty(out.shape))
        steps = np.arange(0, z.size, self._width, dtype=np.uint64)
        firsts = (steps + np.uint64(start % 2**64)).view(np.int64)
        chosen, count = _choose(self._table, key, firsts), len(self._parts)
        order, parts = _sorted(chosen, np.arange(count), count)
        grouped = z.take(order, 0)
        for k, part in parts:
            self._parts[k]._transform_at(key, firsts[order[part]], grouped[part], z[part])
        chosen[order] = np.arange(len(z))
        z.take(chosen, 0, out, "clip")
