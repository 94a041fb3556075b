"""Move a few points a little within a polytope: close pairs apart, to its own mean and spread.

With many variables and few points, neither a map nor a choice from a pool does that well. A point
moves the more slowly across a wall the nearer it is, so it slides along the wall and never leaves.
"""

import numpy as np

from pydoe_mcd._support.types import Floats

from .system import System

_PARTING_ROUNDS, _CENTRING_ROUNDS = 24, 4
_CLOSE = 0.5  # the share of the points that count as close to another; more widens the design
_LONGEST = 0.5  # step, as a share of the way to a wall
_MAX_WIDENING = 0.1  # per round
_FLAT = 1e-6  # a direction in which the polytope is so thin is left alone
_PARALLEL = 1e-10  # a wall that so little of any axis points at is an equality


def settled(points: Floats, system: System, sample: Floats, weights: Floats) -> Floats:
    """The weighted `sample` stands for the polytope. Points and sample have a row per point."""
    from scipy.spatial import KDTree

    widths, mean = system.upper - system.lower, weights @ sample
    unit = (points - mean) / widths
    sample = (sample - mean) / widths
    spread = weights @ (sample**2).sum(axis=1)
    _, sizes, axes = np.linalg.svd(sample, full_matrices=False)
    axes = (axes * sizes[:, None])[sizes > _FLAT * max(sizes[0], 1)]
    if not len(axes):
        return points
    walls, limits = _walls(system, mean, axes)
    rates, along_axes = walls @ axes.T, np.linalg.pinv(axes)
    least = np.quantile(KDTree(unit).query(unit, k=2)[0][:, 1], _CLOSE) if unit[1:].size else 0
    for is_parting in [True] * _PARTING_ROUNDS + [False] * _CENTRING_ROUNDS:
        slack = (limits - unit @ walls.T).clip(1e-12)
        mobility = np.linalg.inv(rates.T / slack[:, None] @ rates)
        pushes = _pushes(unit, least) + _widening(unit, spread)
        moves = _slid(pushes * is_parting, mobility, axes)
        lack = -unit.sum(axis=0) @ along_axes - moves.sum(axis=0)
        moves += mobility @ np.linalg.solve(mobility.sum(axis=0), lack)
        reach = (moves @ rates.T / slack).max(axis=1, keepdims=True)
        unit = unit + moves @ axes / np.maximum(reach / _LONGEST, 1)
    return (mean + unit * widths).clip(system.lower, system.upper)


def _walls(system: System, mean: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Return `walls @ unit <= limits`, less those that no move along the axes comes nearer to."""
    identity = np.eye(len(mean))
    walls = np.vstack([identity, -identity, system.matrix, -system.matrix])
    limits = np.concatenate([system.upper, -system.lower, system.high, -system.low]) - walls @ mean
    walls = walls * (system.upper - system.lower)
    sizes = np.linalg.norm(walls @ axes.T, axis=1)
    is_kept = np.isfinite(limits) & (sizes > _PARALLEL * np.abs(walls).sum(axis=1))
    return walls[is_kept] / sizes[is_kept, None], limits[is_kept] / sizes[is_kept]


def _pushes(unit: Floats, least: float) -> Floats:
    """Return the moves that would put each close pair the least distance apart."""
    gaps = unit[:, None] - unit
    distances = np.linalg.norm(gaps, axis=2, keepdims=True).clip(1e-12)
    return (gaps * (least / distances - 1).clip(0)).sum(axis=1) / 2


def _widening(unit: Floats, spread: float) -> Floats:
    """Return the moves that would bring the mean square distance from the centre up to `spread`."""
    own = max((unit**2).sum(axis=1).mean(), 1e-300)
    return unit * np.clip(np.sqrt(spread / own) - 1, 0, _MAX_WIDENING)


def _slid(pushes: Floats, mobility: Floats, axes: Floats) -> Floats:
    """Return easy moves along the axes that go as far in the pushes' directions."""
    forces = pushes @ axes.T
    moves = np.einsum("pij,pj->pi", mobility, forces)
    gains = (moves * forces).sum(axis=1, keepdims=True).clip(1e-300)
    return moves * ((pushes**2).sum(axis=1, keepdims=True) / gains)
