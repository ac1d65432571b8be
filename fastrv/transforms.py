"""The generator's own kernels, on uniforms that you bring: quasi-random, antithetic or by hand.

`u` holds values in [0, 1], and broadcasts against the parameters. A method that takes several
uniforms for one value reads them along the last axis of `u`. One that rejects returns
(value, accepted). One that starts from normals takes them as `z`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._generator import arguments
from fastrv._generator.data import uniforms
from fastrv._generator.request import named_method
from fastrv._math.box_muller import box_muller as _box_muller
from fastrv._methods import piecewise, table
from fastrv._methods.catalogue import LAWS
from fastrv._methods.geometric import geometric_count
from fastrv._methods.spec import NORMAL, Direct, Fold, Method, Rejecting, Switch, Tabulated

__all__ = [
    "bernoulli",
    "beta",
    "binomial",
    "box_muller",
    "chisquare",
    "discrete_uniform",
    "erlang",
    "exponential",
    "geometric",
    "gumbel",
    "half_normal",
    "laplace",
    "logistic",
    "negative_binomial",
    "normal",
    "pareto",
    "poisson",
    "power",
    "rayleigh",
    "standard_cauchy",
    "triangular",
    "uniform",
    "weibull",
]


def _apply(
    name: str, method: str, u: ArrayLike, *parameters: Any, known: tuple[str, ...] = ()
) -> Any:
    law = LAWS[name]
    if known and method not in known:
        raise ValueError(f"method must be one of {', '.join(map(repr, known))}, got {method!r}")
    chosen: Method = named_method(law, method)
    given: dict[str, Array] = {
        key: arguments.numbers(key, value, kind).astype(kind, copy=False)
        for (key, kind), value in zip(law.parameters.items(), parameters, strict=True)
    }
    arguments.result_shape({key: value.shape for key, value in given.items()}, None)
    arguments.enforce(law.rules + chosen.rules, given, law.parameters)
    chosen, values = chosen.general if isinstance(chosen, Switch) else chosen, given.values()
    if isinstance(chosen, Fold):
        steps = _inputs(u, chosen.input is NORMAL)
        return _fold(chosen, np.moveaxis(np.atleast_1d(steps), -1, 0), law.dtype, *values)[()]
    if name == "geometric":  # Its sampler takes one more word, for digits that a float lacks.
        return elementwise(geometric_count, law.dtype)(uniforms(u), *values)[()]
    if isinstance(chosen, Tabulated):
        return elementwise(table.quantile(chosen), law.dtype)(uniforms(u), *values)[()]
    assert isinstance(chosen, Direct | Rejecting)
    count, inputs = len(chosen.inputs), _inputs(u, NORMAL in chosen.inputs)
    if count > 1 and inputs.shape[-1:] != (count,):
        raise ValueError(f"the last axis of u must have length {count}, got shape {inputs.shape}")
    columns = np.moveaxis(inputs, -1, 0) if count > 1 else [inputs]
    if isinstance(chosen, Direct):
        return elementwise(chosen.kernel, law.dtype)(*columns, *values)[()]
    value, accepted = elementwise(chosen.kernel, law.dtype, np.bool)(*columns, *values)
    return value[()], accepted[()]


def _inputs(u: ArrayLike, normal: bool) -> Array:
    return np.asarray(arguments.numbers("z", u), np.float64) if normal else uniforms(u)


def _fold(method: Fold, steps: Array, dtype: type, *parameters: Array) -> Array:
    step, a, b = elementwise(method.step, np.float64, np.float64, np.bool), 1.0, 0.0
    for j, column in enumerate(steps):
        a, b, done = step(column, a, b, j, *parameters)
        if done.all():
            return elementwise(method.finish, dtype)(a, b, *parameters)
    raise ValueError(f"the method needs more than the {len(steps)} values along the last axis of u")


def uniform(u: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = 1.0) -> Any:
    """low + (high - low) u."""
    return _apply("uniform", "inversion", u, low, high)


def triangular(
    u: ArrayLike, left: ArrayLike, mode: ArrayLike, right: ArrayLike, *, method: str = "inversion"
) -> Any:
    """The quantile, or with "convolution" the scaled sum of two uniforms."""
    return _apply("triangular", method, u, left, mode, right)


def exponential(u: ArrayLike, scale: ArrayLike = 1.0) -> Any:
    """-scale log(1 - u); the rate is 1 / scale."""
    return _apply("exponential", "inversion", u, scale)


def weibull(u: ArrayLike, a: ArrayLike) -> Any:
    """(-log(1 - u)) ** (1 / a)."""
    return _apply("weibull", "inversion", u, a)


def pareto(u: ArrayLike, a: ArrayLike) -> Any:
    """(1 - u) ** (-1 / a) - 1."""
    return _apply("pareto", "inversion", u, a)


def power(u: ArrayLike, a: ArrayLike) -> Any:
    """u ** (1 / a)."""
    return _apply("power", "inversion", u, a)


def rayleigh(u: ArrayLike, scale: ArrayLike = 1.0) -> Any:
    """scale sqrt(-2 log(1 - u))."""
    return _apply("rayleigh", "inversion", u, scale)


def gumbel(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Any:
    """loc - scale log(-log u)."""
    return _apply("gumbel", "inversion", u, loc, scale)


def laplace(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Any:
    """The Laplace quantile."""
    return _apply("laplace", "inversion", u, loc, scale)


def logistic(u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Any:
    """loc + scale log(u / (1 - u))."""
    return _apply("logistic", "inversion", u, loc, scale)


def standard_cauchy(u: ArrayLike, *, method: str = "inversion") -> Any:
    """tan(pi (u - 1/2)). "ratio" takes two normals, and rejects a zero divisor."""
    return _apply("standard_cauchy", method, u)


def box_muller(u1: ArrayLike, u2: ArrayLike) -> tuple[Any, Any]:
    """R cos(2 pi u2) and R sin(2 pi u2), with R = sqrt(-2 log u1)."""
    first, second = elementwise(_box_muller, np.float64, np.float64)(
        uniforms(u1, "u1"), uniforms(u2, "u2")
    )
    return first[()], second[()]


def normal(
    u: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, method: str = "inversion"
) -> Any:
    """The quantile. "rejection" takes three uniforms (size, test, sign), "approx_clt" twelve."""
    known = "inversion", "rejection", "approx_power", "approx_rational", "approx_clt"
    return _apply("normal", method, u, loc, scale, known=known)


def half_normal(u: ArrayLike, scale: ArrayLike = 1.0) -> tuple[Any, Any]:
    """One trial on two uniforms: Y = -log(1 - u1), accepted if u2 <= exp(-(Y - 1)**2 / 2)."""
    return _apply("half_normal", "rejection", u, scale)


def beta(u: ArrayLike, a: ArrayLike, b: ArrayLike) -> tuple[Any, Any]:
    """One trial on two uniforms: Y = u1, accepted if u2 <= f(Y) / f(mode)."""
    return _apply("beta", "rejection", u, a, b)


def erlang(u: ArrayLike, k: ArrayLike, scale: ArrayLike = 1.0) -> Any:
    """-scale log(u1 ... uk), with one logarithm."""
    return _apply("erlang", "log_product", u, k, scale)


def chisquare(z: ArrayLike, df: ArrayLike) -> Any:
    """The sum of df squared normals."""
    return _apply("chisquare", "convolution", z, df)


def bernoulli(u: ArrayLike, p: ArrayLike) -> Any:
    """0 if u <= 1 - p, and otherwise 1."""
    return _apply("bernoulli", "inversion", u, p)


def discrete_uniform(u: ArrayLike, n: int) -> Any:
    """ceil(n u), on 1 to n."""
    n = arguments.whole_number("n", n, 1, 2**53)
    return elementwise(piecewise.rank, np.int64)(uniforms(u), n)[()] + 1


def geometric(u: ArrayLike, p: ArrayLike, *, method: str = "inversion") -> Any:
    """ceil(log(1 - u) / log(1 - p)). "trials" counts uniforms until one is <= p."""
    return _apply("geometric", method, u, p)


def binomial(u: ArrayLike, n: ArrayLike, p: ArrayLike) -> Any:
    """How many of n uniforms are <= p."""
    return _apply("binomial", "convolution", u, n, p)


def negative_binomial(u: ArrayLike, n: ArrayLike, p: ArrayLike) -> Any:
    """The sum of n geometrics, less n: the failures, as NumPy counts."""
    return _apply("negative_binomial", "convolution", u, n, p)


def poisson(u: ArrayLike, lam: ArrayLike = 1.0, *, method: str = "inversion") -> Any:
    """The quantile. "product" multiplies uniforms; "approx_normal" takes one normal."""
    return _apply("poisson", method, u, lam, known=("inversion", "product", "approx_normal"))
