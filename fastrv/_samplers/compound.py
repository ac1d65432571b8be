"""`Compound`: the sum of a random number of draws.

A total's id is its position. Its count is a keyed draw, and its terms have the ids or positions
from id << shift on, where the shift suits the count. The bits that the shift drops go into the key.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from fastrv._densities import progress
from fastrv._drivers.keyed import derive
from fastrv._drivers.specializations import Specialization, resolve, specialize
from fastrv._drivers.task import Array, Key, Task, doubles_at
from fastrv._engine.bits import COMPOUND_PARTS, TILE
from fastrv._generator import arguments
from fastrv._generator.arguments import Shape
from fastrv._methods import sums
from fastrv._methods.catalogue import DISTRIBUTIONS
from fastrv._samplers.base import FLOAT, Composed, Sampler
from fastrv._samplers.composition import ByIdTask
from fastrv._samplers.equivalents import Placed
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.mixture import Mixture, parts_of
from fastrv._samplers.storage import State
from fastrv._samplers.tables import Discrete, Empirical
from fastrv._samplers.vectors import VectorSampler

MOST_TERMS = 10**9  # Of one total.
_BLOCK = 2**16  # Terms that are held at a time.
_SHORT_ROWS = 2**15  # Totals of few terms that are drawn at a time.
_PILOT = 2**10  # Counts that set-up draws, to learn how long a total takes.


def _part(name: str, given: object) -> Placed | Sampler:
    """Return what draws an argument, as it would in a mixture."""
    found = [part for part, _ in parts_of(name, given)]
    if isinstance(found[0], VectorSampler):
        raise TypeError(f"{name} must draw single values, not vectors")
    if len(found) > 1:
        return given if isinstance(given, Mixture) else Mixture([given])
    return found[0]


def _least_count(part: object) -> float:
    """Return the least value that it can draw, or NaN if it can draw a fraction."""
    if isinstance(part, Mixture):
        drawn = itertools.compress(part._parts, part._masses > 0)
        return float(np.min([_least_count(each) for each in drawn]))
    if isinstance(part, Compound):
        own = part._payment
        is_whole = all(x == np.round(x) for x in (own.deductible, own.limit))
        least = np.clip(_least_count(part._severity), own.floor, 0)
        return float(least) if is_whole else math.nan
    if isinstance(part, Placed):
        is_whole = DISTRIBUTIONS[part.name].dtype != np.float64 and part.loc % 1 == 0
        return (
            part.loc + (part.name in ("geometric", "logseries", "zipf")) if is_whole else math.nan
        )
    assert isinstance(part, Sampler)
    if isinstance(part, Inversion) and part._ppf:  # A function is checked at each draw too.
        values = part._draws_at(np.linspace(0, 1, 2**12)[1:-1])
    elif isinstance(part, Inversion) and part._pieces[1].ndim == 1:
        values = part._pieces[1]
    elif part._labels is not None:
        values = part._labels[part._weights > 0] if isinstance(part, Discrete) else part._labels
    else:
        values = np.atleast_1d(part.ppf(0) if part._dtype != FLOAT else math.nan)  # type: ignore[attr-defined]
    values = values.astype(float)
    return float(values.min()) if (values == values.round()).all() else math.nan


def _task_of(part: Placed | Sampler, shape: Shape) -> Task:
    """Return a draw of a part, without the loc and scale of one that is built in."""
    if isinstance(part, Sampler):
        return part._task(shape)
    dist = DISTRIBUTIONS[part.name]
    method = resolve(dist.default, part.parameters)
    own = specialize(method, dist.kinds, False, np.dtype(dist.dtype), dist.fits)
    return Task(own, part.parameters, shape)


def _render(task: Task, key: Key, starts: Array, out: Array) -> None:
    """Fill a contiguous array of float64, whatever the task's dtype."""
    drawn = out if task.dtype == FLOAT else np.empty(out.shape, task.dtype)
    task.render(key, starts, drawn)
    if drawn is not out:
        out[...] = drawn


