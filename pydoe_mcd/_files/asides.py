"""The rows of a table that are no runs: totals, and those that are commented out."""

import re
from collections import Counter
from collections.abc import Mapping

_TOTAL = (
    r"(?:grand |sub-? ?)?totals?(?: général)?|summe|gesamt(?:summe|ergebnis)?|somme|合計|合计|итого"
)
_STATISTIC = "sum|mean|average|avg|median|sd|std|st ?dev|count|mittelwert|moyenne"
_EXTREME = "min|minimum|max|maximum"
# A spreadsheet's errors start with the same mark.
_COMMENT = r"(?!#(?:n/a|[a-z/0]+[!?]|#+)$)#.*"
_ANY = re.compile(f"(?:{_TOTAL}|{_STATISTIC}|{_EXTREME}):?|{_COMMENT}", re.IGNORECASE | re.DOTALL)


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(f"(?:{_TOTAL}|sum):?", cell, re.IGNORECASE))


def may_be_aside(first_cell: str) -> bool:
    return bool(_ANY.fullmatch(first_cell))


def asides(tags: Mapping[int, str], rows: int) -> set[int]:
    """`tags` has, by their rows, the first cells that `may_be_aside`.

    A column may also number its runs #1, #2 and so on, or hold words such as mean as its values.
    """
    words = {row: tag.casefold().removesuffix(":") for row, tag in tags.items()}
    commented = {row for row, own in words.items() if own.startswith("#")}
    numbered = {row for row in commented if words[row][1:].strip().isdigit()}
    totals = {row for row, own in words.items() if re.fullmatch(_TOTAL, own)}
    times, last = Counter(words.values()), rows
    while last - 1 in words.keys() - commented and times[words[last - 1]] == 1:
        last -= 1
    has_statistic = any(not re.fullmatch(_EXTREME, words[row]) for row in range(last, rows))
    summary = set(range(last, rows)) if has_statistic and last else set()
    is_numbering = len(commented | totals | summary) == rows
    return (commented - numbered if is_numbering else commented) | totals | summary
