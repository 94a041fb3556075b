"""Each compiled kernel against a plain NumPy statement of what it keeps track of."""

from importlib import import_module

import definitions
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import qmc

from pydoe_mcd import mcd
from pydoe_mcd._arrays.coupled import permutations_end_to_end
from pydoe_mcd._arrays.search import even_out
from pydoe_mcd._design import Layout
from pydoe_mcd._optimise.anneal import anneal
from pydoe_mcd._optimise.driver import make_ledger
from pydoe_mcd._optimise.moves import make_board
from pydoe_mcd._orderings.search import search_ordering

LEVELS, RUNS, N = (2, 3), 18, 4


def energy(criterion, categorical, ranks, state):
    """Return what the kernel minimises, up to a constant factor or term."""
    centres = (ranks.T + 0.5) / RUNS
    if criterion == "maxpro":
        return definitions.maxpro((categorical, centres), LEVELS) ** (N + len(LEVELS))
    if criterion == "maximin":
        return ((state.rule.unit / pdist(ranks.T, "sqeuclidean")) ** 16).sum()
    if criterion == "discrepancy":
        return qmc.discrepancy(centres)
    return (np.triu(np.corrcoef(ranks), 1) ** 2).sum()


def begin(criterion):
    categorical, continuous = mcd(N, LEVELS, RUNS, seed=0)
    layout = Layout(categorical, (continuous.T * RUNS).astype(int))
    module = import_module(f"pydoe_mcd._optimise.criteria.{criterion}")
    board = make_board(layout, LEVELS, (1,) * N)
    ledger = make_ledger(board, np.random.default_rng(0))
    return categorical, module, board, module.start(layout, LEVELS), ledger


@pytest.mark.parametrize("criterion", definitions.LOSSES)
def test_a_move_changes_the_energy_by_what_was_weighed(criterion):
    categorical, _, board, state, ledger = begin(criterion)
    ratios = []
    for _ in range(200):
        before = energy(criterion, categorical, board.ranks, state)
        ledger.gain[:] = 0
        rose = anneal(board, state, ledger, 1, 1e300, 0)
        change = energy(criterion, categorical, board.ranks, state) - before
        if abs(change) > 1e-6 * before:
            ratios.append(ledger.gain.sum() * (1 if rose else -1) / change)
    assert len(ratios) > 100
    assert ratios[0] > 0
    assert ratios == pytest.approx([ratios[0]] * len(ratios), rel=1e-6)


@pytest.mark.parametrize("criterion", definitions.LOSSES)
def test_no_drift_in_a_million_moves(criterion):
    categorical, module, board, state, ledger = begin(criterion)
    anneal(board, state, ledger, 10**6, 1e300, module.FOCUS)
    definitions.assert_exact((categorical, (board.ranks.T + 0.5) / RUNS), N, LEVELS)
    fresh = module.start(Layout(categorical, board.ranks), LEVELS)
    assert np.array_equal(state.values, fresh.values)
    if criterion == "correlation":
        assert np.array_equal(state.products, fresh.products)
    elif criterion == "maximin":
        kept = squareform(state.terms[:, :RUNS], checks=False)
        assert np.array_equal(kept, pdist(board.ranks.T, "sqeuclidean"))
    else:
        scale = state.terms.max() / fresh.terms.max() if criterion == "maxpro" else 1
        np.testing.assert_allclose(state.terms, scale * fresh.terms, rtol=1e-9)
        assert module.score(state) == pytest.approx(module.score(fresh), rel=1e-9)


@pytest.mark.parametrize("steps", [0, 10, 3000])
@pytest.mark.parametrize(("levels", "runs"), [((2, 3, 4, 5), 53), ((40, 3, 30), 300)])
def test_the_ordering_search_counts_its_conflicts(levels, runs, steps):
    rng = np.random.default_rng(0)
    array = rng.integers(levels, size=(runs, len(levels)))
    order, conflicts = search_ordering(array, levels, steps, rng, levels)
    assert sorted(order) == list(range(runs))
    pairs = [{(i // s, array[run, j]) for i, run in enumerate(order)} for j, s in enumerate(levels)]
    assert conflicts == sum(runs - len(distinct) for distinct in pairs)


@pytest.mark.parametrize("keep_order", [True, False])
def test_the_array_search_evens_out_pairs(keep_order):
    levels, runs, rng = (2, 3, 4), 29, np.random.default_rng(0)
    start = permutations_end_to_end(levels, runs, rng)
    array = even_out(start, levels, runs, 100_000, rng, keep_order=keep_order, spread=True)[:runs]
    assert definitions.count_spread(start[:runs], levels, 2) > 1
    assert definitions.count_spread(array, levels, 2) == 1
    in_row_order = (np.arange(runs)[:, None] + 0.5) / runs
    assert (definitions.coupling((array, in_row_order), levels) == 1) == keep_order
