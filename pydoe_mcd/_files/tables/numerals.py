"""Read numbers from a file whose decimal mark may be a point or a comma.

Most numbers show which mark they use, but 1,000 and 1.000 do not. `Numerals` learns the mark from
the file's clear numbers, and applies it to the ambiguous ones.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.labels import NUMBER

from .cells import TYPED, Number

# The mark could separate decimals or thousands, as in 1,000.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# Digits in groups of three, as in 1,000,000.5 or 1 000,5.
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([.,' \u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?"
)
# For a quick search of many cells, one to a line: plain decimals, and what is no plain number.
_DECIMAL_LINES = {
    mark: re.compile(rf"^(?!{_AMBIGUOUS.pattern}$)[+-]?[0-9]+[{mark}][0-9]+$", re.MULTILINE)
    for mark in ",."
}
_UNUSUAL_LINE = re.compile(r"^(?![+-]?[0-9]+(?:[.,][0-9]+)?$).+", re.MULTILINE)
_WHOLE = re.compile("[+-]?[0-9]+")
_PLAIN = {mark: re.compile(NUMBER.replace(r"\.", f"[{mark}]")) for mark in ",."}
# The Unicode minus sign, the en dash that stands in for it, and the full-width forms.
_TO_ASCII = {0x2212: "-", 0x2013: "-"} | {0xFEE0 + code: chr(code) for code in range(33, 127)}


def _tidy(cell: str) -> str:
    return " ".join(cell.translate(_TO_ASCII).split())


def _standardised(text: str) -> tuple[str, str | None]:
    """Return a number's text as Python writes it, and the decimal mark that it implies."""
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
        implied = {".": ",", ",": "."}.get(grouped[1])
    else:
        implied = None
    return text.replace(",", "."), next((mark for mark in ",." if mark in text), implied)


def small_number(cell: str) -> float:
    """Read a number below 1,000, where either mark must be decimal. Other text gives NaN."""
    text = _tidy(cell).replace(",", ".")
    return float(text) if re.fullmatch(NUMBER, text) else np.nan


def as_written(number: float) -> int | float:
    """Return a whole number as an integer, unless a float could not tell it from the next."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def is_plain_number(cell: str) -> bool:
    return not np.isnan(small_number(cell))


class Numerals:
    """Reads a number such as 1,000 by the marks that the file's other numbers use."""

    def __init__(self, delimiter: str, *, presumes_point: bool = False) -> None:
        self.delimiter = delimiter
        self._marks: set[str] = set()
        self._presumed_marks = {"."} if presumes_point or delimiter in (",", TYPED) else set[str]()

    def learn(self, cells: Iterable[str]) -> None:
        """Note the decimal marks of the cells that are unambiguous numbers."""
        if self.delimiter == TYPED:  # a number is stored alike, whichever mark its user types
            cells = [cell for cell in cells if not isinstance(cell, Number)]
        lines = "\0".join(cells).replace("\n", " ").replace("\0", "\n")
        self._marks |= {mark for mark, decimal in _DECIMAL_LINES.items() if decimal.search(lines)}
        for text in {_tidy(match[0]) for match in _UNUSUAL_LINE.finditer(lines)}:
            number, mark = _standardised(text)
            if mark and not _AMBIGUOUS.fullmatch(text) and re.fullmatch(NUMBER, number):
                self._marks.add(mark)

    def for_column(self, cells: Sequence[str]) -> "Numerals":
        """Return the numerals of a column that another program may have written, such as results.

        Its own numbers decide. The rest of the file can show a decimal mark, but never that a mark
        in this column groups thousands.
        """
        own = Numerals(self.delimiter)
        own.learn(cells)
        joined = "".join(cells)
        if not own.is_settled and all(mark in self._marks for mark in ",." if mark in joined):
            own.learn_marks(self._marks)
        return own

    @property
    def is_settled(self) -> bool:
        return bool(self._marks)

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the file has shown or is presumed to have just one."""
        marks = self._marks or self._presumed_marks
        return next(iter(marks)) if len(marks) == 1 else None

    def readings(self, cell: str) -> dict[str, str]:
        """Map each decimal mark to the number that it gives, or return {} if the cell is clear."""
        text = _tidy(cell)
        if isinstance(cell, Number) or not (ambiguous := _AMBIGUOUS.fullmatch(text)):
            return {}
        if len(self._marks or self._presumed_marks & {ambiguous[1]}) == 1:
            return {}
        other = "." if ambiguous[1] == "," else ","
        return {ambiguous[1]: text.replace(",", "."), other: text.replace(ambiguous[1], "")}

    def learn_marks(self, marks: set[str]) -> None:
        self._marks |= marks

    def doubt(self, cell: str) -> str | None:
        """Return a message if the cell is an ambiguous number, or else None."""
        if not (readings := self.readings(cell)):
            return None
        (mark, decimal), (_, integer) = readings.items()
        decimal = f"{float(decimal):g}"
        decimal += "0" * ("." in decimal and bool(_AMBIGUOUS.fullmatch(decimal)))
        return (
            f"{_tidy(cell)!r} is ambiguous, as {mark!r} could mark decimals or thousands. "
            f"Write {decimal} or {integer}."
        )

    def plain(self, cell: str) -> str:
        """Return a number's text with a decimal point and no groups. Raise if it is ambiguous."""
        if isinstance(cell, Number):
            return cell
        text = _tidy(cell)
        if not (ambiguous := _AMBIGUOUS.fullmatch(text)):
            return _standardised(text)[0]
        if doubt := self.doubt(text):
            raise ValueError(doubt)
        is_decimal = ambiguous[1] in (self._marks or self._presumed_marks)
        return text.replace(",", ".") if is_decimal else text.replace(ambiguous[1], "")

    def with_plain_numbers(self, cells: list[Any]) -> list[Any]:
        """Return the cells, with a float for each text that needs no closer look."""
        is_plain = _PLAIN[self.mark].fullmatch if self.mark else _WHOLE.fullmatch
        return [float(c.replace(",", ".")) if type(c) is str and is_plain(c) else c for c in cells]

    def number(self, cell: str) -> float:
        """Return the cell's number, or NaN for other text. Raise ValueError if it is ambiguous."""
        text = self.plain(cell)
        return float(text) if re.fullmatch(NUMBER, text) else np.nan
