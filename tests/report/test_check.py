"""`check` catches each kind of broken design, and its figures follow their definitions."""

import definitions
import numpy as np
import pyDOE3
import pytest

from pydoe_mcd import check

LEVELS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]] * 2)
RANKS = np.array([[0, 2, 3, 1, 4, 6, 7, 5], [0, 2, 6, 4, 5, 7, 3, 1]]).T


def verdicts(report):
    return report.exact, report.latin, report.strength, report.coupled, report.cascading


def test_an_exact_design():
    report = check(LEVELS, (RANKS + 0.5) / 8)
    assert verdicts(report) == (True, True, 2, True, [])
    assert (report.coupling, report.combinations) == (1, 4)
    assert "no:" not in str(report)


@pytest.mark.parametrize(
    ("value", "message"),
    [(0.2, "column 1 has 2 runs in cell 1"), (1.0, "holds 1, outside"), (-1e30, "outside")],
)
def test_not_latin(value, message):
    continuous = (RANKS + 0.5) / 8
    continuous[0, 1] = value
    report = check(LEVELS, continuous)
    assert (report.exact, report.latin) == (False, False)
    assert message in str(report)


def test_an_unscaled_design_is_not_called_coupled():
    report = check([[0], [1]], [[20], [30]])
    assert not report.coupled
    assert "scale a design to the unit cube" in str(report)


def test_not_coupled():
    ranks = RANKS.copy()
    ranks[[0, 1], 0] = ranks[[1, 0], 0]
    report = check(LEVELS, (ranks + 0.5) / 8)
    assert verdicts(report) == (False, True, 2, False, [])
    assert report.coupling == 30 / 32
    assert "bin 0 of continuous column 0 holds level 1 of factor 1 2 times" in str(report)


def test_not_orthogonal():
    report = check(LEVELS[:, [0, 0]], (RANKS + 0.5) / 8)
    assert verdicts(report) == (False, True, 1, True, [])
    assert "columns 0 and 1 appear from 0 to 4 times" in str(report)


def test_not_balanced():
    assert verdicts(check([[0], [1], [0]], [[0.1], [0.5], [0.9]])) == (False, True, 0, True, [])


def test_cascading():
    report = check(LEVELS, (np.column_stack([RANKS, 7 - RANKS[:, 0]]) + 0.5) / 8)
    assert verdicts(report) == (False, True, 2, True, [(0, 2)])
    assert "columns 0 and 2" in str(report)


@pytest.mark.parametrize(
    ("array", "strength"),
    [
        (pyDOE3.fullfact([2, 3, 4]), 3),
        (pyDOE3.fracfact("a b c d abcd"), 4),
        (pyDOE3.pbdesign(23), 2),
        (pyDOE3.fold(pyDOE3.pbdesign(23)), 3),
        (pyDOE3.get_orthogonal_array("L36(3^23)"), 2),
    ],
)
def test_strength(array, strength):
    assert check(array, np.empty((len(array), 0))).strength == strength


def test_figures_of_a_random_design():
    rng = np.random.default_rng(0)
    design = rng.integers([2, 3], size=(31, 2)), rng.random((31, 4))
    report, losses = check(*design), definitions.LOSSES
    figures = [report.joint_discrepancy, report.maxpro, -report.min_distance]
    figures += [report.discrepancy, report.max_correlation]
    assert figures == pytest.approx([loss(design, [2, 3]) for loss in losses.values()])
    assert report.coupling == pytest.approx(definitions.coupling(design, [2, 3]))


def test_a_printed_report_of_a_large_design_leaves_out_the_costly_figures():
    report = check(np.zeros((100_000, 1)), np.random.default_rng(0).random((100_000, 2)))
    assert "(ask for .maxpro)" in str(report)


def test_one_run():
    assert "exact           yes" in str(check([["a"]], [[0.5]]))
