"""`Space`: sampling real factors, and checking tables of runs."""

import pickle
import warnings
from collections import Counter
from math import prod

import numpy as np
import pandas as pd
import pytest
from definitions import assert_exact, count_spread, is_latin, joint_discrepancy, least_distance
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space, check, mcd, plot

CRITERIA = [None, "center", "auto", "maxpro", "maximin", "discrepancy", "correlation"]
each_criterion = pytest.mark.parametrize("criterion", CRITERIA)
STUDY = {
    "metal": ["steel", "brass", "tin"],
    "heat": (20, 80),
    "rate": Real(1e-4, 1e-1, log=True),
    "layers": Integer(1, 8),
    "depth": Real(0, 1, step=0.1),
    "mesh": Choice(["coarse", "medium", "fine"], ordered=True),
    "coated": [True, False],
}


def spread(column):
    counts = Counter(column).values()
    return max(counts) - min(counts)


@each_criterion
@pytest.mark.parametrize("runs", [50, 48, 13])
def test_any_budget_in_silence(criterion, runs):
    frame = Space(STUDY).sample(runs, criterion, 100, seed=0)
    assert list(frame) == list(STUDY)
    kinds = ["category", "float64", "float64", "int64", "float64", "category", "bool"]
    assert (list(map(str, frame.dtypes)), frame.mesh.cat.ordered) == (kinds, True)
    assert is_latin(np.column_stack([(frame.heat - 20) / 60, (np.log10(frame.rate) + 4) / 3]))
    for name, count in [("metal", 3), ("layers", 8), ("depth", 11), ("mesh", 3), ("coated", 2)]:
        assert (frame[name].nunique(), spread(frame[name]) <= 1) == (count, True)
    assert np.ptp(pd.crosstab(frame.metal, frame.mesh).to_numpy()) <= (
        2 if criterion == "auto" else 3
    )
    report = Space(STUDY).check(frame)
    assert (report.latin, report.duplicates, report.violations) == (True, 0, 0)


def test_the_default_is_uniform_at_any_size():
    space = Space({"c": [0, 1, 2], "x": (0, 1), "y": (0, 1)})
    points = space.sample(12, seed=0)[["x", "y"]].to_numpy()
    assert sorted(points.tolist()) == sorted(mcd(2, [3], 12, "uniform", seed=0)[1].tolist())
    large = space.sample(10_002, seed=0)
    assert_exact((large[["c"]].to_numpy(), large[["x", "y"]].to_numpy()), 2, [3], 10_002)
    assert large.equals(space.sample(10_002, "uniform", seed=0))
    with pytest.raises(ValueError, match=r"limited to 10,000 runs.* Use 'uniform'"):
        space.sample(10_002, "maximin")


@each_criterion
def test_ten_runs_of_fifteen_integers_differ(criterion):
    for seed in range(20):
        assert Space({"k": Integer(1, 15)}).sample(10, criterion, 5, seed=seed).k.nunique() == 10
    assert (
        Space({"k": stats.randint(1, 16), "x": (0, 1)}).sample(10, None, seed=0).k.nunique() == 10
    )


def test_the_criterion_sees_the_values():
    factors = {"a": Integer(0, 2), "b": Integer(0, 2), "x": (0, 1)}
    frame = Space(factors).sample(18, "maximin", seed=0)
    assert least_distance(np.column_stack([frame.a / 3, frame.b / 3, frame.x])) >= 1 / 3
    assert spread(zip(*Space(factors).sample(18, seed=0).to_numpy().T[:2], strict=True)) == 0


few_valued = st.one_of(
    st.integers(2, 5).map(lambda count: (list("abcde")[:count], count)),
    st.integers(2, 6).map(lambda count: (Integer(1, count), count)),
    st.integers(2, 4).map(lambda count: (stats.randint(0, count), count)),
    st.just((Choice(["s", "m", "l"], ordered=True), 3)),
)


@given(st.lists(few_valued, min_size=1, max_size=3), st.floats(0.2, 1.3), st.sampled_from(CRITERIA))
@pytest.mark.slow
def test_no_row_repeats_while_one_is_unused(kinds, fill, criterion):
    different = prod(count for _, count in kinds)
    runs = max(round(fill * different), 6)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = Space(dict(enumerate(kind for kind, _ in kinds))).sample(runs, criterion, 5, seed=0)
    assert len(frame.drop_duplicates()) == min(runs, different)
    assert [f"Only {different} different" in str(w.message) for w in caught] == [True] * (
        runs > different
    )
    assert runs > different or all(spread(frame[name]) <= 1 for name in frame)


