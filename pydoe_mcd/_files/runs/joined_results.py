"""Join tables of results to the runs that have the same numbers."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from pydoe_mcd._files.tables.cells import Number
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.sheet import Sheet, has_content
from pydoe_mcd._model.factors.labels import normal_form
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, counted

from .results import read_results
from .run_columns import ID, Batches, Picker, Place, with_numbers
from .run_file import RESULT, require_readable_result

_RESULT_TOLERANCE = 1e-12  # relative: a spreadsheet keeps 15 digits


def _differ(old: float, new: float) -> bool:
    return bool(abs(new - old) > _RESULT_TOLERANCE * abs(old))


class Join:
    """Writes the rows of tables of results into the runs that have their numbers."""

    def __init__(self, batches: Batches, picker: Picker) -> None:
        self._batches, self._picker = batches, picker
        self._rows_by_id: dict[Any, list[int]] = {}
        for row, cell in enumerate(batches.columns.cells.get(ID, ())):
            self._rows_by_id.setdefault(normal_form(cell), []).append(row)
        self._kept = {row: k for k, row in enumerate(batches.table.positions.tolist())}
        self._joined = set[int]()

    def add_all(self, sheets: list[Sheet]) -> None:
        for sheet in sheets:
            self._add(sheet)
        table, cells = self._batches.table, self._batches.columns.cells
        if table.results is None:
            return
        lacking = [
            k
            for row, k in self._kept.items()
            if row not in self._joined and not (RESULT in cells and cells[RESULT][row].strip())
        ]
        if lacking:
            names = (self._batches.run_names() or table.row_names).name_rows(lacking)
            warn(
                f"No file has a result for {counted(len(lacking), 'run')}: {names}. Such a run "
                "counts as failed. Give it the result pending if it is still to come."
            )

    def _add(self, sheet: Sheet) -> None:
        positions = self._picker(sheet.header, [], f"{sheet.place(sheet.header_line)}the header ")
        parsed = [i for key, i in positions.items() if key in (ID, RESULT)]
        pad_row = sheet.row_padder(parsed)
        rows = [
            (line, pad_row(line, cells))
            for line, cells in sheet.below
            if has_content(cells) and [cell.strip() for cell in cells] != sheet.header
        ]
        numerals = Numerals(sheet.delimiter)
        columns = {
            key: np.array([cells[i] for _, cells in rows], object) for key, i in positions.items()
        }
        results = None
        if self._picker.result is not None:
            for line, cells in rows:
                require_readable_result(sheet, line, cells, positions[RESULT])
            places = [Place(f"{line} of {sheet.name}") for line, _ in rows]
            names = RowNames(np.fromiter(places, object, len(places)), sheet.noun)
            results = read_results(self._picker.result, columns[RESULT], names, numerals)
        ids = columns.pop(ID)
        columns = {key: with_numbers(cells, numerals) for key, cells in columns.items()}
        for k, (line, _) in enumerate(rows):
            row = self._row_of(ids[k], sheet, line)
            self._joined.add(row)
            new_cells = {key: cells[k] for key, cells in columns.items()}
            if results is None:
                self._write(row, self._without_losses(row, new_cells, sheet, line))
            elif self._takes(row, results.take(np.array([k])), sheet, line):
                self._write(row, new_cells)

    def _row_of(self, run_id: str, sheet: Sheet, line: int) -> int:
        rows = self._rows_by_id.get(normal_form(run_id), [])
        if not self._rows_by_id:
            problem = "no table of runs has a column run to join this result by. Plan with --id."
        elif len(rows) > 1:
            problem = f"{len(rows)} runs have the number {shown(str(run_id))}. Give each its own."
        elif not rows:
            problem = f"no run has the number {shown(str(run_id))}. Name its file of runs too."
        else:
            return rows[0]
        raise sheet.error(line, problem)

    def _takes(self, row: int, new: Results, sheet: Sheet, line: int) -> bool:
        """Record a run's result, unless it has a number already, as after a second try."""
        results = self._batches.table.results
        if results is None or row not in self._kept:
            return True
        k = self._kept[row]
        old, value = results.values[k], new.values[0]
        if np.isnan(old):
            results.values[k], results.is_pending[k] = value, new.is_pending[0]
            return True
        if _differ(old, value):
            problem = f"this run has two results, {old:.15g} and {value:.15g}. Remove one."
            raise sheet.error(line, problem)
        return False

    def _without_losses(
        self, row: int, cells: dict[Hashable, str], sheet: Sheet, line: int
    ) -> dict[Hashable, str]:
        """Return the cells that replace no number, since any column may hold the result."""
        columns = self._batches.columns
        old = {key: columns.cells[key][row] for key in cells if key in columns.cells}
        numbers = {key: cell for key, cell in old.items() if isinstance(cell, Number)}
        for key, number in numbers.items():
            if isinstance(new := cells[key], Number) and _differ(number.value, new.value):
                raise sheet.error(
                    line,
                    f"this run has two values under {shown(columns.titles[key])}, {number} and "
                    f"{new}. Remove one, or name the column of results with --result.",
                )
        return {key: cell for key, cell in cells.items() if key not in numbers}

    def _write(self, row: int, cells: dict[Hashable, str]) -> None:
        columns = self._batches.columns
        for key, cell in cells.items():
            if key not in columns.cells:
                columns.cells[key] = np.full(columns.size, "", object)
            columns.cells[key][row] = cell or columns.cells[key][row]
