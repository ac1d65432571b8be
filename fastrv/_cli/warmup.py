"""`fastrv warmup`: compiles into the cache all that a default call needs, on all cores."""

import argparse
import contextlib
import functools
import inspect
import itertools
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed

import numpy as np
from tqdm import tqdm

import fastrv
from fastrv._cli.info import cache_entries
from fastrv._drivers import cores, counter, native_pool, preference
from fastrv._drivers.casts import labeller, narrower
from fastrv._drivers.scalars import array_check, has_compiled_rules, rule_checker
from fastrv._drivers.specializations import WORTH_A_TABLE, specialize
from fastrv._fastpath.reading import SMALL
from fastrv._generator import core, multivariate, sequences
from fastrv._methods import affine
from fastrv._methods.catalogue import DISTRIBUTIONS
from fastrv._methods.hypergeometric import LEGACY_HYPERGEOMETRIC
from fastrv._methods.integers import INTEGERS, RAW_WORDS
from fastrv._methods.spec import Distribution, Switch
from fastrv._methods.stable import STABLE_S1
from fastrv._methods.uniform import LEGACY_UNIFORM
from fastrv._runtime import cache, target
from fastrv._runtime.running import keep_quiet
from fastrv._samplers import dependence
from fastrv._samplers.base import Inverting
from fastrv._vectors.catalogue import VECTOR_DISTRIBUTIONS
from fastrv._vectors.dirichlet import SHORT_ROW

_FLOAT, _INT = np.dtype(np.float64), np.dtype(np.int64)
_DISTRIBUTIONS = {**DISTRIBUTIONS, "integers": INTEGERS}
_OTHERS = LEGACY_UNIFORM, LEGACY_HYPERGEOMETRIC, RAW_WORDS, STABLE_S1
_SCIPY_PARTS = 8
_NARROW = "f4", "i4", "i2", "i1", "u4", "u2", "u1", "?"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("distributions", nargs="*", help="default: all")
    parser.add_argument("--all-methods", action="store_true", help="the named methods too")
    parser.add_argument(
        "--portable", action="store_true", help="for any processor with AVX2, or with NEON"
    )
    parser.set_defaults(run=_warm_up)


def _dist(dist: Distribution, all_methods: bool = False) -> None:
    dtypes = [np.dtype(dist.dtype), np.dtype("f4" if dist.dtype is np.float64 else "i4")]
    for name, method in list(dist.methods.items())[: None if all_methods else 1]:
        switch = method if isinstance(method, Switch) else None
        forms = [(variant, False) for variant in (switch.variants if switch else [method])]
        forms += [(switch.general if switch else method, True)] * bool(dist.parameters)
        for (variant, arrays), dtype, n in itertools.product(forms, dtypes, (1, WORTH_A_TABLE)):
            specialize(variant, dist.kinds, arrays, dtype, dist.fits).plan_for(n)
        if has_compiled_rules(dist, method):
            rule_checker(dist, name).load()
    if dist.rules:
        specialize(array_check(dist), dist.kinds, True, np.dtype(np.int64), True).plan_for(1)


def _drivers() -> None:
    """Compile what most distributions share, so that the workers do not each do it again."""
    rng = fastrv.default_rng(0)
    if not cache_entries():
        raise OSError("no cache folder is writable; set NUMBA_CACHE_DIR to one that is")
    rng.gamma([0.5, 2.0])
    rng.poisson(1.0, 9)


def _fast_path() -> None:
    core.DRAW.install()
    native_pool.load()
    counter.take_back.load()
    preference.load()


def _casts() -> None:
    for dtype in map(np.dtype, _NARROW):
        for checked in {False, dtype.kind != "f"}:
            narrower(dtype, checked=checked).load()
        labeller(dtype.itemsize).load()
    labeller(8).load()
    for dist in _OTHERS:
        _dist(dist)


def _choices() -> None:
    rng = fastrv.default_rng(0)
    sequences.SWAP.install()
    rng.choice(1000, 2, replace=False)
    rng.choice(2, 9, p=[0.5, 0.5])
    rng.choice(2, 1, replace=False, p=[0.5, 0.5])
    rng.choice(2**16, 1, replace=False, p=np.full(2**16, 2.0**-16))
    for dtype in (np.float32, np.float64):
        rng.choice(2, p=np.array([[0.5, 0.5]], dtype))
    fastrv.random.RandomState().seed(0)
    with contextlib.suppress(TypeError):
        rng.shuffle((1, 2))  # It gives its positions back.


def _vectors() -> None:
    rng = fastrv.default_rng(0)
    for each in VECTOR_DISTRIBUTIONS.values():
        each.code(), each.code(long=bool(each.conditional))
    for width, alpha in itertools.product(range(1, SHORT_ROW + 2), (0.5, 1)):
        rng.dirichlet([alpha] * width, SMALL + 1)
    core.DRAW_VECTORS.install()


def _modelling() -> None:
    rng = fastrv.default_rng(0)
    for p in (None, [1], [[1], [1]]):
        rng.keyed([1, 2]).choice(1, p=p)
    for k, weights in ((1, None), (99, None), (1, np.ones(99))):
        rng.subsets(99, k, p=weights)
    fastrv.MultivariateNormal(np.zeros(99), np.eye(99)).sample()
    fastrv.Mixture([1, 2]).sample()


