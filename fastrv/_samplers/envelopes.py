"""The envelopes of rejection samplers.

`propose(u)` gives, for each uniform, a point, the envelope's height there, and the share of that
height which is surely under the density. `kernel` does the same in compiled code, on `fields`.

J. H. Ahrens, "A one-table method for sampling from continuous and discrete distributions",
Computing 54(2), 1995, 127-146.
"""

import math

import numpy as np

from fastrv._densities.density import Density, integrate
from fastrv._densities.function import Function, Way
from fastrv._densities.search import Domain
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._math.uniform import Uniform, lower
from fastrv._methods import piecewise
from fastrv._runtime.intrinsics import as_double, at_most, fma, pick
from fastrv._runtime.kernels import Kernel, kernel, unique
from fastrv._runtime.natives import native_nogil
from fastrv._runtime.records import RealPointer
from fastrv._samplers.base import Inverting, PieceTable
from fastrv._samplers.inversion import Inversion, interior
from fastrv._samplers.storage import State

_SQUEEZE_GAP = 0.01  # Of the area: between an automatic envelope and its squeeze.
_MISMATCH = 1e-6  # Between the cdfs of an envelope and of its proposal.


class Envelope:
    area: float
    fields: tuple[int, ...] = ()
    kernel: Kernel | None
    guided: Kernel | None = None  # A vectorised `kernel`, which also says whether it is right.
    functions: tuple[Function, ...] = ()  # Those of the user's that a trial calls.

    def state(self) -> State:
        """Return the envelope's kind, and the arguments that make it again."""
        raise NotImplementedError

    def propose(self, u: Array) -> tuple[Array, Array, Array]:
        assert self.kernel
        return elementwise(self.kernel, np.float64, np.float64, np.float64)(u, *self.fields)

    def height(self, x: Array) -> Array:
        raise NotImplementedError


@kernel
def _flat(u: Uniform, *bits: int) -> tuple[float, float, float]:
    low, high, bound = as_double(bits[0]), as_double(bits[1]), as_double(bits[2])
    return at_most(fma(lower(u), high - low, low), high), bound, 0.0


class Rectangle(Envelope):
    kernel = staticmethod(_flat)

    def __init__(self, domain: Domain, bound: float) -> None:
        self._domain, self._bound, self.area = domain, bound, bound * (domain[1] - domain[0])
        if not math.isfinite(domain[1] - domain[0]):
            raise ValueError(f"domain must be finite under a rectangle, got {domain}")
        self.fields = tuple(np.array([*domain, bound]).view(np.int64).tolist())

    def state(self) -> State:
        return {"kind": "rectangle", "domain": self._domain, "bound": self._bound}

    def height(self, x: Array) -> Array:
        return np.full(x.shape, self._bound)


@native_nogil
def _merge(
    count: int,
    left: RealPointer,
    right: RealPointer,
    below: RealPointer,
    above: RealPointer,
    gap: float,
) -> int:
    """Join neighbours in place while they enclose at most `gap`; return how many are left."""
    n = 0
    for k in range(1, count):
        least = min(below[n], below[k]) if right[n] == left[k] else 0.0
        most = max(above[n], above[k])
        bounded = below[n] < above[n] and below[k] < above[k]  # Not so at a pole.
        if bounded and (most - least) * (right[k] - left[n]) <= gap:
            right[n], below[n], above[n] = right[k], least, most
        else:
            n += 1
            left[n], right[n], below[n], above[n] = left[k], right[k], below[k], above[k]
    return n + 1


