"""Which factors exist in which runs."""

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from .._arguments import shown
from .._expressions.expression import Expression
from .._expressions.syntax import parse, refusal, speaking_of
from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools

_FORM = "such as {'momentum': \"optimizer == 'sgd'\"}"


class Condition(NamedTuple):
    names: tuple[Any, ...]  # of the factors that exist only where it holds
    deciders: frozenset[Any]  # the factors that it reads
    holds: Callable[[Runs], Bools]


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
            expression = Expression(tree, words, factors, is_clause=False)
            if not expression.named:
                raise refusal(
                    f"names no factor: {shown(text)}. Write one {_FORM}, or leave it out."
                )
        deciders = frozenset(factors.names[j] for j in expression.named)
        key = ast.dump(tree), tuple(words.values())
        earlier = found[key].names if key in found else ()
        found[key] = Condition((*earlier, name), deciders, expression)
    return Conditions(found.values())
