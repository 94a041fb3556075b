"""Every size works: a seeded sweep, and both sides of each size at which the code changes path.

With SWEEP_REQUESTS=5000 the sweep runs longer. `pytest --durations=10` names its slowest requests.
"""

import os

import numpy as np
import pytest
from sweeping import Request, assert_coupled, assert_latin, assert_sound, level_spread, said

from pydoe_mcd import Choice, Space, couple, mcd

REQUESTS = [Request(seed) for seed in range(int(os.environ.get("SWEEP_REQUESTS", 32)))]


@pytest.mark.parametrize("case", REQUESTS, ids=repr)
def test_a_random_request(case):
    case.front(case)


@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [
        (4, [2, 4], 1159),
        (2, [2, 2, 3, 7], 2000),
        (7, [2, 3, 4], 10_001),
        (6, [2, 3, 3, 3, 3], 10**5),
    ],
)
def test_factorials_with_a_tail(n, levels, runs):
    design, is_inexact = said(lambda: mcd(n, levels, runs, strict=False, seed=0))
    assert is_inexact
    assert_sound(design, n, levels, runs, is_exact=False)


@pytest.mark.parametrize(
    ("n", "levels", "runs"), [(2, [2, 2, 4, 5, 5], 600), (8, [2, 4, 5, 6, 6], 2160)]
)
def test_factorials_with_a_piece(n, levels, runs):
    assert_sound(mcd(n, levels, runs, seed=0), n, levels, runs, is_exact=True)


def test_a_large_space():
    levels = [2, 3, 4, 4]
    factors = {j: range(s) for j, s in enumerate(levels)} | {"x": (0, 1), "y": (0, 1)}
    for criterion in ("auto", None):
        table = Space(factors).sample(20_000, criterion, seed=0).to_numpy()
        assert_sound((table[:, :4].astype(int), table[:, 4:]), 2, levels, 20_000, is_exact=False)


# What changes, then n, levels, a size on each side, and the criterion.
BORDERS = {
    "a factor has more levels than runs": (2, [7, 2], 6, 7, None),
    "the first full factorial fits": (3, [2, 3, 4], 23, 25, None),
    "a subspace design takes a tail": (3, [3, 3, 3], 28, 37, None),
    "arrays are annealed up to 400 runs": (2, [2, 2, 2, 3, 6], 360, 432, None),
    "replicates replace search from 1,024 runs": (3, [2, 3, 4], 1008, 1032, None),
    "a long tail follows factorials": (3, [2, 2, 2, 4], 1021, 1053, None),
    "long rows share permutations": (2, [2], 8190, 8194, None),
    "many blocks need no crossing over": (2, [2, 3], 24_570, 24_583, None),
    "fewer rounds of crossing over": (2, [2, 3, 5], 16_380, 16_410, None),
    "polishing ends at 5,000 runs": (3, [2, 2, 2, 3], 4999, 5001, None),
    "search ends at 8,192 runs, inexact": (2, [5, 6, 7, 8, 4], 8191, 8193, None),
    "search ends at 8,192 runs, exact": (3, [4] * 7, 8128, 8256, None),
    "most runs have a replicate": (3, [5] * 5 + [2], 12_499, 12_501, None),
    "crowding is inspected in part": (10, [2, 3], 26_208, 26_220, None),
    "columns are decorrelated up to 256": (257, [2], 600, 2000, None),
    "bins wider than 16 are not inspected": (2, [17, 2], 5100, 5101, None),
    "level numbers outgrow a byte": (2, [257], 514, 6000, None),
    "combination numbers outgrow a byte": (2, [2] * 8, 6144, 6145, None),
    "dealing starts at 256 runs": (3, [2, 3], 255, 258, None),
    "dealing needs 8 runs per combination": (3, [5, 7], 279, 280, None),
    "short groups take random points": (4, [5, 7], 419, 420, None),
    "grids are dealt from 8 runs per combination": (3, [4] * 3, 256, 1024, None),
    "evening needs 64 runs per combination": (2, [5, 7], 2239, 2240, "uniform"),
    "up to 16 groups keep their ranks": (3, [4, 4], 2001, 2017, "uniform"),
    "more groups give them up": (3, [3, 6], 2001, 2017, "uniform"),
    "pairs of factors stand in for combinations": (3, [7, 6, 4], 10_751, 10_753, "uniform"),
    "a long tail comes from Sobol points": (2, [20, 20, 25], 12_048, 12_049, "uniform"),
    "a wide design": (40, [2], 2400, 2401, "uniform"),
    "exact columns are sketched from 4 replicates": (3, [6, 5, 5, 5, 5], 11_250, 15_000, "uniform"),
    "more combinations than runs": (3, [4] * 7, 16_368, 16_384, "uniform"),
    "only some Sobol points are swapped": (2, [6] * 6, 2**15 - 1, 2**15 + 1, "uniform"),
    "a lone factor with more levels than runs": (2, [10_002], 10_001, 10_003, "uniform"),
    "factors of one level": (2, [1, 3, 1], 3000, 3001, "uniform"),
    "no continuous factor": (0, [2, 3, 4], 12_000, 12_001, "uniform"),
}


@pytest.mark.parametrize("border", BORDERS)
def test_both_sides_of_a_border(border):
    n, levels, *sizes, criterion = BORDERS[border]
    for runs in sizes:
        design, is_inexact = said(lambda: mcd(n, levels, runs, criterion, strict=False, seed=1))  # noqa: B023
        assert_sound(design, n, levels, runs, is_exact=not is_inexact)


@pytest.mark.parametrize("runs", [1999, 2000, 10_000, 10_001])
def test_where_annealing_ends(runs):
    design, _ = said(lambda: mcd(1, [2], runs, "uniform", 1 if runs < 2000 else None, strict=False))
    assert_sound(design, 1, [2], runs, is_exact=runs % 2 == 0)


@pytest.mark.parametrize(("runs", "criterion"), [(1000, None), (1001, None), (12_000, "uniform")])
@pytest.mark.parametrize("others", [[2], [5, 6, 7]])
@pytest.mark.slow
def test_weights_on_both_sides_of_polishing_and_of_dealing(runs, criterion, others):
    factors = {"w": Choice(range(3), weights=[1, 2, 7]), "x": (0, 1), "y": (0, 1)}
    frame = Space(factors | {s: range(s) for s in others}).sample(runs, criterion, seed=0)
    assert_latin(frame[["x", "y"]].to_numpy())
    assert np.abs(np.bincount(frame.w) - runs * np.array([0.1, 0.2, 0.7])).max() < 1
    assert level_spread(frame[others].to_numpy(), others) <= 1


@pytest.mark.parametrize("criterion", [None, "uniform"])
def test_a_shuffled_table_of_factorials_and_a_piece(criterion):
    levels = [2, 2, 4, 5, 5]
    table = mcd(0, levels, 12_200, seed=0).categorical
    design = couple(table, 3, criterion, seed=0)
    assert np.array_equal(design.categorical, table)
    assert_latin(design.continuous)
    assert_coupled(design, levels)
