"""Read the lists, ranges and distributions that describe factors to `mcd_frame`."""

from collections.abc import Hashable, Iterable, KeysView, Mapping, Set
from decimal import Decimal
from itertools import islice
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import shown
from ._factors import Choices, Range, Scale, factor_error
from ._types import Floats

_MOST_CHOICES = 2**20
_DISCRETE = {"rv_discrete", "DiscreteDistribution"}  # SciPy does not export the newer class


def read_factor(name: Hashable, spec: Any) -> Choices | Scale:
    if hasattr(spec, "ppf") or hasattr(spec, "icdf"):
        return _Distribution(name, spec)
    if isinstance(spec, tuple) and len(spec) == 2 and all(map(_is_number, spec)):
        return Range(name, _as_float(name, spec[0]), _as_float(name, spec[1]))
    if isinstance(spec, Set) and not isinstance(spec, KeysView):
        raise TypeError(
            f"Factor {shown(name)} is a set, whose order can change from run to run. Use a list."
        )
    is_flat = not isinstance(spec, str | bytes | Mapping) and getattr(spec, "ndim", 1) == 1
    if not (is_flat and isinstance(spec, Iterable)):
        raise TypeError(
            f"Factor {shown(name)} must be a list of choices, a (low, high) tuple or a "
            f"one-dimensional SciPy distribution, got {shown(spec)}."
        )
    labels = list(islice(spec, _MOST_CHOICES + 1))
    if len(labels) > _MOST_CHOICES:
        raise factor_error(
            name, f"is limited to {_MOST_CHOICES:,} choices. Use scipy.stats.randint for so many."
        )
    return Choices(name, labels)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _as_float(name: Hashable, number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return inf
    except TypeError:  # NumPy counts a timedelta as an integer
        raise factor_error(name, f"needs plain numbers as bounds, got {shown(number)}.") from None


class _Distribution:
    """A SciPy distribution, frozen or of the newer kind."""

    def __init__(self, name: Hashable, distribution: Any) -> None:
        self._name, self._distribution = name, distribution
        family = type(getattr(distribution, "dist", distribution))
        self._is_discrete = any(base.__name__ in _DISCRETE for base in family.__mro__)
        try:
            median = self._inverse(0.5)
        except TypeError:
            median = np.asarray(np.nan)
        if median.ndim or not np.isfinite(median):
            raise factor_error(
                name,
                "needs a distribution with one valid value for each parameter, such as "
                "scipy.stats.loguniform(1e-4, 1e-1).",
            )
        if self._is_discrete and np.abs(distribution.support()).min() > 2**53:
            raise factor_error(
                name, "lies past 2**53, where SciPy's quantiles are not exact. Shift it towards 0."
            )

    def _inverse(self, unit: Floats | float) -> Floats:
        inverse = getattr(self._distribution, "ppf", None) or self._distribution.icdf
        with np.errstate(all="ignore"):
            return np.asarray(inverse(unit), np.float64)

    def quantiles(self, unit: Floats) -> NDArray[Any]:
        values = self._inverse(unit)
        if hasattr(self._distribution, "support"):  # rounding can step past a bound
            values = np.clip(values, *self._distribution.support())
        if not np.isfinite(values).all():
            raise factor_error(
                self._name, "has quantiles that are not finite. Truncate its distribution."
            )
        is_whole = self._is_discrete and not (values % 1).any() and np.abs(values).max() < 2**63
        return values.astype(np.int64) if is_whole else values
