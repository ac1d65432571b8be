"""A law's parameters and rules, as compiled code sees them."""

import functools
from typing import Any

from numba import types
from numba.core import cgutils

from fastrv._compiler.compile import kernel, named
from fastrv._compiler.memory import I64, intrinsic
from fastrv._compiler.sweep import emit_call
from fastrv._methods.spec import ACCEPTED, FAULT, Law, Rejecting

NUMBA_TYPE = {float: types.float64, int: types.int64}


def tuple_type(kinds: tuple[type, ...]) -> Any:
    return types.BaseTuple.from_types([NUMBA_TYPE[kind] for kind in kinds])


def unpacker(kinds: tuple[type, ...]) -> Any:
    """Return an intrinsic that reads a tuple of parameters from an address."""

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        table = b.inttoptr(args[0], I64.as_pointer())
        values = [
            b.bitcast(b.load(b.gep(table, [I64(k)])), context.get_value_type(kind))
            for k, kind in enumerate(signature.return_type)
        ]
        return context.make_tuple(b, signature.return_type, values)

    @intrinsic
    def unpack(_: Any, address: Any) -> Any:
        return tuple_type(kinds)(types.int64), emit

    return unpack


def legality(law: Law) -> Any:
    """Return an intrinsic that says whether a tuple of parameters obeys the law's rules."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = dict(zip(law.parameters, cgutils.unpack_tuple(builder, args[0]), strict=True))
        legal = cgutils.true_bit
        for rule in law.rules:
            kinds = [NUMBA_TYPE[law.parameters[name]] for name in rule.names]
            operands = [values[name] for name in rule.names]
            legal = builder.and_(legal, emit_call(context, builder, rule.holds, kinds, operands)[1])
        return legal

    @intrinsic
    def obeys(_: Any, parameters: Any) -> Any:
        return types.boolean(parameters), emit

    return obeys


@functools.cache
def screen(law: Law) -> Rejecting:
    """Return a method that draws nothing, and faults on illegal parameters."""
    obeys = legality(law)

    @kernel
    @named(f"screen({law.name})")
    def check(*parameters: Any) -> tuple[int, int]:
        return 0, ACCEPTED if obeys(parameters) else FAULT

    return Rejecting(check, ())
