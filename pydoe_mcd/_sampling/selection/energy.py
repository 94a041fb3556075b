"""Choose rows that stand for a table: those with a low energy distance from it (Székely and Rizzo).

The energy distance is twice the mean distance between a chosen row and any row, less the mean
distance between two chosen rows, less a constant. Rows are added greedily, and then swapped by
annealing. A penalty keeps each label's count within one of its share.
"""

from collections.abc import Iterator

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .points import Distances, Points

# In a large table, some rows are the candidates, and some stand for the whole.
_CANDIDATE_WORK, _REFERENCE_WORK = 2**17, 2**19  # rows times columns
_CANDIDATES_PER_ROW, _REFERENCES_PER_ROW = 8, 32  # at least, for each row that is chosen
_MAX_ROWS_PER_PART = 2000  # a larger choice is made in parts of the table
_SWAP_WORK = 2**31  # steps times candidates times columns
_STEP_OVERHEAD = 4  # what a step does with each candidate, in columns
_MAX_STEPS, _MAX_SWEEPS, _MIN_SWEEPS = 20_000, 200, 4
_COLD_SWEEPS = 3  # at the end, which take only the best swaps
_START_HEAT, _END_HEAT = 0.1, 0.01  # temperatures, in typical distances between neighbours
_COUNT_LEEWAY = 0.999  # rows by which a label's count may be off at no cost
_COUNT_WEIGHT = 1000.0  # of a squared row past that, beside distances


def by_energy(points: Points, taken: Ints, count: int, rng: Rng) -> Ints:
    """Return `count` rows that complete those `taken`, in an order that can be stopped early."""
    is_taken = np.isin(np.arange(points.size), taken)
    parts = list(_parts(points, np.arange(points.size), is_taken, count, rng))
    effort = 1 / len(parts)
    chosen = [
        rows[_choose(points.take(rows), is_taken[rows], size, effort, rng)] for rows, size in parts
    ]
    turns = np.concatenate([(np.arange(len(rows)) + rng.random()) / len(rows) for rows in chosen])
    return np.concatenate(chosen)[np.argsort(turns, kind="stable")]


def _parts(
    points: Points, rows: Ints, is_taken: Bools, count: int, rng: Rng
) -> Iterator[tuple[Ints, int]]:
    """Yield parts of a table, each with the number of rows to choose from it.

    Labels are kept together first, and then the numbers are halved along their widest column.
    """
    if count <= _MAX_ROWS_PER_PART:
        yield from [(rows, count)] if count else []
        return
    low, high = np.array_split(rows[_sorted(points.take(rows), rng)], 2)
    due = (count + is_taken[rows].sum()) * len(low) / len(rows) - is_taken[low].sum()
    free_low, free_high = (int((~is_taken[half]).sum()) for half in (low, high))
    low_count = int(np.clip(round(due), max(count - free_high, 0), min(count, free_low)))
    yield from _parts(points, low, is_taken, low_count, rng)
    yield from _parts(points, high, is_taken, count - low_count, rng)


def _sorted(points: Points, rng: Rng) -> Ints:
    """Order the points by their labels, and then along their widest numeric column."""
    spreads = points.numbers.std(axis=1).round(3)
    last = points.numbers[spreads.argmax()] if len(spreads) else rng.random(points.size)
    return np.lexsort([last, *points.labels[::-1]])


def _systematic(order: Ints, size: int, rng: Rng) -> Ints:
    """Return about `size` of these rows: one at random from each of so many equal stretches."""
    if len(order) <= size:
        return order
    places = (np.arange(size) + rng.random(size)) * (len(order) / size)
    return order[np.unique(places.astype(np.int64).clip(0, len(order) - 1))]


