"""Decide which runs share a lattice.

A *group* is the runs of one combination of levels, and a *family* is the groups that hold copies of
one lattice. Among many columns, any single lattice has pairs of columns that lie on few lines. So
each level is then made of several lattices, which fill each other's gaps. Fewer lattices integrate
better, so no more are used than the number of columns requires.
"""

from bisect import bisect_left
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints

# The most columns that one lattice, two and three can serve.
_MAX_COLUMNS = (8, 16, 40)
_MAX_COLUMNS_BESIDE_LEVELS = (4, 10, 30)  # fewer, as pairs must be good within each level too
_MIN_SPLIT_RUNS_PER_COLUMN = 2  # that a group gives to each lattice that it is split among
_MAX_SIZE_OFFSET = 12  # strata by which a part of a split group may differ from an equal share
_STRATA_PER_OFFSET = 8  # a small part may differ by only one stratum in so many


class Family(NamedTuple):
    """The groups that share a lattice, and the strata that they give to it."""

    groups: Ints  # each holds one copy of the lattice
    strata: Ints  # a row per group


def parts_for(n: int, *, has_levels: bool) -> int:
    """Return how many lattices each level usually needs with `n` columns."""
    return 1 + bisect_left(_MAX_COLUMNS_BESIDE_LEVELS if has_levels else _MAX_COLUMNS, n)


def is_split(groups: Replicates, array: Ints) -> bool:
    """Tell whether groups are split among lattices, as they are if a level is a single group.

    Otherwise a level's lattices take whole groups, as a larger lattice is better.
    """
    return len(groups.sizes) <= int(array.max(initial=0)) + 1


def families(groups: Replicates, array: Ints, n: int, parts: int) -> Iterator[Family]:
    """Yield families that cover all runs, aiming at `parts` lattices per level.

    Each size of group is due only its share of the parts.
    """
    may_split = is_split(groups, array)
    for size, alike in _of_like_size(groups, may_split):
        splits = min(parts, max(size // (_MIN_SPLIT_RUNS_PER_COLUMN * n), 1)) if may_split else 1
        turns = _turns(array[groups.runs[groups.starts[alike]]])
        for sharing, strata in _split(groups.sizes[alike], splits):
            parts_due = max(round(parts * size * len(sharing) / len(array)), 1)
            count = min(ceil(parts_due / splits), len(sharing))
            order = np.argsort(turns[sharing] % count, kind="stable")
            for members in np.array_split(order, count):
                yield Family(alike[sharing[members]], strata[members])


def _turns(combinations: Ints) -> Ints:
    """Number the groups so that, modulo any count of families, each level is in all of them.

    Pieces of one combination follow each other, and get consecutive numbers.
    """
    is_further_piece = np.append(False, (combinations[1:] == combinations[:-1]).all(axis=1))
    return combinations.sum(axis=1, dtype=np.int64) + np.cumsum(is_further_piece)


def _of_like_size(groups: Replicates, may_split: bool) -> list[tuple[int, Ints]]:
    """Return sets of groups that can share lattices, each with its smallest size.

    Whole groups must be equal in size. Split ones may differ by a run, as even levels do.
    """
    if may_split and np.ptp(groups.sizes) == 1:
        return [(int(groups.sizes.min()), np.arange(len(groups.sizes)))]
    return groups.by_size()


def _split(sizes: Ints, parts: int) -> Iterator[tuple[Ints, Ints]]:
    """Split groups into interleaved parts. Yield the groups that have a part, and their strata.

    The strata have a row per group. Only the last part differs in size between groups.
    """
    distinct, kinds = np.unique(sizes, return_inverse=True)
    shared = _shared_sizes(distinct, parts)
    by_kind = [_interleaved([*shared, size - sum(shared)]) for size in distinct]
    for part in range(len(shared)):
        yield np.arange(len(sizes)), np.array([strata[part] for strata in by_kind])[kinds]
    for kind, strata in enumerate(by_kind):
        sharing = np.flatnonzero(kinds == kind)
        yield sharing, np.broadcast_to(strata[-1], (len(sharing), len(strata[-1])))


def _shared_sizes(totals: Ints, parts: int) -> list[int]:
    """Return the sizes of all parts but the last, which takes what is left of each total.

    They are about equal. Those with few small divisors are preferred, as their lattices have the
    most possible components.
    """
    sizes, remaining = [], totals
    for parts_left in range(parts, 1, -1):
        equal_share = remaining[0] // parts_left
        max_offset = min(_MAX_SIZE_OFFSET, equal_share // _STRATA_PER_OFFSET)
        candidates = equal_share + np.arange(-max_offset, max_offset + 1)
        # The last choice also settles the last part's sizes.
        settled = [candidates, *(total - candidates for total in remaining if parts_left == 2)]
        unit_shares = np.min([_share_of_units(options) for options in settled], axis=0)
        sizes.append(int(candidates[unit_shares.argmax()]))
        remaining = remaining - sizes[-1]
    return sizes


def _interleaved(sizes: list[int]) -> list[Ints]:
    """Split `range(sum(sizes))` into evenly spaced sets of these sizes."""
    positions = np.concatenate([(np.arange(count) + 0.5) / count for count in sizes])
    return np.split(inverse(np.argsort(positions, kind="stable")), np.cumsum(sizes)[:-1])


def _share_of_units(sizes: Ints) -> Floats:
    """Estimate, from small primes, the share of the integers that are coprime to each size."""
    primes = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23])
    return np.where(sizes[:, None] % primes, 1, 1 - 1 / primes).prod(axis=1)
