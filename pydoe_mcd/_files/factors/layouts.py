"""Other tools' tables of factors, each known by its header and mapped onto our own columns.

A layout names only the titles that would otherwise be misread or unknown.
"""

import re
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from pydoe_mcd._files.tables.cells import has_content
from pydoe_mcd._files.tables.numerals import is_plain_number
from pydoe_mcd._files.tables.sheet import MAX_HEADER_SEARCH_ROWS, Row, Sheet
from pydoe_mcd._support.arguments import shown

from .vocabulary import certain_meaning, likely_meaning, word

NOTES = "notes"  # the meaning of a column that is ignored in silence
UNUSED = "unused"  # and of one that is ignored with a warning


class Layout(NamedTuple):
    """Patterns for titles: those that must all be there, and those with a meaning of their own."""

    required: Sequence[str]
    meanings: Mapping[str, str]
    rivals: Set[str] = frozenset()  # if another title has such a meaning, the layout is not meant


_VALUE_TYPE = "(?:value|parameter|data|d)type"
_LEVEL = r"(?:level|lvl|lev|l|value|option|choice|setting)#?(?:\d+|[ivx]+)"
_CODED_LEVELS = {("-1", "0", "+1"), ("-1", "0", "1"), ("1", "2", "3")}
_LAYOUTS = {
    # The parameter table of PEtab 1 and 2. Its priors are for fitting, and draw a warning.
    "PEtab": Layout(
        ["parameterid", "lowerbound", "upperbound"],
        {"parameterid": "name", "parametername": NOTES, "estimate": "varies"},
    ),
    # The parameter data of a PEST control file. Its `scale` multiplies the value.
    "PEST": Layout(
        ["parnme", "parlbnd", "parubnd"],
        {"parnme": "name", "parchglim|pargp|dercom": NOTES, "scale|offset": UNUSED},
    ),
    # Minitab's two-level factors, where `Factor` is a letter that stands for the name.
    "Minitab": Layout(["factor", "name", "low|min|minimum", "high|max|maximum"], {"factor": NOTES}),
    # Ax's parameters, where `type` is range, choice or fixed.
    "Ax": Layout(["name", "type", _VALUE_TYPE], {_VALUE_TYPE: "value type"}),
    "a sweep": Layout(
        ["start", "stop"], {"start": "low", "stop": "high", "num|n": "count"}, {"range"}
    ),
    "a sweep to an end": Layout(  # beside other definitions, these two are likely dates
        ["start", "end"], {"start": "low", "end": "high"}, {"range", "levels", "distribution"}
    ),
    "a column per level": Layout([_LEVEL, _LEVEL], {_LEVEL: "level"}, {"levels"}),
}


def layout_meanings(header: Sequence[str]) -> dict[int, str]:
    """Return the meanings that a header's layouts give its columns, by position."""
    words = list(map(word, header))
    if certain_meaning(header[0]) == "name" and tuple(header[1:]) in _CODED_LEVELS:
        return dict.fromkeys(range(1, len(header)), "level")
    meanings: dict[int, str] = {}
    for layout in _LAYOUTS.values():
        if not _has_titles(words, layout.required):
            continue
        found = {
            position: meaning
            for position, title in enumerate(words)
            for pattern, meaning in layout.meanings.items()
            if re.fullmatch(pattern, title)
        }
        others = {likely_meaning(title) for i, title in enumerate(header) if i not in found}
        if others.isdisjoint({*found.values(), *layout.rivals}):
            meanings = found | meanings
    return meanings


def is_for_a_program(header: Sequence[str]) -> bool:
    """Tell whether a table is PEtab's or PEST's, whose numbers always have a decimal point."""
    words = list(map(word, header))
    return any(_has_titles(words, _LAYOUTS[tool].required) for tool in ("PEtab", "PEST"))


