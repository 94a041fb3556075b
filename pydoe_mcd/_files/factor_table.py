"""The factor table: a CSV file with one row per factor."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from .._arguments import FACTOR_LIMIT, shown
from .._factors.choice import Choice
from .._factors.contract import Factor
from .._factors.errors import BadValue, about
from .._factors.labels import as_text, as_typed
from .._factors.ranges import Integer, Real
from .._warnings import warn
from .numerals import Numerals
from .text import Sheet, read_sheet

_MOST_BYTES = 2**24
_FORM = (
    "Give one row per factor, under a header such as name,type,low,high,levels: for example "
    "heat,real,20,80, and metal,choice,,,steel|brass"
)


def _by_synonym(**meanings: str) -> dict[str, str]:
    return {word: key for key, words in meanings.items() for word in (key, *words.split())}


_COLUMNS = _by_synonym(
    name="factor parameter variable factorname parametername variablename",
    type="",
    low="min lower minimum lowerbound lowerlimit",
    high="max upper maximum upperbound upperlimit",
    step="stepsize increment",
    scale="",
    levels="values choices labels options",
    weights="weight",
    when="condition conditions",
)
# Columns that would change the design in other tools.
_MISTAKEN = dict.fromkeys(["log", "logscale", "distribution"], "Name it scale, with log or linear")
_MISTAKEN["ordered"] = "Write ordered in a column named type"
_TYPES = _by_synonym(
    real="float continuous double numeric number decimal uniform",
    integer="int whole",
    choice="categorical category cat nominal enum text string str bool boolean",
    ordered="ordinal",
    discrete="",
)
_SCALES = _by_synonym(linear="lin uniform", log="logarithmic log10 ln loguniform")
_USES = {"real": "low high step scale", "integer": "low high step scale"}
_USES |= {"choice": "levels weights", "ordered": "levels weights"}


def _word(cell: str) -> str:
    """Drop the case, the spacing and a unit in brackets."""
    return re.sub(r"[\s_.:*-]|[(\[][^(\[]*$", "", cell.casefold())


def _fit(cells: list[str]) -> float:
    known = {_COLUMNS.get(_word(cell)) for cell in cells} - {None}
    return min(len(known), 2) * (1 + ("name" in known))


def read_factor_table(path: Any) -> tuple[dict[str, Factor], dict[str, str] | None]:
    """Return the factors, and their conditions if they have any."""
    sheet = read_sheet(path, _MOST_BYTES, _fit)
    columns = _columns(sheet)
    rows = [
        (line, dict(zip(columns, map(str.strip, cells), strict=True)))
        for line, cells in islice(sheet.rows(list(columns.values())), FACTOR_LIMIT + 1)
    ]
    if len(rows) > FACTOR_LIMIT:
        raise ValueError(f"{sheet.name} is past the limit of {FACTOR_LIMIT:,} factors.")
    numerals = Numerals(sheet.delimiter)
    for _, row in rows:
        numbers = [row.get(key, "") for key in ("low", "high", "step")]
        numerals.learn([*numbers, *row.get("weights", "").split("|")])
    factors: dict[str, Factor] = {}
    when: dict[str, str] = {}
    for line, row in rows:
        if not any(row.values()):
            continue
        if not (name := _unescaped(row.pop("name"))):
            raise sheet.error(line, f"a factor has no name. {_FORM}")
        if name in factors:
            raise sheet.error(line, f"factor {shown(name)} is given twice. Give each its own name.")
        if condition := _unescaped(row.pop("when", "")):
            when[name] = condition
        with about(name, sheet.place(line)):
            factors[name] = _factor({k: v for k, v in row.items() if v}, numerals, sheet.delimiter)
    if not factors:
        raise sheet.error(sheet.header_line, f"no factor follows the header. {_FORM}")
    if when and not any(_is_condition(text, factors) for text in when.values()):
        warn(
            f"{sheet.name}: the column {shown(sheet.header[columns['when']])} holds no "
            "comparison, so it is taken for notes. Write a condition as optimizer == 'sgd', or "
            "rename the column."
        )
        return factors, None
    return factors, when or None


def _is_condition(text: str, names: Iterable[str]) -> bool:
    """Tell a condition, even a faulty one, from a note such as "as received"."""
    bare = text.removeprefix("not ").strip(" `()")
    return bare in names or bool(re.search(r"[\w`)]\s*([<>=]|!=|\bin\s*[\[('\"])", text))


def _unescaped(text: str) -> str:
    return text[1:] if as_text(text[1:]) == text else text


def _columns(sheet: Sheet) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, title in enumerate(sheet.header):
        key = _COLUMNS.get(_word(title))
        if key in columns:
            other = sheet.header[columns[key]]
            problem = f"the columns {shown(other)} and {shown(title)} both mean {key}. Rename one."
            raise sheet.error(sheet.header_line, problem)
        if key:
            columns[key] = index
        elif advice := _MISTAKEN.get(_word(title)):
            problem = f"the column {shown(title)} would be ignored. {advice}, or rename it."
            raise sheet.error(sheet.header_line, problem)
    if "name" not in columns or not {"low", "high", "levels"} & set(columns):
        lacking = "a column of names" if "name" not in columns else "columns for bounds or levels"
        raise sheet.error(
            sheet.header_line,
            f"the header {shown(sheet.header)} lacks {lacking}. If each column is a factor, the "
            f"table is sideways. {_FORM}",
        )
    return columns


def _factor(row: dict[str, str], numerals: Numerals, delimiter: str) -> Factor:
    kind = _keyword(row.pop("type"), _TYPES, "type") if "type" in row else None
    if kind in (None, "discrete"):
        kind = "choice" if "levels" in row else "real" if kind is None else "integer"
    is_log = _keyword(row.pop("scale", "linear"), _SCALES, "scale") == "log"
    if spare := sorted({*row, *["scale"] * is_log} - set(_USES[kind].split())):
        raise BadValue(
            f"is of type {kind}, which has no use for {' or '.join(spare)}. A real or an "
            "integer takes low, high, step and scale; a choice takes levels and weights."
        )
    needed = ["levels"] if kind in ("choice", "ordered") else ["low", "high"]
    if missing := [key for key in needed if key not in row]:
        raise BadValue(f"has no {' and no '.join(missing)}. {_FORM}")
    if "levels" in row:
        cells = row["weights"].split("|") if "weights" in row else []
        weights = [_number("weights", cell, numerals) for cell in cells] or None
        labels = _labels(row["levels"], numerals, delimiter)
        return Choice(labels, weights=weights, ordered=kind == "ordered")
    numbers = {key: _number(key, cell, numerals) for key, cell in row.items()}
    return (Real if kind == "real" else Integer)(**numbers, log=is_log)


def _keyword(cell: str, meanings: dict[str, str], column: str) -> str:
    if _word(cell) not in meanings:
        usual = " or ".join(word for word in dict.fromkeys(meanings.values()) if word != "discrete")
        raise BadValue(f"has the unknown {column} {shown(cell)}. Write {usual}.")
    return meanings[_word(cell)]


def _number(key: str, cell: str, numerals: Numerals) -> Any:
    try:
        number = numerals.number(cell)
    except ValueError as doubt:
        raise BadValue(f"has an unclear {key}: {doubt}") from None
    if number != number:
        form = "1|6|3" if key == "weights" else "20.5, with no unit"
        raise BadValue(f"needs a number for {key}, got {shown(cell)}. Write it as {form}.")
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _labels(cell: str, numerals: Numerals, delimiter: str) -> list[Any]:
    texts = [_unescaped(text.strip()) for text in cell.split("|")]
    if not all(texts):
        raise BadValue(f"has an empty label in {shown(cell)}. Remove the spare bar.")
    if "\n" in cell or "\r" in cell or (len(texts) == 1 and re.search("[,;]", cell)):
        raise BadValue(
            f"is ambiguous: {shown(cell)} could be one label or several. Put a vertical "
            "bar between labels, as in steel|brass, on one line."
        )
    pointed = texts
    if delimiter != "," and all(re.fullmatch(r"-?[0-9]+(,[0-9]+)?", text) for text in texts):
        numerals.learn(texts)
        for text in texts:
            _number("levels", text, numerals)
        pointed = [numerals.plain(text) for text in texts]
    numbers = [as_typed(text) for text in pointed]
    return texts if None in numbers else numbers