def _choose(points: Points, is_taken: Bools, count: int, effort: float, rng: Rng) -> Ints:
    total = count + int(is_taken.sum())
    order = _sorted(points, rng)
    n_references = max(int(effort * _REFERENCE_WORK) // points.columns, _REFERENCES_PER_ROW * count)
    n_candidates = max(int(effort * _CANDIDATE_WORK) // points.columns, _CANDIDATES_PER_ROW * count)
    references = points.take(_systematic(order, n_references, rng))
    rows = _systematic(order[~is_taken[order]], n_candidates, rng)
    candidates = points.take(rows)
    taken = points.take(np.flatnonzero(is_taken))
    to_taken = candidates.mean_distances(taken) * taken.size if taken.size else np.zeros(len(rows))
    shares = [np.bincount(codes) / points.size for codes in points.labels]
    counts = [
        np.bincount(codes, minlength=len(label_shares))
        for codes, label_shares in zip(taken.labels, shares, strict=True)
    ]
    to_table = candidates.mean_distances(references)
    start = _Selection(candidates, to_table, to_taken, shares, counts, taken.size)

    selection = start.among(np.arange(len(rows)))
    chosen = selection.greedy(count)
    steps = min(effort * _SWAP_WORK / (len(rows) * (points.columns + _STEP_OVERHEAD)), _MAX_STEPS)
    sweeps = int(np.clip(steps / count, _MIN_SWEEPS, _MAX_SWEEPS))
    selection.anneal(chosen, total, sweeps, rng)
    return rows[chosen[start.among(chosen).greedy(count)]]


class _Selection:
    """The candidates, and what it would cost to add each to the rows that are chosen so far."""

    def __init__(
        self,
        points: Points,
        to_table: Floats,
        to_chosen: Floats,
        shares: list[Floats],
        counts: list[Ints],
        size: int,
    ) -> None:
        self._points = points
        self._to_table = to_table  # each candidate's mean distance from the table
        self._to_chosen = to_chosen  # and its summed distance from the chosen rows
        self._shares, self._counts, self._size = shares, counts, size
        self._is_chosen = np.zeros(points.size, bool)

    def among(self, rows: Ints) -> "_Selection":
        """Return a copy with only these candidates."""
        counts = [counts.copy() for counts in self._counts]
        distances = self._to_table[rows], self._to_chosen[rows]
        return _Selection(self._points.take(rows), *distances, self._shares, counts, self._size)

    def _change(self, row: int, sign: int, distances: Distances | None = None) -> None:
        """Add a candidate, or remove it if `sign` is -1."""
        self._to_chosen += sign * (self._points.distances(row) if distances is None else distances)
        self._is_chosen[row] = sign > 0
        self._size += sign
        for codes, counts in zip(self._points.labels, self._counts, strict=True):
            counts[codes[row]] += sign

    def _costs(self, total: int) -> Floats:
        """Return what each candidate would add to the energy of `total` rows, up to a factor."""
        costs = total * self._to_table - self._to_chosen
        by_column = zip(self._points.labels, self._shares, self._counts, strict=True)
        for codes, shares, counts in by_column:
            excess = counts - total * shares
            costs += (_count_penalty(excess + 1) - _count_penalty(excess))[codes]
        costs[self._is_chosen] = np.inf
        return costs

    def greedy(self, count: int) -> Ints:
        """Add `count` candidates, each the best for the rows so far, and return them in order."""
        chosen = np.empty(count, np.int64)
        for step in range(count):
            chosen[step] = self._costs(self._size + 1).argmin()
            self._change(chosen[step], 1)
        return chosen

    def anneal(self, chosen: Ints, total: int, sweeps: int, rng: Rng) -> None:
        """Take each chosen row out in turn, and draw its successor by its cost. In place."""
        size = self._points.size
        noise = rng.gumbel(size=2 * size)  # subtracting it makes the least cost a weighted draw
        heats = np.geomspace(_START_HEAT, _END_HEAT, max(sweeps - _COLD_SWEEPS, 1))
        for temperature in np.append(heats * self._spacing(chosen), np.zeros(_COLD_SWEEPS)):
            jitter = temperature * noise
            for place, offset in enumerate(rng.integers(size, size=len(chosen)).tolist()):
                row = chosen[place]
                distances = self._points.distances(row)
                self._change(row, -1, distances)
                costs = self._costs(total) - jitter[offset : offset + size]
                chosen[place] = best = int(costs.argmin())
                self._change(best, 1, distances if best == row else None)

    def _spacing(self, chosen: Ints) -> float:
        """Return the typical distance from a chosen row to the nearest other one."""
        points = self._points.take(chosen)
        if points.size < 2:
            return 0.0
        probes = range(0, points.size, -(-points.size // 64))
        return float(np.mean([np.partition(points.distances(row), 1)[1] for row in probes]))


def _count_penalty(excess: Floats) -> Floats:
    return _COUNT_WEIGHT * (np.abs(excess) - _COUNT_LEEWAY).clip(0) ** 2
