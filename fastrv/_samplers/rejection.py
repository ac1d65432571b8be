"""`Rejection` and `AdaptiveRejection`."""

from __future__ import annotations

import warnings
from typing import cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrv._densities import progress
from fastrv._densities.density import Density, integrate
from fastrv._densities.distributions import quantile_of
from fastrv._densities.function import Function, Way, set_up
from fastrv._densities.scipys_own import as_scipys
from fastrv._densities.search import Domain, Search, checked_domain, checked_points, is_quick
from fastrv._densities.snapshot import Callback
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._engine.bits import MAX_ATTEMPTS
from fastrv._generator import arguments, data
from fastrv._generator.arguments import Doubles, Size
from fastrv._generator.data import Numbers, uniforms
from fastrv._generator.generator import Seed
from fastrv._math.uniform import Uniform, lower
from fastrv._methods.spec import ACCEPTED, FAULT, REJECTED, WORD, Rejecting
from fastrv._runtime.intrinsics import pick
from fastrv._runtime.kernels import Kernel, kernel, unique
from fastrv._samplers.base import Inverting, Sampler
from fastrv._samplers.batches import later_words
from fastrv._samplers.envelopes import Envelope, Given, Rectangle, Steps
from fastrv._samplers.hull import Exponentiated, Hull, HullSearch
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.marginals import check_single
from fastrv._samplers.measurement import Measurement, count_trials
from fastrv._samplers.storage import State

MAX_TRIALS = 10**6  # A position has 2**25 attempts, which then run out once in 10**14 draws.
_SLACK = 1 + 1e-10  # For an envelope that touches the density, and rounding on both sides.

_ENVELOPES: dict[str, type[Envelope]] = {
    "rectangle": Rectangle,
    "steps": Steps,
    "given": Given,
    "hull": Hull,
}


class EnvelopeError(ValueError):
    """The density rose above its envelope, so draws would not follow it."""

    __module__ = "fastrv"


@kernel
def _judge(v: Uniform, f: float, height: float, share: float) -> int:
    """Return the verdict on a point where the density is f. No height means outside the domain."""
    sound = (f <= height * _SLACK + 1e-300) & (f >= height * share)
    verdict = pick((lower(v) * height <= f) & (f > 0), ACCEPTED, REJECTED)
    return pick(share == 1, ACCEPTED, pick(sound, verdict, FAULT))


def _trial(propose: Kernel, pdf: Kernel, domain: Domain) -> Kernel:
    low, high = domain

    @kernel
    @unique("trial")
    def trial(u: Uniform, v: Uniform, *fields: int) -> tuple[float, int]:
        x, height, share = propose(u, *fields)
        return x, REJECTED if (x < low) | (x > high) else _judge(v, pdf(x), height, share)

    return trial


def _squeeze(guided: Kernel) -> Kernel:
    @kernel
    @unique("squeeze")
    def squeeze(u: Uniform, v: Uniform, *fields: int) -> tuple[float, bool]:
        (x, _, share), sure = guided(u, *fields)
        return x, sure & (lower(v) < share)

    return squeeze


