"""Runs added later."""

import copy
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from definitions import count_spread, distinct_rows, is_latin, joint_discrepancy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import qmc

from pydoe_mcd import Choice, DesignWarning, Integer, MarginallyCoupled, Real, Space, augment, mcd

SPACE = Space(
    {"metal": list("abc"), "coat": [0, 1], "heat": (20, 80), "rate": Real(1, 100, log=True)}
)


def joined(*designs):
    return tuple(np.vstack(parts) for parts in zip(*designs, strict=True))


def most_even(counts, runs):
    counts = list(counts)
    for _ in range(runs):
        counts[counts.index(min(counts))] += 1
    return sorted(counts)


@pytest.mark.parametrize("criterion", [None, "center"])
@pytest.mark.parametrize(("first", "more"), [(12, 12), (18, 36), (6, 60), (42, 42)])
def test_a_multiple_of_a_latin_design_is_latin(criterion, first, more):
    old = mcd(3, [3, 2], first, criterion, seed=0)
    before = copy.deepcopy(old)
    new = augment(old, more, seed=0)
    np.testing.assert_equal(old, before)
    assert (new.categorical.shape, new.continuous.shape) == ((more, 2), (more, 3))
    categorical, continuous = joined(old, new)
    assert is_latin(continuous)
    assert count_spread(categorical, [3, 2], 2) == 0


def test_the_whole_is_nearly_as_good_as_one_made_at_once():
    def figure(*designs):
        return joint_discrepancy(joined(*designs), [3, 2])

    old, *others = (mcd(4, [3, 2], 24, "uniform", seed=seed) for seed in range(8))
    whole = figure(old, augment(old, 24, seed=0))
    assert whole < 0.85 * np.mean([figure(old, other) for other in others])
    assert whole < 1.3 * figure(mcd(4, [3, 2], 48, "uniform", seed=0))


@given(
    st.lists(st.integers(1, 5), max_size=3),
    st.integers(1, 3),
    st.integers(0, 25),
    st.integers(1, 20),
    st.integers(0, 99),
)
def test_old_runs_of_any_quality(levels, n, count, more, seed):
    rng = np.random.default_rng(seed)
    categorical = (rng.random((count, len(levels))) ** 3 * levels).astype(int)
    continuous = rng.beta(0.3, 1, (count, n)).round(1)  # clumped, repeated, and on the bounds
    new = augment((categorical, continuous), more, 3, levels=levels, seed=seed)
    total = count + more
    for old, added, s in zip(categorical.T, new.categorical.T, levels, strict=True):
        counts = np.bincount(old, minlength=s)
        assert sorted(counts + np.bincount(added, minlength=s)) == most_even(counts, more)
    for old, added in zip(continuous.T, new.continuous.T, strict=True):
        cells = set((added * total).astype(int))
        assert len(cells) == more
        assert cells.isdisjoint(np.minimum(old * total, total - 1).astype(int))


