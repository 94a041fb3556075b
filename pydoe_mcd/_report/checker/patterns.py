"""Patterns in the plane of two factors that no correlation shows: curves, clusters, holes, meshes.

A coarse grid ranks all pairs at once, and the most uneven are then examined one by one. Factors
that rules tie together are compared with their target's sample.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import comb, isqrt, log
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

from .checkerboards import Checkerboards
from .planes import Grid, Plane, bins
from .problems import ADD_RUNS
from .variables import Variable

_MIN_RUNS, _MIN_VALUES = 24, 3  # fewer show no pattern
_MIN_VALUES_FOR_MORE = 9  # with fewer, an earlier sentence on the pair has said it all
_MAX_COLUMNS = 256
_MAX_RUNS = 2**18  # past that, a random part is judged, which shows all but the finest meshes
_RANKING_SIDE, _RANKING_RUNS = 6, 4096
# Few runs show only coarse patterns, which the ranking sees, so they need few pairs examined.
_RUNS_PER_EXAMINED_PAIR, _MIN_EXAMINED, _MAX_EXAMINED = 16, 32, 256
_WORK = 2**24  # runs times examined pairs
_SIDE, _COARSE_SIDES = 48, (3, 4, 6, 8)
_CROWDING_CHANCE = 0.002  # that random runs are faulted, in any pair and on any grid
_MIN_ASTRAY = 0.18  # the share of the runs that would have to move; a good lattice can have 0.15
_MISFIT_BEYOND_NORMAL = 2  # times that of correlated normal variables; less blames a band twice
_MIN_DUE_PER_CELL = 1.5  # on average; with fewer, Pearson's test is too eager
# A hole is as unlikely as exp(-due), and there are about ten places for one per run.
_HOLE_CHANCE, _HOLE_PLACES_PER_RUN = 0.002, 10
# A lattice leaves gaps in which tens of runs are due. A hole lacks more, or a large share of all.
_MIN_HOLE_SHARE, _SURE_HOLE_DUE, _SURE_HOLE_SHARE = 0.005, 60, 0.025
# A gap in one factor alone is no hole. But a hole thins both margins, so only this share of the
# runs need be due once those are granted.
_MIN_BEYOND_MARGINS = 0.5
# A hole pushes about its own share of the runs aside. Past any limit, crowding is named instead.
_ASTRAY_PER_HOLE, _MAX_ASTRAY_BY_A_HOLE, _MAX_MISFIT_BY_A_HOLE = 2, 0.45, 1.2
_MESH_DUE_PER_CELL = 8
_MAX_EMPTY_SHARE = 0.14  # of those cells; a good lattice with thirty factors leaves up to 0.12
_MIN_MESH_RUNS = 200


class _Crowding(NamedTuple):
    held: float  # shares of the runs, in the cells that hold more than is due
    due: float
    misfit: float  # Pearson's, per run

    @property
    def astray(self) -> float:
        return self.held - self.due

    def comes_from_hole(self, share: float) -> bool:
        most_astray = min(_ASTRAY_PER_HOLE * share, _MAX_ASTRAY_BY_A_HOLE)
        return self.astray < most_astray and self.misfit < _MAX_MISFIT_BY_A_HOLE


class _Hole(NamedTuple):
    centre: Floats
    due: float


def sentences(
    variables: Sequence[Variable], independent_runs: float, faulted: Collection[frozenset[str]]
) -> list[str]:
    """`faulted` holds the names of the pairs that have a sentence already."""
    columns = [
        variable
        for variable in variables
        if variable.is_ordered and len(variable.taken) >= _MIN_VALUES
    ][:_MAX_COLUMNS]
    runs = len(variables[0].places)
    if len(columns) < 2 or runs < _MIN_RUNS:
        return []
    independent_share = independent_runs / runs
    if runs > _MAX_RUNS:
        columns, runs = _random_part(columns, _MAX_RUNS), _MAX_RUNS
    affordable = min(runs // _RUNS_PER_EXAMINED_PAIR, _WORK // runs, _MAX_EXAMINED)
    found, checkerboards = [], Checkerboards(columns)
    for j, k in _most_uneven_pairs(columns, max(affordable, _MIN_EXAMINED)):
        plane = Plane(columns[j], columns[k])
        is_faulted = frozenset([plane.first.name, plane.second.name]) in faulted
        if plane.runs < _MIN_RUNS or (is_faulted and not _shows_more_than_correlation(plane)):
            continue
        worth = min(independent_share, _share_of_different_points(plane))
        sentence = _sentence(plane, worth, comb(len(columns), 2))
        if sentence and not checkerboards.excuse(plane):
            found.append(sentence)
    return found


def _share_of_different_points(plane: Plane) -> float:
    """The same point at three levels of a choice is no more evidence than one point."""
    columns = plane.first, plane.second
    if not any(column.is_continuous for column in columns):
        return 1  # points coincide by chance
    if any(len(column.taken) == np.count_nonzero(column.exists) for column in columns):
        return 1
    points = len(np.unique(plane.places[0] + 1j * plane.places[1]))
    # Rounded values coincide by chance too, but then each value belongs to several points.
    are_copies = points <= max(len(column.taken) for column in columns)
    return points / plane.runs if are_copies else 1


def _random_part(columns: Sequence[Variable], size: int) -> list[Variable]:
    kept = np.random.default_rng(0).choice(len(columns[0].places), size, replace=False)
    return [replace(column, places=column.places[kept]) for column in columns]


def _most_uneven_pairs(columns: Sequence[Variable], most: int) -> list[list[int]]:
    if len(columns[0].places) > _RANKING_RUNS:
        columns = _random_part(columns, _RANKING_RUNS)
    held = _coarse_grids([column.places for column in columns], None)
    totals = held.sum(axis=(1, 3), keepdims=True)
    due = held.sum(axis=1, keepdims=True) * held.sum(axis=3, keepdims=True) / totals.clip(1)
    for group in {column.group for column in columns} - {None}:
        members = [j for j, column in enumerate(columns) if column.group == group]
        laws = [law for j in members if (law := columns[j].law)]
        step = -(-len(laws[0].weights) // (4 * _RANKING_RUNS)) | 1  # odd, for Sobol's sake
        shares = _coarse_grids([law.places[::step] for law in laws], laws[0].weights[::step])
        shares /= shares.sum(axis=(1, 3), keepdims=True).clip(1e-30)
        cells = range(_RANKING_SIDE)
        block = np.ix_(members, cells, members, cells)
        due[block] = shares * held[block].sum(axis=(1, 3), keepdims=True)
    misfits = ((held - due) ** 2 / due.clip(1)).sum(axis=(1, 3))
    pairs = np.transpose(np.triu_indices(len(columns), 1))
    order = np.argsort(-misfits[tuple(pairs.T)], kind="stable")
    return [pair.tolist() for pair in pairs[order[:most]]]


def _coarse_grids(columns: Sequence[Floats], weights: Floats | None) -> Floats:
    """Return counts by column, bin, other column and other bin."""
    marks = np.zeros((len(columns), _RANKING_SIDE, len(columns[0])), np.float32)
    for rows, places in zip(marks, columns, strict=True):
        points = np.flatnonzero(~np.isnan(places))
        root_weights = 1 if weights is None else np.sqrt(weights[points])
        rows[bins(places[points], _RANKING_SIDE), points] = root_weights
    flat = marks.reshape(-1, marks.shape[2])
    return (flat @ flat.T).reshape(marks.shape[:2] * 2).astype(np.float64)


def _sentence(plane: Plane, worth: float, pairs: int) -> str | None:
    """`worth` is what a run counts for in a test, and `pairs` is how many are judged in all."""
    grid = plane.grid(_SIDE)
    crowding = _crowding(grid, worth, _CROWDING_CHANCE / pairs)
    hole = _hole(grid, worth, _HOLE_CHANCE / pairs)
    if hole and (crowding is None or crowding.comes_from_hole(hole.due / plane.runs)):
        return (
            f"The runs leave a hole in the plot of {plane.names}: none lies around "
            f"{plane.text(hole.centre)}, where {hole.due:.0f} are due. {ADD_RUNS}, or state the "
            "constraint if the hole is meant."
        )
    if crowding:
        return (
            f"The runs gather along curves or in clusters in the plot of {plane.names}, so these "
            f"depend on each other: {crowding.held:.0%} of the runs lie where {crowding.due:.0%} "
            f"are due. {ADD_RUNS}, or state the rule if it is meant."
        )
    if (empty_share := _empty_share(plane, worth)) > _MAX_EMPTY_SHARE:
        return (
            f"The runs lie on a mesh of lines or in small clusters in the plot of {plane.names}: "
            f"{empty_share:.0%} of it is empty, on a grid with about {_MESH_DUE_PER_CELL} runs due "
            f"in each cell. {ADD_RUNS}, or draw a new design."
        )
    return None


def _shows_more_than_correlation(plane: Plane) -> bool:
    """Tell whether a pair that is faulted already deserves another sentence."""
    values = min(len(plane.first.taken), len(plane.second.taken))
    if plane.first.is_tied_to(plane.second) or values < _MIN_VALUES_FOR_MORE:
        return False
    crowding = _crowding(plane.grid(_SIDE), 1, _CROWDING_CHANCE)
    if crowding is None:
        return False
    square = np.corrcoef(*plane.places)[0, 1] ** 2
    # Normal variables have a misfit of square / (1 - square).
    return bool(crowding.misfit * (1 - square) > _MISFIT_BEYOND_NORMAL * square)


def _crowding(grid: Grid, worth: float, chance: float) -> _Crowding | None:
    """Pearson's test, on the finest of several grids that fails it."""
    from scipy.special import chdtrc

    runs = grid.held.sum()
    for side in reversed(_COARSE_SIDES):
        if runs * worth < _MIN_DUE_PER_CELL * side**2:
            continue
        coarse = grid.coarsened(side)
        held, due = coarse.held, coarse.fitted()
        is_crowded = held > due
        misfit = ((held - due) ** 2 / np.maximum(due, 1)).sum()
        crowding = _Crowding(
            held[is_crowded].sum() / runs, due[is_crowded].sum() / runs, misfit / runs
        )
        if crowding.astray < _MIN_ASTRAY:
            continue
        freedoms = np.prod([np.count_nonzero(held.sum(axis)) - 1 for axis in (0, 1)])
        if freedoms and chdtrc(freedoms, misfit * worth) < chance / len(_COARSE_SIDES):
            return crowding
    return None


