"""What went wrong for users of other samplers, each with the right result."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from definitions import LOSSES, assert_exact, distinct_rows
from scipy import integrate, stats

from pydoe_mcd import (
    DesignWarning,
    MarginallyCoupled,
    OALatinHypercube,
    Space,
    check,
    couple,
    mcd,
    oa_lhd,
)


@pytest.mark.parametrize(("levels", "runs"), [([6, 2], 12), ([3, 3], 9)])
def test_every_combination_appears(levels, runs):
    assert distinct_rows(mcd(2, levels, samples=runs, seed=0).categorical) == runs


def test_one_factor_with_many_levels():
    categorical, continuous = mcd(3, [9], samples=18, seed=0)
    for level in range(9):
        assert (continuous[categorical[:, 0] == level] < 0.5).sum(axis=0).tolist() == [1, 1, 1]


def test_a_size_that_cannot_work():
    with pytest.raises(ValueError, match="samples=42 or 49"):
        mcd(2, [7], samples=48, strict=True)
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
    column = Space({"batch": [8, 16, 32], "rate": (0, 1)}).sample(6, seed=0)["batch"]
    assert (column.dtype, set(column)) == (np.int64, {8, 16, 32})


def test_each_level_meets_each_decade():
    frame = Space({"kind": list("abc"), "rate": stats.loguniform(1e-6, 1)}).sample(18, seed=0)
    for kind in "abc":
        assert sorted(np.floor(np.log10(frame.rate[frame.kind == kind]))) == list(range(-6, 0))


def test_a_dropped_run_is_reported():
    categorical, continuous = mcd(3, [3, 3, 3], samples=27, seed=0)
    report = check(categorical[1:], continuous[1:])
    assert not report.exact
    assert "appear from 2 to 3 times" in str(report)


@pytest.mark.parametrize(
    "make", [lambda **o: MarginallyCoupled(2, [2], **o), lambda **o: OALatinHypercube(2, **o)]
)
def test_an_optimising_engine_scrambles(make):
    engine = make(optimization="random-cd", rng=0)
    result = integrate.qmc_quad(
        lambda x: x[0] ** 2, [0, 0], [1, 1], n_points=4, n_estimates=64, qrng=engine
    )
    assert 1e-4 < result.standard_error < 0.01
    assert abs(result.integral - 1 / 3) < 3 * result.standard_error
    centred = make(optimization="random-cd", scramble=False, rng=0).random(8)
    assert np.allclose(centred * 8 % 1, 0.5)


@pytest.mark.parametrize("ordered", [True, False])
def test_a_categoricals_own_order(ordered):
    kind = pd.CategoricalDtype(["low", "unused", "mid", "high"], ordered)
    table = pd.DataFrame({"heat": ["low", "mid", "high"] * 2, "coat": list("bbbaaa")}).astype(
        {"heat": kind}
    )
    levels = [[level, coat] for coat in (1, 0) for level in range(3)]
    assert couple(table, 1, seed=0).categorical.tolist() == levels
    assert couple(table.heat, 1, seed=0).categorical.ravel().tolist() == [0, 1, 2] * 2
    assert np.floor(oa_lhd(table, seed=0) * [3, 2]).tolist() == levels


@pytest.mark.parametrize("distribution", [stats.skellam(3, 2), stats.dlaplace(0.5)])
def test_integers_without_bounds(distribution):
    column = Space({"k": distribution, "x": (0, 1)}).sample(400, "center", seed=0).k
    assert column.dtype == np.int64
    assert sorted(column) == distribution.ppf((np.arange(400) + 0.5) / 400).tolist()


@pytest.mark.parametrize(
    ("name", "nearest"), [("lhsmu", "uniform"), ("lloyd", "maximin"), ("maxprob", "maxpro")]
)
def test_an_unknown_criterion_names_the_nearest(name, nearest):
    with pytest.raises(ValueError, match=f"The nearest is '{nearest}'"):
        mcd(2, [2], 4, name)


@pytest.mark.recent
@pytest.mark.parametrize(
    "call",
    [
        lambda function, array: function(array, 0),
        lambda function, array: function(oa=array, seed=0),
        lambda function, array: function(array, np.random.default_rng(0)),
    ],
)
def test_pydoes_calls_of_oa_lhd(call):
    import pydoe

    array = pydoe.get_orthogonal_array("L9(3^4)")
    ours, theirs = call(oa_lhd, array), call(pydoe.oa_lhd, array)
    assert np.array_equal(np.floor(ours * 3), np.floor(theirs * 3))
    assert np.array_equal(ours, oa_lhd(array, seed=0))
