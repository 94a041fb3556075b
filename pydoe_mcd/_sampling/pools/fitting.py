"""Give levels their shares, by iterative proportional fitting of their combinations' masses."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Floats, Ints

from .prior import Strata

_FITTING_WORK, _MIN_FITS, _MAX_FITS = 10**7, 20, 300  # rounds of fitting
_CONVERGED = 1e-9  # the relative change of a mass in one round
_SPEEDING, _BRAKING = 1.2, 0.5  # of the stride, while the masses keep their way and when they turn
_LEAP = 40  # times the change that one whole fit made
_MET = 1e-5  # the relative miss of a share that is no reason to pass a cap
_MIN_MASS = 1e-100
# A combination is vanishing if as many rounds again leave it less than the first of these parts of
# its mass, or if it is down to the second part of its floor.
_STILL_FALLING, _GONE = 0.75, 1e-6
_FLOOR = 0.5  # of its natural mass, that such a combination keeps; more makes levels less even
_ROUNDING = 1e-9


class Margin(NamedTuple):
    levels: Ints  # of one factor, per combination; the last is for a missing value
    shares: Floats  # of each level but that, among the levels that occur

    def level_shares(self) -> Floats:
        """Return the share of each combination's level, and 1 for a missing value."""
        return np.append(self.shares, 1).clip(_MIN_MASS)[self.levels]

    def lacks(self, mass: Floats) -> Floats:
        """Return, for each combination, what its level is due over what it has."""
        held = np.bincount(self.levels, mass, len(self.shares) + 1)
        due = np.append(self.shares * held[:-1].sum(), held[-1])
        return due[self.levels] / held[self.levels]


class Combinations:
    """The combinations of levels that some rows have. A *mass* is one number for each."""

    def __init__(self, rows: Runs, strata: Strata) -> None:
        levels = strata.of(rows)
        counts = tuple(len(shares) + 1 for shares in strata.shares)
        self.of_rows = combination_numbers(levels.T, counts)
        levels = levels[:, np.unique(self.of_rows, return_index=True)[1]]
        self.margins: dict[Any, Margin] = {}
        for name, row, shares in zip(strata.values, levels, strata.shares, strict=True):
            occurs = np.bincount(row, minlength=len(shares) + 1)[:-1] > 0
            self.margins[name] = Margin(row, shares / (shares[occurs].sum() or 1))
        self._stated = [name for name in self.margins if rows.factors.named(name).keeps_shares]

    def masses(self, weights: Floats) -> Floats:
        return np.bincount(self.of_rows, weights).astype(np.float64)

    def numbered_by(self, names: Collection[Any]) -> Ints:
        """Number the combinations by their levels of just these factors."""
        margins = [self.margins[name] for name in names]
        levels = np.reshape([margin.levels for margin in margins], (-1, self.of_rows.max() + 1))
        counts = tuple(len(margin.shares) + 1 for margin in margins)
        return combination_numbers(levels.T.astype(np.int64), counts)

    def independent(self, names: Collection[Any]) -> Floats:
        """Return the masses that these factors' shares give, if each is drawn by itself."""
        logs = np.sum([np.log(self.margins[name].level_shares()) for name in names], axis=0)
        mass = np.exp(logs - logs.max()).clip(_MIN_MASS)
        return mass / mass.sum()

    def balanced(self, mass: Floats, names: Collection[Any], caps: Floats | None = None) -> Floats:
        """Return masses near these, with which the named factors have their shares.

        Stated shares come first, and then the caps. Even shares come last, and rule nothing out.
        """
        natural = mass / mass.sum()
        mass = self._fitted(natural, names, caps)
        refitted = self._fitted(mass, names, caps)
        unbalanced = natural, self.independent(self.margins)
        floors = _FLOOR * np.min(
            [self._fitted(start, self._stated) for start in unbalanced], axis=0
        )
        is_falling = (refitted < _STILL_FALLING * mass) & (refitted < floors)
        if (is_vanishing := is_falling | (refitted < _GONE * floors)).any():
            refitted = self._fitted(natural, names, caps, floors * is_vanishing)
        mass = self._stated_fit(refitted, caps)
        return mass if self._stated_miss(mass) < _MET else self._stated_fit(mass, None)

    def _stated_fit(self, mass: Floats, caps: Floats | None) -> Floats:
        """Fitting crawls where shares rule out some combinations, so also try a leap its way."""
        first = self._fitted(mass, self._stated, caps)
        second = self._fitted(first, self._stated, caps)
        leap = (second * np.minimum(second / first, 1) ** _LEAP).clip(_MIN_MASS)
        return min(second, self._fitted(leap, self._stated, caps), key=self._stated_miss)

    def _stated_miss(self, mass: Floats) -> float:
        lacks = (self.margins[name].lacks(mass) for name in self._stated)
        return max((float(np.abs(lack - 1).max()) for lack in lacks), default=0)

    def _fitted(
        self,
        mass: Floats,
        names: Collection[Any],
        caps: Floats | None = None,
        floors: Floats | float = 0,
    ) -> Floats:
        margins = [self.margins[name] for name in names]
        work = len(mass) * max(len(margins), 1)
        stride, earlier_way = 1.0, np.zeros(len(mass))
        for _ in range(int(np.clip(_FITTING_WORK // work, _MIN_FITS, _MAX_FITS))):
            # All factors move at once, each part of the way, so aims that conflict meet in between.
            logs = sum(np.log(margin.lacks(mass)) / len(margins) for margin in margins)
            moved = np.maximum(mass * np.exp(stride * logs), floors).clip(_MIN_MASS)
            moved /= moved.sum()
            if caps is not None:
                moved = capped(moved, caps, np.zeros(len(mass), np.int64))
            way, mass = np.log(moved / mass), moved
            if np.abs(way).max() < _CONVERGED:
                break
            has_turned, earlier_way = mass @ (way * earlier_way) < 0, way
            stride = np.clip(stride * (_BRAKING if has_turned else _SPEEDING), 1, len(margins) or 1)
        return mass


def capped(weights: Floats, caps: Floats, groups: Ints) -> Floats:
    """Pass weight above the caps on to the rest of its group, whose caps must have room for it."""
    totals, is_full = np.bincount(groups, weights), np.zeros(len(weights), bool)
    while (is_over := weights > caps * (1 + _ROUNDING)).any():
        is_full |= is_over
        left = totals - np.bincount(groups, np.where(is_full, caps, 0))
        held = np.bincount(groups, np.where(is_full, 0, weights))
        scales = left.clip(_MIN_MASS) / np.where(held > 0, held, 1)
        weights = np.where(is_full, caps, weights * scales[groups])
    return weights
