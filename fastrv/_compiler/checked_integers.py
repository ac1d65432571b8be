"""A Numba pipeline in which an integer power, product or shift raises where Python's would differ.

Numba's integers have 64 bits, and its `2**-2` is 0. A comparison with plain calls could miss that
where it matters only on a narrow stretch. Of constants, LLVM works the checks out beforehand.
"""

import operator

from llvmlite import ir
from numba import types
from numba.core import compiler, lowering, typed_passes
from numba.core import ir as numba_ir
from numba.core.compiler_machinery import PassManager, register_pass

from fastrv._compiler.ir import emit_external

_DOUBLE = ir.DoubleType()
_PRODUCTS, _POWERS = (operator.mul, operator.imul), (operator.pow, operator.ipow)
_SHIFTS = operator.lshift, operator.ilshift


class InexactError(ArithmeticError):
    """Compiled code met an integer that only Python can work out."""


class _Lower(lowering.Lower):
    def lower_binop(self, resty: types.Type, expr: numba_ir.Expr, op: object) -> ir.Value:
        if (
            op in _PRODUCTS + _POWERS + _SHIFTS
            and self.fndesc.calltypes[expr].return_type == types.int64
        ):
            with self.builder.if_then(self._differs(expr, op), likely=False):
                self.return_exception(InexactError)
        return super().lower_binop(resty, expr, op)

    def _differs(self, expr: numba_ir.Expr, op: object) -> ir.Value:
        b = self.builder
        left, right = (
            self.context.cast(b, self.loadvar(side.name), self.typeof(side.name), types.int64)
            for side in (expr.lhs, expr.rhs)
        )
        if op in _PRODUCTS:
            return b.extract_value(b.smul_with_overflow(left, right), 1)
        base = b.sitofp(left, _DOUBLE) if op in _POWERS else _DOUBLE(2)
        size = emit_external(b, "llvm.pow.f64", _DOUBLE, base, b.sitofp(right, _DOUBLE))
        if op in _SHIFTS:
            size = b.fmul(size, b.sitofp(left, _DOUBLE))
        size = emit_external(b, "llvm.fabs.f64", _DOUBLE, size)
        negative = b.icmp_signed("<", right, right.type(0))
        return b.or_(negative, b.fcmp_unordered(">=", size, _DOUBLE(2.0**63)))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "fastrv_checked_integers"
    lowering_class = _Lower


class CheckedIntegers(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
        ]
        manager.finalize()
        return [manager]
