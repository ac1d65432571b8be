"""Per-element rejection: compact the positions that failed, and retry just those.

A retry reads Philox words of (key, position, attempt), so what a position draws never depends
on how its neighbours fared.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fastrv._compiler.compile import kernel, native
from fastrv._compiler.memory import call, halves, ints, octets, other_than, signed, stack
from fastrv._compiler.sweep import VECTOR
from fastrv._drivers import records as r
from fastrv._engine.bits import MAX_ATTEMPTS, RETRIES, SLOT_BITS
from fastrv._methods.spec import ACCEPTED, FAULT, REJECTED

_AREA = (r.MAX_INPUTS + 1 + r.MAX_COLUMNS + 1) * r.COLUMN
_trailing_zeros: Any = trailing_zeros


@kernel
def list_others(flags: int, value: int, n: int, position: int, pending: int) -> int:
    """List the positions whose flag is not `value`, and return their number."""
    count = 0
    for block in range(0, n, 64):
        failed = other_than(flags + block, value)
        if n - block < 64:
            failed &= ~(~np.uint64(0) << (n - block))
        while failed:
            ints(pending)[count] = position + block + signed(_trailing_zeros(failed))
            count += 1
            failed &= failed - np.uint64(1)
    return count


@kernel
def pad(pending: int, count: int) -> int:
    """Fill a list up to a whole vector with repeats, which are legal input; return its length."""
    padded = count if count < 3 else (count + VECTOR - 1) & -VECTOR
    for j in range(count, padded):
        ints(pending)[j] = ints(pending)[0]
    return padded


@kernel
def gather(source: int, width: int, position: int, pending: int, n: int, target: int) -> None:
    if width == 8:
        for j in range(n):
            ints(target)[j] = ints(source)[ints(pending)[j] - position]
    else:
        for j in range(n):
            halves(target)[j] = halves(source)[ints(pending)[j] - position]


@native
def settle(plan_address: int, job: int, position: int, n: int, first: int, results: int) -> int:
    """Finish a tile whose first pass read the operands `first` and wrote (values, verdicts)."""
    plan, out, flags = ints(plan_address), ints(ints(results)[0]), ints(results)[1]
    pending = stack(r.COLUMN)
    count = list_others(flags, ACCEPTED, n, position, pending)
    if count == 0:
        return r.DONE
    area, values = stack(_AREA), stack(r.COLUMN)
    operands, targets, philox, tag = stack(r.MAX_OPERANDS), stack(2), stack(6), stack(1)
    ints(targets)[0], ints(targets)[1] = values, flags
    ints(philox)[0], ints(philox)[1] = pending, tag
    ints(philox)[2], ints(philox)[3] = job + 8 * r.KEY, job + 8 * r.SALT
    inputs, eager = plan[r.INPUTS], plan[r.EAGER_INPUTS]
    if not plan[r.SQUEEZED]:
        for j in range(count):
            if octets(flags)[ints(pending)[j] - position] == FAULT:
                ints(job)[r.CULPRIT] = out[ints(pending)[j] - position]
                return r.FAULTED
    for attempt in range(0 if plan[r.SQUEEZED] else 1, MAX_ATTEMPTS):
        ints(job)[r.TRIALS] += count if attempt else 0
        padded = pad(pending, count)
        for slot in range(inputs):
            source = plan_address + 8 * (r.SOURCES + r.SOURCE_SIZE * slot)
            column = ints(operands)[slot] = area + slot * r.COLUMN_BYTES
            if attempt == 0 and slot < eager:
                gather(ints(first)[slot], ints(source)[r.WIDTH], position, pending, padded, column)
            elif ints(source)[r.REDRAW]:
                ints(tag)[0] = RETRIES + (attempt << SLOT_BITS) + slot
                ints(philox)[4], ints(philox)[5] = column, column + r.COLUMN_BYTES
                call(ints(source)[r.REDRAW], padded, philox, philox + 32)
        for k in range(plan[r.PARAMETERS]):
            ints(operands)[inputs + k] = ints(first)[eager + k]
            if plan[r.COLUMNS] >> k & 1:
                column = ints(operands)[inputs + k] = area + (inputs + k) * r.COLUMN_BYTES
                gather(ints(first)[eager + k], 8, position, pending, padded, column)
        call(plan[r.SECOND], padded, operands, targets)
        left = 0
        for j in range(count):
            failed, verdict = ints(pending)[j], octets(flags)[j]
            if verdict == FAULT:
                ints(job)[r.CULPRIT] = ints(values)[j]
                return r.FAULTED
            out[failed - position] = ints(values)[j]
            ints(pending)[left] = failed
            left += verdict == REJECTED
        if left == 0:
            return r.DONE
        count = left
    return r.EXHAUSTED
