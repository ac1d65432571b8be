"""The parts of the quantiles in `families.py`, arranged so that neither tail loses digits.

Each formula inverts the cdf in SciPy's reference for that distribution.
"""

import math
from typing import TypeAlias

from fastrv._math.explog import exp, exp_and_expm1, expm1, log, log1p, log_expm1, log_of
from fastrv._math.gaussian import ROOT_TAU, normal_at, normal_cdf, normal_quantile
from fastrv._math.incomplete_beta import gamma_height
from fastrv._math.trig import atan, sincos, sincos_wide
from fastrv._runtime.intrinsics import at_least, at_most, ceil, copysign, pick, polynomial, sqrt
from fastrv._runtime.kernels import kernel

Pair: TypeAlias = tuple[float, float]


@kernel
def exponential(p: float, q: float) -> float:
    return -log_of(q, p)


@kernel
def root_of(x: float, c: float) -> float:
    """Return x**(1 / c)."""
    return exp(log(x) * (1 / c))


@kernel
def box_cox(log_x: float, c: float) -> float:
    """Return (x**c - 1) / c, or its limit."""
    return pick(abs(c * log_x) < 1e-20, log_x, expm1(c * log_x) * (1 / c))


@kernel
def log_of_rest(log_p: float) -> float:
    """Return log(1 - p)."""
    p, minus_q = exp_and_expm1(log_p)
    return log_of(-minus_q, p)


@kernel
def logistic(p: float, q: float) -> float:
    return copysign(log(at_most(p, q) / at_least(p, q)), p - q)


@kernel
def laplace(p: float, q: float) -> float:
    return copysign(log(2 * at_most(p, q)), p - q)


@kernel
def folded(p: float, q: float) -> Pair:
    """Return the p and q of the size of a symmetric variable."""
    return abs(p - q), 2 * at_most(p, q)


@kernel
def half_normal(p: float, q: float) -> float:
    return normal_at(at_least(0.5 * q, 5e-324), 0.5 * p)


@kernel
def half_cauchy(p: float, q: float) -> float:
    sine, cosine = sincos(at_most(p, q))
    return pick(p < q, sine, cosine) / pick(p < q, cosine, sine)


@kernel
def cauchy(p: float, q: float) -> float:
    return copysign(half_cauchy(*folded(p, q)), p - q)


@kernel
def sinh(x: float) -> float:
    e = expm1(abs(x))
    return copysign(0.5 * (e + at_most(e, 1e300) / (at_most(e, 1e300) + 1)), x)


@kernel
def expit(x: float) -> float:
    e = exp(-abs(x))
    return pick(x < 0, e, 1.0) / (1 + e)


@kernel
def gamma(root: float, a: float) -> float:
    """Here and below, `root` is an answer of `_math/beta_quantile.py`."""
    return a * root * root


@kernel
def log_gamma(p: float, q: float, root: float, a: float) -> float:
    """Where the gamma would underflow, its cdf is a power of it."""
    tiny = root < 1e-100
    logarithm = log(pick(tiny, gamma_height(a), root))
    return pick(tiny, (log_of(p, q) - logarithm) / a + (log1p(a) - 1), log(a) + 2 * logarithm)


@kernel
def in_unit_interval(p: float, q: float, t: float, df: float) -> float:
    """Return the symmetric beta on (-1, 1) that corresponds to a t of this size."""
    t = at_most(t, 1e150)
    return copysign(t / sqrt(df + t * t), p - q)


@kernel
def jones_faddy(root_of_odds: float, a: float, b: float) -> float:
    return 0.5 * sqrt(a + b) * (root_of_odds - 1 / root_of_odds)


@kernel
def fatigue_life(z: float, c: float) -> float:
    t = abs(0.5 * c * z)
    r = t + sqrt(t * t + 1)
    return pick(z < 0, 1 / (r * r), r * r)


@kernel
def folded_cauchy(p: float, q: float, c: float) -> float:
    """The root of x**2 + 2 k x = 1 + c**2, for k = cot(pi p)."""
    k = half_cauchy(*folded(p, q))
    total = k + pick(k > 1e100, k, sqrt(k * k + (1 + c * c)))
    return pick(p < q, (1 + c * c) / total, total)


@kernel
def skew_cauchy(p: float, q: float, a: float) -> float:
    is_left = p * (1 + a) < q * (1 - a)
    width = pick(is_left, 1 - a, 1 + a)
    sine, cosine = sincos_wide(2 * pick(is_left, p, q) / width)
    return pick(is_left, -width, width) * cosine / sine


@kernel
def wrapped_cauchy(p: float, q: float, c: float) -> float:
    inner, outer = folded(p, q)
    angle = 2 * atan((1 - c) / (1 + c) * half_cauchy(outer, inner))
    return pick(p < q, angle, math.tau - angle)


