"""`Generator` and `default_rng`."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.random import Generator as NumpyGenerator  # `patch_numpy` replaces that name.

from fastrv._generator import arguments
from fastrv._generator.bit_generator import State, TiledXoshiro, adopt
from fastrv._generator.draws import Draws
from fastrv._generator.streams import Streams

Seed: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | np.ndarray[Any, Any]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | np.random.RandomState
    | None
)


class Generator(Draws, NumpyGenerator):  # type: ignore[misc]
    """A `numpy.random.Generator` whose draws are a pure function of key and position.

    The values do not depend on how draws are batched, on the thread count or on the CPU. They
    differ from NumPy's for the same seed; the distributions are the same.

    `bit_generator` is a `TiledXoshiro`, which is used as it is, or one of NumPy's, from which a
    key is drawn. `threads` caps the threads of a large draw; None allows all available cores.

    Besides NumPy's arguments, each univariate method takes `method=` (an algorithm by name),
    `dtype=` and `out=` (a contiguous array to fill).
    """

    __module__ = "fastrv"  # Pickles name the public place.

    def __init__(
        self, bit_generator: np.random.BitGenerator, *, threads: int | None = None
    ) -> None:
        if not isinstance(bit_generator, np.random.BitGenerator):
            error = ValueError if hasattr(bit_generator, "capsule") else AttributeError  # NumPy's.
            raise error(
                f"bit_generator must be an instance of a BitGenerator, got {bit_generator!r}"
            )
        threads = arguments.thread_count(threads)
        self._engine = adopt(bit_generator)
        self._attach(self._engine._source, threads)
        NumpyGenerator.__init__(self, self._engine)

    def __repr__(self) -> str:
        return f"{self} at position {self.position}"

    @property
    def threads(self) -> int | None:
        """The most threads that a draw uses, or None for all available cores."""
        return self._threads

    @threads.setter
    def threads(self, threads: int | None) -> None:
        self._attach(self._source, arguments.thread_count(threads))

    @property
    def position(self) -> int:
        """How many positions have been used. One element of a draw is one position."""
        return self._source.position

    @property
    def state(self) -> State:
        """The bit generator's state, which can be stored and assigned."""
        return self._engine.state

    @state.setter
    def state(self, value: Mapping[str, Any]) -> None:
        self._engine.state = value

    def advance(self, n: int) -> Self:
        """Skip n positions in constant time, as if n values had been drawn."""
        self._engine.advance(n)
        return self

    def spawn(self, n_children: int) -> list[Self]:  # type: ignore[override]
        """Return independent child generators, from the seed's `SeedSequence`."""
        children = self._engine.spawn(arguments.whole_number("n_children", n_children, 0))
        return [type(self)(child, threads=self._threads) for child in children]

    def streams(self, n: int) -> Streams:
        """Reserve n independent streams, one position each, for `fastrv.jit.stream`."""
        n = arguments.whole_number("n", n, 0, 2**62)
        taken = self._source.reserve(n)
        return Streams(*taken.key, taken.start, n)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._engine,), self.__getstate__()

    def __getstate__(self) -> Any:
        own = {
            k: v
            for k, v in vars(self).items()
            if k not in ("_engine", "_source", "_counter", "_threads", "_small")
        }
        return {**own, "threads": self._threads}

    def __setstate__(self, state: Any) -> None:
        for name, value in state.items():
            setattr(self, name, value)


def default_rng(seed: Seed = None, *, threads: int | None = None) -> Generator:
    """Return a `Generator`.

    `seed` is None (fresh entropy), one or more non-negative integers, a `SeedSequence`, a fastrv
    generator (used as it is), or one of NumPy's generators (a key is drawn from it).
    `threads` caps the threads of a large draw, and never changes a value.
    """
    if isinstance(seed, Generator) and threads is None:
        return seed
    if isinstance(seed, np.random.Generator):
        seed = seed.bit_generator
    elif isinstance(seed, np.random.RandomState):
        seed = seed._bit_generator
    source = seed if isinstance(seed, np.random.BitGenerator) else TiledXoshiro(seed)
    return Generator(source, threads=threads)
