"""Split a file of runs into chunks of columns.

A *clean* text file has nothing below its header but runs, each on one line with every cell. Its
chunks are split whole, which is many times quicker. Any other file is read row by row.
"""

import csv
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import NamedTuple

from pydoe_mcd._model.factors.named import Factors

from .asides import may_be_aside
from .cells import Failure
from .escaping import level_in_cell
from .run_titles import ColumnFinder, factor_columns, holds_units
from .sheet import TYPED, Sheet, has_content
from .text import titles_of

_CELLS_PER_CHUNK = 2**16
_MIN_ROWS_PER_CHUNK = 64
_IN_NUMBERS = dict.fromkeys(map(ord, "0123456789+-.,eE"))
# Takes a header, the factors' positions in it and the start of a message. Returns the positions of
# the other columns that are wanted, by any keys.
PickColumns = Callable[[list[str], list[int], str], dict[Hashable, int]]
RESULT = ("result",)  # the key of a column of results


class Chunk(NamedTuple):
    """Rows that may be runs. A row's *tag* is its first cell, if that hints that it is no run."""

    lines: Sequence[int]
    columns: list[list[str]]  # one per factor
    others: dict[Hashable, list[str]]
    tags: dict[int, str]  # by the row's position in the chunk


class NotClean(Exception):
    """The file has to be read row by row."""


class _Record(NamedTuple):
    line: int
    cells: list[str]  # one per factor
    others: dict[Hashable, str]
    tag: str | None


