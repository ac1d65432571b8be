"""What samplers of vectors share: a vector takes one position for each component."""

from __future__ import annotations

import numpy as np

from fastrv._drivers.task import Array, Key
from fastrv._drivers.threads import BLOCK_SIZE, run_rows
from fastrv._generator.arguments import Doubles, Size
from fastrv._generator.batches import VectorOutput
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.univariate_request import standard
from fastrv._methods.normal import GAUSSIAN
from fastrv._samplers.base import FLOAT
from fastrv._samplers.storage import Stored


class VectorSampler(Stored):
    _width: int
    _is_foreign = False  # It calls a function of the user's, and so runs on one thread.

    @property
    def _block_rows(self) -> int:
        return BLOCK_SIZE // min(self._width, 256)

    def _transform(self, z: Array, out: Array) -> None:
        """Write the vector for each row of z. The arrays are C-contiguous."""
        raise NotImplementedError

    def _transform_at(self, key: Key, positions: Array, z: Array, out: Array) -> None:
        """The same, for a sampler that may draw more by the first position of each vector."""
        self._transform(z, out)

    def _make(self, key: Key, start: int, out: Array) -> None:
        self._transform(standard(GAUSSIAN, key, start, np.empty(out.shape)), out)

    def _fill(self, key: Key, start: int, result: VectorOutput, threads: int | None) -> Doubles:
        def work(first: int, stop: int) -> None:
            block = result.block(first, stop, np.float64)
            self._make(key, start + first * self._width, block)
            result.store(first, block)

        run_rows(work, result.count, 1, 1 if self._is_foreign else threads, self._block_rows)
        return result.array

    def sample(self, size: Size = None, *, rng: Seed = None, out: Array | None = None) -> Doubles:
        """Draw vectors, with one position for each component.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result, less its last axis. By default there is one vector.
        rng : fastrv.Generator or seed, optional
            Whatever `default_rng` takes. By default, fresh entropy.
        out : ndarray, optional
            A contiguous array of float64, to fill and return.

        Returns
        -------
        ndarray
            Of shape ``(*size, d)``.

        Raises
        ------
        ValueError
            If `size` or `out` is illegal.

        Examples
        --------
        >>> from scipy import stats
        >>> copula = fastrv.Copula([stats.expon(), stats.poisson(3)], [[1, 0.6], [0.6, 1]])
        >>> np.corrcoef(copula.sample(10**5, rng=1).T).round(1)
        array([[1. , 0.6],
               [0.6, 1. ]])
        >>> fastrv.MultivariateNormal([0, 10], np.eye(2)).sample((5, 3), rng=1).shape
        (5, 3, 2)
        """
        result, generator = VectorOutput({}, self._width, size, FLOAT, out), default_rng(rng)
        with generator._source.reserve(result.count * self._width) as (key, start):
            return self._fill(key, start, result, generator.threads)
