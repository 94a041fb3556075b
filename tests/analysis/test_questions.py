"""Interactions, chances and best runs, against values that can be worked out by hand."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space

UNIT = dict.fromkeys("abc", (0, 1))
METALS = {"steel": 0.2, "brass": 1.0, "tin": 0.6}


def analysis_of(space, function, runs=40):
    frame = space.sample(runs, seed=0)
    return space.analyze(frame, function(frame))


def holds(found, truth, within):
    return found.low <= truth <= found.high and abs(found.estimate - truth) < within


@cache
def two_results():
    space = Space({"metal": list(METALS)} | UNIT)
    runs = space.sample(42, seed=0)
    runs["stress"] = runs.metal.map(METALS).astype(float) * (runs.a - 0.4) * 4 + 2 - runs.b
    runs["mass"] = 1 + runs.b + (runs.metal == "tin")
    return space.analyze(runs, ["stress", "mass"])


def test_second_order_indices_of_ishigamis_function():
    """Saltelli et al. (2008) give 0.2437 for the first and the third factor, and 0 for the rest."""
    space = Space(dict.fromkeys("abc", (-np.pi, np.pi)))
    found = analysis_of(
        space, lambda r: np.sin(r.a) * (1 + 0.1 * r.c**4) + 7 * np.sin(r.b) ** 2, 120
    )
    assert found.second_order.index.tolist() == [("a", "b"), ("a", "c"), ("b", "c")]
    assert holds(found.second_order.loc["a", "c"], 0.2437, 0.02)
    assert found.second_order.drop(("a", "c")).high.max() < 0.01
    assert "acting together: a with c (2" in repr(found)


def test_what_three_factors_share_is_in_no_pair():
    """With centred factors on (-1, 1), a b has a variance of 1/9, and 2 a b c one of 4/27."""
    space = Space(dict.fromkeys("abc", (-1, 1)))
    found = analysis_of(space, lambda r: r.a * r.b * (1 + 2 * r.c), 50).second_order
    assert holds(found.loc["a", "b"], 3 / 7, 0.03)
    assert found.estimate.drop(("a", "b")).max() < 0.02


def test_factors_that_cannot_vary_apart_are_no_pair():
    space = Space({"on": [False, True], "x": (0, 1)} | UNIT, constraint="a < b", when={"x": "on"})
    found = analysis_of(space, lambda r: r.x.fillna(0) + r.a * r.c).second_order
    assert found.index.tolist() == [
        ("on", "a + b"), ("on", "c"), ("x", "a + b"), ("x", "c"), ("a + b", "c"),
    ]  # fmt: skip


def test_where_the_best_level_changes():
    text = repr(two_results()["stress"])
    assert "As a rises, stress is lowest for 'brass' at first, and for 'steel' from about " in text
    assert float(text.split("from about ")[1].split(".\n")[0]) == pytest.approx(0.4, abs=0.01)
    lines = two_results()["stress"].plot().axes[-1].get_lines()
    slopes = [np.polyfit(*line.get_data(), 1)[0] for line in lines]
    assert slopes == pytest.approx([0.8, 4, 2.4], abs=0.02)


def test_curves_that_never_cross_name_no_change():
    space = Space({"metal": list(METALS)} | UNIT)
    text = repr(analysis_of(space, lambda r: r.metal.map(METALS).astype(float) * (0.2 + r.a)))
    assert "metal with a" in text
    assert "at first" not in text


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        ("mass > 2.5", 1 / 6),
        ("mass < 1.25 or a > 0.5", 1 - 0.5 * (1 - 1 / 6)),
        ("metal == 'tin' and mass - b > 1.5", 1 / 3),
        ("mass > 2.997", 0.001),
        ("c < 0.25", 0.25),
    ],
)
def test_chances(condition, truth):
    assert holds(two_results().chance(condition), truth, 0.004)


def test_a_chance_includes_the_noise():
    """The means alone never pass 1.2."""
    noise = np.random.default_rng(0).normal(0, 0.25, 150)
    found = analysis_of(Space(UNIT), lambda r: 2 * r.a - 1 + noise, 150)
    truth = stats.norm.sf(1.05, np.linspace(-1, 1, 2001), 0.25).mean()
    assert holds(found.chance("result > 1.05"), truth, 0.02)


def test_a_chance_is_a_share_of_the_runs_that_work():
    found = analysis_of(Space(UNIT), lambda r: r.a.mask(r.a > 0.6), 60)
    assert holds(found.chance("result > 0.3"), 0.5, 0.02)
    best = found.best(maximize="result")
    assert 0.55 < best.a[0] < 0.61
    assert best.chance[0] >= 0.9


def test_a_poor_model_says_that_it_cannot_tell():
    found = analysis_of(Space(UNIT), lambda r: np.random.default_rng(0).normal(size=len(r)))
    with pytest.warns(DesignWarning, match="The runs cannot tell the chance"):
        found.chance("result > 2")
    with pytest.warns(DesignWarning, match="only a guess"):
        found.best(minimize="result")


def test_the_best_run_at_each_level():
    """At a = 0, the limit needs b above 1 - 1.6 times the metal's slope."""
    best = two_results().best(minimize="mass", require="stress < 1", per="metal")
    results = [name + end for name in ("stress", "mass") for end in ("", "_low", "_high")]
    assert best.columns.tolist() == ["metal", *"abc", *results, "chance"]
    assert best.metal.tolist() == ["brass", "steel", "tin"]
    assert best.b.tolist() == pytest.approx([0, 0.68, 0.04], abs=0.02)
    assert best.chance.min() >= 0.9
    assert (best.metal.map(METALS).astype(float) * (best.a - 0.4) * 4 + 2 - best.b < 1).all()


