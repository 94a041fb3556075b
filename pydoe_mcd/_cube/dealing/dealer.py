"""Deal the columns for an array: coupled ones, ones with no regard to bins, or ones in strata."""

from collections.abc import Iterable

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.options import Options
from pydoe_mcd._cube.orderings.bins import block_length
from pydoe_mcd._cube.scramble import rows_moved
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import fast_argsort, inverse
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

from .deal import Hands, dealt
from .evening import MAX_HELD_COLUMNS, Evening
from .partitions import grouped, partitions
from .points import good_points
from .spacing import spaced_blocks, spaced_places

MIN_REPLICATES = 4  # runs per group; with fewer, there is little to deal
# In uncoupled columns, up to so many groups keep their evenly spaced ranks through the evening.
# With more, a group's ranks lie too far apart to make the corners even, so they are only a start.
_MAX_KEPT_GROUPS = 16
_MIN_CELL_RUNS = 4  # in smaller cells, the other coordinates would follow the strata
_MAX_STRAY_SHARE = 0.1  # of points outside their runs' strata; more leave bands along the borders


class Dealer:
    """Makes `n` columns of ranks for an array. Inside, the runs are sorted by group."""

    def __init__(self, groups: Replicates, array: Ints, n: int, options: Options, rng: Rng) -> None:
        self._n, self._options, self._rng = n, options, rng
        self._runs = len(array)
        self._has_replicates = self._runs >= MIN_REPLICATES * len(groups.sizes)
        self._is_unbiased = options.scrambled or not options.criterion
        # In their own order, a factor's levels could follow the digits of a Sobol coordinate.
        self._numbers = rng.permutation(len(groups.sizes)).astype(groups.group.dtype)
        shuffled = Replicates.from_groups(self._numbers[groups.group])
        self._rows = shuffled.runs
        self._array = array.take(self._rows, axis=0)
        self._groups = Replicates(
            shuffled.group[self._rows], shuffled.sizes, shuffled.starts, np.arange(self._runs)
        )

    def coupled(self, columns: Iterable[Ints], levels: Levels, strata: Ints | None) -> Ints:
        """Return columns that are as coupled as these, which give the group at each rank.

        `strata` has a row per column. If given, each run stays in its stratum.
        """
        block = block_length(levels, self._runs)
        count = 1 if strata is None else int(strata.max()) + 1
        by_rank = (self._numbers[spaced_blocks(own, block, count, self._rng)] for own in columns)
        if strata is None:
            hands = [Hands.from_ranks(self._groups.group, own) for own in by_rank]
            return self._finished(self._points(), hands)
        strata = strata.take(self._rows, axis=1)
        first_hands = np.arange(count, dtype=np.int32) * len(self._numbers)
        by_rank_strata = np.repeat(first_hands, self._runs // count)
        hands = [
            Hands.from_ranks(first_hands[stratum] + self._groups.group, by_rank_strata + own)
            for stratum, own in zip(strata, by_rank, strict=True)
        ]
        return self._finished(self._points_by_cell(strata), hands, strata)

    def uncoupled(self) -> Ints:
        """Return columns in which each group's runs are evenly spaced, with no regard to bins."""
        points, groups = self._points(), self._groups
        single_hand = [Hands.single(self._runs)] * self._n
        if not self._has_replicates:
            return self._finished(points, single_hand)
        places = (spaced_places(groups, self._rng) for _ in range(self._n))
        if len(groups.sizes) <= _MAX_KEPT_GROUPS:
            slots = (inverse(fast_argsort(column).astype(np.int32)) for column in places)
            return self._finished(points, [Hands(groups.group, ranks) for ranks in slots])
        orders = dealt(points, [Hands(groups.group, groups.runs)] * self._n)
        for coordinate, column, order in zip(points, places, orders, strict=True):
            coordinate[:] = column[order]
        return self._finished(points, single_hand)

    def within_strata(self) -> Ints:
        """Return columns whose strata are the array's levels (Tang, 1993)."""
        strata = self._array.T
        hands = [Hands(stratum, self._groups.runs) for stratum in strata]
        return self._finished(self._points(), hands, strata)

    def _points(self) -> Floats:
        return good_points(self._n, self._array, self._groups, not self._is_unbiased, self._rng)

    def _points_by_cell(self, strata: Ints) -> Floats:
        """Give each run a point that lies in its own strata, for as many columns as groups allow.

        The runs and the points are split alike, column by column, as by two k-d trees.
        """
        points = self._points()
        cells, sizes = self._groups.group.astype(np.int64), self._groups.sizes
        order = self._groups.runs
        for stratum, coordinate in zip(strata, points, strict=True):
            count = int(stratum.max()) + 1
            if len(sizes) * count * _MIN_CELL_RUNS > self._runs:
                break
            sorted_cells = np.repeat(np.arange(len(sizes)), sizes)
            split = order[fast_argsort((sorted_cells + coordinate[order]) / len(sizes))]
            finer_cells = cells * count + stratum
            sizes_by_stratum = np.bincount(finer_cells, minlength=len(sizes) * count)
            due_strata = np.repeat(np.tile(np.arange(count), len(sizes)), sizes_by_stratum)
            if np.mean((coordinate[split] * count).astype(int) != due_strata) > _MAX_STRAY_SHARE:
                break
            order, cells, sizes = split, finer_cells, sizes_by_stratum
        runs = fast_argsort((cells + self._rng.random(self._runs)) / (len(sizes) + 1))
        return points.take(order[inverse(runs)], axis=1)

    def _finished(self, points: Floats, hands: list[Hands], strata: Ints | None = None) -> Ints:
        """Even the points, if there is a criterion, and deal. The runs get their own order back."""
        if self._options.criterion:
            points = self._evened(points, hands, strata)
        return rows_moved(dealt(points, hands).T, self._rows).T

    def _evened(self, points: Floats, hands: list[Hands], strata: Ints | None) -> Floats:
        """With `strata`, this evens the places within them, and holds the strata themselves."""
        counts = 1.0 if strata is None else strata.max(axis=1)[:, None] + 1.0

        def settled(points: Floats) -> Floats:
            places = (dealt(points, hands) + 0.5) * (counts / self._runs)
            return places if strata is None else places - strata

        held = points[:0]
        if strata is not None:
            points, held = settled(points), ((strata + 0.5) / counts)[:MAX_HELD_COLUMNS]
        evening = Evening(
            partitions(self._array), held, self._is_unbiased, not self._has_replicates
        )
        return evening.applied(points, settled)


def uncoupled(array: Ints, n: int, options: Options, rng: Rng) -> Layout:
    """Add `n` Latin columns to any array, with no regard to bins."""
    if n == 0:
        return Layout(array, np.empty((0, len(array)), np.int32))
    return Layout(array, Dealer(grouped(array), array, n, options, rng).uncoupled())
