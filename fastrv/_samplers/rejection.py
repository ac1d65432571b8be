"""`Rejection` and `AdaptiveRejection`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._densities import search
from fastrv._densities.callables import Function, quantile_of, unique
from fastrv._densities.density import Density
from fastrv._densities.search import Domain
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._engine.bits import MAX_ATTEMPTS
from fastrv._engine.compile import Kernel, kernel
from fastrv._generator import arguments
from fastrv._generator.arguments import Size
from fastrv._generator.generator import Seed
from fastrv._math.primitives import pick
from fastrv._math.uniform import Uniform, lower
from fastrv._methods.spec import ACCEPTED, FAULT, REJECTED, WORD, Rejecting
from fastrv._samplers.base import Inverting, Sampler, uniforms
from fastrv._samplers.batches import later_words
from fastrv._samplers.envelopes import Envelope, Given, Rectangle, Steps
from fastrv._samplers.hull import Exponentiated, Hull
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.measurement import Measurement, count_trials

MAX_TRIALS = 10**6  # A position has 2**25 attempts, which then run out once in 10**14 draws.
_SLACK = 1 + 1e-10  # For an envelope that touches the density, and rounding on both sides.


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


class Rejector(Sampler):
    """A sampler that tries points under an envelope until one falls under the density."""

    _own_kernel = True
    domain: Domain
    expected_trials: float  # c = area(envelope) / area(pdf)

    def _set_up(self, pdf: Function | Exponentiated, area: float, envelope: Envelope) -> None:
        self._pdf, self._envelope = pdf, envelope
        self.expected_trials = max(envelope.area / area, 1.0)
        self._fields, self._method = envelope.fields, None
        self._first_chunk = max(int(2**12 / self.expected_trials), 1)
        if pdf.kernel and envelope.kernel:
            self._method = Rejecting(
                _trial(envelope.kernel, pdf.kernel, self.domain),
                (WORD, WORD),
                squeeze=envelope.guided and _squeeze(envelope.guided),
                loops=bool(envelope.guided),
            )

    def envelope(self, x: ArrayLike) -> Any:
        """Return the envelope's height at x."""
        return self._envelope.height(np.asarray(arguments.numbers("x", x), np.float64))[()]

    def trial(self, u: ArrayLike, v: ArrayLike) -> tuple[Any, Any]:
        """Return the point that the uniform `u` proposes, and whether `v` accepts it."""
        x, accepted = self._try(*np.broadcast_arrays(uniforms(u), uniforms(v, "v")))
        return x[()], accepted[()]

    def measure(self, size: Size = 100_000, *, rng: Seed = None) -> Measurement:
        """Make `size` draws, as `sample` would, and return their trial counts."""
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

    def _draw_batch(self, key: tuple[int, int], positions: Array, words: Any) -> tuple[Array, int]:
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


def _as_proposal(proposal: Any) -> Inverting:
    if isinstance(proposal, Inverting):
        return proposal
    if isinstance(proposal, Rejector):
        return Inversion(
            pdf=lambda x: proposal._pdf(np.asarray(x)),
            domain=proposal.domain,
            points=proposal._arguments["points"],
        )
    quantile = quantile_of(proposal) or proposal
    if not callable(quantile):
        raise TypeError(f"proposal must be a sampler or a quantile function, got {proposal!r}")
    return Inversion(ppf=quantile)


class Rejection(Rejector):
    """Draws from an unnormalised `pdf` on `domain` by acceptance-rejection.

    The envelope t is a rectangle of height `bound`; or the function `envelope`, with a `proposal`
    (a sampler or a quantile function) whose density is t / area(t); or, with neither, a tight
    staircase that is built for you. It is checked now and at every point evaluated later.

    `points` are hints: places of narrow peaks or poles. An expected trial count above
    `max_trials`, which can be raised to 1e6, is refused.
    """

    __module__ = "fastrv"

    def __init__(
        self,
        pdf: Callable[..., Any],
        domain: tuple[float, float],
        bound: float | None = None,
        *,
        envelope: Callable[..., Any] | None = None,
        proposal: Any = None,
        points: ArrayLike | None = None,
        max_trials: float = 10_000,
    ) -> None:
        if (envelope is None) != (proposal is None):
            raise ValueError("give envelope and proposal together")
        if bound is not None and envelope is not None:
            raise ValueError("give either bound, or envelope and proposal")
        limit = min(arguments.real_number("max_trials", max_trials, 1, np.inf), MAX_TRIALS)
        self.domain = search.checked_domain(domain)
        hints = search.checked_points(points, self.domain)
        self._arguments = {"pdf": pdf, "domain": self.domain, "bound": bound, "points": hints}
        self._arguments |= {"envelope": envelope, "proposal": proposal, "max_trials": max_trials}
        cover: Envelope | None = None
        if bound is not None:
            cover = Rectangle(
                self.domain, arguments.real_number("bound", bound, arguments.POSITIVE)
            )
        function = Function("pdf", pdf)
        density = Density(function, self.domain, hints)
        if envelope is not None:
            cover = Given(
                Function("envelope", envelope), _as_proposal(proposal), self.domain, hints
            )
        self._set_up(function, density.area, cover or Steps(density))
        if cover:
            self._check(density)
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
    """Draws from a log-concave density, given its unnormalised logarithm; others are refused.

    The envelope adapts during set-up and then stays fixed, so a draw does not depend on earlier
    ones. It is scaled to a density whose peak is 1. `points` are hints to where the mass is.
    """

    __module__ = "fastrv"

    def __init__(
        self,
        logpdf: Callable[..., Any],
        domain: tuple[float, float],
        *,
        points: ArrayLike | None = None,
    ) -> None:
        self.domain = search.checked_domain(domain)
        hints = search.checked_points(points, self.domain)
        function = Function("logpdf", logpdf)
        hull = Hull(function, self.domain, hints)
        self._arguments = {"logpdf": logpdf, "domain": self.domain, "points": hints}
        pdf = Exponentiated(function, hull.peak)
        self._set_up(pdf, hull.area_under(pdf), hull)
