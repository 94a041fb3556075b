"""The guarantees and criteria, stated plainly. Nothing here comes from the package."""

import warnings
from collections import Counter
from itertools import combinations, product
from math import floor, prod

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import qmc


def ranks(continuous):
    """Return one list of ranks per column."""
    return [[floor(x * len(continuous)) for x in column] for column in continuous.T.tolist()]


def is_latin(continuous):
    return all(sorted(column) == list(range(len(continuous))) for column in ranks(continuous))


def coupling(design, levels):
    categorical, continuous = design
    shares = [
        len({(level, rank // s) for level, rank in zip(factor, column, strict=True)}) / len(column)
        for column in ranks(continuous)
        for factor, s in zip(categorical.T.tolist(), levels, strict=True)
    ]
    return sum(shares) / len(shares) if shares else 1.0


def bins(column, s):
    groups = {}
    for run, rank in enumerate(column):
        groups.setdefault(rank // s, set()).add(run)
    return frozenset(map(frozenset, groups.values()))


def cascades(continuous, levels):
    columns = ranks(continuous)
    sizes = {s for s in levels if 1 < s < len(continuous)}
    return any(len({bins(column, s) for column in columns}) < len(columns) for s in sizes)


def count_spread(array, levels, size):
    """Return the most by which two cell counts differ, over all sets of `size` columns."""
    columns, spread = array.T.tolist(), 0
    for subset in combinations(range(len(levels)), min(size, len(levels)) or 1):
        tally = Counter(zip(*(columns[j] for j in subset), strict=True))
        counts = [tally.pop(cell, 0) for cell in product(*(range(levels[j]) for j in subset))]
        assert not tally, "a level is out of range"
        spread = max(spread, max(counts) - min(counts))
    return spread


def has_strength(array, levels, strength):
    return count_spread(array, levels, strength) == 0


def fills_grid(continuous, s, dimensions):
    return has_strength(np.floor(continuous * s).astype(int), [s] * continuous.shape[1], dimensions)


def codes(table):
    return np.column_stack([np.unique(c, return_inverse=True)[1] for c in np.asarray(table).T])


def distinct_rows(array):
    return len(set(map(tuple, array.tolist())))


def assert_exact(design, n, levels, runs=None):
    categorical, continuous = design
    runs = runs or len(categorical)
    assert (categorical.shape, continuous.shape) == ((runs, len(levels)), (runs, n))
    assert is_latin(continuous)
    assert has_strength(categorical, levels, 2)
    assert coupling(design, levels) == 1
    assert not cascades(continuous, levels)


def assert_based_on(hypercube, array, levels):
    assert is_latin(hypercube)
    assert np.array_equal(np.floor(hypercube * levels), array)


def maxpro(design, levels):
    categorical, continuous = design
    terms = [
        1
        / np.prod((continuous[i] - continuous[j]) ** 2)
        / prod(
            ((categorical[i, f] != categorical[j, f]) + 1 / s) ** 2 for f, s in enumerate(levels)
        )
        for i, j in combinations(range(len(continuous)), 2)
    ]
    return np.mean(terms) ** (1 / (continuous.shape[1] + len(levels)))


def joint_discrepancy(design, levels):
    categorical, continuous = design
    g = min(0.25, 3 / (continuous.shape[1] + sum(s > 1 for s in levels)))
    kernel = np.ones((len(continuous),) * 2)
    for x in continuous.T:
        d = np.abs(x[:, None] - x)
        kernel *= 1 + 6 * g * (np.outer(x - 0.5, x - 0.5) + (d**2 - d + 1 / 6) / 2)
    for z, s in zip(categorical.T, levels, strict=False):
        kernel *= 1 + g * (s * (z[:, None] == z) - 1) / max(s - 1, 1)
    return kernel.mean() - 1


def plain(figure, n, runs):
    """Return a figure's median over plain Latin hypercubes at cell centres."""
    engine = qmc.LatinHypercube(n, scramble=False, seed=0)
    return np.median([figure(engine.random(runs)) for _ in range(101)])


def least_distance(continuous):
    return pdist(continuous).min()


def max_correlation(continuous):
    return np.abs(np.triu(np.corrcoef(continuous.T), 1)).max()


# Lower is better for each.
LOSSES = {
    "uniform": joint_discrepancy,
    "maxpro": maxpro,
    "maximin": lambda design, levels: -pdist(design[1]).min(),
    "discrepancy": lambda design, levels: qmc.discrepancy(design[1]),
    "correlation": lambda design, levels: max_correlation(design[1]),
}


def with_warnings(work):
    """Return the result, and the text of the package's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = work()
    return result, " ".join(
        str(w.message) for w in caught if w.category.__name__ == "DesignWarning"
    )
