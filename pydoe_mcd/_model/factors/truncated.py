"""A distribution cut to a range."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Floats

from .cell_means import cell_means
from .errors import BadValue

_MAX_VALUES = 2**16  # of a discrete distribution that is cut
_TAIL_SHARE = 1e-15  # of a discrete distribution, that an unbounded side may lose


@public
class Truncated:
    """A continuous distribution cut to a range, as ``low=`` and ``high=`` do in a factor table.

    Parameters
    ----------
    distribution : frozen SciPy distribution
        Such as ``scipy.stats.expon(scale=2)``.
    low, high : float, optional
        The least and the greatest value.

    Examples
    --------
    >>> from pydoe_mcd import Space, Truncated
    >>> from scipy import stats
    >>> runs = Space({"wait": Truncated(stats.expon(scale=2), high=3)}).sample(50, seed=0)
    >>> bool(runs.wait.max() < 3)
    True
    """

    def __init__(self, distribution: Any, low: float = -inf, high: float = inf) -> None:
        if not all(hasattr(distribution, name) for name in ("kwds", "pdf", "isf")):
            raise TypeError("Truncated takes a frozen continuous distribution of scipy.stats.")
        start, end = distribution.support()
        self.distribution = distribution
        self.low, self.high = float(max(low, start)), float(min(high, end))
        # Far up in the tail, only the share above a value keeps its digits.
        self._is_upper = bool(distribution.cdf(self.low) > 0.5)
        self._at_low, self._at_high = map(float, self._share(np.array([self.low, self.high])))
        if not (self.low < self.high and abs(self._at_high - self._at_low) > 0):
            raise BadValue("needs low below high, and some probability between.", "Truncated")

    def _share(self, values: Floats) -> Floats:
        return self.distribution.sf(values) if self._is_upper else self.distribution.cdf(values)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def ppf(self, unit: ArrayLike) -> Floats:
        inverse = self.distribution.isf if self._is_upper else self.distribution.ppf
        shares = self._at_low + np.asarray(unit) * (self._at_high - self._at_low)
        return np.clip(inverse(shares), self.low, self.high)

    def isf(self, tail: ArrayLike) -> Floats:
        if self.high < inf:
            return self.ppf(1 - np.asarray(tail))
        return self.distribution.isf(np.asarray(tail) * self.distribution.sf(self.low))

    def cdf(self, values: ArrayLike) -> Floats:
        shares = self._share(np.clip(np.asarray(values, float), self.low, self.high))
        return (shares - self._at_low) / (self._at_high - self._at_low)

    def mean(self) -> float:
        cells = 64
        return float(cell_means(self.ppf, self.isf, np.arange(cells), cells).mean())

    def __repr__(self) -> str:
        frozen = self.distribution
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        arguments = ", ".join(f"{name}={float(given[name])!r}" for name in names)
        return f"Truncated({frozen.dist.name}({arguments}), {self.low!r}, {self.high!r})"


def truncated(distribution: Any, low: float, high: float) -> Any:
    """Return a frozen distribution cut to a range. A discrete one becomes a list of its values."""
    from scipy import stats

    start, end = distribution.support()
    if low <= start and end <= high:
        return distribution
    if hasattr(distribution, "pdf"):
        return Truncated(distribution, low, high)
    first = distribution.ppf(_TAIL_SHARE)
    first += np.ceil(max(low - first, 0))
    last = min(high if high < inf else distribution.isf(_TAIL_SHARE), end)
    if not 0 <= last - first < _MAX_VALUES:
        raise BadValue(f"needs from 1 to {_MAX_VALUES:,} values between low and high.")
    values = first + np.arange(int(last - first) + 1)
    shares = distribution.pmf(values)
    if not shares.sum() > 0:
        raise BadValue("needs some probability between low and high.")
    return stats.rv_discrete(values=(values, shares / shares.sum()))
