"""Nudge new runs away from old ones, until they lie clearly farther off than random runs would.

A constructed design is even in itself, but knows nothing of the old runs. Nudges blur that
evenness, so they are kept as small as will do. They only change the order of each column's values.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints, Rng

from .job import Job

_MARGIN = 4  # standard errors, by which the mean distance is to exceed that of random runs
_MIN_DISTANCE_QUANTILE = 0.005  # of random runs' distances; a nearer run is pushed out to there
_FIRST_GAIN = 1.2  # the first nudge, as a multiple of what the mean distance lacks
_GAIN_GROWTH = 1.5  # per round
_MAX_ROUNDS = 12
_MAX_TREE_COLUMNS = 8  # with more, comparing all pairs is quicker than a k-d tree
_MAX_SEARCH_WORK = 2**35  # pairs times columns, in one search for the nearest old runs
_PAIR_OVERHEAD = 16  # the fixed cost of a pair, in columns
_MIN_NUDGED_RUNS = 1024  # even if that takes more work
_PAIRS_AT_ONCE = 2**20


def clear_of_old(job: Job, offers: list[Runs], ranks: Ints, rng: Rng) -> Ints:
    """Return better `ranks`: for each block, the row of its offer that each run takes.

    Only free continuous factors move.
    """
    movable = [
        number
        for number, block in enumerate(job.blocks)
        if block.is_free and block.factors.by_position[0].indices is None
    ]
    if not len(job.old) or len(movable) < 2 or job.count < 2:
        return ranks
    values = np.array([offers[number].design().continuous[:, 0] for number in movable])
    old = np.hstack(
        [job.old.select(offers[number].factors).design().continuous for number in movable]
    )
    ranks = ranks.copy()
    ranks[movable] = _nudged(values, ranks[movable], old, rng)
    return ranks


def _nudged(values: Floats, ranks: Ints, old: Floats, rng: Rng) -> Ints:
    """Return ranks that put the runs farther from their nearest old runs.

    `values` has a row of ascending quantiles per factor. If the search for neighbours would take
    too long, only the first runs are pushed.
    """
    columns, count = ranks.shape
    nearest = _search_among(old)
    affordable = max(_MAX_SEARCH_WORK // (len(old) * (columns + _PAIR_OVERHEAD)), _MIN_NUDGED_RUNS)
    moving_count = count if columns <= _MAX_TREE_COLUMNS else min(count, affordable)

    def from_nearest_old(points: Floats) -> tuple[Floats, Floats]:
        away = points[:moving_count] - old[nearest(points[:moving_count])]
        return away, np.linalg.norm(away, axis=1).clip(1e-12)

    random_distances = from_nearest_old(rng.random((moving_count, columns)))[1]
    goal = random_distances.mean() + _MARGIN * random_distances.std() * np.sqrt(
        1 / moving_count + count / moving_count**2
    )
    min_distance = np.quantile(random_distances, _MIN_DISTANCE_QUANTILE)
    points = np.take_along_axis(values, ranks, axis=1).T
    away, distances = from_nearest_old(points)
    for gain in _FIRST_GAIN * _GAIN_GROWTH ** np.arange(_MAX_ROUNDS):
        push = np.maximum(min_distance - distances, gain * max(goal - distances.mean(), 0))
        aimed = points.copy()
        aimed[:moving_count] += away * (push / distances)[:, None]
        tried_ranks = np.array([inverse(np.argsort(column)) for column in aimed.T])
        tried = np.take_along_axis(values, tried_ranks, axis=1).T
        tried_away, tried_distances = from_nearest_old(tried)
        if tried_distances.mean() > distances.mean():
            ranks, points, away, distances = tried_ranks, tried, tried_away, tried_distances
        if distances.mean() >= goal:
            break
    return ranks


def _search_among(old: Floats) -> Callable[[Floats], Ints]:
    """Return a function that finds the nearest old run to each of some points."""
    if old.shape[1] <= _MAX_TREE_COLUMNS:
        tree = KDTree(old)
        return lambda points: tree.query(points)[1]
    centred = old - 0.5
    # The nearest old run o to a point p has the largest p @ o - o @ o / 2.
    table = np.vstack([centred.T, -(centred**2).sum(axis=1) / 2]).astype(np.float32)

    def nearest(points: Floats) -> Ints:
        rows = np.column_stack([points - 0.5, np.ones(len(points))]).astype(np.float32)
        parts = np.array_split(rows, min(len(rows) * len(old) // _PAIRS_AT_ONCE + 1, len(rows)))
        return np.concatenate([(part @ table).argmax(axis=1) for part in parts])

    return nearest
