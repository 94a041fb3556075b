"""Let shares give way, so that independent blocks have room for distinct runs.

Independent blocks give a row the product of their shares. The row is *crowded* if that is more runs
than its *capacity*, the number of distinct runs that it can become. To move just the excess would
tie the blocks to each other. So a value gives way as a whole, alike beside every value of the other
blocks: it is left the share of its runs that would not repeat, and that step is repeated.
"""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.optimise.problem import Quotas
from pydoe_mcd._support.types import Bools, Floats, Ints

# An excess is negligible if moving it ties two factors no more than chance does. The second limit
# holds in a large study, where the last of the excess would cost a level most of its runs.
_NEGLIGIBLE_PER_ROOT_OF_RUNS = 0.25
_NEGLIGIBLE_SHARE = 0.01
_MAX_THIN_CHI2 = 0.5  # per negligible run; an excess with less is spread thin
_MIN_SPARED_RUNS = 0.5  # for which shares give way
_MIN_PROGRESS = 0.01  # runs spared by one step; with less, the steps end
_MAX_STEPS = 100
_ROUNDING = 1e-9


class Crowding(NamedTuple):
    """The blocks' shares, and the rows that these give more than one run."""

    total: int  # runs
    shares: list[Floats]  # per block, of each of its values
    codes: Ints  # (blocks, rows)
    dues: Floats  # per row
    capacities: Floats  # per row
    capacities_of: Callable[[Ints], Floats]  # takes codes

    @classmethod
    def of(
        cls, total: int, shares: list[Floats], capacities_of: Callable[[Ints], Floats]
    ) -> "Crowding":
        codes, dues = _common_rows(shares, total)
        return cls(total, shares, codes, dues, capacities_of(codes), capacities_of)

    @property
    def excess(self) -> Floats:
        """Per row, the runs that would repeat."""
        return (self.dues - self.capacities).clip(0)

    @property
    def _negligible_runs(self) -> float:
        return max(_NEGLIGIBLE_PER_ROOT_OF_RUNS * sqrt(self.total), _NEGLIGIBLE_SHARE * self.total)

    @property
    def is_negligible(self) -> bool:
        return bool(self.excess.sum() <= self._negligible_runs)

    @property
    def needs_repeats(self) -> bool:
        """Whether moving the excess would tie the blocks. One that is spread thin would not."""
        chi2 = (self.excess**2 / self.dues).sum()
        return not self.is_negligible and chi2 > _MAX_THIN_CHI2 * self._negligible_runs

    def quotas(self, codes: Ints) -> Quotas:
        """Return the bounds on the runs of these rows.

        A row may hold its capacity. If repeats are needed, a crowded row is to be full, and may
        hold its due, rounded up.
        """
        capacities = self.capacities_of(codes).astype(np.int64)
        if not self.needs_repeats:
            return Quotas(codes, np.zeros_like(capacities), capacities)
        shares = [block[row] for block, row in zip(self.shares, codes, strict=True)]
        dues = self.total * np.prod(shares, axis=0)
        fewest = np.where(dues > capacities, capacities, 0)
        most = np.maximum(capacities, np.ceil(dues - _ROUNDING).astype(np.int64))
        return Quotas(codes, fewest, most)

    def relieved(self, may_give_way: Bools) -> "Crowding":
        """Let the marked blocks give way, as long as that spares repeats."""
        best = current = self
        for _ in range(_MAX_STEPS if may_give_way.any() else 0):
            if current.is_negligible:
                return current
            previous, current = current, current._stepped(may_give_way)
            if current.excess.sum() <= best.excess.sum() - _MIN_SPARED_RUNS:
                best = current
            if current.excess.sum() > previous.excess.sum() - _MIN_PROGRESS:
                break
        return best

    def _stepped(self, may_give_way: Bools) -> "Crowding":
        shares = list(self.shares)
        for block in np.flatnonzero(may_give_way):
            excess = np.bincount(self.codes[block], self.excess, len(shares[block]))
            kept = shares[block] - excess / self.total
            shares[block] = kept * (shares[block].sum() / kept.sum())
        return Crowding.of(self.total, shares, self.capacities_of)


def _common_rows(shares: Sequence[Floats], total: int) -> tuple[Ints, Floats]:
    """Return the codes of the rows that are due more than one run, and their dues.

    Rows grow by a block at a time, and only while they can end up common. So there are never more
    of them than runs.
    """
    peaks = [block_shares.max() for block_shares in shares]
    if total * np.prod(peaks) <= 1:  # among many blocks the product may even underflow
        return np.empty((len(shares), 0), np.int64), np.empty(0)
    codes, dues = np.empty((0, 1), np.int64), np.array([float(total)])
    for block, block_shares in enumerate(shares):
        min_shares = (1 + _ROUNDING) / (dues * np.prod(peaks[block + 1 :]))
        values = np.flatnonzero(block_shares > min_shares.min(initial=1))
        values = values[np.argsort(-block_shares[values], kind="stable")]
        counts = np.searchsorted(-block_shares[values], -min_shares)
        parents = np.repeat(np.arange(len(dues)), counts)
        added = values[np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]]
        codes, dues = np.vstack([codes[:, parents], added]), dues[parents] * block_shares[added]
    return codes, dues
