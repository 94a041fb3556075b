"""Pickles of version 0.2.0 name this module."""

from typing import Any

from pydoe_mcd._api.space import Space


def _restored(factors: dict[Any, Any], constraint: Any) -> Space:
    return Space(factors, constraint=constraint)
