"""Read the result of each run: a number, a word for a run that is still to come, or a failure."""

import re
from collections.abc import Mapping, Sequence, Set
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.tables.cells import Number
from pydoe_mcd._files.tables.escaping import TitleFinder
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._model.factors.labels import BOOLEANS, NUMBER
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import is_number, nearest, shown
from pydoe_mcd._support.types import Bools
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames

from .titles import RUN_ID, ColumnFinder

PENDING = ("pending", "queued", "running")
_EMPTY_END_CHANCE = 1e-3
# Such text is more likely a result than a failure, so it is neither.
_NEARLY_A_NUMBER = re.compile(rf"[<>~$€£(\[]?\s*{NUMBER}.*", re.DOTALL)
_WINDOWS_NOT_FINITE = re.compile(r"[+-]?1[.,]#[A-Z]+0*")  # as in 1.#INF and -1.#QNAN0
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")


def names_column(result: Any, runs: Any) -> bool:
    """Tell whether `result` is the title of a column, rather than the results themselves."""
    if isinstance(result, tuple):
        return any(result == title for title in getattr(runs, "columns", ()))
    return result is not None and (isinstance(result, str) or not np.iterable(result))


def result_column(title: Any, titles: Sequence[Any], factors: Factors, place: str) -> int:
    """Find the column by its exact title, or else ignoring case, spacing and a unit."""
    of_factors = TitleFinder(factors.names)
    others = [i for i, other in enumerate(titles) if of_factors.level(other) < 0]
    exact = [i for i, other in enumerate(titles) if other == title]
    matches = exact or [
        others[k] for k in ColumnFinder([title]).columns([titles[i] for i in others])[0]
    ]
    if len(matches) > 1:
        raise ValueError(
            f"{place}has {len(matches)} columns for the result {shown(title)}. Rename one."
        )
    if not matches:
        spare = [str(titles[i]) for i in others if titles[i] != RUN_ID]
        advice = nearest(str(title), spare) if spare else "Add one, with a number for each run."
        raise ValueError(f"{place}has no column for the result {shown(title)}. {advice}")
    return matches[0]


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


def read_results(
    name: str, cells: Sequence[Any] | NDArray[Any], rows: RowNames, numerals: Numerals | None
) -> Results:
    """`numerals` knows the decimal mark of the file that the cells are from, if any."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return _results(name, cells.astype(np.float64), np.zeros(len(cells), bool))
    texts = [cell for cell in cells if isinstance(cell, str)]
    numerals = (numerals or Numerals(",")).for_column(texts)
    values, is_pending = np.empty(len(cells)), np.zeros(len(cells), bool)
    is_plain = np.array([isinstance(cell, str) and cell[-1:].isdigit() for cell in cells], bool)
    numbers = numerals.column(list(compress(cells, is_plain.tolist())))
    if numbers is None:
        is_plain[:] = False
    else:
        values[is_plain] = numbers
    is_boolean = np.zeros(len(cells), bool)
    for row in np.flatnonzero(~is_plain).tolist():
        cell = cells[row]
        try:
            values[row] = _number(cell, numerals)
        except ValueError as doubt:
            raise ValueError(f"The result {shown(name)} in {rows.name_row(row)}: {doubt}") from None
        is_boolean[row] = _is_boolean(cell)
        is_pending[row] = isinstance(cell, str) and cell.strip().casefold() in PENDING
    if not np.isnan(values[~is_boolean]).all():  # among numbers, False tells of a failure
        values[is_boolean] = np.nan
    return _results(name, values, is_pending)


def warn_of_empty_end(cells: NDArray[Any]) -> None:
    """Warn if a file ends in more empty results than failures explain, as after `augment`."""
    is_empty = np.isnan(cells) if cells.dtype.kind == "f" else cells == ""
    if not len(cells):
        return
    count = int(is_empty[::-1].argmin())  # 0 if all are empty, which is refused elsewhere
    earlier_rate = (is_empty.sum() - count + 1) / (len(cells) - count + 2)
    if count > 1 and earlier_rate**count < _EMPTY_END_CHANCE:
        warn(
            f"The last {count:,} runs have no result, so they count as failed. If they are still "
            "to come, write pending there."
        )


def _is_boolean(cell: Any) -> bool:
    return isinstance(cell, bool | np.bool_ | str) and str(cell).strip().casefold() in BOOLEANS


def _results(name: str, values: NDArray[Any], is_pending: NDArray[Any]) -> Results:
    return Results(name, np.where(np.isfinite(values), values, np.nan), is_pending)


def _number(cell: Any, numerals: Numerals) -> float:
    """Return NaN for a cell that marks a failure or a run to come."""
    if is_number(cell) or isinstance(cell, bool | np.bool_):
        return float(cell)
    if cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return np.nan
    if not isinstance(cell, str):
        raise ValueError(f"{shown(cell)} is no real number. Give one number per run.")
    if isinstance(cell, Number):
        return float(cell)
    text = cell.strip()
    if _WINDOWS_NOT_FINITE.fullmatch(text):
        return np.nan
    number = BOOLEANS.get(text.casefold(), numerals.number(_FORTRAN_EXPONENT.sub("e", text)))
    if np.isnan(number) and _NEARLY_A_NUMBER.fullmatch(text):
        raise ValueError(
            f"{shown(cell)} is no plain number. Write it as 20.5, with no unit, or write FAILED."
        )
    return float(number)
