"""Constraints as text, against plain Python."""

import ast
import math
from contextlib import suppress
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pydoe_mcd import Choice, Integer, Real, Space

FACTORS = {
    "x": (-2, 2),
    "k": Integer(-3, 3),
    "d": Real(0, 1, step=0.1),
    "metal": ["steel", "brass", "a b"],
    "other": ["brass", "tin"],
    "batch": [8, 16],
    "coated": [True, False],
    "mesh": Choice(["coarse", "medium", "fine"], ordered=True),
    "flow rate": (1, 2),
    "µ": (0, 1),
    "lambda": (0, 1),
    "text": ["8", "16"],
}
RUNS = Space(FACTORS).sample(24, None, seed=0)
ROWS = RUNS.to_dict("records")
FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "exp", "sin", "cos", "floor", "ceil")}


def allowed(expression):
    space = Space(FACTORS, constraint=expression)
    return space.check(RUNS)._table.is_feasible.tolist()


def wrapped(form, *parts):
    return st.tuples(*parts).map(lambda texts: form.format(*texts))


whole = st.recursive(
    st.sampled_from(["k", "batch", "2", "3", "coated"]),
    lambda inner: wrapped("({} {} {})", inner, st.sampled_from(["+", "-", "*", "//", "%"]), inner),
    max_leaves=3,
)
numbers = st.recursive(
    whole | st.sampled_from(["x", "d", "0.5", "1e-1", "2."]),
    lambda inner: st.one_of(
        wrapped("{} {} {}", inner, st.sampled_from(["+", "-", "*", "/"]), inner),
        wrapped("-({}) ** {}", inner, st.sampled_from(["2", "3"])),
        wrapped("{}({})", st.sampled_from([*FUNCTIONS, "abs", ""]), inner),
        wrapped("{}({}, {})", st.sampled_from(["min", "max"]), inner, inner),
    ),
    max_leaves=4,
)
orders = st.sampled_from(["<", "<=", ">", ">="])
truths = st.recursive(
    st.one_of(
        wrapped("{} {} {}", numbers, orders, numbers),
        wrapped("{} {} {} {} {}", numbers, orders, numbers, orders, numbers),
        wrapped("{} {} ({}) * 1", whole, st.sampled_from(["==", "!="]), whole).filter(
            lambda text: text.startswith(("k", "("))
        ),
        st.sampled_from(["coated", "metal == 'brass'", '"a b" != metal', "metal == other"]),
        st.sampled_from(
            ["metal in ['steel', 'a b']", "k not in (1, -2)", "batch in [8]", "d == 0.3"]
        ),
    ),
    lambda inner: st.one_of(
        wrapped("{} {} {}", inner, st.sampled_from(["and", "or"]), inner),
        wrapped("not ({})", inner),
    ),
    max_leaves=4,
)


def is_borderline(expression, row):
    """Tell whether Python's answer hangs on the rounding of two numbers that it compares."""
    for node in ast.walk(ast.parse(expression)):
        for pair in pairwise(
            [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        ):
            with suppress(ArithmeticError, TypeError, ValueError):
                first, second = (eval(ast.unparse(side), dict(FUNCTIONS), row) for side in pair)
                if 0 < abs(first - second) < 1e-14 * max(abs(first), 1):
                    return True
    return False


@settings(max_examples=300)
@given(truths)
@pytest.mark.slow
def test_an_expression_means_what_python_makes_of_it(expression):
    for verdict, row in zip(allowed(expression), ROWS, strict=True):
        try:
            expected = eval(expression, dict(FUNCTIONS), row)
        except (ArithmeticError, ValueError):
            continue
        assert verdict == bool(expected) or is_borderline(expression, row)


pieces = st.sampled_from(
    [*"()[],.'\"`<>=!+-*/%& \n#1xk", "and", "not", "in", "metal", "abs", "None", "**"]
)


@settings(max_examples=600)
@given(
    st.text(max_size=30)
    | st.lists(pieces, max_size=9).map("".join)
    | st.lists(pieces, max_size=6).map(" ".join)
)
def test_any_text_gives_verdicts_or_a_value_error(text):
    try:
        outcome = allowed(text)
    except ValueError as error:
        outcome = str(error)
    assert (
        len(outcome) == len(RUNS)
        if isinstance(outcome, list)
        else outcome.startswith("The constraint ")
    )


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (
            "`flow rate` < 1.5 < µ + lambda",
            (RUNS["flow rate"] < 1.5) & (RUNS["µ"] + RUNS["lambda"] > 1.5),
        ),
        ("'coarse' < mesh", RUNS.mesh > "coarse"),
        ("text > 10 and text == 16", RUNS.text == "16"),
        ("log(x) < 5", RUNS.x > 0),
        ("1 / k > 0", RUNS.k > 0),
        ("x > pi / 4", RUNS.x > math.pi / 4),
        ("1 < 2", pd.Series([True] * len(RUNS))),
    ],
)
def test_beyond_python(expression, expected):
    assert allowed(expression) == expected.tolist()


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("metl == 'brass'", "unknown factor, 'metl'. The nearest is 'metal'"),
        ("metal == 'bras'", "unknown label of factor 'metal', 'bras'. The nearest is 'brass'"),
        ("metal in ['steel', 'Brass']", "The nearest is 'brass'"),
        ("batch == 9", "unknown label"),
        ("metal == brass", "needs quotes"),
        ("flow rate < 1", "backticks"),
        ("metal = 'brass'", "Write =="),
        ("x ^ 2 < 1", r"Write \*\*"),
        ("(x < 1) & (k < 1)", "Write and"),
        ("metal == 'brass", "never closed"),
        ("x + 1", "needs a comparison"),
        ("metal < 'brass'", "needs a number"),
        ("x.real < 1", "no attributes"),
        ("__import__('os') < 1", "cannot call '__import__'"),
        ("x < 1 if k else 2", "has no 'if'"),
        ("metal[0] == 's'", "no other brackets"),
        ("9 ** 9 ** 9 > x", "limited to powers"),
        ("x < 1 " + "and x < 1 " * 1000, "limited to 10,000 characters"),
        ("-" * 5000 + "x < 1", "levels of nesting"),
        ("(" * 300 + "x < 1" + ")" * 300, "levels of nesting"),
        ("x * " * 300 + "x < 1", "levels of nesting"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes(expression, message):
    with pytest.raises(ValueError, match=message):
        Space(FACTORS, constraint=expression)


def test_the_deepest_nesting_allowed_runs():
    assert allowed("x + (" * 190 + "x" + ")" * 190 + " < 0") == (RUNS.x < 0).tolist()


@pytest.mark.parametrize(
    ("expression", "count"),
    [
        ("a + b <= 0.3", 10),
        ("a + b < 0.3", 6),
        ("a + b == 0.3", 4),
        ("0.3 - a - b >= 0", 10),
        ("a % 0.2 == 0", 66),
    ],
)
def test_steps_compare_as_they_print(expression, count):
    grid = pd.DataFrame(
        [(a / 10, b / 10) for a in range(11) for b in range(11)], columns=["a", "b"]
    )
    space = Space(dict.fromkeys("ab", Real(0, 1, step=0.1)), constraint=expression)
    assert len(grid) - space.check(grid).violations == count
