"""Find the factors that a table holds constant, by a column such as `fixed` or `active`."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._files.tables.numerals import Numerals, as_written
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._model.factors.labels import BOOLEANS, LabelFinder
from pydoe_mcd._support.arguments import shown

from .labels import read_labels
from .vocabulary import truth_of, type_of

SWITCHES = ("fixed", "varies")


class Switches:
    """The columns that say which factors vary, by yes or no. `fixed` may hold values instead."""

    def __init__(self, rows: Sequence[Mapping[str, str]], numerals: Numerals) -> None:
        """`rows` have their cells by meaning, without the blank ones."""
        self._truths = {key: {truth_of(row[key]) for row in rows if key in row} for key in SWITCHES}
        self._numerals = numerals

    def held_value(self, row: Mapping[str, str], nominal: Sequence[str]) -> list[Any] | None:
        """Return the one label of a factor that is held, or None if it varies."""
        if "varies" not in row and self._truths["varies"] == {True}:
            raise BadValue("has no mark where others are marked to vary. Write yes or no there.")
        if "fixed" in row and None in self._truths["fixed"]:
            if isnan(self._number(row["fixed"])) and truth_of(row["fixed"]) is None:
                raise BadValue(f"needs yes, no or a number for fixed, got {shown(row['fixed'])}.")
            if not isnan(self._number(row["fixed"])):
                return [self._label(row["fixed"], row)]
        is_off = truth_of(row.get("varies", "")) is False
        has_fixed_scale = row.get("scale", "").casefold() == "fixed"  # as in PEST
        if not (is_off or has_fixed_scale or truth_of(row.get("fixed", ""))):
            return None
        if len(nominal) != 1:
            raise BadValue(
                "is marked as fixed or inactive, but has no single nominal value. Give it one in a "
                "column `nominal`, or delete its row."
            )
        return [self._label(nominal[0], row)]

    def _number(self, cell: str) -> float:
        try:
            return self._numerals.number(cell)
        except ValueError as doubt:
            raise BadValue(f"has an unclear value: {doubt}") from None

    def _label(self, cell: str, row: Mapping[str, str]) -> Any:
        """Return the value in a cell: one of the row's labels, a number, a truth value or text."""
        labels = read_labels(row["levels"], self._numerals) if "levels" in row else []
        if (level := LabelFinder(labels).of_text(unescaped(cell))) >= 0:
            return labels[level]
        if type_of(row.get("type", "")) == ("bool", False) and truth_of(cell) is not None:
            return truth_of(cell)
        if not isnan(number := self._number(cell)):
            return as_written(number)
        return BOOLEANS.get(cell.casefold(), str(unescaped(cell)))
