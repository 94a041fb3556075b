"""Check a table's runs against the factors, and code them.

A cell is valid, outside (a value, but not one of the factor's), or faulty (empty, ambiguous or
unreadable). A run with a cell outside is left out, and a faulty cell is an error. A value that is
off only by rounding to single precision is valid.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._files.tables.cells import TYPED, Number, Percentage, Unreadable
from pydoe_mcd._files.tables.columns import Column, holds_numbers, mapped, texts_in
from pydoe_mcd._files.tables.escaping import level_in_cell, unescaped
from pydoe_mcd._files.tables.numerals import Numerals, as_written, small_number
from pydoe_mcd._files.tables.words import is_blank
from pydoe_mcd._model.factors.contract import Factor, as_floats
from pydoe_mcd._model.factors.labels import UNKNOWN
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats
from pydoe_mcd._support.wording import counted

from .table import Table

_FLOAT32_EPSILON = 2.0**-23
_MAX_ROUNDING_SHARE = 1e-3  # of the factor's range


class Cells(NamedTuple):
    """A factor's column, as it was read and as it is coded, with masks of what each cell is."""

    raw: Column
    coded: Column
    is_valid: Bools
    is_outside: Bools

    def value(self, row: int) -> Any:
        """Return a raw cell as a plain Python value, for a message."""
        value = np.asarray(self.raw[row : row + 1]).tolist()[0]
        return as_written(value) if isinstance(value, float) else value


class Coded(NamedTuple):
    runs: Runs  # those inside the space
    is_inside: Bools
    remark: str  # a sentence that counts the others


def coded_runs(
    source: str, table: Table, target: Target, units: Sequence[str], numerals: Numerals | None
) -> Coded:
    """Raise for a faulty cell, or if no run fits. The cells of missing values are ignored."""
    factors = target.factors
    columns = [
        _encode(factor, table.columns[j], units[j], numerals)
        for j, factor in enumerate(factors.by_position)
    ]
    runs = Runs(factors, [column.coded for column in columns])
    for name, column in zip(factors.names, columns, strict=True):
        if not column.is_valid.all():  # so that a condition can be evaluated
            runs = runs.with_missing(name, ~column.is_valid)
    runs = target.conditions.mark_missing(Runs(factors, runs.columns))
    is_inside = np.ones(len(runs), bool)
    faults, outside = dict[int, int](), dict[int, int]()  # a factor's position, by its first row
    # Unconditional factors come first, or a wrong value would be blamed on those that depend on it.
    for name in [*(name for name in factors.names if name not in runs.missing), *runs.missing]:
        j = factors.position(name)
        is_wrong = is_inside & runs.exists(name) & ~columns[j].is_valid
        faults |= dict.fromkeys(np.flatnonzero(is_wrong & ~columns[j].is_outside)[:1].tolist(), j)
        outside |= dict.fromkeys(np.flatnonzero(is_wrong)[:1].tolist(), j)
        is_inside &= ~is_wrong
    if not outside:
        return Coded(runs, is_inside, "")
    row, j = min((faults or outside).items())
    name, factor, value = factors.names[j], factors.by_position[j], columns[j].value(row)
    place = f"{source}, {table.rows.name_row(row)}: "
    if isinstance(value, Unreadable) and value != "#N/A":
        raise ValueError(f"{source}: {value.complaint}")
    if faults:
        raise ValueError(place + _fault(name, factor, value, numerals))
    labels = list(factor.level_labels)
    where = f"none of {shown(labels)}" if labels else f"outside {factor!r}"
    example = f"factor {shown(name)} is {shown(value)}, which is {where}."
    if not is_inside.any():
        raise ValueError(
            f"{place}{example} No run fits the space. Check the units and the labels, or widen the "
            "factors."
        )
    remark = (
        f"Left out as outside the space: {counted(int((~is_inside).sum()), 'run')} of {len(runs)}. "
        f"The first is in {table.rows.name_row(row)}: {example}"
    )
    return Coded(runs.take(is_inside), is_inside, remark)


def learn_decimal_mark(
    numerals: Numerals, factors: Sequence[Factor], texts: Sequence[list[str]]
) -> None:
    """Find the decimal mark from how the numbers are written, or else from the ranges."""
    if numerals.is_settled:
        return
    numeric = [pair for pair in zip(factors, texts, strict=True) if not pair[0].level_labels]
    for _, cells in numeric:
        numerals.learn(cells)
    implied = set()
    for factor, cells in numeric if numerals.mark is None or not numerals.is_settled else ():
        for readings in filter(None, map(numerals.readings, set(cells))):
            fitting = {mark for mark, text in readings.items() if float(text) in factor}
            implied |= fitting if len(fitting) == 1 else set()
    numerals.learn_marks(implied)


