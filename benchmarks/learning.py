"""Do suggested runs teach more than those of `augment`, and do the findings hold after them?"""

import warnings

import numpy as np
import pandas as pd
from held_out import PROBLEMS
from joblib import Parallel, delayed
from report import CASES_PAGE, percent, publish, table, two_digits
from scipy.stats import gmean, qmc

from pydoe_mcd import Space

PILOT_PER_FACTOR, SEEDS = 8, 3
RARE = 0.02
TRUTH_BITS, TESTED = 15, 4096
FLOOR = 1e-3  # of the result's deviation, or of the rare volume; a smaller error matters to nobody
BATCHES = {"model": 2, "edge": 2, "goal": 4}


class Trial:
    def __init__(self, problem, seed):
        self.problem, self.seed, self.rng = problem, seed, np.random.default_rng(seed)
        self.space, self.size = Space(problem.factors), PILOT_PER_FACTOR * len(problem.factors)
        every = problem.frame(qmc.Sobol(len(problem.factors), seed=0).random_base2(TRUTH_BITS))
        self.every = every[problem.works(every)]
        self.truth = problem.means(self.every)
        self.limit = float(np.quantile(self.truth, 1 - RARE))
        self.pilot = self.done(self.space.sample(self.size, seed=seed))
        self.first = self.analyzed(self.pilot)

    def done(self, runs):
        return runs.assign(result=self.problem.results(runs, self.rng))

    def analyzed(self, runs):
        return self.space.analyze(runs, "result", progress=False)

    def augmented(self):
        new = self.space.augment(self.pilot, self.size, result="result", seed=self.seed)
        return self.analyzed(pd.concat([self.pilot, self.done(new)]))

    def suggested(self, aim):
        asked = {"edge": {"require": f"result > {self.limit!r}"}, "goal": {"minimize": "result"}}
        runs, analysis = self.pilot, self.first
        for batch in np.array_split(range(self.size), BATCHES[aim]):
            new = analysis.suggest(len(batch), seed=[self.seed, len(runs)], **asked.get(aim, {}))
            runs = pd.concat([runs, self.done(new)])
            analysis = self.analyzed(runs)
        return analysis

    def figures(self, analysis):
        predicted = analysis.predict(self.every)
        is_known = predicted.estimate.notna().to_numpy()
        (estimate, low, high), truth = predicted[is_known].to_numpy().T, self.truth[is_known]
        results = self.problem.results(self.every[is_known], self.rng)
        misjudged = np.mean((estimate > self.limit) != (truth > self.limit)) / RARE
        means = [(analysis.summary.loc["mean"], self.truth.mean())]
        for (name, label), row in analysis.means.iterrows():
            means.append((row, self.truth[self.every[name] == label].mean()))
        slack = FLOOR * truth.std()  # for the error of the truth itself
        true_q2 = 1 - np.mean((estimate - results) ** 2) / results.var()
        return {
            "error": max(np.sqrt(np.mean((estimate - truth) ** 2)) / truth.std(), FLOOR),
            "misjudged": max(misjudged, FLOOR) if (truth > self.limit).any() else np.nan,
            "results": np.mean((low <= results) & (results <= high)),
            "means": np.mean([row.low - slack <= mean <= row.high + slack for row, mean in means]),
            "flattery": analysis.q2 - true_q2,
        }


def trial(problem, seed, aims=tuple(BATCHES)):
    warnings.simplefilter("ignore")
    study = Trial(problem, seed)
    analyses = {"augment": study.augmented()} | {aim: study.suggested(aim) for aim in aims}
    return pd.DataFrame({aim: study.figures(analysis) for aim, analysis in analyses.items()}).T


def ratios(found, aim, figure):
    by_problem = found[figure].unstack().groupby(level=0, sort=False).agg(gmean)
    return by_problem[aim] / by_problem["augment"]


if __name__ == "__main__":
    cases = [(name, seed) for name in PROBLEMS for seed in range(SEEDS)]
    trials = Parallel(n_jobs=-1)(delayed(trial)(PROBLEMS[name], seed) for name, seed in cases)
    found = pd.concat(trials, keys=cases)
    gains = pd.DataFrame(
        {
            "error of prediction": ratios(found, "model", "error"),
            "misjudged volume": ratios(found, "edge", "misjudged"),
        }
    )
    rows = [
        [title, *map(two_digits, (gmean(own.dropna()), own.median(), own.max()))]
        for title, own in gains.items()
    ]
    header = ["over that after `augment`", "geometric mean", "median", "worst problem"]
    titles = {"augment": "`augment`", "model": "no question", "edge": "`require`", "goal": "a goal"}
    after = found.groupby(level=2)
    held = [
        [
            title,
            *map(percent, after.mean().loc[aim, ["results", "means"]]),
            f"{after.flattery.mean()[aim]:.3f}",
        ]
        for aim, title in titles.items()
    ]
    held_header = ["after", "new results inside", "means inside", "q2, less the true one"]
    publish("evidence.md", "learning", table(header, rows), table(held_header, held))
    cells = gains.map(lambda value: "" if np.isnan(value) else two_digits(value))
    publish(CASES_PAGE, "learning", table(["problem", *gains], cells.reset_index().values))
