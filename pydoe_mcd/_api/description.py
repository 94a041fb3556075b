"""What was understood of a space, with a row per factor."""

from html import escape
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Factor, as_floats

from .study import Study

TITLES = ("kind", "range", "scale", "mean", "5%", "95%", "when", "rules")
_MAX_SHOWN = 200  # factors, in a notebook


class Row(NamedTuple):
    kind: str
    range: str
    scale: str
    mean: float
    low: float
    high: float
    when: str
    rules: str

    def texts(self) -> list[str]:
        return [own if isinstance(own, str) else "" if isnan(own) else f"{own:.6g}" for own in self]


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
    return {
        name: Row(*kind.outline, *_figures(kind), when.get(name, ""), "; ".join(rules[name]))
        for name, kind in study.factors.items()
    }


def _figures(kind: Factor) -> tuple[float, float, float]:
    """Return the mean and the 5% and 95% points, where the values are numbers in an order."""
    if not kind.has_order:
        return nan, nan, nan
    low, high = as_floats(kind.from_unit(np.array([0.05, 0.95]))).tolist()
    return kind.mean, low, high


def as_text(described: dict[Any, Row]) -> str:
    """Return aligned columns, less those that are empty."""
    lines = [["factor", *TITLES], *([str(name), *row.texts()] for name, row in described.items())]
    columns = [list(map(_printable, own)) for own in zip(*lines, strict=True) if any(own[1:])]
    widths = [min(max(map(len, own)), 60) for own in columns]
    return "\n".join(
        "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in zip(*columns, strict=True)
    )


def _printable(text: str) -> str:
    return "".join(own if own.isprintable() else repr(own)[1:-1] for own in text)


def as_html(described: dict[Any, Row]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        style = 'style="text-align: left"'
        return "<tr>" + "".join(f"<{tag} {style}>{escape(own)}</{tag}>" for own in cells) + "</tr>"

    shown = list(described.items())[:_MAX_SHOWN]
    body = [line("td", [str(name), *row.texts()]) for name, row in shown]
    if more := len(described) - len(shown):
        body.append(line("td", [f"and {more:,} more"]))
    # The classes keep a notebook from reading dollar signs as mathematics.
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<thead>{line('th', ['factor', *TITLES])}</thead>{''.join(body)}</table>"
