"""Digests of what a seed gives, for every distribution, method and kind of draw.

`python -m tests.pinned` prints them. A released seed keeps its values, so an entry of
data/pinned.json may be added, but never changed.
"""

import functools
import hashlib
import json

import numpy as np
from scipy import stats

import fastrv
from fastrv import processes
from fastrv._scipy import families
from tests.cases import CASES, ONE_OF_EACH

N = 3000


def in_stream(case, rng):
    s = fastrv.jit.stream(rng.streams(1), 0)
    return [case.draw(s) for _ in range(200)]


def on_streams(case):
    return (case.name, case.method) not in [("beta", "rejection"), ("triangular", "convolution")]


def from_stream(call, rng):
    s = fastrv.jit.stream(rng.streams(1), 0)
    return [call(s) for _ in range(200)]


COV = [[4, 3, 1], [3, 5, 2], [1, 2, 3]]
ON_STREAMS = {
    "array": lambda s: s.gamma(2.5, size=9),
    "float32": lambda s: [s.random(dtype="f4"), s.normal(dtype="f4")],
    "choice": lambda s: [s.choice(9), s.choice(3, p=[0.2, 0.3, 0.5])],
    "sphere": lambda s: [s.sphere(3), *s.sphere(3, 2)],
    "dirichlet": lambda s: s.dirichlet([0.1, 1, 5]),
    "multinomial": lambda s: s.multinomial(100, [0.05, 0.45, 0.5]),
    "multivariate_hypergeometric": lambda s: s.multivariate_hypergeometric([9, 20, 30], 25),
    "multivariate_normal": lambda s: s.multivariate_normal([1, 2, 3], COV),
    "multivariate_normal, many": lambda s: s.multivariate_normal([1, 2, 3], COV, 2),
}


def quartic(x):
    return x * x * x * (1 - x) * (1 - x)


def tent(x):
    return np.where(x < 0.3, x * 7, 3 - 3 * x)


UNIT, ON_ARRAYS = (0, 1), functools.partial(quartic)
SAMPLERS = {
    "Inversion, cdf": lambda: fastrv.Inversion(cdf=lambda x: x * x * (3 - 2 * x), domain=UNIT),
    "Inversion, ppf": lambda: fastrv.Inversion(ppf=lambda u: np.interp(u, [0, 0.5, 1], [0, 1, 3])),
    "Inversion, on arrays": lambda: fastrv.Inversion(pdf=ON_ARRAYS, domain=UNIT),
    "Inversion, discrete law": lambda: fastrv.Inversion(stats.binom(9, 0.25)),
    "Rejection, on floats": lambda: fastrv.Rejection(lambda x: quartic(float(x)), UNIT),
    "Rejection, np.where": lambda: fastrv.Rejection(tent, UNIT),
    "Inversion, quick": lambda: fastrv.Inversion(pdf=quartic, domain=UNIT, search="quick"),
    "Rejection, quick": lambda: fastrv.Rejection(quartic, UNIT, search="quick"),
    "AdaptiveRejection, quick": lambda: fastrv.AdaptiveRejection(
        lambda x: -x * x, (-9, 9), search="quick"
    ),
}


def keyed(rng):
    return rng.keyed(np.arange(-N, N) * 2**50 + 7)


def banded(d):
    return 1 / (1 + abs(np.subtract.outer(np.arange(d), np.arange(d))))


def mixture():
    distributions = [
        stats.norm(1, 2),
        stats.gamma(0.5),
        stats.gamma(3, 1),
        fastrv.Histogram([0, 1, 5], [1, 2]),
    ]
    return fastrv.Mixture([*distributions, 7], [3, 1, 1, 2, 1])


def normal_vectors(d):
    return fastrv.MultivariateNormal(np.arange(d), banded(d))


FOR_MODELLERS = {
    **{f"{c} keyed": lambda rng, c=c: c.draw(keyed(rng)) for c in ONE_OF_EACH},
    **{
        f"{name} float32, keyed": lambda rng, name=name: getattr(keyed(rng), name)(dtype="f4")
        for name in ("random", "normal", "exponential")
    },
    "erlang, log_product, keyed": lambda rng: keyed(rng).erlang(5, method="log_product"),
    "choice, keyed": lambda rng: keyed(rng).choice(4, p=[0.1, 0.2, 0.3, 0.4]),
    "Discrete, keyed": lambda rng: fastrv.Discrete([3, 1, 2], [1, 5, 2]).sample(rng=keyed(rng)),
    **{f"subsets of {k}": lambda rng, k=k: rng.subsets(1000, k, 99) for k in (5, 50, 500)},
    "subsets, weighted": lambda rng: rng.subsets(100, 60, 99, np.arange(100)),
    "subsets, by logs": lambda rng: rng.subsets(
        9, 5, (99, 2), log_weights=[range(9), [0] * 8 + [9999]]
    ),
    **{f"sphere({dim})": lambda rng, dim=dim: rng.sphere(dim, N) for dim in (3, 9)},
    **{
        f"MultivariateNormal, {d}": lambda rng, d=d: normal_vectors(d).sample(N, rng=rng)
        for d in (3, 37)
    },
    "Mixture": lambda rng: mixture().sample(N, rng=rng),
    "Mixture of vectors": lambda rng: fastrv.Mixture(
        [normal_vectors(3), fastrv.MultivariateNormal([9, 9, 9], COV)]
    ).sample(N, rng=rng),
}


