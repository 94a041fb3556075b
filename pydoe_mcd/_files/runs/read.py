"""Read a table of runs, from a DataFrame, a CSV file or a workbook.

Runs outside the space are left out, and so are totals and comments. A single warning counts them.
Any other unreadable cell is an error. A row's "tag" is its first cell, if that looks like a total
or a comment. Whether a tagged row is a run is decided only when the whole table is known.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.sheet import Sheet, Wanted
from pydoe_mcd._files.tables.sources import is_frame, is_path, open_source
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Ints
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, counted

from . import values as run_cells
from .asides import asides, may_be_aside
from .clean_runs import clean_columns
from .results import (
    given_results,
    names_column,
    read_results,
    result_column,
    warn_of_empty_end,
)
from .run_file import RESULT, Chunk, PickColumns, RunFile
from .titles import RUN_ID, ColumnFinder, factor_columns, holds_units
from .values import Cells

MAX_FILE_BYTES = 2**30
MarkMissing = Callable[[Runs], Runs]


class RunTable(NamedTuple):
    """The runs that were kept from a table, and what the user calls their rows."""

    runs: Runs
    row_names: RowNames  # of the kept runs
    run_count: int  # the number of runs, including those outside the space
    positions: Ints  # of the kept runs, among all rows below the header
    is_run: Bools  # per such row: it is neither a total nor a comment
    results: Results | None = None  # of the kept runs, if they were asked for


def read_runs(
    factors: Factors, runs: Any, mark_missing: MarkMissing, result: Any = None
) -> RunTable:
    """Read the runs of a DataFrame, or of the file at a path.

    `mark_missing` marks the values that a run lacks by their factors' conditions. The cells of
    those values are ignored. `result` names a column of results, or holds one for each run.
    """
    title = result if names_column(result, runs) else None
    if title is not None and title in factors:
        raise ValueError(f"result names the factor {shown(title)}. Name the column of results.")
    if is_path(runs):
        table = _from_file(factors, runs, mark_missing, title)
    elif is_frame(runs):
        table = _from_frame(factors, runs, mark_missing, title)
    else:
        raise TypeError(
            f"runs must be a DataFrame or the path of a CSV file or a workbook, got {shown(runs)}."
        )
    if result is None or title is not None:
        return table
    name = getattr(result, "name", None)  # arithmetic on a factor's column keeps that one's name
    name = "result" if name is None or name in factors else name
    return _with_results(table, name, given_results(result, runs, table.is_run), None)


def _with_results(table: RunTable, name: Any, cells: Any, numerals: Numerals | None) -> RunTable:
    """`cells` has one for each row below the header."""
    results = read_results(str(name), cells[table.positions], table.row_names, numerals)
    return table._replace(results=results)


def _marked(factors: Factors, columns: list[Cells], mark_missing: MarkMissing) -> Runs:
    """Return the runs in these cells, with the values marked that their conditions leave out."""
    runs = Runs(factors, [column.coded for column in columns])
    for name, column in zip(factors.names, columns, strict=True):
        if not column.is_valid.all():  # so that a condition can be evaluated
            runs = runs.with_missing(name, ~column.is_valid)
    return mark_missing(Runs(factors, runs.columns))


class _RunFilter:
    """Takes a table chunk by chunk, and keeps the runs whose values the factors allow."""

    def __init__(
        self, factors: Factors, mark_missing: MarkMissing, numerals: Numerals | None
    ) -> None:
        self._factors = factors
        self._mark_missing = mark_missing
        self._numerals = numerals
        self._chunks: list[Runs] = []
        self._is_kept: list[Bools] = []
        self._tags: dict[int, str] = {}
        # Messages by row, for tagged rows and for each factor's first untagged row in a chunk.
        self._faults: dict[int, str] = {}
        self._outside: dict[int, str] = {}
        self._row_count = 0

    def add(self, columns: list[Cells], tags: dict[int, str]) -> bool:
        """Take a chunk. Return False once an untagged row has a fault, which is sure to raise."""
        factors, start = self._factors, self._row_count
        runs = _marked(factors, columns, self._mark_missing)
        is_kept = np.ones(len(runs), bool)
        is_tagged = np.isin(np.arange(len(runs)), list(tags))
        # Unconditional factors come first, or a wrong value would be blamed on the conditional
        # factors that depend on it.
        for name in [*(name for name in factors.names if name not in runs.missing), *runs.missing]:
            column, factor = columns[factors.position(name)], factors.named(name)
            is_wrong = is_kept & runs.exists(name) & ~column.is_valid
            for row in _rows_to_explain(is_wrong & column.is_outside, is_tagged):
                self._outside[start + row] = run_cells.outside_message(
                    name, factor, column.value(row)
                )
            for row in _rows_to_explain(is_wrong & ~column.is_outside, is_tagged):
                fault = run_cells.fault_message(name, factor, column.value(row), self._numerals)
                self._faults[start + row] = fault
            is_kept &= ~is_wrong
        self._chunks.append(runs)
        self._is_kept.append(is_kept)
        self._tags |= {start + row: tag for row, tag in tags.items()}
        self._row_count += len(runs)
        return self._faults.keys() <= self._tags.keys()

    def table(self, source: str, row_names: RowNames, *, has_units: bool = False) -> RunTable:
        """Return the kept runs and warn of the rest. Raise for a fault, or if no run fits.

        With `has_units`, the first row holds units, and must have been tagged.
        """
        remarks = sorted(asides(self._tags, self._row_count) - ({0} if has_units else set()))
        aside_rows = [0] * has_units + remarks
        if faulty_rows := self._faults.keys() - aside_rows:
            row = min(faulty_rows)
            raise ValueError(f"{source}, {row_names.name_row(row)}: {self._faults[row]}")
        is_kept = np.concatenate([np.zeros(0, bool), *self._is_kept])
        is_kept[aside_rows] = False
        size = self._row_count - len(aside_rows)
        sentences = []
        if remarks:
            tags = shown([self._tags[row] for row in remarks])
            sentences.append(
                f"Left out as totals or comments, {tags}: {row_names.name_rows(remarks)}."
            )
        if outside_count := size - int(is_kept.sum()):
            first = min(self._outside.keys() - aside_rows)
            example = f"{row_names.name_row(first)}: {self._outside[first]}"
            if outside_count == size:
                raise ValueError(
                    f"{source}, {example} No run fits the space. Check the units and the labels, "
                    "or widen the factors."
                )
            sentences.append(
                f"Left out as outside the space: {counted(outside_count, 'run')} of {size}. "
                f"The first is in {example}"
            )
        if sentences:
            warn(f"{source}: {' '.join(sentences)}")
        runs = self._mark_missing(Runs.empty(self._factors)).concat(*self._chunks)
        if not is_kept.all():
            runs, row_names = runs.take(is_kept), row_names.where(is_kept)
        is_run = ~np.isin(np.arange(self._row_count), aside_rows)
        return RunTable(runs, row_names, size, np.flatnonzero(is_kept), is_run)


def _rows_to_explain(is_wrong: Bools, is_tagged: Bools) -> list[int]:
    """Return the wrong rows that a message may name: all tagged ones, and the first untagged."""
    rows: Ints = np.append(
        np.flatnonzero(is_wrong & is_tagged), np.flatnonzero(is_wrong & ~is_tagged)[:1]
    )
    return rows.tolist()


def _from_frame(factors: Factors, frame: Any, mark_missing: MarkMissing, title: Any) -> RunTable:
    run_filter = _RunFilter(factors, mark_missing, None)
    row_names = RowNames(np.asarray(frame.index))
    has_units = False
    if len(frame) or len(frame.columns):
        positions = factor_columns(factors, list(frame.columns), "runs ")
        columns = []
        for factor, position in zip(factors.by_position, positions, strict=True):
            values = np.asarray(frame.iloc[:, position])
            if values.dtype.kind in "mM":
                values = np.asarray(frame.iloc[:, position].astype(object))
            columns.append(run_cells.encode_values(factor, values))
        tags = _tags_among(row_names.labels)
        for row, tag in _tags_among(np.asarray(frame.iloc[:, 0])).items():
            if 0 not in positions or not columns[positions.index(0)].is_valid[row]:
                tags[row] = tag
        has_units = len(frame) > 1 and holds_units(factors, [column.raw[0] for column in columns])
        run_filter.add(columns, tags | ({0: "units"} if has_units else {}))
    table = run_filter.table("runs", row_names, has_units=has_units)
    if title is None:
        return table
    column = frame.iloc[:, result_column(title, list(frame.columns), factors, "runs ")]
    return _with_results(table, title, np.asarray(column), None)


def _tags_among(values: Any) -> dict[int, str]:
    """Return, by row, the texts that may mark a total or a comment."""
    texts = (
        [value if isinstance(value, str) else "" for value in values]
        if values.dtype == object
        else []
    )
    tags = {value for value in set(texts) if may_be_aside(value.strip())}
    return {row: value.strip() for row, value in enumerate(texts if tags else ()) if value in tags}


def wanted_runs(factors: Factors, result: Any) -> Wanted:
    """Describe a table of runs. Its header has the most names of factors, or else of results."""
    finder = ColumnFinder(factors.names)
    of_results = ColumnFinder([RUN_ID] if result in (None, RUN_ID) else [RUN_ID, result])
    labels = (label for factor in factors.by_position for label in factor.level_labels)
    return Wanted(
        "runs",
        lambda cells: finder.count(cells) + of_results.count(cells) / 4,
        lambda sheet: finder.count(sheet.header) == len(factors),
        [str(word) for word in (*factors.names, *labels)],
    )


class FileRuns(NamedTuple):
    """The runs of a file, and the other columns that were picked."""

    table: RunTable
    others: dict[Hashable, NDArray[Any]]  # a text for each row below the header, or all floats
    numerals: Numerals


def _from_file(factors: Factors, path: Any, mark_missing: MarkMissing, title: Any) -> RunTable:
    def pick_result(header: list[str], _: list[int], place: str) -> dict[Hashable, int]:
        return {} if title is None else {RESULT: result_column(title, header, factors, place)}

    sheet = open_source(path, MAX_FILE_BYTES).sheet(wanted_runs(factors, title))
    table, others, _ = read_run_sheet(factors, sheet, mark_missing, pick_result, title)
    if RESULT in others:
        warn_of_empty_end(others[RESULT][table.is_run])
    return table


def read_run_sheet(
    factors: Factors, sheet: Sheet, mark_missing: MarkMissing, pick: PickColumns, result: Any
) -> FileRuns:
    """Read a file's runs, and their results if `result` is a title. A lacking column is empty."""
    file = RunFile(factors, sheet, pick)
    read = _read_clean(factors, sheet, mark_missing, file)
    read = read or _read_chunks(factors, sheet, mark_missing, file.chunks())
    if result is None:
        return read
    cells = read.others.get(RESULT, np.full(len(read.table.is_run), "", object))
    return read._replace(table=_with_results(read.table, result, cells, read.numerals))


