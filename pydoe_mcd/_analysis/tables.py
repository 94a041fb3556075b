"""Label the figures of an analysis, and put them in the result's units."""

from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import SUMMARY_ROWS, Findings, Intervals, MainEffect, Table
from pydoe_mcd._support.types import Floats, Ints, Rng

from .averages import Averages, plain_summary
from .estimates import Estimates
from .figures import Knots
from .fitted import Fitted
from .intervals import Drawn
from .model.coordinates import is_log_scaled
from .model.limits import Limits
from .testing import Test

_SHOWN_RUNS = 2000  # in a picture
_QUANTILE_ROWS = slice(2, None)  # of the summary
_UNSEEN_MISS = 2  # standard deviations, by which the result may be off where no run is


class Unmodelled(NamedTuple):
    """The shares of the target and of the variance that a model cannot account for."""

    target: float
    variance: float


class Tables:
    def __init__(self, name: str, fitted: Fitted, test: Test | None) -> None:
        self._name, self._split, self._test = name, fitted.split, test
        self._quadrature, self._factors = fitted.quadrature, fitted.split.runs.factors
        self._limits = fitted.model.limits if fitted.model else Limits()
        every = np.arange(len(self._split.runs))
        self._shown = (every if test is None else test.rows)[:_SHOWN_RUNS]

    def plain(self) -> Findings:
        """Return the runs' own statistics. They have no indices, and effects only for choices."""
        split = self._split
        means = Averages.of(split.runs, split.values).intervals().take(slice(1, None))
        effects, start = [], 0
        for j, factor in enumerate(self._factors.by_position):
            levels = np.arange(len(factor.level_labels))
            effects.append(self._effect(j, levels, means.take(start + levels)))
            start += len(levels)

        def unknown(count: int) -> Intervals:
            return Intervals(*np.repeat([[np.nan], [0], [1]], count, axis=1))

        indices = unknown(len(self._factors)), unknown(len(self._quadrature.groups))
        return self._findings(plain_summary(split.values), means, effects, *indices)

    def modelled(
        self, estimates: Estimates, doubt: Unmodelled, measures: list[Averages], rng: Rng
    ) -> Findings:
        """`measures` are of the means, and independent of the model."""
        reach = _UNSEEN_MISS * doubt.target * float(self._split.values.std())
        summary, effects, _, first_order, total_order = (
            Drawn(central[:, 0], departures)
            for central, departures in zip(estimates.central, estimates.departures, strict=True)
        )
        knot_rows, mean_rows = self._level_rows(estimates.knots)
        means = self._means(summary, effects, knot_rows, mean_rows).with_unseen(reach, rng)
        if measures:  # the first is of the model's errors, which leave its integration in doubt
            floor = estimates.integration_error.summary[0, 0] ** 2 * measures[0].counts
            first = measures[0]._replace(means=means.central + measures[0].means)
            measures = [first._replace(variances=first.variances + floor), *measures[1:]]
        for measure in measures:
            means = means.updated(measure, rng)
        of_means = means.intervals()
        of_summary = summary.recentred().with_unseen(reach, rng).intervals()
        for atom in self._limits.atoms:  # a quantile that sits on a limit is not moved off it
            is_on = np.isclose(summary.central[_QUANTILE_ROWS], atom, rtol=1e-12, atol=0)
            of_summary.estimate[_QUANTILE_ROWS][is_on] = atom
        of_effects = effects.with_unseen(reach, rng).intervals()
        for in_summary, in_effects, in_means in zip(of_summary, of_effects, of_means, strict=True):
            in_summary[0], in_effects[knot_rows] = in_means[0], in_means[mean_rows]
        alone, total = (
            part.with_unseen(doubt.variance, rng).of_shares() for part in (first_order, total_order)
        )

        # The two kinds of index are integrated apart, so a factor with no interactions could get
        # a first-order index just above its total one. Beside a failing region that can be right.
        region = self._quadrature.region
        is_free = [not region or name not in region.factors for name in self._factors.names]
        np.maximum.at(total.estimate, self._quadrature.group_of, alone.estimate * is_free)
        np.maximum(total.high, total.estimate, out=total.high)

        ends = np.cumsum([0, *(len(knots.coded) for knots in estimates.knots)])
        curves = [
            self._effect(j, knots.coded, of_effects.take(slice(*ends[j : j + 2])))
            for j, knots in enumerate(estimates.knots)
        ]
        return self._findings(of_summary, of_means.take(slice(1, None)), curves, alone, total)

    def _means(self, summary: Drawn, effects: Drawn, knot_rows: Ints, mean_rows: Ints) -> Drawn:
        """Return the overall mean and the level means, in the order of the plain averages."""
        count = 1 + len(self._levels)
        means = Drawn(np.full(count, np.nan), np.zeros((count, summary.departures.shape[1])))
        for own, of_summary, of_effects in zip(means, summary, effects, strict=True):
            own[0], own[mean_rows] = of_summary[0], of_effects[knot_rows]
        return means

    @property
    def _levels(self) -> list[tuple[Any, Any]]:
        choices, names = self._factors.choices, self._factors.names
        return [(names[j], label) for j, factor in choices.items() for label in factor.level_labels]

    def _level_rows(self, knots: list[Knots]) -> tuple[Ints, Ints]:
        """Return where each level that the target has stands among the knots, and the averages."""
        starts = np.cumsum([0, *(len(at.coded) for at in knots)])
        knot_rows: list[int] = []
        mean_rows: list[int] = []
        first_level = 1
        for j, factor in self._factors.choices.items():
            knot_rows += range(starts[j], starts[j + 1])
            mean_rows += (first_level + knots[j].coded).tolist()
            first_level += len(factor.level_labels)
        return np.array(knot_rows, np.int64), np.array(mean_rows, np.int64)

    def _findings(
        self,
        summary: Intervals,
        means: Intervals,
        effects: list[MainEffect],
        first_order: Intervals,
        total_order: Intervals,
    ) -> Findings:
        groups = [
            group.names[0] if len(group) == 1 else " + ".join(map(str, group.names))
            for group in self._quadrature.groups
        ]
        split, test, limits = self._split, self._test, self._limits
        mean, deviation, quantiles = np.split(np.array(summary), [1, 2], axis=1)
        summary = Intervals(
            *np.hstack([limits.clip(mean), deviation.clip(0), limits.rounded(quantiles)])
        )
        with np.errstate(over="ignore"):
            predicted = np.empty(0) if test is None else test.predicted[:_SHOWN_RUNS] * split.unit
        return Findings(
            self._name,
            Table(list(SUMMARY_ROWS), summary.times(split.unit)),
            Table(self._levels, self._possible(means)),
            Table(self._factors.names, first_order),
            Table(groups, total_order),
            np.nan if test is None else test.q2,
            effects,
            split.values[self._shown] * split.unit,
            predicted,
        )

    def _possible(self, means: Intervals) -> Intervals:
        return Intervals(*map(self._limits.clip, means)).times(self._split.unit)

    def _effect(self, j: int, coded: Column, means: Intervals) -> MainEffect:
        name, factor = self._factors.names[j], self._factors.by_position[j]
        run_places = places(self._split.runs.take(self._shown), name)
        labels, is_log = list(factor.level_labels), is_log_scaled(factor)
        return MainEffect(
            name, _places(factor, coded), self._possible(means), run_places, labels, is_log
        )


def places(runs: Runs, name: Any) -> Floats:
    """Return where each run lies on a factor's axis, or NaN if it lacks the factor."""
    return np.where(runs.exists(name), _places(runs.factors.named(name), runs.column(name)), np.nan)


def _places(factor: Factor, coded: Column) -> Floats:
    return np.asarray(coded if factor.level_labels else factor.decode(coded), float)
