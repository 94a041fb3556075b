"""The findings of an analysis, as plain arrays."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

from .problems import Problem

SUMMARY_ROWS = ("mean", "sd", "5%", "50%", "95%")


class Intervals(NamedTuple):
    """Estimates with their 95% intervals."""

    estimate: Floats
    low: Floats
    high: Floats

    @staticmethod
    def titles(name: str) -> list[str]:
        """Return the titles of a result's three columns, in a table of runs."""
        return [name, f"{name}_low", f"{name}_high"]

    def take(self, rows: Any) -> "Intervals":
        return Intervals(*(column[rows] for column in self))

    def times(self, unit: float) -> "Intervals":
        with np.errstate(over="ignore"):
            return Intervals(*(column * unit for column in self))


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


class Noise(NamedTuple):
    """Noise that depends on some factors, and the range of its standard deviation."""

    factors: tuple[Any, ...]
    least: float
    most: float


class Remarks(NamedTuple):
    """What the first sentences say, apart from the tables and the problems."""

    missed_share: float = 0  # of the target, that all runs could miss
    noise_share: float = 0  # of the variance, as repeats show it
    noise: Noise | None = None
    like_labels: tuple[tuple[Any, list[list[Any]]], ...] = ()  # a choice, and groups of its labels
    bystanders: tuple[Any, ...] = ()  # factors that matter only through those tied to them
    runs: int = 0
    failed: int = 0
    failed_rows: str = ""
    failure_words: tuple[str, ...] = ()
    pending: int = 0


class FailurePicture(NamedTuple):
    failed_places: list[Floats]  # of the failed runs, per factor
    failing_shares: list[Floats]  # of the target, at the places of each main effect
    axes: tuple[int, ...]  # the one or two factors that best show the region
    region_places: list[Floats]  # of points inside it, per such factor


class Lead(NamedTuple):
    """A label that has the lowest or the highest result, from some place on a range."""

    label: Any
    start: float


class Interaction(NamedTuple):
    names: tuple[Any, Any]
    share: float  # of the variance
    axes: tuple[int, ...] = ()  # the two factors, if they are drawn. A range comes first.
    places: tuple[Floats, ...] = ()  # on each of them
    means: Floats | None = None  # a row per place on the second
    lowest: tuple[Lead, ...] = ()
    highest: tuple[Lead, ...] = ()


@dataclass(frozen=True)
class Findings:
    result: str  # its name
    summary: Table
    means: Table  # each label is a factor's name and one of its labels
    first_order: Table
    total_order: Table
    q2: float
    effects: list[MainEffect]
    # Of the runs that a picture shows: the results, and their predictions when left out.
    observed: Floats
    predicted: Floats
    problems: list[Problem] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)
    failures: FailurePicture | None = None
    second_order: Table = field(default_factory=lambda: Table([], Intervals(*np.zeros((3, 0)))))
    interactions: list[Interaction] = field(default_factory=list)

    @property
    def problem_texts(self) -> list[str]:
        return list(map(str, self.problems))

    @property
    def has_indices(self) -> bool:
        return not np.isnan(self.total_order.values.estimate).all()


class TradeOff(NamedTuple):
    first: str
    second: str
    correlation: float  # of their ranks over the target
    through: Any  # the factor that matters most to both


class Overview(NamedTuple):
    """The findings of several results."""

    findings: list[Findings]
    trade_offs: list[TradeOff]

    @property
    def shares(self) -> Floats:
        """The total indices, with a row per result."""
        return np.array([each.total_order.values.estimate for each in self.findings])

    @property
    def factors(self) -> list[Any]:
        return self.findings[0].total_order.labels
