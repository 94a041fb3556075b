"""What went wrong for users of other samplers, each with the right result."""

import tracemalloc

import numpy as np
import pytest
from definitions import LOSSES, assert_exact, distinct_rows
from scipy import stats

from pydoe_mcd import DesignWarning, MarginallyCoupled, check, mcd, mcd_frame, oa_lhd


@pytest.mark.parametrize(("levels", "runs"), [([6, 2], 12), ([3, 3], 9)])
def test_every_combination_appears(levels, runs):
    assert distinct_rows(mcd(2, levels, samples=runs, seed=0).categorical) == runs


def test_one_factor_with_many_levels():
    categorical, continuous = mcd(3, [9], samples=18, seed=0)
    for level in range(9):
        assert (continuous[categorical[:, 0] == level] < 0.5).sum(axis=0).tolist() == [1, 1, 1]


def test_a_size_that_cannot_work():
    with pytest.raises(ValueError, match="samples=42 or 49"):
        mcd(2, [7], samples=48)
    with pytest.warns(DesignWarning):
        design = mcd(2, [7], samples=48, strict=False, seed=0)
    assert sorted(np.bincount(design.categorical[:, 0])) == [6] + [7] * 6


def test_a_seed_outranks_the_global_state():
    designs = []
    for state in (1, 2):
        np.random.seed(state)
        designs.append(mcd(3, [2, 3], samples=12, seed=3).to_unit())
    assert np.array_equal(*designs)


def test_draws_differ_and_repeat_after_a_reset():
    engine = MarginallyCoupled(3, [3, 3, 3])
    draws = [engine.random(27), engine.random(27)]
    assert not np.array_equal(*draws)
    assert np.array_equal(draws, [engine.reset().random(27), engine.random(27)])


def test_every_value_has_its_own_offset():
    offsets = oa_lhd(3, samples=529, seed=0).continuous.ravel() * 529 % 1
    assert len(set(offsets.round(10))) == 3 * 529
    assert stats.kstest(offsets, "uniform").pvalue > 0.001


@pytest.mark.parametrize("criterion", LOSSES)
@pytest.mark.parametrize(
    ("n", "levels", "runs"), [(3, [1], 1), (3, [2], 2), (1, [3], 9), (2, [], 3)]
)
def test_tiny_input(criterion, n, levels, runs):
    assert_exact(mcd(n, levels, runs, criterion, seed=0), n, levels, runs)


@pytest.mark.parametrize("levels", [[2, 5], [2, 2], []])
def test_a_million_runs_need_no_table_of_pairs(levels):
    tracemalloc.start()
    try:
        design = mcd(5, levels, samples=10**6, seed=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * sum(array.nbytes for array in design)
    assert check(*design).exact


def test_numeric_labels_stay_numbers():
    column = mcd_frame({"batch": [8, 16, 32], "rate": (0, 1)}, seed=0)["batch"]
    assert (column.dtype, set(column)) == (np.int64, {8, 16, 32})


def test_each_level_meets_each_decade():
    frame = mcd_frame({"kind": list("abc"), "rate": stats.loguniform(1e-6, 1)}, 18, seed=0)
    for kind in "abc":
        assert sorted(np.floor(np.log10(frame.rate[frame.kind == kind]))) == list(range(-6, 0))


def test_a_dropped_run_is_reported():
    categorical, continuous = mcd(3, [3, 3, 3], samples=27, seed=0)
    report = check(categorical[1:], continuous[1:])
    assert not report.exact
    assert "appear from 2 to 3 times" in str(report)
