"""A table of runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._design import Design, interaction_weight
from .._likeness import kernel_shapes
from .._types import Bools, Floats, Ints
from .contract import Column
from .errors import about
from .named import Factors


@dataclass(frozen=True)
class Runs:
    """One coded column per factor."""

    factors: Factors
    columns: Sequence[Column]

    @classmethod
    def none(cls, factors: Factors) -> "Runs":
        types = (np.float64 if kind.indices is None else np.int64 for kind in factors.kinds)
        return cls(factors, [np.empty(0, own) for own in types])

    @classmethod
    def at(cls, factors: Factors, unit: Floats) -> "Runs":
        """Return the runs at these quantiles, which have a row per factor."""
        columns = []
        for name, kind, row in zip(factors.names, factors.kinds, unit, strict=True):
            with about(name):
                columns.append(kind.at(row))
        return cls(factors, columns)

    @classmethod
    def assembled(cls, factors: Factors, parts: Sequence["Runs"]) -> "Runs":
        """Put tables of different factors side by side."""
        by_name = {name: part.column(name) for part in parts for name in part.factors.names}
        return cls(factors, [by_name[name] for name in factors.names])

    def __len__(self) -> int:
        return len(self.columns[0])

    def column(self, name: object) -> Column:
        return self.columns[self.factors.position(name)]

    def of(self, some: Factors) -> "Runs":
        """Return the columns of some factors."""
        return Runs(some, [self.column(name) for name in some.names])

    def where(self, chosen: Bools | Ints | slice) -> "Runs":
        return Runs(self.factors, [column[chosen] for column in self.columns])

    def then(self, *others: "Runs") -> "Runs":
        tables = (table.columns for table in (self, *others))
        return Runs(self.factors, [np.concatenate(own) for own in zip(*tables, strict=True)])

    def values(self) -> list[Column]:
        """Return the columns as the user sees them."""
        return [
            kind.values(own) for kind, own in zip(self.factors.kinds, self.columns, strict=True)
        ]

    def row_numbers(self) -> Ints:
        """Number the different rows from 0, in sorted order, and return each row's number."""
        order = np.lexsort(self.columns[::-1])
        is_new = np.any([np.diff(column[order]) != 0 for column in self.columns], axis=0)
        numbers = np.zeros(len(self), np.int64)
        numbers[order[1:]] = np.cumsum(is_new)
        return numbers

    def distinct(self) -> "Runs":
        """Return the different rows, sorted."""
        return self.where(np.unique(self.row_numbers(), return_index=True)[1])

    def different_rows(self) -> int:
        return int(self.row_numbers().max(initial=-1)) + 1

    def positions_in(self, distinct: "Runs") -> Ints:
        """Return where each row stands in a table of different rows, or -1."""
        numbers = distinct.then(self).row_numbers()
        positions = np.full(len(numbers), -1)
        positions[numbers[: len(distinct)]] = np.arange(len(distinct))
        return positions[numbers[len(distinct) :]]

    def levels(self) -> Ints:
        """Return the columns of the factors that have labels, with a row per run."""
        columns = [self.columns[j] for j in self.factors.choices]
        return np.array(columns, np.int64).reshape(len(columns), len(self)).T

    def kernel_places(self) -> tuple[Floats, Floats]:
        """Return the places and the shapes that the kernel of `uniform` takes."""
        (array, unit), levels = self.design(), self.factors.levels
        n = unit.shape[1]
        shapes = kernel_shapes(n, levels, 1.0, interaction_weight(n, levels))
        return np.ascontiguousarray(np.concatenate([unit.T - 0.5, array.T])), shapes

    def design(self) -> Design:
        """Return the runs on the unit cube."""
        factors = self.factors
        levels = np.empty((len(self), len(factors.categorical)), np.int64, order="F")
        unit = np.empty((len(self), len(factors.numeric)), order="F")
        for place, j in enumerate(factors.categorical):
            levels[:, place] = self.columns[j]
        for place, j in enumerate(factors.numeric):
            unit[:, place] = factors.kinds[j].unit(self.columns[j])
        return Design(levels, unit)
