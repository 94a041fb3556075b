"""No file is lost by writing, whatever it holds."""

import os
import pickle
import signal
import threading
from pathlib import Path

import openpyxl
import pytest
from spreadsheets import rewritten, rows_of, workbook

from pydoe_mcd import DesignWarning, Space

FACTORS = ["m=steel,tin", "a=0:1"]
TABLE = "name,low,high,levels,unit,notes\nm,,,steel|tin,,from A\nheat,20,80,,degC,see drawing 4\n"
posix_only = pytest.mark.skipif(os.name != "posix", reason="POSIX links, modes and signals")


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("command", [["sample", "-n6", "--id"], ["describe"], ["sizes"]])
@pytest.mark.parametrize("old", [b"m a y\nsteel 0 7\n", b"run,m,a\n1,tin,0.5\n", b"\0\xff"])
def test_any_file_in_the_way_is_kept_and_named(run, command, old):
    for kept in ("results.old.txt", "results.old2.txt"):
        Path("results.txt").write_bytes(old)
        status, _, said = run(*command, *FACTORS, "-oresults.txt")
        assert (status, f"kept as {kept}." in said, Path(kept).read_bytes()) == (0, True, old)
    assert names() == ["results.old.txt", "results.old2.txt", "results.txt"]


@pytest.mark.parametrize("name", ["runs.csv", "study.xlsx"])
def test_a_second_design_keeps_the_first(run, name):
    run("sample", *FACTORS, "-n6", "--id", "-o", name)
    first, kept = Path(name).read_bytes(), name.replace(".", ".old.")
    assert f"kept as {kept}" in run("sample", *FACTORS, "-n6", "--id", "-o", name)[2]
    assert Path(kept).read_bytes() == first


def test_a_picture_is_just_replaced(run):
    run("sample", *FACTORS, "-n6", "-oruns.csv")
    for _ in range(2):
        assert run("plot", "runs.csv", *FACTORS, "-oa.png") == (0, "", "")
    assert names() == ["a.png", "runs.csv"]


@posix_only
def test_a_link_is_followed_and_the_mode_is_kept(run):
    (file := Path("design.csv")).write_text("earlier")
    file.chmod(0o640)
    Path("link.csv").symlink_to(file)
    assert "design.old.csv" in run("sample", "c=only", "-n1", "-olink.csv")[2]
    assert (Path("link.csv").is_symlink(), file.read_text()) == (True, "c\nonly\n")
    assert [Path(name).stat().st_mode & 0o777 for name in names()] == [0o640] * 3
    assert Path("design.old.csv").read_text() == "earlier"


