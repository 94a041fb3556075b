"""A design on the unit cube, seen from several sides. Nothing here uses the package.

`points` has a row per run, and `array` has the levels of the same runs. Lower is better.
"""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata

RUNS_PER_CELL = 8
FIRST_PARTS = [50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000]
CORNERS = [0.07, 0.13, 0.21, 0.37]  # their sides, which no grid of halves or tenths fits


def empty_cells(points):
    """Return, by pair of columns, the share of a grid's cells that hold no run."""
    side = int(np.sqrt(len(points) / RUNS_PER_CELL))
    cells = (points.T * side).astype(np.int64)
    return {
        (i, j): np.mean(np.bincount(cells[i] * side + cells[j], minlength=side**2) == 0)
        for i, j in combinations(range(len(cells)), 2)
    }


def levels_of(array):
    """Mark the runs of each level."""
    return [column == level for column in array.T for level in np.unique(column)]


def in_worst_level(view, array, points):
    return max(view(points[chosen]) for chosen in levels_of(array))


def most_empty_cells(array, points):
    """In the worst pair, overall or within a level."""
    groups = [points, *(points[chosen] for chosen in levels_of(array))]
    return max(max(empty_cells(group).values()) for group in groups)


def strongest_wave(points):
    """Return the largest squared mean of a wave, in the pairs that have a missing value (NaN).

    A wave has up to 12 half periods along each column, and 16 runs or more per crest. What random
    runs reach is taken off.
    """
    frequencies, strongest = np.arange(1, 13), 0
    for pair in combinations(range(points.shape[1]), 2):
        both = points[:, pair][~np.isnan(points[:, pair]).any(axis=1)]
        if len(both) < len(points):
            places = (rankdata(both, axis=0).T - 0.5) / len(both)
            first, second = (np.cos(np.pi * np.outer(frequencies, column)) for column in places)
            is_long = frequencies[:, None] ** 2 + frequencies**2 <= len(both) / 16
            squares = (2 * first @ second.T / len(both))[is_long] ** 2
            strongest = max(strongest, squares.max() - 16 / len(both))
    return strongest


def coarse_chi2(points):
    """Return the worst pair's chi-squared per run, on a grid of 8 by 8."""
    due = len(points) / 64
    pairs = combinations((points.T * 8).astype(np.int64), 2)
    counts = np.array([np.bincount(8 * first + second, minlength=64) for first, second in pairs])
    return ((counts - due) ** 2 / due).sum(axis=1).max() / len(points)


def roughness(points):
    """Return the variance of the worst pair's density, blurred over about a run's spacing.

    It sees lines over an even background, which leave no cell empty.
    """
    runs, columns = points.shape
    frequencies = np.arange(1, np.sqrt(runs))
    blur = np.exp(-2 * frequencies**2 / runs)[:, None]
    waves = [blur * np.cos(np.pi * np.outer(frequencies, column)) for column in points.T]
    pairs = combinations(range(columns), 2)
    return max(((2 * waves[i] @ waves[j].T / runs) ** 2).sum() for i, j in pairs)


def largest_correlation(points):
    return np.abs(np.triu(np.corrcoef(points.T), 1)).max()


def first_part_correlations(array, points):
    """Return a row per first part: the largest correlation overall, and within a level."""
    found = []
    for rows in (rows for rows in FIRST_PARTS if rows < len(points)):
        overall = largest_correlation(points[:rows])
        levels = [points[:rows][chosen] for chosen in levels_of(array[:rows])]
        found.append([overall, max(map(largest_correlation, levels), default=overall)])
    return np.array(found)


def surrogate_error(points, tried=4):
    """Of the nearest run as a model of a wave, in the worst of the pairs with the widest gaps."""
    probes = np.random.default_rng(0).random((4000, 2))

    def wave(pair):
        return np.sin(5 * pair[:, 0]) + np.cos(4 * pair[:, 1] + pair[:, 0])

    def error(pair):
        nearest = pair[KDTree(pair).query(probes)[1]]
        return np.sqrt(np.mean((wave(nearest) - wave(probes)) ** 2))

    gaps = empty_cells(np.repeat(points, 4, axis=0))  # a grid twice as fine
    return max(error(points[:, pair]) for pair in sorted(gaps, key=gaps.get)[-tried:])


def _over_pairs(misses):
    """Return the root mean square over all pairs, and that of the worst pair."""
    squares = np.mean(np.square(misses), axis=0)[np.triu_indices(len(misses[0]), 1)]
    return np.sqrt([squares.mean(), squares.max()])


def corner_errors(points):
    """Of the chance that two factors are both low, both high, or one of each."""
    misses = []
    for side in CORNERS:
        low, high = (points < side) * 1.0, (points > 1 - side) * 1.0
        for first, second in [(low, low), (high, high), (low, high), (high, low)]:
            misses.append(first.T @ second / len(points) - side**2)
    return _over_pairs(misses)


def product_errors(points):
    """Of the mean of a product of two factors."""
    return _over_pairs([points.T @ points / len(points) - 0.25])


def distances_to_old(old, new):
    return KDTree(old).query(new)[0]
