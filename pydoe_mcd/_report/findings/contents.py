"""The findings of an analysis, as plain arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

SUMMARY_ROWS = ("mean", "sd", "5%", "50%", "95%")


class Intervals(NamedTuple):
    """Estimates with their 95% intervals."""

    estimate: Floats
    low: Floats
    high: Floats

    def take(self, rows: Any) -> "Intervals":
        return Intervals(*(column[rows] for column in self))


class Table(NamedTuple):
    labels: list[Any]
    values: Intervals

    def rows(self) -> list[tuple[Any, float, float, float]]:
        return list(zip(self.labels, *(column.tolist() for column in self.values), strict=True))

    def largest_first(self) -> "Table":
        order = np.argsort(-np.nan_to_num(self.values.estimate), kind="stable")
        return Table([self.labels[row] for row in order], self.values.take(order))


class MainEffect(NamedTuple):
    """The mean result along one factor. A label's place on the axis is its level number."""

    name: Any
    places: Floats
    values: Intervals
    run_places: Floats  # of the shown runs, with NaN where a run lacks the factor
    labels: list[Any]  # all of the factor's, or none if it is a number
    is_log: bool


@dataclass(frozen=True)
class Findings:
    result: str  # its name
    lead: list[str]  # the sentences that come first
    problems: list[str]
    summary: Table
    means: Table  # each label is a factor's name and one of its labels
    first_order: Table
    total_order: Table
    q2: float
    effects: list[MainEffect]
    # Of the runs that a picture shows: the results, and their predictions when left out.
    observed: Floats
    predicted: Floats

    @property
    def has_indices(self) -> bool:
        return not np.isnan(self.total_order.values.estimate).all()
