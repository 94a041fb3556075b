"""A layout in the form that the compiled kernels work on.

A factor with s levels cuts each continuous column into *bins* of s consecutive ranks. A run that
repeats a level within a bin is a *conflict*, or clash, and a coupled design has none. Two columns
*cascade* if they split the runs into the same bins.
"""

from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.orderings.bins import block_length, cascading_sizes, random_keys
from pydoe_mcd._support.design import Design, Layout
from pydoe_mcd._support.types import Bools, Floats, Ints, Levels, Rng

from .criteria import Criterion
from .crowding import plain_distance
from .problem import Problem, Quotas
from .repeats import RowTable, no_penalty, row_table

MAX_SWAPS = 64  # in one move
_MAX_SORT_ORDERS = 8  # in `Board.similar`
_MIN_WINDOW = 4  # neighbours on either side that are checked for crowding
_MAX_COMPARED_PAIRS = 2**18  # of runs, in a full window
# With more columns, only tied runs come close, and the smallest window finds those.
_MAX_THOROUGH_COLUMNS = 10


class Board(NamedTuple):
    """The arrays that describe a layout, which moves change in place."""

    order: Ints  # (columns, ranks): the run at each rank, or -1
    ranks: Ints  # (columns, runs): the inverse of `order`, as of the last accepted move
    positions: Floats  # (columns, ranks): in cells from the middle
    stratum_width: Ints  # per column, in ranks; a run stays in its stratum
    movable: Ints  # the columns that may change
    array: Ints  # (factors, runs), with levels numbered across the factors
    coupled: Ints  # the factors whose bins count
    widths: Floats  # (levels, 2): the width of a level's bins, and its reciprocal
    period: int  # of all factors' bins, in ranks; a *block* is one period
    similar: Ints  # (sort orders, 2, runs): the runs sorted by their levels, and the inverse
    place_values: Ints  # per factor: its weight in the code of a combination of levels
    codes: Ints  # per run: the code of its combination
    run_with: Ints  # per code: a run that has it, or -1; empty unless cycles could use it
    cascade_sizes: Ints  # the bin sizes at which columns could cascade
    keys: Ints  # per run, a random number; a bin's key is the sum of its runs' keys
    signatures: Ints  # (columns + 1, sizes): the sum of squared bin keys; the last row is scratch
    squared_spacing: float  # the squared distance, in ranks, at which runs stop crowding each other
    window: int  # the neighbours on either side that are checked for crowding; 0 for none
    moved_to: Ints  # per run, scratch: its proposed rank, or -1
    swaps: Ints  # (2, MAX_SWAPS), scratch: the pairs of ranks that the current move swaps
    is_moved: Bools  # per rank, scratch
    rows: RowTable  # for the penalty on repeats; its columns are continuous first, then factors
    value_codes: Ints  # (columns, ranks): ranks that share a value share a code


def first_levels(problem: Problem) -> Ints:
    """Return each factor's first level, numbered across the factors, and then the total."""
    return np.cumsum((0, *problem.levels))


def make_board(
    criterion: Criterion, problem: Problem, layout: Layout, rng: Rng, *, has_bins: bool
) -> Board:
    """Return the board of a layout. Without `has_bins`, coupling is ignored."""
    problem, layout = _without_unused_levels(problem, layout)
    ranks = np.array(layout.ranks, np.int64, order="C")
    columns, runs = ranks.shape
    positions = problem.positions(layout)
    rank_counts = np.array([len(column_positions) for column_positions in positions], np.int64)
    padded_positions = np.zeros((columns, rank_counts.max(initial=0)))
    for row, column_positions in zip(padded_positions, positions, strict=True):
        row[: len(column_positions)] = column_positions
    order = np.full(padded_positions.shape, -1, np.int64)
    np.put_along_axis(order, ranks, np.arange(runs), axis=1)
    array = layout.categorical[:, : len(problem.levels)] + first_levels(problem)[:-1]
    coupled = [j for j, count in enumerate(problem.levels) if count > 1 and has_bins]
    levels = tuple(problem.levels[j] for j in coupled)
    widths = _bin_widths(problem, array)
    keys = random_keys(runs)
    cascade_sizes = cascading_sizes(levels, runs)
    signatures = np.zeros((columns + 1, len(cascade_sizes)), np.uint64)
    for index, size in enumerate(cascade_sizes if columns else ()):
        bin_keys = np.add.reduceat(keys[order], np.arange(0, runs, size), axis=1)
        signatures[:-1, index] = (bin_keys * bin_keys).sum(axis=1)
    board = Board(
        order,
        ranks,
        padded_positions,
        rank_counts // np.array(problem.strata or 1),
        np.setdiff1d(np.arange(columns), problem.held_columns).astype(np.int64),
        np.array(array.T, np.int32, order="C"),
        np.array(coupled, np.int64),
        np.column_stack([widths, 1 / widths]),
        runs + 1 if problem.shares else block_length(levels, runs),
        np.zeros((min(len(coupled), _MAX_SORT_ORDERS), 2, runs), np.int32),
        *_combinations(problem, layout, levels if criterion.keeps_pairs else ()),
        np.array(cascade_sizes, np.int64),
        keys,
        signatures,
        *_spacing(criterion, columns, runs, has_ties=bool(cascade_sizes)),
        np.full(runs, -1, np.int64),
        np.zeros((2, MAX_SWAPS), np.int64),
        np.zeros(padded_positions.shape[1], bool),
        *_row_table(problem, layout, padded_positions.shape),
    )
    sort_by_levels(board, rng)
    return board


