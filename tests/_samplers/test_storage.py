"""Stored samplers open, whichever format and Python wrote them, or say why they cannot."""

import contextlib
import copy
import dis
import pickle
import sys
import types

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrv
from fastrv._densities.stored import is_native
from tests.results import contents, results
from tests.stored import draws
from tests.support import ROOT

FILES = sorted((ROOT / "tests" / "data").glob("samplers-v*.pickle"))
HERE = "py{}.{}".format(*sys.version_info)
# Their bytecode is bare arithmetic, which some Pythons spell alike.
EITHER = ("v1", "Inversion"), ("v1", "Copula")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_stored_samplers(path):
    _, version, python = path.stem.split("-")
    entries = pickle.loads(path.read_bytes())
    assert len(entries) == 13
    for name, (stored, values) in entries.items():
        if python != HERE and (version, name) in EITHER:
            with contextlib.suppress(ValueError):
                assert_allclose(draws(pickle.loads(stored)), values, rtol=1e-12)
        elif python != HERE and name.islower():  # Those that need a function.
            with pytest.raises(ValueError, match=r"bytecode of (another Python|Python 3\.1)"):
                pickle.loads(stored)
        elif name.lower() == "copula":  # LAPACK has a say in format 1.
            assert_allclose(draws(pickle.loads(stored)), values, rtol=1e-12)
        else:
            assert draws(pickle.loads(stored)) == values, name


@pytest.mark.parametrize(("kinds", "count"), [("composed", 3), ("risks", 7)])
def test_stored_samplers_that_hold_no_function(kinds, count):
    entries = pickle.loads((ROOT / "tests" / "data" / f"{kinds}-v2.pickle").read_bytes())
    assert len(entries) == count
    for name, (stored, values) in entries.items():
        assert draws(pickle.loads(stored)) == values, name


def test_stored_results():
    stored, expected = pickle.loads((ROOT / "tests" / "data" / "results-v1.pickle").read_bytes())
    assert stored.keys() == results().keys()
    assert {name: contents(pickle.loads(data)) for name, data in stored.items()} == expected


def test_this_pythons_own_bytecode_is_never_refused():
    def codes(code):
        yield code
        for inner in code.co_consts:
            yield from codes(inner) if isinstance(inner, types.CodeType) else ()

    for module in (dis, pickle, stats._continuous_distns):
        with open(module.__file__, encoding="utf-8") as file:
            assert all(is_native(code.co_code) for code in codes(compile(file.read(), "", "exec")))


def test_a_table_is_stored_without_its_function():
    calls = []

    def pdf(x):
        calls.append(x)
        return x

    s = fastrv.Inversion(pdf=pdf, domain=(0, 1))
    calls.clear()
    loaded = pickle.loads(stored := pickle.dumps(s))
    assert (calls, b"cloudpickle" in stored) == ([], False)
    assert (loaded.u_error, loaded.domain, repr(loaded)) == (s.u_error, s.domain, repr(s))
    assert b"scipy" not in pickle.dumps(
        fastrv.Copula([stats.gamma(2), stats.poisson(3)], np.eye(2))
    )


def test_values_that_are_functions():
    s = pickle.loads(pickle.dumps(fastrv.Discrete([lambda: 1, lambda: 2], [0, 1])))
    assert s.sample()() == 2


class Named(fastrv.Discrete):
    def __init__(self, name):
        super().__init__([[1], [2]])
        self.names = [name]


def test_a_subclass_keeps_its_attributes():
    s = Named("a")
    for copied in (pickle.loads(pickle.dumps(s)), copy.deepcopy(s)):
        assert (type(copied), copied.names) == (Named, ["a"])
        assert copied.names is not s.names
        assert copied.ppf(0) is not s.ppf(0)
        assert_array_equal(copied.sample(9, rng=1), s.sample(9, rng=1))


def test_a_missing_library_is_named(monkeypatch):
    stored = pickle.dumps(fastrv.Inversion(ppf=stats.norm(1).ppf))
    monkeypatch.delattr(stats._continuous_distns, "norm_gen")
    with pytest.raises(ValueError, match=r"needs its ppf.*another version.*norm_gen"):
        pickle.loads(stored)


def test_a_damaged_table_is_refused():
    s = fastrv.Inversion(stats.norm())
    state = s.__getstate__()
    with pytest.raises(ValueError, match="masses must be finite"):
        copy.copy(s).__setstate__({**state, "masses": state["masses"] * np.nan})
