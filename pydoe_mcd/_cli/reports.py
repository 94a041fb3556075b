"""The subcommands that tell of factors or runs: `describe`, `sizes`, `check` and `plot`."""

from argparse import Namespace
from functools import partial

from pydoe_mcd._api import description
from pydoe_mcd._api.space_plot import plot_runs
from pydoe_mcd._files.output.destination import suffix_of
from pydoe_mcd._report.checker.report import in_brief
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture

from .factors import decoded
from .inputs import read_inputs
from .outcome import Outcome, printing

_LISTED_SIZES = 5  # how many run sizes are printed


def describe(options: Namespace) -> Outcome:
    return Outcome(printing(description.as_text(description.rows(read_inputs(options).study))))


def sizes(options: Namespace) -> Outcome:
    sizes = read_inputs(options).study.run_sizes(_LISTED_SIZES)
    return Outcome(printing(" ".join(map(str, sizes))))


def check(options: Namespace) -> Outcome:
    inputs = read_inputs(options)
    report = inputs.study.check(inputs.batches.inside)
    text = str(report) if options.details else in_brief(report)
    return Outcome(printing(text), status=int(options.exit_code and bool(report.problems)))


def plot(options: Namespace) -> Outcome:
    require_matplotlib("pydoe-mcd plot")
    inputs = read_inputs(options)
    columns = options.columns and list(map(decoded, options.columns))
    factor = options.factor and decoded(options.factor)
    draw = partial(plot_runs, inputs.study, inputs.batches.inside.runs, factor, columns, None)
    return Outcome(lambda stream: save_picture(draw, stream, suffix_of(options.output) or "png"))
