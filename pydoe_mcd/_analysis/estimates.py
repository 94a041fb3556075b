"""The figures of a model over the target, and how far each may be off.

Each figure is a mean over several independent grids, whose spread is the error of integration. A
batch of draws takes the first points of each grid. Their figures are compared with the central
function's on those same points, so that the grid's error cancels. The same is done for draws of the
edge of a region where runs fail.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pydoe_mcd._support.types import Floats, Rng

from .effort import Effort
from .figures import QUANTILES, Figures, Integrator, Knots, knots_of
from .fitted import BATCHES, Fitted
from .model.model import Surfaces
from .quadrature import Grid

_WORK = 2**22  # a grid's points times the runs times the factors
_MIN_POINTS = 2**11
_KNOTS, _FINE_KNOTS = 25, 129
_MAX_UNRESOLVED = 1e-3  # of the variance, that fewer knots may miss


class Estimates(NamedTuple):
    results: Floats  # at the points of a grid, with noise
    knots: list[Knots]
    central: Figures  # with one column
    departures: Figures  # from those, with a column per draw
    integration_error: Figures  # a standard error, which is part of the departures
    draws: list[Surfaces]
    grid_size: int
    variance: float  # of the central function


class _Evaluated(NamedTuple):
    """The central function on a grid, as `Surfaces.at` gives it."""

    grid: Grid
    means: Floats
    results: Floats

    def figures(self, knots: list[Knots], edge: int = 0) -> Figures:
        return Integrator(self.grid, knots, edge).figures(self.means, self.results)

    def first(self, count: int) -> "_Evaluated":
        return _Evaluated(self.grid.first(count), self.means[:, :count], self.results[:count])


def estimate(
    fitted: Fitted, rng: Rng, advance: Callable[[float], object], effort: Effort
) -> Estimates:
    model, quadrature = fitted.model, fitted.quadrature
    assert model is not None
    affordable = _WORK / fitted.split.sample.points.size
    size = 2 ** int(np.log2(min(max(affordable, _MIN_POINTS), effort.grid_points)))
    evaluated = []
    for batch in range(BATCHES):
        grid = quadrature.grid(size, rng, with_edges=not batch)
        evaluated.append(_Evaluated(grid, *model.at(grid.points, grid.changes, grid.noise_scores)))
        advance(0.5 / BATCHES)
    knots, unresolved = _resolved_knots(evaluated[:2])
    by_grid = _crossed([each.figures(knots) for each in evaluated], knots)
    central = by_grid.map(lambda values: values.mean(axis=1, keepdims=True))
    error = by_grid.map(lambda values: values.std(axis=1, ddof=1, keepdims=True) / BATCHES**0.5)
    unseen = _unseen_errors(evaluated[1].means[0, :, 0], quadrature.pool_error, unresolved)
    error = error.map(np.hypot, unseen)

    draws, by_batch = list[Surfaces](), []
    for batch, each in enumerate(part.first(effort.drawn_points) for part in evaluated):
        integrator, grid = Integrator(each.grid, knots), each.grid
        control = integrator.figures(each.means, each.results)
        draws += (own := fitted.draws(batch, rng))
        values = (surfaces.at(grid.points, grid.changes, grid.noise_scores) for surfaces in own)
        drawn = Figures.side_by_side([integrator.figures(*pair) for pair in values])
        by_batch.append(drawn.map(np.subtract, control))
        advance(0.5 / BATCHES)
    departures = by_batch[0].map(jackknifed, *by_batch[1:])
    count = departures.summary.shape[1]
    scores = integration_scores(departures.summary, rng)
    departures = departures.map(lambda drawn, size: drawn + size * scores, error)
    if quadrature.region:
        first = evaluated[0]
        control, *by_edge = (first.figures(knots, k) for k in range(first.grid.works.shape[1]))
        edges = Figures.side_by_side([by_edge[k % len(by_edge)] for k in range(count)])
        departures = departures.map(np.add, edges.map(np.subtract, control))
    variance = max(float(np.mean([each.means[0].var() for each in evaluated[1:]])), 1e-300)
    results = evaluated[1].results[:, 0]
    return Estimates(results, knots, central, departures, error, draws, size, variance)


def integration_scores(departures: Floats, rng: Rng) -> Floats:
    """Return a multiple of the grids' standard error for each draw."""
    count = departures.shape[1]
    return rng.permutation(stdtrit(BATCHES - 1, (np.arange(count) + 0.5) / count))


def jackknifed(*by_fold: Floats) -> Floats:
    """Put the folds' departures side by side. Folds share most runs, so they differ too little."""
    centres = np.array([np.median(departures, axis=1, keepdims=True) for departures in by_fold])
    shifts = (centres - centres.mean(axis=0)) * ((len(by_fold) - 1) ** 0.5 - 1)
    return np.hstack(list(map(np.add, by_fold, shifts)))


def _crossed(by_grid: list[Figures], knots: list[Knots]) -> Figures:
    """Put grids side by side. Each one's first-order indices take the others' main effects.

    A main effect that is fitted to a grid's own points also explains some of their error.
    """
    figures = Figures.side_by_side(by_grid)
    others = (figures.effects.sum(axis=1, keepdims=True) - figures.effects) / (len(by_grid) - 1)
    ends = np.cumsum([len(at.coded) for at in knots])[:-1]
    explained = [part.sum(axis=0) for part in np.split(others * figures.moments, ends)]
    return figures._replace(first_order=np.array(explained))


def _resolved_knots(evaluated: list[_Evaluated]) -> tuple[list[Knots], Floats]:
    """Give each factor as many knots as its main effect needs. Also return what they may miss."""
    few, many = (knots_of(evaluated[1].grid, count) for count in (_KNOTS, _FINE_KNOTS))
    with_few, with_many = (
        _crossed([each.figures(knots) for each in evaluated], knots).first_order.mean(axis=1)
        for knots in (few, many)
    )
    gains = (with_many - with_few).clip(0)
    is_fine = gains > _MAX_UNRESOLVED
    chosen = [
        fine if needs else coarse for coarse, fine, needs in zip(few, many, is_fine, strict=True)
    ]
    # At a step, what a broken line misses falls as its knots grow.
    return chosen, np.where(is_fine, gains * _KNOTS / _FINE_KNOTS, gains)[:, None] / 2


def _unseen_errors(values: Floats, pool_error: float, unresolved: Floats) -> Figures:
    """Return the errors that all grids share: of the pools, and of a tail past all their points.

    That tail may hold as much as the farthest point does.
    """
    count = BATCHES * len(values)
    farthest = np.abs(values - values.mean()).max()
    deviation = max(float(values.std()), 1e-150)
    tail_share = (farthest / deviation) ** 2 / count  # of the variance
    of_means = np.array([pool_error * deviation + farthest / count])
    summary = np.full((2 + len(QUANTILES), 1), of_means)
    summary[1] += tail_share * deviation
    of_indices = np.array([pool_error + tail_share / 2])
    return Figures(summary, of_means, np.zeros(1), of_indices + unresolved, of_indices)
