"""Encode one factor's column of a table of runs, from a DataFrame or from a file.

A cell is valid, outside (a value, but not one of the factor's), or faulty (empty, ambiguous or
unreadable). A value that is off only by rounding to single precision is valid.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._files.factors.vocabulary import is_blank
from pydoe_mcd._files.tables.cells import Number, Percentage
from pydoe_mcd._files.tables.escaping import level_in_cell, unescaped
from pydoe_mcd._files.tables.numerals import Numerals, small_number
from pydoe_mcd._files.tables.sheet import TYPED
from pydoe_mcd._model.factors.contract import Column, Factor, as_floats
from pydoe_mcd._model.factors.labels import UNKNOWN
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats

_FLOAT32_EPSILON = 2.0**-23
_MAX_ROUNDING_SHARE = 1e-3  # of the factor's range


class Cells(NamedTuple):
    """A factor's column, as it was read and as it is coded, with masks of what each cell is."""

    raw: Any
    coded: Column
    is_valid: Bools
    is_outside: Bools  # a value, but not one of this factor's

    def value(self, row: int) -> Any:
        """Return a raw cell as a plain Python value, for a message."""
        return np.asarray(self.raw[row : row + 1]).tolist()[0]


def encode_values(factor: Factor, values: Column) -> Cells:
    """Encode a column of a DataFrame."""
    if not factor.level_labels:
        return _encode_numbers(factor, values, _as_numbers(values))
    coded, is_valid = factor.encode(values)
    levels = np.where(is_valid, coded, UNKNOWN)
    levels[~is_valid] = [level_in_cell(factor, value) for value in values[~is_valid]]
    return _encode_levels(factor, values, levels)


def encode_texts(factor: Factor, cells: list[str], numerals: Numerals) -> Cells:
    """Encode a column of a file. A number that stays ambiguous is neither valid nor outside."""
    if factor.level_labels and numerals.delimiter == TYPED:
        level_of = lru_cache(maxsize=None, typed=True)(partial(_level_in_typed_cell, factor))
        return _encode_levels(factor, cells, np.fromiter(map(level_of, cells), np.int64))
    if factor.level_labels:
        known = {cell: level_in_cell(factor, cell) for cell in set(cells)}
        return _encode_levels(factor, cells, np.fromiter(map(known.get, cells), np.int64))
    if (numbers := numerals.column(cells)) is None:
        numbers = np.array([_number(factor, cell, numerals) for cell in cells])
    return _encode_numbers(factor, cells, numbers)


def _level_in_typed_cell(factor: Factor, cell: str) -> int:
    """Tell the number 1 from the text 1. A spreadsheet turns the label 20% into 0.2."""
    if isinstance(cell, Percentage) and (level := factor.level_of_text(cell.as_shown)) >= 0:
        return level
    return factor.level_of(cell.value if isinstance(cell, Number) else unescaped(cell))


def implied_marks(factor: Factor, cells: list[str], numerals: Numerals) -> set[str]:
    """Return the decimal marks without which some cell would be out of range."""
    ambiguous = filter(None, map(numerals.readings, set(cells)))
    fitting = (
        [mark for mark, text in readings.items() if float(text) in factor] for readings in ambiguous
    )
    return {marks[0] for marks in fitting if len(marks) == 1}


def _number(factor: Factor, cell: str, numerals: Numerals) -> float:
    """Read a cell. If it is ambiguous, take the reading in range, or NaN if both are."""
    readings = [float(number) for number in numerals.readings(cell).values()]
    if cell.rstrip().endswith("%"):  # the factor may be a share, or be counted in percent
        percent = small_number(cell.rstrip()[:-1])
        readings = [float(f"{percent / 100:.15g}"), percent][: 2 if percent else 1]
    if not readings:
        return numerals.number(cell)
    inside = [number for number in readings if number in factor]
    return np.nan if len(inside) > 1 else (inside or readings)[0]


def _encode_numbers(factor: Factor, raw: Any, numbers: Column) -> Cells:
    """Encode numbers, and retry the invalid ones as if single precision had rounded them."""
    coded, is_valid = factor.encode(numbers)
    if is_valid.all():
        return Cells(raw, coded, is_valid, ~is_valid)
    numbers, coded = as_floats(numbers), coded.copy()
    # In a narrow range far from 0, such a rounding is too large a change to forgive.
    width = np.ptp(as_floats(factor.from_unit([0.01, 0.99])))
    may_be_rounded = np.abs(numbers) * _FLOAT32_EPSILON < _MAX_ROUNDING_SHARE * width
    for restore in (_as_float32, _nudged_down, _nudged_up):
        rows = np.flatnonzero(~is_valid & may_be_rounded)
        coded[rows], is_valid[rows] = factor.encode(restore(numbers[rows]))
    return Cells(raw, coded, is_valid, ~is_valid & np.isfinite(numbers))


def _as_float32(numbers: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return _as_printed(numbers.astype(np.float32))


def _as_printed(numbers: Column) -> Floats:
    """Return the shortest numbers that a lower precision would round to these."""
    with np.errstate(invalid="ignore"):  # NumPy 1.24 warns when it prints NaN
        return numbers.astype(str).astype(np.float64)


def _nudged_down(numbers: Floats) -> Floats:
    return numbers - np.abs(numbers) * _FLOAT32_EPSILON


def _nudged_up(numbers: Floats) -> Floats:
    return -_nudged_down(-numbers)


def _encode_levels(factor: Factor, raw: Any, levels: Column) -> Cells:
    """Return the cells of these levels, retrying unknown labels as single-precision numbers."""
    is_outside = np.zeros(len(levels), bool)
    by_text: dict[str, tuple[int, bool]] = {}
    for row in np.flatnonzero(levels == UNKNOWN):
        if (text := str(raw[row])) not in by_text:
            (number,) = _as_float32(np.array([small_number(text)]))
            is_rounded = np.isfinite(number) and not number.is_integer()
            level = factor.level_of(float(number)) if is_rounded else UNKNOWN
            by_text[text] = level, level == UNKNOWN and not _is_missing(text)
        levels[row], is_outside[row] = by_text[text]
    return Cells(raw, levels.clip(0), levels >= 0, is_outside)


def _is_missing(value: Any) -> bool:
    return str(value).strip() in ("", "nan", "<NA>", "NaT")


def _as_numbers(values: Column) -> Column:
    """Convert a column to numbers: text is parsed, and float32 is taken as it prints.

    `pandas.read_csv(dtype=str)` leaves numbers as text.
    """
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


def outside_message(name: Any, factor: Factor, value: Any) -> str:
    labels = list(factor.level_labels)
    where = f"none of {shown(labels)}" if labels else f"outside {factor!r}"
    return f"factor {shown(name)} is {shown(value)}, which is {where}."


def fault_message(name: Any, factor: Factor, value: Any, numerals: Numerals | None) -> str:
    """Say what to do about a cell that is neither valid nor outside."""
    subject, labels = f"factor {shown(name)}", list(factor.level_labels)
    if _is_missing(value) or (not labels and is_blank(str(value))):
        is_lost_label = bool(labels) and isinstance(value, float)
        advice = " pandas reads labels such as NA as missing: pass the file's path instead."
        return f"{subject} has no value. Fill it in, or drop the run.{advice * is_lost_label}"
    if labels:
        problem = f"could be more than one of {shown(labels)}. Write it as it stands there."
    elif numerals and (doubt := numerals.doubt(value)):
        return f"for {subject}, {doubt}"
    else:
        problem = "is no number. Write it as 20.5, with no unit, or drop the run."
    return f"{subject} is {shown(value)}, which {problem}"
