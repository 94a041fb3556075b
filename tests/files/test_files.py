"""Factor tables and tables of runs, as people and spreadsheets save them."""

import csv
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from spreadsheets import FORMS, text, with_comma

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space
from pydoe_mcd._cli.main import main

ROWS = [
    ["name", "type", "low", "high", "step", "scale", "levels", "weights", "note"],
    ["Werkstoff", "choice", "", "", "", "", "Stahl|Gußeisen", "", "a note, with a comma"],
    ["heat °C", "real", 20.5, 80, "", "", "", "", ""],
    ["rate", "", 0.0001, 0.1, "", "log", "", "", ""],
    ["layers", "integer", 1, 8, "", "", "", "", ""],
    ["depth", "real", 0.5, 2, 0.25, "", "", "", "mm"],
    ["mesh", "ordered", "", "", "", "", "coarse|fine", "", ""],
    ["batch", "", "", "", "", "", "8|16", "1|3", ""],
    ["coated", "", "", "", "", "", "True|False", "", ""],
]
SPACE = Space(
    {
        "Werkstoff": ["Stahl", "Gußeisen"],
        "heat °C": (20.5, 80),
        "rate": Real(1e-4, 0.1, log=True),
        "layers": Integer(1, 8),
        "depth": Real(0.5, 2, step=0.25),
        "mesh": Choice(["coarse", "fine"], ordered=True),
        "batch": Choice([8, 16], weights=[1, 3]),
        "coated": ["True", "False"],
    }
)
reusing_the_folder = settings(suppress_health_check=list(HealthCheck))


def runs_in(space, path):
    columns = space._study.read(path).runs.decoded()
    return [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]


@pytest.mark.parametrize("form", FORMS)
def test_a_factor_table(file, form):
    assert Space.read(file(FORMS[form](ROWS))) == SPACE


@pytest.mark.parametrize("form", FORMS)
def test_a_table_of_runs(file, form):
    frame = SPACE.sample(12, None, seed=0)
    rows = frame.astype(object).to_numpy().tolist()
    rewritten = [[*row[:-1], row[-1].upper(), "n/a"] for row in rows]
    assert runs_in(SPACE, file(FORMS[form]([[*frame, "result"], *rewritten]))) == rows


def test_synonyms_and_labels(file):
    table = "Parameter;TYPE;Min;Max (SI);Values\nid;;;;007|7\nk;INT;1;1.000;\n"
    table += "v;Categorical;;;0,5|2\nx;;0,5;1,500;"
    assert Space.read(file(table)).factors == {
        "id": Choice(["007", "7"]),
        "k": Integer(1, 1000),
        "v": Choice([0.5, 2]),
        "x": Real(0.5, 1.5),
    }


def test_a_label_that_pandas_writes_as_nothing(file):
    space = Space({"c": [None, "a"], "x": (0, 1)})
    assert space.check(file(space.sample(4, None, seed=0).to_csv())).exact


@pytest.mark.parametrize(
    ("encoding", "name", "label"),
    [
        ("cp1252", "matière", "béton armé"),
        ("cp1250", "długość", "stal węglowa"),
        ("cp1251", "металл", "медь"),
        ("cp1253", "θερμοκρασία", "χάλυβας"),
        ("cp932", "材料", "アルミ"),
    ],
)
def test_a_code_page_is_read_and_named(file, encoding, name, label):
    space = Space({name: [label, "tin"], "x": (0, 1)})
    runs = file(text([[name, "x"], [label, "0,5"]], ";", "\r\n").encode(encoding))
    with pytest.warns(DesignWarning, match=f"read in the encoding .*{encoding[2:]}"):
        assert runs_in(space, runs) == [[label, 0.5]]
    factors = file(f"name,low,high,levels\n{name},,,{label}|tin\nx,0,1,".encode(encoding))
    with pytest.warns(DesignWarning, match="read in the encoding"):
        assert Space.read(factors) == space


