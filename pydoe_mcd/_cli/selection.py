"""The subcommand `select`, which needs no factors."""

from argparse import Namespace
from functools import partial

import numpy as np

from pydoe_mcd._api.select import coded_column
from pydoe_mcd._files.output.csv_file import write_rows
from pydoe_mcd._files.output.destination import Write
from pydoe_mcd._files.output.workbook import write_workbook
from pydoe_mcd._files.runs.candidates import Candidates
from pydoe_mcd._sampling.selection.choose import choose, require_request
from pydoe_mcd._support import arguments
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Ints
from pydoe_mcd._support.wording import counted, listed

from .designs import drawn_seed
from .factors import decoded
from .inputs import reading
from .outcome import Outcome


def select(options: Namespace) -> Outcome:
    import pandas

    count = arguments.count("samples", options.samples, 1)
    with reading(options.candidates):
        table = Candidates(options.candidates)
    table.warn_of_total()
    require_request(options.criterion, count, len(table), 0)
    if options.columns:
        positions = sorted({table.position(decoded(title)) for title in options.columns})
    else:  # a column with no title holds the row numbers of R or pandas
        positions = [j for j, title in enumerate(table.titles) if title]
    columns = {}
    for j in positions:
        values = pandas.Series(table.values(j), name=table.titles[j])
        if (coded := coded_column(values, is_named=bool(options.columns))) is not None:
            columns[j] = coded
    seed = drawn_seed(options)
    rng, no_rows = arguments.generator(seed), np.zeros(0, np.int64)
    chosen = choose(columns.values(), len(table), no_rows, count, options.criterion, rng)
    titles = listed([shown(table.titles[j]) for j in columns]) or "no column"
    summary = f"{counted(count, 'row')} of {len(table)}, chosen by {titles}, seed {seed}."
    return Outcome(_writer(table, chosen, as_workbook=options.as_workbook), (summary,))


def _writer(table: Candidates, chosen: Ints, *, as_workbook: bool) -> Write:
    if as_workbook:
        return partial(write_workbook, sheets={"runs": table.chosen_rows(chosen)})
    if text := table.chosen_text(chosen):
        return lambda stream: stream.write(text)
    return partial(write_rows, rows=table.chosen_rows(chosen))
