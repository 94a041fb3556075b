"""The optimiser, as users call it."""

import os
import signal
import subprocess
import sys
import warnings
from statistics import median

import numpy as np
import pyDOE3
import pytest
from definitions import (
    LOSSES,
    assert_based_on,
    assert_exact,
    fills_grid,
)
from scipy.spatial.distance import pdist

from pydoe_mcd import DesignWarning, check, couple, mcd, oa_lhd

each_criterion = pytest.mark.parametrize("criterion", LOSSES)


@each_criterion
@pytest.mark.parametrize(
    ("n", "levels", "runs"),
    [
        (4, [3, 3, 3], 27),
        (8, [2, 2, 2], 16),
        (6, [2, 3], 12),
        (5, [2, 3, 4], 48),
        (3, [6, 1, 6], 36),
        (3, [], 11),
    ],
)
def test_exact_stays_exact_and_improves(criterion, n, levels, runs):
    start = mcd(n, levels, runs, criterion, 0, seed=0)
    assert np.array_equal(start.continuous, mcd(n, levels, runs, "center", seed=0).continuous)
    for iterations in (1, 5, 100):
        design = mcd(n, levels, runs, criterion, iterations, seed=0)
        assert_exact(design, n, levels, runs)
        assert np.allclose(design.continuous * runs % 1, 0.5)
        assert LOSSES[criterion](design, levels) <= LOSSES[criterion](start, levels) + 1e-12
    assert LOSSES[criterion](design, levels) < LOSSES[criterion](start, levels)


@each_criterion
@pytest.mark.parametrize(("n", "s", "runs"), [(4, 3, 27), (6, 2, 32)])
def test_keep_grid(criterion, n, s, runs):
    start, design = (mcd(n, [s, s], runs, criterion, k, keep_grid=True, seed=0) for k in (0, 200))
    assert_exact(design, n, [s, s], runs)
    assert fills_grid(design.continuous, s, 3 if s == 2 else 2)
    assert LOSSES[criterion](design, [s, s]) < LOSSES[criterion](start, [s, s])


def test_keep_grid_without_a_grid_is_said():
    with pytest.warns(DesignWarning, match="no grid to keep. Use samples=27"):
        mcd(4, [3, 3, 3], 18, "maximin", 5, keep_grid=True)
    assert fills_grid(mcd(4, [3, 3, 3], None, "maximin", 5, keep_grid=True).continuous, 3, 2)


@each_criterion
def test_oa_lhd_keeps_its_strata(criterion):
    start, design = (oa_lhd(4, 25, criterion, k, seed=0) for k in (0, 100))
    assert_based_on(design.continuous, start.categorical, 5)
    assert LOSSES[criterion](design, []) < LOSSES[criterion](start, [])
    array = pyDOE3.fullfact([2, 3, 4])
    assert_based_on(oa_lhd(array, criterion=criterion, iterations=50, seed=0), array, [2, 3, 4])


@each_criterion
def test_couple_keeps_its_table(criterion):
    table = pyDOE3.fullfact([2, 3, 4])
    start, design = (couple(table, 3, criterion, k, seed=0) for k in (0, 100))
    assert np.array_equal(design.categorical, table)
    assert_exact(design, 3, [2, 3, 4], 24)
    assert LOSSES[criterion](design, [2, 3, 4]) < LOSSES[criterion](start, [2, 3, 4])


@pytest.mark.parametrize(
    ("criterion", "targets"),
    [
        ("maxpro", [0.95 * 6.62, 0.95 * 8.241]),  # R's MaxProQQ
        ("maximin", [-0.3186, -0.3322]),  # OpenTURNS, SMT
        ("discrepancy", [0.95 * 0.001342, 0.95 * 0.0009632]),  # OpenTURNS, SciPy
        ("correlation", [0.02, 0.02]),
    ],
)
@pytest.mark.filterwarnings("ignore:At one level")  # `discrepancy` does not look at the levels
def test_default_effort_beats_the_recorded_peers(criterion, targets):
    for (s, runs), target in zip([(3, 27), (4, 64)], targets, strict=True):
        designs = [mcd(s, [s] * s, runs, criterion, seed=seed) for seed in range(3)]
        assert median(LOSSES[criterion](design, [s] * s) for design in designs) <= target


@pytest.mark.parametrize(
    ("name", "criterion"), [("M", "maximin"), ("cm", "maximin"), ("CORR", "correlation")]
)
def test_the_names_of_lhs(name, criterion):
    first, second = (mcd(3, [2], 10, c, 20, seed=0).continuous for c in (name, criterion))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    ("criterion", "figure", "sign"),
    [("maxpro", "maxpro", 1), ("maximin", "min_distance", -1), ("discrepancy", "discrepancy", 1)],
)
@pytest.mark.parametrize("n", [100, 400])
def test_many_factors_do_not_overflow(criterion, figure, sign, n):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        start, end = (check(*mcd(n, [2], 40, criterion, k, seed=0)) for k in (0, 10))
    assert end.exact
    assert sign * getattr(end, figure) < sign * getattr(start, figure) < np.inf


@pytest.mark.parametrize(("progress", "is_shown"), [(True, True), (False, False), (None, False)])
def test_the_bar(capsys, progress, is_shown):
    mcd(2, [2], 8, "maximin", 50, progress=progress, seed=0)
    out, err = capsys.readouterr()
    assert (out, "100%" in err, bool(err)) == ("", is_shown, is_shown)


@pytest.mark.slow
def test_mixed_levels_without_replicates_keep_up_with_smt():
    designs = [mcd(6, [2, 3, 4, 5], 120, "maximin", seed=seed) for seed in range(3)]
    assert median(pdist(design.continuous).min() for design in designs) >= 0.975 * 0.4807


def test_one_criterion_never_runs_the_code_of_another():
    first, *later = ([mcd(4, [3, 2], 24, c, 50, seed=0)[1] for c in LOSSES] for _ in range(4))
    assert all(np.array_equal(first, again) for again in later)


@pytest.mark.slow
def test_the_number_of_cores_changes_nothing():
    script = (
        "from pydoe_mcd import mcd;"
        "print(mcd(4, [2, 3], 1200, 'maxpro', 1, seed=0).continuous.tobytes().hex())"
    )
    names = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    one, four = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | dict.fromkeys(names, k)
        )
        for k in "14"
    )
    assert one == four


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_stops_hours_of_work():
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from pydoe_mcd import mcd; mcd(3, [2], 8, 'maximin', 1);"
        "mcd(5, [2], 1000, 'maximin', 10**6, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr.read(300)  # the bar is moving
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
