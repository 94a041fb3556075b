"""From plans to a layout that meets the criterion: by annealing or, if large, by dealing."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.dealing.dealer import MIN_REPLICATES, Dealer, uncoupled
from pydoe_mcd._cube.growth.levels import (
    added_counts,
    dealt_array,
    rounded_at_random,
    stratified_ranks,
)
from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import can_anneal
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.optimise.spread import Outcome, Spreader
from pydoe_mcd._cube.orderings.bins import cascading_pairs
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._cube.plan.closest import closest_array, closest_plan
from pydoe_mcd._cube.plan.exact import exact_plans
from pydoe_mcd._cube.plan.plans import ClosestPlan, Plan, Request, Sketch
from pydoe_mcd._cube.plan.sizes import varying
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints, Levels, Rng

from .options import Options
from .scramble import rank_within_levels, rows_shuffled, scrambled

_MIN_DEALT_RUNS = 256  # a smaller design gains too little to wait for the import of scipy.stats
WELL_ANNEALED_RUNS = 2000  # up to here, annealing is quick, and has the lower discrepancy
_REPLICATES_TO_BEAT_ANNEALING = 64  # runs per combination


@dataclass(frozen=True)
class Method(ABC):
    """A way to make layouts of `runs` runs and `n` continuous columns."""

    problem: Problem
    n: int
    runs: int
    options: Options
    rng: Rng
    strict: bool

    @property
    def request(self) -> Request:
        return Request(self.n, varying(self.problem.levels), self.runs)

    @property
    def seeks_exact(self) -> bool:
        """Whether to look for exact plans at all."""
        return True

    def within_grid(self, s: int) -> "Method":
        """Return this method, made to keep each column's runs in their `s` strata."""
        return replace(self, problem=replace(self.problem, strata=(s,) * self.n))

    @abstractmethod
    def planned(self, exact: Iterator[Plan] | None) -> Outcome:
        """Make the array and the columns, from `exact` or, if that is None, the closest plan."""

    @abstractmethod
    def for_table(self, table: Ints, plan: Plan, *, is_exact: bool) -> Outcome:
        """Add columns to the user's table."""

    @abstractmethod
    def weighted(self) -> Layout:
        """Return a layout whose levels have the problem's shares."""

    @abstractmethod
    def within_strata(self, array: Ints) -> Layout:
        """Return columns whose strata are the levels of `array`, as in an OA-based hypercube."""

    def _level_counts(self) -> list[Ints]:
        """Return, per factor, the shares of its levels rounded to numbers of runs."""
        all_shares = self.problem.level_shares()
        if self.options.scrambled:
            return [rounded_at_random(shares * self.runs, self.rng) for shares in all_shares]
        return [
            added_counts(np.zeros(len(shares)), shares, self.runs, self.rng)
            for shares in all_shares
        ]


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


