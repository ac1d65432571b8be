"""Fast random variates in bulk, with the same numbers for any batch size, thread count or CPU."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from fastrv._imports import after_import

if TYPE_CHECKING:
    from fastrv import dask as dask
    from fastrv import jit, mcmc, processes, random, stats, transforms
    from fastrv._generator.bit_generator import TiledXoshiro
    from fastrv._generator.generator import Generator, default_rng
    from fastrv._generator.keyed import Keyed
    from fastrv._generator.streams import Streams
    from fastrv._patch.numpy import patch_numpy, restore_numpy
    from fastrv._patch.patches import Patch
    from fastrv._patch.scipy import patch_scipy, restore_scipy
    from fastrv._samplers.compound import Compound
    from fastrv._samplers.copula import Copula
    from fastrv._samplers.inversion import Inversion
    from fastrv._samplers.measurement import Measurement, measure
    from fastrv._samplers.mixture import Mixture
    from fastrv._samplers.multinormal import MultivariateNormal
    from fastrv._samplers.rejection import AdaptiveRejection, EnvelopeError, Rejection
    from fastrv._samplers.reordering import correlate
    from fastrv._samplers.resampling import Resample, importance_resample
    from fastrv._samplers.tables import Discrete, Empirical, Histogram
    from fastrv._samplers.truncated import Truncated

__version__ = "0.3.0"
__all__ = [
    "AdaptiveRejection",
    "Compound",
    "Copula",
    "Discrete",
    "Empirical",
    "EnvelopeError",
    "Generator",
    "Histogram",
    "Inversion",
    "Keyed",
    "Measurement",
    "Mixture",
    "MultivariateNormal",
    "Patch",
    "Rejection",
    "Resample",
    "Streams",
    "TiledXoshiro",
    "Truncated",
    "correlate",
    "default_rng",
    "importance_resample",
    "jit",
    "mcmc",
    "measure",
    "patch_numpy",
    "patch_scipy",
    "processes",
    "random",
    "restore_numpy",
    "restore_scipy",
    "stats",
    "transforms",
]

# Each name is imported on first use, which keeps start-up short.
_SUBMODULES = "dask", "jit", "mcmc", "processes", "random", "stats", "transforms"
_HOMES = {
    "_generator.bit_generator": ("TiledXoshiro",),
    "_generator.generator": ("Generator", "default_rng"),
    "_generator.keyed": ("Keyed",),
    "_generator.streams": ("Streams",),
    "_patch.numpy": ("patch_numpy", "restore_numpy"),
    "_patch.patches": ("Patch",),
    "_patch.scipy": ("patch_scipy", "restore_scipy"),
    "_samplers.compound": ("Compound",),
    "_samplers.copula": ("Copula",),
    "_samplers.reordering": ("correlate",),
    "_samplers.resampling": ("Resample", "importance_resample"),
    "_samplers.inversion": ("Inversion",),
    "_samplers.measurement": ("Measurement", "measure"),
    "_samplers.mixture": ("Mixture",),
    "_samplers.multinormal": ("MultivariateNormal",),
    "_samplers.rejection": ("AdaptiveRejection", "EnvelopeError", "Rejection"),
    "_samplers.tables": ("Discrete", "Empirical", "Histogram"),
    "_samplers.truncated": ("Truncated",),
}

if not TYPE_CHECKING:  # Or type checkers would accept any name.

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return importlib.import_module(f"fastrv.{name}")
        if name in ("arange", "array"):  # Dask takes a bit generator's package for its arrays'.
            return getattr(importlib.import_module("numpy"), name)
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"fastrv.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'fastrv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _add_name_to_numpy() -> None:
    """Import the bit generator, which adds its name, unless our own modules are loading."""
    if not any(name.startswith("fastrv.") and name != "fastrv._imports" for name in [*sys.modules]):
        importlib.import_module("fastrv._generator.bit_generator")


def _register_with_numba() -> None:
    """Numba must know of `jit` before it compiles, or reads from its cache, code that uses it.

    Another thread may be importing `jit`, and waiting for Numba. The statement then leaves the
    work to that thread, where `import_module` would raise.
    """
    from fastrv._runtime import numba_versions

    with numba_versions.postponed():
        import fastrv.jit  # noqa: F401


after_import("numpy.random", _add_name_to_numpy)
after_import("numba", _register_with_numba)
