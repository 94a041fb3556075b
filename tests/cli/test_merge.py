"""`pydoe-mcd merge`: from a workbook to a simulator, and back."""

import io
from pathlib import Path

import pandas as pd
import pytest
from spreadsheets import rows_of

from pydoe_mcd import Space

TABLE = "name,low,high,levels,unit\nm,,,007|=1+1,\na,0,1,,mm\nb,20,80,,\n"


def simulated(run, study, **options):
    runs = pd.read_csv(io.StringIO(run("merge", study)[1]), dtype={"m": str})
    runs["y"] = 10 * runs.a
    runs.sample(frac=1, random_state=0).to_csv("out.csv", index=False, **options)
    return runs


@pytest.mark.parametrize(
    ("ids", "options"),
    [([], {"float_format": "%g"}), ([], {"sep": ";", "decimal": ","}), (["--id"], {})],
)
def test_results_that_repeat_the_settings_go_back_into_the_workbook(run, ids, options):
    Path("f.csv").write_text(TABLE)
    run("sample", "f.csv", "-n14", *ids, "--seed=0", "-ostudy.xlsx")
    runs = simulated(run, "study.xlsx", **options)
    assert "out.csv gave 'y' to 14 runs." in run("merge", "study.xlsx", "out.csv", "-odone.xlsx")[2]
    planned, done = rows_of("study.xlsx", "runs"), rows_of("done.xlsx", "runs")
    assert [row[:-1] for row in done] == planned
    assert [row[-1] for row in done[1:]] == pytest.approx(runs.y.tolist(), rel=1e-5)
    assert Space.read("done.xlsx") == Space.read("f.csv")

    run("augment", "done.xlsx", "--result=y", "-n4", "--seed=0", "-omore.xlsx")
    runs = simulated(run, "more.xlsx")
    runs[14:].to_csv("new.csv", index=False)
    run("merge", "more.xlsx", "new.csv", "-oall.xlsx")
    results = [row[-1] for row in rows_of("all.xlsx", "runs")[1:]]
    assert results == pytest.approx(runs.y.tolist(), rel=1e-5)
    assert "failed" not in run("analyze", "more.xlsx", "new.csv", "--result=y")[1]


@pytest.fixture(params=[[], ["c=a,b", "x=0:1"]], ids=["no factors", "factors"])
def merged(run, request):
    def merge(*contents):
        Path("runs.csv").write_text("run,c,x\n1,a,0.25\n2,b,0.5\n3,a,0.75\n")
        names = [f"job{k}.csv" for k in range(len(contents))]
        for name, content in zip(names, contents, strict=True):
            Path(name).write_text(content.replace(" / ", "\n"))
        _, printed, said = run("merge", "runs.csv", *names, *request.param)
        return " / ".join(printed.splitlines()), said

    return merge


def test_results_are_joined_by_number(merged):
    table, said = merged("run;y;tag / 003;1,5;3.10 / 1;FAILED;v2", "run,z / 2,7", "")
    assert table == "run,c,x,y,tag,z / 1,a,0.25,FAILED,v2, / 2,b,0.5,,,7 / 3,a,0.75,1.5,3.10,"
    assert "job0.csv gave 'y' and 'tag' to 2 runs. job1.csv gave 'z' to 1 run." in said


@pytest.mark.parametrize("order", [1, -1])
def test_a_second_try_replaces_a_failure(merged, order):
    tries = ["run,y,seconds / 1,FAILED,60", "run,y,seconds / 1,2.5,75"][::order]
    assert "1,a,0.25,2.5,75 /" in merged(*tries)[0]


@pytest.mark.parametrize(("first", "second"), [("1", "2"), ("coarse", "fine")])
def test_two_values_are_refused(merged, first, second):
    table, said = merged(f"run,y / 1,{first}", f"run,y / 1,{second}")
    assert (table, "job1.csv, line 2: this run has two values under 'y'" in said) == ("", True)


def test_another_batch_goes_below(merged):
    assert merged("x,c,run,y / 0.125,b,4,9")[0].endswith("3,a,0.75, / 4,b,0.125,9")


def test_the_summary_shows_a_file_of_another_study(run):
    Path("runs.csv").write_text("run,x\n" + "".join(f"{k},{k / 9}\n" for k in range(9)))
    Path("other.csv").write_text("run,speed,y\n" + "".join(f"{k},1,{k}\n" for k in range(7)))
    said = run("analyze", "runs.csv", "other.csv", "x=0:1", "--result=y")[2]
    assert "other.csv gave 'speed' and 'y' to 7 runs." in said


def test_replicates_stay_apart(run):
    for name, shift in (("a.csv", 0), ("b.csv", 1)):
        Path(name).write_text(f"run,x,y\n1,0.25,{3 + shift}\n2,0.75,{5 + shift}\n")
    assert len(run("merge", "a.csv", "b.csv", "x=0:1")[1].split()) == 5
