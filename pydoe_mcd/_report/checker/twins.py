"""Runs that repeat an earlier run, and runs that nearly do.

A run has a *near twin* if its nearest neighbour is far nearer than the distances to its other
neighbours suggest. That yardstick is local, so it holds for any target, however uneven or thin.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import RowNames

from .variables import Variable

_MAX_ROUNDING = 1e-6  # of a range; runs that differ by more are not rounded copies
_ROUNDING_PER_GAP = 0.01  # of the gap between random runs, if that gives a lower limit
_NEIGHBOURS = 16  # more give a steadier yardstick, but a less local one
_MIN_RUNS = 8  # with fewer distinct runs, no twins are sought
_MAX_TWIN_DISTANCE_RATIO = 0.125  # the distance to a twin, over that to the last neighbour
_TWIN_ALPHA = 0.01  # a random run has a neighbour as near as a twin with at most this chance
# A local yardstick is noisy, so the count of twins is tested against a rate above _TWIN_ALPHA.
_NULL_TWIN_RATE = 0.02
_TWIN_COUNT_ALPHA = 1e-4  # the significance level of that binomial test
_MIN_TWIN_SHARE = 0.05  # of the runs
# A large design is judged in patches. More of them, or more probes, cost time in proportion.
_PATCHES = 16
_PATCH_RUNS = 1024  # in each patch
_PROBES = 512  # runs whose neighbours are sought, in all patches together


class _Neighbourhoods(NamedTuple):
    """The neighbours of the probed runs. Each array has an entry for each such run."""

    run: Ints
    neighbour: Ints  # the nearest
    nearest_distance: Floats
    middle_distance: Floats  # to neighbour k / 2, of the k nearest
    last_distance: Floats  # to neighbour k


class _Twins(NamedTuple):
    """A summary of the near twins in a design."""

    share: float  # of the different runs
    distance: float  # the median, between twins
    example: tuple[int, int]


class Copies:
    """The exact repeats and the near twins among some runs."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._variables, self._runs = variables, len(variables[0].places)
        self._is_repeat = _repeats(variables, 0)

    @cached_property
    def _twins(self) -> _Twins | None:
        return _near_twins(self._variables, np.flatnonzero(~self._is_repeat))

    @property
    def different_runs(self) -> int:
        return self._runs - int(self._is_repeat.sum())

    @property
    def independent_runs(self) -> float:
        """The number of runs, if repeats count for nothing and twins for a half each."""
        return self.different_runs * (1 - self._twins.share / 2 if self._twins else 1)

    def _rounded_copies(self) -> tuple[Bools, float]:
        """Mark the runs that are nearer to an earlier one than chance allows, and say how near."""
        ranges = [variable.exists for variable in self._variables if variable.is_continuous]
        has_several = np.sum([np.zeros(self._runs, bool), *ranges], axis=0) > 1
        is_copy, largest = np.zeros(self._runs, bool), 0.0
        # Along a single range, the smallest gap between N random runs is about 1 / N**2.
        for runs, gap in ((~has_several, 1 / self._runs**2), (has_several, 1 / self._runs)):
            tolerance = min(_MAX_ROUNDING, _ROUNDING_PER_GAP * gap)
            if runs.any():
                found = _repeats(self._variables, tolerance) & runs & ~self._is_repeat
                is_copy, largest = is_copy | found, tolerance if found.any() else largest
        return is_copy, largest

    def repeats(self, rows: RowNames) -> Iterator[str]:
        if self._is_repeat.any():
            yield (
                f"An earlier run is repeated in {rows.name_rows(np.flatnonzero(self._is_repeat))}. "
                "Unless the simulator is random, run each once, and replace the repeats with "
                "augment if other runs exist."
            )

    def twins(self, rows: RowNames) -> Iterator[str]:
        advice = (
            "Unless suggest chose it, a twin tells little that is new: keep one of each, and add "
            "runs with augment."
        )
        if twins := self._twins:
            yield (
                f"About {twins.share:.0%} of the runs have a near twin, as in "
                f"{rows.name_rows(sorted(twins.example))}. Over all factors, twins are typically "
                f"{twins.distance:.2g} of a range apart. {advice}"
            )
            return
        is_rounded_copy, rounding = self._rounded_copies()
        if is_rounded_copy.any():
            copies = rows.name_rows(np.flatnonzero(is_rounded_copy))
            yield (
                f"An earlier run has a near twin in {copies}"
                f". They differ by under {rounding:.1g} of each range, as after rounding. {advice}"
            )


def _repeats(variables: Sequence[Variable], tolerance: float) -> Bools:
    """Mark the runs whose places are all within the tolerance of an earlier run's."""
    runs = len(variables[0].places)
    is_repeat, columns = np.zeros(runs, bool), []
    for variable in sorted(variables, key=lambda variable: variable.law is not None):
        values, inverse = np.unique(np.nan_to_num(variable.places, nan=-1), return_inverse=True)
        is_new = np.diff(values) > tolerance
        if is_new.sum() + 1 == runs:
            return is_repeat  # one factor tells all the runs apart
        columns.append(np.append(0, np.cumsum(is_new))[inverse])
    order = np.lexsort(columns)
    is_repeat[order[1:]] = np.all([np.diff(column[order]) == 0 for column in columns], axis=0)
    return is_repeat


