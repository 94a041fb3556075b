"""Correlated inputs beside Iman and Conover's shuffle and a copula, for docs/evidence.md."""

import warnings
from functools import cache
from itertools import combinations

import numpy as np
from errors import Truth, level_means, overall_ratio
from joblib import Parallel, delayed
from pydoe import iman_conover
from report import publish, table, two_digits
from scipy.stats import norm, qmc, spearmanr
from simulators import SIMULATORS

from pydoe_mcd import Space

SEEDS, RUNS = 20, 100


def chain(n):
    """Neighbours among the first three inputs correlate, and then every second pair."""
    matrix = np.eye(n)
    pairs = {(0, 1): 0.7, (1, 2): -0.4} | {(j, j + 1): 0.5 for j in range(3, n - 1, 4)}
    for (j, k), value in pairs.items():
        matrix[j, k] = matrix[k, j] = value
    return matrix


def ours(n, levels, runs, seed):
    pairs = {(j, k): rho for j, k in combinations(range(n), 2) if (rho := chain(n)[j, k])}
    choices = {f"c{j}": range(s) for j, s in enumerate(levels)}
    frame = Space(choices | dict.fromkeys(range(n), (0, 1)), correlations=pairs).sample(
        runs, seed=seed
    )
    return frame[list(choices)].to_numpy(int), frame[list(range(n))].to_numpy()


def shuffled(n, levels, runs, seed):
    unit = qmc.LatinHypercube(len(levels) + n, seed=seed).random(runs)
    continuous = iman_conover(unit[:, len(levels) :], chain(n), seed=seed)
    return (unit[:, : len(levels)] * levels).astype(int), continuous


def copula(n, levels, runs, seed):
    unit = qmc.Sobol(len(levels) + n, seed=seed).random(runs)
    root = np.linalg.cholesky(2 * np.sin(np.pi / 6 * chain(n)))
    continuous = norm.cdf(norm.ppf(unit[:, len(levels) :].clip(1e-12)) @ root.T)
    return (unit[:, : len(levels)] * levels).astype(int), continuous


SAMPLERS = {"`Space`": ours, "`iman_conover`": shuffled, "Sobol, Gaussian copula": copula}


def misses(sampler, n, runs):
    """Return the largest miss over all runs, and within a level."""
    warnings.simplefilter("ignore")  # Sobol points would rather be a power of two
    found = []
    for seed in range(SEEDS if runs <= 100 else 3):
        array, unit = SAMPLERS[sampler](n, [3], runs, seed)
        parts = [unit, *(unit[array[:, 0] == level] for level in range(3))]
        whole, *levels = (np.abs(spearmanr(part)[0] - chain(n)).max() for part in parts)
        found.append([whole, max(levels)])
    return np.max(found, axis=0)


@cache
def truth(study):
    simulator = SIMULATORS[study]
    return Truth(simulator, copula(simulator.n, simulator.levels, 2**20, 10**6))


def errors(sampler, study, runs):
    warnings.simplefilter("ignore")
    simulator, found = SIMULATORS[study], []
    for seed in range(SEEDS if runs == RUNS else 4):
        design = SAMPLERS[sampler](simulator.n, simulator.levels, runs, seed)
        if runs == RUNS and seed < SEEDS // 4:  # fitting takes most of the time
            model = truth(study).errors(design)[1]
        means = level_means(design, simulator(*design), simulator.levels) - truth(study).means
        found.append(
            [np.sqrt(np.mean(means**2)), model if runs == RUNS and seed < SEEDS // 4 else np.nan]
        )
    return found


def compare():
    cases, parallel = [(5, 30), (5, 100), (20, 500), (20, 20_000)], Parallel(n_jobs=-1)
    header = ["sampler", "measured over", *(f"{n} inputs, {runs:,} runs" for n, runs in cases)]
    rows = []
    for sampler in SAMPLERS:
        found = parallel(delayed(misses)(sampler, *case) for case in cases)
        for scope, line in zip(["all runs", "one level"], np.transpose(found), strict=True):
            rows.append([sampler, scope, *map(two_digits, line)])
    publish("evidence.md", "correlation-misses", table(header, rows))
    small, large = (
        {
            name: np.array(parallel(delayed(errors)(name, study, runs) for study in SIMULATORS))
            for name in SAMPLERS
        }
        for runs in (RUNS, 20_000)
    )
    rows, base = [], "`iman_conover`"
    for sampler in [name for name in SAMPLERS if name != base]:
        by_study = small[sampler][..., 0].mean(axis=1) / small[base][..., 0].mean(axis=1)
        fitted = [measured[:, : SEEDS // 4, 1] for measured in (small[sampler], small[base])]
        rows.append(
            [
                sampler,
                overall_ratio(small[sampler][..., 0], small[base][..., 0]),
                two_digits(by_study.max()),
                overall_ratio(*fitted),
                overall_ratio(large[sampler][..., 0], large[base][..., 0]),
            ]
        )
    header = [
        "sampler",
        "error of level means, 100 runs",
        "the same, in the worst study",
        "error of a Gaussian process, 100 runs",
        "error of level means, 20,000 runs",
    ]
    publish("evidence.md", "correlation-errors", table(header, rows))


if __name__ == "__main__":
    import correlations  # by name, so that the worker processes can import its functions

    correlations.compare()
