"""The laws that are drawn through an angle."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Reals, Size
from fastrv._generator.core import Core
from fastrv._methods.angular import CAUCHY, STUDENT, VONMISES


class AngularLaws(Core):
    def standard_t(
        self,
        df: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Student's t. An infinite `df` gives the normal."""
        return self._draw(STUDENT, (df,), size, method, dtype, out)

    def standard_cauchy(
        self,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Cauchy with median 0. Methods: "inversion"; "ratio", of two normals."""
        return self._draw(CAUCHY, (), size, method, dtype, out)

    def vonmises(
        self,
        mu: ArrayLike,
        kappa: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Reals:
        """Von Mises on [-pi, pi], with mode `mu` and concentration `kappa`."""
        return self._draw(VONMISES, (mu, kappa), size, method, dtype, out)