class RunFile:
    """The rows below a header that names the factors."""

    def __init__(self, factors: Factors, sheet: Sheet, pick_columns: PickColumns) -> None:
        self._factors, self._sheet, self._pick_columns = factors, sheet, pick_columns
        self._finder = ColumnFinder(factors.names)
        self._chunk_rows = max(_CELLS_PER_CHUNK // len(factors), _MIN_ROWS_PER_CHUNK)
        self._positions, self._others = self._columns(sheet.header, sheet.header_line)
        self._hints = _header_hints(factors, [sheet.header[i] for i in self._positions])

    def _columns(self, header: list[str], line: int) -> tuple[list[int], dict[Hashable, int]]:
        place = f"{self._sheet.place(line)}the header "
        positions = factor_columns(self._factors, header, place)
        return positions, self._pick_columns(header, positions, place)

    def clean_chunks(self) -> Iterator[Chunk]:
        """Yield what `chunks` would. Raise `NotClean` at the first sign that it might not be."""
        sheet, width = self._sheet, len(self._sheet.header)
        if sheet.raw_lines is None or sheet.delimiter == " " or not sheet.header[-1]:
            raise NotClean
        lines, line = sheet.raw_lines(), sheet.header_line + 1
        while block := list(islice(lines, self._chunk_rows)):
            while block and not block[-1].strip("\r\n"):
                block.pop()
                if any(rest.strip("\r\n") for rest in lines):
                    raise NotClean
            if not block:
                return
            cells = _cells_of(block, sheet.delimiter, width)
            columns = [cells[i::width] for i in self._positions]
            is_first = line == sheet.header_line + 1
            if is_first and holds_units(self._factors, [column[0] for column in columns]):
                raise NotClean
            self._require_runs(block, cells)
            others = {key: cells[i::width] for key, i in self._others.items()}
            yield Chunk(range(line, line + len(block)), columns, others, {})
            line += len(block)

    def _require_runs(self, block: list[str], cells: list[str]) -> None:
        """Raise `NotClean` if a row may be empty, a header, a total or a comment."""
        width, text = len(self._sheet.header), "".join(block)
        if any(hint in text for hint in self._hints) and not self._hints.isdisjoint(cells):
            raise NotClean
        firsts = cells[::width]
        has_words = bool("".join(firsts).translate(_IN_NUMBERS))
        distinct = set(firsts) if has_words else {""}.intersection(firsts)
        doubtful = {
            cell for cell in distinct if not has_content([cell]) or may_be_aside(cell.strip())
        }
        for start in range(0, len(cells) * bool(doubtful), width):
            if cells[start] in doubtful:
                row = cells[start : start + width]
                if not has_content(row) or _tag(self._factors, self._positions, row):
                    raise NotClean

    def chunks(self) -> Iterator[Chunk]:
        records = self._records()
        while rows := list(islice(records, self._chunk_rows)):
            keys = {key: None for row in rows for key in row.others}
            yield Chunk(
                [row.line for row in rows],
                [[row.cells[j] for row in rows] for j in range(len(self._factors))],
                {key: [row.others.get(key, "") for row in rows] for key in keys},
                {k: row.tag for k, row in enumerate(rows) if row.tag},
            )

    def _records(self) -> Iterator[_Record]:
        """Yield the rows. A later header, as in joined files, resets the columns."""
        factors, sheet = self._factors, self._sheet
        positions, others = self._positions, self._others
        pad_row = sheet.row_padder(_parsed(positions, others))
        may_be_empty = all(level_in_cell(factor, "") >= 0 for factor in factors.by_position)
        blank_lines: list[int] = []  # runs in a file of one column, unless they end the file
        follows_header = True
        for line, cells in sheet.below:
            if not has_content(cells) and not (may_be_empty and cells):
                blank_lines += [line] * (may_be_empty and len(sheet.header) == 1)
                continue
            yield from (_Record(blank_line, [""], {}, None) for blank_line in blank_lines)
            blank_lines.clear()
            if not self._hints.isdisjoint(cells) and (header := self._as_header(cells)):
                positions, others = self._columns(header, line)
                pad_row = sheet._replace(header=header).row_padder(_parsed(positions, others))
                follows_header = True
                continue
            tag = _tag(factors, positions, cells)
            try:
                cells = pad_row(line, cells)
                if sheet.delimiter == TYPED:
                    filled = [i for i in positions if cells[i] != "#N/A"]
                    sheet.require_readable(line, cells, filled)
                    require_readable_result(sheet, line, cells, others.get(RESULT))
            except ValueError:
                if tag is None:
                    raise
                cells = [""] * (max([*positions, *others.values()]) + 1)  # a comment need not fit
            values = [cells[i] for i in positions]
            is_units = follows_header and holds_units(factors, values) and not _is_comment(tag)
            follows_header = False
            if not is_units:
                yield _Record(line, values, {key: cells[i] for key, i in others.items()}, tag)

    def _as_header(self, cells: list[str]) -> list[str] | None:
        """Return a row's titles if they name every factor, or else None."""
        header = self._sheet.header
        titles, _ = titles_of(cells, self._sheet.delimiter, self._finder.count)
        if self._finder.count(titles) < len(self._factors):
            return None
        return header if titles == header[1:] and not header[0] else titles


def _is_comment(tag: str | None) -> bool:
    return tag is not None and tag.startswith("#")


def _parsed(positions: list[int], others: dict[Hashable, int]) -> list[int]:
    """Return the columns whose cells are interpreted, not just passed on."""
    return [*positions, others[RESULT]] if RESULT in others else positions


def require_readable_result(
    sheet: Sheet, line: int, cells: list[str], position: int | None
) -> None:
    """Refuse a date, or a formula with no value. A formula's error is a run that failed."""
    if position is not None and not isinstance(cells[position], Failure):
        sheet.require_readable(line, cells, [position])


def _cells_of(lines: list[str], delimiter: str, width: int) -> list[str]:
    """Return the cells of these lines in one list. Raise `NotClean` unless each line is a row."""
    text = "".join(lines)
    if '"' in text or " " in text or max(map(len, lines)) > csv.field_size_limit():
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise NotClean from None
        widths, cells = set(map(len, rows)), list(chain.from_iterable(rows))
    else:
        widths = {count + 1 for count in set(map(str.count, lines, repeat(delimiter)))}
        text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
        cells = text.removesuffix("\n").replace("\n", delimiter).split(delimiter)
    if widths != {width} or len(cells) != width * len(lines):
        raise NotClean
    return cells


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


def _tag(factors: Factors, positions: list[int], cells: list[str]) -> str | None:
    """Return the row's first filled cell if it may mark an aside, and is no factor's value."""
    position = 0 if cells[0] else next((i for i, cell in enumerate(cells) if cell), 0)
    if not may_be_aside(first := cells[position].strip()):
        return None
    is_label = position in positions and first in factors.by_position[positions.index(position)]
    return None if is_label else first
