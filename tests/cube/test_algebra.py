"""Finite fields and their linear algebra, against `galois`."""

from itertools import combinations

import galois
import numpy as np
import pytest

from pydoe_mcd._cube.algebra import geometry, linear
from pydoe_mcd._cube.algebra.field import galois_field

PRIME_POWERS = [q for q in range(2, 1025) if galois.is_prime_power(q)]


def oracle(order):
    return galois.GF(order, compile="python-calculate")


@pytest.mark.parametrize("order", [2, 3, 4, 5, 8, 9, 16, 25, 27, 49, 64, 81, 625, 729, 1021, 1024])
def test_arithmetic(order):
    field, gf = galois_field(order), oracle(order)
    a, b = np.random.default_rng(0).integers(order, size=(2, 300))
    assert field.add(a, b).tolist() == (gf(a) + gf(b)).tolist()
    assert field.subtract(a, b).tolist() == (gf(a) - gf(b)).tolist()
    assert field.multiply(a, b).tolist() == (gf(a) * gf(b)).tolist()
    assert field.invert(a[a > 0]).tolist() == (gf(a[a > 0]) ** -1).tolist()


def test_every_order_up_to_1024_is_a_field():
    rng = np.random.default_rng(0)
    for order in PRIME_POWERS:
        field, units = galois_field(order), np.arange(1, order)
        add, times = field.add, field.multiply
        a, b, c = rng.integers(order, size=(3, 500))
        assert (times(units, field.invert(units)) == 1).all()
        assert not add(a, field.negate(a)).any()
        assert np.array_equal(times(a, add(b, c)), add(times(a, b), times(a, c)))
        assert np.array_equal(times(a, times(b, c)), times(times(a, b), c))


@pytest.mark.parametrize("order", [2, 3, 4, 7, 9])
def test_linear_algebra(order):
    field, gf, rng = galois_field(order), oracle(order), np.random.default_rng(0)
    for inner in (1, 2, 3, 6):
        left, right = rng.integers(order, size=(4, inner)), rng.integers(order, size=(5, inner))
        expected = (gf(left)[:, None] * gf(right)).sum(axis=2)
        matrix = field.dot(left, right)
        assert matrix.tolist() == expected.tolist()
        rank = np.linalg.matrix_rank(expected)
        assert linear.rank(field, matrix) == rank
        assert linear.row_reduce(field, matrix)[0].tolist() == expected.row_reduce()[:rank].tolist()
        null = gf(linear.null_space(field, matrix))
        assert null.row_reduce().tolist() == expected.null_space().tolist()


@pytest.mark.parametrize(("s", "u"), [(2, 3), (3, 4), (4, 3), (5, 3), (5, 4), (8, 3), (8, 7)])
def test_any_u_points_of_an_arc_are_independent(s, u):
    arc = oracle(s)(geometry.arc(galois_field(s), u))
    assert len(arc) == geometry.arc_size(s, u)
    assert all(np.linalg.matrix_rank(arc[list(t)]) == u for t in combinations(range(len(arc)), u))
