"""What happens when one factor alone is changed: like labels, fair comparisons, and bystanders."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import Findings, Noise
from pydoe_mcd._report.findings.problems import UnevenLevels
from pydoe_mcd._support.types import Bools, Floats

from .fitted import Fitted
from .model.coordinates import coordinates
from .model.model import Surfaces
from .model.process import Change

_POINTS = 128
_MAX_LEVELS = 30
_NOTABLE = 0.05  # of the variance, that a factor has for it to get a sentence
_SURE = 0.9  # the share of the draws in which a statement must hold
_ALIKE = 0.25  # of the usual distance between two labels
_NO_EFFECT = 0.01  # of the variance
_UNFAIR = 0.1  # standard deviations, by which a contrast of level means may be off
_MIN_COMMON_POINTS = 20
_NOISE_RATIO = 2.5


class Contrasts:
    def __init__(
        self, fitted: Fitted, draws: list[Surfaces], runs: Runs, findings: Findings
    ) -> None:
        """`runs` stand for the part of the target that works."""
        assert fitted.model is not None
        self._fitted, self._model, self._draws, self._findings = (
            fitted,
            fitted.model,
            draws,
            findings,
        )
        self._runs, self._points = runs, coordinates(runs)
        self._deviation = fitted.split.values.std()
        quadrature = fitted.quadrature
        self._totals = findings.total_order.values.estimate[quadrature.group_of]
        self._is_tied = np.bincount(quadrature.group_of)[quadrature.group_of] > 1
        deciders = quadrature.target.conditions.deciders_of(runs.factors.names)
        self._choices = [
            j
            for j, factor in runs.factors.choices.items()
            if runs.factors.names[j] not in deciders and len(factor.level_labels) <= _MAX_LEVELS
        ]

    def _drawn(self, points: Floats, changes: list[Change]) -> Floats:
        return np.concatenate([draws.at(points, changes)[0] for draws in self._draws], axis=2)

    def _at_each_level(self, j: int) -> tuple[list[Any], Floats, Bools]:
        """Return a choice's possible labels, their coordinates, and the runs that suit them all."""
        name, factor = self._runs.factors.names[j], self._runs.factors.by_position[j]
        exists, quadrature = self._runs.exists(name), self._fitted.quadrature
        levels, firsts = np.unique(self._runs.columns[j][exists], return_index=True)
        suits = exists
        for level in levels:
            other = self._runs.with_values({name: level}, slice(None))
            suits = suits & quadrature.works(other)
            suits &= quadrature.target.allows(other) if self._is_tied[j] else True
        return (
            [factor.level_labels[level] for level in levels],
            self._points[j, exists][firsts],
            suits,
        )

    def like_labels(self) -> Iterator[tuple[Any, list[list[Any]]]]:
        """Yield each choice with its groups of labels whose results are surely near each other."""
        for j in self._choices:
            factor = self._runs.factors.by_position[j]
            if factor.has_order or len(factor.level_labels) < 3 or self._totals[j] < _NOTABLE:
                continue
            labels, places, suits = self._at_each_level(j)
            if len(labels) < 3 or suits.sum() < _MIN_COMMON_POINTS:
                continue
            points = self._points[:, suits][:, :_POINTS]
            values = self._drawn(points, [{j: np.full(points.shape[1], x)} for x in places])[1:]
            distances = np.sqrt([np.mean((values - own) ** 2, axis=1) for own in values])
            usual = np.sqrt(np.mean(np.median(distances, axis=2) ** 2) / (1 - 1 / len(labels)))
            is_near = np.quantile(distances, _SURE, axis=2) < _ALIKE * usual
            groups = [[labels[k] for k in group] for group in _cliques(is_near) if len(group) > 1]
            if groups and usual > _NOTABLE**0.5 * self._deviation:
                yield self._runs.factors.names[j], groups

    def uneven_levels(self) -> Iterator[UnevenLevels]:
        """Find choices whose level means would compare otherwise at the same settings."""
        findings, region = self._findings, self._fitted.quadrature.region
        for j in self._choices:
            name = self._runs.factors.names[j]
            if not self._is_tied[j] and not (region and name in region.factors):
                continue
            labels, places, suits = self._at_each_level(j)
            if len(labels) < 2 or suits.sum() == self._runs.exists(name).sum():
                continue
            if suits.sum() < _MIN_COMMON_POINTS:
                yield UnevenLevels(findings.result, name, ())
                continue
            points, unit = self._points[:, suits], self._fitted.split.unit
            changes = [{j: np.full(points.shape[1], place)} for place in places]
            fair = self._model.at(points, changes)[0][1:, :, 0].mean(axis=1)
            stated = findings.effects[j].values.estimate / unit
            if len(stated) == len(fair) and np.ptp(fair - stated) > _UNFAIR * self._deviation:
                means = tuple(zip(labels, (fair * unit).tolist(), strict=True))
                yield UnevenLevels(findings.result, name, means)

    def bystanders(self) -> list[Any]:
        """Return the factors that explain something only because they are tied to others."""
        alone = self._findings.first_order.values.estimate
        tied = np.flatnonzero(self._is_tied & (self._totals >= _NOTABLE) & (alone >= _NO_EFFECT))
        if not len(tied):
            return []
        points = self._points[:, :_POINTS]
        base, *others = self._drawn(points, [{j: np.roll(points[j], 1)} for j in tied.tolist()])
        shares = np.mean((np.array(others) - base) ** 2, axis=1) / 2 / self._deviation**2
        is_idle = np.quantile(shares, _SURE, axis=1) < _NO_EFFECT
        return [self._runs.factors.names[j] for j in tied[is_idle]]

    def noise(self) -> Noise | None:
        """Return what the noise depends on, if it varies much."""
        noisy = [m for m in self._model.members if m.body.whole.process.kernel.noise_key]
        if not noisy or (key := noisy[0].body.whole.process.kernel.noise_key) is None:
            return None
        points = self._points[:, : 4 * _POINTS]
        scores = np.ones((2, points.shape[1]))
        above, below = (noisy[0].central.at(points, (), way * scores)[1] for way in (1, -1))
        least, most = np.quantile((above - below) / 2, [0.05, 0.95]) * self._fitted.split.unit
        names = tuple(self._runs.factors.names[j] for j in key.factors)
        return Noise(names, least, most) if most > _NOISE_RATIO * least else None


def _cliques(is_near: Bools) -> list[list[int]]:
    groups: list[list[int]] = []
    for k in range(len(is_near)):
        group = next((group for group in groups if is_near[k, group].all()), None)
        if group is None:
            groups.append([k])
        else:
            group.append(k)
    return groups
