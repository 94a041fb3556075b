"""`pydoe-mcd sample`, `augment`, `check`, `plot` and `sizes`."""

import io
import os
import re
from collections import Counter

import pandas as pd
import pytest

from pydoe_mcd import Integer, Real, Space

FACTORS = ["metal=steel,brass,tin", "heat=20:80", "batch=8:512:int:log", "depth=0.5:2:0.25"]
TABLE = """name,type,low,high,step,scale,levels
metal,,,,,,steel|brass|tin
heat,,20,80
batch,integer,8,512,,log
depth,,0.5,2,0.25
"""
SPACE = Space(
    {
        "metal": ["steel", "brass", "tin"],
        "heat": (20, 80),
        "batch": Integer(8, 512, log=True),
        "depth": Real(0.5, 2, step=0.25),
    }
)


@pytest.fixture(autouse=True)
def _with_a_table(tmp_path):
    (tmp_path / "factors.csv").write_text(TABLE)


def rows(text):
    return pd.read_csv(io.StringIO(text), converters={"heat": float}).to_numpy().tolist()


@pytest.mark.parametrize("factors", [FACTORS, ["--factors", "factors.csv"]])
def test_sample_mirrors_space(run, factors):
    status, out, err = run("sample", *factors, "--samples", 20, "--seed", 1)
    assert (status, rows(out)) == (0, SPACE.sample(20, seed=1).to_numpy().tolist())
    assert re.fullmatch("pydoe-mcd: 20 runs, .*seed 1.\n", err)


@pytest.mark.parametrize(
    ("spec", "values"), [("1:30:int", range(1, 31)), ("0:145:5", range(0, 150, 5))]
)
def test_each_integer_twice(run, spec, values):
    _, out, _ = run("sample", f"k={spec}", "x=0:1", "--samples=60")
    assert Counter(line.split(",")[0] for line in out.split()[1:]) == dict.fromkeys(
        map(str, values), 2
    )


def test_a_factor_may_have_a_subcommands_name(run):
    assert run("sample", "sample=only", "check=0:1", "-n2")[1].split()[0] == "sample,check"


def test_a_whole_study(run):
    space = [
        "--factors=factors.csv",
        "--where",
        "metal != 'tin' or heat < 50",
        "--where=depth > 0.5",
    ]
    assert run("sample", *space, "--samples=12", "--seed=0", "--output=runs.csv")[0] == 0
    pd.read_csv("runs.csv")[2:].assign(result=1).to_csv("done.csv", sep=";", decimal=",")
    status, out, summary = run("augment", "done.csv", *space, "--samples=8", "--seed=0")
    assert (status, "8 runs added to 10" in summary) == (0, True)
    whole = pd.concat([pd.read_csv("runs.csv")[2:], pd.read_csv(io.StringIO(out))])
    assert set(Counter(whole.metal).values()) == {6}
    assert (whole.heat[whole.metal == "tin"].max() < 50, whole.depth.min()) == (True, 0.75)
    status, report, _ = run("check", "done.csv", *FACTORS, "--where=heat < 0", "--details")
    assert (status, "exact           no" in report, "violations      10" in report) == (
        0,
        True,
        True,
    )
    for name, start in [("a.png", b"\x89PNG"), ("a.svg", b"<?xml")]:
        assert run("plot", "done.csv", *FACTORS, "--output", name)[0] == 0
        with open(name, "rb") as file:
            assert file.read(5).startswith(start)


def test_sizes(run):
    assert run("sizes", *FACTORS)[1].split() == list(map(str, SPACE.run_sizes()))


@pytest.mark.parametrize("output", ["runs.csv", "./runs.csv", "twin.csv"])
def test_the_old_runs_are_never_overwritten(run, tmp_path, output):
    run("sample", *FACTORS, "--samples=6", "--output=runs.csv")
    os.link("runs.csv", "twin.csv")
    before = (tmp_path / "runs.csv").read_bytes()
    for words in (["augment", "runs.csv", "--samples=3"], ["check", "runs.csv"]):
        status, _, error = run(*words, *FACTORS, "--output", output)
        assert (status, "is the file of old runs" in error) == (2, True)
    assert (tmp_path / "runs.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sample", *FACTORS], "required: -n/--samples"),
        (["sample", "--samples=5"], "either as arguments"),
        (["sample", "x=0:1", "--factors=factors.csv", "--samples=5"], "either as arguments"),
        (["sample", "--factors=none.csv", "--samples=5"], "Cannot read none.csv"),
        (["sample", "--factors=factors.csv", "--samples=5", "--output=factors.csv"], "be lost"),
        (["sample", *FACTORS, "--samples=10", "--strict"], "9 or 12, or the same without --strict"),
        (["sample", "k=0.5:3:int", "--samples=5"], "'k' needs whole numbers"),
        (["sample", *FACTORS, "--samples=5", "--where=heet < 5"], "nearest is 'heat'"),
        (["check", *FACTORS], "file of runs comes before"),
        (["check", "factors.csv", *FACTORS], "line .*no column for factor"),
        (["plot", "factors.csv", *FACTORS], "required: -o/--output"),
        (["sample", *FACTORS, "-n", "5", "-o", "runs.XLS"], "Name it runs.xlsx"),
        (["describe", *FACTORS, "-o", "runs.xlsx"], "--output runs.txt"),
        (["sample", "none.xlsx", "-n5"], "Cannot read none.xlsx"),
        (["c=a,b", "x y=0:1"], "Type: pydoe-mcd sample c=a,b 'x y=0:1' -n 30"),
        (["x=0:1", "--samples=5", "--no-strict"], "Type: pydoe-mcd sample x=0:1 --samples=5(?! )"),
        (["x=0:1", "--sizes"], "Type: pydoe-mcd sizes x=0:1(?! )"),
        ([], "A subcommand must come first"),
        (["smaple", *FACTORS], "no subcommand. The nearest is 'sample'"),
        (["sample", "factors.csv", "x=0:1", "-n5"], "Put --factors before"),
    ],
)
def test_mistakes(run, words, cause):
    status, out, error = run(*words)
    assert (status, out) == (2, "")
    assert re.fullmatch(f"pydoe-mcd: error: .*{cause}.*\n", error)
