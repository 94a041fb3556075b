"""Carry out a parsed command: read the inputs, do the work, and write the result."""

import os
from argparse import Namespace
from functools import partial

from pydoe_mcd._api import description
from pydoe_mcd._api.space_plot import plot_runs
from pydoe_mcd._files.output.destination import require_writable, suffix_of, write_to
from pydoe_mcd._files.output.workbook import names_workbook
from pydoe_mcd._files.tables.workbook import require_openpyxl
from pydoe_mcd._report.checker.report import in_brief
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture

from .designs import design, merge
from .factors import decoded
from .findings import analyze
from .inputs import protect_inputs, read_inputs
from .outcome import Outcome, printing
from .questions import best, predict
from .selection import select

_LISTED_SIZES = 5  # how many run sizes are printed
_WRITING_RUNS = ("sample", "augment", "merge", "select", "predict", "best")


def run(options: Namespace) -> tuple[str, int]:
    """Write the command's result, and return its summary and its exit status."""
    options.as_workbook = options.command != "plot" and names_workbook(options.output or "")
    if options.as_workbook and options.command not in _WRITING_RUNS:
        stem = os.path.splitext(options.output)[0]
        raise ValueError(
            f"{options.output} would hold text, not a workbook. Use --output {stem}.txt."
        )
    if options.as_workbook:
        require_openpyxl()
    protect_inputs(options)
    require_writable(options.output)
    write, sentences, status = _COMMANDS[options.command](options)
    notice = write_to(options.output, write)
    return " ".join(filter(None, [*sentences, notice])), status


def _describe(options: Namespace) -> Outcome:
    return Outcome(printing(description.as_text(description.rows(read_inputs(options).study))))


def _sizes(options: Namespace) -> Outcome:
    sizes = read_inputs(options).study.run_sizes(_LISTED_SIZES)
    return Outcome(printing(" ".join(map(str, sizes))))


def _check(options: Namespace) -> Outcome:
    inputs = read_inputs(options)
    report = inputs.study.check(inputs.batches.inside)
    text = str(report) if options.details else in_brief(report)
    return Outcome(printing(text), status=int(options.exit_code and bool(report.problems)))


def _plot(options: Namespace) -> Outcome:
    require_matplotlib("pydoe-mcd plot")
    inputs = read_inputs(options)
    columns = options.columns and list(map(decoded, options.columns))
    factor = options.factor and decoded(options.factor)
    draw = partial(plot_runs, inputs.study, inputs.batches.inside.runs, factor, columns, None)
    return Outcome(lambda stream: save_picture(draw, stream, suffix_of(options.output) or "png"))


_COMMANDS = {
    "describe": _describe,
    "sample": design,
    "augment": design,
    "check": _check,
    "analyze": analyze,
    "predict": predict,
    "best": best,
    "merge": merge,
    "plot": _plot,
    "select": select,
    "sizes": _sizes,
}
