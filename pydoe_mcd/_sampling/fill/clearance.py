"""Nudge new runs away from old ones, until they lie clearly farther off than random runs would.

A constructed design is even in itself, but knows nothing of the old runs. The nudges are as small
as will do, since they blur it, and they only change the order of each column's values.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints, Rng

from .job import Job

_MARGIN = 4  # standard errors, by which the mean distance is to exceed that of random runs
_CLOSEST = 0.005  # no run stays nearer than this share of random runs would
_FIRST_GAIN, _GROWTH, _MAX_ROUNDS = 1.2, 1.5, 12  # of a nudge, over what is lacking
_MAX_TREE_COLUMNS = 8  # with more, comparing all pairs is quicker
_MAX_WORK, _OVERHEAD = 2**35, 16  # pairs times columns, in one search; the second is per pair
_MIN_NUDGED, _PAIRS_AT_ONCE = 1024, 2**20


def clear_of_old(job: Job, offers: list[Runs], ranks: Ints, rng: Rng) -> Ints:
    """Return other `ranks`, as `Job.assembled` takes them."""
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
    """`values` has each column's, in rising order. If the search is long, only some runs move."""
    columns, count = ranks.shape
    nearest = _search_among(old)
    affordable = max(_MAX_WORK // (len(old) * (columns + _OVERHEAD)), _MIN_NUDGED)
    moving = count if columns <= _MAX_TREE_COLUMNS else min(count, affordable)

    def gaps(points: Floats) -> tuple[Floats, Floats]:
        away = points[:moving] - old[nearest(points[:moving])]
        return away, np.linalg.norm(away, axis=1).clip(1e-12)

    random = gaps(rng.random((moving, columns)))[1]
    goal = random.mean() + _MARGIN * random.std() * np.sqrt(1 / moving + count / moving**2)
    least = np.quantile(random, _CLOSEST)
    points = np.take_along_axis(values, ranks, axis=1).T
    away, distances = gaps(points)
    for gain in _FIRST_GAIN * _GROWTH ** np.arange(_MAX_ROUNDS):
        push = np.maximum(least - distances, gain * max(goal - distances.mean(), 0))
        aimed = points.copy()
        aimed[:moving] += away * (push / distances)[:, None]
        tried_ranks = np.array([inverse(np.argsort(column)) for column in aimed.T])
        tried = np.take_along_axis(values, tried_ranks, axis=1).T
        tried_away, tried_distances = gaps(tried)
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
    table = np.vstack([centred.T, -(centred**2).sum(axis=1) / 2]).astype(np.float32)

    def nearest(points: Floats) -> Ints:
        rows = np.column_stack([points - 0.5, np.ones(len(points))]).astype(np.float32)
        parts = np.array_split(rows, min(len(rows) * len(old) // _PAIRS_AT_ONCE + 1, len(rows)))
        return np.concatenate([(part @ table).argmax(axis=1) for part in parts])

    return nearest
