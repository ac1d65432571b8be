"""What goes on around a compile: the lock, a stack that is large enough, and a word to the user."""

import contextlib
import functools
import gc
import importlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, TypeVar

from fastrv._runtime import numba_versions

T = TypeVar("T")

_STACK = 2**24  # Bytes. LLVM and Numba recurse deeply.
_NOTICE_SECONDS = 2.0
_NOTICE = "fastrv is compiling for this CPU, once only. `fastrv warmup` does it all ahead of time."

_seconds = 0.0  # Spent on code that is cached, until the notice has been given.
_starting, _importing = threading.Lock(), threading.RLock()
loading = threading.RLock()  # Held while object code is linked.
_held: list[Any] = []


def _numbas_lock() -> Any:
    return getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)


def _before_fork() -> None:
    """A child of a fork has no other threads, so none of them may be within the compiler."""
    _importing.acquire()
    locks = [getattr(_numbas_lock(), "_lock", None), _starting, loading]
    _held.extend([_importing, *(lock for lock in locks if lock and lock.acquire())])


def _after_fork() -> None:
    while _held:
        _held.pop().release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )


def _import_thread_pools() -> None:
    """Numba imports SciPy, and that imports these, which fails once the main thread has ended."""
    try:
        import concurrent.futures.thread
    except RuntimeError:
        names, missed = vars(threading), list[Callable[[], None]]()
        register, names["_register_atexit"] = names["_register_atexit"], missed.append
        try:
            import concurrent.futures.thread  # noqa: F401
        finally:
            names["_register_atexit"] = register
        for shut_down in missed:
            shut_down()


@functools.cache
def _compiler() -> ModuleType:
    with _importing:
        _import_thread_pools()
        import numba  # noqa: F401 - its import brings in ours, whose locks must be free

        with numba_versions.explained():
            return importlib.import_module("fastrv._compiler.compile")


def _checked(work: Callable[[], T]) -> T:
    with _compiler().jit_enabled():
        numba_versions.check()
        return work()


@contextlib.contextmanager
def _import_locks_of(caller: int) -> Iterator[None]:
    """Take over the locks of the modules that a thread is importing, while it waits for this one.

    The compiler imports modules as it goes, and would wait for ever for one of those.
    """
    known = getattr(importlib._bootstrap, "_module_locks", {})  # type: ignore[attr-defined]
    locks = [lock for each in known.copy().values() if (lock := each()) and lock.owner == caller]
    for lock in locks:
        lock.owner = threading.get_ident()
    try:
        yield
    finally:
        for lock in locks:
            lock.owner = caller


def run_compiler(work: Callable[[], T]) -> T:
    """Run `work` under the compiler's lock, on a new thread if this one's stack may be small."""
    is_nested = (lock := _numbas_lock()) and lock.is_locked()
    if threading.current_thread() is threading.main_thread() or is_nested:
        return _checked(work)
    from concurrent.futures import Future

    result: Future[T] = Future()
    caller = threading.get_ident()

    def run() -> None:
        try:
            with _import_locks_of(caller):
                value = _checked(work)
        except BaseException as error:
            result.set_exception(error)
        else:
            result.set_result(value)

    with _starting:
        usual = threading.stack_size(_STACK)
        try:
            threading.Thread(target=run, name="fastrv compiler").start()
        except RuntimeError:  # No new threads at exit, or past the limit.
            run()
        finally:
            threading.stack_size(usual)
    return result.result()


@contextlib.contextmanager
def compiling(*, cached: bool) -> Iterator[None]:
    """Time a compile, and say once on a terminal why the program stalls."""
    global _seconds
    began, collects = time.perf_counter(), gc.isenabled()
    gc.disable()  # Compiling makes many objects, which the collector would walk again and again.
    try:
        yield
    finally:
        if collects:
            gc.enable()
    before, _seconds = _seconds, _seconds + cached * (time.perf_counter() - began)
    if before <= _NOTICE_SECONDS < _seconds and on_terminal():
        print(_NOTICE, file=sys.stderr, flush=True)


def keep_quiet() -> None:
    global _seconds
    _seconds = float("inf")


def on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # It is missing, or closed.
        return False
