"""Order a large design in one pass, so that every first part of it resembles the whole.

Each level keeps its count on course, and its sums of the *features*: the columns and their products
in pairs. So a first part has about the means, spreads and correlations of all the runs.
"""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import inlined, kernel
from pydoe_mcd._support.types import Floats, Ints

from .level_counts import LEEWAY

MAX_COLUMNS = 64  # whose features are followed
# For each place, some runs that keep the levels within the leeway are compared. Two are enough once
# the runs so far outnumber the sums, and until then more are needed, within a limit on the work.
_MIN_COMPARED, _MAX_COMPARED, _COMPARED_PER_SUM, _EARLY_WORK = 2, 256, 16, 2**28
_WINDOW = 2**16  # runs that the candidates come from, which keeps them in the cache
_MAX_TRIED = 1024  # then the search for such runs gives up
_SPREAD = 0.3  # the columns' standard deviation, which is the weight of products beside means
_COMPARED_IF_LAGGING, _OVERRUN_WEIGHT = 16, 1000.0  # then the levels that lag come first
# Chance would leave the last runs with too few combinations to keep the counts even. So the
# combinations are kept on course too, in so many classes at most, with this weight.
_MAX_CLASSES, _CLASS_WEIGHT = 4093, 1.0
_BOUND = 2 - 1e-6  # runs that a level may be off its share
# The last runs leave little choice, so several endings are tried until one keeps to the bound.
_LAST_RUNS, _MAX_ENDINGS = 128, 200
_SAMPLED_RUNS = 4096  # that tell the columns' centres and scales
_MAX_FOLLOWED = 2**16  # runs; later ones keep only the counts, as sums stray little beside so many
_RUNS_PER_CALL = 2**16  # returning to Python lets Ctrl-C through


class _Study(NamedTuple):
    places: NDArray[np.float32]  # (runs, columns), centred
    levels: Ints  # (runs, factors), numbered through all factors
    classes: Ints  # per run
    level_shares: Floats
    class_shares: Floats
    means: NDArray[np.float32]  # (levels, features)
    early_effort: int  # the runs to compare, times the place
    features: NDArray[np.float32]  # of the run at hand


class _SoFar(NamedTuple):
    excess: Floats  # per level: its runs, less its share of all
    class_counts: Floats
    drift: NDArray[np.float32]  # (levels, features): the sum of the runs' distances from the mean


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


def by_moments(places: NDArray[np.float32], levels: Ints, earlier_counts: Ints | int = 0) -> Ints:
    """Return an order of runs, which follow others with these counts of the numbered levels.

    `places` has a row per run, and is overwritten. The rows must be in a random order.
    """
    count, counts = len(levels), np.bincount(levels.ravel(), minlength=np.size(earlier_counts))
    total = count + np.sum(earlier_counts) / levels.shape[1]
    shares = (counts + earlier_counts) / total
    study = _study(places, levels, shares)
    so_far = _SoFar(count * shares - counts, np.zeros(_MAX_CLASSES), np.zeros_like(study.means))
    order, cursor, last = np.arange(count), 0, max(count - _LAST_RUNS, 0)
    for start in range(0, last, _RUNS_PER_CALL):
        if start >= _MAX_FOLLOWED:
            study = study._replace(places=places[:, :0].copy(), features=study.features[:0])
        cursor = _place(study, so_far, order, start, min(start + _RUNS_PER_CALL, last), cursor)
    rng, endings = np.random.default_rng(0), []
    for _ in range(_MAX_ENDINGS):
        rng.shuffle(order[last:])
        _place(study, deepcopy(so_far), order, last, count, 0)
        even = _count_even(levels[order[last:]], shares, so_far.excess.copy())
        endings.append((even, order[last:].copy()))
        if even == count - last:
            break
    order[last:] = max(endings, key=lambda ending: ending[0])[1]
    return order


