"""`Real` and `Integer`."""

from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from math import floor, inf, isfinite, log
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import flag, is_number, shown
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Bools, Floats

from .contract import Column, Factor, StoredByFields, as_floats, common_denominator
from .errors import BadType, BadValue

_EXACT = 2**53  # floats hold every whole number up to this
_ROUNDING = 1e-12  # of the bounds' size: what a spreadsheet's 15 digits may lose
_OFF_STEP = 1e-6  # of a step
_SUMMED = 2**16  # values, for a mean


@dataclass(frozen=True, repr=False)
class _Range(StoredByFields, Factor):
    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        kind = type(self).__name__
        for name in ("low", "high", "step")[: 2 if self.step is None else 3]:
            object.__setattr__(self, name, self._number(name, getattr(self, name)))
        object.__setattr__(self, "log", flag("log", self.log))
        bounds = f"got {self.low!r} to {self.high!r}"
        if not (isfinite(self.low) and isfinite(self.high)):
            raise BadValue(f"needs a range with finite bounds, {bounds}.", kind)
        if self.low >= self.high:
            advice = "Swap them" if self.low > self.high else "For a constant, give one choice"
            raise BadValue(f"needs a lower bound below its upper bound, {bounds}. {advice}.", kind)
        if self.log and self.low <= 0:
            raise BadValue(f"needs positive bounds on a log scale, {bounds}.", kind)
        if self.step is not None:
            self._require_whole_steps(kind, self.step)

    def _number(self, name: str, value: Any) -> float:
        try:
            if is_number(value):
                return float(str(value) if isinstance(value, np.floating) else value)
        except OverflowError:
            return inf
        except TypeError:  # NumPy counts a timedelta as an integer
            pass
        raise BadType(f"needs plain numbers, got {name}={shown(value)}.", type(self).__name__)

    def _require_whole_steps(self, kind: str, step: float) -> None:
        if not 0 < step < inf:
            raise BadValue(f"needs a positive step, got {step!r}.", kind)
        if isinstance(step, float) and step < 1e-13 * max(abs(self.low), abs(self.high)):
            raise BadValue(f"has a step too fine for a float, {step!r}. Leave it out.", kind)
        if abs(self._steps - round(self._steps)) > 1e-9 or round(self._steps) == 0:
            low, size, whole = Fraction(repr(self.low)), Fraction(repr(step)), floor(self._steps)
            ends = [repr(type(step)(low + k * size)) for k in (whole, whole + 1) if k]
            raise BadValue(
                f"needs whole steps of {step!r} from {self.low!r} to {self.high!r}. "
                f"End it at {' or '.join(ends)}, or change the step.",
                kind,
            )

    @cached_property
    def _steps(self) -> Fraction:
        low, high, step = (Fraction(repr(number)) for number in (self.low, self.high, self.step))
        return (high - low) / step

    @property
    def indices(self) -> range | None:
        return None if self.step is None else range(round(self._steps) + 1)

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
        first = np.array((self.indices or range(0))[:_SUMMED], np.int64)
        summed = self.coded_pmf(first) @ self.decode(first) if len(first) else 0.0
        # Over the rest, a value is half a step below the mean of the stretch that it stands for.
        step = self.step or 0
        start, end = self.low + len(first) * step, self.high + step
        rest = max(end - start, 0) - step / 2 * max(log(end) - log(start), 0)
        return float(summed + rest / (log(end) - log(self.low)))

    @property
    def linear_range(self) -> tuple[float, float, float] | None:
        return None if self.log else (self.low, self.high, self.step or 0)

    @cached_property
    def denominator(self) -> int | None:
        if self.step is None or self._steps.denominator != 1:
            return None
        common = common_denominator([self.low, self.step])
        return common if common and common * max(1, -self.low, self.high) < _EXACT else None

    def coded_ppf(self, unit: Floats) -> Column:
        if self.step is None:
            if self.log:
                values = np.exp(log(self.low) + unit * (log(self.high) - log(self.low)))
            else:
                values = self.low * (1 - unit) + self.high * unit  # high - low could overflow
            return np.clip(values, self.low, self.high, out=values)
        count = round(self._steps) + 1
        if self.log:  # a value stands for the stretch from itself to the next
            ratio = self.step / self.low
            places = np.expm1(unit * np.log1p(count * ratio)) / ratio
        else:
            places = unit * count
        return np.minimum((places + 1e-9).astype(np.int64), count - 1)

    def coded_cdf(self, coded: Column) -> Floats:
        if self.step is None:
            if self.log:
                return (np.log(coded) - log(self.low)) / (log(self.high) - log(self.low))
            return (coded / 2 - self.low / 2) / (self.high / 2 - self.low / 2)
        count, ratio = round(self._steps) + 1, self.step / (self.low or 1)
        return np.log1p(coded * ratio) / np.log1p(count * ratio) if self.log else coded / count

    def encode(self, values: Column) -> tuple[Column, Bools]:
        numbers = as_floats(values)
        with np.errstate(all="ignore"):
            if self.step is None:
                low, high = (
                    self.low - abs(self.low) * _ROUNDING,
                    self.high + abs(self.high) * _ROUNDING,
                )
                return np.clip(numbers, self.low, self.high), (low <= numbers) & (numbers <= high)
            places = np.nan_to_num((numbers - self.low) / self.step).clip(0, round(self._steps))
            indices = places.round().astype(np.int64)
            slack = self.step * _OFF_STEP + np.abs(np.spacing(numbers)) * isinstance(
                self.step, float
            )
            return indices, np.abs(self.decode(indices) - numbers) <= slack

    def __repr__(self) -> str:
        is_usual = self.step == type(self).step
        options = ", log=True" * self.log + f", step={self.step!r}" * (not is_usual)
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

    def decode(self, coded: Column) -> Column:
        if self.step is None:
            return coded
        if scale := self.denominator:
            low, step = Fraction(repr(self.low)), Fraction(repr(self.step))
            return (int(low * scale) + coded * int(step * scale)) / scale  # 0.3, not 3 * 0.1
        share = coded / round(self._steps)
        return np.clip(self.low * (1 - share) + self.high * share, self.low, self.high)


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
        self._number("step", self.step)
        super().__post_init__()

    def _number(self, name: str, value: Any) -> int:
        number = super()._number(name, value)
        if not number.is_integer() or abs(number) >= _EXACT:
            raise BadValue(
                f"needs whole numbers below 2**53, got {name}={shown(value)}. "
                "Real takes other bounds and steps.",
                "Integer",
            )
        return int(number)

    def decode(self, coded: Column) -> Column:
        return self.low + coded * self.step