def _hole(grid: Grid, worth: float, chance: float) -> _Hole | None:
    """Find the empty disc in which most runs are due."""
    from scipy.ndimage import distance_transform_edt

    runs = grid.held.sum()
    radii = distance_transform_edt(grid.held == 0)
    cells = np.arange(_SIDE)
    rows, columns = cells[:, None], cells[None]
    heights, widths = (
        np.minimum(radii, at + 0.5) + np.minimum(radii, _SIDE - at - 0.5) for at in (rows, columns)
    )
    row, column = divmod(int((heights * widths * grid.due).argmax()), _SIDE)
    is_inside = np.hypot(rows - row, columns - column) < radii[row, column] - 1e-9
    due = grid.due[is_inside].sum()
    unlikely = runs * -np.expm1(-log(_HOLE_PLACES_PER_RUN * runs / chance) / (runs * worth))
    large = np.clip(_SURE_HOLE_DUE, _MIN_HOLE_SHARE * runs, _SURE_HOLE_SHARE * runs)
    least_due = max(unlikely, large)
    if due < least_due or grid.fitted()[is_inside].sum() < _MIN_BEYOND_MARGINS * least_due:
        return None
    return _Hole((np.array([row, column]) + 0.5) / _SIDE, due)


def _empty_share(plane: Plane, worth: float) -> float:
    """Return the share of the runs that are due in empty cells of a fine grid."""
    if plane.runs * worth < _MIN_MESH_RUNS:
        return 0
    grid = plane.grid(isqrt(int(plane.runs * worth) // _MESH_DUE_PER_CELL))
    due = grid.fitted()
    is_empty = (grid.held == 0) & (due * worth > _MESH_DUE_PER_CELL / 2)
    return float(due[is_empty].sum() / plane.runs)
