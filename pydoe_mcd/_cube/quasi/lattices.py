"""Columns in which every combination of levels holds a folded lattice.

A column is built in two steps. First its ranks are dealt to the combinations, so that each gets an
evenly spaced set. Then the runs of a combination take those ranks in the order of one coordinate
of a lattice. The lattice is folded by the tent map, which makes it as good for a smooth response as
for a periodic one (Hickernell, 2002).

If every column is dealt alike, the combinations of one size together form one lattice too. Dealing
whole blocks of an array in coupled order keeps the columns coupled.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.bins import random_keys, rising_order, whole_blocks
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._support.design import Layout, interaction_weight
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Ints, Levels, Rng

from .families import Family, families, parts_for
from .gaps import first_without_gaps
from .generators import Lattice, copy_numbers, generator, strata
from .products import decorrelated
from .sobol import SOBOL_STEPS, sobol_points
from .thresholds import can_interlock

_MORE_PARTS = (0, 1, 3, 7)  # than the columns usually need, in each try
_MAX_SOBOL_SHIFTS = 8  # columns
_AMPLE_SIZE = 2000  # runs of a combination


def lattice_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks for any array."""
    groups = Replicates.of(array, levels)
    ranks = _without_gaps(partial(_evenly_dealt, groups, rng), groups, array, levels, n, rng)
    return decorrelated(_mirrored(ranks, rng), ())


def coupled_lattice_ranks(source: OrderingSource, n: int, rng: Rng) -> Ints:
    """Return `n` coupled columns of ranks for an array in coupled order."""
    block_keys = whole_blocks(source.replicates.group, source.block) @ random_keys(source.block)
    equal_blocks = Replicates.numbered(np.unique(block_keys, return_inverse=True)[1])

    def deal() -> Ints:
        combinations = source.relabelled_combinations(rng).copy()
        blocks = whole_blocks(combinations, source.block)
        order, is_mirrored = _evenly_spaced(equal_blocks, rng)
        blocks[:] = np.where(is_mirrored[:, None], blocks[order, ::-1], blocks[order])
        return combinations

    ranks = _without_gaps(deal, source.replicates, source.array, source.levels, n, rng)
    return _mirrored(decorrelated(ranks, source.levels), rng)


def rearranged_ranks(ranks: Ints, array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Let the runs of each combination trade the ranks that they have."""
    groups, n = Replicates.of(array, levels), len(ranks)
    dealt = (_by_group(groups.group[inverse(column)]) for column in ranks)
    return _in_lattice_order(dealt, groups, array, levels, n, 1, rng)


def _without_gaps(
    deal: Callable[[], Ints], groups: Replicates, array: Ints, levels: Levels, n: int, rng: Rng
) -> Ints:
    """A small lattice has few components to choose from, so they may all leave gaps."""
    usual = parts_for(n, has_levels=len(groups.sizes) > 1)

    def layout_with(more_parts: int) -> Layout:
        dealt, parts = _dealings(deal, groups, n), usual + more_parts
        return Layout(array, _in_lattice_order(dealt, groups, array, levels, n, parts, rng))

    if groups.sizes.min() >= _AMPLE_SIZE:
        return layout_with(0).ranks
    return first_without_gaps(map(layout_with, _MORE_PARTS)).ranks


def _evenly_dealt(groups: Replicates, rng: Rng) -> Ints:
    """Return the group that holds each rank."""
    return groups.group[_evenly_spaced(groups, rng)[0]]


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
    """Deal every column alike, if the lattices are to interlock."""
    ranks = _by_group(deal())
    for column in range(n):
        yield ranks if _interlock(groups) or not column else _by_group(deal())


def _interlock(groups: Replicates) -> bool:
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
    choose = partial(generator, n=n, weight=interaction_weight(n, levels), rng=rng)
    if _interlock(groups):
        found = families(groups, array, n, parts)
        pieces = [_interlocked(family, groups, array, first, choose) for family in found]
    else:
        pieces = [_shifted(alike, groups, array, choose, rng) for _, alike in groups.by_size()]
    # In a lattice's own order, the first points of two columns can lie on a line.
    numbers = [rng.permuted(np.indices(piece.slots.shape)[1], axis=1) for piece in pieces]
    ranks = np.empty((n, len(array)), np.int32)
    for column, by_group in enumerate(chain([first], dealt)):
        for piece, points in zip(pieces, numbers, strict=True):
            places = strata(piece.lattice, points, piece.components[column], piece.shifts[column])
            ranks[column, piece.runs] = np.take_along_axis(by_group[piece.slots], places, axis=1)
    return ranks


class _Copies(NamedTuple):
    """The groups that hold one lattice."""

    lattice: Lattice
    slots: Ints  # a row per group: its places in the list of the groups' runs, or of their ranks
    runs: Ints
    components: Ints  # a row per column, with one for all groups or one for each
    shifts: Ints  # likewise, in strata


def _interlocked(
    family: Family, groups: Replicates, array: Ints, dealt: Ints, choose: Callable[[Lattice], Ints]
) -> _Copies:
    """Number the copies by the order in which their groups were dealt their ranks."""
    slots = groups.starts[family.groups, None] + family.strata
    slots[copy_numbers(len(slots))] = slots[np.argsort(dealt[slots[:, 0]])]
    runs = groups.runs[slots]
    lattice = Lattice(len(family.strata), array[runs[:, 0]])
    components = choose(lattice)[:, None]
    return _Copies(lattice, slots, runs, components, np.zeros_like(components))


def _shifted(
    alike: Ints, groups: Replicates, array: Ints, choose: Callable[[Lattice], Ints], rng: Rng
) -> _Copies:
    """Shift each copy, so that the copies fill each other's gaps.

    Among many columns, both the lattice and Sobol points have poor pairs. So each copy then has its
    own order of the components, and a random shift.
    """
    size = int(groups.sizes[alike[0]])
    slots = groups.starts[alike, None] + np.arange(size)
    runs = groups.runs[slots]
    lattice = Lattice(size, array[runs[:1, 0]], is_shifted=True)
    components = choose(lattice)[:, None]
    if len(components) <= _MAX_SOBOL_SHIFTS:
        points = sobol_points(len(components), len(alike), rng).astype(np.int64)
        return _Copies(lattice, slots, runs, components, points * size // SOBOL_STEPS)
    components = rng.permuted(np.tile(components, len(alike)), axis=0)
    return _Copies(lattice, slots, runs, components, rng.integers(size, size=components.shape))


def _mirrored(ranks: Ints, rng: Rng) -> Ints:
    """Reverse columns at random, or every lattice would have a point in the same corner."""
    for column in ranks:
        if rng.integers(2):
            np.subtract(len(column) - 1, column, out=column)
    return ranks
