"""Find the rows of a sheet or a DataFrame that are runs.

Empty rows, later headers and rows of units are dropped. Asides are dropped too, and named.
"""

from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._files.tables.cells import TYPED
from pydoe_mcd._files.tables.columns import are_filled, mapped, texts_in
from pydoe_mcd._files.tables.escaping import level_in_cell
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.sheet import MAX_HEADER_SEARCH_ROWS, Sheet, reach
from pydoe_mcd._files.tables.text import titles_of
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Ints
from pydoe_mcd._support.wording import RowNames

from .asides import asides, row_tags, tags_in
from .table import Table, highest_id, run_id, stacked
from .titles import ID, Key, Titles
from .values import learn_decimal_mark


class Rows(NamedTuple):
    """The runs of one sheet or DataFrame, as they were typed."""

    source: str
    place: str  # the start of a message about the header
    table: Table
    is_run: Bools  # for the runs and the asides, in their order
    numerals: Numerals | None  # None for a DataFrame, whose cells are Python's values
    remark: str = ""  # a sentence that names the asides
    highest_aside_id: int = 0  # a run that was commented out keeps its number


def frame_rows(frame: Any, titles: Titles) -> Rows:
    header = list(frame.columns)
    if not header and not len(frame):
        header, frame = titles.names, frame.reindex(columns=titles.names)
    keys = titles.keys(header, "runs ")
    columns = {}
    for i, key in enumerate(keys):
        column = frame.iloc[:, i]
        columns[key] = np.asarray(column.astype(object) if column.dtype.kind in "mM" else column)
    table = Table(dict(zip(keys, header, strict=True)), columns, RowNames(np.asarray(frame.index)))
    tags = tags_in(table.rows.labels, titles.factors) | tags_in(columns[keys[0]], titles.factors)
    left_out = asides(tags, table.size)
    is_run = np.ones(table.size, bool)
    is_run[list(left_out)] = False
    first_row = [columns[j][0] for j in range(len(titles.names))] if table.size > 1 else []
    if _has_units("runs", titles, table.titles, first_row):
        is_run[0] = False
        left_out.pop(0, None)
    runs = table if is_run.all() else table.take(is_run)
    return Rows("runs", "runs ", runs, is_run, None, _remark(left_out, table.rows))


def _has_units(source: str, titles: Titles, header: dict[Key, Any], first_row: list[Any]) -> bool:
    """Tell whether the factors' first cells are units. Warn of a unit that is not the factor's."""
    has_units = bool(first_row) and titles.are_units(first_row)
    if has_units:
        titles.warn_of_other_units(source, list(map(str, first_row)))
    elif 0 in header:
        in_titles = [titles.unit_in(header[j], j) for j in range(len(titles.names))]
        titles.warn_of_other_units(source, in_titles)
    return has_units


def _remark(left_out: dict[int, str], rows: RowNames) -> str:
    if not left_out:
        return ""
    tags = shown(list(left_out.values()))
    return f"Left out as totals or comments, {tags}: {rows.name_rows(list(left_out))}."


def sheet_rows(sheet: Sheet, titles: Titles, *, keeps_texts: bool) -> Rows:
    """With `keeps_texts`, no column but a factor's is turned into numbers yet."""
    return _SheetReader(sheet, titles, keeps_texts).rows()


class _Batch(NamedTuple):
    """The rows below one header. Files that were joined with their headers have several."""

    sheet: Sheet  # with this header
    keys: list[Key]
    rows: Ints  # in the grid


