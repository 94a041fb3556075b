"""A layout as the kernels see it."""

from dataclasses import replace
from math import lcm, prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.orderings.bins import cascading_sizes, random_keys
from pydoe_mcd._support.design import Design, Layout
from pydoe_mcd._support.types import Bools, Floats, Ints, Levels, Rng

from .criteria import Criterion
from .crowding import plain_distance
from .problem import Problem
from .repeats import RowTable, no_penalty, row_table

MAX_SWAPS = 64
_SORT_ORDERS = 8
_MIN_WINDOW, _COMPARED_PAIRS = 4, 2**18
_FEW_COLUMNS = 10  # in more, only tied runs come close, and those are near neighbours


class Board(NamedTuple):
    order: Ints  # (columns, ranks): the run at each rank, or -1
    ranks: Ints  # its inverse, as of the last accepted move
    places: Floats  # of each rank
    stratum: Ints  # per column, the width of the strata that its runs stay in
    movable: Ints  # columns
    array: Ints  # (factors, runs), with levels numbered across the factors
    coupled: Ints  # the factors whose bins count
    widths: Floats  # (levels, 2): the width of a level's bins, and its inverse
    block: int  # the period of all bins
    similar: Ints  # (sort orders, 2, runs): the runs sorted by their levels, and the inverse
    place_values: Ints  # per factor, in the numbers of combinations
    codes: Ints  # each run's combination
    run_with: Ints  # each combination, or -1; empty if that is of no use
    sizes: Ints  # the bin sizes at which columns could cascade
    keys: Ints
    signatures: Ints  # (columns + 1, sizes): the sum of squared bin keys; the last row is scratch
    squared_spacing: float  # the squared distance, in ranks, at which runs stop crowding each other
    window: int  # how many neighbours on either side are looked at for that; 0 for none
    moved_to: Ints  # per run, scratch: its proposed rank, or -1
    swaps: Ints  # (2, MAX_SWAPS)
    is_moved: Bools  # per rank, scratch
    rows: RowTable  # its columns are the continuous ones, then the factors
    value_codes: Ints  # (columns, ranks): ranks with one value have one code


def first_levels(problem: Problem) -> Ints:
    return np.cumsum((0, *problem.levels))


def make_board(
    criterion: Criterion, problem: Problem, layout: Layout, rng: Rng, *, has_bins: bool
) -> Board:
    problem, layout = _without_unused_levels(problem, layout)
    ranks = np.array(layout.ranks, np.int64, order="C")
    (columns, runs), positions = ranks.shape, problem.positions(layout)
    lengths = np.array([len(own) for own in positions], np.int64)
    places = np.zeros((columns, lengths.max(initial=0)))
    for row, own in zip(places, positions, strict=True):
        row[: len(own)] = own
    order = np.full(places.shape, -1, np.int64)
    np.put_along_axis(order, ranks, np.arange(runs), axis=1)
    array = layout.categorical[:, : len(problem.levels)] + first_levels(problem)[:-1]
    coupled = [j for j, count in enumerate(problem.levels) if count > 1 and has_bins]
    levels = tuple(problem.levels[j] for j in coupled)
    widths = _bin_widths(problem, array)
    keys, sizes = random_keys(runs), cascading_sizes(levels, runs)
    signatures = np.zeros((columns + 1, len(sizes)), np.uint64)
    for index, size in enumerate(sizes if columns else ()):
        bin_keys = np.add.reduceat(keys[order], np.arange(0, runs, size), axis=1)
        signatures[:-1, index] = (bin_keys * bin_keys).sum(axis=1)
    board = Board(
        order,
        ranks,
        places,
        lengths // np.array(problem.strata or 1),
        np.setdiff1d(np.arange(columns), problem.held_columns).astype(np.int64),
        np.array(array.T, np.int32, order="C"),
        np.array(coupled, np.int64),
        np.column_stack([widths, 1 / widths]),
        runs + 1 if problem.shares else min(lcm(*levels), runs + 1),
        np.zeros((min(len(coupled), _SORT_ORDERS), 2, runs), np.int32),
        *_combinations(problem, layout, levels if criterion.keeps_pairs else ()),
        np.array(sizes, np.int64),
        keys,
        signatures,
        *_spacing(criterion, columns, runs, has_ties=bool(sizes)),
        np.full(runs, -1, np.int64),
        np.zeros((2, MAX_SWAPS), np.int64),
        np.zeros(places.shape[1], bool),
        *_row_table(problem, layout, places.shape),
    )
    sort_by_levels(board, rng)
    return board


