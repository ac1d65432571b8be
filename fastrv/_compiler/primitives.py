"""Single instructions that Numba does not expose, and polynomials built from them."""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastrv._compiler.compile import vector_bits
from fastrv._compiler.memory import I64, intrinsic

Word: TypeAlias = Any  # An unsigned integer of random bits.


def _reinterpret(source: Any, target: Any) -> Any:
    @intrinsic
    def reinterpret(_: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), emit

    return reinterpret


as_double = _reinterpret(types.uint64, types.float64)
as_word = _reinterpret(types.float64, types.uint64)
as_single = _reinterpret(types.uint32, types.float32)
as_half = _reinterpret(types.float32, types.uint32)


def _emit(builder: Any, name: str, *args: Any) -> Any:
    kind = args[0].type
    function = builder.module.declare_intrinsic(
        name, [kind], ir.FunctionType(kind, [kind] * len(args))
    )
    return builder.call(function, args)


def _real(x: Any) -> Any:
    return types.float32 if x == types.float32 else types.float64


def _unary(name: str) -> Any:
    @intrinsic
    def unary(_: Any, x: Any) -> Any:
        return _real(x)(_real(x)), lambda context, builder, sig, args: _emit(builder, name, *args)

    return unary


sqrt, floor, ceil, rint = (_unary(f"llvm.{name}") for name in ("sqrt", "floor", "ceil", "rint"))


@intrinsic
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """Return x * y + z, rounded once, in the precision of x."""
    real = _real(x)
    return real(real, real, real), lambda c, builder, sig, args: _emit(builder, "llvm.fma", *args)


@intrinsic
def copysign(_: Any, x: Any, sign: Any) -> Any:
    real = _real(x)
    return real(real, real), lambda c, builder, sig, args: _emit(builder, "llvm.copysign", *args)


def _bound(comparison: str) -> Any:
    @intrinsic
    def bound(_: Any, x: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *args), args[1], args[0])

        return _real(x)(_real(x), _real(x)), emit

    return bound


# Unlike min and max, these say what becomes of a NaN: in the first place, it passes through.
at_most, at_least = _bound(">"), _bound("<")


@intrinsic
def pick(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Return `yes if condition else no` as one instruction.

    LLVM may copy what follows a real branch into both arms, and a vector loop then runs both.
    """
    kind = types.unliteral(yes)
    return kind(types.boolean, kind, kind), lambda c, builder, sig, args: builder.select(*args)


@intrinsic
def to_float(_: Any, x: Any) -> Any:
    """Round an int64 to a float. AVX2 cannot, so there two exact halves are added."""

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        double = ir.DoubleType()
        if vector_bits() != 256:
            return b.sitofp(args[0], double)
        low = b.or_(b.and_(args[0], I64(2**32 - 1)), I64(0x433 << 52))
        high = b.xor(b.lshr(args[0], I64(32)), I64(0x453 << 52 | 2**31))
        high = b.fsub(b.bitcast(high, double), double(2.0**84 + 2.0**63 + 2.0**52))
        return b.fadd(high, b.bitcast(low, double))

    return types.float64(types.int64), emit


@intrinsic
def to_int(_: Any, x: Any) -> Any:
    """Truncate to int64. Out of range, the result is arbitrary but not undefined behaviour."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.fptosi(args[0], ir.IntType(64))
        frozen = ir.Instruction(builder.block, value.type, "freeze", [value])
        builder._insert(frozen)
        return frozen

    return types.int64(types.float64), emit


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial, lowest coefficient first, by Horner's rule with FMA.

    A long one is split into odd and even terms, which halves the chain of dependent steps.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def horner(z: Any, terms: list[Any]) -> Any:
            total = terms[-1]
            for term in terms[-2::-1]:
                total = _emit(builder, "llvm.fma", z, total, term)
            return total

        terms = [
            context.cast(builder, term, coefficients.dtype, x)
            for term in cgutils.unpack_tuple(builder, args[1])
        ]
        if len(terms) < 10:
            return horner(args[0], terms)
        square = builder.fmul(args[0], args[0])
        return horner(args[0], [horner(square, terms[::2]), horner(square, terms[1::2])])

    return x(x, coefficients), emit


def _shift(operation: str) -> Any:
    @intrinsic
    def shift(_: Any, x: Any, count: Any) -> Any:
        half = types.uint32
        return half(half, half), lambda c, builder, sig, args: getattr(builder, operation)(*args)

    return shift


# Shifts of 32 bits. Numba's own widen to 64 first, which halves the lanes in a vector.
shift_left, shift_right = _shift("shl"), _shift("lshr")
