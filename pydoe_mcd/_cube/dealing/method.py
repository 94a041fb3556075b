"""The method for large designs: choose the array and the plan, and have their columns dealt."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.coupled import full_factorial
from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.growth.levels import (
    dealt_array,
)
from pydoe_mcd._cube.method import Method
from pydoe_mcd._cube.optimise.spread import Outcome, Spreader
from pydoe_mcd._cube.orderings.bins import cascading_pairs
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._cube.plan.closest import closest_array
from pydoe_mcd._cube.plan.plans import ClosestPlan, Plan, Sketch
from pydoe_mcd._cube.scramble import rows_shuffled, scrambled
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints

from .dealer import MIN_REPLICATES, Dealer, uncoupled

_MAX_ANNEALED_TAIL = 2048  # runs beyond full factorials; for `uniform`, Sobol points give more
_MAX_COUNTED_LEVELS = 2048  # of all factors; the table of pair counts grows with its square


class Dealing(Method):
    """Deals each combination's ranks by quasi-random points, which `uniform` also evens.

    Where a design cannot be exact, `uniform` does better with no regard to bins.
    """

    @property
    def seeks_exact(self) -> bool:
        """Whether to look for exact plans.

        With more combinations than runs, exact columns have several times the error.
        """
        return self.strict or self.n == 0 or prod(self.problem.levels) <= self.runs

    def planned(self, exact: Iterator[Plan] | None) -> Outcome:
        if exact is not None and (outcome := self._exact(exact)) is not None:
            return outcome._replace(layout=self._scrambled(outcome.layout))
        if self.options.criterion and self._has_long_tail():
            return Outcome(rows_shuffled(self._uncoupled(self._array_with_long_tail()), self.rng))
        levels = tuple(min(count, self.runs) for count in self.request.levels)
        array = closest_array(levels, self.runs, self.rng)
        if self.options.criterion:
            return Outcome(self._scrambled(self._uncoupled(array)))
        plan = ClosestPlan(OrderingSource(array, levels), self.n)
        return Outcome(self._scrambled(self._closest(plan)))

    def for_table(self, table: Ints, plan: Plan, *, is_exact: bool) -> Outcome:
        if is_exact and (outcome := self._exact(iter([plan]))) is not None:
            return outcome._replace(layout=Layout(table, outcome.layout.ranks))
        if self.options.criterion:
            return Outcome(self._uncoupled(table))
        return Outcome(Layout(table, self._closest(plan).ranks))

    def weighted(self) -> Layout:
        array = dealt_array(self._level_counts(), self.runs, self.rng)
        return rows_shuffled(self._uncoupled(array), self.rng)

    def within_strata(self, array: Ints) -> Layout:
        groups = Replicates.from_array(array, self.problem.levels)
        return Layout(array, Dealer(groups, array, self.n, self.options, self.rng).within_strata())

    def _exact(self, plans: Iterator[Plan]) -> Outcome | None:
        """Return an exact layout, or None if it has near-duplicates and need not be exact."""
        plan = next(plans)
        if not (self.n and self.request.levels):
            return Outcome(self._uncoupled(plan.draw(self.rng).categorical), is_exact=True)
        layout, strata = self._dealt(plan)
        if cascading_pairs(layout.ranks, self.request.levels):
            layout = plan.draw(self.rng)  # two Sobol coordinates can pair the runs alike
        other_starts = (other.draw(self.rng) for other in plans if strata == 1)
        outcome = self._spreader().parted(chain([layout], other_starts), strict=True, strata=strata)
        must_be_exact = self.strict or self.problem.strata
        return outcome if must_be_exact or not outcome.near_duplicates else None

    def _closest(self, plan: Plan) -> Layout:
        """Keep what coupling an inexact plan has, unless that forces near-duplicates."""
        layout, _ = self._dealt(plan)
        return self._spreader().parted([layout], strict=False).layout

    def _dealt(self, plan: Plan) -> tuple[Layout, int]:
        """Return a plan's layout, and the number of strata that its runs keep to."""
        levels, keeps_grid = self.request.levels, self.problem.strata is not None
        if keeps_grid or self.runs >= MIN_REPLICATES * prod(levels):
            array, combinations, columns, strata = plan.sketch(levels, self.rng)
        else:  # only the drawn columns are sure not to cascade
            array, combinations, columns, strata = Sketch.from_layout(plan.draw(self.rng), levels)
        if self.options.criterion and not keeps_grid:
            strata = None
        dealer = Dealer(combinations, array, self.n, self.options, self.rng)
        layout = Layout(array, dealer.coupled(columns, levels, strata))
        return layout, 1 if strata is None else levels[0]

    def _uncoupled(self, array: Ints) -> Layout:
        return uncoupled(array, self.n, self.options, self.rng)

    def _scrambled(self, layout: Layout) -> Layout:
        return scrambled(layout, self.problem.levels, self.rng)

    def _spreader(self) -> Spreader:
        return Spreader(replace(self.problem, levels=self.request.levels), self.options, self.rng)

    def _has_long_tail(self) -> bool:
        """Tell whether full factorials leave many runs over, whose pairs can be counted."""
        n, levels, runs = self.request
        has_pairs = len(levels) > 1 and sum(levels) <= _MAX_COUNTED_LEVELS
        return n > 0 and has_pairs and runs % prod(levels) > _MAX_ANNEALED_TAIL

    def _array_with_long_tail(self) -> Ints:
        from pydoe_mcd._cube.arrays.from_points import array_from_points

        levels = self.problem.levels
        copies, rest = divmod(self.runs, prod(levels))
        tail = array_from_points(levels, rest, self.rng)
        if not copies:
            return tail
        return np.concatenate(
            [np.tile(full_factorial(levels).astype(tail.dtype), (copies, 1)), tail]
        )
