"""A user's function of one float, compiled where Numba can, and called on batches where not."""

import functools
import hashlib
import inspect
import itertools
import math
import pickle
import types as python_types
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import is_jitted

from fastrv._drivers.elementwise import Elementwise
from fastrv._drivers.task import Array
from fastrv._engine.compile import Kernel, kernel, named
from fastrv._engine.memory import intrinsic
from fastrv._engine.sweep import emit_call

_serial = itertools.count()


def unique(name: str) -> Callable[[Any], Any]:
    """Name a closure that serves one sampler alone."""
    return named(f"{name}#{next(_serial)}")


class _Source:
    """A plain function, equal to any with the same code and the same outside values."""

    def __init__(self, function: Any) -> None:
        names = [name for code in _codes(function.__code__) for name in code.co_names]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        values = [*map(function.__globals__.get, names), *cells, function.__defaults__]
        values += [vars(v).get(name) for v in values if inspect.ismodule(v) for name in names]
        # Numba freezes data by value. Functions and modules are kept, so that their ids last.
        self.function, self._kept = (
            function,
            [v for v in values if callable(v) or inspect.ismodule(v)],
        )
        plain = [id(v) if callable(v) or inspect.ismodule(v) else v for v in values]
        self._key = function.__code__, hashlib.sha256(pickle.dumps(plain)).digest()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Source) and self._key == other._key


def _codes(code: python_types.CodeType) -> list[python_types.CodeType]:
    return [code, *(c for inner in code.co_consts if inspect.iscode(inner) for c in _codes(inner))]


_wrap: Any = njit(error_model="numpy", forceinline=True, boundscheck=True)


@functools.lru_cache(maxsize=64)
def _wrapped(source: _Source) -> Any:
    return _wrap(source.function)


def jitted(function: Any) -> Any:
    """Return an `@njit` function as it is, and a plain one ready for lazy compilation.

    A plain function is compiled again only if a value that it reads from outside has changed.
    """
    if is_jitted(function):
        return function
    try:
        return _wrapped(_Source(function))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError):
        return _wrap(function)


def _dispatcher(function: Any) -> Any:
    if inspect.isbuiltin(function) or isinstance(function, np.ufunc):
        return jitted(unique("builtin")(lambda x: function(x)))
    return jitted(function) if is_jitted(function) or inspect.isfunction(function) else None


@functools.lru_cache(maxsize=64)
def _compile(compiled: Any) -> tuple[Kernel, Elementwise] | None:
    """Return a kernel that gives NaN where the function raises, or None if Numba cannot make it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        status, value, kind = emit_call(context, builder, compiled, [types.float64], args)
        if not isinstance(kind, types.Float | types.Integer | types.Boolean):
            raise TypeError
        value = context.cast(builder, value, kind, types.float64)
        return builder.select(status.is_error, value.type(math.nan), value)

    @intrinsic
    def guard(_: Any, x: Any) -> Any:
        return types.float64(types.float64), emit

    guarded = kernel(unique("guarded")(lambda x: guard(x)))
    try:
        with warnings.catch_warnings(action="ignore"):
            guarded.compile((types.float64,))
    except Exception:  # Numba refuses in many ways, and the function may still run in Python.
        return None
    return guarded, Elementwise(guarded, np.float64, cached=False)


class Function:
    """Evaluates on arrays. Arithmetic errors come back as NaN, and `explain` raises their cause."""

    def __init__(self, name: str, function: Any) -> None:
        if not callable(function):
            raise TypeError(
                f"{name} must be a function of one number, not {type(function).__name__}"
            )
        self.name, self._function = name, function
        dispatcher = _dispatcher(function)
        compiled = _compile(dispatcher) if dispatcher else None
        self.kernel: Kernel | None = compiled[0] if compiled else None
        self._compiled: Elementwise | None = compiled[1] if compiled else None
        self.takes_arrays: bool | None = True if self.kernel else None  # None until it is known.

    def __hash__(self) -> int:
        return id(self.kernel or self)

    def __eq__(self, other: object) -> bool:
        """Only compiled functions are known not to change."""
        return isinstance(other, Function) and (self.kernel or self) is (other.kernel or other)

    def __call__(self, x: Array) -> Array:
        if self._compiled:
            return self._compiled(x)
        if x.size == 0:
            return np.empty(x.shape)
        with np.errstate(all="ignore"):
            values = self._on_array(x.ravel()) if self.takes_arrays is not False else None
            if values is None:
                values = np.array([self._on_number(each) for each in x.ravel().tolist()])
        return values.reshape(x.shape)

    def _on_array(self, x: Array) -> Array | None:
        if self.takes_arrays is None and x.size == 1:
            return None
        try:
            values = np.asarray(self._function(x.copy()))
        except Exception:  # It is tried on numbers next, where a real fault shows again.
            values = np.empty(0)
        works = values.shape == x.shape and values.dtype.kind in "fiub"
        self.takes_arrays = self.takes_arrays or works
        return values.astype(np.float64) if works else None

    def _on_number(self, x: float) -> float:
        try:
            return self._call(x)
        except (ArithmeticError, ValueError):
            return math.nan

    def _call(self, x: float) -> float:
        try:
            value = self._function(x)
        except TypeError as error:
            raise TypeError(f"{self.name} must be a function of one number: {error}") from error
        except Exception as error:
            error.add_note(f"raised by {self.name} at x = {x!r}")
            raise
        result = np.asarray(value)
        if result.dtype.kind == "c":  # Such as a root of a negative number.
            return math.nan
        if result.size != 1 or result.dtype.kind not in "fiub":
            raise TypeError(f"{self.name} must return one real number, got {value!r} at x = {x!r}")
        return float(result.item())

    def explain(self, x: float, demand: str) -> ValueError:
        """Return the error for a bad value at x, unless the function raises its own there."""
        value, cause = self(np.array([x]))[0], ""
        if value != value:
            try:
                with np.errstate(all="ignore"):
                    self._call(float(x))
            except (ArithmeticError, ValueError) as error:
                cause = f" (it raised {error!r})"
        shown = "NaN" if value != value else f"negative, {value}" if value < 0 else value
        return ValueError(f"{self.name} must be {demand}, but at x = {x} it is {shown}{cause}")


def quantile_of(distribution: Any) -> Any:
    """Return an object's quantile method, under either of SciPy's names, or None."""
    return getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
