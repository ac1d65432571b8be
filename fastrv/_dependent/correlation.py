"""Correlation matrices: the check, and the factor that turns independent normals into them."""

from typing import Any

import numpy as np

from fastrv._drivers.task import Array
from fastrv._generator import arguments

_ROUNDING = 1e-8


def checked_correlation(correlation: Any) -> Array:
    matrix = np.array(arguments.numbers("correlation", correlation), np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"correlation must be a square matrix, got shape {matrix.shape}")
    if not (abs(matrix.diagonal() - 1) <= _ROUNDING).all():
        raise ValueError("correlation must have ones on its diagonal")
    if not (abs(matrix) <= 1 + _ROUNDING).all():
        raise ValueError("correlation must have entries in [-1, 1], with no NaN")
    if not (abs(matrix - matrix.T) <= _ROUNDING).all():
        raise ValueError("correlation must be symmetric")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING * len(matrix):
        raise ValueError(
            f"correlation must be positive semidefinite, but has the eigenvalue {least:.3g}"
        )
    return matrix


def factor_of(correlation: Array) -> Array:
    """Return A with A @ A.T == correlation and rows of length 1. A singular matrix is fine."""
    try:
        factor = np.linalg.cholesky(correlation)  # Unique, unlike eigenvectors.
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
        factor = vectors * np.sqrt(np.where(values > 1e-14 * len(values), values, 0))
    return np.ascontiguousarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))
