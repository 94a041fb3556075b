"""How near to the best run does `suggest` come, beside other optimisers from the same pilot?

The peers' figures are kept in .cache, as they take most of the time.
"""

import warnings

import numpy as np
import optimisers
import pandas as pd
from goals import GOALS
from joblib import Parallel, delayed
from report import CASES_PAGE, kept, publish, table, two_digits, versions
from scipy.stats import gmean

SEEDS, EGO_SEEDS = 5, 1  # EGO takes up to ten minutes for a problem
FLOOR = 1e-3  # of the cost's deviation; a smaller regret matters to nobody
PEERS = {"TPE": optimisers.tpe, "`GPSampler`": optimisers.gp_sampler, "EGO": optimisers.ego}


def least_made(optimiser, goal, seed):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    pilot = goal.results(goal.space.sample(goal.pilot, seed=seed), rng)
    runs = optimiser(goal, pilot, rng, seed)
    assert len(runs) == 2 * goal.pilot
    return goal.true_costs(runs[list(goal.factors)]).min()


def regret(name, method, seed):
    goal = GOALS[name]
    if method == "EGO" and (goal.excess or seed >= EGO_SEEDS):
        return np.nan
    if method in PEERS:
        made = kept((name, method, seed), lambda: least_made(PEERS[method], goal, seed))
    else:
        made = least_made(optimisers.suggested, goal, seed)
    costs = goal.costs_at(np.random.default_rng(0).random((len(goal.box), 10_000)))
    least = kept((name, "least"), goal.least_cost)
    return max((made - least) / costs[np.isfinite(costs)].std(), FLOOR)


if __name__ == "__main__":
    methods = ["`suggest`", *PEERS]
    cases = pd.MultiIndex.from_product([GOALS, methods, range(SEEDS)])
    found = pd.Series(Parallel(n_jobs=-1)(delayed(regret)(*case) for case in cases), cases)
    by_seed = found.unstack(level=1).loc[list(GOALS), methods]

    def by_problem(figures):
        return figures.dropna().groupby(level=0, sort=False).agg(gmean)

    regrets, rows = by_seed.apply(by_problem).loc[list(GOALS)], []
    for peer in PEERS:
        ratios = by_problem(by_seed["`suggest`"] / by_seed[peer])
        wins = ", ".join(ratios.index[ratios > 1.1]) or "none"
        rows.append([peer, two_digits(gmean(ratios)), two_digits(ratios.median()), wins])
    header = ["regret, over that of", "geometric mean", "median", "the peer wins on"]
    publish("evidence.md", "best runs", table(header, rows), versions("optuna", "smt"))
    cells = regrets.map(lambda value: "" if np.isnan(value) else two_digits(value))
    publish(CASES_PAGE, "best runs", table(["problem", *methods], cells.reset_index().values))
