"""Read the cells of a factor table's `constraint` and `correlations` columns.

A cell that compares something is a rule, and so is a coefficient. Any other cell is a note.
"""

import re
from collections.abc import Collection, Sequence
from math import isnan
from typing import Any, NamedTuple

from pydoe_mcd._files.tables.escaping import TitleFinder
from pydoe_mcd._files.tables.sheet import Sheet
from pydoe_mcd._model.expressions.expression import clauses
from pydoe_mcd._model.expressions.syntax import refusal
from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import nearest, shown

from .matrix import coefficient

_COMPARISON = re.compile(r"[<>=\u2264\u2265\u2260]|\bin\s*[\[(]")
_COEFFICIENT = re.compile(r"(?<![0-9])0?[.,][0-9]|[0-9]\s*%|^[+-]?1$")
_MOVE_A_NOTE = "If it is a note, move it to a column `notes`."
_ENTRY = re.compile(
    rf"\s*(.+?)\s*[=:]\s*(\u2212?{NUMBER}(?:,[0-9]+)?\s*%?)\s*(?:[|;]|,\s|$)", re.DOTALL
)


class RuleCell(NamedTuple):
    line: int
    name: str | None  # of the factor on its row, if any
    text: str


def compares(text: str) -> bool:
    return bool(_COMPARISON.search(text))


def is_condition(text: str, names: Collection[str]) -> bool:
    """Tell a condition, even a faulty one, from a note such as "as received"."""
    switches = {part.strip(" `()") for part in re.split(r"\b(?:and|or|not)\b", text)} - {""}
    return compares(text) or text.strip("`") in names or switches <= {*names}


def read_clauses(
    sheet: Sheet, factors: Factors, cells: Sequence[RuleCell]
) -> tuple[list[str], list[RuleCell]]:
    """Return the clauses, and the cells that are notes."""
    valid, notes = [], []
    for cell in cells:
        if not (fault := _fault(cell.text, factors)):
            valid.append(cell.text)
        elif compares(cell.text):
            raise sheet.error(cell.line, f"{fault} {_MOVE_A_NOTE}")
        else:
            notes.append(cell)
    return valid, notes


def _fault(text: str, factors: Factors) -> str | None:
    """Say why a text is no clause on these factors, or return None if it is one."""
    try:
        if not any(part.named for part in clauses(text, factors, lambda *_: [])):
            raise refusal(f"names no factor: {shown(text)}.")
    except ValueError as error:
        return str(error)
    return None


def read_pairs(
    sheet: Sheet, factors: Factors, cells: Sequence[RuleCell]
) -> tuple[dict[tuple[Any, Any], float], list[RuleCell]]:
    """Return the correlations in cells such as `hours=-0.6|load=0.3`, and the other cells."""
    finder = TitleFinder(factors.names)
    entries = [_entries(cell.text) for cell in cells]
    pairs: dict[tuple[Any, Any], float] = {}
    for cell, found in zip(cells, entries, strict=True):
        if not found and (compares(cell.text) or _COEFFICIENT.search(cell.text)):
            form = "Write correlations with other factors as hours=-0.6|load=0.3."
            raise sheet.error(cell.line, f"{shown(cell.text)} is unclear. {form} {_MOVE_A_NOTE}")
        for title, value in found:
            if cell.name is None:
                raise sheet.error(cell.line, "a correlation must stand on a factor's row.")
            if (j := finder.of_text(title)) < 0:
                advice = nearest(title, list(map(str, factors.names)))
                problem = f"a correlation names an unknown factor, {shown(title)}. {advice}"
                raise sheet.error(cell.line, problem)
            try:
                add_correlation(pairs, (cell.name, factors.names[j]), value)
            except ValueError as error:
                raise sheet.error(cell.line, str(error)) from None
    return pairs, [cell for cell, found in zip(cells, entries, strict=True) if not found]


def _entries(text: str) -> list[tuple[str, float]]:
    """Return each name with its number, or nothing if any part of the text is no such entry."""
    entries, position = [], 0
    while position < len(text):
        match = _ENTRY.match(text, position)
        if not match or isnan(value := coefficient(match[2].strip())):
            return []
        entries.append((match[1], value))
        position = match.end()
    return entries


def add_correlation(pairs: dict[Any, Any], pair: Any, value: Any) -> None:
    """Add a pair unless it is there, in either order. Refuse a second, different value."""
    reverse = pair[::-1] if isinstance(pair, tuple) else pair
    earlier = pairs.setdefault(reverse if reverse in pairs else pair, value)
    if earlier is not value and earlier != value:
        raise ValueError(
            f"The pair {shown(pair)} has two correlations, {shown(earlier)} and {shown(value)}. "
            "Give it only one."
        )
