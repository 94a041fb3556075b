"""The one reader of tables in text, as people, spreadsheets and programs really save them."""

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

_HEADER_WITHIN = 100  # rows that are not empty
_DELIMITERS = ";\t,| "  # a file of one column is read with the first, so its commas stay whole
_COMMENT = re.compile(r"(?:#+|%+|//|!)\s*")
Row = tuple[int, list[str]]  # the line that it starts on, and its cells
_Fit = Callable[[list[str]], float]


def has_content(cells: list[str]) -> bool:
    return bool("".join(cells).strip(" \t\xa0\x1a\ufeff"))


class Sheet(NamedTuple):
    name: str
    delimiter: str
    header_line: int
    header: list[str]
    above: list[Row]
    below: Iterator[Row]  # empty ones too

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.place(line)}{problem}")

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}: "

    def fitter(self, read: Sequence[int]) -> Callable[[int, list[str]], list[str]]:
        """Return a function that fits a row to the header. `read` are the columns that matter."""
        width, delimiter = len(self.header), self.delimiter
        titled = max((i + 1 for i, title in enumerate(self.header) if title), default=0)
        ignored = sorted(set(range(width)) - set(read))

        def fitted(line: int, cells: list[str]) -> list[str]:
            # A decimal comma shifts digits to the right, perhaps under a column with no title.
            is_shifted = delimiter == "," and any(map(str.isdigit, cells[titled:]))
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

        return fitted


class _Text(NamedTuple):
    name: str
    content: bytes
    encoding: str

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.content), self.encoding, newline="")

    def rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        """A last, empty line shows whether every quote closed."""
        lines: Iterator[str] = islice(self.lines(), after, None)
        if delimiter == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        reader = csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
        line, held = after + 1, (0, list[str]())
        try:
            for cells in reader:
                if held[0]:
                    yield held
                held, line = (line, cells), after + reader.line_num + 1
        except csv.Error:
            held = line, ["too long"]
        if has_content(held[1]):
            problem = "a quote is never closed, or a cell is too long."
            raise ValueError(f"{self.name}, line {held[0]}: {problem}")

    def first_rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        filled = (row for row in self.rows(delimiter, after) if has_content(row[1]))
        return islice(filled, _HEADER_WITHIN)

    def first_records(self, delimiter: str, after: int) -> list[Row]:
        """Return those that are no comment, or none if this is not the delimiter."""
        try:
            return [row for row in self.first_rows(delimiter, after) if row[1][0][:1] != "#"]
        except ValueError:
            return []


class _Header(NamedTuple):
    rating: float
    delimiter: str
    line: int
    titles: list[str]
    is_comment: bool

    @property
    def preference(self) -> tuple[float, ...]:
        """Prose has spaces too. With no rating, the widest row is the one to show in a message."""
        is_spaced, width = self.delimiter == " ", len(self.titles)
        place = -width if is_spaced else -self.line if self.rating else 0
        return self.rating, not is_spaced, not self.is_comment, place, width, -self.line


def titles_of(cells: list[str], delimiter: str, fit: _Fit) -> tuple[list[str], bool]:
    """Return a row as a header, and whether a comment mark stood before it."""
    titles = [cell.strip().lstrip("\ufeff") for cell in cells]
    if not (mark := _COMMENT.match(titles[0])):
        return titles, False
    first = titles[0][mark.end() :]
    bare = [first] * bool(first or delimiter != " ") + titles[1:]
    return (bare, True) if fit(bare) >= fit(titles) else (titles, False)


def read_sheet(path: Any, most_bytes: int, fit: _Fit, words: Sequence[str] = ()) -> Sheet:
    """Open a table at the row that `fit` rates highest as its header.

    `words` are texts that the file may hold. They tell one code page from another.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Expected the path of a CSV file, got {shown(path)}.")
    name, content = os.fsdecode(path), _content(path, most_bytes)
    text = _Text(name, content, encoding_of(name, content, words))
    header = _best_header(text, fit)
    above = list(takewhile(lambda row: row[0] < header.line, text.first_rows(header.delimiter)))
    delimiter = _delimiter_below(text, header)
    below = (row for row in text.rows(delimiter, header.line - 1) if row[0] > header.line)
    corner = [""] * _has_row_names(text, delimiter, header)
    return Sheet(name, delimiter, header.line, corner + header.titles, above, below)


def _content(path: Any, most_bytes: int) -> bytes:
    with open(path, "rb") as file:
        is_large = os.fstat(file.fileno()).st_size > most_bytes
        data = bytearray()
        while not is_large and (chunk := file.read(2**22)):
            data += chunk
            is_large = len(data) > most_bytes
    if is_large:
        limit = f"{most_bytes >> 20:,} MiB"
        raise ValueError(f"{os.fsdecode(path)} is past the limit of {limit} for such a file.")
    return bytes(data)


def _best_header(text: _Text, fit: _Fit) -> _Header:
    headers, failures = [], []
    for delimiter in _DELIMITERS:
        try:
            for line, cells in text.first_rows(delimiter):
                titles, is_comment = titles_of(cells, delimiter, fit)
                headers.append(_Header(fit(titles), delimiter, line, titles, is_comment))
        except ValueError as failure:
            failures.append(failure)
    for header in sorted(headers, key=lambda own: own.preference, reverse=True):
        if header.delimiter != " " or (header.rating and _has_rows_like(text, header)):
            return header
    raise failures[0] if failures else ValueError(f"{text.name} is empty. It needs a header row.")


def _has_rows_like(text: _Text, header: _Header) -> bool:
    first = text.first_records(_delimiter_below(text, header), header.line)[:1]
    return all(len(cells) - len(header.titles) in (0, 1) for _, cells in first)


def _delimiter_below(text: _Text, header: _Header) -> str:
    """NumPy writes a header as the user typed it, whatever separates the numbers."""
    if header.is_comment and len(header.titles) > 1:
        for delimiter in header.delimiter + _DELIMITERS:
            first = text.first_records(delimiter, header.line)[:1]
            if any(len(cells) >= len(header.titles) for _, cells in first):
                return delimiter
    return header.delimiter


def _has_row_names(text: _Text, delimiter: str, header: _Header) -> bool:
    """R and pandas may give the names no title. A row's extra cell is otherwise a mistake."""
    rows = [row for row in text.first_records(delimiter, header.line) if row[1] != header.titles]
    if not rows or any(len(cells) != len(header.titles) + 1 or not cells[-1] for _, cells in rows):
        return False
    names = [cells[0].strip() for _, cells in rows]
    if next(islice(text.lines(), rows[0][0] - 1, None)).lstrip().startswith('"'):
        return all(name.isdigit() or not re.fullmatch(NUMBER, name) for name in names)
    counts = ([str(start + k) for k in range(len(names))] for start in (0, 1))
    return delimiter != "," and names in counts
