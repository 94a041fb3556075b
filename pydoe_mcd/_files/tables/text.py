"""Open a table in a text file, as people, spreadsheets and programs really save them.

The first rows are split with every delimiter in turn, and the caller's function rates each result
as a header. The best rating fixes both the header and the delimiter.
"""

import csv
import io
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, takewhile
from typing import NamedTuple

from pydoe_mcd._model.factors.labels import NUMBER

from .encodings import encoding_of
from .sheet import MAX_HEADER_SEARCH_ROWS, RateHeader, Row, Sheet, Wanted, has_content

_DELIMITERS = ";\t,| "  # a file of one column is read with the first, so its commas stay whole
_COMMENT_MARK = re.compile(r"(?:#+|%+|//|!)\s*")
# `paste` keeps the first file's carriage return, and puts its own delimiter after it.
_PASTED_FIRST_LINE = re.compile(rb'(?:[^"\r\n]|"[^"\r\n]*")*\r[;\t,| ][^\n]*\n')
_QUOTED_OR_SEAM = re.compile(r'("[^"]*")|\r[;\t,| ]')
_MAX_PASTED_HEADER_BYTES = 2**16


class TextFile(NamedTuple):
    """The bytes of a file that is no workbook."""

    name: str
    content: bytes

    @property
    def sheet_names(self) -> list[str]:
        return []

    def lines(self, delimiter: str) -> list[str]:
        """Return the lines with their ends, as a sheet numbers them."""
        encoding = encoding_of(self.name, self.content, ())
        return list(_Text(self.name, self.content, encoding).lines(delimiter))

    def sheet(self, wanted: Wanted) -> Sheet:
        """Return the table, with the best rated row as its header."""
        text = _Text(self.name, self.content, encoding_of(self.name, self.content, wanted.words))
        header = _best_header(text, wanted.rate_header)
        first_rows = text.first_rows(header.delimiter)
        above = list(takewhile(lambda row: row[0] < header.line, first_rows))
        delimiter = _delimiter_below(text, header)
        below = (row for row in text.rows(delimiter, header.line - 1) if row[0] > header.line)
        titles = [""] * _has_row_names(text, delimiter, header) + header.titles
        sheet = Sheet(self.name, delimiter, header.line, titles, above, below)
        return sheet._replace(body=partial(text.body, delimiter, header.line))


class _Text(NamedTuple):
    """A file's bytes, which can be split into rows again with each delimiter."""

    name: str
    content: bytes
    encoding: str

    def _is_pasted(self) -> bool:
        first_line = _PASTED_FIRST_LINE.match(self.content, 0, _MAX_PASTED_HEADER_BYTES)
        return first_line is not None and first_line[0].count(b'"') % 2 == 0

    def body(self, delimiter: str, after: int) -> bytes:
        """Return the lines that follow line `after`, as `Sheet.body` describes them."""
        lines = self.lines(delimiter)
        head = "".join(islice(lines, after))
        if self.encoding != "utf-8-sig" or self._is_pasted():
            return "".join(lines).encode().rstrip(b"\r\n")
        start = len(head.encode()) + len(BOM_UTF8) * self.content.startswith(BOM_UTF8)
        end = len(self.content)
        while end > start and self.content[end - 1] in b"\r\n":
            end -= 1
        return self.content[start:end]

    def lines(self, delimiter: str) -> Iterator[str]:
        """Yield the lines. Where two files were pasted side by side, `delimiter` joins them."""
        stream = io.BytesIO(self.content)
        if not self._is_pasted():
            return io.TextIOWrapper(stream, self.encoding, newline="")
        return (
            _QUOTED_OR_SEAM.sub(lambda match: match[1] or delimiter, line)
            for line in io.TextIOWrapper(stream, self.encoding, newline="\n")
        )

    def rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        """Yield the rows that follow line `after`.

        An empty line is appended, and each row is held back until the next is read. If the last row
        has content, an open quote has swallowed that empty line.
        """
        lines: Iterator[str] = islice(self.lines(delimiter), after, None)
        if delimiter == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        reader = csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
        line = after + 1
        pending = (0, list[str]())
        try:
            for cells in reader:
                if pending[0]:
                    yield pending
                pending = (line, cells)
                line = after + reader.line_num + 1
        except csv.Error:
            pending = line, ["too long"]
        if has_content(pending[1]):
            problem = "a quote is never closed, or a cell is too long."
            raise ValueError(f"{self.name}, line {pending[0]}: {problem}")

    def first_rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        filled = (row for row in self.rows(delimiter, after) if has_content(row[1]))
        return islice(filled, MAX_HEADER_SEARCH_ROWS)

    def first_records(self, delimiter: str, after: int) -> list[Row]:
        """Return the first rows that are not comments, or [] if the delimiter cannot split them."""
        try:
            return [row for row in self.first_rows(delimiter, after) if row[1][0][:1] != "#"]
        except ValueError:
            return []


