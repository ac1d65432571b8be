"""From a distribution that the user brings, of whatever kind, to a sampler that inverts it."""

import contextlib
import numbers
import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import cast

import numpy as np

from fastrv._densities import distributions
from fastrv._densities.distributions import ScipyDistribution
from fastrv._densities.scipys_own import as_scipys, kernels_from
from fastrv._samplers.base import Inverting, Sampler
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.matching import Staircase
from fastrv._samplers.tables import Discrete

_U_ERROR = 2e-10  # Of a table that stands in for a distribution.


@kernels_from()
def _has_sound_ppf(dist: ScipyDistribution) -> bool:
    try:
        with distributions.quietly():
            Staircase("", cast(distributions.Method, distributions.quantile_of(dist)), ranks=True)
    except (ArithmeticError, ValueError):
        return False
    return True


def _tabulated(dist: ScipyDistribution) -> Inverting | None:
    """Return a table for a scipy.stats distribution, unless its own slow ppf is more precise."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = Inversion(dist)
    except (ValueError, TypeError):
        if distributions.lacks(dist, "ppf") or distributions.is_discrete(dist):
            raise
        return None
    if table.u_error > _U_ERROR and not distributions.lacks(dist, "ppf") and _has_sound_ppf(dist):
        return None
    for warning in caught if table.u_error > _U_ERROR else ():
        warnings.warn(warning.message, stacklevel=5)
    return table


@contextlib.contextmanager
def blamed(name: str) -> Iterator[None]:
    """Say which argument an error is about."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"{name}: {error}") from error


def of_numbers(name: str, sampler: Discrete) -> Discrete:
    values = sampler.values
    if values.dtype.kind in "iubf":
        return sampler
    if not all(isinstance(value, numbers.Real | Decimal) for value in values):
        raise TypeError(f"{name} must have numbers as its values, not {values.dtype}")
    return Discrete(values.astype(float), sampler._weights)


def check_single(name: str, sampler: Sampler) -> None:
    if sampler._shape:
        raise ValueError(
            f"{name} must have scalar parameters, but they have shape {sampler._shape}"
        )


def quantiles(name: str, marginal: object) -> Inverting:
    """Return a sampler with the marginal's distribution, whose ppf does not decrease."""
    if isinstance(marginal, Discrete):
        values = of_numbers(name, marginal).values
        order = np.argsort(values, kind="stable")
        return Discrete(values[order], marginal.probabilities[order])
    if isinstance(marginal, Inverting):
        check_single(name, marginal)
        with blamed(name):
            marginal._inverted()
        return marginal
    ppf = distributions.quantile_of(marginal := as_scipys(marginal))
    if not callable(ppf):
        raise TypeError(f"{name} must have a ppf method, but is a {type(marginal).__name__}")
    # A subclass that is not frozen, and has a ppf of its own, is drawn through that.
    own = not type(marginal).__module__.startswith("scipy.stats") and not distributions.lacks(
        marginal, "ppf"
    )
    with blamed(name):
        is_read = distributions.is_from_scipy(marginal) and not own
        return (_tabulated(distributions.checked(marginal)) if is_read else None) or Inversion(
            ppf=ppf
        )
