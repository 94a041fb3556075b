"""Findings and answers as DataFrames."""

from os import PathLike
from typing import Any

import pandas

from pydoe_mcd._files.runs.read import RunTable
from pydoe_mcd._report.findings.contents import Intervals, Table


def frame_of(values: Intervals, index: Any) -> pandas.DataFrame:
    return pandas.DataFrame(values._asdict(), index)


def by_factor(table: Table) -> pandas.DataFrame:
    return frame_of(table.values, pandas.Index(table.labels, name="factor", tupleize_cols=False))


def by_pair(table: Table, names: list[str]) -> pandas.DataFrame:
    """Each label is a pair. A part with no hash is given as text."""

    def hashable(label: Any) -> Any:
        return label if getattr(label, "__hash__", None) else repr(label)

    levels = [
        pandas.Index([hashable(p[part]) for p in table.labels], dtype=object, tupleize_cols=False)
        for part in (0, 1)
    ]
    return frame_of(table.values, pandas.MultiIndex.from_arrays(levels, names=names))


def index_of(runs: Any, table: RunTable) -> Any:
    return range(len(table.is_run)) if isinstance(runs, str | PathLike) else runs.index
