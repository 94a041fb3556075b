"""The runs that a report judges, in coded form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydoe_mcd._support.types import Bools, Floats, Ints

from .cells import Cells


class Table(NamedTuple):
    """Runs as level numbers and values on the unit cube, with what a `Space` knows of them."""

    codes: Ints  # (N, m) level numbers
    labels: Sequence[Sequence[Any]]  # of each factor's levels, used or not
    values: Floats  # (N, n) on the unit cube
    categorical_names: tuple[str, ...] | None = None  # as messages show them
    continuous_names: tuple[str, ...] | None = None
    # For a column with few values: the part of [0, 1] that each run's value stands for.
    spans: tuple[tuple[Floats, Floats] | None, ...] | None = None
    shares: tuple[Floats | None, ...] | None = None  # of each factor's levels; None is equal
    is_feasible: Bools | None = None  # per run, if there is a constraint
    # The fields above leave out conditional factors. Here each has a table, as a plain tuple, of
    # the runs in which it exists.
    conditional: tuple[tuple[Any, ...], ...] = ()
    different_rows: int | None = None  # the number of distinct rows, with those factors too
    largest_miss: str | None = None  # describes the worst miss of any stated correlations

    def cells(self) -> list[Cells]:
        """Return the cells of the runs, for each continuous column."""
        return list(map(Cells.of, self.values.T, self.spans or (None,) * self.values.shape[1]))
