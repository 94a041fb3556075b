"""What users bring from SciPy, SALib, pandas and their like, each with the right result."""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space, Truncated

UNIT = (0, 1)
newer_scipy = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


@pytest.mark.parametrize("prefix", ["scipy.stats.", "stats."])
@pytest.mark.parametrize(
    ("call", "meant"),
    [
        ("uniform(20,60)", Real(20, 80)),
        ("uniform(0.1, scale=0.2)", Real(0.1, 0.3)),
        ("uniform()", Real(0, 1)),
        ("loguniform(1e-4,1e-1)", Real(1e-4, 0.1, log=True)),
        ("loguniform(1,10,5)", stats.loguniform(1, 10, 5)),
        ("beta(2,5,10,20)", stats.beta(2, 5, 10, 20)),
        ("beta(a=2,b=5,loc=10,scale=20)", stats.beta(2, 5, 10, 20)),
        ("norm(-3)", stats.norm(-3)),
        ("triang(0.25,1,4)", stats.triang(0.25, 1, 4)),
        ("gamma(2,1,3)", stats.gamma(2, 1, 3)),
        ("lognorm(0.5,scale=2e+1)", stats.lognorm(0.5, scale=20)),
        ("truncnorm(-1,2,10,3)", stats.truncnorm(-1, 2, 10, 3)),
        ("binom(9,0.4,1)", stats.binom(9, 0.4, 1)),
        ("Uniform(a=20,b=60)", Real(20, 60)),
        ("uniform(low=20,high=60)", Real(20, 60)),
        ("loguniform(low=2,high=5)", Real(2, 5, log=True)),
        ("beta(2,5,low=0,high=0.5)", stats.beta(2, 5, 0, 0.5)),
        ("beta(2,5,loc=0,high=0.5)", Truncated(stats.beta(2, 5), high=0.5)),
        ("norm(1,2,low=1)", stats.truncnorm(0, np.inf, 1, 2)),
        ("norm(mean=1,sd=2)", stats.norm(1, 2)),
    ],
)
def test_a_call_with_scipys_prefix(file, run, prefix, call, meant):
    space = Space({"x": meant})
    assert Space.read(file(f'name,distribution\nx,"{prefix}{call}"')) == space
    printed = run("sample", f"x={prefix}{call}", "-n", 2, "--seed", 0)[1]
    assert list(map(float, printed.split()[1:])) == space.sample(2, seed=0).x.tolist()


@pytest.mark.parametrize(
    "whole", [stats.beta(2, 5), stats.norm(), stats.uniform(), stats.loguniform(0.1, 1)]
)
def test_a_truncated_distribution_is_written_as_truncated(tmp_path, whole):
    space = Space({"x": Truncated(whole, 0.2, 0.5)})
    space.write(tmp_path / "table.csv")
    assert Space.read(tmp_path / "table.csv") == space


def test_calls_without_the_prefix_and_columns_keep_their_meaning(file):
    rows = ['a,"uniform(20,60)",,', 'b,"beta(2,5,10,20)",,', 'c,"stats.beta(2,5)",10,20']
    table = file("\n".join(["name,distribution,low,high", *rows]))
    beta = stats.beta(2, 5, 10, 10)
    assert Space.read(table) == Space({"a": (20, 60), "b": beta, "c": beta})


def test_a_faulty_call_with_the_prefix_shows_scipys_form(run):
    message = run("describe", "x=stats.uniform(20,-1)")[2]
    assert "Write scipy.stats.uniform(loc=..., scale=...)" in message


@pytest.mark.parametrize(
    "call",
    [
        "lognormal(mu=log(3),sigma=2)",
        "lognormal(log(3), 2)",
        "scipy.stats.lognorm(0.5, scale=np.exp(2))",
        "normal(max(1,2), 3)",
        "normal((1+2)/2, 1)",
        "expon(scale=1/3)",
        "poisson(mu=sqrt(2))",
        "uniform(-pi, pi)",
        "uniform(0, 2*pi)",
        "loguniform(10**-4, 1)",
        "gamma(3-1)",
    ],
)
def test_arithmetic_in_a_call_is_refused(file, run, call):
    status, printed, message = run("describe", f"x={call}")
    assert (status, printed) == (2, "")
    assert "needs a number" in message
    for title in ("distribution", "dist", "type"):
        with pytest.raises(ValueError, match="needs a number"):
            Space.read(file(f'name,{title}\nx,"{call}"'))


