"""The factors that exist under one condition: a block that is filled once its deciders are."""

import numpy as np

from pydoe_mcd._cube.growth.cells import spaced_ranks
from pydoe_mcd._cube.growth.levels import interleaved
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Condition
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .contract import MappedBlock, OfferOptions
from .free import Free

_MAX_LISTED = 2**20  # rows, when the values of a decider are tried one by one


class Branch(MappedBlock):
    def __init__(self, condition: Condition, factors: Factors, deciders: set[object]) -> None:
        """`deciders` are the factors that any condition reads."""
        self.factors, self.reads = factors, condition.deciders
        self._holds, self._deciders = condition.holds, deciders
        self.parts = [Free(factors.at_positions([j])) for j in range(len(factors))]

    def undone(self, old: Runs, rng: Rng) -> Runs:
        drawn = Runs.from_unit(
            self.factors, rng.uniform(1e-6, 1 - 1e-6, (len(self.factors), len(old)))
        )
        exists = old.exists(self.factors.names[0])
        return drawn.with_values(
            {name: old.column(name)[exists] for name in self.factors.names}, exists
        )

    def applied(self, new: Runs, old: Runs, terms: OfferOptions) -> Runs:
        """Give each factor the values of a free one in just the runs where it exists."""
        exists = self._holds(new)
        own, inside = self._blank(exists), new.take(exists)
        for part in self.parts if len(inside) else ():
            (name,) = part.factors.names
            earlier = old.select(part.factors).take(old.exists(name))
            (values,) = part.offer(earlier, len(inside), terms).columns
            values = values[spaced_ranks(len(values), len(inside), terms.rng)]
            own = own.with_values({name: values[_ranks(inside, name, terms.rng)]}, exists)
        return own

    def _blank(self, exists: Bools) -> Runs:
        medians = Runs.from_unit(self.factors, np.full((len(self.factors), 1), 0.5))
        columns = [np.repeat(column, len(exists)) for column in medians.columns]
        return Runs(self.factors, columns, dict.fromkeys(self.factors.names, ~exists))

    def completed(self, runs: Runs) -> tuple[Runs, Ints, Floats]:
        exists = self._holds(runs)
        whole, origins, ways = (
            runs.join(self._blank(exists)),
            np.arange(len(runs)),
            np.ones(len(runs)),
        )
        for part in self.parts:
            (name,), (kind,) = part.factors.names, part.factors.by_position
            exists = whole.exists(name)
            values = kind.indices if name in self._deciders else None
            if values is None or len(values) * len(whole) > _MAX_LISTED:
                ways[exists] *= part.cardinality or np.inf
                continue
            rows = np.repeat(np.arange(len(whole)), np.where(exists, len(values), 1))
            each = np.tile(np.array(values), np.count_nonzero(exists))
            whole = whole.take(rows).with_values({name: each}, exists[rows])
            origins, ways = origins[rows], ways[rows]
        return whole, origins, ways


def _ranks(runs: Runs, name: object, rng: Rng) -> Ints:
    """Follow the factor's column if it was filled as a free one. Else spread each combination."""
    spread = inverse(interleaved(runs.combinations(), rng))
    return inverse(np.lexsort([spread, runs.column(name)])) if name in runs.factors else spread
