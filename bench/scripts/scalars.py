"""A NumPy script with a loop of scalar draws. It prints the seconds of its second run."""

import time

import numpy as np

for _ in range(2):
    began = time.perf_counter()
    np.random.seed(1)
    clock, queue = 0.0, 0
    for _ in range(200_000):
        clock += np.random.exponential(1.0)
        if np.random.random() < 0.3:
            queue += np.random.randint(1, 3)
        else:
            queue = max(queue - np.random.poisson(0.8), 0)
print(time.perf_counter() - began)
