"""The kinds of plan, and how each is drawn into a random layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from .._algebra.field import galois_field
from .._algebra.integers import from_digits
from .._algebra.linear import normalise
from .._design import Layout
from .._orderings.columns import Columns, draw_closest, draw_exact
from .._orderings.decorrelate import decorrelated_ranks
from .._orderings.source import OrderingSource
from .._scramble import random_permutations, scramble_digits
from .._subspace.build import build, space_filling_generators
from .._types import Ints, Levels, Rng


class Plan(Protocol):
    def draw(self, rng: Rng) -> Layout: ...


@dataclass(frozen=True)
class SubspacePlan:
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
        return space_filling_generators(galois_field(self.s), self.z, self.x)

    def draw(self, rng: Rng) -> Layout:
        layout = build(galois_field(self.s), self.z, self.generators)
        scramble_digits(layout.ranks, self.s, self.z.shape[1], rng)
        return layout


@dataclass(frozen=True)
class UncoupledPlan:
    """For designs with nothing to couple: no continuous factor, or no factor with two levels."""

    array: Ints
    n: int

    def draw(self, rng: Rng) -> Layout:
        return Layout(self.array, random_permutations(self.n, len(self.array), rng))


@dataclass(frozen=True)
class OrderedPlan:
    """An array with orderings that are known to be coupled and free of cascades."""

    columns: Columns

    def draw(self, rng: Rng) -> Layout:
        return _layout(self.columns.source, draw_exact(self.columns, rng), rng)


@dataclass(frozen=True)
class ClosestPlan:
    """An array whose orderings are as good as search can make them."""

    source: OrderingSource
    n: int

    def draw(self, rng: Rng) -> Layout:
        return _layout(self.source, draw_closest(self.source, self.n, rng), rng)


@dataclass(frozen=True)
class ExtendedPlan:
    """An exact design and some more rows, whose own order is as coupled as it can be."""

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
    ranks = decorrelated_ranks(orders, source.block, rng)
    if source.runs % source.block == 0:  # only then does a mirror image have the same bins
        for column in ranks:
            if rng.integers(2):
                np.subtract(source.runs - 1, column, out=column)
    return Layout(source.array, ranks)
