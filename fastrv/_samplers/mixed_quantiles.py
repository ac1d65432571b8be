"""The quantile function of a mixture: the least x at which its components' cdfs sum to u."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fastrv._densities import discrete, distributions
from fastrv._densities.scipys_own import kernels_from
from fastrv._drivers.task import Array
from fastrv._samplers import equivalents
from fastrv._samplers.base import Inverting, Sampler
from fastrv._samplers.equivalents import Placed
from fastrv._samplers.tables import Discrete

# From points, and whether the upper tail is wanted, to the weighted mass in that tail.
Tail: TypeAlias = Callable[[Array, bool], Array]


class _Group(NamedTuple):
    """Some components."""

    tail: Tail
    points: Array  # They span its mass, and include the ends of its support.
    inverse: Tail | None = None  # Of `tail`, if that is quick.


_BLOCK = 2**16  # Evaluations of a cdf at a time.
_RUNGS = 2**12  # Points at which the cdf is kept, to start each search from.
_SIGN = np.int64(-(2**63))


def _numbered(x: Array) -> Array:
    """Return integers in the order of some floats, or turn such integers back."""
    bits = x.view(np.int64)
    flipped = np.where(bits < 0, _SIGN - bits, bits)
    return flipped if x.dtype == np.float64 else flipped.view(np.float64)


def _of_family(members: Sequence[Placed], weights: Array, levels: Array) -> _Group:
    dist = equivalents.in_scipy(members)
    locs, scales = np.array([member[2:] for member in members]).T
    is_zipf = members[0].name == "zipf"
    is_discrete, beyond = distributions.is_discrete(dist), distributions.survival_of(dist)
    if is_zipf:
        beyond = discrete.zipf_tail(np.array([member.parameters[0] for member in members]))

    def tail(x: Array, is_upper: bool) -> Array:
        parts, step = [], max(_BLOCK // weights.size, 1)
        for first in range(0, x.size, step):
            given = x[first : first + step, None]
            z = (given - locs) / scales
            if is_discrete:  # The last count that loc moves to at most x.
                z = np.round(z) - (np.round(z) + locs > given)
                z[z > 1e300] = np.inf  # There, some of SciPy's cdfs are NaN.
            if is_zipf:
                masses = abs(is_upper - 1 + beyond(np.maximum(z, 0)))
            else:
                masses = beyond(z) if is_upper else dist.cdf(z)
            parts.append((masses * weights).cumsum(1)[:, -1])
        return np.concatenate(parts)

    def inverse(mass: Array, is_upper: bool) -> Array:
        quantile = getattr(dist, "isf" if is_upper else "ppf")
        return quantile((mass / weights).clip(0, 1)) * scales + locs

    inner = np.arange(1, 64)[:, None] if is_zipf else dist.ppf(levels[:, None])  # type: ignore[attr-defined]
    points = np.vstack([z * scales + locs for z in (inner, *dist.support())]).ravel()
    return _Group(tail, points, None if is_discrete or len(members) > 1 else inverse)


def _of_values(values: Array, masses: Array) -> _Group:
    order = np.argsort(values, kind="stable")
    values, masses = values[order], masses[order]
    sums = np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0)
    return _Group(lambda x, is_upper: sums[is_upper][values.searchsorted(x, "right")], values)


def _of_sampler(sampler: Inverting, weight: float, levels: Array) -> _Group:
    """Its cdf is the last u whose quantile is at most x."""
    first, last = ends = sampler.ppf([0, 1]).astype(float)

    def tail(x: Array, is_upper: bool) -> Array:
        u = np.zeros(x.shape)
        for step in 0.5 ** np.arange(1, 54):
            u += step * (sampler._draws_at(u + step) <= x)
        u = np.where(x >= last, 1, u * (x >= first))
        return weight * (1 - u if is_upper else u)

    def inverse(mass: Array, is_upper: bool) -> Array:
        return sampler._draws_at(abs(is_upper - mass / weight).clip(5e-324, 1 - 2.0**-53))

    return _Group(tail, np.append(ends, sampler._draws_at(levels)), inverse)


class MixedQuantiles:
    def __init__(self, parts: Sequence[Placed | Sampler], shares: Array) -> None:
        drawn = [(part, w) for part, w in zip(parts, shares, strict=True) if w]
        count = max(_RUNGS // len(drawn), 2)
        levels, found = (np.arange(count) + 0.5) / count, []
        families: dict[str, list[tuple[Placed, float]]] = {}
        atoms = []
        with kernels_from(), distributions.quietly():
            for part, weight in drawn:
                if isinstance(part, Placed):
                    families.setdefault(part.name, []).append((part, weight))
                elif isinstance(part, Discrete):
                    atoms.append([part.values.astype(float), weight * part.probabilities])
                else:
                    found.append(_of_sampler(part._inverted(), weight, levels))
            for members in families.values():
                placed, weights = zip(*members, strict=True)
                found.append(_of_family(placed, np.array(weights), levels))
        if atoms:
            values, masses = np.hstack(atoms)
            found.append(_of_values(values[masses > 0], masses[masses > 0]))
        self._groups, points = found, np.unique(np.concatenate([each.points for each in found]))
        self._ends = (points := points[~np.isnan(points)])[[0, -1]]
        # With the float before it, a point that has mass of its own needs no search.
        before = np.nextafter(points[points < np.inf], -np.inf)
        self._rungs = np.unique(np.r_[points, before, -np.inf, np.inf])
        self._at_rungs = [self._rising(self._rungs, is_upper) for is_upper in (False, True)]

    def _rising(self, x: Array, is_upper: bool) -> Array:
        """Return each group's cdf or, to keep an upper tail's precision, that less its weight."""
        with kernels_from(), np.errstate(all="ignore"):
            tails = np.array([group.tail(x, is_upper) for group in self._groups])
        if (is_nan := np.isnan(tails).any(0)).any():
            raise ValueError(f"a component's cdf is NaN at {x[is_nan][0]}")
        return -tails if is_upper else tails

    def __call__(self, u: Array) -> Array:
        values = np.where(u == 0, *self._ends).reshape(-1)
        for first in range(0, u.size, _BLOCK):
            own, out = u.flat[first : first + _BLOCK], values[first : first + _BLOCK]
            for is_upper, rows in enumerate([(own > 0) & (own <= 0.5), (own > 0.5) & (own < 1)]):
                out[rows] = self._in_half(own[rows], bool(is_upper))
        return values.reshape(u.shape)

    def _in_half(self, u: Array, is_upper: bool) -> Array:
        each, goal = self._at_rungs[is_upper], u - is_upper
        levels = np.maximum.accumulate(each.cumsum(0)[-1])
        # A u that is on a step of the cdf, but for rounding, belongs to that step.
        slack = np.minimum(2.0**-50 * u, 2.0**-20 * abs(goal))
        rung = levels.searchsorted(goal - slack).clip(1, levels.size - 1)
        ends, rises = self._rungs[np.stack([rung - 1, rung])], np.diff(each) != 0
        is_alone = rises & (rises.sum(0) == 1)
        for k, group in enumerate(self._groups):  # Where one group rises alone, it has the answer.
            rows = is_alone[k][rung - 1]
            if group.inverse and rows.any():
                others = np.where(np.arange(len(each))[:, None] == k, 0, each).cumsum(0)[-1]
                with kernels_from(), np.errstate(all="ignore"):
                    x = group.inverse(abs(goal[rows] - others[rung[rows]]), is_upper)
                ends[:, rows] = np.fmin(
                    np.fmax(x, np.nextafter(ends[0, rows], np.inf)), ends[1, rows]
                )
        excess = np.stack([levels[rung - 1], np.maximum(levels[rung], goal)]) - goal
        return self._solved(goal, ends, excess, is_upper)

    def _solved(self, goal: Array, ends: Array, excess: Array, is_upper: bool) -> Array:
        """Narrow brackets by the Illinois method, and bisect their floats where that is slow."""
        result, rows = ends[1].copy(), np.arange(goal.size)
        weights, last = np.ones(ends.shape), np.full(goal.size, -1)
        for turn in range(200):
            low, high = _numbered(ends)
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            is_open = (middle > low) & (excess[1] - excess[0] > 2.0**-50 * abs(goal[rows]))
            result[rows] = ends[1]
            if not is_open.all():
                rows, last, middle = rows[is_open], last[is_open], middle[is_open]
                ends, excess, weights = ends[:, is_open], excess[:, is_open], weights[:, is_open]
            if not rows.size:
                break
            with np.errstate(all="ignore"):
                below, above = excess * weights
                x = ends[0] + (ends[1] - ends[0]) * (below / (below - above))
            x = np.clip(x, np.nextafter(ends[0], np.inf), np.nextafter(ends[1], -np.inf))
            x = np.where(np.isnan(x) | (turn > 8 and turn % 2 == 1), _numbered(middle), x)
            found = self._rising(x, is_upper).cumsum(0)[-1] - goal[rows]
            side, every = (found >= 0).astype(int), np.arange(rows.size)
            weights[1 - side, every] *= np.where(side == last, 0.5, 1)
            ends[side, every], excess[side, every], weights[side, every], last = x, found, 1, side
        return result
