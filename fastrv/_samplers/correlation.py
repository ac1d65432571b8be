"""Correlation matrices: the check, and the factor that turns independent normals into them."""

import numpy as np

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._generator import data
from fastrv._math.trig import sincos_wide
from fastrv._runtime.kernels import kernel
from fastrv._samplers.multinormal import MultivariateNormal

_ROUNDING = 1e-8


def checked_correlation(correlation: object, width: int = 0) -> Array:
    """With a `width`, one number stands for every pair."""
    given = data.floats("correlation", correlation)
    matrix = np.array(given, np.float64)
    if width and not matrix.ndim:
        matrix = np.where(np.eye(width), 1, matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"correlation must be a square matrix, got shape {matrix.shape}")
    if not _fault_of(matrix, _ROUNDING):
        return matrix
    # It may have been worked out in float32, whatever holds it now.
    coarse = np.float16 if given.dtype == np.float16 else np.float32
    if fault := _fault_of(matrix, 8 * float(np.finfo(coarse).eps)):
        raise ValueError(f"correlation must {fault}")
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix


def _fault_of(matrix: Array, rounding: float) -> str | None:
    if not (abs(matrix.diagonal() - 1) <= rounding).all():
        return "have ones on its diagonal"
    if not (abs(matrix) <= 1 + rounding).all():
        return "have entries in [-1, 1], with no NaN"
    if not (abs(matrix - matrix.T) <= rounding).all():
        return "be symmetric"
    if (least := np.linalg.eigvalsh(matrix)[0]) < -rounding * len(matrix):
        return f"be positive semidefinite, but has the eigenvalue {least:.3g}"
    return None


def factor_of(correlation: Array) -> Array:
    """Return A with A @ A.T == correlation and rows of length 1. A singular matrix is fine."""
    try:
        factor = np.linalg.cholesky(correlation)  # Unique, unlike eigenvectors.
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
        factor = vectors * np.sqrt(np.where(values > 1e-14 * len(values), values, 0))
    return np.ascontiguousarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))


def ordered_factor(correlation: Array) -> Array:
    """The same with no LAPACK, for a matrix whose least eigenvalue is at least -1e-5."""
    factor = MultivariateNormal(np.zeros(len(correlation)), correlation, tol=1e-4).factor
    return factor / np.sqrt(np.square(factor).cumsum(1)[:, -1:])


@kernel
def _sine(x: float) -> float:
    return sincos_wide(x)[0]


def sines(x: Array) -> Array:
    """Return sin(pi x / 2) for x in [-1, 1], with the same bits on every machine."""
    return elementwise(_sine, np.float64)(x)


def triangular(factor: Array) -> Array:
    """Return a factor of the same matrix in which no component reads a later one's normal."""
    if not np.triu(factor, 1).any():
        return factor
    lower, rest = np.zeros(factor.shape), factor.copy()
    for j, row in enumerate(rest):  # Gram and Schmidt's. QR would fill a dependent one's column.
        if (length := np.linalg.norm(row)) > 1e-10:
            lower[j:, j] = rest[j:] @ (direction := row / length)
            rest[j:] -= np.outer(lower[j:, j], direction)
    return lower
