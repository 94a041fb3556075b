"""Judge a lattice's components by their short dual vectors.

Two columns lie on few lines if `h1 * first + h2 * second` is a multiple of a lattice's size for a
short *dual vector* `h`. Their plot then has a wave with those frequencies. Such vectors are looked
for in the whole lattice, and in each level's part of it.
"""

from typing import Any

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel
from pydoe_mcd._support.types import Floats, Ints

from .shape import Lattice

_GAP_WEIGHT = 12.0  # of the gaps between lines, relative to the error of integration
_LEVEL_WEIGHT = 0.5  # of a wave within a level; with more, the plot of all runs gets bolder lines
_MAX_SUBLATTICES = 3  # sizes between the whole and one copy that are searched for short vectors
_MAX_INSPECTED_LEVELS = 64  # of a factor whose levels are judged one by one


class PairCosts:
    """The cost of two components in one lattice, which grows with the waves that they leave."""

    def __init__(self, lattice: Lattice) -> None:
        self.moduli = _moduli(lattice)
        self._powers = _powers(lattice)
        self._size = lattice.size

    def beside(self, component: int, others: Ints) -> Floats:
        """Return the cost of each of `others` beside this component."""
        costs = np.zeros(len(others))
        for modulus in self.moduli:
            inverse = pow(component, -1, modulus)
            add_pair_costs(component, inverse, others, modulus, self._size, self._powers, costs)
        return costs

    def among(self, components: Ints) -> Floats:
        """Return the cost of each pair of these components."""
        costs = np.array([self.beside(component, components) for component in components.tolist()])
        np.fill_diagonal(costs, 0)
        return costs


def triple_aliasing(candidates: Ints, earlier: Ints, modulus: int) -> Floats:
    """Weigh the short dual vectors that each candidate forms with two earlier components.

    Three such columns lie on few planes. Two of them then correlate wherever the third is low, as
    in the runs that meet a condition.
    """
    entries = np.array([1, -1, 2, -2, 3, -3])
    first, second = earlier[np.array(np.triu_indices(len(earlier), 1))]
    sums = (np.outer(first, entries)[:, :, None] + np.outer(second, entries)[:, None]) % modulus
    weights = np.tile(np.outer(entries, entries).ravel() ** -2.0, len(first))
    aliasing = np.zeros(len(candidates))
    for entry in entries[entries > 0]:
        aliasing += ((entry * candidates % modulus)[:, None] == sums.ravel()) @ weights / entry**2
    return aliasing


def _moduli(lattice: Lattice) -> list[int]:
    """Return the sizes of the lattices in which to look for short dual vectors, in rising order.

    They are one copy, some levels' parts, and the whole together with its mirror image.
    """
    counts = {len(np.unique(column)) for column in lattice.combinations.T}
    between = [count for count in sorted(counts) if count > 1 and lattice.copies % count == 0]
    sizes = [lattice.points // count for count in between[:_MAX_SUBLATTICES]]
    return sorted({2 * lattice.points, *sizes, *[lattice.size] * (lattice.copies > 1)})


def _powers(lattice: Lattice) -> Floats:
    """Return how strongly a dual vector shows in the whole or in any level, by its multiple.

    If `h1 * first + h2 * second` is `k * size`, copy `c` has the wave `h` with the phase
    `k * (c + 1/4) / copies`. A group's power is its runs times its squared mean wave.
    """
    copies = lattice.copies
    groups = [(np.ones(copies, bool), 1.0)]
    for column in lattice.combinations.T:
        levels = np.unique(column)
        if len(levels) <= _MAX_INSPECTED_LEVELS:
            groups += [(column == level, _LEVEL_WEIGHT) for level in levels]
    multiples = np.arange(2 * copies)
    quarter_turns = np.exp(-0.5j * np.pi * multiples / copies)
    powers = np.zeros(2 * copies)
    for members, weight in groups:
        waves = (np.fft.fft(members)[multiples % copies] * quarter_turns).real
        np.maximum(powers, weight * lattice.size * waves**2 / members.sum(), out=powers)
    return powers


@kernel
def add_pair_costs(
    first: int,
    inverse: int,
    seconds: Ints,
    modulus: int,
    size: int,
    powers: Floats,
    costs: Floats,
) -> None:
    """Add to `costs` those of the short dual vectors of `first` and each of `seconds`.

    Euclid's algorithm runs through those vectors. `inverse` is that of `first` modulo `modulus`.
    """
    for candidate in range(len(seconds)):
        second = seconds[candidate]
        last_h1, last_h2 = modulus, 0
        h1, h2 = second % modulus * inverse % modulus, -1
        while h1:
            multiple = (h1 * first + h2 * second) // size
            costs[candidate] += _wave_cost(float(h1), float(h2), powers[multiple % len(powers)])
            quotient = last_h1 // h1
            last_h1, h1 = h1, last_h1 - quotient * h1
            last_h2, h2 = h2, last_h2 - quotient * h2


@helper
def _wave_cost(h1: float, h2: float, power: float) -> Any:
    """Return the cost of the dual vector `(h1, h2)`.

    A small product of its entries spoils integrals and corners, and a small length leaves gaps.
    """
    return (power / (h1 * h2)) ** 2 + _GAP_WEIGHT * (power / (h1 * h1 + h2 * h2)) ** 4
