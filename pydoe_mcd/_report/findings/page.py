"""The findings as HTML that needs no network and runs no script."""

import base64
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from typing import Any

from pydoe_mcd._report.drawing.axes import as_png
from pydoe_mcd._report.drawing.findings import draw_findings
from pydoe_mcd._report.drawing.overview import draw_overview
from pydoe_mcd._support.wording import printable

from .contents import Findings, Overview, Table
from .lead import chance_sentences, lead
from .overview import problems, shares_section, trade_off_sentences
from .text import Section, sections

_MAX_PICTURES = 8  # of single results on a page
# The classes keep a notebook from reading dollar signs as mathematics.
_START = '<div class="pydoe-mcd tex2jax_ignore mathjax_ignore">'
_STYLE = """<style>
.pydoe-mcd { max-width: 60rem; line-height: 1.45; overflow-wrap: anywhere; }
.pydoe-mcd p { margin: 0.3em 0; }
.pydoe-mcd .problems { border-left: 4px solid #D55E00; padding: 0.1em 1em; margin: 1em 0; }
.pydoe-mcd img { max-width: 100%; margin-top: 1em; }
.pydoe-mcd table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.pydoe-mcd th, .pydoe-mcd td { text-align: left; padding: 0.15em 1.2em 0.15em 0; }
.pydoe-mcd summary { cursor: pointer; font-weight: 600; padding: 0.15em 0; }
.pydoe-mcd details[open] { margin-bottom: 1.5em; }
.pydoe-mcd th { border-bottom: 1px solid #888; }
</style>"""
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font-family: system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
</style>
"""


def as_page(overview: Overview, chances: Table) -> str:
    first, *others = overview.findings
    title = f"Findings for {f'{1 + len(others)} results' if others else first.result}"
    body = overview_fragment(overview) if others else as_fragment(first)
    parts = [_tag("title", title), _tag("h1", title), *_paragraphs(chance_sentences(chances)), body]
    return _HEAD + "\n".join([*parts, "</html>"])


def as_fragment(findings: Findings) -> str:
    return "\n".join([_START, _STYLE, *_of_result(findings, has_picture=True), "</div>"])


def overview_fragment(overview: Overview) -> str:
    about = "The share of each result's variance that each factor has a part in."
    parts = [_START, _STYLE, _picture(partial(draw_overview, overview), about)]
    parts += _folded("The same as a table", [_table(shares_section(overview))])
    parts += [_tag("h3", "Trade-offs"), *_paragraphs(trade_off_sentences(overview))]
    parts += [*_problems(problems(overview)), _tag("h3", "Each result")]
    if len(overview.findings) > _MAX_PICTURES:
        parts.append(
            _tag("p", f"The first {_MAX_PICTURES} have plots. Analyse another alone for its own.")
        )
    for k, findings in enumerate(overview.findings):
        parts += _folded(findings.result, _of_result(findings, has_picture=k < _MAX_PICTURES))
    return "\n".join([*parts, "</div>"])


def _of_result(findings: Findings, *, has_picture: bool) -> list[str]:
    parts = [*_paragraphs(lead(findings)), *_problems(findings.problem_texts)]
    about = "The shares of the variance, predicted against observed results, and the main effects."
    parts += [_picture(partial(draw_findings, findings), about)] if has_picture else []
    return [*parts, *map(_table, sections(findings))]


def _paragraphs(sentences: Iterable[str]) -> list[str]:
    return [_tag("p", sentence) for sentence in sentences]


def _problems(texts: list[str]) -> list[str]:
    return ['<div class="problems"><h3>Problems</h3>', *_paragraphs(texts), "</div>"] * bool(texts)


def _folded(title: str, parts: list[str]) -> list[str]:
    return ["<details>", _tag("summary", title), *parts, "</details>"]


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(printable(text))}</{name}>"


def _table(section: Section) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>"

    header, *rows = section.rows
    body = "\n".join(row("td", cells) for cells in rows)
    return f"{_tag('h3', section.title)}<table><thead>{row('th', header)}</thead>{body}</table>"


def _picture(draw: Callable[..., Any], about: str) -> str:
    try:
        encoded = base64.b64encode(as_png(draw)).decode()
    except ImportError as error:
        return _tag("p", str(error))
    return f'<img alt="{about}" src="data:image/png;base64,{encoded}">'
