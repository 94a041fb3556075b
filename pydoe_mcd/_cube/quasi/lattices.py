"""Columns in which every combination of levels holds a folded lattice.

A column is built in two steps. First its ranks are dealt to the combinations, so that each gets an
evenly spaced set. Then the runs of a combination take those ranks in the order of one coordinate
of a lattice. The lattice is folded by the tent map, which makes it as good for a smooth response as
for a periodic one (Hickernell, 2002).

If every column is dealt alike, the combinations of one size together form one lattice too: they
*interlock*. Dealing whole blocks of an array in coupled order keeps the columns coupled. Below, a
*group* is the runs of one combination.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.bins import fast_argsort, random_keys, whole_blocks
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._support.design import Layout, interaction_weight
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Ints, Levels, Rng

from .families import Family, families, parts_for
from .gaps import first_without_gaps
from .generators import Generators, Lattice, copy_numbers, point_strata
from .products import decorrelated
from .sobol import SOBOL_STEPS, sobol_points
from .thresholds import can_interlock

# Lattices per level beyond the usual number, in each try. More raise the errors, so they come late.
_EXTRA_PARTS = (0, 0, 0, 0, 1, 3, 7)
_MAX_SOBOL_SHIFTED_COLUMNS = 8  # with more, the shifts are random
_GAP_FREE_RUNS = 2000  # per combination: from here on, gaps are not looked for


def lattice_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks for any array."""
    groups = Replicates.from_array(array, levels)
    ranks = _without_gaps(partial(_evenly_dealt, groups, rng), groups, array, levels, n, rng)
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

    ranks = _without_gaps(deal, source.replicates, source.array, source.levels, n, rng)
    return _mirrored(decorrelated(ranks, source.levels), rng)


def rearranged_ranks(ranks: Ints, array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Permute the ranks among the runs of each combination, so that those form a lattice."""
    groups, n = Replicates.from_array(array, levels), len(ranks)
    dealt = (_ranks_by_group(groups.group[inverse(column)]) for column in ranks)
    return _in_lattice_order(dealt, groups, array, levels, n, 1, rng)


def _without_gaps(
    deal: Callable[[], Ints], groups: Replicates, array: Ints, levels: Levels, n: int, rng: Rng
) -> Ints:
    """Return columns of ranks, trying other lattices, and then more, while the result has gaps.

    A small lattice has few components to choose from, so they may all leave gaps. `deal` returns
    the group that holds each rank.
    """
    usual_parts = parts_for(n, has_levels=len(groups.sizes) > 1)

    def layout_with(extra_parts: int) -> Layout:
        dealt = _dealings(deal, groups, n)
        parts = usual_parts + extra_parts
        return Layout(array, _in_lattice_order(dealt, groups, array, levels, n, parts, rng))

    if groups.sizes.min() >= _GAP_FREE_RUNS:
        return layout_with(0).ranks
    return first_without_gaps(map(layout_with, _EXTRA_PARTS)).ranks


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


def _ranks_by_group(holders: Ints) -> Ints:
    """Return the ranks of each group in turn, from the group that holds each rank."""
    return np.argsort(holders, kind="stable").astype(np.int32)


def _dealings(deal: Callable[[], Ints], groups: Replicates, n: int) -> Iterator[Ints]:
    """Yield, per column, the ranks of each group in turn: the same, if the lattices interlock."""
    ranks = _ranks_by_group(deal())
    for column in range(n):
        yield ranks if _can_interlock(groups) or not column else _ranks_by_group(deal())


def _can_interlock(groups: Replicates) -> bool:
    return can_interlock(len(groups.runs), len(groups.sizes))


def _in_lattice_order(
    dealt: Iterator[Ints],
    groups: Replicates,
    array: Ints,
    levels: Levels,
    n: int,
    parts: int,
    rng: Rng,
) -> Ints:
    """Return the ranks of the runs. `dealt` has, per column, the ranks of each group in turn."""
    first = next(dealt)
    choose_generator = Generators(n, interaction_weight(n, levels), rng)
    if _can_interlock(groups):
        all_families = families(groups, array, n, parts)
        lattices = [
            _interlocked(family, groups, array, first, choose_generator) for family in all_families
        ]
    else:
        lattices = [
            _shifted(same_size, groups, array, choose_generator, rng)
            for _, same_size in groups.by_size()
        ]
    # In a lattice's own order, the first points of two columns can lie on a line.
    point_orders = [rng.permuted(np.indices(copies.slots.shape)[1], axis=1) for copies in lattices]
    ranks = np.empty((n, len(array)), np.int32)
    for column, by_group in enumerate(chain([first], dealt)):
        for copies, points in zip(lattices, point_orders, strict=True):
            strata = point_strata(
                copies.lattice, points, copies.components[column], copies.shifts[column]
            )
            ranks[column, copies.runs] = np.take_along_axis(by_group[copies.slots], strata, axis=1)
    return ranks


class _Copies(NamedTuple):
    """A lattice, its generator, and the groups that each hold a copy."""

    lattice: Lattice
    slots: Ints  # a row per group: its positions in the list of the groups' runs, or of their ranks
    runs: Ints
    components: Ints  # a row per column, with one for all groups or one for each
    shifts: Ints  # likewise, in strata


def _interlocked(
    family: Family,
    groups: Replicates,
    array: Ints,
    dealt: Ints,
    choose_generator: Callable[[Lattice], Ints],
) -> _Copies:
    """Give a family's groups the copies of one lattice, in the order in which they were dealt."""
    slots = groups.starts[family.groups, None] + family.strata
    slots[copy_numbers(len(slots))] = slots[np.argsort(dealt[slots[:, 0]])]
    runs = groups.runs[slots]
    lattice = Lattice(slots.shape[1], array[runs[:, 0]])
    components = choose_generator(lattice)[:, None]
    return _Copies(lattice, slots, runs, components, np.zeros_like(components))


def _shifted(
    same_size: Ints,
    groups: Replicates,
    array: Ints,
    choose_generator: Callable[[Lattice], Ints],
    rng: Rng,
) -> _Copies:
    """Give groups of one size shifted copies of a lattice, which fill each other's gaps.

    With few columns, the shifts are Sobol points. Among many, both the lattice and Sobol points
    have poor pairs of columns. So each copy then has its own order of the components, and a random
    shift.
    """
    size = int(groups.sizes[same_size[0]])
    slots = groups.starts[same_size, None] + np.arange(size)
    runs = groups.runs[slots]
    lattice = Lattice(size, array[runs[:1, 0]], is_shifted=True)
    components = choose_generator(lattice)[:, None]
    if len(components) <= _MAX_SOBOL_SHIFTED_COLUMNS:
        points = sobol_points(len(components), len(same_size), rng).astype(np.int64)
        return _Copies(lattice, slots, runs, components, points * size // SOBOL_STEPS)
    components = rng.permuted(np.tile(components, len(same_size)), axis=0)
    return _Copies(lattice, slots, runs, components, rng.integers(size, size=components.shape))


def _mirrored(ranks: Ints, rng: Rng) -> Ints:
    """Reverse columns at random, or every lattice would have a point in the same corner."""
    for column in ranks:
        if rng.integers(2):
            np.subtract(len(column) - 1, column, out=column)
    return ranks
