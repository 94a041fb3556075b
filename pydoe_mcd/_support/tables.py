"""Read users' tables: arrays, nested lists and DataFrames."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arguments import level_counts, shown
from .design import Design
from .types import Floats, Ints, Levels
from .warnings import warn

# Advice for a user who passes runs in their own units where a design on the unit cube is needed.
USE_SPACE_ADVICE = (
    "For runs in their own units, make space = Space(factors), and call space.check(runs), "
    "space.plot(runs) or space.augment(runs, samples)."
)


def _as_matrix(name: str, table: Any) -> NDArray[Any]:
    """Return the table as a 2-D array with at least one row. `name` is the argument's name."""
    if hasattr(table, "to_frame"):  # a pandas Series is one column
        table = table.to_frame()
    if hasattr(table, "iloc") and table.dtypes.nunique() > 1:  # or all columns get one type
        table = table.astype(object)
    try:
        # As objects, the labels 1 and "1" stay apart and large integers stay whole.
        matrix = np.asarray(table) if isinstance(table, np.ndarray) else np.array(table, object)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or len(matrix) == 0:
        error_type = TypeError if matrix.ndim == 0 else ValueError
        raise error_type(
            f"{name} must be a two-dimensional table with at least one row, "
            f"and rows of equal length, got {shown(table)}."
        )
    if np.ma.is_masked(table):
        raise ValueError(f"{name} must have no missing values, got a masked entry.")
    return matrix


def _is_missing(label: Any) -> bool:
    try:
        return bool(label != label)
    except TypeError:  # pandas.NA has no truth value
        return True


def frame_names(table: Any) -> tuple[str, ...] | None:
    """Return a DataFrame's column names as messages show them."""
    return tuple(map(shown, table.columns)) if hasattr(table, "columns") else None


def _category_sort_keys(table: Any, width: int) -> list[Callable[[Any], Any] | None]:
    """Return, for each column that is a pandas Categorical, the key that sorts its labels."""
    table = table.to_frame() if hasattr(table, "to_frame") else table
    dtypes: Any = table.dtypes if hasattr(table, "iloc") else [None] * width
    return [dtype.categories.get_loc if hasattr(dtype, "categories") else None for dtype in dtypes]


def read_labels(name: str, table: Any) -> tuple[Ints, list[list[Any]]]:
    """Return the table as level numbers, and each column's labels.

    Labels are sorted. Those of a pandas Categorical keep the order of its categories.
    """
    matrix = _as_matrix(name, table)
    sort_keys, names = _category_sort_keys(table, matrix.shape[1]), frame_names(table)
    codes = np.empty(matrix.shape[::-1], np.int64)
    labels = []
    for index, column in enumerate(matrix.T):
        title = names[index] if names else index
        try:
            distinct = np.unique(column) if column.dtype != object else set(column)
            for label in distinct:
                if label is None or _is_missing(label):
                    raise ValueError(
                        f"{name} must have no missing values, got {label} in column {title}."
                    )
            if isinstance(distinct, set):
                ordered = sorted(distinct, key=sort_keys[index])
                level_of = {label: level for level, label in enumerate(ordered)}
                codes[index] = [level_of[label] for label in column]
                labels.append(list(level_of))
            else:
                codes[index] = np.searchsorted(distinct, column)
                labels.append(distinct.tolist())
        except TypeError:
            raise TypeError(
                f"The labels in a column of {name} must be sortable, such as all numbers or all "
                f"text, got {shown(column.tolist())} in column {title}."
            ) from None
    return codes.T, labels


def read_levels(name: str, table: Any) -> tuple[Ints, Levels]:
    """Return the table as level numbers, and each column's level count."""
    codes, labels = read_labels(name, table)
    return codes, tuple(map(len, labels))


def read_numbers(name: str, table: Any) -> Floats:
    """Return a copy of the table as finite floats."""
    matrix = _as_matrix(name, table)
    try:
        if matrix.dtype.kind not in "biufO":
            raise TypeError
        values = matrix.astype(np.float64)
    except (TypeError, ValueError):
        advice = f" {USE_SPACE_ADVICE}" if hasattr(table, "columns") else ""
        raise TypeError(f"{name} must hold real numbers, got {shown(table)}.{advice}") from None
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(
            f"{name} must hold finite numbers, got {matrix[row, column]} in row {row}, "
            f"column {column}."
        )
    return values


def read_design(categorical: Any, continuous: Any) -> tuple[Ints, list[list[Any]], Floats]:
    """Return the level numbers, the labels and the continuous values of a design."""
    codes, labels = read_labels("categorical", categorical)
    values = read_numbers("continuous", continuous)
    _require_equal_lengths(codes, values)
    return codes, labels, values


def _require_equal_lengths(codes: NDArray[Any], values: Floats) -> None:
    if len(codes) != len(values):
        raise ValueError(
            "categorical and continuous must have the same number of rows, "
            f"got {len(codes)} and {len(values)}."
        )


def require_pair(design: Any) -> None:
    if not isinstance(design, tuple | list) or len(design) != 2:
        advice = f" {USE_SPACE_ADVICE}" if hasattr(design, "columns") else ""
        raise TypeError(
            f"design must be a Design or a pair (categorical, continuous), got {shown(design)}."
            f"{advice}"
        )


def require_unit_cube(values: Floats) -> None:
    if values.size and (values.min() < 0 or values.max() > 1):
        raise ValueError(
            f"continuous must lie on the unit cube, got {values.min():g} to {values.max():g}. "
            "Scale it with scipy.stats.qmc.scale(continuous, low, high, reverse=True). "
            + USE_SPACE_ADVICE
        )


def read_old_design(design: Any, levels: Levels | None) -> tuple[Design, Levels]:
    """Validate a design that is to be augmented, and return a copy and its level counts.

    The design may have no runs. If `levels` is None, each count is the column's highest level plus
    1.
    """
    require_pair(design)
    numbers, values = (
        np.empty(table.shape)
        if getattr(table, "ndim", 0) == 2 and not len(table)
        else read_numbers(name, table)
        for name, table in zip(Design._fields, design, strict=True)
    )
    _require_equal_lengths(numbers, values)
    require_unit_cube(values)
    if levels is None and numbers.shape[1] and not len(numbers):
        raise ValueError(
            "A design with no runs shows no level counts. Give levels, such as [3, 2]."
        )
    counts = level_counts(numbers.max(axis=0, initial=0) // 1 + 1) if levels is None else levels
    if len(counts) != numbers.shape[1]:
        raise ValueError(
            f"levels must have a count for each of the {numbers.shape[1]} categorical columns, "
            f"got {shown(list(counts))}."
        )
    for row, column in np.argwhere((numbers % 1 != 0) | (numbers < 0) | (numbers >= counts))[:1]:
        raise ValueError(
            f"categorical must hold level numbers from 0 to {counts[column] - 1} in column "
            f"{column}, got {numbers[row, column]:g} in row {row}. For other labels, use "
            "Space(factors).augment(runs, samples)."
        )
    if levels is None and numbers.size and numbers.min() > 0 and len(numbers) >= max(counts):
        warn(
            "No old run has level 0 of any factor, so new runs will. If the levels count from 1, "
            "subtract 1. If not, give levels to say so."
        )
    return Design(numbers.astype(np.int64), values), counts
