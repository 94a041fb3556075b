"""A region in which shares come and go, so that some runs have no freedom left.

A pure ingredient is one such run. Its weight is cut to what spares a repeat, and the rest goes to
the blends. The words are those of `ingredients`.
"""

from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._model.rules.ingredients import Ingredients
from pydoe_mcd._sampling.methods.systematic import curve_order
from pydoe_mcd._sampling.polytopes.polytope import has_continuous_value
from pydoe_mcd._sampling.pools.fitting import Combinations, capped
from pydoe_mcd._sampling.pools.pool import Pool
from pydoe_mcd._sampling.pools.prior import Prior, Strata
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .contract import Law, OfferOptions
from .region import Region

_ROWS_PER_RUN = 2  # different ones, that a sampled pool should have to choose from
_MAX_COMPARED = 256  # rows on each side, when a run is to make way for one that is lacking
_ROUNDING = 1e-6  # of a run


class Blending(NamedTuple):
    pool: Pool  # of different rows
    shortage: float  # how many times larger the pool should be, for no run to repeat needlessly


def has_blends(pool: Pool, rule: Rule, prior: Prior) -> bool:
    """Tell whether the region has optional ingredients, or rows whose shares are all pinned."""
    if Ingredients(rule, rule.factors, prior.conditions).switches & set(pool.rows.factors.names):
        return True
    is_continuous = has_continuous_value(pool.rows, prior.polytopes)
    return bool((is_continuous != has_continuous_value(pool.rows, ())).any())


def blending(pool: Pool, rule: Rule, prior: Prior, total: int, room: int) -> Blending:
    """Weigh a pool for a study of `total` runs, of which `room` can share a row and yet differ."""
    rows, numbers = pool.rows.unique()
    weights = np.bincount(numbers, pool.weights).astype(np.float64)
    combinations = Combinations(rows, Strata(rows.factors, prior.conditions))
    groups, before = combinations.of_rows, combinations.masses(weights)
    loose = _loose_switches(rows, rule, prior)
    others = [name for name in combinations.margins if name not in loose]
    mass = before
    if loose:  # the blends share alike what each combination of the other factors has
        context, even = combinations.numbered_by(others), combinations.independent(loose)
        mass = even * (np.bincount(context, before) / np.bincount(context, even))[context]
    is_continuous = has_continuous_value(rows, prior.polytopes)
    # A cap would bend correlations. It lies just below a whole number, which rounding cannot pass.
    share = 1 if prior.is_correlated(rows.factors) else (room - _ROUNDING / 2) / total
    caps = combinations.masses(np.where(is_continuous, 1, share))
    mass = combinations.balanced(mass, others, caps / min(caps.sum(), 1))
    weights = weights * (mass / before)[groups]
    heaviest = total * weights[is_continuous].max(initial=0)
    shortage = 0 if pool.is_complete else max(heaviest, _ROWS_PER_RUN / caps.sum())
    row_caps = np.where(is_continuous, 1 / total, share)
    row_caps *= np.maximum(mass / combinations.masses(row_caps), 1)[groups]
    return Blending(Pool(rows, capped(weights, row_caps, groups), pool.is_complete), shortage)


def _loose_switches(rows: Runs, rule: Rule, prior: Prior) -> list[Any]:
    """Return the switches of which the user stated nothing."""
    switches = Ingredients(rule, rule.factors, prior.conditions).switches
    return [
        name
        for name, kind in rows.factors.items()
        if name in switches
        and not kind.has_weights
        and not prior.is_correlated(rows.factors.subset([name]))
    ]


class Blends(Region):
    """It takes a pool from `blending`. Each size gets a run, as does each pure row that is due."""

    def __init__(self, pool: Pool, rule: Rule, prior: Prior) -> None:
        super().__init__(pool, rule, prior)
        self._ingredients = Ingredients(rule, rule.factors, prior.conditions)
        self._loose = _loose_switches(pool.rows, rule, prior)

    @property
    def law(self) -> Law:
        law = super().law
        return law._replace(balanced=law.balanced.difference(self._loose))

    def offer(self, old: Runs, count: int, terms: OfferOptions) -> Runs:
        new, total = super().offer(old, count, terms), len(old) + count
        groups = Combinations(self._rows, self._strata).of_rows
        is_due = total * self._weights > 1 - _ROUNDING
        singles = self._rows.take(is_due & (np.bincount(groups) == 1)[groups])
        in_pool = self._needs(self._rows, singles)
        marks = self._needs(new.concat(old), singles)
        for need in np.flatnonzero(in_pool.any(axis=1) & ~marks.any(axis=1)):
            is_spare = marks[marks.sum(axis=1) == 1, :count].sum(axis=0) == 0
            if marks[need].any() or not is_spare.any():
                continue
            if swap := self._best_swap(new.concat(old), is_spare, in_pool[need], terms.rng):
                run, row = swap
                marks[:, run] = in_pool[:, row]
                order = np.where(np.arange(count) == run, count, np.arange(count))
                new = new.concat(self._rows.take(slice(row, row + 1))).take(order)
        return new.take(curve_order(new))

    def _needs(self, runs: Runs, singles: Runs) -> Bools:
        """Mark the runs that meet each need, with a row for each size and each of the singles."""
        is_single = runs.positions_in(singles) == np.arange(len(singles))[:, None]
        return np.vstack([self._ingredients.by_size(runs), is_single])

    def _best_swap(
        self, whole: Runs, is_spare: Bools, is_needed: Bools, rng: Rng
    ) -> tuple[int, int] | None:
        """Return the run and the row for it that suit the levels best, and keep stated shares."""
        runs, rows = _some(is_spare, rng), _some(is_needed, rng)
        costs = np.zeros((len(runs), len(rows)))
        by_factor = zip(
            self._strata.values, self._strata.of(whole), self._strata.of(self._rows), strict=True
        )
        for name, held, pooled in by_factor:
            levels = len(self._strata.values[name]) + 1
            due = len(whole) * np.bincount(pooled, self._weights, levels)
            excess = np.bincount(held, minlength=levels) - due
            lost, gained = held[runs, None], pooled[rows]
            cost: Floats = 1 + excess[gained] - excess[lost]  # half the rise in the sum of squares
            if self.factors.named(name).keeps_shares:
                cost[(excess[gained] > -_ROUNDING) | (excess[lost] < _ROUNDING)] = np.inf
            costs += np.where(lost == gained, 0, cost)
        run, row = divmod(int(costs.argmin()), len(rows))
        return None if np.isinf(costs.min()) else (int(runs[run]), int(rows[row]))


def _some(is_candidate: Bools, rng: Rng) -> Ints:
    return rng.permutation(np.flatnonzero(is_candidate))[:_MAX_COMPARED]
