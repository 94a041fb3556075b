"""The columns `constraint` and `correlations`, and `Space.write`."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from random_spaces import RandomSpace
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space, Truncated

RANGES = dict.fromkeys("abc", (0, 1))
RULES = "name,low,high,constraint,correlations / a,0,1,a + b <= 1,c=-0.6|b=0.3 / b,0,1 / c,0,1"
in_both_formats = pytest.mark.parametrize("suffix", [".csv", ".xlsx"])


@pytest.fixture
def read(file):
    return lambda content, **rules: Space.read(file(content.replace(" / ", "\n")), **rules)


def test_rules_on_a_factors_row_and_on_their_own(read, run, tmp_path):
    space = read(f"{RULES} / ,,,c > 0.1 / limit,,,a < 0.9")
    pairs = {("a", "c"): -0.6, ("a", "b"): 0.3}
    constraint = "(a + b <= 1) and (c > 0.1) and (a < 0.9)"
    assert space == Space(RANGES, constraint=constraint, correlations=pairs)
    printed = run("describe", tmp_path / "table.csv")[1]
    assert all(rule in printed for rule in ("a + b <= 1", "c > 0.1", "correlation -0.6 with c"))


@pytest.mark.parametrize("cell", ["c = -0,6; b = 0,3", "C: -60%, b: 30%", "c=\u22120.6 | b=.3"])
def test_spellings_of_correlations(read, cell):
    space = read(f'name,low,high,correlation / a,0,1,"{cell}" / b,0,1,a=0.3 / c,0,1')
    assert space.correlations == {("a", "c"): -0.6, ("a", "b"): 0.3}


def test_rules_given_as_arguments_are_added(read):
    space = read(RULES, constraint="c < 0.5", correlations={("c", "a"): -0.6, ("b", "c"): 0.1})
    assert space.constraint == "(a + b <= 1) and (c < 0.5)"
    assert space.correlations == {("a", "c"): -0.6, ("a", "b"): 0.3, ("b", "c"): 0.1}
    assert read(RULES, constraint="a + b <= 1") == read(RULES)


def below_half(runs):
    return runs.c < 0.5


def test_a_function_is_added_to_the_tables_clauses(read):
    space = read(
        "name,low,high,constraint / a,0,1,a + b == 1 / b,0,1 / c,0,1", constraint=below_half
    )
    runs = space.sample(20, seed=0)
    assert (np.allclose(runs.a + runs.b, 1), runs.c.max() < 0.5) == (True, True)
    assert pickle.loads(pickle.dumps(space)) == space
    assert space.check(runs.assign(c=runs.c + 0.5)).violations == 20


@pytest.mark.parametrize(
    "other", [{("b", "a"): 0.4}, pd.DataFrame([[1, 0], [0, 1]], list("ab"), list("ab"))]
)
def test_a_pair_with_two_correlations_is_refused(read, other):
    with pytest.raises(ValueError, match=r"two correlations, 0\.3 and 0"):
        read(RULES, correlations=other)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("c,0,1,,a=0.5", "line 4: .*two correlations"),
        ("c,0,1,,bb=0.5", "line 4: .*unknown factor, 'bb'. The nearest is 'b'"),
        ("c,0,1,cc < 1", "line 4: .*nearest is 'c'"),
        ("c,0,1,a + c = 1", "line 4: .*Write == to compare"),
        ("c,0,1 / ,,,a + <= 1", "line 5: The constraint cannot be read"),
    ],
)
def test_a_faulty_rule_among_others_is_refused(read, rows, message):
    with pytest.raises(ValueError, match=message):
        read(RULES.replace("c,0,1", rows))


@pytest.mark.parametrize("title", ["constraint", "Correlations"])
@pytest.mark.parametrize("cell", ["> 0", "a < T_melt", "a < 50 °C", "laod=0.5"])
def test_a_cell_that_compares_is_a_rule(read, title, cell):
    with pytest.raises(ValueError, match="line 2: "):
        read(f"name,low,high,{title} / a,0,1,{cell}")


def test_a_coefficient_with_no_name_is_refused(read):
    with pytest.raises(ValueError, match=r"line 2: '0\.5' is unclear"):
        read("name,low,high,correlations / a,0,1,0.5")


@pytest.mark.parametrize("title", ["constraint", "Correlations"])
@pytest.mark.parametrize("note", ["see drawing 4", "max 80 °C", "yes"])
def test_a_table_with_notes_in_a_column_of_rules_opens(read, title, note):
    with pytest.warns(DesignWarning, match=f"column '{title}' are not used") as caught:
        assert read(f"name,low,high,{title} / a,0,1,{note}") == Space({"a": (0, 1)})
    assert len(caught) == 1


@pytest.mark.parametrize(
    "slip",
    ["a^2 + b^2 < 1e1", "a + b \u2264 1", "a <> b", "A + B <= 1", "m = tin or a < 5", "a < 20%"],
)
def test_a_lone_clause_with_a_slip_is_refused(read, slip):
    with pytest.raises(ValueError, match="line 2: The constraint"):
        read(f"name,low,high,levels,constraint / a,0,1,,{slip} / b,0,1 / m,,,steel|tin")


def test_a_note_beside_clauses_is_named(read):
    with pytest.warns(DesignWarning, match="Line 4: 'by law' is taken for a note"):
        assert read(RULES.replace("c,0,1", "c,0,1,by law")) == read(RULES)


def test_a_dataframe_as_pandas_reads_the_table(file):
    path = file("name,low,high,levels,when\nx,0.125,1.234,,m == 'a'\nm,,,a|b,\nk,,,3|5,\n")
    expected = Space.read(path)
    for options in ({}, {"index_col": 0}, {"dtype": str}, {"header": None}):
        assert Space.read(pd.read_csv(path, **options)) == expected
    assert Space.read(pd.read_csv(path).convert_dtypes()) == expected


def test_a_dataframe_of_python_values():
    rows = [{"name": "m", "values": ["007", None]}, {"name": "x", "bounds": (0.5, 2)}]
    assert Space.read(pd.DataFrame(rows)) == Space({"m": ["007", None], "x": (0.5, 2)})
    with pytest.raises(ValueError, match="The DataFrame, row 7: Factor 'x'"):
        Space.read(pd.DataFrame({"name": ["x"], "low": [2], "high": [1]}, index=[7]))


def assert_reads_back(space, path):
    path.unlink(missing_ok=True)
    space.write(path)
    again, _ = with_warnings(lambda: Space.read(path))
    assert again == space
    for factor, other in zip(space.factors.values(), again.factors.values(), strict=True):
        assert repr(getattr(factor, "labels", ())) == repr(getattr(other, "labels", ()))


@in_both_formats
@pytest.mark.parametrize("seed", range(25))
def test_random_spaces_read_back_with_no_warning(tmp_path, suffix, seed):
    space = RandomSpace(seed).space
    space.write(path := tmp_path / f"space{suffix}")
    assert Space.read(path) == space


texts = st.text(st.characters(exclude_categories=["Cs"]), max_size=4) | st.text(
    "'\"=+-07.,;|[]# \n\\eNA", max_size=4
)
finite = st.floats(allow_nan=False, allow_infinity=False)
labels = st.one_of(texts, st.integers(), finite, st.booleans(), st.none(), st.tuples(st.integers()))
ends = st.lists(finite, min_size=2, max_size=2, unique=True).map(sorted)
choices = st.lists(labels, min_size=1, max_size=3, unique=True).flatmap(
    lambda chosen: st.builds(
        Choice,
        st.just(chosen),
        weights=st.none() | st.tuples(*[st.floats(1e-3, 1e4)] * len(chosen)),
        ordered=st.booleans(),
    )
)
kinds = st.one_of(
    choices,
    ends.filter(lambda pair: pair[0] < pair[1]).map(lambda pair: Real(*pair)),
    st.builds(
        lambda low, k: Integer(low, low + 3 * k, step=k, log=True), *[st.integers(1, 2**50)] * 2
    ),
    st.builds(stats.gamma, st.floats(0.1, 9), scale=st.floats(1e-9, 1e9)),
)
names = st.text("ab é'=+-0#|,\"", min_size=1, max_size=4).filter(lambda name: name == name.strip())


@in_both_formats
@settings(suppress_health_check=list(HealthCheck), max_examples=100)
@given(factors=st.dictionaries(names, kinds, min_size=1, max_size=3))
@example(
    factors={
        "NA": Choice(["NA"]),
        "Total": Choice([None]),
        "k": Choice([-1, 0]),
        "x": Choice(["1,5", "2"]),
    }
)
@example(factors={"name": Choice([True]), "type": Choice([1.0, 2.5]), "low": Choice(["a b"])})
def test_any_names_labels_and_numbers_read_back(tmp_path, suffix, factors):
    assert_reads_back(Space(factors), tmp_path / f"space{suffix}")


@in_both_formats
def test_unusual_rules_and_distributions_read_back(tmp_path, suffix):
    factors = {"flow rate": stats.uniform(20, 60), "a=b": stats.loguniform(1, 9), "-c": (0, 1)}
    factors |= {"p": [False, True], "q": Choice([True, False], ordered=True), "m": [") and (", "x"]}
    factors |= {"t": Truncated(stats.lognorm(0.5), high=3), "n": stats.hypergeom(200, 70, 120)}
    space = Space(
        factors,
        constraint=" (-`flow rate` < -21) and (m != ') and (' or\n`-c` < 0.5)\n",
        when={"t": "p and not q "},
        correlations={("flow rate", "a=b"): 1 / 3, ("n", "-c"): -0.25, ("flow rate", "n"): 0},
    )
    assert_reads_back(space, tmp_path / f"space{suffix}")
    assert_reads_back(pickle.loads(pickle.dumps(space)), tmp_path / f"space{suffix}")


@in_both_formats
@pytest.mark.parametrize(
    ("space", "message"),
    [
        (Space(RANGES, constraint=below_half), "constraint below_half, which is a function"),
        (Space({"model": [len, print]}), "factor 'model'"),
        (Space({"path": [Path("a"), Path("b")]}), "factor 'path'"),
        (Space({"h": stats.rv_histogram(([1, 2], [0, 1, 2]))}), "factor 'h'"),
        (Space({3: (0, 1)}), "the name 3"),
    ],
)
def test_what_a_table_cannot_hold_is_refused_by_name(tmp_path, suffix, space, message):
    with pytest.raises(ValueError, match=message):
        space.write(tmp_path / f"space{suffix}")
    assert not list(tmp_path.iterdir())


def test_too_many_labels_for_a_workbooks_cell(tmp_path):
    space = Space({"site": [f"site {k}" for k in range(5000)]})
    with pytest.raises(ValueError, match=r"longer than 32,767 characters.*CSV"):
        space.write(tmp_path / "space.xlsx")
    assert_reads_back(space, tmp_path / "space.csv")
