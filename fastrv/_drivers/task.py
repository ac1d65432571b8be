"""A validated draw, ready to be written to memory at any positions."""

import ctypes
import itertools
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastrv._drivers import keyed, native_pool, preference
from fastrv._drivers.casts import labeller
from fastrv._drivers.records import DONE, EXHAUSTED, FAULTED, NO_MEMORY, OVERFLOWED, Job
from fastrv._drivers.specializations import FIRST_CHUNK, Specialization
from fastrv._drivers.threads import run_chunks
from fastrv._drivers.tiles import fill
from fastrv._engine.bits import TILE
from fastrv._runtime.records import address_of, pointer_at

Array: TypeAlias = NDArray[Any]
Key: TypeAlias = tuple[int, int]
Row: TypeAlias = tuple[Array, int]  # A parameter as `fill` reads it, and its period.

_Memory = ctypes.c_double * 2**24  # One type serves every length of a block.
BUFFER = 8192  # Elements of a parameter that are cast or gathered at a time.


class KernelFault(Exception):  # noqa: N818 - never reaches the user; its catcher explains it
    """A kernel gave the verdict FAULT at the point `x`."""

    def __init__(self, x: float) -> None:
        super().__init__(x)
        self.x = x


def blocks(
    arrays: Sequence[Array],
    kinds: Sequence[DTypeLike | None],
    out: Array | None = None,
    *,
    grow: bool = True,
    size: int = BUFFER,
) -> np.nditer:
    """Return an iterator over 1-D pieces of broadcast arrays, in C order, in bounded memory.

    With `grow`, pieces that need no buffer can be of any length.
    """
    operands, dtypes = list(arrays), list(kinds)
    modes: list[Any] = [["readonly", "aligned", "nbo"]] * len(operands)
    if out is not None:
        operands, dtypes = [*operands, out], [*dtypes, out.dtype]
        modes.append(["writeonly", "contig"])
    flags: Any = ["external_loop", "buffered", "ranged", "zerosize_ok", "refs_ok"]
    flags += ["delay_bufalloc", "grow_inner"] if grow else ["delay_bufalloc"]
    iterator = np.nditer(operands, flags, modes, dtypes, "C", "unsafe", buffersize=size)
    if out is None:
        iterator.reset()
    return iterator


def _is_plain(array: Array) -> bool:
    return array.flags.c_contiguous and array.flags.aligned