def _row_table(problem: Problem, layout: Layout, shape: tuple[int, ...]) -> tuple[RowTable, Ints]:
    """Return the board's `rows` and `value_codes`, which serve the penalty on repeated runs."""
    value_codes = np.zeros(shape, np.int64)
    if problem.common_rows is None or problem.values is None:
        return no_penalty(), value_codes
    common, fewest, most = problem.common_rows
    fixed = problem.fixed or Design(common.categorical[:0], common.continuous[:0])
    other_values = np.concatenate([fixed.continuous, common.continuous]).T
    cardinalities = []
    other_codes = np.empty(other_values.shape, np.int64)
    for column, values in enumerate(problem.values):
        assert values is not None
        distinct, codes = np.unique(np.append(other_values[column], values), return_inverse=True)
        other_codes[column], value_codes[column, : len(values)] = np.split(
            codes, [other_values.shape[1]]
        )
        cardinalities.append(len(distinct))
    fixed_codes, common_codes = np.split(other_codes, [len(fixed.continuous)], axis=1)
    moving_codes = np.take_along_axis(value_codes, layout.ranks.astype(np.int64), axis=1)
    moving_codes, fixed_codes, common_codes = (
        np.concatenate([codes, design.categorical.T.astype(np.int64)])
        for codes, design in ((moving_codes, layout), (fixed_codes, fixed), (common_codes, common))
    )
    cardinalities += problem.levels
    return row_table(
        cardinalities, moving_codes, fixed_codes, Quotas(common_codes, fewest, most)
    ), value_codes


def _without_unused_levels(problem: Problem, layout: Layout) -> tuple[Problem, Layout]:
    """Renumber the levels in use, if a factor has more levels than runs. It may have millions."""
    runs = len(layout.categorical)
    if problem.free_factors or max(problem.levels, default=0) <= runs:
        return problem, layout
    codes = [np.unique(column, return_inverse=True)[1] for column in layout.categorical.T]
    levels = tuple(min(count, runs) for count in problem.levels)
    return replace(problem, levels=levels), layout._replace(categorical=np.column_stack(codes))


def _spacing(criterion: Criterion, columns: int, runs: int, *, has_ties: bool) -> tuple[float, int]:
    """Return the board's `squared_spacing` and `window`, which serve the penalty on crowding."""
    if columns < 2 or not has_ties or not criterion.spacing:
        return 1.0, 0
    radius = criterion.spacing * plain_distance(runs, columns)
    is_thorough = criterion.stops_at_goal and columns <= _MAX_THOROUGH_COLUMNS
    return radius**2, full_window(radius, runs) if is_thorough else min(_MIN_WINDOW, int(radius))


def full_window(radius: float, runs: int) -> int:
    """Return a window that covers `radius`, or as much of it as is affordable."""
    return min(max(_MIN_WINDOW, _MAX_COMPARED_PAIRS // runs), int(radius))


def _bin_widths(problem: Problem, array: Ints) -> Floats:
    """Return each level's bin width. A weighted level has a bin for each of its runs."""
    is_even = [shares is None for shares in problem.shares or [None] * len(problem.levels)]
    counts = np.bincount(array.ravel(), minlength=sum(problem.levels)).clip(1)
    even_widths = np.repeat(np.array(problem.levels, float), problem.levels)
    return np.where(np.repeat(is_even, problem.levels), even_widths, len(array) / counts)


def _combinations(
    problem: Problem, layout: Layout, coupled_levels: Levels
) -> tuple[Ints, Ints, Ints]:
    """Return the board's `place_values`, `codes` and `run_with`.

    All are empty unless the level counts are mixed, the array is unweighted and never changes, and
    there are at least half as many runs as combinations.
    """
    runs, levels = len(layout.categorical), problem.levels
    is_static = not (problem.free_factors or problem.shares or problem.strata)
    if not (is_static and len(set(coupled_levels)) > 1 and prod(levels) <= 2 * runs):
        return (np.empty(0, np.int64),) * 3
    place_values = np.cumprod((1, *levels[:-1]), dtype=np.int64)
    codes = layout.categorical @ place_values
    run_with = np.full(prod(levels), -1, np.int64)
    run_with[codes] = np.arange(runs)
    return place_values, codes, run_with


def sort_by_levels(board: Board, rng: Rng) -> None:
    """Refill `board.similar` with orders in which neighbouring runs differ in few factors.

    Each order has another factor as its least significant key.
    """
    factors = rng.permutation(board.coupled)
    for turn, (sorted_runs, inverse) in enumerate(board.similar):
        sorted_runs[:] = np.lexsort(
            [rng.random(len(sorted_runs)), *board.array[np.roll(factors, -turn)]]
        )
        inverse[sorted_runs] = np.arange(len(sorted_runs))


def conflicts(board: Board) -> int:
    """Count the runs that repeat a level in a bin, over all factors and columns."""
    total = 0
    for levels in board.array[board.coupled]:
        reciprocal_widths = board.widths[levels, 1]
        codes = levels - levels.min()
        bins = ((board.ranks + 0.5) * reciprocal_widths).astype(np.int64)
        slots = bins * (codes.max() + 1) + codes
        slots.sort(axis=1)
        total += int(np.count_nonzero(slots[:, 1:] == slots[:, :-1]))
    return total


def cascades(board: Board) -> int:
    """Count the columns that have the same bins as an earlier column, over all bin sizes."""
    return sum(
        len(signatures) - len(set(signatures)) for signatures in board.signatures[:-1].T.tolist()
    )
