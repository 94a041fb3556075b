"""Open a table in an .xlsx workbook.

openpyxl shows a sheet's values, its formulas and its layout in three separate readings. The last
two are slow, so they are made only if the archive shows a need.
"""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.extras import optional_import
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, listed

from .archive import Archive, damaged
from .cells import Failure, Number, Percentage, Uncalculated, Unreadable, cell_of, has_content
from .sheet import Row, Sheet, Wanted, typed_sheet

_ROLES = ("factors", "runs", "correlations")
_MAX_CELLS = 2**24  # in a sheet, counting the empty ones between the others
# What a number format prints as it stands: "text", \x, [Red], _x and *x.
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')
# ECMA-376 writes a control character as _x000D_, and protects such text by doing so to its _.
_ESCAPE = re.compile("_x(005F|00[01][0-9A-F])_", re.IGNORECASE)
_FORMULAS = rb"<(?:\w+:)?f[ >/]"
_LAYOUT = rb'mergeCell |hidden="(?:1|true)"'
_NEVER_CALCULATED = rb'fullCalcOnLoad="(?:1|true)"'
_EXTRAS = {
    "formulas": _FORMULAS,
    "comments": rb"<(?:\w+:)?comment ",
    "links": rb"<(?:\w+:)?hyperlink ",
    "charts or pictures": rb"<(?:\w+:)?drawing ",
}
_Cells = dict[int, dict[int, str]]  # those with content, by row and column


def require_openpyxl() -> None:
    with optional_import("openpyxl", "excel", "A workbook"):
        import openpyxl  # noqa: F401


class _Content(NamedTuple):
    rows: list[Row]  # those with content, less the columns that have none
    hidden: list[int]  # the numbers of such rows


class _TooManyCells(Exception):
    """A small sheet can place cells so that its rows would fill the memory."""