@pytest.mark.parametrize(
    "slip", ["stats.norm(0,1)*2", "2*normal(0,1)", "normal(log(3),2", "normal(log(3),2):log"]
)
def test_a_call_with_more_around_it_gives_no_labels(run, slip):
    assert run("describe", f"x={slip}")[:2] == (2, "")


def test_labels_with_nested_brackets(run):
    printed = run("describe", "x=f(g(a)),f(g(b))", "y=Ca(Al(OH)4)", "z=t(1),t(2)")[1]
    for labels in ("'f(g(a))', 'f(g(b))'", "'Ca(Al(OH)4)'", "'t(1)', 't(2)'"):
        assert labels in printed


def histogram(last=1.0):
    return stats.rv_histogram(([500, 500, 1, 1], [0, 0.25, 0.5, 0.75, last]), density=False)


def listed(last=9):
    return stats.rv_discrete(values=([1, 2, last], [0.5, 0.499, 0.001]))


class Ramp(stats.rv_continuous):
    def _ppf(self, unit):
        return np.sqrt(unit)


class Quantiles:
    def __init__(self, cap):
        self.cap = cap

    def ppf(self, unit):
        return np.minimum(unit, self.cap)


@pytest.mark.parametrize(
    ("make", "other"),
    [
        (histogram, histogram(2.0)),
        (lambda: histogram()(loc=1), histogram(2.0)(loc=1)),
        (listed, listed(10)),
        (lambda: listed()(loc=1), listed(10)(loc=1)),
        (lambda: Ramp(a=0, b=1), Ramp(a=0, b=1)(scale=2)),
        (lambda: Quantiles(0.99), Quantiles(0.999)),
        (lambda: stats.bernoulli(0.001), stats.bernoulli(0.002)),
        (lambda: stats.zipf(1.5), stats.zipf(1.50001)),
    ],
)
def test_copies_are_equal_and_other_distributions_are_not(make, other):
    space = Space({"x": make()})
    twins = [Space({"x": make()}), copy.copy(space), copy.deepcopy(space)]
    for twin in [*twins, pickle.loads(pickle.dumps(space))]:
        assert twin == space
        assert hash(twin) == hash(space)
    assert space != Space({"x": other})


def test_arguments_are_compared_however_they_are_written():
    assert Space({"x": stats.gamma(2, 0, 3)}) == Space({"x": stats.gamma(scale=3.0, a=2)})


@newer_scipy
def test_what_scipy_cannot_pickle_is_still_copied():
    made = stats.make_distribution(stats.gamma)(a=2)
    for distribution in (made, stats.truncate(stats.Normal(mu=5, sigma=2), 0, 9)):
        space = Space({"x": distribution})
        assert copy.copy(space) == copy.deepcopy(space) == space
        with pytest.raises(pickle.PicklingError, match="Build it from a frozen one"):
            pickle.dumps(space)


@pytest.mark.parametrize("is_newer", [False, pytest.param(True, marks=newer_scipy)])
@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("betanbinom", {"n": 5, "a": 1.5, "b": 3}),
        ("yulesimon", {"alpha": 1.1}),
        ("yulesimon", {"alpha": 0.5}),
        ("zipf", {"a": 1.5}),
        ("zipf", {"a": 1.3}),
        ("zipfian", {"a": 0.9, "n": 10**4}),
        ("logser", {"p": 0.999999}),
        ("betabinom", {"n": 10**7, "a": 0.2, "b": 3}),
    ],
)
@pytest.mark.slow
def test_a_long_discrete_tail(name, shapes, is_newer):
    if not hasattr(stats, name):
        pytest.skip("needs a newer SciPy")
    family = getattr(stats, name)
    make = stats.make_distribution(family) if is_newer else family
    space = Space({"k": make(**shapes), "x": UNIT})
    old = space.sample(30, seed=0)
    whole = pd.concat([old, space.augment(old, 30, seed=0)])
    assert not space.check(whole).problems
    assert space.describe().loc["k", "95%"] > whole.k.median()
    for value in (1, 5, 50):
        share = family.pmf(np.arange(value + 1), **shapes).sum()
        assert abs((whole.k <= value).sum() - 60 * share) <= 2


@pytest.mark.parametrize(
    ("distribution", "cdf"),
    [
        (stats.zipf(1.5), lambda k: 1 - special.zeta(1.5, k + 1) / special.zeta(1.5)),
        (stats.yulesimon(0.7, loc=0.1), lambda k: stats.yulesimon.cdf(np.round(k), 0.7)),
        (stats.betabinom(10**9, 1, 1), lambda k: (k + 1) / (10**9 + 1)),
    ],
)
def test_the_quantiles_of_a_long_tail_are_right(distribution, cdf):
    values = np.sort(Space({"k": distribution, "x": UNIT}).sample(1000, "center", seed=0).k)
    centres = (np.arange(1000) + 0.5) / 1000
    assert (cdf(values - 1) < centres + 1e-5).all()
    assert (cdf(values) > centres - 1e-5).all()


