"""What the optimiser may change in a layout, and what it must keep."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.design import Design, Layout
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints, Levels

_STEPS_PER_CELL = 64  # positions are rounded to these, so sums of their squares do not drift
_MAX_FREE_LEVELS = 2048  # over all factors: moving levels needs a table of every pair of them


class Quotas(NamedTuple):
    """Some rows, and the bounds on the runs that each is to hold."""

    codes: Ints  # (columns, rows)
    fewest: Ints
    most: Ints


class CommonRows(NamedTuple):
    """The rows that have other bounds on their runs than none and one."""

    rows: Design
    fewest: Ints  # per row
    most: Ints


@dataclass(frozen=True)
class Problem:
    """The constraints on each column of a layout."""

    levels: Levels  # empty if the array only sets strata, and is no input of the simulator
    strata: Levels | None = None  # per continuous column, their number; no run leaves its stratum
    # Per continuous column, the value in [0, 1] at each rank. Ranks may share a value, and there
    # may be more of them than runs. None means one cell per run, at its centre.
    values: tuple[Floats | None, ...] | None = None
    shares: tuple[Floats | None, ...] | None = None  # per factor, of each level; None is even
    fixed: Design | None = None  # earlier runs, which count but never move
    held_columns: tuple[int, ...] = ()  # the continuous columns that never move
    # A mask of the missing values of held columns: a row per column, continuous first, and the
    # fixed runs last in each row.
    gaps: Bools | None = None
    free_factors: tuple[int, ...] = ()  # the categorical columns that may move
    common_rows: CommonRows | None = None  # if given, a repeat of any other row is penalised

    def with_free_factors(self, factors: Iterable[int]) -> "Problem":
        """Let these categorical columns move, unless the table of their pairs would be huge."""
        free = tuple(j for j in factors if self.levels[j] > 1)
        return replace(self, free_factors=free if sum(self.levels) <= _MAX_FREE_LEVELS else ())

    def with_counted_shares(self, layout: Layout, factors: Iterable[int]) -> "Problem":
        """Let each level of these factors be due just the runs that it has, and so keep them."""
        shares, all_levels = list(self.shares or [None] * len(self.levels)), self.all_levels(layout)
        for j in factors:
            shares[j] = np.bincount(all_levels[j], minlength=self.levels[j]) / self.total(layout)
        is_even = all(level_shares is None for level_shares in shares)
        return self if is_even else replace(self, shares=tuple(shares))

    @property
    def weighted_factors(self) -> list[int]:
        return [j for j, shares in enumerate(self.shares or ()) if shares is not None]

    def total(self, layout: Layout) -> int:
        """Return the number of runs, fixed runs included."""
        return len(layout.categorical) + (0 if self.fixed is None else len(self.fixed.categorical))

    def all_levels(self, layout: Layout) -> Ints:
        """Return one row per factor: the levels of the layout's runs, then of the fixed ones."""
        array = layout.categorical[:, : len(self.levels)]
        return (array if self.fixed is None else np.concatenate([array, self.fixed.categorical])).T

    def positions(self, layout: Layout) -> list[Floats]:
        """Return the position of each rank of each column, in cells from the middle."""
        columns, runs = layout.ranks.shape
        centres = np.arange(runs) - (runs - 1) / 2
        return [
            centres if values is None else self._in_cells(values, layout)
            for values in self.values or [None] * columns
        ]

    def all_positions(self, layout: Layout) -> Floats:
        """Return one row per continuous column: the layout's runs, then the fixed ones."""
        positions = np.empty((len(layout.ranks), self.total(layout)))
        for row, by_rank, ranks in zip(
            positions, self.positions(layout), layout.ranks, strict=True
        ):
            row[: len(ranks)] = by_rank[ranks]
        if self.fixed is not None:
            positions[:, len(layout.categorical) :] = self._in_cells(
                self.fixed.continuous.T, layout
            )
        return positions

    def _in_cells(self, unit: Floats, layout: Layout) -> Floats:
        """Convert values in [0, 1] to positions in cells from the middle."""
        return np.round((unit - 0.5) * self.total(layout) * _STEPS_PER_CELL) / _STEPS_PER_CELL

    def is_factorial(self, layout: Layout) -> bool:
        """Tell whether the layout holds every combination equally often."""
        counts = np.bincount(combination_numbers(layout.categorical, self.levels))
        return len(counts) == prod(self.levels) and not np.ptp(counts)

    def level_shares(self) -> list[Floats]:
        stated_shares = self.shares or [None] * len(self.levels)
        return [
            np.full(count, 1 / count) if shares is None else shares
            for count, shares in zip(self.levels, stated_shares, strict=True)
        ]
