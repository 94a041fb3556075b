"""Choose the generator of a folded lattice, one column at a time (Sloan and Reztsov, 2002).

Candidates for a component are first ranked by the short dual vectors that they form with one or two
earlier components. The best few are then also judged by the discrepancy under the kernel of
`uniform`, which sees any number of columns.
"""

from math import prod

import numpy as np

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Floats, Ints, Rng

from .dual_vectors import PairCosts, triple_aliasing
from .shape import Lattice

# A column tries few candidates while it has few others to avoid, so that seeds give different
# lattices. A wide design has fewer in all, to bound the work.
_FIRST_CANDIDATES = 96  # times the square of the number of earlier columns
_MAX_CANDIDATES = 2**14
_PAIR_WORK = 2**19  # candidates times columns
_MIN_CANDIDATES_PER_COLUMN = 4
_MAX_DRAWN_COMPONENTS = 2**16  # before those that share a divisor with the size are dropped
_SHORTLIST = 48  # candidates whose triples of columns are judged
_MIN_FINALISTS, _MAX_FINALISTS = 2, 32  # candidates whose discrepancy is computed
_KERNEL_WORK = 2**24  # finalists times columns times points
_MAX_COST_RATIO = 4.0  # of a finalist's cost to the lowest
# A finalist's score is its discrepancies times this power of its cost. A larger one gives smoother
# pairs of columns, and larger errors where many factors interact.
_COST_EXPONENT = 0.3
_TRIPLE_WEIGHT = 100.0  # of three columns on few planes, as a factor on a candidate's cost
_MAX_TRIPLE_COLUMNS = 16  # among more, few candidates avoid every such triple
_RANDOM_ORDERS = 128  # of a lattice's components among the columns, that are tried
_TRADES_PER_COLUMN = 2  # at most, to improve the best of those
_MAX_ARRANGED_COLUMNS = 256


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
        costs = np.sqrt(PairCosts(lattice).among(components))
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
    """Return a component per column."""
    candidates = _candidates(lattice.points, n, rng)
    pair_costs = PairCosts(lattice)
    smallest, largest = pair_costs.moduli[0], pair_costs.moduli[-1]
    discrepancies = [_Discrepancy(modulus, weight) for modulus in {smallest, largest}]
    max_finalists = np.clip(_KERNEL_WORK // (n * lattice.points), _MIN_FINALISTS, _MAX_FINALISTS)
    components, costs = np.ones(n, np.int64), np.zeros(len(candidates))
    for column in range(1, n):
        latest = int(components[column - 1])
        costs += pair_costs.beside(latest, candidates)
        for discrepancy in discrepancies:
            discrepancy.add(latest)
        tried = rng.permutation(len(candidates))[: _FIRST_CANDIDATES * column**2]
        finalists, final_costs = _finalists(
            candidates[tried], costs[tried], components[:column], largest, max_finalists
        )
        errors = [
            discrepancy.errors(finalists) for discrepancy in discrepancies if len(finalists) > 1
        ]
        scores = prod(errors, start=final_costs**_COST_EXPONENT)
        components[column] = finalists[np.argmin(scores)]
    return rng.permutation(components)


def _candidates(points: int, n: int, rng: Rng) -> Ints:
    """Return random components that give every point its own rank."""
    affordable = max(_PAIR_WORK // n, _MIN_CANDIDATES_PER_COLUMN * n)
    count = min(_FIRST_CANDIDATES * n**2, _MAX_CANDIDATES, affordable)
    odd = 1 + 2 * rng.choice(points, min(points, _MAX_DRAWN_COMPONENTS), replace=False)
    return odd[np.gcd(odd, points) == 1][:count]


def _finalists(
    candidates: Ints, costs: Floats, earlier: Ints, modulus: int, max_count: int
) -> tuple[Ints, Floats]:
    """Return the cheapest candidates and their costs, now with those of triples of columns."""
    shortlist = np.argsort(costs)[:_SHORTLIST]
    candidates, costs = candidates[shortlist], costs[shortlist]
    if len(earlier) < _MAX_TRIPLE_COLUMNS:
        costs *= 1 + _TRIPLE_WEIGHT * triple_aliasing(candidates, earlier, modulus)
    cheapest = np.argsort(costs)[:max_count]
    cheapest = cheapest[costs[cheapest] <= _MAX_COST_RATIO * costs.min()]
    return candidates[cheapest], costs[cheapest]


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
