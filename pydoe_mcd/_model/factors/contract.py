"""The contract of a factor: from the unit interval to its values, and back.

Inside the package a column is *coded*. A factor with few values has their indices in it, and a
continuous one has the user's own numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import fields
from fractions import Fraction
from math import isfinite, lcm
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats

Column = NDArray[Any]
MAX_DENOMINATOR = 10**15  # a float tells no finer fractions apart


class Factor(ABC):
    """What callers may ask of any factor. Only `from_unit`, `to_unit` and `in` are for users."""

    @property
    @abstractmethod
    def indices(self) -> range | None:
        """The indices of the values, or None if the factor is continuous."""

    @abstractmethod
    def coded_ppf(self, unit: Floats) -> Column:
        """Return the coded values at these quantiles."""

    @abstractmethod
    def coded_cdf(self, coded: Column) -> Floats:
        """Return the share of the factor that lies below each value."""

    @abstractmethod
    def decode(self, coded: Column) -> Column:
        """Return the values as the user sees them."""

    @abstractmethod
    def encode(self, values: Column) -> tuple[Column, Bools]:
        """Return the user's values coded, and which of them are this factor's."""

    @property
    def outline(self) -> tuple[str, str, str]:
        """Its kind, its range or labels, and its scale or distribution, in words."""
        return type(self).__name__, "", ""

    @property
    def mean(self) -> float:
        """It is NaN if there is none."""
        return np.nan

    @property
    def level_labels(self) -> Sequence[Any]:
        """The label at each index. It is empty if the values are plain numbers."""
        return ()

    def level_of(self, label: Any) -> int:
        """Return the index of a label, or a negative number for an unknown or ambiguous one."""
        return -1

    def level_of_text(self, text: str) -> int:
        """Return the index of the label that prints as this text, as `level_of` does."""
        return -1

    @property
    def has_order(self) -> bool:
        """Whether neighbouring values are alike. If not, the factor is categorical."""
        return True

    @property
    def level_shares(self) -> Floats | None:
        """The share of each label, if they have unequal weights."""
        return None

    @property
    def keeps_shares(self) -> bool:
        """Whether the user stated the shares, so that they hold even if runs must repeat."""
        return False

    @property
    def has_weights(self) -> bool:
        """Whether the user gave weights or a distribution, even if these are equal."""
        return self.keeps_shares

    @property
    def is_log(self) -> bool:
        return False

    @property
    def linear_range(self) -> tuple[float, float, float] | None:
        """The bounds and the step, 0 for none, if the values are numbers spread evenly."""
        return None

    @property
    def is_bounded(self) -> bool:
        """Whether the quantiles 0 and 1 are values that a run could take."""
        return True

    @property
    def denominator(self) -> int | None:
        """A number that makes every value whole, if there is one."""
        return None

    @property
    def as_given(self) -> Any:
        """What stands for this factor in a user's dict."""
        return self

    def picklable(self) -> Any:
        """Return `as_given`, or a function of no arguments that makes it."""
        return self

    def coded_mid_cdf(self, coded: Column) -> Floats:
        """Return each value's place in [0, 1): for one of few, the middle of its share."""
        if self.indices is None:
            return np.clip(self.coded_cdf(coded), 0, np.nextafter(1, 0))
        return np.minimum(
            (self.coded_cdf(coded) + self.coded_cdf(coded + 1)) / 2, np.nextafter(1, 0)
        )

    def coded_pmf(self, coded: Column) -> Floats:
        """Return the share of each of these values, for a factor with few."""
        return self.coded_cdf(coded + 1) - self.coded_cdf(coded)

    def cell_values(self, unit: Floats, cells: int) -> Column:
        """Return the values that stand best for the cells whose centres these are."""
        return self.coded_ppf(unit)

    def from_unit(self, unit: ArrayLike) -> Any:
        """Return the values at quantiles from 0 to 1."""
        quantiles = np.asarray(unit, np.float64)
        if not ((quantiles >= 0) & (quantiles <= 1)).all():
            raise ValueError(f"unit must lie from 0 to 1, got {shown(unit)}.")
        return self.decode(self.coded_ppf(quantiles.ravel())).reshape(quantiles.shape)[()]

    def to_unit(self, values: Any) -> Any:
        """Return the quantiles of values, so that `from_unit` gives them back."""
        is_one = values in self or isinstance(values, str) or not np.iterable(values)
        listed = [values] if is_one else list(values)
        coded, is_mine = self.encode(np.fromiter(listed, object, len(listed)))
        if not is_mine.all():
            raise ValueError(f"{shown(listed[int(is_mine.argmin())])} is no value of {self!r}.")
        return self.coded_mid_cdf(coded)[0] if is_one else self.coded_mid_cdf(coded)

    def __contains__(self, value: Any) -> bool:
        return bool(self.encode(np.fromiter([value], object, 1))[1][0])


class StoredByFields:
    """Pickles a dataclass by its fields alone. Caches, which 0.2.0 stored, are dropped."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({field.name: state[field.name] for field in fields(self)})  # type: ignore[arg-type]


def common_denominator(numbers: Iterable[float]) -> int | None:
    """Return the least that makes these numbers whole, each read as it prints."""
    common = 1
    for number in numbers:
        if not isfinite(number):
            return None
        common = lcm(common, Fraction(str(number)).denominator)
        if common > MAX_DENOMINATOR:
            return None
    return common


def as_floats(values: Column) -> Floats:
    """Return NaN for whatever is no number. A narrow float counts as what it prints as."""
    if values.dtype.kind in "iuf":
        return values.astype(np.float64, copy=False)

    def number(value: Any) -> float:
        try:
            if isinstance(value, str | bool | np.ndarray):
                return np.nan
            return float(str(value) if isinstance(value, np.floating) else value)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.fromiter(map(number, values), np.float64, len(values))
