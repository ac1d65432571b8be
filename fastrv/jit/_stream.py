"""`Stream`: the generator's methods, over what they call in plain Python."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fastrv._drivers.counter import Counter
from fastrv._drivers.sequential import STREAM_SIZE, StreamState, take_key
from fastrv._drivers.task import Array
from fastrv._generator import arguments, multivariate
from fastrv._generator.arguments import Shape, Size, Wholes
from fastrv._generator.bounds import integer_bounds
from fastrv._generator.draws import Draws
from fastrv._generator.positions import Positions
from fastrv._generator.vector_request import VectorRequest
from fastrv._methods.integers import INTEGERS
from fastrv._methods.spec import Distribution
from fastrv._methods.weights import total_of
from fastrv._runtime import interrupts
from fastrv._runtime.intrinsics import Numbers, view
from fastrv._runtime.natives import native_with_gil
from fastrv._runtime.records import Pointer
from fastrv._vectors.normal import NORMAL_VECTORS
from fastrv._vectors.spec import VectorDistribution
from fastrv.jit._operations import sample
from fastrv.jit._scalars import from_python, method_name, weighted_index

Drawn = TypeVar("Drawn", covariant=True)
Whole = TypeVar("Whole", bound=np.integer | np.bool)


class SupportsSample(Protocol[Drawn]):
    def sample(self) -> Drawn: ...


class _Fields(NamedTuple):
    state: Array


class _Keyed(Draws):
    """A generator that serves one call."""

    def __init__(self, state: Array) -> None:
        self._attach(Positions(), 1)
        _key(state, self._counter)


@native_with_gil
def _key(state: Pointer[int], counter: Counter) -> None:
    counter.key, counter.salt = take_key(view(StreamState, state))


@contextlib.contextmanager
def _keyed(state: Array) -> Iterator[_Keyed]:
    """Take a key from a stream, and give it back if the call is refused."""
    words = state[:4].copy()
    try:
        yield _Keyed(state)
    except Exception as error:
        if not interrupts.is_interrupt(error):
            state[:4] = words
        raise


@native_with_gil
def _weighted_index(state: Pointer[int], p: Pointer[float], n: int, total: float) -> int:
    return weighted_index(view(StreamState, state), p, n, total)


def _scalars(
    dist: Distribution, parameters: tuple[Any, ...], dtype: np.dtype[np.generic]
) -> Numbers:
    if dist is INTEGERS:
        return integer_bounds(parameters[0], parameters[1], dtype, parameters[2], None)
    return tuple(
        x if type(x) is kind is float else kind(arguments.numbers(name, x, kind))
        for (name, kind), x in zip(dist.parameters.items(), parameters, strict=True)
    )


class Stream(_Fields, Draws):  # type: ignore[misc]
    """A sequence of draws, with the methods of `Generator`, in ``@njit`` code and in plain Python.

    `stream` opens one. Use each in one thread at a time. An illegal parameter raises ValueError,
    except that one scalar from a continuous distribution is then NaN.

    Examples
    --------
    >>> s = fastrv.jit.stream(fastrv.default_rng(1).streams(1), 0)
    >>> s.poisson(4), s.choice(3, p=[0.1, 0.1, 0.8])
    (6, 2)
    """

    __module__ = "fastrv.jit"  # Pickles name the public place.

    def __new__(cls, state: Array) -> Self:
        """Pickles come through here, and compiled code reads and writes the array unchecked."""
        if np.shape(state) != (STREAM_SIZE,) or np.asarray(state).dtype != np.int64:
            raise ValueError(f"the state of a stream must be an array of {STREAM_SIZE} int64")
        is_ready = isinstance(state, np.ndarray) and state.flags.carray
        return tuple.__new__(cls, (state if is_ready else np.array(state),))

    def __repr__(self) -> str:
        return f"<Stream at {int(self.state[0]) % 2**64:016x}>"

    def sample(self, sampler: SupportsSample[Drawn]) -> Drawn:
        """Draw one value from a `Discrete`, `Inversion` or other sampler.

        Parameters
        ----------
        sampler : Sampler
            One whose values are numbers, and whose functions Numba can compile. For ``cache=True``,
            pass it to your function as an argument.

        Returns
        -------
        int or float
            NaN if the sampler's function fails, or passes its envelope.

        Raises
        ------
        TypeError
            If the sampler cannot run in compiled code.

        Examples
        --------
        >>> s = fastrv.jit.stream(fastrv.default_rng(1).streams(1), 0)
        >>> s.sample(fastrv.Discrete([10, 20, 30]))
        30
        """
        return sample(self.state, sampler)  # type: ignore[return-value]

    @overload  # type: ignore[override]
    def integers(
        self,
        low: int | np.integer,
        high: int | np.integer | None = None,
        size: bool | None = None,
        dtype: DTypeLike = ...,
        endpoint: bool = False,
        *,
        method: str | None = None,
        out: None = None,
    ) -> int: ...
    @overload
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        *,
        endpoint: bool = False,
        method: str | None = None,
        out: NDArray[np.int64] | None = None,
    ) -> NDArray[np.int64]: ...
    @overload
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: type[Whole] | np.dtype[Whole] | str = ...,
        endpoint: bool = False,
        *,
        method: str | None = None,
        out: NDArray[Whole] | None = None,
    ) -> NDArray[Whole]: ...
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = np.int64,
        endpoint: bool = False,
        *,
        method: str | None = None,
        out: Array | None = None,
    ) -> Wholes:
        """Draw integers uniformly from [low, high), or from [0, low) with no `high`.

        Parameters
        ----------
        low, high, dtype, endpoint, method, out
            As in `Generator.integers`.
        size : int, tuple of ints or bool, optional
            The shape of the result. A bool here is `endpoint`.

        Returns
        -------
        int or ndarray

        Raises
        ------
        ValueError
            If the range is empty, or does not fit `dtype`.

        Examples
        --------
        >>> s = fastrv.jit.stream(fastrv.default_rng(1).streams(1), 0)
        >>> s.integers(1, 6, endpoint=True), s.integers(1, 7, 3)
        (6, array([4, 3, 4]))
        """
        return self._integers(low, high, size, dtype, endpoint, method, out)

    def _integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None,
        size: Size,
        dtype: DTypeLike,
        endpoint: bool,
        method: str | None,
        out: Array | None,
    ) -> Any:
        if isinstance(size, bool | np.bool):
            size, endpoint = None, bool(size)
        bounds = (0, low, bool(endpoint)) if high is None else (low, high, bool(endpoint))
        return self._draw(INTEGERS, bounds, size, method, dtype, out)

    def _draw(
        self,
        dist: object,
        parameters: tuple[Any, ...],
        size: Size,
        method: str | None,
        dtype: DTypeLike | None,
        out: Array | None,
    ) -> Any:
        if not isinstance(dist, Distribution):
            raise TypeError("rng must not be a stream: call stream.sample(sampler)")
        chosen = method_name(dist, method)
        if size is None and out is None and not any(map(np.iterable, parameters)):
            kind = arguments.result_dtype(dtype, dist.dtype)
            return from_python(dist, chosen, kind)(self.state, _scalars(dist, parameters, kind))
        with _keyed(self.state) as rng:
            return rng._draw(dist, parameters, size, method, dtype, out)

    def _choice(
        self,
        a: ArrayLike,
        size: Size,
        replace: bool,
        p: ArrayLike | None,
        axis: int,
        dtype: DTypeLike | None,
        out: Array | None,
    ) -> Any:
        if (
            size is None and out is None and (p is None or np.ndim(p) < 2)
        ):  # It ends in `_choose_few`.
            return super()._choice(a, None, True, p, axis, dtype, None)
        with _keyed(self.state) as rng:
            return rng._choice(a, size, replace, p, axis, dtype, out)

    def _choose_few(self, n: int, weights: Array | None, shape: Shape | None, count: int) -> int:
        if weights is None:
            return self._draw(INTEGERS, (0, n, 0), None, None, None, None)
        return _weighted_index(self.state, weights, n, total_of(weights, n))

    def _swap(self, x: object, axis: int, each: bool) -> int:
        with _keyed(self.state) as rng:
            return rng._swap(x, axis, each)

    def _permutation(self, x: ArrayLike, axis: int) -> Array:
        with _keyed(self.state) as rng:
            return rng._permutation(x, axis)

    def _permuted(self, x: ArrayLike, axis: int | None, out: Array | None) -> Array:
        with _keyed(self.state) as rng:
            return rng._permuted(x, axis, out)

    def _draw_vectors(
        self,
        distribution: VectorDistribution,
        parameters: tuple[object, ...],
        size: Size,
        method: str | None,
        dtype: DTypeLike | None,
        out: Array | None,
    ) -> Array:
        request = VectorRequest(distribution, parameters, size, method, dtype, out)
        if size is None and request.result.array.ndim == 1:
            return request.run_on(self.state)
        with _keyed(self.state) as rng:
            return request.run(rng._source, 1)

    def _normal_vectors(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size,
        check_valid: str,
        tol: float,
        method: str,
        dtype: DTypeLike,
        out: Array | None,
    ) -> Array:
        arguments.one_of("method", method, multivariate.FACTORISATIONS)
        arguments.one_of("check_valid", check_valid, multivariate.VALIDITY_CHECKS)
        allowed = math.inf if check_valid == "ignore" else tol
        given = *multivariate.mean_and_covariance(mean, cov), allowed
        return self._draw_vectors(NORMAL_VECTORS, given, size, None, dtype, out)


class ThreadStream(Stream):
    """Serves `fastrv.random` in compiled code, by NumPy's rules.

    Any illegal parameter raises, and a float will do for a count.
    """
