"""From a sample to a model: test the most promising candidates, and average the best."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, compress

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Rng

from .kernel import SMOOTHNESS
from .likelihood import Fit, fitted
from .limits import Limits
from .members import Gate, Regression, body_of_repeats, predictions, tested_body, tested_gate
from .model import Member, Model
from .priors import Start
from .sample import Sample
from .search import (
    FINAL_WORK,
    TRIAL_WORK,
    Candidate,
    enriched,
    fitted_points,
    plain_candidates,
    process_of,
    warps_of,
    with_noise_along,
)
from .warp import Warp

_FINALISTS = 3
_MAX_ERROR_RATIO = 1.5  # of a candidate's errors to the best one's, for it to count
_MIN_BODY_RUNS = 5
_POOR = 0.3  # of the variance; a model that misses more may be averaged with a plain smoother
_NEARBY_LOGIT, _NEARBY_REACH = 2, 1.0  # the latter in the usual distance between neighbours
_ASSUMED_NOISE = 0.1  # of the variance
_SPACING_POINTS = 200
_RESAMPLINGS = 200
_MIN_WEIGHT = 0.12


def fit_model(
    sample: Sample,
    unit: float,
    rng: Rng,
    advance: Callable[[float], object],
    *,
    finalists: int,
    is_whole: bool,
) -> Model:
    """A result of `unit` stands for 1. With `is_whole`, the target has no other points."""
    limits = Limits.of(sample, unit)
    if is_whole:
        best = min(plain_candidates(sample, [Warp.plain(sample.results)]), key=lambda c: c.fit.cost)
        return Model([Member(body_of_repeats(best.fit, sample), (), limits)], np.ones(1))
    everywhere = np.ones(len(sample.results), bool)
    is_inside = ~np.isin(sample.results, limits.atoms)
    options: list[tuple[Candidate, Bools, tuple[Gate, ...]]] = []
    if limits.atoms:
        gates = tuple(tested_gate(value, sample) for value in limits.atoms)
        options += [
            (found, is_inside, gates) for found in _finalists(sample.of_runs(is_inside))[:2]
        ]
    if not limits.is_flag:
        found = _finalists(sample, may_warp=not limits.atoms)
        options += [
            (candidate, everywhere, ()) for candidate in found[: 2 if options else finalists]
        ]
    # A lone 0 among positive results may stand for one that was too small to store.
    is_nonzero = sample.results != 0
    if limits.low == 0 and not limits.atoms and not limits.step and not is_nonzero.all():
        options += [(found, is_nonzero, ()) for found in _finalists(sample.of_runs(is_nonzero))[:1]]
    limits = _with_sign(limits, options[0][0].fit.warp)
    advance(0.5)
    members = []
    for candidate, is_own, gates in options:
        members.append(Member(tested_body(candidate, sample, is_own), gates, limits))
        advance(0.5 / len(options))
    errors = [_squared_errors(member.left_out, sample).mean() for member in members]
    if min(errors) > _POOR * sample.results.var() and not limits.is_flag:
        members.append(Member(tested_body(_nearby(sample), sample, everywhere), (), limits))
    weights = _stacked([member.left_out[sample.point_of_run] for member in members], sample, rng)
    is_kept = weights >= min(_MIN_WEIGHT, weights.max())
    kept = [member for member, keeps in zip(members, is_kept, strict=True) if keeps]
    return Model(kept, weights[is_kept] / weights[is_kept].sum())


def _nearby(sample: Sample) -> Candidate:
    """Return a kernel that is not fitted. It follows each run nearby, and the mean elsewhere."""
    numbers = np.nan_to_num(sample.first(_SPACING_POINTS).points[sample.inputs.numeric], nan=0.5)
    squares = ((numbers[:, :, None] - numbers[:, None]) ** 2).sum(axis=0)
    spacing = np.median(np.where(squares > 0, squares, np.inf).min(axis=1)) ** 0.5
    noise = sample.noise_share or _ASSUMED_NOISE
    start = Start(_NEARBY_LOGIT, min(_NEARBY_REACH * spacing, 1), noise / max(1 - noise, 0.01))
    return Candidate(Fit(start.kernel(sample.inputs, "Matérn"), Warp.plain(sample.results)), None)


def _with_sign(limits: Limits, warp: Warp) -> Limits:
    if not warp.keeps_sign:
        return limits
    if warp.size > 0:
        return limits._replace(low=max(limits.low, 0))
    return limits._replace(high=min(limits.high, 0))


def _squared_errors(left_out: Floats, sample: Sample) -> Floats:
    return (left_out[sample.point_of_run] - sample.results) ** 2


def _finalists(sample: Sample, *, may_warp: bool = True) -> list[Candidate]:
    """Return the candidates that are worth a test, the likeliest first.

    A warp can be likely for its many small results, and poor for the few large ones. So a candidate
    must also have small errors in the result's own units.
    """
    if len(sample.results) < _MIN_BODY_RUNS or sample.size < 2 or not np.ptp(sample.results):
        return [_nearby(sample)]
    trial = sample.first(fitted_points(TRIAL_WORK, sample))

    def ranked(candidates: list[Candidate]) -> list[Candidate]:
        regressions = (Regression(c.fit.warp, process_of(c.fit, trial)) for c in candidates)
        left_out = (predictions(regression, trial)[0] for regression in regressions)
        errors = np.array([_squared_errors(each, trial).mean() ** 0.5 for each in left_out])
        is_close = errors <= _MAX_ERROR_RATIO * errors.min()
        return sorted(compress(candidates, is_close), key=lambda candidate: candidate.fit.cost)

    plain = ranked(plain_candidates(trial, warps_of(sample.results, may_warp=may_warp)))
    richer = enriched(plain[0], trial)
    best = ranked(richer + plain)
    finalists = best[:1]
    if trial is not sample:  # only the further points can tell whether the result is rough
        first, more = best[0], sample.first(fitted_points(FINAL_WORK, sample))
        return [first._replace(fit=fitted(first.fit.of_kind(k), more, 0.5)) for k in SMOOTHNESS]
    if richer and best[0] is not plain[0]:  # a guard against errors that only look small
        finalists.append(plain[0])
    others = (c for c in best[1:] + plain if not any(c is chosen for chosen in finalists))
    finalists += list(others)[: _FINALISTS - len(finalists)]
    if noise := finalists[0].fit.kernel.noise_key:  # or the others would hide it in an average
        step = partial(with_noise_along, noise.factors)
        finalists = [c if c.fit.kernel.noise_key else c.after(step, trial) for c in finalists]
    return finalists


def _stacked(predicted: list[Floats], sample: Sample, rng: Rng) -> Floats:
    """Weigh members by how often an average that has them predicts best, in resampled runs."""
    members = range(len(predicted))
    subsets = [chosen for size in (1, 2, 3) for chosen in combinations(members, size)]
    mixtures = np.array([np.isin(members, chosen) / len(chosen) for chosen in subsets])
    squares = (mixtures @ np.array(predicted) - sample.results) ** 2
    by_point = np.array([np.bincount(sample.point_of_run, row) for row in squares])
    losses = by_point @ rng.exponential(size=(sample.size, _RESAMPLINGS))
    return mixtures[losses.argmin(axis=0)].mean(axis=0)
