"""A table's rows as columns, which are quick to check however many rows there are.

A column is an array of numbers, a `pandas.Categorical` of texts, or an array of objects, in which
cells and numbers may be mixed. NaN is an empty cell.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.types import Bools, Ints

from .cells import SPACES, cell_of

Column = Any


class Grid(NamedTuple):
    lines: Ints
    columns: list[Column]  # at least one per title
    has_tall_rows: bool = False  # a quoted cell of a text file spans several lines

    @classmethod
    def of_rows(cls, rows: Sequence[tuple[int, list[str]]], width: int) -> "Grid":
        cells = np.full((len(rows), width), "", object)
        for k, (_, row) in enumerate(rows):
            cells[k, : len(row)] = np.fromiter(row, object, len(row))
        return cls(np.array([line for line, _ in rows], np.int64), list(cells.T))

    def row(self, row: int) -> list[str]:
        cells = (column[row] for column in self.columns)
        return [cell if isinstance(cell, str) else cell_of(cell) for cell in cells]


def holds_numbers(column: Column) -> bool:
    return column.dtype.kind in "biuf"


def mapped(column: Column, function: Callable[[Any], Any], dtype: Any) -> NDArray[Any]:
    """Apply a function to every cell. It is called once for each text of a Categorical."""
    if hasattr(column, "categories"):
        return mapped(np.asarray(column.categories, object), function, dtype)[column.codes]
    return np.fromiter(map(function, column.tolist()), dtype, len(column))


def texts_in(column: Column) -> list[str]:
    """Return the cells that are text, perhaps without their repeats."""
    distinct: Column = getattr(column, "categories", column)
    return (
        []
        if holds_numbers(column)
        else [cell for cell in distinct.tolist() if isinstance(cell, str)]
    )


def is_empty(cell: Any) -> bool:
    return not cell.strip(SPACES) if isinstance(cell, str) else cell is None or cell != cell


def are_filled(column: Column) -> Bools:
    return column == column if holds_numbers(column) else ~mapped(column, is_empty, bool)
