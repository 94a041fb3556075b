"""Order a large design in one greedy pass, so that every prefix resembles the whole.

The *features* of a run are its columns and their products in pairs. Each position takes the best of
a few candidates, so that each level's count and sums of features stay near their shares. A prefix
then has about the means, variances and correlations of all the runs.
"""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import inlined, kernel
from pydoe_mcd._support.types import Floats, Ints

from .level_counts import LEVEL_COUNT_TOLERANCE

MAX_COLUMNS = 64  # whose features are followed
# For each position, some runs that keep the levels within the leeway are compared. Two are enough
# once the prefix has more runs than there are sums of features. Until then, more are needed.
_MIN_COMPARED_RUNS, _MAX_COMPARED_RUNS = 2, 256
_COMPARED_PER_SUM = 16  # a position compares this many runs, times the sums, over the runs so far
_EARLY_WORK = 2**28  # limits the work of those extra comparisons
_WINDOW_RUNS = 2**16  # candidates come from the next so many runs, which keeps them in the cache
_MAX_TRIED_RUNS = 1024  # per position, in the search for runs to compare
_COLUMN_STD = 0.3  # columns are scaled to this, which sets the weight of products beside means
# While a level is more than the leeway short of its share, at least so many runs are compared,
# divided by how far that level still is from the bound.
_COMPARED_IF_LAGGING = 10
# Without the drift of all levels together, a prefix of many levels would be no better than random.
_TOTAL_WEIGHT = np.float32(0.3)  # of that drift, beside each level's own
_OVERRUN_WEIGHT = 1000.0  # so large that lagging levels come first
# Chance would leave the last runs with too few combinations to keep the counts even. So the
# combinations are hashed into classes, whose counts are kept near their shares too.
_MAX_CLASSES = 4093
_CLASS_WEIGHT = 1.0  # of a class's excess, in the cost of a run
_MAX_EXCESS = 2 - 1e-6  # runs that a level may be off its share
_BOUND_WEIGHT = 100.0  # of a level past that bound, in the overrun
# The last runs leave little choice, so several endings are tried until one keeps to that bound.
_ENDING_RUNS = 128
_MAX_ENDINGS = 200
_SAMPLED_RUNS = 4096  # from which the columns' means and deviations are estimated
_MAX_FOLLOWED_RUNS = 2**16  # later runs keep only the counts, as sums stray little beside so many
_RUNS_PER_CALL = 2**16  # returning to Python lets Ctrl-C through


class _Study(NamedTuple):
    """The runs to be ordered, with the shares and means that each prefix should match."""

    points: NDArray[np.float32]  # (runs, columns), centred
    levels: Ints  # (runs, factors), numbered through all factors
    classes: Ints  # per run, a hash of its combination of levels
    level_shares: Floats
    class_shares: Floats
    means: NDArray[np.float32]  # (levels, features)
    early_effort: int  # divided by the position, this gives the runs to compare
    features: NDArray[np.float32]  # scratch: the features of one run
    strains: Floats  # scratch: per level, its `_strain` at the current position


class _Prefix(NamedTuple):
    """How far the runs placed so far are from those shares and means."""

    excess: Floats  # per level: its runs, less its share of all
    class_counts: Floats
    drift: NDArray[np.float32]  # (levels, features): the summed deviations from the mean
    total_drift: NDArray[np.float32]  # per feature, over all levels


@kernel
def _even_length(levels: Ints, shares: Floats, excess: Floats) -> int:
    """Return how many of these runs can follow in order before a level's excess is too large."""
    for run in range(len(levels)):
        for factor in range(levels.shape[1]):
            excess[levels[run, factor]] += 1
        for level in range(len(excess)):
            excess[level] -= shares[level]
            if abs(excess[level]) > _MAX_EXCESS:
                return run
    return len(levels)


