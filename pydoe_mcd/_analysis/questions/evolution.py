"""Search a target for the runs that a judge ranks first.

The search is differential evolution (Storn and Price, 1997). A step along the difference of two
runs keeps any linear equality that they meet, and a run that breaks another rule is dropped.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._analysis.quadrature import Quadrature
from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.distribution import Distribution
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

_TAIL = 0.005  # of a distribution, on each side, that is not searched
_POOL = 2**13
_CHILDREN, _PARENTS = 64, 16
_STEPS = 0.3, 1.2  # as multiples of a difference
_MOVED_SHARE = 0.7  # of the groups


class Judged(NamedTuple):
    runs: Runs
    keys: Floats  # rows by which runs are ranked, the last first. Less is better.

    def take(self, rows: Ints) -> "Judged":
        return Judged(self.runs.take(rows), self.keys[:, rows])

    def best(self, count: int) -> "Judged":
        return self.take(np.lexsort(self.keys)[:count])

    def beside(self, *others: "Judged") -> "Judged":
        runs = self.runs.concat(*(other.runs for other in others))
        return Judged(runs, np.hstack([self.keys, *(other.keys for other in others)]))


class Evolution:
    def __init__(self, quadrature: Quadrature, rng: Rng) -> None:
        self._target, self._groups, self._rng = quadrature.target, quadrature.groups, rng
        self._bounds = {}
        for name, factor in self._target.factors.items():
            tail = _TAIL if isinstance(factor, Distribution) or not factor.is_bounded else 0
            self._bounds[name] = factor.coded_ppf(np.array([tail, 1 - tail]))
        self.pool = self.allowed(quadrature.whole_runs(_POOL, rng))

    def allowed(self, runs: Runs, fixed: Mapping[Any, int] = {}) -> Runs:
        """Return the runs that are searched, and that have these levels."""
        is_kept = self._is_inside(runs) & self._target.allows(runs)
        for name, level in fixed.items():
            is_kept &= runs.exists(name) & (runs.column(name) == level)
        return runs.take(is_kept)

    def searched(
        self,
        start: Runs,
        judge: Callable[[Runs], Floats],
        generations: int,
        fixed: Mapping[Any, int] = {},
    ) -> Judged:
        """Return every run that was judged."""
        first, *later = self._generations(start.distinct(), judge, generations, fixed)
        return first.beside(*later)

    def _generations(
        self, start: Runs, judge: Callable[[Runs], Floats], count: int, fixed: Mapping[Any, int]
    ) -> Iterator[Judged]:
        pool = self.allowed(self.pool, fixed) if fixed else self.pool
        yield (parents := Judged(start, judge(start)))
        for _ in range(count):
            parents = parents.best(_PARENTS)
            children = self.allowed(self._children(parents.runs, pool), fixed).distinct()
            if len(children := children.take(children.positions_in(parents.runs) < 0)):
                yield (judged := Judged(children, judge(children)))
                parents = parents.beside(judged)

    def _is_inside(self, runs: Runs) -> Bools:
        by_factor = zip(self._bounds.values(), runs.columns, strict=True)
        return np.all([(low <= coded) & (coded <= high) for (low, high), coded in by_factor], 0)

    def _children(self, parents: Runs, pool: Runs) -> Runs:
        """Each group of a child steps from a good parent, stays, or is taken from the pool."""
        rng, correlated = self._rng, self._target.correlations.listed
        good, a, b = rng.integers(len(parents), size=(3, _CHILDREN))
        good, fresh = good // 3, rng.integers(len(pool), size=_CHILDREN)
        steps, columns = rng.uniform(*_STEPS, _CHILDREN), dict[Any, Column]()
        for group in self._groups:
            is_fresh = rng.random(_CHILDREN) < 0.5 / len(self._groups)
            moves = steps * (rng.random(_CHILDREN) < _MOVED_SHARE)
            ways = {
                name: parents.column(name)[a] - parents.column(name)[b]
                for name, factor in group.items()
                if factor.has_order and name not in correlated
            }
            for name, way in ways.items():  # all stop where one does, which keeps a sum
                low, high = self._bounds[name]
                room = np.where(way > 0, high, low) - parents.column(name)[good]
                moves = np.divide(room, way, out=moves, where=moves * np.abs(way) > np.abs(room))
            for name, factor in group.items():
                coded = own = parents.column(name)[good]
                if name in ways:
                    coded = (own + moves * ways[name]).clip(*self._bounds[name])
                    coded = coded if factor.indices is None else coded.round().astype(own.dtype)
                columns[name] = np.where(is_fresh, pool.column(name)[fresh], coded)
        runs = Runs(parents.factors, [columns[name] for name in parents.factors.names])
        return self._target.conditions.mark_missing(runs)
