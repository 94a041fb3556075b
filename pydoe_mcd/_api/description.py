"""What was understood of a space, with a row per factor."""

from html import escape
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Factor, as_floats
from pydoe_mcd._support.wording import printable

from .study import Study

TITLES = ("kind", "range", "unit", "scale", "mean", "5%", "95%", "when", "rules")
_MAX_SHOWN_FACTORS = 200  # in a notebook
_MAX_WIDTH = 60  # to which a column of text is padded


class Row(NamedTuple):
    kind: str
    range: str
    unit: str
    scale: str
    mean: float
    low: float
    high: float
    when: str
    rules: str

    def texts(self) -> list[str]:
        return [cell if isinstance(cell, str) else _number_text(cell) for cell in self]


def _number_text(number: float) -> str:
    return "" if isnan(number) else f"{number:.6g}"


def rows(study: Study) -> dict[Any, Row]:
    rules: dict[Any, list[str]] = {name: [] for name in study.factors.names}
    for names, text in study.target.clauses:
        for name in names:
            rules[name].append(text)
    for (first, second), value in (study.correlations or {}).items():
        rules[first].append(f"correlation {value:g} with {second}")
        rules[second].append(f"correlation {value:g} with {first}")
    for condition in study.target.conditions:
        for name in condition.deciders:
            rules[name].append(f"decides on {', '.join(map(str, condition.names))}")
    when = study.when or {}
    described = {}
    for name, factor in study.factors.items():
        kind, extent, scale = factor.outline
        outline = kind, extent, study.units.get(name, ""), scale
        described[name] = Row(
            *outline, *_figures(factor), when.get(name, ""), "; ".join(rules[name])
        )
    return described


def _figures(factor: Factor) -> tuple[float, float, float]:
    """Return the mean and the 5% and 95% points, where the values are numbers in an order."""
    if not factor.has_order:
        return nan, nan, nan
    low, high = as_floats(factor.from_unit(np.array([0.05, 0.95]))).tolist()
    return factor.mean, low, high


def as_text(described: dict[Any, Row]) -> str:
    """Return aligned columns, less those that are empty."""
    lines = [["factor", *TITLES], *([str(name), *row.texts()] for name, row in described.items())]
    columns = [list(map(printable, cells)) for cells in zip(*lines, strict=True) if any(cells[1:])]
    widths = [min(max(map(len, column)), _MAX_WIDTH) for column in columns]
    return "\n".join(
        "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in zip(*columns, strict=True)
    )


def as_html(described: dict[Any, Row]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        style = 'style="text-align: left"'
        return (
            "<tr>" + "".join(f"<{tag} {style}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
        )

    shown = list(described.items())[:_MAX_SHOWN_FACTORS]
    body = [line("td", [str(name), *row.texts()]) for name, row in shown]
    if more := len(described) - len(shown):
        body.append(line("td", [f"and {more:,} more"]))
    # The classes keep a notebook from reading dollar signs as mathematics.
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<thead>{line('th', ['factor', *TITLES])}</thead>{''.join(body)}</table>"
