"""Paths of stochastic processes. Every one is exact at the times asked for.

`size` is the number of paths, or their shape, and comes first in the result. With None there is
one path and no such axis. `rng` takes what `fastrv.default_rng` takes.
"""

from fastrv.processes._arrivals import Thinned, poisson_arrivals, thinned_arrivals
from fastrv.processes._gaussian import brownian, geometric_brownian, ornstein_uhlenbeck
from fastrv.processes._markov import markov_chain

__all__ = [
    "Thinned",
    "brownian",
    "geometric_brownian",
    "markov_chain",
    "ornstein_uhlenbeck",
    "poisson_arrivals",
    "thinned_arrivals",
]