def _risk_models() -> None:
    from scipy import stats

    line, u = fastrv.Histogram([0, 1], [1]), [[0.5] * 3]
    for dist in (stats.norm(), stats.expon(), stats.geom(0.5)):
        for low in (2, [2, 3], [2, 1e4]):
            fastrv.Truncated(dist, low).sample()
    for count in (1, 99):
        fastrv.Compound(count, line).sample()
    for family in dependence.NAMES:
        df = 1 if family == "t" else None
        copula = fastrv.Copula([line] * 3, 0.5, "kendall", family=family, df=df)
        copula.sample(), copula.ppf(u)
    fastrv.Copula([line] * 2, -0.5, "kendall", family="clayton").sample()
    fastrv.correlate(np.eye(3)[:, :2] + np.arange(3)[:, None] / 9, 0.5)


def _normal_vectors() -> None:
    fastrv.default_rng(0).multivariate_normal([0, 0], np.eye(2))
    for d in range(1, multivariate.BLAS_WIDTH + 1):
        affine.mixer(d).load()


def _samplers() -> None:
    # A partial is not compiled, so these need only what all samplers share.
    line, bell = functools.partial(np.positive), functools.partial(lambda x: -x * x)
    table = fastrv.Inversion(pdf=line, domain=(0, 1), search="quick")
    tables: list[Inverting] = [table, fastrv.Discrete([1, 2]), fastrv.Histogram([0, 1], [1])]
    tables += [fastrv.Empirical([0, 1], interpolate) for interpolate in (True, False)]
    for sampler in tables:
        sampler.sample()
        sampler.ppf(0.5)
    fastrv.Inversion(ppf=line).sample()
    fastrv.Rejection(line, (0, 1), search="quick").sample(99)
    fastrv.Rejection(line, (0, 1), 1, search="quick").sample(99)
    fastrv.AdaptiveRejection(bell, (-1, 1), search="quick").sample(99)
    fastrv.Copula([table, table], [[1, 0.5], [0.5, 1]]).sample()
    fastrv.importance_resample([1, 2], [0, 0])


def _processes() -> None:
    fastrv.processes.geometric_brownian([1])
    fastrv.processes.ornstein_uhlenbeck([1])
    fastrv.processes.brownian([1], uniforms=[0.5])
    fastrv.processes.geometric_brownian([1], uniforms=[0.5])
    fastrv.processes.poisson_arrivals(1, 1)
    for power in range(1, 11):
        fastrv.processes.markov_chain(np.eye(2**power), 1)


def _transforms() -> None:
    legal = {"u": [0.5] * 2, "z": [0.5] * 2, "u1": 0.5, "u2": 0.5, "p": 0.5}
    legal |= {"low": 0, "left": 0, "mode": 1}  # Any other parameter may be 2.
    for function in (getattr(fastrv.transforms, name) for name in fastrv.transforms.__all__):
        parameters = inspect.signature(function).parameters
        given = [legal.get(name, 2) for name in parameters if name != "method"]
        function(*given)
        if "method" in parameters:
            function(*given, method="inversion")


def _scipy(part: int) -> None:
    from fastrv._scipy.known import served

    for methods in [*served().values()][part::_SCIPY_PARTS]:
        methods.load()


def _streams() -> None:
    from fastrv.jit._bulk import catalogue, descriptors, messages

    requests = [
        messages.SHUFFLE,
        messages.univariate(_DISTRIBUTIONS["random"], "bits", _FLOAT, False),
    ]
    requests += [messages.choice(_INT, p_ndim) for p_ndim in range(3)]
    for each, single in itertools.product(VECTOR_DISTRIBUTIONS.values(), (True, False)):
        requests.append(messages.vectors(each, np.dtype(each.component.dtype), single))
    for request in requests:
        catalogue.address_of(descriptors.VERSION, request.key)


def _named_distribution(name: str, all_methods: bool) -> None:
    _dist(_DISTRIBUTIONS[name], all_methods)


def _warm_up(given: argparse.Namespace) -> None:
    names = [
        name if name in _DISTRIBUTIONS else name.removeprefix("standard_")
        for name in given.distributions
    ]
    if unknown := [name for name in names if name not in _DISTRIBUTIONS]:
        raise ValueError(
            f"unknown distribution {unknown[0]!r}; known: {', '.join(sorted(_DISTRIBUTIONS))}"
        )
    if given.portable and (missing := target.PORTABLE.missing_here()):
        raise ValueError(f"--portable runs the code, and this CPU lacks {', '.join(missing)}")
    began = time.perf_counter()
    jobs: list[Callable[[], None]] = [_fast_path, _casts]
    jobs += [] if names else [_transforms, _streams, _vectors, _samplers, _processes, _choices]
    jobs += [] if names else [_normal_vectors, _modelling, _risk_models]
    jobs += [
        functools.partial(_named_distribution, name, given.all_methods)
        for name in names or _DISTRIBUTIONS
    ]
    jobs += [] if names else [functools.partial(_scipy, k) for k in range(_SCIPY_PARTS)]
    workers, context = min(cores.available(), len(jobs)), multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker)
    before = dict(os.environ)
    try:
        if given.portable:  # The workers inherit it.
            os.environ["NUMBA_CPU_NAME"], os.environ["NUMBA_CPU_FEATURES"] = target.PORTABLE
        pool.submit(_drivers).result()
        done = as_completed([pool.submit(job) for job in jobs])
        for future in tqdm(done, total=len(jobs), unit=" parts", disable=None, leave=False):
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)
        os.environ.clear()
        os.environ.update(before)
    print(f"warm in {time.perf_counter() - began:.0f} s; cache: {cache_entries()}")


def _start_worker() -> None:
    cache.takes_portable = False
    keep_quiet()
    signal.signal(signal.SIGINT, lambda *_: os._exit(130))  # The parent reports it.
