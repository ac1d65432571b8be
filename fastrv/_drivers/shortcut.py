"""Small calls with plain parameters, in one compiled step.

A shortcut is a real builtin function, made from a `native` one, because Numba's dispatcher alone
costs as much as NumPy takes for a whole draw. It checks the law's rules, reserves positions and
runs the same plan as a large call. For anything else, illegal input included, it moves nothing
and returns None, and the validating layer takes over.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from fastrv._compiler.compile import Native, kernel, named, native
from fastrv._compiler.memory import (
    call,
    doubles,
    emit_external,
    fetch_add,
    intrinsic,
    ints,
    singles,
    stack,
)
from fastrv._drivers import records as r
from fastrv._drivers.scalars import legality, unpacker
from fastrv._drivers.task import Program
from fastrv._drivers.tiles import fill
from fastrv._methods.spec import Law, Switch

# The most elements that a shortcut takes: too few to share among threads, or to delay Ctrl-C.
SMALL, SMALL_FOR_ONE_THREAD = 2**16, 2**21
_WORTH_THE_GIL = 2**12  # Below this, a shortcut does not release it.

# The shortcut's record.
_ADMIT, _FILL, _COUNT, _INTEGERS, _RESULT, _ITEMSIZE, _CAST = range(7)
_NONE, _FLOAT, _NUMPY_FLOAT, _INT, _ARRAY, _PLANS = range(7, 13)
_MAX_VARIANTS = 12

_TYPE_OFFSET = object.__basicsize__ - 8
_PAYLOAD_OFFSET = object.__basicsize__  # Of a float's value and of an array's data pointer.
_METH_FASTCALL = 0x80


def _python(name: str, result: Any, *parameters: Any) -> Any:
    """Return an intrinsic that calls a function of Python's C API."""

    @intrinsic
    def function(_: Any, *args: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = cgutils.unpack_tuple(builder, values[0])
            return emit_external(builder, name, context.get_value_type(result), *operands)

        return result(types.StarArgTuple.from_types(parameters)), emit

    return function


_as_int = _python("PyLong_AsLongLong", types.int64, types.int64)
_as_int_or_flag = _python("PyLong_AsLongLongAndOverflow", types.int64, types.int64, types.int64)
_item = _python("PyTuple_GetItem", types.int64, types.int64, types.int64)
_new_int = _python("PyLong_FromLongLong", types.int64, types.int64)
_new_float = _python("PyFloat_FromDouble", types.int64, types.float64)
_release_gil = _python("PyEval_SaveThread", types.int64)
_take_gil = _python("PyEval_RestoreThread", types.int64, types.int64)  # The result is void.
_new_reference = _python("Py_NewRef", types.int64, types.int64)


@kernel
def _unbox(record: Any, parameters: int, values: int, arrays: int) -> bool:
    """Write each parameter's value, or else the address of its array."""
    overflow = stack(1)
    for k in range(record[_COUNT]):
        item, wants_int = _item(parameters, k), record[_INTEGERS] >> k & 1
        kind, ints(arrays)[k] = ints(item + _TYPE_OFFSET)[0], 0
        if kind == record[_INT]:
            ints(overflow)[0] = 0
            ints(values)[k] = _as_int_or_flag(item, overflow)
            if ints(overflow)[0]:
                return False
            if not wants_int:
                doubles(values)[k] = float(ints(values)[k])
        elif not wants_int and (kind == record[_FLOAT] or kind == record[_NUMPY_FLOAT]):
            ints(values)[k] = ints(item + _PAYLOAD_OFFSET)[0]
        elif kind == record[_ARRAY]:
            ints(arrays)[k] = ints(item + _PAYLOAD_OFFSET)[0]
        else:
            return False
    return True


@kernel
def _admit(record: Any, job: int, n: int, values: int, arrays: int) -> int:
    """Put the parameters in the job, and return the variant's index, or -1 if any is illegal."""
    if not record[_ARRAY]:
        for k in range(record[_COUNT]):
            ints(job)[r.VALUES + k] = ints(values)[k]
        return call(record[_ADMIT], values)
    for k in range(record[_COUNT]):
        ints(job)[r.VALUES + k] = ints(arrays)[k] if ints(arrays)[k] else values + 8 * k
        ints(job)[r.STRIDES + k] = 8 if ints(arrays)[k] else 0
    for i in range(n):
        for k in range(record[_COUNT]):
            if ints(arrays)[k]:
                ints(values)[k] = ints(ints(arrays)[k])[i]
        if call(record[_ADMIT], values) < 0:
            return -1
    return 0


@native
def _draw(self: int, args: int, _: int) -> int:
    """Serve `draw(state, parameters, n, out)`; with None for `out`, return one Python number."""
    record, job, one = ints(_as_int(self)), stack(r.JOB_SIZE), stack(2)
    state, n, out = _as_int(ints(args)[0]), _as_int(ints(args)[2]), ints(args)[3]
    values, arrays, variant = stack(r.MAX_PARAMETERS), stack(r.MAX_PARAMETERS), -1
    if _unbox(record, ints(args)[1], values, arrays):
        variant = _admit(record, job, n, values, arrays)
    boxless = out == record[_NONE] and record[_RESULT] == 0
    if variant < 0 or record[_PLANS + variant] == 0 or boxless:
        return _new_reference(record[_NONE])
    ints(job)[r.KEY], ints(job)[r.SALT] = ints(state)[r.KEY], ints(state)[r.SALT]
    ints(one)[1] = fetch_add(state + 8 * r.POSITION, n)
    ints(job)[r.STARTS], ints(job)[r.RUN] = one + 8, n + 1
    ints(job)[r.ITEMSIZE], ints(job)[r.CAST] = record[_ITEMSIZE], record[_CAST]
    target = one if out == record[_NONE] else ints(out + _PAYLOAD_OFFSET)[0]
    thread = _release_gil() if n > _WORTH_THE_GIL else 0
    call(record[_FILL], record[_PLANS + variant], job, 0, n, target)
    if thread:
        _take_gil(thread)
    if out != record[_NONE]:
        return _new_reference(out)
    if record[_RESULT] == record[_INT]:
        return _new_int(ints(one)[0])
    return _new_float(doubles(one)[0] if record[_ITEMSIZE] == 8 else singles(one)[0])


@functools.cache
def _admitter(law: Law) -> Native:
    """Return a function of the parameters' address: the variant's index, or -1 if illegal."""
    obeys, default = legality(law), law.default
    choose = default.choose if isinstance(default, Switch) else _only_variant
    parameters = unpacker(law.kinds)

    @named(f"admit({law.name})")
    def admit(values: int) -> int:
        unpacked = parameters(values)
        return choose(*unpacked) if obeys(unpacked) else -1

    return Native(admit)


@kernel
def _only_variant(*_: Any) -> int:
    return 0


@functools.cache
def _definition() -> Any:
    """Return the PyMethodDef of every shortcut."""
    return (ctypes.c_void_p * 4)(ctypes.cast(_NAME, ctypes.c_void_p), _draw.address, _METH_FASTCALL)


_NAME = ctypes.c_char_p(b"draw")
_new_builtin = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))


