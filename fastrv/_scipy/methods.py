"""`rvs`, `ppf` and `isf` of a family. They leave all that is not plain to SciPy's own."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from fastrv._drivers.task import Array, blocks
from fastrv._generator.arguments import Shape
from fastrv._generator.generator import Generator
from fastrv._runtime.kernels import in_python
from fastrv._scipy import maps, seeds
from fastrv._scipy.families import CONTINUOUS, DISCRETE
from fastrv._scipy.maps import DRAWN, PLACE, Map
from fastrv._scipy.spec import Rng, whole

Named: TypeAlias = dict[str, Any]
Fallback: TypeAlias = Callable[..., Any]  # Of (u, loc, scale, *shapes).

_PIECE = 2**15  # Values.
_WHOLES = frozenset({int, np.int64})
_NUMBERS = _WHOLES | {float, np.float64}
_PRIVATE = "_argcheck", "_get_support", "_isf", "_ppf", "_rvs"
_private = operator.attrgetter(*_PRIVATE)


class Classic(Protocol):
    """The private parts of an `rv_continuous` or `rv_discrete` that are read here."""

    _random_state: Rng

    def _parse_args(self, *args: Any, **named: Any) -> tuple[Sequence[Any], Any, Any]: ...
    def _parse_args_rvs(self, *args: Any, **named: Any) -> tuple[list[Any], Any, Any, Shape]: ...


class Methods:
    """Those of one family. Its code is compiled, or read from the cache, at first need."""

    def __init__(self, name: str, kind: type) -> None:
        self.name, self.is_discrete, self._scipys = name, name in DISCRETE, _private(kind)
        self.family = family = (DISCRETE if self.is_discrete else CONTINUOUS)[name]
        self._tests = tuple(map(in_python, family.ranges))
        wholes = [k for k, holds in enumerate(family.ranges) if holds is whole]
        self._counts = wholes if self.is_discrete else []
        self._size_at = len(family.ranges) + (1 if self.is_discrete else 2)

    @functools.cached_property
    def quantile_map(self) -> Map:
        return maps.quantile_map(self.name, self.family, is_discrete=self.is_discrete)

    @functools.cached_property
    def draw_map(self) -> Map:
        return maps.draw_map(self.name, self.family)

    def load(self) -> None:
        """Compile all that it can need."""
        if self.family.quantile:
            self.quantile_map.load()
        (self.draw_map if self.family.then else PLACE).load()

    def quantiles(
        self,
        dist: Classic,
        side: float,
        scipys: Fallback,
        u: Any,
        args: Sequence[Any],
        named: Named,
    ) -> Any:
        """Serve `ppf` or `isf`. `scipys` is SciPy's own, bound to `dist`."""
        if not self.family.quantile or self.is_altered(dist):
            return scipys(u, *args, **named)
        shapes, loc, scale = dist._parse_args(*args, **named)

        def fallback(u: Any, loc: Any, scale: Any, *shapes: Any) -> Any:
            if self.is_discrete:  # Before 1.17, SciPy misplaces an array of loc where u is 0.
                return scipys(u, *shapes) + np.asarray(loc)
            return scipys(u, *shapes, loc, scale)

        return self.evaluate(side, fallback, u, loc, scale, *shapes)

    def evaluate(self, side: float, fallback: Fallback, u: Any, *parameters: Any) -> Any:
        """Return the quantiles of u, for (loc, scale, *shapes)."""
        if (arrays := _real_arrays((u, *parameters))) is None:
            return fallback(u, *parameters)
        if not (shape := np.broadcast(*arrays).shape):
            value = self.quantile_map.one(u, side, *parameters)
            return value if value == value else fallback(u, *parameters)
        out = np.empty(shape)
        self.quantile_map.fill(out, arrays[0], [side, *map(compact, arrays[1:])], None)
        if out.size and math.isnan(out.min()):
            for values, pieces in _pieces(out, arrays):
                if (left := np.isnan(values)).any():
                    values[left] = fallback(*(x[left] if x.ndim else x for x in pieces))
        return out

    def rvs(self, dist: Classic, args: Sequence[Any], named: Named) -> Any:
        """Return the draws, or else None, having drawn nothing."""
        named = named.copy()
        seed = named.pop("random_state", None)
        if len(args) == self._size_at + 1 and "size" not in named:
            *args, size = args
        else:
            size = named.pop("size", None)
        try:
            shapes, loc, scale = dist._parse_args(*args, **named)
        except TypeError:
            return None
        if self.is_altered(dist):
            return None
        is_plain = self._are_plain_numbers(shapes, loc, scale)
        if is_plain and size is None:
            rng = seed if type(seed) is Generator else seeds.generator(seed, dist, 1)
            return rng and self._one(rng, loc, scale, shapes)
        shape = _shape_of(size)
        if shape is None:
            return None
        given = [loc, scale, *shapes]
        if not is_plain:
            shapes, loc, scale, shape = dist._parse_args_rvs(*args, size=size, **named)
            operands = loc, scale, *shapes  # Those with units, for one, keep their own type.
            arrays = _real_arrays(operands) if {*map(type, operands)} == {np.ndarray} else None
            if arrays is None or not self._are_plain_arrays(given := [*map(compact, arrays)]):
                return None
            shape = tuple(map(int, shape))
        if not (rng := seeds.generator(seed, dist, math.prod(shape))):
            return None
        if shape:
            return self._many(rng, shape, shapes, given)
        loc, scale, *shapes = (np.asarray(x).item() for x in given)
        return self._one(rng, loc, scale, shapes)

    def is_altered(self, dist: Classic) -> bool:
        """Return whether the program has replaced a method of this instance, or of its class."""
        return not vars(dist).keys().isdisjoint(_PRIVATE) or _private(type(dist)) != self._scipys

    def _are_plain_numbers(self, shapes: Sequence[Any], loc: Any, scale: Any) -> bool:
        if not (
            type(loc) in (_WHOLES if self.is_discrete else _NUMBERS) and type(scale) in _NUMBERS
        ):
            return False
        if not (0 < scale < math.inf and abs(loc) < 2**62):
            return False
        for k, x in enumerate(shapes):
            if not (type(x) in (_WHOLES if k in self._counts else _NUMBERS) and self._tests[k](x)):
                return False
        return not self.family.where or self.family.where(*shapes)

    def _are_plain_arrays(self, given: Sequence[Array]) -> bool:
        loc, scale, *shapes = given
        integers = [loc, *(shapes[k] for k in self._counts)] if self.is_discrete else []
        if not all(x.size for x in given) or not all(np.can_cast(x, np.int64) for x in integers):
            return False
        ends = [float(loc.min()), float(loc.max()), float(scale.min()), float(scale.max())]
        if not (ends[2] > 0 and all(map(math.isfinite, ends))):
            return False
        for parts in blocks(shapes, [float] * len(shapes), grow=False) if shapes else ():
            pieces = parts if isinstance(parts, tuple) else (parts,)
            if not all(holds(x).all() for holds, x in zip(self._tests, pieces, strict=True)):
                return False
            if self.family.where and not self.family.where(*pieces).all():
                return False
        return True

    def _one(self, rng: Rng, loc: float, scale: float, shapes: Sequence[float]) -> Any:
        family = self.family
        if not family.draw:
            value = self.quantile_map.one(rng.random(), DRAWN, loc, scale, *shapes)
            return int(value) if self.is_discrete else value
        x = family.draw(rng, None, *shapes)
        y = family.second(rng, None, *shapes) if family.second else 0
        if self.is_discrete:
            return int(x - y + loc)
        if family.then:
            return self.draw_map.one(x, y, loc, scale, *shapes)
        return np.float64(x * scale + loc)

    def _many(self, rng: Rng, shape: Shape, shapes: Sequence[Any], given: list[Any]) -> Array:
        """The generator gets `shapes` as SciPy has broadcast them, which can decide its method.

        `given` is (loc, scale, *shapes), with no broadcast.
        """
        family, threads, (loc, scale) = self.family, getattr(rng, "_threads", None), given[:2]
        if not family.draw:
            out = rng.random(shape)
            self.quantile_map.fill(out, out, [DRAWN, *given], threads)
            return _as_counts(out) if self.is_discrete else out
        out = family.draw(rng, shape, *shapes)
        if family.second:
            for x, pieces in _pieces(out, [*map(np.asarray, (loc, scale, *shapes))]):
                y = family.second(rng, x.size, *pieces[2:])
                if self.is_discrete:
                    x -= y
                else:
                    self.draw_map.fill(x, x, [y, *map(compact, pieces)], threads)
        elif family.then:
            self.draw_map.fill(out, out, [0.0, *given], threads)
        if family.then or (_equals(loc, 0) and _equals(scale, 1)):
            return out
        if self.is_discrete:
            return np.add(out, loc, out)
        PLACE.fill(out, out, [0.0, loc, scale], threads)
        return out


