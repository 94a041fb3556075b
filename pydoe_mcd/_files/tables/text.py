"""Open a table in a text file, as people, spreadsheets and programs really save them.

The first rows are split with every delimiter in turn, and the caller's function rates each result
as a header. The best rating fixes the file's dialect: its header and its delimiter.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._support.warnings import warn

from .body import Body
from .cells import has_content
from .columns import Grid
from .numerals import is_plain_number
from .sheet import MAX_HEADER_SEARCH_ROWS, RateHeader, Row, Sheet, Wanted, plain_header

_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
_UNICODE += ["utf-32", "utf-32-le", "utf-32-be"]
# Western, Central European, Cyrillic, Greek, Japanese, simplified Chinese and Korean. Offered Big5
# too, chardet takes a quarter of small Western tables for that.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]
_SAVE_AS = 'Save it as "CSV UTF-8".'
_DELIMITERS = ";\t,| "  # a file of one column is read with the first, so its commas stay whole
_COMMENT_MARK = re.compile(r"(?:#+|%+|//|!)\s*")
# `paste` keeps the first file's carriage return, and puts its own delimiter after it.
_SEAM = re.compile(rb"\r[;\t,| ]")
_PASTED_FIRST_LINE = re.compile(rb'(?:[^"\r\n]|"[^"\r\n]*")*\r[;\t,| ][^\n]*\n')
_MAX_PASTED_HEADER_BYTES = 2**16
_MAX_CELLS = 2**29  # counting the empty ones that pad each row to the widest


class TextFile:
    """A file that is no workbook. `content` is its text in UTF-8."""

    def __init__(self, name: str, data: bytes) -> None:
        import chardet

        self.name, self.sheet_names = name, list[str]()
        encodings = (*_UNICODE, *_CODE_PAGES)
        found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=encodings)
        if found["encoding"] is None:
            raise ValueError(f"{name} is no text, or it has control characters. {_SAVE_AS}")
        self.encoding = found["encoding"]
        try:
            self.content = data if self.encoding == "ascii" else data.decode(self.encoding).encode()
        except UnicodeError:
            raise ValueError(f"{name} is partly in an unknown encoding. {_SAVE_AS}") from None
        if (position := self.content.find(0)) >= 0:
            line = self.content.count(b"\n", 0, position) + 1
            raise ValueError(f"{name}, line {line}: a zero byte is no text. {_SAVE_AS}")
        if not self.encoding.lower().startswith(("ascii", "utf")):
            warn(
                f"{name} is read in the encoding {self.encoding}, which is a guess. If a letter "
                'comes out wrong, save the file as "CSV UTF-8".'
            )

    def split(self, delimiter: str) -> "Delimited":
        """Where two files were pasted side by side, `delimiter` joins them."""
        content = self.content
        first_line = _PASTED_FIRST_LINE.match(content, 0, _MAX_PASTED_HEADER_BYTES)
        if first_line and first_line[0].count(b'"') % 2 == 0:
            content = _SEAM.sub(delimiter.encode(), content)
        return Delimited(self.name, content, delimiter)

    def sheet(self, wanted: Wanted) -> Sheet:
        """Return the table, with the best rated row as its header."""
        texts = {delimiter: self.split(delimiter) for delimiter in _DELIMITERS}
        header = _rated_header(texts, wanted.rate_header) or _unrated_header(texts)
        above = [row for row in texts[header.delimiter].first_rows() if row[0] < header.line]
        text = _text_below(texts, header)
        titles = ["", *header.titles] if _has_row_names(text, header) else header.titles
        below = partial(text.rows, header.last_line)
        return Sheet(self.name, text.delimiter, header.line, titles, above, below)._replace(
            is_commented=header.is_commented,
            parse=partial(text.grid, header.last_line, len(titles)),
        )


class Delimited(NamedTuple):
    """A text in UTF-8, and the delimiter that splits its rows."""

    name: str
    content: bytes
    delimiter: str

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.content), "utf-8", newline="")

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Yield the rows that follow line `after`, including empty ones.

        An empty line is appended, and each row is held back until the next is read. If the last row
        has content, an open quote has swallowed that empty line.
        """
        lines: Iterator[str] = islice(self.lines(), after, None)
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        reader = csv.reader(chain(lines, ["\n"]), delimiter=self.delimiter, skipinitialspace=True)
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

    def first_rows(self, after: int = 0) -> Iterator[Row]:
        filled = (row for row in self.rows(after) if has_content(row[1]))
        return islice(filled, MAX_HEADER_SEARCH_ROWS)

    def first_records(self, after: int = 0) -> list[Row]:
        """Return the first rows that are not comments, or [] if the delimiter cannot split them."""
        try:
            return [row for row in self.first_rows(after) if row[1][0][:1] != "#"]
        except ValueError:
            return []

    def grid(self, after: int, width: int, texts: Collection[int], mark: str) -> Grid:
        """Parse the rows that follow line `after`, as `Sheet.grid` describes."""
        start = len("".join(islice(self.lines(), after)).encode())
        body = Body(self.content, start, self.delimiter, mark)

        def widest(rows: Iterator[Row]) -> int:
            found = max([width, *(len(cells) for _, cells in rows)])
            if found > width and found * body.line_count() > _MAX_CELLS:
                raise ValueError(f"{self.name} has a row of {found:,} cells. Shorten it.")
            return found

        try:
            columns = body.columns(widest(self.first_rows(after)), texts)
        except ValueError:  # from a wider row, an open quote, or a cell that spans lines
            columns = body.columns(widest(self.rows(after)), texts, in_one_piece=True)
        size = len(columns[0])
        if self.content.find(b'"', start) < 0 or size == body.line_count():
            return Grid(after + 1 + np.arange(size), columns)
        return Grid(np.array([line for line, _ in self.rows(after)]), columns, has_tall_rows=True)


