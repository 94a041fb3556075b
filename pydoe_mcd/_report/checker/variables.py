"""Each factor's runs, beside the distribution that they are to follow.

Values are held as *places*. The place of an ordered value is its quantile, from 0 to 1. The place
of an unordered label is its level number. A missing value has NaN.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import column_names

from .table import Table

_MAX_DISCRETE_VALUES = 2048  # a target's sample has 8,192 points or more
_MAX_CHOICES = 64  # that are examined with other factors
_MAX_LEVELS = 64  # of such a choice
_POINTS_PER_RUN = 8  # in a target's sample for one level; more are slower, and add little power


class Law(NamedTuple):
    """A factor's target distribution, as a weighted sample of places.

    Factors that depend on each other have the same `group`, and their samples are the columns of a
    single joint sample.
    """

    places: Floats
    weights: Floats
    group: int | None = None

    def where(self, points: Bools | Ints) -> "Law":
        """Return the distribution conditional on some of its points."""
        weights = self.weights[points]
        return self._replace(places=self.places[points], weights=weights / (weights.sum() or 1))

    def existing(self) -> "Law":
        """Return the distribution conditional on the factor's not being missing."""
        return self.where(~np.isnan(self.places))

    def spans(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the cdf just below each place, and at the place."""
        order = np.argsort(self.places)
        support = self.places[order]
        cdf = np.append(0, np.cumsum(self.weights[order]))
        return cdf[support.searchsorted(places, "left")], cdf[support.searchsorted(places, "right")]


@dataclass(frozen=True)
class Variable:
    """A factor's place in each run, its target distribution, and how messages show it."""

    name: str  # as messages show it
    places: Floats
    law: Law | None  # None is uniform from 0 to 1
    is_ordered: bool = True
    labels: Sequence[Any] = ()
    label_places: Floats | None = None  # if the labels have an order
    text: Callable[[float], str] = "{:.3g}".format  # shows the value at a place
    has_distribution: bool = False  # whether the user stated a distribution for the factor
    kept_share: float = 1  # of the runs, if the places are a subsample

    @property
    def group(self) -> int | None:
        return None if self.law is None else self.law.group

    def is_dependent_on(self, other: "Variable") -> bool:
        """Tell whether the target's rules link the two factors, directly or through others."""
        return self.group is not None and self.group == other.group

    @cached_property
    def exists(self) -> Bools:
        """A mask of the runs in which the factor is not missing."""
        return ~np.isnan(self.places)

    @cached_property
    def unique_places(self) -> Floats:
        """The distinct places of the runs, sorted."""
        return np.unique(self.places[self.exists])

    @cached_property
    def is_continuous(self) -> bool:
        """Whether the target has so many values that two runs seldom share one by chance."""
        if self.law is None:
            return True
        return (
            len(np.unique(self.existing_law.places[: 2 * _MAX_DISCRETE_VALUES]))
            > _MAX_DISCRETE_VALUES
        )

    @cached_property
    def existing_law(self) -> Law:
        assert self.law is not None
        return self.law.existing()

    def levels(self, places: Floats) -> Ints:
        """Return the level number of the label at each place."""
        numbers = places if self.label_places is None else self.label_places.searchsorted(places)
        return numbers.astype(np.int64)

    @cached_property
    def shares(self) -> Floats:
        """Each label's probability under the target, given that the factor is not missing."""
        law = self.existing_law
        return np.bincount(self.levels(law.places), law.weights, len(self.labels)).astype(float)


def subsample(variables: Sequence[Variable], size: int) -> list[Variable]:
    """Keep so many runs, at random. Every call on as many runs picks the same."""
    if not variables:
        return []
    kept = np.random.default_rng(0).choice(len(variables[0].places), size, replace=False)
    share = size / len(variables[0].places)
    return [
        replace(variable, places=variable.places[kept], kept_share=share) for variable in variables
    ]


def choices_among(variables: Sequence[Variable]) -> list[Variable]:
    """Return the unordered factors that are examined together with other factors."""
    return [
        variable
        for variable in variables
        if not variable.is_ordered and 1 < len(variable.labels) <= _MAX_LEVELS
    ][:_MAX_CHOICES]


def at_level(
    columns: Sequence[Variable], choice: Variable, level: int, max_runs: int
) -> list[Variable]:
    """Keep the runs at one level of a choice, each column with the target that it has there."""
    runs = np.flatnonzero(choice.places == level)
    kept = _at_most(runs, max_runs)
    points: dict[int | None, Ints] = {}  # of each group's sample
    restricted = []
    for column in columns:
        law = column.law
        if law and law.group is not None:
            if law.group not in points:
                is_due = np.ones(len(law.places), bool)
                if choice.law and choice.is_dependent_on(column):
                    is_due = choice.law.places == level
                points[law.group] = _at_most(np.flatnonzero(is_due), _POINTS_PER_RUN * max_runs)
            law = law.where(points[law.group])
        share = len(kept) / len(runs)
        restricted.append(replace(column, places=column.places[kept], law=law, kept_share=share))
    return restricted


def _at_most(indices: Ints, size: int) -> Ints:
    if len(indices) <= size:
        return indices
    return np.random.default_rng(0).choice(indices, size, replace=False)


def on_unit_cube(table: Table) -> list[Variable]:
    """Return a table's variables, for a target of equally likely levels and uniform columns."""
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
