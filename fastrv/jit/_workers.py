"""Carries an error out of a `prange` loop.

Numba drops an exception that is raised on one of its worker threads, and with it the rest of that
thread's iterations. So before raising there, fastrv asks Python to raise the same error in the main
thread, which it does as soon as the compiled call returns.
"""

import hashlib

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastrv._compiler.ir import (
    I8,
    I32,
    Builder,
    Context,
    Kernel,
    Signature,
    Typed,
    Values,
    emit_external,
    intrinsic,
)

_ADDRESS = I8.as_pointer()


def _emit_raiser(
    context: Context, module: ir.Module, error: type[Exception], message: str
) -> ir.Function:
    name = f"fastrv.raise.{hashlib.sha256(message.encode()).hexdigest()[:16]}"
    if name in module.globals:
        return module.globals[name]
    raiser = ir.Function(module, ir.FunctionType(I32, [_ADDRESS]), name)
    raiser.linkage = "internal"
    b = ir.IRBuilder(raiser.append_basic_block())
    handled = emit_external(b, "PyErr_GetHandledException", _ADDRESS)
    # If an error is being handled, it is this one, from another thread of the same loop.
    with b.if_then(cgutils.is_not_null(b, handled)):
        emit_external(b, "Py_DecRef", ir.VoidType(), handled)
        b.ret(I32(0))
    text = context.insert_const_string(module, message)
    context.get_python_api(b).err_set_string(f"PyExc_{error.__name__}", text)
    b.ret(I32(-1))
    return raiser


def reporter(error: type[Exception], message: str) -> Kernel:
    """Return an intrinsic that passes the error on if this thread is not one of Python's."""

    def emit(context: Context, b: Builder, signature: Signature, args: Values) -> None:
        with b.if_then(
            cgutils.is_null(b, emit_external(b, "PyGILState_GetThisThreadState", _ADDRESS))
        ):
            raiser = b.bitcast(_emit_raiser(context, b.module, error, message), _ADDRESS)
            emit_external(b, "Py_AddPendingCall", I32, raiser, _ADDRESS(None))

    @intrinsic
    def report(_: object) -> Typed:
        return types.void(), emit

    return report
