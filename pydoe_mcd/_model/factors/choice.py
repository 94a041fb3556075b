"""`Choice`: a factor whose values are labels, coded by their positions in the list."""

from collections.abc import Iterable, KeysView, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf, nan
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import flag, is_number, shown
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Bools, Floats, Ints

from .contract import Column, Factor, StoredByFields, as_floats
from .errors import BadType, BadValue
from .labels import LabelFinder, are_equal, dictionary_key

MAX_CHOICES = 2**20
_MAX_OUTLINED_LABELS = 20
_BORDER_NUDGE = 1e-12  # so that a quantile on a border gets the later label, despite rounding


def is_listing(value: Any) -> bool:
    """Tell whether a value is a flat iterable, other than text or a mapping."""
    is_flat = not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) == 1
    return is_flat and isinstance(value, Iterable)


@public
@dataclass(frozen=True, init=False, repr=False, eq=False)
class Choice(StoredByFields, Factor):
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
        object.__setattr__(self, "labels", _read_labels(labels))
        checked_weights = None if weights is None else _read_weights(weights, len(self.labels))
        object.__setattr__(self, "weights", checked_weights)
        object.__setattr__(self, "ordered", flag("ordered", ordered))

    @cached_property
    def level_shares(self) -> Floats | None:
        if self.weights is None or len(set(self.weights)) == 1:
            return None
        scaled = np.array(self.weights) / max(self.weights)
        return scaled / scaled.sum()

    @cached_property
    def _edges(self) -> Floats:
        """The cumulative shares from 0 to 1. Label i has the quantiles from edge i to i + 1."""
        if self.level_shares is None:
            return np.arange(len(self.labels) + 1) / len(self.labels)
        return np.append(0, np.cumsum(self.level_shares))

    @cached_property
    def _finder(self) -> LabelFinder:
        return LabelFinder(self.labels)

    @property
    def indices(self) -> range:
        return range(len(self.labels))

    @property
    def level_labels(self) -> tuple[Any, ...]:
        return self.labels

    def level_of(self, label: Any) -> int:
        return self._finder.level(label)

    def level_of_text(self, text: str) -> int:
        return self._finder.of_text(text)

    @property
    def outline(self) -> tuple[str, str, str]:
        shares = [] if self.level_shares is None else self.level_shares.tolist()
        more = f", and {len(self.labels) - _MAX_OUTLINED_LABELS:,} more" * (
            len(self.labels) > _MAX_OUTLINED_LABELS
        )
        labels = (
            x.item() if isinstance(x, np.generic) else x for x in self.labels[:_MAX_OUTLINED_LABELS]
        )
        scale = (
            ", ".join(f"{100 * share:.3g}%" for share in shares[:_MAX_OUTLINED_LABELS]) or "even"
        )
        return "ordered" if self.ordered else "choice", ", ".join(map(shown, labels)) + more, scale

    @property
    def mean(self) -> float:
        levels = np.array(self.indices)
        return (
            float(self.coded_pmf(levels) @ as_floats(self.decode(levels))) if self.ordered else nan
        )

    @property
    def has_order(self) -> bool:
        return self.ordered

    @property
    def has_stated_shares(self) -> bool:
        return self.level_shares is not None

    @property
    def has_weights(self) -> bool:
        return self.weights is not None

    def coded_ppf(self, unit: Floats) -> Ints:
        return np.searchsorted(self._edges[1:-1], unit + _BORDER_NUDGE, side="right")

    def coded_cdf(self, coded: Column) -> Floats:
        return self._edges[coded]

    def decode(self, coded: Column) -> Column:
        return np.fromiter(self.labels, object, len(self.labels))[coded]

    def encode(self, values: Column) -> tuple[Column, Bools]:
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


def _read_labels(spec: Any) -> tuple[Any, ...]:
    """Return the labels as a tuple. Refuse a set, repeats, and too few or too many labels."""
    if isinstance(spec, Set) and not isinstance(spec, KeysView):
        raise BadType("is a set, whose order can change from run to run. Use a list.", "Choice")
    if not is_listing(spec):
        raise BadType(f"needs a list of labels, got {shown(spec)}.", "Choice")
    labels = tuple(islice(spec, MAX_CHOICES + 1))
    if len(labels) > MAX_CHOICES:
        raise BadValue(f"is limited to {MAX_CHOICES:,} choices. Use Integer for so many.", "Choice")
    if not labels:
        raise BadValue("has no choices. Give it at least one label.", "Choice")
    first_index: dict[Any, int] = {}
    unhashable: list[Any] = []
    for index, label in enumerate(labels):
        try:
            is_repeat = first_index.setdefault(dictionary_key(label), index) != index
        except TypeError:
            is_repeat = any(are_equal(label, other) for other in unhashable)
            unhashable.append(label)
        if is_repeat:
            raise BadValue(
                f"has a repeated label: {shown(label)} equals an earlier one. Drop it.", "Choice"
            )
    return labels


def _read_weights(spec: Any, count: int) -> tuple[float, ...]:
    """Return the weights as a tuple. Refuse anything but `count` positive, finite numbers."""
    is_list = is_listing(spec) and not isinstance(spec, Set)
    weights: Sequence[Any] = list(islice(spec, count + 1)) if is_list else []
    if len(weights) != count or not all(is_number(w) and 0 < w < inf for w in weights):
        raise BadValue(
            f"needs a list of {count} positive weights, one per label, got {shown(spec)}. "
            "Leave out a label that is to get no runs.",
            "Choice",
        )
    return tuple(w if type(w) is int else float(w) for w in weights)
