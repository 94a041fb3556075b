"""Tabu search for projective points that leave more room than the theorems' points do.

Each step is one matrix product. That is quick in NumPy, so the paper's sizes never wait for numba.
"""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.geometry import arc, point_count, points, torus
from pydoe_mcd._support.types import Ints, Rng

_LARGEST_TABLE = 2**20  # entries in the table of which point blocks which
_WORK = 2**29  # table entries read in one search
_STEPS_PER_START = 60


def search_points(field: Field, p: int, count: int, unblocked: int) -> Ints | None:
    """Find `count` spanning points such that `unblocked` points are orthogonal to none of them.

    A change of basis turns any spanning set into one with the unit vectors, so those stay fixed.
    """
    s, extra = field.order, count - p
    table_size = point_count(s, p) * (s - 1) ** (p - 1)
    if p < 3 or extra == 0 or table_size > _LARGEST_TABLE:
        return None
    candidates, targets = points(s, p), torus(s, p)
    candidates = candidates[np.count_nonzero(candidates, axis=1) > 1]
    blocks = (field.dot(candidates, targets) == 0).astype(np.float32)
    rng = np.random.default_rng(0)
    steps = min(4 * s**3, _WORK // (table_size * extra), 2400)
    on_arc = (field.dot(arc(field, p)[p:count], targets) == 0).astype(np.float32)
    start = [int(np.abs(blocks - row).sum(axis=1).argmin()) for row in on_arc]
    for _ in range(1 + steps // _STEPS_PER_START):
        chosen = _fill_greedily(blocks, list(dict.fromkeys(start)), extra, rng)
        if _improve(blocks, chosen, unblocked, min(steps, _STEPS_PER_START), rng):
            return np.concatenate([np.eye(p, dtype=np.int64), candidates[chosen]])
        start = list(rng.integers(len(blocks), size=rng.integers(1, extra + 1)))
    return None


def _fill_greedily(blocks: Ints, chosen: list[int], size: int, rng: Rng) -> Ints:
    while len(chosen) < size:
        lost = blocks @ (blocks[chosen].sum(axis=0) == 0) + rng.random(len(blocks))
        lost[chosen] = np.inf
        chosen.append(int(lost.argmin()))
    return np.array(chosen)


def _improve(blocks: Ints, chosen: Ints, goal: int, steps: int, rng: Rng) -> bool:
    """Exchange one point at a time, in place, and tell whether `goal` targets came free."""
    banned_until = np.zeros(len(blocks), np.int64)
    noise = rng.random((len(chosen), len(blocks))) / 2
    for step in range(steps + 1):
        rows = blocks[chosen]
        cover = rows.sum(axis=0)
        if np.count_nonzero(cover == 0) >= goal:
            return True
        free_without = (cover == rows).astype(np.float32)
        score = free_without.sum(axis=1)[:, None] - free_without @ blocks.T + noise
        score[:, banned_until > step] = -1
        score[banned_until[chosen] > step] = -1
        score[:, chosen] = -2
        leaving, entering = divmod(int(score.argmax()), len(blocks))
        banned_until[chosen[leaving]] = step + 4 + step % 7
        banned_until[entering] = step + 1 + min(len(chosen) // 3, step % 4)
        chosen[leaving] = entering
    return False
