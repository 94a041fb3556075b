"""Choose rows that lie far apart.

The start is Kennard and Stone's (1969): the two rows that are farthest apart, and then always the
row that is farthest from those so far. A search then drops a row and adds the farthest other one,
again and again, after Porumbel, Hao and Glover (2011). The best choice that it meets is kept.
"""

import numpy as np

from pydoe_mcd._support.types import Ints, Rng

from .points import Distances, Points

_PAIR_WORK = 2**32  # distances times columns, in the search for the farthest pair
_CANDIDATE_WORK = 2**17  # rows times columns, in the search that follows
_SEARCH_WORK = 2**32  # steps times candidates times columns
_MAX_STEPS, _STEPS_PER_ROW = 6000, 200
_CLOSEST_SHARE = 0.7  # of the steps, that drop a row of the closest pair and not any row


def by_maximin(points: Points, taken: Ints, count: int, rng: Rng) -> Ints:
    """Return `count` rows far from each other and from those `taken`, the farthest first."""
    to_taken = np.full(points.size, np.inf, np.float32)
    for row in taken.tolist():
        np.minimum(to_taken, points.distances(row), out=to_taken)
    to_taken[taken] = -1
    start = _farthest_first(points, to_taken, count)
    others = np.setdiff1d(np.flatnonzero(to_taken >= 0), start)
    spare = min(len(others), max(_CANDIDATE_WORK // points.columns, count))
    rows = np.append(start, rng.choice(others, spare, replace=False))
    if spare:
        start = rows[_improved(points.take(rows), to_taken[rows], count, rng)]
    return start[_farthest_first(points.take(start), to_taken[start], count)]


def _farthest_first(points: Points, to_taken: Distances, count: int) -> Ints:
    nearest = to_taken.copy()
    chosen = np.empty(count, np.int64)
    for step in range(count):
        is_first = step == 0 and np.isinf(nearest[0])
        chosen[step] = row = _end_of_farthest_pair(points) if is_first else int(nearest.argmax())
        np.minimum(nearest, points.distances(row), out=nearest)
        nearest[row] = -1
    return chosen


def _end_of_farthest_pair(points: Points) -> int:
    """Try the outermost rows first, until none that is left can beat the best, or time is up."""
    centre = Points(np.zeros((len(points.numbers), 1), np.float32), points.labels[:, :1])
    radii = points.distances(0, centre)
    order = np.argsort(-radii, kind="stable")
    outer = points.take(order[: max(int((_PAIR_WORK / points.columns) ** 0.5), 2)])
    best, longest = 0, -1.0
    for place in range(outer.size):
        if 2 * radii[order[place]] <= longest:
            break
        if (reach := outer.distances(place).max()) > longest:
            best, longest = place, reach
    return int(order[best])


def _improved(points: Points, to_taken: Distances, count: int, rng: Rng) -> Ints:
    """Return the best choice that the search meets. It starts from the first `count` points."""
    chosen = np.arange(count)
    nearest = to_taken.copy()  # each point's distance from the nearest other that is chosen
    for row in range(count):
        np.minimum(nearest, _to_others(points, row), out=nearest)
    best, best_distance = chosen.copy(), nearest[chosen].min()
    steps = min(_MAX_STEPS, _STEPS_PER_ROW * count, _SEARCH_WORK // (points.size * points.columns))
    barred: list[int] = []  # dropped lately, so that the search does not just return
    for _ in range(steps):
        place = int(rng.integers(count))
        if rng.random() < _CLOSEST_SHARE:
            place = int(rng.choice(np.flatnonzero(nearest[chosen] == nearest[chosen].min())))
        dropped, kept = int(chosen[place]), np.delete(chosen, place)
        orphans = np.flatnonzero(_to_others(points, dropped) <= nearest)
        nearest[orphans] = np.minimum(to_taken[orphans], _nearest(points, orphans, kept))
        barred = [*barred, dropped][-min(int(rng.integers(1, 5)), points.size - count) :]
        scores = nearest.copy()
        scores[kept] = scores[barred] = -1
        chosen[place] = added = int(scores.argmax())
        np.minimum(nearest, _to_others(points, added), out=nearest)
        if (distance := nearest[chosen].min()) > best_distance:
            best, best_distance = chosen.copy(), distance
    return best


def _to_others(points: Points, row: int) -> Distances:
    distances = points.distances(row)
    distances[row] = np.inf
    return distances


def _nearest(points: Points, rows: Ints, others: Ints) -> Distances:
    """Return each row's distance from the nearest of the others, itself apart."""
    few, many = (rows, others) if len(rows) < len(others) else (others, rows)
    among = points.take(many)
    nearest = np.full(len(rows), np.inf, np.float32)
    for place, row in enumerate(few.tolist()):
        distances = np.where(many == row, np.float32(np.inf), among.distances(row, points))
        if few is rows:
            nearest[place] = distances.min()
        else:
            np.minimum(nearest, distances, out=nearest)
    return nearest