def test_categorical_factors_alone():
    old = np.array([[0, 0], [0, 0], [1, 2]]), np.empty((3, 0))
    assert distinct_rows(joined(old, augment(old, 4, seed=0))[0]) == 6
    with pytest.warns(DesignWarning, match="Only 6 different runs"):
        augment(old, 5)


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (np.zeros((2, 2)), {}, "must be a Design"),
        (([[0], [1]], [[20], [80]]), {}, "unit cube"),
        (([[0.5], [1]], [[0], [1]]), {}, "level numbers from 0 to 1"),
        (([[0], [2]], [[0], [1]]), {"levels": [2]}, "got 2 in row 1"),
        (([[0], [1]], [[0], [1]]), {"levels": [2, 2]}, "each of the 1 categorical"),
        ((np.empty((0, 1)), np.empty((0, 1))), {}, "Give levels"),
    ],
)
def test_mistakes(design, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        augment(design, 2, **options)


def test_failed_runs_are_made_up_for():
    pilot = SPACE.sample(24, seed=0).assign(result=1.0)
    kept = pilot.drop(pilot.index[pilot.metal == "a"][:2])
    before = kept.copy()
    new = SPACE.augment(kept, 10, seed=0)
    pd.testing.assert_frame_equal(kept, before)
    assert (list(new), list(new.index)) == (list(SPACE.factors), list(range(24, 34)))
    whole = pd.concat([kept, new])
    assert whole.index.is_unique
    assert whole.metal.dtype == "category"
    assert (sorted(Counter(whole.metal).values()), sorted(Counter(whole.coat).values())) == (
        [10, 11, 11],
        [16, 16],
    )
    assert is_latin(np.column_stack([(whole.heat - 20) / 60, np.log10(whole.rate) / 2]))


def test_three_batches_through_a_file(tmp_path):
    whole = SPACE.sample(20, seed=0)
    for seed in (1, 2):
        whole.to_csv(tmp_path / "runs.csv")
        whole = pd.concat([whole, SPACE.augment(tmp_path / "runs.csv", 20, seed=seed)])
        assert SPACE.check(whole).latin
    assert list(whole.index) == list(range(60))
    assert np.ptp(pd.crosstab(whole.metal, whole.coat).to_numpy()) == 0


def test_no_old_runs():
    first = SPACE.sample(7, seed=0)
    for empty in (first[:0], pd.DataFrame()):
        pd.testing.assert_frame_equal(SPACE.augment(empty, 7, seed=0), first)


def test_every_kind_of_factor_is_evened_out():
    load = Choice(list("lnh"), weights=[1, 6, 3])
    mesh = Choice(list("cmf"), ordered=True)
    factors = {
        "load": load,
        "mesh": mesh,
        "k": Integer(1, 5),
        "big": Integer(1, 3000),
        "z": stats.norm(),
    }
    old = pd.DataFrame(
        {"load": list("lllh"), "mesh": "c", "k": [1, 1, 2, 5], "big": [1, 200, 400, 600], "z": 0}
    )
    whole = pd.concat([old, Space(factors).augment(old, 26, seed=0)])
    assert Counter(whole.load) == {"l": 3, "n": 18, "h": 9}
    assert set(Counter(whole.mesh).values()) == {10}
    assert set(Counter(whole.k).values()) == {6}
    assert sorted((whole.big - 1) // 100) == list(range(30))


@pytest.mark.filterwarnings("ignore:Factor .* misses its shares")  # the last rows may force that
@pytest.mark.parametrize("batch", [1, 5, 12])
def test_no_new_run_repeats_while_another_exists(batch):
    space = Space({"c": list("abc"), "k": Integer(1, 4), "j": Integer(1, 2)})
    whole = space.sample(12 if batch == 12 else 4, seed=0)
    while len(whole) < 24:
        whole = pd.concat([whole, space.augment(whole, batch, 20, seed=len(whole))])
    assert not whole.duplicated().any()
    with pytest.warns(DesignWarning, match="Only 24 different runs exist, so 2 runs of 2"):
        space.augment(whole, 2)


@pytest.mark.parametrize("scramble", [True, False])
@pytest.mark.parametrize("optimization", [None, "maxpro"])
def test_three_batches_of_an_engine_are_one_hypercube(optimization, scramble):
    engine = MarginallyCoupled(
        3, [3, 2], optimization=optimization, scramble=scramble, sequential=True, rng=0
    )
    batches = [engine.random_design(20) for _ in range(3)]
    assert all(is_latin(joined(*batches[:count])[1]) for count in (1, 2, 3))
    assert count_spread(joined(*batches)[0], [3, 2], 2) == 0
    assert np.allclose(batches[1].continuous * 40 % 1, 0.5) != scramble


def test_a_sequential_engine_behaves_as_scipys_do():
    engine, sizes = MarginallyCoupled(2, [3], sequential=True, rng=0), [1, 1, 5, 0, 2, 13]
    draws = [engine.random_design(size) for size in sizes]
    assert engine.num_generated == 22
    assert count_spread(joined(*draws)[0], [3], 1) == 1
    assert qmc.discrepancy(joined(*draws)[1]) < 0.002
    draws[0].continuous[:] = 0  # must not reach the engine's memory
    twin = pickle.loads(pickle.dumps(engine))
    last = engine.random(4)
    assert np.array_equal(twin.random(4), last)
    engine.reset()
    for size in sizes:
        engine.fast_forward(size)
    assert np.array_equal(engine.random(4), last)


@pytest.mark.parametrize(
    "kind",
    [
        *(Integer(1, top) for top in (3, 7, 13, 19, 30, 40, 100, 999)),
        Integer(1, 100, log=True),
        stats.poisson(2),
    ],
)
@pytest.mark.parametrize(("first", "more"), [(7, 7), (10, 10), (12, 24), (25, 25)])
def test_few_values_stay_latin(kind, first, more):
    space = Space({"k": kind, "x": (0, 1)})
    old = space.sample(first, iterations=5, seed=0)
    whole = pd.concat([old, space.augment(old, more, 5, seed=0)])
    assert space.check(whole).latin
    if isinstance(kind, Integer) and not kind.log:
        assert np.ptp(np.bincount(whole.k, minlength=kind.high + 1)[1:]) <= 1


def test_a_float_index_goes_on():
    old = SPACE.sample(6, iterations=5, seed=0).set_axis(np.arange(3.0, 9))
    assert list(SPACE.augment(old, 2, 5).index) == [9, 10]


def test_levels_that_seem_to_count_from_one():
    with pytest.warns(DesignWarning, match="count from 1"):
        augment(([[1], [2], [1], [2]], [[0.1], [0.3], [0.6], [0.9]]), 2)
