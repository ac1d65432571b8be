"""The generator's own kernels, on uniforms that you bring: quasi-random, antithetic or by hand.

`u` holds values in [0, 1], and broadcasts against the parameters. A method that takes several
uniforms for one value reads them along the last axis of `u`. One that rejects returns
(value, accepted). One that starts from normals takes them as `z`.
"""

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.elementwise import elementwise
from fastrv._generator import arguments
from fastrv._generator.data import uniforms
from fastrv._generator.transforming import Counts, Reals, Trial, apply
from fastrv._math.box_muller import box_muller as _box_muller
from fastrv._methods import piecewise

__all__ = [
    "bernoulli",
    "beta",
    "binomial",
    "box_muller",
    "chisquare",
    "discrete_uniform",
    "erlang",
    "exponential",
    "geometric",
    "gumbel",
    "half_normal",
    "laplace",
    "logistic",
    "negative_binomial",
    "normal",
    "pareto",
    "poisson",
    "power",
    "rayleigh",
    "standard_cauchy",
    "triangular",
    "uniform",
    "weibull",
]


def uniform(u: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = 1.0) -> Reals:
    """low + (high - low) u."""
    return apply("uniform", "inversion", u, low, high)


def triangular(
    u: ArrayLike, left: ArrayLike, mode: ArrayLike, right: ArrayLike, *, method: str = "inversion"
) -> Reals:
    """The quantile, or with "convolution" the scaled sum of two uniforms."""
    return apply("triangular", method, u, left, mode, right)


def exponential(u: ArrayLike, scale: ArrayLike = 1.0) -> Reals:
    """-scale log(1 - u); the rate is 1 / scale."""
    return apply("exponential", "inversion", u, scale)


def weibull(u: ArrayLike, a: ArrayLike) -> Reals:
    """(-log(1 - u)) ** (1 / a)."""
    return apply("weibull", "inversion", u, a)


def pareto(u: ArrayLike, a: ArrayLike) -> Reals:
    """(1 - u) ** (-1 / a) - 1."""
    return apply("pareto", "inversion", u, a)


def power(u: ArrayLike, a: ArrayLike) -> Reals:
    """u ** (1 / a)."""
    return apply("power", "inversion", u, a)


def rayleigh(u: ArrayLike, scale: ArrayLike = 1.0) -> Reals:
    """scale sqrt(-2 log(1 - u))."""
    return apply("rayleigh", "inversion", u, scale)


def gumbel(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Reals:
    """loc - scale log(-log u)."""
    return apply("gumbel", "inversion", u, loc, scale)


def laplace(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Reals:
    """The Laplace quantile."""
    return apply("laplace", "inversion", u, loc, scale)


def logistic(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Reals:
    """loc + scale log(u / (1 - u))."""
    return apply("logistic", "inversion", u, loc, scale)


def standard_cauchy(u: ArrayLike, *, method: str = "inversion") -> Reals | Trial:
    """tan(pi (u - 1/2)). "ratio" takes two normals, and rejects a zero divisor."""
    return apply("standard_cauchy", method, u)


def box_muller(u1: ArrayLike, u2: ArrayLike) -> tuple[Reals, Reals]:
    """R cos(2 pi u2) and R sin(2 pi u2), with R = sqrt(-2 log u1)."""
    first, second = elementwise(_box_muller, np.float64, np.float64)(
        uniforms(u1, "u1"), uniforms(u2, "u2")
    )
    return first[()], second[()]


def normal(
    u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, method: str = "inversion"
) -> Reals | Trial:
    """The quantile. "rejection" takes three uniforms (size, test, sign), "approx_clt" twelve."""
    known = "inversion", "rejection", "approx_power", "approx_rational", "approx_clt"
    return apply("normal", method, u, loc, scale, known=known)


def half_normal(u: ArrayLike, scale: ArrayLike = 1.0) -> Trial:
    """One trial on two uniforms: Y = -log(1 - u1), accepted if u2 <= exp(-(Y - 1)**2 / 2)."""
    return apply("half_normal", "rejection", u, scale)


def beta(u: ArrayLike, a: ArrayLike, b: ArrayLike) -> Trial:
    """One trial on two uniforms: Y = u1, accepted if u2 <= f(Y) / f(mode)."""
    return apply("beta", "rejection", u, a, b)


def erlang(u: ArrayLike, k: ArrayLike, scale: ArrayLike = 1.0) -> Reals:
    """-scale log(u1 ... uk), with one logarithm."""
    return apply("erlang", "log_product", u, k, scale)


def chisquare(z: ArrayLike, df: ArrayLike) -> Reals:
    """The sum of df squared normals."""
    return apply("chisquare", "convolution", z, df)


def bernoulli(u: ArrayLike, p: ArrayLike) -> Counts:
    """0 if u <= 1 - p, and otherwise 1."""
    return apply("bernoulli", "inversion", u, p)


def discrete_uniform(u: ArrayLike, n: int) -> Counts:
    """ceil(n u), on 1 to n."""
    n = arguments.whole_number("n", n, 1, 2**53)
    return elementwise(piecewise.rank, np.int64)(uniforms(u), n)[()] + 1


def geometric(u: ArrayLike, p: ArrayLike, *, method: str = "inversion") -> Counts:
    """ceil(log(1 - u) / log(1 - p)). "trials" counts uniforms until one is <= p."""
    return apply("geometric", method, u, p)


def binomial(u: ArrayLike, n: ArrayLike, p: ArrayLike) -> Counts:
    """How many of n uniforms are <= p."""
    return apply("binomial", "convolution", u, n, p)


def negative_binomial(u: ArrayLike, n: ArrayLike, p: ArrayLike) -> Counts:
    """The sum of n geometrics, less n: the failures, as NumPy counts."""
    return apply("negative_binomial", "convolution", u, n, p)


def poisson(u: ArrayLike, lam: ArrayLike = 1.0, *, method: str = "inversion") -> Counts:
    """The quantile. "product" multiplies uniforms; "approx_normal" takes one normal."""
    return apply("poisson", method, u, lam, known=("inversion", "product", "approx_normal"))
