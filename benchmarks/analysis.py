"""How right are the findings of `analyze`, and how often do its intervals hold the truth?"""

import warnings

import numpy as np
from errors import gaussian_process, one_hot
from joblib import Parallel, delayed
from report import CASES_PAGE, kept, percent, publish, table, two_digits, versions
from response_functions import ROUGH, SIX, STUDIES, UNSEEN, experiment, truth
from scipy import stats

SIZES, SEEDS, PEER_SEEDS = (30, 50, 100), 10, 3
TABLES = ["summary", "means", "first_order", "total_order", "predict"]
WITH_PEERS = [*SIX, "Ishigami", "g-function", "a step"]
VERSIONS = versions("scikit-learn", "smt", "openturns", "SALib")


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def arrays(runs):
    return runs.filter(like="c").to_numpy(int), runs.filter(like="x").to_numpy()


def ours(name, runs, seed):
    study, (true, _) = STUDIES[name], truth(name)
    (design, results), (unseen, unseen_results) = experiment(name, runs, seed)
    found = study.space.analyze(design, results)
    tables = {key: getattr(found, key) for key in true} | {"predict": found.predict(unseen)}
    true = true | {"predict": unseen_results}
    levels = [results[design[factor] == label] for factor, label in found.means.index]
    students = [2 * stats.t.ppf(0.975, len(level) - 1) * stats.sem(level) for level in levels]
    misses = {key: tables[key].estimate.to_numpy() - true[key] for key in TABLES}
    return {
        "means": rms(misses["means"]),
        "plain": rms([level.mean() for level in levels] - true["means"]),
        "prediction": rms(misses["predict"]) / unseen_results.std(),
        "first miss": np.abs(misses["first_order"]).max(),
        "total miss": np.abs(misses["total_order"]).max(),
        "width": (found.means.high - found.means.low).mean() / np.mean(students),
        "problem": bool(found.problems),
    } | {
        f"inside {key}": np.mean((tables[key].low <= true[key]) & (true[key] <= tables[key].high))
        for key in TABLES
    }


def scikit_learn(study, design, results, unseen):
    inputs = [one_hot(arrays(runs), study.simulator.levels) for runs in (design, unseen)]
    return gaussian_process(inputs[0], results).predict(inputs[1])


def kriging(study, design, results, unseen):
    from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
    from smt.surrogate_models import KRG, MixIntKernelType

    choices = [CategoricalVariable(list(range(count))) for count in study.simulator.levels]
    space = DesignSpace(choices + [FloatVariable(0, 1) for _ in range(study.simulator.n)])
    model = KRG(
        design_space=space,
        categorical_kernel=MixIntKernelType.GOWER,
        corr="matern52",
        print_global=False,
    )
    model.set_training_values(design.to_numpy(float), results)
    model.train()
    return model.predict_values(unseen.to_numpy(float)).ravel()


