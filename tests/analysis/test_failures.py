"""Failed runs: in one region, and at random."""

import re

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin, with_warnings

from pydoe_mcd import DesignWarning, Integer, Real, Space

UNIT = {f"x{j}": (0, 1) for j in range(4)}
SPACE = Space({"metal": ["steel", "brass", "tin"]} | UNIT)
PILOT = SPACE.sample(80, seed=0)


def failing(runs, where):
    return (1 + runs.x0 + runs.x3).mask(runs.eval(where))


def said_region(text):
    """Return the region of a message, as an expression for pandas."""
    word, region = text.split("tend to fail ")[1].split(", or about there")[0].split(" ", 1)
    return region if word == "where" else f"not ({region})"


@pytest.mark.parametrize(
    "where",
    [
        "x0 + x1 > 1.3",
        "x0 > 0.55 and x1 < 0.45",
        "(x0 - 0.5)**2 + (x1 - 0.5)**2 < 0.064",
        "abs(x2 - 0.5) > 0.4",
        "metal == 'tin' and x0 > 0.4",
        "metal == 'tin'",
    ],
)
def test_new_runs_keep_to_where_the_simulator_works(where):
    result = failing(PILOT, where)
    new, said = with_warnings(lambda: SPACE.augment(PILOT, 400, 5, result=result, seed=0))
    assert new.eval(where).mean() <= 0.05
    assert "constraint" not in said

    probes = SPACE.sample(3000, None, seed=1)
    works, is_named = ~probes.eval(where), probes.eval(said_region(said))
    assert (is_named != works).mean() > 0.9
    whole = pd.concat([PILOT[result.notna()], new])
    means, due = (runs.groupby("metal", observed=True).mean() for runs in (whole, probes[works]))
    assert means.to_numpy() == pytest.approx(due.to_numpy(), abs=0.05)


def test_a_region_is_named_in_the_users_units():
    space = Space({"wall depth": Real(1e-4, 1, log=True), "heat": (200, 800), "k": Integer(1, 9)})
    runs = space.sample(80, seed=0)
    result = np.where((runs["wall depth"] < 1e-2) & (runs.k >= 6), np.inf, 1)
    with pytest.warns(DesignWarning, match=r"where `wall depth` <= 0\.0[01]\d* and k >= 6, or"):
        space.augment(runs, 10, result=result)


@pytest.mark.parametrize(
    "rules",
    [
        {"constraint": "x0 + x1 + x2 == 1"},
        {"constraint": lambda runs: runs.x1 < 0.5 + runs.x0},
        {"correlations": {("x0", "x1"): 0.5}},
        {"when": {"x0": "metal != 'tin'"}},
    ],
    ids=["a sum", "a function", "a correlation", "a condition"],
)
def test_the_rules_still_hold(rules):
    space = Space(SPACE.factors, **rules)
    old = space.sample(80, seed=0)
    result = (old.x3 + 1).mask(old.x0 > 0.6)
    new, said = with_warnings(lambda: space.augment(old, 30, result=result, seed=0))
    assert "tend to fail" in said
    assert (new.x0 > 0.6).mean() <= 0.1
    assert space.check(new).violations == 0
    assert space.analyze(old, result).summary.estimate["mean"] == pytest.approx(1.5, abs=0.01)


def test_failures_at_random_leave_gaps_that_are_filled_again():
    for seed in range(20):
        has_failed = np.random.default_rng(seed).permutation(80) < 16
        new = SPACE.augment(PILOT, 16, 5, result=np.where(has_failed, None, 1), seed=seed)
        assert is_latin(pd.concat([PILOT[~has_failed], new])[list(UNIT)].to_numpy())


def test_a_run_that_is_still_to_come_counts_as_done():
    words = np.resize(["pending", " Queued", "RUNNING", 1.5], 80).tolist()
    pilot = PILOT.assign(result=np.where(PILOT.x0 > 0.5, words, "2"))
    assert SPACE.augment(pilot, 9, result="result", seed=0).equals(SPACE.augment(PILOT, 9, seed=0))


def test_the_findings_are_for_the_part_that_works():
    result = failing(PILOT, "x0 > 0.7")
    found = SPACE.analyze(PILOT.set_axis(PILOT.index + 100), result.to_numpy())
    assert found.failed == (PILOT.index[result.isna()] + 100).tolist()
    (problem,) = found.problems
    assert float(said_region(problem).removeprefix("x0 >= ")) == pytest.approx(0.7, abs=0.02)
    assert found.summary.estimate["mean"] == pytest.approx(1.85, abs=0.01)
    assert found.first_order.estimate["x0"] == pytest.approx(0.49 / 1.49, abs=0.02)


def test_a_region_does_not_join_its_factors():
    found = SPACE.analyze(PILOT, PILOT.x0.mask(PILOT.x0 + PILOT.x1 > 1.3))
    assert found.total_order.index.tolist() == list(SPACE.factors)
    assert repr(found).startswith("result depends most on x0 (")
    assert found.total_order.high["x1"] < 0.01


def test_a_region_with_no_simple_form_is_not_given_one():
    with pytest.warns(DesignWarning, match="fail at some values of x0 and x1: "):
        SPACE.augment(PILOT, 5, result=failing(PILOT, "abs(x0 - x1) < 0.12"))


