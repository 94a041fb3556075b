"""Random relabellings that keep every guarantee of a design."""

from functools import lru_cache
from itertools import permutations, product

import numpy as np

from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import stable_order
from pydoe_mcd._support.types import Ints, Levels, Rng

_ROWS_AT_ONCE = 4096
_MAX_TABLED_BASE = 6  # up to this base, permutations are drawn from a table of them all
# Per base, the digits that one draw permutes. The tables hold 128 and 1,296 nested permutations.
_TABLED_DIGITS = {2: 3, 3: 2}


@lru_cache(maxsize=16)
def _nested_permutations(base: int, digits: int) -> Ints:
    """Return every nested permutation of `range(base**digits)`, one per row.

    A nested permutation permutes each digit in a way that depends on the digits before it.
    """
    leading = list(permutations(range(base)))
    if digits == 1:
        return np.array(leading, np.int32)
    rest = _nested_permutations(base, digits - 1)
    tails = rest[np.array(list(product(range(len(rest)), repeat=base)))]
    heads = np.array(leading, np.int32)[:, None, :, None] * rest.shape[1]
    return np.asarray(heads + tails).reshape(-1, base**digits)


def random_permutations(count: int, base: int, rng: Rng, digits: int = 1) -> Ints:
    """Return `count` independent permutations of `range(base**digits)`, nested, one per row."""
    if base <= _MAX_TABLED_BASE:
        table = _nested_permutations(base, digits)
        return table.take(rng.integers(len(table), size=count), axis=0)
    rows = np.tile(np.arange(base, dtype=np.int32), (count, 1))
    return rng.permuted(rows, axis=1, out=rows)


def scramble_digits(ranks: Ints, base: int, digits: int, rng: Rng) -> None:
    """Permute the last `digits` digits of each rank in place, each given the digits before it.

    This is Owen's nested scrambling. Over all digits it makes every run uniform on the cube, and
    it maps bins to bins and strata to strata.
    """
    per_draw = _TABLED_DIGITS.get(base, 1)
    for column in ranks:
        image = np.arange(len(column) // base**digits, dtype=np.int32)
        for step in [1] * (digits % per_draw) + [per_draw] * (digits // per_draw):
            finer = random_permutations(len(image), base, rng, step)
            finer += image[:, None] * base**step
            image = finer.ravel()
        column[:] = image.take(column, mode="wrap")


def shuffle_bins(ranks: Ints, s: int, strata: int, rng: Rng) -> None:
    """Shuffle, in place, the bins of `s` ranks within each stratum, and the ranks of each bin."""
    bins = np.arange(ranks.shape[1] // s, dtype=np.int32).reshape(strata, -1)
    for column in ranks:
        image = random_permutations(bins.size, s, rng) + s * rng.permuted(bins, axis=1).reshape(
            -1, 1
        )
        column[:] = image.take(column)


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
