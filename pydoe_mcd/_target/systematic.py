"""Choose many rows from a weighted pool in one pass, at even steps along a space-filling curve."""

import numpy as np

from .._factors.runs import Runs
from .._growth.levels import added_counts
from .._types import Floats, Ints, Rng

_KEY_BITS = 48  # of a place along the curve, shared among the numeric factors
_RUNS_PER_STRETCH = 16  # old runs are made up for within stretches of the curve due so many
_CLEARANCE = 0.01  # of a step, so that rounding carries no place into the next combination
_OWN_LACK_WEIGHT = 0.25  # of what a combination lacks, beside what each of its levels does
_MOST_ROUNDED = 4096  # combinations whose counts are rounded together, which costs their square


def curve_order(rows: Runs) -> Ints:
    """Sort rows by their combination of labels, and then along Morton's curve."""
    factors, keys = rows.factors, np.zeros(len(rows), np.int64)
    numeric = [j for j in factors.numeric if j not in factors.choices][:_KEY_BITS]
    bits = min(_KEY_BITS // max(len(numeric), 1), len(rows).bit_length() + 2)
    digits = [(_stretched(rows, j) * 2**bits).astype(np.int64) for j in numeric]
    for bit in reversed(range(bits)):
        for own in digits:
            keys = keys << 1 | own >> bit & 1
    return np.lexsort([keys, rows.combinations()])


def _stretched(rows: Runs, j: int) -> Floats:
    """Return a factor's places, with the part of its range that the rows use stretched to all."""
    unit = rows.factors.kinds[j].unit(rows.columns[j])
    return (unit - unit.min()) / (np.ptp(unit) * (1 + 1e-9) or 1)


def at_even_steps(
    pool: Runs, weights: Floats, old: Runs, count: int, rng: Rng, *, may_repeat: bool
) -> Ints:
    """Return `count` rows of the pool that bring the old ones closest to its weights."""
    both = pool.then(old)
    order = curve_order(both)
    is_old, combination = order >= len(pool), both.combinations()[order]
    mass = np.append(weights, np.zeros(len(old)))[order]
    if len(old):
        mass = _lacking(mass, is_old, combination, count)
    firsts = np.flatnonzero(np.diff(combination, prepend=-1))
    masses = np.add.reduceat(mass, firsts) / mass.sum()
    counts = _rounded(masses * count, both.levels()[order[firsts]], count)
    own = np.repeat(np.arange(len(counts)), counts)
    offsets = rng.uniform(_CLEARANCE, 1 - _CLEARANCE, len(counts))
    steps = np.arange(count) + (offsets - np.cumsum(counts) + counts)[own]
    places = (np.cumsum(masses) - masses)[own] + masses[own] * steps / counts[own]
    candidates = np.flatnonzero(mass > 0)
    found = np.searchsorted(np.cumsum(mass[candidates]) / mass.sum(), places)
    if not may_repeat:
        found = np.maximum.accumulate(found - np.arange(count)) + np.arange(count)
        found = np.minimum(found, np.arange(len(candidates) - count, len(candidates)))
    return order[candidates[found.clip(0, len(candidates) - 1)]]


def _lacking(mass: Floats, is_old: Ints, combination: Ints, count: int) -> Floats:
    """Scale the mass in each stretch of the curve to the new runs that the stretch needs."""
    total = count + int(is_old.sum())
    along = (np.cumsum(mass) * total / _RUNS_PER_STRETCH).astype(np.int64)
    stretch = np.cumsum(np.diff(along + combination, prepend=along[0] + combination[0]) > 0)
    shares = np.bincount(stretch, mass).astype(np.float64)
    needed = added_counts(np.bincount(stretch, is_old), shares, count, None)
    return mass * (needed / np.where(shares > 0, shares, 1))[stretch]


def _rounded(due: Floats, levels: Ints, count: int) -> Ints:
    """Round the combinations' counts so that those of each factor's levels stay close too."""
    if len(due) > _MOST_ROUNDED:
        return np.diff(np.round(np.cumsum(due)), prepend=0).astype(np.int64)
    counts = np.floor(due).astype(np.int64)
    lack = due - counts
    numbered = levels + np.cumsum([0, *levels.max(axis=0) + 1])[:-1]
    level_lack = np.bincount(numbered.ravel(), np.repeat(lack, levels.shape[1]))
    for _ in range(count - counts.sum()):
        need = level_lack[numbered].sum(axis=1) + _OWN_LACK_WEIGHT * lack
        best = np.where(lack > 0, need, -np.inf).argmax()
        counts[best] += 1
        lack[best] -= 1
        level_lack[numbered[best]] -= 1
    return counts
