"""Decide which runs share a lattice.

A *group* is the runs of one combination of levels, and a *family* is the groups that hold copies of
one lattice. Among many columns, any single lattice has pairs of columns that lie on few lines. So
each level is then made of several lattices, which fill each other's gaps. Fewer lattices integrate
better, so no more are used than the number of columns requires.
"""

from bisect import bisect_left
from collections.abc import Iterator
from math import ceil, gcd, sqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints

from .thresholds import most_copies

# The most columns that one lattice, two and three can serve.
_MAX_COLUMNS = (8, 16, 40)
_MAX_COLUMNS_BESIDE_LEVELS = (4, 10, 30)  # fewer, as pairs must be good within each level too
_MIN_SPLIT_RUNS_PER_COLUMN = 2  # that a group gives to each lattice that it is split among
# A lattice should have enough possible components by both of these measures.
_CHOICES_PER_COLUMN = 8
_CHOICES_PER_ROOT_SIZE = 3  # per square root of a copy's size
_MAX_SIZE_OFFSET = 12  # strata by which a part of a split group may differ from an equal share
_STRATA_PER_OFFSET = 8  # a small part may differ by only one stratum in so many


class Family(NamedTuple):
    """The groups that share a lattice, and the strata that they give to it."""

    groups: Ints  # each holds one copy of the lattice
    strata: Ints  # a row per group


def parts_for(n: int, *, has_levels: bool) -> int:
    """Return how many lattices each level usually needs with `n` columns."""
    return 1 + bisect_left(_MAX_COLUMNS_BESIDE_LEVELS if has_levels else _MAX_COLUMNS, n)


def families(groups: Replicates, array: Ints, n: int, parts: int) -> Iterator[Family]:
    """Yield families that cover all runs, aiming at `parts` lattices per level.

    Groups are split among lattices only if at most one factor varies. With more, a level spans
    several groups, and its lattices take whole ones, as a larger lattice is better. Each size is
    then due only its share of the parts.
    """
    is_split = bool(np.count_nonzero(array.max(axis=0, initial=0)) < 2)
    for size, alike in _of_like_size(groups, is_split):
        splits = min(parts, max(size // (_MIN_SPLIT_RUNS_PER_COLUMN * n), 1)) if is_split else 1
        level_sums = array[groups.runs[groups.starts[alike]]].sum(axis=1)
        for sharing, strata in _split(groups.sizes[alike], splits, n):
            parts_due = max(round(parts * size * len(sharing) / len(array)), 1)
            counts = _copy_counts(len(sharing), strata.shape[1], n, ceil(parts_due / splits))
            order = np.argsort(level_sums[sharing] % len(counts), kind="stable")
            for members in np.split(order, np.cumsum(counts)[:-1]):
                yield Family(alike[sharing[members]], strata[members])


def _of_like_size(groups: Replicates, is_split: bool) -> list[tuple[int, Ints]]:
    """Return sets of groups that can share lattices, each with its smallest size.

    Whole groups must be equal in size. Split ones may differ by a run, as even levels do.
    """
    if is_split and np.ptp(groups.sizes) == 1:
        return [(int(groups.sizes.min()), np.arange(len(groups.sizes)))]
    return groups.by_size()


def _split(sizes: Ints, parts: int, n: int) -> Iterator[tuple[Ints, Ints]]:
    """Split groups into interleaved parts. Yield the groups that have a part, and their strata.

    The strata have a row per group. Only the last part differs in size between groups.
    """
    distinct, kinds = np.unique(sizes, return_inverse=True)
    shared = _shared_sizes(distinct, parts, n, len(sizes))
    by_kind = [_interleaved([*shared, size - sum(shared)]) for size in distinct]
    for part in range(len(shared)):
        yield np.arange(len(sizes)), np.array([strata[part] for strata in by_kind])[kinds]
    for kind, strata in enumerate(by_kind):
        sharing = np.flatnonzero(kinds == kind)
        yield sharing, np.broadcast_to(strata[-1], (len(sharing), len(strata[-1])))


def _shared_sizes(totals: Ints, parts: int, n: int, copies: int) -> list[int]:
    """Return the sizes of all parts but the last, which takes what is left of each total.

    They are about equal. Those are preferred that let the most copies interlock, and then those
    with few small divisors, as their lattices have the most possible components.
    """
    sizes, remaining = [], totals
    for parts_left in range(parts, 1, -1):
        equal_share = remaining[0] // parts_left
        max_offset = min(_MAX_SIZE_OFFSET, equal_share // _STRATA_PER_OFFSET)
        candidates = equal_share + np.arange(-max_offset, max_offset + 1)
        # The last choice also settles the last part's sizes.
        settled = [candidates, *(total - candidates for total in remaining if parts_left == 2)]
        lattice_counts = np.sum([_lattice_counts(options, n, copies) for options in settled], 0)
        unit_shares = np.min([_share_of_units(options) for options in settled], axis=0)
        sizes.append(int(candidates[np.lexsort([-unit_shares, lattice_counts])[0]]))
        remaining = remaining - sizes[-1]
    return sizes


def _lattice_counts(sizes: Ints, n: int, copies: int) -> Ints:
    """Return, for each size, how many lattices it takes to hold so many copies."""
    return np.array([ceil(copies / most_copies(size, n)) for size in sizes.tolist()])


def _interleaved(sizes: list[int]) -> list[Ints]:
    """Split `range(sum(sizes))` into evenly spaced sets of these sizes."""
    positions = np.concatenate([(np.arange(count) + 0.5) / count for count in sizes])
    return np.split(inverse(np.argsort(positions, kind="stable")), np.cumsum(sizes)[:-1])


def _share_of_units(sizes: Ints) -> Floats:
    """Estimate, from small primes, the share of the integers that are coprime to each size."""
    primes = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23])
    return np.where(sizes[:, None] % primes, 1, 1 - 1 / primes).prod(axis=1)


def _copy_counts(copies: int, size: int, n: int, min_families: int) -> list[int]:
    """Return the number of copies in each family, for few families of about equal count.

    Components are 1 modulo four times the count, so a divisor that this number shares with `size`
    leaves fewer components to choose from. Too few would put a group's runs on a few lines.
    """
    min_choices = max(_CHOICES_PER_COLUMN * n, _CHOICES_PER_ROOT_SIZE * sqrt(size))
    min_choices = min(min_choices, size // gcd(4, size))
    possible = np.arange(1, min(copies, most_copies(size, n)) + 1)
    suitable = possible[size // np.gcd(4 * possible, size) >= min_choices]
    for family_count in range(min(min_families, copies), copies):
        counts, remaining = [], copies
        for families_left in range(family_count, 1, -1):
            counts.append(int(suitable[np.abs(suitable - remaining / families_left).argmin()]))
            remaining -= counts[-1]
        if remaining in suitable:
            return [*counts, remaining]
    return [1] * copies
