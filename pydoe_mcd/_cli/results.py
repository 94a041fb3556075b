"""Read and analyse the results that a command names, in its options or in its expressions."""

from argparse import Namespace
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from pydoe_mcd._api.study import Study, require_few_results
from pydoe_mcd._files.runs.derived import columns_in, with_result
from pydoe_mcd._files.runs.read import Batches, RunTable, read_batches
from pydoe_mcd._files.runs.titles import NoSuchResultError
from pydoe_mcd._model.expressions.formula import Formula

from .factors import decoded
from .inputs import open_runs, read_study

if TYPE_CHECKING:
    from pydoe_mcd._api.answers import Answers


class Analyzed(NamedTuple):
    study: Study
    answers: "Answers"
    failed: list[dict[str, Any]]  # per result: the lines and the numbers of its failed runs
    sentences: list[str]  # on what was read


def analyzed(options: Namespace, expressions: Sequence[tuple[str, bool]] = ()) -> Analyzed:
    """Each expression comes with whether it is a condition. It is checked before any work."""
    from pydoe_mcd._api.answers import Answers

    sources = open_runs(options)
    _, study = read_study(options, sources)
    study.require_analyzable()
    first: list[Batches] = []

    @cache
    def read(name: str) -> RunTable:
        batches = read_batches(study.target, study.units, sources, name, keeps_all=False)
        first[:] = first or [batches]
        return batches.inside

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
    names += dict.fromkeys(n for pair in expressions for n in needed(*pair) if n not in names)
    if not names:
        raise ValueError("Name the column of results, with --result NAME.")
    require_few_results(names)
    tables = [with_result(read, name, study.factors) for name in names]
    numbers = first[0].run_names()
    if numbers and any(len(table.runs) != len(numbers.labels) for table in tables):
        numbers = None
    named = [table._replace(row_names=numbers or table.row_names) for table in tables]
    answers = Answers(study.analyze(named, None, options.seed))
    failed = [_failed(table, numbers and numbers.labels) for table in tables]
    return Analyzed(study, answers, failed, first[0].joined.sentences)


def _failed(table: RunTable, numbers: Any) -> dict[str, Any]:
    assert table.results is not None
    has_failed = table.results.has_failed
    lines = table.row_names.labels[has_failed].tolist()
    return {
        "failed_lines": [line if isinstance(line, int) else repr(line) for line in lines],
        "failed_runs": None if numbers is None else numbers[has_failed].tolist(),
    }
