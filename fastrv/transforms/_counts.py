"""Laws on the integers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.elementwise import elementwise
from fastrv._generator import arguments
from fastrv._generator.data import uniforms
from fastrv._generator.transforming import Counts, apply
from fastrv._methods import piecewise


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
