"""From a row of the table to compiled code: one pass that gives loc + scale * value."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastrv._drivers.records import MAX_COLUMNS, Job
from fastrv._drivers.specializations import FIRST_CHUNK, Specialization
from fastrv._drivers.task import Array, Task, check
from fastrv._methods.spec import Cascade, Direct, Method
from fastrv._runtime.intrinsics import (
    address,
    all_of,
    at_least,
    at_most,
    doubles,
    local,
    octets,
    pick,
    stack,
)
from fastrv._runtime.kernels import Kernel, in_python, kernel, named
from fastrv._runtime.loops import Operand
from fastrv._runtime.natives import native_nogil, native_with_gil
from fastrv._runtime.records import Pointer
from fastrv._scipy.spec import Family, Formula, Solved

# What the first operand of a quantile is. The third is a lower tail too, but one that is never 0.
# The fourth is the lower tail, or minus the upper, and a count gets no allowance for SciPy's cdf.
LOWER, UPPER, DRAWN, SIGNED = 0.0, 1.0, -1.0, -2.0
_TIE = 2.0**-37  # Of the smaller tail. The cdfs that are not closed forms have errors near 1e-12.


@kernel
def _fill(
    compiled: Specialization,
    n: int,
    x: Pointer[float],
    out: Pointer[float],
    y: float,
    loc: float,
    scale: float,
    a: float,
    b: float,
    c: float,
) -> int:
    job, cells = local(Job), doubles(stack(MAX_COLUMNS))
    job.values[0], job.strides[0] = address(x), 8
    for k, number in enumerate((y, loc, scale, a, b, c)):
        cells[k] = number
        job.values[k + 1], job.strides[k + 1], job.periods[k + 1] = address(cells + k), 8, 1
    job.starts, job.run, job.itemsize = stack(1), n + 1, 8
    job.starts[0] = 0
    return compiled.fill(compiled.plan, job, 0, n, octets(out))  # type: ignore[arg-type]


_on_numbers = native_nogil(in_python(_fill))


@native_with_gil
def _on_one(
    compiled: Specialization,
    x: float,
    y: float,
    loc: float,
    scale: float,
    a: float,
    b: float,
    c: float,
) -> float:
    cell = doubles(stack(1))
    cell[0] = x
    return math.nan if _fill(compiled, 1, cell, cell, y, loc, scale, a, b, c) else cell[0]


class Map:
    """A method whose parameters are (x, y, loc, scale, *shapes), of which x is always an array.

    With the others as numbers, what depends only on them is computed once.
    """

    def __init__(self, method: Method, shapes: int, *, y_varies: bool = False) -> None:
        kinds, self._padding = (float,) * (4 + shapes), (0.0,) * (3 - shapes)
        self.for_numbers, self.for_arrays = (
            Specialization(method, kinds, True, np.dtype(np.float64)) for _ in range(2)
        )
        varying = range(2 if y_varies else 1)
        self.for_numbers.operands = tuple(
            Operand(np.float64, k in varying) for k in range(len(kinds))
        )

    @functools.cached_property
    def _loaded(self) -> Specialization:
        self.for_numbers.plan_for(FIRST_CHUNK)
        return self.for_numbers

    def load(self) -> None:
        _on_numbers.load()
        _on_one.load()
        for compiled in (self.for_numbers, self.for_arrays):
            compiled.plan_for(FIRST_CHUNK)

    def one(self, x: float, *numbers: float) -> np.float64:
        value = _on_one(self._loaded, x, *numbers, *self._padding)
        if value != value:  # If that stands for a failure, this raises it.
            self.fill(cell := np.array([x], float), cell, numbers, 1)
            return cell[0]
        return np.float64(value)

    def fill(self, out: Array, x: Array, others: Sequence[Any], threads: int | None) -> None:
        """x may be `out` itself. The others are numbers, or arrays that broadcast."""
        are_arrays = [isinstance(each, np.ndarray) and each.ndim > 0 for each in others]
        is_plain = x is out or (x.shape == out.shape and x.dtype == float and x.flags.carray)
        if is_plain and out.size <= FIRST_CHUNK and not any(are_arrays):
            check(_on_numbers(self._loaded, out.size, x, out, *others, *self._padding))
        else:
            compiled = self.for_arrays if any(are_arrays[1:]) else self.for_numbers
            operands = [x, *map(np.asarray, others)]
            Task(compiled, operands, out.shape).render((0, 0), [0], out, threads)


def _kernel(name: str, formula: Formula) -> Kernel:
    return kernel(named(name)(formula))


@kernel
def _below_a_step(u: float, p: float, q: float, tie: float) -> tuple[float, float]:
    """Lower p a little, so that SciPy's cdf of a count, with its errors, gives that count."""
    tail = at_most(p, q)
    rounding = pick(u > 0.5, at_least(at_most(tail * 2.0**-10, 2.0**-50), 2.0**-54), 0.0)
    shift = tie * tail + rounding
    return pick(p < q, p - shift, p), pick(p < q, q, q + shift)


