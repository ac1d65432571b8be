"""The check that arm.sh runs: a pin for each kind of driver, and the code that calls the system."""

import json
import platform
import sys
from pathlib import Path

from numba import njit

import fastrv
from fastrv import random
from tests.pinned import digest

SAMPLE = [
    "random()",
    "normal(3.0,2.0)",
    "normal float32",
    "normal, ziggurat, many",
    "exponential(2.5)ziggurat stream",
    "float32, preferring",
    "exponential float32",
    "exponential(2.5)table_log",
    "standard_gamma(2.5)",
    "standard_gamma(0.1) arrays",
    "erlang(5,2.0)",
    "poisson(9.99)",
    "poisson(401.0)",
    "poisson(4.0)product",
    "negative_binomial(101.0,0.5)",
    "binomial(100,0.3) arrays",
    "gamma(2.5,3.0)inversion",
    "binomial(500,0.9)inversion",
    "stats.weibull_min",
    "stats.invgamma",
    "integers(-5,1000)",
    "integers(0,3377699720527872) arrays",
    "permutation",
    "choice",
    "choice, distinct",
    "dirichlet",
    "multinomial",
    "multivariate_hypergeometric",
    "gamma(0.5,3.0) stream",
    "multivariate_normal, many, stream",
    "Discrete",
    "Inversion",
    "Rejection",
    "geometric_brownian",
    "geometric_brownian, bridge",
    "markov_chain",
    "gamma(0.5,3.0) keyed",
    "stable(0.5,1.0)",
    "subsets, by logs",
    "MultivariateNormal, 37",
    "MultivariateNormal, precision",
    "Truncated, lognormal",
    "Compound of 32",
    "Mixture of copulas",
    "correlate",
]


def fast_path_agrees():
    rng = fastrv.default_rng(1)
    return [rng.gamma(2.5) for _ in range(99)] == fastrv.default_rng(1).gamma(2.5, 1, 99).tolist()


def threads_agree():
    one, many = (fastrv.default_rng(1, threads=n).gamma(2.5, size=2**19) for n in (1, 3))
    return (one == many).all()


def compiled_code_agrees():
    s = fastrv.jit.stream(fastrv.default_rng(1).streams(1), 0)
    drawn = njit(lambda: (random.seed(1), random.gamma(2.5, 1.0, 99)))()[1]
    return (drawn == s.gamma(2.5, 1, 99)).all()


if __name__ == "__main__":
    pins = json.loads((Path(__file__).parent / "data" / "pinned.json").read_text(encoding="utf-8"))
    checks = {name: lambda name=name: digest(name) == pins[name] for name in SAMPLE}
    checks |= {"the fast path": fast_path_agrees, "helper threads": threads_agree}
    checks |= {"fastrv.random in @njit code": compiled_code_agrees}
    failed = 0
    for name, check in checks.items():
        agrees = check()
        failed += not agrees
        print(f"{'ok' if agrees else 'DIFFERS':8}{name}", flush=True)
    print(f"{platform.machine()}: {len(checks) - failed} passed, {failed} failed")
    sys.exit(bool(failed))
