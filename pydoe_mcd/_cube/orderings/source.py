"""Two ways to a fresh ordering: search from scratch, or vary one that is already coupled."""

from functools import cached_property
from math import log2, prod

import numpy as np

from pydoe_mcd._cube.arrays.coupled import full_factorial
from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.types import Ints, Levels, Rng

from .bins import Partitions, block_length, conflict_mask, is_coupled, random_keys, whole_blocks

_MAX_SEARCH_WORDS = 2**24  # words of 64 level bits in a search
_MIN_LONG_ROW_LENGTH = 4096  # from here on, a fresh permutation for each row is too slow
_MANY_BLOCKS = 4096  # with so many in whole factorials, trading replicates mixes columns enough


def enough_replicates(repeated_rows: int, n: int, levels: Levels) -> bool:
    """Tell whether trading replicates alone gives `n` columns that do not cascade.

    Replicates lie in different bins, so the rows that repeat earlier rows give at least
    2**(repeated_rows / 2) equally likely splits. Then a draw is new at least three times in four.
    """
    return n <= 1 or repeated_rows / 2 >= log2(4 * n * len(set(levels)))


def _each_row_shuffled(rows: Ints, rng: Rng) -> Ints:
    """Shuffle the entries within each row.

    For speed, long rows share two permutations, with a random rotation per row in between.
    """
    count, length = rows.shape
    if length < _MIN_LONG_ROW_LENGTH:
        return rng.permuted(rows, axis=1)
    cycle, picks = np.tile(rng.permutation(length), 2), rng.permutation(length)
    shuffled = np.empty_like(rows)
    for row in range(count):
        rotated = cycle[rng.integers(length) :]
        rows[row].take(rotated.take(picks), out=shuffled[row], mode="clip")
    return shuffled


class OrderingSource:
    """Draws orderings of one array. `varied` needs the array's own row order to be coupled."""

    def __init__(self, array: Ints, levels: Levels) -> None:
        self.array = np.asfortranarray(array, np.min_scalar_type(max(levels)))
        self.levels, self.runs = levels, len(array)
        self.block = block_length(levels, self.runs)
        self.partitions = Partitions(levels, self.runs)
        self.replicates = Replicates.from_array(self.array, levels)
        self.combinations = len(self.replicates.sizes)
        self.is_complete = self.combinations == prod(levels)  # every combination occurs
        self.can_search = self.runs * sum(levels) <= 64 * _MAX_SEARCH_WORDS

    @cached_property
    def _factorial_runs(self) -> int:
        """The most leading rows that together make up full factorials."""
        if not self.is_complete:
            return 0
        keys = random_keys(self.combinations)
        copies = whole_blocks(self.replicates.group, self.combinations)
        surplus = np.cumsum(keys.take(copies).sum(axis=1) - keys.sum())
        return int(np.flatnonzero(surplus == 0).max(initial=-1) + 1) * self.combinations

    @cached_property
    def coupled_runs(self) -> int:
        """How many leading rows are in coupled order: all, or else a number of whole blocks."""
        rows = np.arange(self.runs)
        if is_coupled(self.array, self.levels, rows):
            return self.runs
        return int(conflict_mask(self.array, self.levels, rows).argmax()) // self.block * self.block

    def searched(self, steps: int, rng: Rng) -> tuple[Ints, int]:
        """Search for an ordering from a random start, and return it with its conflict count."""
        from .search import search_ordering

        return search_ordering(self.array, self.levels, steps, rng)

    def varied(self, rng: Rng) -> Ints:
        """Return a random coupled ordering, derived from the row order.

        Each step maps a coupled ordering of the runs to another, and reads their levels from the
        array itself. So no step depends on what the earlier steps did.
        """
        order = self._with_combinations(self._relabelled_combinations(rng), rng)
        has_many_factorials = self._factorial_runs >= max(
            _MANY_BLOCKS * self.block, 0.99 * self.runs
        )
        if len(set(self.levels)) > 1 and not has_many_factorials:
            order = self._crossed_over(self._rotated(order, rng), rng)
        return self.blocks_shuffled(order, rng)

    def repeating_combinations(self, rng: Rng) -> Ints:
        """Return the combinations in row order, but with the leading factorials all varied alike.

        Relabelling alone would often leave two columns with the same blocks, and so with clumps.
        """
        if not self._factorial_runs:
            return self.replicates.group
        factorial = self._factorial
        varied = factorial.replicates.group[factorial.varied(rng)]
        head = np.tile(varied, self._factorial_runs // self.combinations)
        return np.concatenate([head, self.replicates.group[self._factorial_runs :]])

    @cached_property
    def _factorial(self) -> "OrderingSource":
        return OrderingSource(full_factorial(self.levels), self.levels)

    def _with_combinations(self, combinations: Ints, rng: Rng) -> Ints:
        """Return an ordering with these combination numbers, and replicates in random order."""
        grouped = self.replicates.runs.copy()
        for size, groups in self.replicates.by_size():
            if size > 1:
                positions = self.replicates.starts[groups, None] + np.arange(size)
                grouped[positions] = _each_row_shuffled(grouped[positions], rng)
        order = np.empty(self.runs, np.intp)
        order[np.argsort(combinations, kind="stable")] = grouped
        return order

    def blocks_shuffled(self, order: Ints, rng: Rng) -> Ints:
        """Return the same bins in a random order of blocks."""
        blocks = whole_blocks(order, self.block)
        shuffled = blocks.take(rng.permutation(len(blocks)), 0).ravel()
        return np.concatenate([shuffled, order[blocks.size :]])

    def _relabelled_combinations(self, rng: Rng) -> Ints:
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
        spoilt = (
            conflict_mask(self.array, self.levels, moved.ravel()).reshape(blocks.shape).any(axis=1)
        )
        blocks[~spoilt] = moved[~spoilt]
        return order

    def _crossed_over(self, order: Ints, rng: Rng) -> Ints:
        """Let pairs of blocks exchange stretches, so that columns do not all keep the same blocks.

        Two blocks can be cut wherever their prefixes hold the same levels of every factor, which
        shows as equal running sums of random keys.
        """
        blocks = whole_blocks(order, self.block)
        rounds = 0 if len(blocks) < 2 else 16 if self.runs <= 2**14 else 4
        for _ in range(rounds):
            a, b = rng.permutation(len(blocks))[len(blocks) % 2 :].reshape(2, -1)
            first, second = blocks[a], blocks[b]
            change = self._level_keys[first] - self._level_keys[second]
            cuts = (np.cumsum(change, axis=1) == change) & (rng.random(change.shape) < 0.5)
            swapped = np.cumsum(cuts, axis=1) % 2 == 1
            blocks[a] = np.where(swapped, second, first)
            blocks[b] = np.where(swapped, first, second)
        return order

    @cached_property
    def _level_keys(self) -> Ints:
        """Per run, the sum of the random keys of its levels."""
        keys = random_keys(sum(self.levels))
        return np.asarray(keys[self.array + np.cumsum((0, *self.levels[:-1]))].sum(axis=1))
