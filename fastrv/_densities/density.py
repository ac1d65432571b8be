"""An unnormalised density, cut into cells on each of which a Chebyshev series matches it.

The cells give its area, its cdf, and bounds for an envelope. The arithmetic avoids BLAS, whose
rounding differs between CPUs.
"""

import copy
import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from fastrv._densities import search
from fastrv._densities.callables import Function
from fastrv._densities.search import Domain
from fastrv._drivers.task import Array

_ORDER = 12
_NODES = np.array([math.sin(math.pi * (k / _ORDER - 0.5)) for k in range(_ORDER + 1)])
_HALVED = np.array([0.5, *[1.0] * (_ORDER - 1), 0.5])
_TO_SERIES = chebyshev.chebvander(_NODES, _ORDER).T * _HALVED * _HALVED[:, None] * (2 / _ORDER)
_INTEGRALS = np.array([[0.0 if k % 2 else 1 / (1 - k * k) for k in range(_ORDER + 1)]])

_CELL_ERROR = 1e-15  # Of the whole area.
_NEGLIGIBLE = 1e-22  # Of the whole area: below anything that 64 random bits can reach.
_MAX_CELLS = 300_000
_MAX_PEAKS = 200
_DEMAND = "finite and >= 0"


def _times(matrix: Array, columns: Array) -> Array:
    return np.array(
        [sum(m * column for m, column in zip(row, columns, strict=True)) for row in matrix]
    )


def scan(function: Function, domain: Domain, anchors: Array, floor: float) -> tuple[Array, Array]:
    """Return points and values, looking harder if no value is above `floor`."""
    function(search.around(anchors, domain)[:2])  # Settles whether it takes arrays.
    for effort in (2**10, 2**15) if function.takes_arrays else (2**7, 2**11):
        x = search.grid(domain, anchors, effort)
        if x.size < 3:
            raise ValueError(f"domain {domain} is too narrow for floats to resolve")
        values = function(x)
        if (values != floor).any():
            return x, values
    raise ValueError(
        f"{function.name} is {'zero' if floor == 0 else floor} at all {x.size} points searched in "
        f"{domain}; if it has a narrow peak, say where with points="
    )


