"""A stand-in for `numpy.random`: change `from numpy import random` to `from fastrv import random`.

The functions share one global `RandomState`. Until it is seeded, a forked child gets a stream of
its own. NumPy's bit generators are here as sources of seeds.
"""

from __future__ import annotations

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
    """Seed the global stream.

    NumPy's global stream gets the same seed, for the libraries that draw from it, unless the
    program has called `numpy.random.seed` itself. In ``@njit`` code, as with Numba's own, this
    seeds only the compiled draws of the calling thread, and takes any one integer.

    Parameters
    ----------
    seed : int or sequence of ints, optional
        Each from 0 to 2**32 - 1. By default the seed is fresh entropy.

    Raises
    ------
    ValueError
        If the seed is outside that range, or empty.
    TypeError
        If it does not hold integers.

    Examples
    --------
    >>> from fastrv import random
    >>> random.seed(1)
    >>> random.normal(size=3).round(3)
    array([ 0.336, -1.712, -0.466])
    """
    global _seeded
    _rand.seed(seed)
    _seeded = seed is not None
    seed_numpy(seed)


def set_state(state: Any) -> None:
    """Restore the global stream to what `get_state` returned. NumPy's is left as it is.

    Parameters
    ----------
    state : tuple or dict
        From fastrv's `get_state`.

    Raises
    ------
    ValueError
        If it is NumPy's, or damaged.

    Examples
    --------
    >>> from fastrv import random
    >>> saved, first = random.get_state(), random.rand()
    >>> random.set_state(saved)
    >>> random.rand() == first
    True
    """
    global _seeded
    _rand.set_state(state)
    _seeded = True


def get_bit_generator() -> BitGenerator:
    """Return the bit generator behind the global stream.

    Returns
    -------
    TiledXoshiro

    Examples
    --------
    >>> from fastrv import random
    >>> random.seed(1)
    >>> random.get_bit_generator()
    <TiledXoshiro at position 0>
    """
    return _generator.bit_generator


def set_bit_generator(bitgen: BitGenerator) -> None:
    """Put a bit generator behind the global stream.

    Parameters
    ----------
    bitgen : numpy.random.BitGenerator
        A `TiledXoshiro`, which is used as it is, or one of NumPy's, from which a key is drawn.

    Raises
    ------
    AttributeError
        If it is no bit generator, as in NumPy.

    Examples
    --------
    >>> from fastrv import random
    >>> random.set_bit_generator(fastrv.TiledXoshiro(1))
    >>> random.normal(size=3).round(3)
    array([ 0.336, -1.712, -0.466])
    """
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
