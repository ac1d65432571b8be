"""Pictures of samplers. matplotlib is an optional extra."""

import contextlib
from typing import Any

import numpy as np

from fastrv._drivers.task import Array
from fastrv._generator import arguments
from fastrv._generator.generator import Generator

_DRAWS, _DENSITY, _REJECTED, _ENVELOPE = "#4c9bd1", "#16324f", "#e08a3c", "#b3401f"
_MAX_BARS = 60


def plot(sampler: Any, size: int | None, rng: Generator, ax: Any) -> Any:
    rejects = hasattr(sampler, "trial")
    size = arguments.whole_number(
        "size", (2000 if rejects else 100_000) if size is None else size, 1
    )
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise ImportError("plot() needs matplotlib: install fastrv's 'plot' extra") from None
        ax = pyplot.subplots(layout="constrained")[1]
    if rejects:
        _trials(sampler, size, rng, ax)
    elif hasattr(sampler, "probabilities") and sampler.values.size <= _MAX_BARS:
        _bars(sampler, size, rng, ax)
    else:
        _histogram(sampler, size, rng, ax)
    ax.legend(frameon=False, loc="upper center", ncols=2)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _window(x: Array) -> tuple[float, float]:
    """Return the range of x, less heavy tails that would squash the picture."""
    low, high = np.quantile(x, [0.05, 0.95])
    low, high = max(x.min(), 2 * low - high), min(x.max(), 2 * high - low)
    return (low, high) if low < high else (low - 0.5, high + 0.5)


def _trials(sampler: Any, size: int, rng: Generator, ax: Any) -> None:
    u, v = rng.random((2, size))
    x, accepted = sampler.trial(u, v)
    y, grid = v * sampler.envelope(x), np.linspace(*_window(x), 2000)
    grid = grid[(grid >= sampler.domain[0]) & (grid <= sampler.domain[1])]
    ax.scatter(x[accepted], y[accepted], 5, _DRAWS, linewidths=0, label="accepted")
    ax.scatter(x[~accepted], y[~accepted], 5, _REJECTED, linewidths=0, label="rejected")
    ax.plot(grid, sampler.envelope(grid), color=_ENVELOPE, label="envelope")
    ax.plot(grid, sampler._pdf(grid), color=_DENSITY, label="density")
    title = f"{accepted.mean():.1%} accepted; 1/c = {1 / sampler.expected_trials:.1%}"
    top = 1.4 * np.quantile(sampler.envelope(x), 0.9)
    ax.set(title=title, xlabel="x", xlim=_window(x), ylim=(0, top))


def _bars(sampler: Any, size: int, rng: Generator, ax: Any) -> None:
    places = np.arange(sampler.values.size)
    drawn = sampler._invert(rng.random(size))
    ax.bar(places, np.bincount(drawn, minlength=places.size) / size, color=_DRAWS, label="draws")
    ax.plot(places, sampler.probabilities, "o", color=_DENSITY, label="probability")
    ax.set_xticks(places, [str(value) for value in sampler.values])
    ax.set(title=f"{size} draws", ylabel="share", ylim=(0, 1.3 * sampler.probabilities.max()))


def _histogram(sampler: Any, size: int, rng: Generator, ax: Any) -> None:
    draws, u = sampler.sample(size, rng=rng), np.linspace(0, 1, 20_001)[1:-1]
    if draws.ndim > 1:
        raise TypeError("plot() needs a sampler of single values, not of vectors")
    if sampler._shape:
        raise TypeError("plot() needs a sampler whose parameters are scalars")
    quantiles, label = None, "x"
    with contextlib.suppress(AttributeError, TypeError):  # It has no ppf, or a component has none.
        quantiles = sampler.ppf(u)
    if draws.dtype.kind not in "iuf":
        draws, quantiles, label = sampler._invert(rng.random(size)), sampler._invert(u), "index"
    edges = np.linspace(*_window(draws.astype(float)), 81)
    heights = np.histogram(draws, edges)[0] / size / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color=_DRAWS, label="draws")
    grid = np.linspace(edges[0], edges[-1], 2000)
    density = sampler._density(grid)
    if density is None and quantiles is not None:  # Its mean over each bin, from the quantiles.
        grid = (edges[1:] + edges[:-1]) / 2
        density = np.histogram(quantiles, edges)[0] / u.size / np.diff(edges)
    if density is not None:
        ax.plot(grid, density, color=_DENSITY, label="density")
    ax.set(title=f"{size} draws", xlabel=label, ylim=(0, 1.3 * heights.max()))
