"""A discrete distribution of SciPy's, cut to a domain: a table, or a quantile function."""

import math
from typing import cast

import numpy as np

from fastrv._densities import distributions
from fastrv._densities.distributions import Method, ScipyDistribution
from fastrv._densities.function import Function, set_up
from fastrv._densities.search import Domain
from fastrv._densities.tabulation import Tabulation
from fastrv._drivers.task import Array

_MOST = 2**18  # Values on each side of the middle of a table.
_MOST_SUMMED = 2**20  # The same, if there is no cdf to search instead.
_NEGLIGIBLE = 1e-22  # Below anything that 64 random bits can reach.
_RESOLVED = 1e-3  # With this much mass in the domain, differences of the cdf keep 13 digits.


def _steps(values: Array, masses: Array, missing: float = 0.0) -> Tabulation:
    drawn, cause = masses > 0, "it has only a pmf, with too long a tail to sum"
    return Tabulation(masses[drawn], values[drawn].astype(float), missing, cause, "a discrete law")


def _no_mass(domain: Domain) -> ValueError:
    return ValueError(
        f"the distribution has no mass in the domain {domain}, or too little to express"
    )


def _listed(values: Array, masses: Array, domain: Domain) -> Tabulation:
    inside = (values >= domain[0]) & (values <= domain[1])
    if not masses[inside].any():
        raise _no_mass(domain)
    # SciPy's own sums, to the bit, if they are all kept.
    return _steps(
        values[inside], np.diff(masses.cumsum(), prepend=0) if inside.all() else masses[inside], 0.0
    )


class _Lattice:
    """A distribution on the integers from `low` to `high`, to which `loc` is added."""

    def __init__(self, dist: ScipyDistribution, loc: float, domain: Domain) -> None:
        self._dist, self._loc, self._domain = dist, loc, domain
        first, last = distributions.support_of(dist)
        low, high = (np.round(end - loc) for end in domain)
        self._low = max(first, low + (low + loc < domain[0]))
        self._high = min(last, high - (high + loc > domain[1]))
        if self._low > self._high:
            raise _no_mass(domain)
        self.is_whole = (self._low, self._high) == (first, last)
        self._beyond = distributions.survival_of(dist)
        self._has_sums = not (distributions.lacks(dist, "cdf") and distributions.lacks(dist, "sf"))
        if distributions.is_named(dist, "zipf"):
            self._beyond, self._has_sums = zipf_tail(*dist.args, **dist.kwds), True  # type: ignore[attr-defined]
        self._mass = 1.0 if self.is_whole else math.nan
        if self._has_sums and not self.is_whole:
            self._mass = float(_rise(dist, self._beyond, self._low)(self._high))

    def steps(self) -> Tabulation | None:
        """Return None if the distribution is spread over too many values, and its cdf can serve."""
        logpmf = Function(
            "logpmf",
            cast(Method, distributions.method_of(self._dist, "logpmf")),
            (self._low, self._high),
        )
        k, logs, complete = set_up(lambda: self._window(logpmf))
        if not complete and self._has_sums:
            return None
        if not logs.max() > -math.inf:
            raise _no_mass(self._domain)
        missing = 0.0 if complete else self._missing(np.exp(logs).sum())
        masses = np.exp(logs - logs.max())
        if self._mass > _RESOLVED and not distributions.lacks(self._dist, "cdf"):
            sums = self._dist.cdf(np.append(k[0] - 1, k))
            if abs(np.diff(sums) - np.exp(logs)).max() < 1e-8:  # They have more digits.
                masses = np.diff(np.maximum.accumulate(sums))
        return _steps(k + self._loc, masses, missing)

    def _missing(self, found: float) -> float:
        """Return the most of the mass that can lie outside a table."""
        first = distributions.support_of(self._dist)[0]
        before = (
            0
            if self._low == first
            else self._dist.cdf(self._low - 1)
            if self._low - first < 1e8
            else math.nan
        )
        if not (missing := (abs(1 - before - found) + 1e-14) / found) < 1e-2:
            raise ValueError(
                f"the distribution has only a pmf, and its mass in {self._domain} is spread over "
                f"more than {_MOST_SUMMED} values; give it a cdf, or narrow the domain"
            )
        return float(missing)

    def _window(self, logpmf: Function) -> tuple[Array, Array, bool]:
        """Return values and their log masses, widening until what is left is negligible."""
        quantile = (
            None
            if distributions.lacks(self._dist, "cdf")
            else distributions.quantile_of(self._dist)
        )
        middle = np.clip(np.nan_to_num(quantile(0.5)) if quantile else 0, self._low, self._high)
        reach = 2**10
        while True:
            k = np.arange(max(middle - reach, self._low), min(middle + reach, self._high) + 1)
            logs = logpmf(k)
            logs = self._without_overflow(k, logs, logpmf)
            masses = np.exp(logs - logs.max())
            rim = ((k < middle - reach / 2) & (k[0] > self._low)) | (
                (k > middle + reach / 2) & (k[-1] < self._high)
            )
            found = not np.exp(logs).sum() < self._mass - 1e-7
            complete = not rim.any() or (found and masses[rim].sum() < _NEGLIGIBLE)
            if abs(middle) + reach > 2**53:
                return k, logs, False
            if complete or reach >= (_MOST if self._has_sums else _MOST_SUMMED):
                return k, logs, complete
            reach *= 4

    def _without_overflow(self, k: Array, logs: Array, logpmf: Function) -> Array:
        """Forgive a formula that breaks down after its mass has run out, as mu**k / k! does."""
        bad = ~(logs < np.inf)
        if not bad.any():
            return logs
        first = int(np.argmax(bad))
        if first == 0 or logs[first - 1] > logs[:first].max() + math.log(_NEGLIGIBLE):
            raise logpmf.explain(k[first], "a number below infinity")
        return np.where(bad, -np.inf, logs)

    def quantile(self) -> Method:
        if not self._mass > 0 or (
            distributions.lacks(self._dist, "sf")
            and self._mass < 1e-6
            and self._beyond(self._low) < 0.5
        ):
            raise _no_mass(self._domain)
        return _bisection(
            _rise(self._dist, self._beyond, self._low),
            self._mass,
            (self._low, self._high),
            self._loc,
        )


