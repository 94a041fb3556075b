"""Errors about a factor. A factor does not know its name, so whoever does puts it in."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from pydoe_mcd._support.arguments import shown


class _FactorError(Exception):
    def __init__(self, problem: str, subject: str = "The factor") -> None:
        super().__init__(f"{subject} {problem}")
        self.problem = problem

    @property
    def builtin(self) -> type[Exception]:
        return TypeError if isinstance(self, TypeError) else ValueError

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return self.builtin, (str(self),)


class BadValue(_FactorError, ValueError):
    pass


class BadType(_FactorError, TypeError):
    pass


@contextmanager
def naming_factor(name: Hashable, place: str = "") -> Iterator[None]:
    """Make the named factor the subject of such errors."""
    try:
        yield
    except _FactorError as error:
        raise error.builtin(f"{place}Factor {shown(name)} {error.problem}") from None
