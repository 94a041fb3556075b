"""What annealing and dealing both do: turn plans into a layout that meets the criterion."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pydoe_mcd._cube.growth.levels import (
    added_counts,
    rounded_at_random,
)
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.optimise.spread import Outcome
from pydoe_mcd._cube.options import Options
from pydoe_mcd._cube.plan.plans import Plan, Request
from pydoe_mcd._cube.plan.sizes import varying
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints, Rng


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
