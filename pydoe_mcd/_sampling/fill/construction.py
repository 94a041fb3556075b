"""Pair the blocks' rows in time that is linear in the runs, for a study too large to anneal."""

from itertools import count
from zlib import crc32

import numpy as np

from pydoe_mcd._cube.growth.cells import filling_ranks
from pydoe_mcd._cube.quasi import designs as quasi
from pydoe_mcd._cube.scramble import rows_shuffled
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Ints, Rng

from .job import Job

_MAX_GUIDES = 6  # factors of one block that get a column of the design


def constructed(job: Job) -> Runs:
    """Start from a design with columns for each block, and suit it to the rules and old runs."""
    rng = _apart_from(job.old, job.settings.rng)
    offers = [_offer(job, number, rng) for number in range(len(job.blocks))]
    ranks = _start(job, offers, rng)
    if job.settings.options.criterion and len(offers) > 1:
        from .balancing import balanced
        from .clearance import clear_of_old

        ranks = balanced(job, offers, ranks, rng)
        ranks = clear_of_old(job, offers, ranks, rng)
    return job.assembled(offers, ranks)


def _apart_from(old: Runs, rng: Rng) -> Rng:
    """Return another generator, since the seed of the old runs would give their lattice again."""
    marks = [crc32(column.astype(np.float32).tobytes()) for column in old.design().continuous.T]
    return np.random.default_rng([int(rng.integers(2**63)), *marks])


def _offer(job: Job, number: int, rng: Rng) -> Runs:
    """Return just as many rows as there are new runs."""
    block = job.blocks[number]
    rows = job.offer_of(block)
    if len(rows) == job.count:
        return rows
    offered, old = (
        runs.select(block.factors).design().continuous[:, 0] for runs in (rows, job.old)
    )
    return rows.take(filling_ranks(offered, old, job.count, rng))


def _start(job: Job, offers: list[Runs], rng: Rng) -> Ints:
    """Return, for each block, the row of its offer that each run takes."""
    ranks = np.empty((len(offers), job.count), np.int64)
    if len(offers) == 1:
        ranks[0] = rng.permutation(job.count)
        return ranks
    blocks = enumerate(job.blocks)
    choices = [number for number, block in blocks if block.is_free and block.factors.levels]
    guides = {number: _guides(rows) for number, rows in enumerate(offers) if number not in choices}
    counts = [np.bincount(offers[number].columns[0]) for number in choices]
    layout = quasi.weighted(counts, sum(map(len, guides.values())), job.count, rng)
    array, columns = rows_shuffled(layout, rng)
    for number, levels in zip(choices, array.T, strict=True):
        ranks[number] = inverse(np.argsort(levels, kind="stable"))
    for number, guide in guides.items():
        taken, columns = columns[: len(guide)], columns[len(guide) :]
        ranks[number] = _matched(taken, guide, offers[number].combinations())
    return ranks


def _guides(rows: Runs) -> Ints:
    """Return the rows' ranks in each column that the design is to have for their block.

    The first follows the offer's order, and so tells their combination of labels, if they have one.
    """
    factors, in_order = rows.factors, np.arange(len(rows))
    numeric = [j for j in factors.numeric if j not in factors.choices][:_MAX_GUIDES]
    if len(factors) == 1 or not numeric:
        return in_order[None]
    ranks = [inverse(np.argsort(rows.columns[j], kind="stable")) for j in numeric]
    return np.array([in_order, *ranks] if rows.combinations().any() else ranks)


def _matched(design: Ints, guide: Ints, combinations: Ints) -> Ints:
    """Give each run of a design the row that lies in the same leaf of a k-d tree."""
    if len(guide) == 1:
        return np.argsort(guide[0])[design[0]]
    has_labels = int(combinations.any())
    runs, rows = np.argsort(design[0]), np.arange(len(combinations))
    node = np.cumsum(np.diff(combinations, prepend=combinations[0]) != 0)
    for depth in count():
        sizes = np.bincount(node)
        if sizes.max() == 1:
            break
        axis = has_labels + depth % (len(guide) - has_labels)
        runs = runs[np.argsort(node * len(node) + design[axis, runs])]
        rows = rows[np.argsort(node * len(node) + guide[axis, rows])]
        middles = np.cumsum(sizes) - sizes // 2
        node = 2 * node + (np.arange(len(node)) >= middles[node])
    return rows[inverse(runs)]
