"""The word stream in slow, plain Python, as docs/streams.md specifies it."""

import numpy as np

M32, M64 = 2**32 - 1, 2**64 - 1
WORDS, HALVES, PAIRS, HALF_PAIRS, RETRIES, TAILS, STREAMS, KEYS = (n << 29 for n in range(8))


def philox4x32(counter, key):
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        p, q = 0xD2511F53 * c0, 0xCD9E8D57 * c2
        c0, c1, c2, c3 = q >> 32 ^ c1 ^ k0, q & M32, p >> 32 ^ c3 ^ k1, p & M32
        k0, k1 = (k0 + 0x9E3779B9) & M32, (k1 + 0xBB67AE85) & M32
    return c0, c1, c2, c3


def key_of(seed):
    return np.random.SeedSequence(seed).generate_state(3, np.uint32).tolist()


def philox(key, index, tag):
    a, b, c, d = philox4x32((index & M32, index >> 32, tag, key[2]), key[:2])
    return a << 32 | b, c << 32 | d


def xoshiro(s0, s1, s2, s3):
    def rotate(x, n):
        return (x << n | x >> 64 - n) & M64

    while True:
        yield (rotate((s0 + s3) & M64, 23) + s0) & M64
        t = s1 << 17 & M64
        s2 ^= s0
        s3 ^= s1
        s1 ^= s2
        s0 ^= s3
        s2 ^= t
        s3 = rotate(s3, 45)


def plane(key, tile, tag):
    """Return the 1024 words of a tile's plane."""
    lanes = [
        xoshiro(*philox(key, 32 * tile + lane, tag), *philox(key, 32 * tile + 16 + lane, tag))
        for lane in range(16)
    ]
    return [next(lane) for _ in range(64) for lane in lanes]


def words(key, start, n, tag=WORDS):
    tiles = range(start // 1024, (start + n) // 1024 + 1)
    return [word for tile in tiles for word in plane(key, tile, tag)][start % 1024 :][:n]


def halves(key, start, n, tag=HALVES):
    tiles = range(start // 1024, (start + n) // 1024 + 1)
    split = [h for t in tiles for w in plane(key, t, tag)[:512] for h in (w & M32, w >> 32)]
    return split[start % 1024 :][:n]


def retry(key, position, attempt, slot=0):
    return philox(key, position, RETRIES + (attempt << 4) + slot)


def stream(key, position):
    return xoshiro(*philox(key, position, STREAMS), *philox(key, position, STREAMS + 1))
