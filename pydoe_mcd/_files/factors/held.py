"""Find the factors that a table holds constant, by a column such as `fixed` or `active`."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._files.tables.numerals import Numerals, as_written
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._model.factors.labels import BOOLEANS, LabelFinder

from .labels import read_labels
from .vocabulary import truth_of, type_of

SWITCHES = ("fixed", "varies")


class Switches:
    """The columns of a table that say which factors vary.

    Each holds yes or no. A column `fixed` may hold the values instead.
    """

    def __init__(self, rows: Sequence[Mapping[str, str]]) -> None:
        """`rows` have their cells by meaning, without the blank ones."""
        self._truths = {key: {truth_of(row[key]) for row in rows if key in row} for key in SWITCHES}

    def is_understood(self, key: str, cell: str, numerals: Numerals) -> bool:
        return truth_of(cell) is not None or (key == "fixed" and _is_number(cell, numerals))

    def holds(self, row: Mapping[str, str], numerals: Numerals) -> bool:
        """Tell whether a row's factor is marked as one that does not vary."""
        is_off = truth_of(row.get("varies", "")) is False or self.is_unmarked(row)
        is_fixed = truth_of(row.get("fixed", "")) or self.value_in(row, numerals) is not None
        has_fixed_scale = row.get("scale", "").casefold() == "fixed"  # as in PEST
        return is_off or is_fixed or has_fixed_scale

    def is_unmarked(self, row: Mapping[str, str]) -> bool:
        """Tell whether a row is blank in a column that only marks the factors that vary."""
        return "varies" not in row and self._truths["varies"] == {True}

    def value_in(self, row: Mapping[str, str], numerals: Numerals) -> str | None:
        """Return a row's cell under `fixed`, if that column holds values."""
        is_value = None in self._truths["fixed"] and _is_number(row.get("fixed", ""), numerals)
        return row["fixed"] if is_value else None


def _is_number(cell: str, numerals: Numerals) -> bool:
    return bool(numerals.readings(cell)) or not isnan(numerals.number(cell))


def held_label(cell: str, row: Mapping[str, str], numerals: Numerals) -> Any:
    """Return the value in a cell: one of the row's labels, a number, a truth value or text."""
    if "levels" in row:
        labels = read_labels(row["levels"], numerals)
        if (level := LabelFinder(labels).of_text(unescaped(cell))) >= 0:
            return labels[level]
    if type_of(row.get("type", "")) == ("bool", False) and truth_of(cell) is not None:
        return truth_of(cell)
    try:
        number = numerals.number(cell)
    except ValueError as doubt:
        raise BadValue(f"has an unclear value: {doubt}") from None
    if not isnan(number):
        return as_written(number)
    return BOOLEANS.get(cell.casefold(), str(unescaped(cell)))
