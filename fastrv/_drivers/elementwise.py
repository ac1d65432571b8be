"""Runs a kernel on arrays that the caller brings, rather than on random words."""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.task import Array
from fastrv._runtime.kernels import Kernel
from fastrv._runtime.loops import LoopOptions, Operand, SimdLoop, native_loop
from fastrv._runtime.natives import PythonCall
from fastrv._runtime.records import address_of

Layout: TypeAlias = tuple[tuple[np.dtype[np.generic], bool], ...]  # Each operand, and if it varies.


class Elementwise:
    """A kernel as a function of arrays that broadcast, with an array for each result.

    `partial` is a cheaper kernel with the same results, or else NaN.
    """

    def __init__(
        self, function: Kernel, *results: type, cached: bool = True, partial: Kernel | None = None
    ) -> None:
        self._function, self._cached, self._options = function, cached, LoopOptions(rough=partial)
        self._results = [np.dtype(result) for result in results]
        self._loops: dict[Layout, SimdLoop] = {}

    def _loop(self, layout: Layout) -> SimdLoop:
        if layout not in self._loops:
            operands = [Operand(dtype.type, varies) for dtype, varies in layout]
            results = [np.uint8 if r.kind == "b" else r.type for r in self._results]
            simd_loop = native_loop(
                self._function,
                operands,
                results,
                self._options,
                cached=self._cached,
                from_python=PythonCall.WITHOUT_GIL,
            )
            self._loops.setdefault(layout, simd_loop)
        return self._loops[layout]

    def __call__(self, *operands: ArrayLike, out: Array | None = None) -> Any:
        """`out` is a contiguous array for the one result. It may be an operand."""
        arrays = [np.asarray(operand) for operand in operands]
        shapes = {array.shape for array in arrays if array.ndim} or {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        for k, array in enumerate(arrays):
            if k == 0 or array.ndim:
                whole = array if array.shape == shape else np.broadcast_to(array, shape)
                is_plain = whole.flags.c_contiguous and whole.flags.aligned
                arrays[k] = whole if is_plain else whole.copy()
        layout = tuple((array.dtype, k == 0 or array.ndim > 0) for k, array in enumerate(arrays))
        results = [np.empty(shape, dtype) for dtype in self._results] if out is None else [out]
        self._loop(layout)(results[0].size, _addresses(arrays), _addresses(results))
        return results[0] if len(results) == 1 else tuple(results)


elementwise = functools.cache(Elementwise)  # For the package's own kernels.


def _addresses(arrays: Sequence[Array]) -> Array:
    return np.array([address_of(array) for array in arrays], np.int64)