def test_a_nearly_full_grid():
    frame = Space(dict.fromkeys("abc", Integer(1, 25))).sample(15_000, seed=0)
    assert (frame.duplicated().sum(), [spread(frame[name]) for name in frame]) == (0, [0, 0, 0])


def test_repeats_that_cannot_be_avoided():
    factors = {"a": ["x", "y"], "b": list("abcdef")}
    for sample in (
        Space(factors).sample,
        lambda runs: Space(factors).sample(runs, None, strict=True),
    ):
        with pytest.warns(DesignWarning, match="Only 12 different runs exist") as caught:
            assert len(sample(96).drop_duplicates()) == 12
        assert [warning.filename for warning in caught] == [__file__]
    assert Space(factors).run_sizes() == [12]
    for runs in (100, 11):
        with pytest.raises(ValueError, match=r"Use samples=12[.,]"):
            Space(factors).sample(runs, strict=True)


def test_ranges_loaded_from_json():
    with pytest.warns(DesignWarning, match=r"Only 16 different.*'a' is a list.*\(low, high\)"):
        Space({name: [5, 20] for name in "abcd"}).sample(100, strict=True)


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ((1e-4, 1e-1, "log"), Real(1e-4, 1e-1, log=True)),
        ([1e-4, 1e-1, "log-uniform"], Real(1e-4, 1e-1, log=True)),
        ((1, 3000, 300), Integer(1, 2701, step=300)),
        ((0, 1, 0.1), Real(0, 1, step=0.1)),
    ],
)
def test_other_libraries_ranges(slip, meant):
    with pytest.warns(DesignWarning, match="'rate' is read as three labels") as caught:
        assert set(Space({"rate": slip}).sample(len(slip)).rate) == set(slip)
    assert repr(meant) in str(caught[0].message)


@each_criterion
@pytest.mark.parametrize("ordered", [False, True])
def test_weights(criterion, ordered):
    load = Choice(["light", "normal", "heavy"], weights=[1, 6, 3], ordered=ordered)
    space = Space({"load": load, "coat": ["a", "b"], "x": (0, 1), "y": (0, 1)})
    assert Counter(space.sample(17, criterion, 5, seed=0).load) == {
        "light": 2,
        "normal": 10,
        "heavy": 5,
    }
    frame = space.sample(20, criterion, seed=0)
    assert Counter(frame.load) == {"light": 2, "normal": 12, "heavy": 6}
    for _, group in frame.groupby("load", observed=True) if not ordered else ():
        assert spread(group.coat) == 0
        due = (np.arange(len(group)) + 0.5) / len(group)
        assert (
            np.abs(np.sort(group[["x", "y"]], axis=0) - due[:, None]).max()
            <= 0.5 / len(group) + 0.13
        )
    with pytest.raises(ValueError, match=r"'load' has unequal weights.*strict=False"):
        space.sample(20, strict=True)


def test_weights_past_the_optimiser():
    load = Choice(list("abc"), weights=[1, 6, 3])
    frame = Space({"load": load, "coat": [0, 1], "x": (0, 1), "y": (0, 1)}).sample(20_000, seed=0)
    assert pd.crosstab(frame.load, frame.coat).to_numpy().tolist() == [
        [1000] * 2,
        [6000] * 2,
        [3000] * 2,
    ]
    assert np.ptp(np.bincount((frame.x[frame.load == "a"] * 20).astype(int))) <= 4


def test_a_label_that_gets_no_run_is_named():
    with pytest.warns(DesignWarning, match=r"5 runs, factor 'c' never takes \['rare'\]"):
        Space({"c": Choice(["rare", "usual"], weights=[1, 99]), "x": (0, 1)}).sample(5)


@pytest.mark.slow
def test_twenty_choices():
    levels = [2 + i % 8 for i in range(20)]
    frame = Space({i: range(count) for i, count in enumerate(levels)}).sample(3000, seed=0)
    assert count_spread(frame.to_numpy(), levels, 2) <= 3


def test_strict_refuses_a_single_run():
    factors = {"metal": list("abc"), "coat": list("xyz"), "heat": (0, 1)}
    with pytest.raises(ValueError, match="with 1 run for"):
        Space(factors).sample(1, strict=True)


def test_a_far_off_size_is_not_the_first_offer():
    with pytest.raises(ValueError, match=r"of 4 runs\. Use strict=False.*samples=32.*in between"):
        mcd(4, [2] * 6, 10, strict=True)


