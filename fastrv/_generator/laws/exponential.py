"""The exponential, and the laws whose quantile is a closed form of it or of a logarithm."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Reals, Size
from fastrv._generator.core import Core
from fastrv._methods.exponential import (
    EXPONENTIAL,
    GUMBEL,
    LAPLACE,
    LOGISTIC,
    PARETO,
    POWER,
    RAYLEIGH,
    WEIBULL,
)


class ExponentialLaws(Core):
    def standard_exponential(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        method: str | None = None,
        out: Array | None = None,
    ) -> Reals:
        """Exponential with mean 1. NumPy's methods "zig" and "inv" both mean "inversion"."""
        return self._draw(EXPONENTIAL, (1.0,), size, method, dtype, out)

    def exponential(
        self,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Exponential with mean `scale`, by inversion."""
        return self._draw(EXPONENTIAL, (scale,), size, method, dtype, out)

    def weibull(
        self,
        a: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Weibull with shape `a` and scale 1."""
        return self._draw(WEIBULL, (a,), size, method, dtype, out)

    def pareto(
        self,
        a: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Lomax, as in NumPy: P(X > x) = (1 + x)**-a."""
        return self._draw(PARETO, (a,), size, method, dtype, out)

    def power(
        self,
        a: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """The law on [0, 1] with cdf x**a."""
        return self._draw(POWER, (a,), size, method, dtype, out)

    def rayleigh(
        self,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Rayleigh with mode `scale`."""
        return self._draw(RAYLEIGH, (scale,), size, method, dtype, out)

    def gumbel(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Gumbel, the law of maxima, with mode `loc`."""
        return self._draw(GUMBEL, (loc, scale), size, method, dtype, out)

    def laplace(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Laplace, the double exponential."""
        return self._draw(LAPLACE, (loc, scale), size, method, dtype, out)

    def logistic(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Logistic with median `loc`."""
        return self._draw(LOGISTIC, (loc, scale), size, method, dtype, out)
