"""Decide by short trials between arrays, and between hard and soft coupling."""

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
from .crowding import Crowding, crowding
from .effort import default_sweeps
from .parting import parted
from .problem import Problem

if TYPE_CHECKING:
    from .driver import Result

_TRIAL = 0.08  # of the effort
_SLOW_START = 3  # keeping coupling allows fewer moves, so its trial gets more tolerance
_MAX_ARRAYS, _MAX_LARGE_ARRAYS = 8, 2
# With no criterion, a larger design only has its near-duplicates parted. A weighted start is
# stratified, and too few sweeps would only blur that.
_POLISHED_RUNS, _POLISHED_WEIGHTED_RUNS = 5000, 1000


class Outcome(NamedTuple):
    layout: Layout
    is_exact: bool = False
    near_duplicates: float | None = None  # their distance, as a share of a plain hypercube's least


class Spreader(ExitStack):
    """Spends one budget of sweeps on a problem, under one progress bar."""

    def __init__(self, problem: Problem, options: Options, rng: Rng) -> None:
        super().__init__()
        self._problem, self._options, self._rng = problem, options, rng
        self._criterion = options.criterion or PLAIN
        self.values_coupling = self._criterion.penalty > 0
        self._left = 1.0
        self._advance: Callable[[float], object] | None = None

    def exact(self, starts: Iterable[Layout], *, strict: bool) -> Outcome:
        """Choose among exact starts. If all force near-duplicates, only `strict` keeps one so."""
        others = iter(starts)
        first = next(others)
        if self._is_left_unannealed(first):
            return self._parted(chain([first], others), strict=strict)
        layout, found = self._least_tied(first, others)
        rest = self._left
        if self._options.criterion and (strict or not found.has_near_duplicates):
            was_free, layout = not found.has_near_duplicates, self._finished(layout, inf)
            if was_free and self._crowding(layout).has_near_duplicates:  # the run was too short
                layout = self._run(layout, self._criterion, inf, rest, is_thorough=True).layout
            found = self._crowding(layout)
        if found.has_near_duplicates and not strict:
            return Outcome(self._run(layout, self._criterion, self._criterion.penalty, rest).layout)
        return Outcome(layout, True, found.closest if found.has_near_duplicates else None)

    def closest(self, layout: Layout) -> Outcome:
        """Keep the start's coupling if that costs little, and else make it a soft constraint."""
        criterion = self._criterion
        if self._is_left_unannealed(layout):
            return Outcome(self._parted([layout], strict=False).layout)
        if not self.values_coupling or not self._can_move(layout):
            return Outcome(self.uncoupled(layout))
        kept = self._run(layout, criterion, inf, _TRIAL)
        if kept.score <= criterion.goal and not kept.cascades:
            return Outcome(self._finished(kept.layout, inf))
        soft, rest = self._run(layout, criterion, criterion.penalty, _TRIAL), self._left

        def is_cheap(tolerance: float) -> bool:
            is_as_whole = kept.conflicts <= soft.conflicts and kept.cascades <= soft.cascades
            is_as_good = kept.score <= max(soft.score, criterion.goal) + tolerance
            return is_as_whole and is_as_good and not self._crowding(kept.layout).is_poor

        if is_cheap(_SLOW_START * criterion.tolerance):
            kept = self._run(kept.layout, criterion, inf, rest)
            if is_cheap(criterion.tolerance):
                return Outcome(kept.layout)
        return Outcome(self._run(soft.layout, criterion, criterion.penalty, rest).layout)

    def uncoupled(self, layout: Layout) -> Layout:
        """Optimise with no regard to bins."""
        return self._finished(layout, 0)

    def _least_tied(self, first: Layout, others: Iterator[Layout]) -> tuple[Layout, Crowding]:
        """Take the first start that does not tie runs, unless one before it scores better."""
        criterion = self._criterion

        def is_tight(found: Crowding) -> bool:
            return found.is_poor or (found.tied > 0 and not criterion.spacing)

        if not is_tight(found := self._crowding(first)):
            return first, found
        trials = []
        for start in islice(chain([first], others), _MAX_ARRAYS):
            trial = self._run(start, criterion, inf, _TRIAL, is_thorough=True)
            trials.append((trial, found := self._crowding(trial.layout)))
            if not is_tight(found) or self._problem.is_factorial(start):
                break
        trial, found = min(trials, key=lambda pair: (pair[1].is_poor, pair[0].score))
        return trial.layout, found

    def _is_left_unannealed(self, layout: Layout) -> bool:
        most = _POLISHED_WEIGHTED_RUNS if self._problem.shares else _POLISHED_RUNS
        return not self._options.criterion and len(layout.categorical) > most

    def _parted(self, starts: Iterable[Layout], *, strict: bool) -> Outcome:
        """Take the first start that can be freed of near-duplicates without changing its bins."""
        levels, trials = self._problem.levels, []
        for start in islice(starts, _MAX_LARGE_ARRAYS):
            layout, was_clear = (
                (start, False) if self._problem.strata else parted(start, levels, self._rng)
            )
            if was_clear or not (found := self._crowding(layout)).has_near_duplicates:
                return Outcome(layout, is_exact=True)
            trials.append((found, layout))
            if self._problem.is_factorial(start):
                break
        found, layout = max(trials, key=lambda trial: trial[0].closest)
        if strict or self._problem.strata:
            return Outcome(layout, True, found.closest)
        return Outcome(parted(layout, levels, self._rng, keeps_bins=False).layout)

    def _crowding(self, layout: Layout) -> Crowding:
        return crowding(layout, self._problem.levels)

    def _can_move(self, layout: Layout) -> bool:
        has_columns = len(layout.ranks) > len(self._problem.held_columns)
        has_choice = self._problem.total(layout) > 2 or self._problem.fixed is not None
        return has_choice and bool(has_columns or self._problem.free_factors)

    def _finished(self, layout: Layout, penalty: float) -> Layout:
        if not self._can_move(layout):
            return layout
        return self._run(layout, self._criterion, penalty, self._left).layout

    def _run(
        self,
        layout: Layout,
        criterion: Criterion,
        penalty: float,
        share: float,
        *,
        is_thorough: bool = False,
    ) -> "Result":
        """A thorough run ignores low `iterations`, or chance ties would pass for forced ones."""
        from .driver import optimise

        advance = self._advance = self._advance or self.enter_context(
            progress_bar(self._criterion.name, self._options.progress)
        )
        n, total = max(len(layout.ranks), 1), self._problem.total(layout)
        usual = default_sweeps(self._criterion, total, n)
        sweeps = max(self._options.iterations or usual, usual * is_thorough)
        self._left -= share
        return optimise(
            self._problem,
            layout,
            criterion,
            penalty,
            share * sweeps,
            self._rng,
            lambda done: advance(done / sweeps),
        )
