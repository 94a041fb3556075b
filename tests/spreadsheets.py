"""The forms in which people and spreadsheets save a table."""

import csv
import io
import re
import zipfile

import openpyxl


def text(rows, delimiter=",", end="\n", cell=str, **options):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=end, **options)
    writer.writerows([[cell(value) for value in row] for row in rows])
    return stream.getvalue()


def with_comma(value):
    return str(value).replace(".", ",") if isinstance(value, float) else str(value)


FORMS = {
    "clean": lambda rows: text(rows).encode(),
    "byte-order mark": lambda rows: text(rows, end="\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": lambda rows: text(rows, "\t").encode("utf-16"),
    "UTF-16, unmarked": lambda rows: text(rows).encode("utf-16-be"),
    "semicolons": lambda rows: text(rows, ";", "\r\n", with_comma).encode(),
    "old Mac": lambda rows: text(rows, end="\r").encode(),
    "quoted commas": lambda rows: text(rows, cell=with_comma, quoting=csv.QUOTE_ALL).encode(),
    "title": lambda rows: text([["Trial 4; March"], [], *rows, [""] * 9]).encode(),
    "sep line": lambda rows: ("sep=;\n" + text(rows, ";")).encode(),
    "empty columns": lambda rows: text([["", *r[:2], "", *r[2:], ""] for r in rows]).encode(),
    "spaces": lambda rows: text(rows, cell=lambda value: f" {value}\xa0").encode(),
    "capitals": lambda rows: text([[t.upper() for t in rows[0]], *rows[1:]]).encode(),
    "reversed": lambda rows: text([row[::-1] for row in rows]).encode(),
    "floats": lambda rows: text(
        rows, cell=lambda v: str(float(v) if type(v) is int else v)
    ).encode(),
}


def workbook(path, **sheets):
    """Save rows as sheets. A sheet may also be a function, which fills it."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in () if callable(rows) else rows:
            sheet.append([None if value == "" else value for value in row])
        if callable(rows):
            rows(sheet)
    book.save(path)
    return path


def rows_of(path, title):
    return [list(row) for row in openpyxl.load_workbook(path)[title].values]


def edited(path, title="runs", **values):
    """Set cells by their addresses. A pair is a value and its number format."""
    book = openpyxl.load_workbook(path)
    for address, value in values.items():
        cell = book[title][address]
        cell.value, cell.number_format = value if isinstance(value, tuple) else (value, "General")
    book.save(path)
    return path


def rewritten(path, part, old, new):
    """Change the XML of a workbook, for what openpyxl cannot write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], count = re.subn(old.encode(), new.encode(), parts[part])
    assert count
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path
