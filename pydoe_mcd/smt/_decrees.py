"""The conditions of an SMT design space.

In SMT's words, a *decreed* variable *acts* only at some values of a *meta* variable. A space does
not list these rules, so they are found by asking it about probe runs.
"""

from functools import partial
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Condition, Conditions
from pydoe_mcd._support.types import Bools, Floats

_MIN_PROBES, _MAX_PROBES = 256, 2**14  # in between, one for each value of the longest variable


class Decrees:
    def __init__(self, design_space: Any, factors: Factors) -> None:
        """`factors` has the space's variables, in their order."""
        self._space, self._factors = design_space, factors
        self._lowest = np.array([variable.lower for variable in design_space.design_variables])

    def vectors(self, runs: Runs) -> Floats:
        """Return the runs as SMT's rows. A missing value is at its lower bound, as SMT reads it."""
        vectors = np.tile(self._lowest.astype(np.float64), (len(runs), 1))
        for name, values in zip(runs.factors.names, runs.decoded(), strict=True):
            exists = runs.exists(name)
            vectors[exists, self._factors.position(name)] = values[exists]
        return vectors

    def conditions(self) -> Conditions:
        """Find the conditions. Variables that act in the same probes share one."""
        factors, rng = self._factors, np.random.default_rng(0)
        longest = max(len(factor.indices or ()) for factor in factors.by_position)
        count = int(np.clip(longest, _MIN_PROBES, _MAX_PROBES))
        centres = np.tile((np.arange(count) + 0.5) / count, (len(factors), 1))
        probes = self.vectors(Runs.from_unit(factors, rng.permuted(centres, axis=1)))
        acting = self._acting(probes)
        deciders: list[set[Any]] = [set() for _ in factors.names]
        for i, (name, factor) in enumerate(factors.items()):
            if factor.indices is not None:
                changed = probes.copy()
                changed[:, i] = np.roll(probes[:, i], 1)
                for j in np.flatnonzero((self._acting(changed) != acting).any(axis=0)):
                    deciders[j].add(name)
        alike: dict[tuple[frozenset[Any], bytes], list[int]] = {}
        for decreed in np.flatnonzero(self._space.is_conditionally_acting).tolist():
            behaviour = frozenset(deciders[decreed]), acting[:, decreed].tobytes()
            alike.setdefault(behaviour, []).append(decreed)
        return Conditions(
            Condition(
                tuple(factors.at_positions(group).names), meta, partial(self._acts, group[0], meta)
            )
            for (meta, _), group in alike.items()
        )

    def _acts(self, variable: int, deciders: frozenset[Any], runs: Runs) -> Bools:
        """Mark the runs in which a variable acts. SMT is slow, so it sees each row only once."""
        if not len(runs):
            return np.zeros(0, bool)
        deciding = runs.select(runs.factors.subset(deciders or runs.factors.names[:1]))
        distinct, numbers = deciding.unique()
        return self._acting(self.vectors(distinct))[numbers, variable]

    def _acting(self, vectors: Floats) -> Bools:
        return self._space.correct_get_acting(vectors.copy())[1]
