"""The three ways in which code is compiled, all lazily.

- `kernel`: inlined into its compiled callers. Methods and vector math are kernels.
- `native`: a C function of integers, which drivers reach through its address. A driver is
  therefore compiled once, and a new method compiles only its own loop.
- `routine`: called from Python with arrays, for set-up work.

`fastmath` would let results differ between instruction sets. It is switched off by name, or a
kernel would inherit it from a user's function.
"""

import contextlib
import ctypes
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar, cast

from numba import cfunc, config, njit, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from fastrv._compiler import cache

F = TypeVar("F", bound=Callable[..., Any])
Kernel: TypeAlias = Callable[..., Any]

_BARE: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "_nrt": False}


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """Compile even under NUMBA_DISABLE_JIT, which users set to debug their own code."""
    with global_compiler_lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


def _njit(function: Kernel, **options: Any) -> Any:
    with _compiling():
        return njit(function, **options)


def kernel(function: F) -> F:
    """Mark an `@njit` function that only compiled code may call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, _njit(function, **_BARE, **options))


def outlined(function: F) -> F:
    """Mark a kernel that is called too rarely to be worth inlining."""
    return cast(F, _njit(function, **_BARE, no_cpython_wrapper=True, no_cfunc_wrapper=True))


def name_of(function: Kernel) -> str:
    """Return the name under which code built from `function` is cached."""
    source = getattr(function, "py_func", function)
    return f"{source.__module__}.{source.__qualname__}"


def named(name: str) -> Callable[[F], F]:
    """Give a closure a name of its own. Numba derives symbols from it, which must not clash."""

    def rename(function: F) -> F:
        function.__qualname__ = name
        return function

    return rename


class Native:
    """A compiled C function of 64-bit integers. Its address lives as long as it does."""

    def __init__(self, function: Kernel, *, result: Any = types.int64, cached: bool = True) -> None:
        self._function = function
        self._arity = function.__code__.co_argcount
        self._result = result
        self._cached = cached
        self._address = 0

    @property
    def address(self) -> int:
        if not self._address:
            with _compiling():
                self._address = self._address or self._load()
        return self._address

    def _load(self) -> int:
        name = name_of(self._function)
        if self._cached and (stored := cache.load(name)):
            symbol, code = stored
            self._library = cpu_target.target_context.codegen().unserialize_library(code)
        else:
            compiled = cfunc(self._result(*[types.int64] * self._arity), **_BARE)(self._function)
            symbol, self._library = compiled.native_name, compiled._library
            if self._cached:
                cache.store(name, (symbol, self._library.serialize_using_object_code()))
        return int(self._library.get_pointer_to_function(symbol))

    @functools.cached_property
    def call(self) -> Callable[..., int]:
        """The function, to be called from Python. It releases the GIL."""
        return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * self._arity)(self.address)


def native(function: Kernel) -> Native:
    """Mark a C function that is compiled, or loaded, when its address is first needed."""
    return Native(function)


class _RoutineCache(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        stored = cache.load(f"{self._name}{sig}")
        return stored and CompileResult._rebuild(target_context, *stored)

    def save_overload(self, sig: Any, cres: Any) -> None:
        cache.store(f"{self._name}{sig}", cres._reduce())


def routine(function: F) -> F:
    """Mark a cached `@njit` function that Python calls."""
    dispatcher = _njit(function, error_model="numpy", fastmath=False, nogil=True)
    dispatcher.compile = _compiling()(dispatcher.compile)
    dispatcher._cache = _RoutineCache(name_of(function))
    return cast(F, dispatcher)


def vector_bits() -> int:
    """Return the width of the widest vectors that compiled code may use."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return 512 if "+avx512f" in features else 256 if "+avx2" in features else 128
