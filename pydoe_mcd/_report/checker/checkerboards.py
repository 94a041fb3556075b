"""Recognise the checkerboards that Sobol points show in some pairs of columns.

In a digital net, some sums of binary digits are constant and all others are balanced. So each term
of a pair's Walsh transform is either whole or nothing, and nearly so at a size that is no power of
two. Lattices, clusters and noisy curves have terms of every size. An exact zigzag is a net too, but
a thinner one than Sobol points have unless their columns are many.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pydoe_mcd._support.types import Floats

from .planes import Plane, tally
from .variables import Variable

# Sobol points have 0.7 or more, and their ranks somewhat less. A lattice can reach 0.35.
_MIN_PURITY = 0.4
_EXTRA_DIGITS = 2  # beyond a grid with a cell per run; more tell a lattice apart more surely
_MAX_DIGITS = 9  # each one more takes eight times as long
# The excused pairs cover at least one part in so many of the plane.
_MAX_THINNESS, _THINNESS_PER_COLUMN = 6, 0.8
_WITNESSES = 6  # columns that stand for the whole design


class Checkerboards:
    def __init__(self, columns: Sequence[Variable]) -> None:
        self._columns = columns

    def excuse(self, plane: Plane) -> bool:
        if not _is_net(plane):
            return False
        thinness = 1 + _squared_terms(plane, 0).sum()
        return bool(thinness <= _MAX_THINNESS or thinness <= self._thinness_of_whole_net)

    @cached_property
    def _thinness_of_whole_net(self) -> float:
        """It is 0 unless the other pairs are nets too."""
        are_nets = [_is_net(Plane(*pair)) for pair in pairwise(self._columns[:_WITNESSES])]
        is_whole_net = 2 * sum(are_nets) > len(are_nets)
        return _THINNESS_PER_COLUMN * len(self._columns) if is_whole_net else 0


def _is_net(plane: Plane) -> bool:
    """The purity is the mean squared term, if each is weighted by its square."""
    if not plane.runs:
        return False
    squares = _squared_terms(plane, _EXTRA_DIGITS)
    return bool((squares**2).sum() > _MIN_PURITY * squares.sum())


def _squared_terms(plane: Plane, extra_digits: int) -> Floats:
    """Return the terms that involve both factors. A whole one is 1."""
    digits = min(((plane.runs - 1).bit_length() + 1) // 2 + extra_digits, _MAX_DIGITS)
    walsh = np.ones((1, 1), np.float32)
    for _ in range(digits):
        walsh = np.block([[walsh, walsh], [walsh, -walsh]])
    terms = walsh @ tally(*plane.places, len(walsh)).astype(np.float32) @ walsh
    squares: Floats = (terms[1:, 1:].astype(np.float64) / plane.runs) ** 2
    return squares
