"""`Generator.sphere`."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from fastrv._drivers.task import Array
from fastrv._drivers.threads import run_rows
from fastrv._generator import arguments
from fastrv._generator.arguments import Size
from fastrv._generator.batches import Vectors
from fastrv._generator.core import Core
from fastrv._generator.request import standard
from fastrv._methods.normal import GAUSSIAN
from fastrv._methods.vectors import projector

UNROLLED = 2, 3, 4  # The dimensions that have code of their own.


class Sphere(Core):
    def sphere(
        self,
        dim: int,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Array:
        """Draw directions: vectors of length 1, uniformly over the sphere.

        Each is a vector of normals, divided by its length.

        Parameters
        ----------
        dim : int
            The number of components, at least 1. So 2 gives a circle, and 3 the usual sphere.
        size : int or tuple of ints, optional
            The shape of the vectors' array, less its last axis. By default there is one vector.
        dtype : dtype, optional
            float64, the default, or float32.
        out : ndarray, optional
            A contiguous array of that dtype, to fill and return.

        Returns
        -------
        ndarray
            Of shape ``(*size, dim)``. Each component takes one position.

        Raises
        ------
        ValueError
            If `dim` is below 1.

        Examples
        --------
        >>> fastrv.default_rng(1).sphere(3, size=2).round(3)
        array([[ 0.186, -0.948, -0.258],
               [-0.296,  0.689,  0.662]])
        """
        return self._sphere(dim, size, dtype, out)

    def _sphere(self, dim: int, size: Size, dtype: DTypeLike, out: Array | None) -> Array:
        dim = arguments.whole_number("dim", dim, 1)
        result = Vectors({}, dim, size, arguments.result_dtype(dtype, np.float64), out)
        project = projector(dim * (dim in UNROLLED))
        with self._source.reserve(result.count * dim) as (key, start):

            def work(first: int, stop: int) -> None:
                block = result.block(first, stop, np.float64)
                project(standard(GAUSSIAN, key, start + first * dim, block), len(block), dim)
                result.store(first, block)

            run_rows(work, result.count, dim, self._threads, 2**17)
        return result.array
