"""How many new runs each combination of levels gets, so that the whole study has its shares."""

import numpy as np

from pydoe_mcd._cube.growth.levels import rounded_at_random, water_filled
from pydoe_mcd._support.margins import level_margin, proportional_fit
from pydoe_mcd._support.types import Floats, Ints, Rng

_FITTING_ROUNDS = 40
_MIN_DUE_SHARE = 1e-3  # of a combination's proportional runs, so that fitting can scale it up
_MAX_REPAIRS = 400
_TIE_BREAK_RUNS = 0.5  # the noise in choosing which combination to repair
_MISS_MARGIN = 1e-4  # in runs: a miss so near to a whole run counts as one


def combination_counts(levels: Ints, shares: Floats, old: Floats, count: int, rng: Rng) -> Ints:
    """Share out `count` new runs among combinations of levels.

    `levels` has a row per combination, and `old` the number of old runs that each has.
    """
    numbered = levels + np.cumsum([0, *levels.max(axis=0) + 1])[:-1]
    due = _fitted(levels, shares, old, count) if old.any() else shares * count
    return _repaired(rounded_at_random(due, rng), due, numbered, rng)


def _fitted(levels: Ints, shares: Floats, old: Floats, count: int) -> Floats:
    """Return fractional counts that make up for what the old runs lack.

    Iterative proportional fitting puts the levels' totals before those of the combinations.
    """
    due = water_filled(old, shares, count) + _MIN_DUE_SHARE * count * shares
    margins = []
    for column in levels.T:
        wanted = water_filled(np.bincount(column, old), np.bincount(column, shares), count)
        margins.append(level_margin(column, wanted.clip(1e-12)))
    due = proportional_fit(due, margins, _FITTING_ROUNDS)
    return due * count / due.sum()


def _repaired(counts: Ints, due: Floats, numbered: Ints, rng: Rng) -> Ints:
    """Change which combinations are rounded up, until each level is within a run of its due.

    Failing that, return the closest counts seen. `numbered` has each combination's levels, numbered
    through all factors.
    """
    factors = numbered.shape[1]
    deficits = np.bincount(numbered.ravel(), np.repeat(due - counts, factors))
    best, best_miss = counts.copy(), np.inf
    for _ in range(_MAX_REPAIRS):
        if (miss := np.abs(deficits).max(initial=0)) < best_miss:
            best, best_miss = counts.copy(), miss
        if miss < 1 - _MISS_MARGIN:
            break
        for change in (1, -1):
            needs = change * deficits[numbered].sum(axis=1) + _TIE_BREAK_RUNS * rng.random(len(due))
            may_change = (change * (due - counts) > -1e-9) & (due > 0) & (counts + change >= 0)
            chosen = np.where(may_change, needs, -np.inf).argmax()
            counts[chosen] += change
            deficits[numbered[chosen]] -= change
    return best
