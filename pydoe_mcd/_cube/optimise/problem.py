"""What the optimiser may change: every factor is a column with a rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.design import Design, Layout
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints, Levels

_GRAIN = 64  # positions are multiples of 1 / 64 cell, so sums of their squares do not drift
_MAX_FREE_LEVELS = 2048


class CommonRows(NamedTuple):
    """The rows that are due more than one run each."""

    rows: Design
    dues: Floats


@dataclass(frozen=True)
class Problem:
    """The rules for the columns of a layout. The penalty of a conflict is given apart."""

    levels: Levels  # empty if the array is no input of the simulator
    strata: Levels | None = None  # per continuous column: runs stay in their one of so many parts
    # Per continuous column, the value in [0, 1] at each rank. Ranks may share a value, and there
    # may be more of them than runs. None is the centres of one cell per run.
    values: tuple[Floats | None, ...] | None = None
    shares: tuple[Floats | None, ...] | None = None  # per factor, of each level; None is even
    fixed: Design | None = None  # earlier runs, which count but never move
    held_columns: tuple[int, ...] = ()  # continuous ones that never move
    # The values that held columns lack: a row per column, continuous first, and fixed runs last.
    gaps: Bools | None = None
    free_factors: tuple[int, ...] = ()  # categorical ones that do
    common_rows: CommonRows | None = None  # if given, a repeat of any other row is penalised

    def freeing(self, factors: Iterable[int]) -> "Problem":
        """Let these categorical columns move, unless the table of their pairs would be huge."""
        free = tuple(j for j in factors if self.levels[j] > 1)
        return replace(self, free_factors=free if sum(self.levels) <= _MAX_FREE_LEVELS else ())

    def total(self, layout: Layout) -> int:
        return len(layout.categorical) + (0 if self.fixed is None else len(self.fixed.categorical))

    def all_levels(self, layout: Layout) -> Ints:
        """Return one row per factor: the levels of the layout's runs, then of the fixed ones."""
        own = layout.categorical[:, : len(self.levels)]
        return (own if self.fixed is None else np.concatenate([own, self.fixed.categorical])).T

    def positions(self, layout: Layout) -> list[Floats]:
        """Return the place of each rank of each column, in cells from the middle."""
        columns, runs = layout.ranks.shape
        centres = np.arange(runs) - (runs - 1) / 2
        return [
            centres if own is None else self._in_cells(own, layout)
            for own in self.values or [None] * columns
        ]

    def all_positions(self, layout: Layout) -> Floats:
        """Return one row per continuous column: the layout's runs, then the fixed ones."""
        found = np.empty((len(layout.ranks), self.total(layout)))
        for row, places, ranks in zip(found, self.positions(layout), layout.ranks, strict=True):
            row[: len(ranks)] = places[ranks]
        if self.fixed is not None:
            found[:, len(layout.categorical) :] = self._in_cells(self.fixed.continuous.T, layout)
        return found

    def _in_cells(self, unit: Floats, layout: Layout) -> Floats:
        return np.round((unit - 0.5) * self.total(layout) * _GRAIN) / _GRAIN

    def is_factorial(self, layout: Layout) -> bool:
        """Tell whether the layout holds every combination equally often."""
        tally = np.bincount(combination_numbers(layout.categorical, self.levels))
        return len(tally) == prod(self.levels) and not np.ptp(tally)

    def level_shares(self) -> list[Floats]:
        given = self.shares or [None] * len(self.levels)
        return [
            np.full(count, 1 / count) if own is None else own
            for count, own in zip(self.levels, given, strict=True)
        ]
