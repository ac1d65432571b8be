"""`Truncated`: a distribution of scipy.stats between bounds."""

from __future__ import annotations

import math
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from fastrv._densities import distributions, parameters, progress
from fastrv._densities.stored import seal, unseal
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.records import Job
from fastrv._drivers.specializations import Specialization, specialize
from fastrv._drivers.task import Array, Task, check, doubles_at
from fastrv._drivers.threads import run_rows
from fastrv._drivers.tiles import fill
from fastrv._generator import arguments, data, labels
from fastrv._generator.arguments import Shape
from fastrv._generator.batches import Rows
from fastrv._math.uniform import Uniform, lower, upper
from fastrv._methods.spec import WORD, Direct
from fastrv._runtime.intrinsics import at_least, pick, to_int
from fastrv._runtime.kernels import kernel
from fastrv._samplers.base import FLOAT, Composed, Inverting
from fastrv._samplers.intervals import Columns, Intervals, NoMassError
from fastrv._samplers.storage import State

_BLOCK = 2**15  # Elements.
_EXACT = 2.0**53  # Beyond it, floats skip counts.


@kernel
def _signed_tail(u: Uniform) -> float:
    return pick(lower(u) < upper(u), lower(u), -upper(u))


_SIGNED_TAIL = Direct(_signed_tail, (WORD,), light=True)


@kernel
def _count(x: float) -> int:
    return pick(x < 2.0**63, to_int(at_least(x, -(2.0**63))), 2**63 - 1)


