"""Lends out workspaces. They are too large for the stack of a thread, and too slow to allocate."""

from typing import Annotated

from fastrv._compiler import python
from fastrv._compiler.compile import kernel
from fastrv._compiler.memory import address, compare_and_swap, singleton, view
from fastrv._compiler.records import NULL, Pointer, Record, layout_of
from fastrv._drivers.records import KEPT_PLANES, PLANE_WORDS, KeptPlane, Workspace

_KEPT = 64
_BYTES = layout_of(Workspace).size + 64


class Pool(Record):
    spares: Annotated[Pointer[int], _KEPT]


_pool = singleton(Pool())


@kernel
def borrow() -> Workspace:
    """Return a workspace that no other thread has, or NULL if there is no memory for one."""
    spares = _pool().spares
    for k in range(_KEPT):
        spare = spares[k]
        if spare and compare_and_swap(spares + k, spare, 0) == spare:
            return view(Workspace, spare)
    block = python.allocate(_BYTES)
    work = view(Workspace, (block + 63) & -64)
    if work:
        work.block, work.table_plan = block, NULL
        for k in range(KEPT_PLANES):
            view(KeptPlane, work.planes + k * PLANE_WORDS).visits = 0
    return work


@kernel
def give_back(work: Workspace) -> None:
    spares = _pool().spares
    for k in range(_KEPT):
        if not spares[k] and not compare_and_swap(spares + k, 0, address(work)):
            return
    python.free(work.block)
