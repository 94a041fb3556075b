"""Correlated inputs, judged by SciPy's `spearmanr`."""

import ast
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin
from scipy import stats
from spreadsheets import FORMS

from pydoe_mcd import Choice, DesignWarning, Integer, Space

FIVE = {"m": list("pqr")} | dict.fromkeys("abcde", (0, 1))
PAIRS = {("a", "b"): 0.7, ("b", "c"): -0.4, ("d", "e"): 0.3}


def rank_correlation(frame, first, second):
    return stats.spearmanr(frame[first], frame[second])[0]


def largest_miss(frame, names, pairs):
    return max(
        abs(rank_correlation(frame, *pair) - pairs.get(pair, 0)) for pair in combinations(names, 2)
    )


def test_a_lognormal_and_a_triangular_input_for_three_materials():
    factors = {"m": list("pqr"), "a": stats.lognorm(0.5), "b": stats.triang(0.3)}
    frame = Space(factors, correlations={("a", "b"): 0.8}).sample(60, seed=0)
    assert rank_correlation(frame, "a", "b") == pytest.approx(0.8, abs=0.01)
    for _, at_level in frame.groupby("m", observed=True):
        assert rank_correlation(at_level, "a", "b") == pytest.approx(0.8, abs=0.06)
    plain = Space(factors).sample(60, seed=0)
    assert all(sorted(frame[name]) == sorted(plain[name]) for name in factors)
    assert rank_correlation(frame[:30], "a", "b") == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("criterion", ["auto", None])
@pytest.mark.parametrize(
    ("runs", "limit"), [(30, 0.03), (100, 0.01), (500, 0.005), (12_000, 0.005)]
)
def test_every_correlation_is_met_and_the_others_are_0(runs, limit, criterion):
    frame = Space(FIVE, correlations=PAIRS).sample(runs, criterion, seed=runs)
    assert largest_miss(frame, "abcde", PAIRS) <= limit
    assert is_latin(frame[list("abcde")].to_numpy())


def test_twenty_inputs():
    pairs = {(j, k): 0.6 ** (k - j) for j, k in combinations(range(20), 2)}
    frame = Space(dict.fromkeys(range(20), (0, 1)), correlations=pairs).sample(500, None, seed=0)
    assert largest_miss(frame, range(20), pairs) <= 0.005


@pytest.mark.parametrize("sign", [1, -1])
def test_a_perfect_correlation(sign):
    frame = Space(FIVE, correlations={("a", "b"): sign}).sample(40, seed=0)
    assert rank_correlation(frame, "a", "b") == pytest.approx(sign, abs=1e-12)


def opposed_pairs(frame, first, second, sign):
    """Count the pairs of runs whose order in two factors goes against `sign`."""
    a, b = frame[[first, second]].dropna().to_numpy(float).T
    return sum(np.count_nonzero(sign * (a - x) * (b - y) < 0) for x, y in zip(a, b, strict=True))


