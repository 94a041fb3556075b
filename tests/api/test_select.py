"""`select`, judged by distances that SciPy computes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn import datasets
from spreadsheets import rows_of, workbook

from pydoe_mcd import DesignWarning, select

both_criteria = pytest.mark.parametrize("criterion", ["uniform", "maximin"])


def standardised(table):
    values = table.to_numpy(float)
    return (values - values.mean(axis=0)) / values.std(axis=0)


def energy(points, rows):
    whole = points[:: -(-len(points) // 4000)]
    chosen = points[rows]
    return (
        2 * cdist(chosen, whole).mean() - cdist(chosen, chosen).mean() - cdist(whole, whole).mean()
    )


def random_energy(points, size):
    """Its expected value, for rows drawn without replacement."""
    return pdist(points[:2000]).mean() * (1 / size - 1 / len(points))


def kennard_stone(points, size):
    distances = cdist(points, points)
    rows = list(np.unravel_index(distances.argmax(), distances.shape))
    while len(rows) < size:
        rows.append(distances[rows].min(axis=0).argmax())
    return rows


def mixed(size, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "name": [f"site {k}" for k in range(size)],
            "soil": rng.choice(["clay", "sand", "rock", None], size, p=[0.6, 0.25, 0.1, 0.05]),
            "wet": rng.random(size) < 0.2,
            "zone": pd.Categorical(rng.choice(list("abcdefg"), size)),
            "depth": np.where(rng.random(size) < 0.1, np.nan, rng.lognormal(size=size)),
            "layers": pd.array(rng.choice([1, 2, 3, None], size), "Int64"),
            "day": pd.Timestamp("2026-01-01") + pd.to_timedelta(rng.integers(300, size=size), "D"),
            "same": 7.0,
        }
    )
    return table.set_axis([f"r{k}" for k in rng.permutation(size)])


@pytest.mark.parametrize("name", ["iris", "wine", "diabetes", "breast_cancer"])
@pytest.mark.parametrize("size", [10, 40])
def test_real_tables(name, size):
    table = pd.DataFrame(getattr(datasets, f"load_{name}")().data)
    points = standardised(table)
    assert energy(points, select(table, size, seed=0).index) < 0.4 * random_energy(points, size)
    apart = select(table, size, "maximin", seed=0).index
    assert pdist(points[apart]).min() >= pdist(points[kennard_stone(points, size)]).min()


@pytest.mark.parametrize("size", [2, 3])
def test_the_fewest_rows_are_as_far_apart_as_kennard_and_stones(size):
    table = pd.DataFrame(np.random.default_rng(size).normal(size=(1500, 8)))
    points, rows = standardised(table), select(table, size, "maximin", seed=0).index
    assert pdist(points[rows]).min() >= pdist(points[kennard_stone(points, size)]).min()


@pytest.mark.parametrize(("rows", "size"), [(500, 7), (500, 60), (60_000, 30), (5000, 2100)])
def test_labels_keep_their_shares(rows, size):
    table = mixed(rows)
    chosen = select(table, size, seed=0)
    assert chosen.equals(table.loc[chosen.index])
    assert chosen.index.nunique() == len(chosen) == size
    for name in ("soil", "wet", "zone"):
        due, counts = (part[name].astype(str).fillna("").value_counts() for part in (table, chosen))
        assert (due * size / rows).sub(counts, fill_value=0).abs().max() <= 2


@both_criteria
def test_units_do_not_matter(criterion):
    table = mixed(400)
    other = table.assign(depth=table.depth * 2.54e-7 + 1e-6, layers=table.layers * 10**9)
    assert select(table, 20, criterion, seed=0).index.equals(
        select(other, 20, criterion, seed=0).index
    )


def test_a_first_part_stands_for_the_table_too():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 3)))
    points, rows = standardised(table), select(table, 100, seed=0).index
    assert all(energy(points, rows[:k]) < 0.4 * random_energy(points, k) for k in (10, 30, 50))


def test_new_rows_complete_those_that_are_chosen():
    table = pd.DataFrame({"x": np.arange(200.0)})
    low = table.index[:100:10]
    assert select(table, 10, chosen=low, seed=0).x.min() > 95
    assert sorted(select(table, 2, "maximin", chosen=[0, 1], seed=0).x) == [100, 199]


@both_criteria
def test_every_row_and_repeated_rows(criterion):
    table = pd.concat([mixed(12)] * 3, ignore_index=True)
    assert sorted(select(table, 36, criterion, seed=0).index) == list(range(36))
    assert sorted(select(table, 12, criterion, seed=0).index % 12) == list(range(12))
    assert select(table, 1, criterion, chosen=range(35)).index.tolist() == [35]


@both_criteria
def test_any_index(criterion):
    table = mixed(60).set_index(["zone", "name"])
    first = select(table, 5, criterion, seed=0)
    assert first.index.intersection(select(table, 55, criterion, chosen=first.index).index).empty
    repeating = mixed(60).set_axis([0, 1, 2] * 20)
    assert select(repeating, 30, criterion, seed=0).name.nunique() == 30
    with pytest.warns(DesignWarning, match="stands for 20 rows"):
        assert 0 not in select(repeating, 40, criterion, chosen=[0]).index


@pytest.mark.parametrize(
    "form",
    [
        lambda days: days,
        lambda days: days.astype(str),
        lambda days: days.to_period("D"),
        lambda days: days.date,
    ],
)
def test_dates_count(form):
    table = pd.DataFrame({"day": form(pd.date_range("2026-01-01", periods=101))})
    assert sorted(select(table, 3, "maximin", seed=0).index) == [0, 50, 100]


def test_only_the_named_columns_count():
    table = pd.DataFrame({"x": np.arange(101.0), "y": np.arange(101) % 7})
    assert sorted(select(table, 3, "maximin", columns="x", seed=0).x) == [0, 50, 100]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1.5] * 9, "do not differ"),
        (["<0.1", *map(str, range(8))], "pandas.to_numeric"),
        ([f"k{k % 60}" for k in range(200)], "60 labels"),
    ],
)
def test_columns_that_cannot_count_are_named(column, message):
    with pytest.warns(DesignWarning) as caught:
        select(pd.DataFrame({"x": column}), 3)
    assert message in str(caught[0].message)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": 31}, "has 30 rows, so 31 cannot"),
        ({"samples": 30, "chosen": ["r0"]}, "29 rows that are not chosen"),
        ({"samples": 0}, "at least 1"),
        ({"criterion": "maxpro"}, "'uniform' or 'maximin'"),
        ({"columns": ["dept"]}, "nearest is 'depth'"),
        ({"chosen": ["r99"]}, r"lacks: \['r99'\]"),
        ({"chosen": [True] * 30}, "mask"),
        ({"table": "sites.csv"}, "read_csv"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        select(**{"table": mixed(30), "samples": 5} | arguments)


LINES = [
    f'{k:03};"Süd; {k}";{k / 10:.2f};{"ab"[k % 2]};{"NA" if k == 4 else "1e0"}' for k in range(41)
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_the_command_writes_the_rows_as_they_were_typed(run, encoding):
    header, lines = "id;name;depth;soil;w", [line.replace(".", ",") for line in LINES]
    lines[20] = lines[20].replace("Süd", "Süd\nWest")
    Path("sites.csv").write_bytes("\r\n".join(["Sites", header, *lines]).encode(encoding))
    options = ["-n3", "--criterion=maximin", "--columns", "depth", "-ochosen.csv"]
    assert "3 rows of 41, chosen by 'depth'" in run("select", "sites.csv", *options)[2]
    expected = [
        "\r\n".join([header, *order, lines[20], ""]) for order in (lines[::40], lines[::-40])
    ]
    assert Path("chosen.csv").read_bytes() in [text.encode(encoding) for text in expected]
    assert "by 'id', 'depth', 'soil' and 'w'" in run("select", "sites.csv", "-n4", "-ox.csv")[2]


def test_the_command_agrees_with_python_and_reads_workbooks(run):
    table = mixed(80).reset_index(drop=True).drop(columns="day").dropna(subset="soil")
    table.to_csv("sites.csv")
    assert run("select", "sites.csv", "-n8", "--seed=0", "-ochosen.xlsx")[0] == 0
    assert {row[1] for row in rows_of("chosen.xlsx", "runs")[1:]} == set(
        select(table, 8, seed=0).name
    )
    workbook("sites.xlsx", Sheet1=[["id", "x"], *([f"0{k}", k / 4] for k in range(5))])
    assert set(run("select", "sites.xlsx", "-n2", "--criterion=maximin")[1].split()) == {
        "id,x",
        "00,0",
        "04,1",
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-n9"], "has 3 rows, so 9 cannot"),
        (["-n1", "--columns", "z"], "no single column 'z'"),
        (["-n1", "-osites.csv"], "would be lost"),
    ],
)
def test_mistakes_on_the_command_line(run, words, message):
    Path("sites.csv").write_text("x,y\n1,2\n3,4\n# note\n5,7\n")
    status, _, said = run("select", "sites.csv", *words)
    assert (status, message in said) == (2, True)
