"""The samplers whose pickles are kept in data/. `python -m tests.stored FILE` writes them."""

import pickle
import sys
import types
from pathlib import Path

import numpy as np
from numba import njit
from scipy import stats

import fastrv

UNIT, HALF = (0, 1), [[1, 0.5], [0.5, 1]]


def with_tables():
    table = fastrv.Inversion(pdf=lambda x: x * x * (1 - x), domain=UNIT, tolerance=1e-6)
    return {
        "Discrete": fastrv.Discrete([3, 1, 2], [1, 5, 2]),
        "Discrete of objects": fastrv.Discrete([None, "a", (1, 2)]),
        "Empirical": fastrv.Empirical([4, 1, 6], interpolate=False),
        "Histogram": fastrv.Histogram([0, 1, 5], densities=[1, 2]),
        "Inversion": table,
        "Copula": fastrv.Copula([table, fastrv.Discrete([0, 1])], HALF),
    }


def with_functions():
    weights = np.array([1.0, 2.0])
    return {
        "ppf": fastrv.Inversion(ppf=lambda u: abs(u) * weights[1] if u > 0 else 0.0),
        "njit": fastrv.Inversion(ppf=njit(lambda u: abs(u) * weights[1])),
        "rectangle": fastrv.Rejection(lambda x: abs(x) * weights.sum(), UNIT, 3),
        "steps": fastrv.Rejection(lambda x: 50 + abs(x), UNIT),
        "given": fastrv.Rejection(
            lambda x: abs(x), UNIT, envelope=lambda x: 1, proposal=lambda u: u
        ),
        "hull": fastrv.AdaptiveRejection(lambda x: -abs(x), UNIT),
        "copula": fastrv.Copula([types.SimpleNamespace(ppf=lambda u: abs(u))] * 2, HALF),
    }


def composed():
    """These are in data/composed-v2.pickle, which `python -m tests.stored FILE composed` writes."""
    pair = fastrv.MultivariateNormal([1, 2], HALF)
    return {
        "MultivariateNormal": pair,
        "Mixture": fastrv.Mixture([stats.gamma(2, 1), 0, with_tables()["Histogram"]], [3, 1, 2]),
        "Mixture of vectors": fastrv.Mixture([pair, fastrv.MultivariateNormal([9, 9], HALF)]),
    }


def risks():
    """These are in data/risks-v2.pickle, which `python -m tests.stored FILE risks` writes."""
    line, large = with_tables()["Histogram"], fastrv.Truncated(stats.lognorm(1), 5)
    return {
        "Truncated": large,
        "Truncated, arrays": fastrv.Truncated(stats.poisson(2), [0, 1, 2, 3, 900]),
        "Compound": fastrv.Compound(stats.poisson(30), large, deductible=6, limit=3),
        "t": fastrv.Copula([line] * 2, 0.5, "kendall", family="t", df=3),
        "frank": fastrv.Copula([line] * 2, -0.5, "kendall", family="frank"),
        "precision": fastrv.MultivariateNormal([1, 2], precision=HALF),
        "factor": fastrv.MultivariateNormal([1, 2], factor=[[1], [2]]),
    }


def draws(sampler):
    return sampler.sample(5, rng=1).tolist()


if __name__ == "__main__":
    samplers = globals()[sys.argv[2]]() if sys.argv[2:] else {**with_tables(), **with_functions()}
    entries = {name: (pickle.dumps(s), draws(s)) for name, s in samplers.items()}
    Path(sys.argv[1]).write_bytes(pickle.dumps(entries))
