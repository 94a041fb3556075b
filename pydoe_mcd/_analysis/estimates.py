"""The figures of a surrogate over the target, each with a 95% interval.

The estimates come from the surrogate on a fine grid. Each fold's process then gives posterior draws
on a coarse grid of its own. A draw's figures are compared with the surrogate's on that same grid,
so that the grid's error cancels. That error also tells how large the fine grid's may be.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Rng

from .figures import QUANTILES, Figures, Integrator, Knots, knots_of
from .observations import Scale
from .process import Functions
from .quadrature import Grid, Quadrature
from .surrogate import Surrogate

_FINE_WORK = 2**24  # grid points times runs times factors
_MIN_FINE_POINTS, _MAX_FINE_POINTS = 2**13, 2**16
_COARSE_POINTS, _LARGE_COARSE_POINTS = 2**10, 2**11
_MANY_RUNS = 250  # from which the larger coarse grid and more anchors are used
_ANCHORS, _LARGE_ANCHORS = 192, 512
_PROBES = 128
_DRAWS = 120


class Estimates(NamedTuple):
    grid: Grid  # the fine one
    results: Floats  # there, with noise
    knots: list[Knots]
    central: Figures  # with one column
    drawn: Figures  # the central figures plus each draw's departure from them
    grid_error: Figures  # a standard error of the central figures, with one column


def estimate(
    surrogate: Surrogate, quadrature: Quadrature, rng: Rng, advance: Callable[[float], object]
) -> Estimates:
    centres = surrogate.models[0].process.mean.centres
    fine_size = 2 ** int(
        np.log2(np.clip(_FINE_WORK / centres.size, _MIN_FINE_POINTS, _MAX_FINE_POINTS))
    )
    fine = quadrature.grid(fine_size, rng)
    knots = knots_of(fine)
    values, noisy = _surrogate_values(surrogate, fine)
    central = Integrator(fine, knots).figures(values, noisy)
    advance(0.3)

    is_large = centres.shape[1] >= _MANY_RUNS
    coarse_size = _LARGE_COARSE_POINTS if is_large else _COARSE_POINTS
    anchors = _LARGE_ANCHORS if is_large else _ANCHORS
    folds = len(surrogate.models[0].folds)
    departures, grid_errors = [], []
    for fold in range(folds):
        grid = quadrature.grid(coarse_size, rng)
        integrator = Integrator(grid, knots)
        control = integrator.figures(*_surrogate_values(surrogate, grid))
        grid_errors.append(_difference(control, central))
        for model, weight in zip(surrogate.models, surrogate.weights, strict=True):
            process = model.folds[fold]
            count = round(_DRAWS * weight / folds)
            probes = grid.points[:, anchors : anchors + _PROBES]
            draws = process.draws(count, grid.points[:, :anchors], probes, model.gain, rng)
            noise = process.noise * np.exp(rng.normal(size=count) * (2 / centres.shape[1]) ** 0.5)
            drawn = integrator.figures(*_values(draws, model.scale, noise, grid))
            departures.append(_difference(drawn, control))
        advance(0.7 / folds)

    by_figure = zip(central, *departures, strict=True)
    drawn = Figures(*(figure + np.hstack(parts) for figure, *parts in by_figure))
    # Sobol points converge faster than random ones, so this errs on the safe side.
    squares = (np.mean(np.square(parts), axis=0) for parts in zip(*grid_errors, strict=True))
    of_points = (np.sqrt(square * coarse_size / fine_size) for square in squares)
    unseen = _unseen_errors(values[0, :, 0], quadrature.pool_error)
    return Estimates(
        fine, noisy[:, 0], knots, central, drawn, Figures(*map(np.hypot, of_points, unseen))
    )


def _unseen_errors(values: Floats, pool_error: float) -> Figures:
    """Return the errors that no second grid shows: of the pools, and of a tail past all points.

    That tail may hold as much as the farthest point does.
    """
    farthest = np.abs(values - values.mean()).max()
    deviation = max(float(values.std()), 1e-150)
    tail_share = (farthest / deviation) ** 2 / len(values)  # of the variance
    of_means = np.array([pool_error * deviation + farthest / len(values)])
    summary = np.full((2 + len(QUANTILES), 1), of_means)
    summary[1] += tail_share * deviation
    of_indices = np.array([pool_error + tail_share / 2])
    return Figures(summary, of_means, of_indices, of_indices)


def _difference(first: Figures, second: Figures) -> Figures:
    return Figures(*map(np.subtract, first, second))


def _values(
    functions: Functions, scale: Scale, noise: Floats | float, grid: Grid
) -> tuple[Floats, Floats]:
    """Return the arguments of `Integrator.figures`, in the result's units."""
    scaled = functions.at(grid.points, grid.changes)
    noisy = scale.inverse(scaled[0] + grid.noise_scores[:, None] * np.sqrt(noise))
    return scale.inverse(scaled, noise), noisy


def _surrogate_values(surrogate: Surrogate, grid: Grid) -> tuple[Floats, Floats]:
    by_model = [
        _values(model.process.mean, model.scale, model.process.noise, grid)
        for model in surrogate.models
    ]
    values, noisy = (
        np.tensordot(surrogate.weights, part, 1) for part in zip(*by_model, strict=True)
    )
    return values, noisy
