"""`fastrv warmup` and `fastrv info`."""

import argparse
import importlib.metadata
import platform
import time
from typing import Any

import numpy as np
from tqdm import tqdm

import fastrv
from fastrv._compiler import cache
from fastrv._compiler.compile import vector_bits
from fastrv._drivers import threads
from fastrv._drivers.scalars import screen
from fastrv._drivers.shortcut import Shortcut
from fastrv._drivers.task import program
from fastrv._methods.catalogue import LAWS
from fastrv._methods.integers import INTEGERS
from fastrv._methods.spec import Law, Switch

_LAWS = {**LAWS, "integers": INTEGERS}


def version() -> str:
    return f"fastrv {fastrv.__version__}"


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "warmup", help="fill the compile cache, e.g. for a container image"
    )
    parser.add_argument("distributions", nargs="*", help="default: all")
    parser.add_argument("--all-methods", action="store_true", help="the named methods too")
    parser.set_defaults(run=_warmup)
    commands.add_parser("info", help="show versions, vector width, threads and cache").set_defaults(
        run=_info
    )


def _compile(law: Law, all_methods: bool) -> None:
    dtypes = [np.dtype(law.dtype), *[np.dtype(np.float32)] * (law.dtype is np.float64)]
    for method in law.methods.values() if all_methods else [law.default]:
        variants, general = (
            (method.variants, method.general) if isinstance(method, Switch) else ([method], method)
        )
        for dtype in dtypes:
            for variant in variants:
                Shortcut(law, program(variant, law.kinds, False, dtype, law.fits), arrays=False)
            if law.parameters:
                program(general, law.kinds, True, dtype, law.fits)
    if law.rules:
        program(screen(law), law.kinds, True, np.dtype(np.int64), True)


def _compile_the_rest() -> None:
    rng = fastrv.default_rng(0)
    rng.bytes(1)
    rng.shuffle(np.arange(2))
    rng.choice(100, 2, replace=False)
    rng.choice(2, p=[0.5, 0.5])
    rng.choice(2, p=[[0.5, 0.5]])
    rng.dirichlet([1, 1])
    rng.multinomial(1, [0.5, 0.5])
    rng.multivariate_hypergeometric([1, 1], 1)
    rng.multivariate_normal([0, 0], np.eye(2))
    fastrv.random.uniform()
    fastrv.Empirical([0, 1]).sample(rng=rng)
    fastrv.Histogram([0, 1], [1]).sample(rng=rng)


def _warmup(given: argparse.Namespace) -> None:
    names = [
        name if name in _LAWS else name.removeprefix("standard_") for name in given.distributions
    ]
    if unknown := [name for name in names if name not in _LAWS]:
        raise ValueError(f"unknown distribution {unknown[0]!r}; known: {', '.join(sorted(_LAWS))}")
    began = time.perf_counter()
    fastrv.default_rng(0).random()
    if not _entries():
        raise OSError("no cache folder is writable; set NUMBA_CACHE_DIR to one that is")
    for name in tqdm(names or _LAWS, unit=" laws", disable=None, leave=False):
        _compile(_LAWS[name], given.all_methods)
    if not names:
        _compile_the_rest()
    print(f"warm in {time.perf_counter() - began:.0f} s; cache: {_entries()}")


def _entries() -> str:
    counts = {folder: len(list(folder.glob("*"))) for folder in cache.folders()}
    return ", ".join(f"{count} entries in {folder}" for folder, count in counts.items() if count)


def _info(_: argparse.Namespace) -> None:
    print(version())
    print(f"python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for package in ("numba", "llvmlite", "numpy", "scipy"):
        print(package, importlib.metadata.version(package))
    print(f"vector width: {vector_bits()} bits")
    print(f"threads: {threads.available()}")
    print(f"cache: {_entries() or f'empty, in {cache.folders()[0]}'}")
