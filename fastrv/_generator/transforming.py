"""Runs a law's method on uniforms that the caller brings."""

import dataclasses
import functools
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.programs import Program, resolve
from fastrv._drivers.task import Array, Task
from fastrv._generator import arguments
from fastrv._generator.data import probabilities, uniforms
from fastrv._generator.request import check_rules, named_method
from fastrv._methods.catalogue import LAWS
from fastrv._methods.count_quantiles import POISSON_INVERSION
from fastrv._methods.geometric import geometric_count
from fastrv._methods.spec import NORMAL, WORD, Direct, Fold, Law, Method, Rejecting, Tiered

Reals: TypeAlias = np.float64 | NDArray[np.float64]
Counts: TypeAlias = np.int64 | NDArray[np.int64]
Trial: TypeAlias = tuple[Reals, np.bool | NDArray[np.bool]]  # A value, and whether it is accepted.


# Their samplers read bits that a float lacks.
_OF_FLOATS = {"geometric": Direct(geometric_count, (WORD,)), "poisson": POISSON_INVERSION}
# Their parameters fix how many inputs they need, so more are likely meant to be inverted.
_FOLDED_BY_DEFAULT = "binomial", "chisquare", "erlang", "negative_binomial"


def apply(
    name: str, method: str, u: ArrayLike, *parameters: Any, known: tuple[str, ...] = ()
) -> Any:
    """Run "inversion", or one of the other methods that are `known` to suit given inputs."""
    law = LAWS[name]
    if method != "inversion" and method not in known:
        raise ValueError(
            f"method must be one of {', '.join(map(repr, ('inversion', *known)))}, got {method!r}"
        )
    chosen: Method = named_method(law, method)
    given: dict[str, Array] = {
        key: arguments.numbers(key, value, kind)
        for (key, kind), value in zip(law.parameters.items(), parameters, strict=True)
    }
    arguments.result_shape({key: value.shape for key, value in given.items()}, None)
    check_rules(law, chosen, given)
    inverts, chosen = chosen is law.methods.get("inversion"), resolve(chosen, None)
    if inverts:
        return _invert(law, _OF_FLOATS.get(name, chosen), {"u": probabilities(u), **given})
    values: list[Array] = [
        given[key].astype(kind, copy=False) for key, kind in law.parameters.items()
    ]
    if isinstance(chosen, Fold):
        steps = _inputs(u, chosen.input is NORMAL)
        return _fold(chosen, np.moveaxis(np.atleast_1d(steps), -1, 0), law, *values)[()]
    assert isinstance(chosen, Direct | Rejecting)
    count, inputs = len(chosen.inputs), _inputs(u, NORMAL in chosen.inputs)
    if count > 1 and inputs.shape[-1:] != (count,):
        demand = f"the last axis of u must have length {count}, got shape {inputs.shape}"
        raise ValueError(demand + _hint(law))
    columns = np.moveaxis(inputs, -1, 0) if count > 1 else [inputs]
    if isinstance(chosen, Direct):
        return elementwise(chosen.kernel, law.dtype)(*columns, *values)[()]
    value, accepted = elementwise(chosen.kernel, law.dtype, np.bool)(*columns, *values)
    return value[()], accepted[()]


@functools.cache
def _inverter(law: Law, method: Method) -> Program:
    """Return the program of a method that takes its uniform as its first parameter."""
    assert isinstance(method, Direct | Tiered)
    kinds = float, *law.kinds
    return Program(dataclasses.replace(method, inputs=()), kinds, True, np.dtype(law.dtype))


def _invert(law: Law, method: Method, given: dict[str, Array]) -> Any:
    shape = arguments.result_shape({key: value.shape for key, value in given.items()}, None)
    out = arguments.allocate(shape, np.dtype(law.dtype))
    Task(_inverter(law, method), list(given.values()), shape).render((0, 0), [0], out)
    return out[()]


def _inputs(u: ArrayLike, normal: bool) -> Array:
    return np.asarray(arguments.numbers("z", u), np.float64) if normal else uniforms(u)


def _fold(method: Fold, steps: Array, law: Law, *parameters: Array) -> Array:
    step, a, b = elementwise(method.step, np.float64, np.float64, np.bool), 1.0, 0.0
    for j, column in enumerate(steps):
        a, b, done = step(column, a, b, j, *parameters)
        if done.all():
            if j + 1 < len(steps) and law.name in _FOLDED_BY_DEFAULT:
                message = f"a value uses the first {j + 1} of the {len(steps)} along the last axis"
                warnings.warn(message + _hint(law), RuntimeWarning, stacklevel=4)
            return elementwise(method.finish, law.dtype)(a, b, *parameters)
    demand = f"the method needs more than the {len(steps)} values along the last axis of u"
    raise ValueError(demand + _hint(law))


def _hint(law: Law) -> str:
    return '; for one uniform a value, pass method="inversion"' * ("inversion" in law.methods)
