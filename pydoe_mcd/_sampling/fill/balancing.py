"""Trade rows between runs, until no moment of the whole study ties one block to another."""

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.methods.moment_moves import Terms, Traders, swap_rows, term_sums
from pydoe_mcd._sampling.methods.moments import Moments
from pydoe_mcd._support.compiled import random_stream
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .job import Job

_MIN_TERMS, _MAX_TERMS, _SUMMING_WORK = 64, 2048, 2**30  # the last is terms times runs
# A round's work is counted in terms weighed, and each proposal costs so many more.
_ROUND_WORK, _LABEL_ROUND_WORK, _OVERHEAD = 2**26, 2**23, 20
_MAX_PROPOSALS_PER_ROW, _MAX_ROUNDS = 16, 40
_MIN_GAIN, _SMALL_RESIDUAL = 0.02, 0.15  # either ends the rounds: of the cost, and in runs
_STEP_COST = 0.1  # of a trade from end to end, as a share of the weights of the block's terms


def balanced(job: Job, offers: list[Runs], ranks: Ints, rng: Rng) -> Ints:
    """Return other `ranks`, as `Job.assembled` takes them.

    A trade of labels is coarse, so it comes first, and only serves the counts of combinations.
    """
    whole = job.assembled(offers, ranks).concat(job.old)
    moments = Moments(whole, np.full(job.total, 1 / job.total))
    most_terms = int(np.clip(_SUMMING_WORK // job.total, _MIN_TERMS, _MAX_TERMS))
    columns, importances = moments.terms(most_terms)
    orders, anyone = [inverse(row) for row in ranks], np.zeros(job.count, np.int64)
    of_labels, of_numbers = [], []
    for rows, order in zip(offers, orders, strict=True):
        is_member = np.isin(moments.factors, list(map(job.factors.position, rows.factors.names)))
        of_labels.append(Traders(np.flatnonzero(is_member), order, anyone))
        if (is_member & ~moments.is_of_labels).any():
            of_numbers.append(of_labels[-1]._replace(groups=rows.combinations().astype(np.int64)))
    is_count = moments.is_of_labels[columns].all(axis=1)
    _trade(moments, of_labels, columns[is_count], importances[is_count], _LABEL_ROUND_WORK, rng)
    _trade(moments, of_numbers, columns, importances, _ROUND_WORK, rng)
    return np.array([inverse(order) for order in orders])


def _trade(
    moments: Moments, blocks: list[Traders], columns: Ints, weights: Floats, work: int, rng: Rng
) -> None:
    features, stream = moments.features, random_stream(rng)
    turns = [(block, *_tying(columns, np.isin(columns, block.columns))) for block in blocks]
    turns = [(block, tying, sides) for block, tying, sides in turns if len(tying)]
    is_tying = np.isin(np.arange(len(columns)), [term for _, tying, _ in turns for term in tying])
    residuals = term_sums(features, columns, np.ones(len(features))) * is_tying
    proposals = work // sum((len(tying) + _OVERHEAD for _, tying, _ in turns), 1)
    for _ in range(_MAX_ROUNDS):
        before = weights @ residuals**2
        for block, tying, sides in turns:
            terms = Terms(sides, weights[tying], residuals[tying])
            step_cost = _STEP_COST * terms.weights.sum() / len(features)
            tries = min(proposals, _MAX_PROPOSALS_PER_ROW * (len(block.order) - 1))
            swap_rows(features, block, terms, step_cost, tries, np.empty(len(tying)), stream)
            residuals[tying] = terms.residuals
        cost = weights @ residuals**2
        if cost >= (1 - _MIN_GAIN) * before or cost < _SMALL_RESIDUAL**2 * weights.sum():
            return


def _tying(columns: Ints, is_member: Bools) -> tuple[Ints, Ints]:
    """Return the terms that tie a block to others, with two columns inside it and two outside.

    Each is due 0, because one of its sides is a single feature, whose mean is 0.
    """
    inside, outside = np.sort(columns * is_member), np.sort(columns * ~is_member)
    tying = np.flatnonzero(inside.any(axis=1) & outside.any(axis=1))
    return tying, np.column_stack([inside[tying, 1:], outside[tying, 1:]])
