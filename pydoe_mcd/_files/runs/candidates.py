"""A file of rows to choose from. The chosen ones are written again as they were typed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.tables.cells import Failure, Uncalculated, has_content
from pydoe_mcd._files.tables.numerals import Numerals, is_plain_number
from pydoe_mcd._files.tables.sheet import Wanted
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._files.tables.text import TextFile
from pydoe_mcd._files.tables.words import is_blank, is_total
from pydoe_mcd._model.factors.labels import normal_form
from pydoe_mcd._support.arguments import nearest, shown
from pydoe_mcd._support.types import Ints
from pydoe_mcd._support.warnings import warn

from .kept import kept_column
from .read import MAX_FILE_BYTES
from .titles import ColumnFinder


def _is_missing(cell: str) -> bool:
    return is_blank(cell) or isinstance(cell, Failure) or cell.lstrip("+-").casefold() == "inf"


class Candidates:
    """The rows of any table."""

    def __init__(self, path: Any, names: Sequence[Any] = ()) -> None:
        """The header is the row with the most of `names`."""
        self._source = open_source(path, MAX_FILE_BYTES)
        self._sheet = sheet = self._source.sheet(Wanted("runs", ColumnFinder(list(names)).count))
        self.titles = sheet.header
        if all("." in title and is_plain_number(title) for title in self.titles):
            raise sheet.error(sheet.header_line, "the table needs a header row. Add titles.")
        if all(map(is_plain_number, self.titles)):
            warn(f"{sheet.place(sheet.header_line)}these numbers are taken for the header.")
        every_row = list(sheet.below())
        self._next_lines = dict(pairwise([sheet.header_line, *(line for line, _ in every_row)]))
        # A comment is no row, but a row may have a name such as #12.
        rows = [row for row in every_row if has_content(row[1]) and row[1][0][:2] != "# "]
        self._rows = [(line, sheet.padded(line, cells)) for line, cells in rows]
        self._may_end_in_total = bool(rows) and is_total(rows[-1][1][0].strip())

    def warn_of_total(self) -> None:
        if self._may_end_in_total:
            place = self._sheet.place(self._rows[-1][0])
            warn(f"{place}this row can be chosen. Delete it if it holds totals.")

    def drop_total(self) -> None:
        self._rows = self._rows[: len(self) - self._may_end_in_total]

    def __len__(self) -> int:
        return len(self._rows)

    def position(self, title: str) -> int:
        (matches,) = ColumnFinder([title]).columns(self.titles)
        if len(matches) != 1:
            advice = "Rename one." if matches else nearest(title, self.titles)
            raise ValueError(f"{self._sheet.name} has no single column {shown(title)}. {advice}")
        return matches[0]

    def _cells(self, position: int) -> list[str]:
        for line, cells in self._rows:
            if isinstance(cells[position], Uncalculated):
                self._sheet.require_readable(line, [cells[position]])
        return [cells[position] for _, cells in self._rows]

    def values(self, position: int) -> NDArray[Any]:
        """Return floats for a column of numbers, and else its texts, with None where blank."""
        cells = [cell.strip() for cell in self._cells(position)]
        filled = [cell for cell in dict.fromkeys(cells) if not _is_missing(cell)]
        numerals, title = Numerals(self._sheet.delimiter).for_column(filled), self.titles[position]
        try:
            numbers = {cell: numerals.number(cell.removesuffix("%") or cell) for cell in filled}
        except ValueError as doubt:
            raise ValueError(f"{self._sheet.name}, column {shown(title)}: {doubt}") from None
        words = [cell for cell, number in numbers.items() if np.isnan(number)]
        if not words:
            return np.array([numbers.get(cell, np.nan) for cell in cells])
        if 2 * len(words) < len(filled):
            warn(
                f"Column {shown(title)} is taken for labels, since it holds "
                f"{shown(str(words[0]))}. If it is meant as numbers, leave such cells empty."
            )
        spellings: dict[Any, str] = {}  # the first of each label
        labels = {cell: spellings.setdefault(normal_form(cell), str(cell)) for cell in filled}
        return np.array(list(map(labels.get, cells)), object)

    def chosen_rows(self, chosen: Ints) -> list[list[Any]]:
        """Return the header and these rows, with a column's numbers as numbers."""
        numerals = Numerals(self._sheet.delimiter)
        columns = [
            kept_column(self._sheet.name, np.array(self._cells(j), object), numerals)[chosen]
            for j in range(len(self.titles))
        ]
        return [self.titles, *map(list, zip(*columns, strict=True))]

    def chosen_text(self, chosen: Ints) -> bytes | None:
        """Return the header and these rows as a text file has them, or None for a workbook."""
        if not isinstance(self._source, TextFile):
            return None
        lines = list(self._source.split(self._sheet.delimiter).lines())
        starts = [self._sheet.header_line, *(self._rows[k][0] for k in chosen.tolist())]
        ends = [self._next_lines.get(start, len(lines) + 1) for start in starts]
        header, *rows = ("".join(lines[a - 1 : b - 1]) for a, b in zip(starts, ends, strict=True))
        line_end = header[len(header.rstrip("\r\n")) :]
        text = header + "".join(row.rstrip("\r\n") + line_end for row in rows)
        return text.encode(self._source.encoding)
