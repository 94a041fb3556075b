"""Can `chance` and `best` be trusted, on problems that the analysis was not tuned on?"""

import warnings

import numpy as np
import pandas as pd
from held_out import PROBLEMS
from joblib import Parallel, delayed
from report import percent, publish, table, two_digits
from scipy.stats import qmc

from pydoe_mcd import Space

RUNS_PER_FACTOR, SEEDS = (8, 20), 2
CHANCES = 0.001, 0.01, 0.1, 0.5
TRUTH_BITS, REPEATS = 18, 200
NAMES = [name for name in PROBLEMS if name != "buckles"]  # a flag has no such chances


def asked(question):
    """Return an answer, and whether it came with a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return question(), bool(caught)


def trial(problem, size, seed):
    """The goal is the result, and then the largest value of a range that keeps it under a limit."""
    warnings.simplefilter("ignore")
    space, rng = Space(problem.factors), np.random.default_rng(seed)
    runs = space.sample(size * len(problem.factors), seed=seed)
    results = problem.results(runs, rng)
    analysis = space.analyze(runs, results, progress=False)
    unit = qmc.Sobol(len(problem.factors), seed=0).random_base2(TRUTH_BITS)
    every = problem.frame(unit)
    truth = pd.Series(problem.results(every, rng)).dropna()
    rows = []
    for limit in truth.quantile(1 - np.array(CHANCES)):
        found, warned = asked(lambda limit=limit: analysis.chance(f"result > {limit!r}"))
        holds = found.low <= (truth > limit).mean() <= found.high
        rows.append({"chance": holds, "told": holds or warned})

    def repeated(best):
        return problem.results(best.loc[best.index.repeat(REPEATS)][list(problem.factors)], rng)

    is_open = [not isinstance(factor, list | tuple) for factor in problem.factors.values()]
    searched = every[(np.abs(unit[:, is_open] - 0.5) < 0.495).all(axis=1) & problem.works(every)]
    for goal, sign in (("minimize", 1), ("maximize", -1)):
        best = analysis.best(**{goal: "result"})
        own = sign * problem.means(best[list(problem.factors)])[0]
        made = sign * problem.means(runs)[np.nanargmin(sign * results)]
        own = own if problem.works(best)[0] else np.inf
        ideal = min((sign * problem.means(searched)).min(), own, made)
        is_inside = (best.result_low[0] <= (again := repeated(best))) & (
            again <= best.result_high[0]
        )
        rows.append({"inside": is_inside.mean()})
        rows += [{"regret": (own - ideal) / (made - ideal)}] if made > ideal else []
    ranges = [name for name, factor in problem.factors.items() if not isinstance(factor, list)]
    best = analysis.best(maximize=ranges[0], require=f"result < {(limit := truth.quantile(0.3))}")
    if best.chance[0] >= 0.9:
        rows.append({"meets": np.mean(repeated(best) < limit)})
    return rows


if __name__ == "__main__":
    cases = [
        (name, size, seed) for name in NAMES for size in RUNS_PER_FACTOR for seed in range(SEEDS)
    ]
    trials = Parallel(n_jobs=-1)(delayed(trial)(PROBLEMS[name], *rest) for name, *rest in cases)
    found = pd.DataFrame([row for rows in trials for row in rows], dtype=float)
    shares = {
        "chance": "true chances inside their intervals",
        "told": "the same, or a warning says that the runs cannot tell",
        "meets": "runs with a chance of 0.9 that work and meet `require`",
        "inside": "results of the best run inside their intervals",
    }
    rows = [[label, percent(found[key].mean())] for key, label in shares.items()]
    rows.append(
        ["regret / that of the best run made, as a median", two_digits(found.regret.median())]
    )
    rows.append(
        [
            "best runs that are worse than the best run made",
            percent(found.regret.dropna().gt(1).mean()),
        ]
    )
    publish("evidence.md", "decisions", table(["measure", "overall"], rows))
