"""Read a dict of named factors."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from math import prod
from typing import Any

from pydoe_mcd._support.arguments import FACTOR_LIMIT, nearest, shown
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.wording import Wording

from .choice import Choice, is_listing
from .contract import Factor
from .distribution import Distribution, is_distribution
from .errors import BadType, naming_factor
from .ranges import Real
from .slips import is_range, warn_of_slips


class Factors:
    """Named factors in the user's order.

    `categorical` holds the positions of the factors with no order, and `levels` their numbers of
    labels. `numeric` holds all other positions, including ordered choices. `choices` maps a
    position to its factor, for every factor with labels, ordered or not.
    """

    def __init__(self, specs: Mapping[Any, Any]) -> None:
        if not isinstance(specs, Mapping) or not specs:
            error_type = ValueError if isinstance(specs, Mapping) else TypeError
            raise error_type(
                "factors must be a dict of at least one factor, such as "
                f"{{'metal': ['steel', 'brass'], 'heat': (20, 80)}}, got {shown(specs)}."
            )
        if len(specs) > 2 * FACTOR_LIMIT:
            raise ValueError(
                f"factors is limited to {FACTOR_LIMIT:,} of each kind, got {len(specs):,}."
            )
        self.names = list(specs)
        warn_of_slips(specs)  # first, as a slip may also be refused for a repeated label
        self.by_position = [_read_factor(name, spec) for name, spec in specs.items()]
        self.choices = {
            j: factor for j, factor in enumerate(self.by_position) if factor.level_labels
        }
        self.categorical = [j for j, factor in enumerate(self.by_position) if not factor.has_order]
        self.numeric = [j for j, factor in enumerate(self.by_position) if factor.has_order]
        self.levels = tuple(len(self.by_position[j].level_labels) for j in self.categorical)
        self._positions = {name: j for j, name in enumerate(self.names)}
        if max(len(self.categorical), len(self.numeric)) > FACTOR_LIMIT:
            raise ValueError(f"factors is limited to {FACTOR_LIMIT:,} of each kind.")

    def __len__(self) -> int:
        return len(self.by_position)

    def items(self) -> Iterator[tuple[Any, Factor]]:
        return zip(self.names, self.by_position, strict=True)

    def position(self, name: Any) -> int:
        return self._positions[name]

    def __contains__(self, name: Any) -> bool:
        return name in self._positions

    def named(self, name: Any) -> Factor:
        return self.by_position[self._positions[name]]

    def subset(self, names: Iterable[Any]) -> "Factors":
        """Return the factors of these names, in the order that they have here."""
        return self.at_positions(sorted({self._positions[name] for name in names}))

    def require(self, name: Any, subject: str) -> None:
        """Refuse an unknown name. `subject` is how the message calls the argument that has it."""
        if name not in self:
            advice = nearest(str(name), list(map(str, self.names)))
            raise ValueError(f"{subject} names an unknown factor, {shown(name)}. {advice}")

    def at_positions(self, positions: Iterable[int]) -> "Factors":
        return Factors({self.names[j]: self.by_position[j] for j in positions})

    def cardinality(self) -> int | None:
        """Return the number of combinations of values, or None if a factor is continuous."""
        index_ranges = [factor.indices for factor in self.by_position]
        return (
            None if None in index_ranges else prod(len(indices or ()) for indices in index_ranges)
        )

    def level_shares(self) -> tuple[Floats | None, ...] | None:
        """Return the shares of each categorical factor's levels, or None if all are even."""
        shares = tuple(self.by_position[j].level_shares for j in self.categorical)
        return shares if any(factor_shares is not None for factor_shares in shares) else None

    def wording(self, base: Wording) -> Wording:
        """Return `base` with these factors' names and cardinality, for use in messages."""
        return base._replace(
            categorical=tuple(shown(self.names[j]) for j in self.categorical),
            continuous=tuple(shown(self.names[j]) for j in self.numeric),
            max_runs=self.cardinality(),
        )


def _read_factor(name: Hashable, spec: Any) -> Factor:
    """Return the `Factor` for an entry of the user's dict."""
    if isinstance(spec, Factor):
        return spec
    with naming_factor(name):
        if is_distribution(spec):
            return Distribution(spec)
        if is_range(spec):
            return Real(*spec)
        if not is_listing(spec):
            raise BadType(
                "must be a list of choices, a (low, high) tuple, a Real, Integer or Choice, "
                f"or a one-dimensional SciPy distribution, got {shown(spec)}."
            )
        return Choice(spec)
