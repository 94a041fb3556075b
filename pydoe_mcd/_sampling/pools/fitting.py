"""Give levels their shares, by iterative proportional fitting of their combinations' masses."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Floats, Ints

from .prior import Strata

_FITTING_WORK = 10**7  # in one fit: rounds times combinations times factors
_MIN_ROUNDS, _MAX_ROUNDS = 20, 300  # bounds on the rounds that this work allows
_CONVERGED_CHANGE = 1e-9  # a fit ends once no mass changes by this fraction in a round
_STEP_GROWTH = 1.2  # of the step size, while the masses keep their direction
_STEP_SHRINKAGE = 0.5  # of the step size, when they turn
_EXTRAPOLATION = 40  # times the change that one whole fit made
_SHARE_TOLERANCE = 1e-5  # a stated share that is missed by a larger fraction overrides the caps
_MIN_MASS = 1e-100
# A combination that the fit drives towards zero is *vanishing*, and is then held at a floor.
_FLOOR_SHARE = 0.5  # of its mass without even shares; a higher floor makes levels less even
_FALLING_RATIO = 0.75  # vanishing: below its floor, and a second fit leaves less than this share
_VANISHED_RATIO = 1e-6  # also vanishing: below this share of its floor
_ROUNDING = 1e-9


class Margin(NamedTuple):
    """One factor's level in each combination, and the shares that its levels are due."""

    levels: Ints  # per combination; a missing value has the level `len(shares)`
    shares: Floats  # per level, scaled so that the levels that occur sum to 1

    def level_shares(self) -> Floats:
        """Return the share of each combination's level, and 1 for a missing value."""
        return np.append(self.shares, 1).clip(_MIN_MASS)[self.levels]

    def due_ratios(self, mass: Floats) -> Floats:
        """Return, for each combination, the mass that its level is due over the mass it has."""
        level_masses = np.bincount(self.levels, mass, len(self.shares) + 1)
        due = np.append(self.shares * level_masses[:-1].sum(), level_masses[-1])
        return due[self.levels] / level_masses[self.levels]


class Combinations:
    """The distinct combinations of levels in some rows.

    A *mass* is an array with a weight for each combination. `of_rows` has the index of each row's
    combination.
    """

    def __init__(self, rows: Runs, strata: Strata) -> None:
        levels = strata.levels_of(rows)
        counts = tuple(len(shares) + 1 for shares in strata.shares)
        self.of_rows = combination_numbers(levels.T, counts)
        levels = levels[:, np.unique(self.of_rows, return_index=True)[1]]
        self.margins: dict[Any, Margin] = {}
        for name, row, shares in zip(strata.values, levels, strata.shares, strict=True):
            occurs = np.bincount(row, minlength=len(shares) + 1)[:-1] > 0
            self.margins[name] = Margin(row, shares / (shares[occurs].sum() or 1))
        self._stated = [name for name in self.margins if rows.factors.named(name).has_stated_shares]

    def masses(self, weights: Floats) -> Floats:
        """Sum the rows' weights within each combination."""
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
        """Return masses near `mass`, with which the named factors have their shares.

        Shares that the user stated take priority, and then the caps. Even shares come last, and may
        not drive any combination to zero.
        """
        natural = mass / mass.sum()
        mass = self._fitted(natural, names, caps)
        refitted = self._fitted(mass, names, caps)
        unbalanced = natural, self.independent(self.margins)
        floors = _FLOOR_SHARE * np.min(
            [self._fitted(start, self._stated) for start in unbalanced], axis=0
        )
        is_falling = (refitted < _FALLING_RATIO * mass) & (refitted < floors)
        if (is_vanishing := is_falling | (refitted < _VANISHED_RATIO * floors)).any():
            refitted = self._fitted(natural, names, caps, floors * is_vanishing)
        mass = self._stated_fit(refitted, caps)
        return mass if self._stated_miss(mass) < _SHARE_TOLERANCE else self._stated_fit(mass, None)

    def _stated_fit(self, mass: Floats, caps: Floats | None) -> Floats:
        """Fit the stated shares alone.

        Fitting converges slowly where the shares rule out some combinations, so an extrapolation of
        the falling masses is tried too.
        """
        first = self._fitted(mass, self._stated, caps)
        second = self._fitted(first, self._stated, caps)
        extrapolated = (second * np.minimum(second / first, 1) ** _EXTRAPOLATION).clip(_MIN_MASS)
        return min(second, self._fitted(extrapolated, self._stated, caps), key=self._stated_miss)

    def _stated_miss(self, mass: Floats) -> float:
        """Return the largest relative error of any stated share."""
        ratios = (self.margins[name].due_ratios(mass) for name in self._stated)
        return max((float(np.abs(ratio - 1).max()) for ratio in ratios), default=0)

    def _fitted(
        self,
        mass: Floats,
        names: Collection[Any],
        caps: Floats | None = None,
        floors: Floats | float = 0,
    ) -> Floats:
        """Fit the masses to the named factors' shares, within the caps and the floors."""
        margins = [self.margins[name] for name in names]
        work = len(mass) * max(len(margins), 1)
        step_size = 1.0
        last_direction = np.zeros(len(mass))
        for _ in range(int(np.clip(_FITTING_WORK // work, _MIN_ROUNDS, _MAX_ROUNDS))):
            # All factors move at once, each part of the way, so aims that conflict meet in between.
            logs = sum(np.log(margin.due_ratios(mass)) / len(margins) for margin in margins)
            moved = np.maximum(mass * np.exp(step_size * logs), floors).clip(_MIN_MASS)
            moved /= moved.sum()
            if caps is not None:
                moved = capped(moved, caps, np.zeros(len(mass), np.int64))
            direction = np.log(moved / mass)
            mass = moved
            if np.abs(direction).max() < _CONVERGED_CHANGE:
                break
            has_turned = mass @ (direction * last_direction) < 0
            last_direction = direction
            step_size = np.clip(
                step_size * (_STEP_SHRINKAGE if has_turned else _STEP_GROWTH), 1, len(margins) or 1
            )
        return mass


def capped(weights: Floats, caps: Floats, groups: Ints) -> Floats:
    """Pass weight above the caps on to the rest of its group, whose caps must suffice."""
    totals = np.bincount(groups, weights)
    is_full = np.zeros(len(weights), bool)
    while (is_over := weights > caps * (1 + _ROUNDING)).any():
        is_full |= is_over
        remaining = totals - np.bincount(groups, np.where(is_full, caps, 0))
        uncapped = np.bincount(groups, np.where(is_full, 0, weights))
        scales = remaining.clip(_MIN_MASS) / np.where(uncapped > 0, uncapped, 1)
        weights = np.where(is_full, caps, weights * scales[groups])
    return weights
