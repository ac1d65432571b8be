"""The families of copulas. Each makes dependent uniforms, which are called levels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from fastrv import transforms
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.keyed import derive
from fastrv._drivers.specializations import specialize
from fastrv._drivers.task import Array, Key, Task
from fastrv._engine.bits import COPULA_PARTS
from fastrv._generator.multivariate import mix
from fastrv._math import student_cdf
from fastrv._math.explog import LN2, log, log1p, log_sum
from fastrv._math.gaussian import normal_cdf, normal_quantile
from fastrv._math.uniform import Uniform, lower
from fastrv._methods import archimedean
from fastrv._methods.archimedean import inside
from fastrv._methods.gamma import LOG_GAMMA
from fastrv._methods.spec import WORD, Direct, Method
from fastrv._runtime.intrinsics import at_least, at_most, pick, sqrt
from fastrv._runtime.kernels import Kernel, kernel
from fastrv._samplers.base import FLOAT, lazy
from fastrv._samplers.correlation import triangular
from fastrv._samplers.multinormal import MultivariateNormal
from fastrv._samplers.storage import State

_VAST = 2.0**50
_LIMIT = 1e-30  # A parameter, or its inverse, that is this small gives the limit to the last bit.


@kernel
def _level(z: float) -> float:
    return inside(normal_cdf(z))


@kernel
def _normal(u: float) -> float:
    """An end gives a vast number in place of an infinite one, so that sums of them are numbers."""
    return at_least(at_most(normal_quantile(u, 1 - u), _VAST), -_VAST)


@kernel
def _level_or_end(z: float) -> float:
    return pick(abs(z) < 1e3, at_least(at_most(normal_cdf(z), 1 - 2.0**-53), 5e-324), 1.0 * (z > 0))


@kernel
def _student_level(z: float, log_gamma: float, df: float, table: int) -> float:
    return inside(student_cdf.student_cdf(z, log_gamma + LN2, df, table))


@kernel
def _angle(t: float, u: float, df: float, factor: float) -> tuple[float, float, float]:
    """Return the sine and cosine of atan(t / sqrt(df)), and -2 log of the cosine.

    Where a t would overflow, its tail is `factor` times the cosine to the power df.
    """
    slope = at_least(at_most(t / sqrt(df), 1e100), -1e100)
    cosine, depth = 1 / sqrt(1 + slope * slope), log1p(slope * slope)
    beyond = 2 * (log(factor) - log(at_most(u, 1 - u))) / df
    return slope * cosine, cosine, pick(abs(slope) < 1e100, depth, at_least(depth, beyond))


@kernel
def _uniform(u: Uniform) -> float:
    return inside(lower(u))


_UNIFORM = Direct(_uniform, (WORD,))


class Inputs(NamedTuple):
    """The random inputs of n vectors, apart from their normals. Each part has a key of its own.

    The vector at position p reads position p // width, under a key for p % width. So vectors in a
    row read positions in a row. Those of a mixture are keyed draws instead, with p as the id.
    """

    key: Key
    width: int
    n: int
    start: int = 0
    ids: Array | None = None

    def draw(self, part: int, method: Method, *values: float | Array) -> Array:
        has_arrays = any(isinstance(value, np.ndarray) for value in values)
        own = specialize(method, (float,) * len(values), has_arrays, FLOAT, True)
        task = Task(
            own, [*map(np.asarray, values)] if has_arrays else values, (self.n,), ids=self.ids
        )
        first, rest = divmod(self.start % 2**64, self.width)
        number = (self.width * (self.ids is None) << 21 | rest) << 21 | part
        task.render(derive(self.key, COPULA_PARTS, number), [first], out := np.empty(self.n))
        return out

    def each(self, method: Method, *values: float | Array) -> Iterator[Array]:
        """Draw for each place in turn."""
        return (self.draw(1 + j, method, *values) for j in range(self.width))


class Family:
    name: ClassVar[str]
    needs_normals: ClassVar[bool] = False

    def state(self) -> State:
        raise NotImplementedError

    def levels(self, inputs: Inputs, z: Array) -> Iterable[Array]:
        """Return the levels of each place in turn, inside (0, 1). z has a row for each vector."""
        raise NotImplementedError

    def conditional(self, u: Array) -> Array:
        """Return the levels for rows of independent uniforms, with a row for each place."""
        inner = np.ascontiguousarray(u.T).clip(2.0**-1000, 1 - 2.0**-53)
        levels = np.array([*self._inverted(inner)]).clip(5e-324, 1 - 2.0**-53)
        levels[0] = u[:, 0]
        return np.where((u.T == 0) | (u.T == 1), u.T, levels)

    def _inverted(self, u: Array) -> Iterable[Array]:
        """The same for uniforms inside (0, 1), which come with a row for each place."""
        raise NotImplementedError


class Gaussian(Family):
    name, needs_normals = "gaussian", True

    def __init__(self, factor: Array, *, is_ordered: bool) -> None:
        """With `is_ordered`, no product goes through BLAS. Released kinds of correlation do."""
        self._factor, self._zeros = factor, np.zeros(len(factor))
        self._normals = MultivariateNormal(self._zeros, factor=factor) if is_ordered else None

    def state(self) -> State:
        return {"factor": self._factor, **({"is_ordered": True} if self._normals else {})}

    def _mixed(self, z: Array) -> Array:
        out = np.empty(z.shape)
        if self._normals:
            self._normals._transform(z, out)
        else:
            mix(z, self._zeros, self._factor, out)
        return out

    @lazy
    def _triangular(self) -> Array:
        return triangular(self._factor)

    def _in_order(self, z: Array) -> Array:
        """Mix so that no place reads a later one's normal."""
        out = np.empty(z.shape)
        mix(np.ascontiguousarray(z), self._zeros, self._triangular, out)
        return out.T

    def levels(self, inputs: Inputs, z: Array) -> Iterable[Array]:
        return elementwise(_level, np.float64)(self._mixed(z).T)

    def conditional(self, u: Array) -> Array:
        mixed = self._in_order(elementwise(_normal, np.float64)(u))
        levels = elementwise(_level_or_end, np.float64)(mixed)
        is_alone = (self._triangular == np.eye(len(self._factor))).all(1)
        levels[is_alone] = u.T[is_alone]  # Its uniform needs no round trip.
        return levels


