"""Patterns in the plane of two factors that no correlation shows: curves, clusters, holes, meshes.

A coarse grid ranks all pairs at once, and the most uneven are then examined one by one. Factors
that rules tie together are compared with their target's sample. In the tests, each run counts as
`run_weight` independent runs, which is less than 1 if runs repeat or nearly do.
"""

from collections.abc import Collection, Sequence
from math import comb, isqrt, log
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.cosines import visible_terms
from pydoe_mcd._support.types import Floats

from .checkerboards import Checkerboards
from .planes import Grid, Plane, independent_tables, pair_tables
from .problems import ADD_RUNS
from .variables import Variable, subsample

# What is examined.
_MIN_RUNS = 24  # fewer show no pattern
_MIN_VALUES = 3  # distinct values of a factor; fewer show no pattern
_MIN_VALUES_IF_FAULTED = 9  # with fewer, an earlier sentence on the pair has said it all
_MAX_COLUMNS = 256
_MAX_RUNS = 2**18  # past that, a subsample is judged, which shows all but the finest meshes
_RANKING_SIDE = 6  # cells along each side of the grid that ranks the pairs
_RANKING_RUNS = 4096  # at most so many runs are used to rank the pairs
# Few runs show only coarse patterns, which the ranking sees, so they need few pairs examined.
_RUNS_PER_EXAMINED_PAIR = 16
_MIN_EXAMINED_PAIRS, _MAX_EXAMINED_PAIRS = 32, 256
_MAX_WORK = 2**24  # runs times examined pairs
_FINE_SIDE = 48  # cells along each side of the grid on which a pair is examined

# Clustering along curves or in clusters.
_COARSE_SIDES = (3, 4, 6, 8)  # of the grids that are tested; each divides _FINE_SIDE
_CLUSTERING_ALPHA = 0.002  # significance level, shared among the pairs and the grids
_MIN_EXCESS_SHARE = 0.18  # of the runs, which would have to move; a good lattice can have 0.15
_MIN_CHI2_OVER_NORMAL = 2  # times that of correlated normal variables; less blames a band twice
_MIN_EXPECTED_PER_CELL = 1.5  # runs, on average; with fewer, Pearson's test is too eager

# Holes.
_HOLE_ALPHA = 0.002  # significance level, shared among the pairs
_HOLE_SITES_PER_RUN = 10  # roughly; each site is empty with probability exp(-expected runs)
# A lattice leaves gaps in which tens of runs are expected, so a hole has to be larger.
_MIN_HOLE_SHARE = 0.005  # of the runs; a gap that lacks less is never a hole
_SURE_HOLE_RUNS = 60  # above that share, a gap that lacks so many runs is large enough
_SURE_HOLE_SHARE = 0.025  # of the runs; a gap that lacks so much is always large enough
# A gap in one factor alone is no hole. But a hole thins both margins, so after the margins are
# fitted it needs only this share of the expected runs that it needs before.
_MIN_SHARE_AFTER_FITTING = 0.5
# A hole pushes about its own share of the runs aside. Past any limit, clustering is named instead.
_MAX_EXCESS_PER_HOLE_SHARE = 2
_MAX_HOLE_EXCESS = 0.45  # as a share of the runs
_MAX_HOLE_CHI2_PER_RUN = 1.2

# Meshes.
_MESH_RUNS_PER_CELL = 8  # expected, which sets how fine the grid is
_MAX_EMPTY_SHARE = 0.14  # of that grid; a good lattice with thirty factors leaves up to 0.12
_MIN_MESH_RUNS = 200

# Waves: a soft mesh, which leaves few cells empty. The terms are those of `_support.cosines`.
_MIN_WAVE_POWER = 0.08
_MIN_WAVE_CONTRAST = 7  # more than the good lattices with thirty factors that were tried


class _Clustering(NamedTuple):
    """The shares of the runs, observed and expected, in the cells that hold too many."""

    observed: float
    expected: float
    chi2_per_run: float  # Pearson's statistic, over the whole grid

    @property
    def excess(self) -> float:
        return self.observed - self.expected

    def comes_from_hole(self, share: float) -> bool:
        """Tell whether a hole that lacks this share of the runs accounts for the clustering."""
        max_excess = min(_MAX_EXCESS_PER_HOLE_SHARE * share, _MAX_HOLE_EXCESS)
        return self.excess < max_excess and self.chi2_per_run < _MAX_HOLE_CHI2_PER_RUN


