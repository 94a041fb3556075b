"""The figures of `analyze`, against published values and cases that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space

UNIT = dict.fromkeys("abc", (0, 1))


def analysis_of(space, function, runs=50, seed=0):
    frame = space.sample(runs, seed=seed)
    return space.analyze(frame, function(frame))


def assert_finds(table, truth, within):
    """The truth is near the estimate, and inside an interval that is not much wider."""
    truth = pd.Series(truth, table.index) if isinstance(truth, list) else pd.Series(truth)
    found = table.loc[truth.index]
    assert found.estimate.to_numpy() == pytest.approx(truth.to_numpy(), abs=within)
    assert ((found.low <= truth + 1e-12) & (truth - 1e-12 <= found.high)).all()
    assert (found.high - found.low).max() < 10 * within


def test_ishigamis_function():
    """Saltelli et al. (2008) give these indices for a = 7 and b = 0.1."""
    space = Space(dict.fromkeys("abc", (-np.pi, np.pi)))
    found = analysis_of(
        space, lambda r: np.sin(r.a) * (1 + 0.1 * r.c**4) + 7 * np.sin(r.b) ** 2, 150
    )
    assert_finds(found.first_order, [0.3139, 0.4424, 0], 0.005)
    assert_finds(found.total_order, [0.5576, 0.4424, 0.2437], 0.005)
    assert_finds(found.summary, {"mean": 3.5, "sd": 13.8446**0.5}, 0.03)
    assert (found.problems, found.failed, found.q2 > 0.99) == ([], [], True)


def test_sobols_g_function():
    importance = np.array([0, 1, 4.5, 9])
    parts = 1 / (3 * (1 + importance) ** 2)
    variance = np.prod(1 + parts) - 1

    def g(runs):
        return ((np.abs(4 * runs.to_numpy() - 2) + importance) / (1 + importance)).prod(axis=1)

    found = analysis_of(Space(dict.fromkeys("abcd", (0, 1))), g, 200)
    assert_finds(found.first_order, list(parts / variance), 0.02)
    assert_finds(found.total_order, list(parts * (variance + 1) / (1 + parts) / variance), 0.02)


def test_distributions_weights_and_scales():
    factors = {
        "load": Choice(["light", "heavy"], weights=[3, 1]),
        "n": stats.norm(10, 2),
        "r": Real(1, np.e**6, log=True),
        "k": Integer(1, 5),
        "w": stats.lognorm(1),
    }
    found = analysis_of(
        Space(factors),
        lambda r: 4 * (r.load == "heavy") + r.n + np.log(r.r) + r.k + np.log(r.w),
        60,
    )
    variances = np.array([3, 4, 3, 2, 1])
    assert_finds(found.first_order, list(variances / 13), 0.005)
    assert_finds(found.total_order, list(variances / 13), 0.005)
    assert_finds(found.means, [16, 20], 0.01)
    assert_finds(found.summary, {"mean": 17, "sd": 13**0.5}, 0.01)
    assert found.means.index.tolist() == [("load", "light"), ("load", "heavy")]


def test_quantiles_of_a_product():
    space = Space({"a": stats.lognorm(0.3), "b": stats.lognorm(0.4)})
    truth = stats.lognorm(0.5)
    found = analysis_of(space, lambda r: r.a * r.b, 40)
    assert_finds(found.summary, [truth.mean(), truth.std(), *truth.ppf([0.05, 0.5, 0.95])], 0.02)


def test_correlated_inputs():
    """With a Pearson correlation of 0.5, a + b has variance 3, and its mean given a is 1.5 a."""
    spearman = 6 / np.pi * np.arcsin(0.25)
    space = Space(dict.fromkeys("abcd", stats.norm()), correlations={("a", "b"): spearman})
    found = analysis_of(space, lambda r: r.a + r.b + r.c)
    assert_finds(found.first_order, [2.25 / 4, 2.25 / 4, 1 / 4, 0], 0.015)
    assert_finds(found.total_order, {"a + b": 3 / 4, "c": 1 / 4, "d": 0}, 0.015)


def test_a_mixture():
    """Each of three shares has variance 1/18, and half of what one gains is lost by each other."""
    space = Space(UNIT | {"heat": (0, 1)}, constraint="a + b + c == 1")
    found = analysis_of(space, lambda r: 3 * r.a + r.heat, 40)
    variance = 9 / 18 + 1 / 12
    assert_finds(found.first_order, list(np.array([1 / 2, 1 / 8, 1 / 8, 1 / 12]) / variance), 0.01)
    assert_finds(found.total_order, {"a + b + c": 6 / 7, "heat": 1 / 7}, 0.01)
    assert_finds(found.summary, {"mean": 1.5}, 0.005)


@pytest.mark.parametrize("as_function", [False, True])
def test_a_constraint_for_one_level(as_function):
    """Each level keeps its share of the target, however small its part of the region."""
    rule = (lambda r: (r.m != "tin") | (r.a < 0.2)) if as_function else "m != 'tin' or a < 0.2"
    space = Space({"m": ["steel", "tin"]} | UNIT, constraint=rule)
    found = analysis_of(space, lambda r: r.a + r.b, 40)
    assert_finds(found.means, [1, 0.6], 0.005)
    assert found.total_order.index.tolist() == ["m + a", "b", "c"]


def test_a_conditional_factor_counts_where_it_exists():
    """The variance is 9/4 + 3/2 + 3/4. With x held, `on` moves the result by E (6 x)**2 / 4 = 3."""
    factors = {"on": [False, True], "x": (0, 1), "mode": ["p", "q"], "t": (0, 3)}
    space = Space(factors, when={"x": "on", "mode": "on"})
    found = analysis_of(space, lambda r: 6 * r.x.fillna(0) + r.t)
    assert_finds(found.first_order, [1 / 2, 1 / 3, 0, 1 / 6], 0.005)
    assert_finds(found.total_order, [2 / 3, 1 / 3, 0, 1 / 6], 0.005)
    assert_finds(found.means, [1.5, 4.5, 4.5, 4.5], 0.01)


def test_a_level_that_the_constraint_forbids_has_no_mean():
    space = Space({"m": list("pqr")} | UNIT, constraint="m != 'r'")
    runs = Space({"m": list("pq")} | UNIT).sample(30, seed=0)
    found = space.analyze(runs, runs.a + (runs.m == "q"))
    assert found.means.estimate.round(2).fillna(-1).tolist() == [0.5, 1.5, -1]
    assert found.problems == []


def test_a_full_factorial_of_choices():
    space = Space({"p": list("abc"), "q": list("wxyz"), "r": [False, True]})
    found = analysis_of(space, lambda r: 3.0 * (r.p == "a") + 2 * r.r, 24)
    assert_finds(found.total_order, [2 / 3, 0, 1 / 3], 0.005)
    assert found.problems == []


def test_the_figures_are_over_the_target_and_not_over_the_runs():
    space = Space({"m": ["p", "q"]} | UNIT)
    rng = np.random.default_rng(0)
    runs = pd.DataFrame(rng.random((80, 3)) ** [2, 1, 1], columns=list(UNIT))
    runs["m"] = np.where(rng.random(80) < runs.a, "q", "p")
    found = space.analyze(runs, np.exp(runs.a) + runs.b)
    assert_finds(found.means, [np.e - 0.5] * 2, 0.005)
    assert found.problems == []


@pytest.mark.parametrize("size", [1e-200, -1e200])
def test_the_unit_changes_no_index(size):
    found = analysis_of(Space(UNIT), lambda r: size * (5 + r.a + 2 * r.b), 30)
    assert_finds(found.total_order, [0.2, 0.8, 0], 0.005)
    assert found.summary.estimate["mean"] == pytest.approx(6.5 * size, rel=1e-4, abs=0)
    assert (found.summary.low < found.summary.high).all()


def test_predictions_keep_the_index_and_hold_the_truth():
    space = Space({"m": ["p", "q"]} | UNIT)

    def function(runs):
        return np.exp(runs.a * (1 + (runs.m == "q"))) + np.sin(4 * runs.b)

    new = space.sample(300, None, seed=1).set_axis([f"r{i}" for i in range(300)])
    predicted = analysis_of(space, function).predict(new)
    assert predicted.index.equals(new.index)
    assert (predicted.estimate - function(new)).std() < 0.01
    assert function(new).between(predicted.low, predicted.high).mean() > 0.9
    assert (predicted.high - predicted.low).median() < 0.05


@pytest.mark.slow
def test_intervals_hold_the_truth_for_a_rough_and_noisy_result():
    space, inside = Space({"m": list("pqr")} | UNIT), []
    variances = np.array([2 / 3, 1, 1 / 12, 0])
    for seed in range(5):
        runs = space.sample(40, seed=seed)
        noise = np.random.default_rng(seed).normal(0, 0.2, 40)
        found = space.analyze(runs, runs.m.cat.codes + 2 * (runs.a > 0.5) + runs.b + noise)
        truths = [(found.means, [1.5, 2.5, 3.5]), (found.total_order, variances / variances.sum())]
        inside += [np.mean((table.low <= true) & (true <= table.high)) for table, true in truths]
    assert np.reshape(inside, (-1, 2)).mean(axis=0).min() > 0.88


@pytest.mark.slow
@pytest.mark.parametrize("runs", [400, 6000])
def test_many_runs_narrow_the_intervals_of_a_noisy_result(runs):
    """Past 2,000 different runs, the others test the model and correct its means."""
    space = Space({"m": ["p", "q"]} | UNIT)
    frame = space.sample(runs, None, seed=0)
    noise = np.random.default_rng(0).normal(0, 0.2, runs)
    found = space.analyze(frame, (frame.m == "q") + 2 * frame.a + noise)
    assert_finds(found.means, [1, 2], 0.6 / runs**0.5)
    assert (found.means.high - found.means.low).max() < 1.6 / runs**0.5
    assert found.q2 == pytest.approx(1 - 0.04 / (7 / 12 + 0.04), abs=0.02)


@pytest.mark.slow
def test_a_strong_factor_does_not_leak_into_many_weak_ones():
    """Among so many columns of Sobol points, some pairs form checkerboards."""
    space = Space(dict.fromkeys(range(30), (0, 1)))
    runs = space.sample(100, None, seed=0)
    found = space.analyze(runs, np.sin(3 * runs[0]) + 0.2 * runs[1])
    assert found.first_order.high[2:].max() < 0.002
