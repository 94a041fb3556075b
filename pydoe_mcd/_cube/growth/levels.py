"""Categorical columns with given level counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

_CLEARANCE = 1e-6  # runs; errors of rounding then change no count that is whole


def added_counts(old: Ints, shares: Floats, runs: int, rng: "Rng | None") -> Ints:
    """Give each new run to the level that is furthest below its share of the whole.

    With no old runs this is the method of largest remainders. `rng` breaks ties.
    """
    lack = np.round(shares * (old.sum() + runs) - old, 9)
    low, high = 0, int(lack.max()) + 1  # fill up to a whole number short of the shares
    while low < high:
        middle = (low + high) // 2
        fits = np.floor(lack - middle).clip(0).sum() <= runs
        low, high = (low, middle) if fits else (middle + 1, high)
    counts = np.floor(lack - low).clip(0).astype(np.int64)
    ties = np.arange(len(lack)) if rng is None else rng.random(len(lack))
    counts[np.lexsort([ties, np.round(counts - lack, 9)])[: runs - counts.sum()]] += 1
    return counts


def topped_up(old: NDArray[Any], shares: NDArray[Any], runs: int) -> Floats:
    """Share out fractions of runs, which raise the scarcest levels to one multiple of a share."""
    fullness = np.divide(old, shares, out=np.full(len(old), np.inf), where=shares > 0)
    order = np.argsort(fullness)[: np.count_nonzero(shares > 0)]
    reachable = (np.cumsum(old[order]) + runs) / np.cumsum(shares[order])
    return (reachable.min() * shares - old).clip(0)


def rounded_at_random(due: Floats, rng: Rng) -> Ints:
    """Round counts with a whole sum. Each is right on average, and so is their running total."""
    totals = np.floor(np.cumsum(due) + rng.uniform(_CLEARANCE, 1 - _CLEARANCE))
    return np.diff(totals, prepend=0).astype(np.int64)


def counts_along(old: Ints, shares: Floats, runs: int) -> Ints:
    """Do as `added_counts` for values in order, with a running total within one of its share.

    That is what makes such a column Latin. It decides which values round up.
    """
    counts = added_counts(old, shares, runs, None)
    lack = np.round(shares * (old.sum() + runs) - old - counts, 9)
    is_rounded_up = (lack < np.floor(lack.max())) & (counts > 0)
    counts, lack, spare = counts - is_rounded_up, lack + is_rounded_up, int(is_rounded_up.sum())
    is_open = is_rounded_up | (lack > np.floor(lack.max()))
    behind, opened = np.round(np.cumsum(lack), 6).clip(0, spare), np.cumsum(is_open)
    behind[-1] = spare
    least = np.maximum.accumulate((np.floor(behind) - opened)[::-1])[::-1] + opened
    most = np.minimum.accumulate(np.ceil(behind)[::-1])[::-1]
    wanted, given = np.maximum(np.minimum(np.round(behind), most), least), 0
    for index in np.flatnonzero(is_open):
        if given < min(wanted[index], spare):
            counts[index] += 1
            given += 1
    return counts


def interleaved(groups: Ints, rng: Rng) -> Ints:
    """Return an order of the runs in which those of every group are evenly spaced."""
    sizes, shuffled = np.bincount(groups), rng.permutation(len(groups))
    grouped = shuffled[np.argsort(groups[shuffled], kind="stable")]
    own = groups[grouped]
    number = np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[own]
    return grouped[np.argsort((number + rng.random(len(sizes))[own]) / sizes[own], kind="stable")]


def array_with(counts: dict[int, Ints], array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Fill these columns of a copy of `array`, dealing each out over the combinations so far."""
    array, done = array.copy(), [j for j in range(len(levels)) if j not in counts]
    groups = combination_numbers(array[:, done], tuple(levels[j] for j in done))
    for j, own in counts.items():
        column = np.repeat(np.arange(len(own)), own)
        rows = np.lexsort([rng.random(len(array)), groups])
        array[rows, j] = column[interleaved(column, rng)]
        groups = combination_numbers(np.column_stack([groups, array[:, j]]), (len(array), len(own)))
    return array


def dealt_array(counts: Sequence[Ints], runs: int, rng: Rng) -> Ints:
    """Return a categorical array in which each column's levels have these counts."""
    empty = np.zeros((runs, len(counts)), np.int64)
    return array_with(dict(enumerate(counts)), empty, tuple(map(len, counts)), rng)


def stratified_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks in which each combination's runs are evenly spaced."""
    ranks, groups = np.empty((n, len(array)), np.int32), combination_numbers(array, levels)
    for column in ranks:
        column[interleaved(groups, rng)] = np.arange(len(array))
    return ranks
