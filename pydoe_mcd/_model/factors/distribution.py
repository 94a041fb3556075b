"""A SciPy distribution as a factor."""

import pickle
import re
from contextlib import suppress
from functools import cached_property, partial
from itertools import takewhile
from typing import Any, NoReturn

import numpy as np

from pydoe_mcd._support.arguments import is_number
from pydoe_mcd._support.types import Bools, Floats

from .cell_means import cell_means
from .contract import Column, Factor, as_floats, common_denominator, tidied
from .errors import BadValue
from .tabulated import Tabulated, tabulated
from .truncated import Truncated

_DISCRETE_CLASSES = {"rv_discrete", "DiscreteDistribution"}  # SciPy does not export the newer class
_QUANTILE_FORMULAS = {"_ppf", "ppf", "_icdf_formula"}  # what a subclass overrides to give one
_TAIL_SHARE = 1e-6  # the share of an unbounded tail that `indices` leaves out
_CDF_NUDGE = 1e-9  # added to a value with a fractional shift, so that its cdf includes it
_BISECTIONS = 40
_QUANTILE_CELLS = 1024
_MIN_STEPPED_QUANTILES = 4 * _QUANTILE_CELLS  # fewer do not repay the search for the cells' edges
_GAP_NUDGE = 1e-9  # relative: moves a quantile to the lower side of a gap in the support
_COMPARED_QUANTILES = np.linspace(0.02, 0.98, 25)  # where equal distributions must agree


def is_distribution(spec: Any) -> bool:
    """Tell whether an object has a quantile function, under either of SciPy's names."""
    return hasattr(spec, "ppf") or hasattr(spec, "icdf")


def _family_of(distribution: Any) -> Any:
    """Return the family of a frozen distribution, or any other distribution unchanged."""
    return distribution.dist if hasattr(distribution, "kwds") else distribution


