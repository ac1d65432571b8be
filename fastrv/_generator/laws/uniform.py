"""Uniform numbers, integers and bytes, and the triangular law."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Reals, Size, Wholes, whole_number
from fastrv._generator.core import Core
from fastrv._methods.integers import INTEGERS
from fastrv._methods.uniform import RANDOM, TRIANGULAR, UNIFORM


class UniformLaws(Core):
    def random(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Reals:
        """Uniform on [0, 1): a multiple of 2**-53, or of 2**-24 in float32."""
        return self._draw(RANDOM, (), size, method, dtype, out)

    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Uniform on [low, high)."""
        return self._draw(UNIFORM, (low, high), size, method, dtype, out)

    def triangular(
        self,
        left: ArrayLike,
        mode: ArrayLike,
        right: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Triangular on [left, right].

        Methods: "inversion"; "convolution", the sum of two uniforms, for a mode that is midway.
        """
        return self._draw(TRIANGULAR, (left, mode, right), size, method, dtype, out)

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = np.int64,
        endpoint: bool = False,
        *,
        method: str | None = None,
        out: Array | None = None,
    ) -> Wholes:
        """Unbiased integers in [low, high), or in [0, low) with no `high`.

        `endpoint=True` includes `high`. The dtype does not change the values.
        """
        if high is None:
            low, high = 0, low
        drawn = self._draw(INTEGERS, (low, high, 1 if endpoint else 0), size, method, dtype, out)
        if not isinstance(drawn, int):
            return drawn
        return (dtype if isinstance(dtype, type) else np.dtype(dtype).type)(drawn)  # type: ignore[return-value]

    def bytes(self, length: int) -> bytes:
        """Random bytes. Each takes one position."""
        size = whole_number("length", length, 0)
        return self._draw(INTEGERS, (0, 256, 0), size, None, np.uint8, None).tobytes()
