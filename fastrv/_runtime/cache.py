"""The on-disk store of compiled code.

Numba's own cache misses edits to a callee in another file, does not reuse closures across
processes, and raises where nothing is writable. This one keys entries on a name and on the
digest of the whole package, reads from every candidate folder, and treats writing as optional.
"""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import llvmlite
import numpy as np

from fastrv._runtime import interrupts, target
from fastrv._runtime.target import Target

if TYPE_CHECKING:
    from importlib.resources.abc import Traversable

UNCACHED = "#"  # In a name, it marks code that means nothing to another process.

_PACKAGE = Path(__file__).resolve().parent.parent
_IN_TREE = _PACKAGE / "__pycache__"
_CHECKSUM = hashlib.sha256().digest_size
# Code depends on the ABIs of Python and NumPy, which their patch releases keep.
_VERSIONS = sys.implementation.cache_tag, object.__basicsize__, np.__version__.partition(".")[0]
_PLATFORM = *_VERSIONS, llvmlite.__version__, target.TRIPLE

takes_portable = True  # Portable code serves where this processor has none of its own.
_withheld: dict[str, bytes] | None = None


def _sources(folder: "Traversable", package: str) -> Iterator[tuple[str, "Traversable"]]:
    for entry in folder.iterdir():
        name, _, suffix = entry.name.partition(".")
        if suffix == "py":
            yield package if name == "__init__" else f"{package}.{name}", entry
        elif not suffix and name != "__pycache__" and entry.is_dir():
            yield from _sources(entry, f"{package}.{name}")


def _read_sources() -> dict[str, tuple["Traversable", bytes]]:
    """Return each module's file and its digest. A frozen application has none."""
    with interrupts.suppress(OSError, ValueError):
        top: Traversable = _PACKAGE
        if not _PACKAGE.is_dir():  # In a zip file.
            import importlib.resources

            top = importlib.resources.files("fastrv")
        return {name: (file, _digest(file.read_bytes())) for name, file in _sources(top, "fastrv")}
    return {}


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


# Read on import, so that it is the digest of the code that runs.
_later = _read_sources()
SOURCE_DIGEST = _digest(*(_later[name][1] for name in sorted(_later))).hex()[:16] if _later else ""
_is_current = bool(SOURCE_DIGEST)


def _covers_imports() -> bool:
    """A module that is imported after an upgrade on disk is not covered by the digest."""
    global _is_current
    for name in [name for name in list(_later) if name in sys.modules]:
        with contextlib.suppress(KeyError):  # Another thread has checked it.
            (file, digest), found = _later[name], b""
            with interrupts.suppress(Exception):
                found = _digest(file.read_bytes())
            _is_current = _is_current and found == digest
            del _later[name]
    return _is_current


def _users_folder() -> Path:
    """Return where Numba keeps its cache if a package is read-only."""
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", os.path.expanduser("~")), "numba", "Cache")
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"), "numba")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")


def folders() -> list[Path]:
    """Return the cache folders, in order of preference, or none if there must be no cache."""
    if not _covers_imports():
        return []
    chosen = target.setting("CACHE_DIR")
    roots = [Path(chosen)] if chosen else [_IN_TREE, _users_folder()]
    return [root / f"fastrv-{SOURCE_DIGEST}" for root in roots]


def _key(name: str, machine: Target) -> bytes:
    return _digest(repr((name, _PLATFORM, target.options(), tuple(machine))).encode())


def _entries(name: str) -> Iterator[tuple[Path, bytes]]:
    """Yield the files that may hold code for this processor, each with its key."""
    machines, places = [target.current()], folders()
    if takes_portable and not target.is_chosen() and not target.PORTABLE.missing_here():
        machines.append(target.PORTABLE)
    for key in (_key(name, machine) for machine in machines):
        yield from ((folder / key.hex()[:32], key) for folder in places)


def holds(name: str) -> bool:
    return any(os.path.isfile(path) for path, _ in _entries(name))


def load(name: str) -> bytes | None:
    """Return what was stored under `name`, or None if it is absent, damaged or another's."""
    for path, key in _entries(name):
        with interrupts.suppress(OSError):
            stored = path.read_bytes()
            if _digest(key, stored[_CHECKSUM:]) == stored[:_CHECKSUM]:
                return stored[_CHECKSUM:]
    return None


@contextlib.contextmanager
def withholding() -> Iterator[None]:
    """Store what is compiled within a block only when that has ended with no error."""
    global _withheld
    _withheld = entries = dict[str, bytes]()
    try:
        yield
    finally:
        _withheld = None
    for name, data in entries.items():
        store(name, data)


def store(name: str, data: bytes) -> None:
    """Store code for the current target, atomically, in the first folder that takes it."""
    if _withheld is not None:
        _withheld[name] = data
        return
    key = _key(name, target.current())
    for folder in folders():
        partial = folder / f"{os.urandom(16).hex()}.tmp"
        try:
            _create(folder)
            partial.write_bytes(_digest(key, data) + data)
            os.replace(partial, folder / key.hex()[:32])
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            interrupts.reraise(error)
        else:
            return


def _create(folder: Path) -> None:
    if folder.is_dir():
        return
    folder.mkdir(parents=True, exist_ok=True)
    if folder.parent == _IN_TREE:  # The other roots are shared with other installs.
        import shutil

        for stale in _IN_TREE.glob("fastrv-*"):
            if stale != folder:
                shutil.rmtree(stale, ignore_errors=True)
