"""A table of runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pydoe_mcd._support.design import Design
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints

from .contract import Column
from .errors import naming_factor
from .named import Factors


@dataclass(frozen=True)
class Runs:
    """A table of runs, held as one coded column per factor.

    `missing` has a mask for each conditional factor, of the runs that lack the factor. In those
    runs its column holds the factor's median, so that a column never holds anything but valid
    values.
    """

    factors: Factors
    columns: Sequence[Column]
    missing: Mapping[Any, Bools] = field(default_factory=dict)

    @classmethod
    def empty(cls, factors: Factors) -> "Runs":
        dtypes = (
            np.float64 if factor.indices is None else np.int64 for factor in factors.by_position
        )
        return cls(factors, [np.empty(0, dtype) for dtype in dtypes])

    @classmethod
    def from_unit(cls, factors: Factors, unit: Floats) -> "Runs":
        """Return the runs at these quantiles, which have a row per factor."""
        columns = []
        for name, factor, row in zip(factors.names, factors.by_position, unit, strict=True):
            with naming_factor(name):
                columns.append(factor.coded_ppf(row))
        return cls(factors, columns)

    @classmethod
    def assembled(cls, factors: Factors, parts: Sequence["Runs"]) -> "Runs":
        """Put tables side by side. A factor that is in several is taken from the last of them."""
        source = {name: part for part in parts for name in part.factors.names}
        columns = [source[name].column(name) for name in factors.names]
        conditional = (name for name in factors.names if name in source[name].missing)
        return cls(factors, columns, {name: source[name].missing[name] for name in conditional})

    def __len__(self) -> int:
        return len(self.columns[0])

    def column(self, name: object) -> Column:
        return self.columns[self.factors.position(name)]

    def exists(self, name: object) -> Bools:
        """Mark the runs that have this factor."""
        return ~self.missing[name] if name in self.missing else np.ones(len(self), bool)

    def select(self, factors: Factors) -> "Runs":
        """Return a table of just these factors."""
        missing = {name: self.missing[name] for name in factors.names if name in self.missing}
        return Runs(factors, [self.column(name) for name in factors.names], missing)

    def join(self, *others: "Runs") -> "Runs":
        """Put other tables beside this table. Their columns replace those of the same name."""
        tables = self, *others
        factors = Factors(
            {name: factor for table in tables for name, factor in table.factors.items()}
        )
        return Runs.assembled(factors, tables)

    def take(self, rows: Bools | Ints | slice) -> "Runs":
        missing = {name: mask[rows] for name, mask in self.missing.items()}
        return Runs(self.factors, [column[rows] for column in self.columns], missing)

    def subsample(self, max_runs: int) -> "Runs":
        """Return all runs, or so many of them at random. Every call picks the same rows."""
        if len(self) <= max_runs:
            return self
        return self.take(np.random.default_rng(0).choice(len(self), max_runs, replace=False))

    def concat(self, *others: "Runs") -> "Runs":
        """Append the runs of other tables, which have the same factors in the same order."""
        tables = self, *others
        pieces_by_factor = zip(*(table.columns for table in tables), strict=True)
        missing = {
            name: ~np.concatenate([table.exists(name) for table in tables])
            for name in self.factors.names
            if any(name in table.missing for table in tables)
        }
        return Runs(self.factors, [np.concatenate(pieces) for pieces in pieces_by_factor], missing)

    def with_values(self, values: Mapping[Any, Column], rows: Bools | Ints | slice) -> "Runs":
        """Return a copy in which these rows have other values of some factors."""
        columns = list(self.columns)
        for name, coded in values.items():
            j = self.factors.position(name)
            columns[j] = columns[j].copy()
            columns[j][rows] = coded
        return replace(self, columns=columns)

    def with_missing(self, name: object, is_missing: Bools) -> "Runs":
        """Return a copy in which the marked runs lack this factor."""
        median = self.factors.named(name).coded_ppf(np.array([0.5]))
        filled = self.with_values({name: median}, is_missing)
        return replace(filled, missing={**self.missing, name: is_missing})

    def decoded(self) -> list[Column]:
        """Return the columns as the user sees them."""
        return [
            factor.decode(coded)
            for factor, coded in zip(self.factors.by_position, self.columns, strict=True)
        ]

    def row_ids(self) -> Ints:
        """Number the different rows from 0, in sorted order, and return each row's number."""
        keys = [*self.columns, *(mask.view(np.int8) for mask in self.missing.values())]
        order = np.lexsort(keys[::-1])
        is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
        ids = np.zeros(len(self), np.int64)
        ids[order[1:]] = np.cumsum(is_new)
        return ids

    def unique(self) -> tuple["Runs", Ints]:
        """Return the different rows, sorted, and the position of each run among them."""
        ids = self.row_ids()
        return self.take(np.unique(ids, return_index=True)[1]), ids

    def distinct(self) -> "Runs":
        """Return the different rows, sorted."""
        return self.unique()[0]

    def count_distinct(self) -> int:
        return int(self.row_ids().max(initial=-1)) + 1

    def positions_in(self, distinct: "Runs") -> Ints:
        """Return where each row stands in a table of different rows, or -1."""
        ids = distinct.concat(self).row_ids()
        positions = np.full(len(ids), -1)
        positions[ids[: len(distinct)]] = np.arange(len(distinct))
        return positions[ids[len(distinct) :]]

    def counts_in(self, distinct: "Runs") -> Ints:
        """Return how many of these runs equal each row of a table of different rows."""
        positions = self.positions_in(distinct)
        return np.bincount(positions[positions >= 0], minlength=len(distinct))

    def counted_columns(self) -> Iterator[tuple[Column, int]]:
        """Yield each column that is balanced by counting its levels, and its number of levels.

        A factor with labels yields its levels, with one more level for the runs that lack it. Any
        other conditional factor yields 0 where it exists and 1 where it is missing.
        """
        for (name, factor), column in zip(self.factors.items(), self.columns, strict=True):
            count = len(factor.level_labels)
            if name in self.missing:
                yield (
                    np.where(self.missing[name], count or 1, column if count else 0),
                    (count or 1) + 1,
                )
            elif count:
                yield column, count

    def levels(self) -> Ints:
        """Return `counted_columns` as a matrix, with a row per run."""
        columns = [column for column, _ in self.counted_columns()]
        return np.array(columns, np.int64).reshape(len(columns), len(self)).T

    def combination_ids(self) -> Ints:
        """Number the different rows of `levels`, and return each run's number."""
        counts = tuple(count for _, count in self.counted_columns())
        return combination_numbers(self.levels(), counts)

    def design(self) -> Design:
        """Return the runs as a `Design`: levels if categorical, and otherwise quantiles."""
        factors = self.factors
        levels = np.empty((len(self), len(factors.categorical)), np.int64, order="F")
        unit = np.empty((len(self), len(factors.numeric)), order="F")
        for k, j in enumerate(factors.categorical):
            levels[:, k] = self.columns[j]
        for k, j in enumerate(factors.numeric):
            unit[:, k] = factors.by_position[j].coded_mid_cdf(self.columns[j])
        return Design(levels, unit)
