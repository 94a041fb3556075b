"""Read several files as one study: batches of runs, and tables of results.

A table of results has a column `run` and none of the factors. Its rows are joined to the runs that
have the same number.
"""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._model.factors.labels import normal_form
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, counted

from .cells import Number, Typed, cell_of
from .numerals import Numerals
from .result_cells import read_results, result_column, warn_of_empty_end
from .run_file import RESULT, require_readable_result
from .run_table import MarkMissing, RunTable, read_run_sheet, wanted_runs
from .run_titles import RUN_ID, ColumnFinder, factor_columns, unit_of
from .sheet import TYPED, Sheet, Source, has_content
from .text import TextFile

ID = ("run",)  # the key of the column `run`
_RESULT_TOLERANCE = 1e-12  # relative: a spreadsheet keeps 15 digits
_Cells = NDArray[Any]


class Columns(NamedTuple):
    """Every row that is a run, in or outside the space, with the cells of some of its columns.

    A factor's key is its position. Other keys are `ID`, `RESULT`, or a title and how often that
    title came before.
    """

    size: int
    titles: dict[Hashable, str]
    cells: dict[Hashable, _Cells]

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


class _Picker:
    """Chooses the columns to keep beside the factors', and notes their titles."""

    def __init__(self, factors: Factors, result: str | None, keeps_all: bool) -> None:
        self._factors, self.result, self._keeps_all = factors, result, keeps_all
        self.needs_result = True
        self.titles: dict[Hashable, str] = {}
        self._with_units: dict[Hashable, str] = {}  # the first title that states a unit

    def __call__(self, header: list[str], positions: list[int], place: str) -> dict[Hashable, int]:
        keys: dict[int, Hashable] = {}
        spare = [title if i not in positions else "" for i, title in enumerate(header)]
        if (position := _id_position(spare)) is not None:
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


def _id_position(titles: Sequence[str]) -> int | None:
    return next((i for i, title in enumerate(titles) if title.casefold() == RUN_ID), None)


class _Place(str):
    """A row of one of several files, which a message shows without quotes."""

    __slots__ = ()
    __repr__ = str.__str__


def read_batches(
    factors: Factors,
    sources: Sequence[Source],
    mark_missing: MarkMissing,
    result: str | None,
    *,
    keeps_all: bool,
) -> Batches:
    """Read the files' runs, and their results if `result` names a column.

    With `keeps_all`, every column is kept, and a text file's numbers get their type.
    """
    if result is not None and result in factors:
        raise ValueError(f"--result names the factor {shown(result)}. Name the column of results.")
    picker = _Picker(factors, result, keeps_all)
    run_sheets, result_sheets = _sorted_sheets(factors, sources, result)
    is_joined = bool(result_sheets) or len(run_sheets) < len(sources)
    picker.needs_result = not is_joined
    parts = [read_run_sheet(factors, sheet, mark_missing, picker, result) for sheet in run_sheets]
    tables = [part.table for part in parts]
    sizes = [table.run_count for table in tables]
    cells = {}
    for key in picker.titles:
        pieces = [
            part.others[key][part.table.is_run] if key in part.others else np.full(size, "", object)
            for part, size in zip(parts, sizes, strict=True)
        ]
        if keeps_all or len(sources) > 1:
            pieces = list(map(_as_cells, pieces))
        if keeps_all:
            pieces = [
                with_numbers(cells, part.numerals)
                for cells, part in zip(pieces, parts, strict=True)
            ]
        cells[key] = np.concatenate(pieces)
    columns = Columns(sum(sizes), picker.titles, cells)
    batches = Batches(_concatenated(tables, [sheet.name for sheet in run_sheets]), columns)
    if len(tables) > 1:
        _warn_of_copies(batches.table, [len(table.runs) for table in tables])
    if is_joined:
        _Join(batches, picker).add_all(result_sheets)
    elif RESULT in cells:
        warn_of_empty_end(cells[RESULT])
    return batches


def _sorted_sheets(
    factors: Factors, sources: Sequence[Source], result: str | None
) -> tuple[list[Sheet], list[Sheet]]:
    """Return the tables of runs, and those of results. A crashed job may leave an empty file."""
    wanted, finder = wanted_runs(factors, result), ColumnFinder(factors.names)
    filled = [s for s in sources if not isinstance(s, TextFile) or s.content.strip()] or sources
    run_sheets, result_sheets = list[Sheet](), list[Sheet]()

    def is_results(sheet: Sheet) -> bool:
        return not finder.count(sheet.header) and _id_position(sheet.header) is not None

    for source in filled:
        sheet = source.sheet(wanted)
        (result_sheets if is_results(sheet) else run_sheets).append(sheet)
        if {"runs", "results"} <= set(source.sheet_names):
            with suppress(ValueError):  # it may be empty
                second = source.sheet(wanted._replace(role="results"))
                result_sheets += [second] * is_results(second)
    for sheet in run_sheets:  # before any is read, or one that lacks the result would be blamed
        factor_columns(factors, sheet.header, f"{sheet.place(sheet.header_line)}the header ")
    return (run_sheets, result_sheets) if run_sheets else (result_sheets, [])


def _warn_of_copies(table: RunTable, sizes: list[int]) -> None:
    """Warn of runs that two files have with the same result, as if one came from the other."""
    if table.results is None:
        return
    files = np.repeat(np.arange(len(sizes)), sizes)
    first_files: dict[tuple[int, float], int] = {}
    runs = zip(table.runs.row_ids().tolist(), table.results.values.tolist(), strict=True)
    copies = [
        row
        for row, (run, file) in enumerate(zip(runs, files.tolist(), strict=True))
        if first_files.setdefault(run, file) != file
    ]
    if copies:
        warn(
            f"An earlier file has the same run and result as {table.row_names.name_rows(copies)}. "
            "Such runs count twice, so name only the file that has them all."
        )


def _as_cells(column: _Cells) -> _Cells:
    """Return cells for a column that may have been read as floats."""
    return column if column.dtype == object else np.fromiter(map(cell_of, column.tolist()), object)


def with_numbers(cells: _Cells, numerals: Numerals) -> _Cells:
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


def _concatenated(tables: list[RunTable], names: list[str]) -> RunTable:
    """Join tables, and leave out their totals and comments."""
    first, *others = tables
    starts = np.cumsum([0, *(table.run_count for table in tables)])
    positions = [
        start + np.cumsum(table.is_run)[table.positions] - 1
        for table, start in zip(tables, starts, strict=False)
    ]
    row_names = first.row_names
    if others:
        places = [
            _Place(f"{line} of {name}")
            for table, name in zip(tables, names, strict=True)
            for line in table.row_names.labels.tolist()
        ]
        row_names = row_names._replace(labels=np.fromiter(places, object, len(places)))
    results = first.results
    if results is not None:
        every = [table.results for table in tables if table.results is not None]
        results = results._replace(
            values=np.concatenate([part.values for part in every]),
            is_pending=np.concatenate([part.is_pending for part in every]),
        )
    runs = first.runs.concat(*(table.runs for table in others)) if others else first.runs
    size = int(starts[-1])
    return RunTable(runs, row_names, size, np.concatenate(positions), np.ones(size, bool), results)


def _differ(old: float, new: float) -> bool:
    return bool(abs(new - old) > _RESULT_TOLERANCE * abs(old))


class _Join:
    """Writes the rows of tables of results into the runs that have their numbers."""

    def __init__(self, batches: Batches, picker: _Picker) -> None:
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
            places = [_Place(f"{line} of {sheet.name}") for line, _ in rows]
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
