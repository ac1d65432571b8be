"""The gamma law, and those that are built from it."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Reals, Size
from fastrv._generator.core import Core
from fastrv._methods.beta import BETA, NONCENTRAL_F, F
from fastrv._methods.gamma import CHISQUARE, ERLANG, GAMMA, LOG_GAMMA, NONCENTRAL_CHISQUARE


class GammaLaws(Core):
    def standard_gamma(
        self,
        shape: ArrayLike,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Reals:
        """Gamma with scale 1."""
        return self._draw(GAMMA, (shape, 1.0), size, method, dtype, out)

    def gamma(
        self,
        shape: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Gamma with mean shape * scale."""
        return self._draw(GAMMA, (shape, scale), size, method, dtype, out)

    def log_gamma(
        self,
        shape: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """The logarithm of a gamma with scale 1, for shapes so small that the gamma underflows."""
        return self._draw(LOG_GAMMA, (shape,), size, method, dtype, out)

    def erlang(
        self,
        k: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """The sum of k exponentials, each with mean `scale`.

        Methods: "auto", which is "log_product" for scalar k up to 8 and "marsaglia_tsang"
        otherwise; "log_product", one log of a product of k uniforms, for k up to 100,000.
        """
        return self._draw(ERLANG, (k, scale), size, method, dtype, out)

    def chisquare(
        self,
        df: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Chi-square. Methods: "marsaglia_tsang"; "convolution", for whole df up to 100,000."""
        return self._draw(CHISQUARE, (df,), size, method, dtype, out)

    def noncentral_chisquare(
        self,
        df: ArrayLike,
        nonc: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Noncentral chi-square, with mean df + nonc."""
        return self._draw(NONCENTRAL_CHISQUARE, (df, nonc), size, method, dtype, out)

    def beta(
        self,
        a: ArrayLike,
        b: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Beta with mean a / (a + b).

        Methods: "gamma_ratio"; "rejection", under a rectangle of the mode's height, for a and b
        of at least 1 and c up to 10,000.
        """
        return self._draw(BETA, (a, b), size, method, dtype, out)

    def f(
        self,
        dfnum: ArrayLike,
        dfden: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Fisher's F."""
        return self._draw(F, (dfnum, dfden), size, method, dtype, out)

    def noncentral_f(
        self,
        dfnum: ArrayLike,
        dfden: ArrayLike,
        nonc: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """F with a noncentral numerator."""
        return self._draw(NONCENTRAL_F, (dfnum, dfden, nonc), size, method, dtype, out)
