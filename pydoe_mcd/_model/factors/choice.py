"""`Choice`."""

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
_OUTLINED = 20  # labels


def is_listing(value: Any) -> bool:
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
        object.__setattr__(self, "labels", _distinct(labels))
        own = None if weights is None else _positive(weights, len(self.labels))
        object.__setattr__(self, "weights", own)
        object.__setattr__(self, "ordered", flag("ordered", ordered))

    @cached_property
    def level_shares(self) -> Floats | None:
        if self.weights is None or len(set(self.weights)) == 1:
            return None
        scaled = np.array(self.weights) / max(self.weights)
        return scaled / scaled.sum()

    @cached_property
    def _edges(self) -> Floats:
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
        more = f", and {len(self.labels) - _OUTLINED:,} more" * (len(self.labels) > _OUTLINED)
        labels = (x.item() if isinstance(x, np.generic) else x for x in self.labels[:_OUTLINED])
        scale = ", ".join(f"{100 * own:.3g}%" for own in shares[:_OUTLINED]) or "even"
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
    def keeps_shares(self) -> bool:
        return self.level_shares is not None

    @property
    def has_weights(self) -> bool:
        return self.weights is not None

    def coded_ppf(self, unit: Floats) -> Ints:
        return np.searchsorted(self._edges[1:-1], unit + 1e-12, side="right")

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


def _distinct(given: Any) -> tuple[Any, ...]:
    if isinstance(given, Set) and not isinstance(given, KeysView):
        raise BadType("is a set, whose order can change from run to run. Use a list.", "Choice")
    if not is_listing(given):
        raise BadType(f"needs a list of labels, got {shown(given)}.", "Choice")
    labels = tuple(islice(given, MAX_CHOICES + 1))
    if len(labels) > MAX_CHOICES:
        raise BadValue(f"is limited to {MAX_CHOICES:,} choices. Use Integer for so many.", "Choice")
    if not labels:
        raise BadValue("has no choices. Give it at least one label.", "Choice")
    hashed: dict[Any, int] = {}
    unhashable: list[Any] = []
    for index, label in enumerate(labels):
        try:
            is_repeat = hashed.setdefault(dictionary_key(label), index) != index
        except TypeError:
            is_repeat = any(are_equal(label, other) for other in unhashable)
            unhashable.append(label)
        if is_repeat:
            raise BadValue(
                f"has a repeated label: {shown(label)} equals an earlier one. Drop it.", "Choice"
            )
    return labels


def _positive(given: Any, count: int) -> tuple[float, ...]:
    is_list = is_listing(given) and not isinstance(given, Set)
    weights: Sequence[Any] = list(islice(given, count + 1)) if is_list else []
    if len(weights) != count or not all(is_number(w) and 0 < w < inf for w in weights):
        raise BadValue(
            f"needs a list of {count} positive weights, one per label, got {shown(given)}. "
            "Leave out a label that is to get no runs.",
            "Choice",
        )
    return tuple(w if type(w) is int else float(w) for w in weights)
