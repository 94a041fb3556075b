"""The plane of two ordered factors: the runs in each cell of a grid, beside those that are due."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

from .variables import Variable

_FITS = 8  # rounds of fitting the margins of tied factors; more are slower, and change little


class Grid(NamedTuple):
    held: Floats
    due: Floats  # by the target

    def coarsened(self, side: int) -> "Grid":
        """`side` must divide this grid's."""
        step = len(self.held) // side
        return Grid(*(table.reshape(side, step, side, step).sum(axis=(1, 3)) for table in self))

    def fitted(self) -> Floats:
        """Return what is due once each factor's own unevenness is granted."""
        due = self.due.copy()
        for _ in range(_FITS):
            for axis in (0, 1):
                sums = due.sum(axis, keepdims=True)
                due *= self.held.sum(axis, keepdims=True) / np.maximum(sums, 1e-100)
            if np.abs(due.sum(0) - self.held.sum(0)).max() < 0.01:  # at once, if independent
                break
        return due


def bins(places: Floats, side: int) -> Ints:
    return np.minimum((places * side).astype(np.intp), side - 1)


def tally(first: Floats, second: Floats, side: int, weights: Floats | None = None) -> Floats:
    cells = bins(first, side) * side + bins(second, side)
    return np.bincount(cells, weights, side * side).reshape(side, side).astype(np.float64)


class Plane:
    """It holds the runs that have both factors."""

    def __init__(self, first: Variable, second: Variable) -> None:
        self.first, self.second = first, second
        has_both = first.exists & second.exists
        self.runs = int(np.count_nonzero(has_both))
        kept = slice(None) if self.runs == len(has_both) else has_both
        self.places = first.places[kept], second.places[kept]

    @property
    def names(self) -> str:
        return f"{self.first.name} against {self.second.name}"

    def grid(self, side: int) -> Grid:
        if self._joint_law is None:
            shares = np.outer(_shares(self.first, side), _shares(self.second, side))
        else:
            first, second, weights = self._joint_law
            shares = tally(first, second, side, weights)
        return Grid(tally(*self.places, side), shares * (self.runs / (shares.sum() or 1)))

    @cached_property
    def _joint_law(self) -> tuple[Floats, Floats, Floats] | None:
        first, second = self.first.law, self.second.law
        if not (first and second and self.first.is_tied_to(self.second)):
            return None
        has_both = ~np.isnan(first.places + second.places)
        return first.places[has_both], second.places[has_both], first.weights[has_both]

    def text(self, spot: Floats) -> str:
        """Name a spot by the values nearest to it that runs take."""
        values = [
            variable.text(places[np.abs(places - place).argmin()])
            for variable, places, place in zip(
                (self.first, self.second), self.places, spot, strict=True
            )
        ]
        return f"({values[0]}, {values[1]})"


def _shares(variable: Variable, side: int) -> Floats:
    if variable.law is None:
        return np.ones(side)
    law = variable.existing_law
    return np.bincount(bins(law.places, side), law.weights, side).astype(np.float64)
