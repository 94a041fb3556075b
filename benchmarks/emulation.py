"""`analyze` on problems that it was not tuned on: its errors beside a peer's, and its intervals."""

import warnings

import numpy as np
import pandas as pd
from held_out import PROBLEMS
from joblib import Parallel, delayed
from report import CASES_PAGE, kept, percent, publish, table, two_digits, versions
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from pydoe_mcd import Space

RUNS_PER_FACTOR, SEEDS = (8, 20), 5
TRUTH_BITS, BINS, NEW_RUNS = 20, 1024, 2000
TABLES = ["summary", "means", "first_order", "total_order"]
VERSIONS = versions("scikit-learn")


def truth(problem):
    """Return the true figures of the part that works, by plain integration."""
    sobol = stats.qmc.Sobol(2 * len(problem.factors), seed=0)
    unit, other_unit = np.split(sobol.random_base2(TRUTH_BITS), 2, axis=1)
    works = problem.works(problem.frame(unit))
    runs, others = problem.frame(unit[works]), problem.frame(other_unit[works])
    values, results = (
        pd.Series(problem.means(runs)),
        problem.results(runs, np.random.default_rng(0)),
    )
    found = {key: [] for key in TABLES}
    found["summary"] = [values.mean(), results.std(), *np.quantile(results, [0.05, 0.5, 0.95])]
    for (name, factor), u in zip(problem.factors.items(), unit[works].T, strict=True):
        is_choice = isinstance(factor, list)
        groups = values.groupby((u * (len(factor) if is_choice else BINS)).astype(int))
        redrawn = runs.assign(**{name: others[name]})
        changes = (problem.means(redrawn) - values)[problem.works(redrawn)]
        found["means"] += groups.mean().tolist() if is_choice else []
        found["first_order"].append(groups.transform("mean").var() / values.var())
        found["total_order"].append((changes**2).mean() / 2 / values.var())
    return found


def scikit_learn(runs, results, new):
    """Return the predictions of the likeliest of six fits, with and without noise."""
    inputs, new_inputs = (pd.get_dummies(frame).to_numpy(float) for frame in (runs, new))
    spans = np.ptp(inputs, axis=0)

    def fit(length, noise):
        matern = Matern(length * spans, [(0.02 * span, 1e3 * span) for span in spans], nu=2.5)
        kernel = ConstantKernel() * matern + WhiteKernel(noise, (1e-10, 10))
        return GaussianProcessRegressor(kernel, normalize_y=True).fit(inputs, results)

    fits = (fit(length, noise) for length in (0.3, 1, 3) for noise in (1e-6, 0.05))
    return max(fits, key=lambda model: model.log_marginal_likelihood_value_).predict(new_inputs)


def trial(problem, size, seed, true):
    warnings.simplefilter("ignore")
    space, rng = Space(problem.factors), np.random.default_rng(seed)
    runs = space.sample(size * len(problem.factors), seed=seed)
    new = problem.frame(rng.random((NEW_RUNS, len(problem.factors))))
    results = problem.results(runs, rng)
    found = space.analyze(runs, results, progress=False)
    predicted = found.predict(new)
    counts = problem.works(new) & predicted.estimate.notna()
    new, predicted, works = new[counts], predicted[counts], problem.works(runs)
    key = "emulation", results.tobytes(), new.index.tolist()
    peer = kept((*key, VERSIONS), lambda: scikit_learn(runs[works], results[works], new))

    def error(estimates):
        return np.sqrt(np.mean((estimates - problem.means(new)) ** 2)) / problem.means(new).std()

    def inside(intervals, values):
        return ((intervals.low <= values) & (values <= intervals.high)).to_numpy()

    again = np.array([problem.results(new, rng) for _ in range(30)])
    is_inside, noise = inside(predicted, again[0]), again[1:].std(axis=0)
    figures = np.concatenate([inside(getattr(found, key), true[key]) for key in TABLES])
    return {
        "error": error(predicted.estimate),
        "peer": error(peer),
        "results": is_inside.mean(),
        "noisiest": is_inside[noise >= np.quantile(noise, 0.8)].mean() if problem.noisy else np.nan,
        "figures": figures.mean(),
    }


def compare():
    parallel = Parallel(n_jobs=-1)
    truths = dict(zip(PROBLEMS, parallel(map(delayed(truth), PROBLEMS.values())), strict=True))
    index = pd.MultiIndex.from_product([PROBLEMS, RUNS_PER_FACTOR, range(SEEDS)])
    jobs = (delayed(trial)(PROBLEMS[name], *case, truths[name]) for name, *case in index)
    cases = pd.DataFrame(parallel(jobs), index).groupby(level=[0, 1], sort=False).mean()
    cases["ratio"] = cases.error / cases.peer
    header = ["problem", "runs per factor", "error", "error / scikit-learn's"]
    header += ["new results inside", "figures inside"]
    rows = [
        [*name, *map(two_digits, (c.error, c.ratio)), *map(percent, (c.results, c.figures))]
        for name, c in cases.iterrows()
    ]
    publish(CASES_PAGE, "held out", table(header, rows))

    by_problem = cases.groupby(level=0).mean()
    failing = by_problem.loc[[name for name, problem in PROBLEMS.items() if problem.fails]]
    errors = stats.gmean(cases.ratio), cases.ratio.max()
    rows = [["error of prediction / scikit-learn's", *map(two_digits, errors)]]
    rows.append(["the same, as a median", two_digits(cases.ratio.median()), ""])
    for label, shares in {
        "new results inside their intervals": by_problem.results,
        "the same, in the noisiest fifth of the space": by_problem.noisiest,
        "means, quantiles and indices inside theirs": by_problem.figures,
        "the same, beside a failing region": failing.figures,
    }.items():
        rows.append([label, percent(shares.mean()), percent(shares.min())])
    publish("evidence.md", "held out", table(["measure", "overall", "worst"], rows), VERSIONS)


if __name__ == "__main__":
    compare()
