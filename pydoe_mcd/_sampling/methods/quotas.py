"""How many new runs each combination of levels gets, so that the whole study has its shares."""

import numpy as np

from pydoe_mcd._cube.growth.levels import rounded_at_random, topped_up
from pydoe_mcd._support.types import Floats, Ints, Rng

_FITTING_ROUNDS, _MIN_DUE = 40, 1e-3  # the second is a share of a combination's even part
_MAX_REPAIRS, _TIE_BREAK = 400, 0.5  # the second is in runs


def combination_counts(levels: Ints, shares: Floats, old: Floats, count: int, rng: Rng) -> Ints:
    """`levels` has a row per combination, and `old` the number of old runs that each has."""
    numbered = levels + np.cumsum([0, *levels.max(axis=0) + 1])[:-1]
    due = _fitted(levels, shares, old, count) if old.any() else shares * count
    return _repaired(rounded_at_random(due, rng), due, numbered, rng)


def _fitted(levels: Ints, shares: Floats, old: Floats, count: int) -> Floats:
    """Make up for what the old runs lack of each level, and then of each combination."""
    due = topped_up(old, shares, count) + _MIN_DUE * count * shares
    by_level = [topped_up(np.bincount(of, old), np.bincount(of, shares), count) for of in levels.T]
    for _ in range(_FITTING_ROUNDS):
        for column, wanted in zip(levels.T, by_level, strict=True):
            due *= (wanted.clip(1e-12) / np.bincount(column, due).clip(1e-300))[column]
    return due * count / due.sum()


def _repaired(counts: Ints, due: Floats, numbered: Ints, rng: Rng) -> Ints:
    """Round other combinations up, until every level is less than one run from its due."""
    factors = numbered.shape[1]
    lacks = np.bincount(numbered.ravel(), np.repeat(due - counts, factors))
    best, least_miss = counts.copy(), np.inf
    for _ in range(_MAX_REPAIRS):
        if (miss := np.abs(lacks).max(initial=0)) < least_miss:
            best, least_miss = counts.copy(), miss
        if miss < 1 - 1e-4:
            break
        for change in (1, -1):
            needs = change * lacks[numbered].sum(axis=1) + _TIE_BREAK * rng.random(len(due))
            may_change = (change * (due - counts) > -1e-9) & (due > 0) & (counts + change >= 0)
            chosen = np.where(may_change, needs, -np.inf).argmax()
            counts[chosen] += change
            lacks[numbered[chosen]] -= change
    return best
