"""`Real`, `Integer` and `Choice`."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space

FACTORS = [
    Real(-1, 2.5),
    Real(1e-4, 0.1, log=True),
    Real(0, 1, step=0.1),
    Real(0, 1, step=1 / 3),
    Real(0.5, 8, log=True, step=0.25),
    Integer(-3, 3),
    Integer(8, 512, log=True, step=8),
    Integer(0, 10**15),
    Choice(["a", None, 3, (1, 2)]),
    Choice(["coarse", "fine"], weights=[1, 2.5], ordered=True),
]


@pytest.mark.parametrize("factor", FACTORS, ids=repr)
def test_a_factor_is_a_value(factor):
    twins = [eval(repr(factor)), copy.deepcopy(factor), pickle.loads(pickle.dumps(factor))]
    assert all(twin == factor and hash(twin) == hash(factor) for twin in twins)
    assert FACTORS.count(factor) == 1
    with pytest.raises(AttributeError):
        factor.low = 0


@pytest.mark.parametrize("factor", FACTORS, ids=repr)
def test_a_factor_maps_both_ways(factor):
    values = factor.from_unit(np.linspace(0, 1, 101))
    assert all(value in factor for value in values)
    again = factor.from_unit(factor.to_unit(values))
    assert again.tolist() == (pytest.approx(values) if values.dtype == float else values.tolist())
    assert (np.diff(factor.to_unit(values)) >= 0).all()
    assert "other" not in factor
    with pytest.raises(ValueError, match="is no value of"):
        factor.to_unit([1e30])


def test_steps_print_as_typed():
    values = Real(0, 1, step=0.1).from_unit((np.arange(11) + 0.5) / 11)
    assert values.dtype == np.float64
    assert list(map(str, values.tolist())) == [f"{k // 10}.{k % 10}" for k in range(11)]


@given(st.integers(-999, 999), st.integers(1, 999), st.integers(1, 50), st.integers(0, 6))
def test_any_decimal_steps(low, step, count, places):
    wanted = [float(f"{low + k * step}e-{places}") for k in range(count + 1)]
    factor = Real(wanted[0], wanted[-1], step=float(f"{step}e-{places}"))
    assert factor.from_unit((np.arange(count + 1) + 0.5) / (count + 1)).tolist() == wanted


def test_a_logarithmic_integer_gives_each_decade_its_share():
    values = Integer(1, 999, log=True).from_unit((np.arange(3000) + 0.5) / 3000)
    assert np.bincount(np.log10(values).astype(int)).tolist() == [1000] * 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(1, 0), "Swap"),
        (lambda: Real(0, np.inf), "finite"),
        (lambda: Real(0, 1, log=True), "positive bounds"),
        (lambda: Real("0", 1), "plain numbers"),
        (lambda: Real(0, 1, log="yes"), "True or False"),
        (lambda: Real(0, 1, step=0), "positive step"),
        (lambda: Real(0, 1, step=0.3), "End it at 0.9 or 1.2"),
        (lambda: Real(0, 1, step=1e-20), "too fine"),
        (lambda: Integer(1, 10, step=4), "End it at 9 or 13"),
        (lambda: Integer(0.5, 3), "whole numbers"),
        (lambda: Integer(0, 2**60), "below 2"),
        (lambda: Integer(0, 4, step=None), "plain numbers"),
        (lambda: Choice("ab"), "list of labels"),
        (lambda: Choice({1, 2}), "is a set"),
        (lambda: Choice([]), "no choices"),
        (lambda: Choice([1, 1.0]), "repeated"),
        (lambda: Choice([1, 2], weights=[1]), "2 positive weights"),
        (lambda: Choice([1, 2], weights=[1, 0]), "Leave out a label"),
        (lambda: Real(0, 1).from_unit(2), "from 0 to 1"),
    ],
)
def test_mistakes(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(("low", "high"), [("20", "80"), ("-0.3", "0.7"), ("1e-4", "0.1")])
@pytest.mark.parametrize("runs", [7, 40, 120, 3000])
def test_a_centre_is_the_nearest_float(low, high, runs):
    values = Space({"x": (float(low), float(high))}).sample(runs, "center").x
    low, width = Fraction(low), Fraction(high) - Fraction(low)
    assert sorted(values) == [float(low + width * (2 * k + 1) / (2 * runs)) for k in range(runs)]


def test_a_centre_that_is_a_short_decimal_prints_as_one():
    space = Space({"r": Real(1e-6, 1, log=True), "n": stats.norm(100, 5)})
    runs = space.sample(3, seed=0)
    assert (sorted(runs.r), runs.n.median()) == ([1e-5, 1e-3, 0.1], 100)
