"""What every group of `Generator` methods builds on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import empty, ndarray

from fastrv._drivers.shortcut import Shortcut
from fastrv._generator.arguments import Size
from fastrv._generator.bit_generator import TiledXoshiro
from fastrv._generator.request import run, validate
from fastrv._methods.spec import Law

_FEW_ARRAY_ITEMS = 2**12  # A shortcut checks array parameters one by one.


class Core:
    _source: TiledXoshiro
    _address: int  # Of the source's state.
    _threads: int | None
    _small: int  # The largest draw that takes a shortcut.

    def _draw(
        self, law: Law, parameters: tuple[Any, ...], size: Any, method: Any, dtype: Any, out: Any
    ) -> Any:
        """Draw from a univariate law. Every line before the last counts in a small call."""
        try:
            shortcut = law.shortcuts[dtype] if method is None else law.shortcuts[dtype, method]
        except (KeyError, TypeError):
            shortcut = None
        if shortcut is None:  # Outside the handler, so that a refusal has no KeyError behind it.
            return self._draw_checked(law, parameters, size, method, dtype, out)
        result = None
        if out is not None:
            if size is None and type(out) is ndarray and shortcut.takes(out, self._small):
                result = shortcut.draw(self._address, parameters, out.size, out)
        elif size is None:
            result = shortcut.draw(self._address, parameters, 1, None)
        elif type(size) is int:
            if 0 <= size <= self._small:
                result = shortcut.draw(self._address, parameters, size, empty(size, dtype))
        elif type(size) is tuple and 0 < (n := _plain_count(size)) <= self._small:
            result = shortcut.draw(self._address, parameters, n, empty(size, dtype))
        if result is None:
            return self._draw_checked(law, parameters, size, method, dtype, out)
        return result

    def _draw_checked(
        self, law: Law, parameters: Sequence[Any], size: Size, method: Any, dtype: Any, out: Any
    ) -> Any:
        hashable = isinstance(dtype, type | str | np.dtype)
        if method is None and out is None and hashable and (dtype, None, ndarray) in law.shortcuts:
            result = self._draw_arrays(law, parameters, size, dtype)
            if result is not None:
                return result
        request = validate(law, parameters, size, method, dtype, out)
        task = request.task()
        result = run(task, self._source, self._threads, out)
        if task.size <= self._small and request.default and hashable and not task.program.fallible:
            name = (
                (dtype, None, ndarray)
                if request.arrays
                else dtype
                if method is None
                else (dtype, method)
            )
            if name not in law.shortcuts:
                law.shortcuts.setdefault(name, Shortcut(law, task.program, arrays=request.arrays))
            law.shortcuts[name].teach(request.values, task.program)
        return result.item() if size is None and out is None and not request.arrays else result

    def _draw_arrays(self, law: Law, parameters: Sequence[Any], size: Size, dtype: Any) -> Any:
        """Take the shortcut if the arrays are small, and need no casting or broadcasting."""
        shapes = set()
        for value, kind in zip(parameters, law.parameters.values(), strict=True):
            if type(value) is ndarray:
                if value.dtype != kind or not (value.flags.c_contiguous and value.flags.aligned):
                    return None
                shapes.add(value.shape)
        shape = shapes.pop() if len(shapes) == 1 else ()
        fits = size is None or (type(size) is int and (size,) == shape)
        if not (shape and fits and 0 < (n := _plain_count(shape)) <= _FEW_ARRAY_ITEMS):
            return None
        draw = law.shortcuts[dtype, None, ndarray].draw
        return draw(self._address, tuple(parameters), n, empty(shape, dtype))


def _plain_count(size: tuple[Any, ...]) -> int:
    """Return the number of elements if the shape is plain, or else 0."""
    n = 1
    for length in size:
        if type(length) is not int or length < 0:
            return 0
        n *= length
    return n if len(size) < 32 else 0
