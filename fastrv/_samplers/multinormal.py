"""`MultivariateNormal`: normal vectors that owe nothing to LAPACK or BLAS."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.task import Array
from fastrv._generator import arguments, data
from fastrv._generator.arguments import Doubles
from fastrv._generator.multivariate import mix
from fastrv._methods import affine, cholesky
from fastrv._samplers.storage import State
from fastrv._samplers.vectors import VectorSampler

SHORT = 8  # Up to here, a vector is multiplied by unrolled code. The values are the same.
_TOLERANCES = {2: 1e-2, 4: cholesky.SINGLE_TOLERANCE}  # By the bytes of a float.


def _factor_of(cov: Doubles, tol: float) -> Doubles:
    """This is `cholesky.factorise` a step at a time, so that Ctrl-C is heard."""
    d, factor, left = len(cov), np.zeros(cov.shape), cov.copy()
    largest = max(cov.diagonal().max(), 0.0)
    for _ in range(d):
        if not cholesky.eliminate_one(cov, d, largest, factor, left):
            break
    error = cholesky.conclude_all(cov, d, largest, factor, left)
    if error <= tol:
        return factor
    if cov.diagonal().min() < -tol * largest:
        j = cov.diagonal().argmin()
        raise ValueError(f"cov must be positive semidefinite, but cov[{j}, {j}] is {cov[j, j]}")
    deviations = np.sqrt(abs(cov.diagonal()))
    with np.errstate(over="ignore"):
        skew = abs(cov - cov.T) - tol * np.outer(deviations, deviations)
    if skew.max() > 1e-12 * largest:
        i, j = np.unravel_index(skew.argmax(), cov.shape)
        raise ValueError(
            f"cov must be symmetric, but cov[{i}, {j}] is {cov[i, j]} and cov[{j}, {i}] is "
            f"{cov[j, i]}"
        )
    raise ValueError(
        f"cov must be positive semidefinite, but it has the eigenvalue "
        f"{np.linalg.eigvalsh(cov)[0]:.3g}. A factor misses it by {error:.2g}, and tol is {tol:g}"
    )


class MultivariateNormal(VectorSampler):
    """Draws normal vectors whose values are the same on every machine and for every batch size.

    A vector is ``mean + factor @ z``. The factor is Cholesky's, with pivoting, and is found once.
    Every sum runs in a fixed order.

    Parameters
    ----------
    mean : array_like, shape (d,)
        Finite.
    cov : array_like, shape (d, d)
        The covariance matrix: finite, symmetric and positive semidefinite. It may be singular.
    tol : float, optional
        How far an entry of ``factor @ factor.T`` may be from that of `cov`, relative to its two
        standard deviations. By default 1e-8, or 1e-5 for a matrix of float32.

    Raises
    ------
    ValueError
        If `mean` or `cov` is illegal, or their shapes do not agree.

    Examples
    --------
    >>> pair = fastrv.MultivariateNormal([0, 10], [[1, 2], [2, 4]])
    >>> pair
    <MultivariateNormal in 2 dimensions, of rank 1>
    >>> pair.sample(2, rng=1).round(3)
    array([[ 0.336, 10.671],
           [-0.466,  9.068]])
    """

    __module__ = "fastrv"
    _mean: Doubles
    _cov: Doubles
    _factor: Doubles
    _affine: affine.Affine

    def __init__(self, mean: ArrayLike, cov: ArrayLike, *, tol: float | None = None) -> None:
        means, given = data.vector("mean", mean), data.floats("cov", cov)
        matrix = np.array(given, np.float64, order="C")
        if matrix.shape != (means.size,) * 2:
            raise ValueError(
                f"cov must have shape {(means.size,) * 2}, as mean has {means.size} components, "
                f"got {matrix.shape}"
            )
        if not np.isfinite(matrix).all():
            raise ValueError("cov must be finite, with no NaN")
        if tol is None:
            tol = _TOLERANCES.get(given.itemsize * (given.dtype.kind == "f"), 1e-8)
        factor = _factor_of(matrix, arguments.real_number("tol", tol, 0))
        self._restore({"mean": means, "cov": matrix, "factor": factor})

    def _state(self) -> State:
        return {"mean": self._mean, "cov": self._cov, "factor": self._factor}

    def _restore(self, state: State) -> None:
        self._mean, self._cov = data.vector("mean", state["mean"]), state["cov"]
        self._width = d = self._mean.size
        self._factor = data.reals("factor", state["factor"]).reshape(d, d)
        self._affine = affine.Affine(self._mean, self._factor)

    def __repr__(self) -> str:
        rank = self._factor.any(0).sum()
        return f"<{type(self).__name__} in {self._width} dimensions, of rank {rank}>"

    @property
    def mean(self) -> Doubles:
        """A copy of the mean."""
        return self._mean.copy()

    @property
    def cov(self) -> Doubles:
        """A copy of the covariance matrix."""
        return self._cov.copy()

    @property
    def factor(self) -> Doubles:
        """A copy of the factor. It is triangular in the order of its pivots."""
        return self._factor.copy()

    def _transform(self, z: Array, out: Array) -> None:
        if self._width <= SHORT:
            mix(z, self._mean, self._factor, out)
        else:
            affine.apply(self._affine, z, len(z), out)
