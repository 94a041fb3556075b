"""What a verdict is about: each factor's runs, beside the distribution that they are to follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import column_names

from .table import Table

_MANY_VALUES = 2048  # a target's sample has 8,192 points or more


class Law(NamedTuple):
    """Weighted places. Factors that depend on each other have a `group`, and the same points."""

    places: Floats
    weights: Floats
    group: int | None = None

    def where(self, chosen: Bools) -> "Law":
        weights = self.weights[chosen]
        return self._replace(places=self.places[chosen], weights=weights / (weights.sum() or 1))

    def existing(self) -> "Law":
        return self.where(~np.isnan(self.places))

    def spans(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the shares that lie below each place, and up to it."""
        order = np.argsort(self.places)
        own, below = self.places[order], np.append(0, np.cumsum(self.weights[order]))
        return below[own.searchsorted(places, "left")], below[own.searchsorted(places, "right")]


@dataclass(frozen=True)
class Variable:
    """A *place* is a value's quantile, or an unordered level's number. A missing value has NaN."""

    name: str  # as messages show it
    places: Floats
    law: Law | None  # None is even from 0 to 1
    is_ordered: bool = True
    labels: Sequence[Any] = ()
    label_places: Floats | None = None  # if they have an order
    text: Callable[[float], str] = "{:.3g}".format  # of the value at a place
    has_distribution: bool = False  # the user gave it one

    @property
    def group(self) -> int | None:
        return None if self.law is None else self.law.group

    def is_tied_to(self, other: "Variable") -> bool:
        return self.group is not None and self.group == other.group

    @cached_property
    def exists(self) -> Bools:
        return ~np.isnan(self.places)

    @cached_property
    def taken(self) -> Floats:
        """The different places of the runs, in order."""
        return np.unique(self.places[self.exists])

    @cached_property
    def is_continuous(self) -> bool:
        """Whether the target has so many values that two runs seldom share one by chance."""
        if self.law is None:
            return True
        return len(np.unique(self.existing_law.places[: 2 * _MANY_VALUES])) > _MANY_VALUES

    @cached_property
    def existing_law(self) -> Law:
        assert self.law is not None
        return self.law.existing()

    def levels(self, places: Floats) -> Ints:
        own = places if self.label_places is None else self.label_places.searchsorted(places)
        return own.astype(np.int64)

    @cached_property
    def shares(self) -> Floats:
        """Of each label, among the runs that have the factor."""
        law = self.existing_law
        return np.bincount(self.levels(law.places), law.weights, len(self.labels)).astype(float)


def on_unit_cube(table: Table) -> list[Variable]:
    names = column_names(table.categorical_names, len(table.labels))
    variables = []
    for name, codes, labels in zip(names, table.codes.T, table.labels, strict=True):
        law = Law(np.arange(len(labels), dtype=float), np.full(len(labels), 1 / len(labels)))
        variables.append(Variable(f"factor {name}", codes.astype(float), law, False, labels))
    names = column_names(table.continuous_names, table.values.shape[1])
    for name, places in zip(names, table.values.T, strict=True):
        if places.min() < 0 or places.max() > 1:
            raise ValueError(
                f"Continuous column {name} lies outside the unit cube. Scale it, or use "
                "space.check(runs) on a Space."
            )
        variables.append(Variable(f"column {name}", np.ascontiguousarray(places), None))
    return variables
