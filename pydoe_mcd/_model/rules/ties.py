"""Group things by the factors that they share."""

from collections.abc import Callable, Sequence, Set
from typing import Any, TypeVar

_Thing = TypeVar("_Thing")


def connected_groups(
    things: Sequence[_Thing], names: Callable[[_Thing], Set[Any]]
) -> list[list[_Thing]]:
    """Return groups of which no two have a name in common, with the things in their order."""
    if len(things) < 2:  # most spaces, which then need not wait for SciPy's import
        return [[thing] for thing in things]
    from scipy.cluster.hierarchy import DisjointSet

    groups = DisjointSet(range(len(things)))
    first_with: dict[Any, int] = {}
    for index, thing in enumerate(things):
        for name in names(thing):
            groups.merge(index, first_with.setdefault(name, index))
    in_order = sorted(groups.subsets(), key=max)
    return [[things[index] for index in sorted(members)] for members in in_order]
