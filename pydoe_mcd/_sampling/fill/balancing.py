"""Trade rows between runs, until no moment of the whole study ties one block to another.

A *feature* is a standardised function of one factor, and a *term* is a product of up to three
features. A term that spans blocks should sum to 0 over the runs, and its sum is its *residual*. The
cost is the weighted sum of the squared residuals.
"""

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.methods.moment_moves import Terms, Traders, swap_rows, term_sums
from pydoe_mcd._sampling.methods.moments import Moments
from pydoe_mcd._support.compiled import random_stream
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .job import Job

_SUMMING_WORK = 2**30  # terms times runs
_MIN_TERMS, _MAX_TERMS = 64, 2048  # bounds on the terms that this work allows
_ROUND_WORK = 2**26  # terms evaluated in one round of trading numbers
_LABEL_ROUND_WORK = 2**23  # terms evaluated in one round of trading labels
_PROPOSAL_OVERHEAD = 20  # the fixed cost of a proposal, in terms evaluated
_MAX_PROPOSALS_PER_ROW = 16  # in one round
_MAX_ROUNDS = 40
_MIN_RELATIVE_GAIN = 0.02  # a round that lowers the cost by a smaller fraction is the last
_SMALL_RESIDUAL = 0.15  # in runs; a smaller root mean square residual also ends the rounds
_STEP_COST = 0.1  # of a trade between an offer's two ends, as a share of its terms' weights


def balanced(job: Job, offers: list[Runs], ranks: Ints, rng: Rng) -> Ints:
    """Return better `ranks`: for each block, the row of its offer that each run takes.

    A trade of labels is coarse, so those come first, and only even out the counts of combinations.
    Numbers are then traded among rows with the same labels.
    """
    all_runs = job.assembled(offers, ranks).concat(job.old)
    moments = Moments(all_runs, np.full(job.total, 1 / job.total))
    max_terms = int(np.clip(_SUMMING_WORK // job.total, _MIN_TERMS, _MAX_TERMS))
    columns, importances = moments.terms(max_terms)
    orders = [inverse(row) for row in ranks]
    one_group = np.zeros(job.count, np.int64)
    label_traders, number_traders = [], []
    for rows, order in zip(offers, orders, strict=True):
        is_member = np.isin(moments.factors, list(map(job.factors.position, rows.factors.names)))
        label_traders.append(Traders(np.flatnonzero(is_member), order, one_group))
        if (is_member & ~moments.is_categorical).any():
            number_traders.append(
                label_traders[-1]._replace(groups=rows.combination_ids().astype(np.int64))
            )
    is_count = moments.is_categorical[columns].all(axis=1)
    _trade(moments, label_traders, columns[is_count], importances[is_count], _LABEL_ROUND_WORK, rng)
    _trade(moments, number_traders, columns, importances, _ROUND_WORK, rng)
    return np.array([inverse(order) for order in orders])


def _trade(
    moments: Moments, blocks: list[Traders], columns: Ints, weights: Floats, work: int, rng: Rng
) -> None:
    """Let the blocks swap rows in turn, until the cost stalls. Their `order` changes in place."""
    features = moments.features
    stream = random_stream(rng)
    turns = [(block, *_tying_terms(columns, np.isin(columns, block.columns))) for block in blocks]
    turns = [(block, tying, sides) for block, tying, sides in turns if len(tying)]
    is_tying = np.isin(np.arange(len(columns)), [term for _, tying, _ in turns for term in tying])
    residuals = term_sums(features, columns, np.ones(len(features))) * is_tying
    proposals = work // sum((len(tying) + _PROPOSAL_OVERHEAD for _, tying, _ in turns), 1)
    for _ in range(_MAX_ROUNDS):
        cost_before = weights @ residuals**2
        for block, tying, sides in turns:
            terms = Terms(sides, weights[tying], residuals[tying])
            step_cost = _STEP_COST * terms.weights.sum() / len(features)
            tries = min(proposals, _MAX_PROPOSALS_PER_ROW * (len(block.order) - 1))
            swap_rows(features, block, terms, step_cost, tries, np.empty(len(tying)), stream)
            residuals[tying] = terms.residuals
        cost = weights @ residuals**2
        if (
            cost >= (1 - _MIN_RELATIVE_GAIN) * cost_before
            or cost < _SMALL_RESIDUAL**2 * weights.sum()
        ):
            return


def _tying_terms(columns: Ints, is_member: Bools) -> tuple[Ints, Ints]:
    """Return the terms that tie a block to others, and four feature columns for each term.

    Two of the columns lie inside the block and two outside, padded with the constant column 0. Each
    such term should sum to 0, because one of its sides is a single feature, whose mean is 0.
    """
    inside, outside = np.sort(columns * is_member), np.sort(columns * ~is_member)
    tying = np.flatnonzero(inside.any(axis=1) & outside.any(axis=1))
    return tying, np.column_stack([inside[tying, 1:], outside[tying, 1:]])
