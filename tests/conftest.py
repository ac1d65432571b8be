import gc
import os

import pytest

import fastrv

pytest.register_assert_rewrite("tests.support")
os.environ["MPLBACKEND"] = "Agg"
gc.set_threshold(100_000)  # Compiling makes many objects, which the collector would walk in vain.


@pytest.fixture
def rng():
    return fastrv.default_rng(2026)
