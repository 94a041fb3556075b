"""The runs of an array, grouped by their combination of levels."""

from dataclasses import dataclass

import numpy as np

from pydoe_mcd._support.indexing import combination_numbers, stable_order
from pydoe_mcd._support.types import Ints, Levels


@dataclass(frozen=True)
class Replicates:
    """A partition of the runs into groups, usually of identical rows."""

    group: Ints  # per run, numbered from 0 with none unused
    sizes: Ints  # per group
    starts: Ints  # of each group in `runs`
    runs: Ints  # sorted by group

    @classmethod
    def from_array(cls, array: Ints, levels: Levels) -> "Replicates":
        """Group the identical rows of `array`."""
        return cls.from_groups(combination_numbers(array, levels))

    @classmethod
    def from_groups(cls, group: Ints) -> "Replicates":
        """Group the runs by their given group numbers."""
        sizes = np.bincount(group)
        narrow = group.astype(np.min_scalar_type(len(sizes)))
        runs = stable_order(narrow).astype(np.int32)
        return cls(narrow, sizes, np.cumsum(sizes) - sizes, runs)

    def by_size(self) -> list[tuple[int, Ints]]:
        """Return each size that occurs, with the groups that have it."""
        order = np.argsort(self.sizes, kind="stable")
        sizes, firsts = np.unique(self.sizes[order], return_index=True)
        return list(zip(sizes.tolist(), np.split(order, firsts[1:]), strict=True))

    def per_run(self, values: Ints) -> Ints:
        """Repeat each group's value for its runs, in the order of `runs`."""
        return np.repeat(values, self.sizes)

    def index_in_group(self) -> Ints:
        """Return each run's index within its group, in the order of `runs`."""
        return np.arange(len(self.runs), dtype=np.int32) - self.per_run(
            self.starts.astype(np.int32)
        )
