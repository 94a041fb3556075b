"""Plan the runs that `sample`, `augment` or the command with no subcommand writes."""

import os
from argparse import Namespace
from math import prod
from typing import IO

from pydoe_mcd._api.study import table_of
from pydoe_mcd._cube.options import read_options
from pydoe_mcd._files.output.csv_file import write_csv
from pydoe_mcd._files.output.factor_table import table_bytes, table_rows
from pydoe_mcd._files.output.study import run_rows
from pydoe_mcd._files.output.workbook import require_room, write_workbook
from pydoe_mcd._files.runs.run_columns import ID
from pydoe_mcd._files.runs.titles import RUN_ID
from pydoe_mcd._files.tables.escaping import escaped
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._sampling.fill.fill import fill
from pydoe_mcd._sampling.fill.job import Settings
from pydoe_mcd._support import arguments
from pydoe_mcd._support.wording import counted

from .inputs import WORDING, Inputs


def write_design(
    stream: IO[bytes], inputs: Inputs, options: Namespace, *, as_workbook: bool
) -> str:
    """Write the new runs as CSV, or the whole study as a workbook. Return a summary."""
    statement, study, old = inputs
    names = study.factors.names
    if options.id and any(name.casefold() == RUN_ID for name in names):
        raise ValueError(f"--id adds a column {RUN_ID}, but a factor has that name. Rename it.")
    if as_workbook:  # refuse now, not after the work
        rows = (options.samples or 0) + (old.columns.size if old else 0)
        require_room(rows, max(len(names) + options.id, len(old.columns.titles) if old else 0))
        table_bytes(statement, as_workbook=True)
    seed = int.from_bytes(os.urandom(4), "big") if options.seed is None else options.seed
    old_runs = old.table.runs if old else study.no_runs()
    new = _new_runs(inputs, old_runs, seed, options)
    sentences = [_summary(old_runs, new, seed)]
    if as_workbook:
        runs = run_rows(old, new, has_ids=options.id)
        write_workbook(stream, {"runs": runs, "factors": table_rows(statement)})
        return sentences[0]
    first_id = (old.columns.next_id() if old else 1) if options.id else None
    write_csv(stream, new, for_excel=options.excel, first_id=first_id)
    labels = (label for factor in study.factors.by_position for label in factor.level_labels)
    if any(escaped(str(text)) != str(text) for text in (*names, *labels)):
        sentences.append("Text that a spreadsheet would run as a formula has a leading apostrophe.")
    if old and ID in old.columns.cells and not options.id:
        sentences.append(f"Add --id to continue the column {RUN_ID}.")
    return " ".join(sentences)


def _new_runs(inputs: Inputs, old: Runs, seed: int, options: Namespace) -> Runs:
    study = inputs.study
    shared = {"iterations": options.iterations, "scramble": options.scramble, "seed": seed}
    if inputs.old:
        return study.add(old, options.samples, results=inputs.old.table.results, **shared)
    if options.command == "sample":
        criterion = None if options.criterion.lower() == "none" else options.criterion
        return study.add(old, options.samples, criterion=criterion, strict=options.strict, **shared)
    count = arguments.optional_count("samples", options.samples, 1)
    settings = Settings(
        read_options(options.criterion, options.iterations, None),
        arguments.generator(seed),
        WORDING._replace(warns_if_inexact=True),
        options.strict,
    )
    return fill(Target(study.factors), None, count, settings)


def _summary(old: Runs, new: Runs, seed: int) -> str:
    factors = new.factors
    report = Report.of(table_of(old.concat(new)))
    combinations = prod(factors.levels)
    runs = counted(len(new), "run") + (f" added to {len(old)}" if len(old) else "")
    return (
        f"{runs}, {len(factors.levels)} categorical and "
        f"{counted(len(factors.numeric), 'continuous factor')}, "
        f"{'exact' if report.exact else 'not exact'}, coupling {report.coupling:.4g}, "
        f"{report.combinations} of {combinations if combinations <= 10**9 else 'over a billion'} "
        f"combinations, seed {seed}."
    )
