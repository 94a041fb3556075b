"""Linear rules, judged against Dirichlet's distribution and plain rejection."""

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin, least_distance
from scipy import stats

from pydoe_mcd import Integer, Real, Space

SHARES = {"m": ["p", "q"]} | dict.fromkeys("abc", (0, 1))
BOUNDS = {"a": (10, 60), "b": (5, 30), "c": (0, 10), "d": (20, 70)}


def feasible(bounds, total, keep=lambda frame: frame):
    """Random runs with a sum, by rejection."""
    low, high = np.transpose(list(bounds.values()))
    x = low + (total - low.sum()) * np.random.default_rng(0).dirichlet([1] * len(low), 400_000)
    return keep(pd.DataFrame(x[(x <= high).all(axis=1)], columns=list(bounds)))


def assert_like(frame, truth, within=0.06):
    shares = frame[list(truth)]
    assert ((shares.mean() - truth.mean()) / truth.std()).abs().max() <= within
    assert (shares.std() / truth.std() - 1).abs().max() <= 3 * within


@pytest.mark.parametrize("shares", [10, 11, 30])
@pytest.mark.parametrize(("sign", "slack"), [("<=", 1), ("==", 0)])
def test_any_number_of_shares_is_even(shares, sign, slack):
    names = [f"s{j}" for j in range(shares)]
    space = Space(dict.fromkeys(names, (0, 1)), constraint=f"{' + '.join(names)} {sign} 1")
    frame, law = space.sample(60, seed=0), stats.beta(1, shares - 1 + slack)
    assert (frame.mean() - law.mean()).abs().max() <= 0.06 * law.std()
    assert stats.kstest(frame.to_numpy().ravel(), law.cdf).statistic < 0.05
    assert frame.sum(axis=1).between(1 - slack - 1e-9, 1 + 1e-9).all()


