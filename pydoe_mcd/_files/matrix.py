"""Read a matrix of correlations, with names on both sides, from a DataFrame or a CSV file."""

import os
from collections.abc import Iterator, Mapping
from itertools import islice
from math import isnan
from typing import Any, NamedTuple

from pydoe_mcd._model.factors.labels import AMBIGUOUS
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import FACTOR_LIMIT, is_number, nearest, shown

from .escaping import TitleFinder
from .numerals import small_number
from .text import has_content, read_sheet
from .vocabulary import is_blank

_MAX_BYTES = 2**24
_ROUNDING = 1e-9
_FORM = "Give a matrix with the factors' names above its columns and before its rows."


class _Cell(NamedTuple):
    place: str  # as a message starts
    row: Any
    column: Any
    value: float

    def __str__(self) -> str:
        return f"row {shown(self.row)}, column {shown(self.column)}"


def read_correlations(factors: Factors, given: Any) -> Any:
    """Return a matrix as a dict of pairs. What is no matrix is left for the target to judge."""
    if isinstance(given, str | os.PathLike):
        return _pairs(factors, _of_file(factors, given))
    if hasattr(given, "iloc") and hasattr(given, "columns"):
        return _pairs(factors, _of_frame(factors, given))
    if isinstance(given, Mapping):
        return {
            pair: float(str(own)) if is_number(own) and hasattr(own, "dtype") else own
            for pair, own in given.items()
        }
    return given


def _pairs(factors: Factors, cells: Iterator[_Cell]) -> dict[tuple[Any, Any], float]:
    found: dict[tuple[Any, Any], _Cell] = {}
    for cell in cells:
        if cell.row == cell.column and abs(cell.value - 1) > _ROUNDING:
            raise ValueError(
                f"{cell.place}{cell} is {cell.value:g}, but a factor's correlation with itself "
                "is 1. Give correlations, not covariances."
            )
        if abs(cell.value) > 1 + _ROUNDING:
            raise ValueError(f"{cell.place}{cell} is {cell.value:g}. Give a number from -1 to 1.")
        first, second = sorted([cell.row, cell.column], key=factors.position)
        other = found.setdefault((first, second), cell)
        if abs(other.value - cell.value) > _ROUNDING:
            raise ValueError(
                f"{cell.place}{cell} is {cell.value:.12g}, but {other} is {other.value:.12g}. Make "
                "the matrix symmetric, or leave one triangle empty."
            )
    return {
        pair: max(-1.0, min(cell.value, 1.0))
        for pair, cell in found.items()
        if pair[0] != pair[1] and cell.value
    }


def _name(factors: Factors, finder: TitleFinder, title: Any, place: str) -> Any:
    if (j := finder.level(title)) >= 0:
        return factors.names[j]
    if str(title).strip() == "" or j == AMBIGUOUS:
        raise ValueError(f"{place} has numbers, but no clear name. {_FORM}")
    advice = nearest(str(title), list(map(str, factors.names))) if isinstance(title, str) else _FORM
    raise ValueError(f"{place} names an unknown factor, {shown(title)}. {advice}")


def _of_frame(factors: Factors, frame: Any) -> Iterator[_Cell]:
    finder, place = TitleFinder(factors.names), "correlations: "
    columns = [_name(factors, finder, title, f"{place}a column") for title in frame.columns]
    for title, values in zip(frame.index, frame.to_numpy(), strict=True):
        row = _name(factors, finder, title, f"{place}a row")
        for column, value in zip(columns, values, strict=True):
            yield from _parsed(_Cell(place, row, column, 0), str(value))


def _of_file(factors: Factors, path: Any) -> Iterator[_Cell]:
    finder = TitleFinder(factors.names)

    def fit(cells: list[str]) -> float:
        return sum(finder.of_text(cell) >= 0 for cell in cells if cell)

    sheet = read_sheet(path, _MAX_BYTES, fit, list(map(str, factors.names)))
    below = (row for row in sheet.below if has_content(row[1]))
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in islice(below, FACTOR_LIMIT)]
    if not rows:
        raise sheet.error(sheet.header_line, f"no row follows the header. {_FORM}")
    width = max(len(cells) for _, cells in rows)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    side = max(range(width), key=lambda i: fit([cells[i] for _, cells in rows]))
    titles = sheet.header + [""] * width
    if fit(titles[side : side + 1]):  # R leaves out the cell above the rows' names
        titles.insert(side, "")
    for line, cells in rows:
        place = sheet.place(line)
        row = _name(factors, finder, cells[side], f"{place}the row")
        for number, (title, text) in enumerate(zip(titles, cells, strict=False)):
            is_note = not fit([title]) and isnan(_number(text))
            if number != side and not is_note:
                heading = f"{sheet.place(sheet.header_line if title else line)}column {number + 1}"
                column = _name(factors, finder, title, heading)
                yield from _parsed(_Cell(place, row, column, 0), text)


def _number(text: str) -> float:
    return small_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def _parsed(cell: _Cell, text: str) -> Iterator[_Cell]:
    """Yield the cell with its number, unless it is empty."""
    if is_blank(text) or text == ".":
        return
    if isnan(number := _number(text)):
        raise ValueError(f"{cell.place}{cell} is {shown(text)}. Give a number from -1 to 1.")
    yield cell._replace(value=number)
