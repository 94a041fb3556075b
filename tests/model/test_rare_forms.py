"""Rare forms of factors, expressions and constraints, and the limits on them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space
from pydoe_mcd._model.factors.distribution import Distribution

UNIT = dict.fromkeys("abcde", (0, 1))


def is_allowed(constraint, **values):
    space = Space({"a": Real(0, 1, step=0.1), "b": (0, 1)}, constraint=constraint)
    return space.check(pd.DataFrame([values])).violations == 0


def test_division_that_is_whole_but_for_rounding():
    """In floats 0.3 // 0.1 is 2, and 0.3 % 0.1 is nearly 0.1."""
    assert is_allowed("b // 0.1 == 3 or a > 0.5", a=0, b=0.3)
    assert is_allowed("b % 0.1 < 0.01", a=0, b=0.3)
    assert not is_allowed("b % 0.1 < 0.01", a=0, b=0.35)


def test_a_plus_sign_leaves_a_sum_linear():
    runs = Space(UNIT, constraint="+a + b == 1").sample(8, seed=0)
    assert np.allclose(runs.a + runs.b, 1)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("a in b", "needs a list after `in`"),
        ("metal < a", "cannot|label"),
        ("(" * 150 + "a" + ")" * 150 + " < " + "-" * 3000 + "b", "nest"),
        (lambda runs: [[True]] + [[True, False]] * (len(runs) - 1), "the shape"),
        (lambda runs: np.ma.masked_equal(runs.a.to_numpy() < 0.5, False), "missing values"),
    ],
)
def test_a_constraint_is_refused(constraint, message):
    factors = UNIT | {"metal": Choice(["soft", "hard"], ordered=True)}
    with pytest.raises(ValueError, match=message):
        Space(factors, constraint=constraint).sample(5)


def test_a_function_forbids_nothing_where_an_integer_is_missing():
    factors = {"deep": [False, True], "k": Integer(1, 9), "x": (0, 1)}
    space = Space(factors, when={"k": "deep"}, constraint=lambda runs: runs.k < 4)
    runs = space.sample(12, seed=0)
    assert (runs.k.count(), runs.k.max()) == (6, 3)


def test_labels_that_cannot_be_hashed_or_compared_whole():
    first, second = pd.Series([1, 2]), pd.Series([1, 3])
    choice = Choice([first, second, [4]])
    assert [int(3 * choice.to_unit([label])[0]) for label in (second.copy(), [4])] == [1, 2]


def test_a_label_with_a_huge_exponent():
    assert "1E" + "9" * 30 in Choice(["1e" + "9" * 30, "other"])


def test_an_error_about_a_factor_survives_a_process_pool():
    with pytest.raises(ValueError, match="lower bound") as caught:
        Real(2, 1)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (ValueError, str(caught.value))


def test_equal_distributions_hash_alike():
    first, second = (Space({"x": stats.norm(3, 2)})._study.factors.named("x") for _ in "12")
    assert len({first, second}) == 1


@pytest.mark.parametrize("count", [2**14 + 1, 2**15 + 1])
def test_too_many_factors(count):
    with pytest.raises(ValueError, match="limited to 16,384"):
        Space(dict.fromkeys(range(count), Real(0, 1)))


def test_too_many_correlated_factors():
    pairs = {(j, j + 1): 0.1 for j in range(0, 258, 2)}
    with pytest.raises(ValueError, match="limited to 256 factors, got 258"):
        Space(dict.fromkeys(range(258), (0, 1)), correlations=pairs)


def test_a_conflict_that_needs_four_factors():
    """Any three of these are possible. The offered values must be possible too."""
    ring = {("a", "b"): 0.65, ("b", "c"): 0.65, ("c", "d"): 0.65}
    with pytest.raises(ValueError, match="among 'a', 'b', 'c' and 'd'") as caught:
        Space(UNIT, correlations=ring)
    offered = eval(str(caught.value).split("values are ")[1].rstrip("."))
    assert Space(UNIT, correlations=offered).correlations[("a", "b")] > 0.6


@pytest.mark.parametrize(
    "counts", [stats.poisson(3), stats.poisson(1e7), stats.binom(9, 0.3, loc=-2), stats.geom(0.1)]
)
@pytest.mark.parametrize("size", [100, 9001])
def test_many_counts_are_scipys_quantiles(counts, size):
    unit = np.append(np.random.default_rng(0).random(size), [1e-12, 0.5, 1 - 1e-12])
    steps_from_median = Distribution(counts).coded_ppf(unit)
    assert np.array_equal(steps_from_median + counts.median(), counts.ppf(unit))
