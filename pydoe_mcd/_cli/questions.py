"""The subcommands `predict`, `best` and `suggest`, which answer with runs."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from math import isnan
from typing import NamedTuple

from pydoe_mcd._api.study import suggested_count
from pydoe_mcd._files.factors.statement import all_of
from pydoe_mcd._files.output.csv_file import write_rows
from pydoe_mcd._files.output.destination import Write
from pydoe_mcd._files.output.study import run_rows
from pydoe_mcd._files.output.workbook import Rows, write_workbook
from pydoe_mcd._files.runs.read import MAX_FILE_BYTES, read_batches
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._report.findings.overview import problems
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import counted, printable

from .designs import added, drawn_seed, require_storable
from .factors import decoded
from .inputs import reading
from .outcome import Outcome
from .results import analyzed

_PREDICTED = "predicted "  # before a title that the table already has


def predict(options: Namespace) -> Outcome:
    """Write the table of --at, with all its columns, and then the predictions."""
    with reading(options.at):
        source = open_source(options.at, MAX_FILE_BYTES)
    found = analyzed(options, seed=options.seed)
    study, answers = found.inputs.study, found.answers
    batches = read_batches(study.target, study.units, [source], None, keeps_all=True)
    rows = run_rows(batches.joined, study.no_runs(), None)
    columns = {}
    for name, intervals in answers.predict(batches.inside).items():
        titles = Intervals.titles(name)
        prefix = _PREDICTED if any(title in rows[0] for title in titles) else ""
        for title, values in zip(titles, intervals, strict=True):
            columns[prefix + title] = values[batches.inside.is_run]
    for problem in problems(answers.overview):
        warn(printable(problem))
    summary = f"{counted(len(rows) - 1, 'run')}, with 95% intervals."
    return Outcome(_writer(rows, columns, options), (summary, *found.sentences))


class _Question(NamedTuple):
    minimize: str | None
    maximize: str | None
    require: str | None

    @classmethod
    def of(cls, options: Namespace) -> "_Question":
        required = options.require and all_of(options.require)
        return cls(
            *(text and decoded(text) for text in (options.minimize, options.maximize, required))
        )

    @property
    def expressions(self) -> tuple[list[str], list[str]]:
        """The goals, and the conditions."""
        return list(filter(None, self[:2])), list(filter(None, [self.require]))


def best(options: Namespace) -> Outcome:
    question = _Question.of(options)
    found = analyzed(options, *question.expressions, seed=options.seed)
    runs, columns = found.answers.best(*question, options.per and decoded(options.per))
    summary = "The results are predicted. Run the simulator to confirm them."
    write = _writer(run_rows(None, runs, None), columns, options)
    return Outcome(write, (summary, *found.sentences))


def suggest(options: Namespace) -> Outcome:
    question, seed = _Question.of(options), drawn_seed(options)
    suggested_count(options.samples)  # refuse now, not after the work
    found = analyzed(options, *question.expressions, seed=None, keeps_all=options.as_workbook)
    require_storable(found.inputs, options)
    new = found.answers.suggest(options.samples, *question, seed)
    if question.minimize or question.maximize:
        purpose = "to look for the best run"
    else:
        purpose = (
            "to find the edge of the condition" if question.require else "to improve the model"
        )
    old = len(found.inputs.batches.inside.runs)
    summary = f"{counted(len(new), 'run')} added to {old}, {purpose}, seed {seed}."
    return added(found.inputs, new, summary, options)


def _writer(rows: Rows, columns: Mapping[str, Floats], options: Namespace) -> Write:
    cells = [[None if isnan(x) else x for x in column.tolist()] for column in columns.values()]
    added = [list(columns), *zip(*cells, strict=True)]
    table = [[*row, *more] for row, more in zip(rows, added, strict=True)]
    if options.as_workbook:
        return partial(write_workbook, sheets={"runs": table})
    return partial(write_rows, rows=table)