class _SheetReader:
    def __init__(self, sheet: Sheet, titles: Titles, keeps_texts: bool) -> None:
        self._sheet, self._titles = sheet, titles
        self._has_factors = not titles.heads_results(sheet.header)
        self._factors = titles.factors if self._has_factors else []
        self._numerals = Numerals(sheet.delimiter)
        self._keys = self._keys_of(sheet)
        self._grid = sheet.grid(self._text_columns(keeps_texts), self._numerals.mark or ".")
        self._headers = self._later_headers()
        if any(header != sheet.header for header in self._headers.values()):
            self._grid = sheet.grid(range(len(self._grid.columns)))  # any may now hold labels
        self._is_filled = list(map(are_filled, self._grid.columns))

    def _keys_of(self, sheet: Sheet) -> list[Key]:
        return self._titles.keys(sheet.header, _place(sheet), has_factors=self._has_factors)

    def _text_columns(self, keeps_texts: bool) -> set[int]:
        """Learn the decimal mark from the first rows, and return the columns that stay text."""
        first_rows = [cells for _, cells in islice(self._sheet.below(), MAX_HEADER_SEARCH_ROWS)]
        positions = list(map(self._keys.index, range(len(self._factors))))
        texts = [[cells[i] for cells in first_rows if i < len(cells)] for i in positions]
        learn_decimal_mark(self._numerals, self._factors, texts)
        every = set(range(len(self._keys)))
        if self._numerals.mark is None:
            return every
        labelled = {i for i, f in zip(positions, self._factors, strict=True) if f.level_labels}
        return labelled | (every - set(positions) if keeps_texts else set())

    def _later_headers(self) -> dict[int, list[str]]:
        """Return, by row, the titles of each row that names every factor or repeats the header."""
        hints, finder, first = self._header_hints(), self._titles.finder, self._sheet.header
        rows: set[int] = set()
        for column in self._grid.columns:
            if not hints.isdisjoint(texts_in(column)):
                rows.update(np.flatnonzero(mapped(column, hints.__contains__, bool)).tolist())
        headers = {}
        for row in sorted(rows):
            cells = self._grid.row(row)
            header, _ = titles_of(cells[: reach(cells)], self._sheet.delimiter, finder.count)
            if first[: reach(first)] in (header, ["", *header]):
                headers[row] = first
            elif finder.count(header) >= len(self._factors) and (self._factors or ID in self._keys):
                headers[row] = header
        return headers

    def _header_hints(self) -> set[str]:
        """Return the cells that make a row worth trying as a header, which is slow."""
        header, factors = self._sheet.header, self._factors
        keys = range(len(factors)) or [ID if ID in self._keys else self._keys[-1]]
        titles = [header[self._keys.index(key)] for key in keys]
        is_label = [[level_in_cell(factor, title) >= 0 for factor in factors] for title in titles]
        if factors and np.any(is_label, axis=0).all():
            return set()  # a run could look like a header
        title = titles[int(np.sum(is_label, axis=1).argmin())]
        return {mark + title for mark in ("", "\ufeff", "#", "# ", "%") if title}

    def _batches(self) -> list[_Batch]:
        sheet, lines = self._sheet, self._grid.lines
        is_row = self._has_content()
        batches = []
        for start, end in pairwise([-1, *self._headers, len(lines)]):
            if start >= 0:
                sheet = sheet._replace(header=self._headers[start], header_line=int(lines[start]))
            keys = self._keys if sheet.header is self._sheet.header else self._keys_of(sheet)
            rows = start + 1 + np.flatnonzero(is_row[start + 1 : end])
            first = self._grid.row(rows[0]) if len(rows) else []
            is_comment = "".join(first).lstrip().startswith("#")
            positions = map(keys.index, range(len(self._factors)))
            cells = [first[i] for i in positions] if first and not is_comment else []
            header = dict(zip(keys, sheet.header, strict=True))
            has_units = _has_units(sheet.name, self._titles, header, cells)
            batches.append(_Batch(sheet, keys, rows[1:] if has_units else rows))
        return batches

    def _has_content(self) -> Bools:
        """Mark the rows that are not empty. Where every label can be, so can a run."""
        factors, lines = self._factors, self._grid.lines
        if not factors or any(level_in_cell(factor, "") < 0 for factor in factors):
            return np.any(self._is_filled, axis=0)
        with_cells = [line for line, cells in self._sheet.below() if cells]
        if len(self._keys) == 1:
            return lines <= max(with_cells, default=0)
        return np.isin(lines, with_cells)

    def rows(self) -> Rows:
        sheet, grid, batches = self._sheet, self._grid, self._batches()
        rows = np.concatenate([batch.rows for batch in batches])
        tags = row_tags(grid.columns, self._is_filled, self._factors)
        tagged = np.flatnonzero(np.isin(rows, list(tags))).tolist()
        left_out = asides({k: tags[rows[k]] for k in tagged}, len(rows))
        is_aside = np.zeros(len(grid.lines), bool)
        is_aside[rows[list(left_out)]] = True
        aside_ids = [
            run_id(grid.columns[keys.index(ID)][row])
            for _, keys, own in batches
            for row in own[is_aside[own]].tolist()
            if ID in keys
        ]
        batches = [batch._replace(rows=batch.rows[~is_aside[batch.rows]]) for batch in batches]
        if sheet.delimiter != TYPED:
            self._require_well_split(batches)
        places = [_place(batch.sheet) for batch in batches]
        table = stacked(list(map(self._table, batches)), places)
        texts = [texts_in(table.columns[j]) for j in range(len(self._factors))]
        learn_decimal_mark(self._numerals, self._factors, texts)
        remark = _remark(left_out, RowNames(grid.lines[rows], sheet.noun))
        found = table, ~is_aside[rows], self._numerals, remark, highest_id(aside_ids)
        return Rows(sheet.name, _place(sheet), *found)

    def _table(self, batch: _Batch) -> Table:
        sheet, keys, rows = batch
        grid = self._grid
        is_whole = len(rows) == len(grid.lines)
        columns = (column if is_whole else column[rows] for column in grid.columns)
        return Table(
            dict(zip(keys, sheet.header, strict=True)),
            dict(zip(keys, columns, strict=False)),
            RowNames(grid.lines[rows], sheet.noun),
        )

    def _require_well_split(self, batches: list[_Batch]) -> None:
        """Have its sheet judge each row that may be too wide, too narrow or too tall."""
        suspects: dict[int, Sheet] = {}
        for sheet, _, rows in batches:
            untitled = [is_filled[rows] for is_filled in self._is_filled[reach(sheet.header) :]]
            is_suspect = np.any(untitled, axis=0) | self._grid.has_tall_rows
            if sheet.delimiter == " ":
                is_suspect |= ~self._is_filled[len(sheet.header) - 1][rows]
            suspects |= dict.fromkeys(self._grid.lines[rows[is_suspect]].tolist(), sheet)
        for line, cells in self._sheet.below() if suspects else ():
            if line in suspects:
                suspects[line].padded(line, cells)


def _place(sheet: Sheet) -> str:
    return f"{sheet.place(sheet.header_line)}the header "
