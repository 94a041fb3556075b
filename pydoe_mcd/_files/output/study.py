"""Lay out the sheet of runs of a study's workbook: the old rows as they were read, then the new."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from pydoe_mcd._files.runs.run_columns import ID, Batches, Columns
from pydoe_mcd._files.runs.titles import RUN_ID, unit_of
from pydoe_mcd._files.tables.cells import Typed
from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._model.factors.runs import Runs

from .workbook import Rows


def run_rows(old: Batches | None, new: Runs, *, has_ids: bool) -> Rows:
    """Return the header and the rows. If the old runs are numbered, so are the new ones."""
    kept = old.columns if old else Columns(0, {}, {})
    size = kept.size + len(new)
    titles: dict[Hashable, str] = {ID: RUN_ID} if has_ids and ID not in kept.titles else {}
    titles |= {key: unescaped(title) for key, title in kept.titles.items()}
    for j, name in enumerate(new.factors.names):  # an old title may add a unit
        titles[j] = titles[j] if unit_of(titles.get(j, "")) else name
    columns: dict[Hashable, Any] = {key: np.full(size, None, object) for key in titles}
    for key, cells in kept.cells.items():
        columns[key][: kept.size] = [c if isinstance(c, Typed) else unescaped(c) for c in cells]
    for j, values in enumerate(_values(new)):
        columns[j][kept.size :] = values
    if old:
        for j, values in enumerate(_values(old.table.runs)):
            columns[j][old.table.positions] = values
    if ID in titles:
        first = kept.next_id()
        columns[ID][kept.size :] = range(first, first + len(new))
    if ID in titles and ID not in kept.cells:
        columns[ID][: kept.size] = range(1, kept.size + 1)
    filled = [key for key, title in titles.items() if title or any(columns[key])]
    return [[titles[key] for key in filled], *zip(*(columns[key] for key in filled), strict=True)]


def _values(runs: Runs) -> list[Any]:
    """Return each factor's values. A label None is spelled out, as an empty cell is a gap."""
    columns = []
    for name, decoded in zip(runs.factors.names, runs.decoded(), strict=True):
        values = decoded.astype(object)
        values[[value is None for value in values]] = "None"
        values[~runs.exists(name)] = None
        columns.append(values)
    return columns
