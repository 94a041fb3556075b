"""Open a table in an .xlsx workbook."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.extras import optional_import
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, listed

from .archive import damaged, too_large, unpacked
from .cells import Date, Failure, Number, Percentage, Uncalculated, cell_of
from .sheet import Row, Sheet, Wanted, column_letters, has_content, typed_sheet

ROLES = ("factors", "runs", "correlations")
_MAX_CELLS = 2**24  # in a sheet, counting the empty ones between the others
# What a number format prints as it stands: "text", \x, [Red], _x and *x.
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')


def require_openpyxl() -> None:
    with optional_import("openpyxl", "excel", "A workbook"):
        import openpyxl  # noqa: F401


class _Grid(NamedTuple):
    rows: list[Row]  # those with content
    hidden: list[int]  # the numbers of such rows


class Workbook:
    """A workbook, whose sheets are read when they are first needed."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        archive = unpacked(name, data)
        require_openpyxl()
        from openpyxl import load_workbook

        with self._parsing():
            book = load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        self._worksheets = {sheet.title.strip().casefold(): sheet for sheet in book.worksheets}
        # Spreadsheet programs keep their texts in a shared list, and this package does not.
        self.is_resaved = any(getattr(sheet, "_shared_strings", ()) for sheet in book.worksheets)
        self._grids: dict[str, _Grid] = {}

    @property
    def sheet_names(self) -> list[str]:
        return list(self._worksheets)

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        """Hide openpyxl's warnings of what it skips, and word its many kinds of error."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except _TooManyCells:
            raise too_large(self.name) from None
        except (ArithmeticError, AttributeError, LookupError, OSError, RecursionError) as error:
            raise damaged(self.name) from error
        except (SyntaxError, TypeError, ValueError) as error:
            raise damaged(self.name) from error

    def sheet(self, wanted: Wanted) -> Sheet:
        """Return the sheet that is named for its role, or else the only one that fits."""
        key = wanted.role if wanted.role in self._worksheets else self._only_fitting(wanted)
        sheet = self._sheet(key, wanted)
        sheet.require_readable(
            sheet.header_line,
            sheet.header,
            [i for i, title in enumerate(sheet.header) if isinstance(title, Uncalculated)],
        )
        if self._worksheets[key].sheet_state != "visible":
            warn(f"{sheet.name} is read for its name, although it is hidden.")
        if hidden := [line for line in self._grid(key).hidden if line > sheet.header_line]:
            rows = RowNames(np.array(hidden)).name_rows(np.arange(len(hidden)))
            warn(
                f"{sheet.name}: hidden rows are read like any other, here {rows}. Delete those "
                "that are not to count."
            )
        return sheet

    def _only_fitting(self, wanted: Wanted) -> str:
        filled = [
            key
            for key, worksheet in self._worksheets.items()
            if worksheet.sheet_state == "visible" and self._grid(key).rows
        ]
        if not filled:
            titles = shown([worksheet.title for worksheet in self._worksheets.values()])
            raise ValueError(f"{self.name} has only empty or hidden sheets, {titles}.")
        candidates = [key for key in filled if key not in ROLES]
        fitting = [key for key in candidates if wanted.fits(self._sheet(key, wanted))]
        if len(fitting or filled) == 1:  # a lone sheet's reader says why it does not fit
            return (fitting or filled)[0]
        titles = listed([shown(self._worksheets[key].title) for key in fitting or filled])
        finding = f"{titles} could each hold them" if fitting else f"none of {titles} holds them"
        raise ValueError(
            f"{self.name} has no sheet named {wanted.role!r}, and {finding}. Give that name to the "
            "sheet that is meant."
        )

    def _sheet(self, key: str, wanted: Wanted) -> Sheet:
        words = set(wanted.words)
        rows = self._grid(key).rows
        if any(re.match(r"\d+[-:]\d\d", word) for word in words):  # some label is a date
            rows = [
                (line, [str(c) if isinstance(c, Date) and c in words else c for c in cells])
                for line, cells in rows
            ]
        name = f"{self.name}, sheet {shown(self._worksheets[key].title)}"
        sheet = typed_sheet(name, rows, wanted.rate_header)
        return sheet._replace(address=lambda line, position: f"{column_letters(position)}{line}")

    def _grid(self, key: str) -> _Grid:
        if key not in self._grids:
            with self._parsing():
                self._grids[key] = _read_grid(self._worksheets[key])
        return self._grids[key]


class _TooManyCells(Exception):
    """A small sheet can place or merge cells so that its rows would fill the memory."""


def _read_grid(worksheet: Any) -> _Grid:
    """Stream a sheet's cells.

    This takes openpyxl's own parser. Its read-only sheets tell nothing of hidden rows, merged cells
    or formulas with no value, and its other sheets need some fifty times the file's size in memory.
    """
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    book = worksheet.parent

    @cache
    def is_percentage(style: int) -> bool:
        from openpyxl.cell.read_only import ReadOnlyCell

        number_format = ReadOnlyCell(worksheet, 1, 1, None, style_id=style).number_format
        return "%" in _FORMAT_LITERAL.sub("", number_format or "")

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            parsed = super().parse_cell(element)
            value, data_type = parsed["value"], parsed["data_type"]
            if value is None:  # a formula that gives empty text has the type "str"
                has_formula = data_type != "str" and element.find(FORMULA_TAG) is not None
                return parsed["column"], Uncalculated("=") if has_formula else ""
            cell = Failure(value) if data_type == "e" else cell_of(value)
            if isinstance(cell, Number) and is_percentage(parsed["style_id"] or 0):
                cell = Percentage(cell)
            return parsed["column"], cell

    rows, size = [], 0
    with worksheet._get_source() as stream:
        parser: Any = Parser(
            stream,
            worksheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for line, parsed_cells in parser.parse():
            by_column = {column: cell for column, cell in parsed_cells if cell}
            width = max(by_column, default=0)
            if (size := size + width) > _MAX_CELLS:
                raise _TooManyCells
            if has_content(cells := [by_column.get(column + 1, "") for column in range(width)]):
                rows.append((line, cells))
    rows.sort(key=lambda row: row[0])
    if len(rows) * max((len(cells) for _, cells in rows), default=0) > _MAX_CELLS:
        raise _TooManyCells
    _fill_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else [])
    flags = parser.row_dimensions
    hidden = [line for line, _ in rows if flags.get(str(line), {}).get("hidden") in ("1", "true")]
    return _Grid(rows, hidden)


def _fill_merged(rows: list[Row], merged_ranges: list[Any]) -> None:
    """Repeat a merged cell in each row that it spans. Across columns it stays one cell."""
    lines = [line for line, _ in rows]
    filled = 0
    for merged in merged_ranges:
        first, end = bisect_left(lines, merged.min_row), bisect_right(lines, merged.max_row)
        position = merged.min_col - 1
        if first == end or lines[first] != merged.min_row or position >= len(rows[first][1]):
            continue
        if (filled := filled + end - first) > _MAX_CELLS:
            raise _TooManyCells
        for _, cells in rows[first + 1 : end]:
            cells += [""] * (position + 1 - len(cells))
            cells[position] = rows[first][1][position]