def _near_twins(variables: Sequence[Variable], runs: Ints) -> _Twins | None:
    """Return a summary of the near twins, or None if they are too few to report.

    `runs` holds the indices of the runs to examine, which must all differ.
    """
    from scipy.special import bdtrc

    if len(runs) < _MIN_RUNS:
        return None
    neighbours = 2 * min(_NEIGHBOURS // 2, len(runs) // 4)
    parts = [_neighbourhoods(variables, *patch, neighbours) for patch in _patches(variables, runs)]
    probed = _Neighbourhoods(*map(np.concatenate, zip(*parts, strict=True)))
    ratios = probed.nearest_distance / probed.last_distance
    p_values = neighbours * ratios ** _local_dimensions(variables, probed)
    has_twin = (ratios < _MAX_TWIN_DISTANCE_RATIO) & (p_values < _TWIN_ALPHA)
    share = float(has_twin.mean())
    # Twins come in pairs, so each two runs are one trial.
    count_p_value = bdtrc(max(has_twin.sum() // 2 - 1, 0), len(has_twin) // 2, _NULL_TWIN_RATE)
    if share < _MIN_TWIN_SHARE or count_p_value > _TWIN_COUNT_ALPHA:
        return None
    first = int(np.where(has_twin, probed.run, runs[-1] + 1).argmin())
    example = int(probed.run[first]), int(probed.neighbour[first])
    return _Twins(share, float(np.median(probed.nearest_distance[has_twin])), example)


def _patches(variables: Sequence[Variable], runs: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield runs to probe, and the runs among which their neighbours are sought."""
    rng = np.random.default_rng(0)
    if len(runs) <= _PATCH_RUNS:
        yield rng.permutation(runs)[:_PROBES], runs
        return
    centres = rng.choice(runs, _PATCHES, replace=False)
    for squares in _squared_distances(variables, centres, runs):
        patch = np.argpartition(squares, _PATCH_RUNS)[:_PATCH_RUNS]
        inner_half = patch[np.argsort(squares[patch])[: _PATCH_RUNS // 2]]
        yield runs[rng.choice(inner_half, _PROBES // _PATCHES, replace=False)], runs[patch]


def _coordinates(variable: Variable, runs: Ints) -> Floats:
    """Return the places of some runs, with -1 for a missing value.

    A missing value is then at least 1 from any other value, as two unordered levels are.
    """
    places = variable.places[runs]
    return np.where(np.isnan(places), -1, places)


def _squared_distances(variables: Sequence[Variable], from_runs: Ints, to_runs: Ints) -> Floats:
    """Return the squared distances between two sets of runs. No factor adds more than 1."""
    squares = np.zeros((len(from_runs), len(to_runs)))
    for variable in variables:
        others = _coordinates(variable, to_runs)
        gaps = np.subtract.outer(_coordinates(variable, from_runs), others)
        gaps *= gaps
        squares += np.minimum(gaps, 1, out=gaps)
    return squares


def _neighbourhoods(
    variables: Sequence[Variable], probes: Ints, patch: Ints, neighbours: int
) -> _Neighbourhoods:
    """Find the nearest neighbours of each probed run, among the other runs of its patch."""
    squares = _squared_distances(variables, probes, patch)
    squares[probes[:, None] == patch] = np.inf
    closest = np.sort(np.partition(squares, neighbours, axis=1)[:, :neighbours], axis=1)
    distances = np.sqrt(closest[:, [0, neighbours // 2 - 1, -1]].clip(np.finfo(float).tiny))
    return _Neighbourhoods(probes, patch[squares.argmin(axis=1)], *distances.T)


def _local_dimensions(variables: Sequence[Variable], probed: _Neighbourhoods) -> Floats:
    """Return the power of the distance with which each run's neighbours grow in number.

    That power is at most the number of the run's continuous factors, and of others in which it
    differs from its nearest neighbour. An equality constraint lowers the power, which shows in how
    much further twice as many neighbours reach.
    """
    free_factors = np.zeros(len(probed.run), int)
    for variable in variables:
        differs = _coordinates(variable, probed.run) != _coordinates(variable, probed.neighbour)
        free_factors += differs | (variable.exists[probed.run] & variable.is_continuous)
    free_factors = free_factors.clip(1)
    growths = np.log2(probed.last_distance / probed.middle_distance)
    mean_growths = (
        np.bincount(free_factors, growths)[free_factors] / np.bincount(free_factors)[free_factors]
    )
    dimensions: Floats = 1 / np.maximum(mean_growths, 1 / free_factors)
    return dimensions.clip(1)
