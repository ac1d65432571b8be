"""How arguments travel to the workers."""

import copy
import functools
import math
import pickle
from collections.abc import Iterator, Mapping
from typing import Any

import dask.array as da
import numpy as np

from fastrv._drivers.task import Array
from fastrv._generator import labels
from fastrv._generator.wrappers import bare
from fastrv._samplers.base import Sampler

load = functools.lru_cache(maxsize=8)(pickle.loads)  # A worker sets each sampler up once.


def elements(sampler: Sampler) -> list[Array]:
    """Return the flat indices of a sampler's parameters, if those are arrays."""
    shape = sampler._shape
    return [np.arange(math.prod(shape)).reshape(shape)] if shape else []


def own(given: Mapping[str, object]) -> dict[str, Any]:
    """Return arguments that later changes of the caller's cannot reach."""
    if "a" in given:
        labels.check_weights(("a", "p"), given["a"], given.get("p"))
    else:
        labels.check(given, square="cov" if "cov" in given else "")
    return {
        name: x if isinstance(x, da.Array | Iterator) else copy.deepcopy(bare(name, x))
        for name, x in given.items()
    }
