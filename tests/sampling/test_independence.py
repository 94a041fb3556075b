"""Factors that no rule ties are independent in the runs, or a warning names them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import views
from definitions import is_latin
from scipy import stats
from scipy.stats import qmc

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space

RANGES = {f"x{j}": (0, 1) for j in range(10)}
FEW_RANGES = dict.fromkeys("pqrs", (0, 1))
RARE = stats.bernoulli(0.2)
UNEVEN_PAIRS = {
    "two rare events": {"a": RARE, "b": RARE},
    "weights and a rare event": {"a": Choice(list("uvw"), weights=[6, 3, 1]), "b": RARE},
    "ordered weights and counts": {
        "a": Choice(list("uvw"), weights=[6, 1, 1], ordered=True),
        "b": stats.poisson(0.7),
    },
    "a log scale": {"a": Integer(1, 8, log=True), "b": RARE},
}


def largest_miss(first, second):
    """Return the most runs by which a pair of values is off its due."""
    table = pd.crosstab(first, second).to_numpy()
    return np.abs(table - stats.contingency.expected_freq(table)).max()


@pytest.mark.parametrize(
    ("pair", "constraint"),
    [*((pair, None) for pair in UNEVEN_PAIRS), ("two rare events", "p * q < 0.3")],
)
def test_uneven_factors_meet_as_often_as_they_are_due(pair, constraint):
    space = Space(UNEVEN_PAIRS[pair] | FEW_RANGES, constraint=constraint)
    frame = space.sample(200, seed=0)
    assert largest_miss(frame.a, frame.b) < 1.5
    whole = pd.concat([frame, space.augment(frame, 200, seed=0)], ignore_index=True)
    assert largest_miss(whole.a, whole.b) < 1.5


def test_weights_under_a_rule_on_labels_leave_a_rare_event_alone():
    factors = UNEVEN_PAIRS["weights and a rare event"] | {"c": list("uvw")} | FEW_RANGES
    frame = Space(factors, constraint="a != c").sample(300, seed=0)
    assert largest_miss(frame.a, frame.b) < 1.5


@pytest.mark.parametrize(("runs", "seed"), [(3000, 0), (3000, 1), (12_000, 2), (40_000, 0)])
def test_a_large_branch_shows_no_mesh(runs, seed):
    when = {"x1": "x0 > 0.67", "x2": "x0 > 0.67", "x4": "x3 < 0.4", "x5": "x4 > 0.3"}
    space = Space(RANGES | {"c": [0, 1, 2]}, when=when)
    frame = space.sample(runs, seed=seed)
    assert views.strongest_wave(frame[list(RANGES)].to_numpy()) < 0.05
    assert frame.x1.notna().equals(frame.x0 > 0.67)
    assert frame.x5.notna().equals(frame.x4 > 0.3)
    assert all(is_latin(frame[[name]].dropna().to_numpy()) for name in RANGES)


@pytest.mark.parametrize("seed", range(2))
def test_a_region_and_a_sum_leave_the_other_factors_alone(seed):
    factors = {
        "k": Integer(1, 128, log=True),
        "a": (-5, 5),
        "u": (-5, 5),
        "v": Real(0.5, 1, step=0.25),
    }
    factors |= {"b": (20, 80), "p": (0, 1), "q": (0.05, 0.5), "r": (0, 0.5)}
    space = Space(factors, constraint="a / (b**2 + 1) < -0.00114 and p + q + r <= 1")
    bins = (space.sample(2001, seed=seed).rank(method="min") - 1) * 8 // 2001
    for free, bound in product("kuv", "abpqr"):
        assert stats.chi2_contingency(pd.crosstab(bins[free], bins[bound]))[0] < 0.05 * 2001


@pytest.mark.parametrize("batches", [1, 2])
def test_large_branches_of_a_discrete_trunk_beat_sobol_points(batches):
    """Where only choices and integers always exist, each branch is paired by itself."""
    branch = list(RANGES)[:4]
    factors = {"kind": ["a", "b"], "layers": Integer(1, 4)} | dict.fromkeys([*branch, "y"], (0, 1))
    space = Space(factors, when=dict.fromkeys(branch, "kind == 'a'") | {"y": "kind == 'b'"})
    frame = space.sample(6000, seed=0)
    if batches == 2:
        frame = pd.concat([frame, space.augment(frame, 6000, seed=0)])
    inside = frame[frame.kind == "a"]
    assert is_latin(inside[branch].to_numpy())

    def error(layers, points):
        centred = np.column_stack([(layers - 2.5) / 4, points - 0.5])
        return np.linalg.norm(np.triu(centred.T @ centred / len(centred), 1))

    sobol = qmc.Sobol(5, seed=0).random(2**13)[: len(inside)]
    ours = error(inside.layers.to_numpy(), inside[branch].to_numpy())
    assert ours < error(np.ceil(4 * sobol[:, 0]), sobol[:, 1:])


def test_dependence_that_old_runs_leave_is_said():
    space = Space(FEW_RANGES)
    old = pd.DataFrame(qmc.LatinHypercube(4, seed=0).random(200), columns=list(FEW_RANGES))
    old["q"] = abs(2 * old.p - 1)
    with pytest.warns(DesignWarning, match="no rule ties them: 'p' with 'q'. Old runs"):
        space.augment(old, 20, seed=0)


@pytest.mark.parametrize("runs", [300, 3000])
def test_a_choice_that_is_correlated_with_its_decider_bends_no_other_factor(runs):
    factors = {"size": (0, 1), "grade": Choice(["a", "b"], weights=[3, 1], ordered=True)}
    rules = {"when": {"grade": "size < 0.7"}, "correlations": {("grade", "size"): 0.6}}
    space = Space(factors | {"x": (0, 1)}, **rules)
    frame = space.sample(runs, seed=0)
    assert stats.kstest(frame["size"], "uniform").statistic < 0.02
    assert (frame.grade.dropna() == "b").mean() < 0.15
    assert space.check(frame).problems == []


@pytest.mark.parametrize("constraint", [None, "p * q < 0.5"])
@pytest.mark.parametrize(
    ("levels", "runs"), [([5, 8], 12), ([4, 4], 8), ([3, 4, 5], 10), ([5, 5, 5, 5], 17)]
)
def test_barely_enough_runs_keep_the_effects_of_choices_apart(levels, runs, constraint):
    choices = {f"c{j}": list("abcdefgh")[:count] for j, count in enumerate(levels)}
    for seed in range(3):
        frame = Space(choices | FEW_RANGES, constraint=constraint).sample(runs, seed=seed)
        model = pd.get_dummies(frame[list(choices)], drop_first=True).assign(mean=True)
        assert np.linalg.matrix_rank(model.to_numpy(float)) == model.shape[1]
        assert all(np.ptp(frame[name].value_counts().to_numpy()) <= 1 for name in choices)


def test_a_very_wide_design_brings_no_warning():
    assert Space({f"x{j}": (0, 1) for j in range(100)}).sample(2400, seed=0).shape == (2400, 100)
