"""Points that stand for the target, for integrating a surrogate.

A *group* is a set of factors that a constraint or a correlation ties, or else a single factor.
Groups are independent, so each takes one column of Sobol points. A tied group's column picks rows
from a weighted pool that is sorted along a space-filling curve.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pydoe_mcd._cube.sobol import SOBOL_STEPS, sobol_points
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.partition import tied_pools
from pydoe_mcd._sampling.methods.systematic import curve_order
from pydoe_mcd._sampling.pools.pool import Pool
from pydoe_mcd._support.types import Bools, Floats, Rng

from .failures.region import Region
from .model.coordinates import coordinates

_POOL_SIZE = 2**15
_TRIAL_POINTS = 2**12  # that show how much an excluded region leaves
_MIN_KEPT_POINTS = 2**7  # of those; more oversampling would take too much memory
_POOL_ERROR = 0.6  # of a pool, as a share of that of random points


class Grid(NamedTuple):
    runs: Runs
    points: Floats  # their coordinates
    # Per group: the coordinates that change when that group alone is drawn again, by factor.
    changes: list[dict[int, Floats]]
    # By copy, edge and point: it lies outside any failing region. The first edge is the likeliest.
    works: Bools
    group_of: list[int]  # per factor
    noise_scores: Floats  # two rows of standard normal numbers

    def first(self, count: int) -> "Grid":
        changes = [{j: row[:count] for j, row in change.items()} for change in self.changes]
        cut = self.runs.take(slice(count)), self.points[:, :count], changes, self.works[..., :count]
        return Grid(*cut, self.group_of, self.noise_scores[:, :count])


class Side(NamedTuple):
    """Points, and copies of them that have some groups from other points."""

    points: Floats
    changes: list[dict[int, Floats]]
    works: Bools  # by copy and point


class _Group:
    def __init__(self, factors: Factors, pool: Pool | None = None) -> None:
        self.factors, self._rows = factors, None
        if pool is not None:
            order = curve_order(pool.rows)
            self._rows = pool.rows.take(order)
            self._cdf = np.cumsum(pool.weights[order]) / pool.weights.sum()

    def from_unit(self, unit: Floats) -> Runs:
        if self._rows is None:
            return Runs.from_unit(self.factors, unit[None])
        return self._rows.take(np.searchsorted(self._cdf[:-1], unit, side="right"))


class Quadrature:
    def __init__(self, target: Target, region: Region | None = None) -> None:
        """Points in the failing `region` are just dropped, so it ties no factors together."""
        self.target, factors = target, target.factors
        pools = tied_pools(target, _POOL_SIZE)
        is_sampled = any(not pool.is_complete for pool in pools)
        # As a share of a function's deviation. All grids share it, so no two of them show it.
        self.pool_error = is_sampled * _POOL_ERROR / _POOL_SIZE**0.5
        groups = [_Group(pool.rows.factors, pool) for pool in pools]
        tied = {name for group in groups for name in group.factors.names}
        groups += [_Group(factors.subset([name])) for name in factors.names if name not in tied]
        self._groups = sorted(groups, key=lambda group: factors.position(group.factors.names[0]))
        numbers = {name: g for g, group in enumerate(self.groups) for name in group.names}
        self.group_of = [numbers[name] for name in factors.names]
        self.region, self._oversampling = region, 1
        if region is not None:
            kept = len(self.runs(_TRIAL_POINTS, np.random.default_rng(0)))
            self._oversampling = 2 ** round(np.log2(_TRIAL_POINTS / max(kept, _MIN_KEPT_POINTS)))

    @property
    def groups(self) -> list[Factors]:
        return [group.factors for group in self._groups]

    def whole_runs(self, count: int, rng: Rng) -> Runs:
        """Return even runs of the target, about `count` of which work."""
        return self._assembled(
            self._parts(_unit(len(self._groups), count * self._oversampling, rng))
        )

    def runs(self, count: int, rng: Rng) -> Runs:
        runs = self.whole_runs(count, rng)
        return runs.take(self.works(runs))

    def grid(self, count: int, rng: Rng, *, with_edges: bool = False) -> Grid:
        """With edges, the grid also serves the draws of a failing region's edge."""
        groups = len(self._groups)
        unit = _unit(2 * groups + 2, count * self._oversampling, rng)
        if self.region:
            every = self._assembled(self._parts(unit[:groups]))
            unit = unit[:, self.works_by_edge(every, with_edges).any(axis=0)]
        first, second, noise = np.split(unit, [groups, -2])
        copies, changes = self._copies(first, second, [(g,) for g in range(groups)])
        works = np.array([self.works_by_edge(copy, with_edges) for copy in copies])
        runs = copies[0]
        return Grid(runs, coordinates(runs), changes, works, self.group_of, ndtri(noise))

    def swapped(self, count: int, swaps: Sequence[Sequence[int]], rng: Rng) -> list[Side]:
        """Return two sets of points. In each swap, they trade the values of some groups."""
        first, second = np.split(_unit(2 * len(self._groups), count * self._oversampling, rng), 2)
        both = self._copies(first, second, swaps), self._copies(second, first, swaps)
        return [
            Side(coordinates(copies[0]), changes, np.array(list(map(self.works, copies))))
            for copies, changes in both
        ]

    def _copies(
        self, own: Floats, other: Floats, swaps: Sequence[Sequence[int]]
    ) -> tuple[list[Runs], list[dict[int, Floats]]]:
        """Return the runs at `own`, with a copy for each swap, and what each swap changes."""
        parts, others = self._parts(own), self._parts(other)
        factors, deciders_of = self.target.factors, self.target.conditions.deciders_of
        copies, changes = [self._assembled(parts)], []
        for swap in swaps:
            copies.append(self._assembled([*parts, *(others[g] for g in swap)]))
            moved = {name for g in swap for name in others[g].factors.names}
            names = [name for name in factors.names if moved & {name, *deciders_of([name])}]
            rows = coordinates(copies[-1].select(factors.subset(names)))
            changes.append(dict(zip(map(factors.position, names), rows, strict=True)))
        return copies, changes

    def works(self, runs: Runs) -> Bools:
        return ~self.region.holds(runs) if self.region else np.ones(len(runs), bool)

    def works_by_edge(self, runs: Runs, with_edges: bool) -> Bools:
        if not (self.region and with_edges):
            return self.works(runs)[None]
        return np.vstack([self.works(runs), ~self.region.holds_by_edge(runs)])

    def _parts(self, unit: Floats) -> list[Runs]:
        return [group.from_unit(row) for group, row in zip(self._groups, unit, strict=True)]

    def _assembled(self, parts: list[Runs]) -> Runs:
        return self.target.conditions.mark_missing(Runs.assembled(self.target.factors, parts))


def _unit(columns: int, count: int, rng: Rng) -> Floats:
    return (sobol_points(columns, count, rng) + 0.5) / SOBOL_STEPS
