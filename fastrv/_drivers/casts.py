"""The last step of a tile, from a plan's 8-byte results to the items of the output."""

import functools
from typing import Any

import numpy as np
from numba import from_dtype

from fastrv._compiler.compile import Native, named
from fastrv._compiler.memory import doubles, ints, pointer_to
from fastrv._drivers import records as r


@functools.cache
def narrower(dtype: np.dtype[Any], *, checked: bool) -> Native:
    """Return the function that copies float64 or int64 values to a narrower dtype."""
    boolean = dtype.kind == "b"
    stored = np.dtype(np.uint8) if boolean else dtype
    narrow, wide = pointer_to(from_dtype(stored)), doubles if dtype.kind == "f" else ints

    @named(f"narrow({dtype},{checked})")
    def copy(_: int, n: int, source: int, target: int) -> int:
        lost = False
        for i in range(n):
            value = wide(source)[i]
            narrow(target)[i] = value
            if checked:
                lost |= (np.int64(narrow(target)[i]) != value) | (boolean & (value > 1))
        return r.OVERFLOWED if lost else r.DONE

    return Native(copy)


@functools.cache
def labeller(itemsize: int) -> Native:
    """Return the function that replaces indices by the job's labels, of 1, 2, 4 or 8 bytes."""
    items = pointer_to(from_dtype(np.dtype(f"u{itemsize}")))

    @named(f"label({itemsize})")
    def take(job: int, n: int, source: int, target: int) -> int:
        labels = items(ints(job)[r.LABELS])
        for i in range(n):
            items(target)[i] = labels[ints(source)[i]]
        return r.DONE

    return Native(take)
