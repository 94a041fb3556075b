"""Random requests, judged within each level and each branch, for docs/evidence.md.

With --write, the worst pair of the worst level is drawn for some of them.
"""

import sys
import warnings
from itertools import combinations
from math import prod
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib import pyplot
from report import DOCS, is_writing, percent, publish, table, two_digits
from scipy.stats import qmc, rankdata

from pydoe_mcd import Space, check, mcd

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import views

REQUESTS = {None: 100, "uniform": 50}
SEEDS = {None: 12, "uniform": 4}
ROUGHNESS_SEEDS = 3
MIN_RUNS = {None: 27, "uniform": 200}
MAX_RUNS = 10_000
DRAWN = 10  # requests per criterion
CONDITIONS = {"x1": "x0 > 0.6", "x2": "c == 0", "x4": "x3 < 0.4"}
BRANCHES = [(n, runs) for n in (5, 8, 14) for runs in (2500, 6000, 15_000)]
HEADER = ["correlation in a level", "roughness", "roughness in a level", "roughness in a branch"]


def requests(criterion):
    """Yield shapes with four runs or more per combination. A third are for the subspace engine."""
    rng = np.random.default_rng([2027, criterion is None])
    while True:
        n = int(rng.choice([2, 3, 4, 5, 6, 8, 10, 14, 20]))
        levels = rng.choice([2, 2, 3, 3, 4, 5, 7], rng.integers(1, 5)).tolist()
        runs = int(np.exp(rng.uniform(np.log(MIN_RUNS[criterion]), np.log(MAX_RUNS))))
        if rng.random() < 1 / 3:
            levels = levels[:1] * len(levels)
            runs = levels[0] ** round(np.log(runs) / np.log(levels[0]))
        is_slow = criterion and 1000 < runs < max(2000, 64 * prod(levels))
        if max(4 * prod(levels), MIN_RUNS[criterion]) <= runs <= MAX_RUNS and not is_slow:
            yield n, levels, runs


def over_plain(view, designs):
    runs, n = designs[0][1].shape
    plain = (qmc.LatinHypercube(n, seed=seed).random(runs) for seed in range(len(designs)))
    theirs = [view(array, points) for (array, _), points in zip(designs, plain, strict=True)]
    return np.mean([view(*design) for design in designs]) / np.mean(theirs)


def figures(shape, criterion):
    warnings.simplefilter("ignore")  # inexact sizes
    designs = [mcd(*shape, criterion, seed=seed) for seed in range(SEEDS[criterion])]
    few = designs[:ROUGHNESS_SEEDS]
    return [
        over_plain(lambda *own: views.in_worst_level(views.largest_correlation, *own), designs),
        over_plain(lambda _, points: views.roughness(points), few),
        over_plain(lambda *own: views.in_worst_level(views.roughness, *own), few),
        any(" gather " in line or " hole " in line for line in check(*designs[0]).problems),
    ]


def branch_roughness(n, runs, criterion):
    space = Space({"c": [0, 1, 2]} | {f"x{j}": (0, 1) for j in range(n)}, when=CONDITIONS)
    frames = [space.sample(runs, criterion, seed=seed) for seed in range(ROUGHNESS_SEEDS)]

    def inside(frame, name):
        values = frame[frame[name].notna()].filter(like="x").dropna(axis=1).to_numpy()
        return None, (rankdata(values, axis=0) - 0.5) / len(values)

    by_branch = ([inside(frame, name) for frame in frames] for name in CONDITIONS)
    return max(over_plain(lambda _, points: views.roughness(points), own) for own in by_branch)


def draw(shapes):
    warnings.simplefilter("ignore")
    figure, panels = pyplot.subplots(4, 5, figsize=(12, 10), layout="constrained")
    drawn = [(shape, criterion) for criterion in REQUESTS for shape in shapes[criterion][:DRAWN]]
    for panel, (shape, criterion) in zip(panels.ravel(), drawn, strict=True):
        array, points = mcd(*shape, criterion, seed=0)
        levels = (points[chosen] for chosen in views.levels_of(array))
        pairs = (own[:, pair] for own in levels for pair in combinations(range(shape[0]), 2))
        worst = max(pairs, key=views.roughness)
        panel.scatter(*worst.T, s=60 / len(worst) ** 0.45, color="#0072B2")
        title = ", ".join(map(repr, [*shape, criterion] if criterion else shape))
        panel.set(xticks=[], yticks=[], xlim=(0, 1), ylim=(0, 1), aspect=1)
        panel.set_title(title, fontsize=9)
    figure.savefig(DOCS / "images" / "worst-pairs.png", dpi=80)


def compare():
    parallel, rows, shapes = Parallel(n_jobs=-1), [], {}
    for criterion, count in REQUESTS.items():
        shapes[criterion] = [own for own, _ in zip(requests(criterion), range(count), strict=False)]
        found = np.array(parallel(delayed(figures)(own, criterion) for own in shapes[criterion]))
        branches = parallel(delayed(branch_roughness)(*case, criterion) for case in BRANCHES)
        name = f"`{criterion}`" if criterion else "no criterion"
        for title, summary in (("median", np.median), ("worst", np.max)):
            ratios = [*summary(found[:, :3], axis=0), summary(branches)]
            faulted = percent(found[:, 3].mean()) if title == "median" else ""
            rows.append([f"{name}, {title}", *map(two_digits, ratios), faulted])
        print("The worst:", [shapes[criterion][j] for j in found[:, :3].argmax(axis=0)])
    header = ["request", *HEADER, "requests in which `check` sees a pattern"]
    publish("evidence.md", "levels", table(header, rows))
    if is_writing():
        draw(shapes)


if __name__ == "__main__":
    import levels as by_name  # so that the worker processes can import `figures`

    by_name.compare()