class Dealing(Method):
    """Deals each combination's ranks by quasi-random points, which `uniform` also evens."""

    @property
    def seeks_exact(self) -> bool:
        """Whether to look for exact plans.

        With more combinations than runs, exact columns have several times the error.
        """
        return self.strict or self.n == 0 or prod(self.problem.levels) <= self.runs

    def planned(self, exact: Iterator[Plan] | None) -> Outcome:
        levels = self.request.levels
        outcome = None if exact is None else self._coupled(exact)
        if outcome is None:
            used_levels = tuple(min(count, self.runs) for count in levels)
            array = closest_array(used_levels, self.runs, self.rng)
            plan = ClosestPlan(OrderingSource(array, used_levels), self.n) if levels else None
            outcome = Outcome(self._inexact(array, plan))
        return outcome._replace(layout=scrambled(outcome.layout, self.problem.levels, self.rng))

    def for_table(self, table: Ints, plan: Plan, *, is_exact: bool) -> Outcome:
        outcome = self._coupled([plan]) if is_exact else None
        outcome = outcome or Outcome(self._inexact(table, plan))
        return outcome._replace(layout=Layout(table, outcome.layout.ranks))

    def weighted(self) -> Layout:
        array = dealt_array(self._level_counts(), self.runs, self.rng)
        return rows_shuffled(uncoupled(array, self.n, self.options, self.rng), self.rng)

    def within_strata(self, array: Ints) -> Layout:
        groups = Replicates.from_array(array, self.problem.levels)
        return Layout(array, Dealer(groups, array, self.n, self.options, self.rng).within_strata())

    def _coupled(self, plans: Iterable[Plan]) -> Outcome | None:
        """Return an exact layout, or None if it has near-duplicates and need not be exact."""
        levels = self.request.levels
        plans = iter(plans)
        first_plan = next(plans)
        if not (self.n and levels):
            array = first_plan.draw(self.rng).categorical
            return Outcome(uncoupled(array, self.n, self.options, self.rng), is_exact=True)
        layout, strata = self._dealt(first_plan)
        if cascading_pairs(layout.ranks, levels):  # two Sobol coordinates can pair runs alike
            layout = first_plan.draw(self.rng)
        starts = chain([layout], (plan.draw(self.rng) for plan in plans if strata == 1))
        problem = replace(self.problem, levels=levels)
        outcome = Spreader(problem, self.options, self.rng).parted(
            starts, strict=True, strata=strata
        )
        must_be_exact = self.strict or self.problem.strata
        return outcome if must_be_exact or not outcome.near_duplicates else None

    def _inexact(self, array: Ints, plan: Plan | None) -> Layout:
        """With no criterion, keep what coupling the plan has. `uniform` does better without."""
        if self.options.criterion or plan is None:
            return uncoupled(array, self.n, self.options, self.rng)
        layout, _ = self._dealt(plan)
        problem = Problem(self.request.levels)
        return Spreader(problem, self.options, self.rng).parted([layout], strict=False).layout

    def _dealt(self, plan: Plan) -> tuple[Layout, int]:
        """Return a plan's layout, and the number of strata that its runs keep to."""
        levels = self.request.levels
        if self.runs < MIN_REPLICATES * prod(levels) and not self.problem.strata:
            sketch = Sketch.from_layout(plan.draw(self.rng), levels)
        else:
            sketch = plan.sketch(levels, self.rng)
        array, combinations, columns, strata = sketch
        if self.options.criterion and not self.problem.strata:
            strata = None
        dealer = Dealer(combinations, array, self.n, self.options, self.rng)
        layout = Layout(array, dealer.coupled(columns, levels, strata))
        return layout, 1 if strata is None else levels[0]


def is_dealt(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a design is dealt. Any other is drawn, and annealed as far as it needs that.

    An explicit `iterations` asks for annealing, wherever the size allows that.
    """
    if options.criterion is None:
        return n > 0 and runs >= max(_MIN_DEALT_RUNS, MIN_REPLICATES * prod(levels))
    if options.criterion != UNIFORM:
        return False
    if not can_anneal(UNIFORM, runs, n):
        return True
    is_as_good = runs > WELL_ANNEALED_RUNS and runs >= _REPLICATES_TO_BEAT_ANNEALING * prod(levels)
    return is_as_good and options.iterations is None


def method(
    problem: Problem, n: int, runs: int, options: Options, rng: Rng, *, strict: bool = False
) -> Method:
    method_type = Dealing if is_dealt(options, runs, n, problem.levels) else Annealing
    return method_type(problem, n, runs, options, rng, strict)


def avoids_near_duplicates(request: Request, runs: int) -> bool:
    """Tell whether the request has an exact design of `runs` runs with no near-duplicates."""
    rng = np.random.default_rng(0)
    starts = (plan.draw(rng) for plan in exact_plans(request._replace(runs=runs)))
    with Spreader(Problem(request.levels), Options(progress=False), rng) as spreader:
        return not spreader.exact(starts, strict=True).near_duplicates
