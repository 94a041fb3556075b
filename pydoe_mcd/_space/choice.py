"""`Choice`."""

from collections.abc import Iterable, KeysView, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf
from typing import Any

import numpy as np

from .._arguments import flag, shown
from .._growth.levels import added_counts
from .._types import Bools, Floats, Ints
from .factors import is_number
from .labels import LabelFinder, are_equal, dictionary_key
from .scales import Column, Factor

MOST_CHOICES = 2**20


def is_listing(value: Any) -> bool:
    is_flat = not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) == 1
    return is_flat and isinstance(value, Iterable)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Choice(Factor):
    """One of several labels.

    Parameters
    ----------
    labels : sequence
        Text, numbers or any other objects, each once.
    weights : sequence of float, optional
        One positive number per label. The labels get runs in proportion.
    ordered : bool
        Neighbouring labels are alike, as coarse, medium and fine are. The factor is then spread
        as a number is.

    Examples
    --------
    >>> from pydoe_mcd import Choice
    >>> Choice(["light", "normal"], weights=[1, 3]).from_unit([0.2, 0.3]).tolist()
    ['light', 'normal']
    """

    labels: tuple[Any, ...]
    weights: tuple[float, ...] | None
    ordered: bool

    def __init__(
        self,
        labels: Iterable[Any],
        *,
        weights: Iterable[float] | None = None,
        ordered: bool = False,
    ) -> None:
        object.__setattr__(self, "labels", _distinct(labels))
        own = None if weights is None else _positive(weights, len(self.labels))
        object.__setattr__(self, "weights", own)
        object.__setattr__(self, "ordered", flag("ordered", ordered))

    @cached_property
    def _shares(self) -> Floats | None:
        """The share of each label, or None if all are equal."""
        if self.weights is None or len(set(self.weights)) == 1:
            return None
        scaled = np.array(self.weights) / max(self.weights)
        return scaled / scaled.sum()

    @cached_property
    def _edges(self) -> Floats:
        if self._shares is None:
            return np.arange(len(self.labels) + 1) / len(self.labels)
        return np.append(0, np.cumsum(self._shares))

    @cached_property
    def _finder(self) -> LabelFinder:
        return LabelFinder(self.labels)

    @property
    def _indices(self) -> range:
        return range(len(self.labels))

    def _at(self, unit: Floats) -> Ints:
        return np.searchsorted(self._edges[1:-1], unit + 1e-12, side="right")

    def _spread(self, runs: int, offset: float) -> Ints:
        if self._shares is None:
            return super()._spread(runs, offset)
        counts = added_counts(np.zeros(len(self.labels)), self._shares, runs, None)
        return np.repeat(self._indices, counts)

    def _below(self, inner: Column) -> Floats:
        return self._edges[inner]

    def _values(self, inner: Column) -> Column:
        return np.fromiter(self.labels, object, len(self.labels))[inner]

    def _find(self, values: Column) -> tuple[Column, Bools]:
        levels = self._finder.levels(values)
        return levels.clip(0), levels >= 0

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Choice)
            and (len(self.labels), self.weights, self.ordered)
            == (len(other.labels), other.weights, other.ordered)
            and all(map(are_equal, self.labels, other.labels))
        )

    def __hash__(self) -> int:
        return hash((len(self.labels), self.weights, self.ordered))

    def __repr__(self) -> str:
        labels = [x.item() if isinstance(x, np.generic) else x for x in self.labels]
        weights = "" if self.weights is None else f", weights={list(self.weights)!r}"
        return f"Choice({labels!r}{weights}{', ordered=True' * self.ordered})"


def _distinct(given: Any) -> tuple[Any, ...]:
    if isinstance(given, Set) and not isinstance(given, KeysView):
        raise TypeError("Choice is a set, whose order can change from run to run. Use a list.")
    if not is_listing(given):
        raise TypeError(f"Choice needs a list of labels, got {shown(given)}.")
    labels = tuple(islice(given, MOST_CHOICES + 1))
    if len(labels) > MOST_CHOICES:
        raise ValueError(f"Choice is limited to {MOST_CHOICES:,} choices. Use Integer for so many.")
    if not labels:
        raise ValueError("Choice has no choices. Give it at least one label.")
    hashed: dict[Any, int] = {}
    unhashable: list[Any] = []
    for index, label in enumerate(labels):
        try:
            is_repeat = hashed.setdefault(dictionary_key(label), index) != index
        except TypeError:
            is_repeat = any(are_equal(label, other) for other in unhashable)
            unhashable.append(label)
        if is_repeat:
            raise ValueError(
                f"Choice has a repeated label: {shown(label)} equals an earlier one. Drop it."
            )
    return labels


def _positive(given: Any, count: int) -> tuple[float, ...]:
    is_list = is_listing(given) and not isinstance(given, Set)
    weights: Sequence[Any] = list(islice(given, count + 1)) if is_list else []
    if len(weights) != count or not all(is_number(w) and 0 < w < inf for w in weights):
        raise ValueError(
            f"Choice needs a list of {count} positive weights, one per label, got {shown(given)}. "
            "Leave out a label that is to get no runs."
        )
    return tuple(w if type(w) is int else float(w) for w in weights)
