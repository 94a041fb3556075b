"""The forms in which people and spreadsheets save a table."""

import csv
import io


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
    "code page": lambda rows: text(rows, ";", "\r\n", with_comma).encode("cp1252"),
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
