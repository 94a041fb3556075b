"""The subcommands that write a study's runs: `sample`, `augment` and `merge`."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial
from math import prod

from pydoe_mcd._files.output.csv_file import write_csv, write_rows
from pydoe_mcd._files.output.destination import Write
from pydoe_mcd._files.output.factor_table import table_bytes, table_rows
from pydoe_mcd._files.output.study import run_rows
from pydoe_mcd._files.output.workbook import Rows, require_room, write_workbook
from pydoe_mcd._files.runs.read import read_without_factors
from pydoe_mcd._files.runs.titles import ID, RUN_ID
from pydoe_mcd._files.tables.escaping import escaped
from pydoe_mcd._files.tables.sheet import Source
from pydoe_mcd._files.tables.workbook import Workbook
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.wording import counted, listed

from .inputs import Inputs, has_factors, open_runs, read_inputs
from .outcome import Outcome

_COPIED_SHEETS = {"runs", "factors", "results", "correlations"}


def sample(options: Namespace) -> Outcome:
    """Plan runs, around any old ones."""
    inputs = read_inputs(options, keeps_all=options.as_workbook)
    require_storable(inputs, options)
    seed = drawn_seed(options)
    old = inputs.old.inside.runs if inputs.old else inputs.study.no_runs()
    new = _new_runs(inputs, old, seed, options)
    return added(inputs, new, _summary(old, new, seed), options)


augment = sample


def require_storable(inputs: Inputs, options: Namespace) -> None:
    """Refuse now what could not be written after the work."""
    factors, old = inputs.study.factors, inputs.old and inputs.old.joined
    if options.id and any(name.casefold() == RUN_ID for name in factors.names):
        raise ValueError(f"--id adds a column {RUN_ID}, but a factor has that name. Rename it.")
    if options.as_workbook:
        width = max(len(factors) + options.id, len(old.table.titles) if old else 0)
        require_room(options.samples + (old.table.size if old else 0), width)
        table_bytes(inputs.statement, as_workbook=True)


def added(inputs: Inputs, new: Runs, summary: str, options: Namespace) -> Outcome:
    """Write the new runs as CSV, or the whole study as a workbook, with their results pending."""
    study, old = inputs.study, inputs.old and inputs.old.joined
    sentences = [summary, *(old.sentences if old else ())]
    if options.as_workbook:
        rows = run_rows(old, new, study.units, has_ids=options.id)
        return Outcome(_study_writer(inputs, rows), (*sentences, *_left_behind(inputs.sources)))
    has_ids = options.id or (old and ID in old.table.columns)
    first_id = (old.next_id() if old else 1) if has_ids else None
    labels = (label for factor in study.factors.by_position for label in factor.level_labels)
    if any(escaped(str(text)) != str(text) for text in (*study.factors.names, *labels)):
        sentences.append("Text that a spreadsheet would run as a formula has a leading apostrophe.")
    write = partial(write_csv, runs=new, for_excel=options.excel, first_id=first_id)
    return Outcome(write, tuple(sentences))


def merge(options: Namespace) -> Outcome:
    """Join files of runs and results. With factors, a workbook is a study's."""
    sources = open_runs(options)
    if has_factors(options, sources):
        inputs = read_inputs(options, sources, keeps_all=True)
        joined = inputs.batches.joined
        units = inputs.study.units if options.as_workbook else None
        rows = run_rows(joined, inputs.study.no_runs(), units)
        write = _study_writer(inputs, rows)
    else:
        joined = read_without_factors(sources)
        rows = run_rows(joined, None, None)
        write = partial(write_workbook, sheets={"runs": rows})
    summary = f"{counted(len(rows) - 1, 'run')}, with {counted(len(rows[0]), 'column')}."
    if options.as_workbook:
        return Outcome(write, (summary, *joined.sentences, *_left_behind(sources)))
    return Outcome(partial(write_rows, rows=rows), (summary, *joined.sentences))


def drawn_seed(options: Namespace) -> int:
    return int.from_bytes(os.urandom(4), "big") if options.seed is None else options.seed


def _study_writer(inputs: Inputs, runs: Rows) -> Write:
    def sheets() -> dict[str, Rows]:
        table_bytes(inputs.statement, as_workbook=True)  # which refuses what would not read back
        return {"runs": runs, "factors": table_rows(inputs.statement)}

    return lambda stream: write_workbook(stream, sheets())


def _left_behind(sources: Sequence[Source]) -> Iterator[str]:
    for source in sources:
        if isinstance(source, Workbook) and (extras := source.extras(_COPIED_SHEETS)):
            yield f"Only {source.name} has its {listed(extras)}."


def _new_runs(inputs: Inputs, old: Runs, seed: int, options: Namespace) -> Runs:
    add = partial(inputs.study.add, old, options.samples, iterations=options.iterations, seed=seed)
    if inputs.old:
        return add(results=inputs.old.inside.results, scramble=options.scramble)
    criterion = None if options.criterion.lower() == "none" else options.criterion
    return add(criterion=criterion, strict=options.strict, scramble=options.scramble)


def _summary(old: Runs, new: Runs, seed: int) -> str:
    factors = new.factors
    runs = counted(len(new), "run") + (f" added to {len(old)}" if len(old) else "")
    parts = [f"{runs}, {counted(len(factors), 'factor')}"]
    names = [factors.names[j] for j in factors.categorical]
    if len(always := [name for name in names if name not in new.missing]) > 1:
        choices = factors.subset(always)
        used, every = (
            old.concat(new).select(choices).combination_ids().max() + 1,
            prod(choices.levels),
        )
        parts.append(
            f"{used} of {every if every <= 10**9 else 'over a billion'} combinations of labels"
        )
    return f"{', '.join(parts)}, seed {seed}."
