"""Write what `analyze` finds, in the form that the suffix of --output asks for."""

from argparse import Namespace
from functools import partial

from pydoe_mcd._files.output.destination import PAGES, PICTURES, Write, suffix_of
from pydoe_mcd._files.runs.read import Batches
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture
from pydoe_mcd._report.drawing.findings import draw_findings
from pydoe_mcd._report.findings.contents import Findings
from pydoe_mcd._report.findings.lead import lead
from pydoe_mcd._report.findings.page import as_page
from pydoe_mcd._report.findings.text import as_json, as_text
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import printable

from .inputs import read_inputs
from .outcome import Outcome, printing

_TEXTS = ("", "txt", "text", "log", "out", "md")


def analyze(options: Namespace) -> Outcome:
    """If the findings go to a file, their first sentences are the summary."""
    suffix = suffix_of(options.output)
    if suffix not in (*PICTURES, *_TEXTS, *PAGES, "json"):
        raise ValueError(
            f"Findings cannot be written as .{suffix}. End --output in .html for a page, .json for "
            "a program, .png, .svg or .pdf for a picture, or .txt."
        )
    if suffix in PICTURES:
        require_matplotlib("A picture of the findings")
    inputs = read_inputs(options)
    batches = inputs.batches
    table = batches.inside._replace(row_names=batches.run_names() or batches.inside.row_names)
    findings = inputs.study.analyze(table, None, options.seed).findings
    sentences = batches.joined.sentences
    if options.output not in (None, "-"):
        for problem in findings.problem_texts:
            warn(printable(problem))
        sentences = [*sentences, *map(printable, lead(findings))]
    return Outcome(_writer(findings, batches, suffix), tuple(sentences))


def _writer(findings: Findings, batches: Batches, suffix: str) -> Write:
    if suffix in PICTURES:
        return partial(save_picture, lambda: draw_findings(findings, None), file_format=suffix)
    if suffix != "json":
        return printing(as_page(findings) if suffix in PAGES else as_text(findings))
    table, run_names = batches.inside, batches.run_names()
    assert table.results is not None
    has_failed = table.results.has_failed
    lines = [
        x if isinstance(x, int) else repr(x) for x in table.row_names.labels[has_failed].tolist()
    ]
    return printing(as_json(findings, lines, run_names and run_names.labels[has_failed].tolist()))
