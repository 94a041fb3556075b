"""Whatever is accepted has its guarantees. Seeded in conftest.py."""

import re
import warnings

import numpy as np
from definitions import (
    LOSSES,
    assert_based_on,
    assert_exact,
    cascades,
    count_spread,
    coupling,
    has_strength,
    is_latin,
)
from hypothesis import given
from hypothesis import strategies as st

from pydoe_mcd import check, couple, mcd, oa_lhd, run_sizes

counts, seeds = st.integers(0, 6), st.integers(0, 2**32)
mixed_levels = st.lists(st.integers(1, 6), max_size=3)
criteria = st.sampled_from([None, "center", *LOSSES])


def accepted_sizes(call, runs):
    """Return `runs`, or else the sizes that its refusal offers."""
    try:
        call(runs)
    except ValueError as refusal:
        return [
            int(size)
            for size in re.search(r"Use samples=(\d+)(?: or (\d+))?", str(refusal)).groups()
            if size
        ]
    return [runs]


@given(counts, st.sampled_from([2, 3, 4, 5]), st.integers(1, 4), st.integers(1, 3), seeds)
def test_equal_levels(n, s, m, u, seed):
    for runs in accepted_sizes(lambda runs: mcd(n, [s] * m, runs, strict=True), s**u):
        assert_exact(mcd(n, [s] * m, runs, seed=seed), n, [s] * m, runs)


@given(counts, mixed_levels, st.integers(1, 80), criteria, seeds)
def test_mixed_levels_and_any_size(n, levels, asked, criterion, seed):
    for runs in accepted_sizes(lambda runs: mcd(n, levels, runs, strict=True), asked):
        assert_exact(mcd(n, levels, runs, criterion, 3, seed=seed), n, levels, runs)


@given(counts, mixed_levels, seeds)
def test_run_sizes(n, levels, seed):
    for runs in run_sizes(n, levels, 2):
        assert_exact(mcd(n, levels, runs, seed=seed), n, levels, runs)


@given(counts, mixed_levels, st.integers(1, 40), criteria, seeds)
def test_the_closest_design_warns_once_unless_exact(n, levels, runs, criterion, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        design = mcd(n, levels, runs, criterion, 3, strict=False, seed=seed)
    assert design.continuous.shape == (runs, n)
    assert is_latin(design.continuous)
    assert count_spread(design.categorical, levels, 1) <= 1
    is_exact = (
        has_strength(design.categorical, levels, 2)
        and coupling(design, levels) == 1
        and not cascades(design.continuous, levels)
    )
    assert len(caught) == (not is_exact)
    assert max(levels, default=0) > runs or check(*design).exact == is_exact


@given(counts, mixed_levels, seeds)
def test_couple_takes_any_array_that_mcd_made(n, levels, seed):
    table = mcd(n, levels, run_sizes(n, levels, 3)[-1], seed=seed).categorical
    design = couple(table, n, seed=seed)
    assert np.array_equal(design.categorical, table)
    assert_exact(design, n, levels)


@given(st.integers(1, 12), st.integers(1, 200), st.sampled_from([2, 3]), criteria, seeds)
def test_oa_lhd(n, asked, strength, criterion, seed):
    for runs in accepted_sizes(lambda runs: oa_lhd(n, runs, strength=strength), asked):
        array, hypercube = oa_lhd(n, runs, criterion, 2, strength=strength, seed=seed)
        assert array.shape == (runs, n)
        assert has_strength(array, [array.max() + 1] * n, strength)
        assert_based_on(hypercube, array, array.max() + 1)
