"""The factors that a constraint ties together: a block whose rows come from a feasible pool."""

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
from pydoe_mcd._support.progress import progress_bar
from pydoe_mcd._support.types import Floats, Ints, Rng
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import LISTED_LABELS

from .contract import Alternatives, Block, Law, OfferOptions

# Herding costs the runs times the pool. Past this many, a row is chosen from each stratum instead.
_MAX_HERDED, _MAX_CANDIDATES = 2000, 32  # the second is per stratum
# Pool points per run. More give a better choice, in as much more time.
_POINTS_PER_RUN, _MIN_POINTS_PER_RUN = 8, 3
_SMALLEST_POOL, _AMPLE_POOL, _AMPLE_STRATIFIED_POOL = 4096, 8192, 2**17
_CAPPING_ROUNDS = 30
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def _pool_size(total: int) -> int:
    if total > _MAX_HERDED:
        return max(_AMPLE_STRATIFIED_POOL, _MIN_POINTS_PER_RUN * total)
    ample = max(_AMPLE_POOL, _MIN_POINTS_PER_RUN * total)
    return int(np.clip(_POINTS_PER_RUN * total, _SMALLEST_POOL, ample))


def _warn_of_lost_levels(rows: Runs) -> None:
    for j, kind in rows.factors.choices.items():
        name, labels = rows.factors.names[j], kind.level_labels
        counts = np.bincount(rows.columns[j][rows.exists(name)], minlength=len(labels))
        if counts.any() and not counts.all():
            lost = [shown(labels[level]) for level in np.flatnonzero(counts == 0)[:LISTED_LABELS]]
            warn(
                "The constraint allows no run, of all that were tried, in which factor "
                f"{shown(name)} is {' or '.join(lost)}. The other levels share the runs."
            )


class Region(Block):
    pool_size = staticmethod(_pool_size)

    def __init__(self, pool: Pool, rule: Rule, prior: Prior) -> None:
        # Under any other rule, a run that was moved might break it.
        self._polytopes = prior.polytopes if _is_all_of(rule, prior.polytopes) else ()
        self.factors: Factors = pool.rows.factors
        _warn_of_lost_levels(pool.rows)
        self._strata = Strata(self.factors, prior.conditions)
        self._is_complete = pool.is_complete
        self._stated = [j for j, kind in enumerate(self.factors.by_position) if kind.keeps_shares]
        self._rows, self._weights = pool.rows, pool.weights
        self._is_continuous = has_continuous_value(pool.rows, prior.polytopes)
        if not self._is_continuous.all():
            self._rows, numbers = pool.rows.unique()
            self._weights = np.bincount(numbers, pool.weights).astype(np.float64)
            self._is_continuous = has_continuous_value(self._rows, prior.polytopes)

    @property
    def cardinality(self) -> int | None:
        return None if self._is_continuous.all() else len(self._rows)

    @property
    def is_counted(self) -> bool:
        return self._is_complete

    def offer(self, old: Runs, count: int, terms: OfferOptions) -> Runs:
        total = len(old) + count
        weights, room = self._capped(total, terms.room)
        is_stratified = total > _MAX_HERDED or terms.is_scrambled
        if not self._stated and (is_stratified or self._is_continuous.any()):
            weights = self._passed_on(weights, room / total)
        if len(old):
            room -= old.counts_in(self._rows)
        if is_stratified:
            return self._rows.take(self._stratified(weights, room, old, count, terms.rng))
        from pydoe_mcd._sampling.methods.herding import herded

        kept, weights = _thinned(weights, _pool_size(total), terms.rng)
        pool = self._rows.take(kept)
        with progress_bar("constraint", terms.progress) as advance:
            rows = pool.take(herded(pool, weights, room[kept], old, count, terms, advance))
        for polytope in self._polytopes:
            if not len(old) and polytope.can_settle(count):
                rows = polytope.settled(rows, self._rows, self._weights)
        return rows.take(curve_order(rows))

    def _stratified(self, weights: Floats, room: Floats, old: Runs, count: int, rng: Rng) -> Ints:
        """Return a row of the pool from each of `count` strata, in the order of their curve."""
        from pydoe_mcd._sampling.methods.halving import halved

        weights = weights / weights.sum()
        most = np.where(self._is_continuous, room.clip(0), np.inf)
        strata = CurveStrata(self._rows, weights, most, old, count, rng)
        each = 2 ** int(np.log2(np.clip(2 * len(self._rows) / count, 2, _MAX_CANDIDATES)))
        candidates = strata.candidates(each, rng)
        return strata.parted(halved(self._rows, weights, old, candidates, rng))

    def _stated_groups(self) -> tuple[Ints, Floats]:
        """Group the rows by their values of the factors whose shares were stated.

        Also return each row's share, if the other factors were even within its group.
        """
        group = np.zeros(len(self._rows), np.int64)
        if self._stated:
            group = self._rows.select(self.factors.at_positions(self._stated)).row_ids()
        return group, (np.bincount(group, self._weights) / np.bincount(group))[group]

    def _capped(self, total: int, room: float) -> tuple[Floats, Floats]:
        """Return the rows' weights, and the most runs for each that spare a repeat.

        Weight above that goes to other rows of the same group, so that stated shares hold.
        """
        if self.cardinality is None:
            return self._weights, np.ones(len(self._rows))
        group, even = self._stated_groups()
        most = np.maximum(min(room, total), np.ceil(total * even - 1e-9))
        most[self._is_continuous] = 1
        weights, masses = self._weights, np.bincount(group, self._weights)
        for _ in range(_CAPPING_ROUNDS if self._stated else 0):
            weights = np.minimum(weights, most / total)
            weights = weights * (masses / np.bincount(group, weights))[group]
        return weights, most

    def _passed_on(self, weights: Floats, caps: Floats) -> Floats:
        """Give what rows with no continuous value cannot hold to their combination, or else to all.

        Left to the search for unused rows, those runs would crowd the nearest ones.
        """
        caps = np.where(self._is_continuous, 1, caps)
        if (weights <= caps).all() or caps.sum() < 1:
            return weights
        groups = np.unique(self._rows.combinations(), return_inverse=True)[1]
        masses, room = np.bincount(groups, weights), np.bincount(groups, caps)
        held = capped(masses.astype(float), room.astype(float), np.zeros(len(masses), np.int64))
        return capped(weights * (held / masses)[groups], caps, groups)

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        is_uneven = any(kind.is_log for kind in self.factors.by_position)
        # A run that must leave its row takes a near one. So continuous rows come last, in an order
        # of which every first part follows their weights.
        chances = np.arange(1, len(self._rows) + 1) * _GOLDEN_RATIO % 1
        waits = np.where(self._is_continuous, -np.log(chances) / self._weights.clip(1e-300), 0)
        order = np.argsort(waits, kind="stable")
        shares = self._stated_groups()[1][order]
        return Alternatives(self._rows.take(order), shares, bool(self._stated), is_uneven)

    @property
    def law(self) -> Law:
        return Law(self._rows, self._weights, frozenset(self._strata.values))


def _is_all_of(rule: Rule, polytopes: Sequence[Polytope]) -> bool:
    return rule.is_linear and sum(len(own.rules) for own in polytopes) == len(rule.linear)


def _thinned(weights: Floats, size: int, rng: Rng) -> tuple[Ints, Floats]:
    """Keep about `size` points of a much larger pool, each by the chance of its weight."""
    if len(weights) <= 2 * size:
        return np.arange(len(weights)), weights
    chances = np.minimum(size * (weights + 1 / len(weights)), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0))
    adjusted = (weights / chances)[kept]
    return kept, adjusted / adjusted.sum()
