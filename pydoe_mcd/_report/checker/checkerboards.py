"""Recognise the checkerboards that Sobol points show in some pairs of columns.

No threshold can pass them, since such a pair leaves half of its plane empty, or more. But in a
digital net, some sums of binary digits are constant and all others are balanced. So each term of a
pair's Walsh transform has magnitude 1 or 0, and nearly so at a size that is no power of two.
Clusters and noisy curves have terms of every size. The *purity* tells them apart: it is the mean
squared term, with each term weighted by its square.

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

_MAX_CORRELATION = 0.5  # a larger one does harm, even in a net
_MIN_PURITY = 0.4  # Sobol points reach 0.7 or more, and their ranks somewhat less
_EXTRA_DIGITS = 2  # beyond a grid with a cell per run; more tell noise apart more surely
_MAX_DIGITS = 9  # each one more takes eight times as long
_MAX_THINNESS = 6  # or the number of columns, in a design that is a net throughout
_SAMPLED_COLUMNS = 6  # the first columns, which stand for the whole design


class Checkerboards:
    """The patterns that are to be expected in a design's columns if they form a digital net."""

    def __init__(self, columns: Sequence[Variable]) -> None:
        self._columns = columns

    def explain(self, pair: tuple[int, int], plane: Plane) -> bool:
        """Tell whether a pair's plane, of all runs or of one level, shows such a checkerboard."""
        if abs(plane.correlation) >= _MAX_CORRELATION:
            return False
        if not _is_net(self._columns[pair[0]], self._columns[pair[1]]):
            return False
        thinness = 1 + _squared_terms(plane, 0).sum()
        return bool(thinness <= _MAX_THINNESS or (thinness <= len(self._columns) and self._are_net))

    @cached_property
    def _are_net(self) -> bool:
        are_nets = [_is_net(*pair) for pair in pairwise(self._columns[:_SAMPLED_COLUMNS])]
        return 2 * sum(are_nets) > len(are_nets)


def _is_net(first: Variable, second: Variable) -> bool:
    """Tell whether the Walsh terms of a pair have the purity of a digital net."""
    squares = _squared_terms(Plane(first, second), _EXTRA_DIGITS)
    return bool((squares**2).sum() > _MIN_PURITY * squares.sum())


def _squared_terms(plane: Plane, extra_digits: int) -> Floats:
    """Return the squared Walsh terms that involve both factors, each from 0 to 1."""
    from scipy.linalg import hadamard

    digits = min(((plane.runs - 1).bit_length() + 1) // 2 + extra_digits, _MAX_DIGITS)
    walsh = hadamard(2**digits, np.float32)
    terms = walsh @ histogram(*plane.places, len(walsh)).astype(np.float32) @ walsh
    squares: Floats = (terms[1:, 1:].astype(np.float64) / max(plane.runs, 1)) ** 2
    return squares
