"""Optional ingredients: switches that decide which shares of a sum exist."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space
from pydoe_mcd._cli.main import main

BOOL = [False, True]
MATERIAL = {"material": ["steel", "composite"], "t": (0, 1)}


def blend_space(names="abc", *, share=(0, 1), switch=BOOL, test="", rule="== 1", most=0, more=None):
    when = {name: f"use_{name} {test}" for name in names}
    factors = {f"use_{name}": switch for name in names} | dict.fromkeys(names, share)
    constraint = f"{' + '.join(names)} {rule}"
    if most:
        constraint += f" and {' + '.join(f'({text})' for text in when.values())} <= {most}"
    return Space(factors | (more or {}), when=when, constraint=constraint)


def sizes(frame, names="abc"):
    """The number of runs with no ingredient, with one, and so on."""
    return np.bincount(frame[list(names)].notna().sum(axis=1)).tolist()


def assert_sound(space, frame, names="abc", total=1):
    assert np.abs(frame[list(names)].sum(axis=1) - total).max() <= 1e-9 * total
    assert not frame.duplicated().any()
    assert space.check(frame).problems == []


def run_of(**shares):
    switches = {f"use_{name}": name in shares for name in "abc"}
    return switches | dict.fromkeys("abc", np.nan) | shares


@pytest.mark.parametrize(("rule", "broken"), [("== 1", 1), (">= 0.5", 1), ("<= 1", 0)])
def test_a_run_with_no_ingredient_has_a_sum_of_nothing(rule, broken):
    runs = pd.DataFrame([run_of(), run_of(a=1.0), run_of(b=0.25, c=0.75)])
    assert blend_space(rule=rule).check(runs).violations == broken


@pytest.mark.parametrize("runs", [40, 500, 30_000])
def test_each_pure_ingredient_comes_once(runs):
    space = blend_space()
    frame = space.sample(runs, seed=0)
    assert sizes(frame)[:2] == [0, 3]
    assert sizes(frame)[3] == pytest.approx((runs - 3) / 4, abs=2)  # one of four blends
    assert_sound(space, frame)


@pytest.mark.parametrize(
    ("form", "total"),
    [
        ({}, 1),
        ({"switch": ["yes", "no"], "test": "== 'yes'", "share": (5, 100)}, 100),
        ({"switch": [0, 1], "test": "== 1", "share": Integer(1, 100)}, 100),
        ({"switch": Integer(0, 1), "test": "> 0", "share": Real(0.05, 1, step=0.05)}, 1),
    ],
)
def test_at_most_three_of_six(form, total):
    space = blend_space("abcdef", most=3, rule=f"== {total}", **form)
    frame = space.sample(60, seed=0)
    assert sizes(frame, "abcdef") == pytest.approx([0, 6, 54 * 15 / 35, 54 * 20 / 35], abs=3)
    assert sizes(frame, "abcdef")[:2] == [0, 6]
    assert np.ptp(frame[list("abcdef")].count()) <= 1
    assert_sound(space, frame, "abcdef", total)


@pytest.mark.parametrize(("names", "runs"), [("abcdef", 5), ("abcdefghijklmno", 30)])
def test_a_rare_size_still_gets_a_run(names, runs):
    assert runs * len(names) / sum(comb(len(names), size) for size in (1, 2, 3)) < 1
    none, *allowed = sizes(blend_space(names, most=3).sample(runs, seed=0), names)
    assert (none, len(allowed), min(allowed) > 0) == (0, 3, True)


def test_few_whole_shares_are_all_tried_before_any_repeats():
    frame = blend_space(share=Integer(1, 10), rule="== 10").sample(66, seed=0)
    assert sizes(frame) == [0, 3, 3 * 9, comb(9, 2)]
    assert not frame.duplicated().any()


def test_bounds_rule_out_some_sizes():
    space = blend_space("abcde", share=(0.22, 0.6))
    frame = space.sample(50, seed=0)
    assert np.flatnonzero(sizes(frame, "abcde")).tolist() == [2, 3, 4]
    assert_sound(space, frame, "abcde")


def test_the_empty_run_comes_once_where_it_is_allowed():
    frame = blend_space(rule="<= 1").sample(40, seed=0)
    assert sizes(frame)[0] == 1
    assert not frame.duplicated().any()


@pytest.mark.parametrize(("other", "pure"), [(["p", "q"], 6), ((0, 1), 30)])
def test_another_factor_lets_a_pure_ingredient_return(other, pure):
    space = blend_space(more={"other": other})
    frame = space.sample(70, seed=0)
    assert sizes(frame)[:2] == [0, pure]
    assert_sound(space, frame)


def test_added_runs_ignore_an_empty_one_and_repeat_no_pure_one():
    space = blend_space()
    old = pd.DataFrame([run_of(), run_of(a=1.0), run_of(b=0.25, c=0.75)])
    whole = pd.concat([old[1:], space.augment(old, 30, seed=0)], ignore_index=True)
    assert sizes(whole)[:2] == [0, 3]
    assert_sound(space, whole)


@pytest.mark.parametrize(
    ("switch", "test", "on"),
    [(Choice(BOOL, weights=[13, 7]), "", 21), (stats.bernoulli(0.5), "== 1", 30)],
)
def test_stated_weights_win(switch, test, on):
    frame = blend_space("abcdef", switch=switch, test=test, most=3).sample(60, seed=0)
    assert frame[list("abcdef")].count().tolist() == [on] * 6
    assert not frame.duplicated().any()


def test_weights_that_cannot_hold_share_one_warning():
    space = blend_space("abcdef", switch=Choice(BOOL, weights=[1, 4]), most=3)
    with pytest.warns(DesignWarning, match="'use_a' misses its shares.* and 'use_f'") as caught:
        space.sample(60, seed=0)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "when",
    [
        {name: f"material == 'composite' and use_{name}" for name in "abc"},
        {name: f"use_{name}" for name in "abc"}
        | {f"use_{name}": "material == 'composite'" for name in "abc"},
        {
            "a": "use_a and material == 'composite'",
            "b": "material != 'steel' and use_b",
            "c": "not (material in ['steel'] or not use_c)",
        },
    ],
)
@pytest.mark.parametrize("rule", ["a + b + c == 1", "t * a + t * b + t * c > t / 2"])
def test_a_sum_forbids_nothing_outside_its_branch(when, rule):
    factors = MATERIAL | {f"use_{name}": BOOL for name in "abc"} | dict.fromkeys("abc", (0, 1))
    space = Space(factors, when=when, constraint=rule)
    frame, _ = with_warnings(lambda: space.sample(60, seed=0))
    is_empty = frame[list("abc")].isna().all(axis=1)
    assert is_empty.equals(frame.material == "steel")
    assert is_empty.sum() == 30
    for material, broken in (("steel", 0), ("composite", 1)):
        empty = pd.DataFrame([run_of() | {"material": material, "t": 0.5}])
        assert space.check(empty).violations == broken


def test_even_shares_rule_out_no_combination():
    space = Space({"p": BOOL, "q": BOOL, "x": (0, 1)}, constraint="not (p and q)")
    with pytest.warns(DesignWarning, match="'p' misses its shares.* 'q'"):
        frame = space.sample(60, seed=0)
    assert (~frame.p & ~frame.q).sum() >= 6
    assert space.check(frame).problems == []


def test_even_shares_that_can_hold_do():
    factors = {"p": list("abcde"), "q": list("wxyz"), "t": (0, 1)}
    frame = Space(factors, constraint="p != 'a' or q == 'x'").sample(200, seed=0)
    assert (set(frame.p.value_counts()), set(frame.q.value_counts())) == ({40}, {50})


def test_the_command_line(file, tmp_path):
    rows = [f"use_{name},,,yes|no,\n{name},0,100,,use_{name} == 'yes'" for name in "abc"]
    table, runs = file("\n".join(["name,low,high,levels,when", *rows])), tmp_path / "runs.csv"
    options = ["--factors", str(table), "--where", "a + b + c == 100", "--seed", "0"]
    assert main(["sample", *options, "--samples", "40", "--output", str(runs)]) == 0
    assert sizes(pd.read_csv(runs))[:2] == [0, 3]
