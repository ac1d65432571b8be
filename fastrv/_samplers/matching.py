"""Finds the normal correlation that gives two marginals a wanted one (NORTA).

Each marginal is g(Z) for a standard normal Z, held as a fine staircase. By Mehler's formula, the
correlation of two at normal correlation r is the sum of a_k b_k r**k over their Hermite
coefficients, which a staircase has in closed form. That suits jumps as well as smooth
distributions.

M. C. Cario and B. L. Nelson, "Modeling and generating random vectors with arbitrary marginal
distributions and correlation matrix", technical report, Northwestern University, 1997.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from fastrv._densities import progress
from fastrv._drivers.task import Array
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import RealPointer

_REACH = 8.1  # Standard deviations. Beyond it, a float cannot tell U from 1.
_TERMS = 2000
_MAX_STAIRS = 40_000


@native_nogil
def _hermite(
    n: int, z: RealPointer, current: RealPointer, before: RealPointer, out: RealPointer
) -> None:
    """Coefficient k is the sum of jump * density * He_{k-1}(z) / sqrt(k!) over the stairs.

    `current` starts as each jump times its density, and `before` as zeros.
    """
    for k in range(1, _TERMS + 1):
        total = 0.0
        for i in range(n):
            total += current[i]
        out[k - 1] = total / np.sqrt(k)
        up, down = 1 / np.sqrt(k), np.sqrt((k - 1) / k)
        for i in range(n):
            before[i], current[i] = current[i], up * z[i] * current[i] - down * before[i]


def _masses(edges: Array) -> Array:
    """Return the normal's mass on each side of and between the edges, precise in both tails."""
    left, right = np.append(-np.inf, edges), np.append(edges, np.inf)
    return np.where(left > 0, ndtr(-left) - ndtr(-right), ndtr(right) - ndtr(left))


class Staircase:
    """A marginal, or with `ranks` its mid-ranks, as a standardised function of a normal."""

    def __init__(self, name: str, ppf: Callable[[Array], Array], *, ranks: bool) -> None:
        z = np.linspace(-_REACH, _REACH, 2**12 + 1)
        x = np.asarray(ppf(ndtr(z)), np.float64)
        if x.shape != z.shape or not np.isfinite(x).all():
            raise ValueError(
                f"{name} must have a ppf that gives one finite number for each u in (0, 1)"
            )
        if (np.diff(x) < -1e-6 * (abs(x[1:]) + x[3 * x.size // 4] - x[x.size // 4])).any():
            raise ValueError(f"{name} must have a ppf that does not decrease")
        if not x[0] < x[-1]:
            raise ValueError(f"{name} is constant, so it has no correlation")
        for _ in range(16):  # Close in on the jumps.
            self._synchronize(z, x, ranks)
            weight = np.diff(self._values) * np.diff(ndtr(z))
            coarse = np.flatnonzero(weight > 1e-6)
            if not 0 < coarse.size < _MAX_STAIRS - z.size:
                break
            middles = (z[coarse] + z[coarse + 1]) / 2
            z, x = np.insert(z, coarse + 1, middles), np.insert(x, coarse + 1, ppf(ndtr(middles)))
        self._synchronize(z, x, ranks)
        if not ranks and (_masses(self._edges) * self._values**2)[abs(z) > 7].sum() > 0.01:
            raise ValueError(
                f'{name} has too heavy a tail for a Pearson correlation; use kind="spearman"'
            )
        jumps = np.diff(self._values)
        edges, self.series = self._edges[jumps != 0], np.empty(_TERMS)
        _hermite(
            edges.size,
            edges,
            jumps[jumps != 0] * np.exp(-0.5 * edges**2) / np.sqrt(2 * np.pi),
            np.zeros(edges.size),
            self.series,
        )

    def _synchronize(self, z: Array, x: Array, ranks: bool) -> None:
        self._edges = (z[1:] + z[:-1]) / 2
        masses, x = _masses(self._edges), np.maximum.accumulate(x)
        if ranks:
            below = np.append(0, masses.cumsum())
            x = below[np.searchsorted(x, x, "left")] + below[np.searchsorted(x, x, "right")]
        x = (x - x[x.size // 2]) / (x[-1] - x[0])
        x = x - (masses * x).sum()
        self._values = x / np.sqrt((masses * x * x).sum())

    def extreme(self, other: "Staircase", sign: int) -> float:
        """Return the correlation with `other` when their normals are equal, or opposite."""
        theirs, values = (sign * other._edges)[::sign], other._values[::sign]
        edges = np.union1d(self._edges, theirs)
        probes = np.append(edges, np.inf)
        products = (
            self._values[np.searchsorted(self._edges, probes)]
            * values[np.searchsorted(theirs, probes)]
        )
        return float((_masses(edges) * products).sum())


def normal_correlation(first: Staircase, second: Staircase, wanted: float, pair: str) -> float:
    least, most = first.extreme(second, -1), first.extreme(second, 1)
    if not least - 1e-5 <= wanted <= most + 1e-5:
        raise ValueError(
            f"correlation {wanted:g} is not attainable for {pair}: "
            f"their attainable range is [{least:.4f}, {most:.4f}]"
        )
    sign, limit = (1, most) if wanted > 0 else (-1, least)
    if abs(wanted) >= abs(limit) - 1e-9:
        return float(sign)
    powers = np.arange(1, _TERMS + 1)
    terms = first.series * second.series * float(sign) ** powers
    rest = limit - terms.sum()  # What the series leaves out matters only very near the limit.

    def excess(size: float) -> float:
        return float((terms * size**powers).sum() + rest * size ** (2 * _TERMS) - wanted)

    # Rounded, so that the last bits of a library's functions are unlikely to reach the draws.
    return sign * round(float(brentq(excess, 0, 1)), 9)


def matched(
    wanted: Array, ppfs: Sequence[Callable[[Array], Array]], what: str, *, ranks: bool
) -> Array:
    """Return the normal correlation for each pair. `what` names the marginals in an error."""
    stairs, solved = {}, np.eye(len(wanted))
    for i, ppf in enumerate(ppfs):
        if np.count_nonzero(wanted[i]) > 1 and ppf not in stairs:
            stairs[ppf] = Staircase(f"{what}[{i}]", ppf, ranks=ranks)
    for i, j in itertools.combinations(range(len(wanted)), 2):
        if wanted[i, j] and wanted[j, i]:
            pair = stairs[ppfs[i]], stairs[ppfs[j]], wanted[i, j], f"{what} {i} and {j}"
            solved[i, j] = solved[j, i] = normal_correlation(*pair)
            progress.advance(1)
    return solved
