"""Write what `analyze` finds, in the form that the suffix of --output asks for."""

import os
from argparse import Namespace
from typing import IO

from pydoe_mcd._api.study import Study
from pydoe_mcd._files.runs.run_columns import Batches
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture
from pydoe_mcd._report.drawing.findings import draw_findings
from pydoe_mcd._report.findings.page import as_page
from pydoe_mcd._report.findings.text import as_json, as_text
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import printable

_PICTURES = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "tif", "tiff", "webp")
_TEXTS = ("", "txt", "text", "log", "out", "md")


def write_findings(stream: IO[bytes], study: Study, old: Batches, options: Namespace) -> str | None:
    """Return the first sentences if the findings go to a file. Its problems are warnings then."""
    suffix = os.path.splitext(options.output or "")[1][1:].lower()
    if suffix not in (*_PICTURES, *_TEXTS, "html", "htm", "json"):
        raise ValueError(
            f"Findings cannot be written as .{suffix}. End --output in .html for a page, .json for "
            "a program, .png, .svg or .pdf for a picture, or .txt."
        )
    if suffix in _PICTURES:
        require_matplotlib("A picture of the findings")
    table, run_names = old.table, old.run_names()
    named_table = table._replace(row_names=run_names or table.row_names)
    findings = study.analyze(named_table, None, options.seed).findings
    if suffix in _PICTURES:
        save_picture(lambda: draw_findings(findings, None), stream, suffix)
    elif suffix == "json":
        assert table.results is not None
        has_failed = table.results.has_failed
        failed_lines = table.row_names.labels[has_failed].tolist()
        failed_runs = run_names.labels[has_failed].tolist() if run_names else None
        stream.write(f"{as_json(findings, failed_lines, failed_runs)}\n".encode())
    else:
        stream.write(f"{(as_text if suffix in _TEXTS else as_page)(findings)}\n".encode())
    if options.output in (None, "-"):
        return None
    for problem in findings.problems:
        warn(printable(problem))
    return printable(" ".join(findings.lead))
