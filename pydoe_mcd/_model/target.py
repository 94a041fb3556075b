"""The distribution of runs that a space describes, and the blocks that it falls into."""

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Conditions
from pydoe_mcd._model.rules.constraints import Rule, joined, read_rules
from pydoe_mcd._model.rules.correlations import Correlations
from pydoe_mcd._model.rules.ties import linked
from pydoe_mcd._sampling.blocks.branch import Branch
from pydoe_mcd._sampling.blocks.contract import Block, MappedBlock
from pydoe_mcd._sampling.blocks.find_region import find_region
from pydoe_mcd._sampling.blocks.free import Free
from pydoe_mcd._sampling.blocks.mixture import Mixture, needs_region
from pydoe_mcd._sampling.blocks.region import Region
from pydoe_mcd._sampling.polytopes.polytope import polytopes
from pydoe_mcd._sampling.pools.pool import Pool, is_listed
from pydoe_mcd._sampling.pools.prior import Prior, tied_to
from pydoe_mcd._support.types import Bools, Rng

_MOST_MATCHED = 64  # factors; with more, only the listed ones have their correlations matched


class Blocks(NamedTuple):
    offering: list[Block]  # they hold each factor once, but for those that no mapped block reads
    mapped: list[MappedBlock]  # in the order in which they apply
    correlated: list[Factors]  # sets in which every pair is to have its correlation, be that 0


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
        self._rules = read_rules(factors, constraint, self.conditions)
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
        size = Region.pool_size(total)
        for rule, prior in self._priors(rules):
            found = find_region(
                rule,
                prior,
                self.factors,
                total,
                size,
                rng,
                binds_all=binds_all,
                is_scrambled=is_scrambled,
            )
            offering += [found.kind(found.pool, rule, prior)] if found else []
        bound = {name for block in offering for name in block.factors.names}
        free = [j for j, name in enumerate(self.factors.names) if name not in bound]
        offering += [Free(self.factors.some([j])) for j in free]
        mapped = [*self._branches(bound), *(mixture for _, mixture in mixtures)]
        if correlated := self._correlated(bound.union(*(own.factors.names for _, own in mixtures))):
            from pydoe_mcd._sampling.blocks.correlated import Correlated

            mapped.append(Correlated(correlated, self.correlations))
        uncut = self._uncut_listed(bound) if bound & self.correlations.listed else None
        if uncut and len(drawn := bound.intersection(uncut.names)) > 1:
            from pydoe_mcd._sampling.blocks.correlated import Matched

            held = (bound - drawn) | self.conditions.deciders_of(self.factors.names)
            mapped.insert(0, Matched(self.factors.among(drawn), self.correlations, held))
        judged = [factors for factors in (correlated, uncut) if factors]
        return Blocks(offering, _in_order(mapped), judged)

    def samples(self, size: int, total: int) -> list[Pool]:
        """Return about `size` weighted points for each set of factors that depend on each other.

        Their weights are those for a study of `total` runs.
        """
        dependent = [name for name in self.factors.names if self._tied_to({name}) != {name}]
        rules = [*self._rules, *(Rule.binding(self.factors.among([own])) for own in dependent)]
        rng = np.random.default_rng(0)
        regions = (
            find_region(rule, prior, self.factors, total, size, rng, binds_all=False)
            for rule, prior in self._priors(rules)
        )
        return [found.pool for found in regions if found]

    def _priors(self, rules: list[Rule]) -> Iterator[tuple[Rule, Prior]]:
        """Join the rules that share factors, and yield each with the distribution that it cuts."""
        for group in linked(rules, lambda rule: self._tied_to(set(rule.factors.names))):
            names = self._tied_to({name for rule in group for name in rule.factors.names})
            rule = joined(group, self.factors.among(names))
            is_few = is_listed(rule.factors)
            placing = [] if is_few else polytopes(rule, self.conditions, self.correlations)
            placed = {name for polytope in placing for name in polytope.factors.names}
            screens = [part for part in group if placed.isdisjoint(part.factors.names)]
            yield rule, Prior(rule.factors, self.conditions, self.correlations, placing, screens)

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
        if set(rule.factors.names) & (self._tied_to(ruled) | self.correlations.listed):
            return None
        if needs_region(rule, found[0], others, self.factors, self.conditions):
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

    def _uncut_listed(self, bound: set[Any]) -> Factors | None:
        """Return the listed factors whose correlations no rule cuts, and no partner blanks."""
        ruled = {name for rule in self._rules for name in rule.factors.names} & bound
        cut = ruled | self.correlations.partners_of(ruled)
        names = {
            name
            for name in self.correlations.listed - cut
            if not self.conditions.deciders_of([name]) & self.correlations.partners_of([name])
        }
        return self.factors.among(names) if self.correlations.pairs and len(names) > 1 else None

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
