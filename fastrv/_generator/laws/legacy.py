"""The methods of `RandomState` that differ from the generator's."""

import warnings
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Reals, Size, Wholes
from fastrv._generator.core import Core
from fastrv._methods.hypergeometric import LEGACY_HYPERGEOMETRIC
from fastrv._methods.integers import INTEGERS
from fastrv._methods.normal import GAUSSIAN
from fastrv._methods.uniform import LEGACY_UNIFORM, RANDOM

if TYPE_CHECKING:
    from fastrv._generator.draws import Draws


class LegacyLaws(Core):
    _generator: "Draws"

    @overload
    def rand(self) -> float: ...
    @overload
    def rand(self, length: int, /, *shape: int) -> NDArray[np.float64]: ...
    def rand(self, *shape: int) -> Reals:
        """Uniforms on [0, 1), in an array with these dimensions."""
        return self._draw(RANDOM, (), shape or None, None, None, None)

    @overload
    def randn(self) -> float: ...
    @overload
    def randn(self, length: int, /, *shape: int) -> NDArray[np.float64]: ...
    def randn(self, *shape: int) -> Reals:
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
    ) -> Reals:
        """Uniform between two bounds, which may come in either order."""
        return self._draw(LEGACY_UNIFORM, (low, high), size, method, dtype, out)

    def randint(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = int,
    ) -> Wholes:
        """Integers in [low, high), or in [0, low) with no `high`."""
        if dtype is int:
            bounds = (0, low, 0) if high is None else (low, high, 0)
            return self._draw(INTEGERS, bounds, size, None, np.int64, None)
        if not np.dtype(dtype).isnative:
            message = "Providing a dtype with a non-native byteorder is not supported"
            warnings.warn(message, DeprecationWarning, stacklevel=2)
            dtype = np.dtype(dtype).newbyteorder()
        return self._generator.integers(low, high, size, dtype)

    def random_integers(
        self, low: ArrayLike, high: ArrayLike | None = None, size: Size = None
    ) -> Wholes:
        """Integers in [low, high], or in [1, low]. Deprecated, as in NumPy."""
        low, high = (1, low) if high is None else (low, high)
        message = f"This function is deprecated. Please call randint({low}, {high} + 1) instead"
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        return self._generator.integers(low, int(high) + 1, size)  # type: ignore[arg-type]

    def tomaxint(self, size: Size = None) -> Wholes:
        """Integers from 0 to the largest int64."""
        return self.randint(0, 2**63, size)

    def choice(
        self, a: ArrayLike, size: Size = None, replace: bool = True, p: ArrayLike | None = None
    ) -> object:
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
    ) -> Wholes:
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
    ) -> Array:
        """Counts of n trials over the categories of a 1-D `pvals`."""
        return self._generator._multinomial(n, pvals, size, dtype, out, True)

    def dirichlet(
        self,
        alpha: ArrayLike,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Array:
        """Points of the simplex, for a 1-D `alpha` > 0."""
        return self._generator._dirichlet(alpha, size, dtype, out, True)

    def shuffle(self, x: object) -> None:
        """Shuffle an array along its first axis, or a mutable sequence, in place."""
        self._generator._swap(x, 0, False, None)

    def permutation(self, x: ArrayLike) -> Array:
        """Return a shuffled copy of an array, or a shuffled `arange(x)` for an integer."""
        if not isinstance(x, int | np.integer | list) and np.asarray(x).ndim == 0:
            raise IndexError("x must be an integer or at least 1-dimensional")
        return self._generator.permutation(x)
