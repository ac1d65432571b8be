"""The quantile function of a distribution of scipy.stats within intervals, one for each element.

An element takes the first way that is right for it:

1. The distribution's own quantile, between the tails of the two bounds.
2. For a continuous distribution, the log density (`_densities/tails.py`).
3. The table of an `Inversion`, which equal elements share.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from fastrv._densities import distributions, progress, tails
from fastrv._densities.parameters import Standard
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._math.explog import log, log_of
from fastrv._methods.truncated import truncated_normal
from fastrv._runtime.intrinsics import at_least, at_most, copysign, fma, pick
from fastrv._runtime.kernels import kernel
from fastrv._samplers.inversion import Inversion
from fastrv._scipy import inverses

_BLOCK = 2**15  # Elements.
_RESOLVED = 1e-3  # Of a tail. A difference of two that is this large keeps 12 digits.
_LEAST_MASS = 1e-280  # Its share of 2**-64 is still a normal float.
_TOLERANCE, _U_ERROR = 1e-12, 1e-10  # What a table aims for, and what it may have.
_TABLE_TAIL = 1e-5  # A table that only saves time leaves this much of each tail to the exact way.


class NoMassError(ValueError):
    """The interval of the element at a flat index is empty, as far as floats can tell."""

    def __init__(self, index: int) -> None:
        self.index = index


@kernel
def _pair(t: float) -> tuple[float, float]:
    """Return p and 1 - p for a signed tail."""
    is_lower = copysign(1.0, t) > 0
    return pick(is_lower, t, 1 + t), pick(is_lower, 1 - t, -t)


@kernel
def _log_pair(t: float) -> tuple[float, float]:
    p, q = _pair(t)
    return log_of(p, q), log_of(q, p)


@kernel
def _split(before: float, up_to: float) -> tuple[float, float, float, float]:
    """Return the masses below, between and above two signed tails, and the tail that holds it."""
    (below, from_low), (to_high, above) = _pair(before), _pair(up_to)
    mass = pick(to_high < from_low, to_high - below, from_low - above)
    return below, mass, above, at_most(to_high, from_low)


@kernel
def _between(t: float, below: float, mass: float, above: float) -> float:
    """Return the whole distribution's signed tail, for one of the truncated distribution."""
    p, q = _pair(t)
    p, q = fma(p, mass, below), fma(q, mass, above)
    return pick(p < q, at_least(p, 5e-324), -at_least(q, 5e-324))


@kernel
def _placed(x: float, loc: float, scale: float, low: float, high: float) -> float:
    return at_most(at_least(fma(x, scale, loc), low), high)


@kernel
def _normal(t: float, loc: float, scale: float, low: float, high: float) -> float:
    return truncated_normal(_pair(t), loc, scale, low, high)


def _checked(x: Array, method: str) -> Array:
    if np.isnan(x).any():
        raise ValueError(f"distribution has a {method} that gives NaN between low and high")
    return x


def _some(column: Array, rows: Array | slice) -> Array:
    return column[rows] if column.ndim else column


@dataclass
class Columns:
    """What each element has. A column has no axis if all share its value, or else one."""

    loc: Array
    scale: Array
    low: Array  # The ends of the support within the bounds.
    high: Array
    shapes: list[Array]
    below: Array = field(default_factory=lambda: np.zeros(()))
    mass: Array = field(default_factory=lambda: np.full((), np.nan))  # NaN but for the first way.
    above: Array = field(default_factory=lambda: np.zeros(()))
    table: Array = field(default_factory=lambda: np.full((), -1))  # An index, for the third way.

    def __getitem__(self, rows: Array | slice) -> Columns:
        shapes = [_some(each, rows) for each in self.shapes]
        named = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "shapes"}
        return Columns(shapes=shapes, **{name: _some(x, rows) for name, x in named.items()})

    def bounds(self, n: int, *, is_whole: bool = False) -> Array:
        """Return low and high for n elements, without loc and scale."""
        ends = np.empty((2, n))
        with np.errstate(over="ignore"):
            ends[0], ends[1] = ((end - self.loc) / self.scale for end in (self.low, self.high))
        return ends.round() if is_whole else ends

    def placed(self, x: Array) -> Array:
        """Overwrite x with loc + scale * x, which rounding does not take out of bounds."""
        return elementwise(_placed, np.float64)(x, self.loc, self.scale, self.low, self.high, out=x)


