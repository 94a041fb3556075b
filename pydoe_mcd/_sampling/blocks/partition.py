"""Split a target into independent blocks, and choose the kind of each."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.rules.constraints import Rule, joined
from pydoe_mcd._model.rules.ties import connected_groups
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.polytopes.polytope import polytopes
from pydoe_mcd._sampling.pools.pool import Pool, is_listed
from pydoe_mcd._sampling.pools.prior import Prior
from pydoe_mcd._support.types import Rng

from .branch import Branch
from .contract import Block, MappedBlock
from .find_region import find_region
from .free import Free
from .mixture import Mixture, needs_region
from .region import Region


class Blocks(NamedTuple):
    """The blocks of a target."""

    offering: list[Block]  # every factor is in exactly one of these
    mapped: list[MappedBlock]  # in the order in which they apply
    correlated: list[Factors]  # sets in which every pair has a target correlation, even if 0
    groups: dict[Any, set[Any]]  # per factor: itself, and those whose values may depend on it


def require_feasible(target: Target) -> None:
    """Refuse equalities that no run can meet, which shows without any sampling."""
    for rule in target.rules:
        has_equality = any(linear.is_equality for linear in rule.linear)
        if has_equality and rule.factors.cardinality() is None:
            for polytope in polytopes(rule, target.conditions, target.correlations):
                polytope.require_feasible()


def partition(
    target: Target, total: int, rng: Rng, *, binds_all: bool, maps_rules: bool, is_scrambled: bool
) -> Blocks:
    """Return the blocks for a study of `total` runs.

    A rule *binds* factors into its region: those that are seen to change its verdict or, given
    `binds_all`, all that it could read, with their deciders. Without `maps_rules`, even a single
    sum becomes a region, not a `Mixture`.
    """
    factors = target.factors
    rules = [*target.rules, *_entangling_rules(target)]
    mixtures: list[Mixture] = []
    region_rules = list(rules)
    for rule in target.rules if maps_rules and not binds_all else ():
        if mixture := _mixture(target, rule, [other for other in rules if other is not rule]):
            mixtures.append(mixture)
            region_rules = [other for other in region_rules if other is not rule]

    offering: list[Block] = []
    pool_size = Region.pool_size(total)
    for rule, prior in _priors(target, region_rules):
        found_region = find_region(
            rule,
            prior,
            factors,
            total,
            pool_size,
            rng,
            binds_all=binds_all,
            is_scrambled=is_scrambled,
        )
        if found_region:
            offering.append(found_region.block_class(found_region.pool, rule, prior))
    bound = {name for region in offering for name in region.factors.names}
    offering += [Free(factors.subset([name])) for name in factors.names if name not in bound]

    mapped = [*_branches(target, bound), *mixtures]
    mixed = {name for mixture in mixtures for name in mixture.factors.names}
    if correlated := target.correlated_except(bound | mixed):
        from .correlated import Correlated

        mapped.append(Correlated(correlated, target.correlations))
    uncut = _uncut_listed(target, bound) if bound & target.correlations.listed else None
    if uncut and len(drawn := bound.intersection(uncut.names)) > 1:
        from .correlated import Matched

        fixed = (bound - drawn) | target.conditions.deciders_of(factors.names)
        mapped.insert(0, Matched(factors.subset(drawn), target.correlations, fixed))
    matched = [group for group in (correlated, uncut) if group]
    return Blocks(offering, _in_order(mapped), matched, _groups(target, offering))


def _groups(target: Target, offering: list[Block]) -> dict[Any, set[Any]]:
    """Return, for each factor, the set of those that constraints and correlations tie it to.

    A condition alone ties no values: where its factors exist, they are independent of all others.
    """
    ties = [set(block.factors.names) for block in offering]
    if target.dependence:
        ties += [target.tied_to(set(rule.factors.names)) for rule in target.rules if rule.is_known]
        ties += map(set, target.correlations.pairs)
        ties = [set[Any]().union(*members) for members in connected_groups(ties, set)]
    return {name: group for group in ties for name in group}


def dependent_pools(target: Target, size: int, total: int) -> list[Pool]:
    """Return about `size` weighted points for each set of factors that depend on each other.

    The weights are those for a study of `total` runs.
    """
    dependent = [name for name in target.factors.names if target.tied_to({name}) != {name}]
    return _pools(target, dependent, size, total)


def tied_pools(target: Target, size: int) -> list[Pool]:
    """Return such points for each set of factors that a constraint or a correlation ties.

    The weights are the target's own, with none cut to spare a repeated run.
    """
    partners_of = target.correlations.partners_of
    return _pools(target, [name for name in target.factors.names if partners_of([name])], size, 1)


def _pools(target: Target, dependent: list[Any], size: int, total: int) -> list[Pool]:
    factors = target.factors
    rules = [*target.rules, *(Rule.binding(factors.subset([name])) for name in dependent)]
    rng = np.random.default_rng(0)
    regions = (
        find_region(rule, prior, factors, total, size, rng, binds_all=False)
        for rule, prior in _priors(target, rules)
    )
    return [region.pool for region in regions if region]


def _priors(target: Target, rules: list[Rule]) -> Iterator[tuple[Rule, Prior]]:
    """Join the rules that share factors, and yield each with the prior that it restricts."""
    for group in connected_groups(rules, lambda rule: target.tied_to(set(rule.factors.names))):
        names = target.tied_to({name for rule in group for name in rule.factors.names})
        rule = joined(group, target.factors.subset(names))
        is_enumerable = is_listed(rule.factors)
        rule_polytopes = (
            [] if is_enumerable else polytopes(rule, target.conditions, target.correlations)
        )
        placed = {name for polytope in rule_polytopes for name in polytope.factors.names}
        screens = [part for part in group if placed.isdisjoint(part.factors.names)]
        yield rule, Prior(rule.factors, target, rule_polytopes, screens)


def _entangling_rules(target: Target) -> list[Rule]:
    """Return a rule to draw correlated factors in one region, if one is another's decider."""
    listed = target.correlations.listed
    names = [name for name in listed if target.conditions.deciders_of([name]) & listed]
    return [Rule.binding(target.factors.subset(names))] if names else []


