"""Give a class its public path, so that pickles and messages name no private module."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    cls.__module__ = "pydoe_mcd"
    return cls
