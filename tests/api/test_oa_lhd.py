"""`oa_lhd`, in both forms."""

import re

import numpy as np
import pandas as pd
import pyDOE3
import pytest
from definitions import assert_based_on, codes, has_strength

from pydoe_mcd import DesignWarning, oa_lhd

STRENGTH_2 = [(s, s * s, s + 1) for s in (2, 3, 4, 5, 8, 9, 16)]
STRENGTH_2 += [(s, 2 * s * s, 2 * s + 1) for s in (3, 4, 5, 7, 9)]
STRENGTH_2 += [(2, runs, runs - 1) for runs in (12, 20, 28, 36, 44, 52)]
STRENGTH_2 += [(3, 27, 13), (3, 81, 40), (4, 64, 21), (3, 36, 13), (3, 54, 25), (5, 75, 6)]
STRENGTH_3 = [(2, 8, 4), (2, 32, 16), (2, 24, 12), (3, 27, 4), (3, 54, 4), (3, 81, 10)]
STRENGTH_3 += [(4, 64, 6), (4, 256, 17), (5, 125, 6), (8, 512, 10), (3, 243, 20)]


@pytest.mark.parametrize(
    ("strength", "s", "runs", "n"), [(2, *c) for c in STRENGTH_2] + [(3, *c) for c in STRENGTH_3]
)
def test_built_arrays(strength, s, runs, n):
    array, hypercube = oa_lhd(n, runs, strength=strength, levels=s, seed=0)
    assert array.shape == (runs, n)
    assert has_strength(array, [s] * n, strength)
    assert_based_on(hypercube, array, s)


@pytest.mark.parametrize("strength", [2, 3])
@pytest.mark.parametrize("s", [2, 3, 4, 5])
def test_every_accepted_shape_has_its_strength(s, strength):
    for runs in range(s**strength, 130, s**strength):
        for n in range(1, 18):
            try:
                array = oa_lhd(n, runs, strength=strength, levels=s, seed=n).categorical
            except ValueError:
                assert n > s + 1
                break
            assert has_strength(array, [s] * n, strength)


@pytest.mark.parametrize(
    ("n", "arguments", "runs", "s"),
    [
        (3, {}, 4, 2),
        (4, {}, 8, 2),
        (4, {"levels": 3}, 9, 3),
        (7, {"levels": 3}, 18, 3),
        (11, {"samples": 50}, 50, 5),
        (15, {"samples": 98}, 98, 7),
        (9, {"samples": 64}, 64, 8),
        (10, {"samples": 64}, 64, 4),
        (5, {"strength": 3}, 16, 2),
        (4, {"strength": 3, "samples": 64}, 64, 4),
        (1, {"samples": 7}, 7, 7),
        (1, {"samples": 9}, 9, 3),
    ],
)
def test_what_is_left_out_is_chosen(n, arguments, runs, s):
    array, hypercube = oa_lhd(n, **arguments, seed=0)
    assert (array.shape, array.max() + 1) == ((runs, n), s)
    assert_based_on(hypercube, array, s)


def test_estimates_are_unbiased():
    means = [oa_lhd(3, 9, seed=seed).continuous.prod(axis=1).mean() for seed in range(1500)]
    assert abs(np.mean(means) - 0.125) < 4 * np.std(means) / np.sqrt(len(means))


@pytest.mark.parametrize(
    ("n", "runs", "arguments", "offer"),
    [(3, 10, {}, [9, 12]), (5, 9, {"levels": 3}, [18]), (4, 30, {"strength": 3}, [27, 32])],
)
def test_a_refusal_offers_sizes_that_work(n, runs, arguments, offer):
    with pytest.raises(ValueError, match="no orthogonal array") as refusal:
        oa_lhd(n, runs, **arguments)
    assert re.search(r"Use samples=(.*)\.", str(refusal.value))[1] == " or ".join(map(str, offer))
    assert [len(oa_lhd(n, size, **arguments).continuous) for size in offer] == offer


@pytest.mark.parametrize(
    "make",
    [
        lambda doe: doe.get_orthogonal_array("L9(3^4)"),
        lambda doe: doe.get_orthogonal_array("L18(6^1 3^6)"),
        lambda doe: doe.get_orthogonal_array("L50(2^1 5^11)"),
        lambda doe: doe.fullfact([2, 3, 22]),
        lambda doe: doe.ff2n(3),
        lambda doe: doe.fracfact("a b c ab"),
        lambda doe: doe.pbdesign(11),
        lambda doe: pd.DataFrame(doe.fullfact([2, 3])).astype(str),
        lambda doe: (doe.fullfact([2, 3]) + 1).tolist(),
    ],
)
def test_arrays_from_other_packages(doe, make):
    table = make(doe)
    array = codes(table)
    hypercube = oa_lhd(table, seed=0)
    assert type(hypercube) is np.ndarray
    assert_based_on(hypercube, array, array.max(axis=0) + 1)


@pytest.mark.recent
def test_it_replaces_the_function_of_pydoe():
    import pydoe

    array = pydoe.get_orthogonal_array("L25(5^6)")
    theirs, ours = pydoe.oa_lhd(array, seed=0), oa_lhd(array, seed=0)
    assert np.array_equal(np.floor(theirs * 5), np.floor(ours * 5))


def test_an_unbalanced_column_is_an_error():
    with pytest.raises(ValueError, match="column 1 appear from 1 to 3 times"):
        oa_lhd([[0, 0], [0, 0], [1, 0], [1, 1]])


def test_an_array_that_is_not_orthogonal_gets_a_warning():
    array = pyDOE3.ff2n(2)[:, [0, 1, 1]]
    with pytest.warns(DesignWarning, match="columns 1 and 2"):
        assert_based_on(oa_lhd(array, seed=0), array > 0, 2)
