"""The tuners beside random search and Optuna's `QMCSampler`, for docs/other-libraries.md.

Each sampler gets the same problems, folds and number of trials. Its *regret* is how far its best
cross-validated score falls short of the best that any sampler found.
"""

import warnings

import numpy as np
import optuna
from joblib import Parallel, delayed
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from report import publish, table, two_digits
from scipy import stats
from sklearn import datasets
from sklearn.base import clone
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import KFold, RandomizedSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from pydoe_mcd.optuna import DesignSampler
from pydoe_mcd.sklearn import DesignSearchCV

TRIALS, SEEDS = 20, 40
FOLDS = KFold(3, shuffle=True, random_state=0)


def log(low, high):
    return FloatDistribution(low, high, log=True)


def labels(*choices):
    return CategoricalDistribution(choices)


PROBLEMS = {
    "SVC on wine": (
        "wine",
        SVC(),
        {"C": log(1e-3, 1e3), "gamma": log(1e-4, 10), "kernel": labels("rbf", "sigmoid", "poly")},
    ),
    "SVR on diabetes": (
        "diabetes",
        SVR(max_iter=10**4),
        {"C": log(0.1, 1e4), "gamma": log(1e-4, 10), "epsilon": log(0.1, 100)},
    ),
    "kernel ridge on diabetes": (
        "diabetes",
        KernelRidge(),
        {"alpha": log(1e-4, 100), "gamma": log(1e-4, 10), "kernel": labels("rbf", "laplacian")},
    ),
    "a tree on breast cancer": (
        "breast_cancer",
        DecisionTreeClassifier(random_state=0),
        {
            "max_depth": IntDistribution(1, 12),
            "min_samples_leaf": IntDistribution(1, 60),
            "max_features": FloatDistribution(0.05, 1),
            "criterion": labels("gini", "entropy"),
        },
    ),
    "neighbours on breast cancer": (
        "breast_cancer",
        KNeighborsClassifier(),
        {
            "n_neighbors": IntDistribution(1, 150),
            "weights": labels("uniform", "distance"),
            "metric": labels("euclidean", "manhattan", "chebyshev", "cosine"),
        },
    ),
}
SAMPLERS = ["random search", "`DesignSearchCV`", "`DesignSampler`", "`QMCSampler`"]


def for_scikit_learn(distribution):
    if isinstance(distribution, CategoricalDistribution):
        return list(distribution.choices)
    low, high = distribution.low, distribution.high
    if isinstance(distribution, IntDistribution):
        return stats.randint(low, high + 1)
    return stats.loguniform(low, high) if distribution.log else stats.uniform(low, high - low)


def best_scores(problem, seed):
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    name, estimator, distributions = PROBLEMS[problem]
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    x = scale(x)

    def searched(search_class):
        parameters = {key: for_scikit_learn(value) for key, value in distributions.items()}
        options = {"n_iter": TRIALS, "cv": FOLDS, "refit": False, "random_state": seed}
        return search_class(estimator, parameters, **options).fit(x, y).best_score_

    def studied(sampler):
        study = optuna.create_study(direction="maximize", sampler=sampler)
        for _ in range(TRIALS):
            trial = study.ask(distributions)
            model = clone(estimator).set_params(**trial.params)
            study.tell(trial, cross_val_score(model, x, y, cv=FOLDS).mean())
        return study.best_value

    return [
        searched(RandomizedSearchCV),
        searched(DesignSearchCV),
        studied(DesignSampler(TRIALS, seed=seed)),
        studied(optuna.samplers.QMCSampler(scramble=True, seed=seed)),
    ]


def over_random(regrets):
    """Return each sampler's mean regret over random search's. Seeds are the last axis but one."""
    means = regrets.mean(axis=-2)
    return means[..., 1:] / means[..., :1]


if __name__ == "__main__":
    jobs = (delayed(best_scores)(problem, seed) for problem in PROBLEMS for seed in range(SEEDS))
    scores = np.reshape(Parallel(-1)(jobs), (len(PROBLEMS), SEEDS, len(SAMPLERS)))
    regrets = scores.max(axis=(1, 2), keepdims=True) - scores
    ratios = over_random(regrets)
    rows = [[name, *map(two_digits, row)] for name, row in zip(PROBLEMS, ratios, strict=True)]
    draws = np.random.default_rng(0).integers(SEEDS, size=(2000, SEEDS))
    low, high = np.quantile(stats.gmean(over_random(regrets[:, draws])), [0.025, 0.975], axis=0)
    overall = zip(stats.gmean(ratios), low, high, strict=True)
    rows.append(["**all**", *("{} ({} to {})".format(*map(two_digits, cell)) for cell in overall)])
    publish("other-libraries.md", "tuning", table(["problem", *SAMPLERS[1:]], rows))
