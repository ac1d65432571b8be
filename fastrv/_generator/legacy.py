"""`RandomState`: NumPy's legacy interface, as thin adapters over a `Generator`."""

from __future__ import annotations

import operator
import os
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from fastrv._drivers import counter
from fastrv._drivers.task import Array
from fastrv._generator.bit_generator import TiledXoshiro, adopt
from fastrv._generator.draws import LegacyDraws
from fastrv._generator.generator import Generator

LegacyState: TypeAlias = tuple[str, NDArray[np.uint32], int, int, float]


def _words(seed: Any) -> Array:
    """Return a legacy seed, one or more integers of 32 bits, as a contiguous row of int64."""
    words = np.asarray(seed)
    if words.ndim == 0 and words.dtype.kind in "iu" and 0 <= int(words) < 2**32:
        return np.array([int(words)], np.int64)
    if words.size == 0:
        raise ValueError("seed must be non-empty")
    if words.dtype.kind not in "iub" and not isinstance(seed, int):
        raise TypeError(f"seed must be an integer or a sequence of them, got {seed!r}")
    if (words.squeeze() if hasattr(seed, "squeeze") else words).ndim > 1:
        raise ValueError(f"seed must be 1-d, got shape {words.shape}")
    listed = words.ravel().tolist()
    if min(listed) < 0 or max(listed) >= 2**32:
        raise ValueError(f"seed must be between 0 and 2**32 - 1, got {seed!r}")
    return words.ravel().astype(np.int64)


class RandomState(LegacyDraws, np.random.RandomState):  # type: ignore[misc]
    """A `numpy.random.RandomState` on fastrv's kernels, for code and libraries that need one.

    ``RandomState(1)`` draws the same stream as ``default_rng(1)``.

    Parameters
    ----------
    seed : int, sequence of ints or BitGenerator, optional
        Each integer from 0 to 2**32 - 1. By default the seed is fresh entropy.

    Raises
    ------
    ValueError
        If the seed is outside that range, or empty.
    TypeError
        If it does not hold integers.

    Examples
    --------
    >>> fastrv.random.RandomState(1).randn(3).round(3)
    array([ 0.336, -1.712, -0.466])
    """

    __module__ = "fastrv.random"  # Pickles name the public place.

    def __init__(self, seed: Any = None) -> None:
        if isinstance(seed, type):
            raise ValueError(f"seed must be a seed or an instance of a BitGenerator, got {seed!r}")
        if isinstance(seed, np.random.BitGenerator):
            source = adopt(seed)
        else:
            source = TiledXoshiro(None if seed is None else _words(seed).tolist())
        super().__init__(source)
        self._generator: Generator = Generator(source)
        self._attach(source._source, None)

    def __repr__(self) -> str:
        return f"{self} at position {self._source.position}"

    def seed(self, seed: Any = None) -> None:
        """Start again from a seed.

        Parameters
        ----------
        seed : int or sequence of ints, optional
            Each from 0 to 2**32 - 1. By default the seed is fresh entropy.

        Raises
        ------
        ValueError
            If the seed is outside that range, or empty.
        TypeError
            If it does not hold integers.

        Examples
        --------
        >>> state = fastrv.random.RandomState()
        >>> state.seed(1)
        >>> state.randint(100)
        24
        """
        words = _words(np.frombuffer(os.urandom(16), np.uint32) if seed is None else seed)
        with self._generator._engine.lock:
            counter.seed(self._counter, words, words.size)

    @overload  # type: ignore[override]
    def get_state(self, legacy: Literal[True] = True) -> LegacyState: ...
    @overload
    def get_state(self, legacy: Literal[False]) -> dict[str, object]: ...
    def get_state(self, legacy: bool = True) -> LegacyState | dict[str, object]:
        """Return the state, which `set_state` restores in this or any later release.

        Parameters
        ----------
        legacy : bool, optional
            Whether to return a tuple of NumPy's form, as by default, or a dict.

        Returns
        -------
        tuple or dict
            The tuple's array holds the key's three words, the position's two, and the format
            version.

        Examples
        --------
        >>> fastrv.random.RandomState(1).get_state()[1].tolist()
        [1835504127, 1731038949, 1320224556, 0, 0, 1]
        """
        state = self._generator.state
        if not legacy:
            return {**state, "has_gauss": 0, "gauss": 0.0}
        high, low = divmod(state["state"]["position"], 2**32)
        words = np.array([*state["state"]["key"], low, high, state["version"]], np.uint32)
        return state["bit_generator"], words, 0, 0, 0.0

    def set_state(self, state: Any) -> None:
        """Restore what `get_state` returned.

        Parameters
        ----------
        state : tuple or dict
            From fastrv's `get_state`.

        Raises
        ------
        ValueError
            If it is NumPy's, or damaged.

        Examples
        --------
        >>> state = fastrv.random.RandomState(1)
        >>> saved, first = state.get_state(), state.rand()
        >>> state.set_state(saved)
        >>> state.rand() == first
        True
        """
        if isinstance(state, tuple | list):
            if np.shape(state[1]) != (6,) or len(state) < 3:
                raise ValueError(
                    "state must come from fastrv's get_state; NumPy's is another engine's"
                )
            *key, low, high, version = map(operator.index, state[1])
            inner = {"key": key, "position": high << 32 | low}
            state = {"bit_generator": state[0], "version": version, "state": inner}
        elif not isinstance(state, Mapping):
            raise TypeError(f"state must be a dict or a tuple, not {type(state).__name__}")
        self._generator.state = state

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._generator.bit_generator,)