def test_fitting_inputs_to_measurements():
    best = two_results().best(minimize="(stress - 2.5)**2 + (mass - 2.3)**2")
    assert best.metal[0] == "tin"
    assert [best.a[0], best.b[0]] == pytest.approx([0.4 + 0.8 / 2.4, 0.3], abs=0.01)


RULED = {
    "a mixture": (Space(UNIT, constraint="a + b + c == 1"), {"a": 0.5, "b": 0.5, "c": 0}),
    "a function": (Space(UNIT, constraint=lambda r: r.a + r.b < 1), {"a": 0.5, "b": 0.5}),
    "steps": (
        Space({"a": Real(0, 1, step=0.25), "b": Integer(-3, 9), "c": (0, 1)}),
        {"a": 0.75, "b": 1},
    ),
    "an order": (Space(UNIT | {"a": Choice([0.1, 0.6, 2], ordered=True)}), {"a": 0.6, "b": 0.8}),
    "a distribution": (Space(UNIT | {"a": stats.norm(0, 0.1)}), {"a": 0.2576, "b": 0.8}),
    "a perfect correlation": (
        Space(UNIT | {"b": (0, 2)}, correlations={("a", "b"): 1}),
        {"a": 0.48, "b": 0.96},
    ),
    "a condition": (Space(UNIT | {"x": (0, 1)}, when={"x": "a < 0.3"}), {"a": 0.8, "x": np.nan}),
}


@pytest.mark.parametrize("name", RULED)
def test_the_best_run_keeps_every_rule(name):
    space, truth = RULED[name]
    runs = space.sample(40, seed=0)
    found = space.analyze(runs, (runs.a - 0.8) ** 2 + (runs.b - 0.8) ** 2 + 0.3 * runs.c)
    best, _ = with_warnings(lambda: found.best(minimize="result"))
    assert best[list(truth)].iloc[0].to_dict() == pytest.approx(truth, abs=0.03, nan_ok=True)
    assert best[list(space.factors)].dtypes.equals(runs.dtypes)
    assert space.check(pd.concat([runs, best[list(space.factors)]])).violations in (0, None)


def test_a_requirement_that_nothing_meets_gets_the_nearest_run():
    with pytest.warns(
        DesignWarning, match="No run has a chance of 90% to work and meet 'mass < 0.5'"
    ):
        best = two_results().best(maximize="b", require="mass < 0.5")
    assert (best.chance[0], best.mass[0] < 1.2) == (0, True)


def test_failures_at_random_lower_the_chance_but_do_not_hide_the_goal():
    fails = np.random.default_rng(0).permutation(40) < 8
    found = analysis_of(Space(UNIT), lambda r: (r.a + r.b).mask(fails))
    with pytest.warns(DesignWarning, match="with 80%"):
        assert found.best(minimize="result").result[0] < 0.01


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either minimize or maximize"),
        ({"minimize": "mass", "maximize": "mass"}, "either minimize or maximize"),
        ({"minimize": "stres"}, "'stres', which is no result and no factor.*'stress'"),
        ({"minimize": "metal"}, "The goal must be a number"),
        ({"minimize": "sqrt(-mass)"}, "not surely a number"),
        ({"minimize": "mass", "require": "stress"}, "The requirement needs a comparison"),
        ({"minimize": "mass", "require": "metal == tin"}, "needs quotes"),
        ({"minimize": "mass", "per": "a"}, "per must name a choice"),
        ({"minimize": "__import__('os')"}, "cannot call"),
    ],
)
def test_a_faulty_question(arguments, words):
    with pytest.raises(ValueError, match=words):
        two_results().best(**arguments)


def test_a_result_with_no_model_cannot_be_asked():
    with pytest.raises(ValueError, match=r"result has no model to ask\. result is 1 in every"):
        analysis_of(Space(UNIT), lambda r: np.ones(len(r))).chance("result > 0")
