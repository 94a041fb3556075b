"""Read the cells of a factor table's `constraint` and `correlations` columns.

Older tables used such columns for notes. So a cell that is no rule is skipped with a doubt, unless
its place, its words or the other cells show that it was meant as one.
"""

import re
from collections.abc import Sequence
from math import isnan
from typing import Any, NamedTuple

from pydoe_mcd._files.tables.escaping import TitleFinder
from pydoe_mcd._files.tables.sheet import Sheet
from pydoe_mcd._model.expressions.expression import clauses
from pydoe_mcd._model.expressions.syntax import parse, refusal
from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import nearest, shown

from .matrix import coefficient

_COMPARISON = re.compile(r"[<>=\u2264\u2265\u2260]|\bin\s*[\[(]")
_KEYWORDS = ("and", "or", "not", "in", "abs", "sqrt", "exp", "log", "min", "max", "pi")
_ENTRY = re.compile(
    rf"\s*(.+?)\s*[=:]\s*(\u2212?{NUMBER}(?:,[0-9]+)?\s*%?)\s*(?:[|;]|,\s|$)", re.DOTALL
)


class RuleCell(NamedTuple):
    line: int
    name: str | None  # of the factor on its row, if any
    text: str


def compares(text: str) -> bool:
    return bool(_COMPARISON.search(text))


def read_clauses(
    sheet: Sheet, factors: Factors, cells: Sequence[RuleCell]
) -> tuple[list[str], list[tuple[RuleCell, str | None]]]:
    """Return the clauses, and the cells that are notes. A note that compares has its fault."""
    faults = [_fault(cell.text, factors) for cell in cells]
    valid = [cell.text for cell, fault in zip(cells, faults, strict=True) if not fault]
    notes = []
    for cell, fault in zip(cells, faults, strict=True):
        if fault and compares(cell.text) and _is_meant(cell, factors, has_company=bool(valid)):
            raise sheet.error(cell.line, f"{fault} If it is a note, move it to a column `notes`.")
        if fault:
            notes.append((cell, fault if compares(cell.text) else None))
    return valid, notes


def _fault(text: str, factors: Factors) -> str | None:
    """Say why a text is no clause on these factors, or return None if it is one."""
    try:
        if not any(part.named for part in clauses(text, factors, lambda *_: [])):
            raise refusal(f"names no factor: {shown(text)}.")
    except ValueError as error:
        return str(error)
    return None


def _is_meant(cell: RuleCell, factors: Factors, *, has_company: bool) -> bool:
    """Tell whether a faulty comparison was meant as a clause, rather than as a note.

    That shows if it has a row of its own, is an expression beside good clauses, or has no words
    but the factors' names and labels.
    """
    if cell.name is None or (has_company and _parses(cell.text)):
        return True
    text = cell.text.casefold()
    names = [name for name in (str(name).casefold() for name in factors.names) if name in text]
    labels = (str(label).casefold() for f in factors.by_position for label in f.level_labels)
    known = [*names, *(label for label in labels if label and label in text), *_KEYWORDS]

    def without(words: list[str]) -> str:
        pattern = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
        return re.sub(rf"(?<![^\W\d])(?:{pattern})(?!\w)", " ", text)

    has_other_words = re.search(r"[^\W\d]", re.sub(NUMBER, "", without(known)))
    return bool(names) and without(names) != text and not has_other_words


def _parses(text: str) -> bool:
    """Tell whether a text has the form of an expression, but perhaps for = in place of ==."""
    try:
        parse(re.sub(r"(?<![<>=!])=(?!=)", "==", text))
    except ValueError:
        return False
    return True


def read_pairs(
    sheet: Sheet, factors: Factors, cells: Sequence[RuleCell]
) -> tuple[dict[tuple[Any, Any], float], list[RuleCell]]:
    """Return the correlations in cells such as `hours=-0.6|load=0.3`, and the other cells."""
    finder = TitleFinder(factors.names)
    entries = [_entries(cell.text) for cell in cells]
    if not any(finder.of_text(title) >= 0 for found in entries for title, _ in found):
        return {}, list(cells)
    pairs: dict[tuple[Any, Any], float] = {}
    for cell, found in zip(cells, entries, strict=True):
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
