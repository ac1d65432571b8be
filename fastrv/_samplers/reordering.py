"""`correlate`: reorders given columns to a rank correlation.

R. L. Iman and W. J. Conover, "A distribution-free approach to inducing rank correlation among input
variables", Communications in Statistics - Simulation and Computation 11(3), 1982, 311-334.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, Protocol, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._generator import data, labels
from fastrv._generator.generator import Generator, Seed, default_rng
from fastrv._generator.wrappers import bare
from fastrv._math.gaussian import normal_quantile
from fastrv._runtime.intrinsics import to_int
from fastrv._runtime.kernels import kernel
from fastrv._samplers.correlation import checked_correlation, ordered_factor, sines
from fastrv._samplers.matching import Staircase, normal_correlation
from fastrv._samplers.multinormal import MultivariateNormal, gram
from fastrv._samplers.tables import Discrete

Frame = TypeVar("Frame", bound="_Frame")

_FEW_TIES = 1e-4  # The share of the ranks' variance that ties may take and be ignored.
_NOTICED = 1e-3  # A miss of a correlation that gets a warning.


class _Frame(Protocol):
    """A DataFrame."""

    @property
    def columns(self) -> object: ...


@kernel
def _score(rank: int, n: int) -> float:
    """Van der Waerden's, for a rank from 1 to n."""
    return normal_quantile(rank / (n + 1), (n + 1 - rank) / (n + 1))


@kernel
def _sort_key(score: float, row: int, scale: float, bits: int) -> int:
    """The row goes in the low bits, so no keys tie, and a plain sort gives the order."""
    return to_int(score * scale) << bits | row


def _columns(samples: Any) -> list[Any] | None:
    """Return those of a DataFrame, of pandas or polars."""
    if hasattr(type(samples), "get_columns"):
        return samples.get_columns()
    if hasattr(type(samples), "isetitem"):
        return [samples.iloc[:, j] for j in range(samples.shape[1])]
    return None


def _ordered(j: int, column: Any) -> Array:
    """Return a column as an array that sorts as its numbers or dates do."""
    is_zoned = getattr(column.dtype, "time_zone", None)
    values = np.asarray(column if is_zoned else bare("samples", column))
    kinds = set(map(type, values)) if values.dtype == object else {values.dtype.type}
    is_missing = np.asarray(column.isna() if hasattr(column, "isna") else values != values)
    if is_missing.any() or type(None) in kinds:
        row = np.argmax(is_missing if is_missing.any() else np.equal(values, None))  # type: ignore[call-overload]
        raise ValueError(f"samples must have no NaN, but row {row} of column {j} is")
    if any(
        issubclass(kind, str | bytes | complex | np.complexfloating | np.void) for kind in kinds
    ):
        raise TypeError(f"samples must be real numbers or dates, but column {j} has {values[0]!r}")
    return values


def _staircase(j: int, column: Array) -> Staircase | None:
    """Return a column's mid-ranks as a function of a normal, unless it has hardly any ties."""
    is_new = column[1:] != column[:-1]
    if is_new.all():
        return None
    runs = np.diff(np.flatnonzero(np.r_[True, is_new, True])).astype(float)
    if (runs**3 - runs).sum() < _FEW_TIES * column.size**3:
        return None
    return Staircase(f"column {j}", Discrete(range(runs.size), runs).ppf, ranks=True)


def _for_normals(wanted: Array, columns: list[Array]) -> Array:
    """Return the correlation of normal scores that gives the ranks this one, or else one near."""
    solved = np.clip(2 * sines(wanted / 3), -1, 1)
    solved[abs(wanted) == 1] = wanted[abs(wanted) == 1]
    is_linked = np.count_nonzero(wanted, 1) > 1
    stairs = [_staircase(j, x) if is_linked[j] else None for j, x in enumerate(columns)]
    if any(stairs):
        untied = Staircase("", np.asarray, ranks=True)
        for i, j in zip(*np.triu(wanted, 1).nonzero(), strict=True):
            if stairs[i] or stairs[j]:
                pair = stairs[i] or untied, stairs[j] or untied, wanted[i, j]
                solved[i, j] = solved[j, i] = normal_correlation(*pair, f"columns {i} and {j}")
    for share in np.arange(33) / 32:  # Of the way back to the given matrix, which is legal.
        if np.linalg.eigvalsh(nearer := solved + share * (wanted - solved))[0] > -1e-6:
            break
    if (miss := abs(nearer - solved).max()) > _NOTICED:
        warnings.warn(
            "correlation is so near to singular that normal scores cannot meet it: an entry of "
            f"the result's may be off by about {miss:.2g}",
            RuntimeWarning,
            stacklevel=4,
        )
    return nearer


