"""The contract of a factor: from the unit interval to its values, and back."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import shown
from .._types import Bools, Floats, Ints

Column = NDArray[Any]


class Factor(ABC):
    """Subclasses work on whole columns, in the inner form that the package's docstring gives."""

    @property
    @abstractmethod
    def _indices(self) -> range | None:
        """The indices of the values, or None if the factor is continuous."""

    @abstractmethod
    def _at(self, unit: Floats) -> Column:
        """Return the inner form of the values at these quantiles."""

    @abstractmethod
    def _below(self, inner: Column) -> Floats:
        """Return the share of the factor that lies below each value."""

    @abstractmethod
    def _values(self, inner: Column) -> Column:
        """Return the values as the user sees them."""

    @abstractmethod
    def _find(self, values: Column) -> tuple[Column, Bools]:
        """Return the inner form of the user's values, and which of them are this factor's."""

    def _unit(self, inner: Column) -> Floats:
        """Return each value's place in [0, 1): for one of few, the middle of its share."""
        if self._indices is None:
            return np.clip(self._below(inner), 0, np.nextafter(1, 0))
        return np.minimum((self._below(inner) + self._below(inner + 1)) / 2, np.nextafter(1, 0))

    def _spread(self, runs: int, offset: float) -> Ints:
        """Return the index at each rank. One offset for all cells keeps the counts even."""
        return self._at((np.arange(runs) + offset) / runs)

    def from_unit(self, unit: ArrayLike) -> Any:
        """Return the values at quantiles from 0 to 1."""
        quantiles = np.asarray(unit, np.float64)
        if not ((quantiles >= 0) & (quantiles <= 1)).all():
            raise ValueError(f"unit must lie from 0 to 1, got {shown(unit)}.")
        return self._values(self._at(quantiles.ravel())).reshape(quantiles.shape)[()]

    def to_unit(self, values: Any) -> Any:
        """Return the quantiles of values, so that `from_unit` gives them back."""
        is_one = values in self or isinstance(values, str) or not np.iterable(values)
        listed = [values] if is_one else list(values)
        inner, is_mine = self._find(np.fromiter(listed, object, len(listed)))
        if not is_mine.all():
            raise ValueError(f"{shown(listed[int(is_mine.argmin())])} is no value of {self!r}.")
        return self._unit(inner)[0] if is_one else self._unit(inner)

    def __contains__(self, value: Any) -> bool:
        return bool(self._find(np.fromiter([value], object, 1))[1][0])


def as_floats(values: Column) -> Floats:
    """Return NaN for whatever is no number."""
    if values.dtype.kind in "iuf":
        return values.astype(np.float64, copy=False)

    def number(value: Any) -> float:
        try:
            return np.nan if isinstance(value, str | bool | np.ndarray) else float(value)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.fromiter(map(number, values), np.float64, len(values))
