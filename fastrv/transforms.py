"""The generator's own kernels, on uniforms that you bring: quasi-random, antithetic or by hand.

`u` holds values in [0, 1], and broadcasts against the parameters. A method that takes several
uniforms for one value reads them along the last axis of `u`. One that rejects returns
(value, accepted). One that starts from normals takes them as `z`.
"""

from __future__ import annotations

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
    """Return quantiles of the uniform distribution on [low, high].

    The value is::

        low + (high - low) u

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    low : float or array_like
        The lower end; 0 by default.
    high : float or array_like
        The upper end, at least `low`; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.uniform([0.1, 0.5, 0.9], 75, 100).round(3)
    array([77.5, 87.5, 97.5])
    """
    return apply("uniform", "inversion", u, low, high)


def triangular(
    u: ArrayLike, left: ArrayLike, mode: ArrayLike, right: ArrayLike, *, method: str = "inversion"
) -> Reals:
    """Return quantiles of the triangular distribution.

    Below the mode, the value is::

        left + sqrt(u (right - left) (mode - left))

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    left, mode, right : float or array_like
        The ends and the peak, in order, with left < right.
    method : str, optional
        "inversion", the default; or "convolution", the scaled sum of two uniforms along the last
        axis, for a mode that is midway.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.triangular([0.1, 0.5, 0.9], 0, 1, 4).round(3)
    array([0.632, 1.551, 2.905])
    """
    return apply("triangular", method, u, left, mode, right)


def exponential(u: ArrayLike, scale: ArrayLike = 1.0) -> Reals:
    """Return quantiles of the exponential distribution.

    The value is::

        -scale log(1 - u)

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    scale : float or array_like
        The mean, which is 1 / rate. At least 0; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.exponential([0.1, 0.5, 0.9], 2).round(3)
    array([0.211, 1.386, 4.605])
    """
    return apply("exponential", "inversion", u, scale)


def weibull(u: ArrayLike, a: ArrayLike) -> Reals:
    """Return quantiles of the Weibull distribution with scale 1.

    The value is::

        (-log(1 - u))**(1 / a)

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    a : float or array_like
        The shape, at least 0.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.weibull([0.1, 0.5, 0.9], 2).round(3)
    array([0.325, 0.833, 1.517])
    """
    return apply("weibull", "inversion", u, a)


def pareto(u: ArrayLike, a: ArrayLike) -> Reals:
    """Return quantiles of the Lomax distribution, which is Pareto's shifted to start at 0.

    The value is::

        (1 - u)**(-1 / a) - 1

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    a : float or array_like
        The tail's exponent, above 0.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.pareto([0.1, 0.5, 0.9], 1).round(3)
    array([0.111, 1.   , 9.   ])
    """
    return apply("pareto", "inversion", u, a)


def power(u: ArrayLike, a: ArrayLike) -> Reals:
    """Return quantiles of the power distribution on [0, 1].

    The value is::

        u**(1 / a)

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    a : float or array_like
        The exponent of the cdf, above 0.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.power([0.1, 0.5, 0.9], 2).round(3)
    array([0.316, 0.707, 0.949])
    """
    return apply("power", "inversion", u, a)


def rayleigh(u: ArrayLike, scale: ArrayLike = 1.0) -> Reals:
    """Return quantiles of the Rayleigh distribution.

    The value is::

        scale sqrt(-2 log(1 - u))

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    scale : float or array_like
        The mode. At least 0; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.rayleigh([0.1, 0.5, 0.9]).round(3)
    array([0.459, 1.177, 2.146])
    """
    return apply("rayleigh", "inversion", u, scale)


