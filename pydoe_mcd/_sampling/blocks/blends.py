"""A region with optional ingredients, in which some runs have no freedom left.

An ingredient is a term of a sum, and a two-valued *switch* decides whether it exists. A *blend* is
a set of ingredients that exist together, and its *size* is their number. A pure ingredient has only
one possible row. The weight of such a row is capped so that runs need not repeat, and the excess
goes to the other blends.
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

_MIN_ROWS_PER_RUN = 2  # distinct rows that a sampled pool should have to choose from
_MAX_SWAP_CANDIDATES = 256  # runs, and as many pool rows, that are compared for one swap
_ROUNDING = 1e-6  # the tolerance on a number of runs


class Blending(NamedTuple):
    """A pool that is reweighted for the size of a study."""

    pool: Pool  # of distinct rows
    shortage: float  # how many times larger the pool should be, for no run to repeat needlessly


def has_blends(pool: Pool, rule: Rule, prior: Prior) -> bool:
    """Tell whether the region has optional ingredients, or rows where a sum pins every term."""
    if Ingredients(rule, rule.factors, prior.conditions).switches & set(pool.rows.factors.names):
        return True
    is_continuous = has_continuous_value(pool.rows, prior.polytopes)
    return bool((is_continuous != has_continuous_value(pool.rows, ())).any())


def blending(pool: Pool, rule: Rule, prior: Prior, total: int, capacity: int) -> Blending:
    """Reweight a pool for a study of `total` runs, so that no row is due more than it can hold.

    `capacity` runs can share a row, and still differ in the factors outside the region.
    """
    rows, row_ids = pool.rows.unique()
    weights = np.bincount(row_ids, pool.weights).astype(np.float64)
    combinations = Combinations(rows, Strata(rows.factors, prior.target))
    groups = combinations.of_rows
    pool_mass = combinations.masses(weights)
    loose = _loose_switches(rows, rule, prior)
    others = [name for name in combinations.margins if name not in loose]
    mass = pool_mass
    if loose:  # within each combination of the other factors, all blends are equally likely
        context = combinations.numbered_by(others)
        independent = combinations.independent(loose)
        mass = (
            independent
            * (np.bincount(context, pool_mass) / np.bincount(context, independent))[context]
        )
    is_continuous = has_continuous_value(rows, prior.polytopes)
    # Correlated factors get no cap, which would distort their correlations. The cap lies just
    # below a whole number of runs, so that rounding cannot exceed that number.
    max_share = 1 if prior.is_correlated(rows.factors) else (capacity - _ROUNDING / 2) / total
    caps = combinations.masses(np.where(is_continuous, 1, max_share))
    mass = combinations.balanced(mass, others, caps / min(caps.sum(), 1))
    weights = weights * (mass / pool_mass)[groups]
    heaviest = total * weights[is_continuous].max(initial=0)
    shortage = 0 if pool.is_complete else max(heaviest, _MIN_ROWS_PER_RUN / caps.sum())
    row_caps = np.where(is_continuous, 1 / total, max_share)
    row_caps *= np.maximum(mass / combinations.masses(row_caps), 1)[groups]
    return Blending(Pool(rows, capped(weights, row_caps, groups), pool.is_complete), shortage)


def _loose_switches(rows: Runs, rule: Rule, prior: Prior) -> list[Any]:
    """Return the switches for which the user stated neither weights nor correlations."""
    switches = Ingredients(rule, rule.factors, prior.conditions).switches
    return [
        name
        for name, factor in rows.factors.items()
        if name in switches
        and not factor.has_weights
        and not prior.is_correlated(rows.factors.subset([name]))
    ]


class Blends(Region):
    """A region over a pool from `blending`, whose offers cover every blend size.

    A *need* is something that should get at least one run: a blend size, or a *single*. A single is
    a row that is alone in its combination of levels and is due a whole run, as a pure ingredient
    may be.
    """

    def __init__(self, pool: Pool, rule: Rule, prior: Prior) -> None:
        super().__init__(pool, rule, prior)
        self._ingredients = Ingredients(rule, rule.factors, prior.conditions)
        self._loose = _loose_switches(pool.rows, rule, prior)

    @property
    def law(self) -> Law:
        law = super().law
        return law._replace(balanced=law.balanced.difference(self._loose))

    def offer(self, old: Runs, count: int, options: OfferOptions) -> Runs:
        """Take the region's offer, and swap in a row of the pool for each need that is unmet."""
        new = super().offer(old, count, options)
        total = len(old) + count
        groups = Combinations(self._rows, self._strata).of_rows
        is_due = total * self._weights > 1 - _ROUNDING
        singles = self._rows.take(is_due & (np.bincount(groups) == 1)[groups])
        pool_meets_need = self._needs(self._rows, singles)
        meets_need = self._needs(new.concat(old), singles)
        for need in np.flatnonzero(pool_meets_need.any(axis=1) & ~meets_need.any(axis=1)):
            # A new run is spare unless it is the only run that meets some need.
            is_spare = meets_need[meets_need.sum(axis=1) == 1, :count].sum(axis=0) == 0
            if meets_need[need].any() or not is_spare.any():
                continue
            if swap := self._best_swap(
                new.concat(old), is_spare, pool_meets_need[need], options.rng
            ):
                run, row = swap
                meets_need[:, run] = pool_meets_need[:, row]
                order = np.where(np.arange(count) == run, count, np.arange(count))
                new = new.concat(self._rows.take(slice(row, row + 1))).take(order)
        return new.take(curve_order(new))

    def _needs(self, runs: Runs, singles: Runs) -> Bools:
        """Return a mask of the runs that meet each need, with a row per size and per single."""
        is_single = runs.positions_in(singles) == np.arange(len(singles))[:, None]
        return np.vstack([self._ingredients.by_size(runs), is_single])

    def _best_swap(
        self, all_runs: Runs, is_spare: Bools, is_needed: Bools, rng: Rng
    ) -> tuple[int, int] | None:
        """Return the spare run and the needed pool row whose swap suits the level counts best.

        Return None if every swap would break shares that the user stated.
        """
        runs, rows = _sample_indices(is_spare, rng), _sample_indices(is_needed, rng)
        costs = np.zeros((len(runs), len(rows)))
        by_factor = zip(
            self._strata.values,
            self._strata.levels_of(all_runs),
            self._strata.levels_of(self._rows),
            strict=True,
        )
        for name, run_levels, pool_levels in by_factor:
            level_count = len(self._strata.values[name]) + 1
            due = len(all_runs) * np.bincount(pool_levels, self._weights, level_count)
            excess = np.bincount(run_levels, minlength=level_count) - due
            lost, gained = run_levels[runs, None], pool_levels[rows]
            cost: Floats = 1 + excess[gained] - excess[lost]  # half the rise in the sum of squares
            if self.factors.named(name).has_stated_shares:
                cost[(excess[gained] > -_ROUNDING) | (excess[lost] < _ROUNDING)] = np.inf
            costs += np.where(lost == gained, 0, cost)
        run, row = divmod(int(costs.argmin()), len(rows))
        return None if np.isinf(costs.min()) else (int(runs[run]), int(rows[row]))


def _sample_indices(is_candidate: Bools, rng: Rng) -> Ints:
    return rng.permutation(np.flatnonzero(is_candidate))[:_MAX_SWAP_CANDIDATES]
