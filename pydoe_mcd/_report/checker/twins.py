"""Runs that repeat an earlier one, and runs that nearly do.

A run has a *near twin* if its nearest neighbour is far nearer than its other neighbours would lead
one to expect. The yardstick is local, so it holds for any target, however uneven or thin.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import RowNames

from .variables import Variable

_ROUNDING = 1e-6  # of a range
_ROUNDING_PER_GAP = 0.01  # of the gap between random runs, if that is less
_NEIGHBOURS = 16  # more give a steadier yardstick, but a less local one
_MIN_RUNS = 8
# A twin is at most this share as far away as the last of those neighbours,
_MAX_TWIN_DISTANCE = 0.125
_TWIN_CHANCE = 0.01  # and so near that a random run has one with this chance.
# A local yardstick is noisy, so the count of twins is tested against a higher chance.
_CHANCE_ALLOWED_FOR, _FALSE_ALARM_CHANCE = 0.02, 1e-4
_MIN_SHARE = 0.05  # of the runs
# A large design is judged in patches. More of them, or more probes, cost time in proportion.
_PATCHES, _PATCH_RUNS, _PROBES = 16, 1024, 512


class _Neighbourhoods(NamedTuple):
    """An entry for each probed run."""

    run: Ints
    neighbour: Ints  # the nearest
    nearest: Floats  # distances: to that neighbour, to the middle one and to the last
    middle: Floats
    last: Floats


class _Twins(NamedTuple):
    share: float  # of the different runs
    distance: float  # the median
    example: tuple[int, int]


class Copies:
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

    def _rounding(self) -> float:
        """Return a difference in every factor that is too small to arise by chance."""
        ranges = sum(variable.is_continuous for variable in self._variables)
        gap = 1 / self._runs if ranges > 1 else 1 / self._runs**2  # the least, along a single range
        return min(_ROUNDING, _ROUNDING_PER_GAP * gap)

    def sentences(self, rows: RowNames) -> Iterator[str]:
        if self._is_repeat.any():
            yield (
                f"An earlier run is repeated in {rows.several(np.flatnonzero(self._is_repeat))}. "
                "Unless the simulator is random, run each once, and replace the repeats with "
                "augment if other runs exist."
            )
        advice = "A twin tells little that is new: keep one of each, and add runs with augment."
        if twins := self._twins:
            yield (
                f"About {twins.share:.0%} of the runs have a near twin, as in "
                f"{rows.several(sorted(twins.example))}. Over all factors, twins are typically "
                f"{twins.distance:.2g} of a range apart. {advice}"
            )
            return
        rounding = self._rounding()
        is_rounded_copy = _repeats(self._variables, rounding) & ~self._is_repeat
        if is_rounded_copy.any():
            yield (
                f"An earlier run has a near twin in {rows.several(np.flatnonzero(is_rounded_copy))}"
                f". They differ by under {rounding:.1g} of each range, as after rounding. {advice}"
            )


def _repeats(variables: Sequence[Variable], tolerance: float) -> Bools:
    """Mark the runs whose places are all within the tolerance of an earlier run's."""
    runs = len(variables[0].places)
    is_repeat, columns = np.zeros(runs, bool), []
    for variable in sorted(variables, key=lambda variable: variable.law is not None):
        values, numbers = np.unique(np.nan_to_num(variable.places, nan=-1), return_inverse=True)
        is_new = np.diff(values) > tolerance
        if is_new.sum() + 1 == runs:
            return is_repeat  # one factor tells all the runs apart
        columns.append(np.append(0, np.cumsum(is_new))[numbers])
    order = np.lexsort(columns)
    is_repeat[order[1:]] = np.all([np.diff(column[order]) == 0 for column in columns], axis=0)
    return is_repeat


def _near_twins(variables: Sequence[Variable], runs: Ints) -> _Twins | None:
    """`runs` numbers the runs to look at, which must all differ."""
    from scipy.special import bdtrc

    if len(runs) < _MIN_RUNS:
        return None
    neighbours = 2 * min(_NEIGHBOURS // 2, len(runs) // 4)
    parts = [_neighbourhoods(variables, *patch, neighbours) for patch in _patches(variables, runs)]
    found = _Neighbourhoods(*map(np.concatenate, zip(*parts, strict=True)))
    ratios = found.nearest / found.last
    chances = neighbours * ratios ** _dimensions(variables, found)
    has_twin = (ratios < _MAX_TWIN_DISTANCE) & (chances < _TWIN_CHANCE)
    share = float(has_twin.mean())
    # Twins come in pairs, so each two runs are one trial.
    chance = bdtrc(max(has_twin.sum() // 2 - 1, 0), len(has_twin) // 2, _CHANCE_ALLOWED_FOR)
    if share < _MIN_SHARE or chance > _FALSE_ALARM_CHANCE:
        return None
    first = int(np.where(has_twin, found.run, runs[-1] + 1).argmin())
    example = int(found.run[first]), int(found.neighbour[first])
    return _Twins(share, float(np.median(found.nearest[has_twin])), example)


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
    """A missing value is a whole range or more from any other, as are two unordered levels."""
    places = variable.places[runs]
    return np.where(np.isnan(places), -1, places)


def _squared_distances(variables: Sequence[Variable], these: Ints, those: Ints) -> Floats:
    """No factor adds more than 1."""
    squares = np.zeros((len(these), len(those)))
    for variable in variables:
        others = _coordinates(variable, those)
        gaps = np.subtract.outer(_coordinates(variable, these), others)
        gaps *= gaps
        squares += np.minimum(gaps, 1, out=gaps)
    return squares


def _neighbourhoods(
    variables: Sequence[Variable], probes: Ints, patch: Ints, neighbours: int
) -> _Neighbourhoods:
    squares = _squared_distances(variables, probes, patch)
    squares[probes[:, None] == patch] = np.inf
    closest = np.sort(np.partition(squares, neighbours, axis=1)[:, :neighbours], axis=1)
    distances = np.sqrt(closest[:, [0, neighbours // 2 - 1, -1]].clip(np.finfo(float).tiny))
    return _Neighbourhoods(probes, patch[squares.argmin(axis=1)], *distances.T)


def _dimensions(variables: Sequence[Variable], found: _Neighbourhoods) -> Floats:
    """Return the power of the distance with which each run's neighbours grow in number.

    That is at most the number of its continuous factors, and of others in which it differs from
    its nearest neighbour. An equality lowers it, which shows in how much further twice as many
    neighbours reach.
    """
    free = np.zeros(len(found.run), int)
    for variable in variables:
        differs = _coordinates(variable, found.run) != _coordinates(variable, found.neighbour)
        free += differs | (variable.exists[found.run] & variable.is_continuous)
    free = free.clip(1)
    growths = np.log2(found.last / found.middle)
    mean_growths = np.bincount(free, growths)[free] / np.bincount(free)[free]
    dimensions: Floats = 1 / np.maximum(mean_growths, 1 / free)
    return dimensions.clip(1)
