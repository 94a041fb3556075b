"""Find the asides in a table of runs: rows of totals or statistics, notes and comments.

A row's *tag* is its first filled cell, if that hints that the row is no run.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._files.tables.columns import Column, holds_numbers, mapped
from pydoe_mcd._files.tables.words import TOTAL
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._support.types import Bools

_STATISTIC = (
    r"sums?|all|overall|mean|average|avg|median|min|minimum|max|maximum|range|count|unique|top|freq"
    r"|sd|std|std?\.? ?dev|standard deviation|var|variance|(?:25|50|75)%|mittelwert|moyenne"
)
_MAX_SUMMARY_ROWS = 12
# The lookahead excludes a spreadsheet's errors, such as #N/A and #DIV/0!.
_COMMENT = r"(?!#(?:n/a|[a-z/0]+[!?]|#+)$)#.*"
_ASIDE = re.compile(f"(?:{TOTAL}|{_STATISTIC})[:.]?|{_COMMENT}", re.IGNORECASE | re.DOTALL)


def tags_in(column: Column, factors: Sequence[Factor]) -> dict[int, str]:
    """Return, by row, the texts that may mark an aside and are no factor's label."""

    def is_tag(cell: Any) -> bool:
        is_marked = isinstance(cell, str) and _ASIDE.fullmatch(cell.strip())
        return bool(is_marked) and not any(cell in factor for factor in factors)

    rows = () if holds_numbers(column) else np.flatnonzero(mapped(column, is_tag, bool)).tolist()
    return {row: column[row].strip() for row in rows}


def row_tags(
    columns: Sequence[Column], is_filled: Sequence[Bools], factors: Sequence[Factor]
) -> dict[int, str]:
    """Return each row's tag, if it has one. Words that stand alone in their row are a comment."""
    tags: dict[int, str] = {}
    is_alone = np.sum(is_filled, axis=0, dtype=np.int32) == 1
    rows = np.arange(len(is_alone))  # those with no filled cell so far
    for column, has_cell in zip(columns, is_filled, strict=True):
        starting, rows = rows[has_cell[rows]], rows[~has_cell[rows]]
        if holds_numbers(column):
            continue
        tags |= {int(starting[k]): tag for k, tag in tags_in(column[starting], factors).items()}
        for row in starting[is_alone[starting]].tolist() if len(factors) > 1 else ():
            text = str(column[row]).strip()
            if " " in text and text[0].isalpha() and not any(text in factor for factor in factors):
                tags.setdefault(row, f"# {text}")
    return tags


def asides(tags: Mapping[int, str], row_count: int) -> dict[int, str]:
    """Return the tags of the rows that are totals, summary statistics or comments.

    A tag is only a hint: a column may number its runs #1, #2 and so on, or hold words such as mean.
    """
    words = {row: tag.casefold().rstrip(":.") for row, tag in tags.items()}
    commented = {row for row, word in words.items() if word.startswith("#")}
    numbered = {row for row in commented if words[row][1:].strip().isdigit()}
    totals = {row for row, word in words.items() if re.fullmatch(TOTAL, word)}
    summary = _summary_rows(words, words.keys() - commented - totals, row_count)
    is_numbering = len(commented | totals | summary) == row_count
    rows = (commented - numbered if is_numbering else commented) | totals | summary
    return {row: tags[row] for row in sorted(rows)}


def _summary_rows(words: Mapping[int, str], statistics: set[int], row_count: int) -> set[int]:
    """Of the rows that name a statistic, return those that form a summary at the table's end."""
    occurrences = Counter(words.values())
    near_end = {row for row in statistics if row >= row_count - _MAX_SUMMARY_ROWS}
    summary = {row for row in near_end if occurrences[words[row]] == 1}
    has_word = any(not words[row].endswith("%") for row in summary)
    is_majority = 2 * len(summary) >= len(statistics)
    leaves_runs = row_count - len(summary) >= 2
    return summary if has_word and is_majority and leaves_runs else set()
