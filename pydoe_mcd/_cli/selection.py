"""The subcommand `select`, which needs no factors."""

import os
from argparse import Namespace
from typing import IO

import numpy as np

from pydoe_mcd._files.runs.candidates import Candidates
from pydoe_mcd._sampling.selection.choose import choose, has_few_labels, require_request
from pydoe_mcd._support import arguments
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import counted, listed

from .factors import decoded
from .inputs import reading


def write_selection(stream: IO[bytes], options: Namespace, *, as_workbook: bool) -> str:
    """Write the chosen rows, and return a summary."""
    count = arguments.count("samples", options.samples, 1)
    with reading(options.candidates):
        table = Candidates(options.candidates)
    require_request(options.criterion, count, len(table), 0)
    if options.columns:
        positions = sorted({table.position(decoded(title)) for title in options.columns})
    else:  # a column with no title holds the row numbers of R or pandas
        positions = [j for j, title in enumerate(table.titles) if title]
    columns = {
        j: column
        for j, column in zip(positions, map(table.column, positions), strict=True)
        if options.columns
        or column.dtype.kind == "f"
        or has_few_labels(column.max() + 1, len(table))
    }
    seed = int.from_bytes(os.urandom(4), "big") if options.seed is None else options.seed
    rng, no_rows = arguments.generator(seed), np.zeros(0, np.int64)
    chosen = choose(columns.values(), len(table), no_rows, count, options.criterion, rng)
    table.write(stream, chosen, as_workbook=as_workbook)
    titles = listed([shown(table.titles[j]) for j in columns]) or "no column"
    return f"{counted(count, 'row')} of {len(table)}, chosen by {titles}, seed {seed}."