def _groups(labels: Array) -> Iterator[tuple[int, Array | slice]]:
    """Yield each distinct label, with its places."""
    if labels.min() == labels.max():
        yield int(labels[0]), slice(None)
        return
    order = np.argsort(labels, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        yield int(labels[places[0]]), places


class Compound(Composed[float, np.float64]):
    """Draws the sum of a random number of independent terms, such as a year's claims.

    A term x counts as ``min(max(x - deductible, 0), limit)``. A total takes one position, however
    many terms it has, and depends on no other total. Draws are float64.

    Parameters
    ----------
    frequency : scipy.stats distribution, sampler or int
        The number of terms. Its values must be whole numbers, from 0 to 10**9.
    severity : scipy.stats distribution, sampler or number
        One term. Both are drawn as the components of a `Mixture` are, and have scalar parameters.
    deductible : float, optional
        At least 0. Without one, a negative term stays negative.
    limit : float, optional
        The most that one term adds, after the deductible; at least 0.

    Raises
    ------
    ValueError
        If a count can be negative or fractional, or `deductible` or `limit` is illegal.
    TypeError
        If `frequency` or `severity` is of another kind.

    Examples
    --------
    >>> from scipy import stats
    >>> year = fastrv.Compound(stats.poisson(2), stats.lognorm(1), deductible=0.5, limit=10)
    >>> year.sample(4, rng=1).round(3)
    array([ 4.576, 11.013,  1.045,  1.825])
    """

    __module__ = "fastrv"
    _frequency: Placed | Sampler
    _severity: Placed | Sampler
    _payment: sums.Payment
    _compiled: Specialization

    def __init__(
        self,
        frequency: object,
        severity: object,
        *,
        deductible: float | None = None,
        limit: float | None = None,
    ) -> None:
        if deductible is not None:
            deductible = arguments.real_number("deductible", deductible, 0)
        limit = math.inf if limit is None else arguments.real_number("limit", limit, 0, math.inf)
        with progress.shown("Compound"):
            counts, terms = _part("frequency", frequency), _part("severity", severity)
        if not (least := _least_count(counts)) >= 0:
            cause = "a negative count" if least < 0 else "a fraction"
            if isinstance(counts, Empirical):
                cause += ", unless it has interpolate=False"
            raise ValueError(f"frequency must draw whole numbers >= 0, but it can draw {cause}")
        self._use(counts, terms, deductible, limit)

    def _use(
        self,
        frequency: Placed | Sampler,
        severity: Placed | Sampler,
        deductible: float | None,
        limit: float,
    ) -> None:
        self._frequency, self._severity, self._payment = frequency, severity, sums.Payment()
        own = self._payment
        own.loc, own.scale = severity[2:] if isinstance(severity, Placed) else (0.0, 1.0)
        own.deductible, own.floor = (0.0, -math.inf) if deductible is None else (deductible, 0.0)
        own.limit = limit
        counts = self._counts((0, 0), np.arange(_PILOT))[0]
        chunk = severity._first_chunk if isinstance(severity, Sampler) else _BLOCK
        self._compiled = Specialization(None, (), False, FLOAT)
        self._first_chunk = int(np.clip(16 * chunk / (1 + counts.mean()), 1, _BLOCK))
        self._compiled.first_chunk = self._first_chunk
        self._compiled.fallible = True  # Any count may prove too large.

    def _state(self) -> State:
        own, parts = self._payment, (self._frequency, self._severity)
        return {
            "parts": [tuple(part) if isinstance(part, Placed) else part for part in parts],
            "deductible": own.deductible if own.floor == 0 else None,
            "limit": own.limit,
        }

    def _restore(self, state: State) -> None:
        counts, terms = (Placed(*x) if isinstance(x, tuple) else x for x in state["parts"])
        self._use(counts, terms, state["deductible"], state["limit"])

    def __repr__(self) -> str:
        counts, terms = (
            part.name if isinstance(part, Placed) else repr(part)
            for part in (self._frequency, self._severity)
        )
        return f"<{type(self).__name__} of a {counts} number of {terms} terms>"

    @property
    def _own_kernel(self) -> bool:
        parts = self._frequency, self._severity
        return any(isinstance(part, Sampler) and part._own_kernel for part in parts)

    def _task(self, shape: Shape) -> Task:
        return ByIdTask(self._compiled, (), shape, owner=self, is_serial=self._own_kernel)

    def _counts(self, key: Key, ids: Array) -> tuple[Array, int]:
        """Return the counts, and the largest."""
        task = _task_of(self._frequency, ids.shape)
        task.ids, counts = ids, np.empty(ids.shape, task.dtype)
        task.render(derive(key, COMPOUND_PARTS, 0), [0], counts)
        loc = int(self._frequency.loc) if isinstance(self._frequency, Placed) else 0
        least, most = (float(end) + loc for end in (counts.min(), counts.max()))
        is_whole = counts.dtype.kind != "f" or (counts == counts.round()).all()
        if not (is_whole and 0 <= least <= most <= MOST_TERMS):
            drawn = "a fraction" if not is_whole else f"{least if least < 0 else most:g}"
            raise ValueError(
                f"frequency must draw whole numbers in [0, {MOST_TERMS:g}], but it drew {drawn}"
            )
        counts = counts.astype(np.int64, copy=False)
        return counts + loc if loc else counts, int(most)

    def _draw_by_id(self, key: Key, ids: Array, out: int) -> None:
        (counts, most), totals = self._counts(key, ids), doubles_at(out, ids.size)
        if not out and not _task_of(self._severity, ()).compiled.fallible:
            return  # A rehearsal only looks for errors.
        if most >> sums.FEW_BITS == 0:
            self._add(key, 0, ids, counts, totals)
        else:  # Rows of one width are drawn together. It exceeds their counts by under an eighth.
            unit = np.maximum(2 ** (np.frexp(counts)[1] - 4).clip(0), sums.LANES)
            widths = -(-counts // unit) * unit * (counts >> sums.FEW_BITS > 0)
            for width, places in _groups(widths.astype(np.min_scalar_type(widths.max()))):
                own = np.zeros(len(some := ids[places]))
                self._add(key, width, some, counts[places], own)
                totals[places] = own

    def _add(self, key: Key, width: int, ids: Array, counts: Array, totals: Array) -> None:
        """Sum the terms of some totals. A width of 0 stands for few terms."""
        shift = (max(width, TILE) - 1).bit_length() if width else sums.FEW_BITS
        highs = np.array([ids.min(), ids.max()]) >> (64 - shift)
        for high, places in _groups(highs if highs[0] == highs[1] else ids >> (64 - shift)):
            own, some = derive(key, COMPOUND_PARTS, high << 6 | shift), totals[places]
            if width:
                self._add_long(own, width, ids[places] << shift, counts[places], some)
            else:
                self._add_short(own, ids[places], counts[places], some)
            totals[places] = some

    def _add_short(self, key: Key, ids: Array, counts: Array, totals: Array) -> None:
        """Each term is a keyed draw."""
        room = np.empty((2, (min(ids.size, _SHORT_ROWS) << sums.FEW_BITS) + sums.GROUP))
        terms, x = room[0].view(np.int64), room[1]
        for first in range(0, ids.size, _SHORT_ROWS):
            rows = slice(first, first + _SHORT_ROWS)
            n = sums.list_terms(ids[rows], counts[rows], len(ids[rows]), terms)
            task = _task_of(self._severity, (n,))
            task.ids = terms[:n]
            _render(task, key, np.zeros(1, np.uint64), x[:n])
            sums.pay(self._payment, x, n)
            sums.add_short(x, counts[rows], len(ids[rows]), totals[rows])

    def _add_long(self, key: Key, width: int, starts: Array, counts: Array, totals: Array) -> None:
        """Each total has a run of positions."""
        step, buffer = max(_BLOCK // width, 1), np.empty(min(_BLOCK, width * counts.size))
        for first, done in itertools.product(range(0, counts.size, step), range(0, width, _BLOCK)):
            rows = slice(first, first + step)
            shape = n, length = len(counts[rows]), min(width - done, _BLOCK)
            x = buffer[: n * length].reshape(shape)
            _render(_task_of(self._severity, shape), key, starts[rows] + done, x)
            sums.add_long(self._payment, x, length, counts[rows] - done, n, totals[rows])