class _Hole(NamedTuple):
    """An empty disc in the plane, and the number of runs expected in it."""

    centre: Floats
    expected: float


def sentences(
    variables: Sequence[Variable], independent_runs: float, faulted: Collection[frozenset[str]]
) -> list[str]:
    """Return a sentence for each pair of ordered factors that shows a pattern.

    `faulted` holds the names of the pairs that have a sentence already.
    """
    columns = [
        variable
        for variable in variables
        if variable.is_ordered and len(variable.unique_places) >= _MIN_VALUES
    ][:_MAX_COLUMNS]
    runs = len(variables[0].places)
    if len(columns) < 2 or runs < _MIN_RUNS:
        return []
    independent_share = independent_runs / runs
    if runs > _MAX_RUNS:
        columns, runs = subsample(columns, _MAX_RUNS), _MAX_RUNS
    affordable_pairs = min(runs // _RUNS_PER_EXAMINED_PAIR, _MAX_WORK // runs, _MAX_EXAMINED_PAIRS)
    messages, checkerboards = [], Checkerboards(columns)
    for j, k in _most_uneven_pairs(columns, max(affordable_pairs, _MIN_EXAMINED_PAIRS)):
        plane = Plane(columns[j], columns[k])
        is_faulted = frozenset([plane.first.name, plane.second.name]) in faulted
        if plane.runs < _MIN_RUNS or (is_faulted and not _shows_more_than_correlation(plane)):
            continue
        run_weight = min(independent_share, _share_of_different_points(plane))
        sentence = _describe_pattern(plane, run_weight, comb(len(columns), 2))
        if sentence and not checkerboards.explain(plane):
            messages.append(sentence)
    return messages


def _share_of_different_points(plane: Plane) -> float:
    """Return the plane's distinct points over its runs, or 1 if points coincide only by chance.

    The same point at three levels of a choice is no more evidence than a single point.
    """
    columns = plane.first, plane.second
    if not any(column.is_continuous for column in columns):
        return 1  # points coincide by chance
    if any(len(column.unique_places) == np.count_nonzero(column.exists) for column in columns):
        return 1
    points = len(np.unique(plane.places[0] + 1j * plane.places[1]))
    # Rounded values coincide by chance too, but then each value belongs to several points.
    are_copies = points <= max(len(column.unique_places) for column in columns)
    return points / plane.runs if are_copies else 1


def _most_uneven_pairs(columns: Sequence[Variable], max_pairs: int) -> list[list[int]]:
    """Return the index pairs with the largest chi-squared on a coarse grid, the largest first."""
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
    chi2 = ((observed - expected) ** 2 / expected.clip(1)).sum(axis=(1, 3))
    pairs = np.transpose(np.triu_indices(len(columns), 1))
    order = np.argsort(-chi2[tuple(pairs.T)], kind="stable")
    return [pair.tolist() for pair in pairs[order[:max_pairs]]]


def _describe_pattern(plane: Plane, run_weight: float, n_pairs: int) -> str | None:
    """Return a sentence on a hole, clustering, a mesh or waves, or None if it has none.

    The significance levels are shared among `n_pairs` pairs.
    """
    grid = plane.grid(_FINE_SIDE)
    clustering = _find_clustering(grid, run_weight, _CLUSTERING_ALPHA / n_pairs)
    hole = _find_hole(grid, run_weight, _HOLE_ALPHA / n_pairs)
    if hole and (clustering is None or clustering.comes_from_hole(hole.expected / plane.runs)):
        return (
            f"The runs leave a hole in the plot of {plane.names}: none lies around "
            f"{plane.text(hole.centre)}, where {hole.expected:.0f} are due. {ADD_RUNS}, or "
            "state the constraint if the hole is meant."
        )
    if clustering:
        return (
            f"The runs gather along curves or in clusters in the plot of {plane.names}, so these "
            f"depend on each other: {clustering.observed:.0%} of the runs lie where "
            f"{clustering.expected:.0%} are due. {ADD_RUNS}, or state the rule if it is meant."
        )
    if (empty_share := _empty_share(plane, run_weight)) > _MAX_EMPTY_SHARE:
        return (
            f"The runs lie on a mesh of lines or in small clusters in the plot of {plane.names}: "
            f"{empty_share:.0%} of it is empty, on a grid with about {_MESH_RUNS_PER_CELL} runs "
            f"due in each cell. {ADD_RUNS}, or draw a new design."
        )
    if _has_wave(grid, run_weight):
        return (
            f"The runs are dense and sparse in waves in the plot of {plane.names}, so these depend "
            f"on each other. {ADD_RUNS}, or state the rule if it is meant."
        )
    return None


def _shows_more_than_correlation(plane: Plane) -> bool:
    """Tell whether a pair that is faulted already deserves another sentence."""
    n_values = min(len(plane.first.unique_places), len(plane.second.unique_places))
    if plane.first.is_dependent_on(plane.second) or n_values < _MIN_VALUES_IF_FAULTED:
        return False
    clustering = _find_clustering(plane.grid(_FINE_SIDE), 1, _CLUSTERING_ALPHA)
    if clustering is None:
        return False
    r_squared = np.corrcoef(*plane.places)[0, 1] ** 2
    # Normal variables have a chi-squared per run of r_squared / (1 - r_squared).
    return bool(clustering.chi2_per_run * (1 - r_squared) > _MIN_CHI2_OVER_NORMAL * r_squared)


def _find_clustering(grid: Grid, run_weight: float, alpha: float) -> _Clustering | None:
    """Return the clustering on the finest grid that fails Pearson's chi-squared test, or None."""
    from scipy.special import chdtrc

    runs = grid.observed.sum()
    for side in reversed(_COARSE_SIDES):
        if runs * run_weight < _MIN_EXPECTED_PER_CELL * side**2:
            continue
        coarse = grid.coarsened(side)
        observed, expected = coarse.observed, coarse.fitted_to_margins()
        is_crowded = observed > expected
        chi2 = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
        clustering = _Clustering(
            observed[is_crowded].sum() / runs, expected[is_crowded].sum() / runs, chi2 / runs
        )
        if clustering.excess < _MIN_EXCESS_SHARE:
            continue
        dof = np.prod([np.count_nonzero(observed.sum(axis)) - 1 for axis in (0, 1)])
        if dof and chdtrc(dof, chi2 * run_weight) < alpha / len(_COARSE_SIDES):
            return clustering
    return None


def _find_hole(grid: Grid, run_weight: float, alpha: float) -> _Hole | None:
    """Return the empty disc in which the most runs are expected, or None if it is too small."""
    from scipy.ndimage import distance_transform_edt

    runs = grid.observed.sum()
    radii = distance_transform_edt(grid.observed == 0)
    cells = np.arange(_FINE_SIDE)
    rows, columns = cells[:, None], cells[None]
    heights, widths = (
        np.minimum(radii, index + 0.5) + np.minimum(radii, _FINE_SIDE - index - 0.5)
        for index in (rows, columns)
    )
    row, column = divmod(int((heights * widths * grid.expected).argmax()), _FINE_SIDE)
    is_inside = np.hypot(rows - row, columns - column) < radii[row, column] - 1e-9
    expected = grid.expected[is_inside].sum()
    min_significant = runs * -np.expm1(
        -log(_HOLE_SITES_PER_RUN * runs / alpha) / (runs * run_weight)
    )
    min_relevant = np.clip(_SURE_HOLE_RUNS, _MIN_HOLE_SHARE * runs, _SURE_HOLE_SHARE * runs)
    min_expected = max(min_significant, min_relevant)
    if (
        expected < min_expected
        or grid.fitted_to_margins()[is_inside].sum() < _MIN_SHARE_AFTER_FITTING * min_expected
    ):
        return None
    return _Hole((np.array([row, column]) + 0.5) / _FINE_SIDE, expected)


def _empty_share(plane: Plane, run_weight: float) -> float:
    """Return the share of the runs that are expected in the empty cells of a fine grid."""
    if plane.runs * run_weight < _MIN_MESH_RUNS:
        return 0
    grid = plane.grid(isqrt(int(plane.runs * run_weight) // _MESH_RUNS_PER_CELL))
    expected = grid.fitted_to_margins()
    is_empty = (grid.observed == 0) & (expected * run_weight > _MESH_RUNS_PER_CELL / 2)
    return float(expected[is_empty].sum() / plane.runs)


def _has_wave(grid: Grid, run_weight: float) -> bool:
    """Tell whether a single wave is strong and plain."""
    excess = (grid.observed - grid.fitted_to_margins()) * run_weight
    terms = visible_terms(excess, grid.observed.sum() * run_weight, _MIN_WAVE_CONTRAST)
    return bool((terms**2 > _MIN_WAVE_POWER).any())
