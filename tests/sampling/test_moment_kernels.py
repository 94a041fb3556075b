"""The kernels of large designs keep their running sums equal to what the definitions give."""

from itertools import combinations

import numpy as np
import pytest

from pydoe_mcd._sampling.methods.moment_moves import (
    Terms,
    Traders,
    choose_halves,
    swap_rows,
    term_sums,
)
from pydoe_mcd._support.compiled import random_stream

RUNS = 60


def features_of(rng):
    return np.column_stack([np.ones(RUNS), rng.normal(size=(RUNS, 4))]).astype(np.float32)


def sums(features, columns):
    return features.astype(float)[:, columns].prod(axis=2).sum(axis=0)


def test_swaps_lower_the_residuals_and_stay_in_their_groups():
    rng = np.random.default_rng(0)
    features = features_of(rng)
    before, groups = features.copy(), np.arange(RUNS) // 30
    columns = np.array([[0, 1, 0, 3], [1, 2, 0, 4], [0, 2, 3, 4]], np.uint16)
    terms = Terms(columns, np.ones(3), sums(features, columns))
    traders = Traders(np.array([1, 2]), np.arange(RUNS), groups)
    swap_rows(features, traders, terms, 0.0, 5000, np.empty(3), random_stream(rng))
    assert terms.residuals == pytest.approx(sums(features, columns), abs=1e-4)
    assert np.abs(terms.residuals).max() < np.abs(sums(before, columns)).max() / 10
    assert np.array_equal(features[traders.order, 1:3], before[:, 1:3])
    assert np.array_equal(features[:, 3:], before[:, 3:])
    assert np.array_equal(groups[traders.order], groups)


def test_halves_are_chosen_to_lower_the_residuals():
    features = features_of(np.random.default_rng(0))
    columns = np.array(list(combinations(range(5), 3)), np.uint16)[:3]
    pairs = np.arange(RUNS).reshape(-1, 2)
    start = term_sums(features[pairs[:, 0]], columns, np.ones(len(pairs)))
    assert start == pytest.approx(sums(features[::2], columns))
    terms = Terms(columns, np.ones(3), start.copy())
    choose_halves(features, pairs, terms, np.empty(3))
    assert terms.residuals == pytest.approx(sums(features[pairs[:, 0]], columns), abs=1e-4)
    assert terms.residuals @ terms.residuals < start @ start / 4
    assert np.array_equal(np.sort(pairs).ravel(), np.arange(RUNS))