def copula(family, tau, d):
    line, df = fastrv.Histogram([0, 1, 5], [1, 2]), 4 if family == "t" else None
    return fastrv.Copula([line] * d, tau, "kendall", family=family, df=df)


RISKS = {
    "Truncated, gamma": lambda: fastrv.Truncated(stats.gamma(2.5, 1, 3), 2, 20),
    "Truncated, lognormal": lambda: fastrv.Truncated(stats.lognorm(0.75), 100),
    "Truncated, normal": lambda: fastrv.Truncated(stats.norm(1, 2), high=-100),
    "Truncated, arrays": lambda: fastrv.Truncated(stats.expon(scale=np.arange(1, N + 1)), 9, 99),
    "Truncated, Poisson": lambda: fastrv.Truncated(stats.poisson(4), [1, 30, 900] * (N // 3)),
    **{
        f"Compound of {mean}": lambda mean=mean: fastrv.Compound(
            stats.poisson(mean), stats.lognorm(1), deductible=0.25, limit=9
        )
        for mean in (2, 32, 1024)
    },
    **{
        f"Copula, {family}, {tau} in {d}": functools.partial(copula, family, tau, d)
        for family in ("gaussian", "t", "clayton", "gumbel", "frank")
        for tau, d in ((0.5, 19), (0.999 if family == "gumbel" else -0.5, 2))
    },
    "Mixture of copulas": lambda: fastrv.Mixture([copula("t", 0.5, 2), copula("frank", 0.99, 2)]),
    "MultivariateNormal, precision": lambda: fastrv.MultivariateNormal(
        np.arange(9), precision=banded(9)
    ),
    **{
        f"MultivariateNormal, factor of {k}": lambda k=k: fastrv.MultivariateNormal(
            np.arange(9), factor=banded(37)[:9, :k]
        )
        for k in (2, 37)
    },
}
FOR_RISK_MODELS = {
    **{name: lambda rng, make=make: make().sample(N, rng=rng) for name, make in RISKS.items()},
    "Compound, keyed": lambda rng: RISKS["Compound of 32"]().sample(rng=keyed(rng)),
    "correlate": lambda rng: fastrv.correlate(rng.random((N, 19)), banded(19), rng=rng),
    "correlate, with ties": lambda rng: fastrv.correlate(rng.poisson(1, (N, 3)), 0.5, rng=rng),
}


def from_stats(name, rng):
    """The shapes are not SciPy's examples, which may change."""
    dist, shapes = getattr(fastrv.stats, name), SHAPES.get(name, (2.5, 3.5, 4.5))
    shapes = shapes[: dist.numargs]
    drawn = dist.rvs(*shapes, loc=1, size=N, random_state=rng)
    return np.append(drawn, dist.isf(rng.random(N), *shapes) if FAMILIES[name].quantile else [])


FAMILIES = families.CONTINUOUS | families.DISCRETE
SHAPES = {
    **dict.fromkeys(["skewcauchy", "trapezoid", "triang", "wrapcauchy"], (0.25, 0.5)),
    "levy_stable": (1.5, 0.5),
    **dict.fromkeys(["bernoulli", "geom", "logser"], (0.25,)),
    **dict.fromkeys(["binom", "erlang", "nbinom"], (9, 0.25)),
    **dict.fromkeys(["boltzmann", "randint"], (1, 9)),
    "hypergeom": (30, 12, 6),
}
FROM_STATS = {f"stats.{name}": functools.partial(from_stats, name) for name in FAMILIES}


def preferring(draw, rng):
    return draw(fastrv.default_rng(rng, prefer="ziggurat"))


BUILT_ON_ZIGGURATS = """gamma beta f chisquare noncentral_chisquare noncentral_f log_gamma pert wald
weibull pareto rayleigh standard_t stable truncated_normal geometric logseries negative_binomial"""
PREFERRING = {
    **{
        f"{c} arrays": functools.partial(c.draw_arrays, n=N)
        for c in ONE_OF_EACH
        if c.name in BUILT_ON_ZIGGURATS.split()
    },
    "gamma": lambda rng: [
        rng.gamma(0.5, size=N),
        rng.gamma(2.5, size=N),
        keyed(rng).gamma(0.5)[:N],
    ],
    "float32": lambda rng: [rng.normal(size=N, dtype="f4"), rng.exponential(2, N, dtype="f4")],
    "dirichlet": lambda rng: rng.dirichlet([0.5, 1, 5], N),
    "Mixture": FOR_MODELLERS["Mixture"],
    "geometric_brownian": lambda rng: processes.geometric_brownian([1, 2, 5], N, rng=rng),
    "poisson_arrivals": lambda rng: processes.poisson_arrivals(N, 1, rng=rng),
}
DRAWS = {
    **FOR_MODELLERS,
    **{str(c): functools.partial(c.draw, size=N) for c in CASES},
    **{f"{c} arrays": functools.partial(c.draw_arrays, n=N) for c in CASES if c.parameters},
    **{f"{c} stream": functools.partial(in_stream, c) for c in ONE_OF_EACH},
    **{
        f"{name} float32": lambda rng, name=name: getattr(rng, name)(size=200_000, dtype="f4")
        for name in ("random", "uniform", "normal", "exponential", "lognormal")
    },
    **{f"{c} stream": functools.partial(in_stream, c) for c in CASES if c.method and on_streams(c)},
    **{
        f"{name}, stream": functools.partial(from_stream, call) for name, call in ON_STREAMS.items()
    },
    "stable in S1": lambda rng: rng.stable([0.3, 1, 1.5], 0.5, (N, 3), parametrization="S1"),
    "MultivariateNormal, rounded": lambda rng: fastrv.MultivariateNormal(
        np.zeros(4), np.eye(4) - 0.25 - 4e-9
    ).sample(N, rng=rng),
    "bytes": lambda rng: np.frombuffer(rng.bytes(N), "u1"),
    "permutation": lambda rng: rng.permutation(N),
    "permuted": lambda rng: rng.permuted(np.arange(N).reshape(30, -1), axis=0),
    "choice": lambda rng: rng.choice(4, N, p=[0.1, 0.2, 0.3, 0.4]),
    "choice by row": lambda rng: rng.choice(2, (N, 2), p=[[0.1, 0.9], [0.6, 0.4]]),
    "choice, distinct": lambda rng: rng.choice(10**12, N, replace=False),
    "choice, distinct and weighted": lambda rng: rng.choice(100, 50, False, np.arange(100) / 4950),
    "dirichlet": lambda rng: rng.dirichlet([[0.1, 0.2], [1, 5]], (N, 2)),
    "multinomial": lambda rng: rng.multinomial(100, [0.05, 0.45, 0.5], N),
    "multivariate_hypergeometric": lambda rng: rng.multivariate_hypergeometric([9, 20, 30], 25, N),
    # These factors are exact, so LAPACK has no say.
    "multivariate_normal": lambda rng: rng.multivariate_normal(
        [1, 2], [[4, 2], [2, 2]], N, method="cholesky"
    ),
    "spawn": lambda rng: [child.random() for child in rng.spawn(3)],
    "from NumPy": lambda _: fastrv.Generator(np.random.PCG64(1)).random(3),
    "Discrete": lambda rng: fastrv.Discrete([3, 1, 2], [1, 5, 2]).sample(N, rng=rng),
    "Empirical": lambda rng: fastrv.Empirical([4, 1, 6]).sample(N, rng=rng),
    "Histogram": lambda rng: fastrv.Histogram([0, 1, 5], [1, 2]).sample(N, rng=rng),
    "Inversion": lambda rng: fastrv.Inversion(pdf=quartic, domain=(0, 1)).sample(N, rng=rng),
    "Rejection": lambda rng: fastrv.Rejection(quartic, (0, 1)).sample(N, rng=rng),
    "Rejection, rectangle": lambda rng: fastrv.Rejection(quartic, (0, 1), 0.04).sample(N, rng=rng),
    "AdaptiveRejection": lambda rng: fastrv.AdaptiveRejection(lambda x: -x * x, (-9, 9)).sample(
        N, rng=rng
    ),
    **{name: lambda rng, make=make: make().sample(N, rng=rng) for name, make in SAMPLERS.items()},
    "geometric_brownian": lambda rng: processes.geometric_brownian([1, 2, 5], N, rng=rng),
    "ornstein_uhlenbeck": lambda rng: processes.ornstein_uhlenbeck([1, 2, 5], N, rng=rng),
    "geometric_brownian, bridge": lambda rng: processes.geometric_brownian(
        [0, 1, 2, 2.5, 5], volatility=[0.2, 0.3], uniforms=rng.random((N, 10))
    ),
    "ornstein_uhlenbeck, bridge": lambda rng: processes.ornstein_uhlenbeck(
        np.arange(12), mean=1, uniforms=rng.random((N, 12))
    ),
    "poisson_arrivals": lambda rng: processes.poisson_arrivals(N, 1, rng=rng),
    "markov_chain": lambda rng: processes.markov_chain([[0.5, 0.5], [0.1, 0.9]], N, rng=rng),
    **FROM_STATS,
    **{f"{name}, preferring": functools.partial(preferring, f) for name, f in PREFERRING.items()},
    **{
        f"{name}, ziggurat, many": lambda rng, name=name: getattr(rng, name)(
            size=10**6, method="ziggurat"
        )
        for name in ("normal", "exponential")
    },
    "choice, distinct and weighted, of many": lambda rng: rng.choice(
        10**5, 99, False, np.arange(10**5) / 4_999_950_000
    ),
    **FOR_RISK_MODELS,
}


def digest(name):
    values = np.asarray(DRAWS[name](fastrv.default_rng(20261220)))
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    return f"{values.flat[0]} {hashlib.sha256(data).hexdigest()[:16]}"


if __name__ == "__main__":
    print(json.dumps({name: digest(name) for name in DRAWS}, indent=0))