def test_a_level_that_partly_fails_counts_for_less():
    """Tin works in 0.4 of its range, so it is a sixth of the part that works."""
    found = SPACE.analyze(PILOT, failing(PILOT, "metal == 'tin' and x0 > 0.4"))
    assert found.means.estimate.tolist() == pytest.approx([2, 2, 1.7], abs=0.03)
    assert found.summary.estimate["mean"] == pytest.approx(1.95, abs=0.01)


def test_a_level_that_always_fails_has_no_mean():
    found = SPACE.analyze(PILOT, failing(PILOT, "metal == 'tin'"))
    assert found.means.estimate.round(2).fillna(0).tolist() == [2, 2, 0]
    assert len(found.problems) == 1


def test_many_runs():
    runs = SPACE.sample(5000, None, seed=0)
    with pytest.warns(DesignWarning, match=r"x0 >= 0\.(799|8|801),"):
        new = SPACE.augment(runs, 1000, result=failing(runs, "x0 > 0.8"), seed=0)
    assert 0.78 < new.x0.max() < 0.805


def test_if_every_run_failed():
    for call in (SPACE.analyze, lambda runs, result: SPACE.augment(runs, 5, result=result)):
        with pytest.raises(ValueError, match="all count as failed"):
            call(PILOT.assign(y="FAILED"), "y")
    with pytest.raises(ValueError, match=r"No run has a number for the result 'y' yet"):
        SPACE.analyze(PILOT.assign(y="pending"), "y")


def said_counts(problem):
    """Return the failed runs and all runs inside a region, and the same outside it."""
    found = re.search(r"(\d+) of (\d+) runs in that region failed, and (\d+) of (\d+)", problem)
    return list(map(int, found.groups()))


@pytest.mark.parametrize("count", [90, 120, 240])
def test_every_part_is_named_and_the_counts_are_true(count):
    space = Space({"f": list("abcdef"), "x": (0, 1)})
    runs = space.sample(count, seed=0)
    has_failed = runs.eval("(f == 'a' and x > 0.4) or (f == 'b' and x > 0.8)")
    problem = space.analyze(runs, runs.x.mask(has_failed)).problems[0]
    assert "'a'" in problem
    assert "'b'" in problem
    is_named = runs.eval(said_region(problem))
    counts = [n for part in (is_named, ~is_named) for n in ((has_failed & part).sum(), part.sum())]
    assert said_counts(problem) == counts
    assert (is_named != has_failed).sum() <= 2


def test_two_corners_that_fail():
    runs, probes = SPACE.sample(160, seed=0), SPACE.sample(3000, None, seed=1)
    where = "(x0 > 0.6 and x1 > 0.6) or x2 < 0.15"
    problem = SPACE.analyze(runs, failing(runs, where)).problems[0]
    assert (probes.eval(said_region(problem)) == probes.eval(where)).mean() > 0.92


def test_nothing_is_predicted_where_runs_fail():
    found = SPACE.analyze(PILOT, failing(PILOT, "x0 > 0.7"))
    with pytest.warns(DesignWarning, match="fail"):
        predicted = found.predict(PILOT[:2].assign(x0=[0.5, 0.9]))
    assert predicted.isna().to_numpy().tolist() == [[False] * 3, [True] * 3]


def test_failed_runs_that_the_constraint_forbids_teach_nothing():
    result = (10 + 40 * PILOT.x0 + 12 * PILOT.x3).mask(PILOT.x0 > 0.7)
    space = Space(SPACE.factors, constraint="x0 <= 0.7")
    found, _ = with_warnings(lambda: space.analyze(PILOT, result))
    assert found.problems == []
    assert found.summary.estimate["mean"] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_intervals_include_the_doubt_about_the_edge(seed):
    space = Space(dict.fromkeys(["x0", "x1"], (0, 1)))
    runs = space.sample(200, seed=seed)
    found = space.analyze(runs, (runs.x0 * runs.x1**2).where(lambda y: y > 0.5))
    x0, x1 = np.random.default_rng(0).random((2, 10**6))
    values = x0 * x1**2
    assert found.summary.low["mean"] < values[values > 0.5].mean() < found.summary.high["mean"]
    assert found.summary.high["mean"] - found.summary.low["mean"] < 0.12


@pytest.mark.parametrize("is_stated", [False, True])
def test_levels_that_cover_different_ranges_are_compared_where_all_work(is_stated):
    rule = "metal != 'tin' or x0 < 0.4"
    space = Space(SPACE.factors, constraint=rule if is_stated else None)
    runs = space.sample(90, seed=0)
    found = space.analyze(runs, (10 * runs.x0 + (runs.metal == "tin")).where(runs.eval(rule)))
    (problem,) = (problem for problem in found.problems if "different ranges" in problem)
    steel, brass, tin = map(float, re.findall(r"([\d.]+) for", problem))
    assert (brass - steel, tin - steel) == pytest.approx((0, 1), abs=0.02)


def test_the_plot_shows_the_region_and_marks_the_stretch_that_lacks_it():
    result = failing(PILOT, "x0 > 0.55 and x1 < 0.45")
    panels = SPACE.analyze(PILOT, result).plot().axes
    (region,) = (axes for axes in panels if axes.get_title() == "Where runs fail")
    assert {region.get_xlabel(), region.get_ylabel()} == {"x0", "x1"}
    assert len(region.collections[-1].get_offsets()) == result.isna().sum()
    (along,) = (axes for axes in panels if axes.get_xlabel() == "x1" and axes is not region)
    shaded = np.vstack([path.vertices for path in along.collections[-1].get_paths()])[:, 0]
    assert (shaded.min(), shaded.max()) == pytest.approx((0, 0.45), abs=0.08)
