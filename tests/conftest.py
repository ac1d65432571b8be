import os

import pytest

import fastrv

pytest.register_assert_rewrite("tests.support")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def rng():
    return fastrv.default_rng(2026)
