"""A confident wrong answer is the worst outcome. Each reason for doubt gets a sentence."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Real, Space

UNIT = dict.fromkeys("abcd", (0, 1))
SPACE = Space({"m": ["p", "q", "r"]} | UNIT)
RUNS = SPACE.sample(60, seed=0)


def assert_no_ranking(found, words):
    first_sentence = repr(found).splitlines()[0]
    assert words in first_sentence
    assert found.problems[0].startswith(first_sentence)
    assert "depends" not in repr(found)
    for table in (found.first_order, found.total_order):
        assert table.estimate.isna().all()
        assert (table.low.max(), table.high.min()) == (0, 1)


@pytest.mark.parametrize("value", [0, 7.5])
def test_a_constant_result(value):
    found = SPACE.analyze(RUNS, np.full(60, value))
    assert_no_ranking(found, f"is {value} in every successful run")
    assert found.summary.to_numpy().tolist() == [[x] * 3 for x in (value, 0, value, value, value)]
    assert found.predict(RUNS).estimate.unique().tolist() == [value]


@pytest.mark.parametrize("runs", [1, 2, 4, 7])
def test_too_few_runs(runs):
    found = SPACE.analyze(RUNS[:runs], RUNS.a[:runs])
    assert_no_ranking(found, "too few to tell which factors matter")
    assert found.summary.estimate["mean"] == pytest.approx(RUNS.a[:runs].mean())
    assert np.isnan(found.q2)


def test_few_runs_are_not_trusted_even_if_they_fit():
    found = Space({"x": (0, 1)}).analyze(pd.DataFrame({"x": np.linspace(0, 1, 7)}), range(7))
    assert ["can look good by chance" in problem for problem in found.problems] == [True]


@pytest.mark.parametrize(("runs", "factors"), [(12, 2), (20, 10), (40, 4), (100, 6)])
def test_pure_noise_draws_a_problem_every_time(runs, factors):
    space, ranked = Space(dict.fromkeys(range(factors), (0, 1))), 0
    frame = space.sample(runs, seed=0)
    for seed in range(2):
        noise = np.random.default_rng(seed).normal(size=runs)
        found = space.analyze(frame, np.exp(noise) if seed % 2 else noise)
        assert "No model predicts" in found.problems[0] or "poorly" in found.problems[0]
        assert "depends" not in repr(found).splitlines()[0]
        ranked += found.total_order.estimate.notna().any()
    assert ranked <= 1


def test_with_no_model_the_intervals_are_students():
    noise = np.random.default_rng(0).normal(5, 2, 60)
    found = SPACE.analyze(RUNS, noise)
    assert found.means.estimate.tolist() == pytest.approx(
        [noise[RUNS.m == label].mean() for label in "pqr"]
    )
    assert (found.means.high - found.means.estimate).mean() == pytest.approx(
        2.09 * noise.std() / 20**0.5, rel=0.1
    )
    assert found.summary.low.le([5, 2, 1.71, 5, 8.29]).all()
    assert found.summary.high.ge([5, 2, 1.71, 5, 8.29]).all()


def test_a_poor_model_says_so_first_and_guesses_the_runs_to_add():
    def ishigami(runs):
        return np.sin(runs.a) * (1 + 0.1 * runs.c**4) + 7 * np.sin(runs.b) ** 2

    space = Space(dict.fromkeys("abc", (-np.pi, np.pi)))
    runs = space.sample(40, seed=0)
    found = space.analyze(runs, ishigami(runs))
    assert repr(found).startswith("The model predicts result poorly")
    assert (found.total_order.high - found.total_order.low).max() > 0.25
    more = int(found.problems[0].split("Add about ")[1].split()[0])
    runs = pd.concat([runs, space.augment(runs, more, seed=0)])
    assert space.analyze(runs, ishigami(runs)).q2 > 0.85


def test_more_runs_are_not_promised_to_beat_noise():
    runs = SPACE.sample(150, None, seed=0)
    found = SPACE.analyze(runs, runs.a + np.random.default_rng(0).normal(0, 0.3, 150))
    assert "may be noisy" in found.problems[0]


@pytest.mark.parametrize(
    ("marker", "count"), [(-1, 20), (0, 4), (9999, 1), (-np.finfo(float).max, 2)]
)
def test_a_value_that_may_mark_a_failure(marker, count):
    others = 20 + 700 * RUNS.a**4 if marker == -1 else 20 + 70 * RUNS.a
    result = np.where(np.arange(60) < count, marker, others)
    assert f"Does {marker:g} mark a failure?" in SPACE.analyze(RUNS, result).problems[0]


@pytest.mark.parametrize(
    "result",
    [
        np.maximum(RUNS.a + RUNS.b - 0.8, 0),
        np.floor(6 * RUNS.a**3),
        np.exp(8 * RUNS.a),
        np.maximum(RUNS.a - 0.3, np.sin(2 * np.pi)),
    ],
    ids=["a floor", "a count", "a long tail", "a rounding error"],
)
def test_other_extremes_mark_nothing(result):
    assert not any("mark a failure" in problem for problem in SPACE.analyze(RUNS, result).problems)


def test_repeated_runs_with_noise():
    runs, inside = pd.concat([RUNS[:20]] * 3, ignore_index=True), []
    for seed in range(5):
        result = 3 * runs.a + np.random.default_rng(seed).normal(0, 0.3, 60)
        found = SPACE.analyze(runs, result)
        inside += ((found.means.low < 1.5) & (found.means.high > 1.5)).tolist()
        assert "of the variance is noise" in repr(found)
        assert found.q2 < 0.94
        predicted = found.predict(runs)
        assert 1 < (predicted.high - predicted.low).mean() < 2
    assert np.mean(inside) > 0.85


def test_repeated_runs_that_agree_do_not_test_each_other():
    runs = pd.concat([RUNS[:20]] * 3, ignore_index=True)
    found = SPACE.analyze(runs, np.tile(np.random.default_rng(0).normal(size=20), 3))
    assert found.q2 < 0.3


@pytest.mark.parametrize(
    ("covered", "words"),
    [
        ("a < 0.5", "No successful run has 'a' above 0.49"),
        ("m != 'q'", "No successful run has 'm' at ['q']"),
        ("a + b < 1", "lies far from every successful run"),
    ],
)
def test_runs_that_cover_part_of_the_space(covered, words):
    runs = SPACE.sample(160, seed=0).query(covered)
    found = SPACE.analyze(runs, np.sin(3 * runs.a) * (1 + runs.b) + runs.m.cat.codes)
    assert [words in problem and "extrapolate" in problem for problem in found.problems] == [True]
    assert repr(found).startswith("The runs leave part of the space unseen")


def one_at_a_time(levels):
    steps = np.linspace(0, 1, levels)[:, None, None] - 0.5
    return pd.DataFrame((0.5 + steps * np.eye(4)).reshape(-1, 4), columns=list(UNIT))


def half_fraction():
    signs = np.array(list(product([-1, 1], repeat=3)) * 2)
    runs = np.column_stack([signs, signs[:, 0] * signs[:, 1]]) * np.repeat([0.5, 0.45], 8)[:, None]
    return pd.DataFrame(runs + 0.5, columns=list(UNIT))


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (one_at_a_time(3), "one factor at a time"),
        (one_at_a_time(8), "one factor at a time"),
        (one_at_a_time(5) + 1e-4 * RUNS[list(UNIT)][:20] * (one_at_a_time(5) < 1), "lies far"),
        (RUNS.assign(b=1 - RUNS.a), "'a' and 'b' move together"),
        (half_fraction(), "'a', 'b' and 'd' move together"),
    ],
    ids=["three steps", "eight steps", "nearly so", "a copy", "a product"],
)
def test_runs_that_hide_an_effect_get_no_confident_ranking(runs, words):
    found = Space(UNIT).analyze(
        runs, runs.c + 8 * (runs.a - 0.5) * (runs.b - 0.5) + runs.a + runs.b
    )
    assert any(words in problem for problem in found.problems)
    assert "depends little" not in repr(found)
    assert found.total_order.high.min() > 0.25


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_random_runs_leave_nothing_unseen(seed):
    rng = np.random.default_rng(seed)
    runs = pd.DataFrame(rng.random((20 + 10 * 2**seed, 4)), columns=list(UNIT))
    assert Space(UNIT).analyze(runs, runs.a + runs.b).problems == []


def test_a_factorial_design_of_three_levels():
    runs = pd.DataFrame(product([0, 0.5, 1], repeat=3), columns=list("abc"))
    result = runs.a + np.sin(2 * np.pi * runs.b)
    found = Space(dict.fromkeys("abc", (0, 1))).analyze(runs, result)
    assert ["at most 3 values of 'a', 'b' and 'c'" in text for text in found.problems] == [True]
    assert "depends little" not in repr(found)
    steps = dict.fromkeys("abc", Real(0, 1, step=0.5))
    assert Space(steps).analyze(runs, result).problems == []


def test_a_heavy_tail():
    space = Space({"a": stats.norm(), "b": stats.norm()})
    runs = space.sample(50, seed=0)
    found = space.analyze(runs, np.exp(2 * runs.a + 0.5 * runs.b))
    assert ["rare results" in problem for problem in found.problems] == [True]
    truth = stats.lognorm(4.25**0.5)
    assert found.summary.low.le([truth.mean(), truth.std(), *truth.ppf([0.05, 0.5, 0.95])]).all()
    assert found.summary.high.ge([truth.mean(), truth.std(), *truth.ppf([0.05, 0.5, 0.95])]).all()
    assert space.analyze(runs, np.exp(0.5 * runs.a) + runs.b).problems == []


def test_an_outlier_is_named():
    found = SPACE.analyze(RUNS, (RUNS.a + 0.5 * RUNS.b).mask(RUNS.index == 3, 15))
    assert any("result of row 3 is far from" in problem for problem in found.problems)


@pytest.mark.parametrize("labels", ["ab", "abcd"])
@pytest.mark.parametrize("noise", [0, 1])
def test_repeats_of_every_possible_run(labels, noise):
    runs = pd.DataFrame({"m": list(labels) * 20})
    result = 10 * (runs.m == "a") + noise * np.random.default_rng(0).normal(size=len(runs))
    found = Space({"m": list(labels)}).analyze(runs, result)
    assert (found.problems, repr(found).startswith("result depends most on m")) == ([], True)
    assert found.means.estimate.to_numpy() == pytest.approx(result.groupby(runs.m).mean(), abs=0.1)
    assert (found.means.high - found.means.low).mean() == pytest.approx(noise, abs=0.4)


def test_no_runs_are_advised_that_do_not_exist():
    space = Space({"p": list("abc"), "q": list("xy")})
    runs = space.sample(6, seed=0)
    assert "Add about" not in repr(space.analyze(runs, [1, 5, 2, 7, 3, 3.5]))


def test_quantiles_of_a_result_with_a_ceiling():
    summary = SPACE.analyze(RUNS, np.minimum(RUNS.a + RUNS.b, 0.9)).summary
    assert summary.estimate[["50%", "95%"]].tolist() == summary.high[["50%", "95%"]].tolist()
    assert summary.estimate["50%"] == 0.9
