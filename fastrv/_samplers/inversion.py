"""`Inversion`: draws through a quantile function, given or computed."""

from __future__ import annotations

import math
import warnings

import numpy as np

from fastrv._densities import continuous, discrete, distributions, progress
from fastrv._densities.density import integrate
from fastrv._densities.distributions import ScipyDistribution
from fastrv._densities.function import LEVELS, Function, Way, set_up
from fastrv._densities.scipys_own import kernels_from
from fastrv._densities.search import Domain, Search, checked_domain, checked_points, is_quick
from fastrv._densities.snapshot import Callback
from fastrv._densities.tabulation import Tabulation, from_cdf, from_density
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._generator import arguments, data
from fastrv._generator.data import Numbers
from fastrv._math.uniform import Uniform, lower
from fastrv._methods import piecewise
from fastrv._methods.spec import ACCEPTED, FAULT, WORD, Rejecting
from fastrv._runtime.intrinsics import at_most, pick
from fastrv._runtime.kernels import Kernel, kernel, unique
from fastrv._samplers.base import Inverting, PieceTable
from fastrv._samplers.storage import State

_EVERYWHERE = -math.inf, math.inf


@kernel
def interior(u: Uniform) -> float:
    """Return U, kept below 1, where a quantile function may be infinite."""
    return at_most(lower(u), 1 - 2.0**-53)


