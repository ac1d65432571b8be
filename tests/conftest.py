import collections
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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave all but the first, middle and last case of each test to `make test-thorough`."""
    cases = collections.defaultdict(list)
    for item in items:
        if not item.get_closest_marker("long"):
            cases[item.path, item.originalname].append(item)
    for own in cases.values():
        for k, item in enumerate(own):
            if k not in (0, len(own) // 2, len(own) - 1):
                item.add_marker("thorough")
