"""From a declared method to a plan: the record of compiled functions that the drivers follow."""

import functools
from typing import TypeAlias

from numba import types

from fastrv._compiler.addresses import numba_type
from fastrv._compiler.compile import Kernel, name_of, named, vector_bits
from fastrv._compiler.ir import NumbaType
from fastrv._compiler.memory import view
from fastrv._compiler.natives import Native, native
from fastrv._compiler.sweep import BLOCK, VECTOR, Operand, Sweep, native_sweep
from fastrv._compiler.tuples import unpacker
from fastrv._drivers.compound import chain_tile, split_tile
from fastrv._drivers.records import Column, Plan, Source
from fastrv._drivers.retries import settle
from fastrv._drivers.sources import MAKERS
from fastrv._drivers.tiers import tiered_tile
from fastrv._drivers.tiles import fold_tile, try_tile
from fastrv._methods import table
from fastrv._methods.spec import (
    Chain,
    Direct,
    Fold,
    Input,
    Method,
    Rejecting,
    Split,
    Tabulated,
    Tiered,
)

Operands: TypeAlias = tuple[Operand, ...]

_DOUBLE = Operand(types.float64)
_SHARED_INT = Operand(types.int64, varies=False)
_WORDS = Input.WORD, Input.STAGE_WORD
_own_sweep = functools.cache(native_sweep)  # Plans share those of the package's own kernels.


def build(method: Method, parameters: Operands, result: NumbaType, *, cached: bool = True) -> Plan:
    """Compile a method for these types of parameters. A user's function is not `cached`."""
    plan = Plan()

    def sweep(
        function: Kernel,
        operands: Operands,
        *results: NumbaType,
        width: int = BLOCK,
        fetches: bool = False,
        rough: Kernel | None = None,
    ) -> Sweep:
        return (_own_sweep if cached else native_sweep)(
            function, operands, results, width, cached=cached, fetches=fetches, rough=rough
        )

    if result == types.int32:
        plan.wide = plan_of(method, parameters, types.int64)
    if isinstance(method, Tabulated) and any(each.varies for each in parameters):
        method = table.without_table(method)
    if isinstance(method, Tabulated):
        plan.prepare, plan.own_parameters = _preparer(method, parameters), len(parameters)
        method, parameters = table.FROM_TABLE, (_SHARED_INT,) * table.TABLE_FIELDS
    plan.parameter_count = len(parameters)
    plan.has_columns = any(each.varies for each in parameters)

    if isinstance(method, Direct):
        plan.driver, inputs = try_tile, _add_sources(plan, method.inputs)
        width = method.widths[vector_bits() < 512]
        plan.first_pass = sweep(
            method.kernel,
            inputs + parameters,
            result,
            width=width,
            fetches=not method.light,
            rough=method.partial,
        )
    elif isinstance(method, Rejecting):
        plan.driver, plan.settle, plan.loops = try_tile, settle, method.loops
        inputs, results = _add_sources(plan, method.inputs, method.lazy), (result, types.uint8)
        plan.first_pass = plan.full_test = sweep(
            method.kernel,
            inputs + parameters,
            *results,
            width=1 if method.loops else BLOCK,
            rough=method.rough,
        )
        if method.squeeze:
            eager, plan.squeezed = inputs[: plan.eager_inputs], True
            plan.first_pass = sweep(method.squeeze, eager + parameters, *results, fetches=True)
    elif isinstance(method, Fold):
        plan.driver, state = fold_tile, (_DOUBLE, _DOUBLE)
        operands = *_add_sources(plan, (method.input,)), *state, _SHARED_INT, *parameters
        plan.first_pass = sweep(method.step, operands, types.float64, types.float64, types.uint8)
        plan.finish = sweep(method.finish, state + parameters, result)
    elif isinstance(method, Tiered):
        operands = _add_sources(plan, method.inputs) + parameters
        problem = tuple(map(numba_type, method.problem))
        plan.driver = tiered_tile
        plan.first_pass = sweep(method.pose, operands, *problem, types.uint8, width=VECTOR)
        plan.first = _tiers(method.tiers, problem, types.float64 if method.finish else result)
        if method.finish:
            plan.finish, plan.finishes = sweep(method.finish, (*operands, _DOUBLE), result), True
    elif isinstance(method, Split):
        plan.driver, plan.shared_inputs = split_tile, method.shared_inputs
        plan.test = sweep(method.test, parameters, types.uint8)
        plan.first, plan.second = (
            plan_of(part, parameters, result) for part in (method.first, method.second)
        )
    else:
        assert isinstance(method, Chain)
        assert Chain not in (type(method.first), type(method.second)), "a workspace holds one stage"
        plan.driver, plan.first = chain_tile, plan_of(method.first, parameters, types.float64)
        plan.second = plan_of(method.second, (_DOUBLE,), result)
    return plan


plan_of = functools.cache(build)  # For built-in methods, whose plans live for ever.


@functools.cache
def _tiers(kernels: tuple[Kernel, ...], problem: tuple[NumbaType, ...], answer: NumbaType) -> Plan:
    """Return the first of a list. They take only columns, so laws and forms of call share them."""
    tier, operands = Plan(), tuple(map(Operand, problem))
    tier.parameter_count, tier.loops = len(problem), len(kernels) == 1
    width = 1 if tier.loops else BLOCK
    tier.first_pass = _own_sweep(kernels[0], operands, (answer, types.uint8), width)
    if not tier.loops:
        tier.first = _tiers(kernels[1:], problem, answer)
    return tier


def _add_sources(plan: Plan, inputs: tuple[Input, ...], lazy: int | None = None) -> Operands:
    """Give a plan its inputs, and return their types. With a number of `lazy` ones, it retries."""
    plan.inputs, plan.eager_inputs = len(inputs), len(inputs) - (lazy or 0)
    sources = [Source() for _ in inputs]
    for slot, (source, kind) in enumerate(zip(sources, inputs, strict=True)):
        if slot < plan.eager_inputs:
            source.draw, source.width = MAKERS[kind].draw, MAKERS[kind].type.bitwidth // 8
            source.kind = kind.number
        # One Philox call gives two words, so a word's redraw fills the next input's column too.
        follows = slot not in (0, plan.eager_inputs) and sources[slot - 1].redraw
        if lazy is not None and not (follows and inputs[slot - 1] is kind and kind in _WORDS):
            source.redraw = MAKERS[kind].redraw
    plan.put("sources", enumerate(sources))
    return tuple(Operand(MAKERS[kind].type) for kind in inputs)


def _preparer(method: Tabulated, parameters: Operands) -> Native[[Column, int, Column], None]:
    tabulate = table.tabulator(method)
    unpack = unpacker([float if each.type == types.float64 else int for each in parameters])

    @native
    @named(f"prepare({name_of(method.start)})")
    def prepare(values: Column, draws: int, room: Column) -> None:
        tabulate(draws, view(table.Table, room), unpack(values))

    return prepare
