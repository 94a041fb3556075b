"""`Design`, the integer `Layout` behind it, and `place`, which turns a layout into a design."""

from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .public import public
from .types import Floats, Ints, Levels, Rng

# Values keep this share of a cell away from its walls. With at most 2**28 runs, rounding then
# cannot carry one across a wall of its cell, bin or stratum, nor to 0 or 1.
MARGIN = 2.0**-20
_CHUNK_VALUES = 2**15  # placed at a time, so that they stay in the processor's cache


@public
class Design(NamedTuple):
    """A design, as a named tuple of two arrays. Row ``i`` of both is run ``i``.

    Parameters
    ----------
    categorical : ndarray of shape (N, m)
        Level numbers, counted from 0.
    continuous : ndarray of shape (N, n)
        Values in ``[0, 1)``.

    Examples
    --------
    >>> from pydoe_mcd import Design, mcd
    >>> design = mcd(3, [2, 2], samples=8, seed=0)
    >>> isinstance(design, Design)
    True
    >>> design.categorical.shape, design.continuous.shape
    ((8, 2), (8, 3))

    A design unpacks into its arrays, and can be made from them:

    >>> categorical, continuous = design
    >>> Design(categorical[:4], continuous[:4]).to_unit().shape
    (4, 5)
    """

    categorical: NDArray[np.int64]
    continuous: Floats

    def to_unit(self) -> Floats:
        """Return one ``(N, m + n)`` matrix in ``[0, 1)``, categorical columns first.

        Level ``l`` of ``s`` becomes ``(l + 0.5) / s``, so ``floor(value * s)`` gives it back.

        Returns
        -------
        ndarray of shape (N, m + n)
            A new array. A column's level count ``s`` is taken as its highest level plus 1.

        Examples
        --------
        >>> from pydoe_mcd import mcd
        >>> unit = mcd(1, [2], samples=4, seed=0).to_unit()
        >>> sorted(unit[:, 0].tolist())
        [0.25, 0.25, 0.75, 0.75]
        """
        categorical = np.asarray(self.categorical)
        centres = (categorical + 0.5) / (categorical.max(axis=0, initial=0) + 1.0)
        return np.concatenate([centres, self.continuous], axis=1)

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        """Refuse to pass for one array. NumPy would stack the two, or fail without saying why."""
        raise ValueError(
            "A Design is two arrays, where one is needed. Use design.continuous for the continuous "
            "factors, design.categorical for the levels, or design.to_unit() for all factors in "
            "one matrix in [0, 1)."
        )


class Layout(NamedTuple):
    """A design in integers: levels of shape (N, m), and a row of N ranks per continuous factor."""

    categorical: Ints
    ranks: Ints


def place(layout: Layout, jitter: "Rng | None") -> Design:
    """Put each rank at a uniform position in its cell, or at the centre if `jitter` is None."""
    columns, runs = layout.ranks.shape
    continuous = np.empty((runs, columns))
    step = max(16, _CHUNK_VALUES // max(columns, 1))
    for start in range(0, runs, step):
        block = continuous[start : start + step]
        if jitter is None:
            block.fill(0.5)
        else:
            jitter.random(out=block)
            block *= 1 - 2 * MARGIN
            block += MARGIN
        block += layout.ranks[:, start : start + step].T
        block /= runs
    return Design(np.array(layout.categorical, dtype=np.int64, order="C"), continuous)


def interaction_weight(n: int, levels: Levels) -> float:
    """Return the weight `g` of the joint discrepancy, for `n` continuous factors and `levels`.

    A set of k factors has the weight `g**k`. With many factors `g` shrinks, or the many large sets
    would outweigh the small sets.
    """
    return min(0.25, 3 / max(n + sum(count > 1 for count in levels), 1))
