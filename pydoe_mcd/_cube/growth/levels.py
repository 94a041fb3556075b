"""Share out runs among levels, and build categorical columns with the resulting counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

_CLEARANCE = 1e-6  # in runs, so that floating-point error changes no integer count


def added_counts(old: Ints, shares: Floats, runs: int, rng: "Rng | None") -> Ints:
    """Return each level's new runs, giving each run to the level furthest below its share.

    With no old runs this is the method of largest remainders. `rng` breaks ties.
    """
    deficit = np.round(shares * (old.sum() + runs) - old, 9)
    low, high = 0, int(deficit.max()) + 1  # bisect for the deficit that levels are left with
    while low < high:
        middle = (low + high) // 2
        fits = np.floor(deficit - middle).clip(0).sum() <= runs
        low, high = (low, middle) if fits else (middle + 1, high)
    counts = np.floor(deficit - low).clip(0).astype(np.int64)
    ties = np.arange(len(deficit)) if rng is None else rng.random(len(deficit))
    counts[np.lexsort([ties, np.round(counts - deficit, 9)])[: runs - counts.sum()]] += 1
    return counts


def water_filled(old: NDArray[Any], shares: NDArray[Any], runs: int) -> Floats:
    """Return each level's fractional number of new runs, which add up to `runs`.

    This is water-filling: the levels with the fewest old runs for their share are all raised to the
    same multiple of their share, and the others get nothing.
    """
    fullness = np.divide(old, shares, out=np.full(len(old), np.inf), where=shares > 0)
    order = np.argsort(fullness)[: np.count_nonzero(shares > 0)]
    reachable = (np.cumsum(old[order]) + runs) / np.cumsum(shares[order])
    return (reachable.min() * shares - old).clip(0)


def rounded_at_random(due: Floats, rng: Rng) -> Ints:
    """Round fractional counts that have an integer sum, by systematic sampling.

    Each count is right on average, and so is their running total.
    """
    totals = np.floor(np.cumsum(due) + rng.uniform(_CLEARANCE, 1 - _CLEARANCE))
    return np.diff(totals, prepend=0).astype(np.int64)


def latin_counts(old: Ints, shares: Floats, runs: int) -> Ints:
    """Return new runs per ordered value, keeping the running total within one of its share.

    That is what makes a discrete column Latin. The counts are those of `added_counts`, but for the
    choice of which values are rounded up.
    """
    counts = added_counts(old, shares, runs, None)
    deficit = np.round(shares * (old.sum() + runs) - old - counts, 9)
    is_rounded_up = (deficit < np.floor(deficit.max())) & (counts > 0)
    # Take back the runs that came from rounding up, and hand them out again in order.
    counts = counts - is_rounded_up
    deficit = deficit + is_rounded_up
    spare_runs = int(is_rounded_up.sum())
    may_round_up = is_rounded_up | (deficit > np.floor(deficit.max()))
    running_deficit = np.round(np.cumsum(deficit), 6).clip(0, spare_runs)
    running_candidates = np.cumsum(may_round_up)
    running_deficit[-1] = spare_runs
    # Bounds on the runs handed out up to each value, so that later values can stay on target too.
    min_total = (
        np.maximum.accumulate((np.floor(running_deficit) - running_candidates)[::-1])[::-1]
        + running_candidates
    )
    max_total = np.minimum.accumulate(np.ceil(running_deficit)[::-1])[::-1]
    wanted_total = np.maximum(np.minimum(np.round(running_deficit), max_total), min_total)
    total = 0
    for index in np.flatnonzero(may_round_up):
        if total < min(wanted_total[index], spare_runs):
            counts[index] += 1
            total += 1
    return counts


def interleaved(groups: Ints, rng: Rng) -> Ints:
    """Return an order of the runs in which those of every group are evenly spaced."""
    sizes = np.bincount(groups)
    shuffled = rng.permutation(len(groups))
    grouped = shuffled[np.argsort(groups[shuffled], kind="stable")]
    sorted_groups = groups[grouped]
    rank_in_group = np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[sorted_groups]
    return grouped[
        np.argsort(
            (rank_in_group + rng.random(len(sizes))[sorted_groups]) / sizes[sorted_groups],
            kind="stable",
        )
    ]


def refilled_array(counts: dict[int, Ints], array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Return a copy of `array` with column `j` refilled to have the level counts `counts[j]`.

    Each such column is dealt evenly over the combinations of the columns filled before it.
    """
    array = array.copy()
    filled = [j for j in range(len(levels)) if j not in counts]
    groups = combination_numbers(array[:, filled], tuple(levels[j] for j in filled))
    for j, level_counts in counts.items():
        column = np.repeat(np.arange(len(level_counts)), level_counts)
        rows = np.lexsort([rng.random(len(array)), groups])
        array[rows, j] = column[interleaved(column, rng)]
        groups = combination_numbers(
            np.column_stack([groups, array[:, j]]), (len(array), len(level_counts))
        )
    return array


def dealt_array(counts: Sequence[Ints], runs: int, rng: Rng) -> Ints:
    """Return a categorical array in which each column's levels have these counts."""
    empty = np.zeros((runs, len(counts)), np.int64)
    return refilled_array(dict(enumerate(counts)), empty, tuple(map(len, counts)), rng)


def stratified_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks in which each combination's runs are evenly spaced."""
    ranks = np.empty((n, len(array)), np.int32)
    groups = combination_numbers(array, levels)
    for column in ranks:
        column[interleaved(groups, rng)] = np.arange(len(array))
    return ranks
