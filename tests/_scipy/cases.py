"""SciPy's example parameters, and each continuous cdf in mpmath, from its definition."""

import mpmath as mp
from mpmath import atan, exp, log, ncdf, pi, sqrt
from scipy.stats._distr_params import distcont, distdiscrete

from fastrv._scipy.known import served

EXAMPLES = [(n, a) for n, a in distcont + distdiscrete if isinstance(n, str) and n in served()]
FIRST = dict(reversed(EXAMPLES))
INVERTED = [(name, shapes) for name, shapes in EXAMPLES if served()[name].family.quantile]


def gamma(x, a):
    if a > 1e5 and 0 < x < 1.1 * a:  # gammainc gives up on the series too soon.
        front = mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1))
        return front * mp.hyp1f1(1, a + 1, x, maxterms=10**7)
    if x > a + 1:
        return 1 - mp.gammainc(a, x, mp.inf, regularized=True)
    return mp.gammainc(a, 0, x, regularized=True)


def beta_prime(odds, a, b):
    if odds > 1:
        return 1 - beta_prime(1 / odds, b, a)
    return mp.betainc(a, b, 0, odds / (1 + odds), regularized=True)


def beta(x, a, b):
    return beta_prime(x / (1 - x), a, b)


def symmetric(x, size):
    return (1 + mp.sign(x) * size) / 2


def between(cdf, x, a, b):
    return (cdf(x) - cdf(a)) / (cdf(b) - cdf(a))


def power(x, c):
    """(1 - c x)**(1 / c), or its limit."""
    return exp(-x) if c == 0 else mp.inf if c * x >= 1 and c < 0 else max(1 - c * x, 0) ** (1 / c)


def crystalball(x, b, m):
    tail = m / b / (m - 1) * exp(-b * b / 2) / sqrt(2 * pi)
    if x < -b:
        return tail * (1 - b / m * (b + x)) ** (1 - m) / (tail + ncdf(b))
    return (tail + ncdf(x) - ncdf(-b)) / (tail + ncdf(b))


def trapezoid(x, c, d):
    area = x * x / c if x < c else 2 * x - c if x <= d else 1 + d - c - (1 - x) ** 2 / (1 - d)
    return area / (1 + d - c)


def pearson3(x, skew):
    below = gamma(max(2 / skew * (x + 2 / skew), 0), 4 / skew**2)
    return below if skew > 0 else 1 - below


def skewcauchy(x, a):
    width = 1 + a * mp.sign(x)
    return (1 - a) / 2 + width / pi * atan(x / width)


def wrapcauchy(x, c):
    return (atan((1 + c) / (1 - c) * mp.tan(min(x, 2 * pi) / 2)) / pi) % 1 if x < 2 * pi else 1


def tukeylambda(p, lam):
    """Its quantile, since the cdf has no formula."""
    return log(p / (1 - p)) if lam == 0 else (p**lam - (1 - p) ** lam) / lam


