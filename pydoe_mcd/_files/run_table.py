"""Read a table of runs, from a DataFrame or a CSV file.

Runs outside the space are left out, and so are totals and comments. A single warning counts them.
Any other unreadable cell is an error. A row's "tag" is its first cell, if that looks like a total
or a comment. Whether a tagged row is a run is decided only when the whole table is known.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Ints
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, counted

from . import run_cells
from .asides import asides, may_be_aside
from .escaping import TitleFinder, level_in_cell
from .numerals import Numerals
from .result_cells import given_results, names_column, read_results, result_column
from .run_cells import Cells
from .text import Sheet, has_content, read_sheet, titles_of

_MAX_FILE_BYTES = 2**30
_CELLS_PER_CHUNK = 2**16
_MIN_ROWS_PER_CHUNK = 64
_MAX_SEARCHED_TITLES = 1000  # for a near match to a missing name
_MarkMissing = Callable[[Runs], Runs]


class RunTable(NamedTuple):
    """The runs that were kept from a table, and what the user calls their rows."""

    runs: Runs
    row_names: RowNames  # of the kept runs
    run_count: int  # the number of runs, including those outside the space
    positions: Ints  # of the kept runs, among all rows below the header
    is_run: Bools  # per such row: it is neither a total nor a comment
    results: Results | None = None  # of the kept runs, if they were asked for


class _Record(NamedTuple):
    """A row of a file that may be a run."""

    line: int
    cells: list[str]  # one per factor, and then the result if its column is read
    tag: str | None  # the first cell, if it hints that the row is no run


def read_runs(
    factors: Factors, runs: Any, mark_missing: _MarkMissing, result: Any = None
) -> RunTable:
    """Read the runs of a DataFrame, or of the CSV file at a path.

    `mark_missing` marks the values that a run lacks by their factors' conditions. The cells of
    those values are ignored. `result` names a column of results, or holds one for each run.
    """
    title = result if names_column(result, runs) else None
    if title is not None and title in factors:
        raise ValueError(f"result names the factor {shown(title)}. Name the column of results.")
    if isinstance(runs, str | os.PathLike):
        table = _from_file(factors, runs, mark_missing, title)
    elif hasattr(runs, "iloc") and hasattr(runs, "columns"):
        table = _from_frame(factors, runs, mark_missing, title)
    else:
        raise TypeError(f"runs must be a DataFrame or the path of a CSV file, got {shown(runs)}.")
    if result is None or title is not None:
        return table
    name = getattr(result, "name", None)  # arithmetic on a factor's column keeps that one's name
    name = "result" if name is None or name in factors else name
    return _with_results(table, name, given_results(result, runs, table.is_run), None)


def _with_results(table: RunTable, name: Any, cells: Any, numerals: Numerals | None) -> RunTable:
    """`cells` has one for each row below the header."""
    results = read_results(str(name), cells[table.positions], table.row_names, numerals)
    return table._replace(results=results)


class _RunFilter:
    """Takes a table chunk by chunk, and keeps the runs whose values the factors allow."""

    def __init__(
        self, factors: Factors, mark_missing: _MarkMissing, numerals: Numerals | None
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
        runs = Runs(factors, [column.coded for column in columns])
        for name, column in zip(factors.names, columns, strict=True):
            if not column.is_valid.all():  # so that a condition can be evaluated
                runs = runs.with_missing(name, ~column.is_valid)
        runs = self._mark_missing(Runs(factors, runs.columns))
        is_kept = np.ones(len(runs), bool)
        is_tagged = np.isin(range(len(runs)), list(tags))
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

    def table(self, source: str, row_names: RowNames) -> RunTable:
        """Return the kept runs and warn of the rest. Raise for a fault, or if no run fits."""
        aside_rows = sorted(asides(self._tags, self._row_count))
        if faulty_rows := self._faults.keys() - aside_rows:
            row = min(faulty_rows)
            raise ValueError(f"{source}, {row_names.name_row(row)}: {self._faults[row]}")
        is_kept = np.concatenate([np.zeros(0, bool), *self._is_kept])
        is_kept[aside_rows] = False
        size = self._row_count - len(aside_rows)
        sentences = []
        if aside_rows:
            tags = shown([self._tags[row] for row in aside_rows])
            sentences.append(
                f"Left out as totals or comments, {tags}: {row_names.name_rows(aside_rows)}."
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


def _from_frame(factors: Factors, frame: Any, mark_missing: _MarkMissing, title: Any) -> RunTable:
    run_filter = _RunFilter(factors, mark_missing, None)
    row_names = RowNames(np.asarray(frame.index))
    if len(frame) or len(frame.columns):
        positions = _find_columns(factors, list(frame.columns), "runs ")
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
        run_filter.add(columns, tags)
    table = run_filter.table("runs", row_names)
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


def _find_columns(factors: Factors, titles: Sequence[Any], place: str) -> list[int]:
    """Return each factor's column: by its exact name, or else ignoring case and spacing."""
    finder, exact_names = TitleFinder(factors.names), set(factors.names)
    matches_by_factor: list[list[int]] = [[] for _ in factors.names]
    for position, title in enumerate(titles):
        if (j := finder.level(title)) >= 0:
            matches_by_factor[j].append(position)
    unmatched = [str(title) for title in titles[:_MAX_SEARCHED_TITLES] if finder.level(title) < 0]
    for name, matches in zip(factors.names, matches_by_factor, strict=True):
        matches[:] = [
            position for position in matches if titles[position] in exact_names
        ] or matches
        if len(matches) > 1:
            raise ValueError(
                f"{place}has {len(matches)} columns for factor {shown(name)}. Rename one."
            )
        if not matches:
            close_titles = get_close_matches(str(name), unmatched, 1)
            advice = f"Rename {shown(close_titles[0])}, if that is it. " if close_titles else ""
            raise ValueError(
                f"{place}has no column for factor {shown(name)}, only {shown(list(titles))}. "
                f"{advice}If the factor is new, add its column, and fill in the value that the old "
                "runs used."
            )
    return [matches[0] for matches in matches_by_factor]


