"""`mcd` at the sizes of the subspace engine, and what holds for all its designs."""

import numpy as np
import pytest
from definitions import (
    assert_exact,
    distinct_rows,
    fills_grid,
    is_latin,
    max_correlation,
)
from scipy.stats import qmc

from pydoe_mcd import Design, mcd, run_sizes
from pydoe_mcd._support.design import Layout, place

CASES = [(3, 3, 27), (4, 2, 32), (4, 4, 64), (6, 3, 81), (5, 5, 125), (9, 3, 243)]
CAPACITY = {  # (levels, runs): the most continuous factors for 1, 2, ... categorical ones
    (2, 32): [16, 8, 4, 4, 2, 2, 2, 2, 1],
    (3, 27): [9, 6, 4, 3, 2, 2, 1, 1, 1],
    (3, 81): [27, 18, 12, 9, 6, 6, 4, 4, 4, 3, 3, 3, 2],
    (3, 243): [81, 54, 36, 27, 18, 18, 12, 12, 12, 9, 9, 9, 6],
    (4, 64): [16, 12, 9, 7, 6, 6, 4, 3, 3, 2],
    (5, 125): [25, 20, 16, 13, 11, 10, 8, 7],
}
accepts_ties = pytest.mark.filterwarnings("ignore:At one level of .* Leave out keep_grid")


@accepts_ties
@pytest.mark.parametrize(("s", "runs"), CAPACITY)
def test_full_capacity_with_grids(s, runs):
    for m, n in enumerate(CAPACITY[s, runs], 1):
        assert_exact(mcd(n, [s] * m, runs, seed=m), n, [s] * m, runs)
        design = mcd(n, [s] * m, runs, keep_grid=True, seed=m)
        assert_exact(design, n, [s] * m, runs)
        assert fills_grid(design.continuous, s, 3 if s == 2 else 2)


@accepts_ties
@pytest.mark.parametrize(
    ("s", "m", "runs", "n"),
    [(4, 8, 256, 15), (4, 10, 256, 12), (7, 9, 343, 18), (7, 12, 343, 15), (8, 11, 512, 24)],
)
def test_more_capacity_than_the_paper(s, m, runs, n):
    design = mcd(n, [s] * m, runs, keep_grid=True, seed=0)
    assert_exact(design, n, [s] * m, runs)
    assert fills_grid(design.continuous, s, 2)


@pytest.mark.parametrize(
    ("n", "levels", "runs", "combinations"),
    [(1, [3] * 3, 27, 27), (4, [3] * 3, 27, 27), (8, [3] * 4, 81, 81), (9, [3] * 4, 81, 27)],
)
def test_the_array_has_the_highest_rank_that_fits(n, levels, runs, combinations):
    assert distinct_rows(mcd(n, levels, runs, seed=0).categorical) == combinations


@pytest.mark.parametrize(("n", "s", "runs"), CASES)
def test_fills_space_better_than_a_plain_hypercube(n, s, runs):
    ours = [mcd(n, [s] * n, runs, seed=seed).continuous for seed in range(20)]
    plain = [qmc.LatinHypercube(n, seed=seed).random(runs) for seed in range(20)]
    for figure in (qmc.discrepancy, max_correlation):
        assert sum(map(figure, ours)) < sum(map(figure, plain))


@pytest.mark.parametrize(("levels", "runs"), [([3, 3], 9), ([2, 2], 8), ([2, 3], 12)])
def test_a_run_is_uniform_on_the_cube(levels, runs):
    firsts = np.array([mcd(2, levels, runs, seed=seed).to_unit()[0] for seed in range(900)])
    cells = [*levels, 2, 2]
    counts = np.histogramdd(firsts, cells, [(0, 1)] * 4)[0]
    chi_square = ((counts - counts.mean()) ** 2 / counts.mean()).sum()
    assert chi_square < counts.size + 4 * np.sqrt(2 * counts.size)


def test_the_result_is_a_pair_of_plain_arrays():
    design = mcd(2, [3, 2], 12, seed=0)
    assert isinstance(design, Design)
    assert [array.dtype for array in design] == [np.int64, np.float64]
    for array in design:
        array[:] = 0  # must reach no cached plan
    assert_exact(mcd(2, [3, 2], 12, seed=0), 2, [3, 2], 12)


@pytest.mark.parametrize("name", ["center", "C", "Center"])
def test_center(name):
    continuous = mcd(3, [3, 3], 27, name, seed=0).continuous
    assert np.allclose(continuous * 27 % 1, 0.5)


@pytest.mark.parametrize("s", [2, 22, 49])
def test_to_unit_floors_back(s):
    design = mcd(1, [s, 3], seed=0)
    unit = design.to_unit()
    assert np.array_equal(np.floor(unit[:, :2] * [s, 3]), design.categorical)
    assert np.allclose(unit[:, :2] * [s, 3] % 1, 0.5)
    assert np.array_equal(unit[:, 2:], design.continuous)


@pytest.mark.parametrize("extreme", [0.0, np.nextafter(1, 0)])
@pytest.mark.parametrize("runs", [22, 49, 999_983])
def test_rounding_never_leaves_a_cell(runs, extreme):
    class Extreme:
        def random(self, out):
            out.fill(extreme)

    layout = Layout(np.empty((runs, 0), int), np.arange(runs)[None])
    assert np.array_equal(np.floor(place(layout, Extreme()).continuous.T * runs), layout.ranks)


@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [(0, [2, 3], 6), (3, [], 7), (0, [], 3), (2, [1], 5), (2, [1, 3, 1], 9), (0, [2] * 11, 12)],
)
def test_degenerate_requests(n, levels, runs):
    assert_exact(mcd(n, levels, runs, seed=0), n, levels, runs)
    assert_exact(mcd(n, levels, criterion="maxpro", seed=0), n, levels)


@pytest.mark.parametrize(("n", "levels"), [(4, [3, 3, 3]), (9, [2]), (1, [2, 5]), (6, [])])
def test_the_default_size_is_the_first_that_fits_main_effects(n, levels):
    runs = len(mcd(n, levels, seed=0).continuous)
    needed = 1 + n + sum(s - 1 for s in levels)
    assert needed <= runs == run_sizes(n, levels)[0]
    for smaller in range(needed, runs):
        with pytest.raises(ValueError, match="exact design"):
            mcd(n, levels, smaller, strict=True)


@pytest.mark.parametrize("criterion", [None, "maximin"])
@pytest.mark.parametrize(("levels", "runs"), [([3, 3], 27), ([2, 3], 12)])
def test_seeds(levels, runs, criterion):
    def draw(seed):
        return mcd(3, levels, runs, criterion, 5, seed=seed).to_unit()

    before = np.random.get_state()
    assert np.array_equal(draw(7), draw(np.random.default_rng(7)))
    assert np.array_equal(draw(7), draw(np.random.SeedSequence(7)))
    assert not np.array_equal(draw(7), draw(8))
    assert is_latin(draw(None)[:, 2:])
    np.testing.assert_equal(np.random.get_state(), before)


@pytest.mark.parametrize(("levels", "runs"), [([2] * 8, 2**14), ([3] * 6, 3**9), ([1024], 2048)])
def test_large_designs(levels, runs):
    assert_exact(mcd(4, levels, runs, seed=0), 4, levels, runs)
