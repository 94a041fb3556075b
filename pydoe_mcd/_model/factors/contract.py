"""The contract of a factor: from the unit interval to its values, and back.

Inside the package a column is *coded*. For a discrete factor it holds the indices of the values,
and for a continuous factor the user's own numbers. The *share* of a value is its probability, which
is the fraction of the runs that it should get.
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
_MAX_TIDIED_VALUES = 2000  # nobody reads more, and each takes half a microsecond
_ROUNDING_ERROR = 1e-14  # relative: what a logarithm and its inverse may lose
MAX_DENOMINATOR = 10**15  # a float tells no finer fractions apart


class Factor(ABC):
    """What callers may ask of any factor. Only `from_unit`, `to_unit` and `in` are for users."""

    @property
    @abstractmethod
    def indices(self) -> range | None:
        """The indices of the values, or None if the factor is continuous.

        They need not start at 0: a discrete SciPy distribution may count from its median.
        """

    @abstractmethod
    def coded_ppf(self, unit: Floats) -> Column:
        """Return the coded values at these quantiles: SciPy's `ppf`, followed by coding.

        A discrete factor differs from SciPy in two ways. The quantile 0 gives the first value, not
        the number before it. And a quantile exactly on the border between two values gives the
        upper value, where SciPy gives the lower; only a `Distribution` follows SciPy there.
        """

    @abstractmethod
    def coded_cdf(self, coded: Column) -> Floats:
        """Return the share strictly below each coded value, P(X < x).

        For a continuous factor that is SciPy's `cdf(x)`. For a discrete factor it is `cdf(x) -
        pmf(x)`, since SciPy's `cdf` includes x itself. So `coded_cdf(coded + 1)` is SciPy's
        `cdf(x)`, and the index after the last is a valid argument.
        """

    @abstractmethod
    def decode(self, coded: Column) -> Column:
        """Return coded values as the user sees them."""

    @abstractmethod
    def encode(self, values: Column) -> tuple[Column, Bools]:
        """Return the user's values coded, and a mask of those that belong to this factor."""

    @property
    def outline(self) -> tuple[str, str, str]:
        """Three texts that describe the factor: kind, range or labels, scale or distribution."""
        return type(self).__name__, "", ""

    @property
    def mean(self) -> float:
        """The mean of the factor's values, or NaN if they have none."""
        return np.nan

    @property
    def level_labels(self) -> Sequence[Any]:
        """The label at each index, or an empty sequence if the values are plain numbers."""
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
        """The share of each label, or None unless the labels have unequal weights."""
        return None

    @property
    def has_stated_shares(self) -> bool:
        """Whether the user stated the shares, so that they hold even if runs must repeat."""
        return False

    @property
    def has_weights(self) -> bool:
        """Whether the user gave weights or a distribution, even if these are equal."""
        return self.has_stated_shares

    @property
    def is_log(self) -> bool:
        return False

    @property
    def is_discrete_log(self) -> bool:
        """Whether the factor has few values on a log scale, which may give way to spare repeats."""
        return self.is_log and self.indices is not None

    @property
    def linear_range(self) -> tuple[float, float, float] | None:
        """(low, high, step) for evenly spread numbers, or else None. Step 0 means continuous."""
        return None

    @property
    def is_bounded(self) -> bool:
        """Whether the quantiles 0 and 1 are values that a run could take."""
        return True

    @property
    def denominator(self) -> int | None:
        """An integer whose product with every value is an integer, or None if none is known."""
        return None

    @property
    def as_given(self) -> Any:
        """The object that stands for this factor in a user's dict of factors."""
        return self

    def picklable(self) -> Any:
        """Return `as_given`, or a function of no arguments that makes it."""
        return self

    def coded_mid_cdf(self, coded: Column) -> Floats:
        """Return the quantile in the middle of each coded value's share, kept within [0, 1).

        In SciPy's terms that is `cdf(x) - pmf(x) / 2` for a discrete factor, and `cdf(x)` for a
        continuous factor.
        """
        if self.indices is None:
            return np.clip(self.coded_cdf(coded), 0, np.nextafter(1, 0))
        return np.minimum(
            (self.coded_cdf(coded) + self.coded_cdf(coded + 1)) / 2, np.nextafter(1, 0)
        )

    def coded_pmf(self, coded: Column) -> Floats:
        """Return the share of each coded value, P(X = x): SciPy's `pmf` at the decoded value.

        It is a difference of `coded_cdf`, so it equals `pmf` up to rounding. The factor must be
        discrete.
        """
        return self.coded_cdf(coded + 1) - self.coded_cdf(coded)

    def cell_values(self, unit: Floats, cells: int) -> Column:
        """Return a coded value to represent each cell whose centre is in `unit`.

        The quantiles from 0 to 1 are cut into `cells` equal cells.
        """
        return self.coded_ppf(unit)

    def from_unit(self, unit: ArrayLike) -> Any:
        """Return the factor's values at quantiles from 0 to 1.

        This is the factor's inverse cumulative distribution function, which SciPy calls ``ppf``.
        If the factor has steps or labels, each value takes an interval of quantiles as wide as
        its probability. A quantile on the border between two intervals gives the later value.

        Parameters
        ----------
        unit : float or array_like of float
            Quantiles from 0 to 1, both included, in any shape.

        Returns
        -------
        values : scalar, label or ndarray
            A single value for a single quantile, or else an array with the shape of `unit`.
            The values are floats for `Real`, integers for `Integer` and objects for `Choice`.

        Raises
        ------
        ValueError
            If a quantile is below 0, above 1 or NaN.

        See Also
        --------
        to_unit : The quantiles of values.

        Examples
        --------
        >>> from pydoe_mcd import Choice, Integer, Real
        >>> Real(20, 80).from_unit([0, 0.5, 1]).tolist()
        [20.0, 50.0, 80.0]
        >>> Integer(1, 4).from_unit([0.1, 0.25, 1]).tolist()
        [1, 2, 4]
        >>> Choice(["steel", "brass"]).from_unit(0.75)
        'brass'
        """
        quantiles = np.asarray(unit, np.float64)
        if not ((quantiles >= 0) & (quantiles <= 1)).all():
            raise ValueError(f"unit must lie from 0 to 1, got {shown(unit)}.")
        return self.decode(self.coded_ppf(quantiles.ravel())).reshape(quantiles.shape)[()]

    def to_unit(self, values: Any) -> Any:
        """Return the quantiles of values, so that `from_unit` gives the values back.

        For a continuous factor this is the cumulative distribution function, which SciPy calls
        ``cdf``. If the factor has steps or labels, each value takes an interval of quantiles, and
        the middle of that interval is returned.

        Parameters
        ----------
        values : scalar, label or iterable
            A value of the factor, or a flat sequence of values. A sequence that is itself a label
            counts as a single value.

        Returns
        -------
        unit : float or ndarray of float
            A single quantile for a single value, or else a one-dimensional array. Quantiles lie
            in [0, 1), so the upper bound of a continuous factor gives the float just below 1.

        Raises
        ------
        ValueError
            If a value does not belong to the factor.

        See Also
        --------
        from_unit : The values at quantiles.

        Examples
        --------
        >>> from pydoe_mcd import Choice, Integer, Real
        >>> Real(20, 80).to_unit([20, 35, 50]).tolist()
        [0.0, 0.25, 0.5]
        >>> Integer(1, 4).to_unit([1, 4]).tolist()
        [0.125, 0.875]
        >>> float(Choice(["steel", "brass"]).to_unit("brass"))
        0.75
        """
        is_single = values in self or isinstance(values, str) or not np.iterable(values)
        listed = [values] if is_single else list(values)
        coded, is_valid = self.encode(np.fromiter(listed, object, len(listed)))
        if not is_valid.all():
            raise ValueError(f"{shown(listed[int(is_valid.argmin())])} is no value of {self!r}.")
        return self.coded_mid_cdf(coded)[0] if is_single else self.coded_mid_cdf(coded)

    def __contains__(self, value: Any) -> bool:
        return bool(self.encode(np.fromiter([value], object, 1))[1][0])


class StoredByFields:
    """Pickles a dataclass by its fields alone, and ignores the caches in pickles of 0.2.0."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({field.name: state[field.name] for field in fields(self)})  # type: ignore[arg-type]


def tidied(values: Floats) -> Floats:
    """Replace each value that is a short decimal, but for rounding errors, by that decimal."""
    if len(values) > _MAX_TIDIED_VALUES:
        return values
    short = np.array([float(f"{value:.8g}") for value in values.tolist()])
    return np.where(np.abs(short - values) <= _ROUNDING_ERROR * np.abs(values), short, values)


def common_denominator(numbers: Iterable[float]) -> int | None:
    """Return the least common denominator of numbers, each read as the decimal that it prints as.

    Return None if a number is not finite, or if the result would exceed `MAX_DENOMINATOR`.
    """
    common = 1
    for number in numbers:
        if not isfinite(number):
            return None
        common = lcm(common, Fraction(str(number)).denominator)
        if common > MAX_DENOMINATOR:
            return None
    return common


def as_floats(values: Column) -> Floats:
    """Convert values to float64, with NaN for whatever is not a number.

    In an array of objects, a narrow float such as a float32 counts as the decimal that it prints
    as.
    """
    if values.dtype.kind in "iuf":
        return values.astype(np.float64, copy=False)

    def as_float(value: Any) -> float:
        try:
            if isinstance(value, str | bool | np.ndarray):
                return np.nan
            return float(str(value) if isinstance(value, np.floating) else value)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.fromiter(map(as_float, values), np.float64, len(values))
