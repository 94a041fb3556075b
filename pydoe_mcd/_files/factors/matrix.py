"""Read a matrix of correlations, with names on both sides, from a DataFrame or a file."""

from collections.abc import Iterator, Mapping
from itertools import islice
from math import isnan
from typing import Any, NamedTuple

from pydoe_mcd._files.tables.cells import has_content
from pydoe_mcd._files.tables.escaping import TitleFinder
from pydoe_mcd._files.tables.numerals import small_number
from pydoe_mcd._files.tables.sheet import Sheet, Source, Wanted
from pydoe_mcd._files.tables.sources import is_frame, is_path, open_source
from pydoe_mcd._files.tables.words import is_blank
from pydoe_mcd._model.factors.labels import AMBIGUOUS
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import FACTOR_LIMIT, is_number, nearest, shown

_MAX_FILE_BYTES = 2**24
_TOLERANCE = 1e-9
_FORM_ADVICE = "Give a matrix with the factors' names above its columns and before its rows."


class _Cell(NamedTuple):
    """An entry of the matrix. `row` and `column` are factors' names."""

    place: str  # the start of a message, such as "r.csv, line 3: "
    row: Any
    column: Any
    value: float

    def __str__(self) -> str:
        return f"row {shown(self.row)}, column {shown(self.column)}"


def read_correlations(factors: Factors, correlations: Any) -> Any:
    """Return a file, DataFrame or mapping of correlations as a dict by pairs of names.

    A matrix has a cell for every pair, so its zeros do not count as listed.
    """
    pairs = stated_correlations(factors, correlations)
    if is_path(correlations) or is_frame(correlations):
        return {pair: value for pair, value in pairs.items() if value}
    return pairs


def stated_correlations(factors: Factors, correlations: Any) -> Any:
    """Return a file, DataFrame or mapping of correlations as a dict, with the zeros in it.

    Anything else is returned unchanged, for `Target` to check.
    """
    if is_path(correlations):
        return read_matrix(factors, open_source(correlations, _MAX_FILE_BYTES))
    if is_frame(correlations):
        return _pairs(factors, _frame_cells(factors, correlations))
    if isinstance(correlations, Mapping):
        return {
            pair: float(str(value)) if is_number(value) and hasattr(value, "dtype") else value
            for pair, value in correlations.items()
        }
    return correlations


def read_matrix(factors: Factors, source: Source) -> dict[tuple[Any, Any], float]:
    return _pairs(factors, _file_cells(factors, source))


def _pairs(factors: Factors, cells: Iterator[_Cell]) -> dict[tuple[Any, Any], float]:
    """Check the cells, and return the correlations off the diagonal, each pair once."""
    cell_by_pair: dict[tuple[Any, Any], _Cell] = {}
    for cell in cells:
        if cell.row == cell.column and abs(cell.value - 1) > _TOLERANCE:
            raise ValueError(
                f"{cell.place}{cell} is {cell.value:g}, but a factor's correlation with itself "
                "is 1. Give correlations, not covariances."
            )
        if abs(cell.value) > 1 + _TOLERANCE:
            raise ValueError(f"{cell.place}{cell} is {cell.value:g}. Give a number from -1 to 1.")
        first, second = sorted([cell.row, cell.column], key=factors.position)
        other = cell_by_pair.setdefault((first, second), cell)
        if abs(other.value - cell.value) > _TOLERANCE:
            raise ValueError(
                f"{cell.place}{cell} is {cell.value:.12g}, but {other} is {other.value:.12g}. Make "
                "the matrix symmetric, or leave one triangle empty."
            )
    return {
        pair: max(-1.0, min(cell.value, 1.0))
        for pair, cell in cell_by_pair.items()
        if pair[0] != pair[1]
    }


def _factor_name(factors: Factors, finder: TitleFinder, title: Any, place: str) -> Any:
    """Return the name of the factor that the title of a row or a column refers to."""
    if (j := finder.level(title)) >= 0:
        return factors.names[j]
    if str(title).strip() == "" or j == AMBIGUOUS:
        raise ValueError(f"{place} has numbers, but no clear name. {_FORM_ADVICE}")
    advice = (
        nearest(str(title), list(map(str, factors.names)))
        if isinstance(title, str)
        else _FORM_ADVICE
    )
    raise ValueError(f"{place} names an unknown factor, {shown(title)}. {advice}")


def _frame_cells(factors: Factors, frame: Any) -> Iterator[_Cell]:
    finder, place = TitleFinder(factors.names), "correlations: "
    columns = [_factor_name(factors, finder, title, f"{place}a column") for title in frame.columns]
    for title, values in zip(frame.index, frame.to_numpy(), strict=True):
        row = _factor_name(factors, finder, title, f"{place}a row")
        for column, value in zip(columns, values, strict=True):
            yield from _parsed(_Cell(place, row, column, 0), str(value))


def _file_cells(factors: Factors, source: Source) -> Iterator[_Cell]:
    """Yield a file's entries. The rows' names are in the column with the most factors' names."""
    finder = TitleFinder(factors.names)

    def count_names(cells: list[str]) -> float:
        return sum(finder.of_text(cell) >= 0 for cell in cells if cell)

    def fits(sheet: Sheet) -> bool:
        first_row = next(iter(sheet.below()), (0, []))[1]
        return count_names(sheet.header) > 0 and count_names(first_row) == 1

    sheet = source.sheet(Wanted("correlations", count_names, fits))
    below = (row for row in sheet.below() if has_content(row[1]))
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in islice(below, FACTOR_LIMIT)]
    if not rows:
        raise sheet.error(sheet.header_line, f"no row follows the header. {_FORM_ADVICE}")
    width = max(len(cells) for _, cells in rows)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    name_column = max(range(width), key=lambda i: count_names([cells[i] for _, cells in rows]))
    titles = sheet.header + [""] * width
    # R leaves out the cell above the rows' names.
    if count_names(titles[name_column : name_column + 1]):
        titles.insert(name_column, "")
    for line, cells in rows:
        place = sheet.place(line)
        row = _factor_name(factors, finder, cells[name_column], f"{place}the row")
        for position, (title, text) in enumerate(zip(titles, cells, strict=False)):
            is_note = not count_names([title]) and isnan(coefficient(text))
            if position != name_column and not is_note:
                heading = (
                    f"{sheet.place(sheet.header_line if title else line)}column {position + 1}"
                )
                column = _factor_name(factors, finder, title, heading)
                sheet.require_readable(line, [text])
                yield from _parsed(_Cell(place, row, column, 0), text)


def coefficient(text: str) -> float:
    """Read a number or a percentage. Other text gives NaN."""
    return small_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def _parsed(cell: _Cell, text: str) -> Iterator[_Cell]:
    """Yield the cell with the number in `text` as its value, or nothing if the text is blank."""
    if is_blank(text) or text == ".":
        return
    if isnan(number := coefficient(text)):
        raise ValueError(f"{cell.place}{cell} is {shown(text)}. Give a number from -1 to 1.")
    yield cell._replace(value=number)
