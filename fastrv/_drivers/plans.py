"""From a declared method to a plan: the record of compiled functions that the drivers follow."""

import functools
from typing import Any

import numpy as np
from numba import types

from fastrv._compiler.compile import Kernel, Native, name_of, named
from fastrv._compiler.sweep import BLOCK, Operand, native_sweep
from fastrv._drivers import records as r
from fastrv._drivers.compound import chain_tile, split_tile
from fastrv._drivers.retries import settle
from fastrv._drivers.scalars import unpacker
from fastrv._drivers.sources import SOURCE
from fastrv._drivers.tiles import fold_tile, try_tile
from fastrv._methods import table
from fastrv._methods.spec import (
    WORD,
    Chain,
    Direct,
    Fold,
    Input,
    Method,
    Rejecting,
    Split,
    Tabulated,
)

Operands = tuple[Operand, ...]

_DOUBLE = Operand(types.float64)
_SHARED_INT = Operand(types.int64, varies=False)


class Plan:
    """A method compiled for given parameter types. It keeps alive all that its record names."""

    def __init__(
        self, method: Method, parameters: Operands, result: Any, *, cached: bool = True
    ) -> None:
        self._record = np.zeros(r.PLAN_SIZE, np.int64)
        self._parts: list[Native | Plan] = []
        self._cached = cached
        self.address: int = self._record.ctypes.data
        if isinstance(method, Tabulated):
            method, parameters = self._tabulated(method, parameters, result)
        self._record[r.PARAMETERS] = len(parameters)
        self._record[r.COLUMNS] = sum(p.varies << k for k, p in enumerate(parameters))
        if isinstance(method, Direct):
            self._link(r.DRIVER, try_tile)
            inputs = self._sources(method.inputs, len(method.inputs))
            self._sweep(
                r.FIRST, method.kernel, inputs + parameters, [result], fetches=not method.light
            )
        elif isinstance(method, Rejecting):
            self._rejecting(method, parameters, result)
        elif isinstance(method, Fold):
            self._link(r.DRIVER, fold_tile)
            operands = (*self._sources((method.input,), 1), _DOUBLE, _DOUBLE, _SHARED_INT)
            state = [types.float64, types.float64, types.uint8]
            self._sweep(r.FIRST, method.step, operands + parameters, state)
            self._sweep(r.SECOND, method.finish, (_DOUBLE, _DOUBLE, *parameters), [result])
        elif isinstance(method, Split):
            self._link(r.DRIVER, split_tile)
            self._record[r.SHARED_INPUTS] = method.shared_inputs
            self._sweep(r.TEST, method.test, parameters, [types.uint8])
            self._link(r.FIRST, plan(method.first, parameters, result))
            self._link(r.SECOND, plan(method.second, parameters, result))
        else:
            assert isinstance(method, Chain)
            self._link(r.DRIVER, chain_tile)
            self._link(r.FIRST, plan(method.first, parameters, types.float64))
            self._link(r.SECOND, plan(method.second, (_DOUBLE,), result))

    def _link(self, field: int, part: "Native | Plan") -> None:
        self._record[field] = part.address
        self._parts.append(part)

    def _sweep(
        self,
        field: int,
        function: Kernel,
        operands: Operands,
        results: Any,
        width: int = BLOCK,
        *,
        fetches: bool = False,
    ) -> None:
        self._link(
            field,
            native_sweep(function, operands, results, width, cached=self._cached, fetches=fetches),
        )

    def _sources(self, inputs: tuple[Input, ...], eager: int) -> Operands:
        self._record[[r.INPUTS, r.EAGER_INPUTS]] = len(inputs), eager
        for slot, kind in enumerate(inputs[:eager]):
            fields = r.SOURCES + r.SOURCE_SIZE * slot
            self._link(fields + r.DRAW, SOURCE[kind].draw)
            self._record[fields + r.WIDTH] = SOURCE[kind].type.bitwidth // 8
        return tuple(Operand(SOURCE[kind].type) for kind in inputs)

    def _rejecting(self, method: Rejecting, parameters: Operands, result: Any) -> None:
        eager = len(method.inputs) - method.lazy
        inputs, results = self._sources(method.inputs, eager), [result, types.uint8]
        self._link(r.DRIVER, try_tile)
        self._link(r.SETTLE, settle)
        for slot, redraw in redraws(method.inputs, eager).items():
            self._link(r.SOURCES + r.SOURCE_SIZE * slot + r.REDRAW, redraw)
        width = 1 if method.loops else BLOCK
        self._sweep(r.SECOND, method.kernel, inputs + parameters, results, width)
        if method.squeeze:
            self._record[r.SQUEEZED] = True
            self._sweep(r.FIRST, method.squeeze, inputs[:eager] + parameters, results, fetches=True)
        else:
            self._record[r.FIRST] = self._record[r.SECOND]

    def _tabulated(
        self, method: Tabulated, parameters: Operands, result: Any
    ) -> tuple[Method, Operands]:
        if any(p.varies for p in parameters):
            return table.without_table(method), parameters
        self._link(r.UNPREPARED, plan(table.without_table(method), parameters, result))
        self._link(r.PREPARE, _preparer(method, parameters))
        return table.FROM_TABLE, (_SHARED_INT,) * table.TABLE_FIELDS


@functools.cache
def plan(method: Method, parameters: Operands, result: Any) -> Plan:
    """Return the plan of a built-in method."""
    return Plan(method, parameters, result)


def redraws(inputs: tuple[Input, ...], eager: int) -> dict[int, Native]:
    """Return the redraw of each slot that the Philox call of the slot before does not cover."""
    chosen: dict[int, Native] = {}
    for slot, kind in enumerate(inputs):
        covered = slot - 1 in chosen and slot != eager and inputs[slot - 1] is kind is WORD
        if not covered and (redraw := SOURCE[kind].redraw):
            chosen[slot] = redraw
    return chosen


def _preparer(method: Tabulated, parameters: Operands) -> Native:
    tabulate = table.tabulator(method)
    unpack = unpacker(tuple(float if p.type == types.float64 else int for p in parameters))

    @named(f"prepare({name_of(method.start)})")
    def prepare(values: int, draws: int, work: int) -> int:
        tabulate(draws, work, unpack(values))
        return 0

    return Native(prepare)
