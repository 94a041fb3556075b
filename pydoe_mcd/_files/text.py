"""The one reader of CSV files, as people and spreadsheets really save them."""

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from .._arguments import shown

_HEADER_WITHIN = 100  # rows that are not empty
_DELIMITERS = ";\t,|"  # a file of one column is read with the first, so its commas stay whole
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 932, 936, 949, 950, *range(1253, 1258))]
_CODE_PAGES += ["cp874", "cp850", "mac_roman"]
_SIGNS = "\xa1\xa3\xa5\xa6\xa8\xaf\xb8\xb9\xbc\xbe\xbf\u02c6\u02dc\u201a\u201e\u2020\u2021\u2030"
# How other code pages look when they are read as the Western one.
_GARBLED = re.compile(
    "|".join(
        [
            r"(?:(?![\xa0°µ±·²³\xd7])[^\x00-\x7f]){3}",  # another alphabet
            r"[a-z][À-ÖØ-ÞŠŒŽŸ]",  # a capital inside a word
            rf"[A-Za-z](?:[{_SIGNS}]|³[a-z])[a-z]",  # a sign inside a word
            r"[ÂÃ][\x80-\xbf]|[\x80-\x9f]",  # partly UTF-8, or no character at all
        ]
    )
)
SAVE_AS = 'Save it as "CSV UTF-8".'
Row = tuple[int, list[str]]  # the line that it starts on, and its cells


class Sheet(NamedTuple):
    name: str
    delimiter: str
    header_line: int
    header: list[str]
    all_rows: Iterator[Row]

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.place(line)}{problem}")

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}: "

    def rows(self, positions: Sequence[int]) -> Iterator[Row]:
        """Yield these cells of each row below the header."""
        width = len(self.header)
        titled = max((i + 1 for i, title in enumerate(self.header) if title), default=0)
        ignored = sorted(set(range(width)) - set(positions))
        for line, cells in self.all_rows:
            if line <= self.header_line:
                continue
            # A decimal comma shifts digits to the right, perhaps under a column with no title.
            is_shifted = self.delimiter == "," and any(map(str.isdigit, cells[titled:]))
            if is_shifted or "".join(cells[width:]).strip():
                raise self.error(
                    line,
                    f"the row has more cells than the header, {shown(cells)}. Write decimals with "
                    f"a point, and put quotes around text that holds {self.delimiter!r}.",
                )
            cells += [""] * (width - len(cells))
            for note in (cells[i] for i in ignored if "\n" in cells[i]):
                if note.partition("\n")[2].count(self.delimiter) >= max(width - 1, 2):
                    raise self.error(line, "a quote seems to swallow the next rows. Close it.")
            yield line, [cells[i] for i in positions]


def read_sheet(
    path: Any, most_bytes: int, fit: Callable[[list[str]], float], words: Sequence[str] = ()
) -> Sheet:
    """Open a table at the row that `fit` rates highest as its header.

    `words` are texts that the file may hold. They tell one code page from another.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Expected the path of a CSV file, got {shown(path)}.")
    name = os.fsdecode(path)
    with open(path, "rb") as file:
        is_large = os.fstat(file.fileno()).st_size > most_bytes
        data = bytearray()
        while not is_large and (chunk := file.read(2**22)):
            data += chunk
            is_large = len(data) > most_bytes
    if is_large:
        raise ValueError(f"{name} is past the limit of {most_bytes >> 20:,} MiB for such a file.")
    content = bytes(data)
    del data
    encoding = _encoding(name, content, words)

    def rows(delimiter: str) -> Iterator[Row]:
        return _rows(name, io.TextIOWrapper(io.BytesIO(content), encoding, newline=""), delimiter)

    headers, failures = [], []
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(rows(delimiter), _HEADER_WITHIN):
                cells = [cell.strip().lstrip("\ufeff") for cell in cells]
                rating = fit(cells)  # with none, the widest row is the one to show in a message
                headers.append(
                    ((rating, -line if rating else 0, len(cells), -line), delimiter, cells)
                )
        except ValueError as failure:
            failures.append(failure)
    if not headers:
        raise failures[0] if failures else ValueError(f"{name} is empty. It needs a header row.")
    (_, _, _, line), delimiter, header = max(headers, key=lambda found: found[0])
    return Sheet(name, delimiter, -line, header, rows(delimiter))


def _encoding(name: str, data: bytes, words: Sequence[str]) -> str:
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{name} is a workbook or an archive, not a CSV file. {SAVE_AS}")
    marked = next((code for mark, code in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if not marked and max(even, odd) > max(min(len(data), 4096) // 8, 4 * min(even, odd)):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if not marked and (position := data.find(0)) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise ValueError(f"{name}, line {line}: a zero byte shows that this is no text. {SAVE_AS}")
    try:
        data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or data.startswith(codecs.BOM_UTF8):
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"{name}, line {line}: the text is damaged. {SAVE_AS}") from None
        return _code_page(name, data, words)
    return marked or "utf-8-sig"


def _code_page(name: str, data: bytes, words: Sequence[str]) -> str:
    """Take the code page that spells most of the words, or else the Western one if it fits."""
    foreign = [unicodedata.normalize("NFC", word) for word in words if not word.isascii()][:1000]

    def spelt(page: str) -> int:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            return -1
        return sum(word in text for word in foreign)

    if words and spelt(page := max(_CODE_PAGES, key=spelt) if foreign else "latin-1") >= bool(
        foreign
    ):
        return page  # other text is only ever skipped or refused
    text = data.decode("cp1252", "replace").replace("\ufffd", "\x81")
    if found := _GARBLED.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(
            f"{name}, line {line}: the text near {shown(found[0])} is neither UTF-8 nor in the "
            f"Western Windows code page, and others cannot be told apart. {SAVE_AS}"
        )
    return "cp1252"


def _rows(name: str, text: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty. A last, empty line shows whether every quote closed."""
    reader = csv.reader(chain(text, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    line, held = 1, None
    try:
        for cells in reader:
            if held:
                yield held
            held = (line, cells) if "".join(cells).strip(" \t\xa0\x1a\ufeff") else None
            line = reader.line_num + 1
    except csv.Error:
        held = line, []
    if held:
        raise ValueError(f"{name}, line {held[0]}: a quote is never closed, or a cell is too long.")
