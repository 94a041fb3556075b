"""A report's verdict in plain words, without the terms of the theory."""

from html import escape

from pydoe_mcd._support.wording import counted, printable


def as_text(runs: int, problems: list[str]) -> str:
    """Return a line with the verdict, and a line for each problem."""
    if not problems:
        return f"No problems found in {counted(runs, 'run')}."
    verdict = f"Found {counted(len(problems), 'problem')} in {counted(runs, 'run')}:"
    return "\n".join([verdict, *(f"- {printable(problem)}" for problem in problems)])


def as_html(text: str, details: str) -> str:
    """Return the lines of `as_text` for a notebook, with the details folded away."""
    verdict, *others = map(escape, text.splitlines())
    # The classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{verdict}</strong></p>'
        + "".join(f"<p>{line}</p>" for line in others)
        + f"<details><summary>All figures</summary><pre>{escape(details)}</pre></details></div>"
    )
