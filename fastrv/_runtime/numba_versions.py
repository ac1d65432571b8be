"""fastrv reads private parts of Numba, so a newer Numba than those tested must pass a check."""

import contextlib
import importlib
import re
import sys
from collections.abc import Iterator

from fastrv._runtime import cache, interrupts

OLDEST, NEWEST = (0, 61), (0, 68)  # The releases that the whole suite has been run on.

_is_started = False
_failure: Exception | None = None


class UnsupportedNumbaError(RuntimeError):
    pass


def _version() -> str:
    return str(getattr(sys.modules.get("numba"), "__version__", ""))


def is_untested() -> bool:
    return tuple(map(int, re.findall(r"\d+", _version())[:2])) > NEWEST


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Blame an error on an untested Numba, and name the versions that work."""
    try:
        yield
    except Exception as error:
        if not is_untested() or isinstance(error, UnsupportedNumbaError):
            raise
        interrupts.reraise(error)
        oldest, newest = (f"{major}.{minor}" for major, minor in (OLDEST, NEWEST))
        raise UnsupportedNumbaError(
            f"this fastrv does not work with Numba {_version()}. It works with {oldest} to "
            f"{newest}: upgrade fastrv, or run pip install 'numba=={newest}.*'"
        ) from error


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    """Keep such an error for fastrv's next compile. The import of Numba must not fail."""
    global _failure
    try:
        with explained():
            yield
    except UnsupportedNumbaError as error:
        _failure = error


def check() -> None:
    """Run the check before the first compile, under Numba's lock. The cache remembers a pass."""
    global _is_started, _failure
    if _failure:
        raise _failure
    if _is_started or not is_untested() or cache.holds(name := f"check of Numba {_version()}"):
        return
    _is_started = True  # The check compiles too.
    try:
        with explained(), cache.withholding():
            importlib.import_module("fastrv.jit._self_check").run()
            cache.store(name, b"passed")
    except BaseException as error:
        _is_started, _failure = False, error if isinstance(error, UnsupportedNumbaError) else None
        raise
