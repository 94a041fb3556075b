"""A factor under no rule: a block of one."""

from functools import cached_property

import numpy as np

from pydoe_mcd._cube.growth.cells import open_cells, open_values
from pydoe_mcd._cube.growth.levels import added_counts, counts_along, rounded_at_random
from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.errors import naming_factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.design import MARGIN

from .contract import Alternatives, Block, OfferOptions

_FEW_VALUES = 16  # per run; a factor with more is filled cell by cell, as a continuous one is
_MAX_COUNTED = 4096  # values, among which those of no probability are left out of the count
_SPARE_VALUES = 2  # per run: how many of its lowest values a factor offers as alternatives


class Free(Block):
    is_free = True

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        (self._name,), (self._kind,) = factors.names, factors.by_position

    @cached_property
    def cardinality(self) -> int | None:
        indices = self._kind.indices
        if indices is None or len(indices) > _MAX_COUNTED or not self._kind.keeps_shares:
            return self.factors.cardinality()
        return int(np.count_nonzero(self._kind.coded_pmf(np.array(indices))))

    def offer(self, old: Runs, count: int, terms: OfferOptions) -> Runs:
        with naming_factor(self._name):
            return Runs(self.factors, [self._open_values(old.columns[0], count, terms)])

    def _open_values(self, old: Column, count: int, terms: OfferOptions) -> Column:
        """Return a value in each empty cell or, of few values, the scarcest."""
        kind, total = self._kind, len(old) + count
        if kind.indices is None:
            unit = open_values(
                kind.coded_mid_cdf(old), count, None if terms.is_centred else terms.rng
            )
            return kind.cell_values(unit, total) if terms.is_centred else kind.coded_ppf(unit)
        if kind.has_order and len(kind.indices) > _FEW_VALUES * total:
            ordered = np.sort(old)
            empty = open_cells(kind.coded_cdf(ordered), kind.coded_cdf(ordered + 1), total)
            offset = terms.rng.uniform(MARGIN, 1 - MARGIN) if terms.is_scrambled else 0.5
            return kind.coded_ppf((empty + offset) / total)
        every = np.arange(kind.indices.start, kind.indices.stop)
        shares = kind.coded_pmf(every)
        every, shares = every[shares > 0], shares[shares > 0] / shares.sum()
        if terms.is_scrambled:
            shares = rounded_at_random(shares * total, terms.rng) / total
        nearest = np.searchsorted(every, old).clip(0, len(every) - 1)
        held = np.bincount(nearest, minlength=len(every))
        if kind.has_order and kind.level_shares is None:
            return np.repeat(every, counts_along(held, shares, count))
        return np.repeat(every, added_counts(held, shares, count, terms.rng))

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        kind, values = self._kind, np.unique(rows.columns[0])
        assert kind.indices is not None
        if kind.keeps_shares:
            return Alternatives(Runs(self.factors, [values]), kind.coded_pmf(values), True, False)
        lowest = np.arange(min(len(kind.indices), _SPARE_VALUES * total))
        values = np.union1d(lowest, np.concatenate([values - 1, values, values + 1]))
        values = values[(values >= 0) & (values < len(kind.indices))]
        shares = np.full(len(values), 1 / len(kind.indices))
        return Alternatives(Runs(self.factors, [values]), shares, False, kind.is_log)
