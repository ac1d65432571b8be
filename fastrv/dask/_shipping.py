"""How arguments travel to the workers."""

import copy
import functools
import pickle
from collections.abc import Iterator

import dask.array as da

load = functools.lru_cache(maxsize=8)(pickle.loads)  # A worker sets each sampler up once.


def own(value: object) -> object:
    """Return a parameter that later changes of the caller's cannot reach."""
    return value if isinstance(value, da.Array | Iterator) else copy.deepcopy(value)
