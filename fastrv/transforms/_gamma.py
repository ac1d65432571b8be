"""The gamma law and its ratios."""

from __future__ import annotations

from numpy.typing import ArrayLike

from fastrv._generator.transforming import Reals, Trial, apply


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
