"""What is said of several results together."""

from collections.abc import Iterator

import numpy as np

from pydoe_mcd._support.wording import listed

from .contents import Overview, TradeOff
from .text import Section, as_text, paragraph, section_lines

_NAMED = 4
_MAX_TRADE_OFFS = 8  # that are said
_NEARLY_SAME = 0.95  # a rank correlation


def problems(overview: Overview) -> list[str]:
    """Return each problem once. One that only some results have names them."""
    owners: dict[str, list[str]] = {}
    for findings in overview.findings:
        for text in findings.problem_texts:
            owners.setdefault(text, []).append(findings.result)
    return [
        text if len(names) == len(overview.findings) else f"{listed(names, _NAMED)}: {text}"
        for text, names in owners.items()
    ]


def shares_section(overview: Overview) -> Section:
    rows = [["result", *map(str, overview.factors), "predicted"]]
    for findings, shares in zip(overview.findings, overview.shares, strict=True):
        figures = [*shares, np.floor(100 * np.clip(findings.q2, 0, 0.999)) / 100]
        rows.append([findings.result, *("" if np.isnan(x) else f"{x:.0%}" for x in figures)])
    return Section("The share of each result's variance that a factor has a part in", rows)


def trade_off_sentences(overview: Overview) -> Iterator[str]:
    """Those that oppose each other come first. Among many, each result is named once."""
    pairs = sorted(overview.trade_offs, key=lambda pair: pair.correlation > 0)
    said: list[TradeOff] = []
    for pair in pairs:
        is_new = not any({*pair[:2]} & {*other[:2]} for other in said)
        if len(pairs) <= _MAX_TRADE_OFFS or (is_new and len(said) < _MAX_TRADE_OFFS):
            said.append(pair)
    for first, second, correlation, through in said:
        way = "rises" if correlation > 0 else "falls"
        verb = "nearly always" if abs(correlation) > _NEARLY_SAME else "mostly"
        yield (
            f"Where {first} rises, {second} {verb} {way} (rank correlation {correlation:.2f}). "
            f"Both depend on {through}."
        )
    if (more := len(pairs) - len(said)) > 0:
        yield f"{more:,} more pairs are correlated too."
    if not pairs and sum(findings.has_indices for findings in overview.findings) > 1:
        yield "No two results rise or fall together much."


def overview_text(overview: Overview) -> str:
    parts = [section_lines(shares_section(overview)), paragraph(trade_off_sentences(overview))]
    if shared := problems(overview):
        parts.append(paragraph(["Problems", *(f"- {problem}" for problem in shared)]))
    for findings in overview.findings:
        parts += [paragraph([f"== {findings.result} =="]), as_text(findings, with_problems=False)]
    return "\n\n".join(filter(None, parts))
