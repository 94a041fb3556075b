"""The two base classes for a block: a set of factors that rules tie to each other.

A `Block` offers rows, which are values of its own factors. A run is made by pairing one row of each
block. A `MappedBlock` lets its factors be filled as free ones, and then maps them to their joint
distribution. Such a map keeps an even design even, at any size and against every other factor.

The *old* runs are those that a study already has. New runs *complete* them if both together follow
the target distribution.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints, Rng


class OfferOptions(NamedTuple):
    """How a block is to make its offer."""

    is_centred: bool  # values lie at the centres of their cells
    is_scrambled: bool  # an average over the offered rows must be unbiased
    capacity: float  # how many runs can share a row, and still differ in the other blocks
    effort: float  # the block's share of the work that one large block alone would get
    rng: Rng
    progress: bool | None


class Alternatives(NamedTuple):
    """The rows that a block can choose from, to keep runs from repeating."""

    rows: Runs  # sorted, so that neighbours are alike
    shares: Floats  # the fraction of the runs that the target gives each row
    is_stated: bool  # the user stated the shares, so each row keeps its number of runs
    is_log_scaled: bool  # a factor has a log scale, which is the first aim to give way
    is_held: bool = False  # every run keeps its row


class Law(NamedTuple):
    """The joint distribution of a block's factors under its rule, as weighted rows."""

    rows: Runs
    weights: Floats
    balanced: frozenset[object]  # the factors whose levels are to keep their shares all the same


class Block(ABC):
    """Factors that offer their rows together. Every table in or out has these factors only."""

    factors: Factors
    is_free = False  # a single factor under no rule, which the planner and the annealer can move

    @property
    @abstractmethod
    def cardinality(self) -> int | None:
        """The number of distinct rows that are known, or None if every row can be unique."""

    @property
    def is_counted(self) -> bool:
        """Whether `cardinality` counts all rows that exist, not just those that a search found."""
        return True

    @property
    def law(self) -> Law | None:
        """The joint distribution, or None if each factor follows its own distribution."""
        return None

    @abstractmethod
    def offer(self, old: Runs, count: int, options: OfferOptions) -> Runs:
        """Return `count` rows that complete the old ones, with neighbouring rows alike.

        A free block may offer more, for the optimiser to choose from.
        """

    @abstractmethod
    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        """Return `rows` and others that could replace them, for a study of `total` runs.

        This is only called where runs can repeat.
        """


class MappedBlock(ABC):
    """Factors that are mapped to their joint distribution after the runs are paired.

    The methods take tables of all the factors filled so far. `applied` and `undone` return tables
    of the block's own factors.
    """

    factors: Factors
    reads: frozenset[object] = frozenset()  # other factors that must be final before the map
    unread: frozenset[object] = frozenset()  # the block's factors that need not be filled first
    # If the block's factors are independent in the runs where they exist: a block for each, which
    # the optimiser arranges within those runs. These factors need not be filled first either.
    parts: Sequence[Block] = ()

    @abstractmethod
    def applied(self, new: Runs, old: Runs, options: OfferOptions) -> Runs:
        """Map new runs, so that they complete old ones that have the block's distribution."""

    @abstractmethod
    def undone(self, old: Runs, rng: Rng) -> Runs:
        """Invert the map: return rows that `applied` would map to about the old runs."""

    def completed(self, runs: Runs) -> tuple[Runs, Ints, Floats]:
        """Add the factors of `parts` to the runs, in every way that later blocks can tell apart.

        Return the rows, the index of the run that each row comes from, and the number of distinct
        rows that each stands for.
        """
        return runs, np.arange(len(runs)), np.ones(len(runs))
