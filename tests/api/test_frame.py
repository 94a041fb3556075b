"""The DataFrame of runs, and each way to state a factor."""

import numpy as np
import pandas as pd
import pytest
from definitions import assert_exact
from scipy import stats

from pydoe_mcd import Real, Space


def sample(factors, samples, criterion=None, **options):
    return Space(factors).sample(samples, criterion, strict=True, **options)


@pytest.mark.slow
def test_a_study():
    rate = stats.loguniform(1e-4, 1e-1)
    factors = {
        "temperature": (20, 80),
        "material": ["steel", "aluminium", "titanium"],
        "rate": rate,
        "coated": [True, False],
        "layers": stats.randint(1, 9),
    }
    frame = sample(factors, samples=24, criterion="maxpro", seed=0)
    assert list(frame) == list(factors)
    assert list(map(str, frame.dtypes)) == ["float64", "category", "float64", "bool", "int64"]
    assert list(frame.material.cat.categories) == factors["material"]
    categorical = np.column_stack([frame.material.cat.codes, frame.coated])
    continuous = np.column_stack([(frame.temperature - 20) / 60, rate.cdf(frame.rate)])
    assert_exact((categorical, continuous), 2, [3, 2], 24)
    assert sorted(frame.layers[frame.material == "steel"]) == list(range(1, 9))
    pd.testing.assert_frame_equal(frame, sample(factors, 24, "maxpro", seed=0))


@pytest.mark.parametrize(
    "choices",
    [
        [0.5, 0.25],
        [1, 2.5],
        [None, 3],
        [None, "auto"],
        ["1", 1],
        [True, 2],
        [2**63, -1],
        [2**70, 1],
        ["鋼", "сталь", "", "nan"],
        [(8,), (8, 8)],
        [(1, 2), (3, 4)],
        [{"a": 1}, {"a": 2}, [0]],
        ["only"],
        (True, False),
        ("a", "b"),
        (1, 2, 3),
        (1, None),
        range(2),
        {"a": 0, "b": 0}.keys(),
    ],
    ids=repr,
)
def test_labels_keep_their_values_and_types(choices):
    values = sample({"c": choices, "x": Real(0, 1)}, 2 * len(choices), seed=0)["c"].tolist()
    assert sorted(map(repr, values)) == sorted(map(repr, list(choices) * 2))


@pytest.mark.parametrize("dtype", [np.int8, np.float32, bool])
def test_an_array_holds_choices(dtype):
    column = sample({"c": np.array([0, 1], dtype), "x": (0, 1)}, 4, seed=0)["c"]
    assert (column.dtype, sorted(column)) == (dtype, [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("spec", "low", "high", "kind"),
    [
        ((-1e308, 1e308), -1e308, 1e308, "f"),
        ((1, 1 + 2**-50), 1, 1 + 2**-50, "f"),
        ((np.int8(-100), np.int8(100)), -100, 100, "f"),
        (stats.norm(), -9, 9, "f"),
        (stats.poisson(3), 0, 50, "i"),
        (stats.rv_discrete(values=([0.5, 2], [0.5, 0.5])), 0.5, 2, "f"),
    ],
)
def test_values_are_finite_and_in_range(spec, low, high, kind):
    column = sample({"x": spec, "y": (0, 1)}, 5000, seed=0)["x"]
    assert column.dtype.kind == kind
    assert low <= column.min() < column.max() <= high


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy before 1.16")
def test_the_newer_distributions():
    new = {"a": stats.Normal(mu=1.0, sigma=2.0), "b": stats.Binomial(n=9, p=0.4)}
    frozen = {"a": stats.norm(1, 2), "b": stats.binom(9, 0.4)}
    pd.testing.assert_frame_equal(sample(new, 20, seed=0), sample(frozen, 20, seed=0))


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        (["a", "b", "a"], "repeated"),
        ([1, 1.0], "repeated"),
        ([[1], [1]], "repeated"),
        ([float("nan"), float("nan")], "repeated"),
        ([], "no choices"),
        ((80, 20), "Swap"),
        ((1, 1), "constant"),
        ((0, np.inf), "finite"),
        ((np.nan, 1), "finite"),
        ((0, 10**400), "finite"),
        ({"a", "b"}, "is a set"),
        ("steel", "must be a list"),
        (3, "must be a list"),
        (np.eye(2), "must be a list"),
        (range(10**12), "limited"),
        (stats.randint(2**60, 2**60 + 4), "not exact"),
        ((np.timedelta64(1, "D"), np.timedelta64(5, "D")), "plain numbers"),
        (stats.loguniform, "parameter"),
        (stats.norm(0, -1), "parameter"),
        (stats.norm([0, 1]), "parameter"),
        (stats.pareto(0.002), "not finite"),
    ],
)
def test_an_error_names_the_factor(spec, problem):
    with pytest.raises((TypeError, ValueError), match=f"Factor 'culprit' .*{problem}"):
        sample({"fine": (0, 1), "culprit": spec}, 12, seed=0)


@pytest.mark.parametrize("factors", [{}, [("a", (0, 1))]])
def test_factors_must_be_a_filled_dict(factors):
    with pytest.raises((TypeError, ValueError), match="factors must be a dict"):
        Space(factors)


def test_strict():
    factors = {"c": list("abc"), "x": (0, 1)}
    with pytest.raises(ValueError, match="samples=6 or 9"):
        sample(factors, 7)
    assert len(Space(factors).sample(7)) == 7
