"""Cut groups of many sizes into pieces of two, so that few lattices serve them all.

Only groups of one size can share a lattice, and each further lattice adds to the error in a corner.
Weights give groups of many sizes. Pieces cost some accuracy within a level, so groups are cut only
if they would need many lattices.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.types import Ints

from .families import is_split, parts_for
from .thresholds import min_lattice_size

_MAX_LATTICES = 6  # for whole groups; with more, corners have larger errors than with Sobol points
_MAX_SMALL_SIZES = 2  # of groups that are too small to cut, and need lattices of their own


def in_few_sizes(groups: Replicates, array: Ints, n: int) -> Replicates | None:
    """Return the groups, cut if need be, or None if the pieces would be too small for lattices."""
    sizes = np.unique(groups.sizes)
    splits = parts_for(n, has_levels=True) if is_split(groups, array) else 1
    if np.ptp(sizes) <= 1 or len(sizes) * splits <= _MAX_LATTICES:
        return groups
    min_cut_size = splits * min_lattice_size(n)
    large = sizes[sizes >= min_cut_size]
    if not len(large) or len(sizes) - len(large) > _MAX_SMALL_SIZES:
        return None
    for size in range(large[0] // splits, min_lattice_size(n) - 1, -1):
        if (large % size <= large // size).all():  # so each is a sum of `size` and `size + 1`
            return _cut(groups, np.where(groups.sizes < min_cut_size, 1, groups.sizes // size))
    return None


def _cut(groups: Replicates, counts: Ints) -> Replicates:
    """Deal each group's runs out to its count of pieces."""
    first_pieces = groups.per_run(np.cumsum(counts) - counts)
    pieces = np.empty(len(groups.runs), np.int64)
    pieces[groups.runs] = first_pieces + groups.index_in_group() % groups.per_run(counts)
    return Replicates.from_groups(pieces)