def _guard(name: str, family: Family, *, is_discrete: bool) -> Kernel:
    """Return a kernel that gives p, q, and a scale that is NaN wherever SciPy must serve."""
    places = range(len(family.ranges))
    tests = [(holds, [k]) for k, holds in enumerate(family.ranges)]
    where = [(_kernel(f"where({name})", family.where), [*places])] if family.where else []
    covers = all_of(tests + where)
    tie = _TIE if isinstance(family.quantile, Solved) else 0.0

    @kernel
    @named(f"guard({name})")
    def guard(
        u: float, side: float, loc: float, scale: float, *shapes: float
    ) -> tuple[float, float, float]:
        is_legal = covers(shapes) & (scale > 0) & (scale < math.inf) & (abs(loc) < math.inf)
        is_signed = side == SIGNED
        upper = pick(is_signed & (u < 0), 1.0, at_least(side, 0.0))
        u = pick(is_signed, abs(u), at_least(u, pick(side == DRAWN, 2.0**-54, 0.0)))
        p, q = abs(upper - u), abs((1 - upper) - u)
        if is_discrete:
            p, q = _below_a_step(u, p, q, pick(is_signed, 0.0, tie))
        return p, q, pick((u > 0) & (u < 1), pick(is_legal, scale, math.nan), math.nan)

    return guard


def _closed(name: str, formula: Formula, guard: Kernel) -> Direct:
    standard = _kernel(f"quantile({name})", formula)

    @kernel
    @named(f"placed({name})")
    def placed(u: float, side: float, loc: float, scale: float, *shapes: float) -> float:
        p, q, scale = guard(u, side, loc, scale, *shapes)
        return standard(p, q, *shapes) * scale + loc

    return Direct(placed, ())


def _solved(name: str, solved: Solved, guard: Kernel) -> Cascade:
    problem = _kernel(f"problem({name})", solved.problem)
    value, pose = _kernel(f"value({name})", solved.value), solved.cascade.pose

    @kernel
    @named(f"pose({name})")
    def guarded_pose(u: float, side: float, loc: float, scale: float, *shapes: float) -> object:
        """Every solver ends at once if p is 0, whatever the shapes."""
        p, q, scale = guard(u, side, loc, scale, *shapes)
        posed, is_legal = pose(*problem(p, q, *shapes)), scale == scale
        return (pick(is_legal, posed[0], 0.0), pick(is_legal, posed[1], 1.0)) + posed[2:]  # noqa: RUF005

    @kernel
    @named(f"finish({name})")
    def finish(u: float, side: float, loc: float, scale: float, *rest: float) -> float:
        p, q, scale = guard(u, side, loc, scale, *rest[:-1])
        return value(p, q, rest[-1], *rest[:-1]) * scale + loc

    return Cascade(guarded_pose, solved.cascade.problem, solved.cascade.solvers, finish, ())


def quantile_map(name: str, family: Family, *, is_discrete: bool) -> Map:
    """Return the map of (u, side, ...). It gives NaN at the ends, and outside the ranges."""
    assert family.quantile
    guard, quantile = _guard(name, family, is_discrete=is_discrete), family.quantile
    method = (
        _solved(name, quantile, guard)
        if isinstance(quantile, Solved)
        else _closed(name, quantile, guard)
    )
    return Map(method, len(family.ranges))


def draw_map(name: str, family: Family) -> Map:
    """Return the map of what was drawn."""
    assert family.then
    then = _kernel(f"then({name})", family.then)

    @kernel
    @named(f"drawn({name})")
    def placed(x: float, y: float, loc: float, scale: float, *shapes: float) -> float:
        return then(x, y, *shapes) * scale + loc

    return Map(Direct(placed, ()), len(family.ranges), y_varies=bool(family.second))


@kernel
def _placed(x: float, _: float, loc: float, scale: float) -> float:
    return x * scale + loc


PLACE = Map(Direct(_placed, (), light=True), 0)