CDFS = {
    "alpha": lambda x, a: ncdf(a - 1 / x) / ncdf(a),
    "anglit": lambda x: mp.sin(x + pi / 4) ** 2,
    "arcsine": lambda x: 2 / pi * mp.asin(sqrt(x)),
    "beta": beta,
    "betaprime": beta_prime,
    "bradford": lambda x, c: log(1 + c * x) / log(1 + c),
    "burr": lambda x, c, d: (1 + x**-c) ** -d,
    "burr12": lambda x, c, d: 1 - (1 + x**c) ** -d,
    "cauchy": lambda x: 0.5 + atan(x) / pi,
    "chi": lambda x, df: gamma(x * x / 2, df / 2),
    "chi2": lambda x, df: gamma(x / 2, df / 2),
    "crystalball": crystalball,
    "dgamma": lambda x, a: symmetric(x, gamma(abs(x), a)),
    "dweibull": lambda x, c: symmetric(x, 1 - exp(-(abs(x) ** c))),
    "erlang": gamma,
    "expon": lambda x: 1 - exp(-x),
    "exponpow": lambda x, b: 1 - exp(1 - exp(x**b)),
    "exponweib": lambda x, a, c: (-mp.expm1(-(x**c))) ** a,
    "f": lambda x, m, n: beta_prime(m * x / n, m / 2, n / 2),
    "fatiguelife": lambda x, c: ncdf((sqrt(x) - 1 / sqrt(x)) / c),
    "fisk": lambda x, c: 1 / (1 + x**-c),
    "foldcauchy": lambda x, c: (atan(x - c) + atan(x + c)) / pi,
    "gamma": gamma,
    "genextreme": lambda x, c: exp(-power(x, c)),
    "gengamma": lambda x, a, c: gamma(x**c, a) if c > 0 else 1 - gamma(x**c, a),
    "genhalflogistic": lambda x, c: 2 / (1 + power(x, c)) - 1,
    "genlogistic": lambda x, c: (1 + exp(-x)) ** -c,
    "gennorm": lambda x, b: symmetric(x, gamma(abs(x) ** b, 1 / b)),
    "genpareto": lambda x, c: 1 - power(x, -c),
    "gibrat": lambda x: ncdf(log(x)),
    "gompertz": lambda x, c: 1 - exp(-c * (exp(x) - 1)),
    "gumbel_l": lambda x: 1 - exp(-exp(x)),
    "gumbel_r": lambda x: exp(-exp(-x)),
    "halfcauchy": lambda x: 2 / pi * atan(x),
    "halfgennorm": lambda x, b: gamma(x**b, 1 / b),
    "halflogistic": lambda x: mp.tanh(x / 2),
    "halfnorm": lambda x: 2 * ncdf(x) - 1,
    "hypsecant": lambda x: 2 / pi * atan(exp(x)),
    "invgamma": lambda x, a: 1 - gamma(1 / x, a),
    "invweibull": lambda x, c: exp(-(x**-c)),
    "jf_skew_t": lambda x, a, b: beta_prime(exp(2 * mp.asinh(x / sqrt(a + b))), a, b),
    "johnsonsb": lambda x, a, b: ncdf(a + b * log(x / (1 - x))),
    "johnsonsu": lambda x, a, b: ncdf(a + b * mp.asinh(x)),
    "kappa3": lambda x, a: x * (a + x**a) ** (-1 / a),
    "kappa4": lambda x, h, k: power(power(x, k), h),
    "laplace": lambda x: symmetric(x, 1 - exp(-abs(x))),
    "laplace_asymmetric": lambda x, k: (
        k * k * exp(x / k) / (1 + k * k) if x < 0 else 1 - exp(-x * k) / (1 + k * k)
    ),
    "levy": lambda x: mp.erfc(sqrt(0.5 / x)),
    "levy_l": lambda x: mp.erf(sqrt(-0.5 / x)),
    "loggamma": lambda x, c: gamma(exp(x), c),
    "logistic": lambda x: 1 / (1 + exp(-x)),
    "loglaplace": lambda x, c: x**c / 2 if x < 1 else 1 - x**-c / 2,
    "lognorm": lambda x, s: ncdf(log(x) / s),
    "loguniform": lambda x, a, b: between(log, x, a, b),
    "lomax": lambda x, c: 1 - (1 + x) ** -c,
    "maxwell": lambda x: gamma(x * x / 2, 1.5),
    "mielke": lambda x, k, s: x**k / (1 + x**s) ** (k / s),
    "moyal": lambda x: mp.erfc(exp(-x / 2) / sqrt(2)),
    "nakagami": lambda x, nu: gamma(nu * x * x, nu),
    "norm": ncdf,
    "pareto": lambda x, b: 1 - x**-b,
    "pearson3": pearson3,
    "powerlaw": lambda x, a: x**a,
    "powerlognorm": lambda x, c, s: 1 - ncdf(-log(x) / s) ** c,
    "powernorm": lambda x, c: 1 - ncdf(-x) ** c,
    "rayleigh": lambda x: 1 - exp(-x * x / 2),
    "rdist": lambda x, c: beta((1 + x) / 2, c / 2, c / 2),
    "reciprocal": lambda x, a, b: between(log, x, a, b),
    "semicircular": lambda x: 0.5 + (x * sqrt(1 - x * x) + mp.asin(x)) / pi,
    "skewcauchy": skewcauchy,
    "t": lambda x, df: symmetric(x, beta_prime(x * x / df, 0.5, df / 2)),
    "trapezoid": trapezoid,
    "triang": lambda x, c: trapezoid(x, c, c),
    "truncexpon": lambda x, b: between(lambda y: exp(-y), x, 0, b),
    "truncnorm": lambda x, a, b: between(lambda y: ncdf(y if a < 0 else -y), x, a, b),
    "truncpareto": lambda x, b, c: between(lambda y: y**-b, x, 1, c),
    "truncweibull_min": lambda x, c, a, b: between(lambda y: mp.expm1(a**c - y**c), x, a, b),
    "uniform": lambda x: x,
    "weibull_max": lambda x, c: exp(-((-x) ** c)),
    "weibull_min": lambda x, c: 1 - exp(-(x**c)),
    "wrapcauchy": wrapcauchy,
}
