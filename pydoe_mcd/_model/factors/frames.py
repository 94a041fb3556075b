"""Tables of runs as DataFrames."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._support.extras import optional_import
from pydoe_mcd._support.types import Ints

from .contract import Factor
from .runs import Runs

if TYPE_CHECKING:
    import pandas


def require_pandas(user: str) -> None:
    with optional_import("pandas", "frame", user):
        import pandas  # noqa: F401


def to_frame(runs: Runs, *, start: int = 0, copy: bool = False) -> "pandas.DataFrame":
    import pandas

    index, columns = pandas.RangeIndex(start, start + len(runs)), {}
    for (name, kind), coded in zip(runs.factors.items(), runs.columns, strict=True):
        column = _labelled(coded, kind, index) if kind.level_labels else kind.decode(coded)
        if name in runs.missing:
            column = _nullable(pandas.Series(column, index, column.dtype)).mask(runs.missing[name])
        columns[name] = column
    return pandas.DataFrame(columns, index, copy=copy)


def _nullable(column: Any) -> Any:
    """Keep integers and truth values from turning into floats or objects beside a missing one."""
    own = {"i": "Int64", "u": "UInt64", "b": "boolean"}.get(column.dtype.kind)
    return column if own is None else column.astype(own)


def _labelled(levels: Ints, choice: Factor, index: Any) -> Any:
    import pandas

    labels = choice.level_labels
    kinds = {type(label.item() if _is_numpy_number(label) else label) for label in labels}
    if kinds <= {str, np.str_}:
        return pandas.Categorical.from_codes(
            levels, pandas.Index(map(str, labels)), choice.has_order
        )
    if kinds in ({bool}, {int}, {float}):
        values = np.array(labels)
        if values.dtype.kind != "f" or kinds == {float}:  # huge integers can turn into floats
            return values[levels]
    # As objects, None does not become NaN, nor 1 become 1.0 beside 2.5.
    return pandas.Series(choice.decode(levels), index, dtype=object)


def _is_numpy_number(label: Any) -> bool:
    return isinstance(label, np.generic) and label.dtype.kind in "biuf"


def next_index(runs: Any, count: int) -> int:
    """Return a row number after all that a table of `count` runs has."""
    labels = runs.index.tolist() if hasattr(runs, "iloc") else []
    return max(
        (int(x) + 1 for x in labels if isinstance(x, int | float) and x % 1 == 0), default=count
    )
