"""The share of the target in which a condition holds."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from pydoe_mcd._analysis.estimates import integration_scores, jackknifed
from pydoe_mcd._analysis.fitted import BATCHES, Fitted
from pydoe_mcd._analysis.intervals import Drawn
from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._model.expressions.formula import Formula
from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Floats, Rng

_WORK = 2**22  # a batch's points times the runs times the factors, for all results
_MIN_POINTS, _MAX_POINTS = 2**10, 2**13
_DRAWS = 32  # of a batch, which has at least so many
_UNSEEN_POINTS = 1  # the error of a count that no two batches show


def chance(fits: Mapping[str, Fitted], condition: Formula, rng: Rng) -> Intervals:
    """Each result is drawn independently of the others, as is its noise."""
    named = [fits[name] for name in condition.results] or list(fits.values())
    work = sum(fit.split.sample.points.size for fit in named)
    size = 2 ** round(np.log2(np.clip(_WORK / work, _MIN_POINTS, _MAX_POINTS)))
    central, departures = np.zeros(BATCHES), []
    for batch in range(BATCHES):
        runs = named[0].quadrature.whole_runs(size, rng)
        works = np.all([fit.quadrature.works_by_edge(runs, True) for fit in _by_region(named)], 0)
        points, results = coordinates(runs), {}
        for name in condition.results:
            scores = ndtri((rng.permuted(np.indices((2, len(runs)))[1], axis=1) + 0.5) / len(runs))
            results[name] = _drawn(fits[name], points, scores, batch, rng)
        holds = np.broadcast_to(condition.values(runs, results), (len(runs), 1 + _DRAWS))
        counts = works[np.append(0, rng.integers(len(works), size=_DRAWS))].T
        shares = (holds * counts).sum(axis=0) / counts.sum(axis=0).clip(1)
        central[batch] = shares[0]
        departures.append(shares[None, 1:] - shares[0])
    drawn = jackknifed(*departures)
    error = np.hypot(central.std(ddof=1) / BATCHES**0.5, _UNSEEN_POINTS / size / BATCHES)
    found = Drawn(central.mean(keepdims=True), drawn).recentred()
    found = found._replace(departures=drawn + error * integration_scores(drawn, rng))
    return found.with_unseen(max(fit.unseen_share for fit in named) / 2, rng).of_shares()


def _by_region(fits: list[Fitted]) -> list[Fitted]:
    return [fit for fit in fits if fit.quadrature.region] or fits[:1]


def _drawn(fitted: Fitted, points: Floats, scores: Floats, batch: int, rng: Rng) -> Floats:
    """Return the central function's results, and then those of some draws."""
    assert fitted.model is not None
    draws = np.hstack([part.at(points, (), scores)[1] for part in fitted.draws(batch, rng)])
    chosen = rng.permutation(draws.shape[1])[:_DRAWS]
    return np.hstack([fitted.model.at(points, (), scores)[1], draws[:, chosen]]) * fitted.split.unit
