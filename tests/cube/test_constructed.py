"""`uniform` past the annealer: what it does for a study, beside Sobol points."""

from itertools import product

import numpy as np
import pytest
from definitions import fills_grid, joint_discrepancy, least_distance, plain
from scipy.spatial import KDTree
from scipy.stats import qmc
from sweeping import assert_latin, assert_sound, pair_spread, said

from pydoe_mcd import Choice, DesignWarning, Integer, Space, couple, mcd, oa_lhd

pytestmark = pytest.mark.filterwarnings("ignore:The balance properties")


def effects(levels):
    return [1 + 0.3 * np.sin(j + 2.0 * np.arange(s)) for j, s in enumerate(levels)]


def slopes(continuous):
    """A product with a mean of 1, in which the columns interact."""
    return np.prod(1 + 0.5 * (np.exp(continuous) - np.e + 1), axis=1)


def error(design, levels):
    """Of the level means of a product, whose true values are products of means."""
    array, terms = design[0], effects(levels)
    response = slopes(design[1]) * np.prod([e[z] for e, z in zip(terms, array.T, strict=True)], 0)
    whole = np.prod([e.mean() for e in terms])
    misses = [
        np.bincount(z, response) / np.bincount(z) - whole * e / e.mean()
        for e, z in zip(terms, array.T, strict=True)
    ]
    return np.sqrt(np.mean(np.concatenate(misses) ** 2))


def sobol(n, levels, runs, seed):
    points = qmc.Sobol(len(levels) + n, seed=seed).random(runs)
    return (points[:, : len(levels)] * levels).astype(int), points[:, len(levels) :]


def ours(n, levels, runs, seed):
    return said(lambda: mcd(n, levels, runs, "uniform", strict=False, seed=seed))[0]


@pytest.mark.parametrize(
    ("n", "levels", "runs", "share"),
    [
        (4, [2, 3, 4], 3000, 0.3),
        (5, [3, 3, 3], 20_000, 0.4),
        (3, [2, 2, 3, 3, 4], 50_000, 0.5),
        (4, [2, 2, 2], 2**14, 1),
        (4, [5, 6, 7, 8, 9], 12_000, 1),
        (3, [4] * 8, 20_000, 1.25),
    ],
)
def test_level_means_beside_sobol_points(n, levels, runs, share):
    errors = [error(ours(n, levels, runs, seed), levels) for seed in range(4 if share >= 1 else 2)]
    peer = [error(sobol(n, levels, runs, seed), levels) for seed in range(12)]
    assert np.mean(errors) < share * np.mean(peer)


def test_the_discrepancy_is_below_that_of_sobol_points():
    request = 4, [2, 3], 2004
    discrepancy, peer = (joint_discrepancy(make(*request, 0), [2, 3]) for make in (ours, sobol))
    assert discrepancy < 0.8 * peer


@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [(7, [2, 3, 4], 21_600), (3, [2, 2, 4, 5, 5], 12_200), (4, [3] * 3, 3**9), (9, [5], 10_005)],
)
def test_an_exact_size_gives_an_exact_design(n, levels, runs):
    design = mcd(n, levels, runs, "uniform", strict=False, seed=0)
    assert_sound(design, n, levels, runs, is_exact=True)
    assert np.allclose(design.continuous * runs % 1, 0.5)


def test_with_more_combinations_than_runs_only_strict_is_exact():
    with pytest.warns(DesignWarning, match="not exact"):
        design = mcd(3, [3] * 10, 3**9, "uniform", strict=False, seed=0)
    assert pair_spread(design.categorical, [3] * 10) <= 2
    assert_sound(mcd(3, [3] * 10, 3**9, "uniform", seed=0), 3, [3] * 10, 3**9, is_exact=True)


def test_a_seed_decides_the_design():
    first, again, other = (ours(3, [2, 3], 12_001, seed).continuous for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(np.unique(first, axis=0), np.unique(other, axis=0))


def mean_error(make):
    return np.mean([abs(slopes(make(seed)).mean() - 1) for seed in range(3)])


@pytest.mark.parametrize(
    "make",
    [
        lambda criterion, seed: mcd(3, [], 12_000, criterion, seed=seed)[1],
        lambda criterion, seed: oa_lhd(3, 12_000, criterion, levels=2, seed=seed)[1],
        lambda criterion, seed: couple([[0], [1], [2]] * 4000, 3, criterion, seed=seed)[1],
    ],
    ids=["no levels", "oa_lhd", "couple"],
)
def test_every_front_gains(make):
    plain = mean_error(lambda seed: qmc.LatinHypercube(3, seed=seed).random(12_000))
    gained, centred = (mean_error(lambda seed, c=c: make(c, seed)) for c in ("uniform", "center"))
    assert gained < min(0.02 * plain, centred)


@pytest.mark.parametrize("n", [3, 9])
def test_a_grid_is_kept(n):
    design = mcd(n, [2, 2], 2**14, "uniform", keep_grid=True, seed=0)
    assert_sound(design, n, [2, 2], 2**14, is_exact=True)
    assert fills_grid(design.continuous, 2, 2)


def test_a_table_with_no_replicates():
    table = np.random.default_rng(0).integers(5, size=(10_500, 8))
    with pytest.warns(DesignWarning, match="not exact"):
        continuous = couple(table, 2, "uniform", strict=False, seed=0).continuous
    assert_latin(continuous)
    means = [continuous[column == level].mean(axis=0) for column in table.T for level in range(5)]
    assert np.abs(np.array(means) - 0.5).max() < 1e-3  # random columns miss by 1e-2


def test_weights_and_few_values_are_kept():
    factors = {"w": Choice(list("abc"), weights=[1, 2, 7]), "x": (0, 1)}
    frame = Space(factors | {"k": Integer(1, 5)}).sample(30_000, seed=0)
    assert frame.w.value_counts(sort=False).tolist() == [3000, 6000, 21_000]
    for _, at_level in frame.groupby("w", observed=True):
        assert np.ptp(np.bincount(at_level.k)[1:]) <= 2
        assert abs(at_level.x.mean() - 0.5) < 2e-5


@pytest.mark.parametrize(("levels", "runs"), [([10, 3, 4, 10], 6001), ([4] * 7, 8256)])
def test_a_large_design_with_no_criterion_has_no_near_duplicates(levels, runs):
    design, _ = said(lambda: mcd(6, levels, runs, strict=False, seed=0))
    some = design.continuous[np.argsort(design.continuous[:, 0])[:2000]]
    assert least_distance(some) > 0.2 * plain(least_distance, 6, 300) * (300 / runs) ** (1 / 3)


@pytest.mark.parametrize("strict", [True, False])
def test_a_table_with_too_few_replicates_to_even(strict):
    table = mcd(0, [5] * 5, 12_500, seed=0).categorical
    assert_sound(
        couple(table, 3, "uniform", strict=strict, seed=0), 3, [5] * 5, 12_500, is_exact=True
    )


def test_a_large_factorial_whose_runs_are_tied():
    """Each run can share a bin only with its opposite, but for the few that are repeated."""
    table = np.array(list(product([0, 1], repeat=13)))
    table = np.vstack([table, table[:8], table[-8:]])
    with pytest.warns(DesignWarning, match="near-duplicates"):
        couple(table, 4, seed=0)
    with pytest.warns(DesignWarning, match="not fully coupled"):
        loose = couple(table, 4, strict=False, seed=0).continuous
    assert KDTree(loose).query(loose, 2)[0][:, 1].min() > 10 / len(table)
