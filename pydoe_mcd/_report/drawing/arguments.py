"""Which columns a plot is to show."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import count, shown

_MAX_COLUMNS = 16
_MAX_RUNS = 100_000


def position_of(argument: str, key: Any, names: Sequence[Any], column_type: str) -> int:
    """Return the position of a column that the user gave by its name, or else by its number."""
    if not isinstance(key, bool | np.ndarray) and key in names:
        return names.index(key)
    if isinstance(key, str) and key in (texts := list(map(str, names))):
        return texts.index(key)
    if isinstance(key, str) or count(argument, key) >= len(names):
        raise ValueError(
            f"{argument} must be a number below {len(names)}, or a name among the {column_type} "
            f"columns 0 to {len(names) - 1}, {shown(list(names))}, got {shown(key)}."
        )
    return int(key)


def chosen_columns(columns: Any, names: Sequence[Any], runs: int) -> list[int]:
    """Validate a plot's size and its `columns` argument, and return the positions to show."""
    if not names or not 0 < runs <= _MAX_RUNS:
        raise ValueError(
            f"plot needs a continuous factor and 1 to {_MAX_RUNS:,} runs, got {len(names)} and "
            f"{runs:,}."
        )
    if isinstance(columns, str) or not isinstance(columns, Iterable | None):
        raise TypeError(f"columns must be a list such as [0, 1], got {shown(columns)}.")
    requested = None if columns is None else list(columns)
    if not 0 < len(names if requested is None else requested) <= _MAX_COLUMNS:
        raise ValueError(
            f"plot shows 1 to {_MAX_COLUMNS} continuous columns. Choose some, as in "
            "columns=[0, 1], by number or by name."
        )
    if requested is None:
        return list(range(len(names)))
    return [position_of("columns", entry, names, "continuous") for entry in requested]
