"""Raw memory and calls through addresses, for drivers.

Drivers pass plain integers for addresses: Numba arrays would cost a single draw more in
unboxing and reference counts than the draw itself.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import overload

Pointer: TypeAlias = Any
intrinsic: Any = _intrinsic

signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def pointer_to(item: Any) -> Any:
    """Return an intrinsic that reads an address as a pointer to the Numba type `item`."""

    @intrinsic
    def view(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

        return types.CPointer(item)(types.int64), emit

    return view


ints = pointer_to(types.int64)
words = pointer_to(types.uint64)
halves = pointer_to(types.uint32)
octets = pointer_to(types.uint8)
doubles = pointer_to(types.float64)
singles = pointer_to(types.float32)


@intrinsic
def stack(_: Any, count: Any) -> Any:
    """Return the address of `count` uninitialised words that last until the caller returns.

    The count must be a constant, and the call must not stand in a loop.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = builder.alloca(I64, size=args[0])
        slot.align = 64
        return builder.ptrtoint(slot, I64)

    return types.int64(types.int64), emit


def _all_int64(args: Any) -> Any:
    return types.StarArgTuple.from_types([types.int64] * len(args))


@intrinsic
def call(_: Any, address: Any, *args: Any) -> Any:
    """Call the `native` function at `address`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = builder.inttoptr(values[0], ir.FunctionType(I64, [I64] * len(args)).as_pointer())
        return builder.call(target, cgutils.unpack_tuple(builder, values[1]))

    return types.int64(types.int64, _all_int64(args)), emit


@intrinsic
def wrapping_add(_: Any, x: Any, y: Any) -> Any:
    """Add modulo 2**64. In Numba's own signed addition, overflow is undefined."""
    return types.int64(types.int64, types.int64), lambda c, builder, sig, args: builder.add(*args)


@intrinsic
def fetch_add(_: Any, address: Any, amount: Any) -> Any:
    """Add to the word at `address` atomically, and return what it held."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = builder.inttoptr(args[0], I64.as_pointer())
        return builder.atomic_rmw("add", target, args[1], "monotonic")

    return types.int64(types.int64, types.int64), emit


@intrinsic
def compare_and_swap(_: Any, address: Any, old: Any, new: Any) -> Any:
    """Store `new` at `address` if it holds `old`, atomically, and return what it held."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = builder.inttoptr(args[0], I64.as_pointer())
        return builder.extract_value(builder.cmpxchg(target, args[1], args[2], "monotonic"), 0)

    return types.int64(types.int64, types.int64, types.int64), emit


def emit_external(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Emit a call of a function that is known by its name, such as one of Python's C API."""
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def emit_prefetch(builder: Any, address: Any) -> None:
    """Emit a hint that the line at `address` is about to be written."""
    line = builder.inttoptr(address, I8.as_pointer())
    emit_external(builder, "llvm.prefetch.p0", ir.VoidType(), line, I32(1), I32(3), I32(1))


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Hint that the line at `address` is about to be written."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        emit_prefetch(builder, args[0])

    return types.void(types.int64), emit


@intrinsic
def other_than(_: Any, address: Any, value: Any) -> Any:
    """Return a bit for each of the 64 bytes at `address`, set where it differs from `value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(I8, 64)
        block = builder.load(builder.inttoptr(args[0], vector.as_pointer()), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", block, splat(builder, args[1], 64)), I64)

    return types.uint64(types.int64, types.uint8), emit


def borrowed(array: Any) -> Any:
    """Return a view that compiled code does not count references to. Use `array` after it."""
    return array


@intrinsic
def _without_owner(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit


overload(borrowed, strict=False)(lambda array: lambda array: _without_owner(array))


def splat(builder: Any, value: Any, width: int) -> Any:
    """Emit a vector of `width` copies of `value`."""
    empty = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    zeros = ir.Constant(ir.VectorType(I32, width), [0] * width)
    return builder.shuffle_vector(builder.insert_element(empty, value, I32(0)), empty, zeros)
