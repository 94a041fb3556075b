"""`Report.evenness` and `Report.problems`."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from random_spaces import RandomSpace
from scipy import stats
from scipy.stats import qmc

from pydoe_mcd import Choice, Integer, Real, Space, check, mcd

FACTORS = {
    "metal": ["steel", "brass", "tin"],
    "solver": Choice(["direct", "iterative"], weights=[2, 1]),
    "finish": list("abc"),
    "heat": (20, 80),
    "rate": Real(1e-4, 0.1, log=True),
    "layers": Integer(1, 8),
    "noise": stats.norm(),
}
SPACE = Space(FACTORS)


def kernel(first, second, shares):
    """From docs/optimiser.md. The first column has levels with these shares."""
    g = min(0.25, 3 / first.shape[1])
    a, b = first[:, None], second[None]
    odds = (a[..., 0] == b[..., 0]) / shares[a[..., 0].astype(int)]
    x, y = a[..., 1:], b[..., 1:]
    terms = 1 + 6 * g * ((x - 0.5) * (y - 0.5) + ((x - y) ** 2 - abs(x - y) + 1 / 6) / 2)
    return (1 + g * (odds - 1) / (len(shares) - 1)) * np.nan_to_num(terms, nan=1).prod(axis=2)


def evenness(points, target, shares):
    """`target` is a table of equally likely points."""
    between = kernel(target, target, shares)
    varying = kernel(points, points, shares).mean() - 2 * kernel(points, target, shares).mean()
    return (between.diagonal().mean() - between.mean()) / len(points) / (varying + between.mean())


def test_evenness_with_weights_and_few_values():
    factors = {"m": Choice([0, 1], weights=[1, 2]), "k": Integer(0, 2), "n": stats.binom(2, 0.5)}
    target = np.array(list(product([0, 1, 1], [1 / 6, 0.5, 5 / 6], [1 / 8, 0.5, 0.5, 7 / 8])))
    frame = pd.DataFrame(np.random.default_rng(0).integers([2, 3, 3], size=(11, 3)), None, [*"mkn"])
    points = np.column_stack([frame.m, (frame.k + 0.5) / 3, 1 / 8 + 3 / 8 * frame.n])
    expected = evenness(points, target, np.array([1, 2]) / 3)
    assert Space(factors).check(frame).evenness == pytest.approx(expected)


def test_evenness_under_a_constraint_and_a_condition():
    factors = {"m": [0, 1], "a": (0, 1), "b": (0, 1), "c": (0, 1)}
    space = Space(factors, constraint="a < b", when={"c": "m == 1"})
    target = qmc.Sobol(4, seed=0).random(2048)
    target[:, 0], target[:, 1:3] = target[:, 0] > 0.5, np.sort(target[:, 1:3])
    target[target[:, 0] == 0, 3] = np.nan
    random = target[np.random.default_rng(0).choice(2048, 30)]
    for points in (space.sample(30, seed=0).to_numpy(float), random):
        report = space.check(pd.DataFrame(points, columns=list(factors)))
        assert report.evenness == pytest.approx(evenness(points, target, np.full(2, 0.5)), rel=0.15)


def test_a_plain_hypercubes_figure_is_its_average():
    units = (qmc.LatinHypercube(4, seed=seed).random(25) for seed in range(300))
    reports = [check((unit[:, :1] * 3).astype(int), unit[:, 1:]) for unit in units]
    printed = float(repr(reports[0]).split("a plain Latin hypercube ")[1].split(")")[0])
    assert printed == pytest.approx(
        1 / np.mean([1 / report.evenness for report in reports]), rel=0.05
    )


@pytest.mark.slow
def test_a_large_design_is_estimated_closely():
    reports = [check(*mcd(3, [3, 2], 6000, "uniform", seed=seed)) for seed in range(2)]
    random = (1.25**5 - 1) / 6000
    ratios = np.array([report.evenness * report.joint_discrepancy / random for report in reports])
    assert np.sqrt(np.mean(np.log(ratios) ** 2)) < 0.3
    assert not any(report.problems for report in reports)


def test_the_readmes_design_is_good():
    factors = {"material": FACTORS["metal"]} | {k: FACTORS[k] for k in ("heat", "rate", "layers")}
    report = (space := Space(factors)).check(space.sample(20, seed=0))
    *_, line, last = repr(report).splitlines()
    assert (report.problems, last) == ([], "problems        none")
    assert report.evenness > 2 * float(line.split()[-1][:-1]) > 2


@pytest.mark.slow
def test_the_packages_own_designs_raise_no_false_alarm():
    alarms = []
    for seed in range(50):
        case = RandomSpace(seed, chance=0.25)
        runs = int(case.main_effects * 12 ** np.random.default_rng([seed, 1]).random())
        frame, said = with_warnings(lambda: case.space.sample(runs, iterations=30, seed=seed))  # noqa: B023
        if not said and (problems := case.space.check(frame).problems):
            alarms.append((seed, problems))
    assert len(alarms) <= 1, alarms


def following(frame, name, key):
    """The same values, in the order of a key."""
    return np.sort(frame[name])[stats.rankdata(key, "ordinal").astype(int) - 1]


FAULTS = {
    "earlier run is repeated in rows 58 and 59": lambda f: pd.concat(
        [f[:58], f[:2]], ignore_index=True
    ),
    "factor 'metal' never takes ['tin']": lambda f: f.assign(metal=["steel", "brass"] * 30),
    "shares of factor 'solver' are not followed": lambda f: f.assign(
        solver=["direct", "iterative"] * 30
    ),
    "factor 'noise' do not follow its distribution": lambda f: f.assign(noise=2 * f.noise),
    "factor 'rate' do not have an even distribution": lambda f: f.assign(
        rate=following(f.assign(rate=np.linspace(1e-4, 0.1, 60)), "rate", f.rate)
    ),
    "factor 'heat' is left empty: no run lies above 67.6": lambda f: f.assign(
        heat=20 + 0.8 * (f.heat - 20)
    ),
    "factor 'layers' is left empty: no run lies between 3 and 5": lambda f: f.assign(
        layers=f.layers.replace(4, 5)
    ),
    "factor 'metal' and factor 'finish' are confounded": lambda f: f.assign(
        finish=f.metal.map({"steel": "a", "brass": "b", "tin": "c"}).where(
            f.index % 4 > 0, f.finish
        )
    ),
    "'tin' of factor 'metal' is tied to part of the range of factor 'heat'": lambda f: f.assign(
        heat=following(f, "heat", np.where(f.metal == "tin", (f.heat - 20) / 4, f.heat - 20))
    ),
    "rank correlation of factor 'heat' and factor 'noise' is 0.": lambda f: f.assign(
        noise=following(f, "noise", f.noise + (f.heat - 50) / 25)
    ),
    "With 7 runs, the factors' main effects": lambda f: f[:7],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_found(fault):
    for seed in range(3):
        good = SPACE.sample(60, iterations=50, seed=seed)
        assert SPACE.check(good).problems == []
        report = SPACE.check(FAULTS[fault](good))
        (sentence,) = (problem for problem in report.problems if fault in problem)
        assert "augment" in sentence
        assert sentence in repr(report)


@pytest.mark.parametrize("kind", [Integer(0, 3), Choice(range(4), ordered=True)])
def test_a_middle_value_can_be_tied_or_confounded_too(kind):
    good = (space := Space({"k": kind, "j": kind, "t": (0, 1)})).sample(60, seed=0)
    tied = good.assign(t=following(good, "t", np.where(good.k.isin([1, 2]), good.t, 1 + good.t)))
    assert (
        "of factor 'k' is tied to part of the range of factor 't'" in space.check(tied).problems[0]
    )
    (sentence,) = space.check(good.assign(j=np.array([1, 3, 0, 2])[good.k])).problems
    assert "factor 'k' and factor 'j' are confounded" in sentence


def test_a_run_that_was_saved_with_fewer_digits_is_a_near_twin():
    good = (space := Space(dict.fromkeys("ab", (20, 80)))).sample(60, None, seed=0)
    joined = pd.concat([good, good[:1].astype(np.float32).astype(float)], ignore_index=True)
    assert "near twin in row 60." in space.check(joined).problems[0]


def test_rows_that_break_a_rule_are_named(file):
    space = Space(FACTORS, constraint="metal != 'tin' or heat < 50")
    frame = space.sample(60, seed=0).set_axis(range(100, 160))
    frame.loc[[103, 117], ["metal", "heat"]] = "tin", 70.0
    assert "broken in rows 103 and 117." in space.check(frame).problems[0]
    assert "broken in lines 5 and 19." in space.check(file(frame.to_csv())).problems[0]


def test_a_correlation_that_was_asked_for_is_due():
    space = Space(FACTORS, correlations={("heat", "noise"): 0.8})
    assert space.check(space.sample(60, seed=0)).problems == []
    (sentence,) = space.check(SPACE.sample(60, seed=0)).problems
    assert "where 0.8 is due" in sentence


def test_choices_that_no_model_tells_apart():
    table = [[0, 0, 0], [0, 0, 0], [1, 0, 1], [1, 0, 1], [0, 1, 1], [0, 1, 1], [1, 1, 2]]
    problems = check(table, (np.arange(7)[:, None] * 3 % 7 + 0.5) / 7).problems
    assert any("factor 0, factor 1 and factor 2 are confounded" in problem for problem in problems)


def test_runs_with_no_target_still_get_a_report():
    frame = pd.DataFrame({"a": [0.1, 0.6]})
    impossible = Space({"a": (0, 1)}, constraint="a**2 > 2").check(frame)
    for report, cause in [(impossible, "allows none"), (check([[0], [1]], frame * 9), "unit cube")]:
        assert np.isnan(report.evenness)
        assert cause in report.problems[-1]
        assert "evenness        unknown" in repr(report)


def test_it_is_computed_when_first_read_and_then_pickled():
    calls = []
    space = Space(FACTORS, constraint=lambda runs: calls.append(1) or runs.heat < 70)
    frame = space.sample(30, seed=0)
    calls.clear()
    report = space.check(frame)
    assert len(calls) == 1
    restored = pickle.loads(pickle.dumps(report))
    assert (restored.evenness, restored.problems) == (report.evenness, [])


@pytest.mark.parametrize(("width", "is_faulted"), [(0.021, False), (0.06, True)])
def test_a_share_may_have_the_gaps_of_random_runs(width, is_faulted):
    """The narrower gap is due 9 of the runs, which one in thirty random designs would show."""
    space = Space(dict.fromkeys("abc", (0, 1)), constraint="a + b + c == 1")
    runs = space.sample(300, seed=0)
    in_gap = runs.a.between(0.28, 0.28 + width)
    moved = np.where(runs.a < 0.28 + width / 2, 0.28, 0.28 + width)[in_gap]
    runs.loc[in_gap, ["b", "c"]] *= ((1 - moved) / (1 - runs.a[in_gap].to_numpy()))[:, None]
    runs.loc[in_gap, "a"] = moved
    assert any("left empty" in problem for problem in space.check(runs).problems) == is_faulted


def test_a_thin_stretch_of_a_share_is_not_blamed_on_one_level():
    space = Space({"c": list("pq"), "a": (0, 1), "b": (0, 1)}, constraint="a + b == 1")
    share = np.r_[np.linspace(0.01, 0.31, 9), 0.42, 0.5, 0.58, np.linspace(0.69, 0.99, 8)]
    thin = pd.DataFrame({"c": list("pqppqppqp" + "qqq" + "pqppqppp"), "a": share, "b": 1 - share})
    assert not [line for line in space.check(thin).problems if "is tied" in line]
    share = (np.arange(20) + 0.5) / 20
    tied = pd.DataFrame({"c": sorted("pq" * 10), "a": share, "b": 1 - share})
    assert [line for line in space.check(tied).problems if "is tied" in line]


def test_a_notebook_gets_the_verdict_first():
    space = Space({"c": ["<b>", "$x$"], "x": (0, 1)})
    runs = space.sample(20, seed=0)
    visible, details = space.check(runs)._repr_html_().split("<details>")
    assert ("No problems found in 20 runs." in visible, "latin" in visible) == (True, False)
    assert "latin" in details
    page = space.check(runs[runs.c == "$x$"])._repr_html_()
    assert ("Found 1 problem" in page, "&lt;b&gt;" in page, "<b>" in page) == (True, True, False)
