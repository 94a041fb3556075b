"""Read a study's runs and results, from a DataFrame or from any number of files."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._files.tables.columns import are_filled
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.sheet import Sheet, Source
from pydoe_mcd._files.tables.sources import is_frame, is_path, open_source
from pydoe_mcd._files.tables.text import TextFile
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.target import Target
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Ints
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, counted

from . import kept, results
from .join import Join, Part
from .rows import Rows, frame_rows, sheet_rows
from .table import Table, highest_id, stacked
from .titles import ID, RESULT, RUN_ID, Titles
from .values import coded_runs

MAX_FILE_BYTES = 2**30


class RunTable(NamedTuple):
    """The runs that were kept from a table, and what the user calls their rows."""

    runs: Runs
    row_names: RowNames  # of the kept runs
    run_count: int  # the number of runs, including those outside the space
    positions: Ints  # of the kept runs, among all rows below the header
    is_run: Bools  # per such row: it is neither a total nor a comment
    results: Results | None = None  # of the kept runs, if they were asked for


class Joined(NamedTuple):
    """A study's files as one table, with a row for every run, inside the space or not."""

    table: Table
    highest_aside_id: int
    sentences: list[str]  # say which file gave what

    def next_id(self) -> int:
        """Return the number for the next run: past the highest in use, or else past the count."""
        return max(highest_id(self.table.ids()) or self.table.size, self.highest_aside_id) + 1


class Batches(NamedTuple):
    inside: RunTable
    joined: Joined
    is_inside: Bools  # per row of the joined table

    def run_names(self) -> RowNames | None:
        """Return the kept runs' numbers as their names, if every run has its own."""
        table = self.joined.table
        ids = table.ids()
        if "" in ids or len(set(ids)) < len(ids):
            return None
        cells = zip(ids, table.columns[ID].tolist(), strict=True) if ids else ()
        labels = [number if isinstance(number, int) else str(cell) for number, cell in cells]
        return RowNames(np.array(labels, object)[self.is_inside], RUN_ID)


def read_runs(target: Target, units: Mapping[Any, str], runs: Any, result: Any = None) -> RunTable:
    """Read a DataFrame, or the file at a path. `result` names a column, or has a value per run."""
    title = result if results.names_column(result, runs) else None
    if is_path(runs):
        source = open_source(runs, MAX_FILE_BYTES)
        table = read_batches(target, units, [source], title, keeps_all=False).inside
    elif is_frame(runs):
        titles = Titles(dict(target.factors.items()), units, title)
        table = _Reader(titles, keeps_all=False).batches(target, [frame_rows(runs, titles)]).inside
    else:
        raise TypeError(
            f"runs must be a DataFrame or the path of a CSV file or a workbook, got {shown(runs)}."
        )
    if result is None or title is not None:
        return table
    name = getattr(result, "name", None)  # arithmetic on a factor's column keeps that one's name
    name = "result" if name is None or name in target.factors else name
    cells = results.given_results(result, runs, table.is_run)[table.positions]
    cells = results.with_plain_results("runs", name, cells, table.row_names, None)
    return table._replace(results=results.read_results(name, cells, table.row_names))


def read_batches(
    target: Target,
    units: Mapping[Any, str],
    sources: Sequence[Source],
    result: Any,
    *,
    keeps_all: bool,
) -> Batches:
    """Read files as one study. With `keeps_all`, the joined table has all their columns."""
    reader = _Reader(Titles(dict(target.factors.items()), units, result), keeps_all)
    batches = reader.batches(target, reader.rows_of(sources))
    if result is not None and len(sources) == 1 and not batches.joined.sentences:
        results.warn_of_empty_end(batches.joined.table.columns[RESULT])
    return batches


def read_without_factors(sources: Sequence[Source]) -> Joined:
    """Join files by their column `run` alone."""
    reader = _Reader(Titles({}, {}), keeps_all=True)
    parts = reader.rows_of(sources)
    for part in parts:
        _warn_of_left_out(part.source, part.remark)
    join = _join(parts, list(map(reader.table, parts)))
    join.by_number_alone()
    return _joined(parts, join.table, join.sentences())


