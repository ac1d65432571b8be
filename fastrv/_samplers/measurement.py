"""Trial counts of rejection methods, measured and expected."""

import math
from dataclasses import dataclass
from typing import Any

from fastrv._drivers.task import Task
from fastrv._generator import arguments
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.recorder import record
from fastrv._methods.spec import Chain, Rejecting


@dataclass(frozen=True)
class Measurement:
    """How many trials some draws took, beside the expected count c for one draw."""

    trials: int
    accepted: int
    expected_trials: float

    @property
    def acceptance_rate(self) -> float:
        return self.accepted / self.trials if self.trials else math.nan

    @property
    def mean_trials(self) -> float:
        return self.trials / self.accepted if self.accepted else math.nan

    @property
    def standard_error(self) -> float:
        """Of `mean_trials`, if each count is geometric with mean c."""
        variance = self.expected_trials * max(self.expected_trials - 1, 0)
        return math.sqrt(variance / self.accepted) if self.accepted else math.nan


def count_trials(task: Task, rng: Seed, expected: float) -> Measurement:
    """Run a task, taking the positions that drawing it would take, and keep only the count."""
    arguments.whole_number("size", task.size, 1)
    generator = default_rng(rng)
    with generator._source.reserve(task.size) as (key, start):
        return Measurement(task.render(key, [start], None, generator.threads), task.size, expected)


def measure(
    distribution: str,
    *parameters: float,
    size: int = 100_000,
    method: str | None = None,
    rng: Seed = None,
    **named: float,
) -> Measurement:
    """Count the trials of a built-in method: `measure("beta", 4, 3, method="rejection")`.

    The parameters are scalars, as the generator's method of that name takes them. A method that
    does not reject has c = 1.
    """
    request = record(distribution, *parameters, size=size, method=method, **named)
    if request.arrays:
        raise ValueError("the parameters must be scalars, since c depends on them")
    chosen: Any = request.method
    if isinstance(chosen, Chain):
        raise ValueError(f"{distribution} is a mixture here, so its trial count has no one mean c")
    rejects = isinstance(chosen, Rejecting) and chosen.trials
    return count_trials(
        request.task(), rng, float(chosen.trials(*request.values)) if rejects else 1.0
    )
