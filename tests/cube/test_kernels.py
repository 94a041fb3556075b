"""Each compiled kernel against a plain NumPy statement of what it keeps track of."""

from importlib import import_module
from itertools import combinations
from math import inf

import definitions
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import qmc

from pydoe_mcd import Design, mcd
from pydoe_mcd._cube.arrays.coupled import permutations_end_to_end
from pydoe_mcd._cube.arrays.from_points import swap_levels
from pydoe_mcd._cube.arrays.search import even_out
from pydoe_mcd._cube.dealing.corners import find_pushes
from pydoe_mcd._cube.optimise import criteria
from pydoe_mcd._cube.optimise.anneal import anneal
from pydoe_mcd._cube.optimise.block_pairing import independent_order
from pydoe_mcd._cube.optimise.board import conflicts, make_board
from pydoe_mcd._cube.optimise.close_pairs import close_pairs
from pydoe_mcd._cube.optimise.driver import make_proposals
from pydoe_mcd._cube.optimise.level_moves import anneal_levels, make_tally
from pydoe_mcd._cube.optimise.problem import CommonRows, Problem, Quotas
from pydoe_mcd._cube.optimise.repeats import row_table
from pydoe_mcd._cube.optimise.trades import TRADES, trade
from pydoe_mcd._cube.orderings.greedy import greedy_ordering
from pydoe_mcd._cube.orderings.search import search_ordering
from pydoe_mcd._support.compiled import random_stream
from pydoe_mcd._support.design import Layout

LEVELS, RUNS, N = (2, 3, 4), 24, 4
HOT = 1e300


class Session:
    def __init__(self, name, is_soft=False, **rules):
        categorical, continuous = mcd(N, LEVELS, RUNS, seed=0)
        self.name, self.criterion = name, getattr(criteria, name.upper())
        self.module = import_module(f"pydoe_mcd._cube.optimise.criteria.{name}")
        self.problem, rng = Problem(LEVELS, **rules), np.random.default_rng(0)
        start = Layout(categorical, (continuous.T * RUNS).astype(int))
        self.board = make_board(
            self.criterion, self.problem, start, rng, has_bins="fixed" not in rules
        )
        self.state = self.fresh_state()
        self.proposals = make_proposals(self.criterion, self.board, RUNS, is_soft, rng)
        self.proposals.draws[:] = rng.permutation(self.proposals.draws)

    crowding_penalty = 0.0

    def layout(self):
        return Layout(self.board.array.T - [0, 2, 5], self.board.ranks)

    def design(self):
        return self.layout().categorical, (self.board.ranks.T + 0.5) / RUNS

    def fresh_state(self):
        return self.module.start(self.criterion, self.problem, self.layout(), self.board)

    def anneal(self, work, penalty=inf):
        anneal(self.board, self.state, self.proposals, work, HOT, penalty, self.crowding_penalty)

    def energy(self):
        """Return what the kernel minimises, up to a constant factor or term."""
        ranks = self.board.ranks
        if self.name == "maxpro":
            return definitions.maxpro(self.design(), LEVELS) ** (N + len(LEVELS))
        if self.name == "maximin":
            return ((self.state.rule.unit / pdist(ranks.T, "sqeuclidean")) ** 16).sum()
        if self.name == "correlation":
            return (np.triu(np.corrcoef(ranks), 1) ** 2).sum()
        return definitions.LOSSES[self.name](self.design(), LEVELS)


@pytest.mark.parametrize("name", definitions.LOSSES)
def test_a_move_changes_the_energy_by_what_was_weighed(name):
    session, ratios = Session(name), []
    for _ in range(400):
        before = session.energy()
        session.proposals.gain[:] = 0
        session.anneal(1)
        if (change := abs(session.energy() - before)) > 1e-6 * before:
            ratios.append(session.proposals.gain.sum() / change)
    assert len(ratios) > 50
    assert ratios == pytest.approx([ratios[0]] * len(ratios), rel=1e-6)


def test_uneven_factors_are_judged_against_their_own_margins():
    """The energy is the squared distance, under the kernel, to the product of the margins."""
    steps = np.repeat([0.2, 0.7, 0.95], [15, 6, 3])
    shares = np.array([0.6, 0.3, 0.1])
    session = Session("uniform", values=(steps, None, steps, None), shares=(None, shares, None))
    session.anneal(10**5, 0.0)
    state = session.state
    values = state.values[:, :RUNS]
    pairs, attraction, constant = np.ones((RUNS, RUNS)), np.ones(RUNS), 1
    margins = {0: (values[0], np.full(RUNS, 1 / RUNS)), 2: (values[2], np.full(RUNS, 1 / RUNS))}
    margins[N + 1] = np.arange(3), shares
    for column, (base, curve, slope, jump) in enumerate(state.shapes):

        def term(a, b, base=base, curve=curve, slope=slope, jump=jump):
            a = a[:, None]
            return base + curve * (a**2 + b**2) - slope * abs(a - b) - jump * (a != b)

        pairs *= term(values[column], values[column])
        if column in margins:
            support, weights = margins[column]
            attraction *= term(values[column], support) @ weights
            constant *= weights @ term(support, support) @ weights
    expected = pairs.mean() - 2 * attraction.mean() + constant
    assert 2 * session.module.slope(state) / RUNS**2 == pytest.approx(expected)


