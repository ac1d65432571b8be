"""Quantiles within an interval of a far tail, or a narrow one, from the log density alone.

There a cdf underflows, or has no digits left. Each element has an interval and shapes of its own,
and nothing is tabulated: Newton's method solves for the mass between a point and the interval's
lighter end. That mass is a trapezoidal sum, after a double exponential change of variable.

H. Takahasi and M. Mori, "Double exponential formulas for numerical integration", Publications of
the Research Institute for Mathematical Sciences 9(3), 1974, 721-741.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._math.explog import exp, expm1, log
from fastrv._runtime.kernels import kernel

# Of points whose last axis runs over some of the intervals, and of which those are.
LogDensity: TypeAlias = Callable[[Array, Array | slice], Array]

BLOCK = 2**10  # Elements. The density is evaluated at 133 points for each.
_STEP, _MOST_STEPS = 1 / 8, 40
_S = np.arange(-30, 102) * _STEP


@kernel
def _node(s: float) -> tuple[float, float]:
    """Return a distance and its weight. They suit a fall that is exponential, or a power."""
    near, far = exp(-s), exp(s - 6)
    distance = exp(s - near + far)
    return distance, _STEP * distance * (1 + near + far)


def _exp(x: Array) -> Array:
    return elementwise(exp, np.float64)(x)


def _log(x: Array) -> Array:
    return elementwise(log, np.float64)(x)


def _towards(x: Array, end: Array, distance: Array) -> tuple[Array, Array]:
    """Map distances of any size to points between x and an end. Return the slope too."""
    width = abs(end - x)
    share = np.where(width > 0, 1 / (1 + distance / width), 0)
    sign = np.sign(end - x)
    point = np.where(share < 0.5, end - sign * width * share, x + sign * distance * share)
    return point, share * share


class Tails:
    """Some intervals, each from its `edge` with the higher density to its other `end`."""

    def __init__(self, logpdf: LogDensity, low: Array, high: Array) -> None:
        self._logpdf = logpdf
        self._nodes: tuple[Array, Array] = elementwise(_node, np.float64, np.float64)(_S)
        every = slice(None)
        heights = np.nan_to_num(self._logpdf(np.stack([low, high]), every), nan=-np.inf)
        self._is_downward = np.isinf(low) | (np.isfinite(high) & (heights[1] > heights[0]))
        self._edge, self._end = np.where(self._is_downward, [high, low], [low, high])
        with np.errstate(all="ignore"):
            self._height = self._logpdf(self._edge, every)
            rough = self._length(self._edge, self._first_scale(), every)[0]
            self._scale, _, error = self._length(self._edge, rough, every)
            noise = 2.0**-49 * (abs(self._height) + abs(self._edge) / self._scale)
            self.masses: Array = _exp(self._height + _log(self._scale))
        # The error is that of every other node. Without a kink, the whole sum's is its square.
        self.is_sound: Array = (error < 1e-9 + noise) & np.isfinite(self._height)

    def _first_scale(self) -> Array:
        """Return a power of two over which the density falls by under a factor of e."""
        exponent = np.full(self._edge.shape, -1074)
        for step in 2 ** np.arange(11, -1, -1):
            distance = np.ldexp(1.0, exponent + step)
            x = _towards(self._edge, self._end, distance)[0]
            is_near = self._logpdf(x, slice(None)) > self._height - 1
            exponent += step * (is_near & (distance <= abs(self._end - self._edge)))
        return np.ldexp(1.0, exponent)

    def _length(self, x: Array, scale: Array, rows: Array | slice) -> tuple[Array, Array, Array]:
        """Return the mass from x to the end over the density at x, its log density and an error."""
        distances, weights = (each[:, None] for each in self._nodes)
        points, slopes = _towards(x, self._end[rows], distances * scale)
        logs = self._logpdf(np.vstack([x, points]), rows)
        terms = _exp(logs[1:] - logs[0]) * slopes * weights
        is_extreme = (points == self._end[rows]) | ~np.isfinite(points) | (distances > 1e6)
        terms[is_extreme & ~np.isfinite(terms)] = 0
        even, odd = (terms[k::2].cumsum(0)[-1] for k in (0, 1))  # In order, for any batch.
        error = (abs(even - odd) + 1e4 * terms[-1]) / (even + odd)
        return scale * (even + odd), logs[0], error

    def quantiles(self, log_lower: Array, log_upper: Array) -> Array:
        """Return the point of each interval, given the logs of the shares below and above it.

        The unknown is v = log(1 + distance / scale). The log of the mass beyond is linear in that
        for a power, and for a narrow interval. The first guess is right for an exponential.
        """
        goal = np.where(self._is_downward, log_lower, log_upper)
        v, scales = _log(1 - goal), self._scale.copy()
        v = np.where(goal > -1e-5, -goal, v)
        rows = np.arange(v.size)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                x, slope = self._point(v[rows], rows)
                length, height, _ = self._length(x, scales[rows], rows)
                ratio = length / self._scale[rows]
                excess = (height - self._height[rows]) + _log(ratio) - goal[rows]
                step = excess * ratio / (slope * _exp(v[rows]))
                is_lost = ~np.isfinite(step)  # The density has underflowed, or x is at the end.
                step = np.where(is_lost, -v[rows] / 4 * (x != self._end[rows]), step)
                v[rows] = np.clip(v[rows] + step, v[rows] / 2, 700)
                scales[rows] = np.where(is_lost, scales[rows], length)
                is_moving = self._point(v[rows], rows)[0] != x
                if not (rows := rows[is_moving & (is_lost | (abs(excess) > 1e-8))]).size:
                    break
            x = self._point(v, slice(None))[0]
        # So far out, all of the mass lies on one float.
        return np.where(abs(self._height) > 1e18, self._edge, x)

    def _point(self, v: Array, rows: Array | slice) -> tuple[Array, Array]:
        distance = self._scale[rows] * elementwise(expm1, np.float64)(v)
        return _towards(self._edge[rows], self._end[rows], distance)
