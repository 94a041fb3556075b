"""Workbooks, as spreadsheet programs and their users leave them."""

import datetime
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from definitions import with_warnings
from spreadsheets import edited, rewritten, rows_of, workbook

from pydoe_mcd import Choice, DesignWarning, Real, Space

HEADER = ["name", "type", "low", "high", "levels"]
FACTORS = [HEADER, ["m", "", "", "", "1-2|3-4"], ["x", "real", 0, 2]]
SPACE = Space({"m": ["1-2", "3-4"], "x": (0, 2)})
RUNS = [["m", "x", "y"], ["1-2", 0.5, 7], ["3-4", 1.234, 8]]
SHEET = "xl/worksheets/sheet1.xml"
JANUARY = datetime.datetime(2026, 1, 2), "d-mmm"


@pytest.fixture
def book(tmp_path):
    return lambda **sheets: workbook(tmp_path / "book.xlsx", **sheets)


def runs_in(path, space=SPACE):
    columns = space._study.read(path).runs.decoded()
    return [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def results_in(path):
    return SPACE._study.read(path, "y").results.values.tolist()


@pytest.mark.parametrize("names", [("Factors", "RUNS"), ("inputs", "plan")])
def test_a_sheet_is_found_by_its_name_or_its_header(book, names):
    path = book(Empty=[], Notes=[["Trial 4"]], **dict(zip(names, (FACTORS, RUNS), strict=True)))
    assert (Space.read(path), runs_in(path)) == (SPACE, [["1-2", 0.5], ["3-4", 1.234]])


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": FACTORS, "b": FACTORS}, "no sheet named 'factors', and 'a' and 'b' could each"),
        ({"a": RUNS, "b": [["x"]]}, "none of 'a' and 'b' holds them"),
        ({"a": [], "b": []}, r"only empty or hidden sheets, \['a', 'b'\]"),
        ({"factors": [], "b": FACTORS}, "sheet 'factors' is empty"),
        ({"a": [HEADER, [], ["x", "real", 2, 1]]}, "sheet 'a', row 3: Factor 'x'"),
    ],
)
def test_an_unclear_workbook(book, sheets, message):
    with pytest.raises(ValueError, match=message):
        Space.read(book(**sheets))


@pytest.mark.parametrize("title", ["correlations", "r"])
def test_a_sheet_of_correlations(book, title):
    factors = [["name", "low", "high"], ["a", 0, 1], ["b", 0, 1]]
    matrix = [["", "a", "b"], ["a", 1], ["b", 0.5, 1]]
    path = book(factors=factors, plan=[["a", "b"], [0, 1]], **{title: matrix})
    assert Space.read(path, correlations=path).correlations == {("a", "b"): 0.5}
    assert Space.read(path).correlations == ({("a", "b"): 0.5} if title != "r" else None)


def test_a_number_is_never_read_by_the_decimal_mark_of_texts(book):
    path = book(factors=[HEADER, ["x", "", 1.234, 2.125], ["y", "", "0,5", "1,500"]])
    assert Space.read(path) == Space({"x": (1.234, 2.125), "y": (0.5, 1.5)})
    path = book(runs=[["x", "y"], ["0,5", 1.234], [1.234, "2,5"]])
    table = Space({"x": (0, 2000)})._study.read(path, "y")
    assert (table.runs.columns[0].tolist(), table.results.values[0]) == ([0.5, 1.234], 1.234)


def test_labels_keep_their_types(book):
    labels = [1, "1", "007", "=1+1", "'=1+1", None]
    path = book(runs=[["c"], *([label] for label in labels[:-1]), ["None"]])
    edited_book = openpyxl.load_workbook(path)
    edited_book["runs"]["A5"].data_type = "s"
    edited_book.save(path)
    assert runs_in(path, Space({"c": labels})) == [[label] for label in labels]


def test_percentages(book):
    header = ["name", "low", "high", "distribution", "mean", "COV (%)"]
    path = book(factors=[header, ["x"], ["y", "", "", "normal", 200]])
    edited(path, "factors", B2=(0.05, "0%"), C2=(0.2, "0.0%"), F3=(0.25, "0%"))
    factors = Space.read(path).factors
    assert (factors["x"], factors["y"].std()) == (Real(0.05, 0.2), 50)
    path = edited(
        book(runs=[["c", "x"]]), A2=(0.07, "0%"), B2=(0.07, "0%"), A3="20%", B3=(1, '0"%"')
    )
    assert runs_in(path, Space({"c": ["7%", "20%"], "x": (0, 2)})) == [["7%", 0.07], ["20%", 1]]


