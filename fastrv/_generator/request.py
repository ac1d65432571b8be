"""From the arguments of a univariate draw to a validated request, and on to its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastrv._drivers.scalars import screen
from fastrv._drivers.task import Array, KernelFault, Key, Task, program, resolve
from fastrv._generator import arguments
from fastrv._generator.arguments import Shape, Size
from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._methods.spec import Law, Method

_LARGE = 2**16


@dataclass
class Request:
    """A draw that has passed every check."""

    law: Law
    method: Method  # The variant that these parameters take.
    values: Sequence[Any]  # Python numbers, or all arrays.
    shape: Shape
    dtype: np.dtype[Any]
    arrays: bool
    default: bool  # The method is the law's default.

    def task(self) -> Task:
        compiled = program(self.method, self.law.kinds, self.arrays, self.dtype, self.law.fits)
        return Task(compiled, self.values, self.shape)


def named_method(law: Law, name: Any) -> Method:
    if name is None:
        return law.default
    if isinstance(name, str) and law.aliases.get(name, name) in law.methods:
        return law.methods[law.aliases.get(name, name)]
    known = ", ".join(map(repr, [*law.methods, *law.aliases]))
    raise ValueError(f"method for {law.name} must be one of {known}, got {name!r}")


def _screened(law: Law, given: dict[str, Array]) -> bool:
    """Return whether large parameters pass a compiled check, which takes one pass over them."""
    if not law.rules or max(value.size for value in given.values()) <= _LARGE:
        return False
    shape = np.broadcast_shapes(*(value.shape for value in given.values()))
    check = program(screen(law), law.kinds, True, np.dtype(np.int64), True)
    try:
        return Task(check, list(given.values()), shape).render((0, 0), [0], None) > 0
    except KernelFault:
        return False


def validate(
    law: Law, parameters: Sequence[Any], size: Size, method: Any, dtype: Any, out: Any = None
) -> Request:
    chosen, dtype = named_method(law, method), arguments.result_dtype(dtype, law.dtype)
    shape = None if size is None else arguments.shape_of(size)
    if out is not None:
        arguments.check_out(out, dtype, shape)
        shape = out.shape
    given = {
        name: value if law.unchecked else arguments.numbers(name, value, kind)
        for (name, kind), value in zip(law.parameters.items(), parameters, strict=True)
    }
    shape = arguments.result_shape({name: np.shape(x) for name, x in given.items()}, shape)
    arguments.enforce(
        chosen.rules if _screened(law, given) else law.rules + chosen.rules, given, law.parameters
    )
    if any(np.ndim(value) for value in given.values()):
        # A retry reads a parameter after the first pass has written over it.
        values = [np.array(x, copy=np.may_share_memory(x, out) or None) for x in given.values()]
        return Request(
            law, resolve(chosen, None), values, shape, dtype, True, chosen is law.default
        )
    values = [kind(given[name]) for name, kind in law.parameters.items()]
    return Request(law, resolve(chosen, values), values, shape, dtype, False, chosen is law.default)


def run(task: Task, source: TiledXoshiro, threads: int | None, out: Array | None = None) -> Array:
    """Reserve positions for a task and fill them. If it fails, nothing has changed."""
    trailing = () if task.labels is None else task.labels.shape[1:]
    result = arguments.allocate(task.shape + trailing, task.dtype) if out is None else out
    with source.reserve(task.size) as (key, start):
        if out is not None and task.program.fallible:  # Draws are pure, so a rehearsal tells.
            task.render(key, [start], None, threads)
        task.render(key, [start], np.asarray(result), threads)
    return result


def standard(law: Law, key: Key, start: int, out: Array) -> Array:
    """Fill `out` from positions that are already reserved, with location 0 and scale 1."""
    values = (0.0, 1.0)[2 - len(law.parameters) :]
    compiled = program(law.default, (float,) * len(values), False, out.dtype, True)
    Task(compiled, values, out.shape).render(key, [start], out)
    return out
