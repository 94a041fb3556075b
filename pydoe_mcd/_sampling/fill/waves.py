"""Find the dependence between factors that are to be independent, as waves in their plot."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.checker.planes import histogram
from pydoe_mcd._support.cosines import visible_terms
from pydoe_mcd._support.types import Bools, Floats, Ints

from .independence import Pair

_MIN_POWER = 0.02  # weaker waves hardly show, and flattening them would cost more than it gains
_MIN_CONTRAST = 1  # a fainter wave shows less than the clumps of random runs do
_GRID_SIDE = 128
_MIN_RUNS = 100  # that have both factors; fewer show no wave
_MAX_RUNS = 2**15  # past that, a subsample is examined


class Waves(NamedTuple):
    """The dependence between two factors, as the terms of `_support.cosines`."""

    first: Any
    second: Any
    terms: Floats

    @property
    def power(self) -> float:
        return float((self.terms**2).sum())

    def swapped(self) -> "Waves":
        return Waves(self.second, self.first, self.terms.T)


def find_waves(runs: Runs, pairs: Sequence[Pair]) -> list[Waves]:
    """Return the waves of each pair in which they are strong enough to matter."""
    ranking = Ranking(runs.subsample(_MAX_RUNS))
    found = []
    for pair in pairs:
        _, first, second = ranking.plane(*pair)
        if len(first) >= _MIN_RUNS:
            excess = histogram(first, second, _GRID_SIDE) - len(first) / _GRID_SIDE**2
            found.append(Waves(*pair, visible_terms(excess, len(first), _MIN_CONTRAST)))
    return [waves for waves in found if waves.power >= _MIN_POWER]


class Ranking:
    """The order of some runs in each factor, with ties broken at random."""

    def __init__(self, runs: Runs, seeding: Factors | None = None) -> None:
        """A factor's position among the `seeding` ones decides how its ties are broken."""
        self._runs, self._seeding = runs, seeding or runs.factors
        self._orders: dict[Any, Ints] = {}

    def alike(self, runs: Runs) -> "Ranking":
        """Rank other values of the same runs, and break their ties in the same way."""
        return Ranking(runs, self._seeding)

    def plane(self, first: Any, second: Any) -> tuple[Bools, Floats, Floats]:
        """Mark the runs that have both factors, and return their places in each."""
        rows = self._runs.exists(first) & self._runs.exists(second)
        return rows, self.places(first, rows), self.places(second, rows)

    def places(self, name: Any, rows: Bools) -> Floats:
        """Return the marked runs' ranks among themselves, scaled to lie between 0 and 1."""
        if name not in self._orders:
            self._orders[name] = self._order(name)
        order = self._orders[name]
        order = order[rows[order]]
        places = np.empty(len(rows))
        places[order] = (np.arange(len(order)) + 0.5) / len(order)
        return places[rows]

    def _order(self, name: Any) -> Ints:
        shuffled = np.random.default_rng(self._seeding.position(name)).permutation(len(self._runs))
        return shuffled[np.argsort(self._runs.column(name)[shuffled], kind="stable")]