HEADER = "name,type,low,high,levels\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("pressure,flow,hours\n40,0.2,5\n70,0.4,11\n", "line 1: .*sideways.*/ pressure,40,70,"),
        (b"PK\x03\x04 and so on", "workbook.*CSV UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "no text"),
        ("", "is empty"),
        (HEADER, "line 1: no factor follows"),
        ("name;low;high\nx;1;1,000", "line 2: .*'x'.*'1,000' is ambiguous.*Write 1 or 1000"),
        ("name;low;high\nx;1;1.250", "line 2: .*ambiguous"),
        (HEADER + 'x,real,1,"1,000"', "line 2: .*ambiguous"),
        ("name,low,high\nx,20,5,80", "line 2: the row has more cells"),
        (HEADER + "x,real,20 mm,80", "line 2: .*number for low, got '20 mm'"),
        (HEADER + "x,real,20", "line 2: .*has no high"),
        (HEADER + "x,complex,0,1", "line 2: .*unknown type 'complex'"),
        (HEADER + "x,,0,1,a|b", "line 2: .*no use for high or low"),
        (HEADER + 'x,,,,"a, b"', "line 2: .*vertical bar"),
        (HEADER + "x,,,,a||b", "line 2: .*empty label"),
        (HEADER + "x,,0,1\n\nx,,0,2", "line 4: factor 'x' is given twice"),
        (HEADER + ",,0,1", "line 2: a factor has no name"),
        (HEADER + "x,int,0,1.5", "line 2: Factor 'x' needs whole numbers"),
        (HEADER + 'x,,0,1,,"open\ny,,0,1', "line 2: .*quote"),
        ("name,low,min,high\n", "line 1: .*both mean low"),
        ("name,levels,ordered\nx,a|b,maybe", "line 2: .*yes or no for ordered"),
        ("name,levels,log\nx,a|b,yes", "line 2: .*no use for scale"),
        (HEADER[:-1] + ",,\nm,choice,,,steel,brass,tin", r"line 2: .*'steel\|brass\|tin'"),
        ("name,levels\nm,1,2,3", r"line 2: .*'1\|2\|3'"),
        (HEADER + "".join(f"x{i},,0,1\n" for i in range(16_385)), "limit of 16,384 factors"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_an_unclear_factor_table(file, content, message):
    with pytest.raises(ValueError, match=f"table.csv.*{message}"):
        Space.read(file(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("c,y\n7,0.5", "line 1: the header has no column for factor 'x'"),
        ("c,x\n\n7,2001\n8,1", "line 3: factor 'x' is 2001, which is outside.*No run fits"),
        ("c,x\n7,1\n7,2 mm", "line 3: factor 'x' is '2 mm', which is no number"),
        ("c x y\n7 1 1\n7 2", "line 3: the row has fewer cells"),
        ("c;x\n7;1;9\n7;2;9", "line 2: the row has more cells"),
        ("c,x\n7,", "line 2: factor 'x' has no value"),
        ("c,x\n7,0,5", "line 2: the row has more cells"),
        ("c;x\n7;1,000", "line 2: for factor 'x', '1,000' is ambiguous"),
        ("c,x\n7.0,1", "line 2: factor 'c' is '7.0', which could be more than one"),
        ('c,x,note\n7,1,"open\n7,2,\n', "line 2: .*quote"),
        ('c,x,note\n7,1,"open\n7,2,5" pipe\n', "line 2: .*quote"),
    ],
)
def test_an_unclear_table_of_runs(file, content, message):
    with pytest.raises(ValueError, match=message):
        Space({"c": ["7", "007"], "x": (0, 2000)}).check(file(content))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(2**30 + 1)
    for read in (Space.read, SPACE.check):
        with pytest.raises(ValueError, match="past the limit"):
            read(path)


def test_the_released_csv_reads_back_whole():
    path = Path(__file__).parents[1] / "data" / "released" / "runs.csv"
    labels = {"métal": ["acier", "鋼", "=1+1"], "id": ["007", "7"], "coat": ["None", "zinc"]}
    space = Space(labels | {"t": (-5, 5), "rate": Real(1e-4, 1e-1, log=True)})
    _, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    assert runs_in(space, path) == [[r[0].lstrip("'"), *r[1:3], *map(float, r[3:])] for r in rows]
    assert space.check(path).exact
    assert space.check(pd.read_csv(path, dtype=str, keep_default_na=False)).exact


words = st.one_of(
    st.text(
        st.characters(exclude_categories=["Cs", "Cc"], exclude_characters="\ufeff"),
        min_size=1,
        max_size=5,
    ),
    st.text("'=+-07.,;\"\r\n eNA", min_size=1, max_size=4),
).filter(lambda word: word == word.strip())


@reusing_the_folder
@given(st.lists(words, min_size=1, max_size=4, unique=True), st.booleans())
@example(["0", "00"], True)
@example(["07", "'07"], True)
def test_whatever_the_command_writes_reads_back(tmp_path, labels, for_excel):
    spec = ",".join('"' + label.replace('"', '""') + '"' for label in labels)
    if any(re.search(r'"\s+,', label) for label in labels):
        return
    path, runs = tmp_path / "runs.csv", 3 * len(labels)
    options = [f"--samples={runs}", "--criterion=none", "--seed=0", f"--output={path}"]
    assert main(["sample", f"c={spec}", "x=-1e-9:1e5", *options, *["--excel"] * for_excel]) == 0
    space = Space({"c": labels, "x": (-1e-9, 1e5)})
    assert (
        runs_in(space, path) == space.sample(runs, None, seed=0).astype(object).to_numpy().tolist()
    )


bounds = st.lists(st.floats(1e-9, 1e9), min_size=2, max_size=2, unique=True).map(sorted)
plain_words = words.filter(lambda word: word.isalpha())
kinds = st.one_of(
    st.builds(lambda ends, log: Real(*ends, log=log), bounds, st.booleans()),
    st.builds(
        lambda low, step, k: Integer(low, low + k * step, step=step), *[st.integers(1, 5000)] * 3
    ),
    st.builds(
        lambda labels, ordered: Choice(labels, weights=range(1, len(labels) + 1), ordered=ordered),
        st.lists(plain_words, min_size=1, unique=True)
        | st.lists(st.integers(), min_size=1, unique=True),
        st.booleans(),
    ),
)


@reusing_the_folder
@given(
    st.dictionaries(plain_words, kinds, min_size=1, max_size=4),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_any_factor_table_reads_back(file, factors, encoding):
    def row(kind):
        if isinstance(kind, Choice):
            lists = ["|".join(map(str, entries)) for entries in (kind.labels, kind.weights)]
            return ["ordered" if kind.ordered else "choice", "", "", "", "", *lists]
        return [type(kind).__name__, kind.low, kind.high, kind.step or "", "log" * kind.log]

    rows = [ROWS[0], *([name, *row(kind)] for name, kind in factors.items())]
    space, said = with_warnings(partial(Space.read, file(text(rows).encode(encoding))))
    assert (space.factors, not said or "has one value" in said) == (factors, True)


def mutations(content):
    edits = st.lists(st.tuples(st.integers(0, len(content)), st.binary(max_size=3)), max_size=4)

    def apply(changes):
        data = bytearray(content)
        for position, new in changes:
            data[position : position + 1] = new
        return bytes(data)

    return edits.map(apply)


RUNS = b"x;c\n0,5;a\n1e-3;b\n"


@settings(reusing_the_folder, max_examples=400)
@given(st.binary(max_size=200) | mutations(FORMS["clean"](ROWS)) | mutations(RUNS))
@pytest.mark.slow
def test_any_bytes_give_a_result_or_a_value_error(file, content):
    for read in (Space.read, Space({"x": (0, 1), "c": ["a", "b"]}).check):
        try:
            outcome = repr(with_warnings(partial(read, file(content)))[0])
        except ValueError as error:
            outcome = str(error)
        assert re.search(r"^Space\(|^design|table\.csv|at least one run", outcome)


def test_a_long_file(file):
    values = np.random.default_rng(0).random(70_000).tolist()
    path = file(text([["x"], *([value] for value in values)], ";", cell=with_comma))
    assert runs_in(Space({"x": (0, 1)}), path) == [[value] for value in values]


def test_a_long_file_with_a_failure_at_its_end(file):
    """pandas reads it in parts, of which only the last has a word."""
    x = np.random.default_rng(0).random(300_000)
    lines = [f"{value!r},{value!r}" for value in x.tolist()]
    path = file("\n".join(["x,y", *lines, "0.5,FAILED", "0.5,pending"]))
    table = Space({"x": (0, 1)})._study.read(path, "y")
    assert np.array_equal(table.runs.columns[0][:-2], x)
    assert np.array_equal(table.results.values[:-2], x)
    assert (table.results.has_failed.sum(), table.results.is_pending.sum()) == (1, 1)


@pytest.mark.parametrize("row", [200, 2**17, 2**18, 2**18 + 1])
def test_a_wide_row_anywhere_in_a_long_file(file, row):
    lines = ["1,1"] * 270_000
    lines[row] = "1,1,5"
    with pytest.raises(ValueError, match=f"line {row + 2}: the row has more cells"):
        runs_in(Space({"x": (0, 2), "y": (0, 2)}), file("\n".join(["x,y", *lines])))


@pytest.mark.parametrize("seed", range(6))
def test_random_files_give_the_rows_that_the_csv_module_finds(file, seed):
    rng = np.random.default_rng(seed)
    labels = ["a", "007", "b, c", "two\nlines", 'a "b"', "d;e", "NA"]
    space = Space({"c": labels, "x": (0, 1)})
    for _ in range(40):
        rows = [[str(rng.choice(labels)), rng.random(), "ok"] for _ in range(rng.integers(1, 9))]
        typed = [row[: rng.integers(2, 4)] for row in rows]
        for _ in range(rng.integers(3)):
            odd = [[], ["", "", ""], ["c", "x", "note"]][rng.integers(3)]
            typed.insert(rng.integers(len(typed) + 1), odd)
        delimiter, end = ",;\t"[rng.integers(3)], ["\n", "\r\n", "\r"][rng.integers(3)]
        lines = [text([row], delimiter, "\r\n")[:-2] for row in [["c", "x", "note"], *typed]]
        path = file(end.join(lines) + end * rng.integers(3))
        assert runs_in(space, path) == [row[:2] for row in rows]
        starts = np.cumsum([1, *(1 + line.count("\n") for line in lines)])[1:]
        expected = [n for n, row in zip(starts, typed, strict=False) if row and row[0] in labels]
        assert space._study.read(path).row_names.labels.tolist() == expected


def test_a_long_file_whose_cells_span_lines(file):
    """It is cut into pieces for several threads, here inside a cell."""
    label = "\n".join(["a long line"] * 40)
    path = file(text([["c", "x"], *[[label, 0.5]] * 20_001]).replace(",0.5", ",0.25", 1))
    table = Space({"c": [label, "b"], "x": (0, 1)})._study.read(path)
    assert table.runs.columns[1].tolist() == [0.25] + [0.5] * 20_000
    assert table.row_names.labels[-1] == 2 + 40 * 20_000
