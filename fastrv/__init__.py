"""Fast random variates in bulk, with the same numbers for any batch size, thread count or CPU."""

from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._generator.generator import Generator, default_rng

__version__ = "0.1.0"
__all__ = ["Generator", "TiledXoshiro", "default_rng"]
