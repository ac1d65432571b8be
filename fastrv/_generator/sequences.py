"""The methods of `Generator` that reorder a sequence."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from fastrv._drivers.shuffles import sample_indices, shuffle_lanes
from fastrv._drivers.task import Array
from fastrv._generator.core import Core


def _is_plain(x: Array) -> bool:
    """Return whether items can be swapped as bytes, with the GIL released."""
    return type(x) is np.ndarray and not x.dtype.hasobject and x.flags.aligned


class Sequences(Core):
    def _order(self, n: int) -> Array:
        with self._source.reserve(n) as (key, start):
            return sample_indices(key, start, n, n)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        """Shuffle an array along an axis, or a mutable sequence, in place."""
        self._shuffle(x, axis)

    def _shuffle(self, x: Any, axis: int) -> None:
        n = len(x)
        if isinstance(x, np.ndarray):
            if not x.flags.writeable:
                raise ValueError("x must be writable, but the array is read-only")
            axis = normalize_axis_index(axis, x.ndim)
            self._shuffle_array(x.swapaxes(0, axis) if axis else x)
            return
        if not isinstance(x, Sequence):
            warnings.warn(
                f"you are shuffling a '{type(x).__name__}' object which is not a subclass of "
                "'Sequence'; `shuffle` is not guaranteed to behave correctly, e.g. if its items "
                "are views.",
                UserWarning,
                stacklevel=3,
            )
        if axis != 0:
            raise NotImplementedError("axis must be 0 unless x is a NumPy array")
        with self._source.reserve(n) as (key, start):
            items = [x[i] for i in sample_indices(key, start, n, n).tolist()]
            for i, item in enumerate(items if n > 1 else ()):
                x[i] = item

    def _shuffle_array(self, x: Array) -> None:
        with self._source.reserve(len(x)) as (key, start):
            if _is_plain(x) and x[:1].flags.c_contiguous:
                shuffle_lanes(key, start, x[None])
            else:
                x[...] = x[sample_indices(key, start, len(x), len(x))]

    def permutation(self, x: Any, axis: int = 0) -> Any:
        """Return a shuffled copy of an array, or a shuffled `arange(x)` for an integer."""
        if isinstance(x, int | np.integer):
            return self._order(max(int(x), 0))
        array = np.asarray(x)
        axis = normalize_axis_index(axis, array.ndim)
        if array.ndim > 1:
            return array.take(self._order(array.shape[axis]), axis)
        shuffled = array.copy()
        self._shuffle_array(shuffled)
        return shuffled

    def permuted(self, x: ArrayLike, *, axis: int | None = None, out: Array | None = None) -> Any:
        """Shuffle each slice along `axis` on its own, or the flattened array with no axis."""
        array = np.asarray(x)
        if axis is not None:
            axis = normalize_axis_index(axis, array.ndim)
        elif array.ndim == 0:
            raise TypeError("x must have at least one dimension")
        if out is None:
            out = array.copy(order="K")
        elif not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a numpy array, not {type(out).__name__}")
        elif not out.flags.writeable:
            raise ValueError("out must be writable, but it is read-only")
        elif out.shape != array.shape:
            raise ValueError(f"out must have the same shape as x: {out.shape} != {array.shape}")
        else:
            np.copyto(out, array, casting="safe")
        if out.size == 0:
            return out
        moved = out if axis is None else np.moveaxis(out, axis, -1)
        lanes = moved.reshape(-1, out.size if axis is None else out.shape[axis])
        with self._source.reserve(out.size) as (key, start):
            if _is_plain(lanes):
                shuffle_lanes(key, start, lanes)
            else:
                order = np.tile(np.arange(lanes.shape[1]), (len(lanes), 1))
                shuffle_lanes(key, start, order)
                lanes = np.take_along_axis(lanes, order, 1)
        if not np.may_share_memory(lanes, out):
            moved[...] = lanes.reshape(moved.shape)
        return out
