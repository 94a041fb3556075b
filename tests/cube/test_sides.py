"""Large designs are sound from every side, as the views define that."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
import views
from scipy.stats import qmc

from pydoe_mcd import Choice, DesignWarning, Space, augment, check, couple, mcd

pytestmark = pytest.mark.filterwarnings("ignore:The balance properties")
MAX_CORNER_ERROR = 1.5  # over that of Sobol points


def choice_of(levels):
    """From a number of levels, or from a tuple of their weights."""
    if isinstance(levels, tuple):
        return Choice(range(len(levels)), weights=levels)
    return range(levels)


def space_of(n, levels=(), **rules):
    choices = {f"c{j}": choice_of(count) for j, count in enumerate(levels)}
    return Space(choices | {f"x{j}": (0, 1) for j in range(n)}, **rules)


def parts(runs):
    return runs.filter(like="c").to_numpy(int), runs.filter(like="x").to_numpy(float)


def most_empty(n):
    return 0.08 if n <= 10 else 0.12


SOUND = {
    "one piece, at a prime size": (3, [], 2003),
    "two pieces": (10, [], 2000),
    "many pieces": (30, [], 4096),
    "a group per level": (10, [3], 6007),
    "many pieces per level": (20, [2], 3000),
    "levels that differ by a run": (20, [3], 8192),
    "many levels": (10, [8], 2048),
    "two factors": (5, [2, 3], 6000),
    "blocks of several kinds": (5, [4, 4], 3200),
    "two sizes of group": (7, [2, 3, 4], 3001),
    "small groups": (9, [5, 4], 2001),
    "small groups at an exact size": (10, [3, 3, 3], 2700),
    "more groups than runs in each": (10, [3] * 5, 12_151),
    "more combinations than runs": (10, [4] * 8, 12_000),
    "the same with few columns": (3, [3] * 9, 12_000),
}


@pytest.fixture(scope="module", params=SOUND)
def design(request):
    n, levels, runs = SOUND[request.param]
    return parts(space_of(n, levels).sample(runs, seed=0))


def test_no_pair_has_gaps(design):
    assert views.most_empty_cells(*design) <= most_empty(design[1].shape[1])


def test_no_pair_has_long_waves(design):
    assert views.coarse_chi2(design[1]) < 0.03


def test_first_parts_correlate_less_than_random_rows(design):
    array, points = design
    rng = np.random.default_rng(0)
    random = [views.first_part_correlations(array, rng.random(points.shape)) for _ in range(19)]
    found = views.first_part_correlations(array, points)
    assert (found <= np.max(random, axis=0)).all()
    assert (found.mean(axis=0) < np.mean(random, axis=(0, 1))).all()


@pytest.mark.parametrize("view", ["surrogate_error", "corner_errors", "product_errors"])
def test_errors_are_near_those_of_sobol_points_or_lower(design, view):
    array, points = design

    def error(of):
        return np.ravel(getattr(views, view)(of))[0]

    def of_peer(engine):
        columns = array.shape[1] + points.shape[1]
        draws = (engine(columns, seed=seed).random(len(points)) for seed in range(3))
        return np.mean([error(draw[:, array.shape[1] :]) for draw in draws])

    limit = MAX_CORNER_ERROR if view == "corner_errors" else 1.25
    assert error(points) <= limit * min(of_peer(qmc.Sobol), of_peer(qmc.LatinHypercube))


def test_no_level_has_a_correlation(design):
    array, points = design
    for chosen in [np.ones(len(points), bool), *views.levels_of(array)]:
        assert views.largest_correlation(points[chosen]) < 3 / np.sqrt(chosen.sum())


def test_the_verdict_finds_nothing(design):
    assert check(*design).problems == []


WEIGHTED = {
    "one factor": (4, [(5, 3, 2)], 6000),
    "a power of two": (8, [(1, 2, 3, 4)], 16_384),
    "many combinations": (8, [(1, 4), 3, (2, 5, 3, 1, 6)], 10_001),
    "a rare level": (10, [(30, 20, 10, 40, 1)], 5000),
    "groups of many sizes": (6, [(1, 2, 3, 4, 5), (1, 3, 5), (1, 2, 6)], 12_001),
}


@pytest.mark.parametrize("kind", WEIGHTED)
def test_a_design_with_weights_is_sound_too(kind):
    n, levels, runs = WEIGHTED[kind]
    space = space_of(n, levels)
    designs = [space.sample(runs, seed=seed) for seed in range(2)]
    for design in designs:
        assert views.most_empty_cells(*parts(design)) <= most_empty(n)
        assert views.coarse_chi2(parts(design)[1]) < 0.03
    assert space.check(designs[0]).problems == []
    sobol = [qmc.Sobol(len(levels) + n, seed=seed).random(runs)[:, -n:] for seed in range(3)]
    ours = [views.corner_errors(parts(design)[1])[0] for design in designs]
    theirs = [views.corner_errors(points)[0] for points in sobol]
    assert np.mean(ours) <= MAX_CORNER_ERROR * np.mean(theirs)


@pytest.mark.parametrize(
    ("n", "levels", "runs"), [(9, [5, 4], 2001), (9, [5, 4], 2000), (20, [2, 3, 4], 2048)]
)
def test_small_groups_leave_no_long_waves_with_any_seed(n, levels, runs):
    for seed in range(3):
        assert views.coarse_chi2(parts(space_of(n, levels).sample(runs, seed=seed))[1]) < 0.05


@pytest.mark.parametrize(
    ("n", "levels", "runs"), [(14, [7], 5501), (6, [6, 6], 4320), (8, [2, 3, 4], 4800)]
)
def test_the_worst_pair_is_about_as_smooth_as_that_of_random_runs(n, levels, runs):
    designs = (space_of(n, levels).sample(runs, seed=seed) for seed in range(2))
    ours = [views.roughness(parts(design)[1]) for design in designs]
    assert np.mean(ours) < views.roughness(np.random.default_rng(0).random((runs, n)))


def test_a_rare_level_has_no_gaps_either():
    space = space_of(12, [(1, 6, 6, 6, 6), (6, 6, 1, 6, 6)])
    for seed in range(2):
        assert views.most_empty_cells(*parts(space.sample(6000, seed=seed))) <= 0.08


def test_the_pieces_of_a_wide_design_have_different_poor_pairs():
    assert check(*parts(space_of(70).sample(4096, seed=4166))).problems == []


@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [
        (10, [], 2000),
        (5, [4, 4], 2048),
        (10, [4, 4, 2], 2048),
        (10, [5, 5, 4], 12_000),
        (8, [3] * 6, 14_580),
        (20, [5, 5, 4], 9000),
        (20, [12], 2400),
    ],
)
def test_exact_designs_have_no_gaps_either(n, levels, runs):
    design = mcd(n, levels, runs, "uniform", seed=0)
    assert views.most_empty_cells(*design) <= most_empty(n)
    random = map(views.largest_correlation, np.random.default_rng(0).random((20, 300, n)))
    assert views.largest_correlation(design.continuous[:300]) < np.mean(list(random))


def test_columns_for_a_table_with_few_replicates_have_no_gaps():
    table = np.random.default_rng(0).integers(4, size=(12_000, 6))
    with pytest.warns(DesignWarning, match="not exact"):
        design = couple(table, 10, "uniform", strict=False, seed=0)
    assert views.most_empty_cells(*design) <= 0.08


def test_an_exact_size_with_few_replicates_is_as_smooth_as_random_runs():
    n, runs = 5, 12_500
    space = space_of(n, [5] * 4)
    design = space.sample(runs, seed=0)
    assert space.check(design).exact
    random = np.random.default_rng(0).random((runs, n))
    assert views.roughness(parts(design)[1]) < views.roughness(random)


def assert_clear_of(old, new):
    """New runs are no nearer to old ones than random runs are, but for chance."""
    random = np.random.default_rng(1).random(new.shape)
    ours, theirs = (views.distances_to_old(old, runs) for runs in (new, random))
    assert ours.mean() > theirs.mean() - 4 * theirs.std() / np.sqrt(len(new) / 2)
    assert np.mean(ours < np.quantile(theirs, 0.1)) < 0.1 + 4 * 0.3 / np.sqrt(len(new) / 2)


@pytest.mark.parametrize(
    ("n", "levels", "old", "new", "seed"),
    [
        (5, [], 3000, 3000, 1),
        (2, [], 4096, 4096, 0),
        (12, [3], 3000, 3000, 0),
        (4, [2], 12_000, 100, 0),
    ],
)
@pytest.mark.slow
def test_added_runs_are_no_copies_of_old_ones(n, levels, old, new, seed):
    space = space_of(n, levels)
    first = space.sample(old, seed=0)
    added = space.augment(first, new, seed=seed)
    assert_clear_of(parts(first)[1], parts(added)[1])
    assert space.check(pd.concat([first, added])).problems == []


@pytest.mark.slow
def test_the_function_adds_no_copies_either():
    old = mcd(5, [2], 3000, "uniform", seed=0)
    assert_clear_of(old.continuous, augment(old, 3000, seed=0).continuous)


def test_rounded_old_runs_of_a_region_get_no_twins():
    space = space_of(3, constraint="x0 * x1 + x2 < 1.5")
    old = space.sample(3000, seed=0).round(6)
    new = space.augment(old, 3000, seed=0)
    assert views.distances_to_old(old.to_numpy(), new.to_numpy()).min() > 1e-4


def test_a_few_runs_added_to_many_keep_the_levels_even():
    space = Space({"m": list("abc"), "x": (0, 1)}, constraint="m != 'a' or x < 0.8")
    new = space.augment(space.sample(12_000, seed=0), 30, seed=0)
    assert new.m.value_counts().tolist() == [10, 10, 10]


def test_a_large_region_has_its_moments_within_each_level_of_a_free_choice():
    runs = space_of(3, [2, 3], constraint="x0**2 + x1**2 <= 1").sample(3000, seed=0)
    response = (runs.x0**2 + runs.x1**2) * runs.x2  # a quarter disc has the mean square 1/2
    random_error = response.std() / np.sqrt(1000)
    assert (response.groupby(runs.c1).mean() - 1 / 4).abs().max() < random_error / 10
    assert pd.crosstab(runs.c0, runs.c1).to_numpy().tolist() == [[500] * 3] * 2


@pytest.mark.slow
def test_added_runs_make_up_for_the_chance_of_many_random_ones():
    rng = np.random.default_rng(0)
    space, old = space_of(3, [2, 3]), pd.DataFrame(rng.random((3000, 3))).add_prefix("x")
    old = old.assign(c0=rng.integers(2, size=3000), c1=rng.integers(3, size=3000))
    whole = pd.concat([old, space.augment(old, 3000, seed=0)])
    response = np.exp(whole.x0) * whole.x1 + whole.x2
    misses = response.groupby(whole.c1).mean() - np.e / 2
    assert misses.abs().max() < response.std() / np.sqrt(2000) / 10
    assert np.ptp(pd.crosstab(whole.c0, whole.c1).to_numpy()) <= 2


@pytest.mark.parametrize(("n", "runs"), [(10, 2000), (10, 3000), (14, 6000)])
def test_no_three_columns_lie_on_few_planes(n, runs):
    """A wave in three columns averages 0. Points on few planes give it 0.35 or more."""
    for seed in range(3):
        points = mcd(n, [], runs, "uniform", seed=seed).continuous
        once, twice = (np.sqrt(2) * np.cos(np.pi * waves * points) for waves in (1, 2))
        means = np.einsum("ri,rj,rk->ijk", once, once, twice, optimize=True) / runs
        assert max(abs(means[triple]) for triple in permutations(range(n), 3)) < 3 / runs**0.5


def test_the_first_rows_of_many_levels_together_beat_random_rows():
    random = map(views.largest_correlation, np.random.default_rng(0).random((20, 50, 10)))
    designs = (space_of(10, [8]).sample(2048, seed=seed) for seed in range(4))
    ours = [views.largest_correlation(parts(design)[1][:50]) for design in designs]
    assert np.mean(ours) < 0.75 * np.mean(list(random))


def test_parting_near_duplicates_seldom_has_to_spoil_an_exact_design():
    designs = (mcd(3, [5, 5, 4], 12_000, "uniform", seed=seed) for seed in range(8))
    ours = [views.product_errors(design.continuous)[0] for design in designs]
    plain = (qmc.LatinHypercube(3, seed=seed).random(12_000) for seed in range(8))
    assert np.mean(ours) < np.mean([views.product_errors(points)[0] for points in plain]) / 20


def test_two_pieces_have_no_poor_pair_in_common():
    """Such a pair would leave some points farther from every run than random runs do."""
    probes = qmc.Sobol(2, seed=0).random(2048)

    def worst_distance(points):
        pairs = (points[:, pair] for pair in combinations(range(10), 2))
        return max(np.mean(views.distances_to_old(pair, probes) ** 2) for pair in pairs)

    limit = worst_distance(np.random.default_rng(0).random((2000, 10)))
    for seed in range(5):
        assert worst_distance(parts(space_of(10).sample(2000, seed=seed))[1]) < limit
