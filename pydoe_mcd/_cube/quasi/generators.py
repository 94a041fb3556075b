"""Choose the generator of a folded lattice, one column at a time (Sloan and Reztsov, 2002).

The generator has a *component* per column. Point `t` of `N` lies at `(t + 1/4) * component / N` on
the circle, which the tent map folds. With that shift, the points and their mirror images form one
lattice of `2 * N`, so folding wastes none. The points whose `t` is the same modulo `copies` are a
shifted copy of a smaller lattice. Each combination of levels takes one copy.

Two columns lie on few lines if `h1 * first + h2 * second` is a multiple of a lattice's size for a
short *dual vector* `h`. Candidates are first ranked by those vectors, in the whole lattice and in
each level's part of it, and by the shortest vectors of three columns. The best few are then also
judged by the discrepancy under the kernel of `uniform`, which sees any number of columns.
"""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel
from pydoe_mcd._support.types import Floats, Ints, Rng

# A column tries few candidates while it has few others to avoid, so that seeds give different
# lattices. A wide design tries fewer, to bound the work.
_FIRST_CANDIDATES = 48  # times the square of the number of earlier columns
_MAX_CANDIDATES = 2**14  # per column
_PAIR_WORK = 2**19  # candidates of all columns together
_MAX_DRAWN_COMPONENTS = 2**16  # before those that share a divisor with the size are dropped
_SIFTED_CANDIDATES = 48  # that remain to be compared with every earlier column
_MIN_FINALISTS, _MAX_FINALISTS = 2, 16  # candidates whose discrepancy is computed
_KERNEL_WORK = 2**26  # finalists times columns times points
_MAX_COST_RATIO = 2.0  # of a finalist's pair cost to the lowest
_GAP_WEIGHT = 4.0  # of the gaps between lines, relative to the error of integration
_TRIPLE_WEIGHT = 100.0  # of three columns on few planes, as a factor on a candidate's cost
_MAX_TRIPLE_COLUMNS = 16  # among more, few candidates avoid every such triple
_RANDOM_ORDERS = 128  # of a lattice's components among the columns, that are tried
_TRADES_PER_COLUMN = 2  # at most, to improve the best of those
_MAX_ARRANGED_COLUMNS = 256
_MAX_SUBLATTICES = 3  # sizes between the whole and one copy that are searched for short vectors
_MAX_INSPECTED_LEVELS = 64  # of a factor whose levels are judged one by one


class Lattice(NamedTuple):
    """The shape of a rank-1 lattice made of copies of a smaller one, without its generator."""

    size: int  # of one copy
    combinations: Ints  # a row of levels per copy
    is_shifted: bool = False  # by any amount, so its mirror image does not complete it

    @property
    def copies(self) -> int:
        return len(self.combinations)

    @property
    def points(self) -> int:
        return self.size * self.copies


class Generators:
    """Chooses generators for the lattices of one design, so that their poor pairs differ.

    Lattices fill each other's gaps, unless two have a poor pair in the same two columns.
    """

    def __init__(self, n: int, weight: float, rng: Rng) -> None:
        self._n, self._weight, self._rng = n, weight, rng
        self._costs_so_far: Floats | None = None  # of each pair of columns

    def __call__(self, lattice: Lattice) -> Ints:
        components = generator(lattice, self._n, self._weight, self._rng)
        if self._n > _MAX_ARRANGED_COLUMNS:
            return components
        costs = np.sqrt(_PairCosts(lattice).among(components))
        if self._costs_so_far is None:
            self._costs_so_far = costs
            return components
        order = _least_clashing_order(costs, self._costs_so_far, self._rng)
        self._costs_so_far += costs[np.ix_(order, order)]
        return components[order]


