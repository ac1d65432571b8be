"""Runs a law's method on uniforms that the caller brings."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._generator import arguments
from fastrv._generator.data import uniforms
from fastrv._generator.request import named_method
from fastrv._methods import table
from fastrv._methods.catalogue import LAWS
from fastrv._methods.geometric import geometric_count
from fastrv._methods.spec import NORMAL, Direct, Fold, Method, Rejecting, Switch, Tabulated

Reals: TypeAlias = np.float64 | NDArray[np.float64]
Counts: TypeAlias = np.int64 | NDArray[np.int64]
Trial: TypeAlias = tuple[Reals, np.bool | NDArray[np.bool]]  # A value, and whether it is accepted.


def apply(
    name: str, method: str, u: ArrayLike, *parameters: Any, known: tuple[str, ...] = ()
) -> Any:
    law = LAWS[name]
    if known and method not in known:
        raise ValueError(f"method must be one of {', '.join(map(repr, known))}, got {method!r}")
    chosen: Method = named_method(law, method)
    given: dict[str, Array] = {
        key: arguments.numbers(key, value, kind).astype(kind, copy=False)
        for (key, kind), value in zip(law.parameters.items(), parameters, strict=True)
    }
    arguments.result_shape({key: value.shape for key, value in given.items()}, None)
    arguments.enforce(law.rules + chosen.rules, given, law.parameters)
    chosen, values = chosen.general if isinstance(chosen, Switch) else chosen, given.values()
    if isinstance(chosen, Fold):
        steps = _inputs(u, chosen.input is NORMAL)
        return _fold(chosen, np.moveaxis(np.atleast_1d(steps), -1, 0), law.dtype, *values)[()]
    if name == "geometric":  # Its sampler takes one more word, for digits that a float lacks.
        return elementwise(geometric_count, law.dtype)(uniforms(u), *values)[()]
    if isinstance(chosen, Tabulated):
        return elementwise(table.quantile(chosen), law.dtype)(uniforms(u), *values)[()]
    assert isinstance(chosen, Direct | Rejecting)
    count, inputs = len(chosen.inputs), _inputs(u, NORMAL in chosen.inputs)
    if count > 1 and inputs.shape[-1:] != (count,):
        raise ValueError(f"the last axis of u must have length {count}, got shape {inputs.shape}")
    columns = np.moveaxis(inputs, -1, 0) if count > 1 else [inputs]
    if isinstance(chosen, Direct):
        return elementwise(chosen.kernel, law.dtype)(*columns, *values)[()]
    value, accepted = elementwise(chosen.kernel, law.dtype, np.bool)(*columns, *values)
    return value[()], accepted[()]


def _inputs(u: ArrayLike, normal: bool) -> Array:
    return np.asarray(arguments.numbers("z", u), np.float64) if normal else uniforms(u)


def _fold(method: Fold, steps: Array, dtype: type, *parameters: Array) -> Array:
    step, a, b = elementwise(method.step, np.float64, np.float64, np.bool), 1.0, 0.0
    for j, column in enumerate(steps):
        a, b, done = step(column, a, b, j, *parameters)
        if done.all():
            return elementwise(method.finish, dtype)(a, b, *parameters)
    raise ValueError(f"the method needs more than the {len(steps)} values along the last axis of u")