@posix_only
def test_a_pipe_is_written_directly(run):
    os.mkfifo("pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(Path("pipe").read_text()))
    reader.start()
    run("sample", "c=only", "-n1", "-opipe")
    reader.join()
    assert (received, names(), Path("pipe").is_fifo()) == (["c\nonly\n"], ["pipe"], True)


def test_a_space_written_over_its_table(file):
    space = Space.read(path := file(TABLE))
    with pytest.warns(DesignWarning, match=r"kept as .*table\.old\.csv"):
        space.write(path)
    assert path.with_name("table.old.csv").read_text() == TABLE
    assert path.read_text().splitlines()[2] == "heat,real,20.0,80.0,,see drawing 4,degC"


@posix_only
def test_signal_handlers_are_left_alone(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(signal, "signal", lambda *arguments: calls.append(arguments))
    Space({"x": (0, 1)}).write(tmp_path / "f.csv")
    assert (calls, Space.read(tmp_path / "f.csv")) == ([], Space({"x": (0, 1)}))


@pytest.mark.parametrize(
    "tags", [["1E5", "12E3"], ["3.10", "v2"], ["+4915112345", "7"], ["00.5", "1"], ["1e400", "2"]]
)
def test_a_column_that_is_not_all_plain_numbers_stays_as_typed(run, tags):
    Path("tags.csv").write_text("m,a,y,tag\ntin,0.1,3.10,{}\nsteel,0.9,FAILED,{}\n".format(*tags))
    run("augment", "tags.csv", *FACTORS, "-n1", "-ox.xlsx")
    assert [row[2:] for row in rows_of("x.xlsx", "runs")[1:3]] == [
        [3.1, tags[0]],
        ["FAILED", tags[1]],
    ]
    run("select", "tags.csv", "-n2", "-oy.xlsx")
    assert {row[3] for row in rows_of("y.xlsx", "runs")[1:]} == set(tags)


def test_what_a_new_workbook_lacks_is_named(run):
    factors = [["name", "low", "high", "cost", "class", "notes"], ["a", 0, 1, 7, "thermal", "old"]]
    runs = [["a", "y", "done"], [0.5, 3, True]]
    book = openpyxl.load_workbook(
        workbook("rich.xlsx", runs=runs, factors=factors, log=[["day 1"]])
    )
    book["runs"]["B2"].comment = openpyxl.comments.Comment("doubtful", "")
    book.save("rich.xlsx")
    said = run("augment", "rich.xlsx", "-n1", "-ox.xlsx")[2]
    assert "Only rich.xlsx has its comments and sheet 'log'." in said
    header, row = rows_of("x.xlsx", "factors")
    assert (header[4:], row[4:]) == (["cost", "notes (class)", "notes"], [7, "thermal", "old"])
    assert rows_of("x.xlsx", "runs")[:2] == runs


@pytest.mark.parametrize("label", ["mesh_x0100_y", "a_x005F_x000D_b", "a\rb", "_x0041\x1b"])
def test_a_label_that_looks_like_an_escape_reads_back(run, label):
    space = Space({"c": [label, "b"]})
    space.write("f.xlsx")
    run("sample", "f.xlsx", "-n2", "-os.xlsx")
    assert {run["c"] for run in Space.read("s.xlsx").records("s.xlsx")} == {label, "b"}


def test_escapes_are_those_of_ecma_376(run):
    run("sample", "c=mesh_x0100_y", "-n1", "-os.xlsx")
    rewritten("s.xlsx", "xl/worksheets/sheet1.xml", "mesh_x005F_x0100_y", "two_x000D_lines")
    assert Space({"c": ["two\rlines"]}).records("s.xlsx") == [{"c": "two\rlines"}]


def test_a_label_that_is_no_finite_number_gives_valid_json(run):
    Path("f.csv").write_text('name,low,high,levels\nc,,,"[1e999, 2, 3]"\na,0,1,\n')
    runs = Space.read("f.csv").sample(12, seed=0)
    runs.assign(y=runs.a).to_csv("r.csv")
    assert run("analyze", "r.csv", "--factors=f.csv", "--result=y", "-of.json")[0] == 0
    assert '"label": "inf"' in Path("f.json").read_text()


def test_numbers_show_a_few_digits_and_keep_all(run):
    run("sample", "a=0:1", "r=1e-9:1:log", "k=0:60", "-n30", "--seed=0", "-os.xlsx")
    first = openpyxl.load_workbook("s.xlsx")["runs"][2]
    assert [cell.number_format for cell in first] == ["0.0000", "0.000E+00", "General"]
    planned = Space.read("s.xlsx").sample(30, seed=0).to_numpy().tolist()
    assert rows_of("s.xlsx", "runs")[1:] == planned


def test_a_unit_follows_its_factor(run):
    Path("f.csv").write_text(TABLE)
    run("sample", "f.csv", "-n12", "-os.xlsx")
    assert rows_of("s.xlsx", "runs")[0] == ["m", "heat [degC]"]
    assert "degC" in run("describe", "s.xlsx")[1]
    space = Space.read("s.xlsx")
    assert space.describe().unit.tolist() == ["", "degC"]
    assert "unit" not in Space(space.factors).describe()
    analysis = space.analyze("s.xlsx", [run["heat"] for run in space.records("s.xlsx")])
    for figure in (space.plot("s.xlsx"), pickle.loads(pickle.dumps(analysis)).plot()):
        assert "heat [degC]" in {axes.get_xlabel() for axes in figure.axes}
