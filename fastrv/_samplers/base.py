"""What all samplers share."""

import ctypes
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from fastrv._compiler.compile import Kernel
from fastrv._compiler.sweep import Operand
from fastrv._densities.function import Function
from fastrv._drivers import records as r
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.plans import Plan
from fastrv._drivers.task import Array, KernelFault, Program, Task, program
from fastrv._drivers.weights import WeightTable
from fastrv._generator import arguments
from fastrv._generator.arguments import Shape, Size
from fastrv._generator.data import uniforms
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.request import run
from fastrv._methods.piecewise import ROW
from fastrv._methods.spec import Method
from fastrv._samplers.batches import first_words
from fastrv._samplers.storage import Stored
from fastrv.jit._handles import Handle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BATCH = 2**16
_DEAF = 0.2  # Seconds for which Ctrl-C may go unheard.
FLOAT = np.dtype(np.float64)


class PieceTable:
    """Pieces with their masses, in the form that the kernels of `piecewise` read."""

    def __init__(self, masses: Array, columns: Sequence[Array] | Array) -> None:
        # Most pieces of a computed table lie far out in its tails, and need no place in the guide.
        heavy = int(np.count_nonzero(masses > 0.1 * masses.mean()))
        self._weights = WeightTable(masses, draws=max(2 * heavy, 512))
        cdf = self._weights.cdf
        # Narrow rows would save memory, but a row that fills a cache line is read in one miss.
        spare = np.empty((cdf.size + 1) * ROW)
        self.rows = spare[-spare.ctypes.data % 64 // 8 :][: cdf.size * ROW].reshape(-1, ROW)
        for start in range(0, cdf.size, 2**13):
            block = slice(start, start + 2**13)
            after, rows = cdf[block], self.rows[block]
            rows[:, 0] = before = np.append(cdf[start - 1] if start else 0.0, after[:-1])
            rows[:, 1] = 1 / np.maximum(after - before, 1e-308)
            for k, column in enumerate(columns):
                rows[:, 2 + k] = column[block]
        self.fields = *self._weights.fields, self.rows.ctypes.data


class Sampler(Stored):
    """A distribution that is set up once and then drawn from, one position for each value."""

    _method: Method | None  # None if a function must be called in Python.
    _fields: Sequence[int] = ()  # The method's parameters.
    _labels: Array | None = None  # The values, if the method draws their indices.
    _functions: tuple[Function, ...] = ()  # Those of the user's that a draw calls.
    _in_python = False  # `sample` calls them from Python, even if there is a method.
    _first_chunk = Program.first_chunk

    @property
    def _own_kernel(self) -> bool:
        """The method holds a user's function: it can fault, and is not cached."""
        return bool(self._functions)

    def _run_by(self, method: Method | None, trials: float = 1.0, *, exact: bool = True) -> None:
        """Take a method that calls each of the user's functions `trials` times for a draw."""
        seconds = max(trials * sum(function.seconds for function in self._functions), 1e-9)
        # Compiled code cannot be stopped within a chunk, or within a draw.
        self._method, self._in_python = method, method is None or not exact or seconds > _DEAF
        self._first_chunk = max(int(min(2**12 / trials, _DEAF / 8 / seconds)), 1)

    def sample(self, size: Size = None, *, rng: Seed = None, out: Array | None = None) -> Any:
        """Return one draw, or an array of `size`. `rng` takes what `default_rng` takes."""
        shape = None if size is None else arguments.shape_of(size)
        if out is not None:
            arguments.check_out(out, FLOAT if self._labels is None else self._labels.dtype, shape)
            shape = out.shape
        task, generator = self._task(shape or ()), default_rng(rng)
        result = run(task, generator._source, generator.threads, out)
        if shape is not None:
            return result
        return result.item() if self._labels is None else result[()]

    def plot(
        self, size: int | None = None, *, rng: Seed = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the density with a histogram of draws, or with the trials of a rejection sampler."""
        from fastrv._samplers import plots

        return plots.plot(self, size, default_rng(rng), ax)

    def _density(self, x: Array) -> Array | None:
        """Return the normalised density, if it is known."""
        return None

    @functools.cached_property
    def _program(self) -> Program:
        kinds, dtype = (
            (int,) * len(self._fields),
            FLOAT if self._labels is None else np.dtype(np.int64),
        )
        if self._method is not None and not self._own_kernel:
            return program(self._method, kinds, False, dtype, True)
        operands = (Operand(types.int64, varies=False),) * len(kinds)
        method = None if self._in_python else self._method
        plan = Plan(method, operands, types.float64, cached=False) if method else None
        return Program(plan, kinds, dtype, fallible=True, first_chunk=self._first_chunk)

    def _task(self, shape: Shape) -> Task:
        for function in () if self._in_python else self._functions:
            function.check()
        kind = _PythonTask if self._in_python else _CompiledTask
        return kind(self._program, self._fields, shape, self._labels, owner=self)

    def _fault(self, x: float) -> Exception:
        """Return the error for the point at which the kernel gave the verdict FAULT."""
        raise NotImplementedError

    def _draw_batch(self, key: tuple[int, int], positions: Array, words: Any) -> tuple[Array, int]:
        """Return the values of some positions and their number of retries, without a kernel."""
        raise NotImplementedError

    @functools.cached_property
    def _handle(self) -> Handle:
        return Handle(self._method, self._fields, self._labels, cached=not self._own_kernel)

    @property
    def _numba_type_(self) -> Any:
        """Lets a sampler be an argument of an `@njit` function."""
        return self._handle.type


class Inverting(Sampler):
    """A sampler that maps one uniform to one value."""

    _quantile: Kernel  # Of (u, *fields).

    def ppf(self, u: ArrayLike) -> Any:
        """Return the value that the sampler gives for each uniform in [0, 1]."""
        values = self._invert(uniforms(u))
        return values[()] if self._labels is None else self._labels[values]

    def _draws_at(self, u: Array) -> Array:
        """Return `ppf` of uniforms inside (0, 1), checked as draws are."""
        return self.ppf(u)

    def _invert(self, u: Array) -> Array:
        result = np.float64 if self._labels is None else np.int64
        return elementwise(self._quantile, result)(u, *self._fields)


class _CompiledTask(Task):
    def _fill(self, job: Any, index: int, n: int, out: int) -> None:
        try:
            super()._fill(job, index, n, out)
        except KernelFault as fault:
            raise self.owner._fault(fault.x) from None


class _PythonTask(Task):
    """Calls the user's functions on whole batches, from one thread, with the kernels' own words."""

    def render(self, key: Any, starts: Any, out: Array | None, threads: int | None = 1) -> int:
        return super().render(key, starts, out, 1)

    def _fill(self, job: Any, index: int, n: int, out: int) -> None:
        for done in range(0, n, _BATCH):
            m = min(_BATCH, n - done)
            positions, words = first_words(job, index + done, m)
            values, retries = self.owner._draw_batch((job[r.KEY], job[r.SALT]), positions, words)
            job[r.TRIALS] += retries
            if out:
                values = np.ascontiguousarray(values, np.float64)
                ctypes.memmove(out + 8 * done, values.ctypes.data, 8 * m)
