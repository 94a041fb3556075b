"""Write a space as a table of factors. The table is read back, to be sure that it is equal."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._files.factors.read import statement_and_warning
from pydoe_mcd._files.factors.statement import Statement, split_clauses
from pydoe_mcd._files.factors.table import FactorTable
from pydoe_mcd._files.tables.cells import cell_of
from pydoe_mcd._files.tables.sheet import typed_sheet
from pydoe_mcd._files.tables.sources import is_path, source_of_bytes
from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.distribution import Distribution
from pydoe_mcd._model.factors.ranges import Integer, Real
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.warnings import warn

from .csv_file import write_rows
from .destination import write_to
from .workbook import names_workbook, write_workbook

_TITLES = (
    *("name", "type", "low", "high", "step", "scale", "levels", "weights", "distribution"),
    *("when", "correlations", "constraint"),
)
_Row = dict[str, Any]  # values by title
_USE_PICKLE = "Keep this space in Python, or pickle it."


def table_rows(statement: Statement) -> list[list[Any]]:
    """Return the header and the rows of a space's table. Refuse what a table cannot hold."""
    rows = {name: _factor_row(name, factor) for name, factor in statement.factors.items()}
    for name, condition in (statement.when or {}).items():
        rows[name]["when"] = condition.strip()
    for (first, second), value in (statement.correlations or {}).items():
        earlier = rows[first].get("correlations")
        rows[first]["correlations"] = "|".join(
            filter(None, [earlier, f"{second}={float(value)!r}"])
        )
    for title, notes in statement.notes.items():
        for name, note in notes.items():
            rows[name][title] = note
    constraint = statement.constraint
    if not isinstance(constraint, str | None):
        function = constraint[1] if isinstance(constraint, tuple) else constraint
        raise ValueError(
            f"A table cannot hold the constraint {getattr(function, '__name__', shown(function))}, "
            "which is a function. Write it as an expression, such as 'a + b <= 1'."
        )
    clauses = [] if constraint is None else split_clauses(constraint.strip())
    body = [*rows.values(), *({"constraint": clause} for clause in clauses)]
    used = {title for row in body for title in row}
    header = [title for title in (*_TITLES, *statement.notes) if title in used]
    return [header, *([row.get(title) for title in header] for row in body)]


def write_table(statement: Statement, path: Any) -> None:
    """Save a space's table as CSV or, by the path's suffix, as a workbook."""
    if not is_path(path):
        raise TypeError(f"path must name a CSV file or a workbook, got {shown(path)}.")
    name = os.fsdecode(path)
    content = table_bytes(statement, as_workbook=names_workbook(name))
    if notice := write_to(name, lambda stream: stream.write(content)):
        warn(notice)


def table_bytes(statement: Statement, *, as_workbook: bool) -> bytes:
    """Return the content of a file that holds the table, and that reads back as the statement."""
    stream, rows = io.BytesIO(), table_rows(statement)
    if as_workbook:
        write_workbook(stream, {"factors": rows})
    else:
        write_rows(stream, rows)
    try:
        again, _ = statement_and_warning(source_of_bytes("the table", stream.getvalue()))
    except ValueError as error:
        raise ValueError(f"A table cannot hold this space, since {error} {_USE_PICKLE}") from None
    if lost := next(_differences(statement, again), None):
        raise ValueError(f"A table cannot hold {lost}. {_USE_PICKLE}")
    return stream.getvalue()


def _differences(stated: Statement, again: Statement) -> Iterator[str]:
    def by_pair(correlations: Mapping[Any, float] | None) -> dict[frozenset[Any], float]:
        return {frozenset(pair): float(value) for pair, value in (correlations or {}).items()}

    for name, factor in stated.factors.items():
        if again.factors.get(name) != factor:
            yield f"factor {shown(name)}"
    for name, condition in (stated.when or {}).items():
        if (again.when or {}).get(name) != condition.strip():
            yield f"the condition of factor {shown(name)}"
    for pair, value in by_pair(stated.correlations).items():
        if by_pair(again.correlations).get(pair) != value:
            yield f"the correlation of {' and '.join(sorted(map(shown, pair)))}"
    if again.constraint != (stated.constraint and stated.constraint.strip()):
        yield f"the constraint {shown(stated.constraint)}"


def _factor_row(name: Any, factor: Factor) -> _Row:
    """Return the plainest row that reads back as the factor."""
    if not isinstance(name, str) or name != name.strip() or not name:
        raise ValueError(
            f"A table cannot hold the name {shown(name)}. Name the factor by a text with no spaces "
            "around it."
        )
    for cells in _spellings(factor):
        if isinstance(factor, Real | Integer) or _reads_back(cells, factor):
            return {"name": str(name), **cells}
    advice = "Give it labels that are texts, numbers, True, False, None or tuples of these."
    if isinstance(factor, Distribution):
        advice = "Give a frozen distribution of scipy.stats, such as scipy.stats.norm(100, 5)."
    raise ValueError(f"A table cannot hold factor {shown(name)}, {shown(factor)}. {advice}")


def _spellings(factor: Factor) -> Iterator[_Row]:
    if isinstance(factor, Real | Integer):
        row: _Row = {"type": factor.outline[0], "low": factor.low, "high": factor.high}
        row |= {"step": factor.step} if factor.step != type(factor).step else {}
        yield row | ({"scale": "log"} if factor.log else {})
    elif isinstance(factor, Distribution):
        yield from ({"type": "distribution", "distribution": call} for call in factor.calls)
    elif isinstance(factor, Choice):
        labels = _plain(factor.labels)
        row = {"weights": "|".join(map(repr, factor.weights))} if factor.weights else {}
        kind = "ordered" if factor.ordered else "constant" if len(labels) == 1 else "choice"
        with_bars = "|".join(map(str, labels))
        yield {"type": kind, "levels": with_bars, **row}
        yield {"type": "bool", "levels": with_bars, **row}
        yield {"type": kind, "levels": repr(labels), **row}
        yield {"type": kind, "levels": f"{repr(labels)[:-1]},]", **row}  # as [None] is one text


def _plain(labels: Sequence[Any]) -> list[Any]:
    return [label.item() if isinstance(label, np.generic) else label for label in labels]


def _reads_back(cells: _Row, factor: Factor) -> bool:
    """Tell whether a row gives the factor with no doubt. A label must keep its type."""
    rows = [(1, ["name", *cells]), (2, ["x", *map(cell_of, cells.values())])]
    try:
        table = FactorTable(typed_sheet("", rows, lambda titles: titles[0] == "name"))
    except ValueError:
        return False
    again = table.statement.factors["x"]
    types = [list(map(type, _plain(f.level_labels))) for f in (factor, again)]
    is_printable = all(str(cell).isprintable() for cell in cells.values())
    return again == factor and types[0] == types[1] and is_printable and not table.doubts
