"""Coupling at a price: no design may tie runs together or line columns up in silence."""

import re
import warnings
from statistics import median

import numpy as np
import pyDOE3
import pytest
from definitions import (
    LOSSES,
    assert_exact,
    cascades,
    count_spread,
    coupling,
    distinct_rows,
    is_latin,
    joint_discrepancy,
    least_distance,
    max_correlation,
    maxpro,
    plain,
)

from pydoe_mcd import DesignWarning, MarginallyCoupled, Space, check, couple, mcd
from pydoe_mcd._cube.optimise.crowding import plain_correlation, plain_distance

# n, levels and runs; then the recorded least distance of SMT, and MaxPro of R's MaxProQQ.
BUDGETS = [
    (5, [2, 3, 4, 5], 20, 0.6614, 5.858),
    (8, [2, 2, 2, 3, 4], 30, 0.8882, 7.35),
    (5, [2] * 5, 40, 0.5117, 6.466),
    (4, [2, 2, 3, 3, 3], 48, 0.3733, 6.19),
    (5, [2, 2, 2, 2, 3, 6, 9], 30, 0.5715, 4.536),
]


def inexact(*arguments, seed=0):
    with pytest.warns(DesignWarning, match="Latin but not exact") as caught:
        design = mcd(*arguments, strict=False, seed=seed)
    assert len(caught) == 1
    return design


@pytest.mark.parametrize(("n", "levels", "runs", "smt", "maxproqq"), BUDGETS)
@pytest.mark.slow
def test_everyday_budgets(n, levels, runs, smt, maxproqq):
    def typical(criterion, figure):
        designs = [inexact(n, levels, runs, criterion, seed=seed) for seed in range(3)]
        for design in designs:
            assert is_latin(design.continuous)
            assert count_spread(design.categorical, levels, 1) <= 1
            assert coupling(design, levels) >= 0.85
        return median(map(figure, designs))

    assert typical("maxpro", lambda design: maxpro(design, levels)) <= maxproqq
    assert typical("maximin", lambda design: least_distance(design[1])) >= 0.9 * smt
    assert typical("correlation", lambda design: max_correlation(design[1])) <= 0.05
    assert typical(None, lambda d: least_distance(d[1])) >= 0.75 * plain(least_distance, n, runs)
    assert typical(None, lambda d: max_correlation(d[1])) <= 1.25 * plain(max_correlation, n, runs)


@pytest.mark.parametrize("criterion", [None, "maxpro", "maximin", "correlation"])
@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [(4, [2, 3, 4], 50), (6, [2, 3], 50), (3, [4, 5], 64), (3, [3, 4, 5], 100)],
)
def test_coupling_stays_whole_where_it_is_cheap(criterion, n, levels, runs):
    assert coupling(inexact(n, levels, runs, criterion), levels) == 1


def test_columns_do_not_line_up():
    assert max_correlation(inexact(5, [2, 3, 4, 5], 20, "maxpro").continuous) < 0.43


def test_many_columns_in_few_runs():
    continuous = inexact(26, [2] * 5, 10, "maxpro").continuous
    assert least_distance(continuous) >= 1.7
    assert check(np.zeros((10, 0)), continuous).latin


@pytest.mark.parametrize(("criterion", "times"), [("maximin", 1.5), ("uniform", 1), (None, 0.75)])
@pytest.mark.slow
def test_runs_are_not_tied(criterion, times):
    continuous = inexact(8, [2, 3, 3, 3, 5], 200, criterion).continuous
    assert least_distance(continuous) > times * plain(least_distance, 8, 200)


@pytest.mark.parametrize("runs", [2500, 20_001])
@pytest.mark.slow
def test_a_large_design_has_no_near_duplicates(runs):
    categorical, continuous = inexact(8, [2] * 13 + [3], runs)
    assert check(categorical, continuous).min_distance * runs > 0.5 * plain_distance(runs, 8)


@pytest.mark.parametrize("criterion", [None, *LOSSES])
def test_an_exact_design_of_near_duplicates_offers_a_way_out(criterion):
    with pytest.warns(DesignWarning, match="near-duplicates.*strict=False") as caught:
        design = mcd(5, [2] * 5, 40, criterion, 200, seed=0)
    assert_exact(design, 5, [2] * 5, 40)
    assert least_distance(design.continuous) < 0.5 * plain(least_distance, 5, 40)
    (warning,) = caught
    for runs in map(int, re.search(r"samples=(\d+) or (\d+)", str(warning.message)).groups()):
        better = mcd(5, [2] * 5, runs, "maximin", 200, seed=0)
        assert least_distance(better.continuous) > plain(least_distance, 5, runs)


