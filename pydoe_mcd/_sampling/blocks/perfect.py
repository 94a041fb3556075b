"""Two factors with a correlation of 1 or -1.

Reordering alone cannot tie added runs to old ones. So one factor follows the other's quantiles.
"""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints

_EDGE = 2.0**-53  # keeps a quantile from 0 and 1, where a distribution may be infinite


class PerfectPair(NamedTuple):
    """Two factors whose correlation is `sign`. Only the follower's values move."""

    leader: object
    follower: object
    sign: int

    def ordered(self, runs: Runs) -> Runs:
        """Put the follower's values in the leader's order."""
        rows, leading, values = self._shared(runs)
        order = np.lexsort([values, leading])
        return runs.with_values({self.follower: np.sort(values)}, rows[order])

    def aligned(self, new: Runs, old: Runs) -> Runs:
        """Move the follower's ordered new values onto the rising curve through the old runs.

        No value moves if the old runs are further from equal quantiles than the sampling error of
        the study: their curve would spoil the follower's distribution.
        """
        follower = new.factors.named(self.follower)
        rows, leading, values = self._shared(new)
        _, old_leading, old_values = self._shared(old)
        old_quantiles = follower.coded_mid_cdf(old_values)
        gaps = np.abs(old_leading - old_quantiles)
        for name in (self.leader, self.follower):
            if (factor := old.factors.named(name)).indices is not None:
                gaps -= factor.coded_pmf(old.column(name)[self._rows(old)]) / 2
        if (gaps > (len(new) + len(old)) ** -0.5).any():
            return new
        old_leading = np.sort(old_leading)
        if follower.indices is not None:
            bounds = np.concatenate([[-np.inf], np.sort(old_values), [np.inf]])
            below = bounds[np.searchsorted(old_leading, leading, "left")]
            above = bounds[np.searchsorted(old_leading, leading, "right") + 1]
            return new.with_values({self.follower: np.clip(values, below, above)}, rows)
        quantiles = np.interp(leading, [0, *old_leading, 1], [0, *np.sort(old_quantiles), 1])
        values = follower.coded_ppf(quantiles.clip(_EDGE, 1 - _EDGE))
        return new.with_values({self.follower: values}, rows)

    def _rows(self, runs: Runs) -> Ints:
        return np.flatnonzero(runs.exists(self.leader) & runs.exists(self.follower))

    def _shared(self, runs: Runs) -> tuple[Ints, Floats, Column]:
        """Return the rows with both factors, the leader's quantiles, and the follower's values.

        The quantiles count from the top if the sign is -1.
        """
        rows = self._rows(runs)
        leading = runs.factors.named(self.leader).coded_mid_cdf(runs.column(self.leader)[rows])
        return rows, leading if self.sign > 0 else 1 - leading, runs.column(self.follower)[rows]
