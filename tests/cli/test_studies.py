"""A study in one workbook, or in several files."""

import datetime
import io
import json
from pathlib import Path

import pandas as pd
import pytest
from spreadsheets import edited, rows_of, workbook

from pydoe_mcd import Space

FACTORS = ["m=steel,tin", "a=0:1", "b=0:1"]
TABLE = [
    ["name", "low", "high", "levels", "unit"],
    ["m", "", "", "steel|tin"],
    ["a", 0, 1, "", "mm"],
    ["b", 0, 1],
    ["c", 0, 1],
    ["d", 0, 1],
]


def with_results(path, **others):
    rows = rows_of(path, "runs")
    column, a = "ABCDEFGHI"[len(rows[0])], [title[0] for title in rows[0]].index("a")
    results = {f"{column}{line}": 10 * row[a] for line, row in enumerate(rows[1:], 2)}
    return edited(path, **{f"{column}1": "y [MPa]"} | results | others)


def test_from_a_workbook_of_factors_to_findings(run):
    workbook("factors.xlsx", Sheet1=TABLE)
    Path("r.csv").write_text(",c,d\nc,1,0.5\nd,,1")
    rules = ["--where=a + b <= 1", "--when=b=m == 'tin'", "--correlations=r.csv"]
    assert run("sample", "factors.xlsx", *rules, "-n30", "--id", "--seed=0", "-ostudy.xlsx")[0] == 0
    space = Space.read("study.xlsx")
    assert (space.constraint, space.when) == ("a + b <= 1", {"b": "m == 'tin'"})
    assert space.correlations == {("c", "d"): 0.5}
    day = datetime.datetime(2026, 3, 4)
    with_results("study.xlsx", G5="FAILED", H1="note", H2=(day, "d-mmm"), H3="007", H4=(0.5, "0%"))
    before = Path("study.xlsx").read_bytes()
    assert run("check", "study.xlsx", "--exit-code")[0] == 0
    assert "a + b <= 1" in run("describe", "study.xlsx")[1]
    assert run("sizes", "study.xlsx")[0] == run("plot", "study.xlsx", "-oa.png")[0] == 0
    findings = run("analyze", "study.xlsx", "--result=y")[1]
    assert ("depends most on m + a + b" in findings, "1 of 30 runs failed: run 4." in findings) == (
        True,
    ) * 2

    assert run("augment", "study.xlsx", "-n10", "--result=y", "--seed=0", "-omore.xlsx")[0] == 0
    old, whole = rows_of("study.xlsx", "runs"), rows_of("more.xlsx", "runs")
    assert (whole[:31], [row[0] for row in whole[31:]]) == (old, list(range(31, 41)))
    assert all(row[2] + (row[3] or 0) <= 1 and row[6:] == ["pending", None] for row in whole[31:])
    assert whole[0][:4] == ["run", "m", "a [mm]", "b"]
    assert (Space.read("more.xlsx"), Path("study.xlsx").read_bytes()) == (space, before)
    assert ["a", "mm"] in [[row[0], row[-1]] for row in rows_of("more.xlsx", "factors")]
    assert "10 runs are still to come" in run("analyze", "more.xlsx", "--result=y")[1]
    run("augment", "study.xlsx", "-n10", "-oblank.xlsx")
    assert [row[6:] for row in rows_of("blank.xlsx", "runs")[31:]] == [["pending", None]] * 10
    assert "would be lost" in run("augment", "study.xlsx", "-n5", "-o./study.xlsx")[2]


def test_rules_that_other_factors_would_lose_are_named(run):
    run("sample", *FACTORS, "--where=a + b <= 1", "-n10", "-ostudy.xlsx")
    assert "do not hold: 'a + b <= 1'" in run("augment", "study.xlsx", *FACTORS, "-n5")[2]
    status, _, said = run("augment", "study.xlsx", "--where=a + b <= 1", "-n5", "-omore.xlsx")
    assert (status, "warning" in said, Space.read("more.xlsx").constraint) == (
        0,
        False,
        "a + b <= 1",
    )


