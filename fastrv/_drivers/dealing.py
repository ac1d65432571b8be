"""Deals totals to categories, one conditional draw after another, a tile of vectors at a time."""

from fastrv._compiler.compile import kernel
from fastrv._compiler.memory import local, pointers, stack, wrapping_add
from fastrv._compiler.natives import exposed
from fastrv._compiler.primitives import least
from fastrv._compiler.records import Pointer, Record
from fastrv._drivers import workspaces
from fastrv._drivers.compound import derive_key
from fastrv._drivers.records import COLUMN, DONE, NO_MEMORY, Job, Plan
from fastrv._engine.bits import TILE


class Deal(Record):
    """Category j draws under the key of stage j, at its vector's position."""

    plan: Plan
    key: int
    salt: int
    width: int  # The number of categories. The last takes what is left.
    slot: int  # What is left to deal is this parameter of the plan,
    constants: int  # which has this many others.
    table: Pointer[int]  # Their bits, for each row and each category but the last.
    rows: Pointer[int] | None  # The row of each vector. Without them, it is i * row_step.
    row_step: int
    totals: Pointer[int]  # That of vector i is at i * total_step.
    total_step: int


@exposed
def deal_vectors(deal: Deal, start: int, count: int, out: Pointer[int]) -> int:
    whole, stage, parameters = local(Job), local(Job), pointers(stack(3))
    whole.key, whole.salt, whole.work = deal.key, deal.salt, workspaces.borrow()
    if not whole.work:
        return NO_MEMORY
    columns = whole.work.parameters
    drawn = whole.work.wide
    width = deal.width
    constants = deal.constants
    for k in range(constants + 1):
        parameters[k] = columns + k * COLUMN
    left, others = parameters[deal.slot], parameters + (deal.slot == 0)
    done, status = 0, DONE
    while done < count and status == DONE:
        position, vectors = wrapping_add(start, done), out + done * width
        n, busy = least(count - done, TILE - position % TILE), 1
        for i in range(n):
            left[i] = deal.totals[(done + i) * deal.total_step]
        for j in range(width - 1):
            if busy:
                for k in range(constants):
                    _list_constants(deal, done, n, j * constants + k, others[k])
                derive_key(whole, j, stage)
                status |= deal.plan.driver(deal.plan, stage, position, n, parameters, drawn)
            is_drawn, busy = busy, 0
            for i in range(n):
                vectors[i * width + j] = taken = drawn[i] if is_drawn else 0
                left[i] -= taken
                busy |= left[i]
        for i in range(n):
            vectors[i * width + width - 1] = left[i]
        done += n
    workspaces.give_back(whole.work)
    return status


@kernel
def _list_constants(deal: Deal, done: int, n: int, place: int, column: Pointer[int]) -> None:
    table = deal.table + place
    rows = deal.rows
    step = deal.row_step
    length = (deal.width - 1) * deal.constants
    for i in range(n):
        column[i] = table[(rows[done + i] if rows else (done + i) * step) * length]
