"""Errors about a factor. A factor does not know its name, so `naming_factor` puts that in."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from pydoe_mcd._support.arguments import shown


class _FactorError(Exception):
    """An error whose message is a subject and a problem, so that the subject can be replaced."""

    def __init__(self, problem: str, subject: str = "The factor") -> None:
        super().__init__(f"{subject} {problem}")
        self.problem = problem

    @property
    def builtin(self) -> type[Exception]:
        """The built-in exception that replaces this error when it is named or pickled."""
        return TypeError if isinstance(self, TypeError) else ValueError

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return self.builtin, (str(self),)


class BadValue(_FactorError, ValueError):
    """A factor was given an argument with a wrong value."""


class BadType(_FactorError, TypeError):
    """A factor was given an argument of a wrong type."""


@contextmanager
def naming_factor(name: Hashable, place: str = "") -> Iterator[None]:
    """Raise a `BadValue` or `BadType` again as a built-in error that names the factor.

    `place` starts the message, to say where the factor was defined.
    """
    try:
        yield
    except _FactorError as error:
        raise error.builtin(f"{place}Factor {shown(name)} {error.problem}") from None