class Intervals:
    """A distribution, and the tables that some of its elements need."""

    def __init__(self, standard: Standard, tables: Sequence[Inversion] = ()) -> None:
        self.standard, self.tables = standard, list(tables)
        self.is_discrete = distributions.is_discrete(standard.template)
        self.methods = inverses.methods_of(standard)
        self._is_normal = bool(self.methods and self.methods.name == "norm")
        self.has_integers = self.is_discrete and not hasattr(
            distributions.family_of(standard.template), "xk"
        )

    def set_up(self, given: Columns, n: int, *, are_scalars: bool) -> Columns:
        """Return the columns of n elements with their ways filled in."""
        if self._is_normal:
            return replace(given, mass=np.ones(()))
        parts, index = np.empty((3, n)), np.full(n, -1, np.int32)
        is_precise = np.zeros(n, bool)
        for start in range(0, n if self.methods or not self.is_discrete else 0, _BLOCK):
            block = slice(start, start + _BLOCK)
            parts[:, block], is_precise[block] = self._masses(given[block], len(index[block]))
        left = np.flatnonzero(~is_precise)
        known: dict[bytes, int] = {}
        for start in range(0, left.size, tails.BLOCK):
            rows = left[start : start + tails.BLOCK]
            if not self.is_discrete:
                rows = rows[~self._suit_density(given[rows], parts[1, rows])]
            for row in rows.tolist():
                one = given[row, ...]  # type: ignore[index]
                name = np.append(one.bounds(1), one.shapes).tobytes()
                if (found := known.setdefault(name, len(self.tables))) == len(self.tables):
                    self.tables.append(self._table(one, row))
                index[row] = found
        if are_scalars and not self.tables and (left.size or not self.methods):
            self._add_quick_table(given)
        parts[:, left] = np.nan
        below, mass, above, table = (x.reshape(()) if n == 1 else x for x in (*parts, index))
        return replace(
            given, below=below, mass=mass, above=above, table=table if known else given.table
        )

    @distributions.quietly()
    def _masses(self, own: Columns, n: int) -> tuple[list[Array], Array]:
        """Return the masses below, within and above, and whether they suit the first way."""
        low, high = own.bounds(n, is_whole=self.is_discrete)
        before, up_to = (self._signed_tails(x, own) for x in (low - self.is_discrete, high))
        below, mass, above, tail = elementwise(_split, *[np.float64] * 4)(before, up_to)
        progress.advance(n)
        if self.methods:
            middles = np.full(n if any(x.ndim for x in own.shapes) else 1, 0.5)
            is_usable = ~np.isnan(inverses.quantiles(self.methods, middles, own.shapes))
        else:
            is_usable = np.array(not distributions.lacks(self.standard.template, "ppf"))
        if not self.methods or self.methods.name == "randint":
            tail = 1.0  # It may have only 16 digits after the point, in either tail.
        if own.loc.any() and not self.is_discrete:  # Values far nearer to 0 than loc lose digits.
            reach = np.maximum(own.high - own.low, np.maximum(abs(own.low), abs(own.high)))
            is_usable = is_usable & (reach > _RESOLVED * abs(own.loc))
        return [below, mass, above], is_usable & (mass > _RESOLVED * tail + _LEAST_MASS)

    @distributions.quietly()
    def _suit_density(self, own: Columns, masses: Array) -> Array:
        """Its sums must converge. The mass from the cdf shows whether they have missed a mode."""
        found = self._tails(own, masses.size)
        progress.advance(masses.size)
        is_whole = ~(abs(found.masses - masses) > 1e-9 * masses + 1e-14)
        return found.is_sound & (is_whole | bool(self.methods))

    def _signed_tails(self, x: Array, own: Columns) -> Array:
        first, last = self.standard.at(own.shapes).support()
        found = np.where(x < last, 0.0, -0.0)
        if (rows := np.flatnonzero((x + self.is_discrete > first) & (x < last))).size:
            x, shapes = x[rows], [_some(each, rows) for each in own.shapes]
            guess = self.standard.evaluate("cdf", x, shapes)
            is_far = guess > (1 - 1e-4 if self.methods and not self.is_discrete else 0.5)
            guess = np.where(guess > 0.5, -abs(1 - guess), abs(guess))
            if is_far.any():
                some = [_some(each, is_far) for each in shapes]
                guess[is_far] = -abs(self.standard.evaluate("sf", x[is_far], some))
            if self.methods:
                guess = inverses.tails_at(self.methods, x + self.is_discrete / 2, guess, shapes)
            found[rows] = guess
        return found

    def _tails(self, own: Columns, n: int) -> tails.Tails:
        def logpdf(x: Array, rows: Array | slice) -> Array:
            some = own[rows]
            logs = self.standard.evaluate("logpdf", (x - some.loc) / some.scale, some.shapes)
            return logs - elementwise(log, np.float64)(some.scale)

        return tails.Tails(logpdf, np.broadcast_to(own.low, n), np.broadcast_to(own.high, n))

    def _table(self, one: Columns, row: int, *, is_smooth: bool = False) -> Inversion:
        low, high = one.bounds(1, is_whole=self.has_integers)[:, 0]
        # A quick search is checked against the cdf, if there is one.
        is_quick = is_smooth or not distributions.lacks(self.standard.template, "cdf")
        margin = 0.5 if self.has_integers else 0.0
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                domain = (
                    low - margin,
                    np.nextafter(high + margin, math.inf if self.is_discrete else high),
                )
                table = Inversion(
                    self.standard.at(one.shapes),
                    domain=domain,
                    tolerance=_TOLERANCE,
                    search="quick" if is_quick else "full",
                )
        except ValueError as error:
            if "no mass" not in str(error):
                raise
            raise NoMassError(row) from None
        if table.u_error > _U_ERROR:
            warnings.warn(caught[-1].message, stacklevel=4)
        return table

    def _add_quick_table(self, one: Columns) -> None:
        """Scalars whose exact way is slow draw from a table, if that is as good."""
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                self.tables.append(self._table(one, 0, is_smooth=True))
        except (ValueError, RuntimeWarning):
            pass

    def quantiles(self, t: Array, own: Columns) -> Array:
        """Return the values for a 1-D array of signed tails, which it may overwrite. None is 0."""
        if self._is_normal:
            return elementwise(_normal, np.float64)(t, own.loc, own.scale, own.low, own.high, out=t)
        if self.tables and not own.table.ndim:
            x = self._from_table(self.tables[0], t, own)
            if own.table < 0 and (rows := np.flatnonzero(abs(t) < _TABLE_TAIL)).size:
                x[rows] = self._exact(t[rows], own)
            return x
        return self._exact(t, own)

    def _exact(self, t: Array, own: Columns) -> Array:
        is_left = np.isnan(own.mass)
        if not is_left.any():
            return self._by_quantile(t, own)
        x, is_left = np.empty(t.size), np.broadcast_to(is_left, t.shape)
        if (rows := np.flatnonzero(~is_left)).size:
            x[rows] = self._by_quantile(t[rows], own[rows])
        left = np.flatnonzero(is_left & (own.table < 0))
        for start in range(0, left.size, tails.BLOCK):
            rows = left[start : start + tails.BLOCK]
            logs = elementwise(_log_pair, np.float64, np.float64)(t[rows])
            x[rows] = _checked(self._tails(own[rows], rows.size).quantiles(*logs), "logpdf")
        if (left := np.flatnonzero(own.table >= 0)).size:
            left = left[np.argsort(own.table[left], kind="stable")]
            for rows in np.split(left, np.flatnonzero(np.diff(own.table[left])) + 1):
                x[rows] = self._from_table(self.tables[own.table[rows[0]]], t[rows], own[rows])
        return x

    def _by_quantile(self, t: Array, own: Columns) -> Array:
        t = elementwise(_between, np.float64)(t, own.below, own.mass, own.above, out=t)
        if self.methods:
            return own.placed(inverses.quantiles(self.methods, t, own.shapes))
        x = np.empty(t.size)
        for method, rows in (("ppf", t > 0), ("isf", t < 0)):
            # An isf that SciPy leaves to its default is a ppf, and must not be given 1.
            least = 2.0**-53 * (
                method == "isf" and distributions.lacks(self.standard.template, "isf")
            )
            shapes = [_some(each, rows) for each in own.shapes]
            x[rows] = self.standard.evaluate(method, np.maximum(abs(t[rows]), least), shapes)
        return own.placed(_checked(x, "ppf"))

    @staticmethod
    def _from_table(table: Inversion, t: Array, own: Columns) -> Array:
        return own.placed(table._draws_at(np.minimum(t + (t < 0), 1 - 2.0**-53)))
