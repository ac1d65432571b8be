"""A sampler as an argument of the user's `@njit` code: the address of a record.

The record holds a function and its parameters. All samplers thus share two Numba types, one for
floats and one for integers, and the user's function is compiled and cached once for all of them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, models, register_model, unbox

from fastrv._compiler.cache import source_digest
from fastrv._compiler.compile import Native, name_of, named
from fastrv._compiler.memory import call, intrinsic, ints, signed
from fastrv._compiler.primitives import as_double, as_word
from fastrv._drivers.scalars import unpacker
from fastrv._drivers.task import Array
from fastrv._methods.spec import ACCEPTED, Direct, Method, Rejecting
from fastrv.jit._sequential import compose

_FUNCTION, _LABELS, _FIELDS = range(3)
_frozen: list[Any] = []  # Compiled code holds their addresses for good.


class SamplerType(types.Type):
    def __init__(self, result: str) -> None:
        # With the digest, code that was cached against another release's records is not reused.
        super().__init__(f"fastrv.Sampler({result}, {source_digest()})")
        self.result = result


@register_model(SamplerType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.IntType(64))


@unbox(SamplerType)
def _unbox(_: Any, sampler: Any, c: Any) -> Any:
    handle = c.pyapi.object_getattr_string(sampler, "_handle")
    number = c.pyapi.object_getattr_string(handle, "address")
    address = c.pyapi.long_as_longlong(number)
    c.pyapi.decref(number)
    c.pyapi.decref(handle)
    return NativeValue(address)


@lower_constant(SamplerType)
def _constant(context: Any, builder: Any, _: Any, sampler: Any) -> Any:
    """Freeze a global sampler into a function, which Numba then cannot cache."""
    _frozen.append(sampler)
    address = context.add_dynamic_addr(builder, sampler._handle.address, "a fastrv sampler")
    return builder.ptrtoint(address, ir.IntType(64))


@intrinsic
def _address(_: Any, sampler: Any) -> Any:
    return types.int64(sampler), lambda context, builder, signature, args: args[0]


def draw_function(kind: SamplerType) -> Any:
    """Return the code that draws once from a sampler, on the stream at an address."""

    def draw_int(state: int, sampler: Any) -> int:
        return call(ints(_address(sampler))[_FUNCTION], state, _address(sampler))

    def draw_float(state: int, sampler: Any) -> float:
        return as_double(
            np.uint64(call(ints(_address(sampler))[_FUNCTION], state, _address(sampler)))
        )

    return draw_int if kind.result == "int64" else draw_float


class Handle:
    def __init__(
        self, method: Method | None, fields: Sequence[int], labels: Array | None, *, cached: bool
    ) -> None:
        if not isinstance(method, Direct | Rejecting):
            raise TypeError("a sampler needs functions that Numba can compile to run in @njit code")
        if labels is not None and labels.dtype.kind not in "iubf":
            raise TypeError(f"a sampler needs real values to run in @njit code, not {labels.dtype}")
        whole = labels is not None and labels.dtype.kind != "f"
        self.type = SamplerType("int64" if whole else "float64")
        self._labels = np.ascontiguousarray(() if labels is None else labels, self.type.result)
        draw, unpack = compose(method), unpacker((int,) * len(fields))

        def draw_index(state: int, record: int) -> int:
            return ints(ints(record)[_LABELS])[draw(state, unpack(record + 8 * _FIELDS))[0]]

        def draw_value(state: int, record: int) -> int:
            value, verdict = draw(state, unpack(record + 8 * _FIELDS))
            return signed(as_word(value if verdict == ACCEPTED else np.nan))

        rename = named(f"handle({name_of(method.kernel)})")
        self._function = Native(rename(draw_value if labels is None else draw_index), cached=cached)
        self._record = np.array([self._function.address, self._labels.ctypes.data, *fields])
        self.address = self._record.ctypes.data
