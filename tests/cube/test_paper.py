"""The results of He, Lin and Sun (arXiv 2203.06340). Expected values are the paper's."""

import csv
from itertools import combinations, product
from pathlib import Path

import galois
import numpy as np
import pytest
from definitions import assert_exact, bins, fills_grid, has_strength, ranks

from pydoe_mcd import constructions, mcd
from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._cube.subspace import theorems

with (Path(__file__).parents[1] / "data" / "three_level_designs.csv").open() as table:
    TABLE = [
        {key: int(value) if value.isdigit() else value for key, value in line.items()}
        for line in csv.DictReader(table)
    ]


def digits(text):
    return [[int(digit) for digit in word] for word in text.split()]


def space(s, u):
    return np.array(list(product(range(s), repeat=u)))


def products(s, a, b):
    gf = galois.GF(s, compile="python-calculate")
    return np.array((gf(np.array(a))[:, None] * gf(np.array(b))).sum(axis=2))


def bins_of_vectors(s, x):
    """The runs of one bin differ by multiples of x (prime s)."""
    number = {tuple(w): run for run, w in enumerate(space(s, len(x)).tolist())}
    return {
        frozenset(number[tuple((w + t * np.array(x)) % s)] for t in range(s))
        for w in space(s, len(x))
    }


def test_example_1():
    design = constructions.general(3, [[1, 2, 0]], [[1, 2, 0]], generators=[digits("001 110")])
    d, a = digits("036147258147258036258036147 000222111111000222222111000")
    assert [rank // 3 for rank in ranks(design.continuous)[0]] == d
    assert design.categorical[:, 0].tolist() == a


GROUPS_OF_A = digits("1110 1111 1112 1120 1121 1122 1210 1211 1212 1220 1221 1222")


def test_example_2():
    b = theorems.independent_b(3, 3)
    assert b.tolist() == digits("111 112 121 122")
    assert theorems.groups_of_a(3, 4, b).tolist() == GROUPS_OF_A
    assert [theorems.f(3, 3, v) for v in (1, 2, 3, 4)] == [18, 12, 8, 6]
    halves_of_e_bar = [  # the other halves are their doubles
        "0010 0100 0110 1000 1010 1100 1220 1120 1210",
        "0010 0100 0120 1000 1020 1100 1110 1220 1210",
        "0010 0100 0120 1000 1010 1200 1110 1220 1120",
        "0010 0100 0110 1000 1020 1200 1110 1120 1210",
    ]
    for vector, expected in zip(b, halves_of_e_bar, strict=True):
        assert theorems.e_star(galois_field(3), 4, vector[None]).tolist() == sorted(
            digits(expected)
        )


def test_example_3():
    categorical, continuous = constructions.subspace(3, 4, 3, 3, seed=0)
    assert np.array_equal(
        categorical, space(3, 4) @ np.transpose(digits("0010 0100 1000 1220")) % 3
    )
    assert [bins(column, 3) for column in ranks(continuous)] == [
        bins_of_vectors(3, x) for x in GROUPS_OF_A[:9]
    ]
    for v, (m, k) in enumerate([(9, 3), (6, 6), (4, 9), (3, 12)], 1):
        assert_exact(constructions.subspace(3, 4, 3, v), k, [3] * m, 81)
        assert_exact(constructions.subspace(3, 4, 3, v, item=2), m, [3] * k, 81)


def test_the_tables_are_whole():
    assert len(TABLE) == 108


@pytest.mark.parametrize("line", TABLE, ids=lambda line: "-".join(map(str, line.values())))
def test_three_level_tables(line):
    parameters = [line[key] for key in ("s", "u", "u1", "v") if line[key]]
    built = getattr(constructions, line["construction"])(*parameters, item=line["item"], seed=0)
    n, levels, runs = line["continuous"], [3] * line["categorical"], line["runs"]
    for design in (built, mcd(n, levels, runs, seed=0)):
        assert_exact(design, n, levels, runs)
        assert has_strength(design.categorical, levels, line["strength"])


@pytest.mark.parametrize("item", [1, 2])
@pytest.mark.parametrize(
    ("s", "u", "u1"), [(2, 1, 1), (2, 5, 3), (4, 3, 2), (4, 3, 3), (5, 3, 3), (8, 2, 2), (9, 2, 1)]
)
def test_theorem_1_and_lemma_3(s, u, u1, item):
    m, k = (u1, (s - 1) ** (u1 - 1) * s ** (u - u1))[:: 1 if item == 1 else -1]
    design = constructions.simple(s, u, u1, item=item, seed=0)
    assert_exact(design, k, [s] * m, s**u)
    assert has_strength(design.categorical, [s] * m, u1 if item == 1 else 2)


@pytest.mark.parametrize(("s", "u", "u1"), [(4, 3, 3), (4, 4, 3), (5, 3, 3), (7, 3, 3), (4, 4, 4)])
def test_theorem_2_and_lemma_4(s, u, u1):
    for v in range(1, theorems.n_star(s, u1) + 1):
        m, k = theorems.g(s, u1, v), v * s ** (u - u1)
        for item, (factors, n) in {1: (m, k), 2: (k, m)}.items():
            design = constructions.subspace(s, u, u1, v, item=item, seed=0)
            assert_exact(design, n, [s] * factors, s**u)
            assert fills_grid(design.continuous, s, 2)
            assert_exact(mcd(n, [s] * factors, s**u, seed=0), n, [s] * factors, s**u)


@pytest.mark.parametrize(("s", "u1"), [(3, 2), (3, 4), (4, 3), (5, 3)])
def test_proposition_1(s, u1):
    """Only multiples of the unit vectors can join a design that uses all of A."""
    x = theorems.groups_of_a(s, u1, space(s - 1, u1)[: (s - 1) ** (u1 - 1)] + 1)
    for z in space(s, u1)[1:]:
        if np.count_nonzero(z) == 1:
            assert_exact(constructions.general(s, [z], x), len(x), [s])
        else:
            with pytest.raises(ValueError, match="orthogonal"):
                constructions.general(s, [z], x)


@pytest.mark.parametrize(
    ("s", "u1", "n_star"),
    [(3, 3, 4), (3, 4, 5), (3, 5, 6), (4, 3, 6), (4, 4, 5), (5, 3, 6), (7, 3, 8), (8, 3, 10)],
)
def test_propositions_2_and_3(s, u1, n_star):
    """These n* are Proposition 3's bounds, so the search cannot be bettered."""
    b = theorems.independent_b(s, u1)
    assert len(b) == n_star == theorems.n_star_bound(s, u1)
    assert b.all()
    is_off = products(s, space(s, u1), b) != 0
    for subset in combinations(range(n_star), u1):  # independent: only zero is orthogonal to all
        assert is_off[1:, subset].any(axis=1).all()
    for v in range(1, n_star + 1):
        assert theorems.f(s, u1, v) == is_off[:, :v].all(axis=1).sum()
    with pytest.raises(ValueError, match=f"at most n\\* = {n_star} .* cannot exist"):
        constructions.subspace(s, u1, u1, n_star + 1)


@pytest.mark.parametrize(
    ("s", "u1", "g"),
    [(2, 2, [2]), (2, 4, [8]), (3, 1, [1]), (4, 1, [1]), (3, 2, [3, 2]), (5, 2, [5, 4, 3, 2])],
)
def test_table_of_maximal_n_star(s, u1, g):
    u = u1 + 1
    for v, m in enumerate(g, 1):
        assert_exact(constructions.subspace(s, u, u1, v), v * s, [s] * m, s**u)
    with pytest.raises(ValueError, match="cannot exist"):
        constructions.subspace(s, u, u1, len(g) + 1)


@pytest.mark.parametrize("item", [1, 2])
@pytest.mark.parametrize(("u", "u1"), [(5, 3), (6, 3), (6, 4)])
def test_two_levels_have_strength_3(u, u1, item):
    array = constructions.subspace(2, u, u1, 1, item=item).categorical
    assert array.shape[1] >= 4
    assert has_strength(array, [2] * array.shape[1], 3)


@pytest.mark.parametrize(("u", "u1"), [(4, 2), (5, 2), (5, 3), (6, 3)])
def test_proposition_4(u, u1):
    continuous = constructions.subspace(2, u, u1, 1, seed=0).continuous
    eta = [[1, 1] + [0] * (u1 - 2) + list(1 - y) for y in space(2, u - u1)]
    assert np.array_equal(continuous >= 0.5, space(2, u) @ np.transpose(eta) % 2)
    assert fills_grid(continuous, 2, 3)


@pytest.mark.parametrize(("s", "u", "u1", "v"), [(3, 4, 3, 4), (3, 3, 1, 1), (5, 3, 2, 4)])
def test_proposition_5(s, u, u1, v):
    """The last two have more columns than the proposition allows."""
    assert fills_grid(constructions.subspace(s, u, u1, v, seed=0).continuous, s, 2)


@pytest.mark.parametrize(("s", "u"), [(2, 4), (3, 3), (5, 3)])
def test_construction_2_of_2017(s, u):
    e = np.eye(u, dtype=int)
    x = [e[-1], *((e[-2] - pow(alpha, -1, s) * e[-1]) % s for alpha in range(1, s)), e[-2]]
    points = np.array([w for w in space(s, u)[1:] if w[w > 0][0] == 1])
    for k in range(1, s + 1):
        inside = points @ np.transpose(x) % s == 0
        z = points[inside[:, k:].any(axis=1) & ~inside[:, :k].any(axis=1)]
        design = constructions.general(s, z, x[:k], seed=0)
        assert_exact(design, k, [s] * ((s + 1 - k) * s ** (u - 2)), s**u)


def test_the_seed_moves_runs_only_inside_bins():
    first, second = (constructions.simple(3, 3, 2, seed=seed) for seed in (0, 1))
    assert np.array_equal(first.categorical, second.categorical)
    assert np.array_equal(first.continuous * 9 // 1, second.continuous * 9 // 1)
    assert not np.array_equal(first.continuous, second.continuous)
    assert np.allclose(first.continuous * 27 % 1, 0.5)


@pytest.mark.parametrize(
    ("z", "x", "generators", "message"),
    [
        ("10 01", "11 10", None, r"z\[1\] = \[0, 1\] and x\[1\] = \[1, 0\]"),
        ("10 20", "11", None, r"z\[0\] = \[1, 0\] and z\[1\] = \[2, 0\]"),
        ("10", "11 22", None, r"x\[0\] .* x\[1\]"),
        ("00", "11", None, "nonzero"),
        ("13", "11", None, "from 0 to 2, got 3"),
        ("10", "111", None, "equally long"),
        ("10", "11", [[[1, 1]]], "must be orthogonal to x"),
        ("100", "111", [digits("111 222")], "2 independent vectors"),
        ("10", "11", [], "one basis for each"),
    ],
)
def test_bad_vectors_are_named(z, x, generators, message):
    with pytest.raises(ValueError, match=message):
        constructions.general(3, digits(z), digits(x), generators=generators)
