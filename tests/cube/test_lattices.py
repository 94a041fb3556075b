"""The parts of a lattice design, against plain statements of what they compute."""

from fractions import Fraction
from math import gcd

import numpy as np
import pytest

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.quasi.dual_vectors import PairCosts
from pydoe_mcd._cube.quasi.inspection import soundest
from pydoe_mcd._cube.quasi.pieces import in_few_sizes
from pydoe_mcd._cube.quasi.shape import Lattice, starting_order
from pydoe_mcd._support.design import Layout


def lattice_of(size, copies):
    return Lattice(size, np.arange(copies)[:, None])


def all_ranks(lattice, component):
    return lattice.ranks(np.tile(np.arange(lattice.size), (lattice.copies, 1)), component)


@pytest.mark.parametrize(("size", "copies"), [(13, 1), (8, 2), (7, 6), (4, 9)])
def test_ranks_are_those_of_the_folded_points(size, copies):
    lattice, points = lattice_of(size, copies), size * copies
    for component in (odd for odd in range(1, 2 * points, 2) if gcd(odd, points) == 1):
        circle = [Fraction((4 * t + 1) * component, 4 * points) % 1 for t in range(points)]
        expected = np.argsort(np.argsort([1 - abs(2 * place - 1) for place in circle]))
        ranks = all_ranks(lattice, component)
        assert ranks.T.ravel().tolist() == expected.tolist()
        assert (np.sort(ranks // copies) == np.arange(size)).all()  # a point per copy and stratum


@pytest.mark.parametrize("copies", [1, 2, 5, 8])
def test_the_starting_order(copies):
    first_ranks = all_ranks(lattice_of(7, copies), 1).min(axis=1)
    assert first_ranks[starting_order(copies)].tolist() == list(range(copies))


@pytest.mark.parametrize(("size", "copies"), [(211, 1), (53, 4)])
def test_the_cheapest_pair_has_no_long_wave_and_the_dearest_has(size, copies):
    lattice = lattice_of(size, copies)
    others = np.array([odd for odd in range(3, lattice.points, 2) if gcd(odd, lattice.points) == 1])
    costs = PairCosts(lattice).beside(1, others)

    def strongest_long_wave(component):
        places = [(all_ranks(lattice, c).ravel() + 0.5) / lattice.points for c in (1, component)]
        first, second = (np.cos(np.pi * np.outer(np.arange(1, 7), column)) for column in places)
        return np.abs(2 * first @ second.T / lattice.points).max()

    assert strongest_long_wave(others[costs.argmin()]) == pytest.approx(0, abs=1e-9)
    assert strongest_long_wave(others[costs.argmax()]) == pytest.approx(1)


def cut(sizes, n):
    array = np.repeat(np.arange(len(sizes)), sizes)[:, None]
    return array[:, 0], in_few_sizes(Replicates.from_array(array, (len(sizes),)), array, n)


@pytest.mark.parametrize(
    ("sizes", "whole"), [([409, 819, 1229, 1639], []), ([7, 500, 1000, 1500, 2000], [7])]
)
def test_pieces_have_two_sizes_and_one_level_each(sizes, whole):
    levels, pieces = cut(sizes, 8)
    assert len(set(zip(pieces.group, levels, strict=True))) == len(pieces.sizes)
    assert sorted(pieces.sizes)[: len(whole)] == whole
    assert np.ptp(sorted(pieces.sizes)[len(whole) :]) <= 1


def test_groups_of_few_sizes_stay_whole_and_many_small_ones_get_no_lattices():
    assert cut([500, 1000, 1500], 8)[1].sizes.tolist() == [500, 1000, 1500]
    assert cut([3, 5, 9, 500, 1000], 8)[1] is None


def layout_with_wave(strength):
    rng = np.random.default_rng(0)
    first, second = rng.random((2, 8000))
    second += strength * np.sin(2 * np.pi * second) * np.cos(2 * np.pi * first) / (2 * np.pi)
    return Layout(np.empty((8000, 0), int), np.argsort(np.argsort([first, second])))


def test_a_long_wave_is_passed_over_though_it_leaves_no_gap():
    strong, weaker, none = map(layout_with_wave, (0.6, 0.45, 0))
    assert soundest([strong, none, weaker]) is none
    assert soundest([strong, weaker, strong]) is weaker


def test_the_most_even_of_the_sound_layouts_is_taken():
    plain = layout_with_wave(0)
    steps = np.arange(8000)
    lattice = plain._replace(ranks=np.array([steps, steps * 4943 % 8000]))
    assert soundest([plain, lattice]) is plain
    assert soundest([plain, lattice, plain], max_compared=3) is lattice
