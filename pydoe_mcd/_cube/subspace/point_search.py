"""Tabu search for projective points that block fewer others than the theorems' points do.

A point blocks the points that are orthogonal to it. Each step of the search is one matrix product.
That is quick in NumPy, so the paper's sizes never wait for numba.
"""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.geometry import arc, point_count, points, torus
from pydoe_mcd._support.types import Ints, Rng

_MAX_TABLE_ENTRIES = 2**20  # in the table of which point blocks which
_MAX_WORK = 2**29  # table entries read in one search
_STEPS_PER_START = 60


def search_points(field: Field, p: int, count: int, unblocked: int) -> Ints | None:
    """Find `count` spanning points such that `unblocked` points are orthogonal to none of them.

    A change of basis turns any spanning set into one with the unit vectors, so those stay fixed.
    The targets are the points that the unit vectors leave unblocked.
    """
    s, extra = field.order, count - p
    table_size = point_count(s, p) * (s - 1) ** (p - 1)
    if p < 3 or extra == 0 or table_size > _MAX_TABLE_ENTRIES:
        return None
    candidates, targets = points(s, p), torus(s, p)
    candidates = candidates[np.count_nonzero(candidates, axis=1) > 1]
    blocking = (field.dot(candidates, targets) == 0).astype(np.float32)
    rng = np.random.default_rng(0)
    steps = min(4 * s**3, _MAX_WORK // (table_size * extra), 2400)
    arc_blocking = (field.dot(arc(field, p)[p:count], targets) == 0).astype(np.float32)
    start = [int(np.abs(blocking - row).sum(axis=1).argmin()) for row in arc_blocking]
    for _ in range(1 + steps // _STEPS_PER_START):
        chosen = _fill_greedily(blocking, list(dict.fromkeys(start)), extra, rng)
        if _improve(blocking, chosen, unblocked, min(steps, _STEPS_PER_START), rng):
            return np.concatenate([np.eye(p, dtype=np.int64), candidates[chosen]])
        start = list(rng.integers(len(blocking), size=rng.integers(1, extra + 1)))
    return None


def _fill_greedily(blocking: Ints, chosen: list[int], size: int, rng: Rng) -> Ints:
    """Extend `chosen` to `size` candidates, each blocking the fewest targets that are free."""
    while len(chosen) < size:
        newly_blocked = blocking @ (blocking[chosen].sum(axis=0) == 0) + rng.random(len(blocking))
        newly_blocked[chosen] = np.inf
        chosen.append(int(newly_blocked.argmin()))
    return np.array(chosen)


def _improve(blocking: Ints, chosen: Ints, goal: int, steps: int, rng: Rng) -> bool:
    """Exchange one point of `chosen` at a time, and tell whether `goal` targets came free."""
    tabu_until = np.zeros(len(blocking), np.int64)
    noise = rng.random((len(chosen), len(blocking))) / 2
    for step in range(steps + 1):
        rows = blocking[chosen]
        blocker_counts = rows.sum(axis=0)
        if np.count_nonzero(blocker_counts == 0) >= goal:
            return True
        free_without = (blocker_counts == rows).astype(np.float32)
        score = free_without.sum(axis=1)[:, None] - free_without @ blocking.T + noise
        score[:, tabu_until > step] = -1
        score[tabu_until[chosen] > step] = -1
        score[:, chosen] = -2
        leaving, entering = divmod(int(score.argmax()), len(blocking))
        tabu_until[chosen[leaving]] = step + 4 + step % 7
        tabu_until[entering] = step + 1 + min(len(chosen) // 3, step % 4)
        chosen[leaving] = entering
    return False
