"""A stand-in for `numpy.random`: change `from numpy import random` to `from fastrv import random`.

The functions share one global `RandomState`. Until it is seeded, it follows
`numpy.random.seed`, and a forked child gets a stream of its own. NumPy's bit generators are here as
sources of keys.
"""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Mapping
from types import MethodType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import BitGenerator, SeedSequence

from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._generator.generator import Generator, default_rng
from fastrv._generator.global_state import ForTestTools, GlobalState
from fastrv._generator.legacy import RandomState
from fastrv._generator.numpy_bit_generators import LINKED
from fastrv._imports import after_import
from fastrv._runtime import numba_versions

if TYPE_CHECKING:
    from numpy.random import MT19937, PCG64, PCG64DXSM, SFC64, Philox
else:
    globals().update(LINKED)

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

_rand = GlobalState()
_for_test_tools = ForTestTools(_rand)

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
    _rand.seed(seed)


def set_state(state: Any) -> None:
    """Restore the global stream to what `get_state` returned.

    NumPy's global stream is restored too, unless the program has called `numpy.random.seed`.

    Parameters
    ----------
    state : tuple or dict
        From `get_state`. From one of NumPy's, a key is derived.

    Raises
    ------
    ValueError
        If it is damaged.

    Examples
    --------
    >>> from fastrv import random
    >>> saved, first = random.get_state(), random.rand()
    >>> random.set_state(saved)
    >>> random.rand() == first
    True
    """
    _rand.set_state(state)


# As in NumPy. But it is a function, so that in a worker it reaches the worker's own stream.
vars(set_state)["__self__"] = _rand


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
    return _rand._bit_generator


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
    _rand.set_bit_generator(bitgen)


beta = _rand.beta
binomial = _rand.binomial
bytes = _rand.bytes
chisquare = _rand.chisquare
choice = _rand.choice
dirichlet = _rand.dirichlet
exponential = _rand.exponential
f = _rand.f
gamma = _rand.gamma
geometric = _rand.geometric
get_state = _rand.get_state
gumbel = _rand.gumbel
hypergeometric = _rand.hypergeometric
laplace = _rand.laplace
logistic = _rand.logistic
lognormal = _rand.lognormal
logseries = _rand.logseries
multinomial = _rand.multinomial
multivariate_normal = _rand.multivariate_normal
negative_binomial = _rand.negative_binomial
noncentral_chisquare = _rand.noncentral_chisquare
noncentral_f = _rand.noncentral_f
normal = _rand.normal
pareto = _rand.pareto
permutation = _rand.permutation
poisson = _rand.poisson
power = _rand.power
rand = _rand.rand
randint = _rand.randint
randn = _rand.randn
random = _rand.random
random_integers = _rand.random_integers
rayleigh = _rand.rayleigh
shuffle = _rand.shuffle
standard_cauchy = _rand.standard_cauchy
standard_exponential = _rand.standard_exponential
standard_gamma = _rand.standard_gamma
standard_normal = _rand.standard_normal
standard_t = _rand.standard_t
triangular = _rand.triangular
uniform = _rand.uniform
vonmises = _rand.vonmises
wald = _rand.wald
weibull = _rand.weibull
zipf = _rand.zipf
random_sample = ranf = sample = random

_bound = {value.__name__: value for value in list(globals().values()) if type(value) is MethodType}


@numba_versions.postponed()
def _register_with_numba(functions: Mapping[str, Callable[..., object]]) -> None:
    from fastrv.jit._functions import compile_functions

    compile_functions(functions)


after_import("numba", functools.partial(_register_with_numba, _bound | {"seed": seed}))
