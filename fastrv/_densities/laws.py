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

from fastrv._densities.search import Domain
from fastrv._drivers.task import Array

T = TypeVar("T")
Method: TypeAlias = Callable[[ArrayLike], Array]


class Distribution(Protocol):
    """A frozen classic distribution, one of SciPy's newer objects, or a likeness of either."""

    def cdf(self, x: ArrayLike, /) -> Array: ...
    def support(self) -> tuple[float, float]: ...


def method_of(law: object, *names: str) -> Method | None:
    return next((getattr(law, name) for name in names if hasattr(law, name)), None)


def quantile_of(law: object) -> Method | None:
    return method_of(law, "ppf", "icdf")


def survival_of(law: Distribution) -> Method:
    return method_of(law, "sf", "ccdf") or (lambda x: 1 - law.cdf(x))


def family_of(law: object) -> object:
    """Return the `rv_continuous` or `rv_discrete` behind a frozen law, or else the law."""
    return getattr(law, "dist", law)


def _ancestry(law: object) -> list[type]:
    # Found by name, since importing scipy.stats takes a third of a second.
    return [
        kind for kind in type(family_of(law)).__mro__ if kind.__module__.startswith("scipy.stats")
    ]


def is_from_scipy(law: object) -> bool:
    return bool(_ancestry(law)) and hasattr(law, "support")


def is_classic(law: object) -> bool:
    return any(kind.__name__ == "rv_generic" for kind in _ancestry(law))


def is_named(law: object, name: str) -> bool:
    return any(kind.__name__ == f"{name}_gen" for kind in _ancestry(law))


def lacks(law: object, method: str) -> bool:
    """Return whether a classic law leaves a method to SciPy's slow and rough numerical default."""
    owner = next((k for k in type(family_of(law)).__mro__ if f"_{method}" in vars(k)), object)
    return owner.__name__ in ("rv_generic", "rv_continuous", "rv_discrete")


def is_discrete(law: Distribution) -> bool:
    if ancestry := _ancestry(law):
        return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in ancestry)
    pmf, quantile = method_of(law, "pmf"), quantile_of(law)
    return bool(pmf and quantile and pmf(quantile(0.5)) > 0)


def _frozen_as(law: T, args: Iterable[object], named: Mapping[str, object]) -> T:
    twin = copy.copy(law)
    vars(twin).update(args=tuple(args), kwds=dict(named))
    return twin


def _tidied(law: T) -> T:
    """Return a classic law whose parameters are Python's own numbers."""

    def plain(value: object) -> object:
        if isinstance(value, numbers.Real | Decimal):
            return int(value) if isinstance(value, numbers.Integral) else float(value)
        return value

    if family_of(law) is law:
        return law
    return _frozen_as(
        law, map(plain, vars(law)["args"]), {k: plain(v) for k, v in vars(law)["kwds"].items()}
    )


def _on_arrays(law: Distribution) -> Distribution:
    """Return a user's classic law with each method that takes no array mapped over one."""
    family, (low, high) = family_of(law), support_of(law)
    if type(family).__module__.startswith("scipy."):
        return law
    inside = np.clip(0, low + min(1, (high - low) / 2), high - min(1, (high - low) / 2))
    twin = copy.copy(family)
    for name in ("logpdf", "pdf", "logpmf", "pmf", "cdf", "sf", "ppf"):
        if hasattr(family, name) and not lacks(law, name):
            try:
                with quietly():
                    getattr(law, name)(
                        0.5 if name == "ppf" else np.ceil(inside) if "pmf" in name else inside
                    )
            except TypeError:
                vars(twin)[f"_{name}"] = np.vectorize(getattr(family, f"_{name}"), otypes=[float])
    if family is law:
        return cast(Distribution, twin)
    frozen = copy.copy(law)
    vars(frozen)["dist"] = twin
    return frozen


def checked(law: object) -> Distribution:
    if not (hasattr(law, "cdf") and hasattr(law, "support")):
        raise TypeError(
            "distribution must be a scipy.stats distribution; "
            f"pass a function as ppf=, cdf= or pdf=. Got {law!r}"
        )
    law = cast(Distribution, _tidied(law) if is_classic(law) else law)
    try:
        low, high = law.support()
    except TypeError as error:
        raise TypeError(
            f"distribution must have its parameters, as in stats.gamma(2): {error}"
        ) from None
    if np.ndim(low) or not low <= high:
        raise ValueError("distribution must have legal, scalar parameters")
    return _on_arrays(law) if is_classic(law) else law


def placement(law: object) -> tuple[object, float, float]:
    """Return a frozen classic law with only its shape parameters, its `loc` and its `scale`."""
    family, args, named = family_of(law), getattr(law, "args", ()), dict(getattr(law, "kwds", {}))
    if family is law or not is_classic(law):
        return law, 0.0, 1.0
    count = family.numargs  # type: ignore[attr-defined]
    named |= dict(zip(("loc", "scale"), args[count:], strict=False))
    loc, scale = float(named.pop("loc", 0)), float(named.pop("scale", 1))
    return _frozen_as(law, args[:count], named), loc, scale


def support_of(law: Distribution) -> Domain:
    low, high = law.support()
    return float(low), float(high)


def narrowed(law: Distribution, domain: Domain) -> Domain:
    """Return the part of the domain in which a law lives."""
    low, high = support_of(law)
    if is_named(law, "vonmises") and math.isinf(high) and math.isinf(domain[1] - domain[0]):
        _, loc, scale = placement(law)  # It repeats along the whole line, so take one turn.
        low, high = loc - math.pi * scale, loc + math.pi * scale
    if domain[0] > high or domain[1] < low:
        raise ValueError(f"domain {domain} must meet the distribution's support {low, high}")
    return max(low, domain[0]), min(high, domain[1])


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide what SciPy says of points that the user never asked about."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
