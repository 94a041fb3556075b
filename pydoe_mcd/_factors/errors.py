"""Errors about a factor. A factor does not know its name, so whoever does puts it in."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from .._arguments import shown


class _FactorError(Exception):
    def __init__(self, problem: str, subject: str = "The factor") -> None:
        super().__init__(f"{subject} {problem}")
        self.problem = problem


class BadValue(_FactorError, ValueError):
    pass


class BadType(_FactorError, TypeError):
    pass


@contextmanager
def about(name: Hashable, place: str = "") -> Iterator[None]:
    """Make the named factor the subject of such errors."""
    try:
        yield
    except _FactorError as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{place}Factor {shown(name)} {error.problem}") from None
