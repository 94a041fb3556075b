"""Pair the blocks' rows in time that is linear in the runs, for a study too large to anneal."""

from itertools import count, islice
from zlib import crc32

import numpy as np

from pydoe_mcd._cube.dealing.dealer import uncoupled
from pydoe_mcd._cube.growth.cells import filling_ranks
from pydoe_mcd._cube.growth.levels import dealt_array
from pydoe_mcd._cube.scramble import rows_shuffled
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Ints, Rng

from .job import Job

_MAX_GUIDE_FACTORS = 6  # numeric factors of one block that get a column of the design


def constructed(job: Job) -> Runs:
    """Pair the offers by a design with columns for each block, and suit it to the old runs."""
    rng = _rng_apart_from(job.old, job.settings.rng)
    offers = [_offer(job, number, rng) for number in range(len(job.blocks))]
    ranks = _start_ranks(job, offers, rng)
    if job.settings.options.criterion and len(offers) > 1:
        from .balancing import balanced

        ranks = balanced(job, offers, ranks, rng)
    return job.assembled(offers, ranks)


def _rng_apart_from(old: Runs, rng: Rng) -> Rng:
    """Return a generator that also depends on the old runs.

    Otherwise, the seed that made the old runs would give their points again.
    """
    checksums = [crc32(column.astype(np.float32).tobytes()) for column in old.design().continuous.T]
    return np.random.default_rng([int(rng.integers(2**63)), *checksums])


def _offer(job: Job, number: int, rng: Rng) -> Runs:
    """Return the offer of block `number`, cut down to as many rows as there are new runs."""
    block = job.blocks[number]
    rows = job.offer_of(block)
    if len(rows) == job.count:
        return rows
    offered, old = (
        runs.select(block.factors).design().continuous[:, 0] for runs in (rows, job.old)
    )
    return rows.take(filling_ranks(offered, old, job.count, rng))


def _start_ranks(job: Job, offers: list[Runs], rng: Rng) -> Ints:
    """Return, for each block, the row of its offer that each run takes."""
    ranks = np.empty((len(offers), job.count), np.int64)
    if len(offers) == 1:
        ranks[0] = rng.permutation(job.count)
        return ranks
    blocks = enumerate(job.blocks)
    choices = [number for number, block in blocks if block.is_free and block.factors.levels]
    guides = {number: _guides(rows) for number, rows in enumerate(offers) if number not in choices}
    counts = [np.bincount(offers[number].columns[0]) for number in choices]
    n = sum(map(len, guides.values()))
    layout = uncoupled(dealt_array(counts, job.count, rng), n, job.settings.options, rng)
    array, columns = rows_shuffled(layout, rng)
    for number, levels in zip(choices, array.T, strict=True):
        ranks[number] = inverse(np.argsort(levels, kind="stable"))
    for number, guide in guides.items():
        taken, columns = columns[: len(guide)], columns[len(guide) :]
        ranks[number] = _matched(taken, guide, offers[number].combination_ids())
    return ranks


def _guides(rows: Runs) -> Ints:
    """Return an offer's *guides*: its rows' ranks in each column that the design has for it.

    If the rows differ in their labels, the first guide is the offer's own order, which sorts them
    by their combination of labels.
    """
    factors = rows.factors
    in_order = np.arange(len(rows))
    varying = (j for j in factors.numeric if j not in factors.choices and np.ptp(rows.columns[j]))
    numeric = list(islice(varying, _MAX_GUIDE_FACTORS))
    if len(factors) == 1 or not numeric:
        return in_order[None]
    ranks = [inverse(np.argsort(rows.columns[j], kind="stable")) for j in numeric]
    return np.array([in_order, *ranks] if rows.combination_ids().any() else ranks)


def _matched(design: Ints, guide: Ints, combinations: Ints) -> Ints:
    """Return the row for each run: the one in the same leaf, when k-d trees split both alike.

    `design` has the runs' ranks and `guide` the rows', with the same columns.
    """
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
