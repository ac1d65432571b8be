"""The one vectorised loop: apply a kernel to columns, element by element.

The loop is emitted as LLVM IR to tell the vectoriser two things that Numba cannot: that the
results overlap nothing that is read, and how many elements to keep in flight. Left alone, it
refuses kernels that read tables, and uses half of the width of AVX-512 on Intel.
"""

import contextlib
import inspect
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastrv._compiler.compile import Kernel, Native, name_of, named, vector_bits
from fastrv._compiler.memory import I32, I64, emit_prefetch, intrinsic

# These shape no value. A long kernel is a chain of dependent steps, so only many vectors at once
# keep the CPU busy; what is left of a column then goes a vector at a time, and last one by one.
BLOCK, VECTOR = 32, 8

# A sweep can ask for the next tile's memory a stretch of bytes at a time, so that waiting for it
# overlaps with work. Asked for all at once, it would stall the CPU.
FETCH, _STRETCH = 2, 1024


class Operand(NamedTuple):
    """One argument of a kernel: a column, or a single value that all elements share."""

    type: Any
    varies: bool = True


def emit_call(context: Any, builder: Any, function: Any, kinds: Sequence[Any], args: Any) -> Any:
    """Emit a call of an `@njit` function. Return its status, its result and the result's type."""
    signature = context.typing_context.resolve_function_type(types.Dispatcher(function), kinds, {})
    if signature is None:
        raise TypeError(f"{function.__name__} does not take {tuple(kinds)}")
    compiled = function.overloads[signature.args]
    context.add_linking_libs([compiled.library])
    if function.py_func.__code__.co_flags & inspect.CO_VARARGS:
        fixed = len(signature.args) - 1
        rest = context.make_tuple(builder, signature.args[-1], args[fixed:])
        args, kinds = [*args[:fixed], rest], [*kinds[:fixed], signature.args[-1]]
    args = [context.cast(builder, *each) for each in zip(args, kinds, signature.args, strict=True)]
    status, result = context.call_internal_no_propagate(builder, compiled.fndesc, signature, args)
    return status, result, signature.return_type


class _Access:
    """Emits loads and stores of elements, marked so that results alias nothing else."""

    def __init__(self, context: Any, builder: Any, results: int) -> None:
        self._context, self._builder = context, builder
        node = builder.module.add_metadata
        domain = node(["fastrv.results"])
        scopes = [node([f"fastrv.result{k}", domain]) for k in range(results)]
        self._all = node(scopes)
        self._own = [node([scope]) for scope in scopes]
        self._others = [node([s for s in scopes if s is not scope]) for scope in scopes]

    def _fields(self, kind: Any, address: Any, index: Any) -> list[Any]:
        b = self._builder
        item, count = (kind.dtype, kind.count) if isinstance(kind, types.UniTuple) else (kind, 1)
        base = b.inttoptr(address, self._context.get_value_type(item).as_pointer())
        first = b.mul(index, I64(count), flags=["nsw"])
        return [b.gep(base, [b.add(first, I64(k), flags=["nsw"])], True) for k in range(count)]

    def load(self, kind: Any, address: Any, index: Any) -> Any:
        values = [self._builder.load(field) for field in self._fields(kind, address, index)]
        for value in values:
            self.mark_reader(value)
        if isinstance(kind, types.UniTuple):
            return self._context.make_tuple(self._builder, kind, values)
        return values[0]

    def store(self, result: int, kind: Any, address: Any, index: Any, value: Any) -> None:
        pair = isinstance(kind, types.UniTuple)
        values = cgutils.unpack_tuple(self._builder, value) if pair else [value]
        for field, part in zip(self._fields(kind, address, index), values, strict=True):
            store = self._builder.store(part, field)
            store.set_metadata("alias.scope", self._own[result])
            store.set_metadata("noalias", self._others[result])

    def mark_reader(self, instruction: Any) -> None:
        instruction.set_metadata("noalias", self._all)


