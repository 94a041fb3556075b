"""Arrange a mapped block's parts in the runs where they exist, against all other factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pydoe_mcd._cube.dealing.deal import Hands, dealt
from pydoe_mcd._cube.dealing.evening import MAX_HELD_COLUMNS, Evening
from pydoe_mcd._cube.dealing.partitions import partitions
from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.spreading import WELL_ANNEALED_RUNS
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.contract import Alternatives, Block, MappedBlock, OfferOptions
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints

from .construction import constructed
from .job import Draft, Job, Settings
from .pairing import improved


def arranged(
    block: MappedBlock,
    new: Runs,
    old: Runs,
    later: Sequence[MappedBlock],
    settings: Settings,
) -> Runs:
    """Return the new runs with the block's parts reordered."""
    first = block.factors.names[0]
    exists = new.exists(first)
    start = new.take(exists)
    old = old.take(old.exists(first))
    if len(start) < 1:
        return new
    others = new.factors.subset(name for name in new.factors.names if name not in block.factors)
    criterion = UNIFORM if settings.options.criterion else None
    settings = replace(settings, options=replace(settings.options, criterion=criterion))
    held = _Held(start.select(others), old.select(others))
    job = Job([held, *block.parts], old, len(start), settings, partial(completions, later))
    if criterion and job.total > WELL_ANNEALED_RUNS:
        better = improved(job, held.in_own_order(constructed(job)), None)
    else:
        better = improved(job, start, Draft.from_runs(start, job.held_positions))
    return new.with_values({name: better.column(name) for name in block.factors.names}, exists)


def evened(block: MappedBlock, new: Runs, settings: Settings) -> Runs:
    """Even a large branch against the other factors, in the runs where it exists.

    The design that the branch was cut from is even in its pairs, but less so in a part of them.
    """
    factors, rng = new.factors, settings.rng
    own = [name for name in block.factors.names if factors.named(name).indices is None]
    exists = new.exists(block.factors.names[0])
    inside = new.take(exists)
    if settings.options.criterion != UNIFORM or not own or len(inside) < 2:
        return new
    others = [factors.names[j] for j in factors.numeric if factors.names[j] not in own]
    others = [name for name in others if inside.exists(name).any()][:MAX_HELD_COLUMNS]

    def places(name: object) -> Floats:
        """Return the runs' scaled ranks in a factor. Those that lack it are in the middle."""
        has_value = inside.exists(name)
        values = inside.column(name)[has_value]
        order = np.lexsort([rng.random(len(values)), values])
        scaled = np.full(len(inside), 0.5)
        scaled[has_value] = (inverse(order) + 0.5) / len(values)
        return scaled

    def ranks(points: Floats) -> Ints:
        return dealt(points, [Hands.single(len(inside))] * len(own))

    held = np.reshape([places(name) for name in others], (-1, len(inside)))
    evening = Evening(partitions(inside.levels()), held, settings.options.scrambled)
    start = np.array([places(name) for name in own])
    better = ranks(evening.applied(start, lambda points: (ranks(points) + 0.5) / len(inside)))
    values = {
        name: np.sort(inside.column(name))[row] for name, row in zip(own, better, strict=True)
    }
    return new.with_values(values, exists)


def completions(later: Sequence[MappedBlock], runs: Runs) -> Floats:
    """Return how many distinct runs the later blocks can make of each of these runs."""
    read = {name for block in later for name in block.reads}
    deciders = [name for name in runs.factors.names if name in read]
    kept = runs.factors.subset(deciders or runs.factors.names[:1])  # a table needs a factor
    rows, row_ids = runs.select(kept).unique()
    origins, multiplicities = np.arange(len(rows)), np.ones(len(rows))
    for block in later:
        rows, block_origins, block_multiplicities = block.completed(rows)
        origins = origins[block_origins]
        multiplicities = multiplicities[block_origins] * block_multiplicities
    return np.bincount(origins, multiplicities).astype(np.float64)[row_ids]


class _Held(Block):
    """The factors that are filled already, as a block whose rows stay in their runs."""

    def __init__(self, new: Runs, old: Runs) -> None:
        self.factors, self._new = new.factors, new
        self._rows, row_ids = new.concat(old).unique()
        self._counts = np.bincount(row_ids)

    @property
    def cardinality(self) -> int | None:
        return len(self._counts) if self._counts.max() > 1 else None

    def offer(self, old: Runs, count: int, options: OfferOptions) -> Runs:
        return self._new.take(np.lexsort([self._new.row_ids(), self._new.combination_ids()]))

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        return Alternatives(self._rows, self._counts / total, True, False, is_held=True)

    def in_own_order(self, paired: Runs) -> Runs:
        """Reorder runs that were made from the offer, so that each row is back in its place."""
        by_row = np.argsort(paired.select(self.factors).row_ids())
        return paired.take(by_row[inverse(np.argsort(self._new.row_ids()))])