def test_the_mean_of_many_values():
    described = Space({"k": stats.betabinom(10**6, 2, 6)}).describe()
    assert described.loc["k", "mean"] == pytest.approx(250_000, rel=1e-7)


def test_a_tail_past_all_integers_is_refused():
    with pytest.raises(ValueError, match=r"'k' has quantiles that are not finite. Truncate"):
        Space({"k": stats.zipf(1.1), "x": UNIT}).sample(500, "center")


def assert_spread(column, low, high):
    places = (column - low) / (high - low)
    assert -1e-6 <= places.min() < 0.25
    assert 0.6 < places.max() <= 1 + 1e-6


@pytest.mark.parametrize("width", [1e-8, 1e-12, 1e-16])
@pytest.mark.parametrize(
    "constraint",
    [
        "a + b + c == 1 and b + c + d == 1",
        "a + b + c == 1 and b + c + d == 1 and a == d",
        "1e9 * a + 1e9 * b + 1e9 * c == 1e9 and (b + c + d) / 1e9 == 1e-9",
    ],
)
def test_a_tiny_range_in_two_equalities(constraint, width):
    space = Space({"a": (0, width), "b": UNIT, "c": UNIT, "d": UNIT}, constraint=constraint)
    runs = space.sample(30, seed=0)
    assert_spread(runs.a, 0, width)
    assert_spread(runs.b, 0, 1)
    assert np.allclose(runs.a, runs.d, 1e-9, 0)
    assert np.allclose(runs.a + runs.b + runs.c, 1, 0, 1e-12)


@pytest.mark.parametrize(("low", "width"), [(1e7, 1), (1e7, 1e7), (1e9, 10), (0, 1e-9)])
def test_equalities_far_from_1(low, width):
    first, second = 2 * low + 0.7 * width, 2 * low + 0.9 * width
    constraint = f"a + b == {first} and c + d == {second} and a + b + c + d == {first + second}"
    space = Space(dict.fromkeys("abcd", (low, low + width)), constraint=constraint)
    runs = space.sample(30, seed=0)
    assert_spread(runs.a, low, low + 0.7 * width)
    assert np.allclose(runs.c + runs.d, second, 1e-12, 0)


def test_large_coefficients_beside_steps():
    factors = dict.fromkeys("ijk", Integer(0, 9)) | {"d": (0, 1e-12)}
    constraint = "1e16 * i + 1e16 * j + 1e16 * k == 9e16 and i == 1e13 * d"
    runs = Space(factors, constraint=constraint).sample(20, seed=0)
    assert (runs.i + runs.j + runs.k == 9).all()
    assert np.allclose(runs.i, 1e13 * runs.d)


def test_rules_that_differ_in_tiny_coefficients_are_not_parallel():
    constraint = "a + 1e-15 * b == 1 and a + 2e-15 * b == 1.25"
    runs = Space({"a": UNIT, "b": (0, 1e15), "x": UNIT}, constraint=constraint).sample(5, seed=0)
    assert np.allclose(runs.a, 0.75)


def test_a_tiny_contradiction_is_still_one():
    factors = {"a": (0, 1e-8), "b": UNIT, "c": UNIT, "d": (2e-8, 1)}
    with pytest.raises(ValueError, match="region is empty"):
        Space(factors, constraint="a + b + c == 1 and b + c + d == 1").sample(9)


@pytest.mark.parametrize("count", [230, 256])
def test_a_plain_sum_of_many_shares(count):
    names = [f"x{j}" for j in range(count)]
    constraint = " + ".join(names) + " == 1"
    space = Space(dict.fromkeys(names, UNIT), constraint=constraint)
    assert np.allclose(space.sample(8, None, seed=0).sum(axis=1), 1)
    assert space.describe().loc["x0", "rules"] == constraint


def test_long_chains_in_a_condition():
    chain = "a" + " + a - b" * 500 + " > 0"
    clauses = " and ".join(["a > 0.5"] * 500)
    space = Space(dict.fromkeys("abxy", UNIT), when={"x": chain, "y": clauses})
    runs = space.sample(20, seed=0)
    assert runs.x.notna().equals(501 * runs.a > 500 * runs.b)
    assert runs.y.notna().equals(runs.a > 0.5)


