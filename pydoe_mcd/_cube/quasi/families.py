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

    groups: Ints  # of equal size; each holds one copy of the lattice
    strata: Ints  # the same in each group


def parts_for(n: int, *, has_levels: bool) -> int:
    """Return how many lattices each level usually needs with `n` columns."""
    return 1 + bisect_left(_MAX_COLUMNS_BESIDE_LEVELS if has_levels else _MAX_COLUMNS, n)


def families(groups: Replicates, array: Ints, n: int, parts: int) -> Iterator[Family]:
    """Yield families that cover all runs, aiming at `parts` lattices per level.

    Groups are split among lattices only if at most one factor varies. With more, a level spans
    several groups, and its lattices take whole ones, as a larger lattice is better. Groups of
    different sizes never share a lattice, so each size is due only its share of the parts.
    """
    varying = np.count_nonzero(array.max(axis=0, initial=0))
    for size, same_size in groups.by_size():
        splits = min(parts, max(size // (_MIN_SPLIT_RUNS_PER_COLUMN * n), 1)) if varying < 2 else 1
        parts_due = max(round(parts * size * len(same_size) / len(array)), 1)
        level_sums = array[groups.runs[groups.starts[same_size]]].sum(axis=1)
        for strata in _split_strata(size, splits):
            counts = _copy_counts(len(same_size), len(strata), n, ceil(parts_due / splits))
            ordered = same_size[np.argsort(level_sums % len(counts), kind="stable")]
            for members in np.split(ordered, np.cumsum(counts)[:-1]):
                yield Family(members, strata)


def _split_strata(size: int, parts: int) -> list[Ints]:
    """Split `range(size)` into `parts` interleaved sets of about equal size.

    Sizes with few small divisors are preferred, as their lattices have the most possible
    components.
    """
    sizes, remaining = [], size
    for parts_left in range(parts, 1, -1):
        max_offset = min(_MAX_SIZE_OFFSET, remaining // parts_left // _STRATA_PER_OFFSET)
        candidates = remaining // parts_left + np.arange(-max_offset, max_offset + 1)
        unit_shares = _share_of_units(candidates)
        if parts_left == 2:
            unit_shares = np.minimum(unit_shares, _share_of_units(remaining - candidates))
        sizes.append(int(candidates[unit_shares.argmax()]))
        remaining -= sizes[-1]
    sizes.append(remaining)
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
