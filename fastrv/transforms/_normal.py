"""The normal law and its near kin."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.elementwise import elementwise
from fastrv._generator.data import uniforms
from fastrv._generator.transforming import Reals, Trial, apply
from fastrv._math.box_muller import box_muller as _box_muller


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
