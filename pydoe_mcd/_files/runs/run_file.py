"""Split a file of runs into chunks of columns, row by row."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from pydoe_mcd._files.tables.cells import Failure, Uncalculated
from pydoe_mcd._files.tables.escaping import level_in_cell
from pydoe_mcd._files.tables.sheet import TYPED, Sheet, has_content
from pydoe_mcd._files.tables.text import titles_of
from pydoe_mcd._model.factors.named import Factors

from .asides import may_be_aside
from .titles import ColumnFinder, factor_columns, holds_units

_CELLS_PER_CHUNK = 2**16
_MIN_ROWS_PER_CHUNK = 64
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
        self.positions, self.others = self._columns(sheet.header, sheet.header_line)
        self.header_hints = _header_hints(factors, [sheet.header[i] for i in self.positions])
        self._later_records = self._records()
        self._first_records = list(islice(self._later_records, _MIN_ROWS_PER_CHUNK))

    def _columns(self, header: list[str], line: int) -> tuple[list[int], dict[Hashable, int]]:
        place = f"{self._sheet.place(line)}the header "
        positions = factor_columns(self._factors, header, place)
        return positions, self._pick_columns(header, positions, place)

    def first_rows(self) -> Chunk:
        """Return a few rows, which `chunks` yields again."""
        return self._chunk(self._first_records)

    def chunks(self) -> Iterator[Chunk]:
        records = chain(self._first_records, self._later_records)
        while rows := list(islice(records, self._chunk_rows)):
            yield self._chunk(rows)

    def _chunk(self, rows: list[_Record]) -> Chunk:
        keys = {key: None for row in rows for key in row.others}
        return Chunk(
            [row.line for row in rows],
            [[row.cells[j] for row in rows] for j in range(len(self._factors))],
            {key: [row.others.get(key, "") for row in rows] for key in keys},
            {k: row.tag for k, row in enumerate(rows) if row.tag},
        )

    def _records(self) -> Iterator[_Record]:
        """Yield the rows. A later header, as in joined files, resets the columns."""
        factors, sheet = self._factors, self._sheet
        positions, others = self.positions, self.others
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
            if not self.header_hints.isdisjoint(cells) and (header := self._as_header(cells)):
                positions, others = self._columns(header, line)
                pad_row = sheet._replace(header=header).row_padder(_parsed(positions, others))
                follows_header = True
                continue
            tag = _tag(factors, positions, cells)
            try:
                cells = pad_row(line, cells)
                if sheet.delimiter == TYPED:
                    filled = [i for i in positions if cells[i] != "#N/A"]
                    lost = [i for i in others.values() if isinstance(cells[i], Uncalculated)]
                    sheet.require_readable(line, cells, filled + lost)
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
    """Return the row's first filled cell if it may mark an aside, and is no factor's value.

    Words that stand alone in their row are a comment.
    """
    position = 0 if cells[0] else next((i for i, cell in enumerate(cells) if cell), 0)
    first = cells[position].strip()
    is_note = len(positions) > 1 and " " in first and not has_content(cells[position + 1 :])
    if not may_be_aside(first) and not (is_note and first[0].isalpha()):
        return None
    is_label = position in positions and first in factors.by_position[positions.index(position)]
    return None if is_label else first if may_be_aside(first) else f"# {first}"
