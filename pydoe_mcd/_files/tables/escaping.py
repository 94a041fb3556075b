"""Escape labels in a file's cells, so that a spreadsheet does not run them as formulas."""

import re
from typing import Any

from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.labels import NUMBER, LabelFinder

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # with their full-width forms
_MAX_NUMBER_CHARACTERS = 300  # a much longer integer would overflow a float


def escaped(text: str) -> str:
    """Put an apostrophe before a text that looks like a formula, or like an escaped formula."""
    is_formula = text.lstrip("'").startswith(_FORMULA_STARTS) and not re.fullmatch(NUMBER, text)
    return f"'{text}" if is_formula else text


def unescaped(cell: str) -> str:
    """Undo `escaped`."""
    return cell[1:] if escaped(cell[1:]) == cell else cell


def number_typed_as(text: str) -> int | float | None:
    """Return the number that prints as exactly this text, or else None."""
    if len(text) > _MAX_NUMBER_CHARACTERS or not re.fullmatch(NUMBER, text):
        return None
    number = int(text) if text.lstrip("+-").isdigit() else float(text)
    return number if str(number) == text else None


def level_in_cell(factor: Factor, cell: Any) -> int:
    """Return the index of the label in a cell, or a negative number as `Factor.level_of` does."""
    return factor.level_of_text(unescaped(cell)) if isinstance(cell, str) else factor.level_of(cell)


class TitleFinder(LabelFinder):
    """Finds a factor's name among the titles of a table, where it may be escaped."""

    def of_text(self, text: str) -> int:
        return super().of_text(unescaped(text))
