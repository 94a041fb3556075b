"""Find a few good kernels and warps for a sample.

Plain kernels are tried first, with and without a warp. The likeliest then gains each further term
that raises its likelihood by more than so many parameters would by chance.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pydoe_mcd._support.types import Floats

from .kernel import DIRECTION, DIRECTION_LOGIT, LATENT, LOGITS, NOISE, Key
from .likelihood import Fit, fitted
from .priors import Start
from .process import Process
from .sample import Sample
from .warp import Warp

# A step of a fit costs the pairs of its points times the factors, so it takes only some points.
TRIAL_WORK, FINAL_WORK = 2**17, 2**20
_MIN_FITTED_POINTS = 120
FEW_POINTS = 64  # up to here, fits are quick and often stick, so they try more starts
_STARTS = [Start(-2, 1.5, 1e-5), Start(-1.5, 0.4, 1e-2), Start(-1, 0.1, 1e-4)]
_GAIN_PER_PARAMETER = 0.5
_MARGIN, _MILD_POWER = 0.1, 0.7  # where powers start, for results of both signs
_MIN_GAIN = 1.0
_RICH_EFFORT = 1.5
_MIN_LATENT_LEVELS = 3
_POINTS_PER_PARAMETER = 2  # that a projection needs
_PROBES = 48
_SLOPE_STEP = 1e-3
_LATENT_SPREAD = 0.4
_NOTABLE_NOISE = 1e-3  # of the variance
_NOISE_GAIN = 2.0
_NOISY_START = Start(-1.5, 1.0, 3e-2)
_MAX_NOISY_FACTORS = 2
Step = Callable[[Fit, Sample], Fit]


class Candidate(NamedTuple):
    """A fit, and the steps that led to it, which a test must take again."""

    fit: Fit
    start: Fit | None  # None if it was not fitted
    steps: tuple[Step, ...] = ()

    def after(self, step: Step, sample: Sample) -> "Candidate":
        return self._replace(fit=step(self.fit, sample), steps=(*self.steps, step))


def fitted_points(work: int, sample: Sample) -> int:
    return max(int((2 * work / len(sample.points)) ** 0.5), _MIN_FITTED_POINTS)


def process_of(fit: Fit, sample: Sample) -> Process:
    return Process(fit.kernel, sample.pooled(fit.warp.forward(sample.results)))


def warps_of(results: Floats, *, may_warp: bool) -> list[Warp]:
    """They must suit all the results, also those that no trial sees."""
    return [Warp.plain(results), *([_power_warp(results)] if may_warp else [])]


def plain_candidates(sample: Sample, warps: list[Warp]) -> list[Candidate]:
    return [candidate for warp in warps for candidate in _plain(warp, sample)]


def enriched(best: Candidate, sample: Sample) -> list[Candidate]:
    """Return a candidate for each step that gains enough, the richest first."""
    found: list[Candidate] = []
    for step in _steps(sample):
        richer = best.after(step, sample)
        added = _size(richer.fit) - _size(best.fit)
        if richer.fit.cost < best.fit.cost - _MIN_GAIN - _GAIN_PER_PARAMETER * added:
            best = richer
            found.insert(0, best)
    return found


def _size(fit: Fit) -> int:
    return sum(values.size for values in fit.kernel.parameters.values())


def _power_warp(results: Floats) -> Warp:
    """Powers are taken from 0 if that lies on one side, or else from beyond the shorter tail."""
    low, high = results.min(), results.max()
    if low > 0 or high < 0:
        return Warp.about(0, results)
    margin = _MARGIN * (high - low)
    origin = low - margin if results.mean() >= np.median(results) else high + margin
    return Warp.about(origin, results)._replace(power=_MILD_POWER)


def _plain(warp: Warp, sample: Sample) -> list[Candidate]:
    """Return the best Gaussian kernel, and the best Matérn one."""

    def cost(candidate: Candidate) -> float:
        return candidate.fit.cost

    starts = [Fit(start.kernel(sample.inputs, "Gaussian"), warp) for start in _STARTS]
    fits = [fitted(start, sample) for start in starts]
    smooth, start = min(zip(fits, starts, strict=True), key=lambda pair: pair[0].cost)
    rough = [Candidate(fitted(smooth.of_kind("Matérn"), sample), start.of_kind("Matérn"))]
    if sample.size <= FEW_POINTS:
        own_starts = (own.of_kind("Matérn") for own in starts[:2])
        rough += [Candidate(fitted(own, sample), own) for own in own_starts]
    return [Candidate(smooth, start), min(rough, key=cost)]


def _steps(sample: Sample) -> Iterator[Step]:
    inputs, room = sample.inputs, sample.size // _POINTS_PER_PARAMETER
    counts = dict(enumerate(inputs.level_counts))
    latent = [j for j, count in counts.items() if _MIN_LATENT_LEVELS <= count <= room]
    if latent and inputs.width(latent) <= room:
        yield partial(_with_latents, latent)
    for factors in (tuple(counts), tuple(inputs.numeric)):
        if len(factors) > 1 and inputs.numeric and inputs.width(factors) <= room:
            yield partial(_with_direction, factors)
            break
    yield _with_varying_noise


def _with_latents(factors: list[int], fit: Fit, sample: Sample) -> Fit:
    """Start each choice's labels at the principal components of their fitted curves."""
    probes, kernel = sample.points[:, :_PROBES], fit.kernel
    mean, logits = process_of(fit, sample).mean, kernel.parameters[LOGITS].copy()
    for j in factors:
        levels = range(sample.inputs.level_counts[j])
        curves = mean.at(probes, [{j: np.full(probes.shape[1], level)} for level in levels])[
            1:, :, 0
        ]
        vectors, sizes, _ = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)
        places = vectors[:, :2] * sizes[:2] / max(sizes[0], 1e-300) * len(levels) ** 0.5
        reach = _LATENT_SPREAD * expit(logits[j]) ** 0.5
        kernel = kernel.having({Key(LATENT, (j,)): 2 * reach * places})
        logits[j] -= 2
    return fitted(fit._replace(kernel=kernel.having({LOGITS: logits})), sample, _RICH_EFFORT)


