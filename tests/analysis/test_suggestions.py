"""Suggested runs, judged by the true functions."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from scipy import stats
from scipy.spatial.distance import cdist

from pydoe_mcd import DesignWarning, Integer, Real, Space

SQUARE, CUBE = (Space(dict.fromkeys(names, (0, 1))) for names in ("ab", "abc"))
LABELLED = Space({"m": list("pqr"), "a": (0, 1), "b": (0, 1)})
QUESTIONS = {"none": {}, "edge": {"require": "y < 0.2"}, "goal": {"minimize": "y"}}


def bowl(runs):
    return (runs.a - 0.7) ** 2 + np.sin(3 * runs.b - 1) ** 2 + 0.2 * (runs.m != "q")


@cache
def pilot():
    runs = LABELLED.sample(24, seed=0).assign(y=bowl, z=lambda runs: runs.a + runs.b)
    return runs, LABELLED.analyze(runs, ["y", "z"])


def suggested(analysis, samples, **question):
    return with_warnings(lambda: analysis.suggest(samples, **{"seed": 0} | question))[0]


def after(space, function, runs, batches, **question):
    for size in batches:
        analysis = space.analyze(runs, function(runs))
        runs = pd.concat([runs, suggested(analysis, size, **question)])
    return runs


@cache
def optimised():
    return after(LABELLED, bowl, LABELLED.sample(18, seed=0), [6, 6, 6], minimize="result")


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_they_come_as_those_of_augment(question):
    runs, analyses = pilot()
    new = suggested(analyses, 5, seed=1, **question)
    added = LABELLED.augment(runs, 5, seed=0)
    assert (new.index.equals(added.index), new.dtypes.equals(added.dtypes)) == (True, True)
    assert not pd.concat([runs[list(new)], new]).duplicated().any()
    assert new.equals(suggested(pickle.loads(pickle.dumps(analyses)), 5, seed=1, **question))
    assert not new.equals(suggested(analyses, 5, seed=2, **question))


def test_the_index_goes_on_past_runs_that_were_left_out():
    runs = SQUARE.sample(4, seed=0).set_axis([3, 90, 5, 7]).assign(y=1)
    runs.loc[90, "a"] = 2
    with pytest.warns(DesignWarning):
        assert SQUARE.analyze(runs, "y").suggest(2).index.tolist() == [91, 92]


def test_with_no_question_they_go_where_the_result_varies():
    def function(runs):
        return np.sin(7 * runs.a) * np.cos(3 * runs.b)

    space = Space(dict.fromkeys("abcde", (0, 1)))
    runs, probes = space.sample(24, seed=0), space.sample(1000, None, seed=1)
    suggested = after(space, function, runs, [8, 8])
    augmented = pd.concat([runs, space.augment(runs, 16, seed=0)])
    ours, theirs = (
        (space.analyze(each, function(each)).predict(probes).estimate - function(probes)).std()
        for each in (suggested, augmented)
    )
    assert ours < 0.75 * theirs


def test_with_a_condition_they_follow_its_edge():
    new = suggested(pilot()[1], 8, require="y < 0.1 and z > 1")
    margins = np.maximum(bowl(new) - 0.1, 1 - new.a - new.b)
    assert margins.abs().median() < 0.03
    assert np.ptp(new.a) > 0.2


def test_with_a_goal_they_find_the_best_run():
    runs = optimised()
    assert bowl(runs[:18]).min() > 100 * bowl(runs).min()
    assert bowl(runs).min() < 1e-4


def test_the_best_run_meets_a_limit_on_another_result():
    """Along a + b = 0.8, the least y is 0.0491."""
    runs, analyses = pilot()
    new = suggested(analyses, 4, minimize="y", require="z <= 0.8")
    assert bowl(new)[new.a + new.b <= 0.8].min() == pytest.approx(0.0491, abs=0.01)
    assert runs.y[runs.z <= 0.8].min() > 0.07


def test_a_goal_may_be_an_expression_to_maximise():
    first = suggested(pilot()[1], 2, maximize="z - 2 * b", require="m == 'r'").iloc[0]
    assert first.tolist() == ["r", pytest.approx(1, abs=0.01), pytest.approx(0, abs=0.01)]


RULED = {
    "a mixture": Space(CUBE.factors, constraint="a + b + c == 1 and a <= 2 * b"),
    "a function": Space(CUBE.factors, constraint=lambda runs: runs.a + runs.b < 1),
    "a condition": Space(CUBE.factors, when={"c": "a < 0.3"}),
    "a perfect correlation": Space(CUBE.factors, correlations={("a", "b"): 1}),
    "steps": Space({"a": Real(0, 1, step=0.25), "b": Integer(0, 9), "c": stats.norm()}),
}


@pytest.mark.parametrize("name", RULED)
def test_they_keep_every_rule(name):
    space = RULED[name]
    runs = space.sample(16, seed=0)
    analysis = space.analyze(runs, ((runs.a - 0.8) ** 2 + (runs.b - 0.8) ** 2).rename("y"))
    new = pd.concat([suggested(analysis, 3, **question) for question in QUESTIONS.values()])
    kept = {
        "a mixture": (new.sum(axis=1) - 1).abs().lt(1e-9) & (new.a <= 2 * new.b + 1e-9),
        "a function": new.a + new.b < 1,
        "a condition": new.c.notna() == (new.a < 0.3),
        "a perfect correlation": (new.a - new.b).abs() < 1e-6,
        "steps": (4 * new.a % 1 == 0) & new.b.isin(range(10)) & (new.c.abs() < 5),
    }
    assert kept[name].all()
    assert new.a.between(0, 1).all()


def test_they_stay_out_of_failures():
    runs = SQUARE.sample(30, seed=0)
    analysis = SQUARE.analyze(runs, (runs.b - runs.a).mask(runs.a > 0.7).rename("y"))
    new = pd.concat([suggested(analysis, 6, **question) for question in QUESTIONS.values()])
    assert (new.a > 0.7).sum() <= 1
    assert (new.b - new.a)[new.a <= 0.7].min() < -0.6


def test_failures_that_are_too_few_for_a_region_do_not_trap_the_search():
    def function(runs):
        return (runs.a + runs.b).mask(runs.a + runs.b < 0.2)

    results = function(
        after(SQUARE, function, SQUARE.sample(12, seed=0), [3] * 5, minimize="result")
    )
    assert results[12:].notna().sum() >= 7
    assert results.min() < 0.25


@pytest.mark.parametrize("question", ["none", "edge"])
def test_pending_runs_count_as_made(question):
    runs, analyses = pilot()
    first = suggested(analyses["y"], 4, **QUESTIONS[question])
    waiting = LABELLED.analyze(pd.concat([runs, first.assign(y="pending")]), "y")
    second = suggested(waiting, 4, **QUESTIONS[question])
    points = (pd.get_dummies(each).astype(float) for each in (first, second))
    gaps = cdist(*points).min(axis=1)  # which the same seed would otherwise leave at 0
    assert (gaps.min() > 0.001, gaps.mean() > 0.1) == (True, True)
    assert second.index[0] == 28


def test_a_pending_best_run_is_not_suggested_again():
    runs = SQUARE.sample(12, seed=0).assign(y=lambda runs: runs.a + runs.b)
    first = suggested(SQUARE.analyze(runs, "y"), 2, minimize="y").head(1)
    assert first.to_numpy().tolist() == [[0, 0]]
    waiting = SQUARE.analyze(pd.concat([runs, first.assign(y="pending")]), "y")
    assert suggested(waiting, 3, minimize="y").sum(axis=1).min() > 0.05


def test_a_warning_says_when_the_study_may_be_done():
    with pytest.warns(DesignWarning, match="only [1-3] of these runs to improve .* may be done"):
        new = pilot()[1].suggest(5, minimize="z", require="b >= 0.7", seed=0)
    assert new.b.min() >= 0.7
    assert new.a.max() > 0.5


@pytest.mark.parametrize("question", [{"require": "z < -5"}, {"minimize": "y", "require": "a > 5"}])
def test_a_requirement_that_no_run_meets(question):
    with pytest.warns(DesignWarning, match="expects no run to meet"):
        assert len(pilot()[1].suggest(2, seed=0, **question)) == 2


def test_a_best_run_at_the_edge_of_failures_is_approached_and_then_named():
    """The most that works is 1."""

    def function(runs):
        return (runs.a * runs.b * 4).mask(runs.a + runs.b > 1)

    runs = after(SQUARE, function, SQUARE.sample(20, seed=0), [4, 4, 4], maximize="result")
    made = function(runs).max()
    best, _ = with_warnings(lambda: SQUARE.analyze(runs, function(runs)).best(maximize="result"))
    assert made > 0.97
    assert best.result[0] >= made - 1e-3


GRID = Space({"a": Integer(0, 3), "b": Integer(0, 3)})


def test_without_noise_no_run_is_repeated():
    runs = GRID.sample(11, seed=0)
    analysis = GRID.analyze(runs, (runs.a + runs.b**2 / 7).rename("y"))
    for question in QUESTIONS.values():
        assert not pd.concat([runs, suggested(analysis, 5, **question)]).duplicated().any()
    with pytest.raises(ValueError, match=r"Only 5 of 6 new runs .* use augment"):
        analysis.suggest(6)


def test_with_noise_the_runs_in_doubt_are_repeated():
    runs = pd.concat([GRID.sample(16, seed=0)] * 2, ignore_index=True)
    noise = np.random.default_rng(0).normal(0, 0.5, 32)
    analysis = GRID.analyze(runs, runs.a + runs.b + noise)
    new = analysis.suggest(20, require="result > 4.1", seed=0)
    assert (new.a + new.b).between(3, 5).mean() > 0.8


def farthest(runs):
    probes = np.random.default_rng(0).random((4000, 2))
    return cdist(probes, runs).min(axis=1).max()


def test_with_no_model_they_fill_the_gaps():
    runs = SQUARE.sample(10, seed=0) / 2
    with pytest.warns(DesignWarning, match="only fill gaps. result is 0 in every"):
        new = SQUARE.analyze(runs, np.zeros(10)).suggest(12, require="result > 1", seed=0)
    assert farthest(pd.concat([runs, new])) < 0.25


def test_a_poor_model_does_not_trap_the_study():
    """The pilot misses the well, and sees ripples on a slope that leads away from it."""

    def function(runs):
        well = np.exp(-40 * ((runs.a - 0.85) ** 2 + (runs.b - 0.8) ** 2))
        return 0.2 * runs.a + 0.1 * np.sin(90 * runs.a * runs.b) - well

    runs = SQUARE.sample(24, seed=0)
    runs = runs[np.hypot(runs.a - 0.85, runs.b - 0.8) > 0.3]
    assert function(after(SQUARE, function, runs, [8, 8, 8], minimize="result")).min() < -0.6


@pytest.mark.parametrize("result", ["a flag", "a floor"])
def test_the_edge_of_a_result_that_sits_on_a_limit(result):
    runs = SQUARE.sample(30, seed=0)
    excess = runs.a + runs.b - 1.2
    analysis = SQUARE.analyze(runs, excess > 0 if result == "a flag" else excess.clip(0))
    new = analysis.suggest(8, require="result > 0", seed=0)
    assert (new.a + new.b - 1.2).abs().median() < excess.abs().median() / 2


def test_a_large_batch_from_many_runs():
    runs = CUBE.sample(300, None, seed=0)
    analysis = CUBE.analyze(runs, (np.sin(9 * runs.a) * runs.b + runs.c).rename("y"))
    edge = analysis.suggest(220, require="y < 0.2", seed=0)
    assert (np.sin(9 * edge.a) * edge.b + edge.c - 0.2).abs().median() < 0.05
    best = suggested(analysis, 220, minimize="y")
    assert (np.sin(9 * best.a) * best.b + best.c).min() < -0.999
    assert [len(new.drop_duplicates()) for new in (edge, best)] == [220, 220]


def test_findings_after_a_search_are_of_the_space_and_not_of_the_runs():
    runs = optimised()
    truth = 0.37 / 3 + 0.5 - (np.sin(4) + np.sin(2)) / 12 + 0.4 / 3
    mean = LABELLED.analyze(runs, bowl(runs)).summary.loc["mean"]
    assert mean.low <= truth <= mean.high
    assert abs(mean.estimate - truth) < abs(bowl(runs).mean() - truth) / 5


def test_crowded_runs_get_no_plain_average_even_of_a_result_with_no_pattern():
    rng = np.random.default_rng(1)
    crowd = pd.DataFrame(0.02 * rng.random((20, 2)), columns=["a", "b"])
    runs = pd.concat([SQUARE.sample(20, seed=0), crowd], ignore_index=True)
    results = rng.normal(size=40) + 0.7 * (runs.index >= 20)
    found = SQUARE.analyze(runs, results)
    assert found.q2 < 0.25
    assert found.summary.estimate["mean"] != pytest.approx(results.mean())
    assert found.summary.low["mean"] < 0 < found.summary.high["mean"]
    assert "poorly" in found.problems[0]


def test_nor_do_many_runs_on_an_edge_that_are_even_in_each_factor(monkeypatch):
    """Smaller limits stand in for a study so large that most of its runs are only averaged."""
    monkeypatch.setattr("pydoe_mcd._analysis.split._MAX_POINTS", 60)
    monkeypatch.setattr("pydoe_mcd._analysis.testing._WORK", 2**17)
    even = SQUARE.sample(3000, None, seed=0)
    runs = pd.concat([even, even[:1000].assign(b=even.a)], ignore_index=True)
    noise = np.random.default_rng(0).normal(0, 0.05, 4000)
    mean = SQUARE.analyze(runs, (runs.a - runs.b) ** 2 + noise).summary.loc["mean"]
    assert mean.low < 1 / 6 < mean.high


def test_check_tells_aimed_runs_from_a_faulty_design():
    runs = pilot()[0]
    runs = pd.concat([runs, pilot()[1].suggest(24, require="y < 0.05", seed=0)])
    (problem,) = LABELLED.check(runs).problems
    assert "as it should be if suggest chose them" in problem
    assert "as it should be" not in LABELLED.check(runs[::-1]).problems[0]


@pytest.mark.parametrize(
    ("samples", "question", "error", "message"),
    [
        (0, {}, ValueError, "samples"),
        (2.5, {}, ValueError, "samples"),
        (2001, {}, ValueError, "At most 2,000 .* use augment"),
        (3, {"minimize": "y", "maximize": "z"}, ValueError, "either minimize or maximize"),
        (3, {"minimize": "yy"}, ValueError, "no result and no factor"),
        (3, {"minimize": "y < 1"}, ValueError, "is a condition"),
        (3, {"require": "a > 0.5"}, ValueError, "names no result"),
        (3, {"require": "y"}, ValueError, "The requirement"),
    ],
)
def test_a_faulty_request(samples, question, error, message):
    with pytest.raises(error, match=message):
        pilot()[1].suggest(samples, **question)
