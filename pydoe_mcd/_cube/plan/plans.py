"""A request, the kinds of plan for it, and how each is drawn into a random layout."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._cube.algebra.linear import normalise
from pydoe_mcd._cube.arrays.balance import verified
from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.columns import (
    MAX_SEARCHED_RUNS,
    Columns,
    best_columns,
    draw_closest,
    draw_exact,
)
from pydoe_mcd._cube.orderings.decorrelate import decorrelated_ranks
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._cube.scramble import random_permutations, shuffle_bins, shuffle_within_bins
from pydoe_mcd._cube.subspace.build import build
from pydoe_mcd._cube.subspace.grids import Grids, choose_grids
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.integers import from_digits
from pydoe_mcd._support.types import Ints, Levels, Rng


class Request(NamedTuple):
    """The shape of a design: `n` continuous factors, the categorical level counts, and the runs."""

    n: int
    levels: Levels  # holds no 1
    runs: int


class Sketch(NamedTuple):
    """An array, and which combination holds each rank. Its runs may get those in any order."""

    array: Ints
    combinations: Replicates
    columns: Iterable[Ints]  # each has the number of the combination at each rank
    strata: Ints | None = None  # per column, each run's stratum of a grid

    @classmethod
    def from_rows(cls, source: OrderingSource, n: int, rng: Rng) -> "Sketch":
        """Sketch `n` columns that are as coupled as the order of the array's rows."""
        columns = (source.repeating_combinations(rng) for _ in range(n))
        return cls(source.array, source.replicates, columns)

    @classmethod
    def from_layout(cls, layout: Layout, levels: Levels) -> "Sketch":
        combinations = Replicates.from_array(layout.categorical, levels)
        columns = np.empty(layout.ranks.shape, combinations.group.dtype)
        for column, ranks in zip(columns, layout.ranks, strict=True):
            column[ranks] = combinations.group
        return cls(layout.categorical, combinations, columns)


class Plan(ABC):
    """A way to build a design, settled without the user's seed. Drawing from it cannot fail."""

    @abstractmethod
    def draw(self, rng: Rng) -> Layout: ...

    def sketch(self, levels: Levels, rng: Rng) -> Sketch:
        """Draw only what dealing needs. Most plans can do that quicker than a whole layout."""
        return Sketch.from_layout(self.draw(rng), levels)


