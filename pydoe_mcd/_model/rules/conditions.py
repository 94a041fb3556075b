"""Which factors exist in which runs.

A factor with a condition in `when` exists only in the runs that meet it, and is *missing* in the
others. The factors that a condition reads are its *deciders*.
"""

import ast
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.expressions.expression import Expression
from pydoe_mcd._model.expressions.syntax import parse, refusal, with_subject
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools

_EXAMPLE = "such as {'momentum': \"optimizer == 'sgd'\"}"
_MAX_PROBE_RUNS = 2**15
_MAX_PROBED_VALUES = 2**21  # runs times factors
_PROBE_MARGIN = 1e-6  # no probe lies nearer to the quantiles 0 and 1


class Condition(NamedTuple):
    """A test of runs, and the factors that exist only where it holds."""

    names: tuple[Any, ...]  # of those factors
    deciders: frozenset[Any]  # the factors that it reads
    holds: Callable[[Runs], Bools]
    conjuncts: tuple[Expression, ...] = ()  # its parts, if it is text


class Conditions:
    """A space's conditions, each after those of its deciders."""

    def __init__(self, conditions: Iterable[Condition] = ()) -> None:
        self._by_name = {name: condition for condition in conditions for name in condition.names}
        try:
            sorter = TopologicalSorter(
                {name: condition.deciders for name, condition in self._by_name.items()}
            )
            order = [name for name in sorter.static_order() if name in self._by_name]
        except CycleError as error:
            circle = " needs ".join(map(shown, reversed(error.args[1])))
            raise ValueError(
                f"The conditions run in a circle: {circle}. Let one of these factors always exist, "
                "or use a constraint to tie their values."
            ) from None
        # Sort by depth: the order of a set differs between processes, and a seeded design must not.
        depths: dict[Any, int] = {}
        for name in order:
            depths[name] = 1 + max(
                (depths.get(decider, 0) for decider in self._by_name[name].deciders), default=0
            )
        self._in_order = list(
            dict.fromkeys(
                self._by_name[name] for name in sorted(self._by_name, key=depths.__getitem__)
            )
        )

    def __iter__(self) -> Iterator[Condition]:
        return iter(self._in_order)

    def __bool__(self) -> bool:
        return bool(self._by_name)

    def __contains__(self, name: Any) -> bool:
        return name in self._by_name

    def deciders_of(self, names: Iterable[Any]) -> set[Any]:
        """Return the deciders of these factors, their deciders in turn, and so on."""
        deciders: set[Any] = set()
        pending = list(names)
        while pending:
            if (name := pending.pop()) in self._by_name:
                pending += self._by_name[name].deciders - deciders
                deciders |= self._by_name[name].deciders
        return deciders

    def for_factors(self, names: Iterable[Any]) -> list[Condition]:
        """Return the different conditions of these factors."""
        return list(dict.fromkeys(self._by_name[name] for name in names if name in self._by_name))

    def probes(self, factors: Factors, names: Collection[Any]) -> Runs:
        """Return random runs of these factors and their deciders, always with the same seed.

        All labels are equally likely, whatever their weights, so that rare branches are seen.
        """
        probed = factors.subset({*names} | self.deciders_of(names))
        rng = np.random.default_rng(0)
        count = min(_MAX_PROBE_RUNS, _MAX_PROBED_VALUES // len(probed))
        runs = Runs.from_unit(
            probed, rng.uniform(_PROBE_MARGIN, 1 - _PROBE_MARGIN, (len(probed), count))
        )
        levels = {
            name: rng.integers(len(factor.level_labels), size=count)
            for name, factor in probed.items()
            if factor.level_labels
        }
        return self.mark_missing(runs.with_values(levels, slice(None)))

    def scope(
        self, factors: Factors, names: Collection[Any], has_term: Callable[[Runs], Bools]
    ) -> list[Expression]:
        """Return the scope of a sum: the parts of conditions that hold wherever it has a term.

        `has_term` marks such runs. The parts are tested on random runs, not compared as text, so
        terms share a branch however their conditions spell it.
        """
        conditions = self.for_factors({*names} | self.deciders_of(names))
        if not conditions:
            return []
        probes = self.probes(factors, names)
        with_term = probes.take(has_term(probes))
        parts = {str(part): part for condition in conditions for part in condition.conjuncts}
        return [part for part in parts.values() if part(with_term).all()]

    def mark_missing(self, runs: Runs) -> Runs:
        """Return the runs with each factor marked missing where its condition fails.

        The table must hold the deciders of its factors.
        """
        for condition in self:
            if names := [name for name in condition.names if name in runs.factors]:
                is_missing = ~condition.holds(runs)
                for name in names:
                    runs = runs.with_missing(name, is_missing)
        return runs


def read_conditions(factors: Factors, when: Any) -> Conditions:
    """Read the `when` argument. Expressions that differ only in spacing share one condition."""
    if when is None:
        return Conditions()
    if not isinstance(when, Mapping):
        raise TypeError(f"when must be a dict of expressions, {_EXAMPLE}, got {shown(when)}.")
    conditions: dict[Any, Condition] = {}
    for name, text in when.items():
        factors.require(name, "when")
        subject = f"The condition of factor {shown(name)}"
        if not isinstance(text, str):
            raise TypeError(f"{subject} must be an expression, {_EXAMPLE}, got {shown(text)}.")
        with with_subject(subject):
            tree, words = parse(text)
            expression = Expression(tree, words, factors)
            if not expression.named:
                raise refusal(
                    f"names no factor: {shown(text)}. Write one {_EXAMPLE}, or leave it out."
                )
        deciders = frozenset(factors.names[j] for j in expression.named)
        key = ast.dump(tree), tuple(words.values())
        earlier_names = conditions[key].names if key in conditions else ()
        conditions[key] = Condition(
            (*earlier_names, name), deciders, expression, tuple(expression.conjuncts())
        )
    return Conditions(conditions.values())
