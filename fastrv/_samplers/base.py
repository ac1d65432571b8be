"""What all samplers share."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NoReturn, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrv._densities.function import Function
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.records import Job
from fastrv._drivers.specializations import FIRST_CHUNK, Specialization, specialize
from fastrv._drivers.task import Array, KernelFault, Task, doubles_at
from fastrv._drivers.weights import WeightTable
from fastrv._fastpath.reading import SMALL_FOR_ONE_THREAD
from fastrv._fastpath.univariate import DispatchTable
from fastrv._generator import arguments
from fastrv._generator.arguments import Shape, Size
from fastrv._generator.core import DRAW, Core, new_dispatch_table
from fastrv._generator.data import uniforms
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.keyed import Keyed
from fastrv._generator.univariate_request import run
from fastrv._methods.spec import Method
from fastrv._runtime.intrinsics import ROW
from fastrv._runtime.kernels import Kernel
from fastrv._samplers.batches import first_words
from fastrv._samplers.storage import Stored

if TYPE_CHECKING:
    import typing_extensions
    from matplotlib.axes import Axes

    from fastrv.jit._handles import Handle

    # The types of one draw, and of the items of an array of them.
    One = typing_extensions.TypeVar("One", covariant=True, default=Any)
    Item = typing_extensions.TypeVar("Item", bound=np.generic, covariant=True, default=Any)
else:
    One, Item = TypeVar("One"), TypeVar("Item")

T = TypeVar("T")

_BATCH = 2**16
_DEAF = 0.2  # Seconds for which Ctrl-C may go unheard.
_FEW_LABELS = 2**12  # More are looked up as they are drawn.
FLOAT, _INDEX = np.dtype(np.float64), np.dtype(np.int64)


class lazy(functools.cached_property[T]):  # noqa: N801
    """A cached property without the lock of Python 3.11, which a fork could leave held."""

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(str(self.attrname), self.func(instance))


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


class Sampler(Stored, Generic[One, Item]):
    """A distribution that is set up once and then drawn from, one position for each value."""

    _method: Method | None  # None if a function must be called in Python.
    _fields: tuple[int, ...] = ()  # The method's parameters.
    _labels: Array | None = None  # The values, if the method draws their indices.
    _functions: tuple[Function, ...] = ()  # Those of the user's that a draw calls.
    _in_python = False  # `sample` calls them from Python, even if there is a method.
    _first_chunk = FIRST_CHUNK
    _dispatch: Mapping[None, DispatchTable] = {}  # As a distribution has them.
    _shape: Shape = ()  # Of its parameters, if they differ for each element.

    @property
    def _own_kernel(self) -> bool:
        """The method holds a user's function: it can fault, and is not cached."""
        return bool(self._functions)

    @property
    def _dtype(self) -> np.dtype[np.generic]:
        return FLOAT if self._labels is None else self._labels.dtype

    def _elements(self, indices: Array) -> Self:
        """Return the sampler whose parameters are those at some flat indices of `_shape`."""
        return self

    def _run_by(self, method: Method | None, trials: float = 1.0, *, exact: bool = True) -> None:
        """Take a method that calls each of the user's functions `trials` times for a draw."""
        seconds = max(trials * sum(function.seconds for function in self._functions), 1e-9)
        # Compiled code cannot be stopped within a chunk, or within a draw.
        self._method, self._in_python = method, method is None or not exact or seconds > _DEAF
        self._first_chunk = max(int(min(2**12 / trials, _DEAF / 8 / seconds)), 1)

    @overload
    def sample(self, size: None = None, *, rng: Seed = None, out: None = None) -> One: ...  # type: ignore[overload-overlap]
    @overload
    def sample(
        self, size: Size = None, *, rng: Seed | Keyed = None, out: Array | None = None
    ) -> NDArray[Item]: ...
    def sample(
        self, size: Size = None, *, rng: Seed | Keyed = None, out: Array | None = None
    ) -> One | NDArray[Item]:
        """Draw from the sampler's distribution, with one position for each value.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result. By default there is one value, or one for each element of
            parameters that are arrays.
        rng : fastrv.Generator or seed, optional
            Whatever `default_rng` takes, or a `Keyed` view. By default, fresh entropy.
        out : ndarray, optional
            A contiguous array of the values' dtype, to fill and return.

        Returns
        -------
        value or ndarray

        Raises
        ------
        ValueError
            If `size` or `out` is illegal, or a function of yours fails. Nothing has then changed.

        Examples
        --------
        >>> fastrv.Discrete([10, 20, 30]).sample(5, rng=1)
        array([10, 20, 20, 30, 10])
        """
        generator, labels = rng if isinstance(rng, Core) else default_rng(rng), self._labels
        if labels is None:
            drawn = generator._draw(self, self._fields, size, None, FLOAT, out)
            return self._sample(size, generator, out) if drawn is None else drawn
        if out is not None:
            arguments.check_out(
                out, labels.dtype, None if size is None else arguments.shape_of(size)
            )
            size = out.shape
        index = generator._draw(self, self._fields, size, None, _INDEX, None)
        if index is None:
            return self._sample(size, generator, out)
        if size is None:
            return labels[index]
        return labels.take(
            index, None, np.empty(index.shape, labels.dtype) if out is None else out, "clip"
        )

    def _sample(self, size: Size, generator: Core, out: Array | None) -> Any:
        shape = None if size is None else arguments.shape_of(size)
        if out is not None:
            arguments.check_out(out, self._dtype, shape)
            shape = out.shape
        if shape is None and self._shape:
            shape = self._shape
        task = self._task(shape or ())
        result = run(task, generator._source, generator._threads, out)
        if task.size <= _FEW_LABELS and not self._dispatch and DRAW.count_call():
            self._register()
        if shape is not None:
            return result
        return result.item() if self._labels is None else result[()]

    def _register(self) -> None:
        """Let the fast path serve small calls, unless Python must have a part in each."""
        if not (self._in_python or any(function.is_watched for function in self._functions)):
            most = self._first_chunk if self._own_kernel else SMALL_FOR_ONE_THREAD
            table = new_dispatch_table(
                (int,) * len(self._fields), most if self._labels is None else _FEW_LABELS
            )
            table.add(self._compiled, self._compiled.dtype.num, 0)
            self._dispatch = {None: table}

    def plot(self, size: int | None = None, *, rng: Seed = None, ax: Axes | None = None) -> Axes:
        """Plot the density with a histogram of draws, or with the trials of a rejection sampler.

        Parameters
        ----------
        size : int, optional
            How many draws or trials, at least 1.
        rng : fastrv.Generator or seed, optional
            Whatever `default_rng` takes. By default, fresh entropy.
        ax : matplotlib.axes.Axes, optional
            Where to plot. By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        ImportError
            Without matplotlib, which the "plot" extra installs.

        Examples
        --------
        >>> ax = fastrv.Histogram([0, 1, 10], [3, 1]).plot(rng=1)
        """
        from fastrv._samplers import plots

        return plots.plot(self, size, default_rng(rng), ax)

    def _density(self, x: Array) -> Array | None:
        """Return the normalised density, if it is known."""
        return None

    def _inverted(self) -> Inverting:
        """Return a sampler of the same distribution that has a ppf."""
        raise TypeError(f"a {type(self).__name__} has no ppf: use an Empirical of its draws")

    @lazy
    def _compiled(self) -> Specialization:
        kinds, dtype = (int,) * len(self._fields), FLOAT if self._labels is None else _INDEX
        if self._method is not None and not self._own_kernel:
            return specialize(self._method, kinds, False, dtype, True)
        own = Specialization(
            None if self._in_python else self._method, kinds, False, dtype, cached=False
        )
        own.first_chunk = self._first_chunk
        return own

    def _task(self, shape: Shape) -> Task:
        for function in () if self._in_python else self._functions:
            function.check()
        kind = _PythonTask if self._in_python else _CompiledTask
        return kind(
            self._compiled, self._fields, shape, self._labels, owner=self, is_serial=self._in_python
        )

    def _fault(self, x: float) -> Exception:
        """Return the error for the point at which the kernel gave the verdict FAULT."""
        raise NotImplementedError

    def _draw_batch(
        self, key: tuple[int, int], positions: Array, words: Array
    ) -> tuple[Array, int]:
        """Return the values of some positions and their number of retries, without a kernel."""
        raise NotImplementedError

    @lazy
    def _handle(self) -> Handle:
        from fastrv.jit._handles import Handle  # It needs Numba.

        return Handle(self._method, self._fields, self._labels, cached=not self._own_kernel)

    @property
    def _numba_type_(self) -> Any:
        """Lets a sampler be an argument of an `@njit` function."""
        return self._handle.type


