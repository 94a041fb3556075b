"""The one road from runs and their results to findings."""

from collections.abc import Callable
from dataclasses import replace
from math import frexp
from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.findings.contents import Findings, Intervals
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.progress import progress_bar
from pydoe_mcd._support.types import Rng
from pydoe_mcd._support.wording import RowNames, counted

from . import lead, problems, validation
from .averages import plain_prediction
from .coordinates import coordinates
from .coverage import blind_spots, follows_target
from .estimates import estimate
from .intervals import Doubt
from .quadrature import Quadrature
from .surrogate import Surrogate, fit_surrogate
from .tables import Tables
from .working import failure_cluster

MAX_FACTORS = 100
_TARGET_SAMPLE = 2**13
_MIN_MODELLED_RUNS = 5
# A model of pure noise seldom gets a q2 above this over the runs, within the two bounds below.
_CHANCE_Q2_RUNS = 6
_MIN_CHANCE_Q2, _MAX_CHANCE_Q2 = 0.02, 0.5
_NOTABLE_NOISE = 0.005  # of the variance
_NOTABLE_REST = 0.05  # that is not predicted, so that indices are no shares of all the variance
_SAME_RESULT = 1e-13  # of their size: results that differ by less are rounding errors of one
_REPEAT = "Every possible run has been made. Repeat each, which shows how much is noise."


class Outcome(NamedTuple):
    findings: Findings
    predict: Callable[[Runs], Intervals]


def require_few_factors(target: Target) -> None:
    if len(target.factors) > MAX_FACTORS:
        raise ValueError(
            f"Results can be analysed for at most {MAX_FACTORS} factors, got "
            f"{len(target.factors):,}. Leave out those that are known to matter little."
        )


def analyze(
    target: Target, runs: Runs, results: Results, rows: RowNames, rng: Rng, progress: bool | None
) -> Outcome:
    cluster = failure_cluster(target, runs, results, rng)
    if not results.is_done.any():
        raise ValueError(f"No run has a number for the result {shown(results.name)} yet.")
    is_done = results.is_done
    done = runs if is_done.all() else runs.take(is_done)
    with progress_bar("analyze", progress) as advance:
        quadrature = Quadrature(target, cluster.region if cluster else None)
        analyst = _Analyst(quadrature, done, results.take(is_done), rows.where(is_done), rng)
        findings, predict = analyst.outcome(advance)
    found = [*problems.failure_markers(results.name, results.values[is_done]), *findings.problems]
    if cluster:
        found.append(
            f"{cluster.sentences} The figures are for the rest. Give augment the result too, so "
            "that new runs keep out of there."
        )
    sentences = findings.lead + lead.left_out(results, rows)
    return Outcome(replace(findings, lead=sentences, problems=found), predict)


