"""Runs a kernel on arrays that the caller brings, rather than on random words."""

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import from_dtype

from fastrv._compiler.compile import Kernel, Native
from fastrv._compiler.sweep import Operand, native_sweep
from fastrv._drivers.task import Array


class Elementwise:
    """A kernel as a function of arrays that broadcast, with an array for each result."""

    def __init__(self, function: Kernel, *results: type, cached: bool = True) -> None:
        self._function, self._cached = function, cached
        self._results = [np.dtype(result) for result in results]
        self._sweeps: dict[Any, Native] = {}

    def _sweep(self, layout: tuple[tuple[np.dtype[Any], bool], ...]) -> Any:
        if layout not in self._sweeps:
            operands = [Operand(from_dtype(dtype), varies) for dtype, varies in layout]
            results = [from_dtype(np.dtype("u1") if r.kind == "b" else r) for r in self._results]
            sweep = native_sweep(self._function, operands, results, cached=self._cached)
            self._sweeps.setdefault(layout, sweep)
        return self._sweeps[layout].call

    def __call__(self, *operands: Any) -> Any:
        arrays = [np.asarray(operand) for operand in operands]
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        for k, array in enumerate(arrays):
            if k == 0 or array.ndim:
                arrays[k] = np.require(np.broadcast_to(array, shape), requirements=["C", "A"])
        layout = tuple((array.dtype, k == 0 or array.ndim > 0) for k, array in enumerate(arrays))
        results = [np.empty(shape, dtype) for dtype in self._results]
        sources, targets = _addresses(arrays), _addresses(results)
        self._sweep(layout)(results[0].size, ctypes.addressof(sources), ctypes.addressof(targets))
        return results[0] if len(results) == 1 else tuple(results)


elementwise = functools.cache(Elementwise)  # For the package's own kernels.


def _addresses(arrays: Sequence[Array]) -> Any:
    return (ctypes.c_int64 * len(arrays))(*(array.ctypes.data for array in arrays))
