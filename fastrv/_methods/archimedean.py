"""The kernels of the Clayton, Gumbel and Frank copulas.

Each has a generator psi, the Laplace transform of a positive variable V. A vector is psi(E / V),
for one V and an exponential E in each place. At strong dependence V spans far more than floats do,
so it is kept as its logarithm.

Given k places, the next has the cdf psi^(k)(t + s) / psi^(k)(t), where t sums the inverse of psi
over those before, and s is that of its own value. The kernels named `next_` invert that.

A. W. Marshall and I. Olkin, "Families of multivariate distributions", Journal of the American
Statistical Association 83(403), 1988, 834-841.
M. Kanter, "Stable densities under change of scale and total variation inequalities", Annals of
Probability 3(4), 1975, 697-707.
"""

import math
from typing import TypeAlias

from fastrv._math.explog import (
    exp,
    exp_and_expm1,
    expm1,
    log,
    log1p,
    log1p_scaled,
    log_expm1,
    log_of,
    log_sum,
)
from fastrv._math.trig import sincos_wide
from fastrv._math.uniform import Uniform, lower, upper
from fastrv._methods.spec import WORD, Direct, Input
from fastrv._runtime.intrinsics import at_least, at_most, floor, pick, polynomial, sqrt
from fastrv._runtime.kernels import kernel
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import Pointer

Pair: TypeAlias = tuple[float, float]

_VAST = 2.6881171418161356e43  # exp(100)
# Frank's tau over theta, in theta**2: 4 B(2k) / (2k + 1)!, for the Bernoulli numbers B.
_FRANK_TAU = tuple(
    4 * b / math.factorial(2 * k + 3)
    for k, b in enumerate((1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6))
)


@kernel
def inside(u: float) -> float:
    """Keep a level as far from 0 and 1 as a uniform of 64 bits is."""
    return at_least(at_most(u, 1 - 2.0**-53), 2.0**-64)


@kernel
def _clayton(e: float, log_v: float, inverse: float) -> float:
    return inside(exp(-inverse * log1p_scaled(at_least(e, 1e-100), -log_v)))


@kernel
def _sine(x: float, rest: float) -> float:
    """Return sin(pi x), given also 1 - x."""
    return sincos_wide(2 * at_most(x, rest))[0]


@kernel
def _stable(u: Uniform, e: float, alpha: float, rest: float) -> float:
    """Return alpha log V for a positive stable V, by Kanter's formula. `rest` is 1 - alpha."""
    p, q = lower(u), upper(u)
    whole = _sine(p, q)
    first, second = _sine(alpha * p, q + rest * p), _sine(rest * p, q + alpha * p)
    return alpha * log(first / whole) + rest * log(second / (whole * at_least(e, 1e-100)))


@kernel
def _gumbel(e: float, power: float, alpha: float) -> float:
    return inside(exp(-exp(alpha * log(e) - power)))


@kernel
def _logseries(u: Uniform, e: float, theta: float) -> float:
    """Return Kemp's V, which is geometric given U. A vast one comes as minus its logarithm."""
    exponent = theta * lower(u)
    p, minus_q = exp_and_expm1(-at_most(exponent, 100.0))
    v = 1 + floor(e / -log_of(-minus_q, p))
    return pick(exponent > 100, -(log(at_least(e, 1e-20)) + exponent), v)


@kernel
def _frank(e: float, v: float, theta: float) -> float:
    """psi(t) = -log(1 - exp(-t) + exp(-theta - t)) / theta. The sum is scaled if V is vast."""
    shift = pick(v < 0, -v - 100, 0.0)
    decay, minus_rise = exp_and_expm1(-at_most(e / pick(v < 0, _VAST, v), 600.0))
    floor_, minus_p = exp_and_expm1(at_least(shift - theta, -600.0))
    rest = floor_ * decay - minus_rise
    return inside((shift - log_of(rest, -minus_p * decay)) / theta)


CLAYTON, GUMBEL, FRANK = (
    Direct(each, (Input.EXPONENTIAL,), widths=(64, 32)) for each in (_clayton, _gumbel, _frank)
)
STABLE, LOGSERIES = (Direct(each, (WORD, Input.EXPONENTIAL)) for each in (_stable, _logseries))


