"""The columns of a study that the command line keeps beside the factors'."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.tables.cells import Typed, cell_of
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.sheet import TYPED
from pydoe_mcd._model.factors.labels import normal_form
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import RowNames

from .read import RunTable
from .results import result_column
from .run_file import RESULT
from .titles import RUN_ID, ColumnFinder, unit_of

ID = ("run",)  # the key of the column `run`
CellArray = NDArray[Any]


class Columns(NamedTuple):
    """Every row that is a run, in or outside the space, with the cells of some of its columns.

    A factor's key is its position. Other keys are `ID`, `RESULT`, or a title and how often that
    title came before.
    """

    size: int
    titles: dict[Hashable, str]
    cells: dict[Hashable, CellArray]

    def next_id(self) -> int:
        """Return the number for the next run: past the highest in use, or else past the count."""
        ids = (normal_form(cell) for cell in self.cells.get(ID, ()))
        whole = (int(x) for x in ids if not isinstance(x, str) and abs(x) < 10**15 and x % 1 == 0)
        return max(whole, default=self.size) + 1


class Batches(NamedTuple):
    table: RunTable  # its positions are among the rows of `columns`
    columns: Columns

    def run_names(self) -> RowNames | None:
        """Return the kept runs' numbers as their names, if every run has its own."""
        ids = [cell.strip() for cell in self.columns.cells.get(ID, ())]
        if not ids or not all(ids) or len(set(ids)) < len(ids):
            return None
        labels = [int(cell) if re.fullmatch("[0-9]{1,15}", cell) else str(cell) for cell in ids]
        return RowNames(np.array(labels, object)[self.table.positions], RUN_ID)


class Picker:
    """Chooses the columns to keep beside the factors', and notes their titles."""

    def __init__(self, factors: Factors, result: str | None, keeps_all: bool) -> None:
        self._factors, self.result, self._keeps_all = factors, result, keeps_all
        self.needs_result = True
        self.titles: dict[Hashable, str] = {}
        self._with_units: dict[Hashable, str] = {}  # the first title that states a unit

    def __call__(self, header: list[str], positions: list[int], place: str) -> dict[Hashable, int]:
        keys: dict[int, Hashable] = {}
        spare = [title if i not in positions else "" for i, title in enumerate(header)]
        if (position := id_position(spare)) is not None:
            keys[position] = ID
        has_result = self.result is not None and ColumnFinder([self.result]).count(spare)
        if has_result or (self.result is not None and (self.needs_result or not positions)):
            keys[result_column(self.result, header, self._factors, place)] = RESULT
        for i, key in [*keys.items(), *zip(positions, range(len(positions)), strict=True)]:
            self._require_same_unit(key, header[i], place)
        if self._keeps_all:
            keys |= {position: j for j, position in enumerate(positions)}
            for i, title in enumerate(header):
                keys.setdefault(i, (title, header[:i].count(title)))
        for i, key in sorted(keys.items()):
            self.titles.setdefault(key, header[i])
        return {key: i for i, key in keys.items()}

    def _require_same_unit(self, key: Hashable, title: str, place: str) -> None:
        earlier = self._with_units.setdefault(key, title) if unit_of(title) else title
        if unit_of(earlier) != unit_of(title):
            raise ValueError(
                f"{place}has {shown(title)}, but an earlier one has {shown(earlier)}. Convert the "
                "numbers to one unit, and give both the same title."
            )


def id_position(titles: Sequence[str]) -> int | None:
    return next((i for i, title in enumerate(titles) if title.casefold() == RUN_ID), None)


class Place(str):
    """A row of one of several files, which a message shows without quotes."""

    __slots__ = ()
    __repr__ = str.__str__


def with_numbers(cells: CellArray, numerals: Numerals) -> CellArray:
    """Turn the texts of a text file that are plainly numbers into numbers. 007 stays text."""

    if numerals.delimiter == TYPED:
        return cells
    numerals = numerals.for_column(cells.tolist())

    def typed(cell: str) -> str:
        is_text = isinstance(cell, Typed) or re.fullmatch(
            r"\s*[+-]?(?:0[0-9]+|[0-9]{16,})\s*", cell
        )
        if is_text or numerals.readings(cell) or not np.isfinite(number := numerals.number(cell)):
            return cell
        return cell_of(number)

    return np.fromiter(map(typed, cells), object)