def test_old_runs_from_text_keep_every_column_and_row(run):
    lines = ["m;a;code;y;b", "STEEL;0,25;007;1,5;0,5", "tin;7;x;;0,5", "Total;7,25;;1,5;1"]
    Path("old.csv").write_text("\n".join(lines))
    assert run("augment", "old.csv", *FACTORS, "-n3", "--id", "-ostudy.xlsx")[0] == 0
    header, first, second, *new = rows_of("study.xlsx", "runs")
    assert header == ["run", "m", "a", "code", "y", "b"]
    assert (first, second) == ([1, "steel", 0.25, "007", 1.5, 0.5], [2, "tin", 7, "x", None, 0.5])
    assert [row[0] for row in new] == [3, 4, 5]


def test_a_design_too_large_for_a_workbook_is_refused_first(run):
    status, _, said = run("sample", *FACTORS, "-n", 10**6, "-ostudy.xlsx")
    assert (status, "limited to 2,000,000 cells" in said, Path("study.xlsx").exists()) == (
        2,
        True,
        False,
    )


def test_augment_continues_the_numbers(run):
    run("sample", *FACTORS, "-n12", "--id", "-oa.csv")
    first = pd.read_csv("a.csv")
    assert (list(first), first.run.tolist()) == (["run", "m", "a", "b"], list(range(1, 13)))
    first[3:].to_csv("kept.csv", index=False)
    first.drop(columns="run").to_csv("plain.csv", index=False)
    for old in ("kept.csv", "plain.csv"):
        printed = run("augment", old, *FACTORS, "-n3", "--id")[1]
        assert pd.read_csv(io.StringIO(printed)).run.tolist() == [13, 14, 15]
    assert pd.read_csv(io.StringIO(run("augment", "a.csv", *FACTORS, "-n1")[1])).run[0] == 13
    assert run("augment", "plain.csv", *FACTORS, "-n1")[1].split()[0] == "m,a,b"
    assert "a factor has that name" in run("sample", "Run=a,b", "-n2", "--id")[2]


def test_several_files_are_one_study(run):
    run("sample", *FACTORS, "-n12", "--seed=0", "-oa.csv")
    run("augment", "a.csv", *FACTORS, "-n12", "--seed=0", "-ob.csv")
    pd.read_csv("b.csv").iloc[:, ::-1].to_csv("b.csv", sep=";", decimal=",")
    status, report, _ = run("check", "a.csv", "b.csv", *FACTORS, "--exit-code")
    assert (status, "24 runs" in report) == (0, True)
    Path("c.csv").write_text("".join(Path("a.csv").read_text().splitlines(keepends=True)[:2]))
    status, report, _ = run("check", "a.csv", "b.csv", "c.csv", *FACTORS, "--exit-code")
    assert (status, "repeated in line 2 of c.csv" in report) == (1, True)
    assert run("check", "a.csv", "c.csv", *FACTORS)[0] == 0
    assert "named twice" in run("check", "a.csv", "./a.csv", *FACTORS)[2]
    assert "Cannot read d.csv" in run("check", "a.csv", "d.csv", *FACTORS)[2]
    assert "would be lost" in run("check", "a.csv", "b.csv", *FACTORS, "-ob.csv")[2]


@pytest.fixture
def jobs(run):
    """Thirty runs, and a file for each job. Job 3 left nothing, and job 5 an empty file."""
    run("sample", *FACTORS, "-n30", "--id", "--seed=0", "-oruns.csv")
    for number, a in pd.read_csv("runs.csv")[["run", "a"]].itertuples(index=False):
        if number != 3:
            content = f"run,y,seconds\n{number:03},{'FAILED' if number == 7 else 10 * a},60\n"
            Path(f"job{number}.csv").write_text(content * (number != 5))
    return sorted(Path().glob("job*.csv"))


