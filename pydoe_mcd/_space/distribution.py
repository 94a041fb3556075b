"""A SciPy distribution as a factor."""

from typing import Any

import numpy as np

from .._types import Bools, Floats
from .scales import Column, Factor, as_floats

_DISCRETE = {"rv_discrete", "DiscreteDistribution"}  # SciPy does not export the newer class
_TAIL = 1e-6  # values rarer than this are not sought out to avoid a repeated run


class Distribution(Factor):
    """Frozen or of the newer kind. A discrete one has listed values, or steps of 1."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        family = getattr(distribution, "dist", distribution)
        self._is_discrete = any(base.__name__ in _DISCRETE for base in type(family).__mro__)
        try:
            median = self._inverse(0.5)
        except TypeError:
            median = np.asarray(np.nan)
        if median.ndim or not np.isfinite(median):
            raise ValueError(
                "Distribution needs one valid value for each parameter, such as "
                "scipy.stats.loguniform(1e-4, 1e-1)."
            )
        if self._is_discrete and abs(median) > 2**53:
            raise ValueError(
                "Distribution lies past 2**53, where SciPy's quantiles are not exact. "
                "Shift it towards 0."
            )
        self._median = float(median)
        self._listed: Floats | None = None
        if hasattr(family, "xk"):
            self._listed = family.xk + float(distribution.support()[0] - family.xk[0])

    def _inverse(self, unit: Floats | float) -> Floats:
        inverse = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        with np.errstate(all="ignore"):
            return np.asarray(inverse(unit), np.float64)

    def _bounds(self) -> tuple[float, float]:
        has_support = hasattr(self.distribution, "support")
        return self.distribution.support() if has_support else (-np.inf, np.inf)

    @property
    def _indices(self) -> range | None:
        if not self._is_discrete:
            return None
        ends = np.array(self._bounds(), float)
        if not np.isfinite(ends).all():
            ends = np.where(np.isfinite(ends), ends, self._inverse(np.array([_TAIL, 1 - _TAIL])))
        first, last = self._nearest(ends).tolist()
        return range(first, last + 1)

    def _nearest(self, values: Floats) -> Column:
        if self._listed is None:
            return np.round(values - self._median).clip(-(2**61), 2**61).astype(np.int64)
        return np.searchsorted((self._listed[1:] + self._listed[:-1]) / 2, values)

    def _at(self, unit: Floats) -> Column:
        values = np.clip(self._inverse(unit), *self._bounds())  # rounding can step past a bound
        if not np.isfinite(values).all() or (self._is_discrete and (np.abs(values) > 2**61).any()):
            raise ValueError("Distribution has quantiles that are not finite. Truncate it.")
        return self._nearest(values) if self._is_discrete else values

    def _below(self, inner: Column) -> Floats:
        if not self._is_discrete:
            return np.asarray(self.distribution.cdf(inner), np.float64)
        if self._listed is None:
            return np.asarray(self.distribution.cdf(self._median + inner - 1), np.float64)
        return np.append(0, self.distribution.cdf(self._listed))[inner]

    def _values(self, inner: Column) -> Column:
        if not self._is_discrete:
            return inner
        if self._listed is None:
            return inner + (int(self._median) if self._median.is_integer() else self._median)
        return (self._listed if (self._listed % 1).any() else self._listed.astype(np.int64))[inner]

    def _find(self, values: Column) -> tuple[Column, Bools]:
        numbers, (low, high) = as_floats(values), self._bounds()
        is_inside = np.isfinite(numbers) & (low <= numbers) & (numbers <= high)
        if not self._is_discrete:
            return numbers, is_inside
        indices = self._nearest(np.where(is_inside, numbers, self._median))
        return indices, is_inside & np.isclose(self._values(indices), numbers, 1e-14, 1e-12)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self.distribution is other.distribution

    def __hash__(self) -> int:
        return id(self.distribution)

    def __repr__(self) -> str:
        own = self.distribution
        if not hasattr(own, "dist"):
            return repr(own)
        parameters = [*map(repr, own.args), *(f"{k}={v!r}" for k, v in own.kwds.items())]
        return f"{own.dist.name}({', '.join(parameters)})"
