"""The plane of two ordered factors, with observed and expected counts on a grid over it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.margins import proportional_fit, table_margins
from pydoe_mcd._support.types import Floats, Ints

from .variables import Variable, subsample

_FITTING_ROUNDS = 8  # for the margins of dependent factors; more are slower, and change little
_RANKING_SIDE = 6  # cells along each side of the grid that ranks the pairs
_RANKING_RUNS = 4096  # at most so many runs are used to rank the pairs


class Grid(NamedTuple):
    """The numbers of runs in the cells of a square grid, or of grids along the last two axes."""

    observed: Floats
    expected: Floats  # under the target

    @property
    def side(self) -> int:
        return int(self.observed.shape[-1])

    def coarsened(self, side: int) -> "Grid":
        """Merge cells into a grid of `side` by `side`. `side` must divide this grid's side."""
        merging = np.eye(side).repeat(self.side // side, axis=1)
        return Grid(*(merging @ table @ merging.T for table in self))

    def fitted_to_margins(self) -> Floats:
        """Return the expected counts, less the unevenness of each factor alone."""
        return proportional_fit(self.expected, table_margins(self.observed), _FITTING_ROUNDS)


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
    flat = indicators.reshape(len(columns) * side, -1)
    return (flat @ flat.T).reshape(indicators.shape[:2] * 2).astype(np.float64)


def independent_tables(tables: Floats) -> Floats:
    """Return the `pair_tables` of independent columns that have the same margins."""
    totals = tables.sum(axis=(1, 3), keepdims=True).clip(1)
    return tables.sum(axis=1, keepdims=True) * tables.sum(axis=3, keepdims=True) / totals


def most_uneven_pairs(parts: Sequence[Sequence[Variable]], max_pairs: int) -> list[tuple[int, int]]:
    """Return the pairs with the largest chi-squared on a coarse grid, summed over the parts."""
    pairs = np.transpose(np.triu_indices(len(parts[0]), 1))
    if len(pairs) > max_pairs:
        chi2 = np.sum([_coarse_chi2(columns)[tuple(pairs.T)] for columns in parts], axis=0)
        pairs = pairs[np.argsort(-chi2, kind="stable")[:max_pairs]]
    return [(j, k) for j, k in pairs.tolist()]


def _coarse_chi2(columns: Sequence[Variable]) -> Floats:
    """Return the matrix of Pearson's statistics, for all pairs of columns."""
    if len(columns[0].places) > _RANKING_RUNS:
        columns = subsample(columns, _RANKING_RUNS)
    observed = pair_tables([column.places for column in columns], _RANKING_SIDE)
    expected = independent_tables(observed)
    for group in {column.group for column in columns} - {None}:
        members = [j for j, column in enumerate(columns) if column.group == group]
        laws = [law for j in members if (law := columns[j].law)]
        # The step is odd, since an even step through Sobol points skips part of their range.
        step = -(-len(laws[0].weights) // (4 * _RANKING_RUNS)) | 1
        places = [law.places[::step] for law in laws]
        shares = pair_tables(places, _RANKING_SIDE, laws[0].weights[::step])
        shares /= shares.sum(axis=(1, 3), keepdims=True).clip(1e-30)
        cells = range(_RANKING_SIDE)
        block = np.ix_(members, cells, members, cells)
        expected[block] = shares * observed[block].sum(axis=(1, 3), keepdims=True)
    chi2: Floats = ((observed - expected) ** 2 / expected.clip(1)).sum(axis=(1, 3))
    return chi2


def rank_correlations(columns: Sequence[Floats], weights: Floats | None) -> tuple[Floats, Floats]:
    """Return the matrix of weighted Spearman correlations, and each pair's total weight.

    A pair's correlation and weight come from the points that have both factors.
    """
    weights = np.ones(len(columns[0])) if weights is None else weights
    exists = ~np.isnan(columns)
    ranks = np.zeros(exists.shape)
    for row, places, mask in zip(ranks, columns, exists, strict=True):
        codes = np.unique(places[mask], return_inverse=True)[1]
        masses = np.bincount(codes, weights[mask])
        row[mask] = ((np.cumsum(masses) - masses / 2) / masses.sum() - 0.5)[codes]
    masked_weights = (exists * weights).T
    pair_weights = exists @ masked_weights
    with np.errstate(all="ignore"):
        means = ranks @ masked_weights / pair_weights
        mean_squares = ranks**2 @ masked_weights / pair_weights
        variances = np.where(mean_squares - means**2 > 1e-12, mean_squares - means**2, np.nan)
        covariances = ranks * weights @ ranks.T / pair_weights - means * means.T
        return covariances / np.sqrt(variances * variances.T), pair_weights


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

    @cached_property
    def correlation(self) -> float:
        """The correlation of the places, or 0 if either factor is constant."""
        first, second = (places - places.mean() for places in self.places)
        return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))

    def run_weight(self, weight: float) -> float:
        """Return how much evidence a run is, if it is worth `weight` against an exact target.

        A target that is only a sample has noise of its own, which counts as in a two-sample test.
        """
        if self._joint_law is None:
            return weight
        masses = self._joint_law[2]
        points = masses.sum() ** 2 / (masses @ masses or 1)  # Kish's effective sample size
        return float(weight * points / (points + weight * self.runs or 1))

    def share_of_different_points(self) -> float:
        """Return the distinct points over the runs, or 1 if points coincide only by chance.

        The same point at three levels of a choice is no more evidence than a single point.
        """
        columns = self.first, self.second
        if not self.runs or not any(column.is_continuous for column in columns):
            return 1
        if any(len(column.unique_places) == np.count_nonzero(column.exists) for column in columns):
            return 1
        points = len(np.unique(self.places[0] + 1j * self.places[1]))
        # Rounded values coincide by chance too, but then each value belongs to several points.
        are_copies = points <= max(len(column.unique_places) for column in columns)
        return points / self.runs if are_copies else 1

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