class Workbook:
    """A workbook, whose sheets are read when they are first needed."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self._archive = Archive(name, data)
        require_openpyxl()
        self._values = self._load(read_only=True, data_only=True)
        self._titles = [sheet.title for sheet in self._values.worksheets]
        self.sheet_names = [title.strip().casefold() for title in self._titles]
        self._contents: dict[str, _Content] = {}

    def _load(self, **options: bool) -> Any:
        from openpyxl import load_workbook

        with self._parsing():
            return load_workbook(self._archive.stream(), keep_links=False, **options)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(read_only=True) if self._archive.holds(_FORMULAS) else None

    @cached_property
    def _layout(self) -> Any:
        return self._load() if self._archive.holds(_LAYOUT) else None

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        """Hide openpyxl's warnings of what it skips, and word its many kinds of error."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except _TooManyCells:
            raise ValueError(
                f"{self.name} has cells so far apart that a sheet spans over {_MAX_CELLS:,}. "
                "Delete those that are no part of the table."
            ) from None
        except (ArithmeticError, AttributeError, LookupError, OSError, RecursionError) as error:
            raise damaged(self.name) from error
        except (SyntaxError, TypeError, ValueError) as error:
            raise damaged(self.name) from error

    def extras(self, roles: set[str]) -> list[str]:
        """Name what the workbook holds besides the values in the sheets of these roles."""
        found = [kind for kind, pattern in _EXTRAS.items() if self._archive.holds(pattern)]
        for title, name in zip(self._titles, self.sheet_names, strict=True):
            if name not in roles and len(self._titles) > 1 and self._content(title).rows:
                found.append(f"sheet {shown(title)}")
        return found

    def sheet(self, wanted: Wanted) -> Sheet:
        """Return the sheet that is named for its role, or else the only one that fits."""
        title = self._named(wanted.role) or self._only_fitting(wanted)
        sheet = self._sheet(title, wanted)
        formulas = (cell for cell in sheet.header if isinstance(cell, Uncalculated))
        sheet.require_readable(sheet.header_line, formulas)
        if self._values[title].sheet_state != "visible":
            warn(f"{sheet.name} is read for its name, although it is hidden.")
        if hidden := [line for line in self._content(title).hidden if line > sheet.header_line]:
            rows = RowNames(np.array(hidden)).name_rows(np.arange(len(hidden)))
            warn(
                f"{sheet.name}: hidden rows are read like any other, here {rows}. Delete those "
                "that are not to count."
            )
        return sheet

    def _named(self, role: str) -> str | None:
        titles = [title for title in self._titles if title.strip().casefold() == role]
        if len(titles) > 1:
            both = listed(list(map(shown, titles)))
            raise ValueError(f"{self.name} has the sheets {both}. Rename all but the one to read.")
        return titles[0] if titles else None

    def _only_fitting(self, wanted: Wanted) -> str:
        visible = (title for title in self._titles if self._values[title].sheet_state == "visible")
        filled = [title for title in visible if self._content(title).rows]
        if not filled:
            raise ValueError(f"{self.name} has only empty or hidden sheets, {shown(self._titles)}.")
        candidates = [title for title in filled if title.strip().casefold() not in _ROLES]
        fitting = [title for title in candidates if wanted.fits(self._sheet(title, wanted))]
        if len(fitting or filled) == 1:  # a lone sheet's reader says why it does not fit
            return (fitting or filled)[0]
        titles = listed(list(map(shown, fitting or filled)))
        finding = f"{titles} could each hold them" if fitting else f"none of {titles} holds them"
        raise ValueError(
            f"{self.name} has no sheet named {wanted.role!r}, and {finding}. Give that name to the "
            "sheet that is meant."
        )

    def _sheet(self, title: str, wanted: Wanted) -> Sheet:
        name = f"{self.name}, sheet {shown(title)}"
        return typed_sheet(name, self._content(title).rows, wanted.rate_header)

    def _content(self, title: str) -> _Content:
        if title not in self._contents:
            layout = self._layout and self._layout[title]
            with self._parsing():
                cells = self._cells(title)
                if layout:
                    _fill_merged(cells, layout.merged_cells.ranges)
                columns = sorted({column for row in cells.values() for column in row})
                if len(cells) * len(columns) > _MAX_CELLS:
                    raise _TooManyCells
            rows = [(line, [cells[line].get(j, "") for j in columns]) for line in sorted(cells)]
            hidden = [line for line in cells if layout and layout.row_dimensions[line].hidden]
            self._contents[title] = _Content(rows, hidden)
        return self._contents[title]

    def _cells(self, title: str) -> _Cells:
        formulas = set()
        if self._formulas:
            stored = _stored_cells(self._formulas[title])
            formulas = {(cell.row, cell.column) for cell in stored if cell.data_type == "f"}
        # A program that calculates nothing stores no value or 0, and asks the next to calculate.
        placeholders = (None, 0) if formulas and self._archive.holds(_NEVER_CALCULATED) else (None,)
        cells: _Cells = {}
        for stored_cell in _stored_cells(self._values[title]):
            is_formula = (stored_cell.row, stored_cell.column) in formulas
            # A formula that gives empty text has the type "str".
            if is_formula and stored_cell.value in placeholders and stored_cell.data_type != "str":
                cell: str = Uncalculated("=")
            else:
                cell = _cell(stored_cell)
            if isinstance(cell, Unreadable):
                cell.address = stored_cell.coordinate
            if has_content([cell]):
                cells.setdefault(stored_cell.row, {})[stored_cell.column] = cell
        return cells


def _stored_cells(worksheet: Any) -> Iterator[Any]:
    from openpyxl.cell.read_only import EMPTY_CELL

    worksheet.reset_dimensions()  # so that each row is only as wide as its own cells
    size = 0
    for row in worksheet.iter_rows():
        size += len(row) + 1
        if size > _MAX_CELLS:
            raise _TooManyCells
        yield from (cell for cell in row if cell is not EMPTY_CELL)


def _cell(stored: Any) -> str:
    value = stored.value
    if value is not None and stored.data_type == "e":
        return Failure(value)
    if isinstance(value, str):
        value = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
    cell = cell_of(value)
    number_format = (stored.number_format or "") if isinstance(cell, Number) else ""
    if "%" in number_format and "%" in _FORMAT_LITERAL.sub("", number_format):
        return Percentage(cell)
    return cell


def _fill_merged(cells: _Cells, merged_ranges: Any) -> None:
    """Repeat a merged cell in each row that it spans. Across columns it stays one cell."""
    lines = sorted(cells)
    for merged in merged_ranges:
        cell = cells.get(merged.min_row, {}).get(merged.min_col, "")
        spanned = lines[bisect_left(lines, merged.min_row) : bisect_right(lines, merged.max_row)]
        if isinstance(cell, Number) and len(spanned) > 1:
            cell.merged_over = merged.coord
        for line in spanned if cell else ():
            cells[line][merged.min_col] = cell
