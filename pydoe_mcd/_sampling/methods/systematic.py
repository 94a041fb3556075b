"""Cut a weighted pool into strata of equal weight, along a space-filling curve.

Rows are sorted by their combination of levels, and then along Morton's curve, so that neighbours
are alike. Each row is *due* a fraction of the new runs, and a stratum is a piece of the curve that
is due one run. Even steps through the strata are a systematic sample. Old runs lower the dues of
their *stretch*, a longer piece of the curve.
"""

import numpy as np

from pydoe_mcd._cube.growth.cells import without_repeats
from pydoe_mcd._cube.growth.levels import water_filled
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .quotas import combination_counts

_KEY_BITS = 48  # of a position along the curve, shared among the numeric factors
_SPARE_BITS = 2  # per factor, beyond those that count the rows, so that few rows share a key
_TOP_MARGIN = 1e-9  # keeps the largest stretched quantile below 1, so that it fits its bits
_RUNS_PER_STRETCH = 16  # old and new together
_SHUNNED_WEIGHT = 1e-3  # scales a row with no capacity, or one that may be an old run's copy
_CLEARANCE = 1e-4  # of a step, so that rounding carries no position into the next combination
_MIN_STRETCH_WEIGHT = 1e-300  # avoids dividing by 0 in a stretch with no weight


def curve_order(rows: Runs) -> Ints:
    """Sort rows by their combination of labels, and then along Morton's curve."""
    factors = rows.factors
    keys = np.zeros(len(rows), np.int64)
    numeric = [j for j in factors.numeric if j not in factors.choices][:_KEY_BITS]
    bits = min(_KEY_BITS // max(len(numeric), 1), len(rows).bit_length() + _SPARE_BITS)
    digits = [(stretched(rows, j) * 2**bits).astype(np.int64) for j in numeric]
    for bit in reversed(range(bits)):
        for column in digits:
            keys = keys << 1 | column >> bit & 1
    return np.lexsort([keys, rows.combination_ids()])


def stretched(rows: Runs, j: int) -> Floats:
    """Return the quantiles of factor `j`, rescaled so that those of the rows span [0, 1)."""
    unit = rows.factors.by_position[j].coded_mid_cdf(rows.columns[j])
    return (unit - unit.min()) / (np.ptp(unit) * (1 + _TOP_MARGIN) or 1)


class CurveStrata:
    """A stratum for each of `count` new runs, which bring the old ones to the pool's weights.

    `capacity` has the most new runs that each row of the pool can take: 0, 1, or infinitely many.
    """

    def __init__(
        self, pool: Runs, weights: Floats, capacity: Floats, old: Runs, count: int, rng: Rng
    ) -> None:
        all_rows = pool.concat(old)
        order = curve_order(all_rows)
        is_old = order >= len(pool)
        combination = all_rows.combination_ids()[order]
        mass = np.pad(weights, (0, len(old)))[order]
        capacity = np.pad(capacity, (0, len(old)))[order]
        is_first = np.diff(combination, prepend=-1) != 0
        starts = np.flatnonzero(is_first)
        shares = np.add.reduceat(mass, starts)
        old_counts = np.add.reduceat(is_old * 1.0, starts)
        self._counts = combination_counts(
            all_rows.levels()[order[starts]], shares, old_counts, count, rng
        )
        is_beside_old = np.isfinite(capacity) & (np.roll(is_old, 1) | np.roll(is_old, -1))
        is_shunned = is_beside_old | (capacity == 0)
        dues = _dues(mass, is_shunned, is_old, starts, self._counts)
        self._rows = order[dues > 0]
        self._edges = np.cumsum(dues[dues > 0])
        # A row has a slot for each run that it may take.
        slots = np.minimum(np.ceil(dues), capacity).astype(np.int64)
        is_short = np.add.reduceat(slots, starts) < self._counts  # its runs must repeat
        slots = np.where(is_short[np.cumsum(is_first) - 1], np.ceil(dues).astype(np.int64), slots)
        self._slots = slots[dues > 0]
        self._ends = np.cumsum(np.add.reduceat(slots, starts))  # of each combination's slots

    def candidates(self, per_stratum: int, rng: Rng) -> Ints:
        """Return, for each stratum, `per_stratum` rows of the pool at even steps through it."""
        offsets = rng.uniform(_CLEARANCE, 1 - _CLEARANCE, len(self._counts))
        steps = np.arange(self._counts.sum() * per_stratum) + np.repeat(
            offsets, self._counts * per_stratum
        )
        positions = np.searchsorted(self._edges[:-1], steps / per_stratum)
        return self._rows[positions].reshape(-1, per_stratum)

    def parted(self, chosen: Ints) -> Ints:
        """Return the `chosen` rows, with surplus repeats moved to neighbours along the curve.

        A row that spans several strata can be chosen more often than its due or its capacity
        allows.
        """
        starts = np.zeros(self._rows.max() + 1, np.int64)
        starts[self._rows] = np.cumsum(self._slots) - self._slots
        combinations = np.split(starts[chosen], np.cumsum(self._counts)[:-1])
        bounds = zip(np.append(0, self._ends[:-1]), self._ends, strict=True)
        slots = [
            start + without_repeats(taken - start, end - start)
            for taken, (start, end) in zip(combinations, bounds, strict=True)
        ]
        return np.repeat(self._rows, self._slots)[np.concatenate(slots)]


def _dues(mass: Floats, is_shunned: Bools, is_old: Bools, starts: Ints, counts: Ints) -> Floats:
    """Return each row's fractional number of new runs, given each combination's count.

    Within a combination, each stretch makes up for the old runs that it has.
    """
    dues = np.zeros(len(mass))
    for start, end, count in zip(starts, [*starts[1:], len(mass)], counts, strict=True):
        if count:
            weights = mass[start:end] / mass[start:end].sum()
            is_old_here = is_old[start:end]
            stretches = max((count + is_old_here.sum()) // _RUNS_PER_STRETCH, 1)
            stretch = ((np.cumsum(weights) * stretches).astype(np.int64)).clip(0, stretches - 1)
            shares = np.bincount(stretch, weights)
            needed = water_filled(np.bincount(stretch, is_old_here), shares, count)
            weights[is_shunned[start:end]] *= _SHUNNED_WEIGHT
            dues[start:end] = (
                weights
                * (needed / np.bincount(stretch, weights).clip(_MIN_STRETCH_WEIGHT))[stretch]
            )
    return dues
