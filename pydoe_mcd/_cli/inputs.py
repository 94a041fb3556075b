"""Read what a command is given: its factors and rules, and its files of runs."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pydoe_mcd._api.study import Study
from pydoe_mcd._files.factors.read import read_statement, statement_and_warning
from pydoe_mcd._files.factors.statement import Statement, split_clauses
from pydoe_mcd._files.runs.inputs import inferred_factors
from pydoe_mcd._files.runs.read import MAX_FILE_BYTES, Batches, read_batches
from pydoe_mcd._files.tables.sheet import Source
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import Wording, listed, printable

from .factors import decoded, read_condition, read_factors

WORDING = Wording("--samples", "--samples ", "the same without --strict", warns_if_inexact=False)


class Inputs(NamedTuple):
    statement: Statement
    study: Study
    sources: list[Source]  # of runs
    old: Batches | None

    @property
    def batches(self) -> Batches:
        """The runs, for a command that always has some."""
        assert self.old is not None
        return self.old


def open_runs(options: Namespace) -> list[Source]:
    sources = []
    for path in options.runs:
        with reading(path):
            sources.append(open_source(path, MAX_FILE_BYTES))
    return sources


def has_factors(options: Namespace, sources: list[Source]) -> bool:
    return bool(options.table is not None or options.factors or _studies(sources))


def _studies(sources: list[Source]) -> list[Source]:
    return [source for source in sources if "factors" in source.sheet_names]


def read_study(options: Namespace, sources: list[Source]) -> tuple[Statement, Study]:
    statement = _read_statement(options, _studies(sources))
    factors = Factors(statement.factors)
    study = Study(factors, statement.constraint, statement.when, statement.correlations, WORDING)
    study.units = statement.units
    if options.inputs:
        guesses = (f"{name}: {' '.join(filter(None, f.outline))}" for name, f in factors.items())
        warn(printable(f"The factors are guessed from the runs. {'; '.join(guesses)}."))
    return statement, study


def read_inputs(
    options: Namespace, sources: list[Source] | None = None, *, keeps_all: bool = False
) -> Inputs:
    """With `keeps_all`, the old runs come with every column of their files."""
    sources = sources or open_runs(options)
    statement, study = read_study(options, sources)
    if not sources:
        return Inputs(statement, study, sources, None)
    result = options.result and decoded(options.result)
    if result is not None:
        study.require_analyzable()
    old = read_batches(study.target, study.units, sources, result, keeps_all=keeps_all)
    return Inputs(statement, study, sources, old)


def protect_inputs(options: Namespace) -> None:
    """Refuse an --output that would overwrite an input file, and a file of runs named twice."""
    inputs = [("old runs", path) for path in options.runs]
    inputs += [("factors", options.table), ("correlations", options.correlations)]
    inputs += [("rows to choose from", options.candidates), ("runs to predict", options.at)]
    for content, path in inputs:
        paths = path, options.output
        if all(file and os.path.isfile(file) for file in paths) and os.path.samefile(*paths):
            raise ValueError(
                f"--output is the file of {content}, {path}, which would be lost. Name a new file."
            )
    seen = set()
    for path in filter(os.path.isfile, options.runs):
        if os.path.realpath(path) in seen:
            raise ValueError(f"{path} is named twice, so its runs would count twice. Name it once.")
        seen.add(os.path.realpath(path))


@contextmanager
def reading(path: str | None) -> Iterator[None]:
    """Report an OSError as a failure to read `path`, since `main` would blame the output."""
    try:
        yield
    except OSError as error:
        advice = " The file of runs comes before the factors." if "=" in (path or "") else ""
        raise ValueError(f"Cannot read {path}: {error.strerror}.{advice}") from None


def _read_statement(options: Namespace, studies: list[Source]) -> Statement:
    """Return the space, with the rules of the options added. `studies` have a sheet of factors."""
    given = [options.table is not None, bool(options.factors), bool(options.inputs)]
    if sum(given) > 1 or not (any(given) or studies):
        raise ValueError(
            "Give the factors either as arguments, such as heat=20:80, or with --factors FILE. A "
            "workbook of runs needs neither, if it has a sheet named factors."
        )
    if options.table is not None:
        with reading(options.table):
            statement = read_statement(options.table)
    elif options.inputs:
        statement = Statement(inferred_factors(options.runs, map(decoded, options.inputs)))
    elif options.factors:
        statement = Statement(read_factors(options.factors))
    else:
        statement, studies = read_statement(studies[0]), studies[1:]
    statement = statement.with_conditions(map(read_condition, options.when or ()))
    for clause in options.where or ():
        statement = statement.with_constraint(decoded(clause))
    with reading(options.correlations):
        statement = statement.with_correlations(options.correlations)
    for source in studies:
        _warn_of_lost_rules(statement, source)
    return statement


def _warn_of_lost_rules(statement: Statement, source: Source) -> None:
    """Warn if a workbook's own table has rules that the factors in use lack."""
    try:
        stored, _ = statement_and_warning(source)
    except ValueError:
        return
    if lost := [rule for rule in _rules(stored) if rule not in _rules(statement)]:
        warn(
            f"The factors come from elsewhere, so these rules of {source.name} do not hold: "
            f"{listed(lost)}. Add them, or give that workbook alone."
        )


def _rules(statement: Statement) -> list[str]:
    clauses = split_clauses(statement.constraint.strip()) if statement.constraint else []
    conditions = (statement.when or {}).items()
    pairs = (statement.correlations or {}).items()
    return [
        *map(shown, clauses),
        *(f"the condition {shown(text)} of {shown(name)}" for name, text in conditions),
        *(f"the correlation of {listed(sorted(map(shown, pair)))}" for pair, v in pairs if v),
    ]
