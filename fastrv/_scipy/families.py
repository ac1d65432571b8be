"""The table of the distributions of scipy.stats that run our kernels. `spec.py` explains a row."""

import math

import numpy as np

from fastrv._drivers.task import Array
from fastrv._math.explog import exp, expm1, log, log1p, log_expm1, log_of
from fastrv._math.gaussian import normal_quantile as normal
from fastrv._math.trig import atan, sincos_wide
from fastrv._methods import count_quantiles, ratio_quantiles
from fastrv._methods.stable import standard_stable
from fastrv._methods.truncated import truncated_normal
from fastrv._runtime.intrinsics import at_least, at_most, copysign, pick, sqrt, to_int
from fastrv._scipy import formulas as f
from fastrv._scipy.formulas import box_cox, count, exponential, folded, log_gamma, root_of
from fastrv._scipy.spec import (
    Draw,
    Family,
    Formula,
    Rng,
    Solved,
    at_least_zero,
    bound,
    moderate,
    positive,
    probability,
    real,
    whole,
)

_beta_of_root = ratio_quantiles.beta_of_root


def _gamma(problem: Formula, value: Formula) -> Solved:
    """`problem` gives the gamma's (p, q), its shape, and a scale that is not used."""
    return Solved(ratio_quantiles.GAMMA_INVERSION, problem, value)


def _beta(value: Formula) -> Solved:
    return Solved(ratio_quantiles.BETA_INVERSION, lambda p, q, a, b: ((p, q), a, b), value)


def _student(value: Formula) -> Solved:
    return Solved(ratio_quantiles.STUDENT_INVERSION, lambda p, q, df: ((p, q), df), value)


def _uniforms(rng: Rng, size: int, *_: float) -> Array:
    return rng.random(size)


def _normals(rng: Rng, size: int, *_: float) -> Array:
    return rng.standard_normal(size)


def _exponentials(rng: Rng, size: int, *_: float) -> Array:
    return rng.standard_exponential(size)


def _gammas(rng: Rng, size: int, a: float, *_: float) -> Array:
    return rng.standard_gamma(a, size)


def _chisquares(rng: Rng, size: int, df: float, *_: float) -> Array:
    return rng.chisquare(df, size)


def _betas(rng: Rng, size: int, a: float, b: float) -> Array:
    return rng.beta(a, b, size)


def _walds(rng: Rng, size: int, mu: float = 1.0) -> Array:
    return rng.wald(mu, 1.0, size)


def _geometrics(rng: Rng, size: int, rate: float) -> Array:
    return rng.geometric(-np.expm1(-1.0 * rate), size)


def _integers(rng: Rng, size: int, low: int, high: int) -> Array:
    draw: Draw = rng.integers if hasattr(rng, "integers") else rng.randint
    if not getattr(low, "ndim", 0):
        return draw(low, high, size, dtype=np.int64)
    # SciPy draws in the order in which copies of the bounds would lie in memory.
    bounds = [np.broadcast_to(x, size) for x in (low, high)]
    result = np.nditer([*(np.empty_like(x, bool) for x in bounds), None]).operands[2]
    axes = np.argsort(np.negative(result.strides), kind="stable")
    return draw(*(x.transpose(axes) for x in bounds), dtype=np.int64).transpose(axes.argsort())


def _of_gamma(value: Formula) -> Solved:
    return _gamma(lambda p, q, a: ((p, q), a, 1.0), value)


def _of_chisquare(value: Formula) -> Solved:
    return _gamma(lambda p, q, df: ((p, q), 0.5 * df, 1.0), value)


