"""The distribution of runs that a space describes, and the blocks that it falls into."""

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools, Rng
from .block import Block, MappedBlock
from .branch import Branch
from .conditions import Conditions
from .correlations import Correlations
from .free import Free
from .mixture import Mixture
from .polytope import polytopes
from .pool import Pool, feasible_pool, is_listed
from .prior import Prior, tied_to
from .region import regions
from .rules import Rule, joined, read_rules
from .ties import linked

_MOST_MATCHED = 64  # factors; with more, only the listed ones have their correlations matched


class Blocks(NamedTuple):
    offering: list[Block]  # they hold each factor once, but for those that no mapped block reads
    mapped: list[MappedBlock]  # in the order in which they apply


class Target:
    def __init__(
        self,
        factors: Factors,
        constraint: Any = None,
        conditions: Conditions | None = None,
        correlations: Any = None,
    ) -> None:
        self.factors, self.conditions = factors, conditions or Conditions()
        self.correlations = Correlations(factors, correlations)
        self._rules = read_rules(factors, constraint)
        for rule in self._rules:
            if (
                any(own.is_equality for own in rule.linear)
                and rule.factors.different_runs() is None
            ):
                for polytope in polytopes(rule, self.conditions, self.correlations):
                    polytope.require_feasible()

    @property
    def has_rules(self) -> bool:
        return bool(self._rules)

    @property
    def clauses(self) -> list[tuple[Sequence[Any], str]]:
        """The parts of the constraint: the factors that each names, and its text."""
        return [(names, str(own)) for rule in self._rules for names, own in rule.clauses]

    @property
    def dependence(self) -> str | None:
        """What ties its factors together, as a message calls it."""
        kinds = {
            "a constraint": self._rules,
            "conditions": self.conditions,
            "correlations": self.correlations.pairs,
        }
        return next((kind for kind, given in kinds.items() if given), None)

    def allows(self, runs: Runs, *, is_rounded: bool = False) -> Bools:
        is_allowed = np.ones(len(runs), bool)
        for rule in self._rules if len(runs) else ():
            is_allowed &= rule.allows(runs, is_rounded)
        return is_allowed

    def uncut_correlated(self) -> Factors | None:
        """Return the factors whose correlations hold in the runs, as far as expressions tell."""
        named = {name for rule in self._rules if rule.is_known for name in rule.factors.names}
        return self._correlated(self._tied_to(named))

    def blocks(
        self, total: int, rng: Rng, *, binds_all: bool, maps_rules: bool, is_scrambled: bool
    ) -> Blocks:
        """Return the blocks for a study of `total` runs, with every factor offered by one.

        A rule binds the factors that are seen to change its verdict or, given `binds_all`, all that
        it could read, with their deciders. Without `maps_rules`, even one sum is a region.
        """
        mixtures, offering = [], list[Block]()
        rules = [*self._rules, *self._entangled()]
        for rule in self._rules if maps_rules and not binds_all else ():
            if mixture := self._mixture(rule, [other for other in rules if other is not rule]):
                mixtures.append((rule, mixture))
        rules = [rule for rule in rules if not any(rule is own for own, _ in mixtures)]
        for rule, prior in self._priors(rules):
            offering += regions(
                rule, prior, total, rng, binds_all=binds_all, is_scrambled=is_scrambled
            )
        bound = {name for block in offering for name in block.factors.names}
        free = [j for j, name in enumerate(self.factors.names) if name not in bound]
        offering += [Free(self.factors.some([j])) for j in free]
        mapped = [*self._branches(bound), *(mixture for _, mixture in mixtures)]
        if correlated := self._correlated(bound.union(*(own.factors.names for _, own in mixtures))):
            from .correlated import Correlated

            mapped.append(Correlated(correlated, self.correlations))
        return Blocks(offering, _in_order(mapped))

    def samples(self, size: int) -> list[Pool]:
        """Return about `size` weighted points for each set of factors that depend on each other."""
        dependent = [name for name in self.factors.names if self._tied_to({name}) != {name}]
        rules = [*self._rules, *(Rule.binding(self.factors.among([own])) for own in dependent)]
        rng = np.random.default_rng(0)
        pools = (feasible_pool(*own, size, rng, binds_all=False) for own in self._priors(rules))
        return [pool for pool in pools if pool is not None]

    def _priors(self, rules: list[Rule]) -> Iterator[tuple[Rule, Prior]]:
        """Join the rules that share factors, and yield each with the distribution that it cuts."""
        for group in linked(rules, lambda rule: self._tied_to(set(rule.factors.names))):
            names = self._tied_to({name for rule in group for name in rule.factors.names})
            rule = joined(group, self.factors.among(names))
            is_few = is_listed(rule.factors)
            own = [] if is_few else polytopes(rule, self.conditions, self.correlations)
            yield rule, Prior(rule.factors, self.conditions, self.correlations, own)

    def _tied_to(self, names: set[Any]) -> set[Any]:
        return tied_to(names, self.conditions, self.correlations)

    def _entangled(self) -> list[Rule]:
        """Where one correlated factor decides on another, they are drawn together, in a region."""
        listed = self.correlations.listed
        names = [name for name in listed if self.conditions.deciders_of([name]) & listed]
        return [Rule.binding(self.factors.among(names))] if names else []

    def _mixture(self, rule: Rule, others: list[Rule]) -> Mixture | None:
        """Return the rule as a mixture, if it is one sum and nothing needs its factors first."""
        found = polytopes(rule, self.conditions, self.correlations) if rule.is_linear else []
        if len(found) != 1 or not found[0].is_one_sum or found[0].rules != rule.linear:
            return None
        ruled = {name for other in others for name in other.factors.names}
        own = set(rule.factors.names)
        if own & self._tied_to(ruled) or self._tied_to(own) & self.correlations.listed:
            return None
        found[0].require_feasible()
        return Mixture(found[0])

    def _branches(self, bound: set[Any]) -> list[MappedBlock]:
        deciders = self.conditions.deciders_of(self.factors.names)
        return [
            Branch(condition, self.factors.among(names), deciders)
            for condition in self.conditions
            if (names := set(condition.names) - bound)
        ]

    def _correlated(self, bound: set[Any]) -> Factors | None:
        """Factors that are not listed take part too, so that their correlations are 0."""
        listed = self.correlations.listed - bound
        if not listed or not self.correlations.pairs:
            return None
        left_out = set(bound)
        if self.conditions.deciders_of(listed):  # deciders must then be settled first
            left_out |= self.conditions.deciders_of(self.factors.names)
        others = {
            name
            for name, kind in self.factors.items()
            if kind.has_order and name not in left_out and name not in self.conditions
        }
        names = listed | others if len(listed | others) <= _MOST_MATCHED else listed
        return self.factors.among(names) if len(names) > 1 else None


def _in_order(blocks: list[MappedBlock]) -> list[MappedBlock]:
    """A block follows those that change what it reads, and earlier ones that change its factors."""
    names = [set(block.factors.names) for block in blocks]
    before = {
        i: [
            k
            for k, other in enumerate(names)
            if other & block.reads or (k < i and other & names[i])
        ]
        for i, block in enumerate(blocks)
    }
    return [blocks[i] for i in TopologicalSorter(before).static_order()]
