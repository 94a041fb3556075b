"""Label the figures of an analysis, and put them in the result's units."""

from typing import Any

import numpy as np

from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import SUMMARY_ROWS, Findings, Intervals, MainEffect, Table
from pydoe_mcd._support.types import Floats, Ints

from .averages import Averages, plain_summary
from .coordinates import is_log_scaled
from .estimates import Estimates
from .figures import Knots
from .intervals import Doubt, at_least, corrected, model_intervals, narrower, on_atoms
from .quadrature import Quadrature
from .validation import Validation

_SHOWN_RUNS = 2000  # in a picture


class Tables:
    def __init__(
        self, quadrature: Quadrature, runs: Runs, values: Floats, unit: float, name: str
    ) -> None:
        """`values` times `unit` are the results of the runs."""
        self._runs, self._values, self._unit, self._name = runs, values, unit, name
        self._factors = runs.factors
        self._averages = Averages.of(runs, values)
        self._group_labels = [
            group.names[0] if len(group) == 1 else " + ".join(map(str, group.names))
            for group in quadrature.groups
        ]
        self._group_of = quadrature.group_of
        self._levels = [
            (self._factors.names[j], label)
            for j, factor in self._factors.choices.items()
            for label in factor.level_labels
        ]

    def plain(self, lead: list[str], problems: list[str], tested: Validation | None) -> Findings:
        """Return findings with no model. They have no indices, and effects only for choices."""
        means = self._averages.intervals().take(slice(1, None))
        shown = (
            np.arange(len(self._runs))[:_SHOWN_RUNS]
            if tested is None
            else tested.rows[:_SHOWN_RUNS]
        )
        effects, start = [], 0
        for j, factor in enumerate(self._factors.by_position):
            levels = np.arange(len(factor.level_labels))
            effects.append(self._effect(j, levels, means.take(start + levels), shown))
            start += len(levels)

        def unknown(labels: list[Any]) -> Table:
            return Table(labels, Intervals(*np.repeat([[np.nan], [0], [1]], len(labels), axis=1)))

        return Findings(
            self._name,
            lead,
            problems,
            Table(list(SUMMARY_ROWS), self.in_units(plain_summary(self._values))),
            Table(self._levels, self.in_units(means)),
            unknown(self._factors.names),
            unknown(self._group_labels),
            np.nan if tested is None else tested.q2,
            effects,
            self._values[shown] * self._unit,
            np.empty(0) if tested is None else self._predicted(tested),
        )

    def modelled(
        self, estimates: Estimates, tested: Validation, doubt: Doubt, spare: slice | None
    ) -> Findings:
        """Return findings with no sentences yet. The `spare` tested runs correct the means."""
        summary, effects, first_order, total_order = model_intervals(estimates, doubt)
        starts = np.cumsum([0, *(len(knots.coded) for knots in estimates.knots)])
        knot_rows, mean_rows = self._level_rows(estimates.knots, starts)

        # The overall mean and the level means, in the order of the plain averages.
        columns = np.full((4, len(self._averages.means)), np.nan)
        columns[:, 0] = *(column[0] for column in summary), estimates.grid_error.summary[0, 0]
        columns[:, mean_rows] = *effects.take(knot_rows), estimates.grid_error.effects[knot_rows, 0]
        summary = at_least(summary, doubt.of_summary(len(self._runs)))
        means = at_least(Intervals(*columns[:3]), doubt.of_means(self._averages.counts))
        if spare is not None:
            rows = tested.rows[spare]
            errors = Averages.of(
                self._runs.take(rows), self._values[rows] - tested.predicted[spare]
            )
            means = narrower(corrected(means, errors, columns[3]), self._averages.intervals())
            summary = narrower(summary, plain_summary(self._values))
        if self._factors.cardinality() is None:
            summary = on_atoms(summary, self._values)
        for of_summary, of_effects, of_means in zip(summary, effects, means, strict=True):
            of_summary[0], of_effects[knot_rows] = of_means[0], of_means[mean_rows]
        summary.low[1] = max(summary.low[1], 0)

        # The two kinds of index are integrated apart, so a factor with no interactions could get
        # a first-order index just above its total one. Beside an excluded region that can be right.
        is_whole = np.all(estimates.grid.still_works[self._group_of], axis=1)
        np.maximum.at(total_order.estimate, self._group_of, first_order.estimate * is_whole)
        np.maximum(total_order.high, total_order.estimate, out=total_order.high)

        shown = tested.rows[:_SHOWN_RUNS]
        return Findings(
            self._name,
            [],
            [],
            Table(list(SUMMARY_ROWS), self.in_units(summary)),
            Table(self._levels, self.in_units(means.take(slice(1, None)))),
            Table(self._factors.names, first_order),
            Table(self._group_labels, total_order),
            tested.q2,
            [
                self._effect(j, knots.coded, effects.take(slice(*starts[j : j + 2])), shown)
                for j, knots in enumerate(estimates.knots)
            ],
            self._values[shown] * self._unit,
            self._predicted(tested),
        )

    def _level_rows(self, knots: list[Knots], starts: Ints) -> tuple[Ints, Ints]:
        """Return where each level that the target has stands among the knots, and the averages."""
        knot_rows: list[int] = []
        mean_rows: list[int] = []
        first_level = 1
        for j, factor in self._factors.choices.items():
            knot_rows += range(starts[j], starts[j + 1])
            mean_rows += (first_level + knots[j].coded).tolist()
            first_level += len(factor.level_labels)
        return np.array(knot_rows, np.int64), np.array(mean_rows, np.int64)

    def _predicted(self, tested: Validation) -> Floats:
        with np.errstate(over="ignore"):
            return tested.predicted[:_SHOWN_RUNS] * self._unit

    def in_units(self, intervals: Intervals) -> Intervals:
        with np.errstate(over="ignore"):
            return Intervals(*(column * self._unit for column in intervals))

    def _effect(self, j: int, coded: Column, means: Intervals, shown: Ints) -> MainEffect:
        name, factor = self._factors.names[j], self._factors.by_position[j]
        run_places = _places(factor, self._runs.columns[j][shown])
        return MainEffect(
            name,
            _places(factor, coded),
            self.in_units(means),
            np.where(self._runs.exists(name)[shown], run_places, np.nan),
            list(factor.level_labels),
            is_log_scaled(factor),
        )


def _places(factor: Factor, coded: Column) -> Floats:
    return np.asarray(coded if factor.level_labels else factor.decode(coded), float)
