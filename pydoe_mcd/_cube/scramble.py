"""Random relabellings that keep every guarantee of a design."""

from functools import lru_cache
from itertools import permutations

import numpy as np

from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import stable_order
from pydoe_mcd._support.types import Ints, Levels, Rng

_ROWS_AT_ONCE = 4096
_MAX_TABLED_BASE = 6  # up to this base, permutations are drawn from a table of them all


@lru_cache(maxsize=_MAX_TABLED_BASE)
def _all_permutations(base: int) -> Ints:
    return np.array(list(permutations(range(base))), np.int32)


def random_permutations(count: int, base: int, rng: Rng) -> Ints:
    """Return `count` independent permutations of `range(base)`, one per row."""
    if base <= _MAX_TABLED_BASE:
        table = _all_permutations(base)
        return table.take(rng.integers(len(table), size=count), axis=0)
    rows = np.tile(np.arange(base, dtype=np.int32), (count, 1))
    return rng.permuted(rows, axis=1, out=rows)


def shuffle_within_bins(ranks: Ints, s: int, rng: Rng) -> None:
    """Shuffle, in place, each `s` consecutive ranks of each column."""
    firsts = np.arange(0, ranks.shape[1], s, dtype=np.int32)[:, None]
    for column in ranks:
        column[:] = (firsts + random_permutations(len(firsts), s, rng)).take(column)


def shuffle_bins(ranks: Ints, s: int, strata: int, rng: Rng) -> None:
    """Shuffle, in place, the bins of `s` ranks within each stratum of each column."""
    bins = np.arange(ranks.shape[1] // s, dtype=np.int32).reshape(strata, -1)
    for column in ranks:
        column[:] = rng.permuted(bins, axis=1).take(column // s) * s + column % s


def rank_within_levels(array: Ints, rng: Rng) -> Ints:
    """Replace the levels of each column by ranks, at random inside a level (Tang, 1993)."""
    runs, columns = array.shape
    ranks = np.empty((columns, runs), np.int32)
    for column, levels in zip(ranks, array.T, strict=True):
        shuffled = rng.permutation(runs)
        by_level = shuffled[stable_order(levels[shuffled])]
        column[by_level] = np.arange(runs)
    return ranks


def relabel(array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Return the array with each column's levels relabelled at random.

    With fewer runs than levels, the top level is always among those used, since `Design.to_unit`
    reads the level count from it.
    """
    runs = len(array)
    columns = np.empty((len(levels), runs), np.min_scalar_type(max(levels, default=0)))
    for column, old_levels, count in zip(columns, array.T, levels, strict=True):
        if count <= runs:
            new_levels = rng.permutation(count)
        else:
            new_levels = rng.permutation(
                np.append(rng.choice(count - 1, runs - 1, False), count - 1)
            )
        column[:] = new_levels.astype(columns.dtype).take(old_levels)
    return columns.T


def scrambled(layout: Layout, levels: Levels, rng: Rng) -> Layout:
    """Give a drawn plan random labels and a random order of rows.

    This also puts back the single-level factors, which plans omit.
    """
    varies = np.array(levels, int) > 1
    counts = tuple(count for count in levels if count > 1)
    array = relabel(layout.categorical, counts, rng)
    if not varies.all():
        relabelled = array
        array = np.zeros((len(array), len(levels)), array.dtype)
        array[:, varies] = relabelled
    return rows_shuffled(Layout(array, layout.ranks), rng)


def rows_shuffled(layout: Layout, rng: Rng) -> Layout:
    order = rng.permutation(len(layout.categorical))
    return Layout(rows_moved(layout.categorical, order), rows_moved(layout.ranks.T, order).T)


def rows_moved(table: Ints, order: Ints) -> Ints:
    """Return the table with each row `i` moved to `order[i]`.

    Moving whole rows misses the cache once per run, and not once per value.
    """
    moved = np.empty(table.shape, table.dtype)
    if table.size:
        row = np.dtype((np.void, table.shape[1] * table.itemsize))
        for start in range(0, len(order), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            moved.view(row)[order[part], 0] = np.ascontiguousarray(table[part]).view(row)[:, 0]
    return moved
