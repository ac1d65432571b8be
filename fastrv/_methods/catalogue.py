"""Every univariate law, under the name of the generator's method."""

from fastrv._methods import (
    angular,
    beta,
    binomial,
    exponential,
    gamma,
    geometric,
    hypergeometric,
    normal,
    poisson,
    truncated,
    uniform,
)
from fastrv._methods.spec import Law

_FAMILIES = (
    *(uniform, normal, truncated, exponential, angular, gamma, beta),
    *(binomial, poisson, geometric, hypergeometric),
)
_INTERNAL = uniform.LEGACY_UNIFORM, hypergeometric.LEGACY_HYPERGEOMETRIC, beta.DIRICHLET_PART

LAWS: dict[str, Law] = {
    law.name: law
    for family in _FAMILIES
    for law in vars(family).values()
    if isinstance(law, Law) and law not in _INTERNAL
}
