"""The waves in a plane: finding them, and shifting points so that they vanish."""

import numpy as np
import pytest
from scipy.stats import qmc

from pydoe_mcd._support.cosines import flattening_shifts, typical_shift, visible_terms


def wavy(runs, h, k, term):
    """Return points whose density is 1 + 2 * term * cos(pi h x) * cos(pi k y)."""
    x, y, height = qmc.Halton(3, seed=0).random(2 * runs).T
    is_kept = 2 * height < 1 + 2 * term * np.cos(np.pi * h * x) * np.cos(np.pi * k * y)
    return x[is_kept], y[is_kept]


def terms_of(x, y):
    counts = np.histogram2d(x, y, 128, [[0, 1], [0, 1]])[0]
    return visible_terms(counts - counts.mean(), len(x), 1)


@pytest.mark.parametrize(("h", "k", "term"), [(1, 1, 0.2), (5, 6, -0.4), (14, 3, 0.3)])
def test_a_wave_is_found_and_flattened(h, k, term):
    x, y = wavy(10_000, h, k, term)
    terms = terms_of(x, y)
    assert np.argwhere(terms).tolist() == [[h - 1, k - 1]]
    assert terms[h - 1, k - 1] == pytest.approx(term, abs=0.02)
    shifts = flattening_shifts(terms, x, y)
    assert shifts.std() == pytest.approx(typical_shift(terms), rel=0.05)
    assert not terms_of(x + shifts, y).any()


def test_chance_and_faint_or_short_waves_are_not_seen():
    assert not terms_of(*np.random.default_rng(0).random((2, 10_000))).any()
    assert not terms_of(*wavy(10_000, 12, 12, 0.1)).any()
    assert not terms_of(*wavy(2000, 12, 12, 0.5)).any()
