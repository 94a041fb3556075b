"""Write what `analyze` finds, in the form that the suffix of --output asks for."""

from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pydoe_mcd._files.output.destination import PAGES, PICTURES, Write, suffix_of
from pydoe_mcd._report.drawing.axes import canvas_maker
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture
from pydoe_mcd._report.drawing.findings import draw_findings
from pydoe_mcd._report.drawing.overview import draw_overview
from pydoe_mcd._report.findings.contents import Intervals, Overview, Table
from pydoe_mcd._report.findings.lead import chance_sentences, lead
from pydoe_mcd._report.findings.overview import overview_text, problems, trade_off_sentences
from pydoe_mcd._report.findings.page import as_page
from pydoe_mcd._report.findings.records import as_json
from pydoe_mcd._report.findings.text import as_text, paragraph
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import printable

from .factors import decoded
from .outcome import Outcome, printing
from .results import Analyzed, analyzed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    conditions = list(map(decoded, options.chance or ()))
    found = analyzed(options, (), conditions, seed=options.seed)
    overview, sentences = found.answers.overview, found.sentences
    figures = np.reshape(list(map(found.answers.chance, conditions)), (-1, 3))
    chances = Table(conditions, Intervals(*figures.T))
    if options.output not in (None, "-"):
        for problem in problems(overview):
            warn(printable(problem))
        first, *others = overview.findings
        said = trade_off_sentences(overview) if others else lead(first)
        sentences = [*sentences, *map(printable, [*chance_sentences(chances), *said])]
    return Outcome(_writer(found, chances, suffix), tuple(sentences))


def _writer(found: Analyzed, chances: Table, suffix: str) -> Write:
    overview = found.answers.overview
    if suffix in PICTURES:
        return partial(save_picture, partial(_draw, overview), file_format=suffix)
    if suffix == "json":
        return printing(as_json(overview, found.failed, chances))
    if suffix in PAGES:
        return printing(as_page(overview, chances))
    first, *others = overview.findings
    parts = (
        paragraph(chance_sentences(chances)),
        overview_text(overview) if others else as_text(first),
    )
    return printing("\n\n".join(filter(None, parts)))


def _draw(overview: Overview) -> "Figure":
    first, *others = overview.findings
    canvas = canvas_maker(None)
    return draw_overview(overview, canvas) if others else draw_findings(first, canvas)
