"""Large designs from several sides, beside Sobol points and a hypercube, for docs/evidence.md.

The views are those of the tests.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from report import CASES_PAGE, kept, percent, publish, table, two_digits, versions
from scipy.stats import qmc

from pydoe_mcd import Choice, Space

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import views

SEEDS = 3
# Continuous factors, levels and runs. The sizes are round, prime and powers of two. A tuple holds
# the weights of a factor's levels.
CASES = [
    (3, [], 2003),
    (5, [], 6000),
    (5, [2, 3], 4096),
    (5, [4, 4], 2048),
    (8, [2, 3, 4], 24_000),
    (8, [2, 3, 4], 16_384),
    (10, [], 2000),
    (10, [], 8192),
    (10, [3], 10_007),
    (20, [], 3000),
    (20, [2, 2], 16_384),
    (30, [], 20_000),
    (30, [2], 6000),
    (30, [3], 12_007),
    (50, [], 8192),
    (30, [3], 4096),
    (30, [8], 8192),
    (10, [3, 3, 3], 2700),
    (3, [5, 5, 4], 12_000),
    (5, [5] * 5, 20_001),
    (10, [4] * 8, 16_384),
    (30, [4] * 5, 12_001),
    (9, [5, 4], 2001),
    (14, [7], 5501),
    (12, [3], 4096),
    (5, [8, 8], 4096),
    (10, [3] * 5, 12_151),
    (12, [(2, 3, 4, 5, 6)], 5003),
    (8, [(1, 4), 3, (2, 5, 3, 1, 6)], 10_000),
]
HEADER = [
    "empty cells",
    "empty cells of Sobol points",
    "correlation in the first rows",
    "extra distance of added runs",
    "roughness",
    "error of a surrogate",
    "error in corners",
    "error of products",
]


def weights_of(levels):
    return [factor if isinstance(factor, tuple) else (1,) * factor for factor in levels]


def space_of(n, levels):
    weighted = enumerate(weights_of(levels))
    choices = {f"c{j}": Choice(range(len(weights)), weights=weights) for j, weights in weighted}
    return Space(choices | {f"x{j}": (0, 1) for j in range(n)})


def parts(runs):
    return runs.filter(like="c").to_numpy(int), runs.filter(like="x").to_numpy(float)


def seen(array, points):
    first_parts = views.first_part_correlations(array, points).mean(axis=0)
    errors = views.corner_errors(points)[0], views.product_errors(points)[0]
    return [
        views.most_empty_cells(array, points),
        *first_parts,
        views.roughness(points),
        views.surrogate_error(points),
        *errors,
    ]


def peer(engine, n, levels, runs):
    def measure(seed):
        unit = engine(len(levels) + n, seed=seed).random(runs)
        array = np.empty((runs, len(levels)), int)
        for j, weights in enumerate(weights_of(levels)):
            array[:, j] = np.cumsum(weights).searchsorted(unit[:, j] * sum(weights), "right")
        return seen(array, unit[:, len(levels) :])

    key = "sides", HEADER, engine.__name__, n, levels, runs, SEEDS, versions("scipy")
    return kept(key, lambda: list(map(measure, range(SEEDS))))


def clearance(space, old, seed):
    """Return how far added runs lie from the old ones, over that of random runs."""
    old_points, new = parts(old)[1], parts(space.augment(old, len(old), seed=seed))[1]
    random = np.random.default_rng(seed).random(new.shape)
    ours, theirs = (views.distances_to_old(old_points, runs).mean() for runs in (new, random))
    return ours / theirs


def figures(n, levels, runs):
    warnings.simplefilter("ignore")  # Sobol points off 2**m
    space = space_of(n, levels)
    designs = [space.sample(runs, seed=seed) for seed in range(SEEDS)]
    ours = np.array([seen(*parts(design)) for design in designs])
    sobol, plain = (peer(engine, n, levels, runs) for engine in (qmc.Sobol, qmc.LatinHypercube))
    first_parts = (ours[:, 1:3].mean(axis=0) / plain[:, 1:3].mean(axis=0)).max()
    roughness = ours[:, 3].mean() / plain[:, 3].mean()
    errors = ours[:, 4:].mean(axis=0) / np.minimum(sobol.mean(axis=0), plain.mean(axis=0))[4:]
    added = clearance(space, designs[0], 0)
    return [ours[:, 0].max(), sobol[:, 0].max(), first_parts, added, roughness, *errors]


def cells(found):
    empty, sobol, first_parts, added, *ratios = found
    gaps = percent(empty), percent(sobol)
    return [*gaps, two_digits(first_parts), percent(added - 1), *map(two_digits, ratios)]


def compare():
    found = np.array(Parallel(n_jobs=-1)(delayed(figures)(*case) for case in CASES))
    rows = [
        [n, levels, f"{runs:,}", *cells(line)]
        for (n, levels, runs), line in zip(CASES, found, strict=True)
    ]
    publish(CASES_PAGE, "sides", table(["ranges", "levels", "runs", *HEADER], rows))
    higher_is_better = np.array(HEADER) == "extra distance of added runs"
    worst = np.where(higher_is_better, found.min(axis=0), found.max(axis=0))
    summary = [["median", *cells(np.median(found, axis=0))], ["worst", *cells(worst)]]
    publish("evidence.md", "sides", table(["design", *HEADER], summary))


if __name__ == "__main__":
    import sides  # by name, so that the worker processes can import `figures`

    sides.compare()
