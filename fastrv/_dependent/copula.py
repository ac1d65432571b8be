"""`Copula`: correlated vectors with any marginals."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrv._densities.callables import quantile_of
from fastrv._dependent.correlation import checked_correlation, factor_of
from fastrv._dependent.matching import Staircase, normal_correlation
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._drivers.threads import run_rows
from fastrv._engine.compile import kernel
from fastrv._generator.arguments import Size
from fastrv._generator.batches import Vectors
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.multivariate import mix
from fastrv._generator.request import standard
from fastrv._math.gaussian import normal_cdf
from fastrv._math.primitives import at_least, at_most
from fastrv._methods.normal import GAUSSIAN
from fastrv._samplers.base import FLOAT, Inverting, Stored
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.tables import Discrete

_MAX_TABULATED = 10**5  # Values of a discrete scipy.stats distribution.


@kernel
def _level(z: float) -> float:
    return at_least(at_most(normal_cdf(z), 1 - 2.0**-53), 2.0**-64)


def _tabulated(distribution: Any) -> Inverting | None:
    """Return a table for a scipy.stats distribution, whose own ppf is slow, if one is precise."""
    if hasattr(getattr(distribution, "dist", distribution), "xk"):
        return None  # Its values need not be integers.
    if hasattr(distribution, "ppf") and hasattr(distribution, "pmf"):
        low, high = distribution.ppf([1e-16, 1 - 1e-16])
        if not high - low < _MAX_TABULATED:
            return None
        values = low + np.arange(high - low + 1)
        weights = distribution.pmf(values)
        return Discrete(values, weights) if abs(weights.sum() - 1) < 1e-10 else None
    table = Inversion(distribution)
    return table if table.u_error <= 2e-10 else None


def _quantiles(name: str, marginal: Any) -> Inverting:
    """Return a sampler with the marginal's law, whose ppf does not decrease."""
    if isinstance(marginal, Discrete):
        if marginal.values.dtype.kind not in "iubf":
            raise TypeError(f"{name} must have numbers as its values, not {marginal.values.dtype}")
        order = np.argsort(marginal.values, kind="stable")
        return Discrete(marginal.values[order], marginal.probabilities[order])
    if isinstance(marginal, Inverting):
        return marginal
    ppf = quantile_of(marginal)
    if not callable(ppf):
        raise TypeError(f"{name} must have a ppf method, but is a {type(marginal).__name__}")
    try:
        from_scipy = type(marginal).__module__.startswith("scipy.stats")
        table = _tabulated(marginal) if from_scipy else None
    except (ValueError, TypeError):
        table = None
    try:
        return table or Inversion(ppf=ppf)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


class Copula(Stored):
    """Vectors with the given `marginals`, anything with a `ppf`, and a given `correlation` matrix.

    `kind` is "pearson" or "spearman"; for ties, Spearman's correlation is that of mid-ranks. The
    dependence is a Gaussian copula, whose matrix `normal_correlation` is solved for pair by pair.
    Each vector takes one position for each component.
    """

    __module__ = "fastrv"

    def __init__(
        self, marginals: Iterable[Any], correlation: ArrayLike, kind: str = "pearson"
    ) -> None:
        if kind not in ("pearson", "spearman"):
            raise ValueError(f"kind must be 'pearson' or 'spearman', got {kind!r}")
        marginals, wanted = list(marginals), checked_correlation(correlation)
        if len(marginals) != len(wanted):
            raise ValueError(
                f"correlation is {wanted.shape}, but there are {len(marginals)} marginals"
            )
        self._arguments = {"marginals": marginals, "correlation": wanted, "kind": kind}
        self._quantiles: list[Inverting] = []
        stairs: dict[int, Staircase] = {}
        first = [
            next(i for i, m in enumerate(marginals) if m is marginal) for marginal in marginals
        ]
        for i, marginal in enumerate(marginals):
            name = f"marginals[{i}]"
            self._quantiles.append(
                self._quantiles[first[i]] if first[i] < i else _quantiles(name, marginal)
            )
            if np.count_nonzero(wanted[i]) > 1 and first[i] not in stairs:
                stairs[first[i]] = Staircase(name, self._quantiles[i].ppf, ranks=kind == "spearman")
        self.normal_correlation = solved = np.eye(len(wanted))
        for i, j in itertools.combinations(range(len(wanted)), 2):
            if wanted[i, j] and wanted[j, i]:
                pair = stairs[first[i]], stairs[first[j]], wanted[i, j], f"marginals {i} and {j}"
                solved[i, j] = solved[j, i] = normal_correlation(*pair)
        if (least := np.linalg.eigvalsh(solved)[0]) < -1e-5:
            raise ValueError(
                "correlation is attainable pair by pair, but not jointly: the normal correlation "
                f"matrix would not be positive semidefinite (eigenvalue {least:.3g})"
            )
        self._factor = factor_of(solved)

    def sample(self, size: Size = None, *, rng: Seed = None, out: Array | None = None) -> Array:
        """Return float64 vectors, in an array of shape (*size, number of marginals)."""
        d = len(self._factor)
        result, generator = Vectors({}, d, size, FLOAT, out), default_rng(rng)
        foreign = any(quantiles._own_kernel for quantiles in self._quantiles)
        with generator._source.reserve(result.count * d) as (key, start):

            def work(first: int, stop: int) -> None:
                z = standard(GAUSSIAN, key, start + first * d, np.empty((stop - first, d)))
                block = result.block(first, stop, np.float64)
                mix(z, np.zeros(d), self._factor, block)
                levels = elementwise(_level, np.float64)(block.T)
                for j, quantiles in enumerate(self._quantiles):
                    block[:, j] = quantiles._draws_at(levels[j])
                result.store(first, block)

            run_rows(work, result.count, min(d, 8), 1 if foreign else generator.threads)
        return result.array
