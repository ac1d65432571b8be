"""Scalar draws inside your own `@njit` code.

    @njit(parallel=True)
    def model(streams, out):
        for i in prange(out.size):
            s = fastrv.jit.stream(streams, i)
            out[i] = s.normal(0.0, 1.0)

    model(rng.streams(out.size), out)

Stream i depends on nothing but the generator's key and position and on i, so results do not
depend on threads or scheduling. The same calls give the same values in plain Python.
"""

import math
from typing import Any, NamedTuple

from numba.extending import overload

from fastrv._drivers.task import Array
from fastrv._generator.streams import Streams
from fastrv.jit._constants import share_when_constant
from fastrv.jit._methods import OPTIONS, compile_methods
from fastrv.jit._operations import draw as _draw
from fastrv.jit._operations import new_state, sample
from fastrv.jit._workers import guard_parallel_loops

__all__ = ["Stream", "Streams", "stream"]


class Stream(NamedTuple):
    """A sequence of draws, with the scalar methods of `Generator`. Use each in one thread.

    An illegal parameter gives NaN from a continuous law, and ValueError from a discrete one.
    """

    state: Array

    def sample(self, sampler: Any) -> Any:
        """Draw from a `Discrete`, `Inversion` or other sampler. For `cache=True`, pass it in."""
        return sample(self.state, sampler)

    def integers(self, low: int, high: int | None = None, endpoint: bool = False) -> int:
        first, last = (0, low) if high is None else (low, high)
        return _draw(self.state, "integers", (first, last, 1 if endpoint else 0))

    def random(self) -> float:
        return _draw(self.state, "random", ())

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        return _draw(self.state, "uniform", (low, high))

    def triangular(self, left: float, mode: float, right: float) -> float:
        return _draw(self.state, "triangular", (left, mode, right))

    def normal(self, loc: float = 0.0, scale: float = 1.0) -> float:
        return _draw(self.state, "normal", (loc, scale))

    def standard_normal(self) -> float:
        return _draw(self.state, "normal", (0.0, 1.0))

    def half_normal(self, scale: float = 1.0) -> float:
        return _draw(self.state, "half_normal", (scale,))

    def truncated_normal(
        self, loc: float = 0.0, scale: float = 1.0, low: float = -math.inf, high: float = math.inf
    ) -> float:
        return _draw(self.state, "truncated_normal", (loc, scale, low, high))

    def lognormal(self, mean: float = 0.0, sigma: float = 1.0) -> float:
        return _draw(self.state, "lognormal", (mean, sigma))

    def wald(self, mean: float, scale: float) -> float:
        return _draw(self.state, "wald", (mean, scale))

    def exponential(self, scale: float = 1.0) -> float:
        return _draw(self.state, "exponential", (scale,))

    def standard_exponential(self) -> float:
        return _draw(self.state, "exponential", (1.0,))

    def weibull(self, a: float) -> float:
        return _draw(self.state, "weibull", (a,))

    def pareto(self, a: float) -> float:
        return _draw(self.state, "pareto", (a,))

    def power(self, a: float) -> float:
        return _draw(self.state, "power", (a,))

    def rayleigh(self, scale: float = 1.0) -> float:
        return _draw(self.state, "rayleigh", (scale,))

    def gumbel(self, loc: float = 0.0, scale: float = 1.0) -> float:
        return _draw(self.state, "gumbel", (loc, scale))

    def laplace(self, loc: float = 0.0, scale: float = 1.0) -> float:
        return _draw(self.state, "laplace", (loc, scale))

    def logistic(self, loc: float = 0.0, scale: float = 1.0) -> float:
        return _draw(self.state, "logistic", (loc, scale))

    def gamma(self, shape: float, scale: float = 1.0) -> float:
        return _draw(self.state, "gamma", (shape, scale))

    def standard_gamma(self, shape: float) -> float:
        return _draw(self.state, "gamma", (shape, 1.0))

    def log_gamma(self, shape: float) -> float:
        return _draw(self.state, "log_gamma", (shape,))

    def erlang(self, k: float, scale: float = 1.0) -> float:
        return _draw(self.state, "erlang", (k, scale))

    def chisquare(self, df: float) -> float:
        return _draw(self.state, "chisquare", (df,))

    def noncentral_chisquare(self, df: float, nonc: float) -> float:
        return _draw(self.state, "noncentral_chisquare", (df, nonc))

    def beta(self, a: float, b: float) -> float:
        return _draw(self.state, "beta", (a, b))

    def f(self, dfnum: float, dfden: float) -> float:
        return _draw(self.state, "f", (dfnum, dfden))

    def noncentral_f(self, dfnum: float, dfden: float, nonc: float) -> float:
        return _draw(self.state, "noncentral_f", (dfnum, dfden, nonc))

    def standard_t(self, df: float) -> float:
        return _draw(self.state, "standard_t", (df,))

    def standard_cauchy(self) -> float:
        return _draw(self.state, "standard_cauchy", ())

    def vonmises(self, mu: float, kappa: float) -> float:
        return _draw(self.state, "vonmises", (mu, kappa))

    def bernoulli(self, p: float) -> int:
        return _draw(self.state, "bernoulli", (p,))

    def binomial(self, n: int, p: float) -> int:
        return _draw(self.state, "binomial", (n, p))

    def poisson(self, lam: float = 1.0) -> int:
        return _draw(self.state, "poisson", (lam,))

    def negative_binomial(self, n: float, p: float) -> int:
        return _draw(self.state, "negative_binomial", (n, p))

    def geometric(self, p: float) -> int:
        return _draw(self.state, "geometric", (p,))

    def hypergeometric(self, ngood: int, nbad: int, nsample: int) -> int:
        return _draw(self.state, "hypergeometric", (ngood, nbad, nsample))

    def logseries(self, p: float) -> int:
        return _draw(self.state, "logseries", (p,))

    def zipf(self, a: float) -> int:
        return _draw(self.state, "zipf", (a,))


def stream(streams: Streams, i: int) -> Stream:
    """Open stream i at its start. An index outside [0, streams.size) raises IndexError."""
    return Stream(new_state(streams, i))


compile_methods(Stream)
share_when_constant(Stream)
guard_parallel_loops()
overload(stream, **OPTIONS)(lambda streams, i: stream)
