"""Brownian, geometric Brownian and Ornstein-Uhlenbeck paths.

Each is the exact recurrence x' = keep x + shift + spread z over the steps between the times.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._compiler.compile import routine
from fastrv._compiler.primitives import fma
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._generator import arguments, data
from fastrv._generator.arguments import Doubles, Size
from fastrv._generator.generator import Seed
from fastrv._generator.multivariate import mix
from fastrv._math.explog import exp, expm1
from fastrv._methods.normal import GAUSSIAN
from fastrv._samplers.correlation import checked_correlation, factor_of
from fastrv.processes._paths import fill_paths


@routine
def _recur(z: Array, keep: Array, shift: Array, spread: Array, last: Array, out: Array) -> None:
    for i in range(z.shape[0]):
        for k in range(z.shape[2]):
            x = last[i, k]
            for j in range(z.shape[1]):
                out[i, j, k] = x = fma(keep[j, k], x, fma(spread[j, k], z[i, j, k], shift[j, k]))
            last[i, k] = x


def _components(
    correlation: Any, **given: Any
) -> tuple[tuple[int, ...], list[Array], Array | None]:
    """Return the shape of one point of a path, the parameters in that shape, and the factor."""
    factor = None if correlation is None else factor_of(checked_correlation(correlation))
    values = {name: data.reals(name, value) for name, value in given.items()}
    for name, value in values.items():
        if value.ndim > 1 or value.size == 0 or not np.isfinite(value).all():
            raise ValueError(f"{name} must be a finite number, or one for each component")
        if name in ("volatility", "reversion") and value.min() < 0:
            raise ValueError(f"{name} must be >= 0, got {value.min()}")
    shapes = {name: value.shape for name, value in values.items()}
    point = arguments.result_shape(shapes, None if factor is None else factor.shape[:1])
    return point, [np.broadcast_to(value, point or (1,)) for value in values.values()], factor


def _paths(
    times: ArrayLike,
    layout: tuple[Size, tuple[int, ...], Array | None],
    initial: Array,
    coefficients: Callable[[Array], tuple[Any, Any, Any]],
    rng: Seed,
    out: Array | None,
    finish: Callable[[Array], None] | None = None,
) -> Array:
    (size, point, factor), grid = layout, data.floats("times", times)
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError(f"times must be 1-D and not empty, got shape {grid.shape}")
    if not (grid[0] >= 0 and grid[-1] < np.inf and (grid[1:] >= grid[:-1]).all()):
        raise ValueError("times must be finite, >= 0 and in increasing order")

    @functools.lru_cache(maxsize=1)
    def between(step: int, count: int) -> list[Array]:
        gaps = np.diff(
            grid[step : step + count].astype(float), prepend=grid[step - 1] if step else 0
        )
        shape = count, initial.size
        return [
            np.array(np.broadcast_to(c, shape), float, order="C")
            for c in coefficients(gaps[:, None])
        ]

    def advance(z: Array, step: int, block: Array, last: Array | None) -> Array:
        if factor is not None:
            independent, z = z.reshape(-1, initial.size), np.empty(z.shape)
            mix(independent, np.zeros(initial.size), factor, z.reshape(independent.shape))
        last = np.tile(initial, (len(block), 1)) if last is None else last
        keep, shift, spread = between(step, block.shape[1])
        _recur(z, keep, shift, spread, last, block)
        if finish:
            finish(block)
        return last

    return fill_paths(GAUSSIAN, advance, (size, (grid.size, *point), np.float64), rng, out)


def brownian(
    times: ArrayLike,
    size: Size = None,
    *,
    drift: ArrayLike = 0.0,
    volatility: ArrayLike = 1.0,
    initial: ArrayLike = 0.0,
    correlation: ArrayLike | None = None,
    rng: Seed = None,
    out: Array | None = None,
) -> Doubles:
    """Draw paths of a Brownian motion, initial + drift t + volatility W(t).

    Over a time dt, the step is normal with mean drift dt and variance volatility**2 dt.

    Parameters
    ----------
    times : array_like
        When the paths are observed: finite, at least 0 and in increasing order. They start at time
        0.
    size : int or tuple of ints, optional
        The number of paths, or their shape. By default there is one, and no such axis.
    drift : float or array_like, optional
        Finite; 0 by default.
    volatility : float or array_like, optional
        At least 0; 1 by default.
    initial : float or array_like, optional
        The value at time 0, finite; 0 by default.
    correlation : array_like, optional
        The correlation matrix of the components' noise. By default they are independent.
    rng : fastrv.Generator or seed, optional
        Whatever `default_rng` takes. By default, fresh entropy.
    out : ndarray, optional
        A C-contiguous array of float64, to fill and return.

    Returns
    -------
    ndarray
        Of shape ``(*size, len(times))``. If a parameter has an entry for each of several
        components, they come in a last axis.

    Raises
    ------
    ValueError
        If `times` or a parameter is outside its range, or the components do not agree.

    Examples
    --------
    >>> fastrv.processes.brownian([0, 1, 2, 3], size=2, rng=1).round(3)
    array([[ 0.   , -1.712, -2.178, -2.449],
           [ 0.   ,  0.607,  1.612,  1.831]])
    """
    point, (mu, sigma, x0), factor = _components(
        correlation, drift=drift, volatility=volatility, initial=initial
    )
    return _paths(
        times, (size, point, factor), x0, lambda dt: (1, mu * dt, sigma * np.sqrt(dt)), rng, out
    )


def geometric_brownian(
    times: ArrayLike,
    size: Size = None,
    *,
    drift: ArrayLike = 0.0,
    volatility: ArrayLike = 1.0,
    initial: ArrayLike = 1.0,
    correlation: ArrayLike | None = None,
    rng: Seed = None,
    out: Array | None = None,
) -> Doubles:
    """Draw paths of dS = drift S dt + volatility S dW, exactly at the given times.

    S(t) is lognormal, with the mean initial exp(drift t).

    Parameters
    ----------
    times : array_like
        When the paths are observed: finite, at least 0 and in increasing order. They start at time
        0.
    size : int or tuple of ints, optional
        The number of paths, or their shape. By default there is one, and no such axis.
    drift : float or array_like, optional
        The rate at which the mean grows, finite; 0 by default.
    volatility : float or array_like, optional
        At least 0; 1 by default.
    initial : float or array_like, optional
        The value at time 0, above 0; 1 by default.
    correlation : array_like, optional
        The correlation matrix of the components' noise. By default they are independent.
    rng : fastrv.Generator or seed, optional
        Whatever `default_rng` takes. By default, fresh entropy.
    out : ndarray, optional
        A C-contiguous array of float64, to fill and return.

    Returns
    -------
    ndarray
        Of shape ``(*size, len(times))``. If a parameter has an entry for each of several
        components, they come in a last axis.

    Raises
    ------
    ValueError
        If `times` or a parameter is outside its range, or the components do not agree.

    Examples
    --------
    >>> fastrv.processes.geometric_brownian([0, 1, 2], volatility=0.2, initial=100, rng=1).round(2)
    array([100.  ,  69.6 ,  62.15])
    """
    point, (mu, sigma, s0), factor = _components(
        correlation, drift=drift, volatility=volatility, initial=initial
    )
    if s0.min() <= 0:
        raise ValueError(f"initial must be > 0, got {s0.min()}")

    def coefficients(dt: Array) -> tuple[Any, Any, Any]:
        return 1, (mu - sigma * sigma / 2) * dt, sigma * np.sqrt(dt)

    def finish(block: Array) -> None:
        np.multiply(elementwise(exp, np.float64)(block), s0, out=block)

    return _paths(times, (size, point, factor), np.zeros(s0.size), coefficients, rng, out, finish)


def ornstein_uhlenbeck(
    times: ArrayLike,
    size: Size = None,
    *,
    reversion: ArrayLike = 1.0,
    mean: ArrayLike = 0.0,
    volatility: ArrayLike = 1.0,
    initial: ArrayLike = 0.0,
    rng: Seed = None,
    out: Array | None = None,
) -> Doubles:
    """Draw paths of dX = reversion (mean - X) dt + volatility dW, exactly for steps of any length.

    In the long run X is normal, with that mean and the variance volatility**2 / (2 reversion).
    Components are independent.

    Parameters
    ----------
    times : array_like
        When the paths are observed: finite, at least 0 and in increasing order. They start at time
        0.
    size : int or tuple of ints, optional
        The number of paths, or their shape. By default there is one, and no such axis.
    reversion : float or array_like, optional
        The rate of the pull towards `mean`, at least 0; 1 by default.
    mean : float or array_like, optional
        Finite; 0 by default.
    volatility : float or array_like, optional
        At least 0; 1 by default.
    initial : float or array_like, optional
        The value at time 0, finite; 0 by default.
    rng : fastrv.Generator or seed, optional
        Whatever `default_rng` takes. By default, fresh entropy.
    out : ndarray, optional
        A C-contiguous array of float64, to fill and return.

    Returns
    -------
    ndarray
        Of shape ``(*size, len(times))``. If a parameter has an entry for each of several
        components, they come in a last axis.

    Raises
    ------
    ValueError
        If `times` or a parameter is outside its range, or the components do not agree.

    Examples
    --------
    >>> fastrv.processes.ornstein_uhlenbeck([0, 1, 2, 9], mean=10, rng=1).round(2)
    array([0.  , 5.2 , 7.93, 9.81])
    """
    point, (rate, level, sigma, x0), _ = _components(
        None, reversion=reversion, mean=mean, volatility=volatility, initial=initial
    )

    def coefficients(dt: Array) -> tuple[Any, Any, Any]:
        pull = -elementwise(expm1, np.float64)(-rate * dt)
        # The variance is (1 - keep**2) / (2 rate), which tends to dt.
        variance = np.divide(pull * (1 - pull / 2), rate, out=dt + 0 * rate, where=pull > 1e-17)
        return elementwise(exp, np.float64)(-rate * dt), level * pull, sigma * np.sqrt(variance)

    return _paths(times, (size, point, None), x0, coefficients, rng, out)
