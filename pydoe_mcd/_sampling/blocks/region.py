"""The factors that a constraint ties together: a block whose rows come from a feasible pool.

A small study chooses its rows by kernel herding. A large or scrambled one cuts the pool into strata
of equal weight, and takes a row from each.
"""

from collections.abc import Sequence

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._sampling.methods.systematic import CurveStrata, curve_order
from pydoe_mcd._sampling.polytopes.polytope import Polytope, has_continuous_value
from pydoe_mcd._sampling.pools.fitting import capped
from pydoe_mcd._sampling.pools.pool import Pool
from pydoe_mcd._sampling.pools.prior import Prior, Strata
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.indexing import GOLDEN_STEP
from pydoe_mcd._support.progress import progress_bar
from pydoe_mcd._support.types import Floats, Ints, Rng
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import LISTED_LABELS

from .contract import Alternatives, Block, Law, OfferOptions

_MAX_HERDED_RUNS = 2000  # herding costs the runs times the pool, so a larger study is stratified
_MAX_CANDIDATES_PER_STRATUM = 32
# A larger pool gives a better choice of rows, and takes longer in proportion.
_POINTS_PER_RUN = 8  # until the pool is ample
_MIN_POINTS_PER_RUN = 3  # even if the pool is more than ample
_MIN_POOL_SIZE = 4096
_AMPLE_POOL_SIZE = 8192
_AMPLE_STRATIFIED_POOL_SIZE = 2**17
_CAPPING_ROUNDS = 30


def _pool_size(total: int) -> int:
    if total > _MAX_HERDED_RUNS:
        return max(_AMPLE_STRATIFIED_POOL_SIZE, _MIN_POINTS_PER_RUN * total)
    ample = max(_AMPLE_POOL_SIZE, _MIN_POINTS_PER_RUN * total)
    return int(np.clip(_POINTS_PER_RUN * total, _MIN_POOL_SIZE, ample))


def _warn_of_lost_levels(rows: Runs) -> None:
    for j, factor in rows.factors.choices.items():
        name, labels = rows.factors.names[j], factor.level_labels
        counts = np.bincount(rows.columns[j][rows.exists(name)], minlength=len(labels))
        if counts.any() and not counts.all():
            lost = [shown(labels[level]) for level in np.flatnonzero(counts == 0)[:LISTED_LABELS]]
            warn(
                "The constraint allows no run, of all that were tried, in which factor "
                f"{shown(name)} is {' or '.join(lost)}. The other levels share the runs."
            )


