"""A folded rank-1 lattice, whose points are shared out among copies of a smaller one.

The generator has a *component* per column. Point `t` of `N` lies at `(t + 1/4) * component / N` on
the circle, which the tent map folds. With that shift, the points and their mirror images form one
lattice of `2 * N`, so folding wastes none. The points whose `t` is the same modulo `copies` are a
shifted copy of a smaller lattice. Each combination of levels takes one copy.

Every `copies` consecutive ranks of a column, a *stratum*, hold one point of each copy. Their order
there depends on the component, and is mirrored in every second stratum.
"""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Ints


class Lattice(NamedTuple):
    """The shape of a lattice, without its generator."""

    size: int  # of one copy
    combinations: Ints  # a row of levels per copy

    @property
    def copies(self) -> int:
        return len(self.combinations)

    @property
    def points(self) -> int:
        return self.size * self.copies

    def ranks(self, indices: Ints, component: int) -> Ints:
        """Return the points' ranks in one column.

        `indices` numbers the points within their copy, and has a row per copy.
        """
        circle = 2 * self.points
        starts = component * (4 * np.arange(self.copies, dtype=np.int64) + 1) // 2
        positions = indices * (2 * self.copies * component % circle) + starts[:, None]
        positions -= positions // circle * circle  # NumPy divides faster than it takes remainders
        return np.minimum(positions, circle - 1 - positions)


def starting_order(copies: int) -> Ints:
    """Return the copies in the order in which they start a column whose component is 1."""
    turns = np.arange(copies)
    return np.where(turns % 2, copies - (turns + 1) // 2, turns // 2)
