"""A request, the kinds of plan for it, and how each is drawn into a random layout."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._cube.algebra.linear import normalise
from pydoe_mcd._cube.arrays.balance import verified
from pydoe_mcd._cube.orderings.columns import (
    MAX_SEARCHED_RUNS,
    Columns,
    best_columns,
    draw_closest,
    draw_exact,
)
from pydoe_mcd._cube.orderings.decorrelate import decorrelated_ranks
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._cube.scramble import random_permutations, scramble_digits
from pydoe_mcd._cube.subspace.build import build
from pydoe_mcd._cube.subspace.grids import overall_generators
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.integers import from_digits
from pydoe_mcd._support.types import Ints, Levels, Rng


class Request(NamedTuple):
    """The shape of a design: `n` continuous factors, the categorical level counts, and the runs."""

    n: int
    levels: Levels  # holds no 1
    runs: int


# Adds exact columns to an array in coupled order with these level counts, or returns None.
AddColumns = Callable[[Ints, Levels], Layout | None]


class Plan(ABC):
    """A way to build a design, settled without the user's seed. Drawing from it cannot fail."""

    @abstractmethod
    def draw(self, rng: Rng) -> Layout: ...

    def with_columns(self, add: AddColumns) -> Layout | None:
        """Let `add` make the columns, if this plan is exact and has an array in coupled order."""
        return None


@dataclass(frozen=True)
class SubspacePlan(Plan):
    """The paper's construction over GF(s): a z per categorical and an x per continuous factor."""

    s: int
    z: Ints
    x: Ints

    def __post_init__(self) -> None:
        field = galois_field(self.s)
        codes = [from_digits(normalise(field, vectors), self.s) for vectors in (self.z, self.x)]
        if not field.dot(self.z, self.x).all() or any(len(set(c)) < len(c) for c in codes):
            raise AssertionError("The chosen vectors are invalid. Please report this request.")

    @cached_property
    def generators(self) -> Ints:
        return overall_generators(galois_field(self.s), self.z, self.x)

    def draw(self, rng: Rng) -> Layout:
        layout = build(galois_field(self.s), self.z, self.generators)
        scramble_digits(layout.ranks, self.s, self.z.shape[1], rng)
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

    def with_columns(self, add: AddColumns) -> Layout | None:
        return add(self.array(), self.request.levels)


def _columns(plan: ArrayPlan) -> Columns | None:
    return best_columns(OrderingSource(plan.array(), plan.request.levels), plan.request.n)


_cached_columns = lru_cache(maxsize=256)(_columns)


@dataclass(frozen=True)
class OrderedPlan(Plan):
    """An array with orderings that are known to be coupled and free of cascades."""

    columns: Columns

    def draw(self, rng: Rng) -> Layout:
        return _layout(self.columns.source, draw_exact(self.columns, rng), rng)

    def with_columns(self, add: AddColumns) -> Layout | None:
        return add(self.columns.source.array, self.columns.source.levels)


@dataclass(frozen=True)
class ClosestPlan(Plan):
    """An array whose orderings are as coupled as a short search can make them."""

    source: OrderingSource
    n: int

    def draw(self, rng: Rng) -> Layout:
        return _layout(self.source, draw_closest(self.source, self.n, rng), rng)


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
