"""The block of a single factor that is under no rule."""

from functools import cached_property

import numpy as np

from pydoe_mcd._cube.growth.cells import open_cells, open_values
from pydoe_mcd._cube.growth.levels import added_counts, latin_counts, rounded_at_random
from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.errors import naming_factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.design import MARGIN

from .contract import Alternatives, Block, OfferOptions

_MAX_VALUES_PER_RUN = 16  # an ordered factor with more is filled cell by cell, as if continuous
_MAX_CHECKED_VALUES = 4096  # with more, values of zero probability count in the cardinality too
_ALTERNATIVES_PER_RUN = 2  # how many of its lowest values a factor offers as alternatives


class Free(Block):
    """A single factor, which offers the values that the old runs lack most."""

    is_free = True

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        (self._name,), (self._factor,) = factors.names, factors.by_position

    @cached_property
    def cardinality(self) -> int | None:
        indices = self._factor.indices
        if (
            indices is None
            or len(indices) > _MAX_CHECKED_VALUES
            or not self._factor.has_stated_shares
        ):
            return self.factors.cardinality()
        return int(np.count_nonzero(self._factor.coded_pmf(np.array(indices))))

    def offer(self, old: Runs, count: int, options: OfferOptions) -> Runs:
        with naming_factor(self._name):
            return Runs(self.factors, [self._open_values(old.columns[0], count, options)])

    def _open_values(self, old: Column, count: int, options: OfferOptions) -> Column:
        """Return a value in each cell that the old runs leave empty.

        A factor with few values instead returns `count` of those that are furthest below their
        shares.
        """
        factor, total = self._factor, len(old) + count
        if factor.indices is None:
            quantiles = open_values(
                factor.coded_mid_cdf(old), count, None if options.is_centred else options.rng
            )
            return (
                factor.cell_values(quantiles, total)
                if options.is_centred
                else factor.coded_ppf(quantiles)
            )
        if factor.has_order and len(factor.indices) > _MAX_VALUES_PER_RUN * total:
            ordered = np.sort(old)
            empty = open_cells(factor.coded_cdf(ordered), factor.coded_cdf(ordered + 1), total)
            offset = options.rng.uniform(MARGIN, 1 - MARGIN) if options.is_scrambled else 0.5
            return factor.coded_ppf((empty + offset) / total)
        support = np.arange(factor.indices.start, factor.indices.stop)
        shares = factor.coded_pmf(support)
        support = support[shares > 0]
        shares = shares[shares > 0] / shares.sum()
        if options.is_scrambled:
            shares = rounded_at_random(shares * total, options.rng) / total
        nearest = np.searchsorted(support, old).clip(0, len(support) - 1)
        old_counts = np.bincount(nearest, minlength=len(support))
        if factor.has_order and factor.level_shares is None:
            return np.repeat(support, latin_counts(old_counts, shares, count))
        return np.repeat(support, added_counts(old_counts, shares, count, options.rng))

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        factor = self._factor
        values = np.unique(rows.columns[0])
        assert factor.indices is not None
        if factor.has_stated_shares:
            return Alternatives(Runs(self.factors, [values]), factor.coded_pmf(values), True, False)
        lowest = np.arange(min(len(factor.indices), _ALTERNATIVES_PER_RUN * total))
        values = np.union1d(lowest, np.concatenate([values - 1, values, values + 1]))
        values = values[(values >= 0) & (values < len(factor.indices))]
        shares = factor.coded_pmf(values)
        return Alternatives(Runs(self.factors, [values]), shares, False, factor.is_log)
