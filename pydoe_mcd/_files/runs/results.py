"""Read the result of each run: a number, a word for a run that is still to come, or a failure."""

import re
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.tables.cells import Failure, Number, Unreadable
from pydoe_mcd._files.tables.columns import Column, are_filled, holds_numbers, is_empty, texts_in
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.words import is_blank
from pydoe_mcd._model.factors.labels import BOOLEANS, NUMBER
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import is_number, shown
from pydoe_mcd._support.types import Bools
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames

PENDING = "pending"
_PENDING = re.compile(r"(?:pending|queued|running)\b", re.IGNORECASE)
_FAILURE = re.compile(
    r"(?:\x1b\[[\d;]*m|\W)*"  # a terminal's colours, or a sign
    r"(?:fail|err|\w*(?:error|exception)|crash|abort|kill|cancel|terminat|exit|time[d _-]*out"
    r"|diverg|(?:no|not|non|un|did not)[ _-]*converg|segfault|oom|out.of.memory|invalid|infeasible"
    r"|traceback|nan\b|inf(?:inity)?\b|fehler|échec|erreur)|#[a-z/0]+[!?]|[+-]?1[.,]#[a-z]",
    re.IGNORECASE,
)
_EMPTY_END_CHANCE = 1e-3
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.(?:float|int)\d+\((.*)\)")
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
_PERCENT = re.compile(f"({NUMBER})%")


def is_pending(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_PENDING.match(cell.strip()))


def tells_of_failure(cell: Any) -> bool:
    return isinstance(cell, Failure) or (isinstance(cell, str) and bool(_FAILURE.match(cell)))


def is_status(cell: Any) -> bool:
    """Tell whether a cell only stands in for a number that is lacking."""
    is_word = isinstance(cell, str) and (is_blank(cell) or is_pending(cell))
    return is_word or is_empty(cell) or tells_of_failure(cell)


def number_in(cell: Any) -> float:
    """Return NaN for a cell that is no number, even if its text could be read as one."""
    return float(cell) if isinstance(cell, (float, Number)) or is_number(cell) else np.nan


def names_column(result: Any, runs: Any) -> bool:
    """Tell whether `result` is the title of a column, rather than the results themselves."""
    if isinstance(result, tuple):
        return any(result == title for title in getattr(runs, "columns", ()))
    return result is not None and (isinstance(result, str) or not np.iterable(result))


def given_results(result: Any, runs: Any, is_run: Bools) -> NDArray[Any]:
    """Return results that were given apart from the runs, with one for each row of the table."""
    if hasattr(result, "index") and hasattr(result, "iloc") and hasattr(runs, "iloc"):
        result = _aligned(result, runs.index)
    is_array = hasattr(result, "dtype") and not np.ma.is_masked(result)
    if isinstance(result, Mapping | Set) or getattr(result, "ndim", 1) > 1:
        cells = np.asarray(result) if np.shape(result)[1:] == (1,) else None
    else:
        cells = np.asarray(result) if is_array else np.fromiter(result, object)
    if cells is None or len(cells) not in (len(is_run), is_run.sum()):
        raise ValueError(
            f"result must name a column, or hold one number for each of the {is_run.sum():,} runs, "
            f"got {shown(result) if cells is None else f'{len(cells):,}'}."
        )
    if len(cells) < len(is_run):
        cells = cells[(np.cumsum(is_run) - 1).clip(0)]
    return cells.ravel()


def _aligned(result: Any, index: Any) -> Any:
    """Put a Series in the order of the runs. One that only counts from 0 is in order already."""
    if result.index.equals(index) or len(result) != len(index):
        return result
    is_numbering = list(result.index) == list(range(len(result)))
    has_same_labels = result.index.is_unique and index.is_unique and index.isin(result.index).all()
    if is_numbering == has_same_labels:
        raise ValueError(
            "result has another index than runs, so it is unclear which belongs to which. Give "
            "both the same index, or pass result.to_numpy() to pair them by position."
        )
    return result.reindex(index) if has_same_labels else result


