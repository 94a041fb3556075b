"""Refuse a file that is no table of factors: name the cause, and show how to write its rows."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from pydoe_mcd._files.tables.numerals import is_plain_number, small_number
from pydoe_mcd._files.tables.sheet import Row, Sheet, Source, plain_header
from pydoe_mcd._files.tables.text import TextFile
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import printable

from .schema import missing_columns

_SHOWN_FACTORS, _SHOWN_LABELS, _SHOWN_CHARACTERS = 3, 6, 60
_SNIFFED_BYTES = 2**16
_MIN_LIKE_LINES = 0.8  # the share of a file's lines that must have a format's look
_HEADER, _EXAMPLE = "name,low,high,levels", "heat,20,80, / metal,,,steel|brass"
# How most lines start in each format.
_FORMATS = {
    "JSON": r'[\[\]{}]+,?$|[\[{]+ *"|"[^"]*" *:',
    "YAML": r"---|- |[\w\"' .-]+:(?: |$)",
    "TOML or INI": r"\[+[\w. ]+\]+$|[\w.\"]+ *= ",
    "XML or HTML": r"<[?!/\w]",
}


def foreign_format(source: Source) -> ValueError | None:
    """Return the refusal of a file in a format such as JSON, or None if it is in none."""
    if not isinstance(source, TextFile):
        return None
    text = source.content[:_SNIFFED_BYTES].decode(errors="replace")
    lines = [line for line in map(str.strip, text.splitlines()) if line[:1] not in ("", "#")]
    for name, start in _FORMATS.items():
        is_like = [bool(re.match(start, line)) for line in lines]
        if any(is_like[:1]) and (name == "JSON" or sum(is_like) > _MIN_LIKE_LINES * len(lines)):
            return ValueError(
                f"{source.name} looks like {name}, but factors are read from a table, in a CSV "
                f"file or a workbook. Write a row per factor, as in: {_HEADER} / {_EXAMPLE}"
            )
    return None


def no_header(sheet: Sheet, rows: list[Row]) -> ValueError:
    """Return the refusal of a table whose header lacks a column, or that has no header."""
    line, first = plain_header(rows)
    below = [cells for number, cells in rows if number > line]
    names = [_named_values(cells)[0] for cells in below]
    if any(map(is_plain_number, first)):
        cause, factors = "the table has no header row", [first, *below]
    elif "" in names or len(set(names)) < len(names):
        cause = "the table is sideways, with a column per factor, or it is a table of runs"
        factors = [_spanned(column) for column in zip_longest(first, *below, fillvalue="")]
    else:
        lacking = " and ".join(missing_columns(first)) or "titles that are known"
        cause, factors = f"the header {shown(first)} lacks {lacking}", below
    guess = " / ".join(filter(None, map(_as_row, factors[:_SHOWN_FACTORS]))) or _EXAMPLE
    advice = f"Write a row per factor, and check this guess at the first lines: {_HEADER} / {guess}"
    return sheet.error(line, f"{cause}. {advice}")


def _named_values(cells: Sequence[str]) -> tuple[str, list[str]]:
    """Return a row's first text, and what looks like its bounds or its labels."""
    filled = [cell for cell in cells if cell]
    name = next((cell for cell in filled if not is_plain_number(cell)), "")
    values = filled[filled.index(name) + 1 :] if name else []
    numbers = [cell.replace(",", ".") for cell in values if is_plain_number(cell)]
    return name, numbers if len(numbers) > 1 else values


def _spanned(column: Sequence[str]) -> list[str]:
    """Return a column's title, and then its least and greatest number, or else its labels."""
    title, *values = column
    values = sorted(filter(None, dict.fromkeys(values)), key=small_number)
    is_numeric = all(map(is_plain_number, values))
    return [title, *(values[:1] + values[1:][-1:] if is_numeric else values)]


def _as_row(cells: Sequence[str]) -> str:
    name, values = _named_values([printable(cell[:_SHOWN_CHARACTERS]) for cell in cells])
    if len(values) == 2 and small_number(values[0]) < small_number(values[1]):
        return f"{name},{values[0]},{values[1]},"
    return f"{name},,,{'|'.join(values[:_SHOWN_LABELS])}" if values else ""
