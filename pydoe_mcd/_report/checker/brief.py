"""A report's verdict in plain words, without the terms of the theory."""

from html import escape

from pydoe_mcd._support.wording import counted, printable


def as_text(runs: int, problems: list[str], evenness: float, plain_evenness: float) -> str:
    """Return a line with the verdict, a line for each problem, and a line on the evenness."""
    if problems:
        lines = [f"Found {counted(len(problems), 'problem')} in {counted(runs, 'run')}:"]
        lines += [f"- {printable(problem)}" for problem in problems]
    else:
        lines = [f"No problems found in {counted(runs, 'run')}."]
    if evenness >= 0:
        lines.append(
            f"Their evenness is {evenness:.3g}, where random runs have 1 and a plain Latin "
            f"hypercube {plain_evenness:.3g}. More is better."
        )
    return "\n".join(lines)


def as_html(text: str, details: str) -> str:
    """Return the lines of `as_text` for a notebook, with the details folded away."""
    verdict, *others = map(escape, text.splitlines())
    # The classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{verdict}</strong></p>'
        + "".join(f"<p>{line}</p>" for line in others)
        + f"<details><summary>All figures</summary><pre>{escape(details)}</pre></details></div>"
    )
