"""`DesignSearchCV`, beside the `RandomizedSearchCV` that it replaces."""

import inspect
import warnings
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import RandomizedSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from pydoe_mcd import DesignWarning
from pydoe_mcd.sklearn import DesignSearchCV


class Anything(BaseEstimator):
    def __init__(self, a=None, b=None, c=None):
        self.a, self.b, self.c = a, b, c

    def fit(self, x, y=None):
        return self

    def score(self, x, y=None):
        return 0.0


def tried(parameters, n_iter, random_state=0):
    search = DesignSearchCV(Anything(), parameters, n_iter=n_iter, cv=2, random_state=random_state)
    return search.fit(np.zeros((4, 1))).cv_results_["params"]


def test_it_takes_the_same_arguments():
    assert str(inspect.signature(DesignSearchCV)) == str(inspect.signature(RandomizedSearchCV))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "parameters"),
    [(Ridge(), {"alpha": stats.uniform(0.1, 1)}), (LogisticRegression(), {"C": [0.1, 1.0, 2.0]})],
)
def test_it_passes_the_estimator_checks_that_random_search_does(estimator, parameters):
    def passed(search_class):
        search = search_class(estimator, parameters, n_iter=2, cv=2, error_score="raise")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results = check_estimator(search, on_fail=None)
        return Counter(result["check_name"] for result in results if result["status"] == "passed")

    theirs = passed(RandomizedSearchCV)
    assert (theirs - passed(DesignSearchCV), len(theirs) > 30) == (Counter(), True)


def test_labels_get_their_shares_and_distributions_their_cells():
    labels = (None, [64, 64], "auto")
    runs = tried({"a": labels, "b": stats.loguniform(1e-4, 1), "c": stats.randint(1, 7)}, 24)
    assert [sum(run["a"] is label for run in runs) for label in labels] == [8] * 3
    assert len({int((np.log10(run["b"]) + 4) * 6) for run in runs}) == 24
    assert Counter(run["c"] for run in runs) == dict.fromkeys(range(1, 7), 4)
    assert {(type(run["b"]), type(run["c"])) for run in runs} == {(float, int)}


def test_a_tuple_holds_values():
    assert {run["a"] for run in tried({"a": (1, 10), "b": stats.norm()}, 6)} == {1, 10}


@pytest.mark.parametrize("values", [range(100), np.arange(100.0), list(range(99, -1, -1))])
def test_sorted_numbers_are_spread_along_their_order(values):
    assert sorted(run["a"] // 10 for run in tried({"a": values}, 10)) == list(range(10))


@pytest.mark.parametrize("n_iter", [1, 7, 23])
def test_lists_give_no_candidate_twice(n_iter):
    grids = [{"a": list("xyz"), "b": [1, 2, 4], "c": [True, False]}, {"a": list("pqrst")}, {}]
    assert len({str(run) for run in tried(grids, n_iter)}) == n_iter


def test_a_small_grid_is_tried_whole():
    with pytest.warns(UserWarning, match="smaller than n_iter"):
        assert len(tried({"a": [1, 2], "b": ["x", "y"]}, 10)) == 4


def test_dicts_share_the_candidates_as_in_random_search():
    runs = tried([{"a": stats.norm()}, {"b": stats.norm(), "c": [1, 2]}, {"c": [7, 8]}], 22)
    assert Counter("".join(run) for run in runs) == {"a": 10, "bc": 10, "c": 2}
    runs = tried([{"a": range(30)}, {"b": range(10)}], 8)
    assert Counter("".join(run) for run in runs) == {"a": 6, "b": 2}


def test_random_state():
    parameters = {"a": stats.norm(), "b": stats.norm()}
    first = tried(parameters, 9, 1)
    assert first == tried(parameters, 9, np.random.RandomState(1)) != tried(parameters, 9, 2)


def test_seeds_reach_every_value():
    runs = [
        run for seed in range(40) for run in tried({"a": range(9), "b": list("pqrstu")}, 3, seed)
    ]
    assert len({run["a"] for run in runs}) == 9
    assert max(Counter(run["b"] for run in runs).values()) < 32


@pytest.mark.parametrize("values", [stats.randint(0, 2**62), stats.uniform([0, 0], [1, 1])])
def test_a_distribution_that_is_no_factor_is_drawn_from(values):
    with pytest.warns(DesignWarning, match="drawn at random"):
        assert len(tried({"a": values}, 3)) == 3


def test_an_object_with_only_rvs_is_drawn_from():
    with pytest.warns(DesignWarning, match="'a' are drawn at random"):
        runs = tried({"a": stats.dirichlet([1, 1]), "b": ["x", "y"]}, 6)
    assert (len({run["a"][0, 0] for run in runs}), [run["b"] for run in runs].count("x")) == (6, 3)


@pytest.mark.parametrize("values", [[], 3, "text"])
def test_mistakes_get_scikit_learns_messages(values):
    with pytest.raises((TypeError, ValueError), match="'a'"):
        tried({"a": values, "b": range(50)}, 3)


def test_a_pipeline_with_estimators_as_labels_and_two_metrics():
    scalers = [StandardScaler(), MinMaxScaler(), "passthrough"]
    grids = [
        {"scale": scalers, "model": [LogisticRegression(max_iter=999)], "model__C": stats.expon()},
        {"model": [DecisionTreeClassifier()], "model__max_depth": [None, *range(1, 9)]},
    ]
    pipeline = Pipeline([("scale", None), ("model", LogisticRegression())])
    options = {"scoring": ["accuracy", "f1_macro"], "refit": "accuracy", "cv": 3, "random_state": 0}
    search = clone(DesignSearchCV(pipeline, grids, n_iter=12, **options))
    results = search.fit(*load_iris(return_X_y=True)).cv_results_
    scaled = Counter(str(run["scale"]) for run in results["params"] if "scale" in run)
    assert scaled == dict.fromkeys(map(str, scalers), 2)
    assert (len(results["mean_test_f1_macro"]), search.best_score_ > 0.9) == (12, True)
