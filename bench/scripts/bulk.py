"""A NumPy script of bulk draws. It prints the seconds of its second run."""

import time

import numpy as np

for _ in range(2):
    began = time.perf_counter()
    rng = np.random.default_rng(1)
    for _ in range(10):
        claims = rng.poisson(3, 10**6) * rng.gamma(2.5, 400, 10**6)
        losses = claims * np.exp(0.1 * np.random.randn(10**6))
print(time.perf_counter() - began)