@pytest.mark.parametrize("runs", [40, 300, 12_000])
def test_four_ingredients_a_process_and_a_temperature(runs):
    factors = BOUNDS | {"process": ["cast", "spun"], "t": (0, 1)}
    frame = Space(factors, constraint="a + b + c + d == 100").sample(runs, seed=0)
    assert np.abs(frame[list(BOUNDS)].sum(axis=1) - 100).max() <= 1e-7
    assert all(frame[name].between(*bounds).all() for name, bounds in BOUNDS.items())
    assert is_latin(frame[["t"]].to_numpy())
    truth = feasible(BOUNDS, 100)
    assert_like(frame, truth)
    assert_like(frame[: runs // 2], truth, 0.25)
    for _, at_level in frame.groupby("process", observed=True):
        assert_like(at_level, truth, 0.15)
    if runs == 40:
        random = [least_distance(truth.sample(40, random_state=k).to_numpy()) for k in range(20)]
        assert least_distance(frame[list(BOUNDS)].to_numpy()) > 1.3 * np.mean(random)


@pytest.mark.parametrize("runs", [50, 12_000])
@pytest.mark.parametrize("more", ["a + 2 * b <= 70 and c <= b / 2", "a * b <= 500", "d >= a + 45"])
def test_other_rules_beside_a_sum(more, runs):
    frame = Space(BOUNDS, constraint=f"a + b + c + d == 100 and {more}").sample(runs, seed=0)
    assert np.abs(frame.sum(axis=1) - 100).max() <= 1e-7
    assert frame.eval(more).all()
    assert_like(frame, feasible(BOUNDS, 100, lambda runs: runs.query(more)))


def test_several_equalities_with_coefficients():
    rule = "a + b + c + d == 1 and 2 * a == b + d - c"
    frame = Space(dict.fromkeys("abcd", (0, 1)), constraint=rule).sample(60, seed=0)
    assert np.abs(frame.sum(axis=1) - 1).max() <= 1e-9
    assert np.abs(frame.eval("2 * a - b - d + c")).max() <= 1e-9
    # The two rules give c and d from a and b.
    a, b = np.random.default_rng(0).random((2, 400_000))
    truth = pd.DataFrame({"a": a, "b": b, "c": (1 - 3 * a) / 2, "d": (1 + a) / 2 - b})
    assert_like(frame, truth[(truth >= 0).all(axis=1)])


@pytest.mark.parametrize("runs", [1, 2, 9])
@pytest.mark.parametrize(
    "rule",
    [
        "a + b == 1",
        "a + b + c == 1 and c == 0.25",
        "a + b + c == 1 and a + b >= 1",
        "a + b + c == 3",
        "a + b + c == 1 and a == b and b == c",
        "a + b + c <= 1e-12",
    ],
)
def test_flat_and_tiny_polytopes(rule, runs):
    frame = Space(dict.fromkeys("abcx", (0, 1)), constraint=rule).sample(runs, seed=0)
    assert ((frame >= 0) & (frame <= 1)).all(axis=None)
    for clause in rule.split(" and "):
        left, _, right = clause.replace("<", "=").replace(">", "=").partition("==")
        assert np.abs(frame.eval(f"{left} - {right}")).max() <= 1e-9


def test_shares_in_steps():
    names = list("abcdefgh")
    factors = dict.fromkeys(names, Real(0, 1, step=0.01))
    frame = Space(factors, constraint=" + ".join(names) + " == 1").sample(50, seed=0)
    assert ((100 * frame).round().sum(axis=1) == 100).all()
    assert (frame.mean() - 1 / 8).abs().max() < 0.015


def test_an_ingredient_that_is_missing_drops_out_of_the_sum():
    frame = Space(SHARES, constraint="a + b + c == 1", when={"c": "m == 'p'"}).sample(60, seed=0)
    assert frame.c.notna().equals(frame.m == "p")
    assert np.abs(frame[list("abc")].sum(axis=1) - 1).max() <= 1e-9
    means = frame.groupby("m", observed=True).a.agg(["mean", "size"]).to_numpy().ravel()
    assert means == pytest.approx([1 / 3, 30, 1 / 2, 30], abs=0.03)


@pytest.mark.parametrize("decimals", [2, 6])
def test_sums_that_rounding_explains_are_accepted(file, decimals):
    space = Space(SHARES, constraint="a + b + c == 1")
    old = space.sample(30, seed=0).round(decimals)
    assert (old.eval("a + b + c") - 1).abs().max() > 1e-7
    assert space.check(file(old.to_csv())).violations == 0
    assert space.check(old.assign(a=old.a * 0.5 + 0.5)).violations == 30
    whole = pd.concat([old, space.augment(old, 30, seed=0)])
    assert_like(whole, feasible(dict.fromkeys("abc", (0, 1)), 1))


def test_added_runs_fill_what_the_old_ones_left():
    space = Space(SHARES, constraint="a + b + c == 1")
    old = space.sample(40, seed=0).query("a < 0.3")
    assert (space.augment(old, 40 - len(old), seed=0).a > 0.25).mean() > 0.8


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"constraint": "a * b == 0.1"}, "margin"),
        ({"constraint": "a + b == 1 or m == 'p'"}, "under `or`"),
        ({"constraint": "a + g == 1"}, "'g', which is no range on a linear scale.*compute it"),
        ({"constraint": "a + n == 1"}, "'n', which is no range on a linear scale"),
        ({"constraint": "a + b + c == 4"}, r"a \+ b \+ c lies from 0 to 3, but is to be 4"),
        ({"constraint": "a + b == 1 and b + c == 0.5 and a + c == 2"}, r"a \+ c lies from"),
        ({"constraint": "a + b == 1", "correlations": {("a", "c"): 0.5}}, "Leave it out of one"),
        ({"constraint": "a + b + c == 1", "when": {"c": "a < 0.5"}}, "Let a choice decide"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_way_out(extra, message):
    factors = SHARES | {"g": Real(0.1, 1, log=True), "n": stats.norm(), "k": Integer(0, 3)}
    with pytest.raises(ValueError, match=message):
        Space(factors, **extra).sample(10)


def test_the_limit_on_one_polytope():
    names = [f"s{j}" for j in range(257)]
    total = " + ".join(f"({' + '.join(names[j : j + 20])})" for j in range(0, 257, 20))
    with pytest.raises(ValueError, match="limited to 256 factors"):
        Space(dict.fromkeys(names, (0, 1)), constraint=f"{total} == 1")


@pytest.mark.parametrize("shares", [8, 12])
def test_many_small_shares_leave_the_other_factors_balanced(shares):
    parts = {f"m{j}": Integer(0, 10) for j in range(shares)}
    others = {"a": list("abc"), "b": list("abcd"), "u": (0, 1)}
    space = Space(others | parts, constraint=" + ".join(parts) + " == 10")
    runs = space.sample(36, seed=0)
    assert space.check(runs).problems == []
    assert np.ptp(pd.crosstab(runs.a, runs.b).to_numpy()) <= 2
    assert pd.crosstab(runs.a, runs.u * 4 // 1).to_numpy().min() >= 2
