"""Assign levels to evenly spread points, so that each level's points resemble the whole set.

One factor at a time, each point greedily takes the level whose points so far are least like it,
relative to the level's share. Likeness has two parts. The first counts shared *categories*: a point
has one in each of several *groupings*, namely by its bin in a column, by its level of an earlier
factor, and by pairs of those. The second compares the pairwise products of *scores*, which are a
point's standardised ranks and earlier levels.
"""

from itertools import combinations, product
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.types import Floats, Ints, Rng

_BINS = 32  # per column
_MAX_BINNED_COLUMNS = 64
_MAX_RECENT_FACTORS = 16  # earlier factors that count
_MAX_CATEGORIES = 64  # per grouping; further levels wrap around
# Weights, relative to that of a product of two scores.
_BIN_WEIGHT = 1.0  # of a shared bin
_LABEL_WEIGHT = 16.0  # of a shared level
_CROSSED_WEIGHT = 4.0  # of a shared pair of levels, or a shared level and half of a column
_LINEAR_WEIGHT = 2.0  # the constant score, whose products are the other scores themselves
_MAX_CROSSED_VARIABLES = 8  # factors, and as many columns, whose pairs form groupings
_MAX_CROSSED_LEVELS = 8  # of a factor in such a pair; further levels wrap around
_MAX_COMPARED_LEVELS = 8  # for one point
_MIN_SCORES, _MAX_SCORES = 4, 48  # the range of the limit on a point's scores
_WORK = 2**31  # runs times factors times compared levels times products, which sets that limit
_POINTS_AT_ONCE = 2**13  # which keeps them in the processor's cache
_MAX_SUMS = 2**24  # for all levels together; beyond that, levels share rows of sums


class _Points(NamedTuple):
    """The scores and categories by which points are compared."""

    scores: NDArray[np.float32]  # a row per point, with deviation 1; the first column is constant
    categories: NDArray[np.uint32]  # a row per point, numbered through all groupings
    weights: NDArray[np.float32]  # per grouping


class _Slots(NamedTuple):
    """The levels that points may take. A *slot* is a level within one group of points."""

    first_slot: Ints  # per group, and one past the last
    level: Ints  # per slot
    capacity: Ints  # per slot: the points that it still needs
    shares: Floats  # per level


class _Sums(NamedTuple):
    """Totals over the points that each level has taken so far."""

    products: NDArray[np.float32]  # a row per level
    categories: NDArray[np.float32]


