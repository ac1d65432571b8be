"""`RandomState`: NumPy's legacy interface, as thin adapters over a `Generator`."""

import operator
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers import counter
from fastrv._drivers.task import Array
from fastrv._generator.arguments import Size
from fastrv._generator.bit_generator import TiledXoshiro, adopt
from fastrv._generator.core import Core
from fastrv._generator.generator import Generator
from fastrv._methods.hypergeometric import LEGACY_HYPERGEOMETRIC
from fastrv._methods.integers import INTEGERS
from fastrv._methods.normal import GAUSSIAN
from fastrv._methods.uniform import LEGACY_UNIFORM, RANDOM


def _words(seed: Any) -> Array:
    """Return a legacy seed, one or more integers of 32 bits, as a contiguous row of int64."""
    words = np.asarray(seed)
    if words.ndim == 0 and words.dtype.kind in "iu" and 0 <= int(words) < 2**32:
        return np.array([int(words)], np.int64)
    if words.size == 0:
        raise ValueError("seed must be non-empty")
    if words.dtype.kind not in "iub" and not isinstance(seed, int):
        raise TypeError(f"seed must be an integer or a sequence of them, got {seed!r}")
    if (words.squeeze() if hasattr(seed, "squeeze") else words).ndim > 1:
        raise ValueError(f"seed must be 1-d, got shape {words.shape}")
    listed = words.ravel().tolist()
    if min(listed) < 0 or max(listed) >= 2**32:
        raise ValueError(f"seed must be between 0 and 2**32 - 1, got {seed!r}")
    return words.ravel().astype(np.int64)


def _borrowed(method: Callable[..., Any]) -> Any:
    """Return a method of `Generator` as it is, for a type checker to accept in `RandomState`."""
    return method


