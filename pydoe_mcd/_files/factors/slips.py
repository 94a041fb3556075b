"""Find what a factor table says that was probably not meant.

Each check returns a sentence for the warning, or None.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import isclose

from pydoe_mcd._files.tables.words import is_total, unit_of
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._support.arguments import is_number, shown

from .labels import listed_labels
from .row import bounds_in
from .vocabulary import holds_text, likely_meaning, type_of, word

_SEVERAL_NUMBERS = re.compile(r"[\[(]?[+-]?[0-9.]+(?:[^0-9A-Za-z.]+|\s*to\s*)[0-9.]+.*")
_NOT_A_UNIT = re.compile(
    r"[(\[].*(?:\blog|\bln\b|[0-9]\s*%|\bci\b|percentile|quantile|relative)", re.I
)


def comment(name: str, first_cell: str) -> str | None:
    """Flag a factor that was read although its row looks commented out."""
    if not name.startswith("#") and not re.match(r"#\s*[^\W\d]", first_cell):
        return None
    return (
        f"factor {shown(name)} is read, despite the #. Delete the row if it is a comment, or else "
        "the #."
    )


def constant(name: str, factor: Factor, row: Mapping[str, str]) -> str | None:
    """Flag a choice whose only label looks like a range, a number of levels or a list."""
    cell = row.get("levels", "")
    if len(factor.level_labels) != 1 or type_of(row.get("type", "")) == ("constant", False):
        return None
    if not cell or listed_labels(cell):
        return None
    if bounds := bounds_in(cell):
        advice = f"For a range, put {bounds[0]} under low and {bounds[1]} under high."
    elif cell.isdecimal() and int(cell[:9]) > 1:
        form = {"2": "1|2", "3": "1|2|3"}.get(cell, f"1|2|...|{cell}")
        advice = f"For {cell} levels, list them, as in {form}."
    elif _SEVERAL_NUMBERS.fullmatch(cell) or "/" in cell:
        advice = "Put vertical bars between labels, as in 1|2|3."
    elif len(words := cell.split()) > 1:
        advice = f"Put vertical bars between labels: {shown('|'.join(words))}."
    else:
        return None
    finding = f"factor {shown(name)} has one value, {shown(factor.level_labels[0])}"
    return f"{finding}. {advice} For a constant, make its type constant."


def two_labels(name: str, factor: Factor, row: Mapping[str, str]) -> str | None:
    """Flag a choice that no type asks for, and whose two labels could be bounds."""
    labels = factor.level_labels
    if len(labels) != 2 or "type" in row:
        return None
    is_list_of_numbers = listed_labels(row.get("levels", "")) and all(map(is_number, labels))
    if not is_list_of_numbers and (not row.keys() >= {"low", "high"} or factor.has_order):
        return None
    return (
        f"factor {shown(name)} is read as a choice of {shown(labels[0])} and {shown(labels[1])}. "
        "If so, make its type choice. A range has numbers under low and high."
    )


def steps(name: str, factor: Factor, title: str) -> str | None:
    """Flag a whole number under `steps`, which could be their size or their number."""
    step = getattr(factor, "step", None)
    if not word(title).endswith("steps") or step is None or step < 2 or step % 1:
        return None
    return (
        f"factor {shown(name)} is read with steps of {step:g}, which gives "
        f"{len(factor.indices or ()):,} values. If that is meant, title the column step. For "
        f"{step:g} values in all, title it levels."
    )


def decimal_comma(
    name: str, header: Sequence[str], cells: Sequence[str], numeric_columns: Iterable[int]
) -> str | None:
    """Flag a number that a decimal comma seems to have split, in a comma-separated file."""
    for j in (j for j in numeric_columns if j + 1 < len(header)):
        integer_part, digits, title = cells[j], cells[j + 1], header[j + 1]
        if digits.isdigit() and holds_text(title) and re.search(r"(^|[|-])[0-9]+$", integer_part):
            return (
                f"factor {shown(name)} has the number {digits} under {shown(title)}. If that "
                f"follows a decimal comma, write {integer_part}.{digits}."
            )
    return None


def totals(factors: Mapping[str, Factor]) -> str | None:
    """Flag a last factor that is titled Total, or named so and sums the others' upper bounds."""
    *others, last = (getattr(factor, "high", 0) for factor in factors.values())
    name = list(factors)[-1]
    if not (others and is_total(name) and (isclose(sum(others), last) or name == "Total")):
        return None
    return f"{shown(name)} is read as a factor. Delete a row of totals."


def brackets(titles: Sequence[str], *, has_nominal: bool) -> str | None:
    """Flag titles whose brackets, which are ignored as a unit, hold something else."""
    suspect = [title for title in titles if _NOT_A_UNIT.search(title)]
    in_percent = [title for title in titles if re.search(r"[(\[]\s*%", title)]
    if len(in_percent) == 1 and re.match("sd|st|sigma", word(in_percent[0])):
        suspect += in_percent  # a standard deviation, probably relative to the mean
    bounds = [title for title in titles if likely_meaning(title) in ("low", "high")]
    if len(set(filter(None, map(unit_of, bounds)))) > 1:
        suspect += bounds
    if has_nominal and len(in_percent) > 1:
        suspect += in_percent  # perhaps relative to the nominal value
    if not suspect:
        return None
    named = " and ".join(map(shown, dict.fromkeys(suspect)))
    return (
        f"The numbers under {named} are read as they stand, whatever the brackets say. Give them "
        "in the factor's own units."
    )