def _study(places: NDArray[np.float32], levels: Ints, shares: Floats) -> _Study:
    runs, columns = places.shape
    classes = np.zeros(runs, np.uint32)
    for column in levels.T:
        classes *= np.uint32(len(shares))
        classes += column
    classes %= np.uint32(_MAX_CLASSES)
    class_shares = np.bincount(classes, minlength=_MAX_CLASSES) / runs
    sample = places[:_SAMPLED_RUNS]
    deviations = sample.std(axis=0, dtype=np.float64)
    places -= sample.mean(axis=0)
    places *= _SPREAD / np.where(deviations > 0, deviations, 1)
    features = np.zeros(columns * (columns + 3) // 2, np.float32)
    sums = np.zeros((len(shares), len(features)))
    _add_up(places, levels, features, sums)
    means = sums / np.bincount(levels.ravel(), minlength=len(shares)).clip(1)[:, None]
    work_per_run = max(len(features) * (1 + levels.shape[1]), 1)
    early_effort = min(_COMPARED_PER_SUM * sums.size, _EARLY_WORK // work_per_run)
    means = means.astype(np.float32)
    return _Study(places, levels, classes, shares, class_shares, means, early_effort, features)


@inlined
def _find_features(places: NDArray[np.float32], run: int, features: NDArray[np.float32]) -> None:
    columns = places.shape[1]
    for column in range(columns):
        features[column] = places[run, column]
    start = np.uint64(columns)
    for column in range(columns):
        place = places[run, column]
        for other in range(np.uint64(column + 1)):  # unsigned indices let this vectorise
            features[start + other] = place * places[run, other]
        start += np.uint64(column + 1)


@kernel
def _add_up(
    places: NDArray[np.float32], levels: Ints, features: NDArray[np.float32], sums: Floats
) -> None:
    for run in range(len(levels)):
        _find_features(places, run, features)
        for factor in range(levels.shape[1]):
            level = levels[run, factor]
            for feature in range(len(features)):
                sums[level, feature] += features[feature]


@kernel
def _place(study: _Study, so_far: _SoFar, order: Ints, start: int, stop: int, cursor: int) -> int:
    """Fill these places. The candidates come from a cursor that circles over the next runs."""
    for place in range(start, stop):
        is_lagging = False
        for level in range(len(so_far.excess)):
            so_far.excess[level] -= study.level_shares[level]
            is_lagging |= so_far.excess[level] < -LEEWAY
        wanted = min(study.early_effort // (place + 1), _MAX_COMPARED)
        wanted = max(wanted, _COMPARED_IF_LAGGING if is_lagging else _MIN_COMPARED)
        best, least_overrun, least_cost, compared = place, np.inf, np.inf, 0
        end = min(place + _WINDOW, len(order))
        for _ in range(min(_MAX_TRIED, end - place)):
            cursor = cursor + 1 if place <= cursor < end - 1 else place
            overrun = _overrun(study, so_far, order[cursor])
            if overrun < 0 or (overrun == 0 and not is_lagging):
                cost = _cost(study, so_far, order[cursor], place) + _OVERRUN_WEIGHT * overrun
                compared += 1
                if cost < least_cost:
                    best, least_cost = cursor, cost
                if compared == wanted:
                    break
            elif compared == 0 and overrun < least_overrun:
                best, least_overrun = cursor, overrun
        order[best], order[place] = order[place], order[best]
        _enter(study, so_far, order[place])
    return cursor


@inlined
def _overrun(study: _Study, so_far: _SoFar, run: int) -> Any:
    """Return what a run adds to the squares of how far its levels are past the leeway."""
    total = 0.0
    for factor in range(study.levels.shape[1]):
        excess = so_far.excess[study.levels[run, factor]]
        total += max(excess + 1 - LEEWAY, 0.0) ** 2 - max(-excess - LEEWAY, 0.0) ** 2
    return total


@inlined
def _cost(study: _Study, so_far: _SoFar, run: int, place: int) -> Any:
    number = study.classes[run]
    class_excess = so_far.class_counts[number] - place * study.class_shares[number]
    total = np.float32(_CLASS_WEIGHT * class_excess)
    _find_features(study.places, run, study.features)
    for factor in range(study.levels.shape[1]):
        level = study.levels[run, factor]
        for feature in range(len(study.features)):
            distance = study.features[feature] - study.means[level, feature]
            total += so_far.drift[level, feature] * distance
    return total


@inlined
def _enter(study: _Study, so_far: _SoFar, run: int) -> None:
    so_far.class_counts[study.classes[run]] += 1
    _find_features(study.places, run, study.features)
    for factor in range(study.levels.shape[1]):
        level = study.levels[run, factor]
        so_far.excess[level] += 1
        for feature in range(len(study.features)):
            so_far.drift[level, feature] += study.features[feature] - study.means[level, feature]
