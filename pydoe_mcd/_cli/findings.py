"""Write what `analyze` finds, in the form that the suffix of --output asks for."""

import os
from argparse import Namespace
from typing import IO

from pydoe_mcd._api.study import Study
from pydoe_mcd._files.run_table import RunTable
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture
from pydoe_mcd._report.drawing.findings import draw_findings
from pydoe_mcd._report.findings.page import as_page
from pydoe_mcd._report.findings.text import as_json, as_text
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import printable

_PICTURES = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "tif", "tiff", "webp")
_TEXTS = ("", "txt", "text", "log", "out", "md")


def write_findings(
    stream: IO[bytes], study: Study, run_table: RunTable, options: Namespace
) -> str | None:
    """Return the first sentences if the findings go to a file. Its problems are warnings then."""
    suffix = os.path.splitext(options.output or "")[1][1:].lower()
    if suffix not in (*_PICTURES, *_TEXTS, "html", "htm", "json"):
        raise ValueError(
            f"Findings cannot be written as .{suffix}. End --output in .html for a page, .json for "
            "a program, .png, .svg or .pdf for a picture, or .txt."
        )
    if suffix in _PICTURES:
        require_matplotlib("A picture of the findings")
    findings = study.analyze(run_table, None, options.seed).findings
    if suffix in _PICTURES:
        save_picture(lambda: draw_findings(findings, None), stream, suffix)
    elif suffix == "json":
        assert run_table.results is not None
        failed_lines = run_table.row_names.labels[run_table.results.has_failed].tolist()
        stream.write(f"{as_json(findings, failed_lines)}\n".encode())
    else:
        stream.write(f"{(as_text if suffix in _TEXTS else as_page)(findings)}\n".encode())
    if options.output in (None, "-"):
        return None
    for problem in findings.problems:
        warn(printable(problem))
    return printable(" ".join(findings.lead))
