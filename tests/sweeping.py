"""Random requests of every size, through every front, each checked from the definitions.

The checks here are the quick forms of those in `definitions`, which take too long at these sizes.
"""

import warnings
from itertools import combinations
from math import lcm, prod

import numpy as np

import pydoe_mcd as doe

MAX_RUNS = 200_000
ANNEALED_RUNS = 300  # larger requests that would be annealed get two sweeps, to save time


def cells(continuous):
    return np.floor(continuous * len(continuous)).astype(np.int64)


def assert_latin(continuous):
    assert (np.arange(len(continuous)) == np.sort(cells(continuous), axis=0).T).all()


def level_spread(array, levels):
    counts = (
        np.bincount(factor_levels, minlength=s)
        for factor_levels, s in zip(array.T, levels, strict=True)
    )
    return max(map(np.ptp, counts), default=0)


def pair_spread(array, levels):
    pairs = (
        np.bincount(array[:, a] * levels[b] + array[:, b], minlength=levels[a] * levels[b])
        for a, b in combinations(range(len(levels)), 2)
    )
    return max(map(np.ptp, pairs), default=0)


def assert_coupled(design, levels):
    """No bin repeats a level, and no two columns have the same bins."""
    array, ranks = design[0], cells(design[1])
    for factor_levels, s in zip(array.T, levels, strict=True):
        assert all(np.bincount(column // s * s + factor_levels).max() == 1 for column in ranks.T)
    for s in {s for s in levels if 1 < s < len(ranks)}:
        first_mates = set()
        for column in ranks.T:
            first = np.full(len(ranks) // s + 1, len(ranks))
            np.minimum.at(first, column // s, np.arange(len(ranks)))
            first_mates.add(first[column // s].tobytes())
        assert len(first_mates) == ranks.shape[1]


def assert_sound(design, n, levels, runs, *, is_exact):
    assert (design[0].shape, design[1].shape) == ((runs, len(levels)), (runs, n))
    assert_latin(design[1])
    assert level_spread(design[0], levels) <= (0 if is_exact else 1)
    assert pair_spread(design[0], levels) <= (0 if is_exact else 3)
    if is_exact:
        assert_coupled(design, levels)


def said(work):
    """Return the result, and whether a warning said that it is not exact."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", doe.DesignWarning)
        result = work()
    return result, any("not exact" in str(warning.message) for warning in caught)


class Request:
    def __init__(self, seed):
        self.seed, self.rng = seed, (rng := np.random.default_rng(seed))
        self.n = int(rng.integers(1, 11))
        self.levels = rng.choice([2, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7], rng.integers(1, 7)).tolist()
        self.runs = int(np.exp(rng.uniform(np.log(3), np.log(MAX_RUNS))))
        unit = lcm(*self.levels, *(a * b for a, b in combinations(self.levels, 2)))
        step = [1, 10 ** int(np.log10(self.runs)), unit, prod(self.levels)][rng.integers(4)]
        self.runs = self.runs // step * step or self.runs
        others = ["center", "maxpro", "maximin", "correlation"] * (self.runs <= 2000)
        self.criterion = rng.choice([None, "uniform"] * 3 + others)
        is_slow = ANNEALED_RUNS < self.runs <= 10_000
        self.iterations = 2 if is_slow or self.criterion != "uniform" else None
        if self.criterion == "uniform" and 2000 < self.runs <= 10_000:
            self.runs, self.iterations = self.runs * 5, None  # even two sweeps take seconds
        self.front = FRONTS[seed % len(FRONTS)]

    @property
    def effort(self):
        return {"criterion": self.criterion, "iterations": self.iterations, "seed": self.seed}

    def __repr__(self):
        return f"{self.front.__name__}({self.n}, {self.levels}, {self.runs}, {self.effort})"


def through_mcd(r):
    design, is_inexact = said(lambda: doe.mcd(r.n, r.levels, r.runs, strict=False, **r.effort))
    assert_sound(design, r.n, r.levels, r.runs, is_exact=not is_inexact)


def through_strict_mcd(r):
    size = prod(r.levels)
    runs = (r.runs // size + 8) * size if size < r.runs else doe.run_sizes(r.n, r.levels, 1)[0]
    effort = r.effort if runs <= 2000 or (runs > 10_000 and r.runs > 2000) else {"seed": r.seed}
    design, _ = said(lambda: doe.mcd(r.n, r.levels, runs, **effort))
    assert_sound(design, r.n, r.levels, runs, is_exact=True)


def through_couple(r):
    table = said(lambda: doe.mcd(0, r.levels, r.runs, strict=False, seed=r.seed))[0].categorical
    design, is_inexact = said(lambda: doe.couple(table, r.n, strict=False, **r.effort))
    assert_latin(design.continuous)
    if r.runs >= max(r.levels):
        assert np.array_equal(design.categorical, table)
        if not is_inexact:
            assert_coupled(design, r.levels)


def through_augment(r):
    runs = r.runs // 2 if r.runs > 10_002 else min(r.runs // 2, 500)
    old = said(lambda: doe.mcd(r.n, r.levels, runs, strict=False, seed=r.seed))[0]
    new = doe.augment(old, runs, 2, levels=r.levels, seed=r.seed)
    array, continuous = map(np.vstack, zip(old, new, strict=True))
    assert_latin(continuous)
    assert level_spread(array, r.levels) <= 1


def through_oa_lhd(r):
    s = int(r.rng.choice([2, 3, 4, 5, 7]))
    unit = next(s**u for u in range(2, 9) if (s**u - 1) // (s - 1) >= r.n)
    runs = max(r.runs // unit, 1) * unit
    effort = r.effort if runs <= 2000 or runs > 10_000 else {"seed": r.seed}
    array, hypercube = doe.oa_lhd(r.n, runs, levels=s, **effort)
    assert_latin(hypercube)
    assert np.array_equal(np.floor(hypercube * s), array)
    assert pair_spread(array, [s] * r.n) == level_spread(array, [s] * r.n) == 0


def through_engine(r):
    criterion = r.criterion if r.runs <= ANNEALED_RUNS or r.runs > 10_000 else None
    engine = doe.MarginallyCoupled(r.n, r.levels, optimization=criterion, strict=False, rng=r.seed)
    design, is_inexact = said(lambda: engine.random_design(r.runs))
    assert_sound(design, r.n, r.levels, r.runs, is_exact=not is_inexact)


def through_space(r):
    weights = [r.rng.integers(1, 5, s) if r.rng.random() < 0.2 else np.ones(s) for s in r.levels]
    factors = {f"c{j}": doe.Choice(range(len(w)), weights=w) for j, w in enumerate(weights)}
    factors |= {f"x{j}": (0, 1) for j in range(r.n)} | {"k": doe.Integer(0, 4)}
    frame, _ = said(lambda: doe.Space(factors).sample(r.runs, **r.effort))
    assert_latin(frame.filter(like="x").to_numpy())
    for name, due in [("k", np.ones(5)), *zip(factors, weights, strict=False)]:
        counts = np.bincount(frame[name], minlength=len(due))
        assert np.abs(counts - r.runs * due / due.sum()).max() < 1


FRONTS = [
    through_mcd,
    through_strict_mcd,
    through_couple,
    through_space,
    through_mcd,
    through_augment,
    through_oa_lhd,
    through_engine,
]