def with_plain_results(
    source: str, name: Any, column: Column, rows: RowNames, numerals: Numerals | None
) -> Column:
    """Return a file's results with each text that is a number as that number, or else refuse it.

    `numerals` knows the decimal mark of the rest of the file. A percentage stays a text.
    """
    if holds_numbers(column):
        return column
    numerals = (numerals or Numerals(",")).for_column(texts_in(column))
    cells = np.fromiter(numerals.with_plain_numbers(column.tolist()), object, len(column))
    for row, cell in [pair for pair in enumerate(cells.tolist()) if type(pair[1]) is not float]:
        if isinstance(cell, Unreadable) and not isinstance(cell, Failure):
            raise ValueError(f"{source}: {cell.complaint}")
        try:
            cells[row] = _plain_result(cell, numerals)
        except ValueError as doubt:
            place = f"{source}: the result {shown(name)} in {rows.name_row(row)}"
            raise ValueError(f"{place}: {doubt}") from None
    return cells


def _plain_result(cell: Any, numerals: Numerals) -> Any:
    if cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return np.nan
    if is_number(cell) or isinstance(cell, bool | np.bool_ | Number | Failure):
        return cell
    if not isinstance(cell, str):
        raise ValueError(f"{shown(cell)} is no real number. Give one number per run.")
    text = cell.strip()
    if scalar := _NUMPY_SCALAR.fullmatch(text):
        return float(scalar[1])
    number = numerals.number(_FORTRAN_EXPONENT.sub("e", text.removesuffix("%")))
    if not np.isnan(number):
        return f"{number!r}%" if text.endswith("%") else number
    if any(map(str.isdigit, text)) and not is_status(text):
        raise ValueError(
            f"{shown(cell)} is no plain number. Write it as 20.5, with no unit, or start it with "
            "FAILED."
        )
    return cell


def read_results(name: Any, cells: NDArray[Any], rows: RowNames) -> Results:
    """Return the results in a column from `with_plain_results`."""
    values = cells.astype(np.float64) if holds_numbers(cells) else _numbers(name, cells, rows)
    values[np.isinf(values)] = np.nan
    waits, words = np.zeros(len(cells), bool), dict[str, None]()
    for row in () if holds_numbers(cells) else np.flatnonzero(np.isnan(values)).tolist():
        waits[row] = is_pending(cells[row])
        if isinstance(cells[row], str | bool) and not waits[row] and not is_empty(cells[row]):
            words[str(cells[row]).strip()] = None
    return Results(str(name), values, waits, tuple(words))


def _numbers(name: Any, cells: NDArray[Any], rows: RowNames) -> NDArray[np.float64]:
    """Return a column's numbers, or else its percentages, or else its truth values."""
    values = np.fromiter(map(number_in, cells.tolist()), np.float64, len(cells))
    texts = {row: str(cells[row]).strip() for row in np.flatnonzero(np.isnan(values)).tolist()}
    percent = {row: float(text[:-1]) for row, text in texts.items() if _PERCENT.fullmatch(text)}
    if percent and np.nan_to_num(values).any():
        row = next(iter(percent))
        raise ValueError(
            f"The result {shown(name)} in {rows.name_row(row)} is {texts[row]}, but others are "
            "plain numbers. Write all in one way."
        )
    truths = {row: BOOLEANS.get(text.casefold(), np.nan) for row, text in texts.items()}
    # Among numbers, False tells of a failure.
    known = percent or (truths if len(texts) == len(cells) else {})
    values[list(known)] = list(known.values())
    return values


def warn_of_empty_end(cells: Column) -> None:
    """Warn if a file ends in more empty results than failures explain, as after `augment`."""
    is_filled = are_filled(cells)
    if not is_filled.any():  # which is refused elsewhere
        return
    count = int(is_filled[::-1].argmax())
    earlier_rate = ((~is_filled).sum() - count + 1) / (len(cells) - count + 2)
    if count > 1 and earlier_rate**count < _EMPTY_END_CHANCE:
        warn(
            f"The last {count:,} runs have no result, so they count as failed. If they are still "
            "to come, write pending there."
        )
