"""A validated draw, ready to be written to memory at any positions."""

import ctypes
import functools
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray

from fastrv._compiler.sweep import Operand
from fastrv._drivers import records as r
from fastrv._drivers.casts import labeller, narrower
from fastrv._drivers.plans import Plan, plan
from fastrv._drivers.scalars import NUMBA_TYPE
from fastrv._drivers.threads import run_chunks
from fastrv._drivers.tiles import fill
from fastrv._methods.spec import Direct, Method, Switch

Array: TypeAlias = NDArray[Any]
Key: TypeAlias = tuple[int, int]

BUFFER = 8192  # Elements of a parameter that are cast or gathered at a time.
_Job = ctypes.c_int64 * r.JOB_SIZE


class KernelFault(Exception):  # noqa: N818 - never reaches the user; its catcher explains it
    """A kernel gave the verdict FAULT at the point `x`."""

    def __init__(self, x: float) -> None:
        super().__init__(x)
        self.x = x


def blocks(
    arrays: Sequence[Array], kinds: Sequence[Any], out: Array | None = None, *, grow: bool = True
) -> Any:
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
    iterator = np.nditer(operands, flags, modes, dtypes, "C", "unsafe", buffersize=BUFFER)
    if out is None:
        iterator.reset()
    return iterator


@dataclass(frozen=True)
class Program:
    """A plan, with the way from its results to the output's dtype."""

    plan: Plan | None  # None if the task fills in Python.
    kinds: tuple[type, ...]
    dtype: np.dtype[Any]
    cast: int = 0
    fallible: bool = False  # It can fail after it has started to write.
    first_chunk: int = 2**15  # Elements that surely take little time.

    @property
    def address(self) -> int:
        return self.plan.address if self.plan else 0


def resolve(method: Method, values: Sequence[Any] | None) -> Method:
    """Return the variant for these scalar parameters, or for arrays if there are none."""
    if not isinstance(method, Switch):
        return method
    return method.general if values is None else method.variants[method.index(values)]


@functools.cache
def program(
    method: Method, kinds: tuple[type, ...], arrays: bool, dtype: np.dtype[Any], fits: bool
) -> Program:
    """Compile a built-in method for scalar or array parameters."""
    operands = tuple(Operand(NUMBA_TYPE[kind], arrays) for kind in kinds)
    if dtype == np.float32 and isinstance(method, Direct) and method.single:
        return Program(plan(method.single, operands, types.float32), kinds, dtype)
    wide = plan(method, operands, types.float64 if dtype.kind == "f" else types.int64)
    checked = dtype.itemsize < 8 and dtype.kind != "f" and not fits
    cast = narrower(dtype, checked=checked).address if dtype.itemsize < 8 else 0
    return Program(wide, kinds, dtype, cast, checked, 16 if method.costly else Program.first_chunk)


def _are_words(labels: Array) -> bool:
    plain = labels.ndim == 1 and labels.flags.c_contiguous and labels.flags.aligned
    return plain and labels.itemsize in (1, 2, 4, 8) and not labels.dtype.hasobject


@dataclass
class Task:
    """A program and its parameters: Python numbers, or arrays that broadcast to `shape`."""

    program: Program
    values: Sequence[Any]
    shape: tuple[int, ...]
    labels: Array | None = None  # If given, the program draws indices into its first axis.
    owner: Any = None  # Keeps alive the tables whose addresses are among the values.

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.program.dtype if self.labels is None else self.labels.dtype

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def render(
        self, key: Key, starts: Sequence[int] | Array, out: Array | None, threads: int | None = 1
    ) -> int:
        """Fill `out` in C order with equal runs of consecutive positions; return the trial count.

        With no `out`, the values are drawn and dropped.
        """
        n = self.size
        if n == 0:
            return 0
        runs = (
            starts if isinstance(starts, np.ndarray) else np.array([starts[0] % 2**64], np.uint64)
        )
        template = _Job(*key, runs.ctypes.data, n // runs.size)
        template[r.ITEMSIZE], template[r.CAST] = self.program.dtype.itemsize, self.program.cast
        labels = self.labels
        if labels is not None and _are_words(labels):
            template[r.ITEMSIZE], template[r.LABELS] = labels.itemsize, labels.ctypes.data
            template[r.CAST], labels = labeller(labels.itemsize).address, None
        arrays = [value for value in self.values if isinstance(value, np.ndarray)]
        if not arrays:
            layout = "".join("d" if kind is float else "q" for kind in self.program.kinds)
            struct.pack_into(layout, template, 8 * r.VALUES, *self.values)
        plain = not arrays and (out is None or out.flags.c_contiguous)
        address = 0 if out is None else out.ctypes.data
        retries = []

        def work(start: int, stop: int) -> None:
            job = _Job.from_buffer_copy(template)
            if labels is not None and out is not None:
                self._fill_labels(job, start, stop, labels, out)
            elif plain:
                self._fill(job, start, stop - start, address and address + start * job[r.ITEMSIZE])
            else:
                self._fill_pieces(job, start, stop, arrays, out)
            retries.append(job[r.TRIALS])

        uneven = arrays and self.program.first_chunk < Program.first_chunk
        run_chunks(work, n, self.program.first_chunk, threads, BUFFER // 2 if uneven else n)
        return n + sum(retries)

    def _fill_labels(self, job: Any, start: int, stop: int, labels: Array, out: Array) -> None:
        buffer = np.empty(min(stop - start, 2 * BUFFER), np.intp)
        rows = out.reshape(self.size, *labels.shape[1:]) if out.flags.c_contiguous else None
        for first in range(start, stop, buffer.size):
            indices = buffer[: stop - first]
            self._fill(job, first, indices.size, buffer.ctypes.data)
            if rows is None:
                out.flat[first : first + indices.size] = labels[indices]
            else:
                labels.take(indices, 0, rows[first : first + indices.size], "clip")

    def _fill_pieces(
        self, job: Any, start: int, stop: int, arrays: list[Array], out: Array | None
    ) -> None:
        kinds = [np.float64 if kind is float else np.int64 for kind in self.program.kinds]
        if out is None:
            arrays = [np.broadcast_to(array, self.shape) for array in arrays]
        with blocks(arrays, kinds[: len(arrays)], out) as iterator:
            iterator.iterrange = start, stop
            for item in iterator:
                pieces = item if isinstance(item, tuple) else (item,)
                for k in range(len(arrays)):
                    job[r.VALUES + k] = pieces[k].ctypes.data
                    job[r.STRIDES + k] = pieces[k].strides[0]
                self._fill(job, start, len(pieces[0]), 0 if out is None else pieces[-1].ctypes.data)
                start += len(pieces[0])

    def _fill(self, job: Any, index: int, n: int, out: int) -> None:
        status = fill.call(self.program.address, ctypes.addressof(job), index, n, out)
        if status == r.FAULTED:
            raise KernelFault(struct.unpack_from("d", job, 8 * r.CULPRIT)[0])
        if status == r.OVERFLOWED:
            raise ValueError(f"a draw does not fit dtype {self.program.dtype}; use a wider one")
        if status == r.EXHAUSTED:
            raise ValueError("a draw was rejected 2**25 times: the acceptance rate is hopeless")
