"""Apply the mapped blocks to paired runs, and let the optimiser arrange those that ask for it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.contract import Alternatives, Block, MappedBlock, OfferOptions
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.types import Floats

from .job import Draft, Job, Settings
from .pairing import improved, paired, without_old_repeats

# Runs. In a larger study, a factor is better filled as a free one, and mapped with no optimiser.
_MAX_ARRANGED = 2000


def mapped_fill(blocks: Blocks, old: Runs, count: int, settings: Settings) -> tuple[Job, Runs]:
    """Return the job of the offering blocks, and the new runs after every mapped one."""
    offering, mapped = blocks.offering, blocks.mapped
    stages = [old]  # the old runs as they would have been before each mapped block, and after all
    for block in reversed(mapped):
        stages.insert(
            0, old.join(stages[0], block.undone(stages[0], settings.rng)) if len(old) else old
        )
    unread = {name for block in mapped for name in block.unread}
    job = _job(offering, unread, stages[0], count, settings)
    parts = {name for block in mapped for part in block.parts for name in part.factors.names}
    if parts:
        trunk = _job(offering, unread | parts, stages[0], count, settings)
        is_small = bool(settings.options.criterion) and job.total <= _MAX_ARRANGED
        job = trunk if is_small or trunk.cardinality is not None else job
    is_arranged = parts.isdisjoint(job.factors.names)
    job = replace(job, completions=partial(_completions, mapped)) if parts else job
    job = without_old_repeats(job)
    new, terms = paired(job), settings.terms()
    for number, (block, earlier) in enumerate(zip(mapped, stages[1:], strict=True)):
        new = new.join(block.applied(new, earlier, terms))
        if block.parts and is_arranged:
            new = _arranged(block, new, earlier.select(new.factors), mapped[number + 1 :], settings)
    return job, new.select(old.factors)


def _job(
    offering: list[Block], left_out: set[object], old: Runs, count: int, settings: Settings
) -> Job:
    blocks = [block for block in offering if left_out.isdisjoint(block.factors.names)]
    names = [name for block in blocks for name in block.factors.names]
    return Job(blocks, old.select(old.factors.subset(names)), count, settings)


def _completions(later: Sequence[MappedBlock], runs: Runs) -> Floats:
    """Return how many different runs the later blocks can make of each of these."""
    rows, numbers = runs.unique()
    origins, ways = np.arange(len(rows)), np.ones(len(rows))
    for block in later:
        rows, own_origins, own_ways = block.completed(rows)
        origins, ways = origins[own_origins], ways[own_origins] * own_ways
    return np.bincount(origins, ways).astype(np.float64)[numbers]


def _arranged(
    block: MappedBlock, new: Runs, old: Runs, later: Sequence[MappedBlock], settings: Settings
) -> Runs:
    """Spread the block's parts over all other factors, in the runs where they exist."""
    first = block.factors.names[0]
    exists = new.exists(first)
    start, old = new.take(exists), old.take(old.exists(first))
    if len(start) < 1:
        return new
    others = new.factors.subset(name for name in new.factors.names if name not in block.factors)
    is_annealed = bool(settings.options.criterion) and len(start) + len(old) <= _MAX_ARRANGED
    options = replace(settings.options, criterion=UNIFORM if is_annealed else None)
    blocks = [_Held(start.concat(old).select(others)), *block.parts]
    job = Job(
        blocks, old, len(start), replace(settings, options=options), partial(_completions, later)
    )
    better = improved(job, start, Draft.of(start, job.held))
    return new.with_values({name: better.column(name) for name in block.factors.names}, exists)


class _Held(Block):
    """The factors that are filled already."""

    def __init__(self, rows: Runs) -> None:
        self.factors, self._rows = rows.factors, rows
        self._counts = np.bincount(rows.row_ids())

    @property
    def cardinality(self) -> int | None:
        return len(self._counts) if len(self._counts) < len(self._rows) else None

    def offer(self, old: Runs, count: int, terms: OfferOptions) -> Runs:
        return self._rows.take(slice(count))

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        return Alternatives(self._rows.distinct(), self._counts / total, True, False, is_held=True)
