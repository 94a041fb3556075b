"""The method for small designs."""

from collections.abc import Iterator

from pydoe_mcd._cube.growth.levels import (
    dealt_array,
    stratified_ranks,
)
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.optimise.spread import Outcome, Spreader
from pydoe_mcd._cube.plan.closest import closest_plan
from pydoe_mcd._cube.plan.plans import Plan
from pydoe_mcd._cube.scramble import rank_within_levels, scrambled
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints

from .method import Method


class Annealing(Method):
    """Draws a start, and improves it by simulated annealing."""

    def planned(self, exact: Iterator[Plan] | None) -> Outcome:
        with self._spreader() as spreader:
            if exact is not None:
                return spreader.exact(map(self._drawn, exact), strict=self.strict)
            plan = closest_plan(self.request, is_coupled=spreader.values_coupling)
            return spreader.closest(self._drawn(plan))

    def for_table(self, table: Ints, plan: Plan, *, is_exact: bool) -> Outcome:
        start = Layout(table, plan.draw(self.rng).ranks)
        with self._spreader() as spreader:
            if is_exact:
                return spreader.exact([start], strict=self.strict)
            return spreader.closest(start)

    def weighted(self) -> Layout:
        levels = self.problem.levels
        array = dealt_array(self._level_counts(), self.runs, self.rng)
        start = Layout(array, stratified_ranks(array, levels, self.n, self.rng))
        with Spreader(
            self.problem.with_free_factors(range(len(levels))), self.options, self.rng
        ) as spreader:
            return spreader.closest(start).layout

    def within_strata(self, array: Ints) -> Layout:
        start = Layout(array, rank_within_levels(array, self.rng))
        with Spreader(Problem((), strata=self.problem.levels), self.options, self.rng) as spreader:
            return spreader.exact([start], strict=True).layout

    def _spreader(self) -> Spreader:
        return Spreader(self.problem, self.options, self.rng)

    def _drawn(self, plan: Plan) -> Layout:
        return scrambled(plan.draw(self.rng), self.problem.levels, self.rng)
