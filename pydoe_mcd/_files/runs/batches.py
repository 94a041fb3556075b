"""Read several files as one study: batches of runs, and tables of results.

A table of results has a column `run` and none of the factors. Its rows are joined to the runs that
have the same number.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pydoe_mcd._files.tables.cells import cell_of
from pydoe_mcd._files.tables.sheet import Sheet, Source
from pydoe_mcd._files.tables.text import TextFile
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.warnings import warn

from .joined_results import Join
from .read import MarkMissing, RunTable, read_run_sheet, wanted_runs
from .results import warn_of_empty_end
from .run_columns import Batches, CellArray, Columns, Picker, Place, id_position, with_numbers
from .run_file import RESULT
from .titles import ColumnFinder, factor_columns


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
    picker = Picker(factors, result, keeps_all)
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
        Join(batches, picker).add_all(result_sheets)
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
        return not finder.count(sheet.header) and id_position(sheet.header) is not None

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


def _as_cells(column: CellArray) -> CellArray:
    """Return cells for a column that may have been read as floats."""
    return column if column.dtype == object else np.fromiter(map(cell_of, column.tolist()), object)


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
            Place(f"{line} of {name}")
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
