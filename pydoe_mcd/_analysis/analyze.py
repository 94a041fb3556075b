"""The one road from runs and their results to findings."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.findings.contents import Findings, Remarks
from pydoe_mcd._report.findings.problems import NoPattern, Problem
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.progress import progress_bar
from pydoe_mcd._support.types import Rng
from pydoe_mcd._support.wording import RowNames

from . import problems
from .averages import Averages
from .contrasts import Contrasts
from .coverage import are_crowded, blind_spots, follows_target
from .effort import Effort
from .estimates import Estimates, estimate
from .failures.cluster import Cluster, failure_cluster
from .failures.picture import failure_picture
from .fitted import Fitted
from .interactions import interactions
from .model.fit import fit_model
from .quadrature import Quadrature
from .second_order import second_order
from .split import Split
from .tables import Tables, Unmodelled
from .testing import Test

MAX_FACTORS = 100
_TARGET_SAMPLE = 2**13
_CONTRAST_POINTS = 2**11
_MISS_CHANCE = 0.05  # with which all runs miss the region that the findings mention
_MAX_DEPARTURE = 3  # standard errors, of the spare runs' mean prediction from the target's
Advance = Callable[[float], object]


class Outcome(NamedTuple):
    findings: Findings
    fitted: Fitted


def require_few_factors(target: Target) -> None:
    if len(target.factors) > MAX_FACTORS:
        raise ValueError(
            f"Results can be analysed for at most {MAX_FACTORS} factors, got "
            f"{len(target.factors):,}. Leave out those that are known to matter little."
        )


def one_blas_thread() -> AbstractContextManager[Any]:
    """Idle BLAS threads would spin against ours, and their number would sway the rounding."""
    return threadpool_limits(1, "blas")


class Observed(NamedTuple):
    runs: Runs
    results: Results
    rows: RowNames


class _Ground(NamedTuple):
    """What all results share that have failed in the same runs."""

    cluster: Cluster | None
    quadrature: Quadrature
    target_sample: Runs
    rng: Rng  # as it is after that work

    @classmethod
    def of(cls, target: Target, observed: Observed, rng: Rng) -> "_Ground":
        cluster = failure_cluster(target, observed.runs, observed.results, rng)
        quadrature = Quadrature(target, cluster.region if cluster else None)
        return cls(cluster, quadrature, quadrature.runs(_TARGET_SAMPLE, rng), rng)


def analyze(
    target: Target, every: list[Observed], rng: Rng, progress: bool | None
) -> list[Outcome]:
    """Unless there are many, each result gets the findings that it would get alone."""
    grounds: dict[bytes, _Ground] = {}
    keys = [results.is_done.tobytes() + results.is_pending.tobytes() for _, results, _ in every]
    for key, observed in zip(keys, every, strict=True):
        if key not in grounds:
            grounds[key] = _Ground.of(target, observed, deepcopy(rng))
        if not observed.results.is_done.any():
            name = shown(observed.results.name)
            raise ValueError(f"No run has a number for the result {name} yet.")
    effort = Effort.among(len(every))
    with one_blas_thread(), progress_bar("analyze", progress) as advance:
        return [
            _outcome(grounds[key], observed, effort, lambda share: advance(share / len(every)))
            for key, observed in zip(keys, every, strict=True)
        ]


def _outcome(ground: _Ground, observed: Observed, effort: Effort, advance: Advance) -> Outcome:
    (cluster, quadrature, target_sample, _), (runs, results, rows) = ground, observed
    rng, is_done = deepcopy(ground.rng), results.is_done
    done = runs if is_done.all() else runs.take(is_done)
    split = Split.of(done, results.values[is_done], target_sample, rng)
    failed_runs, pending_runs = runs.take(results.has_failed), runs.take(results.is_pending)
    bare = Fitted(quadrature, split, failed_runs, pending_runs, _success_rate(quadrature, observed))
    analyst = _Analyst(results.name, bare, target_sample, rng, effort)
    findings, fitted = analyst.outcome(rows.where(is_done), advance)

    found = [*problems.failure_markers(results.name, results.values[is_done]), *findings.problems]
    failed = np.flatnonzero(results.has_failed)
    remarks = findings.remarks._replace(
        runs=len(runs),
        failed=len(failed),
        failed_rows=rows.name_rows(failed) if len(failed) else "",
        failure_words=results.failure_words,
        pending=int(results.is_pending.sum()),
    )
    findings = replace(findings, problems=found, remarks=remarks)
    if cluster:
        picture = failure_picture(cluster, failed_runs, findings.effects)
        findings = replace(findings, problems=[cluster.problem, *found], failures=picture)
    return Outcome(findings, fitted)


def _success_rate(quadrature: Quadrature, observed: Observed) -> float:
    runs, results, _ = observed
    if not results.has_failed.any():
        return 1
    is_outside = quadrature.works(runs) & quadrature.target.allows(runs, is_rounded=True)
    worked = results.is_done[is_outside & ~results.is_pending]
    return float(worked.mean()) if len(worked) else 1


class _Analyst:
    """Analyses the successful runs."""

    def __init__(
        self, name: str, bare: Fitted, target_sample: Runs, rng: Rng, effort: Effort
    ) -> None:
        """`bare` has no model yet."""
        self._name, self._bare, self._split = name, bare, bare.split
        self._target_sample, self._rng, self._effort = target_sample, rng, effort
        self._blind_spot = None if bare.split.is_whole else blind_spots(bare.split, target_sample)

    def outcome(self, rows: RowNames, advance: Advance) -> Outcome:
        name, split = self._name, self._split
        found: list[Problem] = [self._blind_spot] if self._blind_spot else []
        if obstacle := problems.obstacle(name, split):
            return self._plain(self._bare, None, [obstacle, *found])
        model = fit_model(
            split.sample,
            1 / split.unit,
            self._rng,
            lambda share: advance(0.5 * share),
            finalists=self._effort.members,
            is_whole=split.is_repeated_whole,
        )
        unseen = self._blind_spot.share if self._blind_spot else 0
        fitted = replace(self._bare, model=model, unseen_share=unseen)
        test = Test.of(model, split, lambda share: advance(0.15 * share))
        fitted = replace(fitted, distrust=max(problems.distrust(split, test), unseen))
        if outlier := problems.outlier(split, test, rows):
            found.append(outlier)
        is_noise = problems.shows_no_pattern(split, test)
        # Plain averages hold only for runs that follow the target.
        if is_noise and not are_crowded(split.sample, self._target_sample):
            return self._plain(fitted, test, [NoPattern(name), *found])
        poor = problems.poor_model(name, split, test, model.leader.body.whole.process, self._rng)
        doubt = Unmodelled(unseen, max(unseen, outlier.share if outlier else 0))
        findings = self._modelled(fitted, test, doubt, lambda share: advance(0.35 * share))
        return Outcome(replace(findings, problems=[*poor, *found, *findings.problems]), fitted)

    def _plain(self, fitted: Fitted, test: Test | None, found: list[Problem]) -> Outcome:
        findings = Tables(self._name, fitted, test).plain()
        pairs = second_order(fitted, findings, None, 0, self._rng).table
        return Outcome(replace(findings, second_order=pairs, problems=found), fitted)

    def _modelled(
        self, fitted: Fitted, test: Test, doubt: Unmodelled, advance: Advance
    ) -> Findings:
        name, split = self._name, self._split
        estimates = estimate(fitted, self._rng, advance, effort=self._effort)
        tables = Tables(name, fitted, test)
        findings = tables.modelled(estimates, doubt, self._measures(test, estimates), self._rng)
        runs = self._target_sample.take(slice(_CONTRAST_POINTS))
        contrasts = Contrasts(fitted, estimates.draws, runs, findings)
        remarks = Remarks(
            missed_share=0 if split.is_whole else 1 - _MISS_CHANCE ** (1 / split.setting_count),
            noise_share=split.noise_share,
            noise=contrasts.noise(),
            like_labels=tuple(contrasts.like_labels()),
            bystanders=tuple(contrasts.bystanders()),
        )
        found = [
            *problems.heavy_tail(name, split.values, estimates.results),
            *contrasts.uneven_levels(),
        ]
        found += () if split.is_repeated_whole else problems.few_runs(split)
        second = second_order(fitted, findings, estimates, doubt.variance, self._rng)
        strongest = list(interactions(fitted, findings, second, estimates.knots, runs))
        findings = replace(findings, second_order=second.table, interactions=strongest)
        return replace(findings, problems=found, remarks=remarks)

    def _measures(self, test: Test, estimates: Estimates) -> list[Averages]:
        """Return what the spare runs show of the means, if they follow the target.

        Those that tested the model give the means of its errors, and the others plain averages.
        """
        split, fitted_count = self._split, len(self._split.fitted)
        tested, others = np.split(split.spare, [len(test.rows) - fitted_count])
        if not len(tested) or not follows_target(split.runs.take(tested), self._target_sample):
            return []
        # Runs that were chosen for their results can be even in each factor alone.
        predicted = test.predicted[fitted_count:]
        departure = predicted.mean() - estimates.central.summary[0, 0]
        doubts = predicted.std() / len(tested) ** 0.5, estimates.integration_error.summary[0, 0]
        if abs(departure) > _MAX_DEPARTURE * np.hypot(*doubts):
            return []
        errors = split.values[tested] - predicted
        measures = [Averages.of(split.runs.take(tested), errors)]
        if len(others):
            measures.append(Averages.of(split.runs.take(others), split.values[others]))
        return measures
