"""The verdict on curves, clusters, holes, meshes, near twins and grids."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import qmc

from pydoe_mcd import Integer, Real, Space, check

CROWDING, HOLE, TWINS = "along curves or in clusters", "a hole", "a near twin"
SQUARE = Space({"x": (0, 1), "y": (0, 1)})


def problems(points):
    return check(np.zeros((len(points), 0), int), points).problems


def saying(words, sentences):
    return [sentence for sentence in sentences if words in sentence]


def hypercube(runs, columns, seed=0):
    return qmc.LatinHypercube(columns, seed=seed).random(runs)


def latin(points):
    return (stats.rankdata(points, "ordinal", axis=0) - 0.5) / len(points)


def blurred(points, noise):
    """Add noise, and reflect what leaves the unit cube."""
    return 1 - abs(1 - abs(points + np.random.default_rng(0).normal(0, noise, points.shape)))


def clusters(x, side):
    centres = np.column_stack([np.arange(8), [2, 7, 0, 5, 3, 1, 6, 4]]) / 9 + 0.1
    return blurred(centres[(8 * x).astype(int)], 0.01)


SHAPES = {
    "tent": lambda x, side: np.column_stack([x, 1 - abs(2 * x - 1)]),
    "parabola": lambda x, side: np.column_stack([x, (2 * x - 1) ** 2]),
    "cross": lambda x, side: np.column_stack([x, np.where(side < 0.5, x, 1 - x)]),
    "ring": lambda x, side: 0.5 + 0.48 * np.sin(2 * np.pi * x[:, None] + [0, np.pi / 2]),
    "clusters": clusters,
    "latin clusters": lambda x, side: latin(clusters(x, side)),
}


def beside_others(pair):
    """Check a pair among a choice, a factor with few values and a conditional one."""
    factors = {"m": [0, 1, 2], "k": Integer(1, 4), "w": (0, 1), "x": (0, 1), "y": (0, 1)}
    m, k, w = hypercube(len(pair), 3, seed=1).T
    others = {"m": (3 * m).astype(int), "k": (4 * k + 1).astype(int)}
    frame = pd.DataFrame(pair, columns=["x", "y"]).assign(**others)
    frame["w"] = np.where(frame.m == 0, w, np.nan)
    return Space(factors, when={"w": "m == 0"}).check(frame).problems


@pytest.mark.parametrize("runs", [100, 12_000])
@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("shape", SHAPES)
def test_curves_and_clusters_are_named(shape, noise, runs):
    pair = blurred(SHAPES[shape](*hypercube(runs, 2).T), noise)
    assert saying(CROWDING, problems(pair))
    (sentence,) = saying(CROWDING, beside_others(pair))
    assert "factor 'x' against factor 'y'" in sentence
    held, due = map(int, re.findall(r"(\d+)%", sentence))
    assert held > 1.5 * due


@pytest.mark.parametrize(("runs", "radius"), [(100, 0.3), (1000, 0.15), (12_000, 0.08)])
def test_a_hole_is_named_with_its_place(runs, radius):
    points = hypercube(2 * runs, 2)
    points = points[np.hypot(*(points - [0.4, 0.6]).T) > radius][:runs]
    (sentence,) = saying(HOLE, beside_others(points))
    x, y, due = map(float, re.search(r"\((.*), (.*)\), where (\d+)", sentence).groups())
    assert (x, y) == pytest.approx((0.4, 0.6), abs=0.06)
    assert due == pytest.approx(runs * np.pi * radius**2, rel=0.3)


def test_a_ring_of_few_runs_shows_by_its_hole():
    assert saying(HOLE, problems(blurred(SHAPES["ring"](*hypercube(30, 2).T), 0.02)))


def test_a_gap_in_one_factor_is_no_hole():
    points = hypercube(1000, 2) * [0.6, 1]
    (sentence,) = problems(points)
    assert "left empty" in sentence


def test_a_correlation_is_blamed_once():
    normal = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 5000)
    (sentence,) = problems(latin(normal))
    assert "rank correlation" in sentence


def test_a_curve_is_found_among_hundreds_of_factors():
    points = hypercube(500, 200)
    points[:, [120, 180]] = blurred(SHAPES["cross"](points[:, 120], points[:, 180]), 0.05)
    (sentence,) = saying(CROWDING, problems(points))
    assert "column 120 against column 180" in sentence


def test_a_curve_in_a_conditional_factor_with_steps():
    space = Space({"m": [0, 1], "x": (0, 1), "k": Integer(0, 19)}, when={"k": "m == 1"})
    m, x = hypercube(300, 2).T
    k = np.where(m > 0.5, np.floor(20 * abs(2 * x - 1)), np.nan)
    (sentence,) = space.check(pd.DataFrame({"m": 1 * (m > 0.5), "x": x, "k": k})).problems
    assert CROWDING in sentence


@pytest.mark.parametrize("runs", [200, 12_000])
def test_tied_factors_are_compared_with_their_target(runs):
    space = Space(SQUARE.factors, constraint="(x - 0.5)**2 + (y - 0.5)**2 > 0.09")
    points = qmc.Halton(2, seed=0).random(3 * runs)
    frame = pd.DataFrame(points, columns=["x", "y"]).query(space.constraint)
    assert space.check(frame[:runs]).problems == []
    assert saying(HOLE, SQUARE.check(frame[:runs]).problems)
    without_corner = frame.query("x**2 + y**2 > 0.16")[:runs]
    assert saying(HOLE, space.check(without_corner).problems)


def folded_lattice(runs, generator, shifts):
    points, generator = np.arange(runs)[:, None], np.array(generator)
    steps = points // (runs // np.gcd(generator, runs))
    places = (points * generator + steps + shifts) % runs
    return (np.minimum(2 * places, 2 * (runs - places) - 1) + 0.5) / runs


def test_a_lattice_on_few_lines_is_a_mesh():
    generator = [1139, 609, 909, 1379, 1189, 1171, 1217, 471, 1533, 248]
    shifts = [1701, 1273, 1022, 539, 615, 81, 150, 33, 350, 1626]
    (sentence,) = saying(
        "column 6 against column 8", problems(folded_lattice(2000, generator, shifts))
    )
    assert CROWDING in sentence


@pytest.mark.parametrize(("runs", "h", "k"), [(600, 1, 2), (4000, 5, 6), (12_000, 3, 10)])
def test_a_soft_mesh_is_named(runs, h, k):
    """A lattice leaves such waves in the runs where a third column is high."""
    x, y, height = qmc.Halton(3, seed=0).random(2 * runs).T
    is_kept = 2 * height < 1 + 0.75 * np.cos(np.pi * h * x) * np.cos(np.pi * k * y)
    (sentence,) = beside_others(np.column_stack([x, y])[is_kept])
    assert f"The runs gather {CROWDING} in the plot of factor 'x' against factor 'y'" in sentence


def test_a_mesh_shows_in_values_that_were_saved_with_two_digits():
    points = folded_lattice(2000, [1217, 1533], [150, 350]).round(2)
    assert saying("in the plot", problems(np.column_stack([points, hypercube(2000, 1)])))


def test_a_design_and_its_copy_are_twins():
    old = latin(qmc.Halton(5, seed=0).random(6000))
    assert problems(old) == []
    (sentence,) = problems(np.vstack([old, old - 1 / 24_000]))
    assert "100% of the runs have a near twin" in sentence
    assert "9.3e-05 of a range apart" in sentence
    first, second = map(int, re.search(r"rows (\d+) and (\d+)", sentence).groups())
    assert second == first + 6000


@pytest.mark.parametrize("runs", [100, 12_000])
@pytest.mark.parametrize("share", [0.3, 1])
def test_near_twins_are_named_under_rules(share, runs):
    factors = {"m": [0, 1], "k": Integer(1, 3)} | dict.fromkeys("abcxw", (0, 1))
    space = Space(factors, constraint="a + b + c == 1", when={"w": "m == 0"})
    rng, copied = np.random.default_rng(0), int(runs * share / 2)
    frame = pd.DataFrame(rng.dirichlet([1, 1, 1], runs - copied), columns=list("abc"))
    for name, values in {"m": [0, 1], "k": [1, 2, 3]}.items():
        frame[name] = rng.choice(values, len(frame))
    frame["x"], frame["w"] = hypercube(len(frame), 2).T
    frame["w"] = frame.w.where(frame.m == 0)
    assert not saying(TWINS, space.check(frame).problems)
    twins = frame[:copied].assign(x=blurred(frame.x[:copied], 1e-4))
    report = space.check(pd.concat([frame, twins], ignore_index=True))
    (sentence,) = saying(TWINS, report.problems)
    assert int(re.search(r"(\d+)%", sentence)[1]) == pytest.approx(100 * share, abs=10)
    assert report.duplicates == 0


def test_the_same_points_at_each_level_are_neither_twins_nor_clusters():
    points, levels = np.tile(hypercube(100, 4), (5, 1)), np.arange(500)[:, None] // 100
    sentences = check(levels, points).problems
    assert not [line for line in sentences if TWINS in line or "in the plot" in line]


@pytest.mark.parametrize(("apart", "duplicates"), [(0, 1), (1e-12, 0), (5e-7, 0)])
def test_duplicates_and_problems_agree(apart, duplicates):
    points = hypercube(60, 2)
    points[59] = points[0] + apart
    report = SQUARE.check(pd.DataFrame(points, columns=["x", "y"]))
    assert report.duplicates == duplicates
    assert len(saying("repeated in row 59", report.problems)) == duplicates
    assert len(saying("near twin in row 59", report.problems)) == 1 - duplicates


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ((0, 1), np.linspace(0, 1, 10)),
        ((0, 1), np.linspace(0.05, 0.95, 10)),
        ((0, 1), np.linspace(0, 1, 3)),
        ((0, 1), np.linspace(0, 1, 100)),
        (Real(1, 1000, log=True), np.geomspace(1, 1000, 10)),
        (Integer(0, 90), range(0, 91, 10)),
    ],
)
def test_a_grid_gets_one_sentence(kind, values):
    grid = pd.DataFrame(product(values, values), columns=["x", "y"])
    (sentence,) = Space({"x": kind, "y": kind}).check(grid).problems
    assert f"few values of factor 'x' and factor 'y': only {len(values)} each" in sentence
    assert "narrow" not in sentence


def test_a_grid_of_declared_steps_is_good():
    grid = pd.DataFrame(product(range(10), repeat=2), columns=["x", "y"])
    assert Space(dict.fromkeys("xy", Integer(0, 9))).check(grid).problems == []


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize(
    ("runs", "columns"), [(64, 2), (100, 10), (128, 20), (300, 50), (1024, 50), (3000, 30)]
)
def test_sobol_points_pass(runs, columns, scramble):
    assert problems(qmc.Sobol(columns, scramble=scramble, seed=0).random(runs)) == []


def test_an_exact_tent_on_sobol_points_does_not_pass_for_a_checkerboard():
    points = qmc.Sobol(4, seed=0).random(128)
    points[:, :2] = SHAPES["tent"](points[:, 0], None)
    assert saying(CROWDING, problems(points))


def test_random_runs_seldom_show_a_pattern_or_twins():
    rng = np.random.default_rng(0)
    sentences = [
        sentence
        for runs, columns in product([30, 60, 100, 400] * 10, [1, 2, 6])
        for sentence in problems(rng.random((runs, columns)))
    ]
    assert len(saying("in the plot", sentences) + saying(TWINS, sentences)) <= 2


def test_runs_with_a_single_range_may_be_close_by_chance():
    space = Space({"c": list("pq"), "x": (0, 1), "y": (0, 1)}, when={"y": "c == 'p'"})
    runs = space.sample(3000, None, seed=0)
    first, second = runs.index[runs.c == "q"][:2]
    runs.loc[second, "x"] = runs.x[first] + 5e-7
    assert not [line for line in space.check(runs).problems if "near twin" in line]
    first, second = runs.index[runs.c == "p"][:2]
    runs.loc[second, ["x", "y"]] = runs.x[first] + 5e-7, runs.y[first]
    assert f"near twin in row {second}." in " ".join(space.check(runs).problems)