def _mixed(rows: Array, factor: Array) -> Array:
    """Return rows @ factor.T, with each sum in a fixed order."""
    out = np.empty(rows.shape)
    MultivariateNormal(np.zeros(len(factor)), factor=factor)._transform(
        np.ascontiguousarray(rows), out
    )
    return out


def _orders(wanted: Array, columns: list[Array], generator: Generator) -> Iterator[Array]:
    """Yield for each column the rows that take its values, from the least to the greatest."""
    n, d = columns[0].size, len(columns)
    factor = ordered_factor(_for_normals(wanted if n > 1 else np.eye(d), columns))
    scores = np.tile(elementwise(_score, np.float64)(np.arange(1, n + 1), n), (d, 1))
    generator.permuted(scores, axis=1, out=scores)
    with contextlib.suppress(ValueError):  # Too few rows for the scores to be made uncorrelated.
        white = MultivariateNormal(np.zeros(d), precision=gram(scores)).factor
        factor = _mixed(factor, white)
    rows, bits = np.arange(n), n.bit_length()
    for mixed in map(np.ascontiguousarray, _mixed(scores.T, factor).T):
        scale = 2.0 ** (61 - bits) / max(abs(mixed).max(), 1e-200)
        keys = elementwise(_sort_key, np.int64)(mixed, rows, scale, bits)
        keys.sort()
        yield keys & (1 << bits) - 1


@overload
def correlate(samples: Frame, correlation: ArrayLike, *, rng: Seed = None) -> Frame: ...  # type: ignore[overload-overlap]
@overload
def correlate(samples: ArrayLike, correlation: ArrayLike, *, rng: Seed = None) -> Array: ...
def correlate(samples: Any, correlation: ArrayLike, *, rng: Seed = None) -> Any:
    """Reorder each column so that the columns have a given Spearman correlation.

    This is Iman and Conover's method. Each column keeps its values, and so a Latin hypercube keeps
    its strata. The rows come in random order, and the result depends on no order that they had. It
    takes one position for each value.

    Parameters
    ----------
    samples : array_like or DataFrame, shape (n, d)
        Numbers or dates, with no NaN. They are not changed.
    correlation : array_like, shape (d, d), or float
        Symmetric and positive semidefinite, with ones on its diagonal. A number holds for every
        pair. With ties, it is that of mid-ranks. An entry is met to about ``0.3 / sqrt(n)``,
        or less closely if most of a column is one value.
    rng : fastrv.Generator or seed, optional
        Whatever `default_rng` takes. By default, fresh entropy.

    Returns
    -------
    ndarray or DataFrame
        Of the shape and dtypes of `samples`.

    Raises
    ------
    ValueError
        If a sample is NaN, the matrix is illegal, or columns with ties cannot reach it.

    Examples
    --------
    >>> from scipy import stats
    >>> points = stats.qmc.LatinHypercube(2, seed=1).random(10**4)
    >>> x = fastrv.correlate(points, [[1, 0.7], [0.7, 1]], rng=1)
    >>> stats.spearmanr(x).statistic.round(2)
    np.float64(0.7)
    """
    labels.check({"samples": samples, "correlation": correlation}, square="correlation")
    if (given := _columns(samples)) is None:
        samples = np.asarray(bare("samples", data.listed("samples", samples)))
    if len(samples.shape) != 2:
        raise ValueError(f"samples must have shape (n, d), a row for each, got {samples.shape}")
    values = [_ordered(j, x) for j, x in enumerate(samples.T if given is None else given)]
    columns, generator = [np.sort(each) for each in values], default_rng(rng)
    (n, d), wanted = samples.shape, checked_correlation(correlation, len(columns))
    if len(wanted) != d:
        raise ValueError(f"correlation is {wanted.shape}, but samples has {d} columns")
    orders = _orders(wanted, columns, generator) if n else [np.arange(0)] * d
    result = samples.copy() if hasattr(samples, "copy") else samples.clone()
    for j, order in enumerate(orders):
        if given is None:
            result[order, j] = columns[j]
            continue
        rows = np.empty(n, np.intp)
        rows[order] = np.argsort(values[j], kind="stable")
        if hasattr(result, "isetitem"):
            result.isetitem(j, given[j].array.take(rows))
        else:
            result.replace_column(j, given[j].gather(rows))
    return result