def _from_file(factors: Factors, path: Any, mark_missing: _MarkMissing, title: Any) -> RunTable:
    finder = TitleFinder(factors.names)
    words = [
        *factors.names,
        *(label for factor in factors.by_position for label in factor.level_labels),
    ]

    def rate_header(cells: list[str]) -> float:
        return len({level for level in map(finder.of_text, cells) if level >= 0})

    sheet = read_sheet(path, _MAX_FILE_BYTES, rate_header, [str(word) for word in words])
    numerals = Numerals(sheet.delimiter)
    lines = list[int]()
    run_filter = _RunFilter(factors, mark_missing, numerals)
    records = _records(factors, sheet, rate_header, title)
    result_cells = list[str]()
    chunk_rows = max(_CELLS_PER_CHUNK // len(factors), _MIN_ROWS_PER_CHUNK)
    while chunk := list(islice(records, chunk_rows)):
        lines += [record.line for record in chunk]
        result_cells += [record.cells[-1] for record in chunk] if title is not None else []
        cells = [[record.cells[j] for record in chunk] for j in range(len(factors))]
        _learn_decimal_mark(numerals, factors, cells)
        by_factor = zip(factors.by_position, cells, strict=True)
        columns = [run_cells.encode_texts(factor, texts, numerals) for factor, texts in by_factor]
        if not run_filter.add(
            columns, {row: record.tag for row, record in enumerate(chunk) if record.tag}
        ):
            break
    table = run_filter.table(sheet.name, RowNames(np.array(lines, np.int64), "line"))
    if title is None:
        return table
    return _with_results(table, title, np.array(result_cells, object), numerals)


def _learn_decimal_mark(numerals: Numerals, factors: Factors, cells: list[list[str]]) -> None:
    """Find the decimal mark from how the numbers are written, or else from the ranges."""
    numeric = [] if numerals.is_settled else set(range(len(factors))) - set(factors.choices)
    for j in numeric:
        numerals.learn(cells[j])
    implied = [run_cells.implied_marks(factors.by_position[j], cells[j], numerals) for j in numeric]
    numerals.learn_marks(set[str]().union(*implied))


def _records(
    factors: Factors, sheet: Sheet, rate_header: Callable[[list[str]], float], result: Any
) -> Iterator[_Record]:
    """Yield the rows below the header. A later header, as in joined files, resets the columns."""

    def used_columns(header: list[str], line: int) -> list[int]:
        place = f"{sheet.place(line)}the header "
        found = _find_columns(factors, header, place)
        return found if result is None else [*found, result_column(result, header, factors, place)]

    positions = used_columns(sheet.header, sheet.header_line)
    pad_row = sheet.row_padder(positions)
    hints = _header_hints(factors, [sheet.header[i] for i in positions[: len(factors)]])
    may_be_empty = all(level_in_cell(factor, "") >= 0 for factor in factors.by_position)
    blank_lines: list[int] = []  # runs in a file of one column, unless they end the file
    for line, cells in sheet.below:
        if not has_content(cells) and not (may_be_empty and cells):
            blank_lines += [line] * (may_be_empty and len(sheet.header) == 1)
            continue
        yield from (_Record(blank_line, [""], None) for blank_line in blank_lines)
        blank_lines.clear()
        if not hints.isdisjoint(cells) and (
            header := _as_header(cells, sheet, rate_header, len(factors))
        ):
            positions = used_columns(header, line)
            pad_row = sheet._replace(header=header).row_padder(positions)
            continue
        tag = _tag(factors, positions[: len(factors)], cells)
        try:
            cells = pad_row(line, cells)
        except ValueError:
            if tag is None:
                raise
            cells = [""] * (max(positions) + 1)  # a comment need not fit the header
        yield _Record(line, [cells[i] for i in positions], tag)


def _header_hints(factors: Factors, titles: list[str]) -> set[str]:
    """Return the cells that make a row worth trying as a header, which is slow."""
    if all(
        any(level_in_cell(factor, title) >= 0 for title in titles) for factor in factors.by_position
    ):
        return set()  # a run could look like a header
    unlike_labels = (
        title
        for title in titles
        if all(level_in_cell(factor, title) < 0 for factor in factors.by_position)
    )
    title = next(unlike_labels, titles[0])
    return {mark + title for mark in ("", "\ufeff", "#", "# ", "%")}


def _as_header(
    cells: list[str], sheet: Sheet, rate_header: Callable[[list[str]], float], factor_count: int
) -> list[str] | None:
    """Return a row's titles if they name every factor, or else None."""
    titles, _ = titles_of(cells, sheet.delimiter, rate_header)
    if rate_header(titles) < factor_count:
        return None
    return sheet.header if titles == sheet.header[1:] and not sheet.header[0] else titles


def _tag(factors: Factors, positions: list[int], cells: list[str]) -> str | None:
    """Return the row's first filled cell if it may mark an aside, and is no factor's value."""
    position = 0 if cells[0] else next((i for i, cell in enumerate(cells) if cell), 0)
    if not may_be_aside(first := cells[position].strip()):
        return None
    is_label = position in positions and first in factors.by_position[positions.index(position)]
    return None if is_label else first