def _has_titles(words: list[str], patterns: Sequence[str]) -> bool:
    return all(
        sum(bool(re.fullmatch(pattern, title)) for title in words) >= patterns.count(pattern)
        for pattern in patterns
    )


# ---------------------------------------------------------------- tables with no header row

# What SALib's two numbers mean under each of its distributions.
_SALIB_CALLS = {
    "norm": "normal(mean={}; sd={})",
    "lognorm": "lognormal(mu={}; sigma={})",
    "weibull": "weibull(c={}; scale={})",
    "triang": "triang(scale={}; c={})",
    "logunif": "loguniform({}; {})",
}

_SALIB_TITLES = ["name", "lowerbound", "upperbound", "group", "dist"]


def has_salib_comment(sheet: Sheet) -> bool:
    """Tell whether the header is the comment that SALib's documentation puts above its rows."""
    words = list(map(word, sheet.header))
    return sheet.is_commented and words == _SALIB_TITLES[: len(words)]


def is_salib_row(cells: Sequence[str], max_group: int = MAX_HEADER_SEARCH_ROWS) -> bool:
    """Tell whether a row is a name and two numbers, and then perhaps a group and a distribution.

    A third number is a group only if it could count groups, and is otherwise a third level.
    """
    name, low, high, group, distribution, *rest = [*cells, *[""] * 5]
    is_named = bool(name) and not is_plain_number(name) and certain_meaning(name) != "name"
    is_group = not is_plain_number(group) or (group.isdecimal() and int(group) <= max_group)
    has_tail = is_group and distribution in ("", "unif", *_SALIB_CALLS)
    return (
        is_named and is_plain_number(low) and is_plain_number(high) and has_tail and not any(rest)
    )


def from_salib(sheet: Sheet, rows: list[Row]) -> tuple[Sheet, str | None] | None:
    """Return SALib's parameter file under a header, and any doubt. Return None for other rows."""
    comment = sheet.header_line if sheet.is_commented else None
    rows = [row for row in rows if not row[1][0].startswith("#") and row[0] != comment]
    while rows and not has_content(rows[0][1][1:]):  # a title
        rows.pop(0)
    if not rows or not all(is_salib_row(cells, len(rows)) for _, cells in rows):
        return None
    translated, groups = [], []
    for line, cells in rows:
        name, low, high, group, distribution = [*cells, "", ""][:5]
        if group not in ("", "NA", name):
            groups.append(group)
        call = _SALIB_CALLS.get(distribution, "").format(low, high)
        translated.append((line, [name, "", "", call] if call else [name, low, high, ""]))
    doubt = None
    if groups:
        doubt = (
            "With no header, this is read as SALib's file, whose groups are not used: "
            f"{shown(list(dict.fromkeys(groups)))}. Add a header if that column means more."
        )
    header = ["name", "low", "high", "distribution"]
    return sheet._replace(header=header, above=[], below=lambda: translated), doubt


def turned(sheet: Sheet, rows: list[Row]) -> Sheet | None:
    """Return a table that has a column per factor with a row for each instead, or else None.

    Such a table is known by the titles in its first column, such as low and high.
    """
    while rows and not has_content(rows[0][1][1:]):  # a title
        rows = rows[1:]
    meanings = {likely_meaning(cells[0]) for _, cells in rows[1:]}
    has_only_titles = None not in meanings and meanings & {"levels", "range", "distribution"}
    if not ({"low", "high"} <= meanings or has_only_titles):
        return None
    if is_plain_number([*rows[0][1], ""][1]):  # the first row has no names
        return None
    width = max(len(cells) for _, cells in rows)
    header, *columns = (
        list(column) for column in zip(*(c + [""] * (width - len(c)) for _, c in rows), strict=True)
    )
    return sheet._replace(
        header_line=0,
        header=["name", *header[1:]],
        above=[],
        below=lambda: enumerate(columns, 1),
        noun="column",
        line_name=lambda position: shown(columns[position - 1][0]) if position else "of titles",
    )
