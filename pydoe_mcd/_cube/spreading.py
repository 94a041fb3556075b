"""From plans to a layout that meets the criterion: by annealing or, if large, by construction."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import tee
from math import prod

import numpy as np

from pydoe_mcd._cube.growth.levels import (
    added_counts,
    dealt_array,
    rounded_at_random,
    stratified_ranks,
)
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.optimise.spread import Outcome, Spreader
from pydoe_mcd._cube.plan.closest import closest_plan
from pydoe_mcd._cube.plan.exact import exact_plans
from pydoe_mcd._cube.plan.plans import Plan, Request
from pydoe_mcd._cube.plan.sizes import varying
from pydoe_mcd._cube.quasi.thresholds import is_constructed
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints, Rng

from .options import Options
from .quasi import designs as quasi
from .scramble import rank_within_levels, rows_shuffled, scrambled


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


class Construction(Method):
    """Builds `uniform` layouts from lattices or Sobol points, in nearly linear time."""

    @property
    def seeks_exact(self) -> bool:
        """Whether to look for exact plans.

        With more combinations than runs, exact columns have several times the error.
        """
        return self.strict or self.n == 0 or prod(self.problem.levels) <= self.runs

    def planned(self, exact: Iterator[Plan] | None) -> Outcome:
        levels = self.problem.levels
        if exact is not None and self.request.levels:
            for_lattices, exact = tee(exact)
            if (layout := quasi.exact(for_lattices, self.n, self.rng)) is not None:
                return Outcome(quasi.finished(layout, levels, self.rng), is_exact=True)
            outcome = self._plain().planned(exact)
            if self.problem.strata:
                s = self.problem.strata[0]
                return outcome._replace(
                    layout=quasi.within_grid(outcome.layout, levels, s, self.rng)
                )
            if self.strict or not outcome.near_duplicates:
                return outcome
        layout = quasi.even(levels, self.n, self.runs, self.rng)
        return Outcome(layout, is_exact=not self.request.levels)

    def for_table(self, table: Ints, plan: Plan, *, is_exact: bool) -> Outcome:
        if is_exact and self.request.levels:
            if (layout := quasi.exact([plan], self.n, self.rng)) is not None:
                return Outcome(Layout(table, layout.ranks), is_exact=True)
            outcome = self._plain().for_table(table, plan, is_exact=True)
            if self.strict or not outcome.near_duplicates:
                return outcome
        return Outcome(quasi.beside(table, self.problem.levels, self.n, self.rng))

    def weighted(self) -> Layout:
        layout = quasi.weighted(self._level_counts(), self.n, self.runs, self.rng)
        return rows_shuffled(layout, self.rng)

    def within_strata(self, array: Ints) -> Layout:
        return quasi.within_strata(array, self.problem.levels, self.rng)

    def _plain(self) -> Annealing:
        """Return the method that keeps a plan's own exact columns, with no criterion.

        That is the fallback for an array with too few replicates for lattices.
        """
        options = replace(self.options, criterion=None, iterations=None)
        return Annealing(self.problem, self.n, self.runs, options, self.rng, strict=True)


def method(
    problem: Problem, n: int, runs: int, options: Options, rng: Rng, *, strict: bool = False
) -> Method:
    """Choose between construction and annealing."""
    method_type = Construction if is_constructed(options, runs, n, problem.levels) else Annealing
    return method_type(problem, n, runs, options, rng, strict)


def avoids_near_duplicates(request: Request, runs: int) -> bool:
    """Tell whether the request has an exact design of `runs` runs with no near-duplicates."""
    rng = np.random.default_rng(0)
    starts = (plan.draw(rng) for plan in exact_plans(request._replace(runs=runs)))
    with Spreader(Problem(request.levels), Options(progress=False), rng) as spreader:
        return not spreader.exact(starts, strict=True).near_duplicates
