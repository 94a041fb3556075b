"""Pair the offering blocks, and apply the mapped ones to those runs."""

from dataclasses import replace
from functools import partial

from pydoe_mcd._cube.spreading import WELL_ANNEALED_RUNS
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.contract import Block
from pydoe_mcd._sampling.blocks.partition import Blocks

from .arranging import arranged, completions, evened
from .job import Job, Settings
from .pairing import paired, without_old_repeats


def mapped_fill(blocks: Blocks, old: Runs, count: int, settings: Settings) -> tuple[Job, Runs]:
    """Return the job of the offering blocks, and the new runs, which have every factor."""
    mapped = blocks.mapped
    # The old runs as they would have been before each mapped block, and after the last.
    old_stages = [old]
    for block in reversed(mapped):
        old_stages.insert(
            0,
            old.join(old_stages[0], block.undone(old_stages[0], settings.rng)) if len(old) else old,
        )
    part_names = {name for block in mapped for part in block.parts for name in part.factors.names}
    job = _first_job(blocks, part_names, old_stages[0], count, settings)
    is_arranged = part_names.isdisjoint(job.factors.names)
    new = paired(job)
    for number, (block, earlier) in enumerate(zip(mapped, old_stages[1:], strict=True)):
        new = new.join(block.applied(new, earlier, settings.offer_options()))
        earlier = earlier.select(new.factors)
        if block.parts and is_arranged:
            new = arranged(block, new, earlier, mapped[number + 1 :], settings)
        elif block.parts and not len(old):
            new = evened(block, new, settings)
    return job, new.select(old.factors)


def _first_job(
    blocks: Blocks, part_names: set[object], old: Runs, count: int, settings: Settings
) -> Job:
    """Return the job that comes before the maps.

    In a large study it fills the mapped blocks' parts too, as free factors. It leaves them to be
    arranged later if the study is annealed, or if runs that lack them can repeat.
    """
    unread = {name for block in blocks.mapped for name in block.unread}
    job = _job(blocks.offering, unread, old, count, settings)
    if part_names:
        trunk = _job(blocks.offering, unread | part_names, old, count, settings)
        is_small = bool(settings.options.criterion) and job.total <= WELL_ANNEALED_RUNS
        job = trunk if is_small or trunk.cardinality is not None else job
        job = replace(job, completions=partial(completions, blocks.mapped))
    return without_old_repeats(job)


def _job(
    offering: list[Block], left_out: set[object], old: Runs, count: int, settings: Settings
) -> Job:
    """Return the job of the offering blocks that have none of the `left_out` factors."""
    blocks = [block for block in offering if left_out.isdisjoint(block.factors.names)]
    names = [name for block in blocks for name in block.factors.names]
    return Job(blocks, old.select(old.factors.subset(names)), count, settings)
