"""The verdict on ties, curves and holes within one level of a choice."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import qmc

from pydoe_mcd import Integer, Space, check


def latin(points):
    return (stats.rankdata(points, "ordinal", axis=0) - 0.5) / len(points)


def with_levels(points, labels):
    """Cut a choice from each of the first columns."""
    return (points[:, : len(labels)] * labels).astype(int), points[:, len(labels) :]


def within_levels(report):
    return [sentence for sentence in report.problems if "within level" in sentence]


def tied_in_thirds(runs, columns, seed):
    """The level is the sum, modulo 3, of the thirds in which the last two columns lie."""
    rng = np.random.default_rng(seed)
    thirds = np.tile(list(product(range(3), repeat=2)), (runs // 9, 1))
    points = rng.random((runs, columns))
    points[:, -2:] += thirds
    return thirds.sum(axis=1, keepdims=True) % 3, latin(points)


def test_a_tie_shows_with_nine_runs_per_level():
    for seed in range(20):
        (sentence,) = check(*tied_in_thirds(27, 2, seed)).problems
        assert "within level 2 of factor 0" in sentence
        assert "column 0 against column 1" in sentence


@pytest.mark.parametrize(("runs", "columns"), [(729, 6), (243, 60), (45_000, 3)])
def test_the_most_tied_level_is_named(runs, columns):
    (sentence,) = check(*tied_in_thirds(runs, columns, 0)).problems
    pair = f"column {columns - 2} and column {columns - 1}"
    assert re.search(f"{pair} within level 2 of factor 0 is -0.(8|9)", sentence)


def test_a_tie_in_a_binary_net_is_no_checkerboard():
    points = qmc.Sobol(5, seed=0).random(1024)
    first, second = (4 * points[:, :2]).astype(int).T
    (sentence,) = check((first ^ second)[:, None], points).problems
    assert re.search("column 0 and column 1 within level [03] of factor 0 is -?0.9", sentence)


def test_a_zigzag_in_one_label_is_named():
    levels, points = with_levels(qmc.LatinHypercube(18, seed=0).random(4500), [4])
    on_zigzag = (levels[:, 0] == 1) & (np.random.default_rng(0).random(4500) < 0.6)
    points[on_zigzag, 16] = abs(2 * (4 * points[on_zigzag, 11] % 1) - 1)
    frame = pd.DataFrame(points).add_prefix("x").assign(m=np.array(list("abcd"))[levels[:, 0]])
    space = Space({f"x{j}": (0, 1) for j in range(17)} | {"m": list("abcd")})
    (sentence,) = space.check(frame).problems
    assert "within level 'b' of factor 'm' gather along curves" in sentence
    assert "factor 'x11' against factor 'x16'" in sentence


@pytest.mark.parametrize("sampler", [qmc.LatinHypercube, qmc.Sobol])
@pytest.mark.parametrize(("runs", "radius"), [(1024, 0.22), (32_768, 0.15)])
def test_a_hole_in_one_level_is_named_with_its_place(runs, radius, sampler):
    levels, points = with_levels(sampler(4, seed=0).random(runs), [3])
    is_kept = (levels[:, 0] != 1) | (np.hypot(*(points[:, 1:] - [0.4, 0.6]).T) > radius)
    (sentence,) = within_levels(check(levels[is_kept], points[is_kept]))
    assert "level 1 of factor 0 leave a hole in the plot of column 1 against column 2" in sentence
    x, y, due = map(float, re.search(r"\((.*), (.*)\), where (\d+)", sentence).groups())
    assert (x, y) == pytest.approx((0.4, 0.6), abs=0.06)
    # The disc is made of whole empty cells, so it can be a cell narrower than the hole.
    assert np.sqrt(due / (runs / 3) / np.pi) == pytest.approx(radius, abs=0.03)


def test_a_fault_in_all_runs_is_not_blamed_on_a_level_too():
    levels, points = with_levels(qmc.LatinHypercube(5, seed=0).random(900), [3])
    points[:, 1] = abs(2 * points[:, 0] - 1)
    points[:, 3] = latin(points[:, 2] + points[:, 3])
    report = check(levels, points)
    assert (len(report.problems), within_levels(report)) == (2, [])


@pytest.mark.parametrize("runs", [600, 30_000])
@pytest.mark.parametrize(
    "rule",
    [
        "m != 0 or x < y",
        "m != 0 or (x - 0.5)**2 + (y - 0.5)**2 > 0.09",
        "m != 0 or x < 0.4",
        "x + y < 1",
    ],
)
def test_a_level_is_compared_with_its_own_target(rule, runs):
    space = Space({"m": [0, 1], "x": (0, 1), "y": (0, 1)}, constraint=rule)
    frame = pd.DataFrame(np.random.default_rng(0).random((runs, 3)), columns=list("mxy"))
    frame = frame.assign(m=(2 * frame.m).astype(int)).query(rule)
    assert not [line for line in space.check(frame).problems if re.search("within|plot", line)]
    holed = frame.query("m == 0 or (x - 0.3)**2 + (y - 0.3)**2 > 0.06")
    (sentence,) = within_levels(space.check(holed))
    assert "within level 1 of factor 'm' leave a hole" in sentence


@pytest.mark.parametrize(
    ("runs", "labels", "columns"), [(256, [2, 4], 6), (512, [3], 10), (2048, [2, 4], 8)]
)
def test_the_checkerboards_of_sobol_points_pass_within_levels(runs, labels, columns):
    for seed in range(10):
        points = qmc.Sobol(len(labels) + columns, seed=seed).random(runs)
        assert check(*with_levels(np.roll(points, len(labels), axis=1), labels)).problems == []


def test_random_runs_seldom_show_a_pattern_within_a_level():
    factors = {
        "m": [0, 1, 2],
        "k": Integer(0, 2),
        "n": stats.poisson(0.5),
        "x": (0, 1),
        "w": (0, 1),
    }
    space, rng = Space(factors, when={"w": "m != 0"}), np.random.default_rng(0)
    alarms = []
    for runs in [27, 40, 60, 150] * 10:
        frame = pd.DataFrame(rng.integers(3, size=(runs, 2)), columns=["m", "k"])
        frame = frame.assign(n=rng.poisson(0.5, runs), x=rng.random(runs))
        frame["w"] = np.where(frame.m != 0, rng.random(runs), np.nan)
        alarms += within_levels(space.check(frame))
    assert len(alarms) <= 1, alarms
