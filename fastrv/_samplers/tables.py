"""Samplers from a table or from data."""

from __future__ import annotations

import copy
import reprlib
from collections.abc import Iterable, Mapping, MappingView, Sequence, Set
from typing import Any, Literal, Self, SupportsFloat, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from fastrv._densities.stored import seal, unseal
from fastrv._drivers.task import Array
from fastrv._drivers.weights import WeightTable
from fastrv._generator import data
from fastrv._generator.data import Numbers
from fastrv._generator.labels import check_weights
from fastrv._generator.wrappers import as_weights, has_items_with_units
from fastrv._methods import piecewise, table
from fastrv._samplers.base import Inverting, Item, One, PieceTable
from fastrv._samplers.storage import State

T = TypeVar("T")
Scalar = TypeVar("Scalar", bound=np.generic)
Weights: TypeAlias = Numbers | Mapping[Any, SupportsFloat]  # A mapping's keys are invariant.


def _entries(values: object, weights: object) -> tuple[Array, Array]:
    """Return the values and their weights, less the entries in which either is masked."""
    if isinstance(values, Mapping) and weights is None:
        weights = values.values()
    paired = weights is not None and not isinstance(weights, Mapping)
    if (
        isinstance(values, Set)
        and not (paired or isinstance(values, MappingView))
        and any(isinstance(v, str | bytes) for v in values)
    ):
        values = sorted(values, key=repr)  # The order of such a set differs between processes.
    check_weights(("values", "weights"), values, weights)
    values = list(values) if isinstance(values, Mapping) else data.listed("values", values)
    if isinstance(values, list | tuple) and has_items_with_units(values):
        values = np.fromiter(values, object, len(values))  # Each is drawn as it is.
    values, hidden = data.unmasked("values", values)
    labels = data.items("values", values)
    if isinstance(weights, Mapping):
        weights = _looked_up(labels, weights)
    weights, unknown = data.unmasked("weights", as_weights(weights))
    chances = (
        np.ones(labels.size)
        if weights is None
        else data.weights_of("weights", weights, labels.size)
    )
    for mask in (hidden, unknown):
        if mask is not None:
            chances[mask] = 0
    if not chances.any():
        raise ValueError("values must not all be masked, or of weight zero")
    return (labels, chances) if hidden is None else (labels[~hidden], chances[~hidden])


def _looked_up(labels: Array, weights: Mapping[object, object]) -> list[object]:
    try:
        return [weights[label] for label in labels]
    except KeyError as error:
        raise ValueError(f"weights is a mapping with no entry for the value {error}") from None


