"""The findings as plain text."""

from collections.abc import Iterable, Iterator
from math import floor, isfinite, log10
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.wording import printable

from .contents import SUMMARY_ROWS, Findings
from .lead import lead

_MAX_SHOWN_LEVELS = 60
_MAX_SHOWN_PAIRS, _NOTABLE_PAIR = 8, 0.01
_NARROWEST = 1e-3  # of the result's deviation; a narrower interval gets no more digits


class Section(NamedTuple):
    """A table as it is shown."""

    title: str
    rows: list[list[str]]  # the first is the header


def _interval(figures: list[float], deviation: float) -> list[str]:
    """Return the estimate and its interval, with the digits that the interval's width warrants."""
    estimate, low, high = figures
    if not isfinite(estimate):
        return ["", ""]
    if not (isfinite(high - low) and high > low):
        return [f"{estimate:.6g}", ""]
    size = floor(log10(max(abs(low), abs(high))))
    last = min(floor(log10(max(high - low, _NARROWEST * deviation))) - 1, size)
    form = f".{max(-last, 0)}f" if -5 < size < 12 else f".{size - last}e"
    middle, start, end = (format(round(value, -last) + 0, form) for value in (estimate, low, high))
    return [middle, f"{start} to {end}"]


def _shares(estimate: float, low: float, high: float) -> list[str]:
    return [f"{estimate:.1%}", f"{low:.1%} to {high:.1%}"]


def _remark(findings: Findings) -> str:
    highest = {label: high for label, _, _, high in findings.total_order.rows()}
    if any(low > highest.get(label, 1) for label, _, low, _ in findings.first_order.rows()):
        return ". Alone can pass total, since factors depend on each other here"
    return ""


def sections(findings: Findings) -> Iterator[Section]:
    deviation = float(np.nan_to_num(findings.summary.values.estimate[SUMMARY_ROWS.index("sd")]))
    if findings.has_indices:
        alone = {label: figures for label, *figures in findings.first_order.rows()}
        rows = [["factor", "total", "95% interval", "alone", "95% interval"]]
        for label, *total in findings.total_order.largest_first().rows():
            first = _shares(*alone.pop(label)) if label in alone else ["", ""]
            rows.append([str(label), *_shares(*total), *first])
        rows += [[str(label), "", "", *_shares(*first)] for label, first in alone.items()]
        yield Section(f"Shares of the variance (Sobol indices){_remark(findings)}", rows)
    pairs = findings.second_order.largest_first().rows()[:_MAX_SHOWN_PAIRS]
    if rows := [[f"{a} and {b}", *_shares(*x)] for (a, b), *x in pairs if x[0] >= _NOTABLE_PAIR]:
        header = ["factors", "together", "95% interval"]
        yield Section("Shares that only two factors together explain", [header, *rows])
    if levels := findings.means.rows():
        rows = [["factor", "label", "mean", "95% interval"]]
        for (name, label), *figures in levels[:_MAX_SHOWN_LEVELS]:
            rows.append([str(name), str(label), *_interval(figures, deviation)])
        if len(levels) > _MAX_SHOWN_LEVELS:
            rows.append([f"and {len(levels) - _MAX_SHOWN_LEVELS:,} more", "", "", ""])
        yield Section(f"Mean {findings.result} at each level", rows)
    rows = [[label, *_interval(figures, deviation)] for label, *figures in findings.summary.rows()]
    yield Section(f"{findings.result} over the space", [["", "estimate", "95% interval"], *rows])


def paragraph(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))


def section_lines(section: Section) -> str:
    cells = [list(map(printable, row)) for row in section.rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join([printable(section.title), *(f"  {line}" for line in lines)])


def as_text(findings: Findings, *, with_problems: bool = True) -> str:
    parts = [paragraph(lead(findings))]
    if findings.problems and with_problems:
        parts.append(paragraph(["Problems", *(f"- {text}" for text in findings.problem_texts)]))
    return "\n\n".join([*parts, *map(section_lines, sections(findings))])