def _mixture(target: Target, rule: Rule, others: list[Rule]) -> Mixture | None:
    """Return the rule as a mixture, if it is one sum and nothing needs its factors first."""
    rule_polytopes = (
        polytopes(rule, target.conditions, target.correlations) if rule.is_linear else []
    )
    if len(rule_polytopes) != 1:
        return None
    (polytope,) = rule_polytopes
    if not polytope.is_one_sum or polytope.rules != rule.linear:
        return None
    in_other_rules = {name for other in others for name in other.factors.names}
    if set(rule.factors.names) & (target.tied_to(in_other_rules) | target.correlations.listed):
        return None
    if needs_region(rule, polytope, others, target.factors, target.conditions):
        return None
    polytope.require_feasible()
    return Mixture(polytope)


def _branches(target: Target, bound: set[Any]) -> list[MappedBlock]:
    """Return a block for each condition that has factors outside the `bound` ones."""
    deciders = target.conditions.deciders_of(target.factors.names)
    return [
        Branch(condition, target.factors.subset(names), deciders)
        for condition in target.conditions
        if (names := set(condition.names) - bound)
    ]


def _uncut_listed(target: Target, bound: set[Any]) -> Factors | None:
    """Return the factors with stated correlations that should still hold under the rules.

    A factor is left out if a rule binds it or a factor correlated with it, or if it is correlated
    with one of its deciders. Return None if fewer than two remain.
    """
    correlations = target.correlations
    ruled = {name for rule in target.rules for name in rule.factors.names} & bound
    cut = ruled | correlations.partners_of(ruled)
    names = {
        name
        for name in correlations.listed - cut
        if not target.conditions.deciders_of([name]) & correlations.partners_of([name])
    }
    return target.factors.subset(names) if correlations.pairs and len(names) > 1 else None


def _in_order(blocks: list[MappedBlock]) -> list[MappedBlock]:
    """Sort the mapped blocks into the order in which they apply.

    A block follows those that change what it reads, and earlier ones that share its factors.
    """
    names = [set(block.factors.names) for block in blocks]
    predecessors = {
        i: [
            k
            for k, other in enumerate(names)
            if other & block.reads or (k < i and other & names[i])
        ]
        for i, block in enumerate(blocks)
    }
    return [blocks[i] for i in TopologicalSorter(predecessors).static_order()]