class Discrete(Inverting[One, Item]):
    """Draws values of any type, with the probabilities weights / sum(weights).

    The draw is the first value, in the order given, whose cumulative weight reaches a uniform.

    Parameters
    ----------
    values : iterable or mapping
        The values, or a mapping from them to their weights.
    weights : sequence or mapping, optional
        Finite, at least 0, and not all 0. By default they are equal. An entry whose value or weight
        is masked is never drawn.

    Raises
    ------
    ValueError
        If there are no values, or the weights are illegal or of another length.

    Examples
    --------
    >>> weather = fastrv.Discrete({"rain": 3, "sun": 7})
    >>> weather
    <Discrete of 2 values: {'rain': 0.3, 'sun': 0.7}>
    >>> weather.sample(4, rng=1).tolist()
    ['rain', 'sun', 'sun', 'sun']
    """

    __module__ = "fastrv"
    _method, _quantile = table.FROM_TABLE, staticmethod(table.table_quantile)
    _labels: Array
    _weights: Array
    _table: WeightTable

    @overload
    def __init__(
        self: Discrete[Scalar, Scalar],
        values: NDArray[Scalar] | Sequence[Scalar],
        weights: Weights | None = None,
    ) -> None: ...
    @overload
    def __init__(
        self: Discrete[np.int64, np.int64], values: Iterable[int], weights: Weights | None = None
    ) -> None: ...
    @overload
    def __init__(
        self: Discrete[np.float64, np.float64],
        values: Iterable[float],
        weights: Weights | None = None,
    ) -> None: ...
    @overload
    def __init__(
        self: Discrete[np.str_, np.str_], values: Iterable[str], weights: Weights | None = None
    ) -> None: ...
    @overload
    def __init__(
        self: Discrete[T, np.object_], values: Iterable[T], weights: Weights | None = None
    ) -> None: ...
    def __init__(self, values: Iterable[object], weights: Weights | None = None) -> None:
        self._labels, self._weights = _entries(values, weights)
        self._table = WeightTable(self._weights)
        self._fields = *self._table.fields, 0, 1  # Those of `FROM_TABLE`.

    def __repr__(self) -> str:
        pairs = zip(self._labels[:4].tolist(), self.probabilities[:4], strict=True)
        shown = [f"{reprlib.repr(value)}: {p:.3g}" for value, p in pairs]
        shown += ["..."] * (self._labels.size > 4)
        return f"<{type(self).__name__} of {self._labels.size} values: {{{', '.join(shown)}}}>"

    def _state(self) -> State:
        values = seal(self._labels, "values") if self._labels.dtype.hasobject else self._labels
        return {"values": values, "weights": self._weights}

    def _restore(self, state: State) -> None:
        stored = state["values"]
        values = stored if isinstance(stored, np.ndarray) else unseal(stored, "values")
        Discrete.__init__(self, cast(Array, values), state["weights"])  # type: ignore[type-var]

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        copied = super().__deepcopy__(memo)
        if self._labels.dtype.hasobject:
            copied._labels = copy.deepcopy(self._labels, memo)
        return copied

    @property
    def values(self) -> NDArray[Item]:
        """A copy of the values, in their order."""
        return self._labels.copy()

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each value."""
        weights = self._weights / self._weights.max()
        return weights / weights.sum()


class Empirical(Inverting[One, Item]):
    """Draws from data.

    With n points, each gap between neighbours has the mass 1 / (n - 1), spread evenly. Without
    interpolation, each point has the probability 1 / n.

    Parameters
    ----------
    data : sequence of numbers
        Finite, and at least one. Those that are masked are left out.
    interpolate : bool, optional
        Whether to draw between the points, as by default, or the points themselves.

    Raises
    ------
    ValueError
        If the data are empty or not finite.

    Examples
    --------
    >>> fastrv.Empirical([4, 1, 6]).sample(4, rng=1).round(3)
    array([1.111, 5.916, 1.007, 4.117])
    >>> fastrv.Empirical([4, 1, 6], interpolate=False).sample(4, rng=1)
    array([1, 6, 1, 4])
    """

    __module__ = "fastrv"
    _points: Array

    @overload
    def __init__(
        self: Empirical[float, np.float64], data: Numbers, interpolate: Literal[True] = True
    ) -> None: ...
    @overload
    def __init__(
        self: Empirical[np.int64, np.int64], data: Sequence[int], interpolate: Literal[False]
    ) -> None: ...
    @overload
    def __init__(
        self: Empirical[np.number, np.number], data: Numbers, interpolate: bool
    ) -> None: ...
    def __init__(self, data: Numbers, interpolate: bool = True) -> None:
        points = _observed(data, interpolate)
        points.sort()
        if interpolate:
            _check_range("data", points)
            self._points = np.append(points, points[-1])
            self._method, self._quantile = piecewise.BETWEEN_RANKS, piecewise.between_ranks
            self._fields = points.size, self._points.ctypes.data
        else:
            self._method, self._quantile = piecewise.RANKS, piecewise.rank
            self._fields, self._labels = (points.size,), points

    def __repr__(self) -> str:
        points = self._points if self._labels is None else self._labels
        head = f"<{type(self).__name__} of {self._fields[0]} points"
        manner = "interpolated" if self._labels is None else "as they are"
        return f"{head} from {points[0]:.6g} to {points[-1]:.6g}, {manner}>"

    def _state(self) -> State:
        interpolate = self._labels is None
        return {
            "data": self._points[:-1] if interpolate else self._labels,
            "interpolate": interpolate,
        }

    def _restore(self, state: State) -> None:
        Empirical.__init__(self, state["data"], state["interpolate"])  # type: ignore[arg-type]


def _observed(given: object, interpolate: bool) -> Array:
    """Return a copy of the data that are not masked. Unless interpolated, integers stay so."""
    given, mask = data.unmasked("data", given)
    points = data.vector("data", given)
    if not interpolate:
        exact = data.items("data", given)
        kinds = set(map(type, exact)) if exact.dtype == object else ()
        points = (
            exact
            if exact.dtype.kind in "iub" or (kinds == {int} and abs(points).max() >= 2**53)
            else points
        )
    if mask is not None and mask.all():
        raise ValueError("data must not all be masked")
    return points if mask is None else points[~mask]


class Histogram(Inverting[float, np.float64]):
    """Draws from a density that is constant in each bin.

    Parameters
    ----------
    edges : sequence of numbers
        At least two, finite and strictly increasing.
    counts : sequence of numbers, optional
        Each bin's mass: at least 0, and not all 0.
    densities : sequence of numbers, optional
        Each bin's height, in place of `counts`. Neither needs normalising.

    Raises
    ------
    ValueError
        Unless exactly one of the two is given, with a legal entry for each bin.

    Examples
    --------
    >>> fastrv.Histogram([0, 1, 10], counts=[3, 1]).sample(4, rng=1).round(3)
    array([2.500e-02, 9.246e+00, 2.000e-03, 7.060e-01])
    """

    __module__ = "fastrv"
    _method, _quantile = piecewise.LINES, staticmethod(piecewise.LINE_QUANTILE)
    _partial = staticmethod(piecewise.LINE_PARTIAL)
    _edges: Array
    _masses: Array
    _table: PieceTable

    def __init__(
        self,
        edges: Numbers,
        counts: Numbers | None = None,
        *,
        densities: Numbers | None = None,
    ) -> None:
        if (counts is None) == (densities is None):
            raise ValueError("give exactly one of counts and densities")
        self._edges = cuts = data.vector("edges", edges)
        if cuts.size < 2 or not (cuts[1:] > cuts[:-1]).all():
            raise ValueError(
                "edges must be at least two numbers, strictly increasing, "
                "and come before the counts"
            )
        _check_range("edges", cuts)
        name, given = ("counts", counts) if densities is None else ("densities", densities)
        weights = data.weights_of(name, given, cuts.size - 1)
        self._masses = weights if densities is None else weights / weights.max() * np.diff(cuts)
        self._table = PieceTable(self._masses, [cuts[:-1], cuts[1:]])
        self._fields = self._table.fields

    def __repr__(self) -> str:
        low, high = self._edges[[0, -1]]
        return f"<{type(self).__name__} of {self._masses.size} bins from {low:.6g} to {high:.6g}>"

    def _state(self) -> State:
        return {"edges": self._edges, "counts": self._masses}

    def _restore(self, state: State) -> None:
        Histogram.__init__(self, state["edges"], state["counts"])

    def _density(self, x: Array) -> Array:
        heights = self._masses / self._masses.sum() / np.diff(self._edges)
        return np.pad(heights, 1)[np.searchsorted(self._edges, x)]


def _check_range(name: str, ordered: Array) -> None:
    if float(ordered[-1]) - float(ordered[0]) == np.inf:
        raise ValueError(f"{name} must span a range that a float can hold")
