"""A clean file of runs is read by pandas. That must give what reading it row by row gives."""

import numpy as np
import pandas  # noqa: F401  # once it is loaded, even small files go through it
import pytest
from definitions import with_warnings
from spreadsheets import text, with_comma

from pydoe_mcd import Integer, Space
from pydoe_mcd._files.runs import read as run_table
from pydoe_mcd._files.runs import run_file

FACTORS = {"c": ["a", "mean", "b, c", ""], "x": (0, 2000), "k": Integer(1, 5), "w": (0, 1)}
SPACE = Space(FACTORS, when={"w": "c == 'a'"})
SLIPS = [
    "",
    " ",
    "1,250",
    "1.250",
    "9e9",
    "x",
    "c",
    "#",
    "Total",
    "mean",
    "a\nb",
    '"',
    "[mm]",
    "\x1a",
]


def random_file(rng):
    titles = list(rng.permutation([*FACTORS, "y", "note"]))
    rows = [titles]
    for _ in range(rng.integers(1, 14)):
        label = rng.choice(FACTORS["c"][: rng.choice([2, 4])])
        run = {
            "c": label,
            "x": round(rng.uniform(0, 2000), rng.integers(9)),
            "k": rng.integers(1, 6),
        }
        run |= {"w": rng.random() if label == "a" else "", "y": rng.normal(), "note": "ok"}
        rows.append([run[title] for title in titles])
    for _ in range(rng.choice([0, 0, 1, 2])):
        rows[rng.integers(1, len(rows))][rng.integers(6)] = rng.choice(SLIPS)
    if rng.random() < 0.2:
        odd_rows = [[], [""] * 6, titles, ["Total", 1], ["-"] * 5 + ["mm"], [1] * 7]
        rows.insert(rng.integers(1, len(rows) + 1), odd_rows[rng.integers(6)])
    delimiter, end = ",;\t"[rng.integers(3)], ["\n", "\r\n", "\r"][rng.integers(3)]
    content = text(rows, delimiter, end, with_comma if rng.random() < 0.3 else str)
    if rng.random() < 0.1:
        content = content.replace('""', '"').replace(delimiter, f"{delimiter} ")
    return content.removesuffix(end) + end * rng.integers(3)


def outcome(path):
    try:
        table, said = with_warnings(lambda: SPACE._study.read(path, "y"))
    except ValueError as error:
        return str(error)
    arrays = [*table.runs.columns, *table.runs.missing.values(), table.row_names.labels]
    return said, repr([a.tolist() for a in (*arrays, table.positions, *table.results[1:])])


@pytest.mark.parametrize("seed", range(10))
def test_both_paths_agree(file, monkeypatch, seed):
    monkeypatch.setattr(run_file, "_MIN_ROWS_PER_CHUNK", 4)
    monkeypatch.setattr(run_file, "_CELLS_PER_CHUNK", 1)
    rng, read_clean, were_clean = np.random.default_rng(seed), run_table._read_clean, []

    def noted(*arguments):
        were_clean.append(read_clean(*arguments))
        return were_clean[-1]

    for _ in range(60):
        path = file(random_file(rng))
        monkeypatch.setattr(run_table, "_read_clean", noted)
        quick = outcome(path)
        monkeypatch.setattr(run_table, "_read_clean", lambda *_: None)
        assert outcome(path) == quick
    assert 10 < sum(map(bool, were_clean)) < len(were_clean)


def test_a_long_file_with_a_failure_at_its_end(file):
    """pandas reads it in parts, of which only the last has a word."""
    x = np.random.default_rng(0).random(300_000)
    lines = [f"{value!r},{value!r}" for value in x.tolist()]
    path = file("\n".join(["x,y", *lines, "0.5,FAILED", "0.5,pending"]))
    table = Space({"x": (0, 1)})._study.read(path, "y")
    assert np.array_equal(table.runs.columns[0][:-2], x)
    assert np.array_equal(table.results.values[:-2], x)
    assert (table.results.has_failed.sum(), table.results.is_pending.sum()) == (1, 1)
