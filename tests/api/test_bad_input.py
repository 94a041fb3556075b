"""An error names the argument, the rule and the value."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from definitions import assert_exact
from scipy.stats import qmc

from pydoe_mcd import (
    MarginallyCoupled,
    OALatinHypercube,
    check,
    constructions,
    couple,
    mcd,
    oa_lhd,
    run_sizes,
)

TABLE = [[0], [1], [0], [1]]
COUNTS = [
    ("n", lambda value: mcd(value, [2])),
    ("n", lambda value: oa_lhd(value)),
    ("n", lambda value: couple(TABLE, value)),
    ("n", lambda value: run_sizes(value, [2])),
    ("n", lambda value: MarginallyCoupled(2, [2]).random(value)),
    ("d", lambda value: MarginallyCoupled(value, [2])),
    ("d", lambda value: OALatinHypercube(value)),
    ("levels[1]", lambda value: mcd(2, [2, value])),
    ("levels", lambda value: oa_lhd(2, levels=value)),
    ("samples", lambda value: mcd(2, [2], value)),
    ("samples", lambda value: oa_lhd(2, value)),
    ("iterations", lambda value: mcd(2, [2], 4, "maximin", value)),
    ("strength", lambda value: oa_lhd(2, strength=value)),
    ("count", lambda value: run_sizes(2, [2], value)),
    ("u", lambda value: constructions.simple(3, value, 1)),
]


@pytest.mark.parametrize("value", [-1, 2.5, True, "3", float("nan"), float("inf"), 2j])
@pytest.mark.parametrize(("name", "call"), COUNTS)
def test_bad_counts(name, call, value):
    with pytest.raises((TypeError, ValueError)) as error:
        call(value)
    assert str(error.value).startswith(f"{name} must be a whole number")
    assert repr(value) in str(error.value)


@pytest.mark.parametrize(
    "table",
    [
        [],
        [0, 1],
        [[0, 1], [1]],
        np.empty((0, 2)),
        np.zeros((2, 2, 2)),
        [[0.0], [np.nan]],
        np.array([[0.0], [np.nan]]),
        [["a"], [None]],
        [["a"], [1]],
        pd.DataFrame({"a": pd.array([1, None], "Int64")}),
        np.ma.masked_equal([[0], [1]], 1),
    ],
)
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("array", oa_lhd),
        ("categorical", lambda table: couple(table, 1)),
        ("categorical", lambda table: check(table, [[0.1], [0.6]])),
    ],
)
def test_bad_tables(name, call, table):
    with pytest.raises((TypeError, ValueError), match=f"{name} must .*got"):
        call(table)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mcd(2, 3), r"levels must be a list .* got 3"),
        (lambda: mcd(2, {2, 3}), "levels must be a list"),
        (lambda: mcd(2, [0]), r"levels\[0\] .* at least 1, got 0"),
        (lambda: mcd(2, [2], 0), "samples .* at least 1, got 0"),
        (lambda: mcd(2, [2], criterion="best"), "criterion .*'maxpro'.* got 'best'"),
        (lambda: mcd(2, [2], strict="no"), "strict must be True, False or None"),
        (lambda: mcd(2, [2], seed=-1), "seed must .* got -1"),
        (lambda: MarginallyCoupled(2), "levels must be a list"),
        (lambda: MarginallyCoupled(2, [2], optimization="lloyd"), "optimization .* got 'lloyd'"),
        (lambda: oa_lhd(2, levels=6), "prime power, such as 5 or 7, got 6"),
        (lambda: oa_lhd(2, strength=4), "strength must be 2 or 3"),
        (lambda: oa_lhd(TABLE, samples=4), "An array fixes samples"),
        (lambda: oa_lhd(), "either n"),
        (lambda: check(TABLE, [[0.5]]), "same number of rows, got 4 and 1"),
        (lambda: check([[0]], [[np.nan]]), "continuous must hold finite numbers, got nan"),
        (lambda: check([[0]], [["a"]]), "continuous must hold real numbers"),
        (lambda: constructions.simple(6, 2, 1), "s must be a prime power"),
        (lambda: constructions.simple(3, 2, 3), "u1 must be at most u = 2"),
        (lambda: constructions.simple(3, 2, 1, item=3), "item must be 1 or 2"),
    ],
)
def test_other_mistakes(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: mcd(2, [2], 10**12),
        lambda: mcd(2, [2], 10**5000, strict=False),
        lambda: mcd(2, [10**9]),
        lambda: mcd(2, [10**5, 10**5 + 1]),
        lambda: mcd(10**9, [2]),
        lambda: mcd(1, range(2, 5000)),
        lambda: mcd(2, [2], 20_000, "maximin"),
        lambda: mcd(2, [2], 8, "maximin", 10**15),
        lambda: oa_lhd(2, 10**12),
        lambda: oa_lhd(3, levels=65537),
        lambda: couple(TABLE, 10**9),
        lambda: run_sizes(2, [2], 10**9),
        lambda: MarginallyCoupled(2, [2]).random(10**12),
        lambda: constructions.simple(2, 10**9, 1),
        lambda: constructions.subspace(3, 16, 1, 1),
    ],
)
def test_past_a_limit_nothing_large_is_allocated(call):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limit of 2|limited to"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("levels", [(3, 2), np.array([3, 2], np.uint8), pd.Series([3, 2])])
def test_numpy_input_is_ordinary(levels):
    design = mcd(np.int8(100), levels, np.int16(600), seed=np.int64(0))
    assert_exact(design, 100, [3, 2], 600)
    assert list(levels) == [3, 2]


@pytest.mark.parametrize(
    "make", [lambda: mcd(2, [3], 9), lambda: mcd(2, [2, 2], 8), lambda: oa_lhd(2)]
)
@pytest.mark.parametrize(
    "use", [np.asarray, np.array, np.mean, qmc.discrepancy, lambda d: qmc.scale(d, [0, 0], [2, 5])]
)
def test_a_design_in_place_of_an_array_names_its_arrays(make, use):
    with pytest.raises(ValueError, match=r"\.continuous .*\.to_unit\(\)"):
        use(make())


@pytest.mark.parametrize("levels", [[2], [2, 2]])
def test_a_design_still_serves_as_a_pair_of_arrays(levels):
    design = mcd(2, levels, 8, seed=0)
    categorical, continuous = design
    both = np.hstack([categorical, continuous])
    assert np.array_equal(np.hstack(design), both)
    assert np.array_equal(np.column_stack(design), both)
    assert np.array_equal(np.concatenate(design, axis=1), both)
    assert np.array_equal([np.append(*run) for run in zip(*design, strict=True)], both)
    np.testing.assert_equal(pickle.loads(pickle.dumps(design)), design)
