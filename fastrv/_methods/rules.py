"""The common constraints. As in NumPy, most let a NaN through, and the draw is then NaN."""

import math
from typing import Any

import numpy as np

from fastrv._compiler.compile import kernel
from fastrv._methods.spec import MAX_STEPS, Rule


@kernel
def _non_negative(x: Any) -> Any:
    return (np.copysign(1.0, x) > 0) | (x != x)


@kernel
def _positive(x: Any) -> Any:
    return (x > 0) | (x != x)


@kernel
def _probability(x: Any) -> Any:
    return (x >= 0) & (x <= 1)


@kernel
def _chance(x: Any) -> Any:
    return (x > 0) & (x <= 1)


@kernel
def _count(x: Any) -> Any:
    return x >= 0


@kernel
def _finite(x: Any) -> Any:
    return (x > -math.inf) & (x < math.inf)


@kernel
def _few_steps(x: Any) -> Any:
    return x <= MAX_STEPS


@kernel
def _whole(x: Any) -> Any:
    return np.floor(x) == x


def non_negative(name: str) -> Rule:
    return Rule((name,), _non_negative, f"{name} must be >= 0 (and not -0.0)")


def positive(name: str) -> Rule:
    return Rule((name,), _positive, f"{name} must be > 0")


def probability(name: str) -> Rule:
    return Rule((name,), _probability, f"{name} must be in [0, 1]")


def chance(name: str) -> Rule:
    return Rule((name,), _chance, f"{name} must be in (0, 1]")


def count(name: str) -> Rule:
    return Rule((name,), _count, f"{name} must be >= 0")


def finite(name: str) -> Rule:
    return Rule((name,), _finite, f"{name} must be finite")


def whole(name: str) -> Rule:
    return Rule((name,), _whole, f"{name} must be a whole number")


def few_steps(name: str) -> Rule:
    demand = f"{name} must be at most {MAX_STEPS} for this method, whose cost grows with it"
    return Rule((name,), _few_steps, demand)
