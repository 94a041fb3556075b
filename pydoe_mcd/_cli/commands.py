"""Carry out a parsed command: read the inputs, do the work, and write the result."""

import os
import sys
from argparse import Namespace
from typing import IO, NamedTuple

from pydoe_mcd._api import description
from pydoe_mcd._api.space_plot import plot_runs
from pydoe_mcd._api.study import Study
from pydoe_mcd._cube.plan.sizes import listed_sizes
from pydoe_mcd._files.output.backup import Backup, any_table, more_than_a_design
from pydoe_mcd._files.output.destination import destination
from pydoe_mcd._files.output.workbook import names_workbook
from pydoe_mcd._files.tables.workbook import require_openpyxl
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.checker.report import in_brief
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture

from .designs import write_design
from .factors import decoded
from .findings import write_findings
from .inputs import Inputs, protect_inputs, read_inputs
from .selection import write_selection

_LISTED_SIZES = 5  # how many run sizes are printed


class Outcome(NamedTuple):
    summary: str | None = None  # for standard error
    status: int = 0

    def with_notice(self, backup: Backup) -> "Outcome":
        return self._replace(summary=" ".join(filter(None, [self.summary, backup.notice])))


def run(options: Namespace) -> Outcome:
    """Write the command's result."""
    writes_runs = options.command in (None, "sample", "augment", "select") and not options.sizes
    as_workbook = options.command != "plot" and names_workbook(options.output or "")
    if as_workbook and not writes_runs:
        stem = os.path.splitext(options.output)[0]
        raise ValueError(
            f"{options.output} would hold text, not a workbook. Use --output {stem}.txt."
        )
    if as_workbook:
        require_openpyxl()
    protect_inputs(options)
    if options.command == "select":
        backup = Backup(any_table)
        with destination(options.output, backup) as stream:
            outcome = Outcome(write_selection(stream, options, as_workbook=as_workbook))
        return outcome.with_notice(backup)
    inputs = read_inputs(options, keeps_all=as_workbook)
    backup = Backup(more_than_a_design(inputs.study.factors) if writes_runs else any_table)
    with destination(options.output, backup) as stream:
        if writes_runs:
            outcome = Outcome(write_design(stream, inputs, options, as_workbook=as_workbook))
        else:
            outcome = _report(stream, inputs, options)
    return outcome.with_notice(backup)


def _report(stream: IO[bytes], inputs: Inputs, options: Namespace) -> Outcome:
    _, study, old = inputs
    if options.command == "plot" and old:
        _plot(stream, study, old.table.runs, options)
    elif options.command == "check" and old:
        report = study.check(old.table)
        is_on_terminal = options.output in (None, "-") and sys.stdout.isatty()
        if is_on_terminal and not options.details:
            _print(stream, f"{in_brief(report)}\nAdd --details for the other figures.")
        else:
            _print(stream, report)
        return Outcome(status=int(options.exit_code and bool(report.problems)))
    elif options.command == "analyze" and old:
        return Outcome(write_findings(stream, study, old, options))
    elif options.command == "describe":
        _print(stream, description.as_text(description.rows(study)))
    elif options.command == "sizes":
        _print(stream, *study.run_sizes(_LISTED_SIZES))
    else:
        factors = study.factors
        _print(stream, *listed_sizes(len(factors.numeric), factors.levels, _LISTED_SIZES))
    return Outcome()


def _print(stream: IO[bytes], *parts: object) -> None:
    stream.write(f"{' '.join(map(str, parts))}\n".encode())


def _plot(stream: IO[bytes], study: Study, runs: Runs, options: Namespace) -> None:
    require_matplotlib("pydoe-mcd plot")
    file_format = os.path.splitext(options.output)[1][1:].lower() or "png"
    columns = options.columns and list(map(decoded, options.columns))
    factor = options.factor and decoded(options.factor)
    save_picture(lambda: plot_runs(study.target, runs, factor, columns, None), stream, file_format)
