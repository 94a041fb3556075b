"""Write tables as an .xlsx workbook, in which text stays text and numbers keep their digits."""

import datetime
import io
import re
import unicodedata
import zipfile
from collections.abc import Mapping, Sequence
from math import isfinite
from typing import IO, Any, cast

import numpy as np

from pydoe_mcd._files.tables.archive import MAX_UNPACKED_BYTES
from pydoe_mcd._files.tables.cells import Date, Number, Percentage, Uncalculated
from pydoe_mcd._files.tables.workbook import require_openpyxl
from pydoe_mcd._support.arguments import shown

SUFFIX = ".xlsx"
_OTHER_SUFFIXES = (".xlsm", ".xlsb", ".xls", ".xltx", ".ods", ".numbers")
MAX_CELLS = 2_000_000  # in a sheet; so many numbers are just within the limit on reading
_MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS = 2**20, 2**14, 2**15 - 1  # Excel's own limits
_MAX_INTEGER = 10**15  # Excel rounds a longer one
_MEASURED_ROWS = 2000  # that decide a column's width
_MAX_NUMBER_WIDTH, _MIN_WIDTH, _MAX_WIDTH = 18, 8, 100
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_USE_CSV = "Write a CSV file instead."
Rows = Sequence[Sequence[Any]]  # the header first; None is an empty cell


def names_workbook(path: str) -> bool:
    """Tell whether a path asks for a workbook. Refuse the formats that cannot be written."""
    stem, dot, suffix = path.rpartition(".")
    if f"{dot}{suffix.lower()}" in _OTHER_SUFFIXES:
        raise ValueError(f"{path} is no format that can be written. Name it {stem}{SUFFIX}.")
    return path.lower().endswith(SUFFIX)


def require_room(rows: int, columns: int) -> None:
    """Refuse a table that a sheet cannot hold. `rows` does not count the header."""
    if rows >= _MAX_ROWS or columns > _MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise ValueError(
            f"A workbook is limited to {MAX_CELLS:,} cells, {_MAX_ROWS - 1:,} rows and "
            f"{_MAX_COLUMNS:,} columns, got {rows:,} rows of {columns:,}. {_USE_CSV}"
        )


def write_workbook(stream: IO[bytes], sheets: Mapping[str, Rows]) -> None:
    """Write a sheet for each table, with its header frozen and its columns fitted."""
    require_openpyxl()
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for rows in sheets.values():
        require_room(len(rows) - 1, len(rows[0]))
        _require_writable({value for row in rows for value in row if isinstance(value, str)})
    book = Workbook(write_only=True)
    for title, (header, *rows) in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, values in enumerate(zip(header, *rows[:_MEASURED_ROWS], strict=True), 1):
            width = min(max(_MIN_WIDTH, *map(_width, values)) + 2, _MAX_WIDTH)
            sheet.column_dimensions[get_column_letter(number)].width = width
        titles = [_cell(sheet, value or None) for value in header]
        for cell in filter(None, titles):
            cell.font = Font(bold=True, name="Calibri", size=11)
        sheet.append(titles)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    packed = io.BytesIO()
    book.save(packed)
    with zipfile.ZipFile(packed) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
            raise ValueError(f"The workbook would be past the limit of {limit}. {_USE_CSV}")
    stream.write(packed.getvalue())


def _require_writable(texts: set[str]) -> None:
    for text in texts:
        if len(text) > _MAX_CHARACTERS or _NOT_IN_XML.search(text):
            raise ValueError(
                f"A workbook cannot hold the text {shown(text)}, which is longer than "
                f"{_MAX_CHARACTERS:,} characters or has a control character. {_USE_CSV}"
            )


def _width(value: Any) -> int:
    if value is None:
        return 0
    if isinstance(value, float | Number):
        return min(len(str(value)), _MAX_NUMBER_WIDTH)
    text = str(value)[:_MAX_WIDTH]
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def _cell(sheet: Any, value: Any) -> Any:
    """Return the cell for a Python value, or for a cell that was read. Other objects are text."""
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, Uncalculated) or (isinstance(value, str) and not value):
        return None
    is_percentage = isinstance(value, Percentage)
    if isinstance(value, Number | Date):
        value = value.value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | datetime.date | datetime.time | datetime.timedelta):
        return WriteOnlyCell(sheet, cast(Any, value))
    is_integer = isinstance(value, int) and abs(value) < _MAX_INTEGER
    cell = WriteOnlyCell(sheet, str(value))
    if is_integer or (isinstance(value, float) and isfinite(value)):
        cell.data_type = "n"  # given the number itself, openpyxl would drop its 17th digit
        if is_percentage:
            cell.number_format = "0.00%"
    else:
        cell.data_type = "s"  # openpyxl takes a text that starts with = for a formula
        if not str(value)[0].isalpha():
            cell.quotePrefix = True  # so that it also stays text when it is edited
    return cell
