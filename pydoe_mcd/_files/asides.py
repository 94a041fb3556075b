"""The rows of a table that are no runs: totals, and those that are commented out."""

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
_LONGEST_SUMMARY = 12  # rows
# A spreadsheet's errors start with the same mark.
_COMMENT = r"(?!#(?:n/a|[a-z/0]+[!?]|#+)$)#.*"
_ANY = re.compile(f"(?:{_TOTAL}|{_STATISTIC})[:.]?|{_COMMENT}", re.IGNORECASE | re.DOTALL)


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(f"(?:{_TOTAL}|sum):?", cell, re.IGNORECASE))


def may_be_aside(first_cell: str) -> bool:
    return bool(_ANY.fullmatch(first_cell))


def asides(tags: Mapping[int, str], rows: int) -> set[int]:
    """`tags` has, by their rows, the first cells that `may_be_aside`.

    A column may also number its runs #1, #2 and so on, or hold words such as mean as its values.
    """
    words = {row: tag.casefold().rstrip(":.") for row, tag in tags.items()}
    commented = {row for row, own in words.items() if own.startswith("#")}
    numbered = {row for row in commented if words[row][1:].strip().isdigit()}
    totals = {row for row, own in words.items() if re.fullmatch(_TOTAL, own)}
    summary = _summary(words, words.keys() - commented - totals, rows)
    is_numbering = len(commented | totals | summary) == rows
    return (commented - numbered if is_numbering else commented) | totals | summary


def _summary(words: Mapping[int, str], statistics: set[int], rows: int) -> set[int]:
    """Of the rows that name a statistic, return those that sum up the table at its end."""
    times = Counter(words.values())
    near_end = {row for row in statistics if row >= rows - _LONGEST_SUMMARY}
    summary = {row for row in near_end if times[words[row]] == 1}
    has_word = any(not words[row].endswith("%") for row in summary)
    is_most_of_them = 2 * len(summary) >= len(statistics)
    leaves_runs = rows - len(summary) >= 2
    return summary if has_word and is_most_of_them and leaves_runs else set()