class Inversion(Inverting[float, np.float64]):
    """Draws by inversion, from a scipy.stats distribution, a quantile function, a cdf or a density.

    Give exactly one of these. A `ppf` is used as it is. From the others a monotone table is built
    once, and the function is never called again.

    Parameters
    ----------
    distribution : scipy.stats distribution, optional
        A frozen distribution, or one of SciPy's newer objects; continuous or discrete.
    ppf, cdf, pdf : callable, optional
        A function of one float. A `pdf` must be at least 0, and need not be normalised.
    domain : (float, float), optional
        Truncates the distribution; a `ppf` must stay within it. By default it is the whole line.
    points : sequence of floats, optional
        Hints: places of narrow peaks or poles, which a search could miss.
    search : {"full", "quick"}, optional
        "quick" evaluates the function under 30,000 times, and can miss more.
    tolerance : float, optional
        The largest u-error, abs(u - F(ppf(u))), that the table should have. It is in [1e-14, 1e-2],
        and 1e-10 by default.

    Attributes
    ----------
    u_error : float
        The u-error reached. A RuntimeWarning says if it is above `tolerance`.

    Raises
    ------
    ValueError
        If a density is negative, NaN, zero everywhere or not integrable, or a `ppf` or `cdf`
        decreases.

    Examples
    --------
    >>> sampler = fastrv.Inversion(pdf=lambda x: x**3 * (1 - x) ** 2, domain=(0, 1))
    >>> sampler.sample(4, rng=1).round(3)
    array([0.205, 0.889, 0.099, 0.593])
    >>> bool(sampler.u_error < 1e-10)
    True
    """

    __module__ = "fastrv"
    u_error: float
    domain: Domain
    _ppf: Function | None = None
    _source: str  # What the table was made from, and how that was evaluated.
    _pieces: tuple[
        Array, Array
    ]  # Masses, and coefficients or the values of a discrete distribution.
    _table: PieceTable
    _ends: Domain  # The quantiles at 0 and 1.

    def __init__(
        self,
        distribution: object = None,
        *,
        ppf: Callback | None = None,
        cdf: Callback | None = None,
        pdf: Callback | None = None,
        domain: tuple[float, float] | None = None,
        points: Numbers | None = None,
        tolerance: float = 1e-10,
        search: Search = "full",
    ) -> None:
        if sum(source is not None for source in (distribution, ppf, cdf, pdf)) != 1:
            raise ValueError("give exactly one of a distribution, ppf, cdf and pdf")
        tolerance = arguments.real_number("tolerance", tolerance, 1e-14, 1e-2)
        self.domain = checked_domain(_EVERYWHERE if domain is None else domain)
        hints, quick = checked_points(points, self.domain), is_quick(search)
        with progress.shown("Inversion"):
            source: Tabulation | Callback
            if ppf is not None:
                source = ppf
            elif cdf is not None:
                source = from_cdf(
                    Function("cdf", cdf, self.domain), self.domain, tolerance, jumps=True
                )
            elif pdf is not None:
                function = Function("pdf", pdf, self.domain)
                source = from_density(
                    integrate(function, self.domain, hints, quick), function, tolerance
                )
            else:
                source = self._adopt(distributions.checked(distribution), hints, quick, tolerance)
            if not isinstance(source, Tabulation):
                return self._use(source)
        self._use_table(source.masses, source.shape, source.u_error, source.origin)
        if self.u_error > tolerance:
            message = f"u-error {self.u_error:.1e} is above the tolerance {tolerance:g}"
            warnings.warn(f"{message}: {source.cause}", RuntimeWarning, stacklevel=2)

    @kernels_from()
    def _adopt(
        self, dist: ScipyDistribution, hints: Array, quick: bool, tolerance: float
    ) -> Tabulation | Callback:
        """Narrow the domain to the support, and return a table or a quantile function."""
        self.domain = distributions.narrowed(dist, self.domain)
        if distributions.is_discrete(dist):
            return discrete.tabulate(dist, self.domain)
        return continuous.tabulate(dist, checked_domain(self.domain), hints, quick, tolerance)

    def _use_table(self, masses: Array, shape: Array, u_error: float, source: str) -> None:
        self._pieces, self.u_error, self._source = (masses, shape), u_error, source
        (low, high), smooth = self.domain, shape.ndim == 2
        if smooth:
            self._method, self._quantile = piecewise.QUINTICS, piecewise.QUINTIC_QUANTILE
            self._partial, self._ends = piecewise.QUINTIC_PARTIAL, self.domain
        else:  # A value is a line of no length.
            self._method, self._quantile = piecewise.LINES, piecewise.LINE_QUANTILE
            self._partial = piecewise.LINE_PARTIAL
            is_cut = masses[[0, -1]] < 1e-14 * masses.sum()  # The table ends where the mass does.
            self._ends = _end(shape[0], low, is_cut[0]), _end(shape[-1], high, is_cut[1])
        self._table = PieceTable(masses, shape if smooth else [shape, shape])
        self._fields = self._table.fields

    def _use(self, quantile: Callback) -> None:
        self._ppf = ppf = Function("ppf", quantile, (0.0, 1.0))

        def check() -> None:
            u = np.linspace(0, 1, 1025)[1:-1]
            x = self._checked(u)
            ppf.confirm(np.clip(LEVELS, u[0], u[-1]) if ppf.way is not Way.COMPILED else LEVELS)
            if (falls := np.diff(x) < -max(1e-12, 4 * ppf.precision) * abs(x[1:])).any():
                raise ValueError(f"ppf must not decrease, but it does after u = {u[:-1][falls][0]}")

        set_up(check)
        ppf.freeze()
        self._use_function(ppf)

    def _use_function(self, ppf: Function) -> None:
        self._ppf, self._functions, self.u_error = ppf, (ppf,), 0.0
        method = ppf.kernel and Rejecting(_checked_kernel(ppf.kernel, *self.domain), (WORD,))
        self._run_by(method, exact=ppf.way is Way.COMPILED)

    def _state(self) -> State:
        if self._ppf:
            return {"domain": self.domain, "ppf": self._ppf.store()}
        masses, shape = self._pieces
        return {
            "domain": self.domain,
            "masses": masses,
            "shape": shape,
            "u_error": self.u_error,
            "source": self._source,
        }

    def _restore(self, state: State) -> None:
        self.domain = state["domain"]
        if "ppf" in state:
            return self._use_function(Function.load(state["ppf"]))
        masses = data.weights_of("masses", state["masses"], state["shape"].shape[-1])
        self._use_table(masses, state["shape"], state["u_error"], state["source"])

    def __repr__(self) -> str:
        head = f"<{type(self).__name__} on {self.domain}"
        if self._ppf:
            return f"{head}: ppf {self._ppf.way}>"
        table = f"{self._pieces[0].size} pieces, u-error {self.u_error:.1e}"
        return f"{head}: {table}, from {self._source}>"

    def _checked(self, u: Array) -> Array:
        assert self._ppf
        x = self._ppf(u)
        if (bad := ~((x >= self.domain[0]) & (x <= self.domain[1]))).any():
            raise self._fault(u[bad][0])
        return x

    def _fault(self, x: float) -> Exception:
        assert self._ppf
        return self._ppf.explain(x, f"a number in the domain {self.domain}")

    def _draw_batch(
        self, key: tuple[int, int], positions: Array, words: Array
    ) -> tuple[Array, int]:
        return self._checked(elementwise(interior, np.float64)(words[0])), 0

    def _draws_at(self, u: Array) -> Array:
        return self._checked(u) if self._ppf else super()._invert(u)

    def _invert(self, u: Array) -> Array:
        if self._ppf:  # At an end, a formula may give NaN, and SciPy's count is one too low.
            values, (low, high) = self._ppf(u), self.domain
            values[(u == 0) & ~(values >= low)] = low
            values[(u == 1) & ~(values <= high)] = high
            return values
        values = super()._invert(u)
        values[u == 0], values[u == 1] = self._ends
        return values


def _end(value: float, bound: float, is_cut: bool) -> float:
    """Return the end of a discrete distribution's support, from the last value of its table."""
    return bound if math.isinf(bound) else value + int(bound - value) * is_cut


def _checked_kernel(ppf: Kernel, low: float, high: float) -> Kernel:
    @kernel
    @unique("ppf")
    def draw(u: Uniform) -> tuple[float, int]:
        x = ppf(interior(u))
        fine = (x >= low) & (x <= high)
        return pick(fine, x, interior(u)), pick(fine, ACCEPTED, FAULT)

    return draw