class Steps(Envelope):
    """A staircase above the density and one below it (Ahrens's method)."""

    kernel, guided = (staticmethod(function) for function in piecewise.STEPS)

    def __init__(self, left: Array, right: Array, below: Array, above: Array) -> None:
        masses = above * (right - left)
        self._left, self._right, self._below, self._above = left, right, below, above
        self._table = PieceTable(masses, [left, right, above, below / above])
        self.area, self.fields = float(masses.sum()), self._table.fields

    @classmethod
    def around(cls, density: Density) -> "Steps":
        for gap in density.area * 0.25 ** np.arange(8, 14):
            cells = np.array(density.bounds(gap / 2), np.float64)
            count = _merge(cells.shape[1], cells[0], cells[1], cells[2], cells[3], gap)
            left, right, below, above = (column[:count].copy() for column in cells)
            if ((above - below) * (right - left)).sum() <= _SQUEEZE_GAP * density.area:
                break
        return cls(left, right, below, above)

    def state(self) -> State:
        return {
            "kind": "steps",
            "left": self._left,
            "right": self._right,
            "below": self._below,
            "above": self._above,
        }

    def height(self, x: Array) -> Array:
        piece = np.maximum(np.searchsorted(self._left, x, "right") - 1, 0)
        return np.where((x >= self._left[piece]) & (x <= self._right[piece]), self._above[piece], 0)


def _level(proposal: Inverting, x: float) -> float:
    """Return the proposal's cdf at x."""
    low, high = 0.0, 1.0
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if proposal.ppf(middle) < x else (low, middle)
    return low if low == 0 else high


class Given(Envelope):
    """The user's envelope, with a proposal that is checked against it."""

    def __init__(
        self, envelope: Function, proposal: Inverting, domain: Domain, area: float
    ) -> None:
        self._envelope, self._proposal, self._domain, self.area = envelope, proposal, domain, area
        self.fields, self.functions = tuple(proposal._fields), (envelope, *proposal._functions)
        self.kernel = self._compile()

    @classmethod
    def checked(
        cls, envelope: Function, proposal: Inverting, domain: Domain, hints: Array, quick: bool
    ) -> "Given":
        if proposal._labels is not None or proposal._dtype.kind != "f":
            raise ValueError("proposal must be a continuous distribution")
        start, stop = _level(proposal, domain[0]), _level(proposal, domain[1])
        if not stop - start > 1e-9:
            raise ValueError(f"proposal must have mass in the domain {domain}")
        levels = np.linspace(0, 1, 257)[1:-1]
        x = proposal.ppf(start + levels * (stop - start))
        density = integrate(envelope, domain, np.append(hints, np.clip(x[127], *domain)), quick)
        reached = density.cdf(x)
        worst = np.argmax(abs(reached - levels))
        if abs(reached - levels)[worst] > _MISMATCH + 1e-9 / (stop - start):
            raise ValueError(
                f"proposal must have the density envelope / its area: below x = {x[worst]} it "
                f"has {levels[worst]:.6g} of its mass, and the envelope has {reached[worst]:.6g}"
            )
        envelope.freeze()
        # Proposals outside the domain are trials too.
        return cls(envelope, proposal, domain, density.area / (stop - start))

    def state(self) -> State:
        return {
            "kind": "given",
            "envelope": self._envelope.store(),
            "proposal": self._proposal,
            "domain": self._domain,
            "area": self.area,
        }

    def _compile(self) -> Kernel | None:
        proposal, envelope, (low, high) = self._proposal, self._envelope.kernel, self._domain
        given = proposal._ppf if isinstance(proposal, Inversion) else None
        quantile = given.kernel if given else proposal._quantile
        if not (quantile and envelope) or (given and given.way is not Way.COMPILED):
            return None

        @kernel
        @unique("given")
        def propose(u: Uniform, *fields: int) -> tuple[float, float, float]:
            x = quantile(interior(u), *fields)
            return x, pick((x < low) | (x > high), 0.0, envelope(x)), 0.0

        return propose

    def propose(self, u: Array) -> tuple[Array, Array, Array]:
        x = self._proposal._invert(elementwise(interior, np.float64)(u))
        return x, self.height(x), np.zeros(x.shape)

    def height(self, x: Array) -> Array:
        heights, inside = np.zeros(x.shape), ~((x < self._domain[0]) | (x > self._domain[1]))
        heights[inside] = self._envelope(x[inside])
        return heights
