"""Tables of runs as DataFrames, and as dicts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._support.types import Ints

from .contract import Factor
from .runs import Runs

if TYPE_CHECKING:
    import pandas


def to_frame(runs: Runs, *, start: int = 0, copy: bool = False) -> "pandas.DataFrame":
    """Return the decoded runs as a DataFrame, with its rows numbered from `start`."""
    import pandas

    index = pandas.RangeIndex(start, start + len(runs))
    columns = {}
    for (name, factor), coded in zip(runs.factors.items(), runs.columns, strict=True):
        column = _labelled(coded, factor, index) if factor.level_labels else factor.decode(coded)
        if name in runs.missing:
            column = _nullable(pandas.Series(column, index, column.dtype)).mask(runs.missing[name])
        columns[name] = column
    return pandas.DataFrame(columns, index, copy=copy)


def to_records(runs: Runs) -> list[dict[Any, Any]]:
    """Return a dict for each run, without the factors that it lacks."""
    records: list[dict[Any, Any]] = [{} for _ in range(len(runs))]
    for name, column in zip(runs.factors.names, runs.decoded(), strict=True):
        for record, value, exists in zip(records, column.tolist(), runs.exists(name), strict=True):
            if exists:
                is_wrapped = _is_numpy_number(value) or isinstance(value, np.str_)
                record[name] = value.item() if is_wrapped else value
    return records


def _nullable(column: Any) -> Any:
    """Give integers and booleans a nullable dtype, so that a missing value keeps their type."""
    nullable_dtype = {"i": "Int64", "u": "UInt64", "b": "boolean"}.get(column.dtype.kind)
    return column if nullable_dtype is None else column.astype(nullable_dtype)


def _labelled(levels: Ints, choice: Factor, index: Any) -> Any:
    """Return a column of labels: categorical for text, else of a dtype that alters no label."""
    import pandas

    labels = choice.level_labels
    label_types = {type(label.item() if _is_numpy_number(label) else label) for label in labels}
    if label_types <= {str, np.str_}:
        return pandas.Categorical.from_codes(
            levels, pandas.Index(map(str, labels)), choice.has_order
        )
    if label_types in ({bool}, {int}, {float}):
        values = np.array(labels)
        if values.dtype.kind != "f" or label_types == {float}:  # huge integers can turn into floats
            return values[levels]
    # As objects, None does not become NaN, nor 1 become 1.0 beside 2.5.
    return pandas.Series(choice.decode(levels), index, dtype=object)


def _is_numpy_number(label: Any) -> bool:
    return isinstance(label, np.generic) and label.dtype.kind in "biuf"


def next_index(runs: Any, count: int) -> int:
    """Return the row number at which to continue a table of `count` runs.

    That is one past the largest whole number in a DataFrame's index, or else `count`.
    """
    return index_after(runs.index.tolist() if hasattr(runs, "iloc") else [], count)


def index_after(labels: list[Any], count: int) -> int:
    return max(
        (int(x) + 1 for x in labels if isinstance(x, int | float) and x % 1 == 0), default=count
    )
