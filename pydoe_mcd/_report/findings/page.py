"""The findings as HTML that needs no network and runs no script."""

import base64
from collections.abc import Iterable
from html import escape

from pydoe_mcd._report.drawing.findings import findings_png
from pydoe_mcd._support.wording import printable

from .contents import Findings
from .lead import lead
from .text import Section, sections

# The classes keep a notebook from reading dollar signs as mathematics.
_START = '<div class="pydoe-mcd tex2jax_ignore mathjax_ignore">'
_STYLE = """<style>
.pydoe-mcd { max-width: 60rem; line-height: 1.45; overflow-wrap: anywhere; }
.pydoe-mcd p { margin: 0.3em 0; }
.pydoe-mcd .problems { border-left: 4px solid #D55E00; padding: 0.1em 1em; margin: 1em 0; }
.pydoe-mcd img { max-width: 100%; margin-top: 1em; }
.pydoe-mcd table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.pydoe-mcd th, .pydoe-mcd td { text-align: left; padding: 0.15em 1.2em 0.15em 0; }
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


def as_page(findings: Findings) -> str:
    title = f"Findings for {findings.result}"
    return f"{_HEAD}{_tag('title', title)}\n{_tag('h1', title)}\n{as_fragment(findings)}\n</html>"


def as_fragment(findings: Findings) -> str:
    parts = [_START, _STYLE, *(_tag("p", sentence) for sentence in lead(findings))]
    if findings.problems:
        problems = (_tag("p", problem) for problem in findings.problem_texts)
        parts += ['<div class="problems"><h3>Problems</h3>', *problems, "</div>"]
    return "\n".join([*parts, _picture(findings), *map(_table, sections(findings)), "</div>"])


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(printable(text))}</{name}>"


def _table(section: Section) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>"

    header, *rows = section.rows
    body = "\n".join(row("td", cells) for cells in rows)
    return f"{_tag('h3', section.title)}<table><thead>{row('th', header)}</thead>{body}</table>"


def _picture(findings: Findings) -> str:
    try:
        picture = findings_png(findings)
    except ImportError as error:
        return _tag("p", str(error))
    encoded = base64.b64encode(picture).decode()
    about = "The shares of the variance, predicted against observed results, and the main effects."
    return f'<img alt="{about}" src="data:image/png;base64,{encoded}">'
