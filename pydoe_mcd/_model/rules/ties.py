"""Group items by the factors that they share."""

from collections.abc import Callable, Sequence, Set
from typing import Any, TypeVar

_Item = TypeVar("_Item")


def connected_groups(
    items: Sequence[_Item], names: Callable[[_Item], Set[Any]]
) -> list[list[_Item]]:
    """Return the connected components of items, where items that share a name are connected.

    `names` gives an item's names. Items keep their order, and groups are sorted by their last item.
    """
    if len(items) < 2:  # most spaces, which then need not wait for SciPy's import
        return [[item] for item in items]
    from scipy.cluster.hierarchy import DisjointSet

    groups = DisjointSet(range(len(items)))
    first_index: dict[Any, int] = {}
    for index, item in enumerate(items):
        for name in names(item):
            groups.merge(index, first_index.setdefault(name, index))
    in_order = sorted(groups.subsets(), key=max)
    return [[items[index] for index in sorted(members)] for members in in_order]
