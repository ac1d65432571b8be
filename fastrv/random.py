"""A stand-in for `numpy.random`: change `from numpy import random` to `from fastrv import random`.

The functions share one global `RandomState`. Until it is seeded, a forked child gets a stream of
its own. NumPy's bit generators are here as sources of seeds.
"""

import os
import sys
from types import MethodType
from typing import Any

import numpy as np
from numpy.random import MT19937, PCG64, PCG64DXSM, SFC64, BitGenerator, Philox, SeedSequence

from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._generator.generator import Generator, default_rng
from fastrv._generator.legacy import RandomState
from fastrv._generator.numpy_seed import seed_numpy
from fastrv.jit._functions import compile_functions

__all__ = [
    "MT19937",
    "PCG64",
    "PCG64DXSM",
    "SFC64",
    "BitGenerator",
    "Generator",
    "Philox",
    "RandomState",
    "SeedSequence",
    "TiledXoshiro",
    "beta",
    "binomial",
    "bytes",
    "chisquare",
    "choice",
    "default_rng",
    "dirichlet",
    "exponential",
    "f",
    "gamma",
    "geometric",
    "get_bit_generator",
    "get_state",
    "gumbel",
    "hypergeometric",
    "laplace",
    "logistic",
    "lognormal",
    "logseries",
    "multinomial",
    "multivariate_normal",
    "negative_binomial",
    "noncentral_chisquare",
    "noncentral_f",
    "normal",
    "pareto",
    "permutation",
    "poisson",
    "power",
    "rand",
    "randint",
    "randn",
    "random",
    "random_integers",
    "random_sample",
    "ranf",
    "rayleigh",
    "sample",
    "seed",
    "set_bit_generator",
    "set_state",
    "shuffle",
    "standard_cauchy",
    "standard_exponential",
    "standard_gamma",
    "standard_normal",
    "standard_t",
    "triangular",
    "uniform",
    "vonmises",
    "wald",
    "weibull",
    "zipf",
]

_rand = RandomState()
_generator = _rand._generator
_seeded = False

# Outside `__all__`, but programs reach for `mtrand._rand` and `bit_generator.SeedSequence`.
mtrand, bit_generator = sys.modules[__name__], np.random.bit_generator


def seed(seed: Any = None) -> None:
    """Seed the global stream, or give it fresh entropy."""
    global _seeded
    _rand.seed(seed)
    _seeded = seed is not None
    seed_numpy(seed)


def set_state(state: Any) -> None:
    """Restore what `get_state` returned."""
    global _seeded
    _rand.set_state(state)
    _seeded = True


def get_bit_generator() -> BitGenerator:
    """Return the bit generator behind the global stream."""
    return _generator.bit_generator


def set_bit_generator(bitgen: BitGenerator) -> None:
    """Put a `TiledXoshiro` behind the global stream, or one seeded from NumPy's bit generator."""
    global _seeded
    # In place, since the functions below are bound to these two objects.
    Generator.__init__(_generator, bitgen)
    super(RandomState, _rand).__init__(_generator.bit_generator)
    _rand._attach(_generator._source, None)
    _seeded = True


def _after_fork() -> None:
    if not _seeded:
        _generator._engine._renew()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

# Where the two interfaces agree, the generator's method saves a call.
beta = _generator.beta
binomial = _generator.binomial
bytes = _generator.bytes
chisquare = _generator.chisquare
exponential = _generator.exponential
f = _generator.f
gamma = _generator.gamma
geometric = _generator.geometric
gumbel = _generator.gumbel
laplace = _generator.laplace
logistic = _generator.logistic
lognormal = _generator.lognormal
logseries = _generator.logseries
multivariate_normal = _generator.multivariate_normal
negative_binomial = _generator.negative_binomial
noncentral_chisquare = _generator.noncentral_chisquare
noncentral_f = _generator.noncentral_f
normal = _generator.normal
pareto = _generator.pareto
poisson = _generator.poisson
power = _generator.power
random = _generator.random
rayleigh = _generator.rayleigh
shuffle = _generator.shuffle
standard_cauchy = _generator.standard_cauchy
standard_exponential = _generator.standard_exponential
standard_gamma = _generator.standard_gamma
standard_normal = _generator.standard_normal
standard_t = _generator.standard_t
triangular = _generator.triangular
vonmises = _generator.vonmises
wald = _generator.wald
weibull = _generator.weibull
zipf = _generator.zipf
random_sample = ranf = sample = random

choice = _rand.choice
dirichlet = _rand.dirichlet
multinomial = _rand.multinomial
get_state = _rand.get_state
hypergeometric = _rand.hypergeometric
permutation = _rand.permutation
rand = _rand.rand
randint = _rand.randint
randn = _rand.randn
random_integers = _rand.random_integers
uniform = _rand.uniform

_bound = {name: value for name in __all__ if isinstance(value := globals()[name], MethodType)}
compile_functions({value.__name__: value for value in _bound.values()} | {"seed": seed})