class _Header(NamedTuple):
    """A candidate for the header: a row, as split by some delimiter."""

    delimiter: str
    line: int
    titles: list[str]
    is_commented: bool = False

    @property
    def last_line(self) -> int:
        return self.line + len(re.findall(r"\r\n?|\n", "".join(self.titles)))


def titles_of(cells: list[str], delimiter: str, rate_header: RateHeader) -> tuple[list[str], bool]:
    """Return a row's cells as titles, and whether a comment mark was removed from the first."""
    titles = [cell.strip(" \t\xa0\ufeff") for cell in cells]
    if not (mark := _COMMENT_MARK.match(titles[0])):
        return titles, False
    unmarked = [titles[0][mark.end() :], *titles[1:]]
    if delimiter == " " and not unmarked[0]:
        unmarked = unmarked[1:]
    return (unmarked, True) if rate_header(unmarked) >= rate_header(titles) else (titles, False)


def _rated_header(texts: Mapping[str, Delimited], rate_header: RateHeader) -> _Header | None:
    """Return the row with the best rating, or None if no row has a known title.

    Spaces lose to other delimiters, and must split the next row alike, since prose has spaces too.
    """
    candidates = []
    for delimiter, text in texts.items():
        try:
            for line, cells in text.first_rows():
                titles, is_commented = titles_of(cells, delimiter, rate_header)
                rank = -len(titles) if delimiter == " " else -line
                preference = rate_header(titles), delimiter != " ", not is_commented, rank
                header = _Header(delimiter, line, titles, is_commented)
                candidates.append(((*preference, len(titles), -line), header))
        except ValueError:
            continue  # the rows so far still count
    for (rating, *_), header in sorted(candidates, key=lambda pair: pair[0], reverse=True):
        if not rating:
            return None
        first = _text_below(texts, header).first_records(header.last_line)[:1]
        if header.delimiter != " " or all(len(r) - len(header.titles) in (0, 1) for _, r in first):
            return header
    return None


def _unrated_header(texts: Mapping[str, Delimited]) -> _Header:
    """Return the header under the delimiter that splits the most rows as it does that header."""

    def agreement(text: Delimited) -> float:
        if not (rows := text.first_records()):
            return 0
        line, titles = plain_header(rows)
        below = [cells for number, cells in rows if number > line] or [titles]
        numbers = sum(map(is_plain_number, titles))
        if 2 * sum(len(cells) > 1 for cells in below) <= len(below):
            return 0
        if text.delimiter == " " and (numbers or not any(map(is_plain_number, below[0]))):
            return 0  # prose, or names
        if numbers == len(titles) and line > rows[0][0]:
            return 0  # one column, with decimal commas
        return 1 + sum(len(cells) == len(titles) for cells in below) / len(below)

    text = max(texts.values(), key=agreement)
    if not (rows := text.first_records() or list(text.first_rows())):
        raise ValueError(f"{text.name} is empty. It needs a header row.")
    line, cells = plain_header(rows)
    return _Header(text.delimiter, line, titles_of(cells, text.delimiter, len)[0])


def _text_below(texts: Mapping[str, Delimited], header: _Header) -> Delimited:
    """Return the text as the rows split it, which may differ from a commented header.

    NumPy writes a header as the user typed it, whatever separates the numbers.
    """
    if header.is_commented and len(header.titles) > 1:
        for delimiter in header.delimiter + _DELIMITERS:
            first = texts[delimiter].first_records(header.last_line)[:1]
            if any(len(cells) >= len(header.titles) for _, cells in first):
                return texts[delimiter]
    return texts[header.delimiter]


def _has_row_names(text: Delimited, header: _Header) -> bool:
    """Tell whether each row starts with a name that has no title, as R and pandas may write.

    A row's extra cell is otherwise a mistake.
    """
    rows = [row for row in text.first_records(header.last_line) if row[1] != header.titles]
    if not rows or any(len(cells) != len(header.titles) + 1 or not cells[-1] for _, cells in rows):
        return False
    names = [cells[0].strip() for _, cells in rows]
    if next(islice(text.lines(), rows[0][0] - 1, None)).lstrip().startswith('"'):
        return all(name.isdigit() or not re.fullmatch(NUMBER, name) for name in names)
    numberings = ([str(start + k) for k in range(len(names))] for start in (0, 1))
    return text.delimiter != "," and names in numberings
