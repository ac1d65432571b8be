"""Logarithms and exponentials, within 2 ulp.

tools/fit_polynomials.py fits the coefficients to the functions named beside them. The logarithm
uses no division, which leaves the divider free for square roots.
"""

import math

import numpy as np

from fastrv._runtime.intrinsics import (
    Word,
    as_double,
    as_half,
    as_single,
    as_word,
    at_least,
    at_most,
    fma,
    pick,
    polynomial,
    signed,
    small_to_float,
    to_fraction,
)
from fastrv._runtime.kernels import kernel

LN2 = math.log(2)
_LN2_REST = 2.3190468138462996e-17
_ROOT_HALF = np.uint64(0x3FE6A09E667F3BCD)
_ONE = np.uint64(0x3FF0000000000000)
_FRACTION = np.uint64(2**52 - 1)
_ROUNDER = 1.5 * 2.0**52  # Adding it rounds to an integer and leaves that in the low bits.

# fmt: off
# (log1p(f) - f) / f**2 on [sqrt(1/2) - 1, sqrt(2) - 1]
_LOG = (
    -0.5000000000000001, 0.3333333333332888, -0.24999999999993203, 0.20000000001560758,
    -0.16666666669145766, 0.1428571410364003, -0.12499999642673355, 0.11111121195297191,
    -0.1000002450911094, 0.0909060842835532, -0.08332434045670473, 0.07697232071019623,
    -0.07161434589056075, 0.06627107480572245, -0.06036330369259734, 0.05938839070266164,
    -0.06779599659196651, 0.06416997083903522, -0.02918253373413199,
)
_LOG_SINGLE = (
    -0.49999985, 0.333339, -0.2500252, 0.19964512, -0.16553047, 0.14874643, -0.14417775,
    0.08994699,
)
# (expm1(r) - r) / r**2 on [-ln 2 / 2, ln 2 / 2]
_EXP = (
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326136, 0.001388888888888375,
    0.00019841269874815834, 2.480158732554432e-05, 2.7557255406285044e-06,
    2.7557273647451087e-07, 2.5105214474751413e-08, 2.0914685161418067e-09,
)
# The same two, to 1e-5, for first guesses.
_ROUGH_LOG = (
    -0.4999363071839901, 0.33268194512752897, -0.25329494518880113, 0.22012141188615209,
    -0.14630921811182404,
)
_ROUGH_EXP = 0.5, 0.1674191016025791, 0.04179200524361497
# fmt: on


@kernel
def _split(x: float, shift: int) -> tuple[float, float]:
    """Return (k, f) with x * 2**shift = 2**k * (1 + f), for a positive normal x."""
    offset = as_word(x) - (_ROOT_HALF - (np.uint64(shift) << 52))
    k = float(np.int32(signed(offset) >> 52))
    return k, as_double((offset & _FRACTION) + _ROOT_HALF) - 1.0


@kernel
def _join(k: float, f: float) -> float:
    return fma(k, LN2, fma(f * f, polynomial(f, _LOG), f))


@kernel
def log_scaled(x: float, shift: int) -> float:
    """Return log(x * 2**shift) for a positive, finite, normal x."""
    k, f = _split(x, shift)
    return _join(k, f)


@kernel
def minus_log_fraction(word: Word) -> float:
    """Return -log(word / 2**64) for a word of at least 2, from all of its bits.

    Shifted so that it is nearest to 2**64, the word wraps around to its distance from there.
    """
    halvings = (_ROOT_HALF + (np.uint64(65) << 52) - np.uint64(1) - as_word(float(word))) >> 52
    f = to_fraction(word << halvings)
    return fma(small_to_float(halvings), LN2, -fma(f * f, polynomial(f, _LOG), f))


@kernel
def log_complement(p: float, q: float) -> float:
    """Return log(1 - p), given also a positive normal q = 1 - p to full relative precision."""
    k, f = _split(q, 0)
    return _join(k, pick(k == 0, -p, f))


@kernel
def rough_log_complement(p: float, q: float) -> float:
    k, f = _split(q, 0)
    f = pick(k == 0, -p, f)
    return fma(k, LN2, fma(f * f, polynomial(f, _ROUGH_LOG), f))


@kernel
def rough_log(x: float) -> float:
    """For a positive, finite, normal x."""
    k, f = _split(x, 0)
    return fma(k, LN2, fma(f * f, polynomial(f, _ROUGH_LOG), f))


@kernel
def log(x: float) -> float:
    tiny = x < 2.0**-1000
    value = log_scaled(pick(tiny, x * 2.0**100, x), pick(tiny, -100, 0))
    return pick(x < math.inf, pick(x > 0, value, pick(x == 0, -math.inf, math.nan)), x)