class Inverting(Sampler[One, Item]):
    """A sampler that maps one uniform to one value."""

    _quantile: Kernel | None = None  # Of (u, *fields).
    _partial: Kernel | None = None  # Cheaper, and tried first. That serves where this gives NaN.

    @overload
    def ppf(self, u: float) -> One: ...  # type: ignore[overload-overlap]
    @overload
    def ppf(self, u: ArrayLike) -> NDArray[Item]: ...
    def ppf(self, u: ArrayLike) -> One | NDArray[Item]:
        """Return the value that the sampler gives for each uniform: its quantile function.

        Parameters
        ----------
        u : float or array_like
            In [0, 1]. Its ends give those of the support.

        Returns
        -------
        value or ndarray

        Raises
        ------
        ValueError
            If `u` is outside [0, 1], or NaN.

        Examples
        --------
        >>> fastrv.Histogram([0, 1, 10], counts=[3, 1]).ppf([0.375, 0.875])
        array([0.5, 5.5])
        """
        values = self._invert(uniforms(u))
        return values[()] if self._labels is None else self._labels[values]

    def _inverted(self) -> Inverting:
        return self

    def _draws_at(self, u: Array) -> Array:
        """Return `ppf` of uniforms inside (0, 1), checked as draws are."""
        return self.ppf(u)

    def _values_at(self, u: Array) -> Array:
        """The same for uniforms that may be 0 or 1."""
        if not (is_end := (u == 0) | (u == 1)).any():
            return self._draws_at(u)
        values = self._draws_at(np.where(is_end, 0.5, u))
        values[is_end] = self.ppf(u[is_end])
        return values

    def _invert(self, u: Array) -> Array:
        result = np.float64 if self._labels is None else np.int64
        return elementwise(self._quantile, result, partial=self._partial)(u, *self._fields)


class Composed(Sampler[One, Item]):
    """A sampler whose draw is several steps of compiled code, which Python joins."""

    _method = None

    def _register(self) -> None:
        """The fast path runs one step alone."""

    @lazy
    def _handle(self) -> NoReturn:  # type: ignore[override]
        raise TypeError(
            f"a {type(self).__name__} cannot run in @njit code: pass an array of its draws, or "
            "draw its parts from the stream"
        )


class _CompiledTask(Task):
    owner: Sampler

    def _fill(self, job: Job, index: int, n: int, out: int) -> None:
        try:
            super()._fill(job, index, n, out)
        except KernelFault as fault:
            raise self.owner._fault(fault.x) from None


class _PythonTask(Task):
    """Calls the user's functions on whole batches, from one thread, with the kernels' own words."""

    owner: Sampler

    def _fill(self, job: Job, index: int, n: int, out: int) -> None:
        for done in range(0, n, _BATCH):
            m = min(_BATCH, n - done)
            positions, words = first_words(job, index + done, m)
            values, retries = self.owner._draw_batch((job.key, job.salt), positions, words)
            job.trials += retries
            doubles_at(out and out + 8 * done, m)[:] = values
