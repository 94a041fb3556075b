"""Cut a weighted pool into strata of equal weight, along a space-filling curve."""

import numpy as np

from .._factors.runs import Runs
from .._growth.levels import topped_up
from .._types import Floats, Ints, Rng
from .quotas import combination_counts

_KEY_BITS = 48  # of a place along the curve, shared among the numeric factors
_RUNS_PER_STRETCH = 16  # old runs are made up for within stretches of the curve due so many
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
    unit = rows.factors.kinds[j].unit(rows.columns[j])
    return (unit - unit.min()) / (np.ptp(unit) * (1 + 1e-9) or 1)


class CurveStrata:
    """A stratum for each of `count` runs, which bring the old ones closest to the pool's weights.

    A *place* is a position in `rows`, which lists the pool's rows along the curve.
    """

    def __init__(self, pool: Runs, weights: Floats, old: Runs, count: int, rng: Rng) -> None:
        both = pool.then(old)
        order = curve_order(both)
        is_old, combination = order >= len(pool), both.combinations()[order]
        mass = np.append(weights, np.zeros(len(old)))[order]
        firsts = np.flatnonzero(np.diff(combination, prepend=-1))
        shares, held = np.add.reduceat(mass, firsts), np.add.reduceat(is_old * 1.0, firsts)
        self._counts = combination_counts(both.levels()[order[firsts]], shares, held, count, rng)
        if len(old):
            mass = _lacking(mass, is_old, firsts, self._counts)
        self._masses = np.add.reduceat(mass, firsts)
        self.rows, self._edges = order[mass > 0], np.cumsum(mass[mass > 0])

    def places(self, each: int, rng: Rng) -> Ints:
        """Return a row per stratum, with `each` places at even steps through it."""
        counts, masses = self._counts * each, self._masses
        combination = np.repeat(np.arange(len(counts)), counts)
        offsets = rng.uniform(_CLEARANCE, 1 - _CLEARANCE, len(counts))
        steps = np.arange(counts.sum()) + (offsets - np.cumsum(counts) + counts)[combination]
        starts = (np.cumsum(masses) - masses)[combination]
        along = starts + masses[combination] * steps / counts[combination]
        return np.searchsorted(self._edges, along).clip(0, len(self.rows) - 1).reshape(-1, each)


def _lacking(mass: Floats, is_old: Ints, firsts: Ints, counts: Ints) -> Floats:
    """Scale the mass in each stretch of the curve to the new runs that the stretch needs."""
    lacking = mass.copy()
    parts = zip(np.split(lacking, firsts[1:]), np.split(is_old, firsts[1:]), counts, strict=True)
    for part, is_held, count in parts:
        if count and part.any():
            part /= part.sum()
            stretches = max((count + is_held.sum()) // _RUNS_PER_STRETCH, 1)
            stretch = np.minimum((np.cumsum(part) - part / 2) * stretches, stretches - 1).astype(int)
            shares = np.bincount(stretch, part)
            needed = topped_up(np.bincount(stretch, is_held), shares, count)
            part *= (needed / np.where(shares > 0, shares, 1))[stretch]
    return lacking
