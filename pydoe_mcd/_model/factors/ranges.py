"""`Real` and `Integer`: ranges of numbers, on a linear or a log scale.

A range with a step is discrete, and codes a value as its number of steps from `low`.
"""

from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from math import floor, inf, isfinite, log
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import flag, is_number, shown
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Bools, Floats

from .contract import Column, Factor, StoredByFields, as_floats, common_denominator, tidied
from .errors import BadType, BadValue

_MAX_EXACT_INTEGER = 2**53  # floats hold every whole number up to this
_BOUND_TOLERANCE = 1e-12  # relative to a bound: what a spreadsheet's 15 digits may lose
_STEP_TOLERANCE = 1e-6  # the fraction of a step by which a value may miss the grid
_STEP_COUNT_TOLERANCE = 1e-9  # how far from whole the number of steps in a range may be
_MIN_RELATIVE_STEP = 1e-13  # relative to the bounds: floats cannot keep finer steps apart
_BORDER_NUDGE = 1e-9  # in steps: a quantile on a border gets the later value, despite rounding
_MAX_SUMMED_VALUES = 2**16  # in the mean on a log scale; the rest are integrated


@dataclass(frozen=True, repr=False)
class _Range(StoredByFields, Factor):
    """What `Real` and `Integer` share: all but how they decode, and which numbers they take."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        class_name = type(self).__name__
        for name in ("low", "high", "step")[: 2 if self.step is None else 3]:
            object.__setattr__(self, name, self._read_number(name, getattr(self, name)))
        object.__setattr__(self, "log", flag("log", self.log))
        bounds = f"got {self.low!r} to {self.high!r}"
        if not (isfinite(self.low) and isfinite(self.high)):
            raise BadValue(f"needs a range with finite bounds, {bounds}.", class_name)
        if self.low >= self.high:
            advice = "Swap them" if self.low > self.high else "For a constant, give one choice"
            raise BadValue(
                f"needs a lower bound below its upper bound, {bounds}. {advice}.", class_name
            )
        if self.log and self.low <= 0:
            raise BadValue(f"needs positive bounds on a log scale, {bounds}.", class_name)
        if self.step is not None:
            self._require_whole_steps(class_name, self.step)

    def _read_number(self, name: str, value: Any) -> float:
        """Return a bound or the step as a plain number. `name` is its argument's name."""
        try:
            if is_number(value):
                return float(str(value) if isinstance(value, np.floating) else value)
        except OverflowError:
            return inf
        except TypeError:  # NumPy counts a timedelta as an integer
            pass
        raise BadType(f"needs plain numbers, got {name}={shown(value)}.", type(self).__name__)

    def _require_whole_steps(self, class_name: str, step: float) -> None:
        if not 0 < step < inf:
            raise BadValue(f"needs a positive step, got {step!r}.", class_name)
        if isinstance(step, float) and step < _MIN_RELATIVE_STEP * max(
            abs(self.low), abs(self.high)
        ):
            raise BadValue(f"has a step too fine for a float, {step!r}. Leave it out.", class_name)
        if (
            abs(self._step_count - round(self._step_count)) > _STEP_COUNT_TOLERANCE
            or round(self._step_count) == 0
        ):
            low, exact_step = Fraction(repr(self.low)), Fraction(repr(step))
            full_steps = floor(self._step_count)
            ends = [
                repr(type(step)(low + k * exact_step)) for k in (full_steps, full_steps + 1) if k
            ]
            raise BadValue(
                f"needs whole steps of {step!r} from {self.low!r} to {self.high!r}. "
                f"End it at {' or '.join(ends)}, or change the step.",
                class_name,
            )

    @cached_property
    def _step_count(self) -> Fraction:
        """The number of steps from `low` to `high`, in exact decimal arithmetic."""
        low, high, step = (Fraction(repr(number)) for number in (self.low, self.high, self.step))
        return (high - low) / step

    @property
    def indices(self) -> range | None:
        return None if self.step is None else range(round(self._step_count) + 1)

    @property
    def is_log(self) -> bool:
        return self.log

    @property
    def outline(self) -> tuple[str, str, str]:
        steps = f" in steps of {self.step:.15g}" if self.step != type(self).step else ""
        span = f"{self.low:.15g} to {self.high:.15g}{steps}"
        return (
            "integer" if isinstance(self, Integer) else "real",
            span,
            "log" if self.log else "linear",
        )

    @property
    def mean(self) -> float:
        if not self.log:
            return self.low / 2 + self.high / 2
        first_indices = np.array((self.indices or range(0))[:_MAX_SUMMED_VALUES], np.int64)
        summed = (
            self.coded_pmf(first_indices) @ self.decode(first_indices)
            if len(first_indices)
            else 0.0
        )
        # Over the rest, a value is half a step below the mean of the stretch that it stands for.
        step = self.step or 0
        start, end = self.low + len(first_indices) * step, self.high + step
        rest = max(end - start, 0) - step / 2 * max(log(end) - log(start), 0)
        return float(summed + rest / (log(end) - log(self.low)))

    @property
    def linear_range(self) -> tuple[float, float, float] | None:
        return None if self.log else (self.low, self.high, self.step or 0)

    @cached_property
    def denominator(self) -> int | None:
        if self.step is None or self._step_count.denominator != 1:
            return None
        common = common_denominator([self.low, self.step])
        return (
            common
            if common and common * max(1, -self.low, self.high) < _MAX_EXACT_INTEGER
            else None
        )

    def coded_ppf(self, unit: Floats) -> Column:
        if self.step is None:
            if self.log:
                values = np.exp(log(self.low) + unit * (log(self.high) - log(self.low)))
            else:
                values = self.low * (1 - unit) + self.high * unit  # high - low could overflow
            return np.clip(values, self.low, self.high, out=values)
        count = round(self._step_count) + 1
        if self.log:  # a value stands for the stretch from itself to the next
            ratio = self.step / self.low
            steps = np.expm1(unit * np.log1p(count * ratio)) / ratio
        else:
            steps = unit * count
        return np.minimum((steps + _BORDER_NUDGE).astype(np.int64), count - 1)

    def coded_cdf(self, coded: Column) -> Floats:
        if self.step is None:
            if self.log:
                return (np.log(coded) - log(self.low)) / (log(self.high) - log(self.low))
            return (coded / 2 - self.low / 2) / (self.high / 2 - self.low / 2)
        count = round(self._step_count) + 1
        ratio = self.step / (self.low or 1)
        return np.log1p(coded * ratio) / np.log1p(count * ratio) if self.log else coded / count

    def encode(self, values: Column) -> tuple[Column, Bools]:
        numbers = as_floats(values)
        with np.errstate(all="ignore"):
            if self.step is None:
                low = self.low - abs(self.low) * _BOUND_TOLERANCE
                high = self.high + abs(self.high) * _BOUND_TOLERANCE
                return np.clip(numbers, self.low, self.high), (low <= numbers) & (numbers <= high)
            steps = np.nan_to_num((numbers - self.low) / self.step).clip(0, round(self._step_count))
            indices = steps.round().astype(np.int64)
            tolerance = self.step * _STEP_TOLERANCE + np.abs(np.spacing(numbers)) * isinstance(
                self.step, float
            )
            return indices, np.abs(self.decode(indices) - numbers) <= tolerance

    def __repr__(self) -> str:
        is_default_step = self.step == type(self).step
        options = ", log=True" * self.log + f", step={self.step!r}" * (not is_default_step)
        return f"{type(self).__name__}({self.low!r}, {self.high!r}{options})"