def gumbel(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Reals:
    """Return quantiles of the Gumbel distribution.

    The value is::

        loc - scale log(-log(u))

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    loc : float or array_like
        The location; 0 by default.
    scale : float or array_like
        At least 0; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.gumbel([0.1, 0.5, 0.9]).round(3)
    array([-0.834,  0.367,  2.25 ])
    """
    return apply("gumbel", "inversion", u, loc, scale)


def laplace(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Reals:
    """Return quantiles of the Laplace distribution.

    The value is symmetric about `loc`. For u up to 1/2 it is::

        loc + scale log(2 u)

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    loc : float or array_like
        The location; 0 by default.
    scale : float or array_like
        At least 0; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.laplace([0.1, 0.5, 0.9], 10).round(3)
    array([ 8.391, 10.   , 11.609])
    """
    return apply("laplace", "inversion", u, loc, scale)


def logistic(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Reals:
    """Return quantiles of the logistic distribution.

    The value is::

        loc + scale log(u / (1 - u))

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    loc : float or array_like
        The location; 0 by default.
    scale : float or array_like
        At least 0; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.logistic([0.1, 0.5, 0.9], 10).round(3)
    array([ 7.803, 10.   , 12.197])
    """
    return apply("logistic", "inversion", u, loc, scale)


def standard_cauchy(u: ArrayLike, *, method: str = "inversion") -> Reals | Trial:
    """Return quantiles of the Cauchy distribution.

    The value is::

        tan(pi (u - 1/2))

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    method : str, optional
        "inversion", the default. "ratio" takes two normals along the last axis, and returns their
        ratio with whether the divisor is other than 0.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.standard_cauchy([0.25, 0.75, 0.9]).round(3)
    array([-1.   ,  1.   ,  3.078])
    """
    return apply("standard_cauchy", method, u)


def box_muller(u1: ArrayLike, u2: ArrayLike) -> tuple[Reals, Reals]:
    """Turn two uniforms into two independent standard normals.

    With R = sqrt(-2 log(u1)), they are::

        R cos(2 pi u2), R sin(2 pi u2)

    Parameters
    ----------
    u1, u2 : float or array_like
        Uniforms in [0, 1].

    Returns
    -------
    z1 : float or ndarray
    z2 : float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.box_muller(0.1758, 0.1489)
    (np.float64(1.1063973515923988), np.float64(1.5009002258149762))
    """
    first, second = elementwise(_box_muller, np.float64, np.float64)(
        uniforms(u1, "u1"), uniforms(u2, "u2")
    )
    return first[()], second[()]


def normal(
    u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, method: str = "inversion"
) -> Reals | Trial:
    """Return quantiles of the normal distribution.

    With Phi the standard normal cdf, the value x has::

        Phi((x - loc) / scale) = u

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    loc : float or array_like
        The mean; 0 by default.
    scale : float or array_like
        The standard deviation. At least 0; 1 by default.
    method : str, optional
        "inversion", the default; or the approximations "approx_power", "approx_rational" and
        "approx_clt", which takes twelve uniforms along the last axis. "rejection" takes three, for
        the size, the test and the sign, and returns the value with whether it is accepted.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.normal([0.025, 0.5, 0.975], 100, 15).round(3)
    array([ 70.601, 100.   , 129.399])
    """
    known = "inversion", "rejection", "approx_power", "approx_rational", "approx_clt"
    return apply("normal", method, u, loc, scale, known=known)


def half_normal(u: ArrayLike, scale: ArrayLike = 1.0) -> Trial:
    """Run one trial for the absolute value of a normal, under an exponential envelope.

    With Y = -log(1 - u[0]), the value scale * Y is accepted if::

        u[1] <= exp(-(Y - 1)**2 / 2)

    Parameters
    ----------
    u : array_like
        Uniforms in [0, 1], with two along the last axis.
    scale : float or array_like
        The normal's standard deviation. At least 0; 1 by default.

    Returns
    -------
    value : float or ndarray
    accepted : bool or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.half_normal([[0.5, 0.9], [0.99, 0.9]])
    (array([0.69314718, 4.60517019]), array([ True, False]))
    """
    return apply("half_normal", "rejection", u, scale)


def beta(u: ArrayLike, a: ArrayLike, b: ArrayLike) -> Trial:
    """Run one trial for the beta distribution, under a rectangle.

    With f the density, the value u[0] is accepted if::

        u[1] <= f(u[0]) / f(mode)

    Parameters
    ----------
    u : array_like
        Uniforms in [0, 1], with two along the last axis.
    a, b : float or array_like
        The shapes, at least 1, with an expected trial count of at most 10,000.

    Returns
    -------
    value : float or ndarray
    accepted : bool or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.beta([[0.25, 0.13], [0.25, 0.9]], 4, 3)
    (array([0.25, 0.25]), array([ True, False]))
    """
    return apply("beta", "rejection", u, a, b)


def erlang(u: ArrayLike, k: ArrayLike, scale: ArrayLike = 1.0) -> Reals:
    """Return the sum of k exponentials, by one logarithm.

    The value is::

        -scale log(u[0] ... u[k - 1])

    Parameters
    ----------
    u : array_like
        Uniforms in [0, 1], with at least k along the last axis.
    k : int or array_like
        The number of stages, from 1 to 100,000.
    scale : float or array_like
        The mean of one. At least 0; 1 by default.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast, or `u` is too short.

    Examples
    --------
    >>> fastrv.transforms.erlang([[0.9, 0.8], [0.2, 0.3]], 2).round(3)
    array([0.329, 2.813])
    """
    return apply("erlang", "log_product", u, k, scale)


def chisquare(z: ArrayLike, df: ArrayLike) -> Reals:
    """Return a chi-square from standard normals.

    The value is::

        z[0]**2 + ... + z[df - 1]**2

    Parameters
    ----------
    z : array_like
        Normals, with at least df along the last axis.
    df : int or array_like
        The degrees of freedom, from 1 to 100,000.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast, or `z` is too short.

    Examples
    --------
    >>> fastrv.transforms.chisquare([[1, 2], [3, 4]], 2).round(3)
    array([ 5., 25.])
    """
    return apply("chisquare", "convolution", z, df)


def bernoulli(u: ArrayLike, p: ArrayLike) -> Counts:
    """Return quantiles of the Bernoulli distribution: 0 if u <= 1 - p, and otherwise 1.

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    p : float or array_like
        The probability of 1, in [0, 1].

    Returns
    -------
    int or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.bernoulli([0.1, 0.5, 0.9], 0.3)
    array([0, 0, 1])
    """
    return apply("bernoulli", "inversion", u, p)


def discrete_uniform(u: ArrayLike, n: int) -> Counts:
    """Return quantiles of the uniform distribution on the integers 1 to n.

    Above u = 0, the value is::

        ceil(n u)

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    n : int
        From 1 to 2**53.

    Returns
    -------
    int or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.discrete_uniform([0.1, 0.5, 0.9], 6)
    array([1, 3, 6])
    """
    n = arguments.whole_number("n", n, 1, 2**53)
    return elementwise(piecewise.rank, np.int64)(uniforms(u), n)[()] + 1


def geometric(u: ArrayLike, p: ArrayLike, *, method: str = "inversion") -> Counts:
    """Return quantiles of the geometric distribution, which starts at 1.

    Above u = 0, the value is::

        ceil(log(1 - u) / log(1 - p))

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    p : float or array_like
        The probability of a success, in (0, 1].
    method : str, optional
        "inversion", the default; or "trials", which counts uniforms along the last axis until one
        is at most p.

    Returns
    -------
    int or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.geometric([0.1, 0.5, 0.9], 0.25)
    array([1, 3, 9])
    """
    return apply("geometric", method, u, p)


def binomial(u: ArrayLike, n: ArrayLike, p: ArrayLike) -> Counts:
    """Return a binomial count: how many of n uniforms are at most p.

    Parameters
    ----------
    u : array_like
        Uniforms in [0, 1], with at least n along the last axis.
    n : int or array_like
        The number of trials, from 0 to 100,000.
    p : float or array_like
        The probability of a success, in [0, 1].

    Returns
    -------
    int or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast, or `u` is too short.

    Examples
    --------
    >>> fastrv.transforms.binomial([[0.1, 0.5, 0.9], [0.2, 0.1, 0.3]], 3, 0.4)
    array([1, 3])
    """
    return apply("binomial", "convolution", u, n, p)


def negative_binomial(u: ArrayLike, n: ArrayLike, p: ArrayLike) -> Counts:
    """Return the failures before the n-th success: the sum of n geometrics, less n.

    Parameters
    ----------
    u : array_like
        Uniforms in [0, 1], with at least n along the last axis.
    n : int or array_like
        The number of successes, from 1 to 100,000.
    p : float or array_like
        The probability of a success, in (0, 1].

    Returns
    -------
    int or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast, or `u` is too short.

    Examples
    --------
    >>> fastrv.transforms.negative_binomial([[0.1, 0.5], [0.9, 0.99]], 2, 0.25)
    array([ 2, 24])
    """
    return apply("negative_binomial", "convolution", u, n, p)


def poisson(u: ArrayLike, lam: ArrayLike = 1.0, *, method: str = "inversion") -> Counts:
    """Return quantiles of the Poisson distribution: the least k whose cdf reaches u.

    Parameters
    ----------
    u : float or array_like
        Uniforms in [0, 1].
    lam : float or array_like
        The mean, from 0 to 100,000; 1 by default.
    method : str, optional
        "inversion", the default; "product", which multiplies uniforms along the last axis until
        they fall below exp(-lam); or the approximation "approx_normal", which takes one normal.

    Returns
    -------
    int or ndarray

    Raises
    ------
    ValueError
        If an argument is outside its range, or the shapes do not broadcast.

    Examples
    --------
    >>> fastrv.transforms.poisson([0.1, 0.5, 0.9], 4)
    array([2, 4, 7])
    """
    return apply("poisson", method, u, lam, known=("inversion", "product", "approx_normal"))
