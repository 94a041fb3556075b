"""Find the asides in a table of runs: rows of totals or statistics, and commented-out rows."""

import re
from collections import Counter
from collections.abc import Mapping

_TOTAL = (
    r"(?:[\w ]{1,30} |sub-?)?totals?(?: général)?|summe|gesamt(?:summe|ergebnis)?|somme"
    "|合計|合计|итого"
)
_STATISTIC = (
    r"sums?|all|overall|mean|average|avg|median|min|minimum|max|maximum|range|count|unique|top|freq"
    r"|sd|std|std?\.? ?dev|standard deviation|var|variance|(?:25|50|75)%|mittelwert|moyenne"
)
_MAX_SUMMARY_ROWS = 12
# The lookahead excludes a spreadsheet's errors, such as #N/A and #DIV/0!.
_COMMENT = r"(?!#(?:n/a|[a-z/0]+[!?]|#+)$)#.*"
_ASIDE = re.compile(f"(?:{_TOTAL}|{_STATISTIC})[:.]?|{_COMMENT}", re.IGNORECASE | re.DOTALL)


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(f"(?:{_TOTAL}|sum):?", cell, re.IGNORECASE))


def may_be_aside(first_cell: str) -> bool:
    return bool(_ASIDE.fullmatch(first_cell))


def asides(tags: Mapping[int, str], row_count: int) -> set[int]:
    """Return the indices of the rows that are totals, summary statistics or comments.

    `tags` maps a row to its first cell, where that cell passed `may_be_aside`. A tag is only a
    hint: a column may number its runs #1, #2 and so on, or hold words such as mean as values.
    """
    words = {row: tag.casefold().rstrip(":.") for row, tag in tags.items()}
    commented = {row for row, word in words.items() if word.startswith("#")}
    numbered = {row for row in commented if words[row][1:].strip().isdigit()}
    totals = {row for row, word in words.items() if re.fullmatch(_TOTAL, word)}
    summary = _summary_rows(words, words.keys() - commented - totals, row_count)
    is_numbering = len(commented | totals | summary) == row_count
    return (commented - numbered if is_numbering else commented) | totals | summary


def _summary_rows(words: Mapping[int, str], statistics: set[int], row_count: int) -> set[int]:
    """Of the rows that name a statistic, return those that form a summary at the table's end."""
    occurrences = Counter(words.values())
    near_end = {row for row in statistics if row >= row_count - _MAX_SUMMARY_ROWS}
    summary = {row for row in near_end if occurrences[words[row]] == 1}
    has_word = any(not words[row].endswith("%") for row in summary)
    is_majority = 2 * len(summary) >= len(statistics)
    leaves_runs = row_count - len(summary) >= 2
    return summary if has_word and is_majority and leaves_runs else set()
