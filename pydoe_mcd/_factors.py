"""Factors in users' own terms, and the step from a design to their values."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import isfinite, log
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._arguments import shown
from ._design import Design
from ._types import Floats


def factor_error(name: Hashable, problem: str) -> ValueError:
    return ValueError(f"Factor {shown(name)} {problem}")


class Scale(Protocol):
    """A continuous factor."""

    def quantiles(self, unit: Floats) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Choices:
    """A categorical factor."""

    name: Hashable
    labels: Sequence[Any]

    def __post_init__(self) -> None:
        if not self.labels:
            raise factor_error(self.name, "has no choices. Give it at least one label.")
        hashed: dict[Any, int] = {}
        unhashable: list[Any] = []
        for index, label in enumerate(self.labels):
            try:
                is_nan = isinstance(label, float | np.floating) and label != label
                is_repeat = hashed.setdefault(np.nan if is_nan else label, index) != index
            except TypeError:
                is_repeat = any(_are_equal(label, other) for other in unhashable)
                unhashable.append(label)
            if is_repeat:
                raise factor_error(
                    self.name,
                    f"has a repeated label: {shown(label)} equals an earlier one. List each once.",
                )


def _are_equal(first: Any, second: Any) -> bool:
    try:
        return bool(first == second)
    except ValueError:  # arrays compare entry by entry
        return np.array_equal(first, second)


@dataclass(frozen=True)
class Range:
    """Uniform between two bounds, on a linear or a logarithmic scale."""

    name: Hashable
    low: float
    high: float
    is_log: bool = False

    def __post_init__(self) -> None:
        bounds = f"got {self.low!r} to {self.high!r}"
        if not (isfinite(self.low) and isfinite(self.high)):
            raise factor_error(self.name, f"needs a range with finite bounds, {bounds}.")
        if self.low >= self.high:
            advice = "Swap them" if self.low > self.high else "For a constant, give one choice"
            raise factor_error(
                self.name, f"needs a lower bound below its upper bound, {bounds}. {advice}."
            )
        if self.is_log and self.low <= 0:
            raise factor_error(self.name, f"needs positive bounds on a log scale, {bounds}.")

    def quantiles(self, unit: Floats) -> Floats:
        if self.is_log:
            values = np.exp(log(self.low) + unit * (log(self.high) - log(self.low)))
        else:
            values = self.low * (1 - unit) + self.high * unit  # high - low could overflow
        return np.clip(values, self.low, self.high)


def request(factors: Sequence[Choices | Scale]) -> tuple[int, list[int]]:
    """Return the `n` and the `levels` that `mcd` takes."""
    levels = [len(factor.labels) for factor in factors if isinstance(factor, Choices)]
    return len(factors) - len(levels), levels


def columns_of(design: Design, factors: Sequence[Choices | Scale]) -> list[NDArray[Any]]:
    """Return a column per factor, in their order: level numbers, or values on its scale."""
    categorical, continuous = iter(design.categorical.T), iter(design.continuous.T)
    return [
        next(categorical) if isinstance(factor, Choices) else factor.quantiles(next(continuous))
        for factor in factors
    ]
