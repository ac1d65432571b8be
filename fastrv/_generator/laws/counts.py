"""The laws of counts."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastrv._drivers.task import Array
from fastrv._generator.arguments import Size, Wholes
from fastrv._generator.core import Core
from fastrv._methods.binomial import BERNOULLI, BINOMIAL
from fastrv._methods.geometric import GEOMETRIC, LOGSERIES, ZIPF
from fastrv._methods.hypergeometric import HYPERGEOMETRIC
from fastrv._methods.poisson import NEGATIVE_BINOMIAL, POISSON


class CountsLaws(Core):
    def bernoulli(
        self,
        p: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """1 with probability `p`, and otherwise 0. `dtype=bool` works too."""
        return self._draw(BERNOULLI, (p,), size, method, dtype, out)

    def binomial(
        self,
        n: ArrayLike,
        p: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """Successes in n trials. Methods: "auto"; "convolution", for n up to 100,000."""
        return self._draw(BINOMIAL, (n, p), size, method, dtype, out)

    def poisson(
        self,
        lam: ArrayLike = 1.0,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """Poisson with mean `lam`.

        Exact methods: "auto"; "inversion" and "product", for means up to 100,000.

        Approximate method: "approx_normal", a rounded normal. The largest error of its cdf is
        1.5e-2 at a mean of 20, and falls as 1 / sqrt(lam).
        """
        return self._draw(POISSON, (lam,), size, method, dtype, out)

    def negative_binomial(
        self,
        n: ArrayLike,
        p: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """Failures before the n-th success.

        Methods: "auto"; "convolution", a sum of geometrics, for whole n up to 100,000.
        """
        return self._draw(NEGATIVE_BINOMIAL, (n, p), size, method, dtype, out)

    def geometric(
        self,
        p: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """Trials up to the first success, from 1; it saturates at the largest int64.

        Methods: "inversion"; "trials", for p of at least 1e-5.
        """
        return self._draw(GEOMETRIC, (p,), size, method, dtype, out)

    def hypergeometric(
        self,
        ngood: ArrayLike,
        nbad: ArrayLike,
        nsample: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """Good items among `nsample` that are drawn without replacement."""
        return self._draw(HYPERGEOMETRIC, (ngood, nbad, nsample), size, method, dtype, out)

    def logseries(
        self,
        p: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """The logarithmic series: P(k) is proportional to p**k / k."""
        return self._draw(LOGSERIES, (p,), size, method, dtype, out)

    def zipf(
        self,
        a: ArrayLike,
        size: Size = None,
        *,
        method: str | None = None,
        dtype: DTypeLike = np.int64,
        out: Array | None = None,
    ) -> Wholes:
        """Zipf: P(k) is proportional to k**-a, for k up to the largest int64, as in NumPy."""
        return self._draw(ZIPF, (a,), size, method, dtype, out)
