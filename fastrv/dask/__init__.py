"""Lazy Dask arrays that equal the in-memory draw bit for bit, whatever the chunks or scheduler::

    fastrv.dask.default_rng(1).gamma(2.5, size=10**10, chunks=10**7)

A call reserves its positions at once, and each chunk later fills its own.
"""

from __future__ import annotations

import functools
import inspect
import math
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

try:
    import dask.array as da
except ImportError as error:
    raise ImportError("fastrv.dask needs Dask: install fastrv's 'dask' extra") from error

from fastrv._drivers.preference import PREFERS
from fastrv._drivers.task import Array, Key, Task
from fastrv._generator import arguments, choice, generator, labels
from fastrv._generator.arguments import Shape, Size
from fastrv._generator.batches import VectorOutput
from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._generator.core import Preference
from fastrv._generator.recorder import UNIVARIATE, VECTORS, record
from fastrv._samplers.base import FLOAT, Sampler
from fastrv._samplers.vectors import VectorSampler
from fastrv.dask._keyed import Keyed
from fastrv.dask._shipping import elements, load, own

__all__ = ["Generator", "Keyed", "default_rng"]


def _runs(start: int, shape: Shape, corner: Shape, block: Shape) -> Array:
    """Return the first position of each stretch of a block that is contiguous in the whole."""
    axis = max([k for k, n in enumerate(block) if n != shape[k]], default=0)
    starts = np.array([start % 2**64], np.uint64)
    for k in range(min(axis + 1, len(shape))):
        indices = np.arange(corner[k], corner[k] + (block[k] if k < axis else 1), dtype=np.uint64)
        starts = np.add.outer(starts, indices * np.uint64(math.prod(shape[k + 1 :]))).ravel()
    return starts


def _block(
    make: Callable[..., Array],
    start: int,
    chunks: Any,
    template: Array,
    *pieces: Array,
    block_id: Shape,
) -> Array:
    corner = tuple(sum(lengths[:i]) for lengths, i in zip(chunks, block_id, strict=True))
    runs = _runs(start, tuple(map(sum, chunks)), corner, template.shape)
    return make(runs, template.shape, *pieces)


def _rendered(task: Task, key: Key, runs: Array) -> Array:
    out = np.empty(task.shape, task.dtype)
    task.render(key, runs, out)
    return out


def _from_distribution(
    name: str,
    fixed: dict[str, Any],
    names: list[str],
    key: Key,
    runs: Array,
    shape: Shape,
    *pieces: Array,
) -> Array:
    request = record(name, size=shape, **fixed, **dict(zip(names, pieces, strict=True)))
    return _rendered(request.task(), key, runs)


def _from_sampler(pickled: bytes, key: Key, runs: Array, shape: Shape, *indices: Array) -> Array:
    sampler = load(pickled)._elements(*indices) if indices else load(pickled)
    return _rendered(sampler._task(shape), key, runs)


def _vectors_of(sampler: object) -> VectorSampler | None:
    return sampler if isinstance(sampler, VectorSampler) else getattr(sampler, "_vectors", None)


def _from_vector_sampler(pickled: bytes, key: Key, runs: Array, shape: Shape) -> Array:
    sampler, out = _vectors_of(load(pickled)), np.empty(shape)
    assert sampler
    for run, rows in zip(
        runs.tolist(), out.reshape(runs.size, -1, shape[-1]) if out.size else (), strict=False
    ):
        sampler._fill(key, run, VectorOutput({}, shape[-1], None, FLOAT, rows), 1)
    return out


def _from_choice(n: int, p: Any, items: Any, key: Key, runs: Array, shape: Shape) -> Array:
    return _rendered(choice.choice_task(n, p, shape, items), key, runs)


