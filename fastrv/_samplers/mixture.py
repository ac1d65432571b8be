"""`Mixture`: one of several distributions for each draw, chosen by weight."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from fastrv._densities import distributions, progress
from fastrv._drivers.task import Array, Key, Task
from fastrv._drivers.weights import WeightTable
from fastrv._generator import data, labels
from fastrv._generator.arguments import Shape, Size
from fastrv._generator.core import Core
from fastrv._generator.data import Numbers
from fastrv._generator.generator import Seed
from fastrv._samplers import marginals
from fastrv._samplers.base import FLOAT, Composed, Inverting, Sampler, lazy
from fastrv._samplers.composition import ByIdTask, Composition, VectorComposition
from fastrv._samplers.equivalents import Placed, built_in
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.mixed_quantiles import MixedQuantiles
from fastrv._samplers.multinormal import MultivariateNormal
from fastrv._samplers.storage import State
from fastrv._samplers.tables import Discrete
from fastrv._samplers.vectors import VectorSampler

Part: TypeAlias = Placed | Sampler | VectorSampler


def _is_scipys(dist: object, name: str) -> bool:
    return type(dist).__name__ == name and type(dist).__module__.startswith("scipy.stats")


def parts_of(name: str, component: Any) -> list[tuple[Part, float]]:
    """Return what a component is made of, with the share of each."""
    if isinstance(component, Mixture):
        return list(zip(component._parts, _shares(component._masses), strict=True))
    if _is_scipys(component, "Mixture"):
        inner = zip(component.components, component.weights, strict=True)
        return [(part, w * share) for dist, w in inner for part, share in parts_of(name, dist)]
    if _is_scipys(component, "multivariate_normal_frozen"):
        return [(MultivariateNormal(component.mean, component.cov), 1.0)]
    if isinstance(component, numbers.Real | Decimal | np.bool):
        component = Discrete([component])
    if isinstance(component, Discrete):
        return [(marginals.of_numbers(name, component), 1.0)]
    if isinstance(component, Sampler):
        marginals.check_single(name, component)
    if isinstance(component, Sampler | VectorSampler):
        return [(component, 1.0)]
    if distributions.is_from_scipy(component):
        with marginals.blamed(name):
            if placed := built_in(distributions.checked(component)):
                return [(placed, 1.0)]
    elif not callable(distributions.quantile_of(component)):
        raise TypeError(
            f"{name} must be a fastrv sampler, a scipy.stats distribution or a number, but is a "
            f"{type(component).__name__}"
        )
    return [(_as_counts(marginals.quantiles(name, component)), 1.0)]


def _as_counts(sampler: Sampler) -> Sampler:
    """Return the table of a discrete distribution as one of integers, if its values are."""
    if not isinstance(sampler, Inversion) or sampler._ppf or sampler._pieces[1].ndim > 1:
        return sampler
    masses, values = sampler._pieces
    is_whole = ((values == values.round()) & (abs(values) < 2**62)).all()
    return Discrete(values.astype(np.int64), masses) if is_whole else sampler


def _shares(weights: Array) -> NDArray[np.float64]:
    """The sum runs in order, so that it is the same on every CPU."""
    scaled: Array = weights / weights.max()
    return cast(Array, scaled / scaled.cumsum()[-1])


class Mixture(Composed[Any, Any], Inverting[Any, Any]):
    """Draws each value from one of several components, which it chooses by weight.

    Draws are int64 if every component gives integers, and otherwise float64. If the components are
    vectors, the result has a last axis for them, each place of which takes a position.

    `ppf` is the quantile function of the whole mixture, as float64. A draw does not go through it.

    Parameters
    ----------
    components : iterable
        Each is a fastrv sampler of numbers, a scipy.stats distribution, or a number. Or else all
        draw vectors of one length: `MultivariateNormal`, `Copula` or SciPy's `multivariate_normal`.
        SciPy's common distributions are drawn exactly, and the rest through the table of an
        `Inversion`.
    weights : sequence of numbers, optional
        One for each component: finite, at least 0, and not all 0. By default they are equal.

    Raises
    ------
    ValueError
        If there are no components, or the weights are illegal or of another length.
    TypeError
        If a component is of another kind.

    Examples
    --------
    >>> from scipy import stats
    >>> visits = fastrv.Mixture([0, stats.poisson(20)], [1, 2])
    >>> visits
    <Mixture of 2 components, with weights [0.333, 0.667]>
    >>> visits.sample(6, rng=1)
    array([13,  0, 18, 23, 25, 19])
    """

    __module__ = "fastrv"
    _weights: Array  # As given.
    _parts: list[Part]  # With inner mixtures opened up,
    _masses: Array  # and the weights of those.
    _way: Composition | VectorComposition

    def __init__(self, components: Iterable[object], weights: Numbers | None = None) -> None:
        labels.check_weights(("components", "weights"), components, weights)
        listed = data.listed("components", components)
        if isinstance(listed, set | frozenset) or not isinstance(listed, Iterable):
            raise TypeError(f"components must be a sequence, not {type(components).__name__}")
        given = list(listed)
        if not given:
            raise ValueError("components must not be empty")
        own = (
            np.ones(len(given))
            if weights is None
            else data.weights_of("weights", weights, len(given))
        )
        found: dict[int, list[tuple[Part, float]]] = {}
        parts, masses = [], []
        with progress.shown("Mixture"):
            for k, (component, weight) in enumerate(zip(given, own / own.max(), strict=True)):
                if id(component) not in found:
                    found[id(component)] = parts_of(f"components[{k}]", component)
                parts += [part for part, _ in found[id(component)]]
                masses += [weight * share for _, share in found[id(component)]]
        self._use(own, parts, np.array(masses))

    def _use(self, weights: Array, parts: list[Part], masses: Array) -> None:
        widths = {(part._width,) if isinstance(part, VectorSampler) else () for part in parts}
        if len(widths) > 1:
            listed = " and ".join(map(str, sorted(widths)))
            raise ValueError(f"components must all draw values of one shape, got {listed}")
        self._weights, self._parts, self._masses = weights, parts, masses
        way = VectorComposition if any(widths) else Composition
        self._way = way(parts, WeightTable(masses))  # type: ignore[arg-type]
        if isinstance(self._way, Composition):
            self._first_chunk = self._way.compiled.first_chunk

    def _state(self) -> State:
        parts = [tuple(part) if isinstance(part, Placed) else part for part in self._parts]
        return {"weights": self._weights, "parts": parts, "masses": self._masses}

    def _restore(self, state: State) -> None:
        parts = [Placed(*part) if isinstance(part, tuple) else part for part in state["parts"]]
        self._use(state["weights"], parts, data.weights_of("masses", state["masses"], len(parts)))

    def __repr__(self) -> str:
        shown = [f"{share:.3g}" for share in self.weights[:4]] + ["..."] * (self._weights.size > 4)
        head = f"<{type(self).__name__} of {self._weights.size} components"
        return f"{head}, with weights [{', '.join(shown)}]>"

    @property
    def weights(self) -> NDArray[np.float64]:
        """The probability of each component."""
        return _shares(self._weights)

    @property
    def _vectors(self) -> VectorSampler | None:
        return self._way if isinstance(self._way, VectorSampler) else None

    @property
    def _own_kernel(self) -> bool:
        return any(isinstance(part, Sampler) and part._own_kernel for part in self._parts)

    @property
    def _dtype(self) -> np.dtype[np.generic]:
        return self._way.compiled.dtype if isinstance(self._way, Composition) else FLOAT

    def _sample(self, size: Size, generator: Core, out: Array | None) -> Any:
        if self._vectors:
            return self._vectors.sample(size, rng=cast(Seed, generator), out=out)
        return super()._sample(size, generator, out)

    @lazy
    def _quantiles(self) -> MixedQuantiles:
        if self._vectors:
            raise TypeError("a mixture of vectors has no ppf")
        return MixedQuantiles(cast(list[Placed | Sampler], self._parts), _shares(self._masses))

    def _inverted(self) -> Inverting:
        _ = self._quantiles  # It raises if a component has no ppf.
        return self

    def _invert(self, u: Array) -> Array:
        values = self._quantiles(u)
        return values if self._dtype == FLOAT else np.floor(values, values)

    def _task(self, shape: Shape) -> Task:
        if not isinstance(self._way, Composition):
            raise TypeError("this needs a sampler of single values, and the mixture is of vectors")
        return ByIdTask(self._way.compiled, (), shape, owner=self, is_serial=self._own_kernel)

    def _draw_by_id(self, key: Key, ids: Array, out: int) -> None:
        cast(Composition, self._way).draw(key, ids, out)
