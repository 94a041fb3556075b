"""Proofs that no exact design exists. Each returns the reason in words, or None."""

from functools import lru_cache
from math import lcm

import numpy as np

from pydoe_mcd._cube.arrays.balance import uneven_pair
from pydoe_mcd._support.arguments import SIZE_LIMIT
from pydoe_mcd._support.types import Ints, Levels

_COMPARED_ROWS = 2048


@lru_cache(maxsize=64)
def _pair_multiple(levels: Levels) -> int:
    """Return the least common multiple of the level counts and their pairwise products."""
    singles = pairs = 1
    for count in levels:
        pairs, singles = lcm(pairs, singles * count), lcm(singles, count)
        if pairs > SIZE_LIMIT:  # no size is a multiple of this, so the rest cannot matter
            break
    return pairs


def size_unit(n: int, levels: Levels) -> int:
    """Return a number that divides every exact size."""
    return lcm(_pair_multiple(levels), 8 if n and levels.count(2) > 2 else 1)


@lru_cache(maxsize=64)
def fewest_runs(n: int, levels: Levels) -> int:
    """Return a lower bound on exact sizes, from Rao's count of degrees of freedom."""
    crowding = (_runs_for_bins(levels, s) for s in set(levels) if n)
    return max([1 + sum(levels) - len(levels), *crowding])


def _runs_for_bins(levels: Levels, s: int) -> int:
    """Factors whose level counts divide `s` are orthogonal to the runs / s bins: m <= N / s."""
    freedom = sum(count - 1 for count in levels if s % count == 0)
    return -(-freedom * s // (s - 1))


def size_obstacle(n: int, levels: Levels, runs: int) -> str | None:
    """`levels` must not hold 1."""
    if runs % (multiple := _pair_multiple(levels)):
        who = (
            "an even share of each level needs" if len(levels) == 1 else "the pairs of factors need"
        )
        return f"{who} a multiple of {multiple} runs"
    if runs < (fewest := fewest_runs(n, levels)):
        kind = "coupling" if fewest > fewest_runs(0, levels) else "an orthogonal array for"
        return f"{kind} so many categorical factors needs at least {fewest} runs"
    if runs % size_unit(n, levels):
        return "coupling three two-level factors needs a multiple of 8 runs"
    return None


def table_obstacle(array: Ints, levels: Levels, names: list[str]) -> str | None:
    """Say why no ordering of the user's table is coupled."""
    runs = len(array)
    for name, column, s in zip(names, array.T, levels, strict=True):
        tally = np.bincount(column)
        if np.ptp(tally) > 1:
            return (
                f"the levels of column {name} appear from {tally.min()} to {tally.max()} times, "
                f"but each of its bins of {s} runs must hold every level once"
            )
    for s in sorted({s for s in levels if levels.count(s) > 1 and runs % s == 0}):
        alike = array[:, np.array(levels) == s]
        count = alike.shape[1]
        if count > runs // s and uneven_pair(alike, (s,) * count) is None:
            return (
                f"{runs} runs can couple at most {runs // s} orthogonal factors of {s} levels "
                f"(m <= N / s), and the table has {count}"
            )
        for row in range(min(runs, _COMPARED_ROWS**2 // runs)):
            if not (alike != alike[row]).all(axis=1).any():
                return (
                    f"row {row} shares a level of some {s}-level factor with every other row, so "
                    "no run can join it in a bin"
                )
    return None
