"""Helpers that word messages: the names of arguments, rows and columns, lists and plurals."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .arguments import is_number, shown
from .types import Bools

_MAX_NAMED_ROWS = 20
LISTED_LABELS = 13  # one more than `shown` prints, so that it ends a longer list with dots


class Wording(NamedTuple):
    """The names that messages use for arguments, which differ between Python and the command line.

    It also holds the factors' names, and what the caller wants warnings to say.
    """

    size: str = "samples"  # what the caller calls the number of runs
    size_prefix: str = "samples="  # what the user types before a number of runs
    not_strict: str = "strict=False"  # what the user types to accept an inexact design
    categorical: tuple[str, ...] | None = None  # the factors' names as messages show them
    continuous: tuple[str, ...] | None = None
    warns_if_inexact: bool = True
    max_runs: int | None = None  # no larger size is offered, as its runs would repeat


class RowNames(NamedTuple):
    """What the user calls the rows of a table: a DataFrame's index, or the lines of a file."""

    labels: NDArray[Any]
    noun: str = "row"

    def where(self, is_kept: Bools) -> "RowNames":
        return self._replace(labels=self.labels[is_kept])

    def name_row(self, row: int) -> str:
        """Name the row at a position, as in "row 3"."""
        return self.name_rows([row])

    def name_rows(self, rows: Any) -> str:
        """Name the rows at some positions, as in "rows 3, 5 and 8"."""
        labels = list(map(shown, self.labels[rows[: _MAX_NAMED_ROWS + 1]].tolist()))
        names = listed(labels + [""] * (len(rows) - len(labels)), _MAX_NAMED_ROWS)
        return f"{self.noun}{'s' * (len(rows) > 1)} {names}"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 run" or "2 runs"."""
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(words: Sequence[str], max_words: int = 12) -> str:
    """Join words as in "a, b and c". A long list ends after `max_words`, as in "and 5 more"."""
    words = (
        [*words[:max_words], f"{len(words) - max_words:,} more"]
        if len(words) > max_words + 1
        else words
    )
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def ordered_forms(labels: Sequence[Any]) -> str | None:
    """Return the code that declares these labels as an ordered factor, or None unless numbers."""
    if not all(map(is_number, labels)):
        return None
    choice = "Choice(labels, ordered=True)"
    integers = sorted(int(label) for label in labels if isinstance(label, Integral))
    steps = {high - low for low, high in pairwise(integers)}
    if len(integers) < len(labels) or len(steps) != 1:
        return choice
    step = "" if steps == {1} else f", step={steps.pop()}"
    return f"Integer({integers[0]}, {integers[-1]}{step}) or {choice}"


def column_names(names: tuple[str, ...] | None, count: int) -> tuple[str, ...]:
    """Return the names, or the columns' numbers as text if there are none."""
    return tuple(map(str, range(count))) if names is None else names


def printable(text: str) -> str:
    """Spell out the characters that would move a terminal's cursor, or not show."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
