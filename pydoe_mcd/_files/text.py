"""Open a table in a text file, as people, spreadsheets and programs really save them.

The first rows are split with every delimiter in turn, and the caller's function rates each result
as a header. The best rating fixes both the header and the delimiter.
"""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, takewhile
from typing import Any, NamedTuple

from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._support.arguments import shown

from .encodings import encoding_of

_MAX_HEADER_SEARCH_ROWS = 100  # not counting empty rows
_BYTES_PER_READ = 2**22
_DELIMITERS = ";\t,| "  # a file of one column is read with the first, so its commas stay whole
_COMMENT_MARK = re.compile(r"(?:#+|%+|//|!)\s*")
Row = tuple[int, list[str]]  # the line that it starts on, and its cells
_RateHeader = Callable[[list[str]], float]


def has_content(cells: list[str]) -> bool:
    return bool("".join(cells).strip(" \t\xa0\x1a\ufeff"))


class Sheet(NamedTuple):
    """A table whose header has been found. The rows below it are read lazily."""

    name: str
    delimiter: str
    header_line: int
    header: list[str]
    above: list[Row]
    below: Iterator[Row]  # including empty rows

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.place(line)}{problem}")

    def place(self, line: int) -> str:
        """Return the start of a message about a line."""
        return f"{self.name}, line {line}: "

    def row_padder(self, used_columns: Sequence[int]) -> Callable[[int, list[str]], list[str]]:
        """Return a function that pads a row to the header's width, or refuses a malformed row."""
        width, delimiter = len(self.header), self.delimiter
        titled_width = max((i + 1 for i, title in enumerate(self.header) if title), default=0)
        ignored = sorted(set(range(width)) - set(used_columns))

        def pad_row(line: int, cells: list[str]) -> list[str]:
            # A decimal comma shifts digits to the right, perhaps under a column with no title.
            is_shifted = delimiter == "," and any(map(str.isdigit, cells[titled_width:]))
            if is_shifted or "".join(cells[width:]).strip():
                raise self.error(
                    line,
                    f"the row has more cells than the header, {shown(cells)}. Write decimals with "
                    f"a point, and put quotes around text that holds {delimiter!r}.",
                )
            if delimiter == " " and len(cells) < width:
                raise self.error(
                    line,
                    f"the row has fewer cells than the header, {shown(cells)}. Between spaces, "
                    "write NA for an empty cell.",
                )
            cells += [""] * (width - len(cells))
            for note in (cells[i] for i in ignored if "\n" in cells[i]):
                if note.partition("\n")[2].count(delimiter) >= max(width - 1, 2):
                    raise self.error(line, "a quote seems to swallow the next rows. Close it.")
            return cells

        return pad_row


class _Text(NamedTuple):
    """A file's bytes, which can be split into rows again with each delimiter."""

    name: str
    content: bytes
    encoding: str

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.content), self.encoding, newline="")

    def rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        """Yield the rows that follow line `after`.

        An empty line is appended, and each row is held back until the next is read. If the last row
        has content, an open quote has swallowed that empty line.
        """
        lines: Iterator[str] = islice(self.lines(), after, None)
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
        return islice(filled, _MAX_HEADER_SEARCH_ROWS)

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


def titles_of(cells: list[str], delimiter: str, rate_header: _RateHeader) -> tuple[list[str], bool]:
    """Return a row's cells as titles, and whether a comment mark was removed from the first."""
    titles = [cell.strip().lstrip("\ufeff") for cell in cells]
    if not (mark := _COMMENT_MARK.match(titles[0])):
        return titles, False
    first = titles[0][mark.end() :]
    unmarked = [first] * bool(first or delimiter != " ") + titles[1:]
    return (unmarked, True) if rate_header(unmarked) >= rate_header(titles) else (titles, False)


def read_sheet(
    path: Any, max_bytes: int, rate_header: _RateHeader, expected_words: Sequence[str] = ()
) -> Sheet:
    """Open a table, with the row that `rate_header` rates highest as its header.

    `expected_words` are texts that the file may hold, which tell code pages apart.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Expected the path of a CSV file, got {shown(path)}.")
    name, content = os.fsdecode(path), _read_bytes(path, max_bytes)
    text = _Text(name, content, encoding_of(name, content, expected_words))
    header = _best_header(text, rate_header)
    above = list(takewhile(lambda row: row[0] < header.line, text.first_rows(header.delimiter)))
    delimiter = _delimiter_below(text, header)
    below = (row for row in text.rows(delimiter, header.line - 1) if row[0] > header.line)
    corner = [""] * _has_row_names(text, delimiter, header)
    return Sheet(name, delimiter, header.line, corner + header.titles, above, below)


def _read_bytes(path: Any, max_bytes: int) -> bytes:
    with open(path, "rb") as file:
        is_large = os.fstat(file.fileno()).st_size > max_bytes
        data = bytearray()
        while not is_large and (chunk := file.read(_BYTES_PER_READ)):
            data += chunk
            is_large = len(data) > max_bytes
    if is_large:
        limit = f"{max_bytes >> 20:,} MiB"
        raise ValueError(f"{os.fsdecode(path)} is past the limit of {limit} for such a file.")
    return bytes(data)


def _best_header(text: _Text, rate_header: _RateHeader) -> _Header:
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
    if next(islice(text.lines(), rows[0][0] - 1, None)).lstrip().startswith('"'):
        return all(name.isdigit() or not re.fullmatch(NUMBER, name) for name in names)
    numberings = ([str(start + k) for k in range(len(names))] for start in (0, 1))
    return delimiter != "," and names in numberings
