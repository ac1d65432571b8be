"""The continuous univariate methods of `Generator`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Size
from fastrv._generator.core import Core
from fastrv._methods.angular import CAUCHY, STUDENT, VONMISES
from fastrv._methods.beta import BETA, NONCENTRAL_F, F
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
from fastrv._methods.gamma import CHISQUARE, ERLANG, GAMMA, LOG_GAMMA, NONCENTRAL_CHISQUARE
from fastrv._methods.normal import GAUSSIAN, HALF_NORMAL, LOGNORMAL, WALD
from fastrv._methods.truncated import TRUNCATED_NORMAL
from fastrv._methods.uniform import RANDOM, TRIANGULAR, UNIFORM


class Continuous(Core):
    def random(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Any:
        """Uniform on [0, 1): a multiple of 2**-53, or of 2**-24 in float32."""
        return self._draw(RANDOM, (), size, method, dtype, out)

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
        """Uniform on [low, high)."""
        return self._draw(UNIFORM, (low, high), size, method, dtype, out)

    def triangular(
        self,
        left: ArrayLike,
        mode: ArrayLike,
        right: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Any:
        """Triangular on [left, right].

        Methods: "inversion"; "convolution", the sum of two uniforms, for a mode that is midway.
        """
        return self._draw(TRIANGULAR, (left, mode, right), size, method, dtype, out)

    def standard_normal(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
        """Inverse Gaussian, with variance mean**3 / scale."""
        return self._draw(WALD, (mean, scale), size, method, dtype, out)

    def standard_exponential(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        method: str | None = None,
        out: Array | None = None,
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
        """Logistic with median `loc`."""
        return self._draw(LOGISTIC, (loc, scale), size, method, dtype, out)

    def standard_gamma(
        self,
        shape: ArrayLike,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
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
    ) -> Any:
        """F with a noncentral numerator."""
        return self._draw(NONCENTRAL_F, (dfnum, dfden, nonc), size, method, dtype, out)

    def standard_t(
        self,
        df: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Any:
        """Student's t. An infinite `df` gives the normal."""
        return self._draw(STUDENT, (df,), size, method, dtype, out)

    def standard_cauchy(
        self,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Any:
        """Cauchy with median 0. Methods: "inversion"; "ratio", of two normals."""
        return self._draw(CAUCHY, (), size, method, dtype, out)

    def vonmises(
        self,
        mu: ArrayLike,
        kappa: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Any:
        """Von Mises on [-pi, pi], with mode `mu` and concentration `kappa`."""
        return self._draw(VONMISES, (mu, kappa), size, method, dtype, out)
