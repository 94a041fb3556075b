"""The factors that exist under one condition.

The factors that the condition reads are its *deciders*. They are filled first, and the branch then
fills the runs in which the condition holds.
"""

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

_MAX_ENUMERATED_ROWS = 2**20  # when `completed` lists every value of a decider
_EDGE = 1e-6  # no random quantile lies nearer to 0 or 1


class Branch(MappedBlock):
    """Factors that are free in the runs where a condition holds, and missing elsewhere."""

    def __init__(self, condition: Condition, factors: Factors, deciders: set[object]) -> None:
        """`deciders` are the factors that any condition of the space reads, not just this one."""
        self.factors, self.reads = factors, condition.deciders
        self._holds, self._deciders = condition.holds, deciders
        self.parts = [Free(factors.at_positions([j])) for j in range(len(factors))]

    def undone(self, old: Runs, rng: Rng) -> Runs:
        """Return the old values, with random ones in place of those that are missing."""
        drawn = Runs.from_unit(
            self.factors, rng.uniform(_EDGE, 1 - _EDGE, (len(self.factors), len(old)))
        )
        exists = old.exists(self.factors.names[0])
        return drawn.with_values(
            {name: old.column(name)[exists] for name in self.factors.names}, exists
        )

    def applied(self, new: Runs, old: Runs, options: OfferOptions) -> Runs:
        """Fill each factor as a free one, in just the runs where the condition holds."""
        exists = self._holds(new)
        filled = self._blank(exists)
        inside = new.take(exists)
        for part in self.parts if len(inside) else ():
            (name,) = part.factors.names
            earlier = old.select(part.factors).take(old.exists(name))
            (values,) = part.offer(earlier, len(inside), options).columns
            values = values[spaced_ranks(len(values), len(inside), options.rng)]
            filled = filled.with_values({name: values[_ranks(inside, name, options.rng)]}, exists)
        return filled

    def _blank(self, exists: Bools) -> Runs:
        """Return rows that hold each factor's median, marked as missing where not `exists`."""
        medians = Runs.from_unit(self.factors, np.full((len(self.factors), 1), 0.5))
        columns = [np.repeat(column, len(exists)) for column in medians.columns]
        return Runs(self.factors, columns, dict.fromkeys(self.factors.names, ~exists))

    def completed(self, runs: Runs) -> tuple[Runs, Ints, Floats]:
        exists = self._holds(runs)
        expanded = runs.join(self._blank(exists))
        origins = np.arange(len(runs))
        multiplicities = np.ones(len(runs))
        for part in self.parts:
            (name,), (factor,) = part.factors.names, part.factors.by_position
            exists = expanded.exists(name)
            values = factor.indices if name in self._deciders else None
            if values is None or len(values) * len(expanded) > _MAX_ENUMERATED_ROWS:
                multiplicities[exists] *= part.cardinality or np.inf
                continue
            rows = np.repeat(np.arange(len(expanded)), np.where(exists, len(values), 1))
            tiled_values = np.tile(np.array(values), np.count_nonzero(exists))
            expanded = expanded.take(rows).with_values({name: tiled_values}, exists[rows])
            origins, multiplicities = origins[rows], multiplicities[rows]
        return expanded, origins, multiplicities


def _ranks(runs: Runs, name: object, rng: Rng) -> Ints:
    """Return the rank that each run is to have in the named factor.

    The ranks follow the factor's column, if that was already filled as a free one. Otherwise, and
    among ties, each combination of labels is spread over the ranks.
    """
    spread = inverse(interleaved(runs.combination_ids(), rng))
    return inverse(np.lexsort([spread, runs.column(name)])) if name in runs.factors else spread
