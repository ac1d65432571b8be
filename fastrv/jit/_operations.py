"""The three operations behind `fastrv.jit`, each in a Python form and a compiled one."""

import functools
import math
import operator
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload as _overload

from fastrv._compiler.compile import Kernel, kernel, named, routine
from fastrv._compiler.memory import intrinsic, wrapping_add
from fastrv._drivers.scalars import legality, tuple_type
from fastrv._drivers.task import Array
from fastrv._generator.streams import Streams
from fastrv._methods.catalogue import LAWS
from fastrv._methods.integers import SIGNED_INTEGERS
from fastrv.jit._handles import SamplerType, draw_function
from fastrv.jit._sequential import STREAM_SIZE, one_draw, seed_stream
from fastrv.jit._workers import reporter

_LAWS = {**LAWS, "integers": SIGNED_INTEGERS}
_OPTIONS = {"forceinline": True, "fastmath": False}
overload: Any = functools.partial(_overload, jit_options=_OPTIONS, strict=False)


@intrinsic
def _address(_: Any, array: Any) -> Any:
    """Return where an array's data is, without the reference counting of `.ctypes`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.int64))

    return types.int64(array), emit


_BAD_INDEX = "the stream index must be in [0, streams.size)"
_report_bad_index = reporter(IndexError, _BAD_INDEX)


def _seeded(streams: Streams, i: int) -> Array:
    if not 0 <= i < streams.size:
        _report_bad_index()
        raise IndexError(_BAD_INDEX)
    state = np.empty(STREAM_SIZE, np.int64)
    position = wrapping_add(streams.start, i)
    seed_stream(streams.key, streams.salt, position, _address(state))
    return state


_seeded_routine = routine(_seeded)


def new_state(streams: Streams, i: int) -> Array:
    if not isinstance(streams, Streams):
        raise TypeError(f"streams must come from Generator.streams, got {type(streams).__name__}")
    return _seeded_routine(streams, operator.index(i))


@overload(new_state)
def _compiled_new_state(streams: Any, i: Any) -> Any:
    if getattr(streams, "instance_class", None) is not Streams or not isinstance(i, types.Integer):
        raise TypingError(f"stream takes rng.streams(n) and an integer, got {streams} and {i}")
    return _seeded


@functools.cache
def _checked(name: str) -> Kernel:
    """Return a kernel from a state and a tuple of parameters to a draw."""
    law = _LAWS[name]
    obeys, draw_once, real = legality(law), one_draw(law.default), law.dtype is np.float64
    message = f"{name}: " + "; ".join(rule.demand for rule in law.rules)
    report = reporter(ValueError, message)

    @kernel
    @named(f"checked({name})")
    def checked(state: Array, parameters: Any) -> Any:
        if obeys(parameters):
            return draw_once(_address(state), parameters)[0]
        if real:
            return math.nan
        report()
        raise ValueError(message)

    return checked


@functools.cache
def _from_python(name: str) -> Kernel:
    checked = _checked(name)
    return routine(named(f"draw({name})")(lambda state, parameters: checked(state, parameters)))


def draw(state: Array, name: str, parameters: tuple[Any, ...]) -> Any:
    kinds = _LAWS[name].kinds
    return _from_python(name)(state, tuple(k(x) for k, x in zip(kinds, parameters, strict=True)))


@overload(draw, prefer_literal=True)
def _compiled_draw(state: Any, name: Any, parameters: Any) -> Any:
    if not isinstance(name, types.StringLiteral):
        return None
    law = _LAWS[name.literal_value]
    for (parameter, kind), given in zip(law.parameters.items(), parameters, strict=True):
        if not isinstance(given, (types.Integer, types.Boolean, *[types.Float] * (kind is float))):
            raise TypingError(f"{parameter} must be one {kind.__name__}, got {given}")
    checked, wanted = _checked(law.name), tuple_type(law.kinds)

    @intrinsic
    def converted(_: Any, values: Any) -> Any:
        return wanted(wanted), lambda context, builder, signature, args: args[0]

    return lambda state, name, parameters: checked(state, converted(parameters))


def sample(state: Array, sampler: Any) -> Any:
    return _sample_routine(state, sampler)


@routine
def _sample_routine(state: Array, sampler: Any) -> Any:
    return sample(state, sampler)


@overload(sample)
def _compiled_sample(state: Any, sampler: Any) -> Any:
    if not isinstance(sampler, SamplerType):
        raise TypingError(f"sampler must be a fastrv sampler, got {sampler}")
    draw_from = kernel(draw_function(sampler))
    return lambda state, sampler: draw_from(_address(state), sampler)