def _arguments_of(distribution: Any) -> dict[str, Any]:
    """Return a frozen distribution's arguments by name, less a neutral loc or scale."""
    if not hasattr(distribution, "kwds"):
        return {}
    names = [*(distribution.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    arguments = dict(zip(names, distribution.args, strict=False)) | distribution.kwds
    for name, neutral in (("loc", 0), ("scale", 1)):
        if np.array_equal(arguments.get(name), neutral):
            del arguments[name]
    return arguments


def _table_of(distribution: Any) -> Tabulated | None:
    """Tabulate a discrete distribution, unless SciPy has a formula for its quantiles."""
    family = _family_of(distribution)
    subclasses = takewhile(
        lambda base: base.__name__ not in _DISCRETE_CLASSES, type(family).__mro__
    )
    if any(vars(base).keys() & _QUANTILE_FORMULAS for base in subclasses):
        return None
    shapes = _arguments_of(distribution)
    shift = shapes.pop("loc", 0)  # a fractional shift would put values between the pmf's steps
    low, high = family.support(**shapes)
    if np.ndim(low + shift) or not np.isfinite(low):
        return None
    with np.errstate(all="ignore"):
        return tabulated(
            lambda steps: family.pmf(low + steps, **shapes), low + shift, high - low + 1
        )


def _data_of(family: Any) -> dict[str, Any]:
    """Return the numeric attributes of a distribution's family, such as a histogram's bins."""
    attributes = getattr(family, "__dict__", {})
    return {name: value for name, value in attributes.items() if _is_numeric(value)}


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(is_number, value))
    return is_number(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "iuf")


def _are_same_numbers(first: Any, second: Any) -> bool:
    return np.array_equal(np.asarray(first, float), np.asarray(second, float), equal_nan=True)


class _CopiedOnly(partial[Any]):
    """A call that returns a factor which pickle would spoil. It can be copied, but not pickled.

    A factor never changes, so copies may share it.
    """

    def __deepcopy__(self, memo: Any) -> "_CopiedOnly":
        return self

    def __reduce__(self) -> NoReturn:
        raise pickle.PicklingError(
            f"SciPy would unpickle {self()!r} as another distribution, or not at all. Build it "
            "from a frozen one, such as scipy.stats.norm(100, 5) or truncnorm, or define its class "
            "at the top of a module."
        )


class Distribution(Factor):
    """A factor that follows a SciPy distribution, either frozen or of the newer kind (`Normal`).

    A discrete distribution that lists its values, as `rv_discrete(values=...)` does, codes each by
    its position in the list. Any other discrete distribution has steps of 1, and codes a value as
    its signed distance from the median.
    """

    def __init__(self, distribution: Any, stated: str | None = None) -> None:
        """Wrap a distribution. `stated` is its text in a table of factors or in a command."""
        self.distribution, self._stated = distribution, stated
        family = _family_of(distribution)
        self._backend: Any = distribution  # what computes the ppf and cdf; may be a table
        self._is_discrete = any(base.__name__ in _DISCRETE_CLASSES for base in type(family).__mro__)
        try:
            if self._is_discrete:
                self._backend = _table_of(distribution) or distribution
            median = self._ppf(0.5)
        except TypeError:
            median = np.asarray(np.nan)
        if median.ndim or not np.isfinite(median):
            raise BadValue(
                "needs one valid value for each parameter, such as "
                "scipy.stats.loguniform(1e-4, 1e-1)."
            )
        if self._is_discrete and abs(median) > 2**53:
            raise BadValue(
                "lies past 2**53, where SciPy's quantiles are not exact. Shift it towards 0."
            )
        self._median = float(median)
        self._listed_values: Floats | None = None
        if hasattr(family, "xk"):
            self._listed_values = family.xk + float(distribution.support()[0] - family.xk[0])

    def _ppf(self, unit: Floats | float) -> Floats:
        inverse = getattr(self._backend, "ppf", None) or self._backend.icdf
        with np.errstate(all="ignore"):
            return np.asarray(inverse(unit), np.float64)

    def _stepped_ppf(self, unit: Floats) -> Floats:
        """Return many quantiles of a discrete distribution, for which SciPy searches one by one.

        Quantiles are cut into cells. Only those in a cell that holds a step need that search.
        """
        edges = self._ppf(np.arange(_QUANTILE_CELLS + 1) / _QUANTILE_CELLS)
        cells = (unit * _QUANTILE_CELLS).astype(np.int64).clip(0, _QUANTILE_CELLS - 1)
        values = edges[cells]
        is_open = (values != edges[cells + 1]) | (cells == 0)
        values[is_open] = self._ppf(unit[is_open])
        return values

    def _isf(self, tail: Floats) -> Floats:
        """Return the values that have these shares above them, as SciPy's `isf` does."""
        inverse = getattr(self._backend, "isf", None) or getattr(self._backend, "iccdf", None)
        return self._ppf(1 - tail) if inverse is None else np.asarray(inverse(tail), np.float64)

    def _is_in_gap(self, values: Floats) -> Bools:
        """Mark the values that lie between two parts of a continuous distribution."""
        if not hasattr(self._backend, "pdf"):
            return np.zeros(len(values), bool)
        low, high = self._bounds()
        with np.errstate(all="ignore"):
            return (self._backend.pdf(values) == 0) & (low < values) & (values < high)

    def _bounds(self) -> tuple[float, float]:
        has_support = hasattr(self.distribution, "support")
        return self.distribution.support() if has_support else (-np.inf, np.inf)

    @cached_property
    def indices(self) -> range | None:
        if not self._is_discrete:
            return None
        ends = np.array(self._bounds(), float)
        if not np.isfinite(ends).all():
            ends = np.where(
                np.isfinite(ends), ends, self._ppf(np.array([_TAIL_SHARE, 1 - _TAIL_SHARE]))
            )
        first, last = self._nearest_indices(ends).tolist()
        return range(first, last + 1)

    def _nearest_indices(self, values: Floats) -> Column:
        """Return the index of the nearest value of a discrete distribution, for each number."""
        if self._listed_values is None:
            return np.round(values - self._median).clip(-(2**61), 2**61).astype(np.int64)
        return np.searchsorted((self._listed_values[1:] + self._listed_values[:-1]) / 2, values)

    def coded_ppf(self, unit: Floats) -> Column:
        is_many_steps = self._is_discrete and np.size(unit) > _MIN_STEPPED_QUANTILES
        values = self._stepped_ppf(unit) if is_many_steps else self._ppf(unit)
        values = np.clip(values, *self._bounds())  # rounding can step past a bound
        if not np.isfinite(values).all() or (self._is_discrete and (np.abs(values) > 2**61).any()):
            raise BadValue("has quantiles that are not finite. Truncate it.")
        if self._is_discrete:
            return self._nearest_indices(values)
        if (is_in_gap := self._is_in_gap(values)).any():  # one quantile spans the whole gap
            values[is_in_gap] = self._ppf(unit[is_in_gap] * (1 - _GAP_NUDGE))
        return values

    def cell_values(self, unit: Floats, cells: int) -> Column:
        """Give each cell its mean, or its median if the mean is not finite or is no value."""
        medians = self.coded_ppf(unit)
        if self._is_discrete:
            return medians
        with np.errstate(all="ignore"):
            cell_indices = (unit * cells).astype(np.int64)
            means = cell_means(self._ppf, self._isf, cell_indices, cells)
        is_usable = np.isfinite(means) & ~self._is_in_gap(means)
        return np.clip(tidied(np.where(is_usable, means, medians)), *self._bounds())

    @property
    def calls(self) -> list[str]:
        """Texts that may state this distribution in a table. Only reading them back can tell."""
        distribution, truncation = self.distribution, {}
        if isinstance(distribution, Truncated):
            truncation = {"low": distribution.low, "high": distribution.high}
            distribution = distribution.distribution
            # Without `loc`, a table's bounds would stretch a beta.
            truncation = {"loc": _arguments_of(distribution).get("loc", 0)} | truncation
        calls = [self._stated] if self._stated else []
        arguments = _arguments_of(distribution) | truncation
        if hasattr(distribution, "kwds") and all(map(is_number, arguments.values())):
            plain = {name: np.asarray(value).item() for name, value in arguments.items()}
            texts = ", ".join(f"{name}={value!r}" for name, value in plain.items())
            calls.append(f"scipy.stats.{distribution.dist.name}({texts})")
        return calls

    @property
    def outline(self) -> tuple[str, str, str]:
        span = "{:.6g} to {:.6g}".format(*map(float, self._bounds()))
        return "discrete" if self._is_discrete else "real", span, self._stated or repr(self)

    @property
    def mean(self) -> float:
        if isinstance(self._backend, Tabulated) and np.isfinite(self._bounds()).all():
            return self._backend.mean  # SciPy may add up every value
        with np.errstate(all="ignore"):
            return float(getattr(self.distribution, "mean", lambda: np.nan)())

    @property
    def has_stated_shares(self) -> bool:
        return True

    @property
    def is_bounded(self) -> bool:
        return False

    @property
    def denominator(self) -> int | None:
        if not self._is_discrete:
            return None
        return common_denominator(
            [self._median] if self._listed_values is None else self._listed_values
        )

    @property
    def as_given(self) -> Any:
        return self.distribution

    def picklable(self) -> Any:
        """Return the distribution if it survives pickling, or else a call that makes it.

        SciPy unpickles every `Normal` as the standard normal, so a `Normal` is stored as a call.
        """
        distribution = self.distribution
        # A class that was made in a function, as by make_distribution, has no name to store.
        with suppress(BadValue, pickle.PicklingError, AttributeError, TypeError):
            if Distribution(pickle.loads(pickle.dumps(distribution))) == self:
                return distribution
        if type(distribution).__name__ == "Normal":
            family: Any = type(distribution)
            return partial(family, mu=float(distribution.mu), sigma=float(distribution.sigma))
        return _CopiedOnly(lambda: self)

    def coded_cdf(self, coded: Column) -> Floats:
        if not hasattr(self._backend, "cdf"):
            return self._cdf_by_bisection(coded)
        if not self._is_discrete:
            return np.asarray(self._backend.cdf(coded), np.float64)
        if self._listed_values is None:
            previous = self._median + coded - 1
            # Some distributions, such as hypergeom, have no cdf between their values.
            nudge = 0 if self._median.is_integer() else _CDF_NUDGE
            return np.asarray(self._backend.cdf(previous + nudge), np.float64)
        return np.append(0, self._backend.cdf(self._listed_values))[coded]

    def _cdf_by_bisection(self, values: Floats) -> Floats:
        """Return the shares below values, for a user's own object that has only quantiles."""
        shares = np.zeros(len(values))
        for step in 0.5 ** np.arange(1, _BISECTIONS):
            shares += step * (self._ppf(shares + step) <= values)
        return shares

    def decode(self, coded: Column) -> Column:
        if not self._is_discrete:
            return coded
        if self._listed_values is None:
            return coded + (int(self._median) if self._median.is_integer() else self._median)
        return (
            self._listed_values
            if (self._listed_values % 1).any()
            else self._listed_values.astype(np.int64)
        )[coded]

    def encode(self, values: Column) -> tuple[Column, Bools]:
        numbers = as_floats(values)
        low, high = self._bounds()
        is_inside = np.isfinite(numbers) & (low <= numbers) & (numbers <= high)
        if not self._is_discrete:
            return numbers, is_inside
        indices = self._nearest_indices(np.where(is_inside, numbers, self._median))
        return indices, is_inside & np.isclose(self.decode(indices), numbers, 1e-14, 1e-12)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution):
            return False
        if self.distribution is other.distribution:
            return True
        arguments = _arguments_of(self.distribution), _arguments_of(other.distribution)
        if self._family_name != other._family_name or arguments[0].keys() != arguments[1].keys():
            return False
        data = _data_of(_family_of(self.distribution)), _data_of(_family_of(other.distribution))
        # An attribute that only one of the two distributions has is a cache.
        for first, second in (arguments, data):
            shared = first.keys() & second.keys()
            if not all(_are_same_numbers(first[name], second[name]) for name in shared):
                return False
        return _are_same_numbers(self._ppf(_COMPARED_QUANTILES), other._ppf(_COMPARED_QUANTILES))

    @property
    def _family_name(self) -> str:
        """The family's repr, less the memory address, which a copy would not share."""
        return re.sub(" at 0x[0-9a-fA-F]+", "", repr(_family_of(self.distribution)))

    def __hash__(self) -> int:
        return hash(self._median)

    def __repr__(self) -> str:
        distribution = self.distribution
        if not hasattr(distribution, "dist"):
            return repr(distribution)
        parameters = [
            *map(repr, distribution.args),
            *(f"{k}={v!r}" for k, v in distribution.kwds.items()),
        ]
        return f"{distribution.dist.name}({', '.join(parameters)})"
