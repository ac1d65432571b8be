"""The distributions of scipy.stats that are built in here, and so need no table."""

from collections.abc import Sequence
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from fastrv._densities import distributions
from fastrv._densities.distributions import ScipyDistribution
from fastrv._generator.univariate_request import validate
from fastrv._methods.catalogue import DISTRIBUTIONS


class Placed(NamedTuple):
    """loc + scale * x, for x from a built-in distribution."""

    name: str
    parameters: tuple[float, ...]
    loc: float = 0.0
    scale: float = 1.0


# Of a classic distribution: the built-in one and its parameters, in which ... stands for a shape.
_CLASSIC: dict[str, tuple[str | float | EllipsisType, ...]] = {
    "bernoulli": ("bernoulli", ...),
    "beta": ("beta", ..., ...),
    "binom": ("binomial", ..., ...),
    "cauchy": ("standard_cauchy",),
    "chi2": ("chisquare", ...),
    "gamma": ("gamma", ..., 1),
    "erlang": ("gamma", ..., 1),
    "expon": ("exponential", 1),
    "f": ("f", ..., ...),
    "geom": ("geometric", ...),
    "gumbel_r": ("gumbel", 0, 1),
    "halfnorm": ("half_normal", 1),
    "invgauss": ("wald", ..., 1),
    "laplace": ("laplace", 0, 1),
    "logistic": ("logistic", 0, 1),
    "lognorm": ("lognormal", 0, ...),
    "logser": ("logseries", ...),
    "lomax": ("pareto", ...),
    "nbinom": ("negative_binomial", ..., ...),
    "norm": ("normal", 0, 1),
    "pareto": ("pareto", ...),  # Less 1.
    "poisson": ("poisson", ...),
    "rayleigh": ("rayleigh", 1),
    "t": ("standard_t", ...),
    "triang": ("triangular", 0, ..., 1),
    "truncnorm": ("truncated_normal", 0, 1, ..., ...),
    "uniform": ("random",),
    "weibull_min": ("weibull", ...),
    "zipf": ("zipf", ...),
}
# Of the newer objects: the built-in distribution, and the attributes that are its parameters.
_NEWER = {
    "Normal": ("normal", "mu", "sigma"),
    "StandardNormal": ("normal", "mu", "sigma"),
    "Uniform": ("uniform", "a", "b"),
    "Binomial": ("binomial", "n", "p"),
}


def _classic(dist: ScipyDistribution, name: str) -> Placed:
    bare, loc, scale = distributions.placement(dist)
    args, named = getattr(bare, "args", ()), getattr(bare, "kwds", {})
    names = (getattr(distributions.family_of(dist), "shapes", "") or "").replace(",", " ").split()
    shapes, (own, *places) = iter([*args, *(named[x] for x in names[len(args) :])]), _CLASSIC[name]
    parameters = tuple(next(shapes) if x is ... else x for x in places)
    return Placed(str(own), parameters, loc + scale * (name == "pareto"), scale)  # type: ignore[arg-type]


def built_in(dist: ScipyDistribution) -> Placed | None:
    """Return the equivalent of a checked distribution, if any. A subclass of SciPy's has none."""
    kind = type(distributions.family_of(dist))
    name = kind.__name__.removesuffix("_gen")
    if not kind.__module__.startswith("scipy.stats"):
        return None
    if distributions.is_classic(dist) and name in _CLASSIC:
        placed = _classic(dist, name)
    elif name in _NEWER:
        placed = Placed(_NEWER[name][0], tuple(getattr(dist, key) for key in _NEWER[name][1:]))
    else:
        return None
    if not np.isfinite(placed[2:]).all():
        raise ValueError("distribution must have a finite loc and scale")
    own = DISTRIBUTIONS[placed.name]
    request = validate(own, [np.asarray(x).item() for x in placed.parameters], None, None, None)
    if placed.name == "normal":  # Then its parameters need no looking up.
        mean, deviation = request.values
        return Placed("normal", (0.0, 1.0), placed.loc + mean, placed.scale * deviation)
    return placed._replace(parameters=tuple(request.values))


def in_scipy(members: Sequence[Placed]) -> ScipyDistribution:
    """Return SciPy's form of some of one distribution, as arrays, without their loc and scale."""
    from scipy import stats

    columns = np.array([member.parameters for member in members], float).T
    if members[0].name == "uniform":
        return stats.uniform(columns[0], columns[1] - columns[0])
    name, places = next((k, x[1:]) for k, x in _CLASSIC.items() if x[0] == members[0].name)
    return getattr(stats, name)(*(x for x, y in zip(columns, places, strict=True) if y is ...))
