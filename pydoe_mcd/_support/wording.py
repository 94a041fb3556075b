"""How a front wants to be spoken to."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .arguments import is_number, shown
from .types import Bools

_NAMED_ROWS = 20
LISTED_LABELS = 13  # one more than a message shows


class Wording(NamedTuple):
    size: str = "samples"  # what the caller calls the number of runs
    size_prefix: str = "samples="  # and what it types before one
    not_strict: str = "strict=False"
    categorical: tuple[str, ...] | None = None  # the factors' names as messages show them
    continuous: tuple[str, ...] | None = None
    warns_if_inexact: bool = True
    most_runs: int | None = None  # no larger size is offered, as its runs would repeat


class RowNames(NamedTuple):
    """What the user calls the rows of a table: a DataFrame's index, or the lines of a file."""

    labels: NDArray[Any]
    noun: str = "row"

    def where(self, is_kept: Bools) -> "RowNames":
        return self._replace(labels=self.labels[is_kept])

    def one(self, row: int) -> str:
        return self.several([row])

    def several(self, rows: Any) -> str:
        labels = list(map(shown, self.labels[rows[: _NAMED_ROWS + 1]].tolist()))
        names = listed(labels + [""] * (len(rows) - len(labels)), _NAMED_ROWS)
        return f"{self.noun}{'s' * (len(rows) > 1)} {names}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(words: Sequence[str], most: int = 12) -> str:
    """Join words as in "a, b and c", and count those past the `most` that a message shows."""
    words = [*words[:most], f"{len(words) - most:,} more"] if len(words) > most + 1 else words
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def ordered_forms(labels: Sequence[Any]) -> str | None:
    """Return what to write to spread runs along these labels, or None unless they are numbers."""
    if not all(map(is_number, labels)):
        return None
    choice = "Choice(labels, ordered=True)"
    whole = sorted(int(label) for label in labels if isinstance(label, Integral))
    steps = {high - low for low, high in pairwise(whole)}
    if len(whole) < len(labels) or len(steps) != 1:
        return choice
    step = "" if steps == {1} else f", step={steps.pop()}"
    return f"Integer({whole[0]}, {whole[-1]}{step}) or {choice}"


def column_names(names: tuple[str, ...] | None, count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count))) if names is None else names
