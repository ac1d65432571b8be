"""A distribution of scipy.stats apart from its parameters, which may be arrays."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from fastrv._densities import distributions
from fastrv._densities.distributions import ScipyDistribution
from fastrv._densities.scipys_own import as_scipys, kernels_from
from fastrv._drivers.task import Array
from fastrv._generator import data

_NEWER_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf"}
_CLASSIC_FORMS = {
    "Normal": ("norm", "mu", "sigma"),
    "StandardNormal": ("norm",),
    "Binomial": ("binom", "n", "p"),
}


class Standard(NamedTuple):
    """A distribution with no `loc` or `scale`, whose shapes come with each call."""

    template: ScipyDistribution
    names: tuple[str, ...]  # Of the shapes.

    def at(self, shapes: Sequence[Array]) -> ScipyDistribution:
        if not self.names:
            return self.template
        if distributions.is_classic(self.template):
            return distributions.frozen_as(self.template, [x[()] for x in shapes], {})
        copied: Any = copy.copy(self.template)  # The newer objects have no public way to do this.
        copied._update_parameters(**dict(zip(self.names, shapes, strict=True)))
        return copied

    def evaluate(self, method: str, x: Array, shapes: Sequence[Array]) -> Array:
        """Call a method by its classic name."""
        function = distributions.method_of(self.at(shapes), method, _NEWER_NAMES.get(method, ""))
        with kernels_from(), np.errstate(all="ignore"):  # Filters of warnings are not thread-safe.
            return np.asarray(cast(distributions.Method, function)(x), np.float64)


def _as_classic(dist: Any) -> object:
    """Return the classic form of one of the newer objects, if it has one with kernels."""
    from scipy import stats

    name = type(dist).__name__ if type(dist).__module__.startswith("scipy.stats") else ""
    if name not in _CLASSIC_FORMS or np.isnan(dist.support()[0]).any():
        return dist
    classic, *attributes = _CLASSIC_FORMS[name]
    return getattr(stats, classic)(*(getattr(dist, each) for each in attributes))


def _arguments(dist: Any) -> tuple[tuple[str, ...], dict[str, object]]:
    """Return the names of the shapes, and the arguments by name."""
    family: Any = distributions.family_of(dist)
    if not distributions.is_classic(dist):
        given = getattr(dist, "_original_parameters", {})
        return tuple(given), given
    names = tuple((family.shapes or "").replace(",", " ").split())
    if family is dist and names:
        raise TypeError("distribution must have its parameters, as in stats.gamma(2)")
    if family is dist:
        return (), {}
    return names, dict(zip((*names, "loc", "scale"), dist.args, strict=False)) | dist.kwds


def split(distribution: object) -> tuple[Standard, dict[str, object], list[Array]]:
    """Return the standard form, the arguments as given, and copies of (loc, scale, *shapes)."""
    if not distributions.is_from_scipy(distribution):
        raise TypeError(f"distribution must be one of scipy.stats, got {distribution!r}")
    dist = cast(ScipyDistribution, _as_classic(as_scipys(distribution)))
    names, given = _arguments(dist)
    values = {name: data.reals(name, value) for name, value in given.items()}
    shapes, is_classic = [values[name] for name in names], distributions.is_classic(dist)
    loc, scale = np.zeros(()), np.ones(())
    if is_classic and distributions.family_of(dist) is not dist:
        loc, scale = values.get("loc", loc), values.get("scale", scale)
        dist = distributions.frozen_as(dist, [given[name] for name in names], {})
    if distributions.is_named(dist, "poisson_binom"):  # Its one shape is a vector.
        return Standard(distributions.checked(dist), ()), {}, [loc, scale]
    standard = Standard(dist, names)
    if names and all(x.size for x in shapes):  # It then holds no array of the user's.
        standard = Standard(standard.at([x.reshape(-1)[0, ...] for x in shapes]), names)
    return standard, given, [loc, scale, *shapes]
