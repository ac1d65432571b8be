"""An agent-based epidemic in many towns at once, checked against the final-size equation."""

import sys
import time

import numpy as np
from numba import get_num_threads, njit, prange, set_num_threads
from numpy.typing import NDArray
from scipy.optimize import brentq

import fastrv
from fastrv.jit import Stream, Streams, stream

TOWNS, PEOPLE, IMPORTED = 400, 20_000, 100
AGE_SHARES = np.array([0.2, 0.6, 0.2])
SUSCEPTIBILITY = np.array([0.4, 0.7, 0.9])  # The chance that a contact infects, by age.
CONTACTS_A_DAY, MEAN_DAYS, DAYS_SHAPE = 0.5, 6.0, 3.0


@njit
def outbreak(s: Stream) -> float:
    """Return the share of one town that is ever infected."""
    age = s.choice(3, PEOPLE, p=AGE_SHARES)
    days_infectious = s.gamma(DAYS_SHAPE, MEAN_DAYS / DAYS_SHAPE, PEOPLE)
    cases, infected = np.empty(PEOPLE, np.int64), np.zeros(PEOPLE, np.bool_)
    cases[:IMPORTED] = s.choice(PEOPLE, IMPORTED, replace=False)
    infected[cases[:IMPORTED]] = True
    recovered, total = 0, IMPORTED
    while recovered < total:
        for _ in range(s.poisson(CONTACTS_A_DAY * days_infectious[cases[recovered]])):
            other = s.integers(PEOPLE)
            if not infected[other] and s.bernoulli(SUSCEPTIBILITY[age[other]]):
                infected[other], cases[total] = True, other
                total += 1
        recovered += 1
    return total / PEOPLE


@njit(parallel=True)
def attack_rates(streams: Streams) -> NDArray[np.float64]:
    rates = np.empty(streams.size)
    for town in prange(streams.size):
        rates[town] = outbreak(stream(streams, town))
    return rates


def final_size() -> float:
    """Solve Kermack and McKendrick's equation. A town of n people is off by the order of 1 / n."""

    def excess(z: float) -> float:
        escaped = AGE_SHARES @ np.exp(-SUSCEPTIBILITY * CONTACTS_A_DAY * MEAN_DAYS * z)
        return 1 - (1 - IMPORTED / PEOPLE) * escaped - z

    return brentq(excess, 0, 1)


if __name__ == "__main__":
    streams, exact, threads = fastrv.default_rng(1).streams(TOWNS), final_size(), get_num_threads()
    set_num_threads(1)
    on_one_thread = attack_rates(streams)  # Compiles, so that the timed run does not.
    set_num_threads(threads)
    began = time.perf_counter()
    rates = attack_rates(streams)
    seconds, error = time.perf_counter() - began, rates.std(ddof=1) / TOWNS**0.5
    print(f"Share ever infected, in {TOWNS} towns of {PEOPLE:,}\n  exact   {exact:.4f}")
    print(f"  fastrv  {rates.mean():.4f} +- {error:.4f} in {seconds:.3f} s")
    if abs(rates.mean() - exact) > 5 * error:  # By chance, once in 10**6 runs.
        sys.exit("the estimate is too far from the final size")
    if (rates != on_one_thread).any():
        sys.exit("the threads changed the result")
    print(f"  every town is the same on {threads} threads as on one")