class Student(Gaussian):
    name = "t"
    conditional = Family.conditional

    def __init__(self, factor: Array, df: float) -> None:
        super().__init__(factor, is_ordered=True)
        self.df, self._df = df, min(max(df, _LIMIT), 1 / _LIMIT)
        self._table = student_cdf.table(self._df)

    def state(self) -> State:
        return {"factor": self._factor, "df": self.df}

    def levels(self, inputs: Inputs, z: Array) -> Iterator[Array]:
        log_gamma = inputs.draw(0, LOG_GAMMA.default, self._df / 2)
        for column in self._mixed(z).T:
            yield elementwise(_student_level, np.float64)(
                column, log_gamma, self._df, self._table.ctypes.data
            )

    def _inverted(self, u: Array) -> Array:
        """Given k places, the next is a t with k more degrees. Together they make a direction."""
        df = self._df + np.arange(len(u))[:, None]
        factors = np.where(df == self._df, self._table[-1, 0], 0)
        sines, cosines, depths = elementwise(_angle, *[np.float64] * 3)(
            transforms.standard_t(u, df), u, df, factors
        )
        sines[:-1] *= cosines[:0:-1].cumprod(0)[::-1]
        return elementwise(student_cdf.student_cdf, np.float64)(
            self._in_order(sines.T), -depths.cumsum(0)[-1], self._df, self._table.ctypes.data
        )