class Truncated(Composed[Any, Any], Inverting[Any, Any]):
    """Draws from a scipy.stats distribution, given that the value lies between two bounds.

    A value is the truncated distribution's quantile of one uniform, so an interval far out in a
    tail is no less precise than one in the middle. The distribution's parameters and the bounds
    may be arrays, which broadcast together and against `size`. Draws are int64 for a distribution
    on the integers, and otherwise float64.

    Parameters
    ----------
    distribution : scipy.stats distribution
        A frozen distribution, or one of SciPy's newer objects; continuous or discrete.
    low, high : float or array_like, optional
        The bounds, which are included. By default there is none on that side.

    Raises
    ------
    ValueError
        If a parameter is illegal, a bound is NaN, or an interval has no mass.
    TypeError
        If the distribution is not one of scipy.stats.

    Examples
    --------
    >>> from scipy import stats
    >>> fastrv.Truncated(stats.gamma(2), 1000).ppf(0.5).round(3)
    np.float64(1000.694)
    >>> claims = fastrv.Truncated(stats.poisson([0.01, 5, 50]), low=1, high=[9, 9, 30])
    >>> claims.sample(rng=1)
    array([ 1,  9, 21])
    """

    __module__ = "fastrv"
    _intervals: Intervals
    _columns: Columns
    _compiled: Specialization
    _probes: Array | None = None  # Points and log densities, if the distribution is the user's.

    def __init__(
        self, distribution: object, low: ArrayLike | None = None, high: ArrayLike | None = None
    ) -> None:
        standard, given, values = parameters.split(distribution)
        labels.check({**given, "low": low, "high": high})
        values += [
            data.reals("low", -math.inf if low is None else low),
            data.reals("high", math.inf if high is None else high),
        ]
        names = "loc", "scale", *(f"the distribution's {x}" for x in standard.names), "low", "high"
        shape = arguments.result_shape(
            dict(zip(names, (x.shape for x in values), strict=True)), None
        )
        loc, scale, *shapes, lows, highs = (
            x.reshape(()) if x.size == 1 else np.broadcast_to(x, shape).ravel() for x in values
        )
        intervals, asked = Intervals(standard), Columns(loc, scale, lows, highs, shapes)
        try:
            with progress.shown("Truncated"):
                columns = _narrowed(intervals, asked, shape)
                columns = intervals.set_up(columns, math.prod(shape), are_scalars=not shape)
        except NoMassError as error:
            raise ValueError(
                f"the distribution has no mass {_interval(asked, error.index, shape)}, or too "
                "little for its log density to express"
            ) from None
        self._use(intervals, columns, shape)
        if self._dtype != FLOAT and 0 not in shape and (abs(columns.high) > _EXACT).any():
            self._check_counts()
        is_scipys = type(distributions.family_of(standard.template)).__module__.startswith("scipy.")
        if not (is_scipys or intervals.is_discrete or (columns.table >= 0).all() or 0 in shape):
            first = columns[np.zeros(3, int)]
            x = (intervals.quantiles(np.array([0.1, 0.5, -0.1]), first) - first.loc) / first.scale
            self._probes = np.array([x, self._log_densities(x)])

    def _log_densities(self, x: Array) -> Array:
        return self._intervals.standard.evaluate("logpdf", x, self._columns[:1].shapes)

    def _check_unchanged(self) -> None:
        probes = self._probes
        if probes is not None and not np.allclose(
            self._log_densities(probes[0]), probes[1], 1e-9, equal_nan=True
        ):
            raise ValueError(
                "distribution has changed since the sampler was set up: put back what it reads, "
                "or set the sampler up again"
            )

    def _use(self, intervals: Intervals, columns: Columns, shape: Shape) -> None:
        self._intervals, self._columns, self._shape = intervals, columns, shape
        family = distributions.family_of(intervals.standard.template)
        values = np.append(getattr(family, "xk", []), columns.loc)
        is_whole = intervals.is_discrete and (values == values.round()).all()
        self._compiled = Specialization(None, (), False, np.dtype(np.int64) if is_whole else FLOAT)
        is_compiled = intervals.methods and (
            intervals.is_discrete or not np.isnan(columns.mass).any()
        )
        self._compiled.fallible = not (is_compiled or (columns.table >= 0).all()) or any(
            table._own_kernel for table in intervals.tables
        )
        self._compiled.first_chunk = self._first_chunk = 2**10 if self._own_kernel else _BLOCK

    def _check_counts(self) -> None:
        if (abs(self._invert(np.full(self._shape, 1 - 1e-6))) > _EXACT).any():
            raise ValueError(
                "the distribution has counts beyond 2**53, which floats cannot tell apart: high "
                "must be at most that"
            )

    def _state(self) -> State:
        intervals = self._intervals
        template: Any = intervals.standard.template
        name = intervals.methods and intervals.methods.name
        return {
            "distribution": name or seal(template, "distribution"),
            "names": intervals.standard.names,
            "tables": intervals.tables,
            "shape": self._shape,
            "probes": self._probes,
            **vars(self._columns),
        }

    def _restore(self, state: State) -> None:
        from scipy import stats

        stored, names = state["distribution"], state["names"]
        template = (
            getattr(stats, stored)(*(1,) * len(names))
            if isinstance(stored, str)
            else unseal(stored, "distribution")
        )
        standard = parameters.Standard(cast(distributions.ScipyDistribution, template), names)
        columns = Columns(**{name: state[name] for name in Columns.__annotations__})
        self._use(Intervals(standard, state["tables"]), columns, state["shape"])
        self._probes = state["probes"]

    def __repr__(self) -> str:
        family = distributions.family_of(self._intervals.standard.template)
        name = getattr(family, "name", type(family).__name__)
        low, high = self._columns.low, self._columns.high
        where = f"of shape {self._shape}" if self._shape else f"on [{low:.6g}, {high:.6g}]"
        return f"<{type(self).__name__} {name} {where}>"

    @property
    def _own_kernel(self) -> bool:
        return bool(self._compiled.fallible)

    @property
    def _dtype(self) -> np.dtype[np.generic]:
        return self._compiled.dtype

    def _elements(self, indices: Array) -> Self:
        self._check_unchanged()
        part = self.__copy__()
        part._probes = None  # They are those of the first element.
        part._columns, part._shape = self._columns[indices.reshape(-1)], indices.shape
        return part

    def _task(self, shape: Shape) -> Task:
        arguments.result_shape({"the parameters and bounds": self._shape}, shape)
        self._check_unchanged()
        return _Task(self._compiled, (), shape, owner=self, is_serial=self._own_kernel)

    def _values(self, tails: Array, shape: Shape, start: int) -> Array:
        """Return those of the elements from `start` on, in a result of this shape."""
        own, rows, stop = self._columns, Rows(self._shape, shape), start + tails.size
        if self._shape:
            own = own[slice(start, stop) if rows.count == math.prod(shape) else rows(start, stop)]
        return self._intervals.quantiles(tails, own)

    def _invert(self, u: Array) -> Array:
        self._check_unchanged()
        shape = arguments.result_shape(
            {"u": u.shape, "the parameters and bounds": self._shape}, None
        )
        given, values = np.broadcast_to(u, shape).reshape(-1), np.empty(math.prod(shape))

        def work(start: int, stop: int) -> None:
            own = given[start:stop]
            tails = np.where((own == 0) | (own == 1), 0.5, own - (own > 0.5))
            values[start:stop] = self._values(tails, shape, start)

        run_rows(work, values.size, 1, 1, self._first_chunk)
        values = values.reshape(shape)
        for end, bound in enumerate((self._columns.low, self._columns.high)):
            np.copyto(values, bound.reshape(self._shape) if bound.ndim else bound, where=u == end)
        return values


