"""What a distribution of scipy.stats is, under either of its interfaces, and what it defines."""

import contextlib
import copy
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Protocol, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from fastrv._densities.scipys_own import as_scipys
from fastrv._densities.search import Domain
from fastrv._drivers.task import Array
from fastrv._generator.wrappers import bare

T = TypeVar("T")
Method: TypeAlias = Callable[[ArrayLike], Array]


class ScipyDistribution(Protocol):
    """A frozen classic distribution, one of SciPy's newer objects, or a duck type of either."""

    def cdf(self, x: ArrayLike, /) -> Array: ...
    def support(self) -> tuple[float, float]: ...


def method_of(dist: object, *names: str) -> Method | None:
    return next((getattr(dist, name) for name in names if hasattr(dist, name)), None)


def quantile_of(dist: object) -> Method | None:
    return method_of(dist, "ppf", "icdf")


def survival_of(dist: ScipyDistribution) -> Method:
    return method_of(dist, "sf", "ccdf") or (lambda x: 1 - dist.cdf(x))


def family_of(dist: object) -> object:
    """Return the `rv_continuous` or `rv_discrete` behind a frozen distribution, or else itself."""
    return getattr(dist, "dist", dist)


def _ancestry(dist: object) -> list[type]:
    # Found by name, since importing scipy.stats takes a third of a second.
    return [
        kind for kind in type(family_of(dist)).__mro__ if kind.__module__.startswith("scipy.stats")
    ]


def is_from_scipy(dist: object) -> bool:
    return bool(_ancestry(dist)) and hasattr(dist, "support")


def is_classic(dist: object) -> bool:
    return any(kind.__name__ == "rv_generic" for kind in _ancestry(dist))


def is_named(dist: object, name: str) -> bool:
    return any(kind.__name__ == f"{name}_gen" for kind in _ancestry(dist))


def lacks(dist: object, method: str) -> bool:
    """Return whether a classic distribution leaves a method to SciPy's slow, rough default."""
    owner = next((k for k in type(family_of(dist)).__mro__ if f"_{method}" in vars(k)), object)
    return owner.__name__ in ("rv_generic", "rv_continuous", "rv_discrete")


def is_discrete(dist: ScipyDistribution) -> bool:
    if ancestry := _ancestry(dist):
        return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in ancestry)
    pmf, quantile = method_of(dist, "pmf"), quantile_of(dist)
    return bool(pmf and quantile and pmf(quantile(0.5)) > 0)


def frozen_as(dist: T, args: Iterable[object], named: Mapping[str, object]) -> T:
    copied = copy.copy(dist)
    vars(copied).update(args=tuple(args), kwds=dict(named))
    return copied


def _tidied(dist: T) -> T:
    """Return a classic distribution whose parameters are Python's own numbers."""

    def plain(value: object) -> object:
        value = bare("a parameter of the distribution", value)
        if isinstance(value, numbers.Real | Decimal):
            return int(value) if isinstance(value, numbers.Integral) else float(value)
        return value

    if family_of(dist) is dist:
        return dist
    return frozen_as(
        dist, map(plain, vars(dist)["args"]), {k: plain(v) for k, v in vars(dist)["kwds"].items()}
    )


def _on_arrays(dist: ScipyDistribution) -> ScipyDistribution:
    """Return a user's classic distribution with each method that takes no array mapped over one."""
    family, (low, high) = family_of(dist), support_of(dist)
    if type(family).__module__.startswith("scipy."):
        return dist
    inside = np.clip(0, low + min(1, (high - low) / 2), high - min(1, (high - low) / 2))
    copied = copy.copy(family)
    for name in ("logpdf", "pdf", "logpmf", "pmf", "cdf", "sf", "ppf"):
        if hasattr(family, name) and not lacks(dist, name):
            try:
                with quietly():
                    getattr(dist, name)(
                        0.5 if name == "ppf" else np.ceil(inside) if "pmf" in name else inside
                    )
            except TypeError:
                vars(copied)[f"_{name}"] = np.vectorize(getattr(family, f"_{name}"), otypes=[float])
    if family is dist:
        return cast(ScipyDistribution, copied)
    frozen = copy.copy(dist)
    vars(frozen)["dist"] = copied
    return frozen


def checked(dist: object) -> ScipyDistribution:
    if not (hasattr(dist, "cdf") and hasattr(dist, "support")):
        raise TypeError(
            "distribution must be a scipy.stats distribution; "
            f"pass a function as ppf=, cdf= or pdf=. Got {dist!r}"
        )
    dist = cast(ScipyDistribution, _tidied(as_scipys(dist)) if is_classic(dist) else dist)
    try:
        low, high = dist.support()
    except TypeError as error:
        raise TypeError(
            f"distribution must have its parameters, as in stats.gamma(2): {error}"
        ) from None
    if np.ndim(low) or not low <= high:
        raise ValueError("distribution must have legal, scalar parameters")
    return _on_arrays(dist) if is_classic(dist) else dist


def placement(dist: object) -> tuple[object, float, float]:
    """Return a frozen classic distribution with only its shapes, its `loc` and its `scale`."""
    family, args, named = (
        family_of(dist),
        getattr(dist, "args", ()),
        dict(getattr(dist, "kwds", {})),
    )
    if family is dist or not is_classic(dist):
        return dist, 0.0, 1.0
    count = family.numargs  # type: ignore[attr-defined]
    named |= dict(zip(("loc", "scale"), args[count:], strict=False))
    loc, scale = float(named.pop("loc", 0)), float(named.pop("scale", 1))
    return frozen_as(dist, args[:count], named), loc, scale


def support_of(dist: ScipyDistribution) -> Domain:
    low, high = dist.support()
    return float(low), float(high)


def narrowed(dist: ScipyDistribution, domain: Domain) -> Domain:
    """Return the part of the domain that is in a distribution's support."""
    low, high = support_of(dist)
    if is_named(dist, "vonmises") and math.isinf(high) and math.isinf(domain[1] - domain[0]):
        _, loc, scale = placement(dist)  # It repeats along the whole line, so take one turn.
        low, high = loc - math.pi * scale, loc + math.pi * scale
    if domain[0] > high or domain[1] < low:
        raise ValueError(f"domain {domain} must meet the distribution's support {low, high}")
    return max(low, domain[0]), min(high, domain[1])


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide what SciPy says of points that the user never asked about."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
