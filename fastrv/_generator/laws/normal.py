"""The normal law and its near kin."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Reals, Size
from fastrv._generator.core import Core
from fastrv._methods.normal import GAUSSIAN, HALF_NORMAL, LOGNORMAL, WALD
from fastrv._methods.truncated import TRUNCATED_NORMAL


class NormalLaws(Core):
    def standard_normal(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Reals:
        """Normal with mean 0 and standard deviation 1. See `normal` for the methods."""
        return self._draw(GAUSSIAN, (0.0, 1.0), size, method, dtype, out)

    def normal(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Normal with mean `loc` and standard deviation `scale`.

        Exact methods: "box_muller", which uses both outputs of a pair; "inversion"; "rejection",
        from an exponential envelope with c = 1.3155.

        Approximate methods, with the largest error of their cdf: "approx_power", 1.0e-3, with no
        tail past 5.06; "approx_rational", 1.7e-4, and 4.5e-4 in the quantile; "approx_clt", 2.3e-3,
        with no tail past 6.
        """
        return self._draw(GAUSSIAN, (loc, scale), size, method, dtype, out)

    def half_normal(
        self,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """The absolute value of a normal with mean 0. Methods: "box_muller", "rejection"."""
        return self._draw(HALF_NORMAL, (scale,), size, method, dtype, out)

    def truncated_normal(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        low: ArrayLike = -math.inf,
        high: ArrayLike = math.inf,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """A normal, given that it lies in [low, high], in the variable's own units."""
        return self._draw(TRUNCATED_NORMAL, (loc, scale, low, high), size, method, dtype, out)

    def lognormal(
        self,
        mean: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """The exponential of a normal with this mean and standard deviation."""
        return self._draw(LOGNORMAL, (mean, sigma), size, method, dtype, out)

    def wald(
        self,
        mean: ArrayLike,
        scale: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Inverse Gaussian, with variance mean**3 / scale."""
        return self._draw(WALD, (mean, scale), size, method, dtype, out)
