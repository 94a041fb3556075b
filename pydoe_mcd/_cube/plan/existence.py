"""Necessary conditions for an exact design.

An obstacle is the reason, in words, why no exact design exists. None means that no proof is known.
"""

from functools import lru_cache
from math import lcm

import numpy as np

from pydoe_mcd._cube.arrays.balance import uneven_pair
from pydoe_mcd._support.arguments import SIZE_LIMIT
from pydoe_mcd._support.types import Ints, Levels

_MAX_COMPARED_ROWS = 2048  # in a longer table, only the first rows are compared with all others


@lru_cache(maxsize=64)
def _pair_multiple(levels: Levels) -> int:
    """Return the least common multiple of the level counts and their pairwise products."""
    count_lcm = pair_lcm = 1
    for count in levels:
        pair_lcm, count_lcm = lcm(pair_lcm, count_lcm * count), lcm(count_lcm, count)
        if pair_lcm > SIZE_LIMIT:  # no size is a multiple of this, so the rest cannot matter
            break
    return pair_lcm


def size_unit(n: int, levels: Levels) -> int:
    """Return a number that divides every exact size."""
    return lcm(_pair_multiple(levels), 8 if n and levels.count(2) > 2 else 1)


@lru_cache(maxsize=64)
def fewest_runs(n: int, levels: Levels) -> int:
    """Return a lower bound on exact sizes, from Rao's count of degrees of freedom."""
    coupling_bounds = (_runs_for_bins(levels, s) for s in set(levels) if n)
    return max([1 + sum(levels) - len(levels), *coupling_bounds])


def _runs_for_bins(levels: Levels, s: int) -> int:
    """Return the fewest runs that can couple the factors whose level counts divide `s`.

    Those factors must be orthogonal to the N / s bins as well. For m factors of s levels, that is m
    <= N / s.
    """
    degrees_of_freedom = sum(count - 1 for count in levels if s % count == 0)
    return -(-degrees_of_freedom * s // (s - 1))


def size_obstacle(n: int, levels: Levels, runs: int) -> str | None:
    """Say why no exact design has this many runs, if that is proven. `levels` must not hold 1."""
    if runs % (multiple := _pair_multiple(levels)):
        subject = (
            "an even share of each level needs" if len(levels) == 1 else "the pairs of factors need"
        )
        return f"{subject} a multiple of {multiple} runs"
    if runs < (fewest := fewest_runs(n, levels)):
        purpose = "coupling" if fewest > fewest_runs(0, levels) else "an orthogonal array for"
        return f"{purpose} so many categorical factors needs at least {fewest} runs"
    if runs % size_unit(n, levels):
        return "coupling three two-level factors needs a multiple of 8 runs"
    return None


def table_obstacle(array: Ints, levels: Levels, names: list[str]) -> str | None:
    """Say why no ordering of the user's table is coupled, if that is proven."""
    runs = len(array)
    for name, column, s in zip(names, array.T, levels, strict=True):
        tally = np.bincount(column)
        if np.ptp(tally) > 1:
            return (
                f"the levels of column {name} appear from {tally.min()} to {tally.max()} times, "
                f"but each of its bins of {s} runs must hold every level once"
            )
    for s in sorted({s for s in levels if levels.count(s) > 1 and runs % s == 0}):
        s_level_columns = array[:, np.array(levels) == s]
        count = s_level_columns.shape[1]
        if count > runs // s and uneven_pair(s_level_columns, (s,) * count) is None:
            return (
                f"{runs} runs can couple at most {runs // s} orthogonal factors of {s} levels "
                f"(m <= N / s), and the table has {count}"
            )
        for row in range(min(runs, _MAX_COMPARED_ROWS**2 // runs)):
            if not (s_level_columns != s_level_columns[row]).all(axis=1).any():
                return (
                    f"row {row} shares a level of some {s}-level factor with every other row, so "
                    "no run can join it in a bin"
                )
    return None