class Archimedean(Family):
    """One Kendall's tau holds for every pair."""

    has_negative_pairs: ClassVar[bool] = True
    theta: float

    def __init__(self, tau: float) -> None:
        self._tau = tau
        self._size, self._rest = max(abs(tau), _LIMIT), max(1 - abs(tau), _LIMIT)

    def state(self) -> State:
        return {"tau": self._tau}

    def _by_steps(
        self, u: Array, states: Array, advance: Kernel, theta: float, alpha: float
    ) -> Iterator[Array]:
        """Invert the conditional cdfs of Gumbel's family or, if alpha is 0, of Frank's."""
        yield u[0]
        logs = np.zeros(1)
        for k in range(1, len(u)):
            powers, steps = np.arange(1.0, k + 1), u[k].copy()
            rates = (k - powers) + self._size * powers if alpha else powers
            archimedean.solve_steps(steps, states, steps.size, alpha, k, logs, rates, np.empty(k))
            levels, states = elementwise(advance, np.float64, np.float64)(steps, states, theta)
            yield levels
            # A derivative of each term keeps its power, and adds one of the next.
            kept, raised = (
                logs + elementwise(log, np.float64)(x) for x in (rates, alpha or powers)
            )
            logs = elementwise(log_sum, np.float64)(
                np.append(kept, -np.inf), np.append(-np.inf, raised)
            )


class Clayton(Archimedean):
    name = "clayton"

    def __init__(self, tau: float) -> None:
        super().__init__(tau)
        size = self._size
        self.theta = max(-2 * size / (1 + size), 2.0**-53 - 1) if tau < 0 else 2 * size / self._rest

    def levels(self, inputs: Inputs, z: Array) -> Iterable[Array]:
        if self.theta < 0:  # It is no Laplace transform.
            return map(elementwise(inside, np.float64), self._inverted(inputs.each(_UNIFORM)))
        log_v = inputs.draw(0, LOG_GAMMA.default, 1 / self.theta)
        return inputs.each(archimedean.CLAYTON, log_v, 1 / self.theta)

    def _inverted(self, u: Iterable[Array]) -> Iterator[Array]:
        advance = elementwise(archimedean.next_clayton, np.float64, np.float64)
        first, *rest = u
        states = -self.theta * elementwise(log, np.float64)(first)
        yield first
        for k, v in enumerate(rest, 1):
            levels, states = advance(v, states, self.theta, float(k))
            yield levels


class Gumbel(Archimedean):
    name, has_negative_pairs = "gumbel", False

    def __init__(self, tau: float) -> None:
        super().__init__(tau)
        self.theta = 1 / self._rest

    def levels(self, inputs: Inputs, z: Array) -> Iterable[Array]:
        power = inputs.draw(0, archimedean.STABLE, self._rest, self._size)
        return inputs.each(archimedean.GUMBEL, power, self._rest)

    def _inverted(self, u: Array) -> Iterable[Array]:
        states = elementwise(archimedean.start_gumbel, np.float64)(u[0])
        return self._by_steps(u, states, archimedean.next_gumbel, self.theta, self._rest)


class Frank(Archimedean):
    """A negative tau mirrors the first of two places."""

    name = "frank"

    def __init__(self, tau: float) -> None:
        super().__init__(tau)
        self._theta = archimedean.frank_theta(self._size, self._rest)
        self.theta = -self._theta if tau < 0 else self._theta

    def _mirrored(self, u: Array) -> Array:
        return (1 - u).clip(None, 1 - 2.0**-53) if self.theta < 0 else u

    def levels(self, inputs: Inputs, z: Array) -> Iterator[Array]:
        v = inputs.draw(0, archimedean.LOGSERIES, self._theta)
        levels = inputs.each(archimedean.FRANK, v, self._theta)
        yield self._mirrored(next(levels))
        yield from levels

    def _inverted(self, u: Array) -> Iterable[Array]:
        states = elementwise(archimedean.start_frank, np.float64)(self._mirrored(u[0]), self._theta)
        return self._by_steps(u, states, archimedean.next_frank, self._theta, 0.0)


ARCHIMEDEAN = {family.name: family for family in (Clayton, Gumbel, Frank)}
NAMES = Gaussian.name, Student.name, *ARCHIMEDEAN
