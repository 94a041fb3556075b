"""Lay out a study's table of runs: the old rows with all their columns, and then the new."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pydoe_mcd._files.runs.kept import as_one_kind, factor_values
from pydoe_mcd._files.runs.read import Joined
from pydoe_mcd._files.runs.results import PENDING
from pydoe_mcd._files.runs.titles import ID, RESULT, RUN_ID, ColumnFinder, Key
from pydoe_mcd._files.tables.cells import Number
from pydoe_mcd._files.tables.columns import are_filled, is_empty
from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._files.tables.words import unit_of
from pydoe_mcd._model.factors.runs import Runs

from .workbook import Rows


def run_rows(
    old: Joined | None, new: Runs | None, units: Mapping[Any, str] | None, *, has_ids: bool = False
) -> Rows:
    """Return the header and the rows. If the old runs are numbered, so are the new ones.

    With `units`, a factor's title has its unit. With None, it is the bare name, as a program needs.
    """
    old_titles, old_columns = (old.table.titles, old.table.columns) if old else ({}, {})
    old_size = old.table.size if old else 0
    size = old_size + (len(new) if new else 0)
    titles: dict[Key, str] = {ID: RUN_ID} if has_ids and ID not in old_titles else {}
    titles |= {key: unescaped(title) for key, title in old_titles.items()}
    names = [] if new is None else new.factors.names
    for j, name in enumerate(names):
        titles[j] = name if units is None else _title(names, j, titles.get(j, ""), units.get(name))
    columns = {key: np.full(size, None, object) for key in titles}
    for key, column in old_columns.items():
        columns[key][:old_size] = [None if is_empty(c) else c for c in as_one_kind(column).tolist()]
    for j, values in enumerate(factor_values(new) if new else ()):
        columns[j][old_size:] = values
    for key in old_columns if new else ():
        if _holds_results(key, columns[key][:old_size].tolist()):
            columns[key][old_size:] = PENDING
    if ID in titles:
        first = old.next_id() if old else 1
        columns[ID][old_size:] = range(first, first + size - old_size)
    if ID in titles and ID not in old_titles:
        columns[ID][:old_size] = range(1, old_size + 1)
    filled = [key for key, title in titles.items() if title or are_filled(columns[key]).any()]
    return [[titles[key] for key in filled], *zip(*(columns[key] for key in filled), strict=True)]


def _holds_results(key: Key, cells: list[Any]) -> bool:
    """Tell whether a column is mostly numbers, and no factor. An empty cell there means failure."""
    if isinstance(key, int) or key in (ID, RESULT):
        return key == RESULT
    return 2 * sum(isinstance(cell, Number) or cell == PENDING for cell in cells) > len(cells)


def _title(names: list[str], j: int, old_title: str, unit: str | None) -> str:
    """Keep the unit of an old title, or else add the factor's, if the title then reads back."""
    title = old_title if unit_of(old_title) or not unit else f"{names[j]} [{unit}]"
    return title if unit_of(title) and ColumnFinder(names).match(title) == (j, 2) else names[j]
