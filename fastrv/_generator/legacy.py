"""`RandomState`: NumPy's legacy interface, as thin adapters over a `Generator`."""

import functools
import operator
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Size, shape_of
from fastrv._generator.bit_generator import TiledXoshiro, adopt
from fastrv._generator.generator import Generator
from fastrv._methods.hypergeometric import LEGACY_HYPERGEOMETRIC
from fastrv._methods.uniform import LEGACY_UNIFORM


def _engine(seed: Any) -> TiledXoshiro:
    """Return a new engine for a legacy seed: None, or one or more integers of 32 bits."""
    if seed is None:
        return TiledXoshiro()
    words = np.asarray(seed)
    if words.size == 0:
        raise ValueError("seed must be non-empty")
    if words.dtype.kind not in "iub" and not isinstance(seed, int):
        raise TypeError(f"seed must be an integer or a sequence of them, got {seed!r}")
    if (words.squeeze() if hasattr(seed, "squeeze") else words).ndim > 1:
        raise ValueError(f"seed must be 1-d, got shape {words.shape}")
    if words.min() < 0 or words.max() >= 2**32:
        raise ValueError(f"seed must be between 0 and 2**32 - 1, got {seed!r}")
    return TiledXoshiro(words.ravel().astype(np.uint32).tolist())


def _forward(method: Callable[..., Any]) -> Any:
    """Return a method of `Generator` as one of `RandomState`."""

    @functools.wraps(method)
    def forward(self: "RandomState", *args: Any, **named: Any) -> Any:
        return method(self._generator, *args, **named)

    return forward


class RandomState(np.random.RandomState):
    """A `numpy.random.RandomState` on fastrv's kernels, for code and libraries that need one.

    `RandomState(1)` draws the same stream as `default_rng(1)`.
    """

    __module__ = "fastrv.random"  # Pickles name the public place.

    def __init__(self, seed: Any = None) -> None:
        if isinstance(seed, type):
            raise ValueError(f"seed must be a seed or an instance of a BitGenerator, got {seed!r}")
        source = adopt(seed) if isinstance(seed, np.random.BitGenerator) else _engine(seed)
        super().__init__(source)
        self._generator = Generator(source)

    def seed(self, seed: Any = None) -> None:
        """Start again from a seed, or from fresh entropy."""
        self._generator.state = _engine(seed).state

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
        return self._generator.random(shape or None)

    def randn(self, *shape: int) -> Any:
        """Standard normals, in an array with these dimensions."""
        return self._generator.standard_normal(shape or None)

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
        return self._generator._draw(LEGACY_UNIFORM, (low, high), size, method, dtype, out)

    def randint(self, low: Any, high: Any = None, size: Size = None, dtype: Any = int) -> Any:
        """Integers in [low, high), or in [0, low) with no `high`."""
        if dtype is int:
            drawn = self._generator.integers(low, high, size)
            return drawn if drawn.ndim or size is not None else int(drawn)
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
        return self._generator._draw(
            LEGACY_HYPERGEOMETRIC, (ngood, nbad, nsample), size, method, dtype, out
        )

    def multinomial(self, n: ArrayLike, pvals: ArrayLike, size: Size = None, **more: Any) -> Any:
        """Counts of n trials over the categories of a 1-D `pvals`."""
        if np.ndim(pvals) != 1:
            raise (ValueError if np.ndim(pvals) else TypeError)("pvals must be a 1-d sequence")
        if np.size(pvals) == 0:
            return np.empty((*(() if size is None else shape_of(size)), 0), np.int64)
        return self._generator.multinomial(n, pvals, size, **more)

    def dirichlet(self, alpha: ArrayLike, size: Size = None, **more: Any) -> Any:
        """Points of the simplex, for a 1-D `alpha` > 0."""
        if np.ndim(alpha) > 1 or np.any(np.less_equal(alpha, 0)):
            raise ValueError("alpha must be 1-d and > 0")
        return self._generator.dirichlet(alpha, size, **more)

    def shuffle(self, x: Any) -> None:
        """Shuffle an array along its first axis, or a mutable sequence, in place."""
        self._generator._shuffle(x, 0)

    def permutation(self, x: Any) -> Any:
        """Return a shuffled copy of an array, or a shuffled `arange(x)` for an integer."""
        if not isinstance(x, int | np.integer) and np.ndim(x) == 0:
            raise IndexError("x must be an integer or at least 1-dimensional")
        return self._generator.permutation(x)

    random_sample = _forward(Generator.random)
    beta = _forward(Generator.beta)
    binomial = _forward(Generator.binomial)
    bytes = _forward(Generator.bytes)
    chisquare = _forward(Generator.chisquare)
    exponential = _forward(Generator.exponential)
    f = _forward(Generator.f)
    gamma = _forward(Generator.gamma)
    geometric = _forward(Generator.geometric)
    gumbel = _forward(Generator.gumbel)
    laplace = _forward(Generator.laplace)
    logistic = _forward(Generator.logistic)
    lognormal = _forward(Generator.lognormal)
    logseries = _forward(Generator.logseries)
    multivariate_normal = _forward(Generator.multivariate_normal)
    negative_binomial = _forward(Generator.negative_binomial)
    noncentral_chisquare = _forward(Generator.noncentral_chisquare)
    noncentral_f = _forward(Generator.noncentral_f)
    normal = _forward(Generator.normal)
    pareto = _forward(Generator.pareto)
    poisson = _forward(Generator.poisson)
    power = _forward(Generator.power)
    random = _forward(Generator.random)
    rayleigh = _forward(Generator.rayleigh)
    standard_cauchy = _forward(Generator.standard_cauchy)
    standard_exponential = _forward(Generator.standard_exponential)
    standard_gamma = _forward(Generator.standard_gamma)
    standard_normal = _forward(Generator.standard_normal)
    standard_t = _forward(Generator.standard_t)
    triangular = _forward(Generator.triangular)
    vonmises = _forward(Generator.vonmises)
    wald = _forward(Generator.wald)
    weibull = _forward(Generator.weibull)
    zipf = _forward(Generator.zipf)
