"""Read and analyse the results that a command names, in its options or in its expressions."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from pydoe_mcd._api.study import require_few_results
from pydoe_mcd._files.runs.derived import columns_in, with_result
from pydoe_mcd._files.runs.read import Batches, RunTable, read_batches
from pydoe_mcd._files.runs.titles import NoSuchResultError
from pydoe_mcd._model.expressions.formula import Formula

from .factors import decoded
from .inputs import Inputs, open_runs, read_study

if TYPE_CHECKING:
    from pydoe_mcd._api.answers import Answers


class Analyzed(NamedTuple):
    inputs: Inputs
    answers: "Answers"
    failed: list[dict[str, Any]]  # per result: the lines and the numbers of its failed runs

    @property
    def sentences(self) -> list[str]:
        """On what was read."""
        return self.inputs.batches.joined.sentences


def analyzed(
    options: Namespace,
    goals: Sequence[str] = (),
    conditions: Sequence[str] = (),
    *,
    seed: int | None,
    keeps_all: bool = False,
) -> Analyzed:
    """The expressions are checked before any work. `keeps_all` is as in `read_inputs`."""
    from pydoe_mcd._api.answers import Answers

    sources = open_runs(options)
    statement, study = read_study(options, sources)
    study.require_analyzable()
    by_column: dict[str, Batches] = {}

    def read(name: str) -> RunTable:
        if name not in by_column:
            target, units = study.target, study.units
            by_column[name] = read_batches(target, units, sources, name, keeps_all=keeps_all)
        return by_column[name].inside

    def needed(text: str, is_condition: bool) -> list[str]:
        if not is_condition and text not in study.factors:
            try:
                return [text] if read(text) else []
            except NoSuchResultError:
                pass
        columns = columns_in(text, study.factors)
        subject = "The condition" if is_condition else "The goal"
        Formula(subject, text, study.factors, columns, is_truth=is_condition)
        return columns

    names = list(map(decoded, options.results or ()))
    for texts, is_condition in ((goals, False), (conditions, True)):
        for text in texts:
            names += [name for name in needed(text, is_condition) if name not in names]
    if not names:
        raise ValueError("Name the column of results, with --result NAME.")
    require_few_results(names)
    tables = [with_result(read, name, study.factors) for name in names]
    first = next(iter(by_column.values()))
    numbers = first.run_names()
    if numbers and any(len(table.runs) != len(numbers.labels) for table in tables):
        numbers = None
    named = [table._replace(row_names=numbers or table.row_names) for table in tables]
    answers = Answers(study.analyze(named, None, seed))
    failed = [_failed(table, numbers and numbers.labels) for table in tables]
    inputs = Inputs(statement, study, sources, first)
    return Analyzed(inputs, answers, failed)


def _failed(table: RunTable, numbers: Any) -> dict[str, Any]:
    assert table.results is not None
    has_failed = table.results.has_failed
    lines = table.row_names.labels[has_failed].tolist()
    return {
        "failed_lines": [line if isinstance(line, int) else repr(line) for line in lines],
        "failed_runs": None if numbers is None else numbers[has_failed].tolist(),
    }
