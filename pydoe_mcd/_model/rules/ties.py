"""Group things by the factors that they share."""

from collections.abc import Callable, Sequence, Set
from typing import Any, TypeVar

_Thing = TypeVar("_Thing")


def linked(things: Sequence[_Thing], names: Callable[[_Thing], Set[Any]]) -> list[list[_Thing]]:
    """Return groups of which no two have a name in common, with the things in their order."""
    groups: list[tuple[set[Any], list[int]]] = []
    for number, thing in enumerate(things):
        merged, members, apart = set(names(thing)), [number], []
        for group in groups:
            if group[0].isdisjoint(merged):
                apart.append(group)
            else:
                merged |= group[0]
                members += group[1]
        groups = [*apart, (merged, members)]
    return [[things[number] for number in sorted(members)] for _, members in groups]