def _with_direction(factors: tuple[int, ...], fit: Fit, sample: Sample) -> Fit:
    """Start along the way in which the fitted function is steepest (Constantine, 2015)."""
    inputs, probes = sample.inputs, sample.points[:, : 2 * _PROBES]
    changes = []
    for j in factors:
        levels = range(inputs.level_counts[j])
        changes += [{j: np.full(probes.shape[1], level)} for level in levels]
        changes += [] if levels else [{j: probes[j] + _SLOPE_STEP}]
    base, *others = process_of(fit, sample).mean.at(probes, changes)[:, :, 0]
    ends = np.cumsum([inputs.width([j]) for j in factors])
    slopes = [
        block - block.mean(axis=0) if inputs.level_counts[j] else (block - base) / _SLOPE_STEP
        for j, block in zip(factors, np.split(np.array(others), ends[:-1]), strict=True)
    ]
    direction = np.linalg.svd(np.vstack(slopes), full_matrices=False)[0][:, :1]
    spread = max((inputs.design(sample.points, factors) @ direction).std(), 1e-3)
    parameters = {
        Key(DIRECTION, factors): 0.4 * direction / spread,
        DIRECTION_LOGIT: np.zeros(1),
        LOGITS: fit.kernel.parameters[LOGITS] - 2,
    }
    return fitted(fit._replace(kernel=fit.kernel.having(parameters)), sample, _RICH_EFFORT)


def _with_varying_noise(fit: Fit, sample: Sample) -> Fit:
    """Let the noise depend on the factors along which the squared errors differ most."""
    inputs, run = sample.inputs, sample.point_of_run
    values, process = fit.warp.forward(sample.results), process_of(fit, sample)
    if process.noise(sample.points).max() < _NOTABLE_NOISE * values.var():
        return fit
    predicted, variances = process.left_out()
    sizes = np.abs(values - predicted[run]) / np.sqrt(variances + process.noise(sample.points))[run]

    def explained(j: int) -> float:
        design = np.column_stack([np.ones(len(run)), inputs.design(sample.points[:, run], [j])])
        fitted_sizes = design @ np.linalg.lstsq(design, sizes, rcond=None)[0]
        return float(len(run) * fitted_sizes.var() / sizes.var() - max(inputs.width([j]) - 1, 1))

    best, chosen = fit, tuple[int, ...]()
    for j in sorted(range(len(sample.points)), key=explained, reverse=True)[:_MAX_NOISY_FACTORS]:
        if explained(j) < _NOISE_GAIN:
            break
        trial = with_noise_along((*chosen, j), fit, sample)
        if trial.cost < best.cost - _NOISE_GAIN:
            best, chosen = trial, (*chosen, j)
    return best


def with_noise_along(factors: tuple[int, ...], fit: Fit, sample: Sample) -> Fit:
    """A kernel may have taken the largest noise for detail, so a smooth one is tried too."""
    slopes = {Key(NOISE, factors): np.zeros(sample.inputs.width(factors))}
    smooth = _NOISY_START.kernel(sample.inputs, fit.kernel.smoothness).parameters
    starts = fit.kernel.having(slopes), fit.kernel.having({**smooth, **slopes})
    trials = (fitted(fit._replace(kernel=start), sample) for start in starts)
    return min(trials, key=lambda trial: trial.cost)
