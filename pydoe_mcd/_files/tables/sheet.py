"""A table whose header has been found, whichever kind of source holds it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple, Protocol

from pydoe_mcd._support.arguments import shown

from .cells import TYPED, Unreadable, has_content
from .columns import Grid
from .numerals import is_plain_number

MAX_HEADER_SEARCH_ROWS = 100  # not counting empty rows
Row = tuple[int, list[str]]  # the line that it starts on, and its cells
RateHeader = Callable[[list[str]], float]  # 0 for a row with no known title


class Sheet(NamedTuple):
    """A header, and the rows around it."""

    name: str
    delimiter: str
    header_line: int
    header: list[str]
    above: list[Row]
    below: Callable[[], Iterable[Row]]
    noun: str = "line"  # what the user calls a row
    line_name: Callable[[int], str] = str
    is_commented: bool = False  # the header had a comment mark
    parse: Callable[[Collection[int], str], Grid] | None = None  # of a text file

    def grid(self, texts: Collection[int], mark: str = ".") -> Grid:
        """Return the rows below the header as columns.

        In a text file, a column that is not among `texts` may come as numbers, by this mark.
        """
        if self.parse:
            return self.parse(texts, mark)
        return Grid.of_rows(list(self.below()), len(self.header))

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.place(line)}{problem}")

    def place(self, line: int) -> str:
        """Return the start of a message about a line."""
        return f"{self.name}, {self.where(line)}: "

    def where(self, line: int) -> str:
        return f"{self.noun} {self.line_name(line)}"

    def all_rows(self) -> list[Row]:
        """Return the rows with content, the header's among them, stripped."""
        rows = [*self.above, (self.header_line, self.header), *self.below()]
        return [(line, [c.strip() for c in cells]) for line, cells in rows if has_content(cells)]

    def require_readable(self, line: int, cells: Iterable[Any]) -> None:
        """Refuse a date, an error or a formula with no value."""
        for cell in cells:
            if isinstance(cell, Unreadable):
                place = f"{self.name}: " if cell.address else self.place(line)
                raise ValueError(f"{place}{cell.complaint}")

    def padded(self, line: int, cells: list[str]) -> list[str]:
        """Return a row at the header's width, or refuse one that a delimiter has split wrongly."""
        width, delimiter = len(self.header), self.delimiter
        # A decimal comma shifts digits to the right, perhaps under a column with no title.
        is_shifted = delimiter == "," and any(map(str.isdigit, cells[reach(self.header) :]))
        if is_shifted or has_content(cells[width:]):
            raise self.error(
                line,
                f"the row has more cells than the header, {shown(cells)}. Write decimals with a "
                f"point, and put quotes around text that holds {delimiter!r}.",
            )
        if delimiter == " " and len(cells) < width:
            raise self.error(
                line,
                f"the row has fewer cells than the header, {shown(cells)}. Between spaces, write "
                "NA for an empty cell.",
            )
        later_lines = (cell.partition("\n")[2] for cell in cells if delimiter != TYPED)
        if any(text.count(delimiter) >= max(width - 1, 2) for text in later_lines):
            raise self.error(line, "a quote seems to swallow the next rows. Close it.")
        return cells + [""] * (width - len(cells))


def reach(cells: list[str]) -> int:
    """Count a row's cells up to the last that is filled."""
    return max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)


def plain_header(rows: list[Row]) -> Row:
    """Return the header of a table with no known title: the first row that is as wide as most.

    If that row holds a number, it may be data below a header that lacks its last title.
    """
    ((usual, _),) = Counter(reach(cells) for _, cells in rows).most_common(1)
    first = next(k for k, (_, cells) in enumerate(rows) if reach(cells) >= usual)
    if first and any(map(is_plain_number, rows[first][1])):
        previous = rows[first - 1][1]
        if 2 * reach(previous) > usual and not any(map(is_plain_number, previous)):
            return rows[first - 1]
    return rows[first]


def typed_sheet(name: str, rows: list[Row], rate_header: RateHeader) -> Sheet:
    """Return a sheet of typed cells, with the first of its best rated rows as the header."""
    filled = [row for row in rows if has_content(row[1])]
    if not filled:
        raise ValueError(f"{name} is empty. It needs a header row.")
    candidates = filled[:MAX_HEADER_SEARCH_ROWS]
    ratings = [rate_header([cell.strip() for cell in cells]) for _, cells in candidates]
    best = candidates[ratings.index(max(ratings))] if any(ratings) else plain_header(candidates)
    header_line, titles = best
    width = max(len(cells) for _, cells in filled)
    header = [title.strip() for title in titles] + [""] * (width - len(titles))
    above = [row for row in candidates if row[0] < header_line]
    below = [row for row in filled if row[0] > header_line]
    return Sheet(name, TYPED, header_line, header, above, lambda: below, "row")


class Wanted(NamedTuple):
    """The kind of table that a reader looks for. By default it is any table."""

    role: str  # the name of its sheet in a workbook
    rate_header: RateHeader = lambda _: 0
    fits: Callable[[Sheet], bool] = lambda _: True  # for a sheet with another name


class Source(Protocol):
    """An opened file or a DataFrame, which holds one table or several."""

    @property
    def name(self) -> str: ...

    @property
    def sheet_names(self) -> list[str]:
        """In lower case. Only a workbook has any."""

    def sheet(self, wanted: Wanted) -> Sheet: ...