def _row_table(problem: Problem, layout: Layout, shape: tuple[int, ...]) -> tuple[RowTable, Ints]:
    value_codes = np.zeros(shape, np.int64)
    if problem.common_rows is None or problem.values is None:
        return no_penalty(), value_codes
    common, dues = problem.common_rows
    fixed = problem.fixed or Design(common.categorical[:0], common.continuous[:0])
    others = np.concatenate([fixed.continuous, common.continuous]).T
    sizes, other_codes = [], np.empty(others.shape, np.int64)
    for column, values in enumerate(problem.values):
        assert values is not None
        distinct, codes = np.unique(np.append(others[column], values), return_inverse=True)
        other_codes[column], value_codes[column, : len(values)] = np.split(codes, [others.shape[1]])
        sizes.append(len(distinct))
    of_fixed, of_common = np.split(other_codes, [len(fixed.continuous)], axis=1)
    moving = np.take_along_axis(value_codes, layout.ranks.astype(np.int64), axis=1)
    moving, of_fixed, of_common = (
        np.concatenate([codes, design.categorical.T.astype(np.int64)])
        for codes, design in ((moving, layout), (of_fixed, fixed), (of_common, common))
    )
    return row_table([*sizes, *problem.levels], moving, of_fixed, of_common, dues), value_codes


def _without_unused_levels(problem: Problem, layout: Layout) -> tuple[Problem, Layout]:
    """A factor may have millions of levels, of which a few runs use few."""
    runs = len(layout.categorical)
    if problem.free_factors or max(problem.levels, default=0) <= runs:
        return problem, layout
    codes = [np.unique(column, return_inverse=True)[1] for column in layout.categorical.T]
    levels = tuple(min(count, runs) for count in problem.levels)
    return replace(problem, levels=levels), layout._replace(categorical=np.column_stack(codes))


def _spacing(criterion: Criterion, columns: int, runs: int, *, has_ties: bool) -> tuple[float, int]:
    if columns < 2 or not has_ties or not criterion.spacing:
        return 1.0, 0
    radius = criterion.spacing * plain_distance(runs, columns)
    is_thorough = criterion.stops_at_goal and columns <= _FEW_COLUMNS
    return radius**2, full_window(radius, runs) if is_thorough else min(_MIN_WINDOW, int(radius))


def full_window(radius: float, runs: int) -> int:
    return min(max(_MIN_WINDOW, _COMPARED_PAIRS // runs), int(radius))


def _bin_widths(problem: Problem, array: Ints) -> Floats:
    """A weighted level has a bin for each of its runs."""
    is_even = [own is None for own in problem.shares or [None] * len(problem.levels)]
    counts = np.bincount(array.ravel(), minlength=sum(problem.levels)).clip(1)
    even = np.repeat(np.array(problem.levels, float), problem.levels)
    return np.where(np.repeat(is_even, problem.levels), even, len(array) / counts)


def _combinations(problem: Problem, layout: Layout, coupled: Levels) -> tuple[Ints, Ints, Ints]:
    """Number the combinations, if the levels are mixed and the runs hold most of them for good."""
    runs, levels = len(layout.categorical), problem.levels
    is_settled = not (problem.free_factors or problem.shares or problem.strata)
    if not (is_settled and len(set(coupled)) > 1 and prod(levels) <= 2 * runs):
        return (np.empty(0, np.int64),) * 3
    place_values = np.cumprod((1, *levels[:-1]), dtype=np.int64)
    codes, run_with = layout.categorical @ place_values, np.full(prod(levels), -1, np.int64)
    run_with[codes] = np.arange(runs)
    return place_values, codes, run_with


def sort_by_levels(board: Board, rng: Rng) -> None:
    """Sort the runs so that neighbours differ in few factors, each time in another one first."""
    factors = rng.permutation(board.coupled)
    for turn, (line, places) in enumerate(board.similar):
        line[:] = np.lexsort([rng.random(len(line)), *board.array[np.roll(factors, -turn)]])
        places[line] = np.arange(len(line))


def conflicts(board: Board) -> int:
    """Count the runs that repeat a level in a bin, over all factors and columns."""
    total = 0
    for levels in board.array[board.coupled]:
        rates, own = board.widths[levels, 1], levels - levels.min()
        slots = ((board.ranks + 0.5) * rates).astype(np.int64) * (own.max() + 1) + own
        slots.sort(axis=1)
        total += int(np.count_nonzero(slots[:, 1:] == slots[:, :-1]))
    return total


def cascades(board: Board) -> int:
    """Count the columns that have the bins of an earlier one, for each bin size."""
    return sum(len(marks) - len(set(marks)) for marks in board.signatures[:-1].T.tolist())