def _hint(builder: Any, latch: Any, width: int, lanes: int, *, insist: bool) -> None:
    """Ask for `width` elements at a time, in vectors of `lanes`.

    LLVM prints a remark if it cannot use a width that it was given, so a kernel that holds a
    user's function does not `insist` on one.
    """
    module = builder.module
    hints = [module.add_metadata(["llvm.loop.interleave.count", I32(max(width // lanes, 1))])]
    if insist or width == 1:
        hints.append(module.add_metadata(["llvm.loop.vectorize.width", I32(min(lanes, width))]))
    set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # Unknown to llvmlite.
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, *hints)  # LLVM identifies a loop by a node that refers to itself.
    latch.set_metadata("llvm.loop", loop)


@contextlib.contextmanager
def _stretches(b: Any, n: Any, size: int, soon: Any) -> Iterator[tuple[Any, Any]]:
    """Emit a loop over stretches of n items of `size` bytes, fetching as much memory for each."""
    step = I64(_STRETCH // size)
    with cgutils.for_range_slice(b, I64(0), n, step) as (start, _):
        for line in range(0, _STRETCH, 64):
            emit_prefetch(b, b.add(soon, b.add(b.mul(start, I64(size)), I64(line))))
        stop = b.add(start, step)
        yield start, b.select(b.icmp_signed("<", stop, n), stop, n)


def sweeper(
    function: Kernel,
    operands: Sequence[Operand],
    results: Sequence[Any],
    width: int = BLOCK,
    *,
    narrow: bool = False,
    ours: bool = True,
    fetches: bool = False,
) -> Any:
    """Return an intrinsic `sweep(n, sources, targets)` that maps `function` over n elements.

    `sources` and `targets` are the addresses of tables that hold one address for each operand
    and each result. `width` elements are in flight under AVX-512, and fewer with fewer registers.
    `narrow` says that the kernel works in 32 bits, where its operands do not show that.
    `ours` says that it holds no function of the user's. With `fetches`, entry FETCH of `targets`
    is the address of memory to fetch meanwhile.
    """
    narrow = narrow or any(o.type in (types.uint32, types.float32) for o in operands)

    def emit(context: Any, b: Any, signature: Any, args: Any) -> None:
        def addresses(table: Any, count: int) -> list[Any]:
            table = b.inttoptr(table, I64.as_pointer())
            return [b.load(b.gep(table, [I32(k)])) for k in range(count)]

        access = _Access(context, b, len(results))
        sources, targets = addresses(args[1], len(operands)), addresses(args[2], len(results))
        shared = {
            k: access.load(kind, sources[k], I64(0))
            for k, (kind, varies) in enumerate(operands)
            if not varies
        }

        def emit_loop(start: Any, stop: Any, in_flight: int) -> None:
            with cgutils.for_range(b, stop, start=start) as loop:
                values = [
                    access.load(kind, sources[k], loop.index) if varies else shared[k]
                    for k, (kind, varies) in enumerate(operands)
                ]
                body = b.block
                _, value, kind = emit_call(context, b, function, [o.type for o in operands], values)
                for instruction in body.instructions:
                    if isinstance(instruction, ir.CallInstr):
                        access.mark_reader(instruction)
                parts = [(value, kind)]
                if len(results) > 1:
                    parts = list(zip(cgutils.unpack_tuple(b, value), kind, strict=True))
                for k, (part, result) in enumerate(zip(parts, results, strict=True)):
                    access.store(k, result, targets[k], loop.index, context.cast(b, *part, result))
                latch = b.block
            lanes = bits // (32 if narrow else 64)
            _hint(b, latch.terminator, in_flight, lanes, insist=ours and bits > 128)

        bits, blocks = vector_bits(), I64(0)
        if width > VECTOR and bits > 128:
            blocks = b.and_(args[0], I64(-width))
            in_flight = width * bits // 512
            if fetches:
                soon = addresses(args[2], FETCH + 1)[FETCH]
                size = context.get_abi_sizeof(context.get_data_type(results[0]))
                with _stretches(b, blocks, size, soon) as (start, stop):
                    emit_loop(start, stop, in_flight)
            else:
                emit_loop(I64(0), blocks, in_flight)
        emit_loop(blocks, args[0], min(width, VECTOR, bits // 32))

    @intrinsic
    def sweep(_: Any, n: Any, sources: Any, targets: Any) -> Any:
        return types.void(types.int64, types.int64, types.int64), emit

    return sweep


def native_sweep(
    function: Kernel,
    operands: Sequence[Operand],
    results: Sequence[Any],
    width: int = BLOCK,
    *,
    cached: bool = True,
    fetches: bool = False,
) -> Native:
    """Return `sweeper` as a function with an address. Only the package's own kernels are cached."""
    sweep = sweeper(function, operands, results, width, ours=cached, fetches=fetches)
    layout = ",".join(f"{kind}{'[]' * varies}" for kind, varies in operands)

    @named(f"sweep({name_of(function)};{layout};{','.join(map(str, results))};{width};{fetches})")
    def run(n: int, sources: int, targets: int) -> int:
        sweep(n, sources, targets)
        return 0

    return Native(run, cached=cached)
