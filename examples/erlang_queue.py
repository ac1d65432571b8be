"""The mean wait in a queue with Erlang service, checked against Pollaczek and Khinchine."""

from typing import Any

from compare import compare
from numba import njit

ARRIVAL_RATE, STAGES, STAGE_MEAN = 0.8, 4, 0.25
CUSTOMERS, BATCHES = 100_000, 200


@njit
def lindley(wait: float, services: Any, gaps: Any) -> tuple[float, float]:
    """Return the wait of the next customer, and the mean wait of these."""
    total = 0.0
    for i in range(gaps.size):
        total += wait
        wait = max(wait + (services[i] - gaps[i]), 0.0)
    return wait, total / gaps.size


def batch_means(rng: Any, erlang: Any) -> list[float]:
    wait, means = 0.0, []
    for _ in range(BATCHES):
        services = erlang(STAGES, STAGE_MEAN, CUSTOMERS)
        wait, mean = lindley(wait, services, rng.exponential(1 / ARRIVAL_RATE, CUSTOMERS))
        means.append(mean)
    return means


if __name__ == "__main__":
    load, second_moment = ARRIVAL_RATE * STAGES * STAGE_MEAN, STAGES * (STAGES + 1) * STAGE_MEAN**2
    compare(
        "Mean wait of 20 million customers",
        ARRIVAL_RATE * second_moment / (2 * (1 - load)),
        lambda rng: batch_means(rng, rng.erlang),
        lambda rng: batch_means(rng, rng.gamma),
    )
