"""Write tables as an .xlsx workbook, in which text stays text and numbers keep their digits."""

import datetime
import io
import re
import unicodedata
import zipfile
from collections.abc import Mapping, Sequence
from math import floor, isfinite, log10
from typing import IO, Any, cast

import numpy as np

from pydoe_mcd._files.tables.archive import MAX_UNPACKED_BYTES
from pydoe_mcd._files.tables.cells import Date, Number, Percentage, Truth
from pydoe_mcd._files.tables.workbook import require_openpyxl
from pydoe_mcd._support.arguments import shown

SUFFIX = ".xlsx"
_OTHER_SUFFIXES = (".xlsm", ".xlsb", ".xls", ".xltx", ".ods", ".numbers")
MAX_CELLS = 2_000_000  # in a sheet; so many numbers are just within the limit on reading
_MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS = 2**20, 2**14, 2**15 - 1  # Excel's own limits
_MAX_INTEGER = 10**15  # Excel rounds a longer one
_MEASURED_ROWS = 2000  # that decide a column's width
_MAX_NUMBER_WIDTH, _MIN_WIDTH, _MAX_WIDTH = 18, 8, 100
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
# ECMA-376 writes these as _x000D_: control characters, and an _ that would start such an escape.
_TO_ESCAPE = re.compile("[\0-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4})")
_SHOWN_DIGITS = 4  # that tell a column's numbers apart
_MAX_SHOWN_DECIMALS, _MAX_SHOWN_WHOLE_DIGITS = 7, 11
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
        formats = []
        for number, values in enumerate(zip(header, *rows[:_MEASURED_ROWS], strict=True), 1):
            formats.append(_number_format(values) if title == "runs" else None)
            widths = (_width(value, formats[-1]) for value in values)
            width = min(max(_MIN_WIDTH, *widths) + 2, _MAX_WIDTH)
            sheet.column_dimensions[get_column_letter(number)].width = width
        titles = [_cell(sheet, value, None) for value in header]
        for cell in filter(None, titles):
            cell.font = Font(bold=True, name="Calibri", size=11)
        sheet.append(titles)
        for row in rows:
            sheet.append([_cell(sheet, *pair) for pair in zip(row, formats, strict=True)])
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
                f"{_MAX_CHARACTERS:,} characters or is no valid Unicode. {_USE_CSV}"
            )


def _number_format(column: Sequence[Any]) -> str | None:
    """Return a format with a few digits, or None if the numbers are short as they are."""
    numbers = [float(value) for value in column if isinstance(value, float | Number)]
    numbers = [number for number in numbers if number and isfinite(number)]
    if all(float(f"{number:.6g}") == number or number.is_integer() for number in numbers):
        return None
    sizes = np.abs(numbers)
    finest = min(np.quantile(sizes, 0.1), max(numbers) - min(numbers) or sizes[0])
    decimals = max(_SHOWN_DIGITS - 1 - floor(log10(finest)), 0)
    if decimals > _MAX_SHOWN_DECIMALS or sizes.max() >= 10**_MAX_SHOWN_WHOLE_DIGITS:
        return "0.000E+00"
    return f"0.{'0' * decimals}".removesuffix(".")


def _width(value: Any, number_format: str | None) -> int:
    if value is None:
        return 0
    if isinstance(value, float | Number):
        shown_text = f"{float(value):.0f}{number_format}" if number_format else str(value)
        return min(len(shown_text), _MAX_NUMBER_WIDTH)
    text = str(value)[:_MAX_WIDTH]
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def _cell(sheet: Any, value: Any, number_format: str | None) -> Any:
    """Return the cell for a Python value, or for a cell that was read. Other objects are text."""
    from openpyxl.cell import WriteOnlyCell

    if value is None or (isinstance(value, str) and not value):
        return None
    if isinstance(value, Percentage):
        number_format = "0.00%"
    if isinstance(value, Number | Date | Truth):
        value = value.value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | datetime.date | datetime.time | datetime.timedelta):
        return WriteOnlyCell(sheet, cast(Any, value))
    is_integer = isinstance(value, int) and abs(value) < _MAX_INTEGER
    cell = WriteOnlyCell(sheet, _TO_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", str(value)))
    if is_integer or (isinstance(value, float) and isfinite(value)):
        cell.data_type = "n"  # given the number itself, openpyxl would drop its 17th digit
        if number_format:
            cell.number_format = number_format
    else:
        cell.data_type = "s"  # openpyxl takes a text that starts with = for a formula
        if not str(value)[0].isalpha():
            cell.quotePrefix = True  # so that it also stays text when it is edited
    return cell