@public
@dataclass(frozen=True, repr=False)
class Real(_Range):
    """A range of real numbers.

    Parameters
    ----------
    low, high : float
        The bounds.
    log : bool
        Spread the runs evenly in the logarithm.
    step : float, optional
        Allow only ``low``, ``low + step`` and so on, up to and including `high`.

    Examples
    --------
    >>> from pydoe_mcd import Real
    >>> Real(0, 1, step=0.1).from_unit([0.3, 1]).tolist(), 0.35 in Real(0, 1, step=0.1)
    ([0.3, 1.0], False)
    """

    @cached_property
    def _whole_bounds(self) -> tuple[int, int, int] | None:
        """The bounds as whole numbers, and then the denominator that they share."""
        if self.log or not (scale := common_denominator([self.low, self.high])):
            return None
        return int(Fraction(repr(self.low)) * scale), int(Fraction(repr(self.high)) * scale), scale

    def cell_values(self, unit: Floats, cells: int) -> Column:
        """Return the centres, each as the float that is nearest: 39.75, not 39.75000000000001."""
        if self.step is not None:
            return self.coded_ppf(unit)
        bounds = self._whole_bounds
        if bounds is None or 4 * cells * max(map(abs, bounds)) >= _MAX_EXACT_INTEGER:
            return tidied(self.coded_ppf(unit)).clip(self.low, self.high)
        low, high, scale = bounds
        half_cells = np.rint(unit * (2 * cells))
        return (half_cells * (high - low) + 2 * cells * low) / (2 * cells * scale)

    def decode(self, coded: Column) -> Column:
        if self.step is None:
            return coded
        if scale := self.denominator:
            low, step = Fraction(repr(self.low)), Fraction(repr(self.step))
            return (int(low * scale) + coded * int(step * scale)) / scale  # 0.3, not 3 * 0.1
        fraction = coded / round(self._step_count)
        return np.clip(self.low * (1 - fraction) + self.high * fraction, self.low, self.high)


@public
@dataclass(frozen=True, repr=False)
class Integer(_Range):
    """A range of whole numbers, with both ends included.

    Parameters
    ----------
    low, high : int
        The bounds.
    log : bool
        Spread the runs evenly in the logarithm, so that small values come more often.
    step : int
        The distance between two values.

    Examples
    --------
    >>> from pydoe_mcd import Integer
    >>> Integer(10, 40, step=10).to_unit([10, 40]).tolist()
    [0.125, 0.875]
    """

    low: int
    high: int
    _: KW_ONLY
    step: int = 1

    def __post_init__(self) -> None:
        self._read_number("step", self.step)
        super().__post_init__()

    def _read_number(self, name: str, value: Any) -> int:
        number = super()._read_number(name, value)
        if not number.is_integer() or abs(number) >= _MAX_EXACT_INTEGER:
            raise BadValue(
                f"needs whole numbers below 2**53, got {name}={shown(value)}. "
                "Real takes other bounds and steps.",
                "Integer",
            )
        return int(number)

    def decode(self, coded: Column) -> Column:
        return self.low + coded * self.step
