"""Several results, chances, predictions and the best run, from the command line."""

import io
import json

import pandas as pd
import pytest

from pydoe_mcd import DesignWarning, Space
from pydoe_mcd._cli.main import main

FACTORS = ["m=p,q", "a=1:2", "b=1:2"]


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    runs = Space({"m": ["p", "q"], "a": (1, 2), "b": (1, 2)}).sample(24, seed=0)
    runs["peak stress"] = 8 / runs.a + (runs.m == "q")
    runs.assign(mass=runs.a * runs.b).to_csv("runs.csv", index=False)

    def run(command, *words, status=0):
        found = main([command, "runs.csv", *words])
        out, err = capfd.readouterr()
        assert found == status, err
        return out, err

    return run


def test_every_result_is_analysed(run):
    out, _ = run("analyze", *FACTORS, "--result", "mass", "--result", "peak stress")
    assert "mass depends most on" in out
    assert "peak stress depends most on" in out


def test_a_chance_brings_its_results(run, tmp_path):
    words = "analyze", *FACTORS, "--result", "mass", "--chance", "`peak stress` > 8"
    assert "The chance that `peak stress` > 8 is 7." in run(*words, "-o", "out.json")[1]
    found = json.loads((tmp_path / "out.json").read_text())
    assert [each["result"] for each in found["results"]] == ["mass", "peak stress"]
    assert found["chances"][0]["low"] < 1 / 14 < found["chances"][0]["high"]
    assert found["trade_offs"][0]["correlation"] < -0.5
    run(*words, "-o", "out.html")
    assert "`peak stress` &gt; 8" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_predictions_follow_the_tables_own_columns(run, tmp_path):
    (tmp_path / "new.csv").write_text("note,m,a,b,mass\nx,p,1.5,1.2,7\ny,q,9,1,\n")
    out, err = run("predict", *FACTORS, "--result", "mass", "--at", "new.csv")
    found = pd.read_csv(io.StringIO(out))
    assert found.note.tolist() == ["x", "y"]
    assert found.mass[0] == 7
    assert found["predicted mass"].fillna(0).tolist() == pytest.approx([1.8, 0], abs=0.01)
    assert "warning" in err


@pytest.mark.parametrize("factors", [FACTORS, ["--inputs", "m", "a", "b"]])
def test_the_best_run_at_each_level(run, factors):
    limits = "--require", "`peak stress` < 6", "--require", "b >= 1.5"
    out, err = run("best", *factors, "--minimize", "mass", *limits, "--per", "m")
    found = pd.read_csv(io.StringIO(out))
    assert found.m.tolist() == ["p", "q"]
    assert found.mass.tolist() == pytest.approx([2, 2.4], abs=0.03)
    assert ("a: real 1.02" in err) == ("--inputs" in factors)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["analyze", *FACTORS], "--result"),
        (["best", *FACTORS], "--minimize"),
        (["best", *FACTORS, "--minimize", "mas"], "'mass'"),
        (["best", *FACTORS, "--minimize", "mass", "--require", "mass = 2"], "Write =="),
        (["analyze", *FACTORS, "--result", "mass", "--inputs", "a"], "either"),
        (["analyze", "--result", "mass", "--inputs", "z"], "no single column 'z'"),
        (["predict", *FACTORS, "--result", "mass", "--at", "none.csv"], "Cannot read none.csv"),
    ],
)
def test_a_faulty_command(run, words, said):
    assert said in run(*words, status=2)[1]


def test_suggested_runs_are_those_of_python(run):
    out, err = run("suggest", *FACTORS, "-n3", "--minimize=mass", "--require=a >= 1.5", "--seed=4")
    space = Space({"m": ["p", "q"], "a": (1, 2), "b": (1, 2)})
    with pytest.warns(DesignWarning, match="may be done"):
        due = space.analyze("runs.csv", "mass").suggest(
            3, minimize="mass", require="a >= 1.5", seed=4
        )
    assert out == due.to_csv(index=False, lineterminator="\n")
    assert "3 runs added to 24, to look for the best run, seed 4." in err
    assert "--result NAME" in run("suggest", *FACTORS, "-n3", status=2)[1]
    assert (
        "one goal" in run("suggest", *FACTORS, "-n3", "--minimize=a", "--minimize=b", status=2)[1]
    )


def test_a_workbook_closes_the_loop(run):
    runs = pd.read_csv("runs.csv").assign(note="pilot", cost=1.5)
    runs.to_csv("runs.csv", index=False)
    asked = "-n4", "--minimize=mass", "--require=`peak stress` < 6", "--seed=0"
    run("suggest", *FACTORS, *asked, "--id", "-omore.xlsx")
    study = pd.read_excel("more.xlsx")
    assert study.run.tolist() == list(range(1, 29))
    assert study.mass[:24].tolist() == pytest.approx(runs.mass.tolist())
    assert study[24:][["peak stress", "mass", "cost"]].eq("pending").all(axis=None)
    assert study.note.count() == 24

    new = study[24:]
    results = {"peak stress": 8 / new.a + (new.m == "q"), "mass": new.a * new.b}
    new[["run"]].assign(**results).to_csv("done.csv", index=False)
    assert main(["suggest", "more.xlsx", "done.csv", *asked, "-olast.xlsx"]) == 0
    last = pd.read_excel("last.xlsx")
    done = last[:28].astype({"peak stress": float, "mass": float})
    assert done.mass[done["peak stress"] < 6].min() == pytest.approx(4 / 3, abs=0.01)
    assert last.run[last.mass == "pending"].tolist() == [29, 30, 31, 32]
