"""`Inversion`: draws through a quantile function, given or computed."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._densities import quantiles, search
from fastrv._densities.callables import Function, quantile_of, unique
from fastrv._densities.density import Density
from fastrv._densities.search import Domain
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._engine.compile import Kernel, kernel
from fastrv._generator import arguments
from fastrv._math.primitives import at_most, pick
from fastrv._math.uniform import Uniform, lower
from fastrv._methods import piecewise
from fastrv._methods.spec import ACCEPTED, FAULT, WORD, Rejecting
from fastrv._samplers.base import Inverting, PieceTable

_EVERYWHERE = -math.inf, math.inf
_NOISE = 1e-9  # By which a cdf may dip, or stray from [0, 1].


@kernel
def interior(u: Uniform) -> float:
    """Return U, kept below 1, where a quantile function may be infinite."""
    return at_most(lower(u), 1 - 2.0**-53)


class _Cdf:
    """A user's cdf, checked, and rescaled to rise from 0 to 1 over the domain."""

    def __init__(self, cdf: Function, domain: Domain) -> None:
        self._cdf = cdf
        x = search.around(search.anchors_of(domain, np.empty(0)), domain, 2)
        before, at = cdf(np.array([np.nextafter(x[0], -np.inf), x[0]]))
        if 0 <= before < at - _NOISE:  # The domain starts at an atom, which belongs to it.
            x = np.append(np.nextafter(x[0], -np.inf), x)
        values = cdf(x)
        known = np.flatnonzero(values == values)
        if known.size < 2:
            raise cdf.explain(search.plainest(x), "in [0, 1]")
        # Overflow may spoil a formula far out, once it has reached its limit.
        first, last = known[0], known[-1]
        lost = (
            (first > 0 and values[first] > _NOISE),
            (last < x.size - 1 and values[last] < 1 - _NOISE),
        )
        if any(lost):
            raise cdf.explain(x[first - 1 if lost[0] else last + 1], "in [0, 1]")
        if domain[1] == math.inf:
            last = min(last, np.append(np.flatnonzero(values >= 1), last)[0])
        if domain[0] == -math.inf:
            first = max(first, np.append(first, np.flatnonzero(values[:last] <= 0))[-1])
        x = x[first : last + 1]
        values = self._checked(x)
        self._low, self._mass = values[0], values[-1] - values[0]
        for end, value, limit in zip(domain, values[[0, -1]], (0, 1), strict=True):
            if math.isinf(end) and abs(value - limit) > _NOISE:
                raise ValueError(f"cdf must tend to {limit} at {end}, but it reaches {value}")
        if not self._mass > 1e-12 * values[-1]:
            raise ValueError(
                f"cdf must rise over the domain {domain}, but its mass is {self._mass}"
            )
        start = np.flatnonzero(values - self._low <= 1e-22 * self._mass)[-1]
        self.support = float(x[start]), float(x[np.argmax(values >= values[-1])])
        self.noise = float(2.0**-52 * values[-1] / self._mass)

    def _checked(self, x: Array) -> Array:
        values = self._cdf(x)
        bad = ~((values >= -_NOISE) & (values <= 1 + _NOISE))
        if bad.any():
            raise self._cdf.explain(x[bad][0], "in [0, 1]")
        order = np.argsort(x, axis=None)
        rising = values.ravel()[order]
        if (dips := rising < np.maximum.accumulate(rising) - _NOISE).any():
            raise ValueError(
                f"cdf must not decrease, but it does near x = {x.ravel()[order][dips][0]}"
            )
        return values

    def __call__(self, x: Array) -> Array:
        return (self._checked(x) - self._low) / self._mass


