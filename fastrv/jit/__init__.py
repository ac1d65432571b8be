"""The generator inside your own ``@njit`` code::

    @njit(parallel=True)
    def model(streams, out):
        for i in prange(out.size):
            s = fastrv.jit.stream(streams, i)
            out[i] = s.normal(0.0, 1.0)

    model(rng.streams(out.size), out)

Stream i depends on nothing but the generator's key and position and on i, so results do not
depend on threads or scheduling. The same calls give the same values in plain Python.
"""

import sys
from types import ModuleType

import numba as _  # noqa: F401 - it waits for any other thread that is importing Numba
from numba.extending import overload

from fastrv._runtime import numba_versions

with numba_versions.explained():
    from fastrv._compiler.inlining import OPTIONS
    from fastrv._generator.legacy import RandomState
    from fastrv._generator.streams import Streams
    from fastrv.jit import _aliases as _aliases
    from fastrv.jit import _compiled, _compiled_sequences
    from fastrv.jit import _threads as _threads  # Cached code needs its symbol.
    from fastrv.jit._constants import share_when_constant
    from fastrv.jit._methods import as_written, compile_methods
    from fastrv.jit._operations import new_state
    from fastrv.jit._stream import Stream, ThreadStream
    from fastrv.jit._workers import guard_parallel_loops

__all__ = ["Stream", "Streams", "stream"]


def stream(streams: Streams, i: int) -> Stream:
    """Open a stream at its start, in ``@njit`` code or in plain Python.

    Parameters
    ----------
    streams : Streams
        From `Generator.streams`.
    i : int
        Which of them, in [0, streams.size).

    Returns
    -------
    Stream
        Its draws depend on nothing but `streams` and `i`.

    Raises
    ------
    IndexError
        If `i` is outside that range.

    Examples
    --------
    >>> from numba import njit
    >>> first = njit(lambda streams, i: fastrv.jit.stream(streams, i).poisson(100))
    >>> [first(fastrv.default_rng(1).streams(3), i) for i in range(3)]
    [113, 99, 91]
    """
    return Stream(new_state(streams, i))


_NOT_COMPILED = {"bytes", "state", *dir(tuple)}
with numba_versions.explained():
    compile_methods(
        (Stream, ThreadStream),
        {
            **{
                name: as_written(getattr(Stream, name))
                for name in dir(Stream)
                if name[0] != "_" and name not in _NOT_COMPILED
            },
            "_legacy_uniform": as_written(RandomState.uniform),
            "_draw": _compiled.draw,
            "_integers": _compiled.integers,
            "_stable": _compiled.stable,
            "_draw_vectors": _compiled.draw_vectors,
            "_normal_vectors": _compiled.normal_vectors,
            "_choice": _compiled_sequences.choice,
            "_swap": _compiled_sequences.swap,
            "_permutation": _compiled_sequences.permutation,
            "_permuted": _compiled_sequences.permuted,
        },
    )
    share_when_constant(Stream)
    overload(stream, **OPTIONS)(lambda streams, i: stream)
    guard_parallel_loops(Stream)

# To load a function from the user's cache, Numba imports the module of each function that was
# inlined into it, though it reads nothing there. These have moved since a release.
_FAMILIES = "angular", "counts", "exponential", "gamma", "legacy", "normal", "uniform"
_MOVED = "_generator.sphere", "jit._sequential", "jit._bulk.placing"
for _name in (*_MOVED, *(f"_generator.laws.{family}" for family in _FAMILIES)):
    sys.modules.setdefault(f"fastrv.{_name}", ModuleType(f"fastrv.{_name}"))
