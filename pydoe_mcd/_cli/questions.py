"""The subcommands `predict` and `best`, which write runs with their predicted results."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from math import isnan

from pydoe_mcd._files.factors.statement import all_of
from pydoe_mcd._files.output.csv_file import write_rows
from pydoe_mcd._files.output.destination import Write
from pydoe_mcd._files.output.study import run_rows
from pydoe_mcd._files.output.workbook import Rows, write_workbook
from pydoe_mcd._files.runs.read import MAX_FILE_BYTES, read_batches
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._report.findings.overview import problems
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import counted, printable

from .factors import decoded
from .inputs import reading
from .outcome import Outcome
from .results import analyzed

_PREDICTED = "predicted "  # before a title that the table already has


def predict(options: Namespace) -> Outcome:
    """Write the table of --at, with all its columns, and then the predictions."""
    with reading(options.at):
        source = open_source(options.at, MAX_FILE_BYTES)
    study, answers, _, sentences = analyzed(options)
    batches = read_batches(study.target, study.units, [source], None, keeps_all=True)
    rows = run_rows(batches.joined, study.no_runs(), None)
    columns = {}
    for name, intervals in answers.predict(batches.inside).items():
        titles = [name, f"{name}_low", f"{name}_high"]
        prefix = _PREDICTED * any(title in rows[0] for title in titles)
        for title, values in zip(titles, intervals, strict=True):
            columns[prefix + title] = values[batches.inside.is_run]
    for problem in problems(answers.overview):
        warn(printable(problem))
    summary = f"{counted(len(rows) - 1, 'run')}, with 95% intervals."
    return Outcome(_writer(rows, columns, options), (summary, *sentences))


def best(options: Namespace) -> Outcome:
    required = options.require and all_of(options.require)
    texts = options.minimize, options.maximize, required, options.per
    minimize, maximize, require, per = (text and decoded(text) for text in texts)
    goals = [(text, False) for text in (minimize, maximize) if text]
    _, answers, _, sentences = analyzed(options, goals + [(require, True)] * bool(require))
    runs, columns = answers.best(minimize, maximize, require, per)
    summary = "The results are predicted. Run the simulator to confirm them."
    return Outcome(_writer(run_rows(None, runs, None), columns, options), (summary, *sentences))


def _writer(rows: Rows, columns: Mapping[str, Floats], options: Namespace) -> Write:
    cells = [[None if isnan(x) else x for x in column.tolist()] for column in columns.values()]
    added = [list(columns), *zip(*cells, strict=True)]
    table = [[*row, *more] for row, more in zip(rows, added, strict=True)]
    if options.as_workbook:
        return partial(write_workbook, sheets={"runs": table})
    return partial(write_rows, rows=table)