def sparse_chaos(study, design, results, unseen):
    """It has no labels, so it takes the levels for the equally spaced numbers that they are."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    spans = [(-0.5, count - 0.5) for count in study.simulator.levels] + [(0, 1)] * study.simulator.n
    marginals = [ot.Uniform(*span) for span in spans]
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * len(marginals))

    def fit(degree):
        terms = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            design.to_numpy(float),
            results[:, None],
            ot.JointDistribution(marginals),
            ot.FixedStrategy(basis, terms),
            ot.LeastSquaresStrategy(selection),
        )
        algorithm.run()
        return algorithm.getResult()

    best = min(
        map(fit, range(2, 5 if len(spans) > 5 else 9)), key=lambda r: min(r.getErrorHistory())
    )
    return np.ravel(best.getMetaModel()(unseen.to_numpy(float)))


def salib(method, design, results):
    from SALib.analyze import delta, rbd_fast

    problem = {
        "num_vars": design.shape[1],
        "names": list(design),
        "bounds": [[0, 1]] * design.shape[1],
    }
    inputs = design.to_numpy(float)
    if method == "rbd_fast":
        harmonics = min(10, len(results) // 8)
        return np.array(rbd_fast.analyze(problem, inputs, results, harmonics, 2, seed=1)["S1"])
    return np.array(delta.analyze(problem, inputs, results, 2, seed=1, method="sobol")["S1"])


MODELS = {"scikit-learn": scikit_learn, "SMT": kriging, "OpenTURNS": sparse_chaos}
METHODS = ["rbd_fast", "delta"]


def peers(name, runs, seed):
    """Return the models' errors of prediction, and SALib's worst misses of a first-order index."""
    warnings.simplefilter("ignore")
    (design, results), (unseen, unseen_results) = experiment(name, runs, seed)

    def measure():
        predictions = (model(STUDIES[name], design, results, unseen) for model in MODELS.values())
        errors = [
            rms(predicted - unseen_results) / unseen_results.std() for predicted in predictions
        ]
        indices = (salib(method, design, results) for method in METHODS)
        return errors + [np.abs(found - truth(name)[0]["first_order"]).max() for found in indices]

    return kept(("analysis", design.to_numpy(float).tobytes(), name, VERSIONS), measure)


def figures(found, names, sizes=SIZES):
    """Return the cells of a row: geometric means over the cases, and shares inside intervals."""
    cases = [[found[name, runs, seed] for seed in range(SEEDS)] for name in names for runs in sizes]

    def means(key):
        """Return a mean per case. A trial that ranks no factor has no miss of an index."""
        return np.ma.masked_invalid([[trial[key] for trial in case] for case in cases]).mean(axis=1)

    errors = (
        means("means") / means("plain"),
        means("prediction"),
        means("total miss"),
        means("width"),
    )
    shares = [means(f"inside {key}").mean() for key in TABLES] + [means("problem").mean()]
    cells = [
        two_digits(stats.gmean(error.compressed())) if error.count() else "" for error in errors
    ]
    return cells + [percent(share) for share in shares]


def compare():
    parallel = Parallel(n_jobs=-1)
    parallel(delayed(truth)(name) for name in STUDIES)
    trials = [(name, runs, seed) for name in STUDIES for runs in SIZES for seed in range(SEEDS)]
    found = dict(zip(trials, parallel(delayed(ours)(*trial) for trial in trials), strict=True))
    header = [
        "error of level means / plain averages",
        "error of prediction",
        "largest miss of a total index",
        "width of intervals / Student's",
    ]
    header += [
        *(f"truth inside the intervals of `{key}`" for key in TABLES),
        "trials that report a problem",
    ]
    rows = [[name, runs, *figures(found, [name], [runs])] for name in STUDIES for runs in SIZES]
    publish(CASES_PAGE, "findings", table(["study", "runs", *header], rows))
    groups = {"the six studies": SIX, "rough or noisy": ROUGH, "not tuned on": UNSEEN}
    columns = [figures(found, names) for names in groups.values()]
    publish(
        "evidence.md", "findings", table(["measure", *groups], zip(header, *columns, strict=True))
    )

    trials = [
        (name, runs, seed) for name in WITH_PEERS for runs in SIZES for seed in range(PEER_SEEDS)
    ]
    theirs = np.array(parallel(delayed(peers)(*trial) for trial in trials))
    keys = ["prediction"] * len(MODELS) + ["first miss"] * len(METHODS)
    mine = np.array([[found[trial][key] for key in keys] for trial in trials])
    shape = len(WITH_PEERS), len(SIZES), PEER_SEEDS, -1
    ratios = stats.gmean(
        np.nanmean(mine.reshape(shape), axis=2) / theirs.reshape(shape).mean(axis=2), axis=1
    )
    named = [*zip(WITH_PEERS, ratios, strict=True), ("**the first six**", stats.gmean(ratios[:6]))]
    rows = [[name, *(two_digits(ratio) for ratio in row)] for name, row in named]
    header = ["study", *(f"prediction error / {model}" for model in MODELS)]
    header += [f"index error / SALib `{method}`" for method in METHODS]
    publish("evidence.md", "analysis peers", table(header, rows), VERSIONS)


if __name__ == "__main__":
    compare()