class Rejector(Sampler[float, np.float64]):
    """A sampler that tries points under an envelope until one falls under the density."""

    domain: Domain
    expected_trials: float  # c = area(envelope) / area(pdf)
    _hints: Array
    _quick: bool
    _peak: float | None  # Of the function, if that is a log density.
    _pdf: Function | Exponentiated
    _envelope: Envelope

    def _read_search(self, domain: Domain, points: Numbers | None, search: Search) -> None:
        self.domain = checked_domain(domain)
        self._hints, self._quick = checked_points(points, self.domain), is_quick(search)

    def _set_up(
        self, function: Function, peak: float | None, envelope: Envelope, trials: float
    ) -> None:
        self._pdf = pdf = function if peak is None else Exponentiated(function, peak)
        self._peak, self._envelope, self.expected_trials = peak, envelope, max(trials, 1.0)
        self._fields, self._functions = envelope.fields, (function, *envelope.functions)
        method = None
        if pdf.kernel and envelope.kernel:
            method = Rejecting(
                _trial(envelope.kernel, pdf.kernel, self.domain),
                (WORD, WORD),
                squeeze=envelope.guided and _squeeze(envelope.guided),
                loops=bool(envelope.guided),
            )
        self._run_by(method, self.expected_trials)

    def _state(self) -> State:
        return {
            "domain": self.domain,
            "points": self._hints,
            "search": "quick" if self._quick else "full",
            "function": self._functions[0].store(),
            "peak": self._peak,
            "envelope": self._envelope.state(),
            "expected_trials": self.expected_trials,
        }

    def _restore(self, state: State) -> None:
        self._read_search(state["domain"], state["points"], state["search"])
        function, parts = Function.load(state["function"]), dict(state["envelope"])
        if "envelope" in parts:
            parts["envelope"] = Function.load(parts["envelope"])
        envelope = _ENVELOPES[parts.pop("kind")](**parts)
        self._set_up(function, state["peak"], envelope, state["expected_trials"])

    def __repr__(self) -> str:
        ways = (f"{f.name} {f.way if self._in_python else Way.COMPILED}" for f in self._functions)
        head = f"<{type(self).__name__} on {self.domain}"
        return f"{head}: c = {self.expected_trials:.6g}, {', '.join(ways)}>"

    @overload
    def envelope(self, x: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def envelope(self, x: ArrayLike) -> Doubles: ...
    def envelope(self, x: ArrayLike) -> float | Doubles:
        """Return the envelope's height.

        Parameters
        ----------
        x : float or array_like
            Where.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> sampler = fastrv.Rejection(lambda x: 2 * x, (0, 1), bound=2)
        >>> sampler.envelope([0.1, 0.9])
        array([2., 2.])
        """
        return self._envelope.height(data.reals("x", x))[()]

    @overload
    def trial(self, u: float, v: float) -> tuple[float, np.bool]: ...  # type: ignore[overload-overlap]
    @overload
    def trial(self, u: ArrayLike, v: ArrayLike) -> tuple[Doubles, NDArray[np.bool]]: ...
    def trial(
        self, u: ArrayLike, v: ArrayLike
    ) -> tuple[float | Doubles, np.bool | NDArray[np.bool]]:
        """Run one trial on uniforms that you bring.

        Parameters
        ----------
        u : float or array_like
            In [0, 1]. It proposes the point.
        v : float or array_like
            In [0, 1]. The point is accepted if v times the envelope is at most the density.

        Returns
        -------
        x : float or ndarray
        accepted : bool or ndarray

        Raises
        ------
        ValueError
            If a uniform is outside [0, 1].
        EnvelopeError
            If the density is above the envelope at x.

        Examples
        --------
        >>> sampler = fastrv.Rejection(lambda x: 2 * x, (0, 1), bound=2)
        >>> sampler.trial([0.25, 0.75], 0.5)
        (array([0.25, 0.75]), array([False,  True]))
        """
        x, accepted = self._try(*np.broadcast_arrays(uniforms(u), uniforms(v, "v")))
        return x[()], accepted[()]

    def measure(self, size: Size = 100_000, *, rng: Seed = None) -> Measurement:
        """Make draws as `sample` would, and count their trials.

        Parameters
        ----------
        size : int, optional
            How many draws, at least 1; 100,000 by default.
        rng : fastrv.Generator or seed, optional
            Whatever `default_rng` takes. By default, fresh entropy.

        Returns
        -------
        Measurement

        Raises
        ------
        ValueError
            If `size` is below 1.

        Examples
        --------
        >>> sampler = fastrv.Rejection(lambda x: 2 * x, (0, 1), bound=2)
        >>> round(sampler.measure(rng=1).acceptance_rate, 2)
        0.5
        """
        return count_trials(self._task(arguments.shape_of(size)), rng, self.expected_trials)

    def _try(self, u: Array, v: Array) -> tuple[Array, Array]:
        x, height, share = self._envelope.propose(u)
        inside = ~((x < self.domain[0]) | (x > self.domain[1]))
        # Where the squeeze accepts, any density between it and the envelope gives the same verdict.
        f, unsure = np.array(height), inside & (elementwise(_level, np.float64)(v) >= share)
        f[unsure] = self._pdf(x[unsure])
        verdicts = np.where(inside, elementwise(_judge, np.uint8)(v, f, height, share), REJECTED)
        if (verdicts == FAULT).any():
            raise self._fault(x[verdicts == FAULT][0])
        return x, np.asarray(verdicts == ACCEPTED)

    def _draw_batch(
        self, key: tuple[int, int], positions: Array, words: Array
    ) -> tuple[Array, int]:
        values, accepted = self._try(*words)
        pending, attempt, retries = np.flatnonzero(~accepted), 1, 0
        while pending.size:
            # With few left, several attempts of each go in one call; the first success counts.
            rounds = max(min(4096 // pending.size, round(8 * self.expected_trials)), 1)
            if attempt + rounds > MAX_ATTEMPTS:
                raise ValueError("a draw was rejected 2**25 times: the acceptance rate is hopeless")
            attempts = np.arange(attempt, attempt + rounds)
            x, accepted = self._try(*later_words(key, positions[pending, None], attempts))
            first, done = accepted.argmax(1), accepted.any(1)
            values[pending] = x[np.arange(pending.size), first]
            retries += int(np.where(done, first + 1, rounds).sum())
            pending, attempt = pending[~done], attempt + rounds
        return values, retries

    def _inverted(self) -> Inverting:
        return Inversion(
            pdf=lambda x: self._pdf(np.asarray(x)),
            domain=self.domain,
            points=self._hints,
            search="quick" if self._quick else "full",
        )

    def _fault(self, x: float) -> Exception:
        if x != x:
            return ValueError("proposal must give numbers, but it gave NaN")
        f, height = self._pdf(np.array([x]))[0], self.envelope(x)
        if not f >= 0:
            return self._pdf.explain(x, "finite and >= 0")
        if f <= height:
            return EnvelopeError(
                f"the density fell below its squeeze at x = {x}: f(x) = {f}{_HINT}"
            )
        hint = _HINT if isinstance(self._envelope, Steps) else ""
        return EnvelopeError(
            f"the density rose above its envelope at x = {x}: f(x) = {f} > t(x) = {height}{hint}"
        )


_HINT = "; if it has a narrow feature there, say so with points="


@kernel
def _level(v: Uniform) -> float:
    return lower(v)


def _as_proposal(proposal: object) -> Inverting:
    if isinstance(proposal, Sampler):
        check_single("proposal", proposal)
        return proposal._inverted()
    quantile = quantile_of(as_scipys(proposal)) or proposal
    if not callable(quantile):
        raise TypeError(f"proposal must be a sampler or a quantile function, got {proposal!r}")
    return Inversion(ppf=quantile)


class Rejection(Rejector):
    """Draws exactly from a density, by acceptance-rejection.

    The envelope is a rectangle, a function of yours or, by default, a tight staircase that is built
    for you. It is checked now, and at every point that is evaluated later.

    Parameters
    ----------
    pdf : callable
        The density, as a function of one float. It must be at least 0, and need not be normalised.
    domain : (float, float)
        The two ends, in order, which may be infinite.
    bound : float, optional
        The height of a rectangle, above 0, on a finite domain.
    envelope : callable, optional
        A function that is nowhere below `pdf`.
    proposal : sampler or callable, optional
        With `envelope`: a sampler or a quantile function for the density that is in proportion to
        it.
    points : sequence of floats, optional
        Hints: places of narrow peaks or poles, which a search could miss.
    search : {"full", "quick"}, optional
        "quick" evaluates the function under 30,000 times, and can miss more.
    max_trials : float, optional
        The largest c to accept, from 1 to 1e6; 10,000 by default.

    Attributes
    ----------
    expected_trials : float
        c, the area of the envelope over that of the density.

    Raises
    ------
    EnvelopeError
        If the density rises above the envelope, now or in a draw.
    ValueError
        If it is negative, NaN, zero everywhere or not integrable, or c is too large.

    Examples
    --------
    >>> sampler = fastrv.Rejection(lambda x: 60 * x**3 * (1 - x) ** 2, (0, 1), bound=2.0736)
    >>> sampler
    <Rejection on (0.0, 1.0): c = 2.0736, pdf compiled>
    >>> sampler.sample(4, rng=1).round(3)
    array([0.482, 0.444, 0.739, 0.529])
    """

    __module__ = "fastrv"

    def __init__(
        self,
        pdf: Callback,
        domain: tuple[float, float],
        bound: float | None = None,
        *,
        envelope: Callback | None = None,
        proposal: object = None,
        points: Numbers | None = None,
        max_trials: float = 10_000,
        search: Search = "full",
    ) -> None:
        if (envelope is None) != (proposal is None):
            raise ValueError("give envelope and proposal together")
        if bound is not None and envelope is not None:
            raise ValueError("give either bound, or envelope and proposal")
        limit = min(arguments.real_number("max_trials", max_trials, 1, np.inf), MAX_TRIALS)
        self._read_search(domain, points, search)
        cover: Envelope | None = None
        if bound is not None:
            cover = Rectangle(
                self.domain, arguments.real_number("bound", bound, arguments.POSITIVE)
            )
        with progress.shown("Rejection"):
            function = Function("pdf", pdf, self.domain)
            where = (self.domain, self._hints, self._quick)

            def build() -> tuple[Density, Envelope | None]:
                density = integrate(function, *where)
                return density, None if cover or envelope is not None else Steps.around(density)

            density, steps = set_up(build)
            function.freeze()
            if envelope is not None:
                cover = Given.checked(
                    Function("envelope", envelope, self.domain), _as_proposal(proposal), *where
                )
        chosen = cover or cast(Envelope, steps)
        self._set_up(function, None, chosen, chosen.area / density.area)
        if cover:
            self._check(density)
        if doubt := density.doubt(drawn=not cover):
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
        if self.expected_trials > limit:
            raise ValueError(
                f"the acceptance rate is hopeless: c = {self.expected_trials:.6g} trials a draw, "
                f"above max_trials = {limit:g}, which can be raised to {MAX_TRIALS:g}"
            )

    def _check(self, density: Density) -> None:
        x, f = density.resolved()
        with np.errstate(all="ignore"):
            excess = f / (self._envelope.height(x) * _SLACK + 1e-300)
        if not (excess <= 1).all():
            raise self._fault(x.flat[np.argmax(excess)])


class AdaptiveRejection(Rejector):
    """Draws exactly from a log-concave density, given its logarithm.

    The envelope adapts during set-up and then stays fixed, so a draw does not depend on earlier
    ones. It is scaled to a density whose peak is 1.

    Parameters
    ----------
    logpdf : callable
        The log of the density, up to a constant, as a concave function of one float.
    domain : (float, float)
        The two ends, in order, which may be infinite.
    points : sequence of floats, optional
        Hints: places where the mass is.
    search : {"full", "quick"}, optional
        "quick" evaluates the function under 30,000 times, and can miss more.

    Attributes
    ----------
    expected_trials : float
        c, the area of the envelope over that of the density.

    Raises
    ------
    ValueError
        If the function is not concave, is NaN, or has no finite area.

    Examples
    --------
    >>> sampler = fastrv.AdaptiveRejection(lambda x: -x * x / 2, (1, 9))
    >>> sampler.sample(4, rng=1).round(3)
    array([1.012, 2.717, 1.001, 1.442])
    """

    __module__ = "fastrv"

    def __init__(
        self,
        logpdf: Callback,
        domain: tuple[float, float],
        *,
        points: Numbers | None = None,
        search: Search = "full",
    ) -> None:
        self._read_search(domain, points, search)
        with progress.shown("AdaptiveRejection"):
            function = Function("logpdf", logpdf, self.domain)
            fit = set_up(lambda: HullSearch(function, self.domain, self._hints, self._quick))
            function.freeze()
            area = fit.area_under(Exponentiated(function, fit.peak))
        self._set_up(function, fit.peak, fit.hull, fit.hull.area / area)
