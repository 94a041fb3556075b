"""Give a class or a function its public path, so that pickles name no private module."""

from collections.abc import Callable
from typing import Any, TypeVar

_Definition = TypeVar("_Definition", bound=Callable[..., Any])


def public(definition: _Definition) -> _Definition:
    definition.__module__ = "pydoe_mcd"
    return definition