def order_by_moments(
    points: NDArray[np.float32], levels: Ints, earlier_counts: Ints | int = 0
) -> Ints:
    """Return an order of the runs in which every prefix resembles the whole.

    `points` and `levels` have a row per run, in a random order, and `points` is overwritten.
    `earlier_counts` counts each numbered level among any runs that come before these.
    """
    runs = len(levels)
    counts = np.bincount(levels.ravel(), minlength=np.size(earlier_counts))
    total = runs + np.sum(earlier_counts) / levels.shape[1]
    shares = (counts + earlier_counts) / total
    study = _study(points, levels, shares)
    drifts = np.zeros_like(study.means), np.zeros_like(study.features)
    prefix = _Prefix(runs * shares - counts, np.zeros(_MAX_CLASSES), *drifts)
    order, cursor = np.arange(runs), 0
    ending_start = max(runs - _ENDING_RUNS, 0)
    for start in range(0, ending_start, _RUNS_PER_CALL):
        if start >= _MAX_FOLLOWED_RUNS:
            study = study._replace(points=points[:, :0].copy(), features=study.features[:0])
        cursor = _fill_positions(
            study, prefix, order, start, min(start + _RUNS_PER_CALL, ending_start), cursor
        )
    rng, endings = np.random.default_rng(0), []
    for _ in range(_MAX_ENDINGS):
        rng.shuffle(order[ending_start:])
        _fill_positions(study, deepcopy(prefix), order, ending_start, runs, 0)
        even_length = _even_length(levels[order[ending_start:]], shares, prefix.excess.copy())
        endings.append((even_length, order[ending_start:].copy()))
        if even_length == runs - ending_start:
            break
    order[ending_start:] = max(endings, key=lambda ending: ending[0])[1]
    return order