def test_merged_titles_and_cells(book):
    def fill(sheet):
        for row in [
            ["Trial 4"],
            ["", "", "Bounds"],
            HEADER[:4],
            ["a", "int", 1, 8],
            ["b", None, 2, 9],
        ]:
            sheet.append(row)
        for cells in ("A1:D1", "C2:D2", "B4:B5"):
            sheet.merge_cells(cells)

    assert Space.read(book(Sheet1=fill)).describe().kind.tolist() == ["integer", "integer"]


def test_hidden_rows_are_read_and_named(book):
    def fill(sheet):
        for row in RUNS:
            sheet.append(row)
        sheet.row_dimensions[3].hidden = True

    with pytest.warns(DesignWarning, match="sheet 'runs': hidden rows .* row 3"):
        assert len(runs_in(book(runs=fill))) == 2


def test_a_formula_gives_its_stored_value(book):
    path = edited(book(runs=RUNS), C2="=3+4", C3='=""')
    rewritten(path, SHEET, r"<f>3\+4</f><v ?(/>|></v>)", "<f>3+4</f><v>7</v>")
    rewritten(path, SHEET, '<c r="C3"', '<c r="C3" t="str"')
    assert np.array_equal(results_in(path), [7, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("value", "problem"),
    [("=1+1", "a formula with no stored value"), (JANUARY, "the date or time 2026-01-02")],
)
def test_a_cell_that_cannot_be_read_is_named(book, value, problem):
    for address in ("A2", "B3", "C2"):
        with pytest.raises(ValueError, match=f"sheet 'runs': cell {address} holds {problem}"):
            results_in(edited(book(runs=RUNS), **{address: value}))
    for address in ("E2", "D3"):
        with pytest.raises(ValueError, match=f"sheet 'f': cell {address} holds {problem}"):
            Space.read(edited(book(f=FACTORS), "f", **{address: value}))
    assert len(runs_in(edited(book(runs=RUNS), C2=value))) == 2
    assert Space.read(edited(book(f=FACTORS), "f", F1="notes", F2=value)) == SPACE


def test_a_date_that_is_a_label(book):
    path = edited(book(runs=[["day"]]), A2=JANUARY)
    assert runs_in(path, Space({"day": ["2026-01-02", "2026-02-03"]})) == [["2026-01-02"]]


def test_an_error_is_a_failed_result_but_no_value(book):
    assert np.isnan(results_in(edited(book(runs=RUNS), C2="#DIV/0!"))[0])
    with pytest.raises(ValueError, match="cell B2 holds the error #REF!"):
        runs_in(edited(book(runs=RUNS), B2="#REF!"))


@pytest.mark.parametrize(
    ("part", "message"),
    [("content.xml", r"OpenDocument.*\.xlsx"), ("xl/workbook.bin", "binary"), ("a.txt", "damaged")],
)
def test_other_archives_are_refused(tmp_path, part, message):
    with zipfile.ZipFile(path := tmp_path / "other", "w") as archive:
        archive.writestr(part, "text")
    with pytest.raises(ValueError, match=message):
        Space.read(path)


def test_the_old_format_is_refused(file):
    with pytest.raises(ValueError, match=r'old format .*"Save As" with the type \.xlsx'):
        Space.read(file(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)))


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_workbook_gives_a_result_or_a_value_error(book, seed):
    path, rng = book(factors=FACTORS), np.random.default_rng(seed)
    with zipfile.ZipFile(path) as archive:
        contents = {name: bytearray(archive.read(name)) for name in archive.namelist()}
    packed = bytearray(path.read_bytes())
    victim = [packed, contents[SHEET], contents[rng.choice(list(contents))]][seed % 3]
    for position in rng.integers(len(victim), size=2):
        victim[position] = rng.choice(list(b'09-Az"<\xff'))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, bytes(content))
    if victim is packed:
        path.write_bytes(packed)
    try:
        outcome = repr(with_warnings(lambda: Space.read(path))[0])
    except ValueError as error:
        outcome = str(error)
    assert outcome.startswith(("Space(", str(path)))


def bomb(path):
    archive = zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/sharedStrings2.xml", "w") as part:
        for _ in range(2**8):
            part.write(bytes(2**21))


