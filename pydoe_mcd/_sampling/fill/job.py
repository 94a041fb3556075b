"""The objects that the steps of a fill share: its settings, its job and its draft."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf, prod
from typing import Any

import numpy as np

from pydoe_mcd._cube.options import Options
from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.contract import Block, OfferOptions
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng
from pydoe_mcd._support.wording import Wording


@dataclass(frozen=True)
class Settings:
    """The caller's choices for one fill."""

    options: Options
    rng: Rng
    wording: Wording
    strict: bool | None = False  # only an exact design will do; if None, wherever there is one
    has_names: bool = True  # if not, as on the unit cube, no warning speaks of one factor
    is_ordered_later: bool = False  # the caller sorts the runs, so the planner need not

    def offer_options(self, capacity: float = inf, effort: float = 1) -> OfferOptions:
        options = self.options
        return OfferOptions(
            options.centred, options.scrambled, capacity, effort, self.rng, options.progress
        )


@dataclass(frozen=True)
class Job:
    """A request for `count` runs that complete the old ones, from these blocks."""

    blocks: list[Block]
    old: Runs
    count: int
    settings: Settings
    # If branches are still to add factors: counts the distinct runs that each row can become.
    completions: Callable[[Runs], Floats] | None = None

    @property
    def factors(self) -> Factors:
        return self.old.factors

    @property
    def total(self) -> int:
        return len(self.old) + self.count

    @property
    def is_planned(self) -> bool:
        """Whether the planner's designs apply: there are no old runs, and every block is free."""
        return not len(self.old) and all(block.is_free for block in self.blocks)

    @property
    def has_planner_warnings(self) -> bool:
        """Whether the planner itself warns of what its design lacks."""
        return self.is_planned and self.settings.wording.warns_if_inexact

    @property
    def held_positions(self) -> set[int]:
        """The positions of the *held* factors, which only move with the rest of their block."""
        bound = (block.factors.names for block in self.blocks if not block.is_free)
        return {self.factors.position(name) for names in bound for name in names}

    @property
    def cardinality(self) -> int | None:
        """The number of distinct runs that the blocks can make, or None if there is no limit."""
        counts = [block.cardinality for block in self.blocks]
        return None if None in counts else prod(count or 0 for count in counts)

    def assembled(self, offers: list[Runs], ranks: Ints) -> Runs:
        """Return new runs. `ranks` has, per block, the row of its offer that each run takes."""
        parts = [rows.take(taken) for rows, taken in zip(offers, ranks, strict=True)]
        return Runs.assembled(self.factors, parts)

    def offer_of(self, block: Block) -> Runs:
        """Ask a block for its rows, with the capacity and the effort that the others leave it."""
        cardinalities = [other.cardinality for other in self.blocks if other is not block]
        capacity = (
            inf
            if None in cardinalities or self.completions
            else min(prod(count or 0 for count in cardinalities), self.total)
        )
        effort = 1 / max(sum(not other.is_free for other in self.blocks), 1)
        offer_options = self.settings.offer_options(capacity, effort)
        return block.offer(self.old.select(block.factors), self.count, offer_options)


@dataclass(frozen=True)
class Draft:
    """New runs as the optimiser sees them: a layout, and the value at each rank of each column."""

    factors: Factors
    layout: Layout
    by_rank: list[Column]  # per numeric factor; there may be more ranks than runs
    missing: Mapping[Any, Bools] = field(default_factory=dict)  # only held factors lack values

    @classmethod
    def from_runs(cls, runs: Runs, held: set[int], earlier: "Draft | None" = None) -> "Draft":
        """Return a draft of these runs. Ties keep their order in the `earlier` draft.

        The factors at the `held` positions are not sorted: each run's rank is its index.
        """
        factors = runs.factors
        by_rank = []
        in_order = np.tile(np.arange(len(runs)), (len(factors.numeric), 1))
        ranks = in_order if earlier is None else earlier.layout.ranks.copy()
        for j, column_ranks in zip(factors.numeric, ranks, strict=True):
            order = (
                np.arange(len(runs)) if j in held else np.lexsort([column_ranks, runs.columns[j]])
            )
            column_ranks[:] = inverse(order)
            by_rank.append(runs.columns[j][order])
        return cls(factors, Layout(runs.design().categorical, ranks), by_rank, runs.missing)

    def runs(self) -> Runs:
        factors, (array, ranks) = self.factors, self.layout
        columns = dict(zip(factors.categorical, array.T.astype(np.int64), strict=True))
        for j, values, column_ranks in zip(factors.numeric, self.by_rank, ranks, strict=True):
            columns[j] = values[column_ranks]
        return Runs(factors, [columns[j] for j in range(len(factors))], self.missing)
