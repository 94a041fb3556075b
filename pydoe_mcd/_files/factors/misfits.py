"""Refuse a file that is no table of factors: name the cause, and show how to write its rows."""

import csv
import io
import re
from collections.abc import Sequence

from pydoe_mcd._files.tables.cells import has_content
from pydoe_mcd._files.tables.numerals import is_plain_number, small_number
from pydoe_mcd._files.tables.sheet import Row, Sheet, Source
from pydoe_mcd._files.tables.text import TextFile
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import printable

from .layouts import is_salib_row
from .schema import missing_columns

_SHOWN_FACTORS = 3
_SHOWN_LABELS = 6
_MAX_SHOWN_CHARACTERS = 60  # of a cell
_SNIFFED_BYTES = 2**16
_EXAMPLE = [("heat", ["20", "80"]), ("metal", ["steel", "brass"])]
# For each format: its suffixes, and how its lines start.
_FORMATS = {
    "JSON": (("json",), r'[\[\]{}]+,?$|[\[{]+ *"|"[^"]*" *:|(?:"[^"]*"|[-+.0-9e]+),?$'),
    "YAML": (("yaml", "yml"), r"---|- |[\w\"' .-]+:(?: |$)"),
    "TOML or INI": (("toml", "ini"), r"\[+[\w. ]+\]+$|[\w.\"]+ *= "),
    "XML or HTML": (("xml", "html"), r"<[?!/\w]"),
}
_MIN_LIKE_LINES = 0.8  # the share of a file's lines that must have a format's look
_Factor = tuple[str, list[str]]  # a name, and what looks like its bounds or its labels


def _as_table(factors: Sequence[_Factor]) -> str:
    """Return the first factors as the lines of a table, with slashes between them."""
    rows = [["name", "low", "high", "levels"]]
    for name, values in factors[:_SHOWN_FACTORS]:
        is_range = len(values) == 2 and all(map(is_plain_number, values))
        labels = "|".join(values[:_SHOWN_LABELS])
        bounds = [value.replace(",", ".") for value in values]
        if is_range and small_number(values[0]) >= small_number(values[1]):
            bounds = ["LOW", "HIGH"]
        rows.append([name, *bounds, ""] if is_range else [name, "", "", labels])
    stream = io.StringIO()
    cut = ([printable(cell[:_MAX_SHOWN_CHARACTERS]) for cell in row] for row in rows)
    csv.writer(stream, lineterminator="\n").writerows(cut)
    return " / ".join(stream.getvalue().splitlines())


def _advice(factors: Sequence[_Factor]) -> str:
    factors = [(name, values) for name, values in factors if name and values]
    table = _as_table(factors or _EXAMPLE)
    return f"Write a row per factor, and check this guess at the first lines: {table}"


def foreign_format(source: Source) -> ValueError | None:
    """Return the refusal of a file in a format such as JSON, or None if it is in none."""
    if not isinstance(source, TextFile):
        return None
    text = source.content[:_SNIFFED_BYTES].decode(errors="replace")
    suffix = source.name.rpartition(".")[2].lower()
    named = [name for name, (suffixes, _) in _FORMATS.items() if suffix in suffixes]
    lines = [line for line in map(str.strip, text.splitlines()) if line[:1] not in ("", "#")]
    like = [
        name
        for name, (_, start) in _FORMATS.items()
        if sum(bool(re.match(start, line)) for line in lines) > _MIN_LIKE_LINES * len(lines)
        and (name != "JSON" or lines[0][0] in "[{")
    ]
    if not named + like:
        return None
    return ValueError(
        f"{source.name} looks like {(named + like)[0]}, but factors are read from a table, in a "
        f"CSV file or a workbook. Write a row per factor, as in: {_as_table(_EXAMPLE)}"
    )


def no_header(sheet: Sheet, rows: list[Row]) -> ValueError:
    """Return the refusal of a table whose header lacks a column, or that has no header."""
    rows = [row for row in rows if has_content(row[1][1:])] or rows
    (line, first), *others = rows
    below = [cells for _, cells in others]
    if any(map(is_plain_number, first)):
        cause = "the table has no header row"
        factors = list(map(_row_as_factor, [first, *below]))
    elif (
        below
        and all(is_plain_number(next(filter(None, cells))) for cells in below)
        and _is_wide(below)
    ):
        cause = "the table is sideways, with a column per factor, or it is a table of runs"
        factors = [_column_as_factor(first, below, j) for j in range(len(first[:_SHOWN_FACTORS]))]
    else:
        # Where no title is known, the best rated row may be the first factor's.
        last_line = sheet.header_line - is_salib_row(sheet.header)
        line, first = [rows[0], *(row for row in rows if row[0] <= last_line)][-1]
        below = [cells for number, cells in rows if number > line]
        lacking = " and ".join(missing_columns(first)) or "titles that are known"
        cause = f"the header {shown(first)} lacks {lacking}"
        factors = list(map(_row_as_factor, below[:_SHOWN_FACTORS]))
        names = [name for name, _ in map(_row_as_factor, below)]
        if len(set(names)) < len(names):
            cause += ". A column repeats its values, so this may be a table of runs"
            factors = [_column_as_factor(first, below, j) for j in range(len(first))]
    return sheet.error(line, f"{cause}. {_advice(factors)}")


def _is_wide(rows: list[list[str]]) -> bool:
    """Tell whether rows that start with numbers hold values, not a row number and then a name."""
    seconds = [cells[1] for cells in rows if len(cells) > 1 and cells[1]]
    are_names = len(set(seconds)) == len(rows) and not any(map(is_plain_number, seconds))
    return not (are_names and rows[0][0] in ("0", "1"))


def _row_as_factor(cells: list[str]) -> _Factor:
    filled = [cell for cell in cells if cell]
    name = next((cell for cell in filled if not is_plain_number(cell)), "")
    values = filled[filled.index(name) + 1 :] if name else []
    numbers = [cell for cell in values if is_plain_number(cell)]
    return name, numbers if len(numbers) > 1 else values


def _column_as_factor(titles: list[str], rows: list[list[str]], position: int) -> _Factor:
    values = [cells[position] for cells in rows if position < len(cells) and cells[position]]
    if values and all(map(is_plain_number, values)):
        values = [min(values, key=small_number), max(values, key=small_number)]
    return titles[position], list(dict.fromkeys(values))
