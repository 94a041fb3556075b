"""Cut a weighted pool into strata of equal weight, along a space-filling curve."""

import numpy as np

from pydoe_mcd._cube.growth.cells import without_repeats
from pydoe_mcd._cube.growth.levels import topped_up
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .quotas import combination_counts

_KEY_BITS = 48  # of a place along the curve, shared among the numeric factors
_RUNS_PER_STRETCH = 16  # old runs are made up for within stretches of the curve due so many
_SHUNNED = 1e-3  # times the weight of a row next to an old run, which may be its rounded copy
_CLEARANCE = 1e-4  # of a step, so that rounding carries no place into the next combination


def curve_order(rows: Runs) -> Ints:
    """Sort rows by their combination of labels, and then along Morton's curve."""
    factors, keys = rows.factors, np.zeros(len(rows), np.int64)
    numeric = [j for j in factors.numeric if j not in factors.choices][:_KEY_BITS]
    bits = min(_KEY_BITS // max(len(numeric), 1), len(rows).bit_length() + 2)
    digits = [(stretched(rows, j) * 2**bits).astype(np.int64) for j in numeric]
    for bit in reversed(range(bits)):
        for column in digits:
            keys = keys << 1 | column >> bit & 1
    return np.lexsort([keys, rows.combinations()])


def stretched(rows: Runs, j: int) -> Floats:
    """Return a factor's places, with the part of its range that the rows use stretched to all."""
    unit = rows.factors.by_position[j].coded_mid_cdf(rows.columns[j])
    return (unit - unit.min()) / (np.ptp(unit) * (1 + 1e-9) or 1)


class CurveStrata:
    """A stratum for each of `count` runs, which bring the old ones closest to the pool's weights.

    `room` has the most new runs that each row of the pool can take: 0, 1, or infinitely many.
    """

    def __init__(
        self, pool: Runs, weights: Floats, room: Floats, old: Runs, count: int, rng: Rng
    ) -> None:
        both = pool.concat(old)
        order = curve_order(both)
        is_old, combination = order >= len(pool), both.combinations()[order]
        mass = np.pad(weights, (0, len(old)))[order]
        room = np.pad(room, (0, len(old)))[order]
        is_first = np.diff(combination, prepend=-1) != 0
        firsts = np.flatnonzero(is_first)
        shares, held = np.add.reduceat(mass, firsts), np.add.reduceat(is_old * 1.0, firsts)
        self._counts = combination_counts(both.levels()[order[firsts]], shares, held, count, rng)
        is_beside_old = np.isfinite(room) & (np.roll(is_old, 1) | np.roll(is_old, -1))
        is_shunned = is_beside_old | (room == 0)
        dues = _dues(mass, is_shunned, is_old, firsts, self._counts)
        self._rows, self._edges = order[dues > 0], np.cumsum(dues[dues > 0])
        slots = np.minimum(np.ceil(dues), room).astype(np.int64)
        is_short = np.add.reduceat(slots, firsts) < self._counts  # its runs must repeat
        slots = np.where(is_short[np.cumsum(is_first) - 1], np.ceil(dues).astype(np.int64), slots)
        self._slots, self._ends = slots[dues > 0], np.cumsum(np.add.reduceat(slots, firsts))

    def candidates(self, each: int, rng: Rng) -> Ints:
        """Return, for each stratum, `each` rows of the pool at even steps through it."""
        offsets = rng.uniform(_CLEARANCE, 1 - _CLEARANCE, len(self._counts))
        steps = np.arange(self._counts.sum() * each) + np.repeat(offsets, self._counts * each)
        places = np.searchsorted(self._edges[:-1], steps / each)
        return self._rows[places].reshape(-1, each)

    def parted(self, chosen: Ints) -> Ints:
        """Move on a run whose row has more than its due, as one that spans strata can."""
        starts = np.zeros(self._rows.max() + 1, np.int64)
        starts[self._rows] = np.cumsum(self._slots) - self._slots
        combinations = np.split(starts[chosen], np.cumsum(self._counts)[:-1])
        bounds = zip(np.append(0, self._ends[:-1]), self._ends, strict=True)
        slots = [
            start + without_repeats(taken - start, end - start)
            for taken, (start, end) in zip(combinations, bounds, strict=True)
        ]
        return np.repeat(self._rows, self._slots)[np.concatenate(slots)]


def _dues(mass: Floats, is_shunned: Bools, is_old: Bools, firsts: Ints, counts: Ints) -> Floats:
    """Share out each combination's new runs, so that each stretch makes up for its old ones."""
    dues = np.zeros(len(mass))
    for first, end, count in zip(firsts, [*firsts[1:], len(mass)], counts, strict=True):
        if count:
            weights, is_held = mass[first:end] / mass[first:end].sum(), is_old[first:end]
            stretches = max((count + is_held.sum()) // _RUNS_PER_STRETCH, 1)
            stretch = ((np.cumsum(weights) * stretches).astype(np.int64)).clip(0, stretches - 1)
            shares = np.bincount(stretch, weights)
            needed = topped_up(np.bincount(stretch, is_held), shares, count)
            weights[is_shunned[first:end]] *= _SHUNNED
            dues[first:end] = (
                weights * (needed / np.bincount(stretch, weights).clip(1e-300))[stretch]
            )
    return dues
