"""The drivers of methods that are made of two others."""

import numpy as np

from fastrv._drivers import records as r
from fastrv._engine.bits import KEYS, philox
from fastrv._engine.compile import kernel, native
from fastrv._engine.memory import call, ints, octets, stack


@kernel
def derive_key(key: int, stage: int, derived: int) -> None:
    """Write the key for a stage of a draw. The map is Philox, so it is not linear."""
    first, second = philox(stage, KEYS, ints(key)[r.KEY], ints(key)[r.SALT])
    ints(derived)[r.KEY], ints(derived)[r.SALT] = np.int64(first), np.int64(second >> 32)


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


@native
def split_tile(plan: int, job: int, position: int, n: int, parameters: int, out: int) -> int:
    """Run whichever of two plans the tile needs; if both, keep each element's own result."""
    flags, table = stack(r.COLUMN), stack(r.MAX_COLUMNS)
    area, values = stack(r.MAX_COLUMNS * r.COLUMN), stack(r.COLUMN)
    ints(table)[0] = flags
    call(ints(plan)[r.TEST], n, parameters, table)
    passed = 0
    for i in range(n):
        passed += octets(flags)[i]
    if passed == 0 or passed == n:  # noqa: PLR1714
        return drive(ints(plan)[r.FIRST if passed else r.SECOND], job, position, n, parameters, out)
    for side in range(2):
        model = 0  # The other side's elements borrow this one's parameters, which are legal here.
        while octets(flags)[model] != side:
            model += 1
        for k in range(ints(plan)[r.PARAMETERS]):
            source, column = ints(ints(parameters)[k]), area + k * r.COLUMN_BYTES
            ints(table)[k], borrowed = column, source[model]
            for i in range(n):
                own = source[i]
                ints(column)[i] = own if octets(flags)[i] == side else borrowed
        part = ints(plan)[r.FIRST if side else r.SECOND]
        status = drive(part, job, position, n, table, values if side else out)
        if status != r.DONE:
            return status
    for i in range(n):
        first, second = ints(values)[i], ints(out)[i]
        ints(out)[i] = first if octets(flags)[i] else second
    return r.DONE
