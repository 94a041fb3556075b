"""A stated aim holds on the whole study, or a warning says so."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Space

GRADED = {
    "doped": stats.bernoulli(0.2),
    "grade": Choice(["low", "mid", "high"], weights=[5, 3, 2], ordered=True),
} | dict.fromkeys("abc", (0, 1))
RULES = ["a + b + c == 1", "a + b + c == 1 and a <= 2 * b", "a * b + c < 0.8"]


def graded_space(rule, correlation):
    correlations = {("doped", "grade"): correlation}
    return Space(GRADED, constraint=rule, when={"c": "doped == 1"}, correlations=correlations)


@pytest.mark.parametrize("rule", RULES)
def test_a_factor_that_decides_on_a_share_keeps_its_correlation(rule):
    space = graded_space(rule, 0.4)
    old = space.sample(100, seed=0)
    for frame in (old, pd.concat([old, space.augment(old, 50, seed=0)])):
        reached = stats.spearmanr(frame.doped, frame.grade.cat.codes)[0]
        assert reached == pytest.approx(0.4, abs=0.01)
        assert frame.doped.mean() == pytest.approx(0.2)


@pytest.mark.parametrize("rule", RULES)
def test_a_correlation_that_is_out_of_reach_is_said(rule):
    with pytest.warns(DesignWarning, match=r"'doped' and 'grade' have 0\.7.*where 0.95 is asked"):
        graded_space(rule, 0.95).sample(100, seed=0)


def test_a_pair_is_kept_though_one_of_it_decides_on_a_partner():
    pairs = {("x", "y"): 0.5, ("y", "z"): 0.3}
    space = Space(dict.fromkeys("xyz", (0, 1)), when={"z": "x > 0.5"}, correlations=pairs)
    frame = space.sample(100, seed=0)
    assert stats.spearmanr(frame.x, frame.y)[0] == pytest.approx(0.5, abs=0.01)
    assert space.check(frame).problems == []


def test_a_correlation_that_the_constraint_cuts_brings_no_warning():
    factors, pairs = dict.fromkeys("xy", (0, 1)), {("x", "y"): 0.5}
    frame = Space(factors, constraint="x + y < 0.8", correlations=pairs).sample(60, seed=0)
    assert stats.spearmanr(frame.x, frame.y)[0] < 0.3


@pytest.mark.parametrize(
    "rules", [{}, {"constraint": "load + x < 4"}, {"when": {"load": "x > 0.1"}}], ids=str
)
@pytest.mark.parametrize("law", [stats.norm(), stats.poisson(0.5)], ids=["normal", "poisson"])
def test_old_runs_that_put_a_distribution_out_of_reach(law, rules):
    space = Space({"load": law, "x": (0, 1)}, **rules)
    old = pd.DataFrame({"load": [2, 3] * 10, "x": np.linspace(0.2, 0.9, 20)})
    with pytest.warns(DesignWarning, match="'load' misses its (distribution|shares)") as caught:
        space.augment(old, 10, seed=0)
    assert len(caught) == 1


@pytest.mark.parametrize("seed", range(5))
def test_random_old_runs_of_the_right_distribution_bring_no_warning(seed):
    rng = np.random.default_rng(seed)
    old = pd.DataFrame({"load": rng.normal(size=100), "x": rng.random(100)})
    assert len(Space({"load": stats.norm(), "x": (0, 1)}).augment(old, 3, seed=0)) == 3


def test_values_that_round_to_a_bound_bring_no_warning():
    frame = Space({"p": stats.beta(0.01, 0.01), "x": (0, 1)}).sample(100, None, seed=0)
    assert (frame.p == 1).sum() > 20


def test_weights_win_over_even_shares():
    factors = {"p": Choice(list("abc"), weights=[5, 4, 1]), "q": [0, 1], "x": (0, 1)}
    with pytest.warns(DesignWarning, match=r"'q' misses its shares.* have \[4, 36\] runs"):
        frame = Space(factors, constraint="(p == 'c') == (q == 0)").sample(40, seed=0)
    assert frame.p.value_counts(sort=False).tolist() == [20, 16, 4]


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        (range(50, 500, 10), "write Integer(50, 490, step=10) or Choice(labels, ordered=True)."),
        ([0.1, 1.0, 10.0, 100.0], "write Choice(labels, ordered=True)."),
        (list("wxyz"), "or drop such labels."),
    ],
)
def test_the_verdict_on_unused_labels(labels, advice):
    runs = pd.DataFrame({"n": list(labels)[:3], "x": [0.5, 0.1, 0.9]})
    problems = Space({"n": labels, "x": (0, 1)}).check(runs).problems
    assert [line for line in problems if "unused" in line and line.endswith(advice)]


@pytest.mark.parametrize("exponent", [1.2, 1.05])
def test_the_verdict_answers_for_a_very_heavy_tail(exponent):
    runs = pd.DataFrame({"rank": np.arange(60) % 20 + 1, "x": np.linspace(0, 1, 60)})
    problems = Space({"rank": stats.zipf(exponent), "x": (0, 1)}).check(runs).problems
    assert any("no run lies above 20" in line for line in problems)


@pytest.mark.parametrize("runs", [40, 2001])
def test_runs_that_a_value_cannot_hold_follow_the_other_values(runs):
    space = Space(
        {"k": Integer(1, 2), "x": (0, 1), "y": (0, 1)},
        when={"x": "k == 2", "y": "k == 2"},
        constraint="x**2 + y**2 < 1",
    )
    with pytest.warns(DesignWarning, match="'k' misses its shares: the value [12] has"):
        design = space.sample(runs, seed=0)
    assert design.k.value_counts()[1] == 1
    assert design.x.mean() == pytest.approx(4 / (3 * np.pi), abs=0.5 / runs**0.75)


def test_the_same_holds_where_a_branch_is_filled_later():
    factors = {"k": Integer(1, 2), "m": list("abc"), "x": (0, 1), "y": (0, 1)}
    space = Space(factors, when=dict.fromkeys("mxy", "k == 2"), constraint="x**2 + y**2 < 1")
    with pytest.warns(DesignWarning) as caught:
        design = space.sample(200, seed=0)
    said = " ".join(str(warning.message) for warning in caught)
    assert "'k' misses its shares" in said
    assert design.x.mean() == pytest.approx(4 / (3 * np.pi), abs=0.03)

    def quarter_disc(t):
        return (t * np.sqrt(1 - t**2) + np.arcsin(t)) * 2 / np.pi

    gap = max(stats.kstest(design[name].dropna(), quarter_disc).statistic for name in "xy")
    assert gap < 0.06
    assert gap < 0.035 or "is not spread evenly" in said


def test_a_weighted_choice_is_independent_of_an_uneven_region():
    factors = {"w": Choice(["a", "b"], weights=[2, 1]), "x": (0, 1), "m": list("abcdefgh")}
    design = Space(factors, constraint="x < 0.35 or m in ['a', 'b']").sample(300, seed=0)
    assert (design.w[design.x > 0.35] == "b").mean() == pytest.approx(1 / 3, abs=0.04)


def test_a_range_that_gives_way_to_distinct_runs_is_named():
    """Without `y`, only 30 * 6 runs differ, where 450 are due."""
    factors = {"k": Integer(1, 100), "y": (0, 1), "a": Integer(0, 2), "b": Integer(0, 2)}
    factors["c"] = Integer(0, 2)
    when = {"y": "k > 30", "c": "y < 0.5"}
    space = Space(factors, constraint="a + b + c <= 2", when=when)
    with pytest.warns(DesignWarning, match="Factor 'k' is not spread evenly"):
        runs = space.sample(1500, seed=0)
    assert (runs.k <= 30).sum() <= 30 * 6


def test_a_factor_that_decides_on_a_share_keeps_its_own_shares_under_another_clause():
    factors = {"layers": Integer(1, 4), "x": (0, 1)} | dict.fromkeys("abc", (0, 1))
    constraint = "a + b + c == 1 and layers * x < 1"
    space = Space(factors, constraint=constraint, when={"c": "layers > 2"})
    frame = space.sample(200, seed=0)
    assert frame.layers.value_counts().tolist() == pytest.approx([50] * 4, abs=2)
    assert space.check(frame).problems == []


def test_a_range_that_decides_on_a_term_stays_even_and_each_sum_is_spread_by_volume():
    space = Space(dict.fromkeys("xabc", (0, 1)), constraint="a + b + c <= 1", when={"c": "x > 0.5"})
    frame = space.sample(4000, seed=0)
    assert stats.kstest(frame.x, "uniform").statistic < 0.001
    for terms, runs in frame.groupby(2 + frame.c.notna()):  # a simplex has beta margins
        assert stats.kstest(runs.a, stats.beta(1, terms).cdf).statistic < 0.01


@pytest.mark.parametrize("runs", [100, 400])
def test_a_decider_whose_low_values_leave_no_other_factor_is_named(runs):
    """No single value is far off its due, but together they are."""
    factors = {"n": Integer(1, 50), "m": list("abc"), "x": (0, 1)}
    space = Space(factors, constraint="m == 'c' or x > 0.7", when={"m": "n > 27", "x": "n > 19"})
    with pytest.warns(DesignWarning, match="'n' is not spread evenly: it has 19 runs below 20"):
        space.sample(runs, seed=0)
