"""`Copula`: correlated vectors with any marginals."""

from __future__ import annotations

import itertools
import numbers
import warnings
from collections.abc import Iterable
from decimal import Decimal
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from fastrv._compiler.compile import kernel
from fastrv._compiler.primitives import at_least, at_most, pick
from fastrv._densities import laws, progress
from fastrv._densities.laws import Distribution
from fastrv._drivers.elementwise import elementwise
from fastrv._drivers.task import Array
from fastrv._drivers.threads import run_rows
from fastrv._generator import data
from fastrv._generator.arguments import Doubles, Size
from fastrv._generator.batches import Vectors
from fastrv._generator.generator import Seed, default_rng
from fastrv._generator.multivariate import mix
from fastrv._generator.request import standard
from fastrv._math.gaussian import normal_cdf, normal_quantile
from fastrv._methods.normal import GAUSSIAN
from fastrv._samplers.base import FLOAT, Inverting
from fastrv._samplers.correlation import checked_correlation, factor_of, triangular
from fastrv._samplers.inversion import Inversion
from fastrv._samplers.matching import Staircase, normal_correlation
from fastrv._samplers.storage import State, Stored
from fastrv._samplers.tables import Discrete

_U_ERROR = 2e-10  # Of a table that stands in for a marginal.
_VAST = 2.0**50


@kernel
def _level(z: float) -> float:
    return at_least(at_most(normal_cdf(z), 1 - 2.0**-53), 2.0**-64)


@kernel
def _normal(u: float) -> float:
    """An end gives a vast number in place of an infinite one, so that sums of them are numbers."""
    return at_least(at_most(normal_quantile(u, 1 - u), _VAST), -_VAST)


@kernel
def _level_or_end(z: float) -> float:
    return pick(abs(z) < 1e3, at_least(at_most(normal_cdf(z), 1 - 2.0**-53), 5e-324), 1.0 * (z > 0))


def _has_sound_ppf(law: Distribution) -> bool:
    try:
        with laws.quietly():
            Staircase("", cast(laws.Method, laws.quantile_of(law)), ranks=True)
    except (ArithmeticError, ValueError):
        return False
    return True


def _tabulated(law: Distribution) -> Inverting | None:
    """Return a table for a scipy.stats law, unless its own ppf, though slow, is more precise."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = Inversion(law)
    except (ValueError, TypeError):
        if laws.lacks(law, "ppf") or laws.is_discrete(law):
            raise
        return None
    if table.u_error > _U_ERROR and not laws.lacks(law, "ppf") and _has_sound_ppf(law):
        return None
    for warning in caught if table.u_error > _U_ERROR else ():
        warnings.warn(warning.message, stacklevel=5)
    return table


def _quantiles(name: str, marginal: object) -> Inverting:
    """Return a sampler with the marginal's law, whose ppf does not decrease."""
    if isinstance(marginal, Discrete):
        values = marginal.values
        if values.dtype.kind not in "iubf":
            if not all(isinstance(value, numbers.Real | Decimal) for value in values):
                raise TypeError(f"{name} must have numbers as its values, not {values.dtype}")
            values = values.astype(float)
        order = np.argsort(values, kind="stable")
        return Discrete(values[order], marginal.probabilities[order])
    if isinstance(marginal, Inverting):
        return marginal
    ppf = laws.quantile_of(marginal)
    if not callable(ppf):
        raise TypeError(f"{name} must have a ppf method, but is a {type(marginal).__name__}")
    # A subclass that is not frozen, and has a ppf of its own, is drawn through that.
    own = not type(marginal).__module__.startswith("scipy.stats") and not laws.lacks(
        marginal, "ppf"
    )
    try:
        table = (
            _tabulated(laws.checked(marginal)) if laws.is_from_scipy(marginal) and not own else None
        )
        return table or Inversion(ppf=ppf)
    except (ValueError, TypeError) as error:
        raise (ValueError if isinstance(error, ValueError) else TypeError)(
            f"{name}: {error}"
        ) from error


