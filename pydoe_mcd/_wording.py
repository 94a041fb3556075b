"""How a front wants to be spoken to."""

from collections.abc import Sequence
from typing import NamedTuple


class Wording(NamedTuple):
    size: str = "samples"  # what the caller calls the number of runs
    size_is: str = "samples="  # and what it types before one
    not_strict: str = "strict=False"
    categorical: tuple[str, ...] | None = None  # the factors' names as messages show them
    continuous: tuple[str, ...] | None = None
    minds_inexact: bool = True
    most_runs: int | None = None  # no larger size is offered, as its runs would repeat


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(words: Sequence[str], most: int = 12) -> str:
    """Join words as in "a, b and c", and count those past the `most` that a message shows."""
    words = [*words[:most], f"{len(words) - most:,} more"] if len(words) > most + 1 else words
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def column_names(names: tuple[str, ...] | None, count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count))) if names is None else names
