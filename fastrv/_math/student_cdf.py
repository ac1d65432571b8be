"""The cdf of Student's t, from a table that is made for one number of degrees of freedom.

For t = z / sqrt(W / df) and w = log(1 + z**2 / W), the smaller tail is exp(-df w / 2) g(v), where
v = sqrt(w max(df, 1)). g is smooth, and the table holds a polynomial for each short piece of it.
The tail's relative error is under 1e-14 (1 + |log tail|).
"""

import numpy as np
from numpy.typing import NDArray

from fastrv._math.explog import exp, expm1, log, log1p_scaled
from fastrv._math.incomplete_beta import log_tails
from fastrv._runtime.intrinsics import ROW, at_least, at_most, cell, fma, pick, sqrt, to_int
from fastrv._runtime.kernels import kernel
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import Pointer

_REACH, _PIECES = 40, 16  # Of v, past which g is constant or the tail is 0; in each unit of v.
_NODES = tuple(k / 128 for k in (1, 11, 28, 52, 76, 100, 117, 127))  # Nearly Chebyshev's.


@native_nogil
def _factors(df: float, v: Pointer[float], n: int) -> None:
    """Replace each v with g(v)."""
    a = 0.5 * df
    for i in range(n):
        w = v[i] * v[i] / at_least(df, 1.0)
        x, y = exp(-w), -expm1(-w)
        v[i] = 0.5 * exp(log_tails((a, 0.5, x, y, a * y - 0.5 * x), -w, log(y))[0] + a * w)


def table(df: float) -> NDArray[np.float64]:
    """Return the divided differences of g, with a row for each piece."""
    rows = np.add.outer(np.arange(_REACH * _PIECES + 1), _NODES) / _PIECES
    _factors(df, rows, rows.size)  # type: ignore[arg-type]
    for k in range(1, ROW):
        rows[:, k:] = np.diff(rows[:, k - 1 :]) / np.subtract(_NODES[k:], _NODES[:-k])
    return rows


@kernel
def student_cdf(z: float, log_w: float, df: float, rows: int) -> float:
    """Return the cdf at z / sqrt(W / df), given log W and the address of the table."""
    w = pick(z == 0, 0.0, log1p_scaled(z * z, -log_w))
    place = at_most(sqrt(w * at_least(df, 1.0)), float(_REACH)) * _PIECES
    piece = to_int(place)
    row, t = rows + piece * (8 * ROW), place - piece
    factor = cell(row, ROW - 1)
    for k in range(ROW - 2, -1, -1):
        factor = fma(factor, t - _NODES[k], cell(row, k))
    tail = at_most(exp(-0.5 * df * w) * factor, 0.5)
    return pick(z < 0, tail, 1 - tail)