class _Reader:
    def __init__(self, titles: Titles, keeps_all: bool) -> None:
        self._titles, self._keeps_all = titles, keeps_all
        self._lacks_a_file = False

    def rows_of(self, sources: Sequence[Source]) -> list[Rows]:
        """Return the tables of runs, and then those of results."""
        titles = self._titles
        # A job that crashed may have left an empty file.
        filled = [s for s in sources if not isinstance(s, TextFile) or s.content[:99].strip()]
        self._lacks_a_file = len(filled) < len(sources)
        sheets: list[Sheet] = []
        for source in filled or sources:
            sheets.append(source.sheet(titles.wanted))
            if {"runs", "results"} <= set(source.sheet_names):
                with suppress(ValueError):  # it may be empty
                    second = source.sheet(titles.wanted._replace(role="results"))
                    if titles.heads_results(second.header):
                        sheets.append(second)
        sheets.sort(key=lambda sheet: titles.heads_results(sheet.header))
        titles.keys(sheets[0].header, f"{sheets[0].place(sheets[0].header_line)}the header ")
        return [sheet_rows(sheet, titles, keeps_texts=self._keeps_all) for sheet in sheets]

    def table(self, part: Rows) -> Table:
        """Return the columns that are wanted, with their numbers as numbers."""
        columns = {}
        for key, column in part.table.columns.items():
            if not isinstance(key, int) and (key == RESULT or self._keeps_all):
                kept.require_unmerged(part.source, column)
            if key == RESULT:
                name, rows = self._titles.result, part.table.rows
                column = results.with_plain_results(part.source, name, column, rows, part.numerals)
            elif self._keeps_all:
                column = kept.kept_column(part.source, column, part.numerals or Numerals(","))
            if self._keeps_all or key in (ID, RESULT):
                columns[key] = column
        return part.table._replace(columns=columns)

    def batches(self, target: Target, parts: list[Rows]) -> Batches:
        titles = self._titles
        of_runs = [part for part in parts if 0 in part.table.titles]
        runs, is_inside = self._coded(target, of_runs)
        tables = list(map(self.table, parts))
        table, is_run, sentences = tables[0], parts[0].is_run, []
        if len(parts) > 1:
            join = _join(parts, tables)
            if len(of_runs) > 1 and (self._keeps_all or titles.result is not None):
                join.by_settings(runs, np.flatnonzero(is_inside))
            join.by_number(len(is_inside))
            table, sentences = join.table, join.sentences()
            is_first = join.is_run[: len(is_inside)]
            runs, is_inside = runs.take(is_first[is_inside]), is_inside[is_first]
            is_run = np.ones(table.size, bool)
            if len(of_runs) > 1:
                table = table._replace(rows=_places(of_runs).where(is_first))
        if self._keeps_all:
            for j, values in enumerate(kept.factor_values(runs)):
                table.columns[j][is_inside] = values
        positions = np.flatnonzero(is_run)[is_inside]
        inside = RunTable(runs, table.rows.where(is_inside), table.size, positions, is_run)
        batches = Batches(inside, _joined(parts, table, sentences), is_inside)
        return batches if titles.result is None else self._with_results(batches, parts)

    def _coded(self, target: Target, parts: list[Rows]) -> tuple[Runs, Bools]:
        """Return the runs inside the space, and a mask of them among all the parts' runs."""
        coded = []
        for part in parts:
            units = [
                own or self._titles.unit_in(part.table.titles[j], j)
                for j, own in enumerate(self._titles.units)
            ]
            coded.append(coded_runs(part.source, part.table, target, units, part.numerals))
            _warn_of_left_out(part.source, part.remark, coded[-1].remark)
        first, *others = (part.runs for part in coded)
        is_inside = np.concatenate([part.is_inside for part in coded])
        return first.concat(*others) if others else first, is_inside

    def _with_results(self, batches: Batches, parts: list[Rows]) -> Batches:
        inside, (table, _, sentences), is_inside = batches
        is_joined = bool(sentences) or self._lacks_a_file
        for part in parts:
            may_lack = is_joined and 0 in part.table.titles and RESULT in table.columns
            if RESULT not in part.table.titles and not may_lack:
                raise self._titles.no_result(part.table.titles, part.place)
        cells = table.columns[RESULT][is_inside]
        found = results.read_results(self._titles.result, cells, inside.row_names)
        if is_joined and len(lacking := np.flatnonzero(~are_filled(cells))):
            names = (batches.run_names() or inside.row_names).name_rows(lacking)
            warn(
                f"No file has a result for {counted(len(lacking), 'run')}: {names}. Such a run "
                "counts as failed. Give it the result pending if it is still to come."
            )
        if len(parts) > 1:
            _warn_of_copies(inside, found)
        return batches._replace(inside=inside._replace(results=found))


def _warn_of_left_out(source: str, *remarks: str) -> None:
    if any(remarks):
        warn(f"{source}: {' '.join(filter(None, remarks))}")


def _join(parts: list[Rows], tables: list[Table]) -> Join:
    ends = pairwise(accumulate((table.size for table in tables), initial=0))
    shares = [
        Part(p.source, range(*end), p.table.titles) for p, end in zip(parts, ends, strict=True)
    ]
    return Join(stacked(tables, [part.place for part in parts]), shares)


def _joined(parts: list[Rows], table: Table, sentences: list[str]) -> Joined:
    return Joined(table, max(part.highest_aside_id for part in parts), sentences)


class _Place(NamedTuple):
    """A row of one of several files."""

    line: int
    source: str

    def __repr__(self) -> str:
        return f"{self.line} of {self.source}"


def _places(parts: list[Rows]) -> RowNames:
    places = [_Place(line, p.source) for p in parts for line in p.table.rows.labels.tolist()]
    return RowNames(np.fromiter(places, object, len(places)), parts[0].table.rows.noun)


def _warn_of_copies(inside: RunTable, found: Results) -> None:
    """Warn of runs that two files have with the same result, as if one came from the other."""
    sources = (getattr(place, "source", "") for place in inside.row_names.labels)
    runs = zip(inside.runs.row_ids().tolist(), found.values.tolist(), strict=True)
    first_sources: dict[tuple[int, float], str] = {}
    copies = [
        row
        for row, (run, source) in enumerate(zip(runs, sources, strict=True))
        if first_sources.setdefault(run, source) != source
    ]
    if copies:
        warn(
            f"An earlier file has the same run and result as {inside.row_names.name_rows(copies)}. "
            "Such runs count twice, so name only the file that has them all."
        )
