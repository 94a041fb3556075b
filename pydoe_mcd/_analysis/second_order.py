"""The share of the variance that only two groups of factors together explain.

Take two points, and swap each group's values between them, and then both. The four values at either
point give a contrast in which only effects of both groups remain. The two contrasts share just the
pair's own effect, so the mean of their product is four times its variance. Beside a failing
region, only the contrasts count whose points all work.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._report.findings.contents import Findings, Intervals, Table
from pydoe_mcd._support.types import Floats, Rng

from .estimates import Estimates, integration_scores
from .fitted import BATCHES, Fitted
from .intervals import Drawn
from .model.model import Model, Surfaces
from .quadrature import Quadrature

_NEGLIGIBLE = 0.003  # a pair whose total indices leave it less is not integrated
_MAX_INTEGRATED = 15
_MANY_GROUPS, _MIN_LISTED = 12, 0.01  # with more groups, a pair that is surely smaller has no row
_POINTS_SHARE = 8  # a grid has so many times as many points
_DRAWN_POINTS = 128
Pair = tuple[int, int]


class SecondOrder(NamedTuple):
    pairs: list[Pair]  # of groups
    table: Table


def free_pairs(quadrature: Quadrature) -> list[Pair]:
    """Return the pairs of groups of which neither decides whether the other exists."""
    names = [set(group.names) for group in quadrature.groups]
    deciders = [quadrature.target.conditions.deciders_of(group) for group in names]
    pairs = combinations(range(len(names)), 2)
    return [(g, h) for g, h in pairs if not (names[g] & deciders[h] or names[h] & deciders[g])]


def second_order(
    fitted: Fitted, findings: Findings, estimates: Estimates | None, unseen: float, rng: Rng
) -> SecondOrder:
    """`unseen` is the share of the variance that the model cannot account for."""
    pairs = free_pairs(fitted.quadrature)
    bounds, high = (
        left[np.reshape(pairs, (-1, 2)).astype(int)].min(axis=1, initial=1)
        for left in _interacting(fitted.quadrature, findings)
    )
    found = Intervals(np.where(bounds <= _NEGLIGIBLE, 0, np.nan), np.zeros(len(pairs)), high)
    largest = np.argsort(-bounds, kind="stable")[:_MAX_INTEGRATED]
    if estimates and len(chosen := largest[bounds[largest] > _NEGLIGIBLE]):
        drawn = _integrated(fitted, estimates, [pairs[k] for k in chosen], rng)
        for column, values in zip(found, drawn.with_unseen(unseen, rng).of_shares(), strict=True):
            column[chosen] = values
    labels = findings.total_order.labels
    rows = np.flatnonzero(found.high >= _MIN_LISTED * (len(labels) > _MANY_GROUPS)).tolist()
    named: list[Any] = [(labels[pairs[k][0]], labels[pairs[k][1]]) for k in rows]
    return SecondOrder([pairs[k] for k in rows], Table(named, found.take(rows)))


def _interacting(quadrature: Quadrature, findings: Findings) -> tuple[Floats, Floats]:
    """Return the share that each group has in any interaction, and the most that it may be."""
    total, alone = findings.total_order.values, findings.first_order.values
    estimate, high = total.estimate.copy(), total.high.copy()
    factors, region = quadrature.target.factors, quadrature.region
    for g, group in enumerate(quadrature.groups):
        if len(group) == 1 and not (region and group.names[0] in region.factors):
            estimate[g] -= alone.estimate[factors.position(group.names[0])]
            high[g] -= alone.low[factors.position(group.names[0])]
    return estimate, high.clip(0)


def _integrated(fitted: Fitted, estimates: Estimates, pairs: list[Pair], rng: Rng) -> Drawn:
    assert fitted.model is not None
    swaps = [*dict.fromkeys((g,) for pair in pairs for g in pair), *pairs]
    corners = 1 + np.array([[-1, *map(swaps.index, [(g,), (h,), (g, h)])] for g, h in pairs])

    def shares(functions: Model | Surfaces, sides: list[Any]) -> Floats:
        values = [functions.at(side.points, side.changes)[0] for side in sides]
        first, second = (np.einsum("c,qcpf->qpf", [1, -1, -1, 1], v[corners]) for v in values)
        works = np.all([side.works[corners].all(axis=1) for side in sides], axis=0)
        weights = works / works.sum(axis=1, keepdims=True).clip(1)
        return np.einsum("qp,qpf->qf", weights, first * second) / 4 / estimates.variance

    size = estimates.grid_size // _POINTS_SHARE
    grids = [fitted.quadrature.swapped(size, swaps, rng) for _ in range(BATCHES)]
    by_grid = np.hstack([shares(fitted.model, sides) for sides in grids])
    few = fitted.quadrature.swapped(_DRAWN_POINTS, swaps, rng)
    departures = np.hstack([shares(draws, few) for draws in estimates.draws])
    departures -= shares(fitted.model, few)
    error = by_grid.std(axis=1, ddof=1, keepdims=True) / BATCHES**0.5
    return Drawn(by_grid.mean(axis=1), departures + error * integration_scores(departures, rng))
