"""Carry out a parsed command: read the inputs, do the work, and write the result."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import IO

from pydoe_mcd._api import description
from pydoe_mcd._api.space_plot import plot_runs
from pydoe_mcd._api.study import Study, table_of
from pydoe_mcd._cube.options import read_options
from pydoe_mcd._cube.plan.sizes import listed_sizes
from pydoe_mcd._files.csv_output import write_csv
from pydoe_mcd._files.destination import destination
from pydoe_mcd._files.escaping import escaped
from pydoe_mcd._files.factor_table import read_factor_table
from pydoe_mcd._model.expressions.syntax import parse, with_subject
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._report.drawing.canvas import require_matplotlib, save_picture
from pydoe_mcd._sampling.fill.fill import fill
from pydoe_mcd._sampling.fill.job import Settings
from pydoe_mcd._support import arguments
from pydoe_mcd._support.wording import Wording, counted

from .factors import decoded, read_condition, read_factors
from .findings import write_findings

_WORDING = Wording("--samples", "--samples ", "--no-strict", warns_if_inexact=False)
_LISTED_SIZES = 5  # how many run sizes are printed
_WORKBOOK_EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")


def run(options: Namespace) -> str | None:
    """Write the command's result. Return a summary for standard error, or None."""
    _protect_inputs(options)
    _refuse_workbook(options)
    study = _read_study(options)
    factors = study.factors
    with _reading(options.runs):
        result = options.result and decoded(options.result)
        run_table = study.read(options.runs, result) if options.runs is not None else None
    old = run_table.runs if run_table else study.no_runs()
    with destination(options.output) as stream:
        if options.command == "plot":
            _plot(stream, study, old, options)
        elif options.command == "check" and run_table:
            _print(stream, study.check(run_table))
        elif options.command == "analyze" and run_table:
            return write_findings(stream, study, run_table, options)
        elif options.command == "describe":
            _print(stream, description.as_text(description.rows(study)))
        elif options.command == "sizes":
            _print(stream, *study.run_sizes(_LISTED_SIZES))
        elif options.command is None and options.sizes:
            _print(stream, *listed_sizes(len(factors.numeric), factors.levels, _LISTED_SIZES))
        else:
            seed = int.from_bytes(os.urandom(4), "big") if options.seed is None else options.seed
            new = _new_runs(study, old, run_table and run_table.results, seed, options)
            write_csv(stream, new, for_excel=options.excel)
            return _summary(old, new, seed)
    return None


def _protect_inputs(options: Namespace) -> None:
    """Refuse an --output that would overwrite an input file."""
    inputs = {
        "old runs": options.runs,
        "factors": options.table,
        "correlations": options.correlations,
    }
    for content, path in inputs.items():
        paths = path, options.output
        if all(file and os.path.isfile(file) for file in paths) and os.path.samefile(*paths):
            raise ValueError(
                f"--output is the file of {content}, {path}, which would be lost. Name a new file."
            )


def _refuse_workbook(options: Namespace) -> None:
    stem, extension = os.path.splitext(options.output or "")
    if extension.lower() in _WORKBOOK_EXTENSIONS and options.command != "plot":
        advice = f"--output {stem}.csv --excel, which Excel opens whole"
        raise ValueError(
            f"{options.output} would hold text, not a workbook. "
            f"Use {advice if 'excel' in options else f'--output {stem}.txt'}."
        )


@contextmanager
def _reading(path: str | None) -> Iterator[None]:
    """Report an OSError as a failure to read `path`, since `main` would blame the output."""
    try:
        yield
    except OSError as error:
        advice = " The file of runs comes before the factors." if "=" in (path or "") else ""
        raise ValueError(f"Cannot read {path}: {error.strerror}.{advice}") from None


def _read_study(options: Namespace) -> Study:
    if (options.table is None) == (not options.factors):
        raise ValueError(
            "Give the factors either as arguments, such as heat=20:80, or with --factors FILE.csv."
        )
    with _reading(options.table):
        specs, table_conditions = (
            read_factor_table(options.table)
            if options.table is not None
            else (read_factors(options.factors), None)
        )
    conditions = {name: [text] for name, text in (table_conditions or {}).items()}
    for name, text in map(read_condition, options.when or ()):
        conditions.setdefault(name, []).append(text)
    when = {}
    for name, texts in conditions.items():
        with with_subject(f"The condition of factor {arguments.shown(name)}"):
            when[name] = _all_of(texts)
    where = _all_of(list(map(decoded, options.where))) if options.where else None
    with _reading(options.correlations):
        return Study(Factors(specs), where, when, options.correlations, _WORDING)


def _all_of(expressions: list[str]) -> str:
    """Join expressions with `and`."""
    if len(expressions) == 1:
        return expressions[0]
    for text in expressions:
        parse(text)  # alone, so that no bracket reaches into the next
    return " and ".join(f"({text})" for text in expressions)


def _new_runs(
    study: Study, old: Runs, results: Results | None, seed: int, options: Namespace
) -> Runs:
    """Return the runs that `augment`, `sample` or the command with no subcommand writes."""
    shared = {"iterations": options.iterations, "scramble": options.scramble, "seed": seed}
    if options.command == "augment":
        return study.add(old, options.samples, results=results, **shared)
    if options.command == "sample":
        criterion = None if options.criterion.lower() == "none" else options.criterion
        return study.add(old, options.samples, criterion=criterion, strict=options.strict, **shared)
    count = arguments.optional_count("samples", options.samples, 1)
    settings = Settings(
        read_options(options.criterion, options.iterations, None),
        arguments.generator(seed),
        _WORDING._replace(warns_if_inexact=True),
        options.strict,
    )
    return fill(Target(study.factors), None, count, settings)


def _print(stream: IO[bytes], *parts: object) -> None:
    stream.write(f"{' '.join(map(str, parts))}\n".encode())


def _plot(stream: IO[bytes], study: Study, runs: Runs, options: Namespace) -> None:
    require_matplotlib("pydoe-mcd plot")
    file_format = os.path.splitext(options.output)[1][1:].lower() or "png"
    columns = options.columns and list(map(decoded, options.columns))
    factor = options.factor and decoded(options.factor)
    save_picture(lambda: plot_runs(study.target, runs, factor, columns, None), stream, file_format)


def _summary(old: Runs, new: Runs, seed: int) -> str:
    factors = new.factors
    report = Report.of(table_of(old.concat(new)))
    combinations = prod(factors.levels)
    runs = counted(len(new), "run") + (f" added to {len(old)}" if len(old) else "")
    summary = (
        f"{runs}, {len(factors.levels)} categorical and "
        f"{counted(len(factors.numeric), 'continuous factor')}, "
        f"{'exact' if report.exact else 'not exact'}, coupling {report.coupling:.4g}, "
        f"{report.combinations} of {combinations if combinations <= 10**9 else 'over a billion'} "
        f"combinations, seed {seed}."
    )
    labels = (label for factor in factors.by_position for label in factor.level_labels)
    if any(escaped(str(text)) != str(text) for text in (*factors.names, *labels)):
        summary += " Text that a spreadsheet would run as a formula has a leading apostrophe."
    return summary