class Region(Block):
    """Factors under one constraint, which offer rows from a weighted pool of feasible ones."""

    pool_size = staticmethod(_pool_size)

    def __init__(self, pool: Pool, rule: Rule, prior: Prior) -> None:
        # Settling moves runs within the polytopes, which could break any other part of the rule.
        self._polytopes = prior.polytopes if _is_met_by_polytopes(rule, prior.polytopes) else ()
        self.factors: Factors = pool.rows.factors
        if rule.clauses:  # the user stated it
            _warn_of_lost_levels(pool.rows)
        self._strata = Strata(self.factors, prior.target)
        self._is_complete = pool.is_complete
        self._stated_positions = [
            j for j, factor in enumerate(self.factors.by_position) if factor.has_stated_shares
        ]
        self._rows, self._weights = pool.rows, pool.weights
        self._is_continuous = has_continuous_value(pool.rows, prior.polytopes)
        if not self._is_continuous.all():
            self._rows, row_ids = pool.rows.unique()
            self._weights = np.bincount(row_ids, pool.weights).astype(np.float64)
            self._is_continuous = has_continuous_value(self._rows, prior.polytopes)

    @property
    def cardinality(self) -> int | None:
        return None if self._is_continuous.all() else len(self._rows)

    @property
    def is_counted(self) -> bool:
        return self._is_complete

    def offer(self, old: Runs, count: int, options: OfferOptions) -> Runs:
        total = len(old) + count
        weights, capacities = self._capped(total, options.capacity)
        is_stratified = total > _MAX_HERDED_RUNS or options.is_scrambled
        if not self._stated_positions and (is_stratified or self._is_continuous.any()):
            weights = self._redistributed(weights, capacities / total)
        if len(old):
            capacities -= old.counts_in(self._rows)
        if is_stratified:
            return self._rows.take(self._stratified(weights, capacities, old, count, options.rng))
        from pydoe_mcd._sampling.methods.herding import herded

        kept, weights = _thinned(weights, _pool_size(total), options.rng)
        pool = self._rows.take(kept)
        with progress_bar("constraint", options.progress) as advance:
            chosen = herded(
                pool, weights, capacities[kept], old, count, options.effort, options.rng, advance
            )
        rows = pool.take(chosen)
        for polytope in self._polytopes:
            if not len(old) and polytope.can_settle(count):
                rows = polytope.settled(rows, self._rows, self._weights)
        return rows.take(curve_order(rows))

    def _stratified(
        self, weights: Floats, capacities: Floats, old: Runs, count: int, rng: Rng
    ) -> Ints:
        """Return the index of a pool row from each of `count` strata, in curve order."""
        from pydoe_mcd._sampling.methods.halving import halved

        weights = weights / weights.sum()
        max_runs = np.where(self._is_continuous, capacities.clip(0), np.inf)
        strata = CurveStrata(self._rows, weights, max_runs, old, count, rng)
        per_stratum = 2 ** int(
            np.log2(np.clip(2 * len(self._rows) / count, 2, _MAX_CANDIDATES_PER_STRATUM))
        )
        candidates = strata.candidates(per_stratum, rng)
        return strata.parted(halved(self._rows, weights, old, candidates, rng))

    def _stated_groups(self) -> tuple[Ints, Floats]:
        """Group the rows by their values of the factors whose shares the user stated.

        Return each row's group, and the share that the row would have if its group's weight were
        divided evenly.
        """
        group = np.zeros(len(self._rows), np.int64)
        if self._stated_positions:
            group = self._rows.select(self.factors.at_positions(self._stated_positions)).row_ids()
        return group, (np.bincount(group, self._weights) / np.bincount(group))[group]

    def _capped(self, total: int, capacity: float) -> tuple[Floats, Floats]:
        """Return the rows' weights, and how many runs each row can take without a needless repeat.

        If shares were stated, weight above a row's capacity goes to other rows of its group, so
        that those shares hold.
        """
        if self.cardinality is None:
            return self._weights, np.ones(len(self._rows))
        group, even_shares = self._stated_groups()
        capacities = np.maximum(min(capacity, total), np.ceil(total * even_shares - 1e-9))
        capacities[self._is_continuous] = 1
        weights = self._weights
        masses = np.bincount(group, self._weights)
        for _ in range(_CAPPING_ROUNDS if self._stated_positions else 0):
            weights = np.minimum(weights, capacities / total)
            weights = weights * (masses / np.bincount(group, weights))[group]
        return weights, capacities

    def _redistributed(self, weights: Floats, caps: Floats) -> Floats:
        """Cap the weights of the rows that have no continuous value.

        The excess goes to rows with the same combination of labels or, if those are full, to all
        rows. Left to the search for unused rows, those runs would crowd the nearest ones.
        """
        caps = np.where(self._is_continuous, 1, caps)
        if (weights <= caps).all() or caps.sum() < 1:
            return weights
        groups = np.unique(self._rows.combination_ids(), return_inverse=True)[1]
        masses, group_caps = np.bincount(groups, weights), np.bincount(groups, caps)
        capped_masses = capped(
            masses.astype(float), group_caps.astype(float), np.zeros(len(masses), np.int64)
        )
        return capped(weights * (capped_masses / masses)[groups], caps, groups)

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        is_log_scaled = any(factor.is_discrete_log for factor in self.factors.by_position)
        # A run that must leave its row takes a nearby one in this order. So continuous rows come
        # last, sorted by exponential waiting times, which makes every prefix follow their weights.
        uniforms = np.arange(1, len(self._rows) + 1) * GOLDEN_STEP % 1
        waiting_times = np.where(
            self._is_continuous, -np.log(uniforms) / self._weights.clip(1e-300), 0
        )
        order = np.argsort(waiting_times, kind="stable")
        shares = self._weights[order] / self._weights.sum()
        return Alternatives(
            self._rows.take(order), shares, bool(self._stated_positions), is_log_scaled
        )

    @property
    def law(self) -> Law:
        return Law(self._rows, self._weights, frozenset(self._strata.values))


def _is_met_by_polytopes(rule: Rule, polytopes: Sequence[Polytope]) -> bool:
    """Tell whether the polytopes hold every clause of the rule."""
    return rule.is_linear and sum(len(polytope.rules) for polytope in polytopes) == len(rule.linear)


def _thinned(weights: Floats, size: int, rng: Rng) -> tuple[Ints, Floats]:
    """Thin a pool of more than twice `size` points, and return the kept indices and weights.

    The sampling is systematic, and a heavier point is likelier to be kept.
    """
    if len(weights) <= 2 * size:
        return np.arange(len(weights)), weights
    probabilities = np.minimum(size * (weights + 1 / len(weights)), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(probabilities) + rng.random()), prepend=0))
    adjusted = (weights / probabilities)[kept]
    return kept, adjusted / adjusted.sum()
