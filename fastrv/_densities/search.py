"""The search for where a function lives: the grid that is scanned, and the climb to its peaks."""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from fastrv._drivers.task import Array
from fastrv._generator import data

Domain = tuple[float, float]
Search: TypeAlias = Literal["full", "quick"]
FAR, NEAR = 2.0**996, 2.0**-996  # The search goes this far out, and this close to 0.


def checked_domain(domain: Any) -> Domain:
    ends = data.reals("domain", domain)
    if ends.shape != (2,):
        raise ValueError(f"domain must be a pair (low, high), got {domain!r}")
    low, high = map(float, ends)
    if not low < high:
        raise ValueError(
            f"domain must have low < high, with no NaN, and inf for an open end; got {domain!r}"
        )
    if low >= FAR or high <= -FAR:
        raise ValueError(f"domain must reach into [-{FAR:.1e}, {FAR:.1e}], got ({low}, {high})")
    return low, high


def checked_points(points: Any, domain: Domain) -> Array:
    hints = data.reals("points", () if points is None else points).ravel()
    if not (np.isfinite(hints) & (hints >= domain[0]) & (hints <= domain[1])).all():
        raise ValueError(f"points must be finite and lie in the domain {domain}, got {points!r}")
    return hints


def is_quick(search: Search) -> bool:
    if not isinstance(search, str) or search not in ("full", "quick"):
        raise ValueError(f"search must be 'full' or 'quick', got {search!r}")
    return search == "quick"


def reach(domain: Domain) -> Domain:
    return max(domain[0], -FAR), min(domain[1], FAR)


def gap_at(x: Any) -> Any:
    """Return how close to x the search comes."""
    return np.maximum(np.spacing(abs(x)), NEAR)


def plainest(x: Array) -> float:
    """Return the point nearest to 1 in size, which is the easiest to read in an error."""
    return x[np.argmin(abs(abs(x) - 1))]


def _octaves(first: int, last: int, steps: int) -> Array:
    return np.ldexp(1 + np.arange(steps) / steps, np.arange(first, last)[:, None]).ravel()


def around(anchors: Array, domain: Domain, steps: int = 1) -> Array:
    """Return points at every scale on both sides of each anchor."""
    low, high = reach(domain)
    parts = [np.array([low, high])]
    for anchor in anchors:
        nearest = math.frexp(gap_at(anchor))[1] - 1
        # Further out than its own size, an anchor's points would repeat those around 0.
        furthest = min(math.frexp(anchor)[1] + 1, 996) if anchor else 996
        offsets = _octaves(nearest, furthest, steps)
        parts += [anchor - offsets, anchor + offsets]
    points = np.unique(np.concatenate(parts))
    return points[(points >= low) & (points <= high)]


def ladder(anchor: float) -> Array:
    """Return distances from an anchor, each 16 times the last, from one float to its size."""
    nearest = math.frexp(gap_at(anchor))[1] - 1
    return np.ldexp(1.0, np.arange(nearest, min(nearest + 57, 996) if anchor else 996, 4))


def anchors_of(domain: Domain, hints: Array) -> Array:
    """Return the places where a pole or a tiny scale is likely: 0, the ends and the hints."""
    anchors = np.unique([0.0, *domain, *hints])
    return anchors[abs(anchors) < FAR]


def grid(domain: Domain, anchors: Array, effort: int) -> Array:
    """Return the points to scan. `effort` is the number in each octave of everyday magnitudes."""
    # People put modes at round numbers, so those are worth a look at any magnitude.
    digits = np.arange(100.0, 1000.0, 1 if effort > 256 else 10)
    powers = np.array([float(f"1e{k}") for k in range(23)])[:, None]
    numbers = np.append(digits * powers, digits / powers)
    return _grid(domain, anchors, effort, [around(anchors, domain, 4), numbers, -numbers])


def sparse_grid(domain: Domain, anchors: Array, effort: int) -> Array:
    """Return the points of a quick search: fewer round numbers, and fewer scales."""
    digits, powers = np.arange(10.0, 100.0), np.array([[1.0], [10], [100], [1000]])
    numbers = np.append(digits * powers, digits / powers)
    near = [anchor + side * ladder(anchor) for anchor in anchors for side in (-1, 1)]
    return _grid(domain, anchors, effort, [*near, numbers, -numbers])


def _grid(domain: Domain, anchors: Array, effort: int, parts: list[Array]) -> Array:
    (low, high), everyday = reach(domain), _octaves(-12, 30, effort)
    if high - low < 2**31:
        everyday = everyday[everyday < (high - low) / 16]
    parts = [*parts, np.array([low, high]), everyday, -everyday]
    if high - low < FAR:
        parts.append(np.linspace(low, high, 16 * effort + 1))
    if low > 0 or high < 0:  # The scale of such a domain is set by its nearer end.
        near = min(low, high, key=abs)
        parts.append(near + math.copysign(1, near) * _octaves(-12, 30, max(effort // 8, 1)))
    points = np.unique(np.concatenate(parts))
    return points[(points >= low) & (points <= high) & ~np.isin(points, anchors)]


def climb(function: Callable[[Array], Array], left: Array, top: Array, right: Array) -> Array:
    """Return the highest point in each bracket, zooming in until floats run out."""
    steps, rows = np.array([0.0, 0.25, 0.5, 0.75, 1.0]), np.arange(top.size)
    for _ in range(40):
        before = left[:, None] + (top - left)[:, None] * steps[:-1]
        x = np.hstack([before, top[:, None] + (right - top)[:, None] * steps])
        values = np.nan_to_num(function(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        best = np.where(values[:, 4] >= values.max(1), 4, values.argmax(1))
        top = x[rows, best]
        left = np.where(x < top[:, None], x, x[:, :1]).max(1)
        right = np.where(x > top[:, None], x, x[:, -1:]).min(1)
    return top