@dataclass(frozen=True)
class SubspacePlan(Plan):
    """The paper's construction over GF(s): a z per categorical and an x per continuous factor.

    It has the `s` by `s` grids if they hold within every level too, or if `keeps_grid` says so.
    """

    s: int
    z: Ints
    x: Ints
    keeps_grid: bool = False

    @cached_property
    def _grids(self) -> Grids:
        field = galois_field(self.s)
        grids = choose_grids(field, self.z, self.x)
        codes = [from_digits(normalise(field, vectors), self.s) for vectors in (self.z, grids.x)]
        if not field.dot(self.z, grids.x).all() or any(len(set(c)) < len(c) for c in codes):
            raise AssertionError("The chosen vectors are invalid. Please report this request.")
        return grids

    @property
    def _has_grid(self) -> bool:
        return self.z.shape[1] > 1 and (self.keeps_grid or self._grids.hold_in_levels)

    def draw(self, rng: Rng) -> Layout:
        """Shuffle the bins. In the paper's order, their further digits could tie two columns."""
        array, ranks = self._built(rng)
        shuffle_within_bins(ranks, self.s, rng)
        shuffle_bins(ranks, self.s, self.s if self._has_grid else 1, rng)
        if self._has_grid:
            return Layout(array, ranks)
        orders = np.argsort(ranks).astype(np.int32)
        return Layout(array, decorrelated_ranks(orders, self.s, rng))

    def sketch(self, levels: Levels, rng: Rng) -> Sketch:
        layout = self._built(rng)
        sketch = Sketch.from_layout(layout, levels)
        if not self._has_grid:
            return sketch
        strata = layout.ranks // (len(layout.categorical) // self.s)
        return sketch._replace(strata=strata.astype(np.min_scalar_type(self.s)))

    def _built(self, rng: Rng) -> Layout:
        """Return the paper's layout, with the strata of each column in a random order."""
        layout = build(galois_field(self.s), self.z, self._grids.generators)
        stratum_size = len(layout.categorical) // self.s
        for column in layout.ranks:
            shifts = (rng.permutation(self.s) - np.arange(self.s)) * stratum_size
            column += shifts.astype(np.int32).take(column // stratum_size)
        return layout


@dataclass(frozen=True)
class UncoupledPlan(Plan):
    """Independent random columns beside an array."""

    array: Ints
    n: int

    def draw(self, rng: Rng) -> Layout:
        return Layout(self.array, random_permutations(self.n, len(self.array), rng))


@dataclass(frozen=True)
class ArrayPlan(Plan):
    """Exact columns for the array `build(levels, runs, *details)`, which is built on demand.

    The array must be orthogonal, and in coupled order if there are continuous factors.
    """

    request: Request
    build: Callable[..., Ints]
    details: tuple[int, ...] = ()

    def array(self) -> Ints:
        _, levels, runs = self.request
        return verified(self.build(levels, runs, *self.details), levels)

    def columns(self) -> Columns | None:
        return (_cached_columns if self.request.runs <= MAX_SEARCHED_RUNS else _columns)(self)

    def draw(self, rng: Rng) -> Layout:
        if not self.request.n:
            return UncoupledPlan(self.array(), 0).draw(rng)
        columns = self.columns()
        assert columns is not None
        return OrderedPlan(columns).draw(rng)

    def sketch(self, levels: Levels, rng: Rng) -> Sketch:
        return Sketch.from_rows(OrderingSource(self.array(), levels), self.request.n, rng)


def _columns(plan: ArrayPlan) -> Columns | None:
    return best_columns(OrderingSource(plan.array(), plan.request.levels), plan.request.n)


_cached_columns = lru_cache(maxsize=256)(_columns)


@dataclass(frozen=True)
class OrderedPlan(Plan):
    """An array with orderings that are known to be coupled and free of cascades."""

    columns: Columns

    def draw(self, rng: Rng) -> Layout:
        return _layout(self.columns.source, draw_exact(self.columns, rng), rng)

    def sketch(self, levels: Levels, rng: Rng) -> Sketch:
        return Sketch.from_rows(self.columns.source, self.columns.n, rng)


@dataclass(frozen=True)
class ClosestPlan(Plan):
    """An array whose orderings are as coupled as a short search can make them."""

    source: OrderingSource
    n: int

    def draw(self, rng: Rng) -> Layout:
        return _layout(self.source, draw_closest(self.source, self.n, rng), rng)

    def sketch(self, levels: Levels, rng: Rng) -> Sketch:
        """Search once for an order of the rows that are not in coupled order yet."""
        source = ordered = self.source
        head, tail = np.split(source.array, [source.coupled_runs])
        if len(tail):
            (order,) = draw_closest(OrderingSource(tail, source.levels), 1, rng)
            ordered = OrderingSource(np.concatenate([head, tail[order]]), source.levels)
        columns = Sketch.from_rows(ordered, self.n, rng).columns
        return Sketch(source.array, source.replicates, columns)


@dataclass(frozen=True)
class ExtendedPlan(Plan):
    """An exact design, extended by further `rows` that are in coupled order."""

    exact: Plan
    rows: Ints
    levels: Levels

    def draw(self, rng: Rng) -> Layout:
        base = self.exact.draw(rng)
        array = np.concatenate([base.categorical, self.rows])
        orders = np.tile(np.arange(len(array), dtype=np.int32), (len(base.ranks), 1))
        orders[:, : -len(self.rows)] = np.argsort(base.ranks)
        for order in orders:  # or the new rows would be last in every column
            order[:] = order[OrderingSource(array[order], self.levels).varied(rng)]
        return _layout(OrderingSource(array, self.levels), orders, rng)


def _layout(source: OrderingSource, orders: Ints, rng: Rng) -> Layout:
    """Turn orderings into a layout, with columns decorrelated and then mirrored at random."""
    ranks = decorrelated_ranks(orders, source.block, rng)
    if source.runs % source.block == 0:  # only then does a mirror image have the same bins
        for column in ranks:
            if rng.integers(2):
                np.subtract(source.runs - 1, column, out=column)
    return Layout(source.array, ranks)