class _Analyst:
    """Analyses the successful runs. It scales the results to about 1, so none can overflow."""

    def __init__(
        self, quadrature: Quadrature, runs: Runs, results: Results, rows: RowNames, rng: Rng
    ) -> None:
        self._quadrature, self._runs, self._rows, self._rng = quadrature, runs, rows, rng
        self._name = results.name
        self._unit = 2.0 ** (frexp(np.abs(results.values).max())[1] - 1)
        self._values = results.values / self._unit
        self._tables = Tables(quadrature, runs, self._values, self._unit, self._name)
        self._target_sample = quadrature.runs(_TARGET_SAMPLE, rng)
        self._split = validation.split(runs, self._values, self._target_sample, rng)
        self._sample = self._split.sample
        self._different = self._sample.points.shape[1]
        self._blindness = blind_spots(runs, self._sample, self._target_sample)

    def outcome(self, advance: Callable[[float], object]) -> Outcome:
        if obstacle := self._obstacle():
            return self._without_model(*obstacle)
        surrogate = fit_surrogate(self._sample, self._rng, lambda share: advance(0.5 * share))
        tested = validation.validate(
            surrogate, self._runs, self._values, self._split, lambda share: advance(0.2 * share)
        )
        trials = len(self._runs) if self._sample.is_repeated_whole else self._different
        if tested.q2 < np.clip(_CHANCE_Q2_RUNS / trials, _MIN_CHANCE_Q2, _MAX_CHANCE_Q2):
            return self._without_model(
                f"No model predicts {self._name} clearly better than its mean does, so these runs "
                "do not show which factors matter.",
                "It may be noise, or too rough for so few runs. Repeat some runs to measure the "
                "noise, or add more with augment.",
                tested,
            )
        return self._with_model(surrogate, tested, lambda share: advance(0.3 * share))

    def _obstacle(self) -> tuple[str, str] | None:
        """Return a finding and advice, if there is nothing to fit a model to."""
        needed = max(problems.effect_count(self._runs.factors) + 1, _MIN_MODELLED_RUNS)
        first = f"{self._sample.results[0] * self._unit:g}"
        if len(self._runs) > 1 and np.ptp(self._values) <= _SAME_RESULT:
            return (
                f"{self._name} is {first} in every successful run, so no factor is seen to matter.",
                "Check that the simulator reads its inputs, and that this is the right column.",
            )
        if self._different < (2 if self._sample.is_repeated_whole else needed):
            return (
                f"With {counted(self._different, 'different run')} that worked, there are too few "
                "to tell which factors matter.",
                _REPEAT if self._sample.is_whole else f"Add runs with augment, up to {2 * needed}.",
            )
        if np.ptp(self._sample.results) <= _SAME_RESULT:
            return (
                f"{self._name} differs from {first} in too few runs to tell which factors matter.",
                "Narrow the factors to where it varies.",
            )
        return None

    def _other_problems(self, tested: validation.Validation | None) -> list[str]:
        found = [self._blindness.sentence] if self._blindness else []
        if tested is not None:
            values = self._values[tested.rows]
            found += problems.outlier(values, tested.predicted, tested.rows, self._rows)
        return found

    def _without_model(
        self, finding: str, advice: str, tested: validation.Validation | None = None
    ) -> Outcome:
        found = [f"{finding} {advice}", *self._other_problems(tested)]
        sentences = [finding, "The figures are plain statistics of the runs."]
        ends = self._tables.in_units(plain_prediction(self._values))
        return Outcome(
            self._tables.plain(sentences, found, tested),
            lambda runs: ends.take(np.zeros(len(runs), int)),
        )

    def _with_model(
        self,
        surrogate: Surrogate,
        tested: validation.Validation,
        advance: Callable[[float], object],
    ) -> Outcome:
        estimates = estimate(surrogate, self._quadrature, self._rng, advance)
        noise = validation.repeat_noise_share(self._sample)
        deviation, unpredicted = float(self._values.std()), max(1 - tested.q2, 0)
        doubt = Doubt(
            deviation,
            deviation * unpredicted**0.5,
            0 if self._sample.is_repeated_whole else max(unpredicted - noise, 0),
            self._blindness.share if self._blindness else 0,
        )
        spare = self._split.spare
        can_correct = len(spare) and follows_target(self._runs.take(spare), self._target_sample)
        findings = self._tables.modelled(
            estimates, tested, doubt, slice(-len(spare), None) if can_correct else None
        )

        found = self._other_problems(tested)
        found += problems.heavy_tail(self._name, self._values, estimates.results)
        if not self._sample.is_repeated_whole:
            found += problems.few_runs(self._different, self._runs.factors)
        share = f"{lead.predicted_share(tested.q2)} of its variance in runs that were left out"
        whole = "what the factors explain" if unpredicted > _NOTABLE_REST else "its variance"
        sentences = lead.ranking(self._name, findings.total_order, whole)
        if doubt.unexplained > (1 - problems.GOOD_Q2) * (1 - noise):
            poor = f"The model predicts {self._name} poorly: only {share}."
            found.insert(0, f"{poor} {self._advice(surrogate, doubt.unexplained / (1 - noise))}")
            sentences.insert(0, f"{poor} So take the ranking as a hint.")
        else:
            sentences.append(f"The model predicts {share}.")
        if self._blindness:
            sentences.insert(
                0, "The runs leave part of the space unseen, so any of this may be wrong."
            )
        if noise >= _NOTABLE_NOISE:
            sentences.append(f"Repeated runs show that {noise:.0%} of the variance is noise.")

        def predict(runs: Runs) -> Intervals:
            points = coordinates(runs)
            centre, (low, high) = surrogate.predict(points), surrogate.interval(points)
            ends = Intervals(centre, np.minimum(low, centre), np.maximum(high, centre))
            return self._tables.in_units(ends)

        return Outcome(replace(findings, lead=sentences, problems=found), predict)

    def _advice(self, surrogate: Surrogate, unexplained: float) -> str:
        """Say what would make a poor model better."""
        if self._sample.is_whole:
            return _REPEAT
        if len(self._split.spare):
            return "The model holds no more runs than these. The result may be noisy or rough."
        rate = validation.learning_rate(surrogate, self._rng)
        return problems.runs_to_add(self._different, 1 - unexplained, rate)
