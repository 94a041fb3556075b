"""Where runs would repeat, shares give way, and the factors stay independent."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space
from pydoe_mcd._sampling.fill.crowding import Crowding

LOG = Integer(1, 128, log=True)
SWITCHES = Space(
    {"a": [False, True], "b": [False, True], "x": (0, 1), "y": (0, 1)}, when={"x": "a", "y": "b"}
)
CROWDED = {
    "two switches": SWITCHES,
    "two log scales": Space({"a": LOG, "b": LOG}),
    "two wide log scales": Space(dict.fromkeys("ab", Integer(1, 10**6, log=True))),
    "a log scale and a switch": Space({"a": [False, True], "b": LOG, "x": (0, 1)}, when={"x": "a"}),
    "a log scale in a branch": Space(
        {"a": LOG, "b": LOG, "c": list("uv"), "x": (0, 1)}, when={"b": "c == 'u'", "x": "c == 'v'"}
    ),
    "a switch in a region": Space(
        {"a": [False, True], "b": LOG, "x": (0, 1)}, when={"x": "a"}, constraint="x < 0.7"
    ),
    "weights and a switch": Space(
        {"a": [False, True], "b": Choice(list("uvw"), weights=[6, 3, 1]), "x": (0, 1)},
        when={"x": "a"},
    ),
}


def dependence(frame, first="a", second="b"):
    """Return Pearson's chi-squared per run, less what chance gives, on up to eight bins a side."""
    both = frame[[first, second]].dropna()
    bins = int(np.clip(np.sqrt(len(both) / 10), 2, 8))
    columns = [
        column if column.nunique() <= bins else (column.rank(method="min") - 1) * bins // len(both)
        for _, column in both.items()
    ]
    test = stats.chi2_contingency(pd.crosstab(*columns), correction=False)
    return (test[0] - test[2]) / len(both)


@pytest.mark.parametrize("runs", [50, 400, 5000])
@pytest.mark.parametrize("name", CROWDED)
def test_sparing_repeats_ties_no_factors(name, runs):
    frame, said = with_warnings(lambda: CROWDED[name].sample(runs, seed=0))
    assert not frame.duplicated().any()
    assert dependence(frame) < 0.03
    assert "no rule ties them" not in said


@pytest.mark.parametrize("runs", [200, 2500])
@pytest.mark.parametrize("name", CROWDED)
def test_nor_does_it_in_added_runs(name, runs):
    old, _ = with_warnings(lambda: CROWDED[name].sample(runs, seed=0))
    new, _ = with_warnings(lambda: CROWDED[name].augment(old, runs, seed=0))
    study = pd.concat([old, new])
    assert not study.duplicated().any()
    assert dependence(study) < 0.05  # a trunk and its branch each leave some, up to 0.036 in all


@pytest.mark.parametrize("options", [{"criterion": None}, {"scramble": True}, {"strict": True}])
def test_log_scales_give_way_alike_with_other_options(options):
    space = Space({"a": Integer(1, 32, log=True), "b": Integer(1, 32, log=True), "c": list("uv")})
    frame, said = with_warnings(lambda: space.sample(400, seed=0, **options))
    assert (frame.duplicated().sum(), (frame.c == "u").sum()) == (0, 200)
    assert abs(stats.spearmanr(frame.a, frame.b)[0]) < 0.12
    assert "log scale of factor 'a' gave way" in said


def test_two_switches_give_way_as_the_reference_says():
    frame, said = with_warnings(lambda: SWITCHES.sample(100, seed=0))
    assert (~frame[["a", "b"]]).sum().between(17, 21).all()
    assert "Factor 'a' misses its shares" in said
    always = Space(SWITCHES.factors | {"z": (0, 1)}, when=SWITCHES.when).sample(100, seed=0)
    assert pd.crosstab(always.a, always.b).to_numpy().tolist() == [[25, 25], [25, 25]]


def test_a_log_scale_is_kept_if_flattening_it_would_spare_no_repeat():
    frame, said = with_warnings(lambda: Space({"k": Integer(1, 8, log=True)}).sample(100, seed=0))
    dues = 100 * np.log1p(1 / np.arange(1, 9)) / np.log(9)
    assert np.abs(np.bincount(frame.k)[1:] - dues).max() < 1
    assert "Only 8 different runs exist" in said
    assert "gave way" not in said


@pytest.mark.parametrize("runs", [165, 200, 300])
def test_repeats_that_a_distribution_needs_leave_no_row_unused(runs):
    space = Space({"a": LOG, "b": stats.bernoulli(0.2)})
    frame, _ = with_warnings(lambda: space.sample(runs, seed=0))
    assert frame.duplicated().sum() == 0.8 * runs - 128
    assert dependence(frame) < 0.03


def test_rows_that_are_barely_crowded_do_not_repeat():
    frame = Space(dict.fromkeys("abc", stats.poisson(3))).sample(120, seed=0)
    assert not frame.duplicated().any()
    assert max(dependence(frame, *pair) for pair in combinations("abc", 2)) < 0.03


def test_a_continuous_log_scale_is_not_said_to_give_way():
    factors = {"a": [False, True], "x": Real(0.001, 10, log=True)}
    space = Space(factors, when={"x": "a"}, constraint="x < 1")
    _, said = with_warnings(lambda: space.sample(40, seed=0))
    assert "'a' misses its shares" in said
    assert "log scale" not in said


@pytest.mark.parametrize("total", [1, 7, 60, 1000])
def test_the_common_rows_are_all_those_that_are_due_several_runs(total):
    rng = np.random.default_rng(total)
    shares = [rng.dirichlet(np.full(size, 0.5)) for size in (3, 1, 9, 5)]
    crowding = Crowding.of(total, shares, lambda codes: np.ones(codes.shape[1]))
    dues = {
        row: total * np.prod([block[code] for block, code in zip(shares, row, strict=True)])
        for row in product(*(range(len(block)) for block in shares))
    }
    found = dict(zip(map(tuple, crowding.codes.T), crowding.dues, strict=True))
    assert found == pytest.approx({row: due for row, due in dues.items() if due > 1})


def test_shares_whose_product_underflows():
    space = Space({f"k{j}": Integer(1, 10**9) for j in range(40)})
    assert not space.sample(50, criterion=None, seed=0).duplicated().any()