def _narrowed(intervals: Intervals, asked: Columns, shape: Shape) -> Columns:
    """Check the arguments, and return them with bounds that are values of the support."""
    loc, scale, low, high = asked.loc, asked.scale, asked.low, asked.high
    with distributions.quietly():
        first, last = intervals.standard.at(asked.shapes).support()
        rules = {
            "low must not be NaN": low == low,
            "high must not be NaN": high == high,
            "low must be <= high": low <= high,
            "loc must be finite": np.isfinite(loc),
            "scale must be > 0 and finite": (scale > 0) & (scale < math.inf),
            f"distribution must have legal values of {', '.join(intervals.standard.names)}": (
                first <= last
            ),
        }
        for demand, holds in rules.items():
            if not np.all(holds):
                index = int(np.argmin(holds))
                raise ValueError(f"{demand}, for the interval {_interval(asked, index, shape)}")
        if intervals.has_integers:
            least, most = np.round(low - loc), np.round(high - loc)
            low, high = least + (least + loc < low) + loc, most - (most + loc > high) + loc
        elif intervals.is_discrete:  # Its values are listed.
            family: Any = distributions.family_of(intervals.standard.template)
            values = np.add.outer(family.xk, np.broadcast_arrays(loc, low, high)[0])
            low = np.where(values >= low, values, math.inf).min(0)
            high = np.where(values <= high, values, -math.inf).max(0)
        low, high = np.maximum(low, first * scale + loc), np.minimum(high, last * scale + loc)
    has_mass = (low < high) | (intervals.is_discrete & (low == high) & np.isfinite(low))
    if not has_mass.all():
        raise NoMassError(int(np.argmin(has_mass)))
    return Columns(loc, scale, np.asarray(low), np.asarray(high), asked.shapes)


def _interval(asked: Columns, index: int, shape: Shape) -> str:
    low, high = (x[index] if x.ndim else x for x in (asked.low, asked.high))
    place = (
        f", at index {tuple(map(int, np.unravel_index(index, shape)))}"
        if shape and 0 not in shape
        else ""
    )
    return f"from low={low} to high={high}{place}"


class _Task(Task):
    owner: Truncated

    def _fill(self, job: Job, index: int, n: int, out: int) -> None:
        plan = specialize(_SIGNED_TAIL, (), False, FLOAT, True).plan_for(n)
        for done in range(0, n, _BLOCK):
            tails = doubles_at(out and out + 8 * done, min(_BLOCK, n - done))
            check(fill(plan, job, index + done, tails.size, tails))
            values = self.owner._values(tails, self.shape, index + done)
            if self.dtype != FLOAT:
                elementwise(_count, np.int64)(values, out=tails.view(np.int64))
            elif values is not tails:
                tails[:] = values
