"""Recognise the checkerboards that Sobol points show in some pairs of columns.

In a digital net, some sums of binary digits are constant and all others are balanced. So each term
of a pair's Walsh transform has magnitude 1 or 0, and nearly so at a size that is no power of two.
Lattices, clusters and noisy curves have terms of every size. The *purity* tells them apart: it is
the mean squared term, with each term weighted by its square.

A pair of *thinness* t covers one part in t of the plane. An exact zigzag is a net too, but thinner
than the pairs of Sobol points are, unless their columns are many.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pydoe_mcd._support.types import Floats

from .planes import Plane, histogram
from .variables import Variable

# Sobol points reach 0.7 or more, and their ranks somewhat less. A lattice can reach 0.35.
_MIN_PURITY = 0.4
_EXTRA_DIGITS = 2  # beyond a grid with a cell per run; more tell a lattice apart more surely
_MAX_DIGITS = 9  # each one more takes eight times as long
_MAX_THINNESS = 6  # a net that is no thinner is always excused
_THINNESS_PER_COLUMN = 0.8  # in a design that is a net throughout, the limit grows at this rate
_SAMPLED_COLUMNS = 6  # the first columns, which stand for the whole design


class Checkerboards:
    """The patterns that are to be expected in a design's columns if they form a digital net."""

    def __init__(self, columns: Sequence[Variable]) -> None:
        self._columns = columns

    def explain(self, plane: Plane) -> bool:
        """Tell whether the plane's pattern is such a checkerboard, and so is not to be reported."""
        if not _is_net(plane):
            return False
        thinness = 1 + _squared_terms(plane, 0).sum()
        return bool(thinness <= _MAX_THINNESS or thinness <= self._max_thinness_in_net)

    @cached_property
    def _max_thinness_in_net(self) -> float:
        """The thinness allowed for so many columns, or 0 unless most sampled pairs are nets."""
        are_nets = [_is_net(Plane(*pair)) for pair in pairwise(self._columns[:_SAMPLED_COLUMNS])]
        most_are_nets = 2 * sum(are_nets) > len(are_nets)
        return _THINNESS_PER_COLUMN * len(self._columns) if most_are_nets else 0


def _is_net(plane: Plane) -> bool:
    """Tell whether the Walsh terms of a pair have the purity of a digital net."""
    if not plane.runs:
        return False
    squares = _squared_terms(plane, _EXTRA_DIGITS)
    return bool((squares**2).sum() > _MIN_PURITY * squares.sum())


def _squared_terms(plane: Plane, extra_digits: int) -> Floats:
    """Return the squared Walsh terms that involve both factors, each from 0 to 1."""
    digits = min(((plane.runs - 1).bit_length() + 1) // 2 + extra_digits, _MAX_DIGITS)
    walsh = np.ones((1, 1), np.float32)
    for _ in range(digits):
        walsh = np.block([[walsh, walsh], [walsh, -walsh]])
    terms = walsh @ histogram(*plane.places, len(walsh)).astype(np.float32) @ walsh
    squares: Floats = (terms[1:, 1:].astype(np.float64) / plane.runs) ** 2
    return squares
