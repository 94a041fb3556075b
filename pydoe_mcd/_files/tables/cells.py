"""The cells of a workbook or a DataFrame: text, as in a CSV file, which remembers its type.

So one set of readers serves every source, and looks at a cell's type only where that removes a
doubt. The number 1.234 is never a thousand and more, whatever decimal mark the texts around it use.
"""

import datetime
from math import isfinite
from numbers import Integral
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import is_number

from .escaping import escaped

TYPED = ""  # in place of a delimiter, where the cells have types
SPACES = " \t\r\n\xa0\x1a\ufeff"  # what a cell may hold and still be empty
_MAX_EXACT_INTEGER = 2**53


def has_content(cells: list[str]) -> bool:
    return bool("".join(cells).strip(SPACES))


class Typed(str):
    """A cell that is no text. Stripping it keeps its type."""

    def strip(self, _: str | None = None, /) -> "Typed":
        return self


class Number(Typed):
    """A number, spelled as Python reads it."""

    merged_over = ""  # the range of cells, if it is merged over several rows

    @property
    def value(self) -> int | float:
        return int(self) if self.lstrip("-").isdigit() else float(self)


class Percentage(Number):
    """A number that is shown as a percentage, as 0.2 is shown as 20%."""

    @property
    def as_shown(self) -> str:
        return f"{100 * self.value:.12g}%"


class Truth(Typed):
    @property
    def value(self) -> bool:
        return self == "True"


class Unreadable(Typed):
    """A cell that is no number, and seldom a label."""

    address = ""  # such as C5, in a workbook
    problem = ""

    @property
    def complaint(self) -> str:
        subject = f"cell {self.address}" if self.address else "a cell"
        return f"{subject} {self.problem.format(self)}"


class Date(Unreadable):
    """A date, a time or a duration, spelled as in ISO 8601."""

    problem = (
        "holds the date or time {}. A spreadsheet makes one of a label such as 1-2, or of a number "
        "with the wrong decimal mark. Type it again, and put an apostrophe before a label. Convert "
        "a duration to a number, such as its seconds."
    )
    value: Any


class Uncalculated(Unreadable):
    """A formula whose value is not in the file."""

    problem = (
        "holds a formula with no stored value. Open the workbook in a spreadsheet program and save "
        "it, or type the value."
    )


class Failure(Unreadable):
    """A formula's error, such as #DIV/0!."""

    problem = "holds the error {}. Mend its formula, or type the value."


def cell_of(value: Any) -> str:
    """Return the cell for a Python value. A missing value gives an empty cell."""
    if isinstance(value, Typed):
        return value
    if isinstance(value, str):
        # Readers take a CSV file's apostrophe off a formula. Here it is part of the text.
        return escaped(value) if value.startswith("'") else value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return Truth(value)
    if isinstance(value, Integral):
        return Number(int(value))
    if is_number(value):
        return _float_cell(float(str(value) if isinstance(value, np.floating) else value))
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        date = Date(str(value).removesuffix(" 00:00:00"))
        date.value = value
        return date
    if isinstance(value, list | tuple | np.ndarray):
        return repr([item.item() if isinstance(item, np.generic) else item for item in value])
    return str(value)


def _float_cell(number: float) -> str:
    if not isfinite(number):
        return "" if number != number else str(number)
    is_whole = number.is_integer() and abs(number) < _MAX_EXACT_INTEGER
    return Number(int(number) if is_whole else number)
