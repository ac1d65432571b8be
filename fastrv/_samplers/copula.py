"""`Copula`: correlated vectors with any marginals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from fastrv._densities import progress
from fastrv._drivers.task import Array, Key
from fastrv._drivers.threads import BLOCK_SIZE, run_rows
from fastrv._generator import arguments, data, labels
from fastrv._generator.arguments import Doubles
from fastrv._generator.batches import VectorOutput
from fastrv._generator.univariate_request import standard
from fastrv._methods.normal import GAUSSIAN
from fastrv._samplers import dependence
from fastrv._samplers.base import FLOAT, Inverting
from fastrv._samplers.correlation import checked_correlation, factor_of, ordered_factor, sines
from fastrv._samplers.marginals import quantiles
from fastrv._samplers.matching import matched
from fastrv._samplers.storage import State
from fastrv._samplers.vectors import VectorSampler


def _inverted(marginals: list[object]) -> list[Inverting]:
    """A marginal that is given twice is set up once."""
    found: dict[int, Inverting] = {}
    for i, marginal in enumerate(marginals):
        if id(marginal) not in found:
            found[id(marginal)] = quantiles(f"marginals[{i}]", marginal)
    return [found[id(marginal)] for marginal in marginals]


def _common_tau(family: str, wanted: Array) -> float:
    pairs = wanted[np.triu_indices(len(wanted), 1)] if len(wanted) > 1 else np.zeros(1)
    if np.ptp(pairs) > 1e-7:
        raise ValueError(
            f"correlation must be the same for every pair in the {family} family, but it runs from "
            f"{pairs.min():g} to {pairs.max():g}. The gaussian and t families take a whole matrix"
        )
    has_pairs = dependence.ARCHIMEDEAN[family].has_negative_pairs
    if pairs[0] < 0 and not (has_pairs and len(wanted) == 2):
        where = " with more than two marginals" if has_pairs else ""
        raise ValueError(
            f"correlation must be in [0, 1] for the {family} family{where}, got {pairs[0]:g}"
        )
    return float(pairs[0])


def _elliptical(marginals: list[Inverting], wanted: Array, kind: str) -> State:
    """Return the correlation matrix of the normals, and its factor."""
    if kind == "kendall":
        solved = sines(wanted)
    else:
        solved = matched(wanted, [x.ppf for x in marginals], "marginals", ranks=kind == "spearman")
    if (least := np.linalg.eigvalsh(solved)[0]) < -1e-5:
        raise ValueError(
            "correlation is attainable pair by pair, but not jointly: the normal correlation "
            f"matrix would not be positive semidefinite (eigenvalue {least:.3g})"
        )
    factor = ordered_factor(solved) if kind == "kendall" else factor_of(solved)
    return {"normal_correlation": solved, "factor": factor}


class Copula(VectorSampler):
    """Draws vectors with any marginals and a given correlation matrix.

    A vector is ``ppf[j](u[j])`` for dependent uniforms u. In the gaussian family those are
    ``Phi(z[j])`` for correlated normals z, whose matrix is solved for pair by pair.

    Parameters
    ----------
    marginals : iterable
        For each component, anything with a `ppf`: a scipy.stats distribution or a sampler, discrete
        or not.
    correlation : array_like, shape (d, d), or float
        Symmetric and positive semidefinite, with ones on its diagonal. A number holds for every
        pair.
    kind : {"pearson", "spearman", "kendall"}, optional
        Which correlation that is. With ties, Spearman's is that of mid-ranks, and Kendall's is that
        of the uniforms, before the marginals tie them.
    family : {"gaussian", "t", "clayton", "gumbel", "frank"}, optional
        All but the first need ``kind="kendall"``. Extremes come together in both tails of "t", in
        the lower tail of "clayton" and in the upper tail of "gumbel". The last three have one
        correlation for all pairs. It is at least 0, but for two marginals of "clayton" or "frank".
    df : float, optional
        The degrees of freedom of the t family, above 0.

    Attributes
    ----------
    normal_correlation : ndarray
        The matrix of the normals, in the gaussian and t families.
    theta : float
        The usual parameter of the other three.

    Raises
    ------
    ValueError
        If the matrix is illegal, or the marginals or the family cannot reach it.

    Examples
    --------
    >>> from scipy import stats
    >>> copula = fastrv.Copula([stats.expon(), stats.poisson(3)], [[1, 0.6], [0.6, 1]])
    >>> copula.normal_correlation.round(2)
    array([[1.  , 0.65],
           [0.65, 1.  ]])
    >>> fastrv.Copula([stats.expon()] * 3, 0.5, "kendall", family="gumbel").theta
    2.0
    """

    __module__ = "fastrv"
    normal_correlation: Doubles
    theta: float
    _quantiles: list[Inverting]
    _family: dependence.Family

    def __init__(
        self,
        marginals: Iterable[object],
        correlation: ArrayLike,
        kind: str = "pearson",
        *,
        family: str = "gaussian",
        df: float | None = None,
    ) -> None:
        arguments.one_of("kind", kind, ("pearson", "spearman", "kendall"))
        arguments.one_of("family", family, dependence.NAMES)
        if family != "gaussian" and kind != "kendall":
            raise ValueError(
                f"kind must be 'kendall' for the {family} family, got {kind!r}: only the gaussian "
                "family is matched to Pearson's or Spearman's correlation"
            )
        if (df is None) == (family == "t"):
            raise ValueError("df must be given for the t family, and for no other")
        state: dict[str, object] = {"family": family, "is_ordered": kind == "kendall"}
        if df is not None:
            state["df"] = arguments.real_number("df", df, arguments.POSITIVE, math.inf)
        labels.check({"marginals": marginals, "correlation": correlation}, square="correlation")
        marginals = list(cast(Iterable[object], data.listed("marginals", marginals)))
        wanted = checked_correlation(correlation, len(marginals))
        if len(marginals) != len(wanted):
            raise ValueError(
                f"correlation is {wanted.shape}, but there are {len(marginals)} marginals"
            )
        if family in dependence.ARCHIMEDEAN:
            state["tau"] = _common_tau(family, wanted)
        with progress.shown("Copula"):
            state["marginals"] = own = _inverted(marginals)
            if family not in dependence.ARCHIMEDEAN:
                state |= _elliptical(own, wanted, kind)
        self._restore(state)

    def _state(self) -> State:
        own = {"marginals": self._quantiles, "family": self._family.name, **self._family.state()}
        if isinstance(self._family, dependence.Gaussian):
            own["normal_correlation"] = self.normal_correlation
        return own

    def _restore(self, state: State) -> None:
        self._quantiles, name = state["marginals"], state.get("family", "gaussian")
        self._width = d = len(self._quantiles)
        self._is_foreign = any(each._own_kernel for each in self._quantiles)
        if name in dependence.ARCHIMEDEAN:
            self._family = family = dependence.ARCHIMEDEAN[name](state["tau"])
            self.theta = family.theta
            return
        self.normal_correlation = state["normal_correlation"]
        factor = data.reals("factor", state["factor"]).reshape(d, d)
        self._family = (
            dependence.Student(factor, state["df"])
            if name == "t"
            else dependence.Gaussian(factor, is_ordered=state.get("is_ordered", False))
        )

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        copied = super().__deepcopy__(memo)
        if isinstance(self._family, dependence.Gaussian):
            copied.normal_correlation = self.normal_correlation.copy()
        return copied

    def __repr__(self) -> str:
        family = "" if self._family.name == "gaussian" else f", {self._family.name},"
        return f"<{type(self).__name__}{family} of {', '.join(map(repr, self._quantiles))}>"

    @property
    def _block_rows(self) -> int:
        """BLAS rounds by the shape of its input, so that of long vectors must stay as it is."""
        return BLOCK_SIZE // (1 if self._width <= 4 else min(self._width, 8))

    def _make(self, key: Key, start: int, out: Array) -> None:
        z = standard(GAUSSIAN, key, start, out) if self._family.needs_normals else out
        self._place(dependence.Inputs(key, self._width, len(out), start), z, out)

    def _transform_at(self, key: Key, positions: Array, z: Array, out: Array) -> None:
        self._place(dependence.Inputs(key, self._width, len(out), ids=positions), z, out)

    def _place(self, inputs: dependence.Inputs, z: Array, out: Array) -> None:
        for j, levels in enumerate(self._family.levels(inputs, z)):
            out[:, j] = self._quantiles[j]._draws_at(levels)

    def ppf(self, u: ArrayLike) -> Doubles:
        """Return the vector for each point of independent uniforms, such as Sobol's.

        The first number of a point is the quantile of the first component. Each later one is that
        of its own component, given those before.

        Parameters
        ----------
        u : array_like, shape (..., d)
            In [0, 1]. A 0 or a 1 sends its component to an end of its support, which may be
            infinite. In the gaussian family, so it does each that depends on that one.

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
        d, points = self._width, data.probabilities(u)
        if points.shape[-1:] != (d,):
            raise ValueError(
                f"the last axis of u must have length {d}, one for each marginal, got shape "
                f"{points.shape}"
            )
        rows, result = points.reshape(-1, d), VectorOutput({}, d, points.shape[:-1], FLOAT, None)

        def work(first: int, stop: int) -> None:
            levels = self._family.conditional(np.asarray(rows[first:stop], float))
            for j, marginal in enumerate(self._quantiles):
                result.block(first, stop, np.float64)[:, j] = marginal._values_at(levels[j])

        run_rows(work, result.count, min(d, 8), 1)
        return result.array
