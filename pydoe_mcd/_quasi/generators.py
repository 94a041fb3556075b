"""Choose rank-1 lattices and their shifts, one column at a time (Sloan and Reztsov, 2002).

Point `t` of a lattice of `size` points lies at `t * generator % size`. Folded, and averaged over
a random shift, its discrepancy under the kernel of `uniform` is the sum that is minimised here.
"""

from functools import lru_cache

import numpy as np

from .._types import Floats, Ints, Levels, Rng

# Candidates times terms, per column. A large lattice tries few, as most of them are good.
_GENERATOR_WORK, _SHIFT_WORK = 2**21, 2**19
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 8, 512
_CHUNK = 2**16  # values weighed at a time, which stay in the processor's cache
_HARMONICS = 4  # the multiples of a component that count in the order of its points
_SAMPLED_COMBINATIONS = 64  # for the mean likeness at each lag
_LEAST_INTERLOCKED = 24  # points; in a smaller lattice, rounding the shifts spoils their pricing
_MOST_INTERLOCKED = 2**18  # runs; larger designs gain less from it than it costs


@lru_cache(maxsize=256)
def lattice_generator(size: int, n: int, weight: float, share: float) -> Ints:
    """Return one component per column. `share` is this lattice's part of the usual work."""
    rng, kernel = np.random.default_rng(0), _kernel(size, weight)
    points = np.arange(1, (size + 1) // 2)  # the others are their mirror images
    generator, products = np.ones(n, np.int64), kernel[points]
    tries = min(_candidates(share * _GENERATOR_WORK, size), len(points))
    for column in range(1, n if tries else 0):
        candidates = 1 + rng.choice(len(points), tries, replace=False)
        costs, step = np.zeros(tries), _CHUNK // tries
        for start in range(0, len(points), step):
            part = slice(start, start + step)
            terms = kernel[_multiples(points[part], candidates[:, None], size)]
            costs += np.einsum("cp,p->c", terms, products[part])
        if size % 2 == 0:  # the middle point is its own mirror image, and counts half
            middle = kernel[generator[:column] % 2 * (size // 2)].prod()
            costs += middle * kernel[candidates % 2 * (size // 2)] / 2
        generator[column] = candidates[costs.argmin()]
        products *= kernel[_multiples(points, generator[column], size)]
    return _renumbered(generator, size, rng)


def _renumbered(generator: Ints, size: int, rng: Rng) -> Ints:
    """Return a generator of the same lattice whose first points are spread over every column too.

    They bunch up where a small multiple of a component is near a whole turn.
    """
    units = rng.integers(1, size + 1, _MOST_CANDIDATES)
    units = np.append(units[np.gcd(units, size) == 1], 1)
    generators = units[:, None] * generator % size
    harmonics = np.arange(1, _HARMONICS + 1)
    turns = generators[..., None] * harmonics % size
    gaps = np.minimum(turns, size - turns).clip(0.5)
    return generators[(1 / (harmonics**2 * gaps) ** 2).sum(axis=(1, 2)).argmin()]


def lattice_column(component: int, size: int) -> Ints:
    """Return each point's place, from 0 to `size - 1`. Points that coincide step up in turn."""
    points = np.arange(size)
    return _multiples(points, component, size) + points // (size // np.gcd(component, size))


def interlocking_shifts(
    generator: Ints, size: int, combinations: Ints, levels: Levels, weight: float, rng: Rng
) -> Ints:
    """Shift each combination's copy of a lattice so that it fills the gaps of the others.

    Copy `c` moves by `c * step` in each column. How two copies meet then depends only on their
    lag, and one Fourier transform per lag gives every step its cost. Return a row per column.
    """
    copies = np.arange(len(combinations))
    if len(copies) == 1 or size < _LEAST_INTERLOCKED or len(copies) * size > _MOST_INTERLOCKED:
        return rng.integers(size, size=(len(generator), len(copies)))
    kernel = _kernel(size, weight)
    spectrum = np.fft.rfft(kernel)
    products = np.outer(_likeness_by_lag(combinations, levels, weight), np.ones(size))
    shifts = np.empty((len(generator), len(copies)), np.int64)
    for column, component in enumerate(generator):
        places = lattice_column(component, size)
        by_place = products[:, np.argsort(places)]
        costs = np.fft.irfft(np.fft.rfft(by_place).conj() * spectrum, size)
        steps = rng.uniform(0, size, _candidates(_SHIFT_WORK, len(copies)))
        moves = np.rint(steps[:, None] * copies).astype(np.int64) % size
        shifts[column] = moves[costs[copies, moves].sum(axis=1).argmin()]
        products *= np.tile(kernel, 2)[places + shifts[column, :, None]]
    return (shifts + rng.integers(size, size=(len(generator), 1))) % size


def _likeness_by_lag(combinations: Ints, levels: Levels, weight: float) -> Floats:
    """Sum the categorical kernel over a sample of the pairs of rows that lie so far apart."""
    count = len(combinations)
    if_different = 1 - weight / np.maximum(np.array(levels) - 1, 1)
    total = np.zeros(count)
    for first in range(0, count, -(-count // _SAMPLED_COMBINATIONS)):
        is_same = combinations[first:] == combinations[first]
        total[: count - first] += np.where(is_same, 1 + weight, if_different).prod(axis=1)
    return total


def _kernel(size: int, weight: float) -> Floats:
    """Return the kernel of two points at each distance around the circle."""
    distances = np.arange(size) / size
    return 1 + 6 * weight * (distances * (distances - 1) + 1 / 6)


def _candidates(work: float, cost: int) -> int:
    return int(np.clip(work / cost, _FEWEST_CANDIDATES, _MOST_CANDIDATES))


def _multiples(points: Ints, components: Ints | int, size: int) -> Ints:
    """Return `points * components % size`. NumPy divides much faster than it takes remainders."""
    product = points * components
    return product - product // size * size
