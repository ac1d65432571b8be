"""Files that appear whole or not at all."""

import contextlib
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def destination(name: str) -> Iterator[BinaryIO]:
    """Open standard output for "-", or else a file that replaces `name` once it is whole."""
    if name == "-":
        yield sys.stdout.buffer
        return
    if os.path.exists(name) and not os.path.isfile(name):  # A device or a pipe.
        with open(name, "wb") as device:
            yield device
        return
    path = Path(name).resolve()
    partial = path.with_name(f".fastrv-{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # Some file systems report a full disk no sooner.
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {name}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
