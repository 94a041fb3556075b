"""Constrained designs beside a hypercube with its infeasible runs dropped, for docs/evidence.md."""

import contextlib
import io
import warnings
from functools import cache
from itertools import count

import mergen
import numpy as np
from errors import Truth, level_means, overall_ratio
from evidence import floored
from joblib import Parallel, delayed
from report import kept, publish, table, two_digits, versions
from scipy.spatial.distance import pdist
from scipy.stats import gmean, qmc
from simulators import SIMULATORS

from pydoe_mcd import Space

RUNS, SEEDS = 40, 20
GRID = 200_000  # Mergen lists every point of a grid, and calls the constraint on each
# Written with & and |, they work on a DataFrame, on a dict of columns and on one row.
REGIONS = {
    "a triangle": ("borehole", lambda r: r["x1"] + r["x3"] <= 1),
    "a limit for one level": ("piston", lambda r: (r["c0"] != 0) | (r["x1"] < 0.4)),
    "forbidden pairs": ("OTL circuit", lambda r: r["c0"] != r["c1"]),
    "four shares": ("piston", lambda r: r["x0"] + r["x1"] + r["x2"] + r["x3"] <= 1),
    "a ball": ("unordered", lambda r: sum((r[f"x{i}"] - 0.5) ** 2 for i in range(3)) <= 0.25),
    "a curve per level": ("wing weight", lambda r: r["x0"] * r["x2"] < 0.2 + 0.1 * r["c1"]),
}


def named(design):
    return {
        f"{kind}{j}": column
        for kind, part in zip("cx", design, strict=True)
        for j, column in enumerate(part.T)
    }


def feasible(region, engine, runs, seed):
    name, allows = REGIONS[region]
    design = floored(engine)(SIMULATORS[name].n, SIMULATORS[name].levels, runs, seed)
    return tuple(part[allows(named(design))] for part in design)


def dropped(region, seed):
    share = len(feasible(region, qmc.Sobol, 2**14, 0)[0]) / 2**14
    for attempt in count():  # only a draw that leaves just so many runs is a fair rival
        design = feasible(region, qmc.LatinHypercube, round(RUNS / share), 1000 * seed + attempt)
        if len(design[0]) == RUNS:
            return design


def from_frame(frame):
    return frame.filter(regex=r"^c\d").to_numpy(int), frame.filter(regex=r"^x\d").to_numpy(float)


def factors(region, choice, real):
    simulator = SIMULATORS[REGIONS[region][0]]
    choices = {f"c{j}": choice(range(s)) for j, s in enumerate(simulator.levels)}
    return choices | {f"x{j}": real for j in range(simulator.n)}


def ours(region, seed):
    space = Space(factors(region, list, (0, 1)), constraint=REGIONS[region][1])
    return from_frame(space.sample(RUNS, seed=seed))


def with_mergen(region, seed):
    simulator, allows = SIMULATORS[REGIONS[region][0]], REGIONS[region][1]
    resolution = round((GRID / np.prod(simulator.levels)) ** (1 / simulator.n))
    specs = factors(
        region, lambda levels: ("nominal", list(map(str, levels))), ("continuous", 0.0, 1.0)
    )
    space = mergen.ParameterSpace(specs, resolution)
    space.add_constraint(lambda row: bool(allows({name: float(x) for name, x in row.items()})))
    with contextlib.redirect_stdout(io.StringIO()):
        sampler = mergen.Sampler(space).set_design(n_samples=RUNS, n_validation=0)
        return from_frame(sampler.run("maxproqq", seed=seed, verbose=False).samples)


SAMPLERS = {"dropped": dropped, "`Space`": ours, "Mergen": with_mergen}


@cache
def truth(region):
    """Return the region's truth by volume, and its level means when every level has its share."""
    simulator, points = SIMULATORS[REGIONS[region][0]], feasible(region, qmc.Sobol, 2**20, 10**6)
    weights = np.ones(len(points[0]))
    for levels in [*points[0].T] * 20:
        weights /= np.bincount(levels, weights)[levels]
    weighted = weights * simulator(*points)
    means = [np.bincount(levels, weighted) / np.bincount(levels, weights) for levels in points[0].T]
    return Truth(simulator, points), np.concatenate(means)


def figures(region, sampler):
    warnings.simplefilter("ignore")  # length scales at a bound
    (by_volume, balanced_means), found = truth(region), []
    for seed in range(1 if sampler == "Mergen" else SEEDS):  # it takes a minute per design
        design = SAMPLERS[sampler](region, seed)
        assert np.count_nonzero(REGIONS[region][1](named(design))) == len(design[0]) == RUNS
        means, model = by_volume.errors(design)
        misses = (
            level_means(design, by_volume.simulator(*design), by_volume.simulator.levels)
            - balanced_means
        )
        balanced = 100 * np.sqrt(np.mean(misses**2)) / by_volume.response.std()
        own_aim = (
            means
            if sampler == "dropped"
            else min(means, balanced)
            if sampler == "Mergen"
            else balanced
        )
        found.append([own_aim, means, model, pdist(design[1]).min()])
    return found


def kept_figures(region, sampler):
    """The peers' figures are kept on disk, by their versions."""
    if SAMPLERS[sampler] is ours:
        return figures(region, sampler)
    key = region, sampler, RUNS, SEEDS, GRID, versions("scipy", "scikit-learn", "mergen-doe")
    return kept(key, lambda: figures(region, sampler))


def compare():
    jobs = (delayed(kept_figures)(region, sampler) for sampler in SAMPLERS for region in REGIONS)
    results = iter(Parallel(n_jobs=-1)(jobs))
    base, judged, peer = (np.array([next(results) for _ in REGIONS]) for _ in SAMPLERS)
    ratios = judged.mean(axis=1) / base.mean(axis=1)
    rows = [
        [f"{region}, on {study}", *(two_digits(ratio) for ratio in line)]
        for (region, (study, _)), line in zip(REGIONS.items(), ratios, strict=True)
    ]
    rows.append(["**all**", *(overall_ratio(judged[..., i], base[..., i]) for i in range(4))])
    rows.append(
        ["Mergen, all", *(two_digits(r) for r in gmean(peer.mean(axis=1) / base.mean(axis=1)))]
    )
    header = [
        "region",
        "error of level means, own aim",
        "error of level means, by volume",
        "error of a Gaussian process",
        "least distance between runs",
    ]
    publish("evidence.md", "constraints", table(header, rows))


if __name__ == "__main__":
    import constraints  # by name, so that the worker processes can import `figures`

    constraints.compare()
