"""Results and other objects that users keep. `python -m tests.results FILE` pickles them."""

import dataclasses
import pickle
import sys
from pathlib import Path

import numpy as np

import fastrv


def results():
    lazy = fastrv.dask.default_rng(1)
    lazy.normal(size=7)
    return {
        "Streams": fastrv.default_rng(1).streams(3),
        "stream": fastrv.jit.stream(fastrv.default_rng(1).streams(3), 2),
        "Resample": fastrv.importance_resample([1.0, 2.0, 3.0], [0, -1, -2], 4, rng=1),
        "Measurement": fastrv.measure("gamma", 2.5, size=1000, rng=1),
        "Chains": fastrv.mcmc.metropolis(lambda x: -x[0] * x[0], [[0.0]], 5, warmup=0, rng=1),
        "Thinned": fastrv.processes.thinned_arrivals(lambda t: t, 3, bound=3, rng=1),
        "lazy generator": lazy,
    }


def contents(result):
    """Return what a user could read from it."""
    if isinstance(result, fastrv.dask.Generator):
        return result.normal(size=3).compute().tolist()
    if isinstance(result, fastrv.jit.Stream):
        return [result.normal(), result.poisson(3)]
    if dataclasses.is_dataclass(result):
        return {name: contents(value) for name, value in vars(result).items()}
    if isinstance(result, tuple):
        return [contents(item) for item in result]
    return np.asarray(result).tolist()


if __name__ == "__main__":
    stored = {name: pickle.dumps(result) for name, result in results().items()}
    read = {name: contents(pickle.loads(data)) for name, data in stored.items()}
    Path(sys.argv[1]).write_bytes(pickle.dumps((stored, read)))