def _read_clean(
    factors: Factors, sheet: Sheet, mark_missing: MarkMissing, file: RunFile
) -> FileRuns | None:
    """Read a clean file whole, or else return None. Its first rows show its numerals."""
    numerals = Numerals(sheet.delimiter)
    _learn_decimal_mark(numerals, factors, file.first_rows().columns)
    if not (clean := clean_columns(factors, sheet, file, numerals)):
        return None
    runs = _marked(factors, clean.factors, mark_missing)
    by_name = zip(factors.names, clean.factors, strict=True)
    if any((runs.exists(name) & ~column.is_valid).any() for name, column in by_name):
        return None
    positions = np.arange(len(runs))
    lines = RowNames(positions + sheet.header_line + 1, sheet.noun)
    table = RunTable(runs, lines, len(runs), positions, np.ones(len(runs), bool))
    return FileRuns(table, clean.others, numerals)


def _read_chunks(
    factors: Factors, sheet: Sheet, mark_missing: MarkMissing, chunks: Iterator[Chunk]
) -> FileRuns:
    numerals = Numerals(sheet.delimiter)
    run_filter = _RunFilter(factors, mark_missing, numerals)
    lines = list[int]()
    others: dict[Hashable, list[str]] = {}
    for chunk in chunks:
        for key in {**others, **chunk.others}:
            cells = others.setdefault(key, [])
            cells += [""] * (len(lines) - len(cells))
            cells += chunk.others.get(key, [""] * len(chunk.lines))
        lines += chunk.lines
        _learn_decimal_mark(numerals, factors, chunk.columns)
        by_factor = zip(factors.by_position, chunk.columns, strict=True)
        columns = [run_cells.encode_texts(factor, texts, numerals) for factor, texts in by_factor]
        if not run_filter.add(columns, chunk.tags):
            break
    table = run_filter.table(sheet.name, RowNames(np.array(lines, np.int64), sheet.noun))
    arrays = {key: np.fromiter(cells, object, len(cells)) for key, cells in others.items()}
    return FileRuns(table, arrays, numerals)


def _learn_decimal_mark(numerals: Numerals, factors: Factors, cells: list[list[str]]) -> None:
    """Find the decimal mark from how the numbers are written, or else from the ranges."""
    numeric = [] if numerals.is_settled else set(range(len(factors))) - set(factors.choices)
    for j in numeric:
        numerals.learn(cells[j])
    doubtful = [j for j in numeric if numerals.has_doubt(cells[j])]
    implied = [
        run_cells.implied_marks(factors.by_position[j], cells[j], numerals) for j in doubtful
    ]
    numerals.learn_marks(set[str]().union(*implied))
