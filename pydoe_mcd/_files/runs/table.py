"""Rows of runs or results, as columns whose keys are the same in every file of a study."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._files.tables.columns import Column, holds_numbers
from pydoe_mcd._files.tables.words import unit_of
from pydoe_mcd._model.factors.labels import normal_form
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Ints
from pydoe_mcd._support.wording import RowNames

from .titles import ID, Key, are_same_unit

_MAX_ID = 10**15


class Table(NamedTuple):
    titles: dict[Key, Any]
    columns: dict[Key, Column]  # of all titles, or of some
    rows: RowNames

    @property
    def size(self) -> int:
        return len(self.rows.labels)

    def take(self, rows: Bools | Ints) -> "Table":
        columns = {key: column[rows] for key, column in self.columns.items()}
        return Table(self.titles, columns, self.rows._replace(labels=self.rows.labels[rows]))

    def ids(self) -> list[Any]:
        """Return each run's number in a form that compares well, or "" where it has none."""
        if ID not in self.columns:
            return [""] * self.size
        return list(map(run_id, self.columns[ID].tolist()))


def run_id(cell: Any) -> Any:
    """Return a whole number, however it is spelled, or else the text in its normal form."""
    key = normal_form(str(cell).strip().removeprefix("#")) if isinstance(cell, str) else cell
    if key is None or key != key:
        return ""
    is_whole = not isinstance(key, str) and abs(key) < _MAX_ID and key % 1 == 0
    return int(key) if is_whole else key


def highest_id(ids: Iterable[Any]) -> int:
    return max((number for number in ids if isinstance(number, int)), default=0)


def stacked(tables: Sequence[Table], places: Sequence[str]) -> Table:
    """Put tables below each other. A column that one lacks is empty there.

    `places` start a message about each table's header.
    """
    if len(tables) == 1:
        return tables[0]
    titles: dict[Key, Any] = {}
    for table, place in zip(tables, places, strict=True):
        for key, title in table.titles.items():
            earlier = titles.setdefault(key, title)
            unit, earlier_unit = unit_of(title), unit_of(earlier)
            if unit and earlier_unit and not are_same_unit(unit, earlier_unit):
                raise ValueError(
                    f"{place}has {shown(title)}, but an earlier one has {shown(earlier)}. Convert "
                    "the numbers to one unit, and give both the same title."
                )
            titles[key] = title if unit and not earlier_unit else earlier
    columns = {}
    for key in (key for key in titles if any(key in table.columns for table in tables)):
        pieces = [table.columns.get(key, np.full(table.size, np.nan)) for table in tables]
        dtype = np.float64 if all(map(holds_numbers, pieces)) else object
        columns[key] = np.concatenate([np.asarray(piece, dtype) for piece in pieces])
    labels = np.concatenate([table.rows.labels for table in tables])
    return Table(titles, columns, tables[0].rows._replace(labels=labels))
