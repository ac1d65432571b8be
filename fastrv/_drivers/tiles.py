"""The walk over tiles, and the drivers of methods that need no retries."""

import numpy as np

from fastrv._compiler.compile import kernel, native
from fastrv._compiler.memory import Pointer, call, doubles, ints, octets, stack, wrapping_add
from fastrv._compiler.sweep import FETCH
from fastrv._drivers import records as r
from fastrv._engine.bits import TILE
from fastrv._methods.table import WORK_SIZE

_WORTH_A_TABLE = 3  # Draws; fewer are found sooner by searching. The values are the same.


@native
def fill(plan_address: int, job_address: int, index: int, n: int, out: int) -> int:
    """Write elements `index` to `index + n` of a job to `out`, or nowhere if that is 0."""
    plan, job = ints(plan_address), ints(job_address)
    parameters, columns = stack(r.MAX_PARAMETERS), stack(r.MAX_COLUMNS * r.COLUMN)
    scratch, narrow, work = stack(r.COLUMN), stack(r.COLUMN), stack(WORK_SIZE)
    if plan[r.PREPARE] and n < _WORTH_A_TABLE:
        plan_address = plan[r.UNPREPARED]
        plan = ints(plan_address)
    values = job_address + 8 * r.VALUES
    if plan[r.PREPARE]:
        call(plan[r.PREPARE], values, n, work)
        values = work
    for k in range(plan[r.PARAMETERS]):
        ints(parameters)[k] = values + 8 * k
    run, offset = index // job[r.RUN], index % job[r.RUN]
    done = 0
    while done < n:
        position = wrapping_add(ints(job[r.STARTS])[run], offset)
        m = min(n - done, min(job[r.RUN] - offset, TILE - position % TILE))
        for k in range(plan[r.PARAMETERS] if plan[r.COLUMNS] else 0):
            stride, column = job[r.STRIDES + k], columns + k * r.COLUMN_BYTES
            source = job[r.VALUES + k] + done * stride
            ints(parameters)[k] = source if stride == 8 else column
            if stride != 8 and (stride != 0 or done == 0):
                for i in range(m if stride else min(n, TILE)):
                    ints(column)[i] = ints(source + i * stride)[0]
        target = out + done * job[r.ITEMSIZE] if out else narrow
        wide = scratch if job[r.CAST] else target
        status = call(plan[r.DRIVER], plan_address, job_address, position, m, parameters, wide)
        if status == r.DONE and job[r.CAST]:
            status = call(job[r.CAST], job_address, m, wide, target)
        if status != r.DONE:
            return status
        done += m
        offset += m
        if offset == job[r.RUN]:
            run, offset = run + 1, 0
    return r.DONE


@kernel
def draw_operands(
    plan: Pointer,
    job: int,
    position: int,
    n: int,
    parameters: int,
    columns: int,
    out: int,
    operands: int,
    drawn: int,
) -> None:
    """Draw the inputs of a first pass into `columns`, and list them with the parameters.

    The first `drawn` inputs are already there.
    """
    eager = plan[r.EAGER_INPUTS]
    for slot in range(drawn, eager):
        draw, column = plan[r.SOURCES + r.SOURCE_SIZE * slot + r.DRAW], slot * r.COLUMN_BYTES
        ints(operands)[slot] = call(draw, job, slot, position, n, columns + column, out)
    for k in range(plan[r.PARAMETERS]):
        ints(operands)[eager + k] = ints(parameters)[k]


@native
def try_tile(plan_address: int, job: int, position: int, n: int, parameters: int, out: int) -> int:
    """Try every position once, without branches, and hand what failed to the retry loop."""
    plan = ints(plan_address)
    columns, flags = stack(r.MAX_INPUTS * r.COLUMN), stack(r.COLUMN // 8)
    operands, targets = stack(r.MAX_OPERANDS), stack(3)
    draw_operands(plan, job, position, n, parameters, columns, out, operands, 0)
    ints(targets)[0], ints(targets)[1], ints(targets)[FETCH] = out, flags, out + 8 * TILE
    call(plan[r.FIRST], n, operands, targets)
    if plan[r.SETTLE]:
        return call(plan[r.SETTLE], plan_address, job, position, n, operands, targets)
    return r.DONE


@native
def fold_tile(plan_address: int, job: int, position: int, n: int, parameters: int, out: int) -> int:
    """Feed plane after plane to a method's step, until every position is done."""
    plan = ints(plan_address)
    area, flags, step = stack(5 * r.COLUMN), stack(r.COLUMN // 8), stack(1)
    operands, targets = stack(r.MAX_OPERANDS), stack(3)
    state, following = area + r.COLUMN_BYTES, area + 3 * r.COLUMN_BYTES
    for i in range(n):
        doubles(state)[i] = 1.0
    for i in range(n):
        doubles(state + r.COLUMN_BYTES)[i] = 0.0
    for k in range(plan[r.PARAMETERS]):
        ints(operands)[4 + k] = ints(parameters)[k]
    ints(operands)[3], ints(targets)[2] = step, flags
    j, done = 0, np.uint8(0)
    while not done:
        ints(step)[0] = j
        ints(operands)[0] = call(plan[r.SOURCES + r.DRAW], job, j, position, n, area, out)
        ints(operands)[1], ints(operands)[2] = state, state + r.COLUMN_BYTES
        ints(targets)[0], ints(targets)[1] = following, following + r.COLUMN_BYTES
        call(plan[r.FIRST], n, operands, targets)
        state, following = following, state
        j, done = j + 1, octets(flags)[0]
        for i in range(n if done else 0):
            done = np.uint8(done & octets(flags)[i])
    ints(operands)[2], ints(operands)[3], ints(targets)[0] = state, state + r.COLUMN_BYTES, out
    call(plan[r.SECOND], n, operands + 16, targets)
    return r.DONE
