"""From a word to the uniform variable U that it stands for.

A method reads U through these functions, which take either a random word or a float that the
caller brings, so that `fastrv.transforms` runs the very kernel that the generator runs.
A word gives U and 1 - U each to full relative precision, down to 2**-64, so both tails are
equally long. Neither is ever 0; the larger can round to 1.
"""

from typing import Any, TypeAlias

import numpy as np

from fastrv._math.explog import log, log1p, log_scaled, minus_log_fraction
from fastrv._runtime.intrinsics import (
    Word,
    at_most,
    by_type,
    copysign,
    pick,
    rint,
    to_float,
    to_fraction,
    to_int,
)
from fastrv._runtime.kernels import Kernel, kernel, named

Uniform: TypeAlias = Any  # A word, or a float in [0, 1]. `lower` and `upper` take (U, 1 - U) too.

_ODD = np.uint64(1)


def _either(of_word: Kernel, of_float: Kernel) -> Kernel:
    """Return a function that runs one of two kernels, by the type of its argument."""
    return by_type(np.uint64, kernel(of_word), kernel(of_float))


def _or_pair(of_float: Kernel, place: int) -> Kernel:
    """Return a function that takes a float, or else picks one of a pair."""
    item = named(f"item({place})")(lambda pair: pair[place])
    either = by_type(tuple[float, float], kernel(item), kernel(of_float))
    return named(f"or_pair({place})")(lambda u: either(u))


def _lower_word(w: Word) -> float:
    return float(w | _ODD) * 2.0**-64


def _lower_float(u: float) -> float:
    return abs(u)  # It may be -0.0.


def _upper_word(w: Word) -> float:
    return float(~w | _ODD) * 2.0**-64


def _upper_float(u: float) -> float:
    return 1.0 - u


def _below_one_word(w: Word) -> float:
    return to_float(w >> 11) * 2.0**-53


def _top_half_word(w: Word) -> Word:
    return np.uint32(w >> 32)


def _top_half_float(u: float) -> Word:
    return np.uint32(to_int(at_most(u, 1 - 2.0**-53) * 2.0**32))


def _exponential_word(w: Word) -> float:
    return minus_log_fraction(~w | np.uint64(3))


def _exponential_float(u: float) -> float:
    return 0.0 - log1p(-u)


def _log_word(w: Word) -> float:
    return -minus_log_fraction(w | np.uint64(3))


def _log_float(u: float) -> float:
    return log(u)


def _log_tails_word(w: Word) -> float:
    return log_scaled(2 * at_most(lower(w), upper(w)), 0)


def _log_tails_float(u: float) -> float:
    return log(2 * at_most(u, 1.0 - u))


def _turn_word(w: Word) -> tuple[Word, float]:
    return w + np.uint64(2**61), to_fraction(w << 2)


def _turn_float(u: float) -> tuple[Word, float]:
    quarters = rint(4 * u)
    return np.uint64(to_int(quarters)) << 62, 4 * u - quarters


def _is_end_word(_: Word) -> bool:
    return False


def _is_end_float(u: float) -> bool:
    return (u == 0) | (u == 1)


def _slack_word(_: Word) -> float:
    return 0.0


def _slack_float(_: float) -> float:
    return 2.0**-49


@kernel
def scaled(u: Uniform, scale: float, x: float) -> float:
    """Return scale * x. At an end, x may be infinite, and a scale of 0 still gives 0."""
    return scale * pick(is_end(u) & (scale == 0), copysign(1.0, x), x)


is_end = _either(_is_end_word, _is_end_float)  # U is 0 or 1
slack = _either(_slack_word, _slack_float)  # The rounding of logarithms, if U can be on a step
lower = _either(_lower_word, _or_pair(_lower_float, 0))  # U
upper = _either(_upper_word, _or_pair(_upper_float, 1))  # 1 - U
below_one = _either(_below_one_word, _lower_float)  # U as a multiple of 2**-53 in [0, 1)
top_half = _either(_top_half_word, _top_half_float)  # Its first 32 bits
exponential = _either(_exponential_word, _exponential_float)  # -log(1 - U), precise at both ends
log_lower = _either(_log_word, _log_float)  # log(U), likewise
log_tails = _either(_log_tails_word, _log_tails_float)  # log(2 min(U, 1 - U))
turn = _either(_turn_word, _turn_float)  # The angle 2 pi U: (quadrant in the top bits, the rest)
