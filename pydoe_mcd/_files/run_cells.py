"""One factor's column in a table of runs, from a DataFrame or from a file."""

from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Column, Factor, as_floats
from pydoe_mcd._model.factors.labels import UNKNOWN
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats

from .escaping import level_in_cell
from .numerals import Numerals, small_number
from .vocabulary import is_blank

_SINGLE_PRECISION = 2.0**-23
_SMALL_CHANGE = 1e-3  # of the range


class Cells(NamedTuple):
    given: Any
    coded: Column
    is_valid: Bools
    is_outside: Bools  # it is a value, but not one of this factor's

    def value(self, row: int) -> Any:
        return np.asarray(self.given[row : row + 1]).tolist()[0]


def of_values(kind: Factor, values: Column) -> Cells:
    if not kind.level_labels:
        return _of_numbers(kind, values, _as_numbers(values))
    coded, is_valid = kind.encode(values)
    levels = np.where(is_valid, coded, UNKNOWN)
    levels[~is_valid] = [level_in_cell(kind, value) for value in values[~is_valid]]
    return _of_levels(kind, values, levels)


def of_texts(kind: Factor, cells: list[str], numerals: Numerals) -> Cells:
    """A number that stays ambiguous is neither valid nor outside."""
    if kind.level_labels:
        known = {cell: level_in_cell(kind, cell) for cell in set(cells)}
        return _of_levels(kind, cells, np.array([known[cell] for cell in cells], np.int64))
    if (numbers := numerals.column(cells)) is None:
        numbers = np.array([_number(kind, cell, numerals) for cell in cells])
    return _of_numbers(kind, cells, numbers)


def implied_marks(kind: Factor, cells: list[str], numerals: Numerals) -> set[str]:
    """Return the decimal marks without which some cell would be out of range."""
    doubtful = filter(None, map(numerals.readings, set(cells)))
    fitting = ([mark for mark, own in both.items() if float(own) in kind] for both in doubtful)
    return {marks[0] for marks in fitting if len(marks) == 1}


def _number(kind: Factor, cell: str, numerals: Numerals) -> float:
    if not (readings := [float(own) for own in numerals.readings(cell).values()]):
        return numerals.number(cell)
    inside = [own for own in readings if own in kind]
    return np.nan if len(inside) > 1 else (inside or readings)[0]


def _of_numbers(kind: Factor, given: Any, numbers: Column) -> Cells:
    coded, is_valid = kind.encode(numbers)
    if is_valid.all():
        return Cells(given, coded, is_valid, ~is_valid)
    numbers, coded = as_floats(numbers), coded.copy()
    # In a narrow range far from 0, such a rounding would be no small change.
    width = np.ptp(as_floats(kind.from_unit([0.01, 0.99])))
    may_be_rounded = np.abs(numbers) * _SINGLE_PRECISION < _SMALL_CHANGE * width
    for restored in (_as_single, _below, _above):
        rows = np.flatnonzero(~is_valid & may_be_rounded)
        coded[rows], is_valid[rows] = kind.encode(restored(numbers[rows]))
    return Cells(given, coded, is_valid, ~is_valid & np.isfinite(numbers))


def _as_single(numbers: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return _as_printed(numbers.astype(np.float32))


def _as_printed(numbers: Column) -> Floats:
    """Return the shortest numbers that a lower precision would round to these."""
    with np.errstate(invalid="ignore"):  # NumPy 1.24 warns when it prints NaN
        return numbers.astype(str).astype(np.float64)


def _below(numbers: Floats) -> Floats:
    return numbers - np.abs(numbers) * _SINGLE_PRECISION


def _above(numbers: Floats) -> Floats:
    return -_below(-numbers)


def _of_levels(kind: Factor, given: Any, levels: Column) -> Cells:
    is_outside = np.zeros(len(levels), bool)
    found: dict[str, tuple[int, bool]] = {}
    for row in np.flatnonzero(levels == UNKNOWN):
        if (text := str(given[row])) not in found:
            (number,) = _as_single(np.array([small_number(text)]))
            is_rounded = np.isfinite(number) and not number.is_integer()
            level = kind.level_of(float(number)) if is_rounded else UNKNOWN
            found[text] = level, level == UNKNOWN and not _is_missing(text)
        levels[row], is_outside[row] = found[text]
    return Cells(given, levels.clip(0), levels >= 0, is_outside)


def _is_missing(value: Any) -> bool:
    return str(value).strip() in ("", "nan", "<NA>", "NaT")


def _as_numbers(values: Column) -> Column:
    """Read text too, as `pandas.read_csv(dtype=str)` leaves it, and float32 as it prints."""
    try:
        if values.dtype.kind == "f" and values.itemsize < 8:
            return _as_printed(values)
        return values.astype(np.float64) if values.dtype.kind in "OU" else values
    except (TypeError, ValueError, OverflowError):
        return np.fromiter(map(_float_or_nan, values), np.float64, len(values))


def _float_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def outside(name: Any, kind: Factor, value: Any) -> str:
    labels = list(kind.level_labels)
    where = f"none of {shown(labels)}" if labels else f"outside {kind!r}"
    return f"factor {shown(name)} is {shown(value)}, which is {where}."


def fault(name: Any, kind: Factor, value: Any, numerals: Numerals | None) -> str:
    """Say what to do about a cell that is neither valid nor outside."""
    factor, labels = f"factor {shown(name)}", list(kind.level_labels)
    if _is_missing(value) or (not labels and is_blank(str(value))):
        is_lost = bool(labels) and isinstance(value, float)
        advice = " pandas reads labels such as NA as missing: pass the file's path instead."
        return f"{factor} has no value. Fill it in, or drop the run.{advice * is_lost}"
    if labels:
        problem = f"could be more than one of {shown(labels)}. Write it as it stands there."
    elif numerals and (doubt := numerals.doubt(value)):
        return f"for {factor}, {doubt}"
    else:
        problem = "is no number. Write it as 20.5, with no unit, or drop the run."
    return f"{factor} is {shown(value)}, which {problem}"
