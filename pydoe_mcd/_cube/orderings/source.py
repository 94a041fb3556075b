"""Two ways to a fresh ordering: search from scratch, or vary one that is already coupled."""

from functools import cached_property
from math import log2, prod

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.types import Ints, Levels, Rng

from .bins import Partitions, block_length, is_coupled, random_keys, repeats, whole_blocks

_LARGEST_BOARD = 2**24  # words of 64 level bits in a search
_LONG_ROW = 4096
_MANY_BLOCKS = 4096  # with so many in whole factorials, trading replicates mixes columns enough


def enough_replicates(spare_runs: int, n: int, levels: Levels) -> bool:
    """Tell whether trading replicates alone gives `n` columns that do not cascade.

    Replicates lie in different bins, so `spare_runs` repeats of earlier rows give at least
    2**(spare_runs / 2) equally likely splits. Then a draw is new at least three times in four.
    """
    return n <= 1 or spare_runs / 2 >= log2(4 * n * len(set(levels)))


def _each_row_shuffled(rows: Ints, rng: Rng) -> Ints:
    """Long rows share two permutations, with a rotation of their own in between: it is quicker."""
    count, length = rows.shape
    if length < _LONG_ROW:
        return rng.permuted(rows, axis=1)
    cycle, picks = np.tile(rng.permutation(length), 2), rng.permutation(length)
    shuffled = np.empty_like(rows)
    for row in range(count):
        turned = cycle[rng.integers(length) :]
        rows[row].take(turned.take(picks), out=shuffled[row], mode="clip")
    return shuffled


class OrderingSource:
    """Draws orderings of one array. `varied` needs the array's own row order to be coupled."""

    def __init__(self, array: Ints, levels: Levels) -> None:
        self.array = np.asfortranarray(array, np.min_scalar_type(max(levels)))
        self.levels, self.runs = levels, len(array)
        self.block = block_length(levels, self.runs)
        self.partitions = Partitions(levels, self.runs)
        self.replicates = Replicates.of(self.array, levels)
        self.combinations = len(self.replicates.sizes)
        self.is_complete = self.combinations == prod(levels)
        head = self.runs // self.combinations * self.combinations
        is_led = self.is_complete and not np.ptp(
            np.bincount(self.replicates.group[:head], minlength=self.combinations)
        )
        self._factorial_runs = head * is_led  # the leading rows that are whole factorials
        self.can_search = self.runs * sum(levels) <= 64 * _LARGEST_BOARD

    @cached_property
    def coupled_runs(self) -> int:
        """How many leading rows are in coupled order: all, or else a number of whole blocks."""
        rows = np.arange(self.runs)
        if is_coupled(self.array, self.levels, rows):
            return self.runs
        return int(repeats(self.array, self.levels, rows).argmax()) // self.block * self.block

    def searched(self, steps: int, rng: Rng) -> tuple[Ints, int]:
        """Return an ordering that owes nothing to the row order, and its conflicts."""
        from .search import search_ordering

        return search_ordering(self.array, self.levels, steps, rng)

    def varied(self, rng: Rng) -> Ints:
        """Return a random coupled relative of the row order.

        Each step maps a coupled ordering of the runs to another, and reads their levels from the
        array itself. So no step depends on what the ones before it did.
        """
        order = self._with_combinations(self.relabelled_combinations(rng), rng)
        is_rich = self._factorial_runs >= max(_MANY_BLOCKS * self.block, 0.99 * self.runs)
        if len(set(self.levels)) > 1 and not is_rich:
            order = self._crossed_over(self._rotated(order, rng), rng)
        return self.blocks_shuffled(order, rng)

    def _with_combinations(self, wanted: Ints, rng: Rng) -> Ints:
        """Return an ordering with these combination numbers, and replicates in random order."""
        grouped = self.replicates.runs.copy()
        for size, groups in self.replicates.by_size():
            if size > 1:
                positions = self.replicates.starts[groups, None] + np.arange(size)
                grouped[positions] = _each_row_shuffled(grouped[positions], rng)
        order = np.empty(self.runs, np.intp)
        order[np.argsort(wanted, kind="stable")] = grouped
        return order

    def blocks_shuffled(self, order: Ints, rng: Rng) -> Ints:
        """Return the same bins in a random order of blocks."""
        blocks = whole_blocks(order, self.block)
        shuffled = blocks.take(rng.permutation(len(blocks)), 0).ravel()
        return np.concatenate([shuffled, order[blocks.size :]])

    def relabelled_combinations(self, rng: Rng) -> Ints:
        """Return the combinations in row order, with each factor's levels permuted at random.

        Only the leading factorials change. That merely reorders them, and keeps them coupled.
        """
        if not self._factorial_runs:
            return self.replicates.group
        image = np.zeros(1, np.int64)
        for count in self.levels:
            image = (image[:, None] * count + rng.permutation(count)).ravel()
        head, tail = np.split(self.replicates.group, [self._factorial_runs])
        return np.concatenate([image.astype(head.dtype).take(head), tail])

    def _rotated(self, order: Ints, rng: Rng) -> Ints:
        """Read the blocks from a random start in a random stride, where that keeps them coupled."""
        length = self.block
        blocks = whole_blocks(order, length)
        position = np.arange(length)
        stride = rng.choice(position[np.gcd(position, length) == 1])
        moved = blocks[:, (position * stride + rng.integers(length)) % length]
        spoilt = repeats(self.array, self.levels, moved.ravel()).reshape(blocks.shape).any(axis=1)
        blocks[~spoilt] = moved[~spoilt]
        return order

    def _crossed_over(self, order: Ints, rng: Rng) -> Ints:
        """Let pairs of blocks exchange stretches, so that columns do not all keep the same blocks.

        Two blocks can be cut wherever their prefixes hold the same levels of every factor, which
        shows as equal running sums of random keys.
        """
        blocks = whole_blocks(order, self.block)
        for _ in range(0 if len(blocks) < 2 else 16 if self.runs <= 2**14 else 4):
            a, b = rng.permutation(len(blocks))[len(blocks) % 2 :].reshape(2, -1)
            first, second = blocks[a], blocks[b]
            change = self._level_keys[first] - self._level_keys[second]
            cuts = (np.cumsum(change, axis=1) == change) & (rng.random(change.shape) < 0.5)
            swapped = np.cumsum(cuts, axis=1) % 2 == 1
            blocks[a], blocks[b] = (
                np.where(swapped, second, first),
                np.where(swapped, first, second),
            )
        return order

    @cached_property
    def _level_keys(self) -> Ints:
        keys = random_keys(sum(self.levels))
        return np.asarray(keys[self.array + np.cumsum((0, *self.levels[:-1]))].sum(axis=1))
