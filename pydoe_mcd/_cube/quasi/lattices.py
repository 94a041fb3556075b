"""Columns in which every combination of levels holds a folded lattice.

A lattice is folded by the tent map, which makes it as good for a smooth response as for a periodic
one (Hickernell, 2002). The runs of one combination, a *group*, hold a copy of a small lattice. The
copies of a family of groups *interlock*: together they form one large lattice.

A column is built in two steps. First its ranks are dealt out in evenly spaced sets. Then the points
take those ranks in the order of one coordinate. If the sets go to families, the copies interlock
exactly. An exact design must deal them to groups instead, in a coupled order. A point then keeps
its stratum, but may move within it, and the harm grows with the number of copies.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.bins import fast_argsort, random_keys, whole_blocks
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._support.design import Layout, interaction_weight
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Ints, Levels, Rng

from .families import families, is_split, parts_for
from .generators import Generators
from .inspection import soundest
from .products import decorrelated
from .shape import Lattice, starting_order
from .thresholds import has_fine_strata

# Lattices per level beyond the usual number, in each try. More raise the errors, so they come late.
_EXTRA_PARTS = (0, 0, 0, 0, 1, 3, 7)
_UNINSPECTED_RUNS = 10_000  # per combination: from here on, the first draw is taken


def lattice_ranks(array: Ints, levels: Levels, groups: Replicates, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks for any array, whose groups may be cut into pieces."""
    builder = _Builder(array, levels, groups, n, rng)
    if is_split(groups, array):  # only by group do a level's ranks stay even over all its lattices
        deal = partial(_evenly_dealt, groups, rng)
        ranks = builder.best_draw(partial(builder.dealt_to_groups, deal))
    else:
        ranks = builder.best_draw(builder.dealt_to_families)
    return decorrelated(_mirrored(ranks, rng), ())


def coupled_lattice_ranks(source: OrderingSource, n: int, rng: Rng) -> Ints:
    """Return `n` coupled columns of ranks for an array in coupled order."""
    block_keys = whole_blocks(source.replicates.group, source.block) @ random_keys(source.block)
    equal_blocks = Replicates.from_groups(np.unique(block_keys, return_inverse=True)[1])

    def deal() -> Ints:
        combinations = source.relabelled_combinations(rng).copy()
        blocks = whole_blocks(combinations, source.block)
        order, is_mirrored = _evenly_spaced(equal_blocks, rng)
        blocks[:] = np.where(is_mirrored[:, None], blocks[order, ::-1], blocks[order])
        return combinations

    builder = _Builder(source.array, source.levels, source.replicates, n, rng)
    ranks = builder.best_draw(partial(builder.dealt_to_groups, deal))
    return _mirrored(decorrelated(ranks, source.levels), rng)


