"""Cells that were once read as something else."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from scipy import stats
from spreadsheets import edited, rewritten, workbook

from pydoe_mcd import DesignWarning, Space, select

UNIT = Space({"x": (0, 1)})
SHEET = "xl/worksheets/sheet1.xml"


def results_in(path):
    return UNIT._study.read(path, "y").results.values.tolist()


def values_in(space, path):
    return [next(iter(run.values())) for run in space.records(path)]


@pytest.mark.parametrize(
    ("cell", "number"),
    [("np.float64(12.5)", 12.5), ("\u201312.5", -12.5), ("\uff11\uff12", 12), ("1.25d1", 12.5)],
)
def test_a_result_in_another_spelling(file, cell, number):
    assert results_in(file(f"x,y\n0,1\n1,{cell}")) == [1, number]


@pytest.mark.parametrize("cell", ["≤40", "USD 12", "about 12", "tensor(12.5)", "±3", "job 7 lost"])
def test_other_text_with_a_number_is_refused(file, cell):
    for runs in (file(f"x,y\n0,1\n1,{cell}"), pd.DataFrame({"x": [0, 1], "y": [1, cell]})):
        with pytest.raises(ValueError, match="is no plain number"):
            results_in(runs)


@pytest.mark.parametrize(
    "cell",
    [
        "FAILED at step 3",
        "Err:502",
        "ValueError: 1 < 2",
        "timed out (3600 s)",
        "exit 137",
        "\x1b[31mFAILED\x1b[0m",
    ],
)
def test_text_that_starts_with_a_word_for_failure(file, cell):
    results = results_in(file("x,y\n" + "0,1\n" * 99 + f"1,{cell}"))
    assert np.isnan(results).tolist() == [False] * 99 + [True]


def test_the_findings_quote_what_was_taken_for_a_failure():
    runs = UNIT.sample(12, seed=0)
    y = [*runs.x[:8], "todo", "tbd", "todo", "pending"]
    assert "Taken for a failure: 'todo' and 'tbd'." in repr(UNIT.analyze(runs, y))


@pytest.mark.parametrize(
    ("row", "percent", "expected"),
    [
        ("hum,0,100,%", [37.5, 0.5], [37.5, 0.5]),
        ("hum,0,1,", [37.5, 87.5, 0.5], [0.375, 0.875, 0.005]),
        ("hum,0,1,%", [37.5, 87.5, 0.5], [0.375, 0.875, 0.005]),
        ("hum,5,90,", [37.5, 87.5], [37.5, 87.5]),
        ("hum,0,100,", [37.5, 87.5], None),
        ("hum,0,30,", [12.5, 87.5], None),
    ],
)
def test_a_column_of_percentages_has_one_meaning(file, tmp_path, row, percent, expected):
    space = Space.read(file(f"name,low,high,unit\n{row}"))
    cells = {f"A{line}": (value / 100, "0.0%") for line, value in enumerate(percent, 2)}
    texts = [f"{value}%" for value in percent]
    book = edited(workbook(tmp_path / "r.xlsx", runs=[["hum"]]), **cells)
    for runs in (book, file("\n".join(["hum", *texts])), pd.DataFrame({"hum": texts})):
        if expected:
            assert values_in(space, runs) == expected
        else:
            with pytest.raises(ValueError, match=r"could be 0\.\d+ or \d\d\.5"):
                space.records(runs)


def test_results_in_percent(file):
    assert results_in(file("x;y\n0;37,5%\n1;0\n1;50 %")) == [37.5, 0, 50]
    with pytest.raises(ValueError, match=r"line 2 is 37\.5%, but others are plain numbers"):
        results_in(file("x,y\n0,37.5%\n1,0.5"))


def test_the_placeholder_of_a_formula_that_was_never_calculated(tmp_path):
    def written(*value):
        with xlsxwriter.Workbook(path := tmp_path / "r.xlsx") as book:
            sheet = book.add_worksheet("runs")
            sheet.write_row("A1", ["x", "y"])
            sheet.write("A2", 0.5)
            sheet.write_formula("B2", "=A2-0.5", None, *value)
        return path

    with pytest.raises(ValueError, match="cell B2 holds a formula with no stored value"):
        results_in(written())
    assert results_in(written(7)) == [7]
    assert results_in(rewritten(written(), "xl/workbook.xml", ' fullCalcOnLoad="1"', "")) == [0]


def test_a_result_that_is_merged_over_several_runs(run):
    def fill(sheet):
        for row in [["x", "y"], [0.1, 7], [0.2], [0.3, 9]]:
            sheet.append(row)
        sheet.merge_cells("B2:B3")

    with pytest.raises(ValueError, match="the cells B2:B3 are merged"):
        results_in(workbook("r.xlsx", runs=fill))
    assert "B2:B3 are merged" in run("merge", "r.xlsx")[2]
    assert values_in(UNIT, "r.xlsx") == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("header", ["heat [degF]", "heat (°F)", "heat\ndegF"])
def test_a_column_in_another_unit_than_its_factor(file, header):
    space = Space.read(file("name,low,high,unit\nheat,20,80,degC"))
    path = file(f"{header}\n55\n60")
    for runs in (path, pd.read_csv(path)):
        with pytest.warns(DesignWarning, match="in 'degC', but its column is in '(deg|°)F'"):
            space.records(runs)
    assert values_in(space, file("heat (° C)\n55")) == [55]


@pytest.mark.parametrize("last", ["#30,0.5", "# 30,0.5"])
def test_numbers_go_on_past_a_run_that_is_commented_out(run, last):
    Path("r.csv").write_text(f"run,x\n28,0.1\n29,0.9\n{last}\n")
    assert run("augment", "r.csv", "x=0:1", "-n1")[1].split()[1].startswith("31,")


def test_two_sheets_of_one_name(tmp_path):
    table = [["name", "low", "high"], ["x", 0, 1]]
    with pytest.raises(ValueError, match="the sheets 'factors' and 'factors '"):
        Space.read(workbook(tmp_path / "f.xlsx", **{"factors": table, "factors ": table}))


def test_a_strict_workbook_is_refused_for_that(tmp_path):
    path = workbook(tmp_path / "r.xlsx", runs=[["x"], [0.5]])
    usual = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    for part in ("xl/workbook.xml", SHEET):
        rewritten(path, part, usual, "http://purl.oclc.org/ooxml/spreadsheetml/main")
    with pytest.raises(ValueError, match="Strict Open XML"):
        UNIT.records(path)


def test_a_note_in_the_last_column(tmp_path):
    path = workbook(tmp_path / "r.xlsx", runs=[["x"], *[[0.5]] * 2000])
    assert len(UNIT.records(edited(path, XFD1="note"))) == 2000


@pytest.mark.parametrize(
    ("content", "factors"),
    [
        ("x1 1.500 2.500", {"x1": (1.5, 2.5)}),
        ("#name,lower_bound,upper_bound,group,dist\nx1,5,2,NA,norm", {"x1": stats.norm(5, 2)}),
        ("#name,lower_bound,upper_bound\nx1 1.500 2.500", {"x1": (1.5, 2.5)}),
        ("parameterId\tlowerBound\tupperBound\nk\t1.234\t5", {"k": (1.234, 5)}),
    ],
)
def test_tables_are_read_as_salib_and_petab_read_them(file, content, factors):
    assert Space.read(file(content)) == Space(factors)


def test_salibs_groups_may_be_numbers(file):
    with pytest.warns(DesignWarning, match="groups are not used"):
        assert Space.read(file("x1,0,1,1\nx2,3,4,2")) == Space({"x1": (0, 1), "x2": (3, 4)})


@pytest.mark.parametrize(
    ("above", "header", "row", "columns"),
    [
        ("", ",x", "{k},0.{k}", "'x'"),
        ("", "site,dose (mg; oral),age", "s{k},0.{k},2{k}", "'dose (mg; oral)' and 'age'"),
        ("Sites,May 2026,\n", "site,x,y", "s{k},{k},1{k}", "'x' and 'y'"),
        ("", "site;x", "s{k};0,{k}", "'x'"),
        ("", "x y", "{k} 0.{k}", "'x' and 'y'"),
        ("", "x", "0,{k}", "'x'"),
        ("", "name", "Plot {k}", "no column"),
        ("", "full name", "Mary Ann{k}", "no column"),
    ],
)
def test_select_reads_a_table_as_it_was_typed(run, above, header, row, columns):
    rows = [row.format(k=k) for k in range(1, 8)]
    Path("t.csv").write_text(above + "\n".join([header, *rows]))
    _, printed, said = run("select", "t.csv", "-n7")
    first, *chosen = printed.splitlines()
    assert (first, sorted(chosen), f"chosen by {columns}," in said) == (header, rows, True)


def test_select_drops_no_row_for_its_name(run):
    Path("t.csv").write_text("name,age\nAnn,30\nBo,40\n#3,45\nMax,50\n")
    assert sorted(run("select", "t.csv", "-n4")[1].split()[1:]) == [
        "#3,45",
        "Ann,30",
        "Bo,40",
        "Max,50",
    ]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d"])
def test_select_counts_dates(run, form):
    table = pd.DataFrame({"day": pd.date_range("2025-01-01", periods=201).strftime(form), "x": 1})
    assert sorted(select(table, 3, "maximin", columns=["day"], seed=0).index) == [0, 100, 200]
    table.to_csv("t.csv", index=False)
    printed = run("select", "t.csv", "-n3", "--criterion=maximin", "--columns", "day")[1]
    assert set(printed.split()[1:]) == {f"{day},1" for day in table.day[::100]}


def test_select_refuses_dates_that_have_two_readings():
    with pytest.raises(ValueError, match="the day or the month"):
        select(pd.DataFrame({"day": ["01/02/2025", "03/01/2025"]}), 1, columns=["day"])
