"""Read a table of runs, from a DataFrame or a CSV file."""

import os
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._arguments import shown
from .._factors.contract import Column, Factor
from .._factors.labels import AMBIGUOUS, UNKNOWN, LabelFinder
from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools
from .numerals import Numerals
from .text import Sheet, read_sheet

_MOST_BYTES = 2**30
_CELLS_AT_ONCE = 2**16
_Blank = Callable[[Runs], Runs]


class _Cells(NamedTuple):
    """One factor's column."""

    given: Any
    coded: Column
    is_valid: Bools


def read_runs(factors: Factors, runs: Any, blanked: _Blank) -> Runs:
    """`blanked` marks the values that are missing by their conditions. Their cells are ignored."""
    if isinstance(runs, str | os.PathLike):
        return _from_file(factors, runs, blanked)
    if not hasattr(runs, "iloc") or not hasattr(runs, "columns"):
        raise TypeError(f"runs must be a DataFrame or the path of a CSV file, got {shown(runs)}.")
    if not len(runs) and not len(runs.columns):
        return blanked(Runs.none(factors))
    columns = []
    for kind, position in zip(
        factors.kinds, _positions(factors, list(runs.columns), "runs "), strict=True
    ):
        values = np.asarray(runs.iloc[:, position])
        if values.dtype.kind in "mM":
            values = np.asarray(runs.iloc[:, position].astype(object))
        columns.append(
            _Cells(values, *kind.find(values if kind.level_labels else _as_numbers(values)))
        )

    def place(row: int) -> str:
        return f"runs, row {shown(runs.index[row : row + 1].tolist()[0])}: "

    return _checked(factors, columns, blanked, place)


def _checked(
    factors: Factors, columns: list[_Cells], blanked: _Blank, place: Callable[[int], str]
) -> Runs:
    runs = Runs(factors, [column.coded for column in columns])
    for name, column in zip(factors.names, columns, strict=True):
        if not column.is_valid.all():  # so that a condition can be evaluated
            runs = runs.with_missing(name, ~column.is_valid)
    runs = blanked(Runs(factors, runs.columns))
    # Deciders come first, since a wrong one would put the blame on the factors under it.
    for name in [*(name for name in factors.names if name not in runs.missing), *runs.missing]:
        column = columns[factors.position(name)]
        if (is_wrong := runs.exists(name) & ~column.is_valid).any():
            row = int(is_wrong.argmax())
            (value,) = np.asarray(column.given[row : row + 1]).tolist()
            raise ValueError(place(row) + _outside(name, factors.kind(name), value))
    return runs


def _as_numbers(values: Column) -> Column:
    """Read text too, as `pandas.read_csv(dtype=str)` leaves it, and float32 as it prints."""
    try:
        if values.dtype.kind == "f" and values.itemsize < 8:
            return values.astype(str).astype(np.float64)
        return values.astype(np.float64) if values.dtype.kind in "OU" else values
    except (TypeError, ValueError, OverflowError):
        return np.fromiter(map(_float_or_nan, values), np.float64, len(values))


def _float_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _positions(factors: Factors, titles: Sequence[Any], place: str) -> list[int]:
    """Find each factor's column: by its very name, or else by one that differs in case."""
    finder, exact = LabelFinder(factors.names), set(factors.names)
    found: list[list[int]] = [[] for _ in factors.names]
    for position, title in enumerate(titles):
        if (j := finder.level(title)) >= 0:
            found[j].append(position)
    for name, own in zip(factors.names, found, strict=True):
        own[:] = [position for position in own if titles[position] in exact] or own
        if len(own) > 1:
            raise ValueError(f"{place}has {len(own)} columns for factor {shown(name)}. Rename one.")
        if not own:
            near = get_close_matches(str(name), [str(title) for title in titles[:1000]], 1)
            advice = f"Rename {shown(near[0])}, if that is it." if near else "Give it one, by name."
            lack = f"has no column for factor {shown(name)}, only {shown(list(titles))}"
            raise ValueError(f"{place}{lack}. {advice}")
    return [own[0] for own in found]


def _outside(name: Any, kind: Factor, value: Any) -> str:
    factor, labels = f"factor {shown(name)}", shown(list(kind.level_labels))
    if value is None or str(value).strip() in ("", "nan", "<NA>"):
        is_lost = bool(kind.level_labels) and isinstance(value, float)
        advice = " pandas reads labels such as NA as missing: pass the file's path instead."
        return f"{factor} has no value. Fill it in, or drop the run.{advice * is_lost}"
    if not kind.level_labels and not re.fullmatch(r"[-+.,0-9eE\s]+", str(value)):
        problem = "which is no number. Write it as 20.5, with no unit, or drop the run."
    elif not kind.level_labels:
        problem = f"which is outside {kind!r}. Widen the factor, or drop the run."
    elif kind.level_of(value) == AMBIGUOUS:
        problem = f"which could be more than one of {labels}. Write it as it stands there."
    else:
        problem = f"which is none of {labels}. Add that label, or drop the run."
    return f"{factor} is {shown(value)}, {problem}"


def _from_file(factors: Factors, path: Any, blanked: _Blank) -> Runs:
    finder = LabelFinder(factors.names)
    words = [*factors.names, *(label for kind in factors.kinds for label in kind.level_labels)]

    def fit(cells: list[str]) -> float:
        return len({level for level in map(finder.of_text, cells) if level >= 0})

    sheet = read_sheet(path, _MOST_BYTES, fit, [str(word) for word in words])
    positions = _positions(factors, sheet.header, f"{sheet.place(sheet.header_line)}the header ")
    numerals, parts = Numerals(sheet.delimiter), []
    rows = sheet.rows(positions)
    while chunk := list(islice(rows, max(_CELLS_AT_ONCE // len(factors), 64))):
        lines = [line for line, _ in chunk]
        cells = [[row[j] for _, row in chunk] for j in range(len(factors))]
        if not numerals.is_settled:
            for j in set(range(len(factors))) - set(factors.choices):
                numerals.learn(cells[j])
        by_factor = zip(factors.names, factors.kinds, cells, strict=True)
        columns = [_read_cells(*own, sheet, lines, numerals) for own in by_factor]
        parts.append(_checked(factors, columns, blanked, partial(_place, sheet, lines)))
    return blanked(Runs.none(factors)).then(*parts)


def _place(sheet: Sheet, lines: list[int], row: int) -> str:
    return sheet.place(lines[row])


def _read_cells(
    name: Any, kind: Factor, cells: list[str], sheet: Sheet, lines: list[int], numerals: Numerals
) -> _Cells:
    if kind.level_labels:
        known = {cell: kind.level_of_text(cell) for cell in set(cells)}
        coded = np.array([known[cell] for cell in cells], np.int64)
        return _Cells(cells, coded, coded > UNKNOWN)
    if (numbers := numerals.column(cells)) is None:
        numbers = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                numbers[row] = numerals.number(cell)
            except ValueError as doubt:
                raise sheet.error(lines[row], f"for factor {shown(name)}, {doubt}") from None
    return _Cells(cells, *kind.find(numbers))