def zipf_tail(a: float | Array) -> Method:
    """SciPy sums this term by term, for which the tail is too long."""
    from scipy.special import zeta

    return lambda k: np.where(np.isinf(k), 0, zeta(a, np.add(k, 1))) / zeta(a, 1)


def _rise(dist: ScipyDistribution, beyond: Method, low: float) -> Method:
    """Return the mass from `low` up to k, from whichever tail keeps more digits."""
    if (tail := beyond(low - 1)) < 0.5 or distributions.lacks(dist, "cdf"):
        return lambda k: tail - beyond(k)
    before = dist.cdf(low - 1)
    return lambda k: dist.cdf(k) - before


def _bisection(rise: Method, mass: float, ends: Domain, loc: float) -> Method:
    origin, strides = np.clip(0, *ends), np.append(0, 2.0 ** np.arange(1023))
    rungs = np.unique(np.clip(np.append(origin - strides, origin + strides), *ends))
    levels = np.fmax.accumulate(np.nan_to_num(rise(rungs)))

    def quantile(u: Array) -> Array:
        wanted = np.minimum(np.multiply(u, mass), levels[-1])
        rung = np.searchsorted(levels, wanted)
        low, high = rungs[np.maximum(rung - 1, 0)], rungs[rung]
        while (open_ := ((middle := np.floor(low / 2 + high / 2)) > low) & (middle < high)).any():
            reached = rise(middle) >= wanted
            low = np.where(open_ & ~reached, middle, low)
            high = np.where(open_ & reached, middle, high)
        return high + loc

    return cast(Method, quantile)


def tabulate(dist: ScipyDistribution, domain: Domain) -> Tabulation | Method:
    """Return a table or, for a distribution that is too wide for one, a quantile function."""
    (shape, loc, _), family = distributions.placement(dist), distributions.family_of(dist)
    own = cast(Method, distributions.quantile_of(dist))
    if not distributions.is_from_scipy(dist):  # Its values need not be integers.
        low, high = distributions.support_of(dist)
        if domain[0] <= low and high <= domain[1]:
            return own
        before, after = dist.cdf(np.nextafter(domain[0], -np.inf)), dist.cdf(domain[1])
        if not after - before > 1e-6:
            raise _no_mass(domain)
        return lambda u: own(
            np.clip(before + np.multiply(u, after - before), np.nextafter(before, 1), after)
        )
    if hasattr(family, "xk"):
        return _listed(np.add(family.xk, loc), family.pk, domain)  # type: ignore[attr-defined]
    with distributions.quietly():
        lattice = _Lattice(cast(ScipyDistribution, shape), loc, domain)
        if steps := lattice.steps():
            return steps
        if lattice.is_whole and not distributions.lacks(dist, "ppf"):
            return own
        return lattice.quantile()
