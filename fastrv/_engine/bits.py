"""The bit engine: Philox4x32-10 seeds lanes of xoshiro256++.

Every constant here shapes the stream; docs/streams.md is its specification.

J. K. Salmon, M. A. Moraes, R. O. Dror and D. E. Shaw, "Parallel random numbers: as easy as 1, 2,
3", Proceedings of the International Conference for High Performance Computing, Networking, Storage
and Analysis (SC11), 2011, 16:1-16:12.
D. Blackman and S. Vigna, "Scrambled linear pseudorandom number generators", ACM Transactions on
Mathematical Software 47(4), 2021, 36:1-36:32.
"""

from typing import cast

import numpy as np

from fastrv._runtime.intrinsics import signed
from fastrv._runtime.kernels import Intrinsic, Kernel, kernel
from fastrv._runtime.records import Pointer

TILE = 1024  # Positions that share one seeding of the lanes, which then costs a fifth of the time.
LANES = 16  # Two AVX-512 vectors, enough to hide the latency of a step.
STREAM_LANES = 8  # Of the lanes that give a sequential stream its normals.

# The top three bits of Philox's third counter word say what the output is for, so that no two
# uses share bits. The other 29 hold the plane, or the attempt and the input's slot.
WORDS, HALVES, PAIRS, HALF_PAIRS, RETRIES, TAILS, STREAMS, KEYS = (n << 29 for n in range(8))
WEDGES = TAILS + (1 << 28)  # For the words that miss the layers of a ziggurat.
# What a derived key is for.
STAGES, KEYED_CALLS, MIXTURE_PARTS, COMPOUND_PARTS, COPULA_PARTS = range(5)
SLOT_BITS = 4
MAX_ATTEMPTS = 1 << (29 - SLOT_BITS)


def _emitted(name: str) -> Kernel:
    return cast(Kernel, Intrinsic("fastrv._engine.emitters", name))


philox, next_word, stage_words = map(_emitted, ("philox", "next_word", "stage_words"))
seed_lanes, run_lanes = map(_emitted, ("seed_lanes", "run_lanes"))
_all_lanes, _two_lanes = map(_emitted, ("all_lanes", "two_lanes"))


@kernel
def retry_tag(attempt: int, slot: int) -> int:
    return RETRIES + (attempt << SLOT_BITS) + slot


@kernel
def derived_key(index: int, use: int, key: int, salt: int) -> tuple[int, int]:
    """The map is Philox, so it is not linear."""
    first, second = philox(index, KEYS + use, key, salt)
    return signed(first), signed(second >> 32)


@kernel
def stage_key(stage: int, key: int, salt: int) -> tuple[int, int]:
    return derived_key(stage, STAGES, key, salt)


@kernel
def plane(
    key: int,
    salt: int,
    tag: int,
    position: int,
    first: int,
    stop: int,
    out: Pointer[int],
    prefetched: Pointer[int],
) -> None:
    """Write at least words `first` to `stop` of a position's tile to those places in `out`.

    Memory at `prefetched` is fetched meanwhile, so that waiting for the output overlaps with work.
    """
    tile = signed(np.uint64(position) // np.uint64(TILE))
    if first >> 1 == (stop - 1) >> 1:
        _two_lanes(tile, tag, key, salt, first, stop, out, prefetched)
    else:
        _all_lanes(tile, tag, key, salt, first, stop, out, prefetched)
