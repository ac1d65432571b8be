"""Lazy draws that follow ids. Each chunk is an ordinary keyed call, at the one position."""

from __future__ import annotations

import functools
import inspect
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from fastrv._drivers.task import Array
from fastrv._generator import generator, keyed
from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._generator.core import Preference
from fastrv._generator.recorder import UNIVARIATE, record
from fastrv._generator.state import State
from fastrv._samplers.base import Sampler
from fastrv.dask._shipping import elements, load, own

_METHODS = [*UNIVARIATE, "choice"]


def _block(
    name: str,
    fixed: Mapping[str, Any],
    names: list[str],
    state: State,
    prefer: Preference,
    ids: Array,
    *pieces: Array,
) -> Array:
    rng = generator.Generator(TiledXoshiro(0), threads=1, prefer=prefer)
    rng.state = state
    if name == "sample":
        sampler = load(fixed["sampler"])._elements(*pieces) if pieces else load(fixed["sampler"])
        return np.asarray(sampler.sample(ids.shape, rng=rng.keyed(ids)))
    given = {**fixed, **dict(zip(names, pieces, strict=True))}
    return np.asarray(getattr(rng.keyed(ids), name)(size=ids.shape, **given))


class Keyed:
    """The methods of `fastrv.Keyed`, whose results are Dask arrays with the chunks of the ids.

    Parameters, and the rows of `p`, may be Dask arrays, which are checked when they are computed.

    Parameters
    ----------
    rng : fastrv.Generator
        Shares its position with this view.
    ids : array_like or Dask array of ints
        Any of 64 bits, signed or not.
    chunks : optional
        For ids that are no Dask array yet; "auto" by default.

    Examples
    --------
    >>> fastrv.dask.Keyed(fastrv.default_rng(1), [7, 8, 7]).poisson(100).compute()
    array([104,  95, 104])
    """

    __module__ = "fastrv.dask"

    def __init__(self, rng: generator.Generator, ids: ArrayLike, *, chunks: Any = "auto") -> None:
        if isinstance(ids, da.Array) and ids.dtype.kind not in "iu":
            raise TypeError(f"ids must be integers, got a Dask array of {ids.dtype}")
        self._rng = generator.default_rng(rng)
        self.ids = (
            ids
            if isinstance(ids, da.Array)
            else da.from_array(keyed.checked_ids(ids).copy(), chunks)
        )

    def __dir__(self) -> list[str]:
        return sorted([*super().__dir__(), *_METHODS])

    def __getattr__(self, name: str) -> Callable[..., da.Array]:
        if name not in _METHODS:
            raise AttributeError(f"fastrv.dask.Keyed has no method {name!r}")
        method = getattr(keyed.Keyed, name)

        def draw(*args: object, **named: object) -> da.Array:
            _, *bound = inspect.signature(method).bind(self, *args, **named).arguments.items()
            given = own(dict(bound))
            if given.pop("out", None) is not None:
                raise TypeError("out must be None for a lazy draw")
            keyed.check_shapes(self.ids.shape, {}, given.pop("size", None), None)
            return self._choice(given) if name == "choice" else self._univariate(name, given)

        draw.__name__, draw.__doc__ = name, inspect.getdoc(method)
        return draw

    def sample(self, sampler: Sampler) -> da.Array:
        """Draw lazily what ``sampler.sample(rng=...)`` would, given a keyed view.

        Parameters
        ----------
        sampler : Sampler
            A `Discrete`, `Inversion` or other sampler of single values.

        Returns
        -------
        dask.array.Array

        Raises
        ------
        TypeError
            If `sampler` is not such.

        Examples
        --------
        >>> agents = fastrv.dask.default_rng(1).keyed([7, 8, 7])
        >>> agents.sample(fastrv.Discrete([10, 20, 30])).compute()
        array([20, 10, 20])
        """
        if not isinstance(sampler, Sampler):
            raise TypeError(f"sampler must draw single values, but is a {type(sampler).__name__}")
        keyed.check_shapes(self.ids.shape, {"the parameters": sampler._shape}, None, None)
        arrays = dict(zip(["elements"], elements(sampler), strict=False))
        return self._lazy("sample", {"sampler": pickle.dumps(sampler)}, arrays, sampler._dtype)

    def _univariate(self, name: str, given: dict[str, Any]) -> da.Array:
        arrays = {k: v for k, v in given.items() if isinstance(v, da.Array) or np.ndim(v)}
        keyed.check_shapes(self.ids.shape, {k: np.shape(v) for k, v in arrays.items()}, None, None)
        if any(isinstance(value, da.Array) for value in arrays.values()):
            empty = {
                k: np.empty(0, np.asarray(getattr(v, "_meta", v)).dtype) for k, v in arrays.items()
            }
            return self._lazy(name, given, arrays, record(name, **given | empty).dtype)
        return self._lazy(name, given, arrays, record(name, **given).dtype)

    def _choice(self, given: dict[str, Any]) -> da.Array:
        p: Any = given.get("p")
        if np.ndim(given["a"]) > 1:
            raise ValueError("a lazy choice needs an a of one dimension")
        keyed.check_shapes(self.ids.shape, {"the rows of p": np.shape(p)[:-1]}, None, None)
        is_lazy = isinstance(p, da.Array)
        ids = np.zeros(1 if is_lazy else np.shape(p)[:-1] or 1, int)
        known: dict[str, Any] = given | {"p": None if is_lazy else p}
        trial = generator.default_rng(0).keyed(ids).choice(**known)
        return self._lazy(
            "choice", given, {"p": p} if is_lazy or np.ndim(p) > 1 else {}, trial.dtype
        )

    def _lazy(
        self, name: str, given: dict[str, Any], arrays: dict[str, Any], dtype: np.dtype[np.generic]
    ) -> da.Array:
        axes, operands = tuple(range(self.ids.ndim)), []
        for value in arrays.values():
            lazy = value if isinstance(value, da.Array) else da.from_array(np.asarray(value), -1)
            index = (*axes, -1) if name == "choice" else axes  # The items stay together.
            operands += [lazy, index[len(index) - lazy.ndim :]]
        fixed = {key: value for key, value in given.items() if key not in arrays}
        with self._rng._source.reserve(1) as (_, position):
            state = self._rng.state
            state["state"]["position"] = position % 2**64
            block = functools.partial(_block, name, fixed, list(arrays), state, self._rng.prefer)
            meta = np.empty((0,) * len(axes), dtype)
            return da.blockwise(block, axes, self.ids, axes, *operands, meta=meta, concatenate=True)
