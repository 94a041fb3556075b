"""What became of each run."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints


class Results(NamedTuple):
    name: str  # as the findings call it
    values: Floats  # NaN for a run that failed or is still to come
    is_pending: Bools
    failure_words: tuple[str, ...] = ()  # the texts that were taken for failures

    @property
    def is_done(self) -> Bools:
        return ~np.isnan(self.values)

    @property
    def has_failed(self) -> Bools:
        return np.isnan(self.values) & ~self.is_pending

    def take(self, rows: Bools | Ints) -> "Results":
        return self._replace(values=self.values[rows], is_pending=self.is_pending[rows])
