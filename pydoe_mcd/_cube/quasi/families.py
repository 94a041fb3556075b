"""Which runs share a lattice.

Among many columns, any one lattice has pairs that lie on few lines. So each level is then made of
several, which fill each other's gaps. Fewer lattices integrate better, so there are no more than
that needs.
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

# The most columns that one lattice, two and so on can serve. Beside levels, whose own pairs must be
# good too, they serve fewer.
_MAX_COLUMNS, _MAX_COLUMNS_BESIDE_LEVELS = (8, 16, 40), (4, 10, 30)
_MIN_SPLIT_PER_COLUMN = 2  # runs that a combination gives to one lattice
_CHOICES_PER_COLUMN, _CHOICES_PER_ROOT = 8, 3  # the second is per square root of a copy's size
_SIZE_REACH = 12  # strata more or fewer than an equal part


class Family(NamedTuple):
    groups: Ints  # of equal size; each holds one copy of the lattice
    strata: Ints  # those of each group that it takes


def parts_for(n: int, *, has_levels: bool) -> int:
    return 1 + bisect_left(_MAX_COLUMNS_BESIDE_LEVELS if has_levels else _MAX_COLUMNS, n)


def families(groups: Replicates, array: Ints, n: int, parts: int) -> Iterator[Family]:
    """With several factors, a level's lattices take whole groups, as a larger lattice is better."""
    factors = np.count_nonzero(array.max(axis=0, initial=0))
    for size, alike in groups.by_size():
        splits = min(parts, max(size // (_MIN_SPLIT_PER_COLUMN * n), 1)) if factors < 2 else 1
        level_sums = array[groups.runs[groups.starts[alike]]].sum(axis=1)
        for strata in _split(size, splits):
            counts = _copy_counts(len(alike), len(strata), n, ceil(parts / splits))
            mixed = alike[np.argsort(level_sums % len(counts), kind="stable")]
            for members in np.split(mixed, np.cumsum(counts)[:-1]):
                yield Family(members, strata)


def _split(size: int, parts: int) -> list[Ints]:
    """Share out the strata evenly, in sizes with few small divisors, which have most components."""
    sizes, left = [], size
    for to_come in range(parts, 1, -1):
        reach = min(_SIZE_REACH, left // to_come // 8)
        near = left // to_come + np.arange(-reach, reach + 1)
        worth = _share_of_units(near)
        if to_come == 2:
            worth = np.minimum(worth, _share_of_units(left - near))
        sizes.append(int(near[worth.argmax()]))
        left -= sizes[-1]
    sizes.append(left)
    places = np.concatenate([(np.arange(count) + 0.5) / count for count in sizes])
    return np.split(inverse(np.argsort(places, kind="stable")), np.cumsum(sizes)[:-1])


def _share_of_units(sizes: Ints) -> Floats:
    """Return about what share of the numbers have no divisor in common with each size."""
    primes = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23])
    return np.where(sizes[:, None] % primes, 1, 1 - 1 / primes).prod(axis=1)


def _copy_counts(copies: int, size: int, n: int, fewest: int) -> list[int]:
    """Cut the copies into few families of about equal count, each with components to choose from.

    Components are 1 modulo four times the count, so a divisor that it shares with the size takes
    choices away. Too few would put the runs of a combination on a few lines.
    """
    enough = max(_CHOICES_PER_COLUMN * n, _CHOICES_PER_ROOT * sqrt(size))
    enough = min(enough, size // gcd(4, size))
    possible = np.arange(1, min(copies, most_copies(size, n)) + 1)
    suitable = possible[size // np.gcd(4 * possible, size) >= enough]
    for number in range(min(fewest, copies), copies):
        counts, left = [], copies
        for to_come in range(number, 1, -1):
            counts.append(int(suitable[np.abs(suitable - left / to_come).argmin()]))
            left -= counts[-1]
        if left in suitable:
            return [*counts, left]
    return [1] * copies