@kernel
def log_of(p: float, q: float) -> float:
    """Return log(p) for p in [0, 1], given also q = 1 - p to full relative precision."""
    tiny = p < 2.0**-1000
    k, f = _split(pick(tiny, p * 2.0**100, p), pick(tiny, -100, 0))
    return pick(p > 0, _join(k, pick(k == 0, -q, f)), -math.inf)


@kernel
def _split_sum(x: float) -> tuple[float, float]:
    """Split 1 + x, putting what rounding took from that sum back into the fraction."""
    y = 1.0 + x
    k, f = _split(y, 0)
    unscale = as_double(as_word(1.0 + f) - as_word(y) + _ONE) if k < 60 else 0.0
    return k, fma(x - (y - 1.0), unscale, f)


@kernel
def log1p(x: float) -> float:
    k, f = _split_sum(x)
    value = _join(k, f)
    return pick(x < math.inf, pick(x > -1, value, pick(x == -1, -math.inf, math.nan)), x)


@kernel
def log1p_and_gap(x: float) -> tuple[float, float]:
    """Return log1p(x) and log1p(x) - x, the second without cancellation, for finite x > -1."""
    k, f = _split_sum(x)
    value = _join(k, f)
    return value, pick(k == 0, f * f * polynomial(f, _LOG), value - x)


@kernel
def log_single(x: np.float32, shift: int) -> np.float32:
    """Return log(x * 2**shift) in single precision, for a positive, finite, normal x."""
    exponent = np.int32(as_half(x) - 0x3F3504F3) >> 23
    f = as_single(np.uint32(as_half(x) - (exponent << 23))) - np.float32(1)
    k = np.float32(np.int32(exponent + shift))
    return fma(k, LN2, fma(f * f, polynomial(f, _LOG_SINGLE), f))


@kernel
def log1p_and_gap_single(x: np.float32, y: np.float32) -> tuple[np.float32, np.float32]:
    """Return log1p(x) and log1p(x) - x to about 18 bits, given also a positive normal y = 1 + x."""
    exponent = np.int32(as_half(y) - 0x3F3504F3) >> 23
    is_near = np.int32(exponent) == 0
    f = pick(is_near, x, as_single(np.uint32(as_half(y) - (exponent << 23))) - np.float32(1))
    gap = f * f * polynomial(f, _LOG_SINGLE)
    value = fma(np.float32(np.int32(exponent)), LN2, f + gap)
    return value, pick(is_near, gap, value - x)


@kernel
def _reduce(x: float) -> tuple[float, float, float]:
    """Return (a, b, m) with exp(x) = a * b * (1 + m), where a and b are powers of two."""
    x = at_least(at_most(x, 710.0), -746.0)
    rounded = fma(x, 1 / LN2, _ROUNDER + 2046)
    n = rounded - (_ROUNDER + 2046)
    r = fma(n, -_LN2_REST, fma(n, -LN2, x))
    half = as_word(rounded) >> 1
    a, b = as_double(half << 52), as_double((as_word(rounded) - half) << 52)
    return a, b, fma(r * r, polynomial(r, _EXP), r)


@kernel
def exp(x: float) -> float:
    a, b, m = _reduce(x)
    return fma(a, m, a) * b


@kernel
def rough_exp(x: float) -> float:
    """It stops at exp(-660) and exp(660)."""
    x = at_least(at_most(x, 660.0), -660.0)
    rounded = fma(x, 1 / LN2, _ROUNDER + 1023)
    r, scale = fma(rounded - (_ROUNDER + 1023), -LN2, x), as_double(as_word(rounded) << 52)
    return fma(scale, fma(r * r, polynomial(r, _ROUGH_EXP), r), scale)


@kernel
def expm1(x: float) -> float:
    a, b, m = _reduce(at_least(x, -50.0))
    return pick(x > 50, fma(a, m, a) * b, fma(a * b, m, fma(a, b, -1.0)))


@kernel
def exp_and_expm1(x: float) -> tuple[float, float]:
    """The second is right for |x| < 700."""
    a, b, m = _reduce(x)
    return fma(a, m, a) * b, fma(a * b, m, fma(a, b, -1.0))


@kernel
def log_expm1(x: float) -> float:
    return pick(x > 40, x, log(expm1(x)))


@kernel
def log_sum(x: float, y: float) -> float:
    """Return log(exp(x) + exp(y))."""
    larger = at_least(x, y)
    return pick(larger > -math.inf, larger + log1p(exp(-abs(x - y))), larger)


@kernel
def log1p_scaled(x: float, log_scale: float) -> float:
    """Return log(1 + x exp(log_scale)) without overflow, for x from 1e-200 to 1e40."""
    return log1p(x * exp(at_most(log_scale, 600.0))) + at_least(log_scale - 600, 0.0)