# fmt: off
CONTINUOUS = {
    "alpha": Family("a", lambda p, q, a: 1 / truncated_normal((q, p), a, 1.0, 0.0, math.inf)),
    "anglit": Family("", lambda p, q: 0.5 * atan((p - q) / (2 * sqrt(p * q)))),
    "arcsine": Family("", lambda p, q: sincos_wide(p)[0] ** 2),
    "beta": Family(
        "a b", _beta(lambda p, q, root, a, b: _beta_of_root(p, a, b, root)), _betas,
        ranges=(positive, positive),
    ),
    "betaprime": Family(
        "a b", _beta(lambda p, q, root, a, b: f.gamma(root, a / b)),
        _gammas, lambda x, y, a, b: x / y, lambda rng, size, a, b: rng.standard_gamma(b, size),
    ),
    "bradford": Family("c", lambda p, q, c: at_most(box_cox(p * (log1p(c) / c), c), 1.0)),
    "burr": Family("c d", lambda p, q, c, d: f.burr(p, q, c, d)),
    "burr12": Family("c d", lambda p, q, c, d: f.burr(q, p, -c, d)),
    "cauchy": Family("", lambda p, q: f.cauchy(p, q)),
    "chi": Family(
        "df", _of_chisquare(lambda p, q, root, df: sqrt(df) * root),
        _chisquares, lambda x, y, df: sqrt(x),
    ),
    "chi2": Family(
        "df", _of_chisquare(lambda p, q, root, df: f.gamma(root, df)), _chisquares,
        ranges=(positive,),
    ),
    "crystalball": Family(
        "beta m", lambda p, q, beta, m: f.crystal_ball(p, q, beta, m),
        where=lambda beta, m: (beta < 37) & (m > 1),
    ),
    "dgamma": Family(
        "a",
        _gamma(
            lambda p, q, a: (folded(p, q), a, 1.0),
            lambda p, q, root, a: copysign(f.gamma(root, a), p - q),
        ),
        _uniforms, lambda u, x, a: copysign(x, u - 0.5), _gammas,
    ),
    "dweibull": Family(
        "c", lambda p, q, c: copysign(root_of(abs(f.laplace(p, q)), c), p - q),
        _uniforms, lambda u, v, c: copysign(root_of(exponential(v, 1 - v), c), u - 0.5), _uniforms,
    ),
    "erlang": Family(
        "a", _of_gamma(lambda p, q, root, a: f.gamma(root, a)), _gammas,
        ranges=(whole,), where=lambda a: a > 0,
    ),
    "expon": Family("", lambda p, q: exponential(p, q), _exponentials),
    "exponnorm": Family("K", None, _exponentials, lambda x, y, k: x * k + y, _normals),
    "exponpow": Family("b", lambda p, q, b: root_of(log1p(exponential(p, q)), b)),
    "exponweib": Family("a c", lambda p, q, a, c: f.exponentiated_weibull(p, q, a, c)),
    "f": Family(
        "dfn dfd",
        Solved(
            ratio_quantiles.F_INVERSION,
            lambda p, q, dfn, dfd: ((p, q), dfn, dfd), lambda p, q, root, dfn, dfd: root * root,
        ),
        lambda rng, size, dfn, dfd: rng.f(dfn, dfd, size), ranges=(positive, positive),
    ),
    "fatiguelife": Family(
        "c", lambda p, q, c: f.fatigue_life(normal(p, q), c),
        _normals, lambda z, y, c: f.fatigue_life(z, c),
    ),
    "fisk": Family("c", lambda p, q, c: exp(f.logistic(p, q) * (1 / c))),
    "foldcauchy": Family(
        "c", lambda p, q, c: f.folded_cauchy(p, q, c),
        _uniforms, lambda u, y, c: abs(f.cauchy(at_least(u, 2.0**-54), 1 - u) + c),
        ranges=(at_least_zero,),
    ),
    "foldnorm": Family("c", None, _normals, lambda z, y, c: abs(z + c), ranges=(at_least_zero,)),
    "gamma": Family(
        "a", _of_gamma(lambda p, q, root, a: f.gamma(root, a)), _gammas, ranges=(positive,)
    ),
    "genextreme": Family(
        "c", lambda p, q, c: -box_cox(log(exponential(q, p)), c), ranges=(real,)
    ),
    "gengamma": Family(
        "a c",
        _gamma(
            lambda p, q, a, c: ((pick(c > 0, p, q), pick(c > 0, q, p)), a, 1.0),
            lambda p, q, root, a, c: exp(
                log_gamma(pick(c > 0, p, q), pick(c > 0, q, p), root, a) * (1 / c)
            ),
        ),
        _gammas, lambda x, y, a, c: root_of(x, c), ranges=(moderate, real),
        where=lambda a, c: c != 0,
    ),
    "genhalflogistic": Family("c", lambda p, q, c: -box_cox(log_of(q, p) - log1p(p), c)),
    "genlogistic": Family("c", lambda p, q, c: -log_expm1(exponential(q, p) * (1 / c))),
    "gennorm": Family(
        "beta",
        _gamma(
            lambda p, q, beta: (folded(p, q), 1 / beta, 1.0),
            lambda p, q, root, beta: copysign(
                exp(log_gamma(abs(p - q), 2 * at_most(p, q), root, 1 / beta) / beta), p - q
            ),
        ),
        lambda rng, size, beta: rng.standard_gamma(1 / beta, size),
        lambda x, u, beta: f.generalized_normal(x, u, beta), _uniforms,
    ),
    "genpareto": Family("c", lambda p, q, c: box_cox(exponential(p, q), c), ranges=(real,)),
    "gibrat": Family("", lambda p, q: exp(normal(p, q)), _normals, lambda z, y: exp(z)),
    "gompertz": Family("c", lambda p, q, c: log1p(exponential(p, q) * (1 / c))),
    "gumbel_l": Family("", lambda p, q: log(exponential(p, q))),
    "gumbel_r": Family("", lambda p, q: -log(exponential(q, p))),
    "halfcauchy": Family("", lambda p, q: f.half_cauchy(p, q)),
    "halfgennorm": Family(
        "beta",
        _gamma(
            lambda p, q, beta: ((p, q), 1 / beta, 1.0),
            lambda p, q, root, beta: exp(log_gamma(p, q, root, 1 / beta) / beta),
        ),
    ),
    "halflogistic": Family("", lambda p, q: log1p(p) - log_of(q, p)),
    "halfnorm": Family("", lambda p, q: f.half_normal(p, q), _normals, lambda z, y: abs(z)),
    "hypsecant": Family(
        "", lambda p, q: copysign(log(f.half_cauchy(at_most(p, q), at_least(p, q))), p - q)
    ),
    "invgamma": Family(
        "a", _gamma(lambda p, q, a: ((q, p), a, 1.0), lambda p, q, root, a: 1 / f.gamma(root, a))
    ),
    "invgauss": Family("mu", None, _walds),
    "invweibull": Family("c", lambda p, q, c: root_of(exponential(q, p), -c)),
    "jf_skew_t": Family(
        "a b", _beta(lambda p, q, root, a, b: f.jones_faddy(root * sqrt(a / b), a, b)),
        _betas, lambda x, y, a, b: f.jones_faddy(sqrt(x / (1 - x)), a, b),
    ),
    "johnsonsb": Family(
        "a b", lambda p, q, a, b: f.expit((normal(p, q) - a) * (1 / b)), ranges=(real, moderate)
    ),
    "johnsonsu": Family(
        "a b", lambda p, q, a, b: f.sinh((normal(p, q) - a) * (1 / b)), ranges=(real, moderate)
    ),
    "kappa3": Family(
        "a", lambda p, q, a: exp((log(a) - log_expm1(a * exponential(q, p))) * (1 / a))
    ),
    "kappa4": Family("h k", lambda p, q, h, k: f.kappa(p, q, h, k), ranges=(real, real)),
    "laplace": Family(
        "", lambda p, q: f.laplace(p, q), lambda rng, size: rng.laplace(0.0, 1.0, size)
    ),
    "laplace_asymmetric": Family("kappa", lambda p, q, kappa: f.asymmetric_laplace(p, q, kappa)),
    "levy": Family("", lambda p, q: (1 / f.half_normal(q, p)) ** 2),
    "levy_l": Family("", lambda p, q: -((1 / f.half_normal(p, q)) ** 2)),
    "levy_stable": Family(
        "alpha beta", None, _uniforms,
        lambda u, w, alpha, beta: standard_stable(at_least(u, 2.0**-54), w, alpha, beta, True),
        _exponentials, ranges=(moderate, real),
        where=lambda alpha, beta: (alpha <= 2) & (abs(beta) <= 1),
    ),
    "loggamma": Family(
        "c", _of_gamma(lambda p, q, root, c: log_gamma(p, q, root, c)),
        lambda rng, size, c: rng.standard_gamma(c + 1.0, size),
        lambda x, u, c: log(x) + log(at_least(u, 2.0**-54)) / c, _uniforms,
    ),
    "logistic": Family(
        "", lambda p, q: f.logistic(p, q), lambda rng, size: rng.logistic(0.0, 1.0, size)
    ),
    "loglaplace": Family("c", lambda p, q, c: exp(f.laplace(p, q) * (1 / c))),
    "lognorm": Family(
        "s", lambda p, q, s: exp(s * normal(p, q)), _normals, lambda z, y, s: exp(s * z)
    ),
    "loguniform": Family(
        "a b", lambda p, q, a, b: at_most(at_least(exp(q * log(a) + p * log(b)), a), b),
        ranges=(positive, positive), where=lambda a, b: a < b,
    ),
    "lomax": Family("c", lambda p, q, c: expm1(exponential(p, q) * (1 / c))),
    "maxwell": Family(
        "", _gamma(lambda p, q: ((p, q), 1.5, 1.0), lambda p, q, root: math.sqrt(3) * root),
        lambda rng, size: rng.chisquare(3.0, size), lambda x, y: sqrt(x),
    ),
    "mielke": Family("k s", lambda p, q, k, s: f.burr(p, q, s, k / s)),
    "moyal": Family(
        "", lambda p, q: -2 * log(f.half_normal(q, p)),
        lambda rng, size: rng.standard_gamma(0.5, size), lambda x, y: -log(2 * x),
    ),
    "nakagami": Family(
        "nu", _of_gamma(lambda p, q, root, nu: root), _gammas, lambda x, y, nu: sqrt(x / nu)
    ),
    "ncf": Family(
        "dfn dfd nc", None, lambda rng, size, dfn, dfd, nc: rng.noncentral_f(dfn, dfd, nc, size),
        ranges=(moderate, moderate, at_least_zero),
    ),
    "nct": Family(
        "df nc", None, _normals, lambda z, x, df, nc: (z + nc) * sqrt(df) / sqrt(x), _chisquares,
        ranges=(moderate, real),
    ),
    "ncx2": Family(
        "df nc", None, lambda rng, size, df, nc: rng.noncentral_chisquare(df, nc, size),
        ranges=(moderate, at_least_zero),
    ),
    "norm": Family("", lambda p, q: normal(p, q), _normals),
    "pareto": Family("b", lambda p, q, b: exp(exponential(p, q) * (1 / b))),
    "pearson3": Family(
        "skew",
        _gamma(
            lambda p, q, skew: ((pick(skew > 0, p, q), pick(skew > 0, q, p)), 4 / skew**2, 1.0),
            lambda p, q, root, skew: 2 / skew * (root * root - 1),
        ),
        lambda rng, size, skew: rng.standard_gamma((2 / skew) ** 2, size),
        lambda x, y, skew: 0.5 * skew * x - 2 / skew,
        ranges=(real,), where=lambda skew: abs(skew) >= 1e-3,
    ),
    "powerlaw": Family("a", lambda p, q, a: exp(log_of(p, q) * (1 / a))),
    "powerlognorm": Family("c s", lambda p, q, c, s: exp(s * f.power_normal(p, q, c))),
    "powernorm": Family("c", lambda p, q, c: f.power_normal(p, q, c)),
    "rayleigh": Family(
        "", lambda p, q: sqrt(2 * exponential(p, q)),
        lambda rng, size: rng.chisquare(2.0, size), lambda x, y: sqrt(x),
    ),
    "rdist": Family(
        "c", _student(lambda p, q, t, c: f.in_unit_interval(p, q, t, c)),
        lambda rng, size, c: rng.beta(c / 2, c / 2, size), lambda x, y, c: 2 * x - 1,
    ),
    "recipinvgauss": Family("mu", None, _walds, lambda x, y, mu: 1 / x),
    "rice": Family(
        "b", None, _normals,
        lambda x, y, b: sqrt((x + b * math.sqrt(0.5)) ** 2 + (y + b * math.sqrt(0.5)) ** 2),
        _normals, ranges=(at_least_zero,),
    ),
    "semicircular": Family(
        "",
        Solved(
            ratio_quantiles.STUDENT_INVERSION,
            lambda p, q: ((p, q), 3.0), lambda p, q, t: f.in_unit_interval(p, q, t, 3.0),
        ),
        _uniforms, lambda u, v: sqrt(u) * sincos_wide(2 * v)[1], _uniforms,
    ),
    "skewcauchy": Family(
        "a", lambda p, q, a: f.skew_cauchy(p, q, a), ranges=(real,), where=lambda a: abs(a) < 1
    ),
    "skewnorm": Family(
        "a", None, _normals, lambda x, y, a: f.skew_normal(x, y, a), _normals, ranges=(real,)
    ),
    "t": Family(
        "df", _student(lambda p, q, t, df: copysign(t, p - q)),
        lambda rng, size, df: rng.standard_t(df, size), ranges=(positive,),
    ),
    "trapezoid": Family(
        "c d", lambda p, q, c, d: f.trapezoid(p, q, c, d),
        ranges=(probability, probability), where=lambda c, d: c <= d,
    ),
    "triang": Family(
        "c", lambda p, q, c: f.trapezoid(p, q, c, c),
        lambda rng, size, c: rng.triangular(0.0, c, 1.0, size), ranges=(probability,),
    ),
    "truncexpon": Family("b", lambda p, q, b: f.truncated_exponential(p, q, b)),
    "truncnorm": Family(
        "a b", lambda p, q, a, b: truncated_normal((p, q), 0.0, 1.0, a, b),
        ranges=(bound, bound), where=lambda a, b: a < b,
    ),
    "truncpareto": Family(
        "b c", lambda p, q, b, c: at_most(exp(f.truncated_exponential(p, q, b * log(c)) / b), c),
        where=lambda b, c: c > 1,
    ),
    "truncweibull_min": Family(
        "c a b", lambda p, q, c, a, b: f.truncated_weibull(p, q, c, a, b),
        ranges=(moderate, at_least_zero, bound), where=lambda c, a, b: a < b,
    ),
    "tukeylambda": Family("lam", lambda p, q, lam: f.tukey_lambda(p, q, lam), ranges=(real,)),
    "uniform": Family("", lambda p, q: p, _uniforms),
    "wald": Family("", None, _walds),
    "weibull_max": Family("c", lambda p, q, c: -root_of(exponential(q, p), c)),
    "weibull_min": Family("c", lambda p, q, c: root_of(exponential(p, q), c)),
    "wrapcauchy": Family("c", lambda p, q, c: f.wrapped_cauchy(p, q, c), where=lambda c: c < 1),
}
CONTINUOUS["reciprocal"] = CONTINUOUS["loguniform"]