class Copula(Stored):
    """Draws vectors with any marginals and a given correlation matrix.

    A vector is ``ppf[j](Phi(z[j]))`` for correlated normals z, whose matrix is solved for pair by
    pair.

    Parameters
    ----------
    marginals : iterable
        For each component, anything with a `ppf`: a scipy.stats law or a sampler, discrete or not.
    correlation : array_like, shape (d, d)
        Symmetric and positive semidefinite, with ones on its diagonal.
    kind : {"pearson", "spearman"}, optional
        Which correlation that is. With ties, Spearman's is that of mid-ranks.

    Attributes
    ----------
    normal_correlation : ndarray
        The matrix of the normals.

    Raises
    ------
    ValueError
        If the matrix is illegal, or the marginals cannot reach it.

    Examples
    --------
    >>> from scipy import stats
    >>> copula = fastrv.Copula([stats.expon(), stats.poisson(3)], [[1, 0.6], [0.6, 1]])
    >>> copula.normal_correlation.round(2)
    array([[1.  , 0.65],
           [0.65, 1.  ]])
    """

    __module__ = "fastrv"
    normal_correlation: Doubles
    _quantiles: list[Inverting]
    _factor: Array

    def __init__(
        self, marginals: Iterable[object], correlation: ArrayLike, kind: str = "pearson"
    ) -> None:
        if kind not in ("pearson", "spearman"):
            raise ValueError(f"kind must be 'pearson' or 'spearman', got {kind!r}")
        marginals = list(cast(Iterable[object], data.listed("marginals", marginals)))
        wanted = checked_correlation(correlation)
        if len(marginals) != len(wanted):
            raise ValueError(
                f"correlation is {wanted.shape}, but there are {len(marginals)} marginals"
            )
        with progress.shown("Copula"):
            self._solve(marginals, wanted, kind)

    def _solve(self, marginals: list[object], wanted: Array, kind: str) -> None:
        self._quantiles = []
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
                progress.advance(1)
        if (least := np.linalg.eigvalsh(solved)[0]) < -1e-5:
            raise ValueError(
                "correlation is attainable pair by pair, but not jointly: the normal correlation "
                f"matrix would not be positive semidefinite (eigenvalue {least:.3g})"
            )
        self._factor = factor_of(solved)

    def _state(self) -> State:
        return {
            "marginals": self._quantiles,
            "normal_correlation": self.normal_correlation,
            "factor": self._factor,
        }

    def _restore(self, state: State) -> None:
        self._quantiles, self.normal_correlation = state["marginals"], state["normal_correlation"]
        self._factor = data.reals("factor", state["factor"]).reshape(
            len(self._quantiles), len(self._quantiles)
        )

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = super().__deepcopy__(memo)
        twin.normal_correlation = self.normal_correlation.copy()
        return twin

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(map(repr, self._quantiles))}>"

    def sample(self, size: Size = None, *, rng: Seed = None, out: Array | None = None) -> Doubles:
        """Draw vectors, with one position for each component.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result, less its last axis. By default there is one vector.
        rng : fastrv.Generator or seed, optional
            Whatever `default_rng` takes. By default, fresh entropy.
        out : ndarray, optional
            A contiguous array of float64, to fill and return.

        Returns
        -------
        ndarray
            Of shape ``(*size, d)``.

        Raises
        ------
        ValueError
            If `size` or `out` is illegal.

        Examples
        --------
        >>> from scipy import stats
        >>> copula = fastrv.Copula([stats.expon(), stats.poisson(3)], [[1, 0.6], [0.6, 1]])
        >>> np.corrcoef(copula.sample(10**5, rng=1).T).round(1)
        array([[1. , 0.6],
               [0.6, 1. ]])
        """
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

    def ppf(self, u: ArrayLike) -> Doubles:
        """Return the vector for each point of independent uniforms, such as Sobol's.

        The first number of a point is the quantile of the first component. Each later one is that
        of its own component, given those before.

        Parameters
        ----------
        u : array_like, shape (..., d)
            In [0, 1]. A 0 or a 1 sends each component that depends on it to an end of its support,
            which may be infinite.

        Returns
        -------
        ndarray
            Of the shape of `u`.

        Raises
        ------
        ValueError
            If `u` is outside [0, 1], or NaN, or has the wrong width.

        Examples
        --------
        >>> from scipy import stats
        >>> copula = fastrv.Copula([stats.expon(), stats.poisson(3)], [[1, 0.6], [0.6, 1]])
        >>> copula.ppf([[0.5, 0.5], [0.99, 0.5], [0, 0]]).round(3)
        array([[0.693, 3.   ],
               [4.605, 6.   ],
               [0.   , 0.   ]])
        """
        d, points = len(self._factor), data.probabilities(u)
        if points.shape[-1:] != (d,):
            raise ValueError(
                f"the last axis of u must have length {d}, one for each marginal, got shape "
                f"{points.shape}"
            )
        rows, result = points.reshape(-1, d), Vectors({}, d, points.shape[:-1], FLOAT, None)
        factor = triangular(self._factor)
        is_alone = (factor == np.eye(d)).all(1)  # Its uniform needs no round trip.

        def work(first: int, stop: int) -> None:
            given, block = (
                np.asarray(rows[first:stop], float),
                result.block(first, stop, np.float64),
            )
            mix(elementwise(_normal, np.float64)(given), np.zeros(d), factor, block)
            levels = elementwise(_level_or_end, np.float64)(block.T)
            levels[is_alone] = given.T[is_alone]
            for j, quantiles in enumerate(self._quantiles):
                block[:, j] = quantiles._values_at(levels[j])

        run_rows(work, result.count, min(d, 8), 1)
        return result.array