@pytest.mark.parametrize("rule", ["a - (b - a) + 1 < -(a + b) * (a - b - 2)", "(a + b) ** 2 < 1"])
def test_a_sum_is_described_with_its_brackets(rule):
    assert Space({"a": UNIT, "b": UNIT}, constraint=rule).describe().loc["a", "rules"] == rule


@pytest.mark.parametrize(
    ("factors", "advice"),
    [
        ({f"x{j}": [0.0, 1.0] for j in range(5)}, "a tuple, (0.0, 1.0)"),
        ({"a": [-3.14, 3.14], "b": [0, 2.5], "c": [20, 80]}, "The same goes for 'b' and 'c'."),
        (dict(zip("ab", np.array([[0.0, 1], [2, 3]]), strict=True)), "a tuple, (0.0, 1.0)"),
        ({"x": (np.zeros(3), np.ones(3))}, "{'x0': (0.0, 1.0), 'x1': (0.0, 1.0), ...}"),
        ({"x": [np.zeros(3, int), np.arange(1, 4)]}, "{'x0': (0, 1), 'x1': (0, 2), ...}"),
        ({"x": ([0, 1], [5, 6])}, "{'x0': (0, 5), 'x1': (1, 6)}"),
        ({"x": [(0.0, 1.0), (2.0, 3.0)]}, "{'x0': (0.0, 1.0), 'x1': (2.0, 3.0)}"),
        ({"x": [Real(0, 1), Real(0, 2)]}, f"{{'x0': {Real(0, 1)!r}, 'x1': {Real(0, 2)!r}}}"),
        ({"x": [Integer(0, k) for k in range(1, 12)]}, "give each a name"),
        ({"x": (stats.norm(), stats.expon())}, "give each a name"),
        ({"x": [Real(0, 1)]}, "leave out the brackets"),
        ({"x": [None, Integer(1, 9)]}, "`when`"),
    ],
)
def test_a_slip_shows_what_to_write(factors, advice):
    with pytest.warns(DesignWarning, match=re.escape(advice)) as caught:
        space = Space(factors)
    assert len(caught) == 1
    assert space == Space({name: Choice(labels) for name, labels in factors.items()})


def test_a_slip_with_equal_members_is_named_before_it_is_refused():
    refused = pytest.raises(ValueError, match="repeated label")
    with pytest.warns(DesignWarning, match="give each a name"), refused:
        Space({"x": [Real(0, 1)] * 3})


@pytest.mark.parametrize(
    "factors",
    [
        {"a": [0, 1], "b": [32, 64], "x": UNIT},
        {"a": [0.1, 0.5], "b": ["p", "q"]},
        {"a": [0, 1], "b": [0, 1], "c": [-1, 1]},
        {"layers": [(64, 64), (128, 128)], "grams": [(1, 2), (1, 3)]},
        {"layers": ((64, 64), (128, 128)), "x": UNIT},
    ],
)
def test_honest_labels_are_silent(factors, recwarn):
    Space(factors)
    assert not recwarn


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        (range(50, 500), "write Integer(50, 499) or Choice(labels, ordered=True)"),
        (np.arange(0, 500, 10), "write Integer(0, 490, step=10) or"),
        (np.logspace(-4, 0, 50), "write Choice(labels, ordered=True)"),
        ([2**k for k in range(30)], "write Choice(labels, ordered=True)"),
        (list("abcdefghijklmnopqrstuvwxyz"), ". Use more runs, or fewer labels."),
    ],
)
def test_the_advice_for_unused_labels(labels, advice):
    with pytest.warns(DesignWarning, match=re.escape(advice)):
        Space({"k": labels, "x": UNIT}).sample(20, seed=0)


@pytest.mark.parametrize("convert", [lambda frame: frame, pd.DataFrame.convert_dtypes])
@pytest.mark.parametrize(
    "labels",
    [
        [None, 3, 5],
        [None, "l1", "l2"],
        [None, 0.5, "auto"],
        [None, False, True],
        [None, pd.Timestamp("2020-01-01"), pd.Timestamp("2021-01-01")],
    ],
)
def test_the_label_none_in_a_list_of_dicts(labels, convert):
    space = Space({"k": labels, "x": UNIT})
    records = [{"k": labels[j // 3], "x": j / 6} for j in range(6)]
    old = convert(pd.DataFrame(records))
    assert space.augment(old, 3, seed=0).k.tolist() == [labels[2]] * 3
    assert space.check(old).combinations == 2


def test_a_gap_is_no_label_without_none():
    old = pd.DataFrame([{"k": 3}, {"k": None}])
    with pytest.raises(ValueError, match="has no value"):
        Space({"k": [3, 5, 7]}).check(old)
