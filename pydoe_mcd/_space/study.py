"""What `Space` does, on plain columns, so that the command line needs no pandas."""

from typing import Any

from .. import _arguments as arguments
from .._checker.report import Report
from .._checker.table import Table
from .._factors.contract import Column, Factor
from .._factors.named import Factors
from .._factors.runs import Runs
from .._fill.fill import fill
from .._fill.job import Settings
from .._fill.order import in_order
from .._optimise.effort import MOST_FACTORS
from .._options import read_options
from .._plan.sizes import listed_sizes
from .._target.target import Target
from .._types import Bools, Floats
from .._warnings import warn
from .._wording import Wording

WORDING = Wording(minds_inexact=False)


class Study:
    def __init__(self, factors: Factors, constraint: Any, wording: Wording = WORDING) -> None:
        self.factors, self._wording = factors, wording
        self._target = Target(factors, constraint)

    def add(
        self,
        old: Runs,
        samples: Any,
        *,
        criterion: Any = "auto",
        iterations: Any,
        strict: Any = False,
        progress: Any = None,
        seed: Any,
    ) -> Runs:
        """Check the user's arguments, and return new runs in an order that can be stopped early."""
        count, strict = arguments.count("samples", samples, 1), arguments.flag("strict", strict)
        if isinstance(criterion, str) and criterion.lower() == "auto":
            criterion = "uniform" if len(self.factors) <= MOST_FACTORS else None
        options = read_options(criterion, iterations, progress)
        settings = Settings(options, arguments.generator(seed), self._wording, strict)
        old = old.where(self._target.allows(old))  # those outside a region do not help to fill it
        return in_order(fill(self._target, old, count, settings), old, options)

    def check(self, runs: Runs) -> Report:
        return report_on(runs, self._target.allows(runs) if self._target.has_rules else None)

    def run_sizes(self, count: Any) -> list[int]:
        factors = self.factors
        if self._target.has_rules or any(kind.level_shares is not None for kind in factors.kinds):
            cause = "a constraint" if self._target.has_rules else "unequal weights"
            warn(f"With {cause} no design is exact, so these sizes are no better than others.")
        sizes = listed_sizes(len(factors.numeric), factors.levels, count)
        return [size for size in sizes if size <= (factors.different_runs() or size)]


def report_on(runs: Runs, is_feasible: Bools | None = None) -> Report:
    if not len(runs):
        raise ValueError("runs must hold at least one run, got none.")

    def span(kind: Factor, coded: Column) -> tuple[Floats, Floats] | None:
        return None if kind.indices is None else (kind.below(coded), kind.below(coded + 1))

    factors, design = runs.factors, runs.design()
    wording = factors.wording(Wording())
    table = Table(
        design.categorical,
        [factors.kinds[j].level_labels for j in factors.categorical],
        design.continuous,
        wording.categorical,
        wording.continuous,
        tuple(span(factors.kinds[j], runs.columns[j]) for j in factors.numeric),
        factors.level_shares(),
        is_feasible,
    )
    return Report.of(table)