def rearranged_ranks(ranks: Ints, array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Permute the ranks among the runs of each combination, so that those form a lattice."""
    groups = Replicates.from_array(array, levels)
    builder = _Builder(array, levels, groups, len(ranks), rng)
    dealt = (_ranks_by_holder(groups.group[inverse(column)]) for column in ranks)
    return builder.in_strata(builder.lattices(parts=1), dealt)


class _Copies(NamedTuple):
    """A lattice, its generator, and the groups that each hold a copy."""

    lattice: Lattice
    components: Ints
    slots: Ints  # a row per copy: its positions in the list of the groups' runs, or of their ranks
    runs: Ints
    indices: Ints  # of the runs' points within their copy

    def ranks(self, column: int) -> Ints:
        """Return the runs' ranks within this lattice."""
        return self.lattice.ranks(self.indices, int(self.components[column]))


class _Builder(NamedTuple):
    """Makes `n` columns of ranks for the groups of an array, with `parts` lattices per level."""

    array: Ints
    levels: Levels
    groups: Replicates
    n: int
    rng: Rng

    def best_draw(self, draw: Callable[[int], Ints]) -> Ints:
        """Return the best of some `draw(parts)`, with more parts if the usual ones all have faults.

        A small lattice has few components to choose from, so they may all leave gaps.
        """
        usual_parts = parts_for(self.n, has_levels=len(self.groups.sizes) > 1)
        if self.groups.sizes.min() >= _UNINSPECTED_RUNS:
            return draw(usual_parts)
        layouts = (Layout(self.array, draw(usual_parts + extra)) for extra in _EXTRA_PARTS)
        return soundest(layouts, _EXTRA_PARTS.count(0)).ranks

    def dealt_to_families(self, parts: int) -> Ints:
        lattices = self.lattices(parts)
        family_of_run = np.empty(len(self.array), np.int32)
        for number, copies in enumerate(lattices):
            family_of_run[copies.runs] = number
        holders = Replicates.from_groups(family_of_run)
        dealt = _ranks_by_holder(_evenly_dealt(holders, self.rng))
        ranks = np.empty((self.n, len(self.array)), np.int32)
        for copies, family_ranks in zip(lattices, np.split(dealt, holders.starts[1:]), strict=True):
            for column in range(self.n):
                ranks[column, copies.runs] = family_ranks[copies.ranks(column)]
        return ranks

    def dealt_to_groups(self, deal: Callable[[], Ints], parts: int) -> Ints:
        """`deal` returns the group that holds each rank.

        Columns that share a dealing lie on the diagonals of their strata's grid. That shows
        unless the grid is fine, so each column is otherwise dealt anew.
        """
        if not has_fine_strata(len(self.array), len(self.groups.sizes)):
            dealings = (_ranks_by_holder(deal()) for _ in range(self.n))
            return self.in_strata(self.lattices(parts), dealings)
        dealt = _ranks_by_holder(deal())
        return self.in_strata(self.lattices(parts, dealt), repeat(dealt, self.n))

    def in_strata(self, lattices: list[_Copies], dealings: Iterable[Ints]) -> Ints:
        """Give each run its group's rank in the stratum where its point lies.

        `dealings` has, per column, the ranks of each group in turn.
        """
        ranks = np.empty((self.n, len(self.array)), np.int32)
        for column, dealt in enumerate(dealings):
            for copies in lattices:
                strata = copies.ranks(column) // copies.lattice.copies
                ranks[column, copies.runs] = np.take_along_axis(dealt[copies.slots], strata, axis=1)
        return ranks

    def lattices(self, parts: int, shared_dealing: Ints | None = None) -> list[_Copies]:
        """Give each family a lattice, whose copies follow the dealing if all columns share one."""
        choose_generator = Generators(self.n, interaction_weight(self.n, self.levels), self.rng)
        lattices = []
        for family in families(self.groups, self.array, self.n, parts):
            slots = self.groups.starts[family.groups, None] + family.strata
            if shared_dealing is None:
                slots = self.rng.permutation(slots)
            else:
                slots[starting_order(len(slots))] = slots[np.argsort(shared_dealing[slots[:, 0]])]
            runs = self.groups.runs[slots]
            lattice = Lattice(slots.shape[1], self.array[runs[:, 0]])
            # In a lattice's own order, the first points of two columns can lie on a line.
            indices = self.rng.permuted(np.indices(slots.shape, np.int64)[1], axis=1)
            lattices.append(_Copies(lattice, choose_generator(lattice), slots, runs, indices))
        return lattices


def _evenly_dealt(groups: Replicates, rng: Rng) -> Ints:
    """Return the group that holds each rank."""
    return groups.group[_evenly_spaced(groups, rng)[0]]


def _evenly_spaced(groups: Replicates, rng: Rng) -> tuple[Ints, Bools]:
    """Order all members so that a group of `k` has one in each of `k` equal strata.

    A group's offset in its strata is mirrored in every second one, so that its mean is central.
    Groups of one size share out the offsets evenly, and so fill a grid together. The mask that is
    returned with the order tells which of its entries are mirrored.
    """
    offsets = np.empty(len(groups.sizes))
    for _, same_size in groups.by_size():
        offsets[same_size] = (rng.permutation(len(same_size)) + 0.5) / len(same_size)
    strata = groups.index_in_group()
    is_mirrored = (strata & 1).astype(bool)
    positions = groups.per_run(offsets)
    np.subtract(1, positions, out=positions, where=is_mirrored)
    positions += strata
    positions /= groups.per_run(groups.sizes)
    order = fast_argsort(positions)
    return groups.runs[order], is_mirrored[order]


def _ranks_by_holder(holders: Ints) -> Ints:
    """Return the ranks of each group in turn, from the group that holds each rank."""
    return np.argsort(holders, kind="stable").astype(np.int32)


def _mirrored(ranks: Ints, rng: Rng) -> Ints:
    """Reverse columns at random, or every lattice would have a point in the same corner."""
    for column in ranks:
        if rng.integers(2):
            np.subtract(len(column) - 1, column, out=column)
    return ranks
