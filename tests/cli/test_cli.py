"""The command line."""

import csv
import io
import os
import re
import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest
from definitions import assert_exact

from pydoe_mcd import Space, __version__
from pydoe_mcd._cli.main import main

COMMAND = [sys.executable, "-m", "pydoe_mcd"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="POSIX pipes, modes and locales")


@pytest.fixture
def run(capsys):
    def call(*arguments):
        """Run `sample`, by default with one run and no criterion."""
        status = main(["sample", "-n1", "--criterion=none", *map(str, arguments)])
        out, err = capsys.readouterr()
        return status, list(csv.reader(io.StringIO(out))), err

    return call


def test_a_study(run):
    status, (header, *rows), summary = run(
        "metal=steel,brass,tin", "--samples", 24, "heat=-20:80", "rate=1e-4:1e-1:log", "coat=y,n"
    )
    assert (status, header) == (0, ["metal", "heat", "rate", "coat"])
    assert "24 runs, 4 factors, 6 of 6 combinations of labels, seed " in summary
    levels = [[["steel", "brass", "tin"].index(r[0]), "yn".index(r[3])] for r in rows]
    unit = [[(float(r[1]) + 20) / 100, (np.log10(float(r[2])) + 4) / 3] for r in rows]
    assert_exact((np.array(levels), np.array(unit)), 2, [3, 2], 24)


def test_floats_read_back_exactly_and_the_reported_seed_repeats_them(run):
    _, rows, summary = run("c=a,b", "x=0:1", "--samples", 50)
    seed = int(re.search(r"seed (\d+)", summary)[1])
    assert [float(row[1]) for row in rows[1:]] == Space({"c": ["a", "b"], "x": (0, 1)}).sample(
        50, None, seed=seed
    ).x.tolist()


def test_the_criterion_reaches_the_design(run):
    rows = run(
        "x=0:1", "y=0:1", "--samples=9", "--criterion=maximin", "--iterations=9", "--seed=0"
    )[1]
    assert np.array_equal(
        np.array(rows[1:], float), Space({"x": (0, 1), "y": (0, 1)}).sample(9, "maximin", 9, seed=0)
    )


@pytest.mark.parametrize(
    ("words", "labels"),
    [
        ([" c = mild steel , 鋼 "], ["mild steel", "鋼"]),
        (["c=a,", "b", ",d"], ["a", "b", "d"]),
        (["c=-5,+3,-1e-3,007"], ["-5", "+3", "-1e-3", "007"]),
        (['c="a,b" , "1:2",5" pipe'], ["a,b", "1:2", '5" pipe']),
        (["c=m:7b,m:13b"], ["m:7b", "m:13b"]),
        (["c=fixed"], ["fixed"]),
        (["c==1+1,+A1,-x,@SUM(A1),-inf"], ["'=1+1", "'+A1", "'-x", "'@SUM(A1)", "'-inf"]),
        (["c==a,'=a"], ["'=a", "''=a"]),
    ],
)
def test_labels(run, words, labels):
    _, (header, *rows), summary = run(*words, "-n", len(labels))
    assert (header, sorted(row[0] for row in rows)) == (["c"], sorted(labels))
    assert ("apostrophe" in summary) == labels[0].startswith("'")


def test_a_name_stays_text(run):
    assert run("@x=0:1")[1][0] == ["'@x"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "Give the factors"),
        (["x=0,5:1,5"], "'x' is ambiguous.*decimals with a point"),
        (["x=20-80"], "looks like a range"),
        (["x=20\u201380"], "looks like a range"),
        (["x=1,9,log"], "looks like a range"),
        (["x=0:1,y=0:1"], "another factor"),
        (["c=a,b x=0:1"], "another factor"),
        (["x=1:2:3"], "whole steps of 3"),
        (["x=1:2:3:4"], "looks like a range"),
        (["x=a;b"], "semicolons"),
        (["x=(20,80)"], "brackets"),
        (["x=80:20"], "Swap"),
        (["x=0:inf"], "finite"),
        (["x=0:1:log"], "positive"),
        (["x=a,,b"], "empty label"),
        (["x=a,a"], "repeated"),
        (['x="a,b'], "stray quote"),
        (["x=a\nb,c"], "line break"),
        (["x="], "no choices"),
        (["steel"], "name=a,b,c"),
        (["x=a,b", "x=0:1"], "twice"),
        (["x=a,b", "--samples", "five"], "--samples.*'five'"),
        (["x=a,b", "y=0:1", "-n5", "--strict"], "Use --samples 4 or 6, or the same without"),
        (["x=0:1", "--criterion", "best"], "'maxpro'"),
        (["x=0:1", "--colour"], "--colour"),
    ],
)
def test_an_error_is_one_line_and_spares_the_file(run, tmp_path, words, cause):
    (file := tmp_path / "design.csv").write_text("weeks of work")
    status, rows, error = run(*words, "--output", file)
    assert (status, rows) == (2, [])
    assert re.fullmatch(f"pydoe-mcd: error: .*{cause}.*\n", error)
    assert (file.read_text(), list(tmp_path.iterdir())) == ("weeks of work", [file])