class Density:
    """`left`, `right` and the columns of `values` describe the cells that hold any mass."""

    def __init__(self, pdf: Function, domain: Domain, hints: Array) -> None:
        self._pdf, self._domain = pdf, domain
        self._anchors = search.anchors_of(domain, hints)
        self._hole = 0.0, 0.0  # Around 0, where the formula breaks down and there is no mass.
        with np.errstate(all="ignore"):
            edges = self._survey(*scan(pdf, domain, self._anchors, 0.0))
            self.left, self.right = edges[:-1], edges[1:]
            self.values = self._sample(self.left, self.right)
            self._refine(self._is_rough)
            self._finish()

    def _survey(self, x: Array, f: Array) -> Array:
        """Return the first edges, from the scan."""
        if (f < 0).any():
            raise self._pdf.explain(x[f < 0][np.argmin(f[f < 0])], _DEMAND)
        x, f = self._forgive(x, f)
        higher = (f[1:-1] >= np.maximum(f[:-2], f[2:])) & (
            f[1:-1] > 1.01 * np.minimum(f[:-2], f[2:])
        )
        peaks = 1 + np.flatnonzero(higher)
        sharpness = np.minimum(f[peaks - 1], f[peaks + 1]) / f[peaks]
        peaks = peaks[np.argsort(sharpness, kind="stable")[:_MAX_PEAKS]]
        tops = search.climb(self._pdf, x[peaks - 1], x[peaks], x[peaks + 1])
        self._anchors = np.union1d(self._anchors, tops)
        alive = np.flatnonzero(f > 0)
        borders = np.flatnonzero((f[1:] > 0) != (f[:-1] > 0))
        first, last = max(alive[0] - 1, 0), min(alive[-1] + 1, x.size - 1)
        low = search.reach(self._domain)[0] if first == 0 and self._open[0] else x[first]
        high = search.reach(self._domain)[1] if last == x.size - 1 and self._open[1] else x[last]
        near = search.around(self._anchors, self._domain)
        edges = np.concatenate(
            [x[::4], x[borders], x[borders + 1], near, self._anchors, [low, high]]
        )
        edges = np.unique(edges)
        return edges[(edges >= low) & (edges <= high)]

    def _forgive(self, x: Array, f: Array) -> tuple[Array, Array]:
        """Drop the NaNs and infinities that a sound formula gives, and raise for the rest.

        Those are single points, which become anchors, and overflow where no mass is left:
        far out in a tail, or very close to 0.
        """
        bad, self._open = ~np.isfinite(f), [True, True]
        weights = np.where(bad, 0, f) * np.gradient(x)
        if not weights.any() and bad.any():
            raise self._pdf.explain(search.plainest(x[bad]), _DEMAND)
        self.area = total = weights.sum()
        lower, middle, upper = x[
            np.searchsorted(weights.cumsum(), total * np.array([0.25, 0.5, 0.75])) % x.size
        ]
        for start, stop in np.flatnonzero(np.diff(bad, prepend=False, append=False)).reshape(-1, 2):
            beside = [k for k in (start - 1, stop) if 0 <= k < x.size]
            empty = (f[beside] * abs(x[beside])).max() <= 1e-17 * total
            outer = start == 0 or stop == x.size
            if outer and empty and abs(x[beside[0]] - middle) > 8 * (upper - lower):
                self._open[int(start > 0)] = False
            elif empty and abs(x[beside]).max() < 1e-6 * (upper - lower):
                self._hole = (
                    min(self._hole[0], x[beside].min()),
                    max(self._hole[1], x[beside].max()),
                )
            elif stop - start == 1 and not outer:
                self._anchors = np.union1d(self._anchors, x[start])
            elif np.isinf(f[start:stop]).all():
                raise self._not_integrable(f"it is infinite near x = {x[start]}")
            else:
                raise self._pdf.explain(search.plainest(x[start:stop]), _DEMAND)
        x, f = x[~bad], f[~bad]
        for end, k in zip(self._domain, np.flatnonzero(f > 0)[[0, -1]], strict=True):
            remote = math.isinf(end) and math.copysign(1, end) * x[k] > 1e30
            if remote and not abs(x[k]) * f[k] < 1e-12 * total:
                raise self._not_integrable(f"it still has mass at x = {x[k]:.3g}")
        return x, f

    def _not_integrable(self, why: str) -> ValueError:
        return ValueError(f"{self._pdf.name} is not integrable on {self._domain}: {why}")

    def _nodes(self, left: Array, right: Array) -> Array:
        return np.clip(left + (right - left) * (0.5 + 0.5 * _NODES[:, None]), left, right)

    def _is_tip(self, left: Array, right: Array) -> Array:
        """Return which cells touch an anchor. They are too small to sample, but may hold a pole."""
        return np.isin(left, self._anchors) | np.isin(right, self._anchors)

    def _sample(self, left: Array, right: Array) -> Array:
        x, tips = self._nodes(left, right), self._is_tip(left, right)
        values = self._pdf(x)
        values[(x >= self._hole[0]) & (x <= self._hole[1]) & ~np.isfinite(values)] = 0
        for k in np.flatnonzero(tips):
            values[:, k] = self._tip_mean(left[k], right[k])
        bad = ~((values >= 0) & (values < np.inf))
        if bad.any():
            raise self._pdf.explain(x[bad][0], _DEMAND)
        return values

    def _tip_mean(self, left: float, right: float) -> float:
        """Return the mean over a cell at an anchor, extending the power law that leads up to it."""
        anchor, step = (left, right - left) if left in self._anchors else (right, left - right)
        x = np.clip(anchor + step * np.array([1.0, 2.0]), *self._domain)
        near, further = np.nan_to_num(self._pdf(x), nan=0.0, posinf=0.0)
        if not near > further > 0:
            return float(near)
        exponent = 1 + math.log2(further / near)
        if exponent >= 1e-3:
            return float(near / exponent)
        if near * abs(step) > 1e-12 * self.area:
            raise self._not_integrable(f"its pole at x = {anchor} is too strong")
        return float(near)

    def _series(self, left: Array, right: Array, values: Array) -> Array:
        """Return the coefficients, corrected to first order for the rounding of the nodes."""
        series, width = _times(_TO_SERIES, values), right - left
        coarse = np.flatnonzero(
            (np.spacing(abs(left)) > 1e-14 * width) & (np.spacing(abs(left)) < width / 64)
        )
        if coarse.size:
            landed = (self._nodes(left[coarse], right[coarse]) - left[coarse]) / width[
                coarse
            ] * 2 - 1
            slopes = chebyshev.chebval(_NODES, chebyshev.chebder(series[:, coarse])).T
            series[:, coarse] -= _times(_TO_SERIES, slopes * (landed - _NODES[:, None]))
        return series

    def _errors(self, left: Array, right: Array, series: Array) -> Array:
        return abs(series[-3:]).sum(0) * (right - left)

    def _is_rough(self, left: Array, right: Array, values: Array) -> Array:
        series = self._series(left, right, values)
        masses = _times(_INTEGRALS, series)[0] * (right - left)
        grain = (8 * search.gap_at(left) / (right - left)) ** 2 + 1e-13
        return self._errors(left, right, series) > np.maximum(
            _CELL_ERROR * self.area, grain * masses
        )

    def _refine(self, needs_split: Callable[[Array, Array, Array], Array]) -> None:
        kept, count, settled = [], 0, 0.0
        left, right, values = self.left, self.right, self.values
        while left.size:
            masses = (right - left) * values.mean(0)
            self.area = settled + masses.sum()
            if not self.area < np.inf:
                raise self._not_integrable("its area overflows")
            middle = left + 0.5 * (right - left)
            split = needs_split(left, right, values) & (left < middle) & (middle < right)
            split &= count + left.size + split.sum() <= _MAX_CELLS
            keep = ~split & (masses > 0)
            kept.append((left[keep], right[keep], values[:, keep]))
            count, settled = count + keep.sum(), settled + masses[keep].sum()
            left, right = (
                np.append(left[split], middle[split]),
                np.append(middle[split], right[split]),
            )
            values = self._sample(left, right)
        left, right, values = (np.hstack(parts) for parts in zip(*kept, strict=True))
        order = np.argsort(left)
        self.left, self.right, self.values = left[order], right[order], values[:, order]

    def _finish(self) -> None:
        rough = (self.right - self.left) * self.values.max(0)
        if not rough.sum() > 1e-290:
            raise ValueError(
                f"{self._pdf.name} has an area of zero on {self._domain}, or too near it"
            )
        floor = _NEGLIGIBLE * rough.sum()
        inner = (rough.cumsum() > floor) & (rough[::-1].cumsum()[::-1] > floor)
        self.left, self.right, self.values = (
            self.left[inner],
            self.right[inner],
            self.values[:, inner],
        )
        series = self._series(self.left, self.right, self.values)
        self._primitives = chebyshev.chebint(series, lbnd=-1) * (0.5 * (self.right - self.left))
        masses = np.maximum(self._primitives.sum(0), 0)
        self._before = np.append(0, masses.cumsum())
        self.area = float(self._before[-1])
        self.error = float(self._errors(self.left, self.right, series).sum() / self.area)
        if self.error > 1e-2:
            raise ValueError(f"{self._pdf.name} is too rough to integrate on {self._domain}")
        if self.left.size > _MAX_CELLS // 2 and self.error > 1e-9:
            message = f"{self._pdf.name} is rough: its area is known only to {self.error:.1e}"
            warnings.warn(message, RuntimeWarning, stacklevel=4)

    @property
    def support(self) -> Domain:
        return float(self.left[0]), float(self.right[-1])

    def resolved(self) -> tuple[Array, Array]:
        """Return the points at which the density was evaluated, and its values there."""
        cells = ~self._is_tip(self.left, self.right)
        return self._nodes(self.left[cells], self.right[cells]), self.values[:, cells]

    def cdf(self, x: Array) -> Array:
        cell = np.maximum(np.searchsorted(self.left, x, "right") - 1, 0)
        left, right = self.left[cell], self.right[cell]
        t = (np.clip(x, left, right) - left) / (right - left) * 2 - 1
        within = chebyshev.chebval(t, self._primitives[:, cell], tensor=False)
        before, after = self._before[cell], self._before[cell + 1]
        return np.where(t < 1, np.clip(before + within, before, after), after) / self._before[-1]

    def bounds(self, gap: float) -> tuple[Array, Array, Array, Array]:
        """Return cells, and heights below and above the density that enclose at most `gap` each."""
        fine = copy.copy(self)
        with np.errstate(all="ignore"):
            fine._refine(lambda left, right, values: np.ptp(values, 0) * (right - left) > gap)
        least, most = fine.values.min(0), fine.values.max(0)
        # Between nodes, a peak or a kink can pass them by a little. A monotone cell cannot.
        steps = np.diff(fine.values, axis=0)
        margin = np.where((steps > 0).all(0) | (steps < 0).all(0), 0.02, 0.3) * (most - least)
        margin += 1e-7 * most
        margin[fine._is_tip(fine.left, fine.right)] = 0
        return fine.left, fine.right, np.maximum(least - margin, 0), most + margin