def test_check_agrees_with_the_unit_cube():
    space = Space({"c": ["b", "a", "c"], "d": [2, 1], "x": (-5, 5), "y": Real(1, 100, log=True)})
    frame = space.sample(18, seed=0).assign(result=1.5)[["result", "y", "x", "d", "c"]]
    codes = np.column_stack([frame.c.cat.codes, frame.d == 1])
    design = codes, np.column_stack([(frame.x + 5) / 10, np.log10(frame.y) / 2])
    report = space.check(frame)
    assert report.exact
    assert report.joint_discrepancy == pytest.approx(joint_discrepancy(design, [3, 2]))
    assert report.min_distance == pytest.approx(least_distance(design[1]))
    assert space.check(pd.concat([frame, frame[:4]])).duplicates == 4
    lacking = str(space.check(frame[frame.c != "a"]))
    assert "columns 'c' and 'd' appear from 0 to 3" in lacking
    assert "column 'x' has 2 runs" in lacking or "column 'y' has 2 runs" in lacking


def test_check_judges_few_values_by_their_counts():
    space = Space({"c": ["a", "b"], "k": Integer(1, 3)})

    def verdicts(at_a, at_b):
        report = space.check(pd.DataFrame({"c": list("aaabbb"), "k": at_a + at_b}))
        return report.latin, report.coupling

    assert verdicts([1, 2, 3], [3, 2, 1]) == (True, 1)
    assert verdicts([1, 1, 2], [2, 3, 3]) == (True, pytest.approx(4 / 6))
    assert verdicts([1, 1, 2], [1, 2, 3]) == (False, pytest.approx(5 / 6))
    assert Space(STUDY).check(Space(STUDY).sample(30, None, seed=0)).exact


def with_one_value(name, value):
    frame = Space(STUDY).sample(12, None, seed=0).astype(object).set_axis(range(100, 112))
    frame.loc[107, name] = value
    return frame


USES = Space(STUDY).check, Space(STUDY).plot, lambda runs: Space(STUDY).augment(runs, 13)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("heat", np.nan, "'heat' has no value"),
        ("heat", "hot", "'heat' is 'hot'"),
        ("metal", np.nan, "'metal' has no value.*the file's path"),
    ],
)
def test_a_cell_that_is_no_value(name, value, message):
    for use in USES:
        with pytest.raises(ValueError, match=f"row 107: factor {message}"):
            use(with_one_value(name, value))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("heat", 80.1, r"'heat' is 80.1, which is outside Real\(20.0, 80.0\)"),
        ("layers", 2.5, "'layers' is 2.5"),
        ("depth", 0.25, "'depth' is 0.25"),
        ("metal", "gold", "'metal' is 'gold', which is none of"),
    ],
)
def test_a_value_outside_the_space(name, value, message):
    for use in USES:
        with pytest.warns(DesignWarning, match=f"1 run of 12.*row 107: factor {message}"):
            use(with_one_value(name, value))
        with pytest.raises(ValueError, match=f"row 107: factor {message}.*No run fits"):
            use(with_one_value(name, value).loc[[107]])


def test_other_mistakes_in_a_table():
    frame, space = Space(STUDY).sample(12, None, seed=0), Space(STUDY)
    with pytest.raises(ValueError, match=r"no column for factor 'heat'.*Rename 'heats'"):
        space.check(frame.rename(columns={"heat": "heats"}))
    with pytest.raises(ValueError, match="2 columns for factor 'heat'"):
        space.check(pd.concat([frame, frame.heat], axis=1))
    with pytest.raises(ValueError, match="at least one run"):
        space.check(frame[:0])
    with pytest.raises(TypeError, match="DataFrame or the path"):
        space.check(frame.to_numpy())
    for misuse in (lambda: check(frame), lambda: check(frame, frame), lambda: plot(frame)):
        with pytest.raises(TypeError, match=r"space\.check\(runs\), space\.plot\(runs\)"):
            misuse()


def test_distributions_and_narrow_floats_read_back():
    factors = {"a": stats.norm(), "b": stats.skellam(3, 2), "c": Real(0, 1, step=0.1)}
    factors["d"] = stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.3, 0.5]))
    frame = Space(factors).sample(30, seed=0)
    assert Counter(frame.d) == {0.5: 6, 2: 9, 7: 15}
    assert Space(factors).check(frame.astype(np.float32)).latin


def test_a_space_is_a_value():
    space = Space(STUDY, constraint="heat < 50 or metal == 'tin'")
    assert eval(repr(space)) == pickle.loads(pickle.dumps(space)) == space != Space(STUDY)
    assert Space(space.factors) == Space(STUDY)


@pytest.mark.filterwarnings("ignore:.*never takes")
def test_with_fewer_runs_than_labels_none_is_preferred():
    space = Space({"c": list("abcdefgh"), "x": (0, 1)})
    labels = [label for seed in range(80) for label in space.sample(3, None, seed=seed).c]
    assert max(map(labels.count, "abcdefgh")) < 45