class Inversion(Inverting):
    """Draws by inversion, from one of a `scipy.stats` distribution, `ppf`, `cdf` and `pdf`.

    A `ppf` is used as it is. Otherwise a monotone table is built once, with a u-error
    |u - F(ppf(u))| of at most `tolerance`; `u_error` is the error reached. A `pdf` need not be
    normalised. A `domain` truncates a continuous law, and a `ppf` must stay in it. `points` are
    hints: places of narrow peaks or poles of a `pdf`, which a search could miss.
    """

    __module__ = "fastrv"
    u_error: float
    domain: Domain

    def __init__(
        self,
        distribution: Any = None,
        *,
        ppf: Callable[..., Any] | None = None,
        cdf: Callable[..., Any] | None = None,
        pdf: Callable[..., Any] | None = None,
        domain: tuple[float, float] | None = None,
        points: ArrayLike | None = None,
        tolerance: float = 1e-10,
    ) -> None:
        sources = {"distribution": distribution, "ppf": ppf, "cdf": cdf, "pdf": pdf}
        if sum(source is not None for source in sources.values()) != 1:
            raise ValueError("give exactly one of a distribution, ppf, cdf and pdf")
        tolerance = arguments.real_number("tolerance", tolerance, 1e-14, 1e-2)
        self.domain = search.checked_domain(_EVERYWHERE if domain is None else domain)
        hints = search.checked_points(points, self.domain)
        self._arguments = {
            **sources,
            "domain": self.domain,
            "points": hints,
            "tolerance": tolerance,
        }
        self._ppf: Function | None = None
        self._pdf: Callable[[Array], Array] | None = None
        if distribution is not None:
            ppf, cdf = self._adopt(distribution)
        if ppf is not None:
            self._use(Function("ppf", ppf))
        elif cdf is not None:
            scaled = _Cdf(Function("cdf", cdf), self.domain)
            if scaled.noise > tolerance:
                message = f"cdf has too few digits in this domain: u-error over {scaled.noise:.1e}"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._tabulate(scaled, scaled.support, tolerance, scaled.noise)
        else:
            function = Function("pdf", pdf)
            density = Density(function, self.domain, hints)
            area = density.area
            self._pdf = lambda x: function(x) / area
            self._tabulate(density.cdf, density.support, tolerance, density.error)

    def _adopt(self, distribution: Any) -> tuple[Any, Any]:
        """Return the ppf of a discrete distribution, or else the cdf, and narrow the domain."""
        if not (hasattr(distribution, "cdf") and hasattr(distribution, "support")):
            raise TypeError(
                "distribution must be a scipy.stats distribution; "
                f"pass a function as ppf=, cdf= or pdf=. Got {distribution!r}"
            )
        low, high = distribution.support()
        if np.ndim(low) or not low <= high:
            raise ValueError("distribution must have legal, scalar parameters")
        quantile = quantile_of(distribution)
        if hasattr(distribution, "pmf") and distribution.pmf(quantile(0.5)) > 0:
            return quantile, None
        self.domain = search.checked_domain((max(low, self.domain[0]), min(high, self.domain[1])))
        beyond = getattr(distribution, "sf", None) or distribution.ccdf
        if 0 < (mass := beyond(self.domain[0])) < 0.5:  # There, the cdf has few digits left.
            return None, lambda x: 1 - beyond(x) / mass
        return None, distribution.cdf

    def _tabulate(self, cdf: Any, support: Domain, tolerance: float, noise: float) -> None:
        pieces = quantiles.invert(cdf, support, max(tolerance, min(8 * noise, 1e-3)))
        self.u_error = pieces.error + noise
        if not pieces.complete:
            message = f"the distribution is too rough for the tolerance: u-error {self.u_error:.1e}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        self._table = PieceTable(pieces.masses, pieces.coefficients)
        self._method, self._quantile = piecewise.QUINTICS, piecewise.QUINTIC_QUANTILE
        self._fields = self._table.fields

    def _use(self, ppf: Function) -> None:
        self._ppf, self.u_error, self._own_kernel, self._first_chunk = ppf, 0.0, True, 2**12
        u = np.linspace(0, 1, 1025)[1:-1]
        x = self._checked(u)
        if (falls := np.diff(x) < -1e-12 * abs(x[1:])).any():
            raise ValueError(f"ppf must not decrease, but it does after u = {u[:-1][falls][0]}")
        self._method = ppf.kernel and Rejecting(_checked_kernel(ppf.kernel, *self.domain), (WORD,))

    def _checked(self, u: Array) -> Array:
        assert self._ppf
        x = self._ppf(u)
        if (bad := ~((x >= self.domain[0]) & (x <= self.domain[1]))).any():
            raise self._fault(u[bad][0])
        return x

    def _fault(self, x: float) -> Exception:
        assert self._ppf
        return self._ppf.explain(x, f"a number in the domain {self.domain}")

    def _draw_batch(self, key: tuple[int, int], positions: Array, words: Any) -> tuple[Array, int]:
        return self._checked(elementwise(interior, np.float64)(words[0])), 0

    def _draws_at(self, u: Array) -> Array:
        return self._checked(u) if self._ppf else super()._invert(u)

    def _invert(self, u: Array) -> Array:
        if self._ppf:
            return self._ppf(u)
        values = super()._invert(u)
        values[u == 0], values[u == 1] = self.domain
        return values

    def _density(self, x: Array) -> Array | None:
        return self._pdf(x) if self._pdf else None


def _checked_kernel(ppf: Kernel, low: float, high: float) -> Kernel:
    @kernel
    @unique("ppf")
    def draw(u: Uniform) -> tuple[float, int]:
        x = ppf(interior(u))
        fine = (x >= low) & (x <= high)
        return pick(fine, x, interior(u)), pick(fine, ACCEPTED, FAULT)

    return draw