@kernel
def asymmetric_laplace(p: float, q: float, kappa: float) -> float:
    square = kappa * kappa
    is_left = p < square * q
    logarithm = log_of(pick(is_left, p, q), pick(is_left, q, p))
    left, right = logarithm + log1p(1 / square), logarithm + log1p(square)
    return pick(is_left, kappa * left, right * (-1 / kappa))


@kernel
def crystal_ball(p: float, q: float, beta: float, m: float) -> float:
    """Masses are in units of the normal's."""
    tail = m / (beta * (m - 1) * ROOT_TAU) * exp(-0.5 * beta * beta)
    total = tail + normal_cdf(beta)
    power = -beta - m / beta * expm1((log_of(p, q) + log1p(normal_cdf(beta) / tail)) / (1 - m))
    core = normal_quantile(normal_cdf(-beta) + (p * total - tail), q * total)
    return pick(p * normal_cdf(beta) < q * tail, power, at_least(core, -beta))


@kernel
def exponentiated_weibull(p: float, q: float, a: float, c: float) -> float:
    y = log_of(p, q) * (1 / a)
    return exp(pick(y < -40, y, log(-log_of_rest(y))) * (1 / c))


@kernel
def burr(p: float, q: float, c: float, d: float) -> float:
    return exp(log_expm1(log_of(p, q) * (-1 / d)) * (-1 / c))


@kernel
def kappa(p: float, q: float, h: float, k: float) -> float:
    y = h * log_of(p, q)
    is_far = abs(y) > 1
    near = log(-box_cox(log_of(p, q), h))
    far = log_of_rest(-abs(y)) + at_least(y, 0.0) - log(abs(h))
    return -box_cox(pick(is_far, far, near), k)


@kernel
def power_normal(p: float, q: float, c: float) -> float:
    """Where the normal's tail would underflow, one of Newton's steps solves its expansion."""
    log_tail = log_of(q, p) * (1 / c)
    tail, minus_rest = exp_and_expm1(log_tail)
    goal = -2 * log_tail - math.log(math.tau)
    y = goal - log(goal)  # Nearly z**2.
    miss = y - goal + log(y) + polynomial(1 / y, (0.0, 2.0, -5.0, 74 / 3))
    y -= miss * polynomial(1 / y, (1.0, -1.0, 3.0))
    return pick(log_tail < -700, sqrt(y), normal_quantile(-minus_rest, tail))


@kernel
def trapezoid(p: float, q: float, c: float, d: float) -> float:
    width = 1 + (d - c)
    is_rising = p * width < c
    reach = sqrt(pick(is_rising, p, q)) * pick(is_rising, sqrt(width * c), sqrt(width * (1 - d)))
    falling = at_most((p + q * (c + d * (d - c))) / (1 + reach), 1.0)
    return pick(is_rising, reach, pick(q * width <= 1 - d, falling, 0.5 * (p * width + c)))


@kernel
def truncated_exponential(p: float, q: float, b: float) -> float:
    return at_most(exponential(p * -expm1(-b), q + p * exp(-b)), b)


@kernel
def truncated_weibull(p: float, q: float, c: float, a: float, b: float) -> float:
    """Below 1, lengths are in units of b, so that no power underflows."""
    unit = at_most(b, 1.0)
    factor = exp(c * log(unit))
    start = at_most(exp(c * log(a / unit)), 1e300)
    width = at_least(exp(c * log(b / unit)) - start, 0.0)
    rise = pick(factor > 1e-20, truncated_exponential(p, q, width * factor) / factor, p * width)
    x = unit * root_of(start + rise, c)
    return at_most(at_least(x, a), b)


@kernel
def tukey_lambda(p: float, q: float, lam: float) -> float:
    power = at_most(exp(lam * log_of(at_least(p, q), at_most(p, q))), 1e308)
    return copysign(power * box_cox(-abs(logistic(p, q)), lam), p - q)


@kernel
def skew_normal(x: float, y: float, a: float) -> float:
    value = (a * x + y) * (1 / sqrt(1 + a * a))
    return pick(x >= 0, value, -value)


@kernel
def generalized_normal(x: float, u: float, beta: float) -> float:
    """From a gamma and a uniform. Below where the gamma underflows, the size is uniform."""
    return copysign(root_of(at_least(x, 1e-300), beta), u - 0.5) * pick(
        x < 1e-300, abs(2 * u - 1), 1.0
    )


@kernel
def count(x: float) -> float:
    """Return the ceiling of x >= 0, where a whole number that rounding has raised stays itself."""
    return ceil(x - at_most(x * 2.0**-49, 0.25))


@kernel
def discrete_laplace(p: float, q: float, a: float) -> float:
    depth = -(log(at_most(p, q)) * (1 + copysign(2.0**-49, q - p)) + log1p(exp(-a))) / a
    return pick(p < q, ceil(-depth), ceil(depth) - 1)
