"""Which factors exist in which runs."""

import ast
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.expressions.expression import Expression
from pydoe_mcd._model.expressions.syntax import parse, refusal, speaking_of
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools

_FORM = "such as {'momentum': \"optimizer == 'sgd'\"}"
_PROBES, _MAX_PROBED_VALUES = 2**15, 2**21  # runs, and values in all of them
_EDGE = 1e-6  # no probe lies nearer to the quantiles 0 and 1


class Condition(NamedTuple):
    names: tuple[Any, ...]  # of the factors that exist only where it holds
    deciders: frozenset[Any]  # the factors that it reads
    holds: Callable[[Runs], Bools]
    conjuncts: tuple[Expression, ...] = ()  # its parts, if it is text


class Conditions:
    """A space's conditions, each after those of its deciders."""

    def __init__(self, conditions: Iterable[Condition] = ()) -> None:
        self._of = {name: own for own in conditions for name in own.names}
        try:
            names = TopologicalSorter({name: own.deciders for name, own in self._of.items()})
            order = [name for name in names.static_order() if name in self._of]
        except CycleError as error:
            circle = " needs ".join(map(shown, reversed(error.args[1])))
            raise ValueError(
                f"The conditions run in a circle: {circle}. Let one of these factors always exist, "
                "or use a constraint to tie their values."
            ) from None
        # Sets of names come in another order in each process, and a seed must not.
        depths: dict[Any, int] = {}
        for name in order:
            depths[name] = 1 + max(
                (depths.get(own, 0) for own in self._of[name].deciders), default=0
            )
        self._in_order = list(
            dict.fromkeys(self._of[name] for name in sorted(self._of, key=depths.__getitem__))
        )

    def __iter__(self) -> Iterator[Condition]:
        return iter(self._in_order)

    def __bool__(self) -> bool:
        return bool(self._of)

    def __contains__(self, name: Any) -> bool:
        return name in self._of

    def deciders_of(self, names: Iterable[Any]) -> set[Any]:
        """Return all the factors on which the existence of these depends."""
        found: set[Any] = set()
        left = list(names)
        while left:
            if (name := left.pop()) in self._of:
                left += self._of[name].deciders - found
                found |= self._of[name].deciders
        return found

    def of(self, names: Iterable[Any]) -> list[Condition]:
        """Return the different conditions of these factors."""
        return list(dict.fromkeys(self._of[name] for name in names if name in self._of))

    def probes(self, factors: Factors, names: Collection[Any]) -> Runs:
        """Return fixed random runs of these factors and their deciders, with even labels."""
        probed = factors.subset({*names} | self.deciders_of(names))
        rng, count = np.random.default_rng(0), min(_PROBES, _MAX_PROBED_VALUES // len(probed))
        runs = Runs.from_unit(probed, rng.uniform(_EDGE, 1 - _EDGE, (len(probed), count)))
        levels = {
            name: rng.integers(len(kind.level_labels), size=count)
            for name, kind in probed.items()
            if kind.level_labels
        }
        return self.blanked(runs.with_values(levels, slice(None)))

    def scope(
        self, factors: Factors, names: Collection[Any], has_term: Callable[[Runs], Bools]
    ) -> list[Expression]:
        """Return the parts of conditions that hold in every run with a term of some sum.

        They are judged by meaning, so terms share a branch however each one's condition spells it.
        """
        conditions = self.of({*names} | self.deciders_of(names))
        if not conditions:
            return []
        probes = self.probes(factors, names)
        with_term = probes.take(has_term(probes))
        parts = {str(part): part for condition in conditions for part in condition.conjuncts}
        return [part for part in parts.values() if part(with_term).all()]

    def blanked(self, runs: Runs) -> Runs:
        """Mark what is missing, in a table that holds its factors' deciders."""
        for own in self:
            if names := [name for name in own.names if name in runs.factors]:
                is_missing = ~own.holds(runs)
                for name in names:
                    runs = runs.with_missing(name, is_missing)
        return runs


def read_conditions(factors: Factors, when: Any) -> Conditions:
    """Factors whose expressions differ only in their spacing share one condition."""
    if when is None:
        return Conditions()
    if not isinstance(when, Mapping):
        raise TypeError(f"when must be a dict of expressions, {_FORM}, got {shown(when)}.")
    found: dict[Any, Condition] = {}
    for name, text in when.items():
        factors.require(name, "when")
        subject = f"The condition of factor {shown(name)}"
        if not isinstance(text, str):
            raise TypeError(f"{subject} must be an expression, {_FORM}, got {shown(text)}.")
        with speaking_of(subject):
            tree, words = parse(text)
            expression = Expression(tree, words, factors)
            if not expression.named:
                raise refusal(
                    f"names no factor: {shown(text)}. Write one {_FORM}, or leave it out."
                )
        deciders = frozenset(factors.names[j] for j in expression.named)
        key = ast.dump(tree), tuple(words.values())
        earlier = found[key].names if key in found else ()
        found[key] = Condition(
            (*earlier, name), deciders, expression, tuple(expression.conjuncts())
        )
    return Conditions(found.values())