class _Header(NamedTuple):
    """A candidate for the header: a row, as split by some delimiter."""

    rating: float
    delimiter: str
    line: int
    titles: list[str]
    is_comment: bool

    @property
    def preference(self) -> tuple[float, ...]:
        """The sort key, which is highest for the best header.

        Spaces lose to other delimiters, since prose has spaces too. Among unrated rows the widest
        wins, as the best to show in a message.
        """
        is_spaced, width = self.delimiter == " ", len(self.titles)
        tie_break = -width if is_spaced else -self.line if self.rating else 0
        return self.rating, not is_spaced, not self.is_comment, tie_break, width, -self.line


def titles_of(cells: list[str], delimiter: str, rate_header: RateHeader) -> tuple[list[str], bool]:
    """Return a row's cells as titles, and whether a comment mark was removed from the first."""
    titles = [cell.strip().lstrip("\ufeff") for cell in cells]
    if not (mark := _COMMENT_MARK.match(titles[0])):
        return titles, False
    first = titles[0][mark.end() :]
    unmarked = [first] * bool(first or delimiter != " ") + titles[1:]
    return (unmarked, True) if rate_header(unmarked) >= rate_header(titles) else (titles, False)


def _best_header(text: _Text, rate_header: RateHeader) -> _Header:
    headers, failures = [], []
    for delimiter in _DELIMITERS:
        try:
            for line, cells in text.first_rows(delimiter):
                titles, is_comment = titles_of(cells, delimiter, rate_header)
                headers.append(_Header(rate_header(titles), delimiter, line, titles, is_comment))
        except ValueError as failure:
            failures.append(failure)
    for header in sorted(headers, key=lambda candidate: candidate.preference, reverse=True):
        if header.delimiter != " " or (header.rating and _has_rows_like(text, header)):
            return header
    raise failures[0] if failures else ValueError(f"{text.name} is empty. It needs a header row.")


def _has_rows_like(text: _Text, header: _Header) -> bool:
    """Tell whether the first record, if any, is as wide as the header or one cell wider."""
    first = text.first_records(_delimiter_below(text, header), header.line)[:1]
    return all(len(cells) - len(header.titles) in (0, 1) for _, cells in first)


def _delimiter_below(text: _Text, header: _Header) -> str:
    """Return the delimiter of the rows, which may differ from that of a commented header.

    NumPy writes a header as the user typed it, whatever separates the numbers.
    """
    if header.is_comment and len(header.titles) > 1:
        for delimiter in header.delimiter + _DELIMITERS:
            first = text.first_records(delimiter, header.line)[:1]
            if any(len(cells) >= len(header.titles) for _, cells in first):
                return delimiter
    return header.delimiter


def _has_row_names(text: _Text, delimiter: str, header: _Header) -> bool:
    """Tell whether each row starts with a name that has no title, as R and pandas may write.

    A row's extra cell is otherwise a mistake.
    """
    rows = [row for row in text.first_records(delimiter, header.line) if row[1] != header.titles]
    if not rows or any(len(cells) != len(header.titles) + 1 or not cells[-1] for _, cells in rows):
        return False
    names = [cells[0].strip() for _, cells in rows]
    if next(islice(text.lines(delimiter), rows[0][0] - 1, None)).lstrip().startswith('"'):
        return all(name.isdigit() or not re.fullmatch(NUMBER, name) for name in names)
    numberings = ([str(start + k) for k in range(len(names))] for start in (0, 1))
    return delimiter != "," and names in numberings
