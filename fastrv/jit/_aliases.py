"""Tells Numba that a call with `out=` returns that very array.

Under `parallel=True` it would take the result for a new array, and drop writes to it as dead code.
"""

from collections.abc import Iterator, Mapping

from numba import types
from numba.core import ir, rewrites

from fastrv._compiler.ir import NumbaType, Signature
from fastrv.jit._methods import StreamMethod

_UNUSED = "$fastrv_result"


def _is_ours(function: NumbaType) -> bool:
    key = getattr(function, "typing_key", None)
    return isinstance(function, StreamMethod) or (isinstance(key, str) and "fastrv.random" in key)


@rewrites.register_rewrite("after-inference")
class _ReturnOut(rewrites.Rewrite):
    """Turns `z = s.normal(out=x)` into `s.normal(out=x); z = x`."""

    def match(
        self,
        _: ir.FunctionIR,
        block: ir.Block,
        typemap: dict[str, NumbaType],
        calltypes: Mapping[ir.Expr, Signature],
    ) -> bool:
        self._block, self._typemap = block, typemap
        self._found = list(self._calls(calltypes))
        return bool(self._found)

    def _calls(self, calltypes: Mapping[ir.Expr, Signature]) -> Iterator[tuple[ir.Assign, ir.Var]]:
        for statement in self._block.find_insts(ir.Assign):
            call = statement.value
            is_new = getattr(call, "op", "") == "call" and _UNUSED not in statement.target.name
            if is_new and _is_ours(self._typemap[call.func.name]):
                given = zip(calltypes[call].pysig.parameters, call.args, strict=False)
                out = dict([*given, *call.kws]).get("out")
                if out and isinstance(self._typemap[out.name], types.Array):
                    yield statement, out

    def apply(self) -> ir.Block:
        for statement, out in self._found:
            target = statement.target
            statement.target = self._block.scope.redefine(_UNUSED, target.loc)
            self._typemap[statement.target.name] = self._typemap[out.name]
            self._block.insert_after(ir.Assign(out, target, target.loc), statement)
        return self._block
