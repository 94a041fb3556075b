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

# In a larger study, a branch's factors are better filled as free ones, and then just mapped.
_MAX_ARRANGED_RUNS = 2000


def mapped_fill(blocks: Blocks, old: Runs, count: int, settings: Settings) -> tuple[Job, Runs]:
    """Pair the offering blocks, and apply the mapped ones. Return the job and the new runs."""
    offering, mapped = blocks.offering, blocks.mapped
    # The old runs as they would have been before each mapped block, and after the last.
    old_stages = [old]
    for block in reversed(mapped):
        old_stages.insert(
            0,
            old.join(old_stages[0], block.undone(old_stages[0], settings.rng)) if len(old) else old,
        )
    unread = {name for block in mapped for name in block.unread}
    job = _job(offering, unread, old_stages[0], count, settings)
    part_names = {name for block in mapped for part in block.parts for name in part.factors.names}
    if part_names:
        trunk = _job(offering, unread | part_names, old_stages[0], count, settings)
        is_small = bool(settings.options.criterion) and job.total <= _MAX_ARRANGED_RUNS
        job = trunk if is_small or trunk.cardinality is not None else job
    is_arranged = part_names.isdisjoint(job.factors.names)
    job = replace(job, completions=partial(_completions, mapped)) if part_names else job
    job = without_old_repeats(job)
    new = paired(job)
    offer_options = settings.offer_options()
    for number, (block, earlier) in enumerate(zip(mapped, old_stages[1:], strict=True)):
        new = new.join(block.applied(new, earlier, offer_options))
        if block.parts and is_arranged:
            new = _arranged(block, new, earlier.select(new.factors), mapped[number + 1 :], settings)
    return job, new.select(old.factors)


def _job(
    offering: list[Block], left_out: set[object], old: Runs, count: int, settings: Settings
) -> Job:
    """Return the job of the offering blocks that have none of the `left_out` factors."""
    blocks = [block for block in offering if left_out.isdisjoint(block.factors.names)]
    names = [name for block in blocks for name in block.factors.names]
    return Job(blocks, old.select(old.factors.subset(names)), count, settings)


def _completions(later: Sequence[MappedBlock], runs: Runs) -> Floats:
    """Return how many distinct runs the later blocks can make of each of these runs."""
    rows, row_ids = runs.unique()
    origins, multiplicities = np.arange(len(rows)), np.ones(len(rows))
    for block in later:
        rows, block_origins, block_multiplicities = block.completed(rows)
        origins = origins[block_origins]
        multiplicities = multiplicities[block_origins] * block_multiplicities
    return np.bincount(origins, multiplicities).astype(np.float64)[row_ids]


def _arranged(
    block: MappedBlock, new: Runs, old: Runs, later: Sequence[MappedBlock], settings: Settings
) -> Runs:
    """Spread the block's parts over all other factors, in the runs where they exist."""
    first = block.factors.names[0]
    exists = new.exists(first)
    start = new.take(exists)
    old = old.take(old.exists(first))
    if len(start) < 1:
        return new
    others = new.factors.subset(name for name in new.factors.names if name not in block.factors)
    is_annealed = bool(settings.options.criterion) and len(start) + len(old) <= _MAX_ARRANGED_RUNS
    options = replace(settings.options, criterion=UNIFORM if is_annealed else None)
    blocks = [_Held(start.concat(old).select(others)), *block.parts]
    job = Job(
        blocks, old, len(start), replace(settings, options=options), partial(_completions, later)
    )
    better = improved(job, start, Draft.from_runs(start, job.held_positions))
    return new.with_values({name: better.column(name) for name in block.factors.names}, exists)


class _Held(Block):
    """The factors that are filled already, as a block whose rows stay in their runs."""

    def __init__(self, rows: Runs) -> None:
        self.factors, self._rows = rows.factors, rows
        self._counts = np.bincount(rows.row_ids())

    @property
    def cardinality(self) -> int | None:
        return len(self._counts) if len(self._counts) < len(self._rows) else None

    def offer(self, old: Runs, count: int, options: OfferOptions) -> Runs:
        return self._rows.take(slice(count))

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        return Alternatives(self._rows.distinct(), self._counts / total, True, False, is_held=True)