class Shortcut:
    """The small calls of one law and dtype. It serves the variants that it has been taught.

    With `arrays`, a parameter may also be a contiguous array of the output's shape and the
    parameter's own dtype, which the caller must have made sure of.
    """

    def __init__(self, law: Law, program: Program, *, arrays: bool) -> None:
        self.dtype = program.dtype
        self._default = None if arrays else law.default
        self._record = record = np.zeros(_PLANS + _MAX_VARIANTS, np.int64)
        record[[_ADMIT, _FILL, _COUNT]] = _admitter(law).address, fill.address, len(program.kinds)
        record[_INTEGERS] = sum((kind is int) << k for k, kind in enumerate(program.kinds))
        if self.dtype.kind == "f" or self.dtype == np.int64:  # Others box no single draws.
            record[_RESULT] = id(float if self.dtype.kind == "f" else int)
        record[[_ITEMSIZE, _CAST]] = self.dtype.itemsize, program.cast
        record[_NONE:_PLANS] = id(None), id(float), id(np.float64), id(int), id(np.ndarray) * arrays
        definition = _definition()
        self.draw = _new_builtin(definition, record.ctypes.data, None)
        # When two threads fill a cache at once, it keeps only one of their results.
        self._kept: dict[int, Any] = {id(definition): definition}

    def takes(self, out: Any, limit: int) -> bool:
        return bool(out.dtype is self.dtype and out.flags.carray and out.size <= limit)

    def teach(self, values: Any, program: Program) -> None:
        default = self._default
        variant = default.index(values) if isinstance(default, Switch) else 0
        self._kept[id(program)] = program
        self._record[_PLANS + variant] = program.address
