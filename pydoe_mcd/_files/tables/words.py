"""Words that mean the same in every kind of table: blanks, totals and units."""

import re

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "-", "--", "\u2013", "\u2014"}
TOTAL = (
    r"(?:[\w ]{1,30} |sub-?)?totals?(?: général)?|summe|gesamt(?:summe|ergebnis)?|somme"
    "|合計|合计|итого"
)
UNIT_SUFFIX = re.compile(r"(?<=.)(?: ?\[[^\[\]]*\]| ?\((?:[^()]|\([^()]*\))*\)| / .+|, .+| in .+)$")


def is_blank(cell: str) -> bool:
    return cell.strip().casefold() in _BLANKS


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(f"(?:{TOTAL}|sum):?", cell, re.IGNORECASE))


def unit_of(title: str) -> str | None:
    """Return the unit at the end of a title, without its brackets and spaces."""
    unit = UNIT_SUFFIX.search(title.strip())
    return unit and re.sub(r"^ (?:in|/) |[\[\](), ]", "", unit[0])
