"""Error against size, beside Sobol points and a plain hypercube, for docs/evidence.md."""

import warnings
from dataclasses import replace
from functools import cache
from math import prod

import numpy as np
from evidence import floored, ours
from joblib import Parallel, delayed
from matplotlib import pyplot
from report import DOCS, is_writing, kept, percent, publish, table, two_digits
from scipy.stats import gmean, qmc
from simulators import SIMULATORS

PLOTTED = [30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000]
TABLED = [500, 1000, 2000, 3000, 10_000, 12_000, 20_000, 50_000, 100_000, 2**14, 2**16]
SAMPLERS = {
    "uniform": ours("uniform"),
    "no criterion": ours(None),
    "Sobol": floored(qmc.Sobol),
    "plain hypercube": floored(qmc.LatinHypercube),
}
COMPARED = "uniform", "no criterion", "Sobol"
SEEDS, ANNEALED_SEEDS = 16, 4
TRUTH_BITS, SOBOL_BITS = 23, 30  # of the points in each of two estimates, and of a coordinate


def with_levels(name, inputs, count):
    return replace(SIMULATORS[name], categorical=dict.fromkeys(inputs, count))


MANY = {
    "wing, 6**6": with_levels("wing weight", [0, 2, 3, 5, 6, 7], 6),
    "wing, 4**8": with_levels("wing weight", [0, 1, 2, 3, 5, 6, 7, 9], 4),
    "borehole, 8**5": with_levels("borehole", [0, 3, 5, 6, 7], 8),
}
FEW_EACH = {"wing, 5**5": with_levels("wing weight", [1, 3, 4, 5, 9], 5)}
STUDIES = SIMULATORS | MANY | FEW_EACH


def integrated(name, seed):
    """Return the level means, with each combination integrated on Sobol points of its own."""
    study, rng = STUDIES[name], np.random.default_rng(seed)
    combinations = np.indices(study.levels).reshape(len(study.levels), -1).T
    bits = TRUTH_BITS - int(np.log2(len(combinations)))
    points = (qmc.Sobol(study.n, seed=rng).random_base2(bits) * 2**SOBOL_BITS).astype(np.int64)
    means = []
    for part in np.array_split(combinations, min(len(combinations), 256)):
        shifts = rng.integers(2**SOBOL_BITS, size=(len(part), 1, study.n))
        shifted = ((points ^ shifts).reshape(-1, study.n) + 0.5) / 2**SOBOL_BITS
        response = study(np.repeat(part, len(points), axis=0), shifted)
        means.extend(response.reshape(len(part), -1).mean(axis=1))
    return means_by_level(combinations, np.array(means))


def means_by_level(array, response):
    return np.concatenate(
        [np.bincount(levels, response) / np.bincount(levels) for levels in array.T]
    )


@cache
def truth(name):
    """Return the level means, and their standard error from two independent estimates."""
    first, second = kept(("truth", name, TRUTH_BITS), lambda: [integrated(name, s) for s in (0, 1)])
    return (first + second) / 2, np.sqrt(np.mean((first - second) ** 2)) / 2


def errors(name, runs, sampler):
    """Return, per seed, the errors of the level means, of the overall mean and of the truth."""
    warnings.simplefilter("ignore")  # inexact sizes; Sobol off 2**m
    study, (means, doubt), found = STUDIES[name], truth(name), []
    may_anneal = sampler == "uniform" and 300 <= runs <= min(10_000, 64 * prod(study.levels))
    is_slow = may_anneal or (sampler == "uniform" and runs in (500, 1000))
    for seed in range(ANNEALED_SEEDS if is_slow else SEEDS):
        design = SAMPLERS[sampler](study.n, study.levels, runs, seed)
        response = study(*design)
        by_level = np.sqrt(np.mean((means_by_level(design[0], response) - means) ** 2))
        overall = abs(response.mean() - means[: study.levels[0]].mean())
        found.append(np.array([by_level, overall, doubt]) / response.std())
    return np.transpose(found)


def measure(cases):
    return dict(zip(cases, Parallel(n_jobs=-1)(delayed(errors)(*c) for c in cases), strict=True))


def beside_sobol(found, names, sizes):
    """Return the table's cells. `ratios` has a row per case, and a column per kind of error."""
    cases = [(name, runs) for name in names for runs in sizes]
    uniform, default, sobol = (
        np.array([found[name, runs, sampler][:2].mean(axis=1) for name, runs in cases])
        for sampler in COMPARED
    )
    ratios = uniform / sobol
    level_means, overall = gmean(ratios)
    figures = gmean(default / sobol)[0], level_means, ratios[:, 0].max(), overall
    return list(map(two_digits, figures))


def draw(found):
    figure, panels = pyplot.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
    styles = zip(["#0072B2", "#56B4E9", "#D55E00", "0.45"], "osD^", strict=True)
    for sampler, (colour, marker) in zip(SAMPLERS, styles, strict=True):
        for which, panel in enumerate(panels):
            line = [
                gmean([found[name, runs, sampler][which].mean() for name in SIMULATORS])
                for runs in PLOTTED
            ]
            panel.loglog(PLOTTED, line, color=colour, marker=marker, markersize=4, label=sampler)
    for panel, title in zip(panels, ["The mean at each level", "The overall mean"], strict=True):
        panel.set(title=title, xlabel="runs")
        panel.grid(color="0.9")
    panels[0].set_ylabel("error / standard deviation of the response")
    panels[0].legend(frameon=False)
    figure.savefig(DOCS / "images" / "error-against-size.png", dpi=110)


def compare():
    rows = [(f"{runs:,}", SIMULATORS, [runs]) for runs in TABLED]
    rows += [
        ("12,000 and 20,000, with more combinations than runs", MANY, [12_000, 20_000]),
        ("20,001, with six runs per combination", FEW_EACH, [20_001]),
        ("20,000, the same at an exact size", FEW_EACH, [20_000]),
    ]
    cases = [
        (name, runs, sampler) for name in SIMULATORS for runs in PLOTTED for sampler in SAMPLERS
    ]
    for _, names, sizes in rows:
        cases += [(n, runs, sampler) for n in names for runs in sizes for sampler in COMPARED]
    Parallel(n_jobs=-1)(delayed(truth)(name) for name in STUDIES)
    found = measure(list(dict.fromkeys(cases)))
    doubt = max(measured[2].mean() / measured[0].mean() for measured in found.values())
    header = [
        "runs",
        "level means, no criterion",
        "level means, `uniform`",
        "the same, in the worst study",
        "overall mean, `uniform`",
    ]
    publish(
        "evidence.md",
        "sizes",
        table(header, [[title, *beside_sobol(found, *case)] for title, *case in rows]),
        f"The true means are uncertain by at most {percent(doubt)} of any error of level means.",
    )
    if is_writing():
        draw(found)


if __name__ == "__main__":
    import sizes as by_name  # so that the worker processes can import `errors`

    by_name.compare()