@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize(
    ("sign", "first", "added"),
    [(1, 50, 25), (-1, 50, 25), (-1, 4, 60), (1, 30, 1), (1, 4000, 1200)],
)
def test_a_perfect_correlation_holds_after_augment(sign, first, added, scramble):
    space = Space(FIVE, correlations={("a", "b"): sign})
    old = space.sample(first, seed=0, scramble=scramble)
    whole = pd.concat([old, space.augment(old, added, seed=1, scramble=scramble)])
    assert rank_correlation(whole, "a", "b") == pytest.approx(sign, abs=1e-12)
    assert np.allclose(whole.b, whole.a if sign == 1 else 1 - whole.a, rtol=0, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*the correlations are missed")  # steps keep them below 1
@pytest.mark.filterwarnings("ignore:.*misses its shares")  # a tie at a step can cost one run
@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize(
    "chain",
    [
        [(0, 1), stats.lognorm(1), (5, 9)],
        [Integer(1, 6), (0, 1), stats.norm()],
        [Integer(1, 6), stats.poisson(4), Choice([1, 2, 3], ordered=True)],
    ],
)
def test_a_perfect_chain_of_any_factors_holds_after_augment(chain, scramble):
    pairs = {("a", "b"): -1, ("b", "c"): -1, ("a", "c"): 1}
    space = Space(FIVE | dict(zip("abc", chain, strict=True)), correlations=pairs)
    old = space.sample(50, seed=0, scramble=scramble)
    whole = pd.concat([old, space.augment(old, 25, seed=1, scramble=scramble)])
    assert [opposed_pairs(whole, *pair, sign) for pair, sign in pairs.items()] == [0, 0, 0]
    if isinstance(chain[0], Integer):
        assert (whole.a.value_counts() - 75 / 6).abs().max() <= (1.5 if scramble else 0.5)


def test_added_runs_follow_old_runs_that_are_tied_a_little_off_the_diagonal():
    space = Space(FIVE, correlations={("a", "b"): 1})
    old = space.sample(50, seed=0)
    old["b"] = old.a**1.2
    assert opposed_pairs(pd.concat([old, space.augment(old, 25, seed=0)]), "a", "b", 1) == 0


@pytest.mark.filterwarnings("ignore:.*the correlations are missed")
def test_after_untied_old_runs_the_new_are_tied_and_each_factor_keeps_its_distribution():
    old = Space(FIVE).sample(15, seed=0)
    new = Space(FIVE, correlations={("a", "b"): 1}).augment(old, 30, seed=0)
    assert opposed_pairs(new, "a", "b", 1) == 0
    assert is_latin(pd.concat([old, new])[["a", "b"]].to_numpy())


def test_any_factor_with_an_order():
    factors = {"k": Integer(1, 6), "o": Choice([1, 2, 3], ordered=True), "n": stats.poisson(4)}
    pairs = {("k", "o"): 0.5, ("o", "n"): -0.3}
    frame = Space(factors | {"x": (0, 1)}, correlations=pairs).sample(90, seed=0)
    assert largest_miss(frame, "konx", pairs) < 0.03
    assert set(frame.k.value_counts()) == {15}


def test_a_correlation_out_of_reach_is_said():
    space = Space({"k": stats.bernoulli(0.1), "x": (0, 1)}, correlations={("k", "x"): 0.9})
    with pytest.warns(DesignWarning, match="where 0.9 is asked for") as caught:
        frame = space.sample(50, seed=0)
    assert f"have {rank_correlation(frame, 'k', 'x'):.3f}" in str(caught[0].message)


@pytest.mark.parametrize("were_correlated", [True, False])
def test_after_augment_the_whole_has_them(were_correlated):
    space = Space(FIVE, correlations=PAIRS)
    old = (space if were_correlated else Space(FIVE)).sample(15, seed=0)
    whole = pd.concat([old, space.augment(old, 90, seed=0)])
    miss = largest_miss(whole, "abcde", PAIRS)
    assert miss < 0.01
    assert is_latin(whole[list("abcde")].to_numpy())
    assert f"largest miss {miss:.4f}" in repr(space.check(whole))


def test_they_hold_before_a_constraint_cuts_them():
    space = Space(FIVE, correlations={("a", "b"): 0.8}, constraint="a < 0.5")
    frame = space.sample(200, seed=0)
    normal = 2 * np.sin(np.pi * 0.8 / 6)
    scores = np.random.default_rng(0).multivariate_normal([0, 0], [[1, normal], [normal, 1]], 10**5)
    a, b = stats.norm.cdf(scores[scores[:, 0] < 0]).T
    assert frame.b.mean() == pytest.approx(b.mean(), abs=0.01)
    assert rank_correlation(frame, "a", "b") == pytest.approx(stats.spearmanr(a, b)[0], abs=0.04)


def test_another_criterion_is_said_not_to_carry_over():
    with pytest.warns(DesignWarning, match="before they get their correlations"):
        Space(FIVE, correlations=PAIRS).sample(40, "maximin", seed=0)


def test_an_impossible_matrix_names_the_conflict_and_possible_values():
    pairs = {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9, ("c", "d"): 0.1}
    with pytest.raises(ValueError, match="among 'a', 'b' and 'c',") as refusal:
        Space(FIVE, correlations=pairs)
    nearest = ast.literal_eval(re.search("{.*}", str(refusal.value))[0])
    assert list(nearest.values()) == pytest.approx([0.5, 0.5, -0.5], abs=0.002)
    assert Space(FIVE, correlations=nearest).correlations == nearest


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ({("a", "m"): 0.5}, "'m', whose labels have no order"),
        ({("a", "z"): 0.5}, "unknown factor, 'z'"),
        ({("a", "a"): 0.5}, "with itself"),
        ({("a", "b"): 1.5}, "from -1 to 1"),
        ({("a", "b"): float("nan")}, "from -1 to 1"),
        ({("a", "b"): "0.5"}, "must be a number"),
        ({("a", "b"): 0.5, ("b", "a"): 0.6}, "both 0.5 and 0.6"),
        ({"ab": 0.5}, "must be a dict such as"),
        (np.eye(5), "must be a dict such as"),
    ],
)
def test_mistakes(pairs, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(FIVE, correlations=pairs)


NAMED = {"Höhe": (0, 1), "b": (0, 1), "c": (0, 1)}
MATRIX = [["", "Höhe", "b", "c"], ["Höhe", 1, 0.5, 0], ["b", 0.5, 1, -0.125], ["c", 0, -0.125, 1]]
IN_MATRIX = {("Höhe", "b"): 0.5, ("b", "c"): -0.125}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_as_spreadsheets_save_it(file, form):
    assert Space(NAMED, correlations=file(FORMS[form](MATRIX))).correlations == IN_MATRIX


@pytest.mark.parametrize(
    "content",
    [
        ",Höhe,b,c\nHöhe,1\nb,0.5,1\nc,,-0.125,1",
        "name,b,c,source\nHöhe,50%,,a guess\nb,,-12.5%",
        '"Höhe","b","c"\n"Höhe",1,0.5,NA\n"b",NA,1,-0.125\n"c",NA,NA,1',
    ],
)
def test_one_triangle_is_enough(file, content):
    assert Space(NAMED, correlations=file(content)).correlations == IN_MATRIX


def test_a_dataframe():
    frame = pd.DataFrame(MATRIX[1:], columns=MATRIX[0]).set_index("")
    assert Space(NAMED, correlations=frame) == Space(NAMED, correlations=IN_MATRIX)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",b,c\nb,1,0.5\nc,0.4,1", "line 3: row 'c', column 'b' is 0.4, but row 'b', column 'c'"),
        (",b,cc\nb,1,0.5", "line 1: column 3 names an unknown factor, 'cc'. The nearest is 'c'"),
        (",b,c\nb,1,1.5", "line 2: row 'b', column 'c' is 1.5"),
        (",b,c\nb,1,high", "line 2: row 'b', column 'c' is 'high'"),
        (",b,c\nb,0.25,0.1", "not covariances"),
        ("b,c\n1,0.5\n0.5,1", "line 2: the row names an unknown factor"),
    ],
)
def test_a_faulty_matrix_is_refused_with_the_cell(file, content, message):
    with pytest.raises(ValueError, match=message):
        Space(NAMED, correlations=file(content))
