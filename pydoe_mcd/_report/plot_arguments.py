"""Which columns a plot is to show."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import count, shown

_MAX_COLUMNS, _MAX_RUNS = 16, 100_000


def position_of(argument: str, wanted: Any, names: Sequence[Any], kind: str) -> int:
    """Find a column by its name, or else by its number."""
    if not isinstance(wanted, bool | np.ndarray) and wanted in names:
        return names.index(wanted)
    if isinstance(wanted, str) and wanted in (texts := list(map(str, names))):
        return texts.index(wanted)
    if isinstance(wanted, str) or count(argument, wanted) >= len(names):
        raise ValueError(
            f"{argument} must be a number below {len(names)}, or a name among the {kind} columns "
            f"0 to {len(names) - 1}, {shown(list(names))}, got {shown(wanted)}."
        )
    return int(wanted)


def chosen_columns(columns: Any, names: Sequence[Any], runs: int) -> list[int]:
    if not names or not 0 < runs <= _MAX_RUNS:
        raise ValueError(
            f"plot needs a continuous factor and 1 to {_MAX_RUNS:,} runs, got {len(names)} and "
            f"{runs:,}."
        )
    if isinstance(columns, str) or not isinstance(columns, Iterable | None):
        raise TypeError(f"columns must be a list such as [0, 1], got {shown(columns)}.")
    wanted = None if columns is None else list(columns)
    if not 0 < len(names if wanted is None else wanted) <= _MAX_COLUMNS:
        raise ValueError(
            f"plot shows 1 to {_MAX_COLUMNS} continuous columns. Choose some, as in "
            "columns=[0, 1], by number or by name."
        )
    if wanted is None:
        return list(range(len(names)))
    return [position_of("columns", entry, names, "continuous") for entry in wanted]
