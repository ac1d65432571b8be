"""Gives a named tuple's methods to compiled code, and to no other named tuple."""

import functools
from collections.abc import Callable

from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import overload_method

from fastrv._compiler.ir import Kernel, NumbaType

OPTIONS = {"jit_options": {"forceinline": True, "fastmath": False}, "strict": False}


def compile_methods(owner: type) -> None:
    """Let Numba compile the public methods of a class of uniform named tuples, as they stand.

    Numba gives a method to all named tuples, where it would hide a field of that name. So each
    gets a name that no field can have, to which only the owner's attribute leads.
    """
    methods = {name: f for name, f in vars(owner).items() if name[0] != "_" and callable(f)}
    hidden = {name: f"{owner.__module__}.{owner.__name__}.{name}" for name in methods}
    for name, method in methods.items():
        overload_method(types.NamedUniTuple, hidden[name], **OPTIONS)(_chooser(method))

    @infer_getattr
    class Attributes(AttributeTemplate):
        key = types.NamedUniTuple

        def generic_resolve(self, kind: NumbaType, name: str) -> NumbaType | None:
            is_ours = kind.instance_class is owner and name in hidden
            return self.context.resolve_getattr(kind, hidden[name]) if is_ours else None


def _chooser(method: Kernel) -> Callable[..., Kernel]:
    return functools.wraps(method)(lambda *_, **__: method)