def _encode(factor: Factor, column: Column, unit: str, numerals: Numerals | None) -> Cells:
    if not factor.level_labels:
        return _encode_numbers(factor, column, _numbers(factor, column, unit, numerals))
    if numerals is None:  # the values of a DataFrame
        coded, is_valid = factor.encode(column)
        levels = np.where(is_valid, coded, UNKNOWN)
        levels[~is_valid] = [level_in_cell(factor, value) for value in column[~is_valid]]
    else:
        level_of = _level_in_typed_cell if numerals.delimiter == TYPED else level_in_cell
        levels = mapped(column, lru_cache(None, typed=True)(partial(level_of, factor)), np.int64)
    return _encode_levels(factor, column, levels)


def _level_in_typed_cell(factor: Factor, cell: str) -> int:
    """Tell the number 1 from the text 1. A spreadsheet turns the label 20% into 0.2."""
    if isinstance(cell, Percentage) and (level := factor.level_of_text(cell.as_shown)) >= 0:
        return level
    return factor.level_of(cell.value if isinstance(cell, Number) else unescaped(str(cell)))


def _numbers(factor: Factor, column: Column, unit: str, numerals: Numerals | None) -> Column:
    """Return a column's numbers, with NaN for a faulty cell. A float32 is taken as it prints."""
    if holds_numbers(column):
        return _as_printed(column) if column.dtype.kind == "f" and column.itemsize < 8 else column
    numerals = numerals or Numerals(",")

    def number(cell: Any) -> float:
        try:
            return numerals.number(cell) if isinstance(cell, str) else float(cell)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    cells = numerals.with_plain_numbers(column.tolist())
    numbers = np.fromiter(map(number, cells), np.float64, len(cells))
    if any(isinstance(cell, Percentage) or "%" in cell for cell in texts_in(column)):
        percent = mapped(column, _percent, np.float64)
        rows = np.flatnonzero(~np.isnan(percent))
        shares = np.where(np.isnan(numbers), _as_decimals(percent / 100), numbers)
        numbers[rows] = _reading_of_percentages(factor, unit, shares[rows], percent[rows])
    return numbers


def _percent(cell: Any) -> float:
    """Return 15 for 15%, and NaN for a cell that is no percentage."""
    if isinstance(cell, Percentage):
        return float(f"{100 * cell.value:.15g}")
    is_percentage = isinstance(cell, str) and cell.rstrip().endswith("%")
    return small_number(cell.rstrip()[:-1]) if is_percentage else np.nan


def _as_decimals(numbers: Floats) -> Floats:
    return np.array([float(f"{number:.15g}") for number in numbers.tolist()])


def _reading_of_percentages(factor: Factor, unit: str, shares: Floats, percent: Floats) -> Floats:
    """Return the one meaning of a column's percentages, or NaN if both would do.

    Shares fit any range from 0, so they count only if they also reach into its upper half.
    """
    shares_fit, percent_fit = (int(factor.encode(x[x != 0])[1].sum()) for x in (shares, percent))
    median = as_floats(factor.from_unit([0.5]))[0]
    if not percent_fit or (shares_fit > percent_fit and np.abs(shares).max() >= abs(median)):
        return shares
    if "%" in unit or percent_fit > shares_fit:
        return percent
    return np.where(percent == 0, 0, np.nan)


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
            is_value = not _is_missing(text) and not isinstance(raw[row], Unreadable)
            by_text[text] = level, level == UNKNOWN and is_value
        levels[row], is_outside[row] = by_text[text]
    return Cells(raw, levels.clip(0), levels >= 0, is_outside)


def _is_missing(value: Any) -> bool:
    return str(value).strip() in ("", "nan", "<NA>", "NaT")


def _fault(name: Any, factor: Factor, value: Any, numerals: Numerals | None) -> str:
    """Say what to do about a cell that is neither valid nor outside."""
    subject, labels = f"factor {shown(name)}", list(factor.level_labels)
    if _is_missing(value) or value == "#N/A" or (not labels and is_blank(str(value))):
        message = f"{subject} has no value. Fill it in, or drop the run."
        if labels and isinstance(value, float):
            message += " pandas reads labels such as NA as missing: pass the file's path instead."
        return message
    if labels:
        problem = f"could be more than one of {shown(labels)}. Write it as it stands there."
    elif not np.isnan(percent := _percent(value)):
        value = f"{percent:g}%"
        problem = f"could be {percent / 100:g} or {percent:g}. Write that, or give it the unit %."
    elif numerals and isinstance(value, str) and (doubt := numerals.doubt(value)):
        return f"for {subject}, {doubt}"
    else:
        problem = "is no number. Write it as 20.5, with no unit, or drop the run."
    return f"{subject} is {shown(value)}, which {problem}"
