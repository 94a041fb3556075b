"""`pydoe-mcd analyze`, and `augment --result`."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pydoe_mcd import Space

FACTORS = ["metal=steel,brass", "heat=20:80", "load=1:5"]
SPACE = Space({"metal": ["steel", "brass"], "heat": (20, 80), "load": (1, 5)})


@pytest.fixture
def runs(run):
    """Nine of 45 results say FAILED."""
    frame = SPACE.sample(45, seed=0)
    stress = frame.heat + 20 * (frame.metal == "steel")
    frame["stress"] = stress.astype(object).mask(frame.load > 4.2, "FAILED")
    frame.to_csv("runs.csv", index=False)
    return frame


def analyze(run, *more):
    return run("analyze", "runs.csv", *FACTORS, "--result", "stress", *more)


def test_the_text_is_that_of_python(run, runs):
    assert analyze(run) == (0, f"{SPACE.analyze('runs.csv', 'stress')!r}\n", "")


def test_json(run, runs):
    status, printed, said = analyze(run, "-o", "out.json")
    assert (status, printed) == (0, "")
    assert "warning: Runs tend to fail where load >= 4." in said
    assert "stress depends most on heat (75% of its variance) and metal (25%)" in said
    found = json.loads(Path("out.json").read_text())
    assert found["failed_lines"] == (runs.index[runs.stress == "FAILED"] + 2).tolist()
    assert [(row["label"], round(row["estimate"])) for row in found["means"]] == [
        ("steel", 70),
        ("brass", 50),
    ]


def test_json_has_null_for_what_is_unknown(run, runs):
    runs.assign(stress=1).to_csv("runs.csv")
    analyze(run, "-o", "out.json")
    found = json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)
    assert (found["q2"], found["total_order"][0]["estimate"]) == (None, None)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.HTML", b"<!DOCTYPE html>"),
        ("a.png", b"\x89PNG"),
        ("a.svg", b"<?xml"),
        ("a.txt", b"stress"),
    ],
)
def test_the_suffix_decides(run, runs, name, start):
    assert analyze(run, "-o", name)[0] == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"), [("a.csv", "cannot be written as .csv"), ("runs.csv", "would be lost")]
)
def test_an_output_is_refused(run, runs, name, message):
    status, _, said = analyze(run, "-o", name)
    assert (status, message in said) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["runs.csv"]


def test_added_runs_keep_out_of_where_runs_failed(run, runs):
    words = ["augment", "runs.csv", *FACTORS, "-n", 20, "--seed", 0, "-o", "more.csv"]
    assert "New runs keep out of there" in run(*words, "--result", "stress")[2]
    assert pd.read_csv("more.csv").load.max() < 4.25
    run(*words)
    assert pd.read_csv("more.csv").load.max() > 4.8


def test_a_page_needs_no_matplotlib(runs):
    script = (
        "import sys; sys.modules['matplotlib'] = None;"
        "from pydoe_mcd._cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    words = ["analyze", "runs.csv", *FACTORS, "--result=stress", "--output=a.html"]
    subprocess.run([sys.executable, "-c", script, *words], check=True, capture_output=True)
    page = Path("a.html").read_text()
    assert ("<td>heat</td>" in page, "pip install matplotlib" in page) == (True, True)
