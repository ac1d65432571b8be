"""`patch_numpy`: puts fastrv behind `numpy.random`."""

import gc
import inspect
import sys
from collections.abc import Callable
from functools import cache, partial, wraps
from types import FunctionType, MethodType, ModuleType

import numpy as np
from numpy.typing import ArrayLike

from fastrv import random
from fastrv._generator.numpy_bit_generators import LINKED
from fastrv._generator.numpy_global import is_seeded, reseed_numpy
from fastrv._imports import after_import
from fastrv._patch.patches import Patch, Target
from fastrv._runtime import numba_versions

LegacySeed = ArrayLike | None

_replaced: dict[tuple[object, str], object] = {}


class _StandIn(type):
    """Of a class that makes fastrv's objects, and that NumPy's own are instances of too."""

    _for: tuple[type, type]  # NumPy's class, and fastrv's.

    def __call__(cls, *args: object, **named: object) -> object:
        make = cls._for[1] if "_for" in vars(cls) else super().__call__
        return make(*args, **named)

    def __instancecheck__(cls, instance: object) -> bool:
        if "_for" in vars(cls):
            return isinstance(instance, cls._for[0])
        return super().__instancecheck__(instance)

    def __subclasscheck__(cls, other: type) -> bool:
        if "_for" in vars(cls):  # A user's subclass is an ordinary class.
            return issubclass(other, cls._for[0])
        return super().__subclasscheck__(other)


class _Mtrand(ModuleType):
    """`numpy.random.mtrand` under the patch. Libraries get fastrv's stream from its attribute.

    NumPy's own functions, which a module may have imported earlier, look in its dictionary.
    """

    # Not a property: from Python 3.14, a load that has been specialised for modules skips those.
    def __getattribute__(self, name: str) -> object:
        return random._rand if name == "_rand" else super().__getattribute__(name)


class _Relay(np.random.RandomState):
    """What those functions find there: NumPy's stream, with a `seed` that reaches fastrv's too."""

    def seed(self, seed: LegacySeed = None) -> None:  # type: ignore[override]
        _seed(seed)


@wraps(random.seed)
def _seed(seed: LegacySeed = None) -> None:
    random.seed(seed)
    reseed_numpy(seed)


def _copy(function: Callable[..., object], name: str) -> Callable[..., object]:
    """Return a copy, which Numba can tell from the function of `fastrv.random`."""
    own = function.__func__ if isinstance(function, MethodType) else function
    assert isinstance(own, FunctionType)
    copy = FunctionType(own.__code__, own.__globals__, own.__name__, own.__defaults__)
    copy.__kwdefaults__, copy.__doc__ = own.__kwdefaults__, own.__doc__
    copy.__annotations__ = own.__annotations__
    if hasattr(own, "__self__"):
        vars(copy)["__self__"] = own.__self__
    if isinstance(function, MethodType):
        return MethodType(copy, function.__self__)
    copy.__module__, copy.__qualname__ = "numpy.random", name  # For pickles.
    return copy


@cache
def _stand_ins() -> dict[str, object]:
    made: dict[str, object] = {}
    for name in random.__all__:
        ours, theirs = getattr(random, name), getattr(np.random, name, None)
        if name in ("Generator", "RandomState"):
            body = {"_for": (theirs, ours), "__module__": "numpy.random", "__doc__": ours.__doc__}
            made[name] = _StandIn(name, (ours,), body)
        elif name in LINKED:
            made[name] = ours
        elif inspect.isroutine(ours):
            made[name] = _copy(_seed if name == "seed" else ours, name)
    pairs = [(getattr(np.random, name, None), value) for name, value in made.items()]
    after_import("numba", partial(_leave_numba_as_it_is, pairs))
    return made


@numba_versions.postponed()
def _leave_numba_as_it_is(pairs: list[tuple[object, object]]) -> None:
    """Have Numba take NumPy's object and its stand-in alike, whichever it saw as it was imported.

    Its cache does not see the patch. If that changed compiled code, a cached function and a fresh
    one could use different generators, and a seed would reach only one of them.
    """
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target
    from numba.core.typing.templates import builtin_registry
    from numba.core.typing.typeof import typeof_impl

    with global_compiler_lock:
        cpu_target.target_context.refresh()  # It must first learn the functions.
        others = {id(one): other for pair in pairs for one, other in (pair, pair[::-1])}
        for value, kind in list(builtin_registry.globals):
            if others.get(id(value)) and callable(value) and not isinstance(value, type):
                builtin_registry.register_global(others[id(value)], kind)
        for numpys, stand_in in pairs:
            if isinstance(stand_in, type) and stand_in in typeof_impl.registry:
                typeof_impl.register(numpys, typeof_impl.registry[stand_in])


def _move_scipy(old: object, new: object) -> None:
    """Each distribution of scipy.stats holds the global stream that there was when it was made."""
    for holder in gc.get_referrers(old) if "scipy.stats" in sys.modules else ():
        fields = holder if isinstance(holder, dict) else getattr(holder, "__dict__", {})
        if isinstance(fields, dict) and fields.get("_random_state") is old:
            fields["_random_state"] = new


def _apply() -> None:
    stand_ins, numpys = _stand_ins(), np.random.mtrand._rand
    own = random._rand
    _replaced[own, "is_seeded"], _replaced[own, "is_patched"] = own.is_seeded, False
    own.is_patched = True
    if is_seeded() and not own.is_seeded:  # The program's seed must still decide its draws.
        random.seed(numpys.randint(2**32, size=4, dtype=np.int64))
    for name, value in stand_ins.items():
        for module in (np.random, np.random.mtrand):
            if name in vars(module):
                _replaced[module, name] = getattr(module, name)
                setattr(module, name, value)
    _replaced[np.random.mtrand, "__class__"] = type(np.random.mtrand)
    _replaced[np.random.mtrand, "_rand"] = numpys
    np.random.mtrand._rand = _Relay(numpys._bit_generator)
    np.random.mtrand.__class__ = _Mtrand
    _move_scipy(numpys, random._rand)


def _undo() -> None:
    for (module, name), value in _replaced.items():
        setattr(module, name, value)
    _replaced.clear()
    if not random._rand.is_seeded:
        random._rand.forget_seed()
    _move_scipy(random._rand, np.random.mtrand._rand)


NUMPY = Target("numpy.random", _apply, _undo)


def patch_numpy() -> Patch:
    """Make `numpy.random` draw with fastrv, in every thread and for libraries too.

    Its functions, `default_rng`, `Generator` and `RandomState` are replaced. Names that were
    imported from it earlier stay NumPy's, though `seed` reaches both global streams. ``@njit`` code
    keeps Numba's own generator. Patches may nest.

    Returns
    -------
    Patch
        Use it in a ``with`` statement, which undoes the patch even if its block raises, or call its
        `restore`.

    Examples
    --------
    >>> with fastrv.patch_numpy():
    ...     np.random.default_rng(1)
    Generator(TiledXoshiro) at position 0
    >>> print(np.random.default_rng(1))
    Generator(PCG64)
    """
    return Patch(NUMPY).__enter__()


def restore_numpy() -> None:
    """Undo every `patch_numpy` that is in force. With none, it does nothing.

    Examples
    --------
    >>> patch = fastrv.patch_numpy()
    >>> fastrv.restore_numpy()
    >>> patch
    <patch of numpy.random, undone>
    """
    NUMPY.restore()