class Labeller:
    """Assigns the levels of one factor after another to a fixed set of points.

    `ranks` has a row per column, and its points must be in a random order.
    """

    def __init__(self, ranks: Ints, factors: int, rng: Rng) -> None:
        runs = ranks.shape[1]
        affordable = np.sqrt(_WORK / (runs * max(factors, 1) * _MAX_COMPARED_LEVELS / 2))
        self._max_scores = int(np.clip(affordable, _MIN_SCORES, _MAX_SCORES))
        self._scores = [_standardised(column) for column in ranks[: self._max_scores]]
        self._bins = [
            (column * (_BINS / runs)).astype(np.uint8) for column in ranks[:_MAX_BINNED_COLUMNS]
        ]
        # The categories and the scores of the last factors' labels, latest first.
        self._recent: list[NDArray[np.uint8]] = []
        self._level_scores: list[NDArray[np.float32]] = []
        self._runs = runs
        self._stream = random_stream(rng)

    def slots(self, group: Ints, slot_groups: Ints, levels: Ints, counts: Ints) -> Ints:
        """Return each point's slot for one more factor.

        A slot is a level within a group of points, and `group` has each point's group.
        `slot_groups`, `levels` and `counts` give each slot's group, level and number of points,
        sorted by group.
        """
        first_slot = np.searchsorted(slot_groups, np.arange(slot_groups[-1] + 2))
        shares = np.bincount(levels, counts) / self._runs
        slots = _Slots(first_slot, levels, counts.astype(np.int64), shares)
        no_points = self._points(slice(0))
        product_count = comb(no_points.scores.shape[1] + 1, 2)
        category_count = _MAX_CATEGORIES * len(no_points.weights)
        rows = min(len(shares), _MAX_SUMS // (product_count + category_count))
        sums = _Sums(
            np.zeros((rows, product_count), np.float32),
            np.zeros((rows, category_count), np.float32),
        )
        chosen, products = np.empty(self._runs, np.int64), np.empty(product_count, np.float32)
        for start in range(0, self._runs, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            points = self._points(part)
            _label(points, group[part], slots, sums, products, chosen[part], self._stream)
        labels = levels[chosen]
        categories = (labels % _MAX_CATEGORIES).astype(np.uint8)
        self._recent = [categories, *self._recent][:_MAX_RECENT_FACTORS]
        self._level_scores = [_standardised(labels), *self._level_scores][:_MAX_RECENT_FACTORS]
        return chosen

    def _points(self, part: slice) -> _Points:
        scores = [column[part] for column in [*self._scores, *self._level_scores]]
        scores = scores[: self._max_scores]
        recent = [column[part] for column in self._recent]
        bins = [column[part] for column in self._bins]
        runs = len(range(self._runs)[part])
        labels = [column % _MAX_CROSSED_LEVELS for column in recent[:_MAX_CROSSED_VARIABLES]]
        halves = [column // (_BINS // 2) for column in bins[:_MAX_CROSSED_VARIABLES]]
        pairs = [*combinations(labels, 2), *product(labels, halves)][: self._max_scores]
        crossed = [first * _MAX_CROSSED_LEVELS + second for first, second in pairs]
        groupings = [np.zeros(runs, np.uint8), *recent, *crossed, *bins]
        firsts = np.arange(len(groupings), dtype=np.uint32) * _MAX_CATEGORIES
        categories = np.stack(groupings, axis=1) + firsts
        weights = np.repeat(
            [_LABEL_WEIGHT, _CROSSED_WEIGHT, _BIN_WEIGHT],
            [1 + len(recent), len(crossed), len(bins)],
        ).astype(np.float32)
        constant = np.full(runs, _LINEAR_WEIGHT, np.float32)
        return _Points(np.stack([constant, *scores], axis=1), categories, weights)


def _standardised(values: Ints) -> NDArray[np.float32]:
    return ((values - values.mean()) / (values.std() or 1)).astype(np.float32)


@kernel
def _label(
    points: _Points,
    group: Ints,
    slots: _Slots,
    sums: _Sums,
    products: NDArray[np.float32],
    chosen: Ints,
    stream: Ints,
) -> None:
    """Fill `chosen` with each point's slot: the cheapest of a few in its group with capacity."""
    scores, categories, weights = points
    for point in range(len(chosen)):
        start, self_similarity = np.uint64(0), np.float32(0)
        for column in range(scores.shape[1]):
            for other in range(np.uint64(column + 1)):  # unsigned indices let this vectorise
                products[start + other] = scores[point, column] * scores[point, other]
            start += np.uint64(column + 1)
        for pair in range(len(products)):
            self_similarity += products[pair] * products[pair]
        for grouping in range(len(weights)):
            self_similarity += weights[grouping]
        first = slots.first_slot[group[point]]
        slot_count = slots.first_slot[group[point] + 1] - first
        slot, best, best_cost, compared = first + random_below(stream, slot_count), -1, np.inf, 0
        for _ in range(slot_count):
            slot = slot + 1 if slot + 1 < first + slot_count else first
            if not slots.capacity[slot]:
                continue
            row = slots.level[slot] % len(sums.categories)
            similarity = self_similarity * np.float32(0.5)
            for pair in range(len(products)):
                similarity += sums.products[row, pair] * products[pair]
            for grouping in range(len(weights)):
                similarity += sums.categories[row, categories[point, grouping]]
            cost = similarity / slots.shares[slots.level[slot]]
            if cost < best_cost:
                best, best_cost = slot, cost
            compared += 1
            if compared == _MAX_COMPARED_LEVELS:
                break
        chosen[point], row = best, slots.level[best] % len(sums.categories)
        slots.capacity[best] -= 1
        for pair in range(len(products)):
            sums.products[row, pair] += products[pair]
        for grouping in range(len(weights)):
            sums.categories[row, categories[point, grouping]] += weights[grouping]
