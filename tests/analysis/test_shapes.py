"""Results that once drew a confident wrong answer. Each truth comes from random points."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Space

MANY = 200_000


def cube(count, factor=(0, 1)):
    return {f"x{j}": factor for j in range(count)}


def random_runs(factors, count=MANY):
    rng = np.random.default_rng(99)

    def column(factor):
        if isinstance(factor, list):
            return rng.choice(factor, count)
        return rng.uniform(*factor, count) if isinstance(factor, tuple) else factor.rvs(count, rng)

    return pd.DataFrame({name: column(factor) for name, factor in factors.items()})


def analysis_of(factors, function, count, seed=0):
    runs = Space(factors).sample(count, seed=seed)
    return Space(factors).analyze(runs, function(runs))


def r_squared(found, factors, function):
    new = random_runs(factors, 2000)
    return 1 - np.mean((found.predict(new).estimate - function(new)) ** 2) / np.var(function(new))


def holds(table, row, truth):
    return table.low[row] <= truth <= table.high[row]


def numbers(labels, values):
    return labels.map(values).astype(float)


@pytest.mark.parametrize("seed", range(2))
def test_runs_that_share_their_settings_do_not_test_each_other(seed):
    policies = dict(zip("abcde", np.linspace(0, 0.1, 5), strict=True))
    factors = cube(6) | {"policy": list(policies)}

    def function(r):
        return np.sin(5 * (r.x0 + r.x1 + r.x2)) + numbers(r.policy, policies)

    settings = Space(cube(6)).sample(40, seed=seed)
    runs = settings.merge(pd.Series(list(policies), name="policy"), how="cross")
    found = Space(factors).analyze(runs, function(runs))
    assert found.q2 < 0.5 or r_squared(found, factors, function) > 0.5
    assert found.total_order.low["x3"] < 0.05
    assert found.q2 > 0.8 or "poorly" in found.problems[0] or "No model" in found.problems[0]


def test_a_sharp_main_effect():
    """The peak has a variance of 16 w sqrt(pi / 2) - 16 w**2 pi, for its width w."""
    found = analysis_of(cube(3), lambda r: 4 * np.exp(-(((r.x0 - 0.52) / 0.025) ** 2)) + r.x1, 100)
    peak = 16 * 0.025 * (np.pi / 2) ** 0.5 - 16 * 0.025**2 * np.pi
    assert holds(found.first_order, "x0", peak / (peak + 1 / 12))
    assert found.first_order.estimate["x0"] == pytest.approx(0.849, abs=0.01)


def test_waves_do_not_pass_for_noise():
    found = analysis_of(cube(3), lambda r: np.sin(12 * np.pi * r.x0) + 2 * r.x1, 100)
    assert holds(found.first_order, "x0", 0.6)
    assert found.first_order.estimate["x0"] == pytest.approx(0.6, abs=0.01)


def test_a_queue_near_saturation():
    def wait(r):
        relief = numbers(r.g, {"a": 0, "b": 0.1, "c": 0.2})
        return 1 / (1.02 - (0.5 + 0.5 * r.x0) * (1 - 0.4 * r.x1) * (1 - relief))

    factors = {"g": list("abc")} | cube(3)
    assert holds(analysis_of(factors, wait, 40).summary, "sd", wait(random_runs(factors)).std())


@pytest.mark.parametrize(("count", "seed"), [(30, 0), (30, 1), (60, 0), (60, 1)])
def test_a_penalty_in_a_tail_counts_or_may_have_been_missed(count, seed):
    space = Space(cube(4, stats.norm()))
    runs = space.sample(count, seed=seed)
    penalty = 12 * np.maximum((runs.x0 + runs.x1) / 2**0.5 - 2, 0)
    found = space.analyze(runs, runs.x2 + penalty)
    if penalty.max() > 1:
        assert found.total_order.high[["x0", "x1"]].min() > 0.05
    else:
        assert f"could all miss {1 - 0.05 ** (1 / count):.0%} of the space" in repr(found)


def test_a_scale_is_judged_in_the_results_units():
    def function(r):
        is_tiny = (r.x2 > 0.5) & (r.x3 > 0.5)
        return np.exp(2 * r.x0 + r.x1) * np.where(is_tiny, 10 ** (-3 - 5 * r.x4), 1)

    assert r_squared(analysis_of(cube(10), function, 120), cube(10), function) > 0.6


def test_a_few_settings_with_many_repeats():
    runs = pd.DataFrame({"q": np.repeat([0, 0.25, 0.5, 0.75, 1], 10)})
    means = np.repeat([30, 88, 97, 99, 99.5], 10)
    found = Space({"q": (0, 1)}).analyze(runs, means + np.random.default_rng(0).normal(size=50))
    assert found.total_order.estimate["q"] > 0.99
    assert "may be noise" not in repr(found)
    assert found.predict(runs).estimate.to_numpy() == pytest.approx(means, abs=1)


def test_a_lone_zero_does_not_spoil_a_logarithm():
    def function(r):
        return np.exp(6 * r.x0 + 3 * r.x1 * r.x2)

    found = analysis_of(cube(3), lambda r: function(r).where(lambda y: y > y.min(), 0), 60)
    assert r_squared(found, cube(3), function) > 1 - 1e-4
    assert found.summary.estimate["5%"] == pytest.approx(2.2, abs=0.1)


def overflow(r):
    wall = numbers(r.wall, {"none": 0, "low": 0.25, "high": 0.6})
    return np.maximum(1.2 * r.x0 + 0.8 * r.x1**2 - 0.6 - wall, 0) ** 1.5 * (1 + 2 * r.x2)


WALLED = {"wall": ["none", "low", "high"]} | cube(4)
LIMITED = {
    "a floor": (overflow, 0, np.inf),
    "a ceiling": (lambda r: 7 - overflow(r), -np.inf, 7),
    "both": (lambda r: overflow(r).clip(0, 0.5), 0, 0.5),
    "a flag": (lambda r: overflow(r) > 0, 0, 1),
    "a count": (lambda r: np.floor(8 * overflow(r)), 0, np.inf),
    "positive": (lambda r: np.exp(5 * r.x0 * np.sin(9 * r.x1)), 0, np.inf),
}


@cache
def limited(name):
    return analysis_of(WALLED, LIMITED[name][0], 60)


@pytest.mark.parametrize("name", LIMITED)
def test_no_figure_is_impossible(name):
    (function, low, high), found = LIMITED[name], limited(name)
    new = random_runs(WALLED, 1000)
    predicted = found.predict(new)
    for table in (predicted, found.means, found.summary.drop("sd")):
        assert low <= table.min().min() <= table.max().max() <= high
    assert (1.0 * function(new)).between(predicted.low, predicted.high).mean() > 0.9
    assert holds(found.summary, "mean", function(random_runs(WALLED)).mean())


def test_a_flag_gets_a_chance():
    found, new = limited("a flag"), random_runs(WALLED, 2000)
    chances, flags = found.predict(new).estimate, overflow(new) > 0
    is_unsure = chances.between(0.2, 0.8)
    assert flags[is_unsure].mean() == pytest.approx(chances[is_unsure].mean(), abs=0.15)
    assert np.mean((chances > 0.5) == flags) > 0.88
    assert "logarithm" not in repr(found)


NOISES = {"x1": lambda r: 0.03 + 0.6 * r.x1**2, "m": lambda r: np.where(r.m == "a", 0.02, 0.4)}


@pytest.mark.parametrize("name", NOISES)
def test_noise_that_varies(name):
    factors, rng = {"m": ["a", "b"]} | cube(3), np.random.default_rng(0)

    def function(r):
        return 2 * np.sin(4 * r.x0) + r.x1 + NOISES[name](r) * rng.normal(size=len(r))

    found, new = analysis_of(factors, function, 60), random_runs(factors, 2000)
    predicted, sizes = found.predict(new), NOISES[name](new)
    is_inside = function(new).between(predicted.low, predicted.high)
    assert is_inside[sizes >= np.quantile(sizes, 0.8)].mean() > 0.85
    assert f"The noise depends on {name}:" in repr(found)
    assert name not in repr(found).partition("depends little on")[2].partition("(")[0].split()


def test_runs_in_the_tails_do_not_make_a_good_model_look_poor():
    factors = cube(15, stats.norm())
    matrix = np.random.default_rng(0).normal(0, 0.1, (15, 15))

    def function(r):
        x = r.to_numpy()
        return x @ np.linspace(0, 1, 15) + ((x @ matrix) * x).sum(axis=1)

    found = analysis_of(factors, function, 180)
    assert found.q2 == pytest.approx(r_squared(found, factors, function), abs=0.08)


@pytest.mark.slow
def test_advice_counts_the_runs_that_a_model_cannot_hold():
    factors = cube(1) | {f"c{j}": list(range(420)) for j in range(5)}
    runs = random_runs(factors, 2600)
    found = Space(factors).analyze(runs, runs.x0, progress=False)
    assert "With only 2600 different runs" in repr(found)
    assert "up to 3,145 or more" in repr(found)


def test_a_factor_that_only_follows_another():
    space = Space(
        dict.fromkeys(["hours", "load", "heat"], (0, 1)), correlations={("hours", "load"): 0.7}
    )
    runs = space.sample(40, seed=0)
    assert "hours has no effect of its own" in repr(space.analyze(runs, 3 * runs.load + runs.heat))
    assert "of its own" not in repr(space.analyze(runs, 3 * runs.load + runs.hours))


@pytest.mark.parametrize("seed", range(2))
def test_the_ranking_skips_no_factor(seed):
    noise = np.random.default_rng(seed).normal(0, 0.5, 30)
    found = analysis_of(cube(5), lambda r: 3 * r.x0 + np.sin(9 * r.x1) + 1.5 * r.x2 + noise, 30)
    sentence = repr(found).partition("depends most on ")[2].partition(").")[0]
    named = [word for word in sentence.split() if word.startswith("x")]
    assert named == found.total_order.estimate.nlargest(max(len(named), 1)).index.tolist()


def test_like_labels_share_their_runs_and_are_named():
    kinds = dict(zip("abcdefghi", [0, 1, 2, 2, 0, 1, 1, 0, 2], strict=True))
    factors = {"alloy": list(kinds)} | cube(2)

    def function(r):
        shapes = [np.sin(4 * r.x0) + r.x1, r.x1**2 - np.sin(4 * r.x0), 2 * r.x0 * r.x1]
        return np.choose(numbers(r.alloy, kinds).astype(int), shapes)

    found = analysis_of(factors, function, 72)
    assert r_squared(found, factors, function) > 0.995
    said = "'a', 'e' and 'h' behave alike, and so do 'b', 'f' and 'g'; 'c', 'd' and 'i'."
    assert said in repr(found)


def test_evenly_spaced_labels_are_not_called_alike():
    steps = dict(zip("abcd", range(4), strict=True))
    found = analysis_of({"m": list(steps)} | cube(2), lambda r: numbers(r.m, steps) + r.x0, 32)
    assert "alike" not in repr(found)


def test_a_direction_through_many_factors():
    def ridge(r):
        along = (r.to_numpy() - 0.5) @ np.linspace(-1, 1.2, 8)
        return np.sin(2.5 * along) + along**2

    assert r_squared(analysis_of(cube(8), ridge, 60), cube(8), ridge) > 0.98


def test_a_margin_that_is_positive_so_far_can_still_run_out():
    def margin(r):
        return 4 - r.x0 - 0.05 * r.x1**2

    factors, new = cube(2, stats.norm()), pd.DataFrame({"x0": [4.2], "x1": [2.0]})
    for seed in range(3):
        predicted = analysis_of(factors, margin, 30, seed).predict(new)
        assert predicted.estimate[0] == pytest.approx(-0.4, abs=0.02)


def test_a_flag_that_is_partly_chance():
    draws = np.random.default_rng(0).random(150)
    found = analysis_of(cube(3), lambda r: draws < r.x0**2, 150)
    assert "poorly" in found.problems[0]
    assert found.total_order.estimate.idxmax() == "x0"


def test_one_negative_result_among_hundreds():
    def function(r):
        growth = np.exp(3 * r.x0 + r.x1)
        return growth - growth.nsmallest(2).mean()

    assert analysis_of(cube(8), function, 400).q2 > 0.999
