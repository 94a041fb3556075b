"""Adjust a few points in a polytope: part close pairs, and match its mean and spread.

With many variables and few points, neither a map nor a choice from a pool does that well. The
nearer a point is to a wall, the less it moves towards or away from that wall, so it slides along
the wall and never leaves.
"""

import numpy as np

from pydoe_mcd._support.types import Floats

from .system import System

_PARTING_ROUNDS = 24
_CENTRING_ROUNDS = 4  # at the end, which only correct the mean
_CLOSE_SHARE = 0.5  # of the points, that count as close to another; more widens the design
_MAX_STEP_SHARE = 0.5  # of the way to a wall
_MAX_WIDENING = 0.1  # per round
_MIN_THICKNESS = 1e-6  # a direction in which the polytope is thinner is left alone
_PARALLEL_TOLERANCE = 1e-10  # a wall so nearly parallel to every axis is an equality


def settled(points: Floats, system: System, sample: Floats, weights: Floats) -> Floats:
    """Return the points moved apart, and towards the mean and spread of the weighted `sample`.

    The sample stands for the polytope. Both have a row per point.
    """
    from scipy.spatial import KDTree

    widths = system.upper - system.lower
    mean = weights @ sample
    unit = (points - mean) / widths
    sample = (sample - mean) / widths
    spread = weights @ (sample**2).sum(axis=1)
    _, singular_values, axes = np.linalg.svd(sample, full_matrices=False)
    axes = (axes * singular_values[:, None])[
        singular_values > _MIN_THICKNESS * max(singular_values[0], 1)
    ]
    if not len(axes):
        return points
    walls, limits = _walls(system, mean, axes)
    rates = walls @ axes.T
    to_axes = np.linalg.pinv(axes)
    min_distance = (
        np.quantile(KDTree(unit).query(unit, k=2)[0][:, 1], _CLOSE_SHARE) if unit[1:].size else 0
    )
    for is_parting in [True] * _PARTING_ROUNDS + [False] * _CENTRING_ROUNDS:
        slack = (limits - unit @ walls.T).clip(1e-12)
        mobility = np.linalg.inv(rates.T / slack[:, None] @ rates)
        pushes = _pushes(unit, min_distance) + _widening(unit, spread)
        moves = _sliding_moves(pushes * is_parting, mobility, axes)
        residual = -unit.sum(axis=0) @ to_axes - moves.sum(axis=0)
        moves += mobility @ np.linalg.solve(mobility.sum(axis=0), residual)
        slack_used = (moves @ rates.T / slack).max(axis=1, keepdims=True)
        unit = unit + moves @ axes / np.maximum(slack_used / _MAX_STEP_SHARE, 1)
    return (mean + unit * widths).clip(system.lower, system.upper)


def _walls(system: System, mean: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Return the inequalities `walls @ unit <= limits` that a move along the axes can break."""
    identity = np.eye(len(mean))
    walls = np.vstack([identity, -identity, system.matrix, -system.matrix])
    limits = np.concatenate([system.upper, -system.lower, system.high, -system.low]) - walls @ mean
    walls = walls * (system.upper - system.lower)
    norms = np.linalg.norm(walls @ axes.T, axis=1)
    is_kept = np.isfinite(limits) & (norms > _PARALLEL_TOLERANCE * np.abs(walls).sum(axis=1))
    return walls[is_kept] / norms[is_kept, None], limits[is_kept] / norms[is_kept]


def _pushes(unit: Floats, min_distance: float) -> Floats:
    """Return the moves that would put each closer pair `min_distance` apart."""
    gaps = unit[:, None] - unit
    distances = np.linalg.norm(gaps, axis=2, keepdims=True).clip(1e-12)
    return (gaps * (min_distance / distances - 1).clip(0)).sum(axis=1) / 2


def _widening(unit: Floats, spread: float) -> Floats:
    """Return the moves that would bring the mean square distance from the centre up to `spread`."""
    current_spread = max((unit**2).sum(axis=1).mean(), 1e-300)
    return unit * np.clip(np.sqrt(spread / current_spread) - 1, 0, _MAX_WIDENING)


def _sliding_moves(pushes: Floats, mobility: Floats, axes: Floats) -> Floats:
    """Turn pushes into moves along the axes that avoid near walls.

    `mobility` has a matrix per point. Each move goes as far in its push's direction as the push.
    """
    forces = pushes @ axes.T
    moves = np.einsum("pij,pj->pi", mobility, forces)
    gains = (moves * forces).sum(axis=1, keepdims=True).clip(1e-300)
    return moves * ((pushes**2).sum(axis=1, keepdims=True) / gains)
