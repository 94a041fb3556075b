"""Forbidden regions."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space

SQUARE = {"metal": ["steel", "brass", "tin"], "a": (0, 1), "b": (0, 1)}


def counts(column):
    return sorted(Counter(column).values())


@pytest.mark.parametrize("constraint", ["p != q", lambda runs: runs.p != runs.q])
@pytest.mark.parametrize("runs", [6, 30, 60])
def test_two_factors_that_must_differ(constraint, runs):
    factors = {"p": list("abc"), "q": list("abc"), "x": (0, 1)}
    frame = Space(factors, constraint=constraint).sample(runs, seed=0)
    assert (frame.p != frame.q).all()
    assert counts(zip(frame.p, frame.q, strict=True)) == [runs // 6] * 6
    assert is_latin(frame[["x"]].to_numpy())


def test_a_triangle_is_filled_evenly():
    space = Space(SQUARE, constraint="a + b <= 1")
    frame = space.sample(48, seed=0)
    assert (frame.a + frame.b <= 1).all()
    assert counts(frame.metal) == [16] * 3
    quarters = (frame.a > 0.5) + 2 * (frame.b > 0.5) + 3 * (frame.a + frame.b < 0.5)
    assert max(counts(quarters)) <= 14
    assert (
        np.abs(frame.groupby("metal", observed=True)[["a", "b"]].mean() - 1 / 3).to_numpy().max()
        < 0.025
    )
    assert (space.check(frame).violations, space.check(frame.assign(a=1.0)).violations) == (0, 48)
    pd.testing.assert_frame_equal(frame, space.sample(48, seed=0))


@pytest.mark.parametrize("limit", [0.5, 0.001])
def test_a_limit_for_one_level(limit):
    frame = Space(SQUARE, constraint=f"metal != 'brass' or a < {limit}").sample(30, seed=0)
    assert counts(frame.metal) == [10] * 3
    brass, steel = (frame.a[frame.metal == metal] for metal in ("brass", "steel"))
    assert brass.max() < limit
    assert stats.kstest(brass / limit, "uniform").statistic < 0.2
    assert stats.kstest(steel, "uniform").statistic < 0.15
    assert is_latin(frame[["b"]].to_numpy())


@pytest.mark.parametrize("shares", [5, 7])  # 1 / 120 and 1 / 5,040 of the space
def test_shares_that_sum_to_at_most_one(shares):
    names, calls = [f"s{i}" for i in range(shares)], []

    def constraint(runs):
        calls.append(len(runs))
        return runs[names].sum(axis=1) <= 1

    frame = Space({"m": [0, 1]} | dict.fromkeys(names, (0, 1)), constraint=constraint).sample(
        60, seed=0
    )
    assert (frame[names].sum(axis=1) <= 1).all()
    assert counts(frame.m) == [30, 30]
    assert (
        max(stats.kstest(frame[name], stats.beta(1, shares).cdf).statistic for name in names) < 0.13
    )
    assert len(calls) <= 40


@pytest.mark.parametrize(
    "constraint", ["abs(a - b) < 0.00005", "(a - 0.3)**2 + (b - 0.6)**2 < 0.0001 / pi"]
)
def test_a_ten_thousandth_of_the_space(constraint):
    space = Space(SQUARE, constraint=constraint)
    frame = space.sample(30, seed=0)
    assert frame.eval(constraint.replace("pi", str(math.pi))).all()
    assert (counts(frame.metal), frame.a.nunique()) == ([10] * 3, 30)


def test_every_kind_of_factor():
    factors = {
        "load": Choice(list("lnh"), weights=[1, 6, 3]),
        "mesh": Choice(["coarse", "medium", "fine"], ordered=True),
        "k": Integer(1, 64, log=True),
        "depth": Real(0, 1, step=0.1),
        "z": stats.norm(),
    }
    rule = "(load != 'h' or mesh > 'coarse') and k * depth <= 3 and z > -depth"
    frame = Space(factors, constraint=rule).sample(30, seed=0)
    assert (
        ((frame.load != "h") | (frame.mesh > "coarse"))
        & (frame.k * frame.depth <= 3)
        & (frame.z > -frame.depth)
    ).all()
    assert (Counter(frame.load), counts(frame.mesh)) == ({"l": 3, "n": 18, "h": 9}, [10] * 3)


@pytest.mark.parametrize(("free", "different"), [({}, 21), ({"c": ["x", "y"]}, 42)])
def test_no_row_repeats_while_a_feasible_one_is_unused(free, different):
    space = Space({"i": Integer(0, 5), "j": Integer(0, 5)} | free, constraint="i + j <= 5")
    first = space.sample(different - 6, seed=0)
    whole = pd.concat([first, space.augment(first, 6, seed=0)])
    assert (whole.duplicated().sum(), (whole.i + whole.j).max()) == (0, 5)
    with pytest.warns(DesignWarning, match=f"Only {different} different runs exist"):
        assert len(space.sample(50, seed=0).drop_duplicates()) == different


def test_augmenting_under_a_constraint():
    space = Space(SQUARE | {"t": (0, 1)}, constraint="a + b <= 1")
    old = pd.DataFrame(
        {"metal": "tin", "a": [0.1, 0.1, 0.2, 0.9], "b": 0.2, "t": [0.1, 0.3, 0.6, 0.9]}
    )
    new = space.augment(old, 21, seed=0)
    assert (new.a + new.b <= 1).all()
    inside = pd.concat([old[:3], new])
    assert counts(inside.metal) == [8] * 3
    assert is_latin(inside[["t"]].to_numpy())


def test_a_level_that_is_never_feasible():
    with pytest.warns(DesignWarning, match="factor 'metal' is 'tin'") as caught:
        frame = Space(SQUARE, constraint="metal != 'tin' or a > 2").sample(20, seed=0)
    assert (len(caught), Counter(frame.metal)) == (1, {"steel": 10, "brass": 10})


def test_shares_that_conflict_meet_in_between():
    factors = {"p": [0, 1], "q": [0, 1, 2, 3], "x": (0, 1)}
    with pytest.warns(DesignWarning, match="factor '[pq]' misses its shares"):
        frame = Space(factors, constraint="(p == 0) == (q == 0)").sample(48, seed=0)
    assert 12 < (frame.p == 0).sum() < 24


def test_a_dependence_that_the_probes_miss():
    """The forbidden strip is too thin to find, and lies just where a free column puts a run."""
    space = Space(SQUARE, constraint=lambda runs: (runs.a - 0.25).abs() > 1e-12)
    assert (space.sample(6, seed=0).a != 0.25).all()


def test_a_constraint_that_forbids_nothing_costs_nothing():
    frame = Space(SQUARE, constraint="a + b <= 2").sample(12, seed=0)
    assert is_latin(frame[["a", "b"]].to_numpy())


def test_a_function_may_change_or_reorder_its_frame():
    def constraint(runs):
        runs["a"] *= 2
        return runs.sort_values("b").eval("a < 1")

    assert 0.4 < Space(SQUARE, constraint=constraint).sample(12, seed=0).a.max() < 0.5


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("a + b > 2", "allows none of .* empty"),
        ("a * b == 0.5", "equality"),
        (lambda runs: runs.a + runs.b == 1, "equality between continuous factors"),
        (lambda run: run["a"] < 0.5 and run["b"] < 0.5, r"single row.*apply\(f, axis=1\)"),
        (lambda run: math.sqrt(run["a"]) < 0.5, "single row"),
        (lambda runs: True, "one value, True.*lambda runs"),
        (lambda runs: runs[["a", "b"]] < 0.5, r"the shape \(\d+, 2\)"),
        (lambda runs: runs[runs.a < 0.5].b < 0.5, "the shape"),
        (lambda runs: runs.a + runs.b - 1, "values such as"),
        (lambda runs: (runs.a < 0.5).where(runs.b < 0.5), "missing values"),
        (lambda runs: (runs.a < 0.5).astype("boolean").where(runs.b < 0.5), "missing values"),
        (
            lambda runs: np.random.default_rng(len(runs)).random(len(runs)) < 0.5,
            "different answers",
        ),
        (["a < 1"], "must be a function or an expression"),
    ],
)
def test_a_constraint_that_cannot_work(constraint, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(SQUARE, constraint=constraint).sample(20, seed=0)


@pytest.mark.parametrize("error", [ValueError("mine"), KeyError("mine")])
def test_a_functions_own_exception_passes_through(error):
    def constraint(runs):
        raise error

    with pytest.raises(type(error)) as caught:
        Space(SQUARE, constraint=constraint).sample(5)
    assert caught.value is error


def test_what_a_constraint_rules_out_is_said():
    space = Space(SQUARE, constraint="a < b")
    with pytest.raises(ValueError, match="cannot keep to a constraint"):
        space.sample(12, strict=True)
    with pytest.warns(DesignWarning, match="spread by 'uniform'"):
        space.sample(12, "maximin")
    with pytest.warns(DesignWarning, match="no design is exact"):
        space.run_sizes()


def test_old_repeats_use_up_one_run_only():
    old = pd.DataFrame({"k": [1] * 3, "m": ["a"] * 3})
    new = Space({"k": Integer(1, 3), "m": list("abc")}, constraint="k != 3").augment(old, 5, seed=0)
    assert len(pd.concat([old, new]).drop_duplicates()) == 6


def test_a_feasible_level_with_no_run_is_named():
    with pytest.warns(DesignWarning, match="2 runs, factor 'metal' never takes"):
        Space(SQUARE, constraint="metal != 'tin' or a < 0.1").sample(2, seed=0)
