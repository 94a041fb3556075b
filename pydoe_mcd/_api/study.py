"""What `Space` does, on plain columns. The command line shares it."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pydoe_mcd._cube.optimise.effort import MAX_FACTORS
from pydoe_mcd._cube.options import read_options
from pydoe_mcd._cube.plan.sizes import listed_sizes
from pydoe_mcd._files.factors.matrix import read_correlations
from pydoe_mcd._files.runs.derived import with_result
from pydoe_mcd._files.runs.read import RunTable, read_runs
from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.rules.conditions import read_conditions
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._report.checker.table import Table
from pydoe_mcd._sampling.blocks.partition import require_feasible
from pydoe_mcd._sampling.fill.fill import fill
from pydoe_mcd._sampling.fill.job import Settings
from pydoe_mcd._sampling.fill.order import in_order
from pydoe_mcd._support import arguments
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import Wording

from .variables import variables

if TYPE_CHECKING:
    from pydoe_mcd._analysis.analyze import Outcome

MAX_RESULTS = 200
_MAX_SUGGESTED = 2000
WORDING = Wording(warns_if_inexact=False)


class Study:
    """A target, with the wording of the front that asks. Its methods take `Runs`, not frames."""

    def __init__(
        self,
        factors: Factors,
        constraint: Any,
        when: Any = None,
        correlations: Any = None,
        wording: Wording = WORDING,
    ) -> None:
        """`correlations` may be a matrix, or the path of one."""
        self.factors, self._wording = factors, wording
        self.correlations = read_correlations(factors, correlations)
        self.target = Target(factors, constraint, read_conditions(factors, when), self.correlations)
        require_feasible(self.target)
        self.units: dict[Any, str] = {}  # of the factors that a table gave one
        self.when = None if when is None else dict(when)

    def titled(self, name: Any) -> str:
        """Return a factor's name with its unit, as an axis shows it."""
        return f"{name} [{self.units[name]}]" if name in self.units else str(name)

    def no_runs(self) -> Runs:
        """Return an empty table of the factors."""
        return self.target.conditions.mark_missing(Runs.empty(self.factors))

    def read(self, runs: Any, result: Any = None) -> RunTable:
        """Read runs from a DataFrame or from the path of a file, and their results if asked to."""
        if result is not None:
            self.require_analyzable()
        return with_result(partial(read_runs, self.target, self.units, runs), result, self.factors)

    def require_analyzable(self) -> None:
        from pydoe_mcd._analysis.analyze import require_few_factors

        require_few_factors(self.target)

    def add(
        self,
        old: Runs,
        samples: Any,
        *,
        results: Results | None = None,
        criterion: Any = "auto",
        iterations: Any,
        strict: Any = False,
        scramble: Any = False,
        progress: Any = None,
        seed: Any,
    ) -> Runs:
        """Check the user's arguments, and return new runs in an order that can be stopped early."""
        count = arguments.count("samples", samples, 1)
        strict = arguments.flag("strict", strict)
        if isinstance(criterion, str) and criterion.lower() == "auto":
            criterion = "uniform" if len(self.factors) <= MAX_FACTORS else None
        options = read_options(criterion, iterations, progress)
        if arguments.flag("scramble", scramble):
            options = replace(options, centred=False, scrambled=True)
        settings = Settings(
            options, arguments.generator(seed), self._wording, strict, is_ordered_later=True
        )
        target = self.target
        if results is not None:
            from pydoe_mcd._analysis.failures.cluster import around_failures

            target, old = around_failures(target, old, results)
        # Runs outside a region do not help to fill it.
        old = old.take(target.allows(old, is_rounded=True))
        return in_order(fill(target, old, count, settings), old, options)

    def analyze(self, tables: list[RunTable], progress: Any, seed: Any) -> "list[Outcome]":
        """The seed only steers the numerical work, so by default the same runs get the same."""
        from pydoe_mcd._analysis.analyze import Observed, analyze

        every = [Observed(t.runs, t.results, t.row_names) for t in tables if t.results is not None]
        if len(every) < len(tables):
            raise TypeError("result must name a column, or hold one number for each run, got None.")
        progress = None if progress is None else arguments.flag("progress", progress)
        rng = arguments.generator(0 if seed is None else seed)
        return list(map(self._with_units, analyze(self.target, every, rng, progress)))

    def _with_units(self, outcome: "Outcome") -> "Outcome":
        effects = [e._replace(name=self.titled(e.name)) for e in outcome.findings.effects]
        return outcome._replace(findings=replace(outcome.findings, effects=effects))

    def check(self, run_table: RunTable) -> Report:
        runs, target = run_table.runs, self.target
        correlated = target.uncut_correlated()
        is_feasible = target.allows(runs, is_rounded=True) if target.rules else None
        misses = target.correlations.misses(runs.select(correlated)) if correlated else []
        largest_miss = misses[0].summary() if misses else None
        table = table_of(runs)._replace(is_feasible=is_feasible, largest_miss=largest_miss)
        return Report.of(table, partial(variables, target, runs), run_table.row_names)

    def run_sizes(self, count: Any) -> list[int]:
        factors = self.factors
        has_weights = any(factor.level_shares is not None for factor in factors.by_position)
        if cause := self.target.dependence or "unequal weights" * has_weights:
            warn(f"With {cause} no design is exact, so these sizes are no better than others.")
        sizes = listed_sizes(len(factors.numeric), factors.levels, count)
        return [size for size in sizes if size <= (factors.cardinality() or size)]


def require_few_results(names: list[Any]) -> None:
    if not 0 < len(names) <= MAX_RESULTS:
        raise ValueError(
            f"One analysis takes from 1 to {MAX_RESULTS} results, got {len(names):,}. Of a long "
            "curve, take every few points."
        )
    texts = list(map(str, names))
    if twice := [text for text in texts if texts.count(text) > 1]:
        raise ValueError(f"The result {arguments.shown(twice[0])} is named twice. Name it once.")


def suggested_count(samples: Any) -> int:
    if (count := arguments.count("samples", samples, 1)) > _MAX_SUGGESTED:
        raise ValueError(
            f"At most {_MAX_SUGGESTED:,} runs can be suggested at once, got {count:,}. "
            "For more, use augment."
        )
    return count


def table_of(runs: Runs) -> Table:
    """Return the runs as the checker takes them. Each conditional factor is a table by itself."""
    if not len(runs):
        raise ValueError("runs must hold at least one run, got none.")
    everywhere = runs.factors.subset(
        name for name in runs.factors.names if name not in runs.missing
    )
    table = _table(runs.select(everywhere))
    if runs.missing:
        names = (name for name in runs.factors.names if name in runs.missing)
        columns = (
            runs.select(runs.factors.subset([name])).take(runs.exists(name)) for name in names
        )
        conditional = tuple(tuple(_table(column)) for column in columns)
        table = table._replace(conditional=conditional, different_rows=runs.count_distinct())
    return table


def _table(runs: Runs) -> Table:
    """Return a checker's table of runs in which no value is missing."""

    def span(factor: Factor, coded: Column) -> tuple[Floats, Floats] | None:
        return (
            None
            if factor.indices is None
            else (factor.coded_cdf(coded), factor.coded_cdf(coded + 1))
        )

    factors, design = runs.factors, runs.design()
    wording = factors.wording(Wording())
    return Table(
        design.categorical,
        [factors.by_position[j].level_labels for j in factors.categorical],
        design.continuous,
        wording.categorical,
        wording.continuous,
        tuple(span(factors.by_position[j], runs.columns[j]) for j in factors.numeric),
        factors.level_shares(),
    )
