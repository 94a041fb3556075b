"""The plane of two ordered factors, with observed and expected counts on a grid over it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

from .variables import Variable

_FITTING_ROUNDS = 8  # for the margins of dependent factors; more are slower, and change little


class Grid(NamedTuple):
    """The numbers of runs in the cells of a square grid."""

    observed: Floats
    expected: Floats  # under the target

    def coarsened(self, side: int) -> "Grid":
        """Merge cells into a grid of `side` by `side`. `side` must divide this grid's side."""
        step = len(self.observed) // side
        return Grid(*(table.reshape(side, step, side, step).sum(axis=(1, 3)) for table in self))

    def fitted_to_margins(self) -> Floats:
        """Return the expected counts, scaled to the observed row and column sums.

        This is iterative proportional fitting. It discounts the unevenness of each factor alone.
        """
        expected = self.expected.copy()
        for _ in range(_FITTING_ROUNDS):
            for axis in (0, 1):
                sums = expected.sum(axis, keepdims=True)
                expected *= self.observed.sum(axis, keepdims=True) / np.maximum(sums, 1e-100)
            # Independent factors converge in the first round.
            if np.abs(expected.sum(0) - self.observed.sum(0)).max() < 0.01:
                break
        return expected


def bin_numbers(places: Floats, side: int) -> Ints:
    return np.minimum((places * side).astype(np.intp), side - 1)


def histogram(first: Floats, second: Floats, side: int, weights: Floats | None = None) -> Floats:
    """Count points of the unit square on a grid of `side` by `side` cells."""
    cells = bin_numbers(first, side) * side + bin_numbers(second, side)
    return np.bincount(cells, weights, side * side).reshape(side, side).astype(np.float64)


def pair_tables(columns: Sequence[Floats], side: int, weights: Floats | None = None) -> Floats:
    """Return the histograms of all pairs, indexed by [column, bin, other column, its bin]."""
    indicators = np.zeros((len(columns), side, len(columns[0])), np.float32)
    for rows, places in zip(indicators, columns, strict=True):
        points = np.flatnonzero(~np.isnan(places))
        root_weights = 1 if weights is None else np.sqrt(weights[points])
        rows[bin_numbers(places[points], side), points] = root_weights
    flat = indicators.reshape(-1, indicators.shape[2])
    return (flat @ flat.T).reshape(indicators.shape[:2] * 2).astype(np.float64)


def independent_tables(tables: Floats) -> Floats:
    """Return the `pair_tables` of independent columns that have the same margins."""
    totals = tables.sum(axis=(1, 3), keepdims=True).clip(1)
    return tables.sum(axis=1, keepdims=True) * tables.sum(axis=3, keepdims=True) / totals


class Plane:
    """Two ordered factors, and their places in the runs that have both."""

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
            shares = np.outer(_bin_shares(self.first, side), _bin_shares(self.second, side))
        else:
            first, second, weights = self._joint_law
            shares = histogram(first, second, side, weights)
        return Grid(histogram(*self.places, side), shares * (self.runs / (shares.sum() or 1)))

    @cached_property
    def _joint_law(self) -> tuple[Floats, Floats, Floats] | None:
        """The places and weights of the pair's joint target sample, or None if independent."""
        first, second = self.first.law, self.second.law
        if not (first and second and self.first.is_dependent_on(self.second)):
            return None
        has_both = ~np.isnan(first.places + second.places)
        return first.places[has_both], second.places[has_both], first.weights[has_both]

    def text(self, point: Floats) -> str:
        """Show a point of the plane by the nearest value that the runs take in each factor."""
        values = [
            variable.text(places[np.abs(places - place).argmin()])
            for variable, places, place in zip(
                (self.first, self.second), self.places, point, strict=True
            )
        ]
        return f"({values[0]}, {values[1]})"


def _bin_shares(variable: Variable, side: int) -> Floats:
    """Return values proportional to the target's probability in each of `side` equal bins."""
    if variable.law is None:
        return np.ones(side)
    law = variable.existing_law
    return np.bincount(bin_numbers(law.places, side), law.weights, side).astype(np.float64)