@posix_only
def test_output_replaces_a_file_behind_its_link_and_keeps_its_mode(run, tmp_path):
    (file := tmp_path / "design.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(file)
    assert run("c=é", "--output", link)[:2] == (0, [])
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == ("c\né\n".encode(), 0o600)


@pytest.mark.parametrize("path", ["missing/design.csv", "."])
def test_output_that_cannot_be_written(run, tmp_path, path):
    status, _, error = run("x=0:1", "--output", tmp_path / path)
    assert (status, error.count("\n")) == (2, 1)
    assert "Cannot write to" in error


def test_output_must_name_a_file(run, tmp_path):
    assert run("x=0:1", "--output", f"{tmp_path}/folder/")[0] == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("flag", "text"), [("--version", __version__), ("--help", "low:high:log")])
def test_version_and_help(flag, text):
    assert text in subprocess.check_output([*COMMAND, flag], text=True)


@posix_only
def test_utf8_in_an_ascii_locale():
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    written = subprocess.check_output(
        [*COMMAND, "sample", "-n1", "c=鋼".encode()], env=os.environ | locale
    )
    assert written == "c\n鋼\n".encode()


@posix_only
@pytest.mark.parametrize("words", ["sample -n100000", "sample -n2", "sizes"])
def test_a_closed_pipe_is_silent(words):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [*COMMAND, *words.split(), "x=0:1"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


def shell(line, folder):
    """Run a shell line in which `mcd` is the command."""
    script = f'mcd() {{ {shlex.join(COMMAND)} "$@"; }}; {line}'
    return subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True, text=True)


@posix_only
@pytest.mark.parametrize(
    "redirect", ["/dev/stdout >> log", "/dev/fd/3 3>> log", "link >> log", "/dev/stderr 2>> log"]
)
def test_output_to_a_descriptor_appends(tmp_path, redirect):
    (tmp_path / "log").write_text("earlier\n")
    (tmp_path / "link").symlink_to("/dev/stdout")
    assert shell(f"mcd sample -n1 c=only --output {redirect}", tmp_path).returncode == 0
    assert (tmp_path / "log").read_text().startswith("earlier\nc\nonly\n")


@posix_only
@pytest.mark.parametrize(
    "old", ["weeks of work", "a longer design\n" * 5000, None], ids=["short", "long", "none"]
)
def test_a_full_disk_spares_the_old_text(tmp_path, old):
    if old:
        (tmp_path / "design.csv").write_text(old)
    result = shell("ulimit -f 1; mcd sample x=0:1 -n1000 --criterion=none -odesign.csv", tmp_path)
    assert (result.returncode, "Cannot write to design.csv" in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == [old] * bool(old)


@posix_only
@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_signal_leaves_nothing(tmp_path, stop):
    script = (
        "import sys; from pydoe_mcd._cli.main import main; sys.stderr.isatty = lambda: True;"
        "main('sample x=0:1 y=0:1 -n900 --criterion=m --iterations=999999 -of'.split())"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        said = b""
        while b"maximin" not in said:  # the bar is moving, perhaps after a line on compiling
            letter = process.stderr.read(1)
            assert letter
            said += letter
        process.send_signal(getattr(signal, stop))
    assert not list(tmp_path.iterdir())


@posix_only
@pytest.mark.parametrize("redirect", ["2>&-", "2>/dev/full"])
def test_without_standard_error_the_csv_is_clean(tmp_path, redirect):
    result = shell(
        f"mcd sample -n1 c=only {redirect}; echo $?; mcd sample -n1 c=only -of {redirect}; cat f",
        tmp_path,
    )
    assert result.stdout == "c\nonly\n0\nc\nonly\n"


@posix_only
@pytest.mark.parametrize("words", ["sample x=0:1 -n2", "sizes x=0:1"])
def test_without_standard_output_there_is_one_line(tmp_path, words):
    result = shell(f"mcd {words} >&-", tmp_path)
    assert result.returncode == 2
    assert result.stderr == "pydoe-mcd: error: Cannot write to standard output: it is closed.\n"


def test_a_carriage_return_is_quoted(run, tmp_path):
    assert run('c="a\rb"', "--output", tmp_path / "f")[0] == 0
    assert (tmp_path / "f").read_bytes() == b'c\n"a\rb"\n'


def test_for_excel(run, tmp_path):
    assert run("é=007,7,1-2,None,MARCH1", "-n5", "--excel", "--output", tmp_path / "f")[0] == 0
    header, *rows, _ = (tmp_path / "f").read_bytes().split(b"\r\n")
    assert header == "é".encode("utf-8-sig")
    assert sorted(rows) == [b"'007", b"'1-2", b"'MARCH1", b"7", b"None"]
