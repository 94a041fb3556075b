"""Factors that exist only in some runs."""

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin

from pydoe_mcd import Choice, DesignWarning, Integer, Space

NETWORK = {
    "optimizer": ["sgd", "adam"],
    "layers": Integer(1, 4),
    "rate": (0, 1),
    "momentum": (0, 1),
    "width": Integer(1, 5),
    "schedule": ["flat", "decaying"],
    "decay": (0, 1),
}
WHEN = {
    "momentum": "optimizer == 'sgd'",
    "width": "layers >= 3",
    "schedule": "optimizer == 'sgd'",
    "decay": "schedule != 'flat'",
}
SPACE = Space(NETWORK, when=WHEN)


def assert_missing_where_unused(frame):
    assert frame.momentum.notna().equals(frame.optimizer == "sgd")
    assert frame.schedule.notna().equals(frame.optimizer == "sgd")
    assert frame.width.notna().equals(frame.layers >= 3)
    assert frame.decay.notna().equals(frame.schedule == "decaying")


def assert_even_where_used(frame):
    for name in ("rate", "momentum", "decay"):
        assert is_latin(frame[[name]].dropna().to_numpy())
    for name in ("optimizer", "layers", "width", "schedule"):
        assert np.ptp(frame[name].value_counts().to_numpy()) <= 1


@pytest.mark.parametrize("criterion", ["auto", None])
@pytest.mark.parametrize("runs", [13, 40, 12_001])
def test_missing_where_unused_and_latin_where_used(runs, criterion):
    frame = SPACE.sample(runs, criterion, seed=0)
    assert_missing_where_unused(frame)
    assert_even_where_used(frame)
    assert SPACE.check(frame).latin


def test_only_conditional_columns_change_type():
    types = Space(NETWORK | {"on": [False, True]}, when=WHEN | {"on": "layers > 1"})
    types = types.sample(12, seed=0).dtypes.astype(str)
    expected = ["int64", "float64", "Int64", "category", "boolean"]
    assert types[["layers", "momentum", "width", "schedule", "on"]].tolist() == expected


def test_a_conditional_factor_is_spread_over_the_others():
    sgd = SPACE.sample(80, seed=0).dropna(subset="momentum")
    assert abs(np.corrcoef(sgd.rate, sgd.momentum)[0, 1]) < 0.05
    for name in ("layers", "schedule"):
        assert np.abs(sgd.groupby(name, observed=True).momentum.mean() - 0.5).max() < 0.04


def test_the_first_half_has_each_branchs_share():
    counts = SPACE.sample(80, seed=0)[:40].count()
    assert np.abs(counts[["momentum", "width", "decay"]] - [20, 20, 10]).max() <= 2


@pytest.mark.parametrize("runs", [20, 6000])
def test_added_runs(runs):
    old = SPACE.sample(runs, None, seed=0)
    whole = pd.concat([old, SPACE.augment(old, runs, seed=0)])
    assert_missing_where_unused(whole)
    assert_even_where_used(whole)


def test_old_values_where_a_factor_does_not_exist_are_ignored(file):
    frame = SPACE.sample(20, seed=0)
    filled = frame.fillna({"momentum": -1.0, "width": 99, "schedule": "decaying", "decay": 0.5})
    for same in (filled, file(filled.to_csv())):
        assert repr(SPACE.check(same)) == repr(SPACE.check(frame))
    with pytest.raises(ValueError, match="factor 'momentum' has no value"):
        SPACE.check(frame.assign(momentum=np.nan))


def test_runs_that_differ_only_in_missing_factors_are_the_same():
    space = Space({"kernel": ["linear", "rbf"], "gamma": (0, 1)}, when={"gamma": "kernel == 'rbf'"})
    twins = pd.DataFrame({"kernel": ["linear"] * 2, "gamma": [0.1, 0.9]})
    assert space.check(twins).duplicates == 1
    with pytest.warns(DesignWarning, match="'kernel' misses its shares"):
        old = space.sample(8, seed=0)
    with pytest.warns(DesignWarning, match="'kernel' misses its shares"):
        whole = pd.concat([old, space.augment(old, 4, seed=0)])
    assert (whole.kernel == "linear").sum() == 1
    assert not whole.duplicated().any()


def test_weights_hold_though_runs_then_repeat():
    factors = {"kernel": Choice(["linear", "rbf"], weights=[1, 3]), "gamma": (0, 1)}
    with pytest.warns(DesignWarning, match="2 runs of 12 repeat"):
        frame = Space(factors, when={"gamma": "kernel == 'rbf'"}).sample(12, seed=0)
    assert frame.gamma.count() == 9


def test_a_full_grid_of_different_runs():
    factors = {"p": ["a", "b"], "k": Integer(1, 3), "j": Integer(1, 2), "i": Integer(1, 3)}
    space = Space(factors, when={"k": "p == 'a'", "i": "p == 'b'"})
    assert not space.sample(12, seed=0).duplicated().any()
    with pytest.warns(DesignWarning, match="Only 12 different runs exist"):
        space.sample(14, seed=0)


@pytest.mark.parametrize("rule", ["momentum < rate", lambda runs: ~(runs.momentum >= runs.rate)])
def test_a_comparison_with_a_missing_value_forbids_nothing(rule):
    frame = Space(NETWORK, when=WHEN, constraint=rule).sample(60, seed=0)
    assert_missing_where_unused(frame)
    assert not (frame.momentum >= frame.rate).any()
    means = frame.groupby("optimizer", observed=True).rate.agg(["mean", "size"])
    assert means.to_numpy().ravel() == pytest.approx([2 / 3, 30, 1 / 2, 30], abs=0.03)


def test_a_condition_that_no_run_meets_is_said():
    with pytest.warns(DesignWarning, match="'momentum'"):
        frame = Space(NETWORK, when={"momentum": "layers > 9"}).sample(12, seed=0)
    assert frame.momentum.isna().all()


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"rate": "decay < 0.5", "decay": "rate < 0.5"}, "circle: '\\w+' needs '\\w+' needs"),
        ({"rate": "rate < 0.5"}, "circle: 'rate' needs 'rate'"),
        ({"moment": "layers > 1"}, "unknown factor, 'moment'. The nearest is 'momentum'"),
        ({"decay": "optimizer == 'sdg'"}, "The condition of factor 'decay' .*'sdg'"),
        ({"decay": "rate == 0.5"}, "Compare with < or >"),
        ({"decay": "1 < 2"}, "names no factor"),
        ({"decay": "__import__('os').getcwd()"}, "The condition of factor 'decay'"),
        ({"decay": lambda runs: True}, "must be an expression"),
        ("layers > 1", "must be a dict"),
    ],
)
def test_mistakes(when, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(NETWORK, when=when)


@pytest.mark.parametrize("title", ["when", "Condition"])
def test_the_column_of_a_table(file, title):
    space = Space.read(file(f"name,low,high,levels,{title}\nm,,,a|b,\nx,0,1,,m == 'a'"))
    assert space == Space({"m": ["a", "b"], "x": (0, 1)}, when={"x": "m == 'a'"})


def test_a_column_of_notes_by_that_name_is_still_read(file):
    with pytest.warns(DesignWarning, match="taken for notes"):
        assert Space.read(file("name,low,high,condition\nx,0,1,as received")).when is None
