"""Gives a named tuple's methods to compiled code, and to no other named tuple."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType

from numba import types
from numba.core.datamodel import default_manager
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, overload_method, register_model, typeof_impl

from fastrv._compiler.inlining import OPTIONS, uncounted
from fastrv._compiler.ir import Builder, Context, NumbaType, Signature, Value
from fastrv._methods.spec import Distribution
from fastrv._runtime import numba_versions
from fastrv._runtime.kernels import Kernel
from fastrv._vectors.spec import VectorDistribution

_MARK = "fastrv: "


# From the types of a call's arguments to the function that is compiled for it.
Chooser = Callable[..., Kernel]


class DistributionType(types.Dummy):
    """A distribution is all in its type."""

    def __init__(self, dist: Distribution) -> None:
        super().__init__(f"fastrv.Distribution({dist.name})")
        self.dist = dist


register_model(DistributionType)(models.OpaqueModel)
for _kind in (Distribution, VectorDistribution):
    typeof_impl.register(_kind)(lambda dist, _: DistributionType(dist))


@lower_constant(DistributionType)
def _dist(context: Context, builder: Builder, kind: NumbaType, dist: Distribution) -> Value:
    return context.get_dummy_value()


def as_written(method: Callable[..., object]) -> Chooser:
    """Compile a method as it stands, but that Numba cannot leave out keyword-only arguments."""
    code, signature = method.__code__, inspect.signature(method)
    code = code.replace(co_argcount=len(signature.parameters), co_kwonlyargcount=0)
    defaults = *(method.__defaults__ or ()), *(method.__kwdefaults__ or {}).values()
    flat = FunctionType(code, method.__globals__, argdefs=defaults)

    @functools.wraps(flat)
    def choose(*given: NumbaType, **named: NumbaType) -> Kernel:
        return flat

    return choose


def complaint(text: str) -> TypingError:
    """Return the error for a bad argument, which the caller of a method is told in one line."""
    return TypingError(_MARK + text)


def _present(kind: NumbaType) -> NumbaType:
    """Numba converts an optional value at the call, and raises TypeError if it is None."""
    return kind.type if isinstance(kind, types.Optional) else kind


class StreamMethod(types.BoundFunction):
    """Numba would wrap a complaint in a page of the signatures that it tried."""

    def get_call_type(
        self, context: object, args: Sequence[NumbaType], named: Mapping[str, NumbaType]
    ) -> Signature | None:
        try:
            present = {name: _present(kind) for name, kind in named.items()}
            return super().get_call_type(context, tuple(map(_present, args)), present)
        except TypingError as error:
            found = re.findall(f"{_MARK}([^\n\x1b]*)", str(error))
            if not found:
                raise
            # Numba first tries a constant as if it were a variable.
            raise complaint(min(found, key=lambda text: "constant" in text)) from None


register_model(StreamMethod)(default_manager._handlers[types.BoundFunction])


def _uncounted(chooser: Chooser) -> Chooser:
    return functools.wraps(chooser)(lambda *given, **named: uncounted(chooser(*given, **named)))


def compile_methods(owners: Sequence[type], choosers: Mapping[str, Chooser]) -> None:
    """Give compiled code these `uncounted` methods of some classes of uniform named tuples.

    Numba gives a method to all named tuples, where it would hide a field of that name. So each
    gets a name that no field can have, to which only an owner's attribute leads.
    """
    hidden = {name: f"{owners[0].__module__}.{owners[0].__name__}.{name}" for name in choosers}
    for name, chooser in choosers.items():
        overload_method(types.NamedUniTuple, hidden[name], **OPTIONS)(_uncounted(chooser))

    @infer_getattr
    class Attributes(AttributeTemplate):
        key = types.NamedUniTuple

        def generic_resolve(self, kind: NumbaType, name: str) -> NumbaType | None:
            is_ours = kind.instance_class in owners and name in hidden
            if not is_ours:
                return None
            numba_versions.check()
            method = self.context.resolve_getattr(kind, hidden[name])
            return method if name[0] == "_" else StreamMethod(method.template, method.this)