class RandomState(Core, np.random.RandomState):
    """A `numpy.random.RandomState` on fastrv's kernels, for code and libraries that need one.

    `RandomState(1)` draws the same stream as `default_rng(1)`.
    """

    __module__ = "fastrv.random"  # Pickles name the public place.

    def __init__(self, seed: Any = None) -> None:
        if isinstance(seed, type):
            raise ValueError(f"seed must be a seed or an instance of a BitGenerator, got {seed!r}")
        if isinstance(seed, np.random.BitGenerator):
            source = adopt(seed)
        else:
            source = TiledXoshiro(None if seed is None else _words(seed).tolist())
        super().__init__(source)
        self._generator = Generator(source)
        self._attach(source._source, None)

    def seed(self, seed: Any = None) -> None:
        """Start again from a seed, or from fresh entropy."""
        words = _words(np.frombuffer(os.urandom(16), np.uint32) if seed is None else seed)
        with self._generator._engine.lock:
            counter.seed(self._counter, words, words.size)

    def get_state(self, legacy: bool = True) -> Any:
        """Return the state, in the form of NumPy's tuple or, without `legacy`, as a dict.

        The tuple's array holds the key's three words, the position's two, and the format version.
        """
        state = self._generator.state
        if not legacy:
            return {**state, "has_gauss": 0, "gauss": 0.0}
        high, low = divmod(state["state"]["position"], 2**32)
        words = np.array([*state["state"]["key"], low, high, state["version"]], np.uint32)
        return state["bit_generator"], words, 0, 0, 0.0

    def set_state(self, state: Any) -> None:
        """Restore what `get_state` returned."""
        if isinstance(state, tuple | list):
            if np.shape(state[1]) != (6,) or len(state) < 3:
                raise ValueError(
                    "state must come from fastrv's get_state; NumPy's is another engine's"
                )
            *key, low, high, version = map(operator.index, state[1])
            inner = {"key": key, "position": high << 32 | low}
            state = {"bit_generator": state[0], "version": version, "state": inner}
        elif not isinstance(state, Mapping):
            raise TypeError(f"state must be a dict or a tuple, not {type(state).__name__}")
        self._generator.state = state

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._generator.bit_generator,)

    def rand(self, *shape: int) -> Any:
        """Uniforms on [0, 1), in an array with these dimensions."""
        return self._draw(RANDOM, (), shape or None, None, None, None)

    def randn(self, *shape: int) -> Any:
        """Standard normals, in an array with these dimensions."""
        return self._draw(GAUSSIAN, (0.0, 1.0), shape or None, None, None, None)

    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Any:
        """Uniform between two bounds, which may come in either order."""
        return self._draw(LEGACY_UNIFORM, (low, high), size, method, dtype, out)

    def randint(self, low: Any, high: Any = None, size: Size = None, dtype: Any = int) -> Any:
        """Integers in [low, high), or in [0, low) with no `high`."""
        if dtype is int:
            bounds = (0, low, 0) if high is None else (low, high, 0)
            return self._draw(INTEGERS, bounds, size, None, np.int64, None)
        if not np.dtype(dtype).isnative:
            message = "Providing a dtype with a non-native byteorder is not supported"
            warnings.warn(message, DeprecationWarning, stacklevel=2)
            dtype = np.dtype(dtype).newbyteorder()
        return self._generator.integers(low, high, size, dtype)

    def random_integers(self, low: Any, high: Any = None, size: Size = None) -> Any:
        """Integers in [low, high], or in [1, low]. Deprecated, as in NumPy."""
        low, high = (1, low) if high is None else (low, high)
        message = f"This function is deprecated. Please call randint({low}, {high} + 1) instead"
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        return self._generator.integers(low, int(high) + 1, size)

    def tomaxint(self, size: Size = None) -> Any:
        """Integers from 0 to the largest int64."""
        return self.randint(0, 2**63, size)

    def choice(self, a: Any, size: Size = None, replace: bool = True, p: Any = None) -> Any:
        """Draw items of a 1-D array, or of `arange(a)`."""
        items = np.asarray(a)
        if items.ndim > 1:
            raise ValueError(f"a must be 1-dimensional, got shape {items.shape}")
        return self._generator.choice(items, size, replace, p)

    def hypergeometric(
        self,
        ngood: ArrayLike,
        nbad: ArrayLike,
        nsample: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Any:
        """Good items among `nsample`, at least 1, that are drawn without replacement."""
        return self._draw(LEGACY_HYPERGEOMETRIC, (ngood, nbad, nsample), size, method, dtype, out)

    def multinomial(
        self,
        n: ArrayLike,
        pvals: ArrayLike,
        size: Size = None,
        *,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Any:
        """Counts of n trials over the categories of a 1-D `pvals`."""
        return self._generator._multinomial(n, pvals, size, dtype, out, True)

    def dirichlet(
        self,
        alpha: ArrayLike,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Any:
        """Points of the simplex, for a 1-D `alpha` > 0."""
        return self._generator._dirichlet(alpha, size, dtype, out, True)

    def shuffle(self, x: Any) -> None:
        """Shuffle an array along its first axis, or a mutable sequence, in place."""
        self._generator._swap(x, 0, False, None)

    def permutation(self, x: Any) -> Any:
        """Return a shuffled copy of an array, or a shuffled `arange(x)` for an integer."""
        if not isinstance(x, int | np.integer | list) and np.asarray(x).ndim == 0:
            raise IndexError("x must be an integer or at least 1-dimensional")
        return self._generator.permutation(x)

    # These need only what `Core` has.
    random_sample = _borrowed(Generator.random)
    beta = _borrowed(Generator.beta)
    binomial = _borrowed(Generator.binomial)
    bytes = _borrowed(Generator.bytes)
    chisquare = _borrowed(Generator.chisquare)
    exponential = _borrowed(Generator.exponential)
    f = _borrowed(Generator.f)
    gamma = _borrowed(Generator.gamma)
    geometric = _borrowed(Generator.geometric)
    gumbel = _borrowed(Generator.gumbel)
    laplace = _borrowed(Generator.laplace)
    logistic = _borrowed(Generator.logistic)
    lognormal = _borrowed(Generator.lognormal)
    logseries = _borrowed(Generator.logseries)
    multivariate_normal = _borrowed(Generator.multivariate_normal)
    _normal_vectors = _borrowed(Generator._normal_vectors)
    negative_binomial = _borrowed(Generator.negative_binomial)
    noncentral_chisquare = _borrowed(Generator.noncentral_chisquare)
    noncentral_f = _borrowed(Generator.noncentral_f)
    normal = _borrowed(Generator.normal)
    pareto = _borrowed(Generator.pareto)
    poisson = _borrowed(Generator.poisson)
    power = _borrowed(Generator.power)
    random = _borrowed(Generator.random)
    rayleigh = _borrowed(Generator.rayleigh)
    standard_cauchy = _borrowed(Generator.standard_cauchy)
    standard_exponential = _borrowed(Generator.standard_exponential)
    standard_gamma = _borrowed(Generator.standard_gamma)
    standard_normal = _borrowed(Generator.standard_normal)
    standard_t = _borrowed(Generator.standard_t)
    triangular = _borrowed(Generator.triangular)
    vonmises = _borrowed(Generator.vonmises)
    wald = _borrowed(Generator.wald)
    weibull = _borrowed(Generator.weibull)
    zipf = _borrowed(Generator.zipf)