def _shape_of(size: Any) -> Shape | None:
    """Return None for a size that SciPy must judge."""
    lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
    is_plain = all(type(n) is int or isinstance(n, np.integer) for n in lengths)
    return tuple(map(int, lengths)) if is_plain else None


def _equals(x: float | Array, number: int) -> bool:
    return not getattr(x, "ndim", 0) and x == number


def _real_arrays(operands: Sequence[Any]) -> list[Array] | None:
    arrays = [np.asarray(x) for x in operands]
    return arrays if all(x.dtype.kind in "biuf" and x.itemsize <= 8 for x in arrays) else None


def compact(array: Array) -> Array:
    """Undo a broadcast. One element becomes an array with no axes."""
    if 0 in array.strides and array.size:
        array = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    return array.reshape(()) if array.size == 1 else array


def _as_counts(values: Array) -> Array:
    counts = values.view(np.int64)
    for piece, _ in _pieces(values, []):
        piece.view(np.int64)[...] = piece.astype(np.int64)
    return counts


def _pieces(out: Array, arrays: Sequence[Array]) -> Iterator[tuple[Array, list[Array]]]:
    """Yield stretches of `out`, each with those of the arrays. One with no axes stays as it is."""
    flat, start = out.reshape(-1), 0
    varying = [np.broadcast_to(x, out.shape) for x in arrays if x.ndim]
    for parts in blocks([out, *varying], [None] * (1 + len(varying)), grow=False, size=_PIECE):
        first, *rest = parts if varying else (parts,)
        stop = start + len(first)
        yield flat[start:stop], [rest.pop(0) if x.ndim else x for x in arrays]
        start = stop