@kernel
def _frank_tau(theta: float) -> Pair:
    """Return Kendall's tau and 1 - tau, from the Debye function."""
    if theta < 0.5:
        tau = theta * polynomial(theta * theta, _FRANK_TAU)
        return tau, 1 - tau
    integral = math.pi * math.pi / 6  # Of t / (exp(t) - 1), from 0 to theta.
    for k in range(80, 0, -1):
        integral -= exp(-k * theta) * (theta + 1 / k) / k
    rest = 4 / theta * (1 - integral / theta)
    return 1 - rest, rest


@native_nogil
def frank_theta(tau: float, rest: float) -> float:
    """Return the parameter for a positive tau, given also 1 - tau."""
    low, high = 9 * tau, at_least(4 / rest, 18 * tau)
    for _ in range(70):
        middle = sqrt(low * high)
        own, own_rest = _frank_tau(middle)
        is_below = own < tau if tau < 0.5 else own_rest > rest
        low, high = (middle, high) if is_below else (low, middle)
    return low


@kernel
def next_clayton(v: float, log_total: float, theta: float, k: float) -> Pair:
    """The state is log(1 + t). theta may be negative."""
    step = -theta / (1 + k * theta) * log(v)
    positive = log_sum(0.0, log_total + log_expm1(step))
    total, minus_rest = exp_and_expm1(at_least(log_total, -600.0))
    negative = log_of(exp(log_total + step) - minus_rest, -total * expm1(step))
    return exp(-pick(theta > 0, positive, negative) / theta), log_total + step


@kernel
def start_gumbel(u: float) -> float:
    return log(-log(u))


@kernel
def next_gumbel(step: float, log_x: float, theta: float) -> Pair:
    """The state is log x, for x = t**(1 / theta). A step is the rise of log t."""
    return exp(-exp(log_x + log_expm1(step) / theta)), log_x + step / theta


@kernel
def start_frank(u: float, theta: float) -> float:
    return pick(theta * u < 1e-20, log(theta) + log(u), log_expm1(theta * u))


@kernel
def next_frank(step: float, log_odds: float, theta: float) -> Pair:
    """The state is the log odds of (1 - exp(-theta)) exp(-t). A step is its fall."""
    top, bottom = log_sum(0.0, log_odds), log_sum(step, log_odds)
    share = -expm1(-theta) * exp(top - bottom)
    far = bottom - log_sum(log_expm1(step), top - theta)
    return pick(share < 0.5, -log1p(-share), far) / theta, log_odds - step


@kernel
def _excess(
    step: float, growth: float, alpha: float, k: int, weights: Pointer[float], rates: Pointer[float]
) -> Pair:
    """Return growth expm1(alpha step) - log(sum(weights exp(-rates step))), and its slope."""
    total = fall = slope = 0.0
    for j in range(k):
        decay, change = exp_and_expm1(-at_most(rates[j] * step, 700.0))
        total, fall = total + weights[j] * decay, fall - weights[j] * change
        slope += weights[j] * decay * rates[j]
    rise = growth * expm1(alpha * step) if growth else 0.0
    return rise - log_of(total, fall), alpha * (rise + growth) + slope / total


@native_nogil
def solve_steps(
    v: Pointer[float],
    states: Pointer[float],
    n: int,
    alpha: float,
    k: int,
    logs: Pointer[float],
    rates: Pointer[float],
    weights: Pointer[float],
) -> None:
    """Replace each v with the step that has that conditional cdf, by Newton's method in a bracket.

    A derivative of psi is a polynomial in exp(state), whose k coefficients have these logs. Each
    term falls at its own rate. Gumbel's also has the factor exp(-x); for Frank's, alpha is 0.
    """
    for i in range(n):
        largest, total = -math.inf, 0.0
        for j in range(k):
            weights[j] = logs[j] + (j + 1) * states[i]
            largest = at_least(largest, weights[j])
        for j in range(k):
            weights[j] = exp(weights[j] - largest)
            total += weights[j]
        for j in range(k):
            weights[j] /= total
        goal, growth = -log(v[i]), exp(states[i]) if alpha else 0.0
        low, high = 0.0, log1p(goal / growth) / alpha if alpha else goal
        step = 0.0
        for _ in range(200):
            value, slope = _excess(step, growth, alpha, k, weights, rates)
            low, high = (step, high) if value < goal else (low, step)
            last, step = step, step + (goal - value) / slope
            if not low <= step <= high:
                step = 0.5 * (low + high)
            if abs(step - last) <= 1e-14 * step:
                break
        v[i] = step
