"""Regions and combinations of rules that take a path of their own."""

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Space, augment

UNIT = dict.fromkeys("abcdefgh", (0, 1))


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        ("a + b <= 1.2 and 2*a + 2*b >= 1 and c < a", "0.5 <= a + b <= 1.2"),
        ("a + b + c <= 1 and a + b >= 1 - d and d + e <= 0.001 and e >= c", "a + b >= 0.999"),
        ("a + b + c == 1 and a + b - d == 1 and e + a <= 1", "c + d < 1e-9"),
        ("a <= b and b <= c and c <= a and d + e + a == 1", "abs(a - c) < 1e-9"),
        # The first two rules give 4*a + 3*b + 2*c + 2*d >= 5.5 + e, which no single row shows.
        (
            "2*a + b >= 1.5 and 2*a + 2*b + 2*c + 2*d - e >= 4 and b - c + d + e <= 0.75 and "
            "2*c + 2*d + 2*e - a <= 1.75 and 4*a + 3*b + 2*c + 2*d <= 5.5",
            "e < 1e-9 and abs(2*a + b - 1.5) < 1e-9",
        ),
    ],
)
def test_thin_and_flat_polytopes(constraint, holds):
    space = Space(UNIT, constraint=constraint)
    runs = space.sample(20, seed=0)
    assert runs.eval(holds).all()
    assert (space.check(runs).violations, runs.a.nunique()) == (0, 20)
    assert runs.a.std() > 0.03


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("a + b == 1 and 2*a + 2*b == 3", "at least 1.5 and at most 1"),
        (" + ".join(UNIT) + " == 9", r"a \+ b \+ c \+ d \+ \.\.\. \+ h lies from 0 to 8"),
        ("a + b + c == 1 and a - b >= 0.6 and c - a >= 0.1", "region is empty"),
    ],
)
def test_an_empty_polytope_says_why(constraint, message):
    with pytest.raises(ValueError, match=message):
        Space(UNIT, constraint=constraint).sample(5)


def test_too_many_sets_of_terms():
    switches = {f"x{j}": f"s{j}" for j in range(16)}
    factors = dict.fromkeys(switches.values(), Choice([False, True])) | dict.fromkeys(
        switches, (0, 1)
    )
    space = Space(factors, when=switches, constraint=" + ".join(switches) + " <= 1")
    with pytest.raises(ValueError, match="limit of 4,096"):
        space.sample(20_000, None, seed=0)


@pytest.mark.parametrize("runs", [6, 7, 400])
def test_blends_of_every_size_in_few_runs_and_in_many(runs):
    switches = {f"x{j}": f"s{j}" for j in range(5)}
    factors = dict.fromkeys(switches.values(), Choice([False, True])) | dict.fromkeys(
        switches, (0, 1)
    )
    space = Space(factors, when=switches, constraint=" + ".join(switches) + " == 1")
    for seed in range(3 if runs < 10 else 1):
        frame, _ = with_warnings(lambda: space.sample(runs, seed=seed))  # noqa: B023
        assert set(frame[list(switches)].count(axis=1)) == {1, 2, 3, 4, 5}
        assert not frame.duplicated().any()


def test_nested_conditions_with_no_continuous_factor_use_every_run():
    factors = {"a": [False, True], "b": [False, True], "k": Integer(1, 4)}
    runs = Space(factors, when={"b": "a", "k": "b"})
    frame, _ = with_warnings(lambda: runs.sample(6, seed=0))
    assert not frame.duplicated().any()


def test_a_listed_region_larger_than_the_pool():
    factors = dict.fromkeys("abc", Integer(1, 40))
    runs = Space(factors, constraint="a * b > c").sample(30, seed=0)
    assert (runs.a * runs.b > runs.c).all()
    assert np.abs(runs.mean() - [21.7, 21.7, 20]).max() < 1


def test_an_inequality_on_a_correlated_factor_filters():
    space = Space(UNIT, constraint="a + b <= 1.9", correlations={("a", "c"): 0.7})
    runs = space.sample(60, seed=0)
    assert (runs.a + runs.b).max() <= 1.9
    assert runs.a.corr(runs.c, "spearman") == pytest.approx(0.7, abs=0.1)


def test_many_rare_combinations_keep_their_levels_even():
    factors = {name: range(7) for name in "pqr"} | {"x": (0, 1), "y": (0, 1)}
    space = Space(factors, constraint="x < y or p + q + r > 9")
    runs = space.sample(2100, None, seed=0)
    assert all(np.ptp(np.bincount(runs[name])) <= 2 for name in "pqr")


def test_old_runs_that_crowd_one_end_of_a_distribution():
    space = Space({"x": stats.norm()})
    with pytest.warns(DesignWarning, match="misses its distribution: it has .* up to"):
        space.augment(pd.DataFrame({"x": np.linspace(-1.01, -1, 40)}), 5)


def test_more_combinations_than_an_integer_holds():
    factors = {j: Choice(range(50)) for j in range(12)} | {"x": (0, 1)}
    runs = Space(factors).sample(100, None, seed=0)
    assert not runs[list(range(12))].duplicated().any()
    assert all(np.ptp(np.bincount(runs[j])) == 0 for j in range(12))


def test_runs_added_to_a_design_with_no_factor():
    new = augment((np.empty((0, 0)), np.empty((0, 0))), 3)
    assert new.categorical.shape == new.continuous.shape == (3, 0)
