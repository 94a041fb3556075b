"""What the models of some results answer, on plain columns. The command line shares it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._analysis.analyze import Outcome, one_blas_thread
from pydoe_mcd._analysis.questions.aim import Aim
from pydoe_mcd._analysis.questions.best import CHOSEN_TAIL, LIKELY, Search
from pydoe_mcd._analysis.questions.chance import chance
from pydoe_mcd._analysis.suggestions.suggest import asked_fits, suggest
from pydoe_mcd._analysis.trade_offs import trade_offs
from pydoe_mcd._files.runs.read import RunTable
from pydoe_mcd._model.expressions.formula import Formula
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import Intervals, Overview
from pydoe_mcd._report.findings.problems import BlindSpot, Obstacle, PoorModel
from pydoe_mcd._support.arguments import generator, nearest, shown
from pydoe_mcd._support.progress import progress_bar
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import counted, listed

from .study import suggested_count

_MAX_LEVELS = 100  # that each get a search
_RELIABLE_Q2 = 0.99  # for a chance that is too small for any run to have met
_ONE_GOAL = "Give either minimize or maximize, as in minimize='stress'."


class Best(NamedTuple):
    runs: Runs
    columns: dict[str, Floats]  # those that follow the factors


class Answers:
    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._findings = {findings.result: findings for findings, _ in outcomes}
        self._fits = {findings.result: fitted for findings, fitted in outcomes}
        self._factors = outcomes[0].fitted.quadrature.target.factors

    @cached_property
    def overview(self) -> Overview:
        return Overview(list(self._findings.values()), trade_offs(self._fits, self._findings))

    def predict(self, table: RunTable) -> dict[str, Intervals]:
        """Return a row for every row of the table, with NaN where nothing is predicted."""
        found, fails = {}, np.zeros(len(table.runs), bool)
        for name, fitted in self._fits.items():
            columns = np.full((3, len(table.is_run)), np.nan)
            columns[:, table.positions] = fitted.predict(table.runs)
            found[name] = Intervals(*columns)
            fails |= fitted.fails_at(table.runs)
        if fails.any():
            rows = table.row_names.name_rows(np.flatnonzero(fails))
            warn(f"Runs tend to fail at the settings of {rows}, so no result is predicted there.")
        return found

    def chance(self, text: Any) -> tuple[float, float, float]:
        condition = self._formula("The condition", text, is_truth=True)
        self._require_models(condition.results)
        with one_blas_thread():
            found = chance(self._fits, condition, np.random.default_rng(0))
        estimate, low, high = (float(column[0]) for column in found)
        doubts = self._doubts(condition.results)
        for name in () if doubts else condition.results:
            is_unmet = min(estimate, 1 - estimate) * self._fits[name].split.different < 1
            if is_unmet and self._findings[name].q2 < _RELIABLE_Q2:
                doubts = "They are too few to meet so rare an outcome. Add runs with augment."
        if doubts:
            warn(f"The runs cannot tell the chance of {shown(text)} well. {doubts}")
        return estimate, low, high

    def best(self, minimize: Any, maximize: Any, require: Any, per: Any) -> Best:
        if minimize is None and maximize is None and not require:
            raise ValueError(_ONE_GOAL)
        aim = self._aim(minimize, maximize, require)
        self._require_models(aim.results)
        with one_blas_thread():
            search = Search(self._fits, aim, np.random.default_rng(0))
            found = list(filter(None, map(search.best, _levels(self._factors, per))))
        if not found:
            raise ValueError("No run keeps the rules within the central 99% of each distribution.")
        every = found[0].beside(*found[1:]).best(len(found))
        if every.keys[-1, 0]:
            goal = shown(maximize if minimize is None else minimize)
            raise ValueError(f"The goal {goal} is not surely a number in any run. Check its terms.")
        if doubts := self._doubts(aim.results):
            warn(f"The best run is only a guess, so run it before you rely on it. {doubts}")
        chances = search.prospects(every.runs).chances
        return Best(every.runs, self._columns(every.runs, chances, aim))

    def suggest(self, samples: Any, minimize: Any, maximize: Any, require: Any, seed: Any) -> Runs:
        count, aim = suggested_count(samples), self._aim(minimize, maximize, require)
        if aim.require and not (aim.goal or aim.results):
            raise ValueError(
                f"The requirement {shown(require)} names no result, so no run tells more of it. To "
                "keep runs within it, make it a constraint of the space."
            )
        with one_blas_thread(), progress_bar("suggest", None) as advance:
            runs, useful = suggest(self._fits, aim, count, generator(seed), advance)
        if len(runs) < count:
            raise ValueError(
                f"Only {len(runs):,} of {counted(count, 'new run')} could be found, as all others "
                "are tried or would fail. Ask for fewer, or widen the factors. To repeat runs, "
                "which measures noise, use augment."
            )
        if remark := self._remark(aim, runs, useful):
            warn(remark)
        return runs

    def _remark(self, aim: Aim, new: Runs, useful: int | None) -> str:
        """Say why suggested runs fall short of their aim, if they do."""
        asked = asked_fits(self._fits, aim)
        if names := [name for name, fitted in asked.items() if not fitted.model]:
            return f"These runs only fill gaps. {self._doubts(names)}"
        doubts = self._doubts(list(asked))
        if aim.require and self._seems_unmet(aim, new):
            advice = doubts or "Check that, or loosen it."
            return f"The model expects no run to meet {shown(str(aim.require))}. {advice}"
        if useful is None:
            return ""
        some = f"only {useful:,}" if useful else "none"
        what = "improve on the best so far" if aim.goal else "tell more"
        advice = doubts or "The study may be done, which they test."
        return f"The model expects {some} of these runs to {what}. The rest fill gaps. {advice}"

    def _seems_unmet(self, aim: Aim, new: Runs) -> bool:
        split = next(iter(self._fits.values())).split
        runs = new.concat(split.runs.take(split.fitted))
        search = Search(self._fits, aim, np.random.default_rng(0))
        return not search.prospects(runs).chances.any()

    def _columns(self, runs: Runs, chances: Floats, aim: Aim) -> dict[str, Floats]:
        pairs: list[tuple[str, Floats]] = []
        for name, fitted in self._fits.items():
            predicted = fitted.predict(runs, CHOSEN_TAIL)
            pairs += zip(Intervals.titles(name), predicted, strict=True)
        chances = chances * min(fitted.success_rate for fitted in self._fits.values())
        if (chances < LIKELY).any():
            what = f"work and meet {shown(str(aim.require))}" if aim.require else "work"
            where = "At some levels, no run" if chances.max() >= LIKELY else "No run"
            advice = "Loosen that, widen the factors, or add runs." if aim.require else ""
            warn(
                f"{where} has a chance of {LIKELY:.0%} to {what}. The likeliest is given, with "
                f"{chances[chances < LIKELY].max():.0%}. {advice}".strip()
            )
        titles = [*self._factors.names, *(title for title, _ in pairs), "chance"]
        if twice := [shown(title) for title in dict.fromkeys(titles) if titles.count(title) > 1]:
            raise ValueError(f"Two columns would be called {listed(twice)}. Rename one.")
        return dict(pairs) | {"chance": chances}

    def _aim(self, minimize: Any, maximize: Any, require: Any) -> Aim:
        if minimize is not None and maximize is not None:
            raise ValueError(_ONE_GOAL)
        text, sign = (maximize, -1) if minimize is None else (minimize, 1)
        goal = None if text is None else self._formula("The goal", text, is_truth=False)
        if goal and goal.compares:
            raise ValueError(f"The goal {shown(text)} is a condition. Give it as the requirement.")
        return Aim(
            goal,
            sign,
            None if require is None else self._formula("The requirement", require, is_truth=True),
        )

    def _formula(self, subject: str, text: Any, *, is_truth: bool) -> Formula:
        return Formula(subject, text, self._factors, self._fits.keys(), is_truth=is_truth)

    def _require_models(self, names: list[str]) -> None:
        for name in names:
            if self._fits[name].model is None:
                raise ValueError(f"{name} has no model to ask. {self._doubts([name])}")

    def _doubts(self, names: list[str]) -> str:
        problems = (problem for name in names for problem in self._findings[name].problems)
        grave = (str(p) for p in problems if isinstance(p, Obstacle | PoorModel | BlindSpot))
        return next(grave, "")


def _levels(factors: Factors, per: Any) -> list[dict[Any, int]]:
    if per is None:
        return [{}]
    choices = [factors.names[j] for j in factors.choices]
    if per not in choices:
        advice = nearest(str(per), list(map(str, choices))) if choices else "This space has none."
        raise ValueError(f"per must name a choice, got {shown(per)}. {advice}")
    if (count := len(factors.named(per).level_labels)) > _MAX_LEVELS:
        raise ValueError(f"per takes a choice of at most {_MAX_LEVELS} labels, got {count:,}.")
    return [{per: level} for level in range(count)]
