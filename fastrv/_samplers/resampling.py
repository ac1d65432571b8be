"""Sampling-importance-resampling (Rubin, 1988)."""

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._drivers.weights import WeightTable
from fastrv._generator import arguments, data
from fastrv._generator.arguments import Size
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.request import run
from fastrv._math.explog import exp


class Resample(NamedTuple):
    """Doc."""

    samples: Array
    indices: NDArray[np.int64]
    effective_sample_size: float

    def __repr__(self) -> str:
        distinct = f"{self.indices.size} samples, {np.unique(self.indices).size} of them distinct"
        return f"<Resample of {distinct}; effective sample size {self.effective_sample_size:.6g}>"


def _rows(samples: object) -> Array:
    """Return the samples as an array, of objects where NumPy would change or refuse them."""
    with contextlib.suppress(ValueError):
        rows = np.asarray(samples)
        if rows.ndim != 1 or rows.size == 0 or not isinstance(samples, list | tuple):
            return rows
    return data.items("samples", samples)


def importance_resample(
    samples: ArrayLike, log_weights: ArrayLike, size: Size = None, *, rng: Seed = None
) -> Resample:
    """Draw rows of `samples` with replacement, in proportion to exp(log_weights).

    The log weights are those of the target less those of the proposal, up to a constant. `size`
    defaults to the number of samples. The result follows the target only as that number grows, so
    a RuntimeWarning says when the effective sample size falls below 1% of it, or below 10.
    A row is never drawn if its weight or any of its entries is masked.
    """
    (given, hidden), (given_logs, unknown) = (
        data.unmasked(data.listed(*each))
        for each in (("samples", samples), ("log_weights", log_weights))
    )
    rows, logs = _rows(given), data.reals("log_weights", given_logs)
    if logs.ndim != 1 or logs.size == 0 or rows.shape[:1] != logs.shape:
        raise ValueError(
            "log_weights must be 1-D, not empty, and hold one weight for each row of samples: "
            f"got shapes {logs.shape} and {rows.shape}"
        )
    for mask in (hidden, unknown):
        if mask is not None:
            logs[mask.reshape(logs.size, -1).any(1)] = -np.inf
    if not (logs < np.inf).all():
        raise ValueError("log_weights must not be NaN or +inf")
    if logs.max() == -np.inf:
        raise ValueError("log_weights must not all be -inf or masked")
    shape = logs.shape if size is None else arguments.shape_of(size)
    with np.errstate(over="ignore"):
        weights = elementwise(exp, np.float64)(logs - logs.max())
    effective = float(weights.sum() ** 2 / (weights * weights).sum())
    generator = default_rng(rng)
    if effective < max(logs.size / 100, min(10, logs.size / 2)):
        message = (
            f"the weights have collapsed: effective sample size {effective:.3g} of {logs.size}"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    indices = run(WeightTable(weights, 1.0).task(shape), generator._source, generator.threads)
    return Resample(rows.take(indices, 0), indices, effective)
