"""Iterative proportional fitting."""

import numpy as np
import pytest

from pydoe_mcd._support.margins import level_margin, proportional_fit, table_margins


def test_a_stack_of_tables_gets_the_margins_and_keeps_its_odds_ratios():
    start, observed = np.random.default_rng(0).uniform(1, 5, (2, 3, 4, 5))
    original = start.copy()
    fitted = proportional_fit(start, table_margins(observed), 100)
    for axis in (1, 2):
        assert fitted.sum(axis) == pytest.approx(observed.sum(axis))
    interactions = np.diff(np.diff(np.log(fitted / start), axis=1), axis=2)
    assert interactions == pytest.approx(0, abs=1e-9)
    assert (start == original).all()


def test_empty_cells_and_rows_stay_empty():
    start = np.array([[1.0, 0], [1, 1], [0, 0]])
    observed = np.array([[2.0, 0], [3, 4], [0, 0]])
    assert proportional_fit(start, table_margins(observed), 100) == pytest.approx(observed)


def test_listed_combinations_get_their_levels_totals():
    first, second = np.array([[0, 0, 1], [0, 1, 1]])
    margins = [level_margin(first, np.array([5.0, 4])), level_margin(second, np.array([2.0, 7]))]
    assert proportional_fit(np.ones(3), margins, 100) == pytest.approx([2, 3, 4])


def test_the_last_of_two_conflicting_margins_is_met():
    levels = np.arange(2)
    margins = [level_margin(levels, np.array(wanted)) for wanted in ([1.0, 2], [4.0, 3])]
    assert proportional_fit(np.ones(2), margins, 5) == pytest.approx([4, 3])
