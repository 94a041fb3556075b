"""Give evenly spread points their labels, so that each level's points resemble them all.

One factor at a time, each point takes the level that has least of what the point would add. That
is measured by *marks*: its bin in each column, its earlier labels, and pairs of those. It is also
measured by the products in pairs of its places and of those labels' numbers.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.types import Floats, Ints, Rng

_BINS, _MAX_BINNED, _MAX_MARKED_FACTORS, _MAX_MARKED_LEVELS = 32, 64, 16, 64
_BIN_WEIGHT, _LABEL_WEIGHT, _LINEAR_WEIGHT = 1.0, 16.0, 2.0  # beside that of a product
# Each two of so many labels and columns give a mark too.
_MAX_CROSSED, _CROSSED_LEVELS, _CROSSED_WEIGHT = 8, 8, 4.0
_MAX_COMPARED = 8  # levels, for one point
# The columns whose products count. The work is the runs times the factors times those products.
_MIN_MULTIPLIED, _MAX_MULTIPLIED, _WORK = 4, 48, 2**31
_MAX_SUMS = 2**24  # a factor with more levels shares them


class _Points(NamedTuple):
    places: NDArray[np.float32]  # a row per point, with deviation 1; the first column is constant
    marks: NDArray[np.int32]  # a row per point, numbered through all kinds of mark
    mark_weights: NDArray[np.float32]  # per kind


class _Levels(NamedTuple):
    """The levels that a point may take are the slots of its group."""

    group: Ints  # per point
    first_slot: Ints  # per group, and one past the last
    level: Ints  # per slot
    left: Ints  # per slot: the points that it still needs
    shares: Floats  # per level


class _Sums(NamedTuple):
    products: NDArray[np.float32]  # a row per level
    marks: NDArray[np.float32]


class Labeller:
    """`ranks` has a row per column, and its points must be in a random order."""

    def __init__(self, ranks: Ints, factors: int, rng: Rng) -> None:
        runs = ranks.shape[1]
        most = np.sqrt(_WORK / (runs * max(factors, 1) * _MAX_COMPARED / 2))
        self._most_multiplied = int(np.clip(most, _MIN_MULTIPLIED, _MAX_MULTIPLIED))
        self._places = [_standard(column) for column in ranks[: self._most_multiplied]]
        self._bins = [(column * (_BINS / runs)).astype(np.int32) for column in ranks[:_MAX_BINNED]]
        self._recent: list[Ints] = []  # the labels of the last factors, latest first
        self._runs, self._stream = runs, random_stream(rng)

    def slots(self, group: Ints, slot_groups: Ints, levels: Ints, counts: Ints) -> Ints:
        """Return each point's slot for one more factor.

        A slot is a level within a group of points. The last three describe them, by rising group.
        """
        first_slot = np.searchsorted(slot_groups, np.arange(slot_groups[-1] + 2))
        shares = np.bincount(levels, counts) / self._runs
        wanted = _Levels(group, first_slot, levels, counts.astype(np.int64), shares)
        points, chosen = self._points(), np.empty(self._runs, np.int64)
        pairs = points.places.shape[1] * (points.places.shape[1] + 1) // 2
        marks = _MAX_MARKED_LEVELS * len(points.mark_weights)
        rows = min(len(shares), _MAX_SUMS // (pairs + marks))
        sums = _Sums(np.zeros((rows, pairs), np.float32), np.zeros((rows, marks), np.float32))
        _label(points, wanted, sums, np.empty(pairs, np.float32), chosen, self._stream)
        self._recent = [levels[chosen], *self._recent][:_MAX_MARKED_FACTORS]
        return chosen

    def _points(self) -> _Points:
        recent = self._recent
        numbers = [
            _standard(labels) for labels in recent[: self._most_multiplied - len(self._places)]
        ]
        constant = np.full(self._runs, _LINEAR_WEIGHT, np.float32)
        labels = [each.astype(np.int32) % _CROSSED_LEVELS for each in recent[:_MAX_CROSSED]]
        halves = [bins // (_BINS // 2) for bins in self._bins[:_MAX_CROSSED]]
        pairs = [*combinations(labels, 2), *product(labels, halves)][: self._most_multiplied]
        crossed = [first * _CROSSED_LEVELS + second for first, second in pairs]
        kinds = [np.zeros(self._runs, np.int32), *recent, *crossed, *self._bins]
        marks = np.empty((self._runs, len(kinds)), np.int32)
        for kind, values in enumerate(kinds):
            marks[:, kind] = values % _MAX_MARKED_LEVELS + kind * _MAX_MARKED_LEVELS
        weights = np.repeat(
            [_LABEL_WEIGHT, _CROSSED_WEIGHT, _BIN_WEIGHT],
            [1 + len(recent), len(crossed), len(self._bins)],
        ).astype(np.float32)
        return _Points(np.stack([constant, *self._places, *numbers], axis=1), marks, weights)


def _standard(values: Ints) -> NDArray[np.float32]:
    return ((values - values.mean()) / (values.std() or 1)).astype(np.float32)


@kernel
def _label(
    points: _Points, levels: _Levels, sums: _Sums, products: Floats, chosen: Ints, stream: Ints
) -> None:
    places, marks, weights = points
    for point in range(len(chosen)):
        start, size = np.uint64(0), np.float32(0)
        for column in range(places.shape[1]):
            for other in range(np.uint64(column + 1)):  # unsigned indices let this vectorise
                products[start + other] = places[point, column] * places[point, other]
            start += np.uint64(column + 1)
        for pair in range(len(products)):
            size += products[pair] * products[pair]
        for kind in range(len(weights)):
            size += weights[kind]
        first = levels.first_slot[levels.group[point]]
        slots = levels.first_slot[levels.group[point] + 1] - first
        slot, best, least, compared = first + random_below(stream, slots), -1, np.inf, 0
        for _ in range(slots):
            slot = slot + 1 if slot + 1 < first + slots else first
            if not levels.left[slot]:
                continue
            row = levels.level[slot] % len(sums.marks)
            similarity = size * np.float32(0.5)
            for pair in range(len(products)):
                similarity += sums.products[row, pair] * products[pair]
            for kind in range(len(weights)):
                similarity += sums.marks[row, marks[point, kind]]
            cost = similarity / levels.shares[levels.level[slot]]
            if cost < least:
                best, least = slot, cost
            compared += 1
            if compared == _MAX_COMPARED:
                break
        chosen[point], row = best, levels.level[best] % len(sums.marks)
        levels.left[best] -= 1
        for pair in range(len(products)):
            sums.products[row, pair] += products[pair]
        for kind in range(len(weights)):
            sums.marks[row, marks[point, kind]] += weights[kind]