def test_results_are_joined_by_run(run, jobs):
    status, _, said = run("analyze", *jobs, "runs.csv", *FACTORS, "--result=y", "-of.json")
    assert (status, "No file has a result for 2 runs: runs 3 and 5" in said) == (0, True)
    findings = json.loads(Path("f.json").read_text())
    assert (findings["failed_runs"], findings["failed_lines"]) == ([3, 5, 7], [4, 6, 8])
    assert findings["summary"][0]["estimate"] == pytest.approx(5, abs=0.01)
    Path("again.csv").write_text("y;run\n2,5;7\npending;3\nFAILED;1\n")
    run("augment", "runs.csv", *jobs, "again.csv", *FACTORS, "--result=y", "-n2", "-ostudy.xlsx")
    header, *rows = rows_of("study.xlsx", "runs")
    assert header == ["run", "m", "a", "b", "y", "seconds"]
    assert [rows[k - 1][4] for k in (1, 3, 5, 7)] == [10 * rows[0][2], "pending", None, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("run,y\n31,1", "line 2: no run has the number '31'"),
        ("run,y\n1,-4", "line 2: this run has two values under 'y'"),
        ("run,z\n3,1", "no column for the result 'y'"),
        ("run,y\n3,4 MPa", "other.csv: the result 'y' in line 2: '4 MPa' is no plain number"),
        ("run,m,a,b\n1,tin,0,0", "2 runs have the number '1'"),
    ],
)
def test_results_that_cannot_be_joined(run, jobs, content, message):
    Path("other.csv").write_text(content)
    status, _, said = run("analyze", "runs.csv", *jobs, "other.csv", *FACTORS, "--result=y")
    assert (status, message in said) == (2, True)


def test_check_gives_the_verdict_in_plain_words(run):
    space = [*FACTORS, "--where=a + b <= 1"]
    run("sample", *space, "-n20", "--seed=0", "-oruns.csv")
    assert run("check", "runs.csv", *space)[1] == "No problems found in 20 runs.\n"
    assert run("check", "runs.csv", *space, "--details")[1].startswith("design          20 runs")
    assert run("check", "runs.csv", *FACTORS, "--where=a < 0.1")[1].startswith("Found ")


def test_no_number_is_replaced_when_no_result_is_named(run):
    run("sample", *FACTORS, "-n6", "--id", "-ostudy.xlsx")
    for name, value in {"good": 5, "failed": "FAILED", "other": 7}.items():
        Path(name).write_text(f"run,y\n1,{value}")
    for files in (["good", "failed"], ["failed", "good"]):
        run("augment", "study.xlsx", *files, "-n1", "-omore.xlsx")
        assert rows_of("more.xlsx", "runs")[1][-1] == 5
    assert "two values under 'y'" in run("augment", "more.xlsx", "other", "-n1", "-ox.xlsx")[2]


def test_a_formula_with_no_value_is_not_passed_on_as_a_failure(run):
    run("sample", *FACTORS, "-n6", "-ostudy.xlsx")
    with_results("study.xlsx", D3="=B3*2")
    assert "cell D3 holds a formula" in run("augment", "study.xlsx", "-n1", "-omore.xlsx")[2]


def test_results_on_a_sheet_of_their_own(run):
    runs = [["run", "a"], *([k, k / 12] for k in range(12))]
    results = [["run", "y"], *([k, k * k] for k in range(11, -1, -1))]
    workbook("study.xlsx", runs=runs, results=results)
    assert "depends" in run("analyze", "study.xlsx", "a=0:1", "--result=y")[1]


def test_files_that_do_not_belong_together(run):
    def said(first, second):
        for name, header in (("a.csv", first), ("b.csv", second)):
            Path(name).write_text("\n".join([header, *(f"{k},{k / 9},{k}" for k in range(9))]))
        return run("analyze", "a.csv", "b.csv", "a=0:1", "b=0:9", "--result=y")[2]

    assert "'y [GPa]', but an earlier one has 'y [MPa]'" in said("b,a,y [MPa]", "b,a,y [GPa]")
    assert "'a (cm)', but an earlier" in said("b,a [mm],y", "b,a (cm),y")
    assert "count twice" in said("b,a [mm],y", "b,a (mm),y")
    assert "b.csv, line 1: the header has no column for factor 'b'" in said("b,a,run", "run,a,y")
