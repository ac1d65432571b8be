"""The drivers of methods that are made of two others."""

import numpy as np

from fastrv._compiler.compile import kernel, native
from fastrv._compiler.memory import Pointer, call, ints, octets, signed, stack
from fastrv._compiler.primitives import pick
from fastrv._compiler.sweep import FETCH
from fastrv._drivers import records as r
from fastrv._drivers.retries import gather, list_others, pad
from fastrv._drivers.tiles import draw_operands
from fastrv._engine.bits import KEYS, TILE, philox
from fastrv._methods.spec import ACCEPTED


@kernel
def derive_key(key: int, stage: int, derived: int) -> None:
    """Write the key for a stage of a draw. The map is Philox, so it is not linear."""
    first, second = philox(stage, KEYS, ints(key)[r.KEY], ints(key)[r.SALT])
    ints(derived)[r.KEY], ints(derived)[r.SALT] = signed(first), signed(second >> 32)


@kernel
def drive(plan: int, job: int, position: int, n: int, parameters: int, out: int) -> int:
    """Run a plan on positions within one tile."""
    return call(ints(plan)[r.DRIVER], plan, job, position, n, parameters, out)


@native
def chain_tile(plan: int, job: int, position: int, n: int, parameters: int, out: int) -> int:
    """Draw the mixing variable, then the value, at the same positions under another key."""
    mixing, later, table = stack(r.COLUMN), stack(r.JOB_SIZE), stack(1)
    status = drive(ints(plan)[r.FIRST], job, position, n, parameters, mixing)
    if status != r.DONE:
        return status
    derive_key(job, 0, later)
    ints(table)[0] = mixing
    return drive(ints(plan)[r.SECOND], later, position, n, table, out)


@kernel
def _try_few(plan: Pointer, n: int, sides: int, other: int, operands: int, results: int) -> None:
    """Run a first pass on just the elements whose side is not `other`, gathered together."""
    area, own = stack((r.MAX_INPUTS + r.MAX_COLUMNS) * r.COLUMN), stack(r.COLUMN)
    values, verdicts = stack(r.COLUMN), stack(r.COLUMN // 8)
    gathered, targets = stack(r.MAX_OPERANDS), stack(3)
    count = list_others(sides, other, n, 0, own)
    padded, eager = pad(own, count), plan[r.EAGER_INPUTS]
    for k in range(eager + plan[r.PARAMETERS]):
        width = plan[r.SOURCES + r.SOURCE_SIZE * k + r.WIDTH] if k < eager else 8
        ints(gathered)[k] = area + k * r.COLUMN_BYTES
        gather(ints(operands)[k], width, 0, own, padded, ints(gathered)[k])
    ints(targets)[0], ints(targets)[1], ints(targets)[FETCH] = values, verdicts, values
    call(plan[r.FIRST], padded, gathered, targets)
    out, flags = ints(ints(results)[0]), octets(ints(results)[1])
    for j in range(count):
        out[ints(own)[j]], flags[ints(own)[j]] = ints(values)[j], octets(verdicts)[j]


@native
def split_tile(plan: int, job: int, position: int, n: int, parameters: int, out: int) -> int:
    """Run the plan that most of the tile takes on all of it, then the other on the rest."""
    sides, flags = stack(r.COLUMN // 8), stack(r.COLUMN // 8)
    columns, operands, results = stack(r.MAX_INPUTS * r.COLUMN), stack(r.MAX_OPERANDS), stack(3)
    ints(results)[0] = sides
    call(ints(plan)[r.TEST], n, parameters, results)
    passed = np.int16(0)
    for i in range(n):
        passed = np.int16(passed + octets(sides)[i])
    common = np.uint8(2 * passed > n)
    ints(results)[0], ints(results)[1], ints(results)[FETCH] = out, flags, out + 8 * TILE
    for turn in range(2 if 0 < passed < n else 1):
        side = np.uint8(common ^ turn)
        part = ints(plan)[r.FIRST if side else r.SECOND]
        draw_operands(
            ints(part),
            job,
            position,
            n,
            parameters,
            columns,
            out,
            operands,
            ints(plan)[r.SHARED_INPUTS] * turn,
        )
        if turn == 0:
            call(ints(part)[r.FIRST], n, operands, results)
        else:
            _try_few(ints(part), n, sides, signed(common), operands, results)
        for i in range(n):
            octets(flags)[i] = pick(octets(sides)[i] == side, octets(flags)[i], ACCEPTED)
        status = call(ints(part)[r.SETTLE], part, job, position, n, operands, results)
        if status != r.DONE:
            return status
    return r.DONE
