"""Columns in which every combination of levels holds a folded lattice.

A column is built in two steps. First its ranks are dealt to the combinations, so that each gets an
evenly spaced set. Then the runs of a combination take those ranks in the order of one coordinate
of a lattice. The lattice is folded by the tent map, which makes it as good for a smooth response as
for a periodic one (Hickernell, 2002).

If every column is dealt alike, the combinations of one size together form one lattice too. Dealing
whole blocks of an array in coupled order keeps the columns coupled.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from .._arrays.replicates import Replicates
from .._design import interaction_weight
from .._orderings.bins import inverse, random_keys, rising_order, whole_blocks
from .._orderings.source import OrderingSource
from .._types import Bools, Ints, Levels, Rng
from .generators import Lattice, copy_numbers, generator, strata

# What one, two and three lattices can serve. Beside levels, whose own pairs must be good too, a
# column counts twice. More lattices leave fewer gaps, and fewer integrate better.
_MOST_COLUMNS_BY_PARTS = (8, 20, 60)
_FEWEST_SPLIT_PER_COLUMN = 16  # runs of a combination, for it to be split among lattices


def lattice_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks for any array."""
    groups = Replicates.of(array, levels)
    dealt = _dealings(lambda: groups.group[_evenly_spaced(groups, rng)[0]], groups, n)
    return _mirrored(_in_lattice_order(dealt, groups, array, levels, n, rng), rng)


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
    dealt = _dealings(deal, groups, n)
    return _mirrored(_in_lattice_order(dealt, groups, source.array, source.levels, n, rng), rng)


def rearranged_ranks(ranks: Ints, array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Let the runs of each combination trade the ranks that they have."""
    groups = Replicates.of(array, levels)
    dealt = (_by_group(groups.group[inverse(column)]) for column in ranks)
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


def _by_group(holders: Ints) -> Ints:
    """Return the ranks of each group in turn, from the group that holds each rank."""
    return np.argsort(holders, kind="stable").astype(np.int32)


def _dealings(deal: Callable[[], Ints], groups: Replicates, n: int) -> Iterator[Ints]:
    """Deal every column alike, unless the groups outnumber their runs: that would leave stripes."""
    is_shared = len(groups.sizes) ** 2 <= len(groups.runs)
    ranks = _by_group(deal())
    for column in range(n):
        yield ranks if is_shared or not column else _by_group(deal())


def _in_lattice_order(
    dealt: Iterator[Ints], groups: Replicates, array: Ints, levels: Levels, n: int, rng: Rng
) -> Ints:
    """Return the ranks of the runs. `dealt` has, per column, the ranks of each group in turn."""
    first, weight = next(dealt), interaction_weight(n, levels)
    pieces = []
    for alike, taken in _parts(groups, array, levels, n):
        slots = groups.starts[alike, None] + taken  # in the list of the groups' runs, or ranks
        slots[copy_numbers(len(alike))] = slots[np.argsort(first[slots[:, 0]])]
        runs = groups.runs[slots]
        lattice = Lattice(len(taken), array[runs[:, 0]])
        # In a lattice's own order, the first points of two columns can lie on a line.
        numbers = rng.permuted(np.tile(np.arange(lattice.size), (lattice.copies, 1)), axis=1)
        components = rng.permutation(generator(lattice, n, weight, rng))
        pieces.append((lattice, components, numbers, slots, runs))
    ranks = np.empty((n, len(array)), np.int32)
    for column, by_group in enumerate(chain([first], dealt)):
        for lattice, components, numbers, slots, runs in pieces:
            places = strata(lattice, components[column], numbers)
            ranks[column, runs] = np.take_along_axis(by_group[slots], places, axis=1)
    return ranks


def _parts(groups: Replicates, array: Ints, levels: Levels, n: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield the groups that share each lattice, and which of its strata each gives to that one.

    Among many columns, any one lattice has pairs that lie on few lines. So each level is then made
    of several, which fill each other's gaps. Whole groups are best, as a larger lattice is better.
    """
    factors = sum(count > 1 for count in levels)
    parts = 1 + bisect_left(_MOST_COLUMNS_BY_PARTS, n * (2 if factors else 1))
    for size, alike in groups.by_size():
        every = np.arange(size)
        if factors > 1 or size < _FEWEST_SPLIT_PER_COLUMN * n:
            part_of = array[groups.runs[groups.starts[alike]]].sum(axis=1) % parts
            yield from ((alike[part_of == part], every) for part in np.unique(part_of))
        else:
            part_of = np.minimum(every % (2 * parts), ~every % (2 * parts))  # up, and down again
            yield from ((alike, every[part_of == part]) for part in range(parts))


def _mirrored(ranks: Ints, rng: Rng) -> Ints:
    """Reverse columns at random, or every lattice would have a point in the same corner."""
    for column in ranks:
        if rng.integers(2):
            np.subtract(len(column) - 1, column, out=column)
    return ranks