def _least_clashing_order(costs: Floats, costs_so_far: Floats, rng: Rng) -> Ints:
    """Order the components so that no pair of columns is costly in both tables.

    A *clash* is the product of a pair's two costs. The best of some random orders is improved:
    a column of the worst clash trades components with another, while that lowers the clash.
    """
    orders = rng.permuted(np.tile(np.arange(len(costs)), (_RANDOM_ORDERS, 1)), axis=1)
    order = min(orders, key=lambda tried: (costs[np.ix_(tried, tried)] * costs_so_far).max())
    for _ in range(_TRADES_PER_COLUMN * len(order)):
        arranged = costs[np.ix_(order, order)]
        clashes = arranged * costs_so_far
        pair = np.array(np.unravel_index(clashes.argmax(), clashes.shape))
        taken = (arranged * costs_so_far[pair, None]).max(axis=2)
        given = (costs_so_far * arranged[pair, None]).max(axis=2)
        worst_after = np.max([taken, given, clashes[pair]], axis=0)
        side, partner = np.unravel_index(worst_after.argmin(), worst_after.shape)
        if worst_after[side, partner] >= clashes.max():
            break
        order[[pair[side], partner]] = order[[partner, pair[side]]]
    return order


def generator(lattice: Lattice, n: int, weight: float, rng: Rng) -> Ints:
    """Return a component per column. Each is 1 modulo `4 * copies`.

    The copies then follow each other in the same order along every column.
    """
    multiples = rng.choice(lattice.size, min(lattice.size, _MAX_DRAWN_COMPONENTS), replace=False)
    drawn = 1 + 4 * lattice.copies * multiples
    units = drawn[np.gcd(drawn, lattice.size) == 1]
    pair_costs = _PairCosts(lattice)
    discrepancies = [
        _Discrepancy(modulus, weight) for modulus in {pair_costs.moduli[0], pair_costs.moduli[-1]}
    ]
    finalists = np.clip(_KERNEL_WORK // (n * lattice.points), _MIN_FINALISTS, _MAX_FINALISTS)
    max_tries = min(_MAX_CANDIDATES, max(_PAIR_WORK // n, _FIRST_CANDIDATES), len(units))
    components = np.ones(n, np.int64)
    for column in range(1, n):
        for discrepancy in discrepancies:
            discrepancy.add(components[column - 1])
        tries = min(_FIRST_CANDIDATES * column**2, max_tries)
        candidates, costs = pair_costs.best(
            rng.choice(units, tries, replace=False), components[:column]
        )
        candidates = candidates[costs <= _MAX_COST_RATIO * costs[0]][:finalists]
        errors = [
            discrepancy.errors(candidates) for discrepancy in discrepancies if len(candidates) > 1
        ]
        components[column] = candidates[np.argmin(prod(errors, start=costs[: len(candidates)]))]
    return rng.permutation(components)


class _PairCosts:
    """Ranks candidate components by the short dual vectors that they form with earlier ones."""

    def __init__(self, lattice: Lattice) -> None:
        self.moduli = _moduli(lattice)
        self._powers = _powers(lattice)
        self._size = lattice.size

    def best(self, candidates: Ints, earlier: Ints) -> tuple[Ints, Floats]:
        """Return the best candidates and their costs, cheapest first.

        The dearest so far are dropped before each earlier column is taken into account.
        """
        costs = np.zeros(len(candidates))
        kept_counts = np.geomspace(
            len(candidates), min(len(candidates), _SIFTED_CANDIDATES), len(earlier)
        )
        for component, count in zip(earlier.tolist(), kept_counts.round().astype(int), strict=True):
            cheapest = np.argpartition(costs, count - 1)[:count]
            candidates, costs = candidates[cheapest], costs[cheapest]
            self._add(component, candidates, costs)
        if len(earlier) < _MAX_TRIPLE_COLUMNS:
            costs *= 1 + _TRIPLE_WEIGHT * _triple_aliasing(candidates, earlier, self.moduli[-1])
        order = np.argsort(costs)
        return candidates[order], costs[order]

    def among(self, components: Ints) -> Floats:
        """Return the cost of each pair of these components."""
        costs = np.zeros((len(components), len(components)))
        for component, row in zip(components.tolist(), costs, strict=True):
            self._add(component, components, row)
        np.fill_diagonal(costs, 0)
        return costs

    def _add(self, component: int, others: Ints, costs: Floats) -> None:
        for modulus in self.moduli:
            inverse = pow(component, -1, modulus)
            add_pair_costs(component, inverse, others, modulus, self._size, self._powers, costs)


def _triple_aliasing(candidates: Ints, earlier: Ints, modulus: int) -> Floats:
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
    if lattice.is_shifted:
        return [lattice.size]
    counts = {len(np.unique(column)) for column in lattice.combinations.T}
    between = [count for count in sorted(counts) if count > 1 and lattice.copies % count == 0]
    sizes = [lattice.points // count for count in between[:_MAX_SUBLATTICES]]
    return sorted({2 * lattice.points, *sizes, *[lattice.size] * (lattice.copies > 1)})


def _powers(lattice: Lattice) -> Floats:
    """Return how strongly a dual vector shows in the whole or in any level, by its multiple.

    If `h1 * first + h2 * second` is `k * size`, copy `c` has the wave `h` with the phase
    `k * (c + 1/4) / copies`. A group's power is its runs times its squared mean wave.
    """
    if lattice.is_shifted:
        return np.array([float(lattice.size)])
    copies = lattice.copies
    groups = [np.ones(copies, bool)]
    for column in lattice.combinations.T:
        levels = np.unique(column)
        groups += (
            [column == level for level in levels] if len(levels) <= _MAX_INSPECTED_LEVELS else []
        )
    multiples = np.arange(2 * copies)
    quarter_turns = np.exp(-0.5j * np.pi * multiples / copies)
    powers = np.zeros(2 * copies)
    for members in groups:
        waves = (np.fft.fft(members)[multiples % copies] * quarter_turns).real
        np.maximum(powers, lattice.size * waves**2 / members.sum(), out=powers)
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


class _Discrepancy:
    """A lattice's discrepancy under the kernel of `uniform`, built up one column at a time.

    Each point keeps the kernel's product over the columns so far. Only half of the points are kept,
    since the others are their mirror images.
    """

    def __init__(self, modulus: int, weight: float) -> None:
        self._modulus, self._weight = modulus, weight
        self._products = np.full(modulus // 2 + 1, 2 / modulus)
        self._products[0] /= 2
        self._products[-1] /= 2 - modulus % 2

    def add(self, component: int) -> None:
        add_kernel_column(
            self._products, component % self._modulus, self._modulus, self._weight, True
        )

    def errors(self, components: Ints) -> Floats:
        """Return what each component would add to the squared discrepancy."""
        steps = (components % self._modulus).tolist()
        added = [
            add_kernel_column(self._products, step, self._modulus, self._weight, False)
            for step in steps
        ]
        return np.maximum(added, 1e-300)


@kernel
def add_kernel_column(
    products: Floats, step: int, modulus: int, weight: float, commit: bool
) -> float:
    """Return what a column with the component `step` would add to the sum of `products`.

    With `commit`, also multiply the column into `products`.
    """
    position, total, scale = 0, 0.0, 1 / modulus
    for point in range(len(products)):
        distance = position * scale
        added = products[point] * weight * (6 * distance * (distance - 1) + 1)
        total += added
        if commit:
            products[point] += added
        position += step
        position -= modulus * (position >= modulus)
    return total


def point_strata(lattice: Lattice, indices: Ints, components: Ints, shifts: Ints) -> Ints:
    """Return the stratum of one column, out of `lattice.size`, in which each point lies.

    `indices` numbers the points within their copy, and has a row per copy.
    """
    size, copies = lattice.size, lattice.copies
    starts = components // (4 * copies) * (4 * np.arange(copies) + 1) % size + shifts
    positions = indices * (components % size)[:, None] + starts[:, None]
    positions -= positions // size * size  # NumPy divides much faster than it takes remainders
    # Going up a column, the copies take turns from the rising and the falling side of the tent.
    ranks = 2 * (positions * copies + np.arange(copies)[:, None])
    return np.minimum(ranks, 2 * lattice.points - 1 - ranks) // copies


def copy_numbers(copies: int) -> Ints:
    """Return the copies in the order in which they start every column."""
    turns = np.arange(copies)
    return np.where(turns % 2, copies - (turns + 1) // 2, turns // 2)