DISCRETE = {
    "bernoulli": Family(
        "p", lambda p, q, chance: pick(p * chance <= q * (1 - chance) * (1 + 2.0**-49), 0.0, 1.0),
        lambda rng, size, p: rng.binomial(1, p, size), ranges=(probability,),
    ),
    "binom": Family(
        "n p",
        Solved(
            count_quantiles.BINOMIAL_INVERSION,
            lambda p, q, n, chance: ((p, q), to_int(n), chance), lambda p, q, k, n, chance: k,
        ),
        lambda rng, size, n, p: rng.binomial(n, p, size),
        ranges=(whole, probability), where=lambda n, p: n >= 0,
    ),
    "boltzmann": Family(
        "lambda_ N",
        lambda p, q, rate, n: at_most(
            at_least(count(f.truncated_exponential(p, q, rate * n) / rate), 1.0), n
        ) - 1,
        ranges=(moderate, whole), where=lambda rate, n: n > 0,
    ),
    "dlaplace": Family(
        "a", lambda p, q, a: f.discrete_laplace(p, q, a), _geometrics, second=_geometrics
    ),
    "geom": Family(
        "p", lambda p, q, chance: at_least(count(log_of(q, p) * (1 / log1p(-chance))), 1.0),
        lambda rng, size, p: rng.geometric(p, size), where=lambda p: (p <= 1) & (p > 1e-16),
    ),
    "hypergeom": Family(
        "M n N", None, lambda rng, size, m, n, k: rng.hypergeometric(n, m - n, k, size),
        ranges=(whole,) * 3, where=lambda m, n, k: (n >= 0) & (k > 0) & (n <= m) & (k <= m),
    ),
    "logser": Family("p", None, lambda rng, size, p: rng.logseries(p, size), where=lambda p: p < 1),
    "nbinom": Family(
        "n p",
        Solved(
            count_quantiles.NEGATIVE_BINOMIAL_INVERSION,
            lambda p, q, n, chance: ((p, q), n, chance), lambda p, q, k, n, chance: k,
        ),
        lambda rng, size, n, p: rng.negative_binomial(n, p, size),
        where=lambda n, p: (p <= 1) & (n + 750 < 1e18 * p),
    ),
    "planck": Family(
        "lambda_", lambda p, q, rate: at_least(count(exponential(p, q) * (1 / rate)), 1.0) - 1,
        lambda rng, size, rate: _geometrics(rng, size, rate) - 1,
    ),
    "poisson": Family(
        "mu",
        Solved(
            count_quantiles.POISSON_INVERSION,
            lambda p, q, mu: ((p, q), mu), lambda p, q, k, mu: k,
        ),
        lambda rng, size, mu: rng.poisson(mu, size),
        ranges=(at_least_zero,), where=lambda mu: mu <= 1e18,
    ),
    "randint": Family(
        "low high", lambda p, q, low, high: low + (at_least(count(p * (high - low)), 1.0) - 1),
        _integers, ranges=(whole, whole), where=lambda low, high: low < high,
    ),
    "skellam": Family(
        "mu1 mu2", None, lambda rng, size, mu1, mu2: rng.poisson(mu1, size),
        second=lambda rng, size, mu1, mu2: rng.poisson(mu2, size),
        where=lambda mu1, mu2: mu2 <= 1e18,
    ),
    "zipf": Family("a", None, lambda rng, size, a: rng.zipf(a, size), where=lambda a: a > 1),
}
# fmt: on