def lying_bomb(path):
    bomb(path)
    path.write_bytes(path.read_bytes().replace((2**29).to_bytes(4, "little"), bytes([9, 0, 0, 0])))


def far_cells(path):
    rows = "".join(f'<row r="{k}"><c r="XFD{k}"><v>1</v></c></row>' for k in range(9, 40_000))
    rewritten(path, SHEET, "</sheetData>", f"{rows}</sheetData>")


def entities(path):
    rewritten(path, SHEET, "<worksheet", '<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet')


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "message"),
    [(bomb, "128 MiB"), (far_cells, "far apart"), (lying_bomb, "damaged"), (entities, "damaged")],
)
def test_a_workbook_past_the_limit_is_refused_in_little_memory(book, spoil, message):
    spoil(path := book(factors=FACTORS))
    script = (
        "import resource, sys, openpyxl; from pydoe_mcd._cli.main import main;"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize();"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2); main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "describe", str(path)]
    assert message in subprocess.run(command, capture_output=True, text=True).stderr


def test_a_whole_merged_sheet_is_refused_unread(book):
    merged = '</sheetData><mergeCells><mergeCell ref="A9:XFD1048576"/></mergeCells>'
    with pytest.raises(ValueError, match="merged cells"):
        Space.read(rewritten(book(factors=FACTORS), SHEET, "</sheetData>", merged))


LABELS = ["=1+1", "007", "1-2", "@a", "#N/A", "TRUE", "鋼 and a label that is long"]
TRICKY = Space({"=c": LABELS, "x": (0, 1 / 3), "on": [False, True], "n": Choice([10**17 + 1, 2])})


def write_study(run):
    TRICKY.write("factors.csv")
    assert run("sample", "factors.csv", "-n14", "--seed=0", "--id", "-o", "study.xlsx")[0] == 0
    return TRICKY.sample(14, seed=0).astype(object).to_numpy().tolist()


def test_what_is_written(run):
    planned = write_study(run)
    book = openpyxl.load_workbook("study.xlsx")
    assert book.sheetnames == ["runs", "factors"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}
    assert [sheet.freeze_panes for sheet in book] == ["A2", "A2"]
    assert book["runs"].column_dimensions["B"].width > len(LABELS[-1])
    header, *rows = rows_of("study.xlsx", "runs")
    assert (header, [row[1:4] for row in rows]) == (
        ["run", *TRICKY.factors],
        [r[:3] for r in planned],
    )
    assert (Space.read("study.xlsx"), runs_in("study.xlsx", TRICKY)) == (TRICKY, planned)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.slow
def test_libreoffice_opens_and_saves_a_study(run, tmp_path):
    planned = write_study(run)
    formulas = {f"F{line}": f"=2*C{line}" for line in range(2, 15)}
    edited("study.xlsx", F1="y", F15="=1/0", **formulas)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for form in ("xlsx", "ods", "xls"):
        command = ["soffice", profile, "--headless", "--convert-to", form, "--outdir", "saved"]
        subprocess.run([*command, "study.xlsx"], check=True, capture_output=True)
    assert run("describe", "saved/study.xlsx") == run("describe", "factors.csv")
    for saved, row in zip(runs_in("saved/study.xlsx", TRICKY), planned, strict=True):
        assert saved == [row[0], pytest.approx(row[1], rel=1e-14), *row[2:]]
    results = TRICKY._study.read("saved/study.xlsx", "y").results.values
    assert np.allclose(results, [2 * row[1] for row in planned[:13]] + [np.nan], equal_nan=True)
    assert "is kept as" in run("sample", "factors.csv", "-n14", "-osaved/study.xlsx")[2]
    for form in ("ods", "xls"):
        assert "with the type .xlsx" in run("check", f"saved/study.{form}")[2]


def test_sheets_that_could_mislead_are_named(book):
    with pytest.warns(DesignWarning, match="sheet 'constraints' is not used"):
        Space.read(book(factors=FACTORS, Constraints=[["see the drawing"]]))
    with pytest.raises(ValueError, match="'Constraints', row 1: no rule is read from here"):
        Space.read(book(factors=FACTORS, Constraints=[["x < 1"]]))
    path = book(factors=FACTORS, current=FACTORS)
    rewritten(path, "xl/workbook.xml", 'state="visible" r:id="rId1"', 'state="hidden" r:id="rId1"')
    with pytest.warns(DesignWarning, match="although it is hidden"):
        Space.read(path)