def _study(points: NDArray[np.float32], levels: Ints, shares: Floats) -> _Study:
    """Standardise `points` in place, and find each level's mean features."""
    runs, columns = points.shape
    classes = np.zeros(runs, np.uint32)
    for column in levels.T:
        classes *= np.uint32(len(shares))
        classes += column
    classes %= np.uint32(_MAX_CLASSES)
    class_shares = np.bincount(classes, minlength=_MAX_CLASSES) / runs
    sample = points[:_SAMPLED_RUNS]
    deviations = sample.std(axis=0, dtype=np.float64)
    points -= sample.mean(axis=0)
    points *= _COLUMN_STD / np.where(deviations > 0, deviations, 1)
    features = np.zeros(columns * (columns + 3) // 2, np.float32)
    sums = np.zeros((len(shares), len(features)))
    _sum_features(points, levels, features, sums)
    means = sums / np.bincount(levels.ravel(), minlength=len(shares)).clip(1)[:, None]
    work_per_run = max(len(features) * (1 + levels.shape[1]), 1)
    early_effort = min(_COMPARED_PER_SUM * sums.size, _EARLY_WORK // work_per_run)
    means = means.astype(np.float32)
    scratch = features, np.zeros(len(shares))
    return _Study(points, levels, classes, shares, class_shares, means, early_effort, *scratch)


@inlined
def _find_features(points: NDArray[np.float32], run: int, features: NDArray[np.float32]) -> None:
    """Write a run's columns, and then their products in pairs, into `features`."""
    columns = points.shape[1]
    for column in range(columns):
        features[column] = points[run, column]
    start = np.uint64(columns)
    for column in range(columns):
        value = points[run, column]
        for other in range(np.uint64(column + 1)):  # unsigned indices let this vectorise
            features[start + other] = value * points[run, other]
        start += np.uint64(column + 1)


@kernel
def _sum_features(
    points: NDArray[np.float32], levels: Ints, features: NDArray[np.float32], sums: Floats
) -> None:
    """Add each run's features to the `sums` of each of its levels."""
    for run in range(len(levels)):
        _find_features(points, run, features)
        for factor in range(levels.shape[1]):
            level = levels[run, factor]
            for feature in range(len(features)):
                sums[level, feature] += features[feature]


@kernel
def _fill_positions(
    study: _Study, prefix: _Prefix, order: Ints, start: int, stop: int, cursor: int
) -> int:
    """Choose the runs for `order[start:stop]`, and return the new cursor.

    The cursor circles over the next unplaced runs, which are the candidates.
    """
    for position in range(start, stop):
        lag = 0.0
        for level in range(len(prefix.excess)):
            prefix.excess[level] -= study.level_shares[level]
            lag = max(lag, -prefix.excess[level])
            study.strains[level] = _strain(prefix.excess[level])
        is_lagging = lag > LEVEL_COUNT_TOLERANCE
        to_compare = max(study.early_effort // (position + 1), _MIN_COMPARED_RUNS)
        if is_lagging:
            slack = max(_MAX_EXCESS - lag, 1 / _MAX_COMPARED_RUNS)
            to_compare = max(to_compare, int(_COMPARED_IF_LAGGING / slack))
        to_compare = min(to_compare, _MAX_COMPARED_RUNS)
        best, least_overrun, least_cost, compared = position, np.inf, np.inf, 0
        end = min(position + _WINDOW_RUNS, len(order))
        for _ in range(min(_MAX_TRIED_RUNS, end - position)):
            cursor = cursor + 1 if position <= cursor < end - 1 else position
            overrun = _overrun(study, order[cursor])
            if overrun < 0 or (overrun == 0 and not is_lagging):
                cost = _cost(study, prefix, order[cursor], position) + _OVERRUN_WEIGHT * overrun
                compared += 1
                if cost < least_cost:
                    best, least_cost = cursor, cost
                if compared == to_compare:
                    break
            elif compared == 0 and overrun < least_overrun:
                best, least_overrun = cursor, overrun
        order[best], order[position] = order[position], order[best]
        _enter(study, prefix, order[position])
    return cursor


@inlined
def _strain(excess: float) -> Any:
    """Return how one more run would strain a level's count, in squared runs past the leeway.

    A level that the run would push too far ahead counts as positive, and a lagging level as
    negative. No lagging level makes up for one that the run would push past the bound.
    """
    return (
        max(excess + 1 - LEVEL_COUNT_TOLERANCE, 0.0) ** 2
        - max(-excess - LEVEL_COUNT_TOLERANCE, 0.0) ** 2
        + _BOUND_WEIGHT * (excess + 1 > _MAX_EXCESS)
    )


@inlined
def _overrun(study: _Study, run: int) -> Any:
    """Return the total strain on a run's levels."""
    total = 0.0
    for factor in range(study.levels.shape[1]):
        total += study.strains[study.levels[run, factor]]
    return total


@inlined
def _cost(study: _Study, prefix: _Prefix, run: int, position: int) -> Any:
    """Return how much a run would add to the drift of its levels and the excess of its class."""
    run_class = study.classes[run]
    class_excess = prefix.class_counts[run_class] - position * study.class_shares[run_class]
    total = np.float32(_CLASS_WEIGHT * class_excess)
    _find_features(study.points, run, study.features)
    for factor in range(study.levels.shape[1]):
        level = study.levels[run, factor]
        for feature in range(len(study.features)):
            deviation = study.features[feature] - study.means[level, feature]
            drift = prefix.drift[level, feature] + _TOTAL_WEIGHT * prefix.total_drift[feature]
            total += drift * deviation
    return total


@inlined
def _enter(study: _Study, prefix: _Prefix, run: int) -> None:
    """Add a run to the prefix."""
    prefix.class_counts[study.classes[run]] += 1
    _find_features(study.points, run, study.features)
    for factor in range(study.levels.shape[1]):
        level = study.levels[run, factor]
        prefix.excess[level] += 1
        for feature in range(len(study.features)):
            deviation = study.features[feature] - study.means[level, feature]
            prefix.drift[level, feature] += deviation
            prefix.total_drift[feature] += deviation / study.levels.shape[1]