def _is_ending(part: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    """Return whether `part` broadcasts to `shape` along leading axes alone."""
    part = tuple(itertools.dropwhile(lambda length: length == 1, part))
    return part == shape[len(shape) - len(part) :]


def _are_words(labels: Array) -> bool:
    plain = labels.ndim == 1 and _is_plain(labels)
    return plain and labels.itemsize in (1, 2, 4, 8) and not labels.dtype.hasobject


@dataclass
class Task:
    """Compiled code and its parameters: Python numbers, or arrays that broadcast to `shape`."""

    compiled: Specialization
    values: Sequence[float | Array]
    shape: tuple[int, ...]
    labels: Array | None = None  # If given, the code draws indices into its first axis.
    owner: object = None  # Keeps alive the tables whose addresses are among the values.
    ids: Array | None = None  # Contiguous int64, one for each element. The positions start at 0.
    is_named: bool = False  # The call named its method, so no preference applies.
    is_serial: bool = False  # It calls Python functions of the user's or SciPy's, from one thread.

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return self.compiled.dtype if self.labels is None else self.labels.dtype

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def render(
        self, key: Key, starts: Sequence[int] | Array, out: Array | None, threads: int | None = 1
    ) -> int:
        """Fill `out` in C order with equal runs of consecutive positions.

        With no `out`, the values are drawn and dropped, and the result is their trial count.
        """
        n, threads = self.size, 1 if self.is_serial else threads
        if n == 0:
            return 0
        runs = (
            starts if isinstance(starts, np.ndarray) else np.array([starts[0] % 2**64], np.uint64)
        )
        arrays = [value for value in self.values if isinstance(value, np.ndarray)]
        labels = None if self.labels is None or _are_words(self.labels) else self.labels
        rows = self._rows(arrays) if out is None or out.flags.c_contiguous else None
        retries = []
        if (
            rows is not None
            and labels is None
            and out is not None
            and native_pool.suits(self.compiled, n)
        ):
            check(
                native_pool.run(
                    self.compiled, self._job(key, runs, rows), n, address_of(out), threads
                )
            )
            return n

        def work(start: int, stop: int) -> None:
            job = self._job(key, runs, rows or [])
            if labels is not None and out is not None:
                self._fill_labels(job, start, stop, labels, out)
            elif rows is not None:
                self._fill(
                    job,
                    start,
                    stop - start,
                    0 if out is None else address_of(out) + start * job.itemsize,
                )
            else:
                self._fill_pieces(job, start, stop, arrays, out)
            retries.append(job.trials)

        if self.compiled.method:
            self.compiled.plan_for(n)  # Compiled before any chunk is timed.
        uneven = arrays and self.compiled.first_chunk < FIRST_CHUNK
        run_chunks(work, n, self.compiled.first_chunk, threads, BUFFER // 2 if uneven else n)
        return n + sum(retries)

    def _job(self, key: Key, runs: Array, rows: Sequence[Row]) -> Job:
        job, compiled = Job(), self.compiled
        job.key, job.salt = key[0], key[1] & ~preference.PREFERS if self.is_named else key[1]
        if job.salt & preference.PREFERS:  # The key may come from another process.
            preference.load()
        job.starts, job.run = runs, self.size // runs.size
        if self.ids is not None:
            job.ids, job.keyed = self.ids, keyed.sources()
        if self.labels is not None and _are_words(self.labels):
            job.labels = self.labels
            job.itemsize = self.labels.itemsize
            job.cast = labeller(self.labels.itemsize)
        else:
            job.itemsize, job.cast = compiled.dtype.itemsize, compiled.cast
        for k, (row, period) in enumerate(rows):
            job.values[k], job.periods[k], job.strides[k] = (
                address_of(row),
                period,
                8 * (period > 1),
            )
        if not any(operand.varies for operand in compiled.operands):
            layout = "".join("d" if kind is float else "q" for kind in compiled.kinds)
            struct.pack_into(layout, job.values, 0, *self.values)  # type: ignore[arg-type]
        return job

    def _fill_labels(self, job: Job, start: int, stop: int, labels: Array, out: Array) -> None:
        buffer = np.empty(min(stop - start, 2 * BUFFER), np.intp)
        rows = out.reshape(self.size, *labels.shape[1:]) if out.flags.c_contiguous else None
        for first in range(start, stop, buffer.size):
            indices = buffer[: stop - first]
            self._fill(job, first, indices.size, address_of(buffer))
            if rows is None:
                out.flat[first : first + indices.size] = labels[indices]
            else:
                labels.take(indices, 0, rows[first : first + indices.size], "clip")

    def _rows(self, arrays: list[Array]) -> list[Row] | None:
        """Return the parameters as rows, if each is whole or repeats along short last axes.

        NumPy's iterator would copy the latter a few elements at a time.
        """
        rows = []
        for array, kind in zip(arrays, self.compiled.kinds, strict=False):
            dtype = np.dtype(np.float64 if kind is float else np.int64)
            if array.size == self.size and array.dtype == dtype and _is_plain(array):
                rows.append((array, array.size))
            elif array.size <= BUFFER and _is_ending(array.shape, self.shape):
                copies = TILE // array.size + 2 if array.size > 1 else 1
                row = np.empty((copies, array.size), dtype)
                row[...] = array.ravel()
                rows.append((row, array.size))
            else:
                return None
        return rows

    def _fill_pieces(
        self, job: Job, start: int, stop: int, arrays: list[Array], out: Array | None
    ) -> None:
        kinds = [np.float64 if kind is float else np.int64 for kind in self.compiled.kinds]
        if out is None:
            arrays = [np.broadcast_to(array, self.shape) for array in arrays]
        with blocks(arrays, kinds[: len(arrays)], out) as iterator:
            iterator.iterrange = start, stop  # type: ignore[misc]
            for item in iterator:
                pieces = item if isinstance(item, tuple) else (item,)
                for k in range(len(arrays)):
                    job.values[k] = address_of(pieces[k])
                    job.strides[k] = pieces[k].strides[0]
                self._fill(job, start, len(pieces[0]), 0 if out is None else address_of(pieces[-1]))
                start += len(pieces[0])

    def _fill(self, job: Job, index: int, n: int, out: int) -> None:
        status = fill(self.compiled.plan_for(self.size), job, index, n, pointer_at(out))
        if status == FAULTED:
            raise KernelFault(job.culprit)
        if status == OVERFLOWED:
            raise ValueError(f"a draw does not fit dtype {self.compiled.dtype}; use a wider one")
        check(status)


def doubles_at(address: int, n: int) -> Array:
    """Return the memory that `_fill` is to write as an array, or other memory if that is 0."""
    return (
        np.frombuffer(memoryview(_Memory.from_address(address)), count=n)
        if address
        else np.empty(n)
    )


def check(status: int) -> None:
    """Raise for a driver's failure that no parameter is to blame for."""
    if status == EXHAUSTED:
        raise ValueError("a draw was rejected 2**25 times: the acceptance rate is hopeless")
    if status == NO_MEMORY:
        raise MemoryError("there is no memory for the buffers of a draw")
    assert status == DONE, "only a fallible method may fault or overflow"
