"""The distribution of runs that a space describes."""

from typing import Any

import numpy as np

from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools, Rng
from .block import Block
from .free import Free
from .region import regions
from .rules import read_rules


class Target:
    def __init__(self, factors: Factors, constraint: Any = None) -> None:
        self.factors, self._rules = factors, read_rules(factors, constraint)

    @property
    def has_rules(self) -> bool:
        return bool(self._rules)

    def allows(self, runs: Runs) -> Bools:
        is_allowed = np.ones(len(runs), bool)
        for rule in self._rules if len(runs) else ():
            is_allowed &= rule.allows(runs)
        return is_allowed

    def blocks(self, total: int, rng: Rng, *, binds_all: bool = False) -> list[Block]:
        """Return blocks that hold each factor once, ready for a study of `total` runs.

        A rule binds the factors that are seen to change its verdict or, given `binds_all`, all
        that it could read.
        """
        blocks: list[Block] = []
        for rule in self._rules:
            blocks += regions(rule, total, rng, binds_all=binds_all)
        bound = {name for block in blocks for name in block.factors.names}
        free = [j for j, name in enumerate(self.factors.names) if name not in bound]
        return blocks + [Free(self.factors.some([j])) for j in free]