def test_every_front_knows_both_meanings_of_strict():
    with pytest.warns(DesignWarning, match="near-duplicates"):
        table = mcd(5, [2] * 5, 40, seed=0).categorical
    factors = {f"c{i}": ["a", "b"] for i in range(5)} | {f"x{i}": (0, 1) for i in range(5)}
    fronts = [
        lambda strict: couple(table, 5, strict=strict, seed=0).continuous,
        lambda strict: MarginallyCoupled(5, [2] * 5, strict=strict, rng=0).random(40),
    ]
    for front in fronts:
        with pytest.warns(DesignWarning, match="near-duplicates"):
            front(True)
        with pytest.warns(DesignWarning, match="not fully coupled"):
            assert least_distance(front(False).astype(float)) > 0.75 * plain(least_distance, 5, 40)
    with pytest.warns(DesignWarning, match="near-duplicates"):
        Space(factors).sample(40, None, strict=True, seed=0)
    loose = Space(factors).sample(40, None, seed=0).to_numpy()[:, 5:]  # which promises no coupling
    assert least_distance(loose.astype(float)) > 0.75 * plain(least_distance, 5, 40)


@pytest.mark.parametrize("criterion", [None, "uniform", "maxpro", "maximin", "discrepancy"])
@pytest.mark.parametrize(("levels", "runs"), [([2] * 4, 24), ([2] * 5, 32), ([3, 1, 3, 3, 3], 36)])
def test_an_array_with_replicates_frees_tied_runs(criterion, levels, runs):
    design = mcd(5, levels, runs, criterion, 300, strict=False, seed=0)
    assert_exact(design, 5, levels, runs)
    assert least_distance(design.continuous) > 0.5 * plain(least_distance, 5, runs)


@pytest.mark.parametrize("criterion", [None, "uniform", "maxpro", "correlation"])
def test_little_effort_does_not_blame_the_array(criterion):
    for seed in range(8):
        assert_exact(mcd(4, [2] * 4, 48, criterion, 1, seed=seed), 4, [2] * 4)


def test_combinations_give_way_only_for_a_better_figure():
    usual = mcd(4, [3, 3, 3], 18, seed=0).categorical
    tied = couple(usual, 4, "maximin", seed=0)
    design = mcd(4, [3, 3, 3], 18, "maximin", seed=0)
    assert distinct_rows(design.categorical) < distinct_rows(usual)
    assert least_distance(design.continuous) > 2 * least_distance(tied.continuous)
    assert distinct_rows(mcd(3, [2] * 3, 16, "maximin", seed=0).categorical) == 8


@pytest.mark.parametrize("criterion", LOSSES)
def test_a_table_that_cannot_be_coupled_is_kept_and_spread(criterion):
    table = pyDOE3.get_orthogonal_array("L18(6^1 3^6)")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)
        design = couple(table, 4, criterion, 300, strict=False, seed=0)
    assert np.array_equal(design.categorical, table - table.min(axis=0))
    assert not cascades(design.continuous, [6, 3])
    assert least_distance(design.continuous) > 0.5 * plain(least_distance, 4, 18)


@pytest.mark.parametrize(("n", "levels", "runs"), [(4, [3, 2, 4], 50), (30, [2] * 6, 40)])
def test_uniform_has_the_lowest_joint_discrepancy(n, levels, runs):
    designs = {name: inexact(n, levels, runs, name, 300) for name in LOSSES}
    figures = {name: joint_discrepancy(design, levels) for name, design in designs.items()}
    assert min(figures, key=figures.get) == "uniform"
    assert check(*designs["maxpro"]).joint_discrepancy == pytest.approx(figures["maxpro"])


@pytest.mark.parametrize(("n", "runs"), [(2, 50), (3, 200), (5, 20), (8, 100), (26, 50), (100, 12)])
def test_the_yardsticks_are_those_of_a_plain_hypercube(n, runs):
    assert plain_distance(runs, n) / runs == pytest.approx(plain(least_distance, n, runs), rel=0.15)
    assert plain_correlation(runs, n) == pytest.approx(plain(max_correlation, n, runs), rel=0.2)
