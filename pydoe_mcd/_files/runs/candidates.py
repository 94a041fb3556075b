"""A file of rows to choose from. The chosen ones are written again as they were typed."""

from codecs import BOM_UTF8
from math import isnan
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.factors.vocabulary import is_blank
from pydoe_mcd._files.output.csv_file import write_rows
from pydoe_mcd._files.output.workbook import write_workbook
from pydoe_mcd._files.tables.cells import Date, Failure, Uncalculated
from pydoe_mcd._files.tables.encodings import encoding_of
from pydoe_mcd._files.tables.numerals import Numerals, is_plain_number
from pydoe_mcd._files.tables.sheet import Wanted, has_content
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._files.tables.text import TextFile
from pydoe_mcd._support.arguments import nearest, shown
from pydoe_mcd._support.types import Ints
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames

from .asides import asides, may_be_aside
from .read import MAX_FILE_BYTES
from .run_columns import with_numbers
from .titles import ColumnFinder

_FEW_ASIDES = 4


def _rate_header(cells: list[str]) -> float:
    """The header is the first row with several titles, unless another delimiter shows in them."""
    return sum(map(bool, cells)) > 1 and not any(mark in "".join(cells) for mark in ";\t")


class Candidates:
    """The rows of any table, less its totals and comments."""

    def __init__(self, path: str) -> None:
        self._source = open_source(path, MAX_FILE_BYTES)
        self._sheet = sheet = self._source.sheet(Wanted("runs", _rate_header, lambda _: True))
        self.titles = sheet.header
        if all("." in title and is_plain_number(title) for title in self.titles):
            raise sheet.error(sheet.header_line, "the table needs a header row. Add titles.")
        if all(map(is_plain_number, self.titles)):
            warn(f"{sheet.place(sheet.header_line)}these numbers are taken for the header.")
        every_row = list(sheet.below)
        self._next_lines = dict(
            zip((r[0] for r in every_row), (r[0] for r in every_row[1:]), strict=False)
        )
        self._first_line = every_row[0][0] if every_row else 0
        rows = [row for row in every_row if has_content(row[1])]
        tags = {k: cells[0].strip() for k, (_, cells) in enumerate(rows)}
        left_out = asides({k: tag for k, tag in tags.items() if may_be_aside(tag)}, len(rows))
        # A name such as #12, or a label such as "total", may start many rows that are no asides.
        left_out = left_out if len(left_out) <= max(len(rows) // 10, _FEW_ASIDES) else set()
        if left_out:
            names = RowNames(np.array([line for line, _ in rows]), sheet.noun)
            warn(
                f"{sheet.name}: Left out as totals or comments: "
                f"{names.name_rows(sorted(left_out))}."
            )
        pad_row = sheet.row_padder(())
        self._rows = [(row[0], pad_row(*row)) for k, row in enumerate(rows) if k not in left_out]

    def __len__(self) -> int:
        return len(self._rows)

    def position(self, title: str) -> int:
        (matches,) = ColumnFinder([title]).columns(self.titles)
        if len(matches) != 1:
            advice = "Rename one." if matches else nearest(title, self.titles)
            raise ValueError(f"{self._sheet.name} has no single column {shown(title)}. {advice}")
        return matches[0]

    def column(self, position: int) -> NDArray[Any]:
        """Return floats for a column of numbers or dates, and else the codes of its labels."""
        cells = [cells[position].strip() for _, cells in self._rows]
        for (line, row), cell in zip(self._rows, cells, strict=True):
            if isinstance(cell, Uncalculated):
                self._sheet.require_readable(line, row, [position])
        numerals = Numerals(self._sheet.delimiter).for_column(cells)
        if (numbers := numerals.column(cells)) is not None:
            return numbers
        distinct = dict.fromkeys(cells)
        filled = [cell for cell in distinct if not is_blank(cell) and not isinstance(cell, Failure)]
        by_cell = {cell: self._number(cell, numerals, position) for cell in filled}
        words = [cell for cell, number in by_cell.items() if isnan(number)]
        if not words:
            return np.array([by_cell.get(cell, np.nan) for cell in cells])
        if 2 * len(words) < len(filled):
            warn(
                f"Column {shown(self.titles[position])} is taken for labels, since it holds "
                f"{shown(str(words[0]))}. If it is meant as numbers, leave such cells empty."
            )
        codes = {cell: code for code, cell in enumerate(distinct)}
        return np.array([codes[cell] for cell in cells], np.int64)

    def _number(self, cell: str, numerals: Numerals, position: int) -> float:
        """Return a cell's number, a date's seconds, or NaN for other text."""
        if isinstance(cell, Date) or (len(cell) >= 10 and cell[4] == cell[7] == "-"):
            try:
                return float(np.datetime64(str(cell)[:19], "s").astype(np.int64))
            except ValueError:
                return np.nan
        try:
            return numerals.number(cell.removesuffix("%") if cell.endswith("%") else cell)
        except ValueError as doubt:
            title = shown(self.titles[position])
            raise ValueError(f"{self._sheet.name}, column {title}: {doubt}") from None

    def write(self, stream: IO[bytes], chosen: Ints, *, as_workbook: bool) -> None:
        """Write the header and these rows. A text file keeps its delimiter and its encoding."""
        rows = [self._rows[k] for k in chosen.tolist()]
        if as_workbook:
            numerals = Numerals(self._sheet.delimiter)
            columns = [
                with_numbers(np.array([row[j] for _, row in self._rows], object), numerals)[chosen]
                for j in range(len(self.titles))
            ]
            write_workbook(stream, {"runs": [self.titles, *zip(*columns, strict=True)]})
        elif isinstance(self._source, TextFile):
            stream.write(self._typed_lines(self._source, [line for line, _ in rows]))
        else:
            write_rows(stream, [self.titles, *(cells for _, cells in rows)])

    def _typed_lines(self, file: TextFile, starts: list[int]) -> bytes:
        encoding = encoding_of(file.name, file.content, ())
        lines = file.lines(self._sheet.delimiter)
        spans = [(self._sheet.header_line, self._first_line)]
        spans += [(start, self._next_lines.get(start, len(lines) + 1)) for start in starts]
        header, *rows = ("".join(lines[start - 1 : end - 1]) for start, end in spans)
        line_end = header[len(header.rstrip("\r\n")) :]
        text = header + "".join(row.rstrip("\r\n") + line_end for row in rows)
        is_unmarked = encoding == "utf-8-sig" and not file.content.startswith(BOM_UTF8)
        return text.encode("utf-8" if is_unmarked else encoding)
