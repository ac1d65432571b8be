"""`MultivariateNormal`: normal vectors computed without LAPACK or BLAS."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.task import Array
from fastrv._generator import arguments, data, labels
from fastrv._generator.arguments import Doubles
from fastrv._generator.multivariate import mix
from fastrv._methods import affine, cholesky, triangular
from fastrv._samplers.storage import State
from fastrv._samplers.vectors import VectorSampler

SHORT = 8  # Up to here, a vector is multiplied by unrolled code. The values are the same.
_TOLERANCES = {2: 1e-2, 4: cholesky.SINGLE_TOLERANCE}  # By the bytes of a float.


def _eliminated(
    cov: Doubles, scales: Doubles, largest: float, enough: Doubles | float
) -> tuple[Doubles, Doubles, list[int]]:
    """Return a factor, what it leaves out and its pivots, once no variance has over `enough` left.

    Pivots are judged against the diagonal of `scales`. Ctrl-C is handled between two steps.
    """
    columns, left, pivots = np.zeros(cov.shape), cov.copy(), []
    while (left.diagonal() > enough).any():
        if (pivot := cholesky.eliminate(scales, len(cov), largest, columns, left)) < 0:
            break
        pivots.append(pivot)
    return columns.T.copy(), left, pivots


def gram(rows: Doubles) -> Doubles:
    """Return rows @ rows.T, with each sum in a fixed order."""
    products = np.empty((len(rows),) * 2)
    for i, row in enumerate(rows):
        affine.dot_rows(rows, i + 1, row.size, row, products[i])
        products[:i, i] = products[i, :i]
    return products


def _squared(wide: Doubles) -> Doubles:
    """Return a triangular factor of the same covariance, by the modified Gram-Schmidt method."""
    d, k = wide.shape
    units = np.ldexp(1.0, np.frexp(abs(wide).max(1, keepdims=True))[1] - 1)
    columns, rest = np.zeros((d, d)), wide / units
    for j, row in enumerate(rest):
        if length := np.sqrt(gram(row[None])[0, 0]):
            affine.dot_rows(rest[j:], d - j, k, direction := row / length, columns[j, j:])
            rest[j:] -= np.outer(columns[j, j:], direction)
    return columns.T * units


def _root_of(precision: Doubles, tol: float) -> State:
    """Return R with R.T @ R == precision, and the order in which it is upper triangular."""
    deviations = np.sqrt(abs(precision.diagonal()))
    slack = np.outer(tol * deviations, deviations)
    _check_symmetry(
        "precision", precision, slack, f"If that is only rounding, raise tol from {tol:g}"
    )
    matrix = precision / 2 + precision.T / 2
    factor, left, pivots = _eliminated(matrix, matrix, 0.0, 0.0)
    if len(pivots) < len(matrix) or not (abs(left) <= slack).all():
        raise ValueError(
            "precision must be positive definite, and not singular to the precision of floats, "
            f"but its least eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g}"
        )
    rank = np.argsort(pivots)
    return {"root": factor.T * (rank[:, None] <= rank), "order": np.array(pivots, np.int64)}


def _check_symmetry(name: str, matrix: Doubles, slack: Doubles, hint: str) -> None:
    if (excess := abs(matrix / 2 - matrix.T / 2) - slack / 2).max() > 0:
        i, j = np.unravel_index(excess.argmax(), matrix.shape)
        raise ValueError(
            f"{name} must be symmetric, but {name}[{i}, {j}] is {matrix[i, j]} and "
            f"{name}[{j}, {i}] is {matrix[j, i]}. {hint}"
        )


def _factor_of(cov: Doubles, tol: float) -> Doubles:
    largest = max(float(cov.diagonal().max()), 0.0)
    # A small variance may be what is left of a difference, as in a posterior, and so be all noise.
    noise = min(tol / 100, largest / 1000) + 2.0**-48 * largest
    deviations = 2 * np.sqrt(abs(cov.diagonal()) / 4 + noise / 4 / tol)
    slack = np.outer(tol * deviations, deviations)
    factor, left, _ = _eliminated(cov, cov, largest, 0.0)
    if not (abs(left) <= slack).all():  # Pivots that were mostly noise may have magnified it.
        factor, left, _ = _eliminated(cov, slack, 0.0, slack.diagonal() / 4)
    if (abs(left) <= slack).all() or cholesky.mend(cov, len(cov), tol, factor, left):
        return factor
    hint = f"If that is only rounding, raise tol from {tol:g}, or add a little to the diagonal"
    _check_symmetry("cov", cov, slack, hint)
    j = np.argmax(-cov.diagonal() - slack.diagonal())
    cause = f"cov[{j}, {j}] is {cov[j, j]}"
    if -cov[j, j] <= slack[j, j]:
        cause = f"its least eigenvalue is {np.linalg.eigvalsh(cov)[0]:.3g}"
    raise ValueError(f"cov must be positive semidefinite, but {cause}. {hint}")


class MultivariateNormal(VectorSampler):
    """Draws normal vectors whose values are the same on every machine and for every batch size.

    A vector is ``mean + factor @ z``. The factor is Cholesky's, with pivoting, and is found once.
    Every sum runs in a fixed order. Give exactly one of `cov`, `precision` and `factor`.

    Parameters
    ----------
    mean : array_like, shape (d,)
        Finite.
    cov : array_like, shape (d, d), optional
        The covariance matrix: finite, symmetric and positive semidefinite. It may be singular.
    precision : array_like or sparse matrix, shape (d, d), optional
        The inverse of the covariance: finite, symmetric and positive definite. It is never
        inverted: each vector solves a triangular system.
    factor : array_like, shape (d, k), optional
        Any finite matrix with ``factor @ factor.T`` as the covariance, such as a lower Cholesky
        factor. With k <= d it is used as it is.
    tol : float, optional
        How far an entry of ``factor @ factor.T`` may be from that of `cov`, relative to its two
        standard deviations. It is in [1e-14, 0.1], and by default 1e-8, or 1e-5 for float32. Noise
        of up to tol in an entry passes too, if it is under a thousandth of the largest variance.

    Raises
    ------
    ValueError
        If `mean` or the matrix is illegal, or their shapes do not agree.

    Examples
    --------
    >>> pair = fastrv.MultivariateNormal([0, 10], [[1, 2], [2, 4]])
    >>> pair
    <MultivariateNormal in 2 dimensions, of rank 1>
    >>> fastrv.MultivariateNormal([0, 0], precision=[[2, -1], [-1, 1]]).cov.round(3)
    array([[1., 1.],
           [1., 2.]])
    >>> pair.sample(2, rng=1).round(3)
    array([[ 0.336, 10.671],
           [-0.466,  9.068]])
    """

    __module__ = "fastrv"
    _mean: Doubles
    _given: State  # The matrix that it was given, and what set-up made of that.
    _factor: Doubles | None = None  # Unless it has a precision matrix.
    _affine: affine.Affine
    _root: triangular.Triangle  # Of a precision matrix.

    def __init__(
        self,
        mean: ArrayLike,
        cov: ArrayLike | None = None,
        *,
        precision: ArrayLike | None = None,
        factor: ArrayLike | None = None,
        tol: float | None = None,
    ) -> None:
        named = {"cov": cov, "precision": precision, "factor": factor}
        if len(names := [name for name, value in named.items() if value is not None]) != 1:
            raise TypeError("give exactly one of cov, precision and factor")
        name, means = names[0], data.vector("mean", mean)
        value: Any = named[name]
        given = data.floats(name, value.toarray() if hasattr(type(value), "toarray") else value)
        matrix, d = np.array(given, np.float64, order="C"), means.size
        if matrix.shape != (d, d if name != "factor" else matrix.size // d or 1):
            raise ValueError(
                f"{name} must have shape ({d}, {'k' if name == 'factor' else d}), as mean has "
                f"{d} components, got {matrix.shape}"
            )
        if not np.isfinite(matrix).all():
            raise ValueError(f"{name} must be finite, with no NaN")
        if name == "factor":
            labels.check_rows({"mean": mean, name: value})
        else:
            labels.check({"mean": mean, name: value}, square=name)
        if tol is None:
            tol = _TOLERANCES.get(given.itemsize * (given.dtype.kind == "f"), 1e-8)
        tol = arguments.real_number("tol", tol, 1e-14, 0.1)
        if name == "precision":
            self._restore({"mean": means, **_root_of(matrix, tol)})
        elif name == "factor":
            self._restore(
                {"mean": means, "factor": _squared(matrix) if matrix.size > d * d else matrix}
            )
        else:
            self._restore({"mean": means, "cov": matrix, "factor": _factor_of(matrix, tol)})

    def _state(self) -> State:
        return {"mean": self._mean, **self._given}

    def _restore(self, state: State) -> None:
        self._mean = data.vector("mean", state["mean"])
        self._given = {x: state[x] for x in ("cov", "factor", "root", "order") if x in state}
        self._width = d = self._mean.size
        if "root" in state:
            self._root = triangular.Triangle(state["root"].reshape(d, d), state["order"])
        else:
            self._factor = data.reals("factor", state["factor"]).reshape(d, -1)
            self._affine = affine.Affine(self._mean, self._factor)

    def __repr__(self) -> str:
        rank = self._width if self._factor is None else self._factor.any(0).sum()
        bound = "" if self._given.keys() != {"factor"} else "at most "
        return f"<{type(self).__name__} in {self._width} dimensions, of rank {bound}{rank}>"

    @property
    def mean(self) -> Doubles:
        """A copy of the mean."""
        return self._mean.copy()

    @property
    def cov(self) -> Doubles:
        """A copy of the covariance matrix. Unless it was given, each call works it out."""
        return self._given["cov"].copy() if "cov" in self._given else gram(self.factor)

    @property
    def factor(self) -> Doubles:
        """A copy of the factor. One that was not given is triangular in the order of its pivots."""
        if self._factor is not None:
            return self._factor.copy()
        columns = np.eye(self._width)
        self._solve(columns, np.zeros(self._width), columns)
        return columns.T.copy()

    def _solve(self, z: Array, mean: Doubles, out: Array) -> None:
        room = np.zeros((self._width, triangular.BATCH))
        triangular.solve(self._root, z, len(z), mean, room, out)

    def _transform(self, z: Array, out: Array) -> None:
        if self._factor is None:
            self._solve(z, self._mean, out)
        elif self._width <= SHORT and self._factor.size == self._width**2:
            mix(z, self._mean, self._factor, out)
        else:
            affine.apply(self._affine, z, len(z), out)
