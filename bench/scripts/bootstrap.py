"""A bootstrap through SciPy. It prints the seconds of its second run."""

import time

import numpy as np
from scipy import stats

for _ in range(2):
    began = time.perf_counter()
    np.random.seed(1)
    for _ in range(5):
        stats.bootstrap((stats.lognorm.rvs(0.5, size=500),), np.mean)
print(time.perf_counter() - began)
