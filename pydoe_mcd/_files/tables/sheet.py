"""A table whose header has been found, whichever kind of source holds it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from pydoe_mcd._support.arguments import shown

from .cells import Unreadable

MAX_HEADER_SEARCH_ROWS = 100  # not counting empty rows
TYPED = ""  # in place of a delimiter, where the cells have types
Row = tuple[int, list[str]]  # the line that it starts on, and its cells
RateHeader = Callable[[list[str]], float]


def has_content(cells: list[str]) -> bool:
    return bool("".join(cells).strip(" \t\xa0\x1a\ufeff"))


def column_letters(position: int) -> str:
    """Return a spreadsheet's name for the column at a position, as A for 0 and AA for 26."""
    earlier, last = divmod(position, 26)
    return (column_letters(earlier - 1) if earlier else "") + chr(ord("A") + last)


class Sheet(NamedTuple):
    """A header, and the rows around it. Those below it are read lazily, and only once."""

    name: str
    delimiter: str
    header_line: int
    header: list[str]
    above: list[Row]
    below: Iterator[Row]  # including empty rows
    noun: str = "line"  # what the user calls a row
    line_name: Callable[[int], str] = str
    # For a workbook: the address of the cell in a line and at a position, such as C5.
    address: Callable[[int, int], str] | None = None
    # For a text file: the lines below the header in UTF-8, less empty ones at the end.
    body: Callable[[], bytes] | None = None

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.place(line)}{problem}")

    def place(self, line: int) -> str:
        """Return the start of a message about a line."""
        return f"{self.name}, {self.where(line)}: "

    def where(self, line: int) -> str:
        return f"{self.noun} {self.line_name(line)}"

    def all_rows(self) -> list[Row]:
        """Return the rows with content, the header's among them, stripped."""
        rows = [*self.above, (self.header_line, self.header), *self.below]
        return [(line, [c.strip() for c in cells]) for line, cells in rows if has_content(cells)]

    def require_readable(self, line: int, cells: list[str], positions: Iterable[int]) -> None:
        """Refuse a date, an error or a formula with no value, at any of these positions."""
        for position in positions:
            if position < len(cells) and isinstance(cell := cells[position], Unreadable):
                problem = cell.problem.format(cell)
                if self.address is None:
                    raise self.error(line, f"a cell {problem}")
                raise ValueError(f"{self.name}: cell {self.address(line, position)} {problem}")

    def row_padder(self, used_columns: Sequence[int]) -> Callable[[int, list[str]], list[str]]:
        """Return a function that pads a row to the header's width, or refuses a malformed row."""
        width, delimiter = len(self.header), self.delimiter
        if delimiter == TYPED:
            return lambda _, cells: cells + [""] * (width - len(cells))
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


def typed_sheet(name: str, rows: list[Row], rate_header: RateHeader) -> Sheet:
    """Return a sheet of typed cells, with the first of its best rated rows as the header."""
    filled = [row for row in rows if has_content(row[1])]
    if not filled:
        raise ValueError(f"{name} is empty. It needs a header row.")
    candidates = filled[:MAX_HEADER_SEARCH_ROWS]

    def preference(row: Row) -> tuple[float, int]:
        """Among unrated rows the fullest wins, as the best to show in a message."""
        rating = rate_header([cell.strip() for cell in row[1]])
        return rating, 0 if rating else sum(map(bool, row[1]))

    header_line, titles = max(candidates, key=preference)
    width = max(len(cells) for _, cells in filled)
    header = [title.strip() for title in titles] + [""] * (width - len(titles))
    above = [row for row in candidates if row[0] < header_line]
    below = (row for row in rows if row[0] > header_line)
    return Sheet(name, TYPED, header_line, header, above, below, "row")


class Wanted(NamedTuple):
    """The kind of table that a reader looks for."""

    role: str  # the name of its sheet in a workbook
    rate_header: RateHeader
    fits: Callable[[Sheet], bool]  # whether a sheet with another name is such a table
    words: Sequence[str] = ()  # texts that it may hold, which tell code pages and dates apart


class Source(Protocol):
    """An opened file or a DataFrame, which holds one table or several."""

    @property
    def name(self) -> str: ...

    @property
    def sheet_names(self) -> list[str]:
        """In lower case. Only a workbook has any."""

    def sheet(self, wanted: Wanted) -> Sheet: ...
