"""Columns in which every combination of levels holds a folded lattice.

A column is built in two steps. First its ranks are dealt to the combinations, so that each gets an
evenly spaced set. Then the runs of a combination take those ranks in the order of one coordinate
of a lattice. The lattice is shifted at random and folded by the tent map, which makes it as good
for a smooth response as for a periodic one (Hickernell, 2002).

Dealing whole blocks of an array in coupled order keeps the columns coupled.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays.replicates import Replicates
from .._design import interaction_weight
from .._orderings.bins import inverse, random_keys, rising_order, whole_blocks
from .._orderings.source import OrderingSource
from .._types import Bools, Ints, Levels, Rng
from .generators import interlocking_shifts, lattice_column, lattice_generator


def lattice_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks for any array."""
    groups = Replicates.of(array, levels)
    dealt = (groups.group[_evenly_spaced(groups, rng)[0]] for _ in range(n))
    return _in_lattice_order(dealt, groups, array, levels, n, rng)


def coupled_lattice_ranks(source: OrderingSource, n: int, rng: Rng) -> Ints:
    """Return `n` coupled columns of ranks for an array in coupled order."""
    block_keys = whole_blocks(source.numbers, source.block) @ random_keys(source.block)
    equal_blocks = Replicates.numbered(np.unique(block_keys, return_inverse=True)[1])

    def deal() -> Ints:
        combinations = source.relabelled_combinations(rng).copy()
        blocks = whole_blocks(combinations, source.block)
        order, is_mirrored = _evenly_spaced(equal_blocks, rng)
        blocks[:] = np.where(is_mirrored[:, None], blocks[order, ::-1], blocks[order])
        return combinations

    groups = Replicates.numbered(source.numbers)
    dealt = (deal() for _ in range(n))
    return _in_lattice_order(dealt, groups, source.array, source.levels, n, rng)


def rearranged_ranks(ranks: Ints, array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Let the runs of each combination trade the ranks that they have."""
    groups = Replicates.of(array, levels)
    dealt = (groups.group[inverse(column)] for column in ranks)
    return _in_lattice_order(dealt, groups, array, levels, len(ranks), rng)


def _evenly_spaced(groups: Replicates, rng: Rng) -> tuple[Ints, Bools]:
    """Order all members so that a group of `k` has one in each `k`-th. Mark the mirrored ones.

    A group's offset in its strata is mirrored in every second one, so that its mean is central.
    Groups of one size share out the offsets evenly, and so fill a grid together.
    """
    offsets = np.empty(len(groups.sizes))
    for _, alike in groups.by_size():
        offsets[alike] = (rng.permutation(len(alike)) + 0.5) / len(alike)
    strata = groups.numbers()
    is_mirrored = (strata & 1).astype(bool)
    places = groups.per_run(offsets)
    np.subtract(1, places, out=places, where=is_mirrored)
    places += strata
    places /= groups.per_run(groups.sizes)
    order = rising_order(places)
    return groups.runs[order], is_mirrored[order]


def _in_lattice_order(
    dealt: Iterator[Ints], groups: Replicates, array: Ints, levels: Levels, n: int, rng: Rng
) -> Ints:
    """Return the ranks of the runs. `dealt` has, per column, the group that holds each rank."""
    weight, size_classes = interaction_weight(n, levels), groups.by_size()
    lattices = []
    for size, alike in size_classes:
        generator = lattice_generator(size, n, weight, min(1, 2 / len(size_classes)))
        combinations = array[groups.runs[groups.starts[alike]]]
        shifts = interlocking_shifts(generator, size, combinations, levels, weight, rng)
        lattices.append((size, groups.starts[alike, None], generator, shifts))
    ranks = np.empty((n, len(array)), np.int32)
    for column, holders in enumerate(dealt):
        by_group = np.argsort(holders, kind="stable").astype(np.int32)
        for size, starts, generator, shifts in lattices:
            places = lattice_column(generator[column], size) + shifts[column, :, None]
            strata = _folded(size)[places]
            ranks[column, groups.runs[starts + np.arange(size)]] = by_group[starts + strata]
    return ranks


def _folded(size: int) -> Ints:
    """Return the tent map, up the even numbers and down the odd ones, for two turns."""
    numbers = np.arange(size, dtype=np.int32)
    return np.tile(np.concatenate([numbers[::2], numbers[1::2][::-1]]), 2)
