"""The contracts of the two kinds of block.

A `Block` offers rows, which the optimiser pairs with those of other blocks. A `MappedBlock` has its
factors filled as free ones, and then maps them to its own distribution. Such a map keeps an even
design even, at any size and against every other factor.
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

    is_centred: bool
    is_scrambled: bool  # an average over its rows must be unbiased
    room: float  # how many runs can share one of its rows without repeating each other
    effort: float  # its share of the work that one large block alone would get
    rng: Rng
    progress: bool | None


class Alternatives(NamedTuple):
    """The rows that a block could take, to spare a repeated run."""

    rows: Runs  # sorted, so that neighbours are alike
    shares: Floats  # of the runs, that each row is due
    is_stated: bool  # the user stated the shares, so each row keeps its number of runs
    is_uneven: bool  # the shares follow a log scale, which is the first to give way
    is_held: bool = False  # every run keeps its row


class Law(NamedTuple):
    """The distribution that a rule leaves to a block's factors."""

    rows: Runs
    weights: Floats
    balanced: frozenset[object]  # the factors whose levels are to keep their shares all the same


class Block(ABC):
    """Every table that a block takes or gives has its own factors alone."""

    factors: Factors
    is_free = False  # it is one factor under no rule, which the planner and the annealer can move

    @property
    @abstractmethod
    def cardinality(self) -> int | None:
        """How many are known, or None if a factor is continuous."""

    @property
    def is_counted(self) -> bool:
        """Whether `cardinality` is all that exist."""
        return True

    @property
    def law(self) -> Law | None:
        """It is None if each factor follows its own distribution."""
        return None

    @abstractmethod
    def offer(self, old: Runs, count: int, terms: OfferOptions) -> Runs:
        """Return `count` rows that complete the old ones, with neighbouring rows alike.

        A free block may offer more, for the optimiser to choose from.
        """

    @abstractmethod
    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        """Return these rows and others, for a study of `total` runs with no continuous factor."""


class MappedBlock(ABC):
    """It takes tables of all the factors filled so far, and gives tables of its own."""

    factors: Factors
    reads: frozenset[object] = frozenset()  # the other factors that must be final before it applies
    unread: frozenset[object] = frozenset()  # those of its own that need not be filled first
    # If its factors are independent where they exist: blocks for the optimiser to arrange there.
    # They need not be filled first either.
    parts: Sequence[Block] = ()

    @abstractmethod
    def applied(self, new: Runs, old: Runs, terms: OfferOptions) -> Runs:
        """Map new runs, so that they complete old ones that have the block's distribution."""

    @abstractmethod
    def undone(self, old: Runs, rng: Rng) -> Runs:
        """Return rows that `applied` would map to about these."""

    def completed(self, runs: Runs) -> tuple[Runs, Ints, Floats]:
        """List the ways to add the `parts` to these runs, as far as later blocks tell them apart.

        Also return the run that each row comes from, and how many different rows it stands for.
        """
        return runs, np.arange(len(runs)), np.ones(len(runs))
