"""Mixed levels, free sizes, refusals and the closest designs."""

import json
import re
import tracemalloc
from itertools import permutations
from math import prod
from pathlib import Path

import numpy as np
import pytest
from definitions import (
    assert_exact,
    count_spread,
    coupling,
    distinct_rows,
    is_latin,
    max_correlation,
)
from scipy.stats import qmc

from pydoe_mcd import DesignWarning, mcd, run_sizes

# Levels, runs and continuous factors.
KNOWN = json.loads((Path(__file__).parents[1] / "data" / "known_designs.json").read_text())


@pytest.mark.parametrize(("levels", "runs", "n"), KNOWN)
def test_designs_known_to_exist(levels, runs, n):
    for seed, order in enumerate([levels, levels[::-1]]):
        assert_exact(mcd(n, order, runs, seed=seed), n, order, runs)


@pytest.mark.parametrize(("levels", "runs", "n"), [k for k in KNOWN if k[1] % prod(k[0]) == 0])
def test_a_multiple_of_the_factorial_holds_each_combination_equally_often(levels, runs, n):
    assert count_spread(mcd(n, levels, runs, seed=0).categorical, levels, len(levels)) == 0


@pytest.mark.parametrize(
    ("levels", "runs", "least"), [([3, 3, 3], 18, 15), ([3, 3, 3], 36, 27), ([4, 4, 4], 32, 32)]
)
def test_combinations_are_not_wasted(levels, runs, least):
    assert distinct_rows(mcd(4, levels, runs, seed=0).categorical) >= least


def test_a_large_design_is_exact_and_uncorrelated():
    design = mcd(8, [2, 3, 4], 24_000, seed=0)
    assert_exact(design, 8, [2, 3, 4], 24_000)
    plain = qmc.LatinHypercube(8, seed=0).random(24_000)
    assert max_correlation(design.continuous) < max_correlation(plain)


@pytest.mark.parametrize(
    ("n", "levels", "runs", "cause", "offer"),
    [
        (4, [3, 3, 3], 20, "cannot exist.*multiple of 9", [18, 27]),
        (1, [3] * 4, 9, "cannot exist.*at least 12 runs", [18]),
        (1, [2, 2, 2], 12, "cannot exist.*multiple of 8", [8, 16]),
        (2, [2, 3], 1, "cannot exist", [6]),
        (3, [3, 3], 9, "may exist, but none was found", [18]),
    ],
)
def test_a_refusal_gives_the_cause_and_sizes_that_work(n, levels, runs, cause, offer):
    with pytest.raises(ValueError, match=f"{cause}.*strict=False") as refusal:
        mcd(n, levels, runs, strict=True)
    assert re.search(r"samples=([\d or]+),", str(refusal.value))[1] == " or ".join(map(str, offer))
    for size in offer:
        for seed in range(3):
            assert_exact(mcd(n, levels, size, seed=seed), n, levels, size)


def test_three_two_level_factors_in_12_runs_really_cannot_be_coupled():
    """A bin pairs a row with its complement, so the rows are 6 and their complements."""
    halves = np.array(list(np.ndindex(*[4] * 6)))  # of each pair, the row that starts with 0
    signs = 1 - 2 * np.stack([0 * halves, halves // 2, halves % 2])
    is_orthogonal = [(signs[a] * signs[b]).sum(axis=1) == 0 for a, b in permutations(range(3), 2)]
    assert not np.all(is_orthogonal, axis=0).any()
    assert 12 not in run_sizes(1, [2, 2, 2])


@pytest.mark.parametrize(("n", "levels"), [(4, [3, 3, 3]), (3, [2, 3, 4]), (12, [2, 2]), (2, [6])])
def test_run_sizes_work(n, levels):
    sizes = run_sizes(n, levels)
    assert sizes == sorted(set(sizes))
    assert len(sizes) == 5
    for runs in sizes:
        assert_exact(mcd(n, levels, runs, seed=runs), n, levels, runs)


def test_a_plan_at_its_capacity_works_for_every_seed():
    for seed in range(30):
        assert_exact(mcd(8, [2, 2, 2], 16, seed=seed), 8, [2, 2, 2], 16)


@pytest.mark.parametrize(
    ("levels", "runs", "least_coupling", "pair_spread"),
    [
        ([3, 3, 3], 20, 0.98, 1),
        ([2, 3, 4], 50, 1, 1),
        ([3, 4, 5], 100, 1, 1),
        ([2, 2, 2, 3, 3, 4], 72, 0.98, 0),
        ([3, 4, 5, 7], 100, 0.98, 1),
        ([2, 2, 3, 3, 4, 4, 5, 5], 200, 0.95, 2),
        ([3] * 4, 9, 0.75, 0),
        ([2, 3], 5003, 1, 1),
        ([3] * 6, 82, 1, 1),
        ([3] * 6, 85, 0.985, 1),
        ([5] * 5, 130, 0.985, 1),
    ],
)
def test_the_closest_design(levels, runs, least_coupling, pair_spread):
    with pytest.warns(DesignWarning, match="Latin but not exact") as caught:
        design = mcd(4, levels, runs, strict=False, seed=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert design.continuous.shape == (runs, 4)
    assert is_latin(design.continuous)
    assert count_spread(design.categorical, levels, 1) <= 1
    assert count_spread(design.categorical, levels, 2) <= pair_spread
    assert coupling(design, levels) >= least_coupling


@pytest.mark.parametrize(("levels", "runs"), [([1, 3] + [3] * 7, 12), ([2, 2] + [5] * 5, 26)])
def test_the_warning_quotes_the_least_even_pair(levels, runs):
    with pytest.warns(DesignWarning) as caught:
        array = mcd(3, levels, runs, strict=False, seed=0).categorical
    quoted = re.search(r"columns (\d) and (\d) appear from (\d) to (\d)", str(caught[0].message))
    first, second, rarest, commonest = map(int, quoted.groups())
    named_spread = count_spread(array[:, [first, second]], [levels[first], levels[second]], 2)
    assert commonest - rarest == named_spread == count_spread(array, levels, 2)


def test_more_levels_than_runs_is_said():
    with pytest.warns(DesignWarning, match="more levels than there are runs"):
        design = mcd(2, [10], 4, strict=False, seed=0)
    assert distinct_rows(design.categorical) == 4
    assert np.array_equal(np.floor(design.to_unit()[:, :1] * 10), design.categorical)


def test_millions_of_unused_levels_cost_no_memory():
    mcd(2, [3], 6, "maxpro", 1)  # loads the compiled code
    tracemalloc.start()
    try:
        with pytest.warns(DesignWarning, match="more levels than there are runs"):
            design = mcd(2, [10**8], 4, "maxpro", 5, strict=False, seed=0)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()
    assert distinct_rows(design.categorical) == 4


def test_strict_false_is_exact_and_silent_where_it_can_be():
    assert_exact(mcd(4, [2, 3], 12, strict=False, seed=0), 4, [2, 3], 12)
