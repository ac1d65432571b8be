"""Samplers from a table or from data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.task import Array
from fastrv._drivers.weights import WeightTable
from fastrv._methods import piecewise, table
from fastrv._samplers.base import Inverting, PieceTable, vector, weights_of


def _items(values: Any) -> Array:
    """Return the values as a 1-D array, of objects where NumPy would change or merge them."""
    if hasattr(values, "__array__"):
        array = np.array(values)
    elif isinstance(values, range):
        array = np.arange(values.start, values.stop, values.step)
    else:
        try:
            values = list(values)
        except TypeError:
            raise TypeError(f"values must be a sequence, not {type(values).__name__}") from None
        kinds = set(map(type, values))
        numeric = all(
            issubclass(kind, int | float | complex | np.number | np.bool) for kind in kinds
        )
        builtin = all(kind.__module__ in ("builtins", "numpy") for kind in kinds)
        alike = (numeric and builtin) or kinds in ({str}, {np.str_}, {np.datetime64})
        array = np.array(values) if alike else np.fromiter(values, object, len(values))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"values must be 1-D and not empty, got shape {array.shape}")
    return array


class Discrete(Inverting):
    """Draws `values`, of any type, with probabilities in proportion to `weights`.

    The draw is the first value, in the order given, whose cumulative weight reaches U.
    Without weights, all values are equally likely.
    """

    __module__ = "fastrv"
    _method, _quantile = table.FROM_TABLE, staticmethod(table.table_quantile)

    def __init__(self, values: Any, weights: ArrayLike | None = None) -> None:
        self._labels = labels = _items(values)
        chances = (
            np.ones(labels.size) if weights is None else weights_of("weights", weights, labels.size)
        )
        self._arguments = {"values": labels, "weights": chances}
        self._table = WeightTable(chances)
        self._fields = self._table.parameters

    @property
    def values(self) -> Array:
        return self._arguments["values"].copy()

    @property
    def probabilities(self) -> Array:
        weights = self._arguments["weights"] / self._arguments["weights"].max()
        return weights / weights.sum()


class Empirical(Inverting):
    """Draws from data: along straight lines between the sorted points, or the points themselves."""

    __module__ = "fastrv"

    def __init__(self, data: ArrayLike, interpolate: bool = True) -> None:
        points = vector("data", data)
        if not interpolate and np.asarray(data).dtype.kind in "iub":
            points = np.array(data)
        points.sort()
        self._arguments = {"data": points, "interpolate": interpolate}
        if interpolate:
            _check_range("data", points)
            self._points = np.append(points, points[-1])
            self._method, self._quantile = piecewise.BETWEEN_RANKS, piecewise.between_ranks
            self._fields = points.size, self._points.ctypes.data
        else:
            self._method, self._quantile = piecewise.RANKS, piecewise.rank
            self._fields, self._labels = (points.size,), points


class Histogram(Inverting):
    """Draws from a density that is constant between `edges`.

    Give each bin's `counts` (its mass) or its `densities` (its height); neither needs normalising.
    """

    __module__ = "fastrv"
    _method, _quantile = piecewise.LINES, staticmethod(piecewise.LINE_QUANTILE)

    def __init__(
        self,
        edges: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        densities: ArrayLike | None = None,
    ) -> None:
        if (counts is None) == (densities is None):
            raise ValueError("give exactly one of counts and densities")
        self._edges = cuts = vector("edges", edges)
        if cuts.size < 2 or not (cuts[1:] > cuts[:-1]).all():
            raise ValueError("edges must be at least two numbers, strictly increasing")
        _check_range("edges", cuts)
        name, given = ("counts", counts) if densities is None else ("densities", densities)
        weights = weights_of(name, given, cuts.size - 1)
        self._arguments = {"edges": cuts, name: weights}
        self._masses = weights if densities is None else weights / weights.max() * np.diff(cuts)
        self._table = PieceTable(self._masses, [cuts[:-1], cuts[1:]])
        self._fields = self._table.fields

    def _density(self, x: Array) -> Array:
        heights = self._masses / self._masses.sum() / np.diff(self._edges)
        return np.pad(heights, 1)[np.searchsorted(self._edges, x)]


def _check_range(name: str, ordered: Array) -> None:
    if float(ordered[-1]) - float(ordered[0]) == np.inf:
        raise ValueError(f"{name} must span a range that a float can hold")
