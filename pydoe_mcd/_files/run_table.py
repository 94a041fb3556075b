"""Read a table of runs, from a DataFrame or a CSV file."""

import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np

from .._arguments import shown
from .._factors.contract import Column, Factor
from .._factors.labels import AMBIGUOUS, UNKNOWN, LabelFinder
from .._factors.named import Factors
from .._factors.runs import Runs
from .numerals import Numerals
from .text import Sheet, read_sheet

_MOST_BYTES = 2**30
_CELLS_AT_ONCE = 2**16


def read_runs(factors: Factors, runs: Any) -> Runs:
    if isinstance(runs, str | os.PathLike):
        return _from_file(factors, runs)
    if not hasattr(runs, "iloc") or not hasattr(runs, "columns"):
        raise TypeError(f"runs must be a DataFrame or the path of a CSV file, got {shown(runs)}.")
    if not len(runs) and not len(runs.columns):
        return Runs.none(factors)
    titles, columns = list(runs.columns), []
    positions = _positions(factors, titles, "runs ")
    for name, kind, position in zip(factors.names, factors.kinds, positions, strict=True):
        values = np.asarray(runs.iloc[:, position])
        if values.dtype.kind in "mM":
            values = np.asarray(runs.iloc[:, position].astype(object))
        coded, is_mine = kind.find(values if kind.level_labels else _as_numbers(values))
        if not is_mine.all():
            row = int(is_mine.argmin())
            label, value = runs.index[row : row + 1].tolist()[0], values[row : row + 1].tolist()[0]
            raise ValueError(f"runs, row {shown(label)}: {_outside(name, kind, value)}")
        columns.append(coded)
    return Runs(factors, columns)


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


def _from_file(factors: Factors, path: Any) -> Runs:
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
        parts.append(
            Runs(factors, [_read_cells(*own, sheet, lines, numerals) for own in by_factor])
        )
    return Runs.none(factors).then(*parts)


def _read_cells(
    name: Any, kind: Factor, cells: list[str], sheet: Sheet, lines: list[int], numerals: Numerals
) -> Column:
    if kind.level_labels:
        known = {cell: kind.level_of_text(cell) for cell in set(cells)}
        coded = np.array([known[cell] for cell in cells], np.int64)
        is_mine = coded > UNKNOWN
    else:
        if (numbers := numerals.column(cells)) is None:
            numbers = np.empty(len(cells))
            for row, cell in enumerate(cells):
                try:
                    numbers[row] = numerals.number(cell)
                except ValueError as doubt:
                    raise sheet.error(lines[row], f"for factor {shown(name)}, {doubt}") from None
        coded, is_mine = kind.find(numbers)
    if not is_mine.all():
        row = int(is_mine.argmin())
        raise sheet.error(lines[row], _outside(name, kind, cells[row]))
    return coded