def test_runs_pay_for_crowding_each_other():
    session, seen = Session("uniform"), []
    session.board, session.crowding_penalty = (
        session.board._replace(squared_spacing=100.0, window=10),
        1e12,
    )

    def crowding():
        return (1 - pdist(session.board.ranks.T, "sqeuclidean") / 100).clip(0).sum()

    for _ in range(300):
        before = crowding()
        session.proposals.gain[:] = 0
        session.anneal(1)
        seen.append(abs(crowding() - before))
        assert session.proposals.gain.sum() / 1e12 == pytest.approx(seen[-1], abs=1e-9)
    assert np.count_nonzero(seen) > 50


def test_a_swap_pays_for_the_conflicts_that_it_buys():
    session, penalty, seen = Session("discrepancy", is_soft=True), 1e9, set()
    for _ in range(400):
        before = conflicts(session.board)
        session.proposals.gain[:] = 0
        session.anneal(1, penalty)
        added, paid = (
            conflicts(session.board) - before,
            round(session.proposals.gain.sum() / penalty),
        )
        assert paid == abs(added) or (paid == 0 and added < 0)  # a chain may mend some unpaid
        seen.add(added)
    assert {-1, 0, 1, 2} <= seen
    coupling = definitions.coupling(session.design(), LEVELS)
    assert conflicts(session.board) == round((1 - coupling) * RUNS * N * len(LEVELS))


@pytest.mark.parametrize("name", definitions.LOSSES)
def test_no_drift_in_many_moves(name):
    session = Session(name)
    session.anneal(10**8)
    definitions.assert_exact(session.design(), N, LEVELS)
    fresh = session.fresh_state()
    assert np.array_equal(session.state.values, fresh.values)
    assert session.module.score(session.state) == pytest.approx(session.module.score(fresh))


@pytest.mark.parametrize(("held_columns", "free"), [((), (0, 1, 2)), ((0,), (1, 2))])
def test_fixed_rows_spare_ranks_held_columns_and_level_moves(held_columns, free):
    rng = np.random.default_rng(1)
    old = Design(rng.integers(LEVELS, size=(7, 3)), qmc.LatinHypercube(N, scramble=False).random(7))
    values = tuple(np.sort(rng.random(RUNS + spare)) for spare in (0, 3, 9, 0))
    session = Session(
        "uniform", fixed=old, values=values, held_columns=held_columns, free_factors=free
    )
    tally, before = make_tally(session.problem, session.layout()), session.layout().categorical
    held = session.board.ranks[0].copy()
    for _ in range(20):
        session.anneal(10**5, 0.0)
        anneal_levels(session.board, session.state, session.proposals, tally, 10**5, HOT, 0.0)
    categorical, ranks = session.layout()
    assert np.array_equal(ranks[0], held) == bool(held_columns)
    assert (categorical != before).any(axis=0).tolist() == [0 in free, True, True]
    assert all(len(set(column)) == RUNS for column in ranks.tolist())
    assert ranks[2].max() >= RUNS
    new = np.transpose([by_rank[column] for by_rank, column in zip(values, ranks, strict=True)])
    whole = np.vstack([categorical, old[0]]), np.vstack([new, old[1]])
    figure = 2 * session.module.slope(session.state) / (RUNS + 7) ** 2
    expected = definitions.joint_discrepancy(whole, LEVELS)
    if held_columns:  # their own unevenness does not count, so compare with a fresh table
        fresh = session.module.start(None, session.problem, session.layout(), session.board)
        expected = 2 * session.module.slope(fresh) / (RUNS + 7) ** 2
    assert figure == pytest.approx(expected, rel=0.01)
    assert tally.excess == pytest.approx(make_tally(session.problem, session.layout()).excess)


@pytest.mark.parametrize("steps", [0, 10, 3000])
@pytest.mark.parametrize(("levels", "runs"), [((2, 3, 4, 5), 53), ((40, 3, 30), 300)])
def test_the_ordering_search_counts_its_conflicts(levels, runs, steps):
    rng = np.random.default_rng(0)
    array = rng.integers(levels, size=(runs, len(levels)))
    order, conflicts = search_ordering(array, levels, steps, rng)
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


