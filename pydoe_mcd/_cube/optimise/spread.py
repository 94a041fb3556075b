"""Decide by short trials between arrays, and between hard and soft coupling.

Hard coupling forbids new conflicts. Soft coupling allows them, at a penalty.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from pydoe_mcd._cube.options import Options
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.progress import progress_bar
from pydoe_mcd._support.types import Rng

from .criteria import PLAIN, Criterion
from .crowding import Closeness, crowding
from .effort import default_sweeps
from .parting import parted
from .problem import Problem

if TYPE_CHECKING:
    from .driver import Result

_TRIAL_SHARE = 0.08  # of the budget of sweeps
_TRIAL_TOLERANCE_RATIO = 3  # hard coupling allows fewer moves, so its trial gets more tolerance
_MAX_ARRAYS = 8  # that get a trial
_MAX_LARGE_ARRAYS = 2  # that are tried for a design too large to anneal
# With no criterion, a larger design is not annealed, and only has its near-duplicates parted.
_MAX_PLAIN_RUNS = 5000
_MAX_PLAIN_WEIGHTED_RUNS = 1000  # a weighted start is stratified, which few sweeps would only blur


class Outcome(NamedTuple):
    """A finished layout, and what the warnings need to know of it."""

    layout: Layout
    is_exact: bool = False
    near_duplicates: float | None = None  # their distance, as a share of a plain hypercube's least


class Spreader(ExitStack):
    """Spends one budget of sweeps on a problem, under one progress bar."""

    def __init__(self, problem: Problem, options: Options, rng: Rng) -> None:
        super().__init__()
        self._problem, self._options, self._rng = problem, options, rng
        self._criterion = options.criterion or PLAIN
        self.values_coupling = self._criterion.penalty > 0  # the criterion gives coupling weight
        self._budget_left = 1.0
        self._advance: Callable[[float], object] | None = None

    def exact(self, starts: Iterable[Layout], *, strict: bool) -> Outcome:
        """Choose among exact starts, and optimise the best.

        If all force near-duplicates, give up some coupling to part them, unless `strict`.
        """
        others = iter(starts)
        first = next(others)
        if self._is_left_unannealed(first):
            return self.parted(chain([first], others), strict=strict)
        layout, closeness = self._least_tied(first, others)
        remaining = self._budget_left
        if self._options.criterion and (strict or not closeness.has_near_duplicates):
            was_clear = not closeness.has_near_duplicates
            layout = self._finished(layout, inf)
            if was_clear and self._crowding(layout).has_near_duplicates:  # too few sweeps
                layout = self._anneal(
                    layout, self._criterion, inf, remaining, is_thorough=True
                ).layout
            closeness = self._crowding(layout)
        if closeness.has_near_duplicates and not strict:
            return Outcome(
                self._anneal(layout, self._criterion, self._criterion.penalty, remaining).layout
            )
        return Outcome(layout, True, closeness.closest if closeness.has_near_duplicates else None)

    def closest(self, layout: Layout) -> Outcome:
        """Optimise an inexact start: with hard coupling if that costs little, and else soft."""
        criterion = self._criterion
        if self._is_left_unannealed(layout):
            return Outcome(self.parted([layout], strict=False).layout)
        if not self.values_coupling or not self._can_move(layout):
            return Outcome(self.uncoupled(layout))
        hard = self._anneal(layout, criterion, inf, _TRIAL_SHARE)
        if hard.score <= criterion.goal and not hard.cascades:
            return Outcome(self._finished(hard.layout, inf))
        soft = self._anneal(layout, criterion, criterion.penalty, _TRIAL_SHARE)
        remaining = self._budget_left

        def is_cheap(tolerance: float) -> bool:
            is_as_coupled = hard.conflicts <= soft.conflicts and hard.cascades <= soft.cascades
            is_as_good = hard.score <= max(soft.score, criterion.goal) + tolerance
            return is_as_coupled and is_as_good and not self._crowding(hard.layout).is_poor

        if is_cheap(_TRIAL_TOLERANCE_RATIO * criterion.tolerance):
            hard = self._anneal(hard.layout, criterion, inf, remaining)
            if is_cheap(criterion.tolerance):
                return Outcome(hard.layout)
        return Outcome(self._anneal(soft.layout, criterion, criterion.penalty, remaining).layout)

    def uncoupled(self, layout: Layout) -> Layout:
        """Optimise with no regard to bins."""
        return self._finished(layout, 0)

    def _least_tied(self, first: Layout, others: Iterator[Layout]) -> tuple[Layout, Closeness]:
        """Return a start whose runs are not crowded, and its crowding.

        If `first` is crowded, the starts get short trials until one is not. The best score among
        the trials wins, and poorly spread trials come last.
        """
        criterion = self._criterion

        def is_crowded(closeness: Closeness) -> bool:
            return closeness.is_poor or (closeness.tied > 0 and not criterion.spacing)

        if not is_crowded(closeness := self._crowding(first)):
            return first, closeness
        trials = []
        for start in islice(chain([first], others), _MAX_ARRAYS):
            trial = self._anneal(start, criterion, inf, _TRIAL_SHARE, is_thorough=True)
            trials.append((trial, closeness := self._crowding(trial.layout)))
            if not is_crowded(closeness) or self._problem.is_factorial(start):
                break
        trial, closeness = min(trials, key=lambda pair: (pair[1].is_poor, pair[0].score))
        return trial.layout, closeness

    def _is_left_unannealed(self, layout: Layout) -> bool:
        max_runs = _MAX_PLAIN_WEIGHTED_RUNS if self._problem.shares else _MAX_PLAIN_RUNS
        return not self._options.criterion and len(layout.categorical) > max_runs

    def parted(self, starts: Iterable[Layout], *, strict: bool, strata: int = 1) -> Outcome:
        """Take the first start that can be freed of near-duplicates without changing its bins.

        If none can, take the best, and give up its bins unless `strict` or strata forbid that.
        """
        levels, trials = self._problem.levels, []
        strata = max(self._problem.strata or [strata])
        for start in islice(starts, _MAX_LARGE_ARRAYS):
            layout, was_clear = parted(start, levels, self._rng, strata=strata)
            if was_clear or not (closeness := self._crowding(layout)).has_near_duplicates:
                return Outcome(layout, is_exact=True)
            trials.append((closeness, layout))
            if self._problem.is_factorial(start):
                break
        closeness, layout = max(trials, key=lambda trial: trial[0].closest)
        if strict or self._problem.strata:
            return Outcome(layout, True, closeness.closest)
        return Outcome(parted(layout, levels, self._rng, keeps_bins=False).layout)

    def _crowding(self, layout: Layout) -> Closeness:
        return crowding(layout, self._problem.levels)

    def _can_move(self, layout: Layout) -> bool:
        has_columns = len(layout.ranks) > len(self._problem.held_columns)
        has_choice = self._problem.total(layout) > 2 or self._problem.fixed is not None
        return has_choice and bool(has_columns or self._problem.free_factors)

    def _finished(self, layout: Layout, penalty: float) -> Layout:
        """Spend the rest of the budget on a layout, if anything in it can move."""
        if not self._can_move(layout):
            return layout
        return self._anneal(layout, self._criterion, penalty, self._budget_left).layout

    def _anneal(
        self,
        layout: Layout,
        criterion: Criterion,
        penalty: float,
        share: float,
        *,
        is_thorough: bool = False,
    ) -> "Result":
        """Anneal a layout for a `share` of the budget.

        With `is_thorough`, the budget is at least the default, however low `iterations` is. Ties
        left by chance would otherwise pass for ties that the array forces.
        """
        from .driver import optimise

        advance = self._advance = self._advance or self.enter_context(
            progress_bar(self._criterion.name, self._options.progress)
        )
        n = max(len(layout.ranks), 1)
        total = self._problem.total(layout)
        usual_sweeps = default_sweeps(self._criterion, total, n)
        sweeps = max(self._options.iterations or usual_sweeps, usual_sweeps * is_thorough)
        self._budget_left -= share
        problem = self._problem
        if self._options.scrambled:  # its counts are rounded at random, and evening them would bias
            problem = problem.with_counted_shares(layout, problem.weighted_factors)
        return optimise(
            problem,
            layout,
            criterion,
            penalty,
            share * sweeps,
            self._rng,
            lambda done: advance(done / sweeps),
        )
