"""Any first part of a design is a good design."""

import warnings

import numpy as np
import pandas as pd
import pytest
from definitions import joint_discrepancy
from scipy.stats import qmc

from pydoe_mcd import Choice, DesignWarning, Space, mcd
from pydoe_mcd._cube.optimise.row_order import order_by_moments

LEVELS = [2, 3, 4]
FACTORS = {f"c{s}": range(s) for s in LEVELS} | dict.fromkeys("xyz", (0, 1))


def furthest_from_shares(column, shares):
    counts = np.cumsum(np.eye(len(shares))[np.asarray(column)], axis=0)
    return np.abs(counts - np.outer(np.arange(1, len(column) + 1), shares)).max()


@pytest.mark.parametrize(
    ("runs", "criterion"),
    [(31, "auto"), (200, None), (201, None), (20_001, "auto"), (11_000, None)],
)
@pytest.mark.parametrize("constraint", [None, "x < y or c3 == 0"])
def test_level_counts_keep_to_their_shares(runs, criterion, constraint):
    factors = FACTORS | {"w": Choice(range(3), weights=[1, 6, 3])}
    frame = Space(factors, constraint=constraint).sample(runs, criterion, seed=0)
    shares = {f"c{s}": np.full(s, 1 / s) for s in LEVELS} | {"w": [0.1, 0.6, 0.3]}
    assert max(furthest_from_shares(frame[name], due) for name, due in shares.items()) <= 2


def test_added_runs_go_on_from_the_old_ones():
    space = Space(FACTORS)
    old = space.sample(24, seed=0)
    whole = pd.concat([old, space.augment(old, 36, seed=0)])
    assert max(furthest_from_shares(whole[f"c{s}"], np.full(s, 1 / s)) for s in LEVELS) <= 2


@pytest.mark.parametrize(("runs", "criterion"), [(48, "uniform"), (48, None), (4800, "uniform")])
def test_the_rows_are_those_of_the_unordered_design(runs, criterion):
    ordered = Space(FACTORS).sample(runs, criterion, seed=0).to_numpy()
    plain = np.hstack(mcd(3, LEVELS, runs, criterion, strict=False, seed=0))
    assert sorted(ordered.tolist()) == sorted(plain.tolist())


@pytest.mark.parametrize("part", [15, 30, 45])
def test_a_first_part_beats_a_hypercube_and_a_random_part(part):
    def figure(table):
        return joint_discrepancy((table[:, :3].astype(int), table[:, 3:]), LEVELS)

    table, rng = Space(FACTORS).sample(60, seed=0).to_numpy(), np.random.default_rng(0)
    plain = [qmc.LatinHypercube(6, seed=s).random(part) * [*LEVELS, 1, 1, 1] for s in range(20)]
    assert figure(table[:part]) < 0.8 * np.mean(list(map(figure, plain)))
    assert figure(table[:part]) < min(figure(rng.permutation(table)[:part]) for _ in range(20))


def test_the_first_half_of_a_large_design_has_central_level_means():
    half = Space(FACTORS).sample(20_000, seed=0)[:10_000]
    means = pd.concat([half.groupby(f"c{s}")[list("xyz")].mean() for s in LEVELS])
    assert np.abs(means - 0.5).to_numpy().max() < 1e-3  # a random half misses by 1e-2


@pytest.mark.filterwarnings("ignore::pydoe_mcd.DesignWarning")
@pytest.mark.parametrize("seed", range(3))
def test_counts_keep_close_where_repeats_were_traded(seed):
    factors = {"a": list("abcdefgh"), "b": Choice(list("pqr"), weights=[2, 3, 1])}
    first_half = "a in ['a', 'b', 'c', 'd']"
    space = Space(factors, constraint=f"b != 'p' or {first_half}", when={"b": first_half})
    levels = space.sample(30_000, seed=seed).a.cat.codes.to_numpy()
    counts = np.eye(8)[levels].cumsum(axis=0)
    assert np.abs(counts - np.outer(np.arange(1, 30_001) / 30_000, counts[-1])).max() <= 2


@pytest.mark.parametrize("seed", range(3))
def test_lagging_levels_of_branches_do_not_push_their_trunk_off(seed):
    space = Space(
        {"a": Choice(["y", "n"], weights=[6, 5]), "b": ["y", "n"], "c": ["y", "n"]},
        constraint="c == 'n' or b == 'y'",
        when={"b": "a == 'y'", "c": "b == 'y'"},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # of repeats, as only four runs differ
        counts = np.cumsum(space.sample(10001, seed=seed).a == "y").to_numpy()
    assert np.abs(counts - np.arange(1, 10002) / 10001 * counts[-1]).max() <= 2


def test_a_lagging_level_is_served_in_time_beside_uneven_ones():
    runs, rng = 10_000, np.random.default_rng(0)
    shares = [[1] * 4, [38, 62], [1] * 8, [5, 3], [2, 98]]
    firsts = np.cumsum([0, *map(len, shares)])
    columns = [
        first + np.repeat(np.arange(len(weights)), np.multiply(weights, runs) // sum(weights))
        for first, weights in zip(firsts, shares, strict=False)
    ]
    for _ in range(25):
        levels = rng.permuted(columns, axis=1).T.astype(np.uint32, order="C")
        ordered = levels[order_by_moments(rng.random((runs, 6), np.float32), levels)]
        counts = np.eye(firsts[-1])[ordered].sum(axis=1).cumsum(axis=0)
        assert np.abs(counts - np.outer(np.arange(1, runs + 1) / runs, counts[-1])).max() < 1.9