def _from_vectors(
    name: str, named: dict[str, Any], state: Any, key: Key, runs: Array, shape: Shape
) -> Array:
    """The runs count components, whereas some methods take one position for a whole vector."""
    rng, first = generator.Generator(TiledXoshiro(0), threads=1), state["state"]["position"]
    rng.prefer = "ziggurat" if key[1] & PREFERS else None
    stride, parts = 1 if VECTORS[name] else shape[-1] or 1, []
    for run in runs.tolist():
        rng.state = {
            **state,
            "state": {**state["state"], "position": first + (run - first) // stride},
        }
        parts.append(getattr(rng, name)(size=math.prod(shape[:-1]) // runs.size, **named))
    return np.concatenate(parts).reshape(shape)


class Generator:
    """The drawing methods of `fastrv.Generator`, each with `chunks` in place of `out`.

    A call takes its positions and copies its parameters at once. Parameters of univariate
    distributions may be Dask arrays, which are checked when they are computed.

    Parameters
    ----------
    rng : fastrv.Generator or seed, optional
        Whatever `fastrv.default_rng` takes. A generator shares its position with this one.

    Examples
    --------
    >>> fastrv.dask.Generator(1).poisson(4, size=6, chunks=2).compute()
    array([3, 3, 3, 5, 3, 5])
    """

    def __init__(self, rng: generator.Seed = None) -> None:
        self.generator = generator.default_rng(rng)  # Shares its position with this one.

    def __repr__(self) -> str:
        return f"<lazy Generator at position {self.position}>"

    @property
    def position(self) -> int:
        """How many positions have been used."""
        return self.generator.position

    def advance(self, n: int) -> Generator:
        """Skip positions in constant time.

        Parameters
        ----------
        n : int
            At least 0, and no further than position 2**64 - 1.

        Returns
        -------
        Generator
            This one.

        Raises
        ------
        ValueError
            If `n` is outside that range.

        Examples
        --------
        >>> fastrv.dask.default_rng(1).advance(10)
        <lazy Generator at position 10>
        """
        self.generator.advance(n)
        return self

    def spawn(self, n_children: int) -> list[Generator]:
        """Return independent lazy generators.

        Parameters
        ----------
        n_children : int
            How many, at least 0.

        Returns
        -------
        list of Generator

        Raises
        ------
        ValueError
            If `n_children` is negative.

        Examples
        --------
        >>> len(fastrv.dask.default_rng(1).spawn(3))
        3
        """
        return [Generator(child) for child in self.generator.spawn(n_children)]

    def sample(
        self, sampler: Sampler | VectorSampler, size: Size = None, *, chunks: Any = "auto"
    ) -> da.Array:
        """Draw lazily what ``sampler.sample(size, rng=...)`` would.

        Parameters
        ----------
        sampler : Sampler
            Any of fastrv's, of single values or of vectors.
        size : int or tuple of ints, optional
            The shape of the result, less the axis of a vector.
        chunks : optional
            As Dask takes them; "auto" by default. They change no value.

        Returns
        -------
        dask.array.Array

        Raises
        ------
        TypeError
            If `sampler` is not one of fastrv's.

        Examples
        --------
        >>> lazy = fastrv.dask.default_rng(1)
        >>> lazy.sample(fastrv.Discrete([10, 20, 30]), 5, chunks=2).compute()
        array([10, 20, 20, 30, 10])
        """
        if vectors := _vectors_of(sampler):
            make = functools.partial(_from_vector_sampler, pickle.dumps(sampler))
            return self._lazy_rows(make, _shape(size), chunks, np.empty(vectors._width), True)
        if not isinstance(sampler, Sampler):
            raise TypeError(f"sampler must be a fastrv sampler, not {type(sampler).__name__}")
        make = functools.partial(_from_sampler, pickle.dumps(sampler))
        shape = sampler._shape if size is None else _shape(size)
        return self._lazy(make, shape, chunks, sampler._task(shape).dtype, *elements(sampler))

    def keyed(self, ids: ArrayLike, *, chunks: Any = "auto") -> Keyed:
        """Return a lazy view whose draws follow ids, as `fastrv.Generator.keyed` does.

        Parameters
        ----------
        ids : array_like or Dask array of ints
            Any of 64 bits, signed or not.
        chunks : optional
            For ids that are no Dask array yet; "auto" by default. They change no value.

        Returns
        -------
        Keyed

        Raises
        ------
        TypeError
            If the ids are not integers.

        Examples
        --------
        >>> fastrv.dask.default_rng(1).keyed([10, 20, 30], chunks=2).normal().compute().round(3)
        array([-0.681,  0.977, -0.067])
        """
        return Keyed(self.generator, ids, chunks=chunks)

    def choice(
        self,
        a: Any,
        size: Size = None,
        replace: bool = True,
        p: Any = None,
        *,
        chunks: Any = "auto",
    ) -> da.Array:
        """Draw items of a 1-D array lazily, with equal probabilities or with those of `p`.

        Parameters
        ----------
        a : int or 1-D array_like
            The items, or their number n for the items 0 to n - 1.
        size : int or tuple of ints, optional
            The shape of the result.
        replace : bool, optional
            It must be true.
        p : 1-D array_like, optional
            The items' probabilities, at least 0, which sum to 1.
        chunks : optional
            As Dask takes them; "auto" by default. They change no value.

        Returns
        -------
        dask.array.Array

        Raises
        ------
        ValueError
            If `a` is empty, `p` is illegal, or `replace` is false.

        Examples
        --------
        >>> lazy = fastrv.dask.default_rng(1)
        >>> lazy.choice([10, 20, 30], 5, p=[0.1, 0.1, 0.8], chunks=2).compute()
        array([30, 30, 30, 30, 30])
        """
        shape = _shape(size)
        labels.check_weights(("a", "p"), a, p)
        n, items = choice.population(a, 0, empty=0 in shape)
        weights = None if p is None else choice.probabilities(p, n).copy()
        if not replace or any(x is not None and x.ndim > 1 for x in (items, weights)):
            raise ValueError("a lazy choice needs replace=True, and a and p of one dimension")
        make = functools.partial(_from_choice, n, weights, None if items is None else items.copy())
        return self._lazy(make, shape, chunks, np.int64 if items is None else items.dtype)

    def __getattr__(self, name: str) -> Callable[..., da.Array]:
        if name not in UNIVARIATE and name not in VECTORS:
            raise AttributeError(f"fastrv.dask.Generator has no method {name!r}")

        def draw(*args: Any, chunks: Any = "auto", **named: Any) -> da.Array:
            given = inspect.signature(getattr(self.generator, name)).bind(*args, **named).arguments
            if given.pop("out", None) is not None:
                raise TypeError("out must be None for a lazy draw")
            given = own(given)
            build = self._vectors if name in VECTORS else self._univariate
            return build(name, given.pop("size", None), given, chunks)

        draw.__name__, dist = name, inspect.getdoc(getattr(generator.Generator, name))
        draw.__doc__ = f"The lazy form of this method, with `chunks` in place of `out`:\n\n{dist}"
        return draw

    def __dir__(self) -> list[str]:
        return sorted([*super().__dir__(), *UNIVARIATE, *VECTORS])

    def _univariate(self, name: str, size: Size, given: dict[str, Any], chunks: Any) -> Any:
        arrays = {k: v for k, v in given.items() if isinstance(v, da.Array) or np.ndim(v)}
        fixed = {k: v for k, v in given.items() if k not in arrays}
        if any(isinstance(value, da.Array) for value in arrays.values()):
            stand_ins = {
                k: np.empty(0, np.asarray(getattr(v, "_meta", v)).dtype) for k, v in arrays.items()
            }
            dtype = record(name, **fixed, **stand_ins).dtype
            shapes = {k: np.shape(v) for k, v in arrays.items()}
            shape = arguments.result_shape(shapes, None if size is None else _shape(size))
        else:
            request = record(name, size=size, **given)
            shape, dtype = request.shape, request.dtype
        make = functools.partial(_from_distribution, name, fixed, list(arrays))
        return self._lazy(make, shape, chunks, dtype, *arrays.values())

    def _vectors(self, name: str, size: Size, given: dict[str, Any], chunks: Any) -> Any:
        one, shape = getattr(generator.default_rng(0), name)(**given), _shape(size)
        if one.ndim != 1:
            raise ValueError(f"a lazy {name} needs the parameters of one vector, not a batch")
        make = functools.partial(_from_vectors, name, given, self.generator.state)
        return self._lazy_rows(make, shape, chunks, one, VECTORS[name])

    def _lazy_rows(self, make: Any, shape: Shape, chunks: Any, one: Array, by_place: bool) -> Any:
        """Return vectors like `one`. With `by_place`, each of their places takes a position."""
        if isinstance(chunks, tuple) and len(chunks) > len(shape):
            chunks = chunks[: len(shape)]  # A vector is never split.
        leading = da.core.normalize_chunks(
            chunks, shape, dtype=np.dtype((np.void, one.nbytes or 1))
        )
        count = math.prod(shape) * (one.size if by_place else 1)
        return self._lazy(make, (*shape, one.size), (*leading, -1), one.dtype, count=count)

    def _lazy(
        self,
        make: Any,
        shape: Shape,
        chunks: Any,
        dtype: Any,
        *arrays: Any,
        count: int | None = None,
    ) -> Any:
        sizing = np.float64 if np.dtype(dtype).hasobject else dtype
        chunks = da.core.normalize_chunks(chunks, shape, dtype=sizing)
        template = da.zeros(shape, chunks=chunks, dtype=bool)
        pieces = [_aligned(array, chunks) for array in arrays]
        with self.generator._source.reserve(math.prod(shape) if count is None else count) as (
            key,
            start,
        ):
            block = functools.partial(_block, functools.partial(make, key), start, chunks)
            meta = np.empty((0,) * len(shape), dtype)
            return da.map_blocks(block, template, *pieces, dtype=dtype, meta=meta, chunks=chunks)


def _shape(size: Size) -> Shape:
    return () if size is None else arguments.shape_of(size)


def _aligned(array: Any, chunks: Any) -> Any:
    """Return a parameter with the output's chunks along the axes that it is not broadcast over."""
    lazy = array if isinstance(array, da.Array) else da.from_array(np.asarray(array), chunks=-1)
    own = chunks[len(chunks) - lazy.ndim :]
    return lazy.rechunk(
        tuple(c if n == sum(c) else (1,) for n, c in zip(lazy.shape, own, strict=True))
    )


def default_rng(seed: generator.Seed = None, *, prefer: Preference = None) -> Generator:
    """Return a lazy generator, whose arrays equal those of `fastrv.default_rng` bit for bit.

    Parameters
    ----------
    seed : fastrv.Generator or seed, optional
        Whatever `fastrv.default_rng` takes.
    prefer : {None, "ziggurat"}, optional
        As for `fastrv.default_rng`. By default, a generator that is given keeps its own.

    Returns
    -------
    Generator

    Raises
    ------
    ValueError
        If the seed is negative, or `prefer` is unknown.

    Examples
    --------
    >>> lazy = fastrv.dask.default_rng(1)
    >>> lazy.normal(size=10**10, chunks=10**7).npartitions
    1000
    """
    if isinstance(seed, Generator):
        return seed if prefer is None else default_rng(seed.generator, prefer=prefer)
    return Generator(generator.default_rng(seed, prefer=prefer))
