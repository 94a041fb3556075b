"""Order a large study in one pass, keeping each level's count and its columns' means on course."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiled import inlined, kernel
from .._factors.runs import Runs
from .._types import Floats, Ints

# For each place, so many runs that keep the levels within the leeway are compared. The search for
# them gives up after the second number.
_COMPARED, _MOST_TRIED = 2, 1024
_COMPARED_IF_LAGGING, _OVERRUN_WEIGHT = 16, 1000.0  # then the levels that lag come first
_MOST_COLUMNS = 64  # whose means are followed
# Chance would leave the last runs with too few combinations to keep the counts even. So the
# combinations are kept on course too, in so many classes at most, with this weight.
_MOST_CLASSES, _CLASS_WEIGHT = 4093, 1.0
_BOUND = 2 - 1e-6  # runs that a level may be off its share
# The last runs leave little choice, so several endings are tried until one keeps to the bound.
_LAST_RUNS, _MOST_ENDINGS = 128, 200
_ROWS_AT_ONCE = 2**13  # which keeps them in the processor's cache
_RUNS_PER_CALL = 2**18  # returning to Python lets Ctrl-C through


class _Study(NamedTuple):
    places: NDArray[np.float32]  # (runs, columns)
    levels: Ints  # (runs, factors)
    classes: Ints  # per run
    level_shares: Floats
    class_shares: Floats
    means: NDArray[np.float32]  # (levels, columns)


class _SoFar(NamedTuple):
    excess: Floats  # per level: its runs, less its share of all
    class_counts: Floats
    drift: NDArray[np.float32]  # (levels, columns): the sum of the runs' distances from the mean


def on_course(levels: Ints, shares: Floats, old: int) -> tuple[int, Floats]:
    """Return how many new runs are in a good order already, and each level's excess after them.

    A lattice design keeps its counts even until its last runs, and its columns with them. No
    random order does, unless there are no labels to count.
    """
    before = np.bincount(levels[:old].ravel(), minlength=len(shares)) - old * shares
    kept = _count_even(levels[old:], shares, before.copy()) if len(shares) > 1 else 0
    if kept < len(levels) - old:
        kept = max(kept - _LAST_RUNS, 0) if 2 * kept > len(levels) - old else 0
    later = np.bincount(levels[old + kept :].ravel(), minlength=len(shares))
    return kept, (len(levels) - old - kept) * shares - later


@kernel
def _count_even(levels: Ints, shares: Floats, excess: Floats) -> int:
    for run in range(len(levels)):
        for factor in range(levels.shape[1]):
            excess[levels[run, factor]] += 1
        for level in range(len(excess)):
            excess[level] -= shares[level]
            if abs(excess[level]) > _BOUND:
                return run
    return len(levels)


def by_moments(runs: Runs, levels: Ints, shares: Floats, excess: Floats, leeway: float) -> Ints:
    """Return an order of runs that follow others, which have left this excess at each level."""
    study, count = _study(runs, levels, shares), len(runs)
    so_far = _SoFar(excess.copy(), np.zeros(_MOST_CLASSES), np.zeros_like(study.means))
    order, cursor, last = np.arange(count), 0, max(count - _LAST_RUNS, 0)
    for start in range(0, last, _RUNS_PER_CALL):
        cursor = _place(
            study, so_far, order, start, min(start + _RUNS_PER_CALL, last), cursor, leeway
        )
    rng, endings = np.random.default_rng(0), []
    for _ in range(_MOST_ENDINGS):
        rng.shuffle(order[last:])
        _place(study, deepcopy(so_far), order, last, count, 0, leeway)
        even = _count_even(levels[order[last:]], shares, so_far.excess.copy())
        endings.append((even, order[last:].copy()))
        if even == count - last:
            break
    order[last:] = max(endings, key=lambda ending: ending[0])[1]
    return order


def _study(runs: Runs, levels: Ints, shares: Floats) -> _Study:
    places, classes = _places(runs), np.zeros(len(runs), np.uint32)
    for column in levels.T:
        classes *= np.uint32(len(shares))
        classes += column
    classes %= np.uint32(_MOST_CLASSES)
    class_shares = np.bincount(classes, minlength=_MOST_CLASSES) / len(runs)
    counts, sums = np.zeros(len(shares)), np.zeros((len(shares), places.shape[1]))
    _add_up(places, levels, counts, sums)
    means = (sums / counts.clip(1)[:, None]).astype(np.float32)
    return _Study(places, levels, classes, shares, class_shares, means)


def _places(runs: Runs) -> NDArray[np.float32]:
    numeric = runs.factors.numeric[:_MOST_COLUMNS]
    places = np.empty((len(runs), len(numeric)), np.float32)
    for start in range(0, len(runs), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        for column, j in enumerate(numeric):
            places[part, column] = runs.factors.kinds[j].unit(runs.columns[j][part])
    return places


@kernel
def _add_up(places: NDArray[np.float32], levels: Ints, counts: Floats, sums: Floats) -> None:
    for run in range(len(levels)):
        for factor in range(levels.shape[1]):
            level = levels[run, factor]
            counts[level] += 1
            for column in range(places.shape[1]):
                sums[level, column] += places[run, column]


@kernel
def _place(
    study: _Study, so_far: _SoFar, order: Ints, start: int, stop: int, cursor: int, leeway: float
) -> int:
    """Fill these places. The candidates come from a cursor that circles over the runs left."""
    for place in range(start, stop):
        is_lagging = False
        for level in range(len(so_far.excess)):
            so_far.excess[level] -= study.level_shares[level]
            is_lagging |= so_far.excess[level] < -leeway
        best, least_overrun, least_cost, compared = place, np.inf, np.inf, 0
        for _ in range(min(_MOST_TRIED, len(order) - place)):
            cursor = cursor + 1 if place <= cursor < len(order) - 1 else place
            overrun = _overrun(study, so_far, order[cursor], leeway)
            if overrun < 0 or (overrun == 0 and not is_lagging):
                cost = _cost(study, so_far, order[cursor], place) + _OVERRUN_WEIGHT * overrun
                compared += 1
                if cost < least_cost:
                    best, least_cost = cursor, cost
                if compared == (_COMPARED_IF_LAGGING if is_lagging else _COMPARED):
                    break
            elif compared == 0 and overrun < least_overrun:
                best, least_overrun = cursor, overrun
        order[best], order[place] = order[place], order[best]
        _enter(study, so_far, order[place])
    return cursor


@inlined
def _overrun(study: _Study, so_far: _SoFar, run: int, leeway: float) -> Any:
    """Return what a run adds to the squares of how far its levels are past the leeway."""
    total = 0.0
    for factor in range(study.levels.shape[1]):
        excess = so_far.excess[study.levels[run, factor]]
        total += max(excess + 1 - leeway, 0.0) ** 2 - max(-excess - leeway, 0.0) ** 2
    return total


@inlined
def _cost(study: _Study, so_far: _SoFar, run: int, place: int) -> Any:
    own = study.classes[run]
    total = np.float32(_CLASS_WEIGHT * (so_far.class_counts[own] - place * study.class_shares[own]))
    for factor in range(study.levels.shape[1]):
        level = study.levels[run, factor]
        for column in range(study.places.shape[1]):
            distance = study.places[run, column] - study.means[level, column]
            total += so_far.drift[level, column] * distance
    return total


@inlined
def _enter(study: _Study, so_far: _SoFar, run: int) -> None:
    so_far.class_counts[study.classes[run]] += 1
    for factor in range(study.levels.shape[1]):
        level = study.levels[run, factor]
        so_far.excess[level] += 1
        for column in range(study.places.shape[1]):
            so_far.drift[level, column] += study.places[run, column] - study.means[level, column]
