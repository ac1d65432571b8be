"""Runs methods one draw at a time, on a sequential stream.

A stream is one xoshiro256++ state, seeded by Philox from a key and a position, and a batch of
normals, which are cheaper by the vector. The first normal takes two words of the stream as the key
of the lanes that feed Box-Muller.
"""

import functools
from typing import Any

import numpy as np
from numba import types

from fastrv._compiler.compile import Kernel, kernel, name_of, named, outlined
from fastrv._compiler.memory import doubles, intrinsic, ints, signed, stack, words
from fastrv._compiler.primitives import Word
from fastrv._compiler.sweep import emit_call
from fastrv._drivers.sources import SOURCE, normal_pairs
from fastrv._engine.bits import (
    MAX_ATTEMPTS,
    STREAM_LANES,
    STREAMS,
    next_word,
    philox,
    run_lanes,
    seed_lanes,
)
from fastrv._methods.spec import (
    ACCEPTED,
    FAULT,
    HALF,
    NORMAL,
    REJECTED,
    WORD,
    Chain,
    Direct,
    Input,
    Method,
    Rejecting,
    Split,
    Switch,
)

_FIRST_BATCH, _BATCH = 16, 64  # Normals made at once. They change no value.
_NEXT_NORMAL, _LANES = 4, 5  # After the four words of xoshiro256++.
_NORMALS = _LANES + 4 * STREAM_LANES
STREAM_SIZE = _NORMALS + _BATCH
_UNSEEDED = _BATCH + 1


@kernel
def seed_stream(key: int, salt: int, position: int, state: int) -> None:
    words(state)[0], words(state)[1] = philox(position, STREAMS, key, salt)
    words(state)[2], words(state)[3] = philox(position, STREAMS + 1, key, salt)
    ints(state)[_NEXT_NORMAL] = _UNSEEDED


@outlined
def _refill(state: int) -> None:
    raw, count, lanes = stack(_BATCH), _BATCH, state + 8 * _LANES
    if ints(state)[_NEXT_NORMAL] == _UNSEEDED:
        key, count = signed(next_word(state)), _FIRST_BATCH
        seed_lanes(key, signed(next_word(state) >> 32), lanes)
    run_lanes(lanes, count // STREAM_LANES, raw)
    normal_pairs(count // 2, raw, state + 8 * (STREAM_SIZE - count))
    ints(state)[_NEXT_NORMAL] = _BATCH - count


@kernel
def next_normal(state: int) -> float:
    if ints(state)[_NEXT_NORMAL] >= _BATCH:
        _refill(state)
    index = ints(state)[_NEXT_NORMAL]
    ints(state)[_NEXT_NORMAL] = index + 1
    return doubles(state)[_NORMALS + index]


@kernel
def _word(state: int) -> Word:
    return next_word(state)


@kernel
def _half(state: int) -> Word:
    return np.uint32(next_word(state) >> 32)


_NEXT: dict[Input, Kernel] = {WORD: _word, HALF: _half, NORMAL: next_normal}


@functools.cache
def _taker(inputs: tuple[Input, ...]) -> Any:
    """Return an intrinsic that takes a tuple of inputs from a stream."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [emit_call(context, builder, _NEXT[k], [types.int64], args)[1] for k in inputs]
        return context.make_tuple(builder, signature.return_type, values)

    @intrinsic
    def take(_: Any, state: Any) -> Any:
        return types.BaseTuple.from_types([SOURCE[kind].type for kind in inputs])(types.int64), emit

    return take


def _label(method: Method) -> str:
    if isinstance(method, Direct | Rejecting):
        return name_of(method.kernel)
    assert isinstance(method, Split | Chain)
    return f"{_label(method.first)}+{_label(method.second)}"


def compose(method: Method) -> Kernel:
    """Return a kernel from a stream's address and a tuple of parameters to (value, verdict)."""
    if isinstance(method, Switch):
        return one_draw(method.general)
    if isinstance(method, Rejecting):
        function = _rejecting(method)
    elif isinstance(method, Direct):
        function = _direct(method)
    else:
        assert isinstance(method, Split | Chain)
        function = _compound(method)
    return kernel(named(f"one({_label(method)})")(function))


one_draw = functools.cache(compose)  # For built-in methods, which live for ever anyway.


def _direct(method: Direct) -> Kernel:
    take, function = _taker(method.inputs), method.kernel

    def direct(state: int, parameters: Any) -> Any:
        return function(*(take(state) + parameters)), ACCEPTED

    return direct


def _rejecting(method: Rejecting) -> Kernel:
    eager = len(method.inputs) - method.lazy
    take, take_rest = _taker(method.inputs[:eager]), _taker(method.inputs[eager:])
    function = method.kernel
    # A kernel that loops stops early, so for one element it beats its squeeze.
    squeezed = method.squeeze is not None and not method.loops
    squeeze: Any = method.squeeze if squeezed else None

    def rejecting(state: int, parameters: Any) -> Any:
        attempts = 0
        while True:
            inputs = take(state)
            if squeezed:
                value, sure = squeeze(*(inputs + parameters))
                if sure:
                    return value, ACCEPTED
            value, verdict = function(*(inputs + take_rest(state) + parameters))
            attempts += 1
            if verdict != REJECTED or attempts == MAX_ATTEMPTS:
                return value, ACCEPTED if verdict == ACCEPTED else FAULT

    return rejecting


def _compound(method: Split | Chain) -> Kernel:
    first, second = one_draw(method.first), one_draw(method.second)

    def chain(state: int, parameters: Any) -> Any:
        return second(state, (first(state, parameters)[0],))

    if isinstance(method, Chain):
        return chain
    test = method.test

    def split(state: int, parameters: Any) -> Any:
        return first(state, parameters) if test(*parameters) else second(state, parameters)

    return split