def test_close_pairs_are_counted_within_reach():
    rng = np.random.default_rng(0)
    ranks, order = np.array([rng.permutation(40) for _ in range(3)]), rng.permutation(40)
    squares = squareform(pdist(ranks.T, "sqeuclidean"))
    apart = np.abs(np.argsort(order)[:, None] - np.argsort(order))
    is_close = (squares < 200) & (apart > 0) & (apart <= 5)
    counts, least = close_pairs(ranks, order, 5, 200.0)
    assert (counts.tolist(), least) == (is_close.sum(axis=1).tolist(), squares[is_close].min())


def test_the_greedy_ordering_takes_a_run_with_the_fewest_conflicts():
    levels, rng = (2, 3, 5), np.random.default_rng(0)
    array = rng.integers(levels, size=(50, 3))  # so few that every run is a candidate
    order = greedy_ordering(array, levels, rng)
    assert sorted(order) == list(range(50))
    for rank in range(50):
        bins = [array[order[rank // s * s : rank], j] for j, s in enumerate(levels)]
        clashes = sum(np.isin(array[order[rank:], j], held) for j, held in enumerate(bins))
        assert clashes[0] == clashes.min()


def test_level_swaps_keep_their_table_and_only_lower_it():
    def excess():
        one_hot = np.eye(9)[array].sum(axis=1)
        pairs = one_hot.T @ one_hot
        due = np.outer(pairs.diagonal(), pairs.diagonal()) / 200
        return (pairs - due) * (owner[:, None] != owner)

    owner, rng = np.repeat([0, 1, 2], LEVELS), np.random.default_rng(0)
    array = (rng.integers(LEVELS, size=(200, 3)) + np.array([0, 2, 5])).astype(np.int32)
    counts, before, kept = np.bincount(array.ravel()), excess(), excess()
    swap_levels(array, kept, 5000, 1e-6, random_stream(rng))
    assert kept == pytest.approx(excess())
    assert np.array_equal(np.bincount(array.ravel()), counts)
    assert np.abs(kept).max() < 1.5 < np.abs(before).max()


def test_pushes_are_products_with_running_sums():
    rng = np.random.default_rng(0)
    waves, order = rng.normal(size=(50, 6)).astype(np.float32), rng.permutation(50)
    weights, pushes = np.float32([1, 1, 0, 0, 1, 1]), np.empty(50)
    find_pushes(waves, weights, order, np.zeros(6, np.float32), pushes)
    sums = waves[order].cumsum(axis=0) - waves[order] / 2
    assert np.allclose(pushes[order], (waves[order] * sums) @ weights, atol=1e-4)


def test_block_pairing_ends_where_no_swap_lowers_the_dependence():
    def dependence(order):
        centre = np.eye(12) - 1 / 12
        rows = np.append(order, [10, 11])
        return (centre @ first @ centre * second[np.ix_(rows, rows)]).sum()

    rng = np.random.default_rng(0)
    first, second = (np.exp(-squareform(pdist(rng.random((12, 2))))) for _ in range(2))
    order = independent_order(first, second, 10, rng)
    assert sorted(order) == list(range(10))
    for a, b in combinations(range(10), 2):
        swapped = order.copy()
        swapped[[a, b]] = order[[b, a]]
        assert dependence(swapped) >= dependence(order) - 1e-12


def test_trades_keep_each_blocks_values_and_their_table():
    rng, sizes, none = np.random.default_rng(0), np.array([3, 4, 5]), np.empty((3, 0), np.int64)
    codes = np.array([rng.permutation(60) % size for size in sizes])
    before, table = np.sort(codes), row_table(sizes, codes, none, Quotas(none, none[0], none[0]))
    for _ in range(3):
        trade(table, codes, sizes, np.full(3, TRADES), np.zeros(60, np.int64), np.arange(60), rng)
    assert np.array_equal(np.sort(codes), before)
    assert definitions.distinct_rows(codes.T) == 60
    assert (table.counts == 1).all()


def test_the_annealer_adds_no_repeat():
    def repeats():
        levels, ranks = session.layout()
        return RUNS - definitions.distinct_rows(np.column_stack([levels[:, 0], ranks.T // 12]))

    halves = ((np.arange(RUNS) // 12 + 0.5) / 2,) * N
    no_bounds = np.empty(0, np.int64)
    none = CommonRows(Design(np.empty((0, 3), np.int64), np.empty((0, N))), no_bounds, no_bounds)
    session = Session("uniform", values=halves, common_rows=none)
    session.board.rows.strides[N + 1 :] = 0  # or the array alone would tell the runs apart
    codes = np.vstack([session.board.ranks // 12, session.layout().categorical[:, 0]])
    session.board.rows.slots[:] = session.board.rows.strides[: N + 1] @ codes
    counts = session.board.rows.counts
    counts[:] = np.bincount(session.board.rows.slots, minlength=len(counts))
    assert repeats() > 0
    session.anneal(10**6)
    assert repeats() == 0
