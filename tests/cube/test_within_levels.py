"""Within each level, a design is about as sound as a plain hypercube, or better."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
import views
from definitions import assert_exact, fills_grid
from scipy.stats import qmc, rankdata
from sweeping import assert_sound, said

from pydoe_mcd import DesignWarning, MarginallyCoupled, Space, check, couple, mcd, run_sizes

pytestmark = pytest.mark.filterwarnings("ignore:The balance properties")


def any_size(n, levels, runs, criterion=None, seed=0):
    return said(lambda: mcd(n, levels, runs, criterion, seed=seed))[0]


def over_plain(view, make, seeds):
    """Return a view's mean over seeds, as a multiple of a plain hypercube's on the same levels."""
    designs = [make(seed) for seed in range(seeds)]
    runs, n = designs[0][1].shape
    plain = [qmc.LatinHypercube(n, seed=seed).random(runs) for seed in range(seeds)]
    theirs = [view(design[0], points) for design, points in zip(designs, plain, strict=True)]
    return np.mean([view(*design) for design in designs]) / np.mean(theirs)


def level_correlation(array, points):
    return views.in_worst_level(views.largest_correlation, array, points)


def level_roughness(array, points):
    return views.in_worst_level(views.roughness, array, points)


def roughness(_, points):
    return views.roughness(points)


@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [(2, [3], 27), (6, [3] * 3, 729), (8, [2] * 3, 4096), (8, [2] * 4, 1024), (4, [4, 4], 256)],
)
def test_each_level_fills_the_grid(n, levels, runs):
    engine = MarginallyCoupled(n, levels, rng=0)
    for array, points in (mcd(n, levels, runs, seed=0), engine.random_design(runs)):
        assert_sound((array, points), n, levels, runs, is_exact=True)
        assert fills_grid(points, levels[0], 3 if levels[0] == 2 else 2)
        assert all(fills_grid(points[chosen], levels[0], 2) for chosen in views.levels_of(array))
        assert not [line for line in check(array, points).problems if "evel" in line]


DEFAULTS = {
    "grids, drawn": (6, [3, 3], 81),
    "grids, dealt": (6, [3] * 3, 729),
    "grids, in more columns than a group can split": (12, [2] * 3, 4096),
    "grids, with four runs per combination": (6, [4] * 3, 256),
    "no grids fit the levels": (8, [3], 27),
    "the same, dealt": (18, [17], 289),
    "a few runs more than the subspace engine's": (6, [3] * 3, 250),
    "five runs per combination": (6, [5, 4, 3], 300),
    "too few runs per group for Sobol points": (12, [2, 3, 4], 480),
    "long blocks of few kinds": (3, [3, 5, 4, 3], 3113),
    "one piece": (3, [2, 3], 1000),
    "many pieces": (17, [4], 4500),
}


@pytest.mark.parametrize("kind", DEFAULTS)
def test_the_default_is_sound_in_each_level(kind):
    @cache
    def make(seed):
        return any_size(*DEFAULTS[kind], seed=seed)

    seeds = 2 if DEFAULTS[kind][2] > 2000 else 10
    assert over_plain(level_correlation, make, 3 * seeds) <= 1.15
    assert over_plain(level_roughness, make, seeds) <= 1.5
    assert over_plain(roughness, make, seeds) <= 1.5


@pytest.mark.parametrize(
    "shape", [(17, [4], 4500), (5, [2, 3], 4096), (8, [2, 3, 4], 4801), (6, [3] * 3, 2187)]
)
def test_uniform_is_better_in_each_level(shape):
    @cache
    def make(seed):
        return any_size(*shape, "uniform", seed)

    assert over_plain(level_correlation, make, 2) <= 0.5
    assert over_plain(level_roughness, make, 2) <= 1
    assert over_plain(roughness, make, 2) <= 1


def test_a_wide_space_shows_no_zigzag_in_a_label():
    space = Space({f"x{j}": (0, 1) for j in range(17)} | {"c": list("abcd")})
    runs = space.sample(4500, seed=9)
    design = runs.c.cat.codes.to_numpy()[:, None], runs.filter(like="x").to_numpy()
    assert over_plain(level_roughness, lambda _: design, 2) <= 1
    assert space.check(runs).problems == []


@pytest.mark.parametrize(("criterion", "limit"), [(None, 1.5), ("uniform", 1)])
def test_a_branch_is_as_smooth(criterion, limit):
    when = {"x1": "x0 > 0.67", "x2": "x0 > 0.67", "x4": "x3 > 0.6"}
    space = Space({"c": list("abc")} | {f"x{j}": (0, 1) for j in range(10)}, when=when)
    runs = space.sample(3000, criterion, seed=0).filter(like="x")
    for name in when:
        inside = runs[runs[name].notna()].dropna(axis=1).to_numpy()
        places = (rankdata(inside, axis=0) - 0.5) / len(inside)
        assert over_plain(roughness, lambda _, places=places: (None, places), 3) <= limit


@pytest.mark.parametrize(("criterion", "limit"), [(None, 1.15), ("uniform", 0.5)])
@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 2, 5)])
def test_a_users_table_is_dealt_too(criterion, limit, weights):
    rows = [(a, b) for a, weight in enumerate(weights) for b in range(2) for _ in range(weight)]
    table = np.random.default_rng(0).permutation(np.tile(rows, (2400 // len(rows), 1)))

    def make(seed):
        design, is_inexact = said(lambda: couple(table, 4, criterion, seed=seed))
        assert np.array_equal(design.categorical, table)
        assert is_inexact == (len(set(weights)) > 1)
        return design

    assert over_plain(level_correlation, make, 3) <= limit


def test_keep_grid_keeps_the_overall_grids_and_warns_of_a_tie():
    n, levels, runs = 27, [3], 81
    with pytest.warns(DesignWarning, match="correlate at .* Leave out keep_grid=True"):
        kept = [mcd(n, levels, runs, keep_grid=True, seed=seed) for seed in range(3)]
    assert all(fills_grid(design.continuous, 3, 2) for design in kept)
    default = mcd(n, levels, runs, seed=0)
    assert_exact(default, n, levels, runs)
    assert level_correlation(*default) < min(level_correlation(*design) for design in kept)


def response(array, points):
    """Its mean is 1, and it has products of even and of odd terms."""
    centred = points - 0.5
    squares = 12 * centred**2
    linked = (array[:, 0] - 0.5) * centred[:, 0]
    return squares[:, 0] * squares[:, 1] + 12 * centred[:, 1] * centred[:, 2] + linked


@pytest.mark.parametrize("shape", [(3, [2, 2], 256), (3, [2, 3], 300), (8, [2, 2], 32)])
def test_averages_over_seeds_are_unbiased_with_no_criterion(shape):
    errors = [response(*mcd(*shape, seed=seed)).mean() - 1 for seed in range(196)]
    assert abs(np.mean(errors)) < 3.5 * np.std(errors) / 14


@pytest.mark.slow
def test_averages_over_seeds_are_unbiased_with_scramble():
    space = Space({"a": [0, 1], "b": [0, 1, 2]} | {f"x{j}": (0, 1) for j in range(3)})
    frames = (space.sample(2004, scramble=True, seed=seed).to_numpy(float) for seed in range(36))
    errors = [response(frame[:, :2], frame[:, 2:]).mean() - 1 for frame in frames]
    assert abs(np.mean(errors)) < 3.5 * np.std(errors) / 6


@pytest.mark.parametrize(("runs", "limit"), [(500, 0.8), (3000, 0.6), (20_000, 0.6)])
def test_level_means_of_the_default_beat_sobol_points(runs, limit):
    def error(array, points):
        values = np.exp(points).sum(axis=1) + points[:, 0] * points[:, 1] - 4 * (np.e - 1) - 0.25
        return np.linalg.norm([values[chosen].mean() for chosen in views.levels_of(array)])

    ours = [error(*any_size(4, [2, 5], runs, seed=seed)) for seed in range(8)]
    sobol = (qmc.Sobol(6, seed=seed).random(runs) for seed in range(8))
    theirs = [error((unit[:, :2] * [2, 5]).astype(int), unit[:, 2:]) for unit in sobol]
    assert np.mean(ours) < limit * np.mean(theirs)


def test_no_two_dealt_columns_cascade():
    for seed in range(20):
        assert_sound(mcd(3, [2], 256 + 2 * seed, seed=seed), 3, [2], 256 + 2 * seed, is_exact=True)


class TestAnySize:
    def test_an_engine_serves_any_size_and_names_the_exact_ones(self):
        engine = MarginallyCoupled(4, [2, 3], rng=0)
        with pytest.warns(DesignWarning, match="not exact.* use n=48 or 54"):
            points = engine.random(50)
        assert_sound((engine.categorical, points), 4, [2, 3], 50, is_exact=False)

    @pytest.mark.parametrize("criterion", [None, "uniform"])
    @pytest.mark.parametrize("runs", [50, 2401])
    def test_elsewhere_the_default_is_the_design_of_not_strict(self, runs, criterion):
        with pytest.warns(DesignWarning, match=r"For an exact design, use samples=\d+ or \d+"):
            default = mcd(3, [2, 3], runs, criterion, seed=0)
        loose, _ = said(lambda: mcd(3, [2, 3], runs, criterion, strict=False, seed=0))
        assert all(map(np.array_equal, default, loose))

    @pytest.mark.parametrize(("n", "levels"), [(5, [2] * 5), (4, [3] * 3), (3, [2, 3, 4])])
    @pytest.mark.filterwarnings("ignore:.*near-duplicates")
    def test_at_an_exact_size_it_is_the_design_of_strict(self, n, levels):
        for runs in run_sizes(n, levels, 4):
            default, strict = (mcd(n, levels, runs, strict=s, seed=0) for s in (None, True))
            assert all(map(np.array_equal, default, strict))


@pytest.mark.parametrize("criterion", [None, "uniform"])
@pytest.mark.parametrize(
    ("levels", "runs"), [([5, 8], 12), ([4, 4], 7), ([4, 4], 8), ([3, 4, 5], 10), ([5] * 4, 17)]
)
def test_barely_enough_runs_keep_the_effects_apart(levels, runs, criterion):
    array = any_size(2, levels, runs, criterion).categorical
    model = np.hstack([np.eye(s)[column] for s, column in zip(levels, array.T, strict=True)])
    assert np.linalg.matrix_rank(model) == 1 + sum(levels) - len(levels)
    for first, second in combinations(array.T, 2):
        assert len(set(zip(first, second, strict=True))) == runs


@pytest.mark.parametrize(("n", "levels", "runs"), [(16, [3] * 6, 3**10), (3, [9, 8, 6, 6], 41_472)])
def test_each_of_many_combinations_is_evenly_spaced(n, levels, runs):
    array, points = mcd(n, levels, runs, seed=0)
    copies = runs // np.prod(levels)
    combination = np.ravel_multi_index(array.T, levels)
    for column in points.T:
        by_combination = column[np.lexsort([column, combination])].reshape(-1, copies)
        assert ((by_combination * copies).astype(int) == np.arange(copies)).all()
